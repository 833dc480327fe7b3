"""A block of datagrams as the kernel delivers them: end to end, each in a slot of the same size.

A slot holds the timestamp's control message, the length, the sender's address, and then the data.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from bridge.protocols import sockaddr
from bridge.protocols.datagram import SHAPES, Datagram, PacketShape

STAMP = struct.Struct("@ll")
LENGTH = struct.Struct("@I")
STAMP_AT = struct.calcsize("@Nii")  # after the control message's header
LENGTH_AT = STAMP_AT + STAMP.size
NAME_AT = LENGTH_AT + LENGTH.size
DATA_AT = NAME_AT + sockaddr.SIZE


class SlotLayout:
    """The positions of the fields in a slot that holds one protocol's usual packet."""

    def __init__(self, shape: PacketShape) -> None:
        self.number_at = DATA_AT + shape.sequence_at
        self.levels_at = DATA_AT + shape.levels_at
        self.usual_bytes = shape.levels_at + shape.usual_levels
        self.overflow_bytes = shape.most_bytes - self.usual_bytes
        self.size = (DATA_AT + self.usual_bytes + 63) // 64 * 64
        head = self.number_at - NAME_AT
        tail = self.levels_at - self.number_at - 1
        rest = self.size - DATA_AT - self.usual_bytes
        self.fields = struct.Struct(
            f"@{STAMP_AT}xll{LENGTH.size}x{head}sB{tail}s{shape.usual_levels}s{rest}x"
        )


LAYOUTS = {protocol: SlotLayout(shape) for protocol, shape in SHAPES.items()}


@dataclass(slots=True)
class Block:
    layout: SlotLayout
    slots: bytearray | memoryview

    @property
    def lengths(self) -> memoryview:
        """Return the length in bytes of each datagram in this received batch."""
        words = memoryview(self.slots).cast("I")
        return words[LENGTH_AT // LENGTH.size :: self.layout.size // LENGTH.size]

    def __iter__(self) -> Iterator[Datagram]:
        """Iterate over the datagrams, unpacking one at a time so that each reuses the last one's memory."""
        return zip(self.layout.fields.iter_unpack(self.slots), self.lengths, strict=True)
