"""Finds the sequences and the music in a show's folder, and sends those that differ from the bridge's."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple
from urllib.parse import quote

import typer

from bridge.cli.client import SLOW_DISK_S, ClientError, call, or_exit, send_file
from bridge.cli.common import FAILED, fail, say, warn
from bridge.config.sequence_names import stem_of, tidied
from bridge.sequences.library import checksum
from bridge.sequences.music import MAX_MUSIC_BYTES, TOO_LARGE, MusicFiles, folded, is_music, named_path

_MOST_DEPTH = 4
_NOT_SEARCHED = (".", "backup", "rendercache")  # folders whose names start with these are skipped
_TOO_OLD = "this bridge is too old to play music. Upgrade it"


class Upload(NamedTuple):
    path: Path
    name: str  # on the bridge

    @property
    def is_music(self) -> bool:
        return is_music(self.path.name)


def route(name: str, is_for_music: bool) -> str:
    """Return the API path of the sequence or music file with this name."""
    kind = "music" if is_for_music else "sequences"
    return f"/api/{kind}/{quote(name, safe='', errors='surrogateescape')}"


def upload_all(url: str, given: Sequence[Path], name: str | None) -> None:
    """Upload these files, and these folders' sequences and music, unless the bridge has them already.

    If any is refused, the rest are still sent, and then the command exits with an error.
    """
    paths = [each for path in given for each in (_sequences_in(path) if path.is_dir() else [path])]
    if name and len(paths) > 1:
        fail(f"--name is for one file, and this is {len(paths)}")
    _ask(url, "/api/chips")  # a missing token is better found before a long upload
    has_music = "music" in _ask(url, "/api/sequences")  # release 0.3 has neither music nor checksums
    uploads = [Upload(path, name or path.name) for path in paths]
    music = [each for path in given if path.is_dir() for each in music_in(path)]
    if has_music:
        uploads += _one_of_each_name(music, uploads)
    elif music:
        warn(f"note: the music is not sent, as {_TOO_OLD}")
    statuses = []
    same = 0
    for number, upload in enumerate(uploads, 1):
        try:
            if has_music and _is_there(url, upload):
                same += 1
            else:
                _send(url, upload, has_music, f"{number} of {len(uploads)}")
        except typer.Exit as failure:
            statuses.append(failure.exit_code)
    if same:
        say(f"{same} of {len(uploads)} {'was' if same == 1 else 'were'} the same on the bridge, and not sent")
    if has_music:
        with contextlib.suppress(ClientError):
            _warn_of_silence(url, uploads)
    if statuses and len(uploads) > 1:
        fail(f"{len(statuses)} of {len(uploads)} were not uploaded", min(statuses))
    if statuses:
        raise typer.Exit(statuses[0])


def music_in(folder: Path) -> Iterator[Path]:
    """Yield the path of the music file for each sequence in a folder.

    Music that a sequence's header names is also looked for in the subfolders. A video counts only if a header
    names it.
    """
    places = defaultdict(list)
    for path in _music_under(folder):
        places[folded(path.name)].append(path)
    sounds = [name for name in places if not name.endswith(".mp4")]
    anywhere = MusicFiles(sounds)
    beside = MusicFiles([name for name in sounds if any(path.parent == folder for path in places[name])])
    for sequence in _sequences_in(folder):
        named = _named_path(sequence)
        found = None
        if named.name:
            found = folded(named.name) if folded(named.name) in places else anywhere.find(named.name)
        if found:
            yield max(places[found], key=lambda path: _shared_folders(path, named))
        elif found := beside.choose(sequence.name, None):
            yield places[found][0]


def _sequences_in(folder: Path) -> list[Path]:
    files = sorted(each for each in folder.glob("[!.]*.[fF][sS][eE][qQ]") if each.is_file())
    if not files:
        fail(f"{folder} has no .fseq file. In xLights, render and save each sequence first")
    return files


def _music_under(folder: Path) -> Iterator[Path]:
    """Yield the music files in a folder and then in its subfolders, except xLights' backups and caches."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        may_go_deeper = len(Path(parent).relative_to(folder).parts) < _MOST_DEPTH
        folders[:] = sorted(
            each for each in folders if may_go_deeper and not each.lower().startswith(_NOT_SEARCHED)
        )
        yield from (Path(parent, each) for each in sorted(files) if is_music(each) and each[0] != ".")


def _named_path(sequence: Path) -> PureWindowsPath:
    """Return the path of the music that an .fseq file's header names, or an empty path.

    A file that cannot be read is reported later, when it is uploaded.
    """
    with contextlib.suppress(OSError), sequence.open("rb") as file:
        return named_path(file) or PureWindowsPath()
    return PureWindowsPath()


def _shared_folders(path: Path, named: PureWindowsPath) -> int:
    """Count the trailing folder names that a local file's path shares with a path from an .fseq header."""
    ours, theirs = (
        [folded(part) for part in reversed(each.parent.parts)] for each in (path.absolute(), named)
    )
    pairs = enumerate(zip(ours, theirs, strict=False))
    return next((count for count, (one, other) in pairs if one != other), min(len(ours), len(theirs)))


def _one_of_each_name(music: Sequence[Path], given: Sequence[Upload]) -> list[Upload]:
    """Return an upload for each music file whose name is not taken, and warn of the clashes.

    The bridge has no subfolders, so each name can be used only once.
    """
    taken = {folded(each.name): each.path for each in given if each.is_music}
    uploads = []
    for path in dict.fromkeys(music):
        if not (first := taken.get(folded(path.name))):
            taken[folded(path.name)] = path
            uploads.append(Upload(path, path.name))
        elif first.resolve() != path.resolve():
            warn(f"note: {path} is not sent, as {first} has the same name. Rename one, and render again")
    return uploads


def _is_there(url: str, upload: Upload) -> bool:
    """True if the bridge already has the same bytes under this name. An error counts as False."""
    with contextlib.suppress(ClientError, OSError):
        theirs = call(url, f"{route(upload.name, upload.is_music)}?checksum", patience_s=SLOW_DISK_S)
        return upload.path.is_file() and theirs == checksum(upload.path)
    return False


def _send(url: str, upload: Upload, has_music: bool, progress: str) -> None:
    if upload.is_music and not has_music:
        fail(f"{upload.path}: {_TOO_OLD}", FAILED)
    if upload.is_music and os.path.isfile(upload.path) and upload.path.stat().st_size > MAX_MUSIC_BYTES:
        fail(f"{upload.path}: {TOO_LARGE}", FAILED)
    send_file(url, route(upload.name, upload.is_music), upload.path, progress)
    say(f"uploaded {upload.path}")


def _warn_of_silence(url: str, uploads: Sequence[Upload]) -> None:
    """Warn of uploaded sequences whose music is missing, and warn if music was sent but sound is off."""
    names = {tidied(stem_of(each.name)) for each in uploads}
    library = call(url, "/api/sequences", patience_s=60)
    for each in library["sequences"]:
        if each.get("missing_music") and tidied(stem_of(each["name"])) in names:
            warn(f"note: the music of '{each['name']}', {each['missing_music']}, is missing. Upload it")
    has_sent_music = any(tidied(each["name"]) in names for each in library["music"])
    if has_sent_music and not call(url, "/api/status")["audio"]:
        warn("note: sound is off. Turn it on with Sound settings, on the page's Play tab")


def _ask(url: str, path: str) -> Any:
    with or_exit():
        return call(url, path, patience_s=60)
