"""Finds a music file's format, and whether it is as long as it says, without a decoder."""

import os
import struct
from typing import BinaryIO

from bridge.sequences.header import CUT_SHORT, SequenceError

NOT_MUSIC = "it is not music that can be played. Export it as MP3, M4A, Ogg, FLAC or WAV"
FORMAT_OF_SUFFIX = {
    ".mp3": "MP3",
    ".m4a": "MP4",
    ".mp4": "MP4",
    ".ogg": "Ogg",
    ".opus": "Ogg",
    ".flac": "FLAC",
    ".wav": "WAV",
}
_WINDOW = 1 << 16  # more than the longest page of an Ogg file
_MOST_BOXES = 10_000
_UNKNOWN_WAV_BYTES = 0x7FFF0000  # a writer that cannot seek puts this, or more
_LEAST_SHARE = 0.99  # of the length that it states, as writers differ in what they count


def format_of(file: BinaryIO) -> str | None:
    """Return a music file's format, such as "MP3", from its first bytes, or None if it is unknown.

    Raises OSError, or SequenceError if the file is empty or cut short. A FLAC file, and an MP3 with no Xing
    header, do not state their length in bytes, so they pass even if cut short.
    """
    size = file.seek(0, os.SEEK_END)
    if not size:
        raise SequenceError("it is empty. Copy it again")
    head = _after_the_tag(file)
    if head[:4] == b"RIFF" and head[8:12] == b"WAVE":
        stated = int.from_bytes(head[4:8], "little")
        found = "WAV"
        is_whole = stated >= _UNKNOWN_WAV_BYTES or size >= stated * _LEAST_SHARE
    elif head[:4] == b"OggS":
        found = "Ogg"
        is_whole = _ends_with_a_page(file, size)
    elif head[4:8] == b"ftyp":
        found = "MP4"
        is_whole = _has_whole_boxes(file, size)
    elif head[:4] == b"fLaC":
        found = "FLAC"
        is_whole = True
    elif _is_an_mp3_frame(head.lstrip(b"\0")):
        found = "MP3"
        is_whole = size >= _stated_mp3_bytes(head.lstrip(b"\0")) * _LEAST_SHARE
    else:
        return None
    if not is_whole:
        raise SequenceError(CUT_SHORT)
    return found


def _after_the_tag(file: BinaryIO) -> bytes:
    """Return the first 64 KiB of a file after any ID3v2 tags, whose sizes have seven bits to a byte."""
    at = file.seek(0)
    for _ in range(4):
        tag = file.read(10)
        if len(tag) < 10 or tag[:3] != b"ID3":
            break
        footer = 10 if tag[5] & 0x10 else 0
        at = file.seek(at + 10 + footer + sum(byte << 7 * n for n, byte in enumerate(reversed(tag[6:]))))
    file.seek(at)
    return file.read(_WINDOW)


def _is_an_mp3_frame(head: bytes) -> bool:
    """True if the bytes start with MP3's eleven sync bits and layer III, which UTF-16 text does not."""
    return len(head) > 4 and head[0] == 0xFF and head[1] & 0xE6 == 0xE2


def _stated_mp3_bytes(frame: bytes) -> int:
    """Return the file size that an MP3's Xing header states, or 0. It follows any count of frames."""
    for at in (13, 21, 36):  # after the side information, which has three sizes
        if frame[at : at + 4] in (b"Xing", b"Info") and len(frame) >= at + 16:
            flags, *fields = struct.unpack_from(">III", frame, at + 4)
            return int(fields[flags & 1]) if flags & 2 else 0
    return 0


def _ends_with_a_page(file: BinaryIO, size: int) -> bool:
    """Return whether an Ogg file's last page has all the segments that its table lists."""
    file.seek(max(size - _WINDOW, 0))
    tail = file.read(_WINDOW)
    page = tail[max(tail.rfind(b"OggS\0"), 0) :]
    return len(page) >= 27 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


def _has_whole_boxes(file: BinaryIO, size: int) -> bool:
    """True unless an MP4 file ends inside its audio or index box. Tags may follow those."""
    at = 0
    for _ in range(_MOST_BOXES):
        file.seek(at)
        box = file.read(16)
        length = int.from_bytes(box[:4])
        if length == 1:
            length = int.from_bytes(box[8:])
        at += length
        if length < 8 or at > size:
            break
    return at <= size or box[4:8] not in (b"mdat", b"moov")
