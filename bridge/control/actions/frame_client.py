"""The client through which the control process sends requests to the frame process."""

import asyncio
import contextlib
import itertools
import socket
from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeVar

from bridge.control.actions.errors import Declined, Why
from bridge.messages import Reply, Request
from bridge.system.channel import Channel

STRIPS_A_REQUEST = 12
QUERY_TIMEOUT_S = 3.0
REQUEST_TIMEOUT_S = 60.0
REST_S = 0.001  # between queries, so that no number of viewers can keep the frame process busy
Item = TypeVar("Item")


class FrameClient:
    _channel: Channel

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._query_lock = asyncio.Lock()
        self._replies: dict[int, asyncio.Future[Any]] = {}

    @classmethod
    async def over(cls, sock: socket.socket) -> Self:
        frames = cls()
        frames._channel = await Channel.over(sock, frames._receive)
        return frames

    @property
    def closed(self) -> asyncio.Event:
        return self._channel.closed

    def close(self) -> None:
        self._channel.close()

    def tell(self, request: Request[None]) -> None:
        """Send a request to the frame process without waiting for its reply."""
        self._channel.send(next(self._numbers), request)

    async def ask(self, request: Request[Reply], patience_s: float | None = REQUEST_TIMEOUT_S) -> Reply:
        """Send a request to the frame process, and return its reply.

        The request is sent before any other task can run. Raises Declined if no reply comes within
        `patience_s`, or the exception that the frame process replied with.
        """
        number = next(self._numbers)
        future = self._replies[number] = asyncio.get_running_loop().create_future()
        self._channel.send(number, request)
        closed = asyncio.create_task(self.closed.wait())
        try:
            await asyncio.wait([future, closed], timeout=patience_s, return_when=asyncio.FIRST_COMPLETED)
        finally:
            closed.cancel()
            del self._replies[number]
        if not future.done():
            raise _no_answer()
        if isinstance(future.result(), Exception):
            raise future.result()
        reply: Reply = future.result()
        return reply

    async def query(self, request: Request[Reply]) -> Reply:
        """Send a read-only request to the frame process, and return its reply.

        These go one at a time, with a pause between them and a short timeout. Raises as `ask` does.
        """
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(QUERY_TIMEOUT_S):
                await self._query_lock.acquire()
            try:
                return await self.ask(request, QUERY_TIMEOUT_S)
            finally:
                asyncio.get_running_loop().call_later(REST_S, self._query_lock.release)
        raise _no_answer()

    def _receive(self, number: int, reply: object) -> None:
        if future := self._replies.get(number):
            future.set_result(reply)


def few_at_a_time(strips: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Split a list into batches that are small enough for one request to the frame process."""
    return (strips[at : at + STRIPS_A_REQUEST] for at in range(0, len(strips), STRIPS_A_REQUEST))


def _no_answer() -> Declined:
    return Declined(Why.NO_ANSWER, "the frame process does not answer. If that lasts, restart the bridge")
