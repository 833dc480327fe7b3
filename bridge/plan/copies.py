"""Makes the settings for copies of a strip, on the next free pins and universes."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import Any

from bridge.config.errors import Refusal
from bridge.config.outputs import PinOutput, PioOutput, VirtualOutput, Ws281xOutput
from bridge.outputs import ws281x
from bridge.outputs.udp import Udp
from bridge.pixels.patch import KEYS, ChannelSpan
from bridge.plan.gpio_header import header
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.protocols.common import Protocol
from bridge.system.host import BOARDS, Host

Settings = dict[str, Any]


def clones(
    plan: Plan, host: Host, strip: StripPlan, settings: Mapping[str, Any], count: int
) -> list[Settings]:
    """Return the settings for `count` copies of a strip, each with a new name, input address and output.

    `settings` are the strip's, as the config file has them. Raises Refusal.
    """
    if strip.settings.has_segment_patch:
        raise Refusal("its segments have patches of their own. Copy it in the YAML")
    outputs = list(itertools.islice(_outputs(plan, host, strip), count))
    if len(outputs) < count:
        raise Refusal(f"there are free pins for only {len(outputs)} more", "count")
    copies = []
    for name, output, patch in zip(_names(plan, strip.name), outputs, _patches(plan, strip), strict=False):
        copy = {**settings, "name": name}
        for key, changes in (("patch", patch), ("output", output)):
            if changes:
                copy[key] = (settings.get(key) or {}) | changes
        copies.append(copy)
    return copies


def _names(plan: Plan, name: str) -> Iterator[str]:
    """Yield unused names for a strip's copies: "bar 2" and so on for "bar", and "bar-08" on for "bar-07"."""
    taken = {strip.name for strip in plan.strips}
    numbered = re.fullmatch(r"(.*?)([0-9]{1,4})", name)
    stem, digits = numbered.groups() if numbered else (f"{name[:57]} ", "1")
    names = (f"{stem}{number:0{len(digits)}}" for number in itertools.count(int(digits) + 1))
    return (each for each in names if each not in taken)


def _patches(plan: Plan, strip: StripPlan) -> Iterator[Settings]:
    """Yield input addresses for each copy of a strip, after all in use, so that nothing moves or overlaps.

    A copy of a strip that mirrors another mirrors it too. Copies share any fixture (control) channels.
    """
    if strip.settings.mirror or not strip.spans:
        return itertools.repeat({})
    starts = {}
    for protocol in strip.spans:
        free = max(_after(protocol, span) for each in plan.patched for span in each.spans.get(protocol, ()))
        end = max(_after(protocol, span) for span in strip.pixel_spans(protocol))
        starts[KEYS[protocol]] = itertools.count(free, end - strip.patch.starts[protocol])
    in_no_sequence = {"sequence_channel": None}
    return (
        {key: next(numbers) for key, numbers in starts.items()} | in_no_sequence for _ in itertools.count()
    )


def _after(protocol: Protocol, span: ChannelSpan) -> int:
    """Return the first universe, or for DDP the first offset, that comes after a channel range."""
    return span.universe + (span.length if protocol is Protocol.DDP else 1)


def _outputs(plan: Plan, host: Host, strip: StripPlan) -> Iterator[Settings]:
    """Yield the output settings that differ for each copy of a strip: a free pin, universe or offset."""
    settings = strip.settings.output
    output = next(out for each, out in plan.outputs() if each is strip)
    if isinstance(settings, VirtualOutput):
        return itertools.repeat({})
    if isinstance(output, Udp):
        remote = (each for _, each in plan.outputs() if isinstance(each, Udp))
        free = max(each.sends.stop for each in remote if each.label == output.label)
        return ({output.start_key: start} for start in itertools.count(free, len(output.sends)))
    if not isinstance(settings, PinOutput):
        raise Refusal(f"each {settings.driver} strip needs a device of its own. Add the others one by one")
    board = plan.board or BOARDS["pi5" if isinstance(settings, PioOutput) else "pi4"]
    pins = [pin.gpio or 0 for pin in header(host, board, plan.strips) if settings.driver in pin.drivers]
    pins.sort(key=lambda gpio: (gpio < settings.gpio, gpio))
    if isinstance(settings, Ws281xOutput):  # the free pins may be two of one channel
        pins = list({ws281x.PINS[gpio]: gpio for gpio in reversed(pins)}.values())
    return ({"gpio": gpio} for gpio in pins)
