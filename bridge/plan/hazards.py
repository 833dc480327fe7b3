"""Finds hazards: what may keep a strip dark or glitching though its config is valid.

A hazard is a note in `check`, a problem in `doctor` and a warning in the log. It never makes the config
invalid, because an earlier release accepted such configs.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from bridge.config.model import Config
from bridge.config.per_color import of_color
from bridge.outputs.base import Output
from bridge.plan.devices import DevicePlan
from bridge.plan.machine_hazards import MachineChecks
from bridge.plan.strips import StripPlan
from bridge.system.finding import Finding


def find_hazards(
    config: Config, devices: Sequence[DevicePlan], machine: MachineChecks
) -> dict[str, list[Finding]]:
    """Return each strip's hazards, which may keep it dark though its config is valid, by the strip's name."""
    outputs = [(strip, device.output) for device in devices for strip in device.strips]
    spare_ma = {supply.name: supply.limit_ma for supply in config.supplies}
    for strip, _ in outputs:
        if supply := strip.settings.power.supply:
            spare_ma[supply] -= strip.power.idle_ma
    return {
        strip.name: [
            *output.hazards,
            *machine.hazards(strip, output),
            *_rate(strip, output),
            *_idle(strip, spare_ma),
            *_overdriven(strip),
        ]
        for strip, output in outputs
    }


def _rate(strip: StripPlan, output: Output) -> Iterator[Finding]:
    fps = strip.settings.clock.fps
    most = output.budget.max_fps
    if fps and fps > most:
        yield Finding(
            f"{fps:g} fps cannot be met at a bit rate that is safe for this chip, so ticks are skipped",
            f"set clock.fps to at most {math.floor(most * 10) / 10:g}, or shorten the strip",
        )


def _idle(strip: StripPlan, spare_ma: Mapping[str, float]) -> Iterator[Finding]:
    limit_ma = strip.settings.power.limit_ma
    supply = strip.settings.power.supply
    fix = "raise limit_ma, and see that the supply can give it"
    if limit_ma and limit_ma <= strip.power.idle_ma:
        yield Finding(f"it draws about {strip.power.idle_ma:.0f} mA when dark, which is over its limit", fix)
    if supply and spare_ma[supply] <= 0:
        yield Finding(f"the strips on '{supply}' draw more than its limit even when dark", fix)


def _overdriven(strip: StripPlan) -> Iterator[Finding]:
    chip = strip.chip
    if not chip.rated_watts:
        return
    set_ma = sum(
        of_color(strip.settings.current_ma, *each) for each in zip(chip.order, chip.channel_ma, strict=True)
    )
    if set_ma > sum(chip.channel_ma):
        watts = set_ma * chip.volts / 1000
        yield Finding(
            f"the {chip.name} is a {chip.rated_watts:g} W part, and at this current_ma a pixel at full "
            f"takes {watts:.2f} W",
            "lower current_ma, or leave it out",
        )
