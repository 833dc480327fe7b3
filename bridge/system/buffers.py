"""Cuts and fills many buffers at once, as a Python loop over the strips is too slow for the frame path."""

import struct
from collections import deque
from collections.abc import Iterable
from itertools import repeat
from operator import setitem
from typing import Any


def split(data: bytes | bytearray, count: int) -> list[bytes]:
    """Cut the data into `count` pieces of equal size."""
    if count == 1:
        return [bytes(data)]
    return list(struct.unpack(f"{len(data) // count}s" * count, data))


def put(buffers: Iterable[Any], place: int | slice, contents: Iterable[object]) -> None:
    """Set `buffer[place]` in each buffer to the matching item of `contents`, until either runs out."""
    deque(map(setitem, buffers, repeat(place), contents), maxlen=0)
