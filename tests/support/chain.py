"""A chain of one-wire chips that measures every pulse. It shares no code or data with `bridge`."""

import itertools
import math
from typing import NamedTuple

INF = math.inf


class Sheet(NamedTuple):
    t0h: tuple
    t1h: tuple
    t0l: tuple
    t1l: tuple
    reset_us: float
    order: str
    period: float = 0  # the least


SHEETS = {
    "TX1812ZM": Sheet((250, 350), (550, 650), (550, 650), (250, 350), 80, "GRB", 1e6 / 1100),
    "TX1818A": Sheet((250, 350), (850, 950), (850, 950), (250, 350), 80, "GRB"),
    "TX1812CLL": Sheet((250, 350), (850, 950), (850, 950), (250, 350), 80, "GRBW", 1e6 / 1100),
    "MT-L5050GRBW": Sheet((200, 400), (650, 1000), (800, 20000), (200, 20000), 200.001, "GRBW", 1200),
}


def levels_of(data):
    """The line's level at each tick, as a string, for bytes sent highest bit first."""
    return "".join(f"{byte:08b}" for byte in data)


def measure(levels, tick_ns, sheet):
    """The bits of one frame, and the idle time before and after it in µs. Fails on any bad pulse."""
    runs = [(level, len(list(run)) * tick_ns) for level, run in itertools.groupby(levels)]
    lead = runs.pop(0)[1] if runs[0][0] == "0" else 0
    assert runs[-1][0] == "0", "the line is left active"
    bits = ""
    for n in range(0, len(runs), 2):
        high, low = round(runs[n][1], 3), round(runs[n + 1][1], 3)
        zero, one = (window[0] <= high <= window[1] for window in (sheet.t0h, sheet.t1h))
        assert zero != one, f"bit {n // 2}: a pulse of {high} ns is neither 0 nor 1"
        least, most = sheet.t1l if one else sheet.t0l
        assert low >= least, f"bit {n // 2}: a gap of {low} ns is too short"
        assert high + low >= sheet.period - 0.002, f"bit {n // 2}: a period of {high + low} ns is too short"
        if n + 2 < len(runs):
            assert low <= min(most, sheet.reset_us * 500), f"bit {n // 2}: a gap of {low} ns is too long"
        bits += "01"[one]
    return bits, lead / 1000, runs[-1][1] / 1000


def as_bytes(bits):
    assert len(bits) % 8 == 0
    return int(bits, 2).to_bytes(len(bits) // 8)


def latched(levels, tick_ns, sheet):
    """What the chain shows after a transfer that starts and ends with its own reset gaps."""
    bits, lead_us, tail_us = measure(levels, tick_ns, sheet)
    assert min(lead_us, tail_us) >= sheet.reset_us
    return as_bytes(bits)
