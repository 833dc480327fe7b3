"""Carries objects between two processes of the bridge's own, over a socket pair. Sending never waits."""

import asyncio
import pickle
import socket
import struct
from collections.abc import Callable
from typing import Any, Self

_LENGTH = struct.Struct("!I")
MOST_UNSENT_BYTES = 64 << 20  # a reader that is this far behind is cut off


class Channel(asyncio.Protocol):
    """Sends and receives pickled objects. Each has a number, which matches a reply to its request."""

    _transport: asyncio.Transport

    def __init__(self, receive: Callable[[int, Any], None]) -> None:
        self._receive = receive
        self._unread = bytearray()
        self.closed = asyncio.Event()

    @classmethod
    async def over(cls, sock: socket.socket, receive: Callable[[int, Any], None]) -> Self:
        return (await asyncio.get_running_loop().connect_accepted_socket(lambda: cls(receive), sock))[1]

    def send(self, number: int, message: object) -> None:
        if self._transport.get_write_buffer_size() > MOST_UNSENT_BYTES:
            self.close()
        if not self._transport.is_closing():
            data = pickle.dumps((number, message), pickle.HIGHEST_PROTOCOL)
            self._transport.write(_LENGTH.pack(len(data)) + data)

    def close(self) -> None:
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport

    def connection_lost(self, error: Exception | None) -> None:
        self.closed.set()

    def data_received(self, data: bytes) -> None:
        unread = self._unread
        unread += data
        while len(unread) >= _LENGTH.size and len(unread) >= (
            end := _LENGTH.size + _LENGTH.unpack_from(unread)[0]
        ):
            number, message = pickle.loads(unread[_LENGTH.size : end])
            del unread[:end]
            self._receive(number, message)
