"""The receiver's rules of DDP. Offsets are show-wide, so a packet may cover parts of several strips."""

import numpy as np

from bridge.pixels.patch import Span
from bridge.protocols import ddp
from bridge.protocols.common import Drop, Protocol
from bridge.sources.patchbay import Patchbay
from bridge.sources.stream import Link, Stream

_DDP = Protocol.DDP
_MAX_ROUTES = 4096
Route = list[tuple[Stream, list[Link]]]


class DdpInput:
    def __init__(self, bay: Patchbay) -> None:
        self._bay = bay
        self._routes: dict[tuple[str, int, int], Route] = {}
        self._revision = self._patch_revision = -1
        self._starts = self._ends = np.zeros(0, int)  # of the patched runs
        self.last_route: Route = []

    def receive(self, data: bytes, address: str, now: float) -> Drop | ddp.Query | None:
        """Returns a packet that asks for a reply."""
        packet = ddp.parse(data)
        if not isinstance(packet, ddp.Data):
            return packet
        offset, levels, push = packet
        drop = self._deliver(address, offset, levels, now) if levels else None
        if push:
            self._bay.sync(_DDP, address, now)
        return drop

    def _deliver(self, address: str, offset: int, levels: bytes, now: float) -> Drop | None:
        if self._revision != self._bay.revision or len(self._routes) >= _MAX_ROUTES:
            self._routes.clear()
        key = (address, offset, len(levels))
        route = self._routes.get(key)
        if route is None:
            route = self._route(address, offset, offset + len(levels), now)
            if route is None:
                return Drop.SOURCE_LIMIT
            self._routes[key], self._revision = route, self._bay.revision
        if not route:
            self._bay.unpatched.note(_DDP, address, offset, levels, now)
            return Drop.UNPATCHED
        self.last_route = route
        return Drop.LOW_PRIORITY if deliver(route, levels, now) else None

    def _route(self, address: str, first: int, end: int, now: float) -> Route | None:
        bay = self._bay
        route: Route = []
        refused = False
        if self._patch_revision != bay.patch_revision:
            runs = bay.universes[_DDP].items()
            ends = [
                start + max(s.length for _, spans in run.strips.values() for s in spans)
                for start, run in runs
            ]
            self._starts, self._ends = np.array(list(bay.universes[_DDP])), np.array(ends)
            self._patch_revision = bay.patch_revision
        for start in sorted(self._starts[(self._starts < end) & (self._ends > first)].tolist()):
            run = bay.universes[_DDP][start]
            stream = next((stream for stream in run.streams if stream.source.key == address), None)
            stream = stream or bay.open_stream(_DDP, address, address, start, bay.settings.ddp.priority, now)
            if stream is None:
                refused = True
                continue
            stream.use_gate(bay.gate(_DDP, address))
            route.append((stream, [link for each in stream.links if (link := _clip(each, first, end)).part]))
        return None if refused and not route else route


def deliver(route: Route, levels: bytes, now: float) -> bool:
    """Returns whether all of it was outranked."""
    outranked = True
    for stream, links in route:
        stream.levels, stream.heard = levels, now
        stream.packets += 1
        for feed, part, spans in links:
            feed.accept(part, spans, levels, now, 0, 0, stream.gate)
        outranked = outranked and stream.outranked
    return outranked


def _clip(link: Link, first: int, end: int) -> Link:
    """The part of a link that a packet covers, with slots counted from the packet's first."""
    part, spans = 0, []
    for span in link.spans:
        low, high = max(span.universe, first), min(span.universe + span.length, end)
        if low < high:
            spans.append(Span(span.universe, low - first, high - low, span.offset + low - span.universe))
            part |= ((1 << (high - low)) - 1) << spans[-1].offset
    return Link(link.feed, part, tuple(spans))
