"""Maps a universe, or a range of DDP bytes, to the strips that it is patched to.

The map is rebuilt when the config changes.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.stream import StreamKey
from bridge.pixels.patch import ChannelSpan
from bridge.protocols.common import Protocol

Mixers = tuple[Mixer, ...]  # the mixers of a bank: the strips that share a transfer


class PatchTarget(NamedTuple):
    """Where a stream goes in one strip. The masks have a bit for each universe, or for DDP each channel."""

    bank: Mixers
    mixer: Mixer
    patched: int  # the mask of the whole strip
    bits: int  # the mask of this stream's part
    spans: tuple[ChannelSpan, ...]


class PatchMap:
    def __init__(self, banks: Sequence[Mixers]) -> None:
        self.banks = set(banks)
        # For DDP the key is the first byte of a span.
        self.universes: dict[Protocol, dict[int, list[PatchTarget]]] = {protocol: {} for protocol in Protocol}
        for bank in banks:
            for mixer in bank:
                for protocol, spans in mixer.spans.items():
                    self._add(bank, mixer, protocol, spans)
        runs = self.universes[Protocol.DDP]
        self._ddp_starts = sorted(runs)
        ddp_spans = [span for each in runs.values() for target in each for span in target.spans]
        self._longest_run = max((span.length for span in ddp_spans), default=0)

    def targets(self, protocol: Protocol, slot: StreamKey) -> list[PatchTarget]:
        if protocol is not Protocol.DDP:
            return self.universes[protocol].get(slot.universe, [])
        first = slot.universe
        end = slot.universe + slot.size
        starts = self._ddp_starts
        found: dict[Mixer, PatchTarget] = {}
        for start in starts[bisect_right(starts, first - self._longest_run) : bisect_left(starts, end)]:
            for target in self.universes[protocol][start]:
                if spans := _clipped(target.spans, first, end):
                    spans = (found[target.mixer].spans if target.mixer in found else ()) + spans
                    found[target.mixer] = target._replace(bits=_channel_bits(spans), spans=spans)
        return list(found.values())

    def _add(self, bank: Mixers, mixer: Mixer, protocol: Protocol, spans: Sequence[ChannelSpan]) -> None:
        by_universe: dict[int, list[ChannelSpan]] = defaultdict(list)
        for span in spans:
            by_universe[span.universe].append(span)
        patched = _channel_bits(spans) if protocol is Protocol.DDP else (1 << len(by_universe)) - 1
        for place, number in enumerate(sorted(by_universe)):
            target = PatchTarget(bank, mixer, patched, 1 << place, tuple(by_universe[number]))
            self.universes[protocol].setdefault(number, []).append(target)


def _channel_bits(spans: Sequence[ChannelSpan]) -> int:
    return sum(((1 << span.length) - 1) << span.offset for span in spans)


def _clipped(spans: Sequence[ChannelSpan], first: int, end: int) -> tuple[ChannelSpan, ...]:
    """Trim these channel ranges to a DDP packet's bytes, and count them from the packet's first byte."""
    clipped = []
    for span in spans:
        low = max(span.universe, first)
        high = min(span.universe + span.length, end)
        if low < high:
            clipped.append(
                ChannelSpan(span.universe, low - first, high - low, span.offset + low - span.universe)
            )
    return tuple(clipped)
