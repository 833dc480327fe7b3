"""Checks a backup, and unpacks it into an empty folder. It touches nothing else. Every call blocks."""

import io
import os
import shutil
import stat
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from bridge.config.encoding import MAX_BYTES
from bridge.config.sequence_names import SUFFIX, sequence_name
from bridge.control.backup.contents import CONFIG, MANIFEST, SEQUENCES, Manifest
from bridge.sequences.decoding import verify
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAKE_ROOM, MAX_FILE_BYTES
from bridge.sequences.music import is_music
from bridge.sequences.music_formats import NOT_MUSIC, format_of
from bridge.state.json_files import IN_A_BACKUP, with_file
from bridge.state.model import State
from bridge.system.files import sync_folder
from bridge.system.text import printable

MOST_FILES = 10_000
_MOST_DIRECTORY_BYTES = MOST_FILES * 400
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others are unpacked with no bound on memory
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError, OverflowError)


class BackupError(Exception):
    """A backup cannot be restored. The message names the cause and the fix."""


def unpack(path: Path, folder: Path, room_bytes: int) -> list[str]:
    """Check a backup and unpack it into a folder. Return a note for each file that cannot be played.

    Such files are still restored, as they were just as bad on the bridge that made the backup. Raises
    BackupError or OSError.
    """
    with _BoundedFile(path) as file:
        if file.read(2) != b"PK":
            raise BackupError("it is not a zip, so it is not a backup. Choose the file that the bridge made")
        try:
            with zipfile.ZipFile(file) as archive:
                entries = [entry for entry in archive.infolist() if entry.filename != f"{SEQUENCES}/"]
                _check_manifest(archive, entries)
                _check_entries(entries, room_bytes)
                (folder / SEQUENCES).mkdir(parents=True)
                for entry in entries:
                    _extract(archive, entry, folder / entry.filename)
        except _DAMAGE:
            raise BackupError("it is damaged or cut short. Copy it again") from None
    for written in (folder / SEQUENCES / "any", folder / CONFIG, folder):
        sync_folder(written)
    return [note for each in sorted((folder / SEQUENCES).iterdir()) if (note := _why_unplayable(each))]


def read_state(folder: Path) -> Callable[[State], State]:
    """Read an unpacked backup's JSON files, and return a function that applies them to a State.

    Raises BackupError or OSError.
    """
    files = {name: (folder / name).read_bytes() for name in IN_A_BACKUP if (folder / name).exists()}

    def update(state: State) -> State:
        for name, data in files.items():
            try:
                state = with_file(state, name, data)
            except ValueError:
                raise BackupError(f"its {name} cannot be read. Is the backup from a newer release?") from None
        return state

    update(State())
    return update


class _BoundedFile(io.FileIO):
    """A zip file with limits on reads and seeks, as `zipfile` trusts the sizes that a damaged one claims."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _MOST_DIRECTORY_BYTES:
            raise BackupError(f"it is damaged, or has more than {MOST_FILES} files and is not a backup")
        return super().read(size)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        if whence == os.SEEK_SET and not 0 <= offset <= os.fstat(self.fileno()).st_size:
            raise zipfile.BadZipFile
        return super().seek(offset, whence)


def _check_manifest(archive: zipfile.ZipFile, entries: list[zipfile.ZipInfo]) -> None:
    """Raise unless the zip has a config, a valid manifest, and every file that the manifest lists.

    A zip's directory has no checksum, so a damaged one may silently lose files.
    """
    if any(b"PK\1\2" in entry.comment + entry.extra for entry in entries):  # one entry has run into the next
        raise zipfile.BadZipFile
    names = {entry.filename for entry in entries}
    if not {MANIFEST, CONFIG} <= names:
        raise BackupError(
            f"it has no {MANIFEST} or no {CONFIG}, so it is damaged or not a pixelbridge backup"
        )
    if not _is_plain(archive.getinfo(MANIFEST)):  # it is refused with the other files
        return
    with archive.open(MANIFEST) as file:
        data = file.read(MAX_BYTES)
    try:
        manifest = Manifest.model_validate_json(data)
    except ValueError:
        raise BackupError("it is from a newer release. Upgrade this bridge first") from None
    if lacking := sorted(set(manifest.files or ()) - names):
        raise BackupError(f"it is damaged, as it lacks '{printable(lacking[0][:80])}'. Copy it again")


def _is_plain(entry: zipfile.ZipInfo) -> bool:
    """True if a zip entry is a regular file that is unencrypted, and either stored or deflated."""
    is_a_file = stat.S_IFMT(entry.external_attr >> 16) in (0, stat.S_IFREG)
    return is_a_file and not entry.flag_bits & 1 and entry.compress_type in _METHODS


def _check_entries(entries: list[zipfile.ZipInfo], room_bytes: int) -> None:
    if len(entries) > MOST_FILES or len({entry.filename for entry in entries}) < len(entries):
        raise BackupError(f"it has a file twice, or more than {MOST_FILES}, so it is not a backup")
    for entry in entries:
        name = printable(entry.filename[:80])
        most = _most_bytes(entry.filename)
        if not (most and _is_plain(entry)):
            raise BackupError(f"it has '{name}', which does not belong in a backup")
        if entry.file_size > most:
            raise BackupError(f"its '{name}' is larger than such a file can be")
    if (size := sum(entry.file_size for entry in entries)) > room_bytes:
        raise BackupError(
            f"it unpacks to {size >> 20} MiB, and the disk has room for {room_bytes >> 20}. {MAKE_ROOM}"
        )


def _most_bytes(name: str) -> int:
    """Return the size limit for a file of this name in a backup, or 0 if it does not belong in one."""
    if name in (MANIFEST, CONFIG, *IN_A_BACKUP):
        return MAX_BYTES
    folder, _, file = name.partition("/")
    try:
        sequence_name(file)
    except ValueError:
        return 0
    is_kept = file.endswith(SUFFIX) or is_music(file)  # music that was copied in by hand may be as large
    return MAX_FILE_BYTES if folder == SEQUENCES and is_kept and len(file.encode()) < 256 else 0


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: Path) -> None:
    """Write one zip entry to a new file, and sync it. `zipfile` enforces its stated size and its CRC."""
    with (
        archive.open(entry) as member,
        open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file,
    ):
        shutil.copyfileobj(member, file, 1 << 20)
        file.flush()
        os.fsync(file.fileno())


def _why_unplayable(path: Path) -> str | None:
    """Return a note on why a sequence or music file cannot be played, or None if it can."""
    try:
        with path.open("rb") as file:
            if not is_music(path.name):
                verify(file)
            elif not format_of(file):
                raise SequenceError(NOT_MUSIC)
    except SequenceError as error:
        return f"'{path.name.removesuffix(SUFFIX)}' cannot be played: {error}"
    return None
