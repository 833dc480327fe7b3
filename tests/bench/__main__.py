"""`make bench`, or for some parts or rows only, `make bench ARGS="latency speed:pio,pio_loss"`."""

import sys

from tests.bench.bytecodes import bytecodes
from tests.bench.capacity import capacity
from tests.bench.effects import effects, zones
from tests.bench.footprint import footprint, loading
from tests.bench.overload import overload
from tests.bench.playback import playback
from tests.bench.speed import speed
from tests.bench.timing import fixed_clock, latency, skew
from tests.bench.turns import turns
from tests.support.netns import isolate

PARTS = {
    part.__name__: part
    for part in (
        speed,
        bytecodes,
        turns,
        capacity,
        latency,
        fixed_clock,
        overload,
        playback,
        effects,
        zones,
        skew,
        footprint,
        loading,
    )
}


def show(rows):
    for row, figures in rows.items() if isinstance(rows, dict) else rows:
        cells = (
            f"{key}={value if isinstance(value, str) else f'{value:.4g}'}" for key, value in figures.items()
        )
        print(f"  {row:18}", *cells, sep="  ", flush=True)


isolate()
for argument in sys.argv[1:] or PARTS:
    name, _, chosen = argument.partition(":")
    print(f"\n{name}", flush=True)
    show(PARTS[name](*filter(None, chosen.split(","))))
