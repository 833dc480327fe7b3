"""Which music file goes with a sequence. Music is kept in the sequences' own folder."""

import struct
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import BinaryIO

from bridge.config.sequence_names import stem_of, tidied
from bridge.sequences.header import COMMON

SUFFIXES = (".mp3", ".m4a", ".ogg", ".opus", ".flac", ".wav", ".mp4")
_FIELD = struct.Struct("<H2s")  # a variable header's length, with these four bytes, and its code
_ELSEWHERE = struct.Struct("<2sQI")  # the real code, and the offset and the length of its data
_MOST_NAME_BYTES = 1024


def is_music(file: str) -> bool:
    return file.lower().endswith(SUFFIXES)


def named_music(file: BinaryIO) -> str | None:
    """Return the name of the music that an FSEQ file's header gives, without its folders. Raises OSError."""
    file.seek(0)
    head = file.read(1 << 16)
    if len(head) < COMMON.size:
        return None
    _, data_at, _, _, at, *_ = COMMON.unpack_from(head)
    head = head[:data_at]
    while at + _FIELD.size < len(head):
        length, code = _FIELD.unpack_from(head, at)
        data = head[at + _FIELD.size : at + length]
        if code == b"ED" and data[:2] == b"mf" and len(data) >= _ELSEWHERE.size:
            code, offset, size = _ELSEWHERE.unpack_from(data)
            file.seek(min(offset, file.seek(0, 2)))
            data = file.read(min(size, _MOST_NAME_BYTES))
        if code == b"mf":
            path = data[:_MOST_NAME_BYTES].partition(b"\0")[0].decode(errors="replace")
            return PureWindowsPath(path.strip()).name or None
        at += max(length, _FIELD.size)
    return None


def choose_music(sequence: str, named: str | None, files: Sequence[str]) -> str | None:
    """Return the one of these music files that a sequence plays with.

    That is the one that its header names, also in another format; or else the one of its own name.
    Capitals do not count, as they do not on the computers that xLights runs on.
    """
    by_name = {_folded(file): file for file in reversed(files)}
    stems = [PureWindowsPath(named).stem, stem_of(sequence)] if named else [stem_of(sequence)]
    wanted = [named or "", *(stem + suffix for stem in stems for suffix in SUFFIXES)]
    if named in files:
        return named
    return next((by_name[key] for key in map(_folded, wanted) if key in by_name), None)


def _folded(name: str) -> str:
    return tidied(name).casefold()
