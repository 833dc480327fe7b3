"""Writes a backup a piece at a time, so that its size does not matter. Every step blocks."""

import contextlib
import io
import json
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from bridge import __version__
from bridge.config.load import Loaded
from bridge.config.sequence_names import SUFFIX, sequence_name
from bridge.control.backup.contents import CONFIG, MANIFEST, SEQUENCES, STATE, Manifest
from bridge.state import looks, master, mqtt
from bridge.system.access import state_folder, stored_state

_CHUNK = 1 << 20


class _Spool(io.RawIOBase):
    """It cannot seek, so the zip is written straight through."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def pieces_of_backup(loaded: Loaded) -> Iterator[bytes]:
    """Raises OSError."""
    spool = _Spool()
    with zipfile.ZipFile(spool, "w") as archive:
        for name, text in _small_files(loaded).items():
            archive.writestr(_entry(name), text)
        for path in sorted((state_folder() / SEQUENCES).glob(f"*{SUFFIX}")):
            if file := _open_sequence(path):
                entry = _entry(f"{SEQUENCES}/{path.name}")
                entry.file_size = file.seek(0, io.SEEK_END)  # from which it knows whether it needs ZIP64
                file.seek(0)
                with file, archive.open(entry, "w") as member:
                    while chunk := file.read(_CHUNK):
                        member.write(chunk)
                        yield spool.take()
    yield spool.take()


def _small_files(loaded: Loaded) -> dict[str, str]:
    """One that is damaged is left out, as the bridge does without it too."""
    files = {MANIFEST: Manifest(version=1, release=__version__).model_dump_json(), CONFIG: loaded.text}
    files |= {master.NAME: "{}", looks.NAME: "{}"}  # so that a spare does not keep its own
    for name, model in STATE.items():
        if stored := stored_state(name, model.model_validate, "it is not in the backup"):
            files[name] = json.dumps(stored.model_dump(exclude_none=True))
    if loaded.config.mqtt and loaded.config.mqtt.password_file:  # which a spare will not have
        with contextlib.suppress(OSError):
            password = mqtt.broker_password(loaded.config.mqtt) or ""
            files[mqtt.NAME] = mqtt.StoredPassword(password=password).model_dump_json()
    return files


def _open_sequence(path: Path) -> BinaryIO | None:
    """None if it has just been deleted, or has a name that the bridge could never play it by."""
    try:
        sequence_name(path.name)
        return path.open("rb")
    except (ValueError, FileNotFoundError, IsADirectoryError):
        return None


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, max(time.localtime()[:6], (1980, 1, 1, 0, 0, 0)))
    entry.external_attr = 0o100600 << 16
    return entry
