"""Reads many datagrams in one system call. Python has no recvmmsg, so this calls the C library's."""

import ctypes
import socket

from bridge.sources.slots import BATCH, STAMP, Sender, Shape, Slots

_NAME_BYTES = {socket.AF_INET: 16, socket.AF_INET6: 28}
_CONTROL_BYTES = socket.CMSG_SPACE(STAMP.size)


class _Part(ctypes.Structure):
    _fields_ = (("base", ctypes.c_void_p), ("length", ctypes.c_size_t))


class _Header(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_void_p),
        ("name_length", ctypes.c_uint),
        ("parts", ctypes.c_void_p),
        ("part_count", ctypes.c_size_t),
        ("control", ctypes.c_void_p),
        ("control_length", ctypes.c_size_t),
        ("flags", ctypes.c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", _Header), ("length", ctypes.c_uint))


_MESSAGE_BYTES, _DONT_WAIT = ctypes.sizeof(_Message), int(socket.MSG_DONTWAIT)
_recvmmsg = ctypes.CDLL(None).recvmmsg


class Batch(Slots):
    """The kernel writes back the same name and control lengths every time, so nothing needs resetting."""

    def __init__(self, sock: socket.socket, shape: Shape) -> None:
        self._family, name_bytes = sock.family, _NAME_BYTES[sock.family]
        super().__init__(shape, socket.CMSG_LEN(0), _CONTROL_BYTES, name_bytes)
        base = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        self._parts, self._messages = (_Part * BATCH)(), (_Message * BATCH)()
        for n in range(BATCH):
            slot, part = base + n * self.size, ctypes.addressof(self._parts) + n * ctypes.sizeof(_Part)
            self._parts[n] = _Part(slot + self.data_at, shape.most_bytes)
            self._messages[n].header = _Header(slot + self.name_at, name_bytes, part, 1, slot, _CONTROL_BYTES)
        words = memoryview(self._messages).cast("B").cast("I")
        self._lengths = words[_Message.length.offset // 4 :: _MESSAGE_BYTES // 4]
        self._fileno = sock.fileno()

    def keep_last(self, count: int) -> None:
        """Empty the slots, but for the last `count`, which move to the front."""
        first = len(self.lengths) - count
        if count:
            self.memory.move(0, first * self.size, count * self.size)
        self.lengths = self.lengths[first:]

    def read(self) -> bool:
        """Add to the slots. False if nothing has come."""
        kept = len(self.lengths)
        messages = ctypes.byref(self._messages, kept * _MESSAGE_BYTES)
        count: int = _recvmmsg(self._fileno, messages, BATCH - kept, _DONT_WAIT, None)
        if count > 0:
            self.lengths += self._lengths[kept : kept + count].tolist()
        return count > 0

    def datagram(self, n: int) -> tuple[bytes, Sender]:
        name, data, memory = n * self.size + self.name_at, n * self.size + self.data_at, self.memory
        address = (
            memory[name + 4 : name + 8] if self._family == socket.AF_INET else memory[name + 8 : name + 24]
        )
        sender = (socket.inet_ntop(self._family, address), memory[name + 2] << 8 | memory[name + 3])
        return memory[data : data + self.lengths[n]], sender

    def wall_time(self, n: int) -> float:
        seconds, nanoseconds = STAMP.unpack_from(self.memory, n * self.size + self.stamp_at)
        return float(seconds + nanoseconds * 1e-9)

    def stamp(self, n: int, wall_time: float) -> None:
        STAMP.pack_into(self.memory, n * self.size + self.stamp_at, int(wall_time), int(wall_time % 1 * 1e9))
