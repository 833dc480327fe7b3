"""Why is my strip dark? There is always a named reason."""

from bridge.engine.chain import Chain
from bridge.engine.show import Show
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import Drop, Protocol
from bridge.sources.unpatched import Refusal
from bridge.telemetry.hints import LIVE_S, Hint, awaits_sync, who

_FAULT_OF = {Protocol.SACN: sacn.fault_of, Protocol.ARTNET: artnet.fault_of, Protocol.DDP: ddp.fault_of}
_REFUSED = {
    Drop.NOT_ALLOWED: "that address is not in inputs.allow",
    Drop.PREVIEW: "they are marked as preview data. Take the console out of blind or preview mode",
    Drop.START_CODE: "their start code is not 0, so they are not levels",
    Drop.SOURCE_LIMIT: "there are too many sources already. Stop the others, or set inputs.allow",
    Drop.IGNORED: "they are for device ID 0, which is reserved. Set the sender's ID to 1",
}


def dark_reason(show: Show, chain: Chain, now: float) -> Hint | None:
    """None if the strip is lit."""
    mixer, strip, player = chain
    if fault := player.fault(now):
        return Hint("output_down", fault)
    if any(strip.shown):
        return None
    if show.master.gain == 0:
        return Hint("master", "Blackout is on." if show.master.blackout else "The master is at 0.")
    if strip.look.override:
        return Hint("test_pattern", f"The {strip.look.override.name} test pattern has the strip.")
    if reel := show.deck.reel_on(strip.name):
        return Hint("sequence", f"'{reel.name}' is playing, and is dark here.")
    if not mixer.active and (refusal := _refusal(show, chain, now)):
        return Hint("packets_refused", _refusal_text(refusal))
    if any(awaits_sync(show, feed, now) for feed in mixer.feeds.values() if not feed.quiet):
        return Hint("waiting_for_sync", "Data is held until the console sends its sync.")
    if strip.look.lost_at is not None:
        return Hint("signal_lost", f"The console fell silent, and on_loss is {strip.look.on_loss.action}.")
    if not mixer.active and mixer.feeds:
        return Hint("source_pending", "A source has been heard, but has no levels that may be shown yet.")
    if not mixer.active:
        return Hint("no_source", "No console is sending to this strip's patch." + _unheard(show, chain))
    if any(mixer.levels):
        cause = (
            "the strip's own settings" if show.master.level == 1 else "the master and the strip's settings"
        )
        return Hint("dimmed", f"The console sends levels, but {cause} turn them all to zero.")
    return Hint(
        "console_black", f"{' and '.join(who(f.source) for f in mixer.drivers) or 'The console'} sends zeros."
    )


def _refusal(show: Show, chain: Chain, now: float) -> Refusal | None:
    """The latest of those that were for this strip, or could have been."""

    def concerns(refusal: Refusal) -> bool:
        spans, universe = chain.mixer.spans.get(refusal.protocol, ()), refusal.universe
        if universe is None:
            return bool(spans)
        if refusal.protocol is Protocol.DDP:
            return any(span.universe - ddp.PAYLOAD < universe < span.universe + span.length for span in spans)
        return any(span.universe == universe for span in spans)

    recent = (each for each in show.receiver.unpatched.refusals.values() if now - each.heard < LIVE_S)
    return max(
        filter(concerns, recent), key=lambda each: (each.universe is not None, each.heard), default=None
    )


def _refusal_text(refusal: Refusal) -> str:
    protocol = refusal.protocol
    why = _REFUSED.get(refusal.reason) or f"they are malformed: {_FAULT_OF[protocol](refusal.head)}"
    return f"Packets come from {refusal.address} to the {protocol.label} port, but are refused because {why}."


def _unheard(show: Show, chain: Chain) -> str:
    """The ways in which a console could be sending, and this strip not know."""
    patched = show.receiver.patchbay.patch.universes
    off = [protocol.label for protocol in Protocol if not patched[protocol]]
    elsewhere = [each.label for each in Protocol if patched[each] and each not in chain.mixer.spans]
    text = ""
    if off:
        verb, them = ("are", "them") if len(off) > 1 else ("is", "it")
        text += f" {' and '.join(off)} {verb} off, because no strip is patched to {them}."
    if elsewhere:
        text += f" This strip is not patched to {' or '.join(elsewhere)}."
    if Protocol.SACN in chain.mixer.spans and not show.plan.config.inputs.sacn.multicast:
        text += " sACN multicast is off (inputs.sacn.multicast)."
    return text
