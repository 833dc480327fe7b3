"""Gives strips new DMX addresses, one after another."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from bridge.config.errors import Refusal
from bridge.config.section import Channel, Section
from bridge.pixels.patch import FIRST, KEYS, PatchAllocator
from bridge.plan.side_effects import present_patch
from bridge.plan.strips import StripPlan
from bridge.protocols import artnet
from bridge.protocols.common import SLOTS, Protocol

Settings = dict[str, Any]


class StartAddress(Section):
    """A request to address strips one after another, from this universe and channel."""

    protocol: Literal[Protocol.SACN, Protocol.ARTNET]
    universe: Annotated[int, Field(ge=0, le=63_999)]
    channel: Channel = 1
    packed: bool = False  # each strip starts on the next free channel, and not on a new universe


def readdressed(strips: Sequence[StripPlan], run: StartAddress) -> dict[str, Settings]:
    """Return the config changes, as a JSON merge patch per strip, that give strips consecutive addresses.

    A strip's pixel channels move, or its fixture (control) channels if it receives no pixels. If its sACN
    universe equals its Art-Net one or is one higher, both move, provided that the other protocol has such a
    universe. Raises Refusal.
    """
    changes: dict[str, Settings] = {}
    universe = run.universe
    channel = run.channel
    for strip in strips:
        if strip.settings.mirror or strip.settings.has_segment_patch:
            raise Refusal(
                f"'{strip.name}' is a mirror, or its segments have the patch. Change it in the YAML"
            )
        if changes and (not run.packed or channel > _last_start(strip)):
            universe = universe + 1
            channel = 1
        move = _move_pixels if strip.spans else _move_fixture
        changes[strip.name], universe, channel = move(strip, run.protocol, universe, channel)
    return changes


def _last_start(strip: StripPlan) -> int:
    """Return the highest DMX channel at which a strip can start in a universe.

    Its first pixel must fit, or all its fixture (control) channels if it receives no pixels.
    """
    if strip.block and not strip.spans:
        return SLOTS - strip.block.channels + 1
    size = strip.renderer.recipe.pixel_channels
    return strip.patch.universe_channels(size) - size + 1


def _move_pixels(
    strip: StripPlan, protocol: Protocol, universe: int, channel: int
) -> tuple[Settings, int, int]:
    """Return the config change that readdresses a strip's pixels, their last universe and next channel."""
    patch = (
        present_patch(strip) | _universes(strip.patch.starts, protocol, universe) | {"start_channel": channel}
    )
    pixels = [(strip.patch.model_copy(update=patch), strip.renderer.console_pixels)]
    last = PatchAllocator().lay(pixels, strip.renderer.recipe.pixel_channels)[protocol][-1]
    written = {**patch, "start_channel": channel if channel > 1 else None}
    return {"patch": written}, last.universe, last.start + last.length + 1


def _move_fixture(
    strip: StripPlan, protocol: Protocol, universe: int, channel: int
) -> tuple[Settings, int, int]:
    assert strip.settings.fixture
    fixture = strip.settings.fixture
    change = _universes(fixture.universes, protocol, universe) | {"channel": channel}
    return {"fixture": change}, universe, channel + fixture.mode


def _universes(before: dict[Protocol, int], protocol: Protocol, universe: int) -> dict[str, int]:
    """Return the config settings that move a strip to another sACN or Art-Net universe.

    The other protocol's universe moves too, if the sACN number was equal to the Art-Net one or one higher.
    """
    moved = {protocol: universe}
    other = Protocol.ARTNET if protocol is Protocol.SACN else Protocol.SACN
    if protocol in before and other in before and before[Protocol.SACN] - before[Protocol.ARTNET] in (0, 1):
        in_step = before[other] + universe - before[protocol]
        if in_step >= FIRST[other] and (other is Protocol.SACN or in_step <= artnet.MAX_UNIVERSE):
            moved[other] = in_step
    return {KEYS[each]: number for each, number in moved.items()}
