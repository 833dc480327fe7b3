"""Cuts and fills many buffers at once, as a Python loop over the strips is too slow for the frame path."""

import struct
from collections import deque
from collections.abc import Iterable
from itertools import repeat
from operator import setitem


def split(data: bytes | bytearray, count: int) -> list[bytes]:
    """Cut the data into `count` pieces of equal size."""
    return list(struct.unpack(f"{len(data) // count}s" * count, data))


def fill(views: Iterable[memoryview], contents: Iterable[bytes]) -> None:
    """Do `view[:] = content` for each pair."""
    deque(map(setitem, views, repeat(slice(None)), contents), maxlen=0)  # type: ignore[arg-type]
