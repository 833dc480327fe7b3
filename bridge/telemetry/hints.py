"""Hints for the classic mistakes, for loss on the network, and for a machine that is too slow."""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.engine.chain import Chain
from bridge.engine.show import Show
from bridge.engine.workload import NEARLY_FULL
from bridge.protocols.common import Protocol
from bridge.sources.feed import Feed
from bridge.sources.losses import RECENT_S
from bridge.sources.stream import Source
from bridge.system.text import ranges
from bridge.telemetry.widths import wrong_width

SYNC_OVERDUE_S = 0.25
LIVE_S = 4.0  # the longest that a console goes between packets


class Hint(NamedTuple):
    kind: str
    text: str


def who(source: Source) -> str:
    return f"{source.protocol.label} from " + (f"'{source.name}' at " if source.name else "") + source.address


def hints(show: Show, chain: Chain, now: float) -> list[Hint]:
    found = list(_misaddressed(show, chain, now))
    for feed in chain.mixer.feeds.values():
        if not feed.quiet:
            found.extend(_about_feed(show, chain, feed, now))
    if show.multicast_failure() and Protocol.SACN in chain.mixer.spans:
        found.append(Hint("multicast", f"Multicast is not being received: {show.multicast_failure()}."))
    return found


def machine_hint(show: Show, now: float) -> Hint | None:
    fix = "Lower the console's frame rate, send this node fewer universes, or use a faster machine."
    if show.load.is_shedding(now):
        return Hint("too_slow", f"This machine is too slow for the rig, and drops frames to keep up. {fix}")
    if show.load.ratio >= NEARLY_FULL:
        busy = f"frames take {show.load.ratio:.0%} of its time, and at 100% it must drop some"
        return Hint("nearly_too_slow", f"This machine is nearly too slow for the rig: {busy}. {fix}")
    return None


def loss_hint(show: Show, source: Source, now: float) -> Hint | None:
    losses = source.numbering.losses
    if now - losses.lost_at > RECENT_S:
        return None
    share = f"{losses.ratio:.1%}" if losses.ratio >= 0.001 else "a few"
    return Hint("packet_loss", f"{who(source)} is losing {share} of its packets. {_cause(show, source, now)}")


def awaits_sync(show: Show, feed: Feed, now: float) -> bool:
    frames = (bank.waiting.get(feed) for bank in show.receiver.patchbay.routes.busy_banks)
    return any(frame and frame.sync and frame.sync.synced_at + SYNC_OVERDUE_S < now for frame in frames)


