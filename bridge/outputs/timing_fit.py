"""How well each driver can meet a chip's timing: the waveform that it sends, and any warning or refusal."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

from bridge.chips import waveforms
from bridge.chips.model import Chip, Timing
from bridge.chips.solver import Waveform
from bridge.config.errors import Refusal
from bridge.system.finding import Finding
from bridge.system.host import Board

_LEAST_800_KHZ_PERIOD_NS = 1200


class Grade(Enum):
    IN_SPEC = "in spec"
    USUAL = "the usual 800 kHz"  # outside the datasheet, and known to work
    MARGINAL = "marginal"  # the datasheet can be met, but only past a limit that real strips have shown
    OUT_OF_SPEC = "out of spec"


@dataclass(frozen=True)
class TimingFit:
    """The waveform that one driver, on one board, sends to a one-wire chip, and how well it suits."""

    driver: str
    chip: Chip
    waveform: Waveform
    solve: Callable[[Timing], Waveform]

    @cached_property
    def datasheet_waveform(self) -> Waveform:
        """The best waveform for the LED chip's datasheet timing alone, which is often quicker and smaller.

        A config that this waveform could serve is never refused, as an earlier version accepted such configs.
        """
        assert self.chip.timing
        return self.solve(self.chip.timing)

    @property
    def grade(self) -> Grade:
        if self.waveform.in_spec:
            return Grade.IN_SPEC
        if self.driver == "ws281x" and self.chip.takes_usual_800_khz:
            return Grade.USUAL
        return Grade.MARGINAL if self.datasheet_waveform.in_spec else Grade.OUT_OF_SPEC

    @property
    def fault(self) -> str:
        """A phrase that gives the worst pulse's length, and the length that the chip needs."""
        pulse = self.waveform.worst
        return f"{pulse.name} would be {pulse.ns:.0f} ns and the {self.chip.name} needs {pulse.window}"


def spi_fit(chip: Chip, sources_hz: tuple[int, ...]) -> TimingFit:
    waveform = waveforms.spi(_safe_timing("spi", chip), sources_hz)
    return TimingFit("spi", chip, waveform, lambda timing: waveforms.spi(timing, sources_hz))


def pwm_fit(chip: Chip, board: Board | None) -> TimingFit:
    timing = _safe_timing("ws281x", chip)
    crystal_hz = board.crystal_hz if board else None
    waveform = waveforms.pwm(timing, crystal_hz)
    # If no rate is in spec, use 800 kHz: such a part cannot go quicker, and a slower rate turns it white.
    if not waveform.in_spec and (chip.takes_usual_800_khz or timing.period.low >= _LEAST_800_KHZ_PERIOD_NS):
        waveform = waveforms.usual_pwm(timing, crystal_hz)
    return TimingFit("ws281x", chip, waveform, lambda timing: waveforms.pwm(timing, crystal_hz))


def pio_fit(chip: Chip) -> TimingFit:
    return TimingFit("pio", chip, waveforms.pio(_safe_timing("pio", chip)), waveforms.pio)


def dpi_fit(chip: Chip, crystal_hz: int) -> TimingFit:
    waveform = waveforms.dpi(_safe_timing("dpi", chip), crystal_hz)
    return TimingFit("dpi", chip, waveform, lambda timing: waveforms.dpi(timing, crystal_hz))


def fits(chip: Chip, board: Board | None) -> dict[str, TimingFit]:
    """Return how well each output driver on a Pi model meets an LED chip's timing, by driver name.

    A chip with a clock line has no such timing, and gives no entries.
    """
    if not chip.timing:
        return {}
    found = [spi_fit(chip, board.spi_source_hz if board else ())]
    if not board or board.crystal_hz:
        found.append(pwm_fit(chip, board))
    if board and board.crystal_hz and not chip.inverted:
        found.append(dpi_fit(chip, board.crystal_hz))
    if not board or board.key == "pi5":
        found.append(pio_fit(chip))
    return {fit.driver: fit for fit in found}


def able_drivers(chip: Chip, board: Board | None) -> list[str]:
    """Return the output drivers that can drive an LED chip on a Pi model with no override or warning."""
    if not chip.timing:
        return ["spi"]
    return [name for name, fit in fits(chip, board).items() if fit.grade in (Grade.IN_SPEC, Grade.USUAL)]


def check_fit(fit: TimingFit, board: Board | None, allowed: bool) -> tuple[list[str], list[Finding]]:
    """Return the notes and the hazards to report about how well a waveform meets its chip's timing.

    Raise Refusal if the waveform is out of spec, unless `allowed` is set.
    """
    if fit.grade is Grade.IN_SPEC:
        return [], []
    able = " or ".join(name for name, other in fits(fit.chip, board).items() if other.grade is Grade.IN_SPEC)
    if fit.grade is Grade.USUAL:
        pulse = fit.waveform.worst
        note = (
            f"ws281x sends the usual 800 kHz, which these strips take, though its {pulse.name} of "
            f"{pulse.ns:.0f} ns is not the datasheet's {pulse.window}. driver: spi meets the datasheet"
        )
        return [note], []
    if allowed:
        return [f"the waveform is outside the datasheet: {fit.fault}"], []
    if fit.grade is Grade.MARGINAL:
        cause = f"{fit.driver} has no rate that suits this chip, so it may flicker: {fit.fault}"
        fix = f"use driver: {able}" if able else "use another board"
        return [], [Finding(cause, f"{fix}; or if the strip works, set allow_out_of_spec: true")]
    fix = f"Use driver: {able}, which can" if able else "No other driver on this board can"
    raise Refusal(
        f"{fit.driver} cannot meet this chip's timing: at best, {fit.fault}. {fix}; "
        "or set allow_out_of_spec: true to try anyway",
        "output",
        "driver",
    )


def _safe_timing(driver: str, chip: Chip) -> Timing:
    if not chip.safe_timing:
        raise Refusal(
            f"the {chip.name} needs a clock line, which {driver} lacks. Use driver: spi", "output", "driver"
        )
    return chip.safe_timing
