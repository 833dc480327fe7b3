"""Holds what desks ask by RDM, for the control process. That has the config, and can take its time."""

import asyncio

from bridge.messages import RdmRequest
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols import artnet
from bridge.protocols.common import Drop

# The RDM rate limit for one address. A console sends each new device a few dozen requests.
BURST = 2000
PER_S = 250.0
MOST_WAITING = 64


class RdmInbox:
    """Queues consoles' RDM requests until the control process takes them."""

    def __init__(self) -> None:
        self._limit = ReplyLimit(BURST, PER_S)
        self._waiting: list[RdmRequest] = []
        self._taker: asyncio.Future[list[RdmRequest]] | None = None

    def put(self, asked: RdmRequest) -> Drop | None:
        """Queue an RDM request. Return RATE_LIMITED instead if the queue is full or the sender too fast."""
        replies = len(asked.packet.universes) if isinstance(asked.packet, artnet.TodRequest) else 1
        if len(self._waiting) >= MOST_WAITING or not self._limit.allow(
            asked.sender.address, replies, asked.at
        ):
            return Drop.RATE_LIMITED
        self._waiting.append(asked)
        self._hand_over()
        return None

    async def take(self) -> list[RdmRequest]:
        """Wait for RDM requests and return them all. An earlier call that still waits gets an empty list."""
        if self._taker and not self._taker.done():
            self._taker.set_result([])
        self._taker = taker = asyncio.Future[list[RdmRequest]]()
        self._hand_over()
        return await taker

    def _hand_over(self) -> None:
        if self._waiting and self._taker and not self._taker.done():
            self._taker.set_result(self._waiting)
            self._waiting = []