def _cause(show: Show, source: Source, now: float) -> str:
    if now - show.overflowed_at < RECENT_S:
        return "This machine's receive buffer overflowed: raise net.core.rmem_max, and look for a busy CPU."
    gaps = [stream.gaps for _, stream in sorted(source.streams.items())]
    if len(gaps) >= 8 and sum(gaps) >= 20 and sum(gaps[len(gaps) // 2 :]) >= 0.9 * sum(gaps):
        return (
            "It is the end of each frame that is lost, so a switch or a slower link probably cannot take the "
            "burst. Use one speed all the way, or have the console space its packets."
        )
    return (
        "The likely cause is Wi-Fi or a bad cable. Use a cable, and on Wi-Fi unicast rather than multicast."
    )


def _about_feed(show: Show, chain: Chain, feed: Feed, now: float) -> Iterator[Hint]:
    source, mixer = feed.source, chain.mixer
    if feed in mixer.ignored and mixer.drivers:
        yield Hint(
            "outranked",
            f"{who(source)} is ignored: it is outranked by {who(mixer.drivers[0].source)}, which has "
            "a higher priority or was there first.",
        )
    if awaits_sync(show, feed, now):
        yield Hint(
            "waiting_for_sync", f"{who(source)} is waiting for sync: it sent syncs, and they have stopped."
        )
    if feed in mixer.ignored:
        return
    if loss := loss_hint(show, source, now):
        yield loss
    if width := wrong_width(chain.strip.plan, feed, show.receiver.patchbay.patch.ddp_ends):
        yield Hint(width[0], f"{who(source)} {width[1]}")
    if source.protocol is Protocol.DDP:
        yield from _shifted(chain, source)
        return
    sent = {slot.universe for slot in source.streams}
    if missing := {span.universe for span in mixer.spans[source.protocol]} - sent:
        yield Hint("missing_universe", f"{who(source)} does not send universe {ranges(missing)}.")
    for stream, spans in feed.spans.items():
        patched = show.receiver.patchbay.patch.universes[source.protocol][stream.universe]
        end = max(span.start + span.length for target in patched for span in target.spans)
        if end == 510 == spans[-1].start + spans[-1].length and any(stream.levels[510 : stream.size]):
            yield Hint(
                "skipped_channels",
                f"{who(source)} has data in channels 511-512 of universe {stream.universe}, which the patch "
                "skips. If the console packs 512 channels, set patch.universe_size: 512.",
            )
            return


def _shifted(chain: Chain, source: Source) -> Iterator[Hint]:
    """A DDP sender that starts inside the strip, and does not stop at its end."""
    span = chain.mixer.spans[Protocol.DDP][0]
    first, end = min(source.streams).universe, span.universe + span.length
    if span.universe < first < end < max(slot.universe + slot.size for slot in source.streams):
        yield Hint(
            "ddp_offset",
            f"{source.address} sends DDP from offset {first}, which is {first - span.universe} bytes into "
            f"this strip, so the picture is shifted. Set patch.ddp_offset: {first}, or in xLights turn off "
            "'Keep channel numbers'.",
        )


def _misaddressed(show: Show, chain: Chain, now: float) -> Iterator[Hint]:
    patchbay = show.receiver.patchbay
    strays: dict[tuple[Protocol, str], set[int]] = {}
    for stray in show.receiver.unpatched.strays.values():
        if stray.protocol in chain.mixer.spans and now - stray.heard < LIVE_S:
            strays.setdefault((stray.protocol, stray.address), set()).add(stray.universe)
    for (protocol, address), unpatched in list(strays.items())[:4]:
        own = [span.universe for span in chain.mixer.spans[protocol]]
        sent = {
            slot.universe
            for source in patchbay.sources[protocol].values()
            if source.address == address
            for slot in source.streams
        }
        missing = sorted(set(own) - sent)
        if not missing or (protocol is Protocol.DDP and any(s.address == address for s in chain.mixer.feeds)):
            continue
        if protocol is Protocol.DDP:
            yield Hint(
                "ddp_offset",
                f"{address} sends DDP at offset {min(unpatched)}, outside every strip; this one starts at "
                f"{min(own)}. Change patch.ddp_offset, or in xLights turn off 'Keep channel numbers'.",
            )
        elif shift := _shift(missing, sent, unpatched):
            text = (
                f"The universes look off by one: {address} sends {protocol.label} {ranges(sent | unpatched)}"
                f", and this strip is patched to {ranges(own)}. "
                f"Try patch.{protocol}_universe: {min(own) + shift}."
            )
            if protocol is Protocol.ARTNET:
                text += " QLC+'s universe 1 is Art-Net 0."
            yield Hint("universe_off_by_one", text)
        elif not chain.mixer.active:
            text = f"{address} sends {protocol.label} {ranges(unpatched)}"
            yield Hint("unpatched", f"{text}, and this strip is patched to {ranges(own)}.")


def _shift(missing: list[int], sent: set[int], unpatched: set[int]) -> int:
    """1 or -1 if what is sent is the patch moved that way: a hole at one end, and a stray at the other."""
    for shift, universe in ((1, missing[-1]), (-1, missing[0])):
        universe += shift
        while universe in sent:
            universe += shift
        if universe in unpatched and len(missing) == 1:
            return shift
    return 0
