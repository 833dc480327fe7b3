"""A batch of datagrams as it lies in memory, for the quick ways in."""

import mmap
import struct
from abc import ABC, abstractmethod
from typing import NamedTuple

BATCH = 128  # datagrams
STAMP = struct.Struct("@ll")
Sender = tuple[str, int]


class Shape(NamedTuple):
    """Of a protocol's usual packet."""

    sequence_at: int
    levels_at: int
    levels: int  # the most that the quick ways take
    most_bytes: int  # nothing past this changes what a datagram means


class Slots(ABC):
    """Each datagram has a slot of `size` bytes: a timespec at `stamp_at`, then from `name_at` the
    sender's socket address, and straight after that the data."""

    def __init__(self, shape: Shape, stamp_at: int, name_at: int, name_bytes: int) -> None:
        self.shape, self.stamp_at, self.name_at, self.data_at = shape, stamp_at, name_at, name_at + name_bytes
        self.size = (self.data_at + shape.most_bytes + 63) // 64 * 64
        self.sequence_at = self.data_at + shape.sequence_at
        self.head_bytes = (
            name_bytes + shape.sequence_at
        )  # the sender, and the header up to the sequence number
        self.tail_bytes = shape.levels_at - shape.sequence_at - 1  # the rest of the header
        gap = name_at - stamp_at - STAMP.size
        # seconds, nanoseconds, head, sequence number, tail, levels
        self.row = struct.Struct(f"@{stamp_at}xll{gap}x{self.head_bytes}sB{self.tail_bytes}s{shape.levels}s")
        self.memory = mmap.mmap(-1, BATCH * self.size)  # resident only where it is written
        self.lengths: list[int] = []

    @abstractmethod
    def datagram(self, n: int) -> tuple[bytes, Sender]: ...
