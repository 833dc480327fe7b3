"""Finds the music file that goes with a sequence. Music is stored in the same folder as the sequences."""

import struct
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import BinaryIO

from bridge.config.sequence_names import sequence_name, stem_of, tidied
from bridge.sequences.header import COMMON

SUFFIXES = (".mp3", ".m4a", ".ogg", ".opus", ".flac", ".wav", ".mp4")
MAX_MUSIC_BYTES = 1 << 30  # an hour and a half of WAV
TOO_LARGE = f"a music file may have {MAX_MUSIC_BYTES >> 30} GiB at most. Export it as MP3"
_FIELD = struct.Struct("<H2s")  # a variable header's length, with these four bytes, and its code
_ELSEWHERE = struct.Struct("<2sQI")  # the real code, and the offset and the length of its data
_MOST_NAME_BYTES = 1024


def is_music(file: str) -> bool:
    return file.lower().endswith(SUFFIXES)


def music_name(text: str) -> str:
    """Check and return a music file's name, by the same rules as a sequence's. Raises ValueError."""
    if not is_music(text.rstrip()):
        raise ValueError(f"a music file's name must end in one of {', '.join(SUFFIXES)}")
    try:
        return sequence_name(text)
    except ValueError as error:
        raise ValueError(str(error).replace("a sequence's", "a music file's")) from None


def named_music(file: BinaryIO) -> str | None:
    """Return the name of the music that an FSEQ file's header gives, without its folders. Raises OSError."""
    path = named_path(file)
    return (path and path.name) or None


def named_path(file: BinaryIO) -> PureWindowsPath | None:
    """Return the music path in an FSEQ file's header, as it was when rendered, or None. Raises OSError."""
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
            return PureWindowsPath(path.strip())
        at += max(length, _FIELD.size)
    return None


class MusicFiles:
    """An index of music files' names, in which any number of sequences can be looked up."""

    def __init__(self, files: Sequence[str]) -> None:
        self._names = set(files)
        self._by_folded = {folded(file): file for file in reversed(files)}

    def choose(self, sequence: str, named: str | None) -> str | None:
        """Return the name of the music file that a sequence plays with, or None.

        That is the file `named` by its header, in any format; or else the file with the sequence's own name.
        """
        return (named and self.find(named)) or self._of_stem(stem_of(sequence))

    def find(self, named: str) -> str | None:
        """Return the music file with this name in any case, or else in another format, or None."""
        if named in self._names:
            return named
        return self._by_folded.get(folded(named)) or self._of_stem(PureWindowsPath(named).stem)

    def _of_stem(self, stem: str) -> str | None:
        return next(filter(None, (self._by_folded.get(folded(stem + each)) for each in SUFFIXES)), None)


def folded(name: str) -> str:
    """Return a name tidied and case-folded, as case does not count on the computers that xLights runs on."""
    return tidied(name).casefold()
