"""Tests every device of a plan, one after another."""

from typing import NamedTuple

from bridge.cli.selftest.measurement import StripMeasurement, data_pin, measure
from bridge.cli.selftest.sampler import CannotSample, Sampler, level_register
from bridge.cli.selftest.verdict import Figures, Judgement, Verdict, judge
from bridge.outputs.base import OutputError
from bridge.plan.devices import DevicePlan
from bridge.plan.machine_hazards import strip_buses
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.system.boot import Boot
from bridge.system.host import Host
from bridge.system.pins import peripherals


class StripResult(NamedTuple):
    strip: StripPlan
    gpio: int | None  # None: its signal is not made on the header
    outcome: Judgement
    figures: Figures


def devices_on_pins(plan: Plan) -> list[DevicePlan]:
    return [device for device in plan.devices if data_pin(device.strips[0], plan.board) is not None]


def run(plan: Plan, host: Host) -> list[StripResult]:
    """Measure each strip's signal on its GPIO pin, and return a verdict for each, in the config's order."""
    try:
        sample = Sampler(level_register(host)).capture
        blind = ""
    except CannotSample as error:
        sample = None
        blind = str(error)
    measured: list[StripMeasurement] = []
    judged: dict[str, tuple[Judgement, Figures]] = {}
    for device in devices_on_pins(plan):
        try:
            measured += measure(device, plan.board, sample)
        except OutputError as error:
            failed = Judgement(Verdict.NOT_MEASURED, f"the driver does not run: {error}")
            judged |= {strip.name: (failed, Figures()) for strip in device.strips}
    sees_pins = any(shares for each in measured for shares in each.dark.shares)
    floating = _spi_inputs(plan, host)
    for each in measured:
        outcome, figures = judge(each, sees_pins, floating)
        if blind and outcome.verdict is Verdict.NOT_MEASURED:
            outcome = Judgement(Verdict.NOT_MEASURED, blind)
        judged[each.strip.name] = outcome, figures
    elsewhere = Judgement(Verdict.NOT_MEASURED, "its signal is not made on this board's header"), Figures()
    return [StripResult(s, data_pin(s, plan.board), *judged.get(s.name, elsewhere)) for s in plan.strips]


def _spi_inputs(plan: Plan, host: Host) -> set[int]:
    """Return the MISO pin of each enabled SPI bus. These float: undriven, and on a Pi 5 with no pull."""
    used = [*strip_buses(plan.strips, plan.board), *peripherals(host, Boot(host))]
    return {next(iter(each.pins)) for each in used if each.name.startswith("SPI") and each.pins}
