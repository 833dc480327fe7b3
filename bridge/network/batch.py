"""Reads many datagrams in one system call, each with the kernel's timestamp."""

import ctypes
import mmap
import socket
import struct
from collections.abc import Iterable

from bridge.protocols import sockaddr
from bridge.protocols.block import DATA_AT, LENGTH_AT, NAME_AT, STAMP, STAMP_AT, Block, SlotLayout
from bridge.protocols.datagram import Datagram
from bridge.system.mmsg import MESSAGE_BYTES, IoVec, Message, MessageHeader, recvmmsg

BATCH = 128  # datagrams
_DONT_WAIT = int(socket.MSG_DONTWAIT)


class Batch:
    """A buffer that reads many datagrams from a socket in one system call, each with the kernel's timestamp.

    Each datagram has a slot of the usual size, and any excess goes to an overflow area. The kernel writes
    back the same name and control lengths every time, so nothing needs resetting.
    """

    def __init__(self, fd: int, layout: SlotLayout) -> None:
        self._fd = fd
        self.count = 0
        self._layout = layout
        self._overflow_at = BATCH * layout.size
        self._overflow_bytes = layout.overflow_bytes
        memory = mmap.mmap(-1, BATCH * (layout.size + self._overflow_bytes))  # resident only where written
        self._view = memoryview(memory)
        tail = layout.levels_at - layout.number_at - 1
        self._tail = struct.Struct(f"{layout.number_at + 1}x{tail}s{layout.size - layout.levels_at}x")
        base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
        self._vectors = (IoVec * 2 * BATCH)()
        self._messages = (Message * BATCH)()
        for n, vectors in enumerate(self._vectors):
            slot = base + n * layout.size
            vectors[0] = IoVec(slot + DATA_AT, layout.usual_bytes)
            vectors[1] = IoVec(base + self._overflow_at + n * self._overflow_bytes, self._overflow_bytes)
            data = ctypes.addressof(vectors), 2 if self._overflow_bytes else 1
            self._messages[n].header = MessageHeader(slot + NAME_AT, sockaddr.SIZE, *data, slot, LENGTH_AT)
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[Message.length.offset // 4 :: MESSAGE_BYTES // 4]

    def read(self) -> bool:
        """Read waiting datagrams into the buffer, over the last batch. Return False if there were none."""
        self.count = max(recvmmsg(self._fd, self._messages, BATCH, _DONT_WAIT, None), 0)
        return self.count > 0

    def wall_time(self, n: int) -> float:
        """Return the wall-clock time at which the kernel received datagram `n`."""
        seconds, nanoseconds = STAMP.unpack_from(self._view, n * self._layout.size + STAMP_AT)
        time: float = seconds + nanoseconds * 1e-9
        return time

    def tails(self) -> list[bytes]:
        """Return the last part of each datagram's header, which holds its universe or its DDP offset."""
        return [tail for (tail,) in self._tail.iter_unpack(self._view[: self.count * self._layout.size])]

    def datagrams(self) -> Iterable[Datagram]:
        """Return the datagrams as a `Block` over the buffer, or as a list if any overflowed its slot."""
        layout = self._layout
        lengths = self._lengths[: self.count]
        block = Block(layout, self._view[: self.count * layout.size])
        block.lengths[:] = lengths
        if self._overflow_bytes and max(lengths) > layout.usual_bytes:
            return [self._in_full(n, datagram) for n, datagram in enumerate(block)]
        return block

    def _in_full(self, n: int, datagram: Datagram) -> Datagram:
        """Return datagram `n` with its bytes from the overflow area appended."""
        (seconds, nanoseconds, head, number, tail, levels), length = datagram
        start = self._overflow_at + n * self._overflow_bytes
        levels += self._view[start : start + max(length - self._layout.usual_bytes, 0)]
        return (seconds, nanoseconds, head, number, tail, levels), length
