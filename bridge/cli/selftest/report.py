"""Formats the self-test's results: in words, as a block to paste into a bug report, and as JSON."""

from collections.abc import Iterator, Sequence

from bridge import __version__
from bridge.chips.catalogue import find_chip
from bridge.cli.selftest.run import StripResult
from bridge.cli.selftest.verdict import Figures, Verdict
from bridge.system.host import Host

_OLDER_PART = "WS2812B-OLD"


def verdicts(results: Sequence[StripResult]) -> Iterator[str]:
    """Yield the lines that give each strip's verdict and fix, and then advice on what was not measured."""
    for strip, _, outcome, _ in results:
        yield f"{strip.name}: {outcome.verdict}{': ' if outcome.cause else ''}{outcome.cause}"
        if outcome.fix:
            yield f"  fix: {outcome.fix}"
    right = [result for result in results if result.outcome.verdict is Verdict.RIGHT]
    if right:
        yield "The order of the bits and the reset gap between frames are not measured."
        yield "If a strip is right here and stays dark, look first past the pin: at the buffer, the ground,"
        yield "the supply, and which end the data goes to."
    if any(_may_be_too_short(result) for result in right):
        yield f"Or it is the older WS2812B, which needs a longer 1. Try chip: {_OLDER_PART}"


def block(results: Sequence[StripResult], host: Host) -> Iterator[str]:
    """Yield the lines of a Markdown code block with the machine and the measurements, for a bug report."""
    yield "```"
    for key, value in _machine(host).items():
        yield f"{key}: {value or 'not known'}"
    for strip, gpio, outcome, figures in results:
        if gpio is not None:
            what = f"{strip.settings.pixels} {strip.chip.name}"
            yield f"{strip.settings.output.driver} on GPIO {gpio}, {what}: {outcome.verdict}"
            yield from (f"  {line}" for line in (outcome.cause, *_figures(figures)) if line)
    yield "```"


def as_json(results: Sequence[StripResult], host: Host) -> dict[str, object]:
    strips = [
        {
            "name": strip.name,
            "driver": strip.settings.output.driver,
            "chip": strip.chip.name,
            "gpio": gpio,
            "verdict": outcome.verdict,
            "cause": outcome.cause or None,
            "fix": outcome.fix or None,
            "seen_on": figures.pins,
            "pulses_ns": {pulse.name: round(pulse.ns) for pulse in figures.pulses},
            "stall_us": figures.stall_us,
            "transfer_ratio": figures.transfer_stretch,
        }
        for strip, gpio, outcome, figures in results
    ]
    return {**_machine(host), "strips": strips}


def _machine(host: Host) -> dict[str, str | None]:
    return {
        "pixelbridge": __version__,
        "board": host.model(),
        "kernel": host.read("/proc/sys/kernel/osrelease"),
    }


def _figures(figures: Figures) -> Iterator[str]:
    if figures.pins is not None:
        yield f"seen on GPIO {', '.join(map(str, figures.pins))}" if figures.pins else "seen on no pin"
    for pulse in figures.pulses:
        yield f"{pulse.name} {pulse.ns:.0f} ns; the chip takes {pulse.window}"
    if figures.least_stall_us and not figures.stall_us:
        yield f"no stall of {figures.least_stall_us:.0f} us or more"
    if figures.transfer_stretch is not None:
        yield f"a transfer takes {figures.transfer_stretch:.2f} times the planned time"


def _may_be_too_short(result: StripResult) -> bool:
    """True if the strip is a WS2812B whose measured 1 pulse is too short for that chip's older version."""
    older = find_chip(_OLDER_PART)
    assert older and older.timing
    return result.strip.chip.name == "WS2812B" and result.figures.pulses[1].ns < older.timing.t1h.low
