"""Writes a backup a piece at a time, so that its size does not matter. Every step blocks."""

import contextlib
import io
import time
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from bridge import __version__
from bridge.config.load import LoadedConfig
from bridge.config.sequence_names import SUFFIX, sequence_name
from bridge.control.backup.contents import CONFIG, MANIFEST, SEQUENCES, Manifest
from bridge.sequences.music import is_music
from bridge.state.json_files import backup_files
from bridge.state.model import State
from bridge.system.access import state_folder

_CHUNK = 1 << 20


class _Spool(io.RawIOBase):
    """A buffer for the zip's output. It cannot seek, so `zipfile` writes straight through."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces = self._pieces
        self._pieces = []
        return b"".join(pieces)


def pieces_of_backup(loaded: LoadedConfig, state: State) -> Iterator[bytes]:
    """Yield a backup zip in chunks. Its manifest comes last, as it lists the others. Raises OSError."""
    if loaded.config.mqtt:  # a spare unit will not have the MQTT password file
        with contextlib.suppress(OSError):
            state = replace(state, broker_password=loaded.config.mqtt.password(state.broker_password))
    spool = _Spool()
    with zipfile.ZipFile(spool, "w") as archive:
        for name, text in ({CONFIG: loaded.text} | backup_files(state)).items():
            archive.writestr(_entry(name), text)
        for path in sorted((state_folder() / SEQUENCES).glob("*")):
            if file := _open_media(path):
                entry = _entry(f"{SEQUENCES}/{path.name}")
                entry.file_size = file.seek(0, io.SEEK_END)  # `zipfile` chooses ZIP64 by this size
                file.seek(0)
                with file, archive.open(entry, "w") as member:
                    while chunk := file.read(_CHUNK):
                        member.write(chunk)
                        yield spool.take()
        files = archive.namelist()
        manifest = Manifest(version=2 if any(map(is_music, files)) else 1, release=__version__, files=files)
        archive.writestr(_entry(MANIFEST), manifest.model_dump_json())
    yield spool.take()


def _open_media(path: Path) -> BinaryIO | None:
    """Open a sequence or music file. Return None if it has just gone, or its name is not valid for one."""
    if not (path.name.endswith(SUFFIX) or is_music(path.name)):
        return None
    try:
        sequence_name(path.name)
        return path.open("rb")
    except (ValueError, FileNotFoundError, IsADirectoryError):
        return None


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, max(time.localtime()[:6], (1980, 1, 1, 0, 0, 0)))
    entry.external_attr = 0o100600 << 16
    return entry
