"""Hints for common patching mistakes, for packet loss, and for a machine that is too slow.

The mistakes include wrong colours, where the console's pixel or universe size differs from the patch's.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.control.telemetry.snapshot import Sender, Snapshot, StripSnapshot
from bridge.messages import FeedState, RigState, SourceState
from bridge.pixels.patch import FIRST, KEYS, ChannelSpan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol
from bridge.system.text import ranges

NEARLY_FULL = 0.7  # the load at which the machine counts as nearly too slow
RECENT_S = 10.0
LONG_STALL_S = 0.25
LIVE_S = 4.0  # the longest that a console goes between packets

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


class SuggestedFix(NamedTuple):
    """A change to one setting of a strip that would fix what a hint describes."""

    section: str
    key: str
    value: int
    label: str  # for its button


class Hint(NamedTuple):
    """A diagnosis for the user: a fixed word for its kind, a sentence, and a fix if one is known."""

    kind: str
    text: str
    mend: SuggestedFix | None = None


def describe_sender(source: SourceState) -> str:
    """Return a sender's protocol, name and address as a phrase for messages."""
    return f"{source.protocol.label} from " + (f"'{source.name}' at " if source.name else "") + source.address


def hints(snapshot: Snapshot, strip: StripSnapshot) -> list[Hint]:
    """Return the hints about a strip's patch and about the senders that feed it."""
    found = list(_misaddressed(snapshot, strip))
    for feed in strip.state.feeds:
        if not feed.is_quiet:
            found.extend(_source_hints(snapshot, feed, strip.state.feeds))
            found.extend(() if feed.is_ignored else _pixel_hints(snapshot, strip, feed))
    for feed in strip.state.fixture_feeds:
        if not feed.is_quiet:
            found.extend(_source_hints(snapshot, feed, strip.state.fixture_feeds))
    if (failure := snapshot.rig.multicast_failure) and Protocol.SACN in strip.plan.all_spans:
        found.append(Hint("multicast", f"Multicast is not being received: {failure}."))
    return list(dict.fromkeys(found))


def machine_hint(rig: RigState) -> Hint | None:
    """Return advice if this computer is too slow for its strips, nearly so, or has just stalled, or None."""
    fix = "Lower the console's frame rate, send this node fewer universes, or use a faster machine."
    if rig.is_shedding:
        return Hint("too_slow", f"This machine is too slow for the rig, and drops frames to keep up. {fix}")
    if rig.load >= NEARLY_FULL:
        busy = f"frames take {rig.load:.0%} of its time, and at 100% it must drop some"
        return Hint("nearly_too_slow", f"This machine is nearly too slow for the rig: {busy}. {fix}")
    if rig.stalls.last_s >= LONG_STALL_S and rig.now - rig.stalls.last_at < RECENT_S:
        causes = "Look for another busy program, a CPU limit, or a machine that is hot or short of memory."
        return Hint("stalled", f"The frames have just stood still for {rig.stalls.last_s:.1f} s. {causes}")
    return None


def _loss_hint(snapshot: Snapshot, source: SourceState) -> Hint | None:
    if snapshot.now - source.lost_at > RECENT_S:
        return None
    share = f"{source.loss_ratio:.1%}" if source.loss_ratio >= 0.001 else "a few"
    return Hint(
        "packet_loss",
        f"{describe_sender(source)} is losing {share} of its packets. {_loss_cause(snapshot, source)}",
    )


