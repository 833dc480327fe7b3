"""A frame's packets, built once. Each frame changes only their levels and their sequence number."""

import ctypes
from collections.abc import Sequence
from typing import NamedTuple

from bridge.protocols import sockaddr
from bridge.system.mmsg import Header, IoVec, Message


class Template(NamedTuple):
    data: bytes
    sequence_at: int | None = None
    levels_at: int = 0
    levels: range = range(0)  # which of the frame's it carries
    group: str | None = None  # its multicast address, if it does not go to the node


class Packets:
    """One output's packets. The kernel gathers each from its fixed bytes, the number, and its levels.

    So a new frame is one write to `levels`, and one to the byte `number`, which all the packets share.
    """

    __slots__ = ("_keep", "count", "levels", "messages")

    def __init__(
        self, templates: Sequence[Template], number: memoryview, node: ctypes.Array[ctypes.c_char], port: int
    ) -> None:
        self.levels = memoryview(bytearray(sum(len(each.levels) for each in templates)))
        self.count = len(templates)
        data = memoryview(bytearray().join(each.data for each in templates))
        self._keep: list[object] = [data, number, node]  # what the messages point to
        data_at, number_at, levels_at = map(_address, (data, number, self.levels))
        messages = []
        for each in templates:
            used = [IoVec(*piece) for piece in _pieces(each, data_at, number_at, levels_at) if piece[1]]
            vectors = (IoVec * len(used))(*used)
            name = ctypes.create_string_buffer(sockaddr.pack(each.group, port)) if each.group else node
            header = Header(ctypes.addressof(name), sockaddr.SIZE, ctypes.addressof(vectors), len(used))
            messages.append(bytes(Message(header)))
            self._keep += [vectors, name]
            data_at += len(each.data)
        self.messages = b"".join(messages)


def _address(view: memoryview) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(view))


def _pieces(template: Template, data_at: int, number_at: int, levels_at: int) -> list[tuple[int, int]]:
    """Return the address and length of each piece of a packet, given where its three sources are."""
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
