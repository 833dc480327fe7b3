"""The waveform that each kind of hardware can make for a chip, with the clock its divider really gives."""

import math
from dataclasses import replace
from functools import cache

from bridge.chips.model import PulseWindow, Timing
from bridge.chips.solver import ROOM_NS, ClockRate, Waveform, solve
from bridge.system.host import BOARDS

_SYMBOL_NS = range(100, 1001)
_SPI_TIERS = ((3, 4), (5, 6), (7, 8))
_MOST_DPI_HZ = 27_000_000  # a Pi 4's divider has been seen to fail under 2
MOST_DPI_SYMBOLS = 32
# A bag of WS2812B does not say whether it has the V5 part or the older one, which needs a 1 of 650 ns. The
# PIO's steps are fine enough to suit both at the same rate.
_OLDER_PARTS_TOO = {PulseWindow(580, 1000): PulseWindow(640, 1000)}
_PI_CRYSTAL_HZ = tuple(sorted({board.crystal_hz for board in BOARDS.values() if board.crystal_hz}))


def spi_clock_hz(request_hz: int, source_hz: int) -> float:
    """Return the SPI clock that a request really gives. The divider is even, and is rounded up."""
    return source_hz / (2 * math.ceil(source_hz / request_hz / 2))


@cache
def spi(timing: Timing, sources_hz: tuple[int, ...]) -> Waveform:
    """Return the best SPI waveform for a chip's timing, at all of these possible source clocks.

    If no source is known, the clock is assumed to be as requested.
    """
    if sources_hz:
        requests = {math.ceil(hz / d) for hz in sources_hz for d in _dividers(hz) if d % 2 == 0}
        return solve(
            timing, [ClockRate(r, _spi_symbols(r, sources_hz)) for r in sorted(requests)], _SPI_TIERS
        )
    return solve(timing, [ClockRate(10**9 // ns, (1e9 / (10**9 // ns),)) for ns in _SYMBOL_NS], _SPI_TIERS)


@cache
def pwm(timing: Timing, crystal_hz: int | None) -> Waveform:
    """Return the best rpi-ws281x waveform for a chip's timing. It always sends a 0 as 100 and a 1 as 110.

    If the board's crystal is not known, the waveform must suit every Pi's.
    """
    crystals = (crystal_hz,) if crystal_hz else _PI_CRYSTAL_HZ
    requests = sorted({hz // (3 * d) for hz in crystals for d in _dividers(hz)})
    return solve(timing, [_pwm_rate(request, crystals) for request in requests], [[3]])


def usual_pwm(timing: Timing, crystal_hz: int | None) -> Waveform:
    """Return the waveform that the rpi-ws281x library really sends when it is asked for 800 kHz.

    On a Pi 4 that is 818 kHz. The next rate down would stretch a 0 bit's pulse to 426 ns.
    """
    return Waveform(timing, _pwm_rate(800_000, (crystal_hz,) if crystal_hz else _PI_CRYSTAL_HZ), 3, 1, 2)


@cache
def pio(timing: Timing) -> Waveform:
    """Return the best waveform that a Pi 5's PIO can send for a chip's timing.

    The clock is 200 MHz over a whole divider, as a fraction would jitter. The PIO program spends two cycles
    of each low time on fetching data.
    """
    rates = [ClockRate(divider, (divider * 5.0,)) for divider in range(5, 61)]
    aimed_at = replace(timing, t1h=_OLDER_PARTS_TOO.get(timing.t1h, timing.t1h))
    return replace(solve(aimed_at, rates, [range(12, 25)], least_low=3), timing=timing)


@cache
def dpi(timing: Timing, crystal_hz: int) -> Waveform:
    """Return the waveform that the Pi's display output (DPI) should send for an LED chip's timing.

    The clock is the crystal's over a whole divider, as a fraction would jitter and no PLL reaches so low. It
    must be whole kHz, the unit of a display mode. A display line's last bit ends in a low pixel and then the
    blanking. Pixels cost drawing time, so this takes the fewest per bit that leave a margin on the high
    times.
    """
    clocks = [crystal_hz // divider for divider in range(1, 16) if crystal_hz % (1000 * divider) == 0]
    rates = [ClockRate(hz, (1e9 / hz,)) for hz in clocks if hz <= _MOST_DPI_HZ]
    counts = range(4, MOST_DPI_SYMBOLS + 1)
    for symbols in counts:
        waveform = solve(timing, rates, [[symbols]], least_low=2)
        highs = [pulse for pulse in waveform.pulses() if pulse.name in ("T0H", "T1H")]
        if waveform.in_spec and all(pulse.margin_ns >= ROOM_NS for pulse in highs):
            return waveform
    return solve(timing, rates, [counts], least_low=2)


def _pwm_rate(request_hz: int, crystals_hz: tuple[int, ...]) -> ClockRate:
    """Return the symbol lengths that rpi-ws281x gives for a bit rate. It rounds its divider down."""
    return ClockRate(request_hz, tuple(1e9 * (hz // (3 * request_hz)) / hz for hz in crystals_hz))


def _spi_symbols(request_hz: int, sources_hz: tuple[int, ...]) -> tuple[float, ...]:
    return tuple(round(1e9 / spi_clock_hz(request_hz, hz), 6) for hz in sources_hz)


def _dividers(source_hz: int) -> range:
    return range(max(2, source_hz * _SYMBOL_NS.start // 10**9), source_hz * _SYMBOL_NS.stop // 10**9 + 2)