def _loss_cause(snapshot: Snapshot, source: SourceState) -> str:
    """Return advice on the likely cause of a sender's packet loss."""
    if snapshot.now - snapshot.rig.overflowed_at < RECENT_S:
        return "This machine's receive buffer overflowed: raise net.core.rmem_max, and look for a busy CPU."
    gaps = snapshot.senders[source.key].gaps
    if len(gaps) >= 8 and sum(gaps) >= 20 and sum(gaps[len(gaps) // 2 :]) >= 0.9 * sum(gaps):
        return (
            "It is the end of each frame that is lost, so a switch or a slower link probably cannot take the "
            "burst. Use one speed all the way, or have the console space its packets."
        )
    return (
        "The likely cause is Wi-Fi or a bad cable. Use a cable, and on Wi-Fi unicast rather than multicast."
    )


def _source_hints(snapshot: Snapshot, feed: FeedState, rivals: list[FeedState]) -> Iterator[Hint]:
    """Yield hints if a strip's sender is outranked, is waiting for sync, or is losing packets."""
    source = feed.source
    drivers = [each.source for each in rivals if each.drives]
    if feed.is_ignored and drivers:
        yield Hint(
            "outranked",
            f"{describe_sender(source)} is ignored: it is outranked by {describe_sender(drivers[0])}, "
            "which has "
            "a higher priority or was there first.",
        )
    if feed.awaits_sync:
        yield Hint(
            "waiting_for_sync",
            f"{describe_sender(source)} is waiting for sync: it sent syncs, and they have stopped.",
        )
    if not feed.is_ignored and (loss := _loss_hint(snapshot, source)):
        yield loss


def _pixel_hints(snapshot: Snapshot, strip: StripSnapshot, feed: FeedState) -> Iterator[Hint]:
    """Yield hints if a sender's pixel size, universes or offsets do not match the strip's patch."""
    source = feed.source
    if width := wrong_width(snapshot, strip.plan, feed):
        yield Hint(width[0], f"{describe_sender(source)} {width[1]}")
    sender = snapshot.senders[source.key]
    spans = strip.plan.spans[source.protocol]
    if source.protocol is Protocol.DDP:
        yield from _shifted(strip.plan, sender)
        return
    if missing := {span.universe for span in spans} - sender.universes:
        yield Hint("missing_universe", f"{describe_sender(source)} does not send universe {ranges(missing)}.")
    ends = {span.universe: span.start + span.length for span in spans}
    for stream in feed.streams:
        furthest = snapshot.patched_to[source.protocol][stream.universe]
        if any(stream.last_two) and furthest == 510 == ends[stream.universe]:
            yield Hint(
                "skipped_channels",
                f"{describe_sender(source)} has data in channels 511-512 of universe {stream.universe}, "
                "which the patch "
                "skips. If the console packs 512 channels, set patch.universe_size: 512.",
                _patch_fix(strip.plan, "universe_size", 512, "Use 512 channels"),
            )
            return


def _shifted(plan: StripPlan, sender: Sender) -> Iterator[Hint]:
    """Yield a hint if a DDP sender's data starts inside the strip and runs past its end."""
    span = plan.spans[Protocol.DDP][0]
    source = sender.source
    first = min(sender.universes)
    if span.universe < first < span.universe + span.length < sender.end:
        yield Hint(
            "ddp_offset",
            f"{source.address} sends DDP from offset {first}, which is {first - span.universe} bytes into "
            f"this strip, so the picture is shifted. Set patch.ddp_offset: {first}, or in xLights turn off "
            "'Keep channel numbers'.",
            _move_to(plan, Protocol.DDP, first),
        )


def _patch_fix(plan: StripPlan, key: str, value: int, label: str) -> SuggestedFix | None:
    """Return a suggested edit of one of a strip's address settings, to offer to the user.

    Return None if the strip copies another strip, or if its segments have their own addresses.
    """
    if plan.settings.mirror or plan.settings.has_segment_patch:
        return None
    return SuggestedFix("patch" if plan.spans else "fixture", key, value, label)


def _move_to(plan: StripPlan, protocol: Protocol, start: int) -> SuggestedFix | None:
    """Return a fix that repatches a strip to this first universe or DDP offset, or None if it cannot."""
    place = "DDP offset" if protocol is Protocol.DDP else protocol.label
    return (
        _patch_fix(plan, KEYS[protocol], start, f"Use {place} {start}") if start >= FIRST[protocol] else None
    )


def _likely_start(snapshot: Snapshot, protocol: Protocol, own: int, sent: set[int], strays: set[int]) -> int:
    """Guess the universe or DDP offset at which a console sends the data of a strip patched at `own`.

    Assume that every strip is shifted by the same amount. If that does not fit, return the lowest of
    `strays`, the unpatched universes that the console sends.
    """
    start = own + min(strays) - min(snapshot.patched_to[protocol].keys() - sent)
    return start if start in strays else min(strays)


def _misaddressed(snapshot: Snapshot, strip: StripSnapshot) -> Iterator[Hint]:
    """Yield hints if a sender leaves out a strip's universes or DDP offset, but sends unpatched ones."""
    strays: dict[tuple[Protocol, str], set[int]] = {}
    spans = strip.plan.spans or strip.plan.all_spans
    key = "patch" if strip.plan.spans else "fixture"
    for stray in snapshot.strays:
        is_patched_since = stray.universe in snapshot.patched_to[stray.protocol]
        if stray.protocol in spans and snapshot.now - stray.heard < LIVE_S and not is_patched_since:
            strays.setdefault((stray.protocol, stray.address), set()).add(stray.universe)
    for (protocol, address), unpatched in list(strays.items())[:4]:
        own = [span.universe for span in spans[protocol]]
        sent: set[int] = set()
        for sender in snapshot.senders.values():
            if (sender.source.protocol, sender.source.address) == (protocol, address):
                sent |= sender.universes
        missing = sorted(set(own) - sent)
        feeds_it = any(f.source.address == address for f in strip.state.feeds)
        if not missing or (protocol is Protocol.DDP and feeds_it):
            continue
        start = _likely_start(snapshot, protocol, min(own), sent, unpatched)
        if protocol is Protocol.DDP:
            yield Hint(
                "ddp_offset",
                f"{address} sends DDP at offset {min(unpatched)}, outside every strip; this one starts at "
                f"{min(own)}. Change patch.ddp_offset, or in xLights turn off 'Keep channel numbers'.",
                _move_to(strip.plan, protocol, start),
            )
        elif shift := _shift(missing, sent, unpatched):
            text = (
                f"The universes look off by one: {address} sends {protocol.label} {ranges(sent | unpatched)}"
                f", and this strip is patched to {ranges(own)}. "
                f"Try {key}.{protocol}_universe: {min(own) + shift}."
            )
            if protocol is Protocol.ARTNET:
                text += " QLC+'s universe 1 is Art-Net 0."
            yield Hint("universe_off_by_one", text, _move_to(strip.plan, protocol, min(own) + shift))
        elif not strip.state.has_source:
            text = f"{address} sends {protocol.label} {ranges(unpatched)}"
            text += f", and this strip is patched to {ranges(own)}."
            yield Hint("unpatched", text, _move_to(strip.plan, protocol, start))


def _shift(missing: list[int], sent: set[int], unpatched: set[int]) -> int:
    """Return 1 or -1 if a console seems to send a strip's universes one too high or too low, or else 0.

    The sign of that is one missing universe at one end, and an unpatched one at the other.
    """
    for shift, universe in ((1, missing[-1]), (-1, missing[0])):
        universe += shift
        while universe in sent:
            universe += shift
        if universe in unpatched and len(missing) == 1:
            return shift
    return 0
