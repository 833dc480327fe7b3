"""Reads all the listening sockets as one, in batches, in the order in which their datagrams arrived.

Data and its sync often come to different sockets, one by unicast and one by broadcast. Reading one socket
after the other would put the sync in the wrong frame.
"""

import contextlib
import ctypes
import mmap
import select
import socket
import struct
import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from bridge.protocols import sockaddr
from bridge.protocols.block import DATA_AT, LAYOUTS, LENGTH_AT, NAME_AT, STAMP, STAMP_AT, Block, SlotLayout
from bridge.protocols.common import Protocol
from bridge.protocols.datagram import Datagram, stamp_of, stamped
from bridge.system.mmsg import MESSAGE_BYTES, IoVec, Message, MessageHeader, recvmmsg

STEP_S = 0.25  # timestamps further than this from where they must be show that the wall clock has stepped
DISCARD_S = 0.05
MOST_READY = 40  # sockets
_AT = attrgetter("at")
_PROTOCOL = attrgetter("protocol")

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
        """Return datagram `n` whole, appending any bytes that did not fit in its usual buffer space."""
        (seconds, nanoseconds, head, number, tail, levels), length = datagram
        start = self._overflow_at + n * self._overflow_bytes
        levels += self._view[start : start + max(length - self._layout.usual_bytes, 0)]
        return (seconds, nanoseconds, head, number, tail, levels), length


@dataclass(slots=True)
class DatagramRun:
    """Consecutive datagrams of one protocol. Use them before the next read, which reuses their buffer."""

    protocol: Protocol
    datagrams: Iterable[Datagram]
    count: int
    offset: float  # add this to their timestamps to get monotonic time
    first_at: float
    last_at: float


class _Held(NamedTuple):
    at: float
    protocol: Protocol
    datagram: Datagram


class _Socket(NamedTuple):
    sock: socket.socket
    protocol: Protocol
    batch: Batch


class Intake:
    def __init__(self) -> None:
        self._epoll = select.epoll()
        self.fd = self._epoll.fileno()  # readable when any of the sockets is
        self._sockets: dict[int, _Socket] = {}
        self._held: dict[int, list[_Held]] = {}  # read, but another socket may have older ones
        self.read_to = time.monotonic()  # every datagram before this time has been returned
        self.is_backed_up = False  # a socket had more than the last read could take
        self.has_more = False  # another read would find something

    def listen(self, sockets: Mapping[socket.socket, Protocol]) -> None:
        """Set the sockets to read from, replacing the previous set."""
        for fd, each in list(self._sockets.items()):
            if each.sock not in sockets:
                del self._sockets[fd]
                with contextlib.suppress(OSError):  # closing a socket has unregistered it already
                    self._epoll.unregister(fd)
        for sock, protocol in sockets.items():
            if sock.fileno() not in self._sockets:
                self._sockets[sock.fileno()] = _Socket(
                    sock, protocol, Batch(sock.fileno(), LAYOUTS[protocol])
                )
                self._epoll.register(sock, select.EPOLLIN)

    def close(self) -> None:
        self._epoll.close()

    def read(self) -> list[DatagramRun]:
        """Read a batch from each ready socket, and return the datagrams in order of arrival.

        A datagram is held back for a later call if an older one may still be waiting in another socket.
        """
        began = time.monotonic()
        ready = self._epoll.poll(0, MOST_READY)
        if len(ready) != 1 or self._held:
            return self._merge([fd for fd, _ in ready], began)
        fd = ready[0][0]
        run = self._read(fd, began)
        still_ready = self._epoll.poll(0, MOST_READY)
        if run is None or (still_ready and still_ready != ready):
            self._hold(fd, run)
            self.has_more = True
            return []
        self.has_more = bool(still_ready)
        self.is_backed_up = self.has_more and run.count == BATCH
        self.read_to = run.last_at if self.is_backed_up or run.last_at > began else began
        return [run]

    def discard(self, older_than_s: float) -> Counter[Protocol]:
        """Throw away old datagrams without parsing them, and return how many for each protocol.

        Discarding stops in a recent frame, at the universe where reading had stopped. If reading restarted at
        the beginning of a frame each time, a machine that is too slow would never reach the last strips.
        """
        counts: Counter[Protocol] = Counter()
        give_up_at = time.monotonic() + DISCARD_S
        for fd, _ in self._epoll.poll(0):
            _, protocol, batch = self._sockets[fd]
            held = self._held.pop(fd, [])
            counts[protocol] += len(held)
            place = batch.tails()[-1] if batch.count else b""
            while (now := time.monotonic()) < give_up_at and (run := self._read(fd, now)):
                tails = batch.tails() if now - run.last_at < older_than_s else []
                found = place in tails
                used = tails.index(place) + 1 if found else run.count
                counts[protocol] += used
                self.read_to = max(self.read_to, min(batch.wall_time(used - 1) + run.offset, run.last_at))
                if found:
                    self._hold(fd, replace(run, datagrams=list(run.datagrams)[used:]))
                    break
        return counts

    def _read(self, fd: int, began: float) -> DatagramRun | None:
        """Read one batch from a socket, or return None if it is empty.

        If the wall clock has stepped, the datagrams are given the time `began` in place of the kernel's
        timestamps.
        """
        _, protocol, batch = self._sockets[fd]
        if not batch.read():
            return None
        wall = time.time()
        now = time.monotonic()
        offset = now - wall
        first_at = batch.wall_time(0) + offset
        last_at = batch.wall_time(batch.count - 1) + offset
        if self.read_to - STEP_S <= first_at <= last_at + STEP_S and last_at <= now:
            return DatagramRun(protocol, batch.datagrams(), batch.count, offset, first_at, last_at)
        return DatagramRun(
            protocol, [stamped(each, 0) for each in batch.datagrams()], batch.count, began, began, began
        )

    def _hold(self, fd: int, run: DatagramRun | None) -> None:
        """Set a socket's datagrams aside, to be merged in time order with those of the other sockets."""
        if run and (
            held := [_Held(stamp_of(each) + run.offset, run.protocol, each) for each in run.datagrams]
        ):
            self._held.setdefault(fd, []).extend(held)

    def _merge(self, ready: list[int], began: float) -> list[DatagramRun]:
        """Read the ready sockets, and return their datagrams in order of arrival.

        A datagram is held for a later call if an older one may still be unread in another socket.
        """
        horizon = began
        self.is_backed_up = False
        for fd in ready:
            if len(self._held.get(fd, ())) < BATCH:
                self._hold(fd, self._read(fd, began))
            if len(self._held.get(fd, ())) >= BATCH:  # there may be more, and older than the others'
                horizon = min(horizon, self._held[fd][-1].at)
                self.is_backed_up = True
        due: list[_Held] = []
        for fd, held in list(self._held.items()):
            count = len(held) if held[-1].at <= horizon else bisect_right(held, horizon, key=_AT)
            due += held[:count]
            del held[:count]
            if not held:
                del self._held[fd]
        self.read_to = max(self.read_to, horizon)
        self.has_more = self.is_backed_up or bool(self._held)
        return [_run_of(list(run)) for _, run in groupby(sorted(due, key=_AT), _PROTOCOL)] if due else []


def _run_of(held: list[_Held]) -> DatagramRun:
    datagrams = [stamped(each.datagram, each.at) for each in held]
    return DatagramRun(held[0].protocol, datagrams, len(held), 0.0, held[0].at, held[-1].at)
