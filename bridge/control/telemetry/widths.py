"""Hints for wrong colours, where the console's pixel or universe size differs from the patch's."""

from bridge.control.telemetry.snapshot import Snapshot
from bridge.messages import FeedState
from bridge.pixels.patch import ChannelSpan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol

RGB_UNIVERSE = 510
_INPUTS = {3: "RGB", 4: "RGBW"}


def wrong_width(snapshot: Snapshot, plan: StripPlan, feed: FeedState) -> tuple[str, str] | None:
    """Return a hint's kind and text if a sender's pixel or universe size is not the strip's, or None."""
    ours = len(plan.input_order)
    spans = plan.pixel_spans(feed.source.protocol)
    theirs = _pixel_channels(snapshot, feed, spans, ours) if plan.settings.input_bits == 8 else ours
    if theirs != ours:
        return "wrong_input", (
            f"seems to send {_INPUTS[theirs]} pixels, and this strip takes {plan.input_order}. "
            f"Set input: {_INPUTS[theirs]}, or change the console's pixels."
        )
    sizes = {stream.universe: stream.size for stream in feed.streams}
    for span in spans[:-1]:
        if sizes.get(span.universe) == RGB_UNIVERSE < span.start + span.length:
            rgb = " If its pixels have no white, set input: RGB instead." if ours == 4 else ""
            return "short_universes", (
                f"sends {RGB_UNIVERSE} channels in universe {span.universe}, and the patch reads "
                f"{span.start + span.length}. Set patch.universe_size: {RGB_UNIVERSE}.{rgb}"
            )
    return None


def _pixel_channels(snapshot: Snapshot, feed: FeedState, spans: list[ChannelSpan], ours: int) -> int:
    """Guess how many channels a sender's pixels have. Return `ours`, the strip's number, if in doubt.

    Senders misstate their pixel type, so the length of the data counts too.
    """
    channels = sum(span.length for span in spans)
    if feed.source.protocol is Protocol.DDP:
        end = snapshot.senders[feed.source.key].end
        if end in snapshot.ddp_ends:
            return ours
        said = max(stream.pixel_channels for stream in feed.streams)
        if said and ours in _INPUTS:
            return said
        sent = end - spans[0].universe
    else:
        sent = sum(stream.size for stream in feed.streams) - spans[0].start
    padding = 0 if feed.source.protocol is Protocol.DDP else 1  # Art-Net's lengths are even
    return 3 if ours == 4 and 0 <= sent - channels // 4 * 3 <= padding else ours
