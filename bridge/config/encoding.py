"""Decodes a config file to text, whichever encoding an editor saved it in."""

import re
from pathlib import Path
from typing import NamedTuple

import charset_normalizer

from bridge.config.errors import ConfigError, Problem

MAX_BYTES = 2 << 20
UTF_8 = "UTF-8"
_NAMES = {"utf_8": UTF_8, "utf_16": "UTF-16", "utf_32": "UTF-32", "cp1252": "Windows-1252"}
# UTF-16 with no byte-order mark is valid UTF-8 too. As in earlier releases, its first zero byte reveals it.
_UNMARKED = {0: {"utf_16_be": "UTF-16", "utf_32": "UTF-32"}, 1: {"utf_16_le": "UTF-16"}}


class Decoded(NamedTuple):
    text: str
    encoding: str  # by the name that editors give it


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """Read at most `most` + 1 bytes of a file, which is enough for `check_size` to see that it is too big."""
    try:
        with path.open("rb") as file:
            return file.read(most + 1)
    except OSError as error:
        raise ConfigError(str(path), [Problem((), f"cannot be read: {error.strerror}")]) from None


def check_size(data: bytes, file: str, most: int = MAX_BYTES) -> None:
    if len(data) > most:
        raise ConfigError(file, [Problem((), f"is larger than the limit of {most >> 20} MiB")])


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, file: str, most: int = MAX_BYTES) -> str:
    return decode_with_encoding(data, file, most).text


def decode_with_encoding(data: bytes, file: str, most: int = MAX_BYTES) -> Decoded:
    """Decode a file's bytes, and return the text, with LF line ends, and the encoding's name.

    A byte-order mark decides the encoding. With no mark it is UTF-8, or failing that Windows-1252.
    """
    check_size(data, file, most)
    names = _UNMARKED.get(data.find(b"\0", 0, 2), _NAMES)
    # With an empty sample, the library takes the first encoding that fits all the bytes. Given a sample, it
    # takes the one that looks most like prose, and reads the UTF-8 of `name: ÅÄÖ` as UTF-16.
    match = charset_normalizer.from_bytes(
        data, steps=1, chunk_size=0, cp_isolation=list(names), preemptive_behaviour=False
    ).best()
    if match is None:
        raise ConfigError(file, [Problem((), "is not text in an encoding that is known. Save it as UTF-8")])
    text = re.sub(r"\r+\n?", "\n", str(match))
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a"), names[match.encoding])
