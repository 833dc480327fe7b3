"""Works out where on the network each of a strip's channels comes from.

A strip's channels are stored end to end in one buffer, whichever protocol brings them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bridge.config.errors import Refusal
from bridge.config.strips import Dimmer, Patch
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import Protocol


class ChannelSpan(NamedTuple):
    """`length` slots of a universe, from slot `start` (counted from 0), go to the buffer at `offset`.

    DDP has no universes: there `universe` is the byte offset of the span, and `start` is 0.
    """

    universe: int
    start: int
    length: int
    offset: int


Spans = dict[Protocol, tuple[ChannelSpan, ...]]
MAX_UNIVERSES = 32_768  # on each protocol, counting one for each strip that uses it
FIRST = {Protocol.SACN: 1, Protocol.ARTNET: 0, Protocol.DDP: 0}
KEYS = {Protocol.SACN: "sacn_universe", Protocol.ARTNET: "artnet_universe", Protocol.DDP: "ddp_offset"}
_LAST = {Protocol.SACN: sacn.MAX_UNIVERSE, Protocol.ARTNET: artnet.MAX_UNIVERSE, Protocol.DDP: ddp.MAX_OFFSET}


class PatchAllocator:
    """Assigns universes to strips in order, and remembers where a strip with no `patch` would start."""

    def __init__(self) -> None:
        self._next = dict(FIRST)
        self._spans = dict.fromkeys(Protocol, 0)

    def following(self) -> Patch:
        """Return the patch (input addresses) that starts just after the last strip added, on every protocol.

        The patch is not validated. If it is past a protocol's last universe, `lay` refuses it.
        """
        starts: dict[str, Any] = {KEYS[protocol]: start for protocol, start in self._next.items()}
        return Patch.model_construct(**starts)

    def lay(
        self, runs: Sequence[tuple[Patch | None, int]], pixel_channels: int, advance: bool = True
    ) -> Spans:
        """Assign a strip's channels to universes, and return the channel ranges on each input protocol.

        Each of `runs` is a patch (start addresses) and a count of incoming pixels; one with no patch
        continues the one before it. With `advance`, the next automatically addressed strip starts after this
        one.
        """
        spans: dict[Protocol, list[ChannelSpan]] = {}
        offset = 0
        for number, (patch, pixels) in enumerate(_joined(runs)):
            if number and patch.starts.keys() != spans.keys():
                raise Refusal("every segment of a strip must be patched on the same protocols", "segments")
            for protocol, first in patch.starts.items():
                laid = _lay(protocol, first, patch, pixels * pixel_channels, pixel_channels, offset)
                spans.setdefault(protocol, []).extend(laid)
                self._spans[protocol] += len(laid)
                if self._spans[protocol] > MAX_UNIVERSES:
                    raise Refusal(f"takes the config past the limit of {MAX_UNIVERSES} universes", "patch")
            offset += pixels * pixel_channels
        if advance:
            self._next |= {
                protocol: max(_last(protocol, s) for s in laid) + 1 for protocol, laid in spans.items()
            }
        return {protocol: tuple(laid) for protocol, laid in spans.items()}


def with_dimmer(spans: Spans, dimmer: Dimmer, offset: int) -> Spans:
    """Return a strip's input channel ranges with its dimmer channel added, on sACN and Art-Net but not DDP.

    The dimmer goes at `offset` in the strip's buffer, as its last channel.
    """
    result = dict(spans)
    for protocol, own in ((Protocol.SACN, dimmer.sacn_universe), (Protocol.ARTNET, dimmer.artnet_universe)):
        if protocol in spans:
            span = ChannelSpan(
                spans[protocol][0].universe if own is None else own, dimmer.channel - 1, 1, offset
            )
            if any(
                s.universe == span.universe and 0 <= span.start - s.start < s.length for s in spans[protocol]
            ):
                message = (
                    f"is also a pixel's channel in {protocol.label} universe {span.universe}. Use a free one"
                )
                raise Refusal(message, "dimmer", "channel")
            result[protocol] += (span,)
    if result == spans:
        raise Refusal("needs a patch on sACN or Art-Net: DDP carries only pixels", "dimmer")
    return result


def _joined(runs: Sequence[tuple[Patch | None, int]]) -> list[tuple[Patch, int]]:
    """Merge each (patch, pixel count) pair whose patch is None into the pair before, adding the counts."""
    joined: list[tuple[Patch, int]] = []
    for patch, pixels in runs:
        if patch:
            joined.append((patch, pixels))
        else:
            joined[-1] = (joined[-1][0], joined[-1][1] + pixels)
    return joined


def _last(protocol: Protocol, span: ChannelSpan) -> int:
    """Return a channel range's universe, or for DDP the offset of its last byte."""
    return span.universe + span.length - 1 if protocol is Protocol.DDP else span.universe


def _lay(
    protocol: Protocol, first: int, patch: Patch, channels: int, pixel_channels: int, offset: int
) -> list[ChannelSpan]:
    """Split consecutive channels into ranges, one for each universe, starting at universe `first`."""
    size = patch.universe_channels(pixel_channels)
    start = patch.start_channel - 1
    step = pixel_channels if patch.whole_pixels else 1
    if start >= size:
        raise Refusal(f"must be at most universe_size, which is {size}", "patch", "start_channel")
    if step > size:
        raise Refusal(f"must hold a whole pixel, which is {step} channels", "patch", "universe_size")
    spans = [ChannelSpan(first, 0, channels, offset)] if protocol is Protocol.DDP else []
    universe = first
    end = offset + channels
    while protocol is not Protocol.DDP and offset < end and universe <= _LAST[protocol] + 1:
        if length := min((size - start) // step * step, end - offset):
            spans.append(ChannelSpan(universe, start, length, offset))
        universe += 1
        start = 0
        offset += length
    if not spans or _last(protocol, spans[-1]) > _LAST[protocol]:
        raise Refusal(
            f"the strip runs past {_LAST[protocol]}, where {protocol.label} ends", "patch", KEYS[protocol]
        )
    return spans
