"""Where on the network each of a strip's channels comes from.

A strip's channels are kept end to end in one buffer, whichever protocol brings them.
"""

from typing import NamedTuple

from bridge.config.errors import Refusal
from bridge.config.strips import Patch
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import SLOTS, Protocol


class Span(NamedTuple):
    """`length` slots of a universe, from slot `start` (counted from 0), go to the buffer at `offset`.

    DDP has no universes: there `universe` is the byte offset of the span, and `start` is 0.
    """

    universe: int
    start: int
    length: int
    offset: int


Spans = dict[Protocol, tuple[Span, ...]]
FIRST = {Protocol.SACN: 1, Protocol.ARTNET: 0, Protocol.DDP: 0}
KEYS = {Protocol.SACN: "sacn_universe", Protocol.ARTNET: "artnet_universe", Protocol.DDP: "ddp_offset"}
_LAST = {Protocol.SACN: sacn.MAX_UNIVERSE, Protocol.ARTNET: artnet.MAX_UNIVERSE, Protocol.DDP: ddp.MAX_OFFSET}


class Patcher:
    """Lays out strips in order, and remembers where one without a `patch` starts."""

    def __init__(self) -> None:
        self._next = dict(FIRST)

    def lay(self, patch: Patch | None, pixels: int, pixel_channels: int) -> Spans:
        channels = pixels * pixel_channels
        size = (patch and patch.universe_size) or SLOTS - SLOTS % pixel_channels
        start = patch.start_channel - 1 if patch else 0
        if start >= size:
            raise Refusal(f"must be at most universe_size, which is {size}", "patch", "start_channel")
        spans: Spans = {}
        for protocol, first in (patch.starts if patch else dict(self._next)).items():
            if protocol is Protocol.DDP:
                spans[protocol], last = (Span(first, 0, channels, 0),), first + channels - 1
            else:
                spans[protocol] = _universes(first, start, size, channels)
                last = spans[protocol][-1].universe
            if last > _LAST[protocol]:
                message = f"the strip would run to {last}, and {protocol.label} ends at {_LAST[protocol]}"
                raise Refusal(message, "patch", KEYS[protocol])
            self._next[protocol] = last + 1
        return spans


def _universes(universe: int, start: int, size: int, channels: int) -> tuple[Span, ...]:
    spans: list[Span] = []
    done = 0
    while done < channels:
        length = min(size - start, channels - done)
        spans.append(Span(universe + len(spans), start, length, done))
        done, start = done + length, 0
    return tuple(spans)
