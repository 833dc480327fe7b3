"""A network output's packets, built once. Each frame changes only their levels and their sequence number."""

import ctypes
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, cycle, filterfalse
from operator import attrgetter
from typing import NamedTuple

from bridge.outputs.base import OutputError
from bridge.outputs.link import Link
from bridge.protocols import sockaddr
from bridge.system.buffers import put
from bridge.system.mmsg import IoVec, Message, MessageHeader


class PacketTemplate(NamedTuple):
    """The fixed bytes of one packet, with the offsets of its sequence number and its levels."""

    data: bytes
    sequence_at: int | None = None
    levels_at: int = 0
    levels: range = range(0)  # which of the frame's channels this packet carries
    group: str | None = None  # its multicast address, if it does not go to the node


class Packets:
    """One output's packets, which the kernel gathers from fixed bytes, a sequence number and levels.

    So a new frame is one write to `levels`, and one to the byte `number`, which all the packets share.
    """

    __slots__ = ("_keep", "count", "has_sent", "levels", "messages", "next_numbers", "number")

    def __init__(
        self,
        templates: Sequence[PacketTemplate],
        numbers: range,
        node: ctypes.Array[ctypes.c_char],
        port: int,
    ) -> None:
        self.levels = memoryview(bytearray(sum(len(each.levels) for each in templates)))
        self.next_numbers = cycle(numbers)
        self.number = bytearray([next(self.next_numbers)])  # the next frame's sequence number
        self.count = len(templates)
        self.has_sent = False
        views = memoryview(bytearray().join(each.data for each in templates)), memoryview(self.number)
        self._keep: list[object] = [views, node]  # what the messages point to
        data_at, number_at, levels_at = map(_address, (*views, self.levels))
        messages = []
        for each in templates:
            used = [IoVec(*piece) for piece in _pieces(each, data_at, number_at, levels_at) if piece[1]]
            vectors = (IoVec * len(used))(*used)
            name = ctypes.create_string_buffer(sockaddr.pack(each.group, port)) if each.group else node
            header = MessageHeader(
                ctypes.addressof(name), sockaddr.SIZE, ctypes.addressof(vectors), len(used)
            )
            messages.append(bytes(Message(header)))
            self._keep += [vectors, name]
            data_at += len(each.data)
        self.messages = b"".join(messages)

    def continue_numbers_from(self, other: "Packets") -> None:
        """Make these outgoing packets' sequence numbers carry on from where those of `other` stopped."""
        self.number[:] = other.number
        self.next_numbers = other.next_numbers


class PacketGroup:
    """The packets of several outputs to one node, which are sent in one system call."""

    def __init__(self, link: Link, outputs: Sequence[Packets], label: str) -> None:
        self._link = link
        self._label = label
        self._unsent = list(filterfalse(attrgetter("has_sent"), outputs))
        self._messages = bytearray().join(map(attrgetter("messages"), outputs))
        self._starts = list(accumulate(map(attrgetter("count"), outputs), initial=0))
        self._levels = list(map(attrgetter("levels"), outputs))
        self._numbers = list(map(attrgetter("number"), outputs))
        self._next_numbers = list(map(attrgetter("next_numbers"), outputs))

    def write(self, frames: Sequence[bytes]) -> int:
        """Send one frame for each output, and return how many outputs' frames were sent in full.

        Raise OutputError if the socket fails.
        """
        put(self._levels, slice(None), frames)
        try:
            sent = self._link.send(self._messages)
        except OSError as error:
            raise OutputError(
                f"{self._label}: {error}. Check the cable, and this machine's address"
            ) from None
        while self._unsent:
            self._unsent.pop().has_sent = True
        # A frame that was cut short uses up its number too, or its next try would look like a duplicate.
        begun = bisect_left(self._starts, sent)
        put(self._numbers[:begun], 0, map(next, self._next_numbers))
        return bisect_right(self._starts, sent) - 1


def _address(view: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(view))


def _pieces(template: PacketTemplate, data_at: int, number_at: int, levels_at: int) -> list[tuple[int, int]]:
    """Return the address and length of each piece of a packet.

    The pieces come from its fixed bytes, its sequence number and its levels, whose addresses are given.
    """
    if template.sequence_at is None:
        return [(data_at, len(template.data))]
    header_end = template.levels_at or len(template.data)
    levels_end = header_end + len(template.levels)
    return [
        (data_at, template.sequence_at),
        (number_at, 1),
        (data_at + template.sequence_at + 1, header_end - template.sequence_at - 1),
        (levels_at + template.levels.start, len(template.levels)),
        (data_at + levels_end, len(template.data) - levels_end),
    ]
