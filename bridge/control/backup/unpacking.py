"""Checks a backup, and unpacks it into an empty folder. It touches nothing else. Every call blocks."""

import io
import json
import os
import shutil
import stat
import zipfile
import zlib
from pathlib import Path

from bridge.config.encoding import MAX_BYTES
from bridge.config.sequence_names import SUFFIX, sequence_name
from bridge.control.backup.contents import CONFIG, MANIFEST, SEQUENCES, STATE, Manifest
from bridge.sequences.decoding import verify
from bridge.sequences.header import SequenceError
from bridge.sequences.library import MAX_FILE_BYTES
from bridge.system.files import sync_folder
from bridge.system.text import printable

MOST_FILES = 10_000
_MOST_DIRECTORY_BYTES = MOST_FILES * 400
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others are unpacked with no bound on memory
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError, OverflowError)


class BackupError(Exception):
    """The text names the cause and the fix."""


def unpack(path: Path, folder: Path, room_bytes: int) -> list[str]:
    """Returns notes on sequences that cannot be played. Raises BackupError or OSError.

    Those are kept, as the backup is whole: they were so on the bridge that made it.
    """
    try:
        with _Bounded(path) as file, zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename != f"{SEQUENCES}/"]
            _check_manifest(archive)
            _check_entries(entries, room_bytes)
            (folder / SEQUENCES).mkdir(parents=True)
            for entry in entries:
                _extract(archive, entry, folder / entry.filename)
    except _DAMAGE:
        raise BackupError("it is not a zip, or is damaged or cut short. Copy it again") from None
    for name, model in STATE.items():
        try:
            if (folder / name).exists():
                model.model_validate(json.loads((folder / name).read_bytes()))
        except (ValueError, RecursionError):
            raise BackupError(f"its {name} cannot be read. Is the backup from a newer release?") from None
    sync_folder(folder / CONFIG)
    sync_folder(folder / SEQUENCES / "any")
    return [note for each in sorted((folder / SEQUENCES).iterdir()) if (note := _fault_of(each))]


class _Bounded(io.FileIO):
    """`zipfile` reads a zip's directory whole, however large that claims to be."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size and size > _MOST_DIRECTORY_BYTES:
            raise BackupError(f"it has more than {MOST_FILES} files, so it is not a backup")
        return super().read(size)


def _check_manifest(archive: zipfile.ZipFile) -> None:
    if not {MANIFEST, CONFIG}.issubset(archive.namelist()):
        raise BackupError(f"it has no {MANIFEST} or no {CONFIG}, so it is not a pixelbridge backup")
    try:
        if _is_plain(archive.getinfo(MANIFEST)):  # or else it is refused with the other files
            with archive.open(MANIFEST) as manifest:
                Manifest.model_validate_json(manifest.read(4096))
    except ValueError:
        raise BackupError("it is from a newer release. Upgrade this bridge first") from None


def _is_plain(entry: zipfile.ZipInfo) -> bool:
    """Not a link or a device, and not encrypted."""
    is_a_file = stat.S_IFMT(entry.external_attr >> 16) in (0, stat.S_IFREG)
    return is_a_file and not entry.flag_bits & 1 and entry.compress_type in _METHODS


def _check_entries(entries: list[zipfile.ZipInfo], room_bytes: int) -> None:
    if len(entries) > MOST_FILES or len({entry.filename for entry in entries}) < len(entries):
        raise BackupError(f"it has a file twice, or more than {MOST_FILES}, so it is not a backup")
    for entry in entries:
        name, most = printable(entry.filename[:80]), _most_bytes(entry.filename)
        if not (most and _is_plain(entry)):
            raise BackupError(f"it has '{name}', which does not belong in a backup")
        if entry.file_size > most:
            raise BackupError(f"its '{name}' is larger than such a file can be")
    if (size := sum(entry.file_size for entry in entries)) > room_bytes:
        raise BackupError(
            f"it unpacks to {size >> 20} MiB, and the disk has room for {room_bytes >> 20}. Delete a sequence"
        )


def _most_bytes(name: str) -> int:
    """0 for a name that does not belong."""
    if name in (MANIFEST, CONFIG, *STATE):
        return MAX_BYTES
    folder, _, file = name.partition("/")
    try:
        sequence_name(file)
    except ValueError:
        return 0
    return MAX_FILE_BYTES if folder == SEQUENCES and file.endswith(SUFFIX) and len(file.encode()) < 256 else 0


def _extract(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: Path) -> None:
    """`zipfile` gives no more than the size that was checked, and checks the CRC."""
    with (
        archive.open(entry) as member,
        open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file,
    ):
        shutil.copyfileobj(member, file, 1 << 20)
        file.flush()
        os.fsync(file.fileno())


def _fault_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            verify(file)
    except SequenceError as error:
        return f"'{path.stem}' cannot be played: {error}"
    return None
