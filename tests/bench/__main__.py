"""`make bench`, or for some parts only, `make bench ARGS="cpu latency"`."""

import sys

from tests.bench.cpu import cpu, load, variants
from tests.bench.footprint import footprint, loading
from tests.bench.overload import overload
from tests.bench.timing import fixed_clock, latency, skew
from tests.support.configs import ROOT
from tests.support.netns import isolate

PARTS = {
    part.__name__: part
    for part in (cpu, variants, load, latency, fixed_clock, overload, skew, footprint, loading)
}


def show(name, rows):
    print(f"\n{name}", flush=True)
    for row, figures in rows.items():
        if isinstance(next(iter(figures.values())), dict):
            show(f"{name}: {row}", figures)
        else:
            print(
                f"  {row:18}", *(f"{key}={value:.4g}" for key, value in figures.items()), sep="  ", flush=True
            )


def plot(rows):
    from matplotlib.figure import Figure

    figure = Figure((7, 3.4), layout="constrained")
    axes, universes = figure.subplots(), [int(each) for each in rows]
    for key, label in (("us", "pixelbridge"), ("floor_us", "C floor: read and copy")):
        axes.plot(universes, [row[key] for row in rows.values()], "o-", label=label)
    for count, row in zip(universes, rows.values(), strict=True):
        if row["lost"]:
            axes.annotate(
                f"{row['lost']:.2%} lost", (count, row["us"]), (0, 8), textcoords="offset points", ha="right"
            )
    axes.margins(y=0.15)
    axes.set(xlabel="sACN universes at 40 Hz", ylabel="CPU per packet (µs)", ylim=(0, None), xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(ROOT / "docs/performance.png", dpi=110)


isolate()
for name in sys.argv[1:] or PARTS:
    show(name, results := PARTS[name]())
    if name == "load":
        plot(results)
