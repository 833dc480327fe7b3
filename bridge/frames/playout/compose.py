"""Works out the pixel bytes of all the strips that are due, in one pass."""

from collections import defaultdict
from collections.abc import Sequence

from bridge.frames.playout.limiter import limit
from bridge.frames.playout.strip import Strip
from bridge.messages import FrameDrop
from bridge.pixels.render import Renderer

RELIMIT_S = 0.06  # longer than between a console's frames, so that these writes do not delay those


def compose(strips: Sequence[Strip], now: float) -> None:
    """Empties each strip's slot, and sets its `wire`. Its `written` or `drop` must follow."""
    alike: dict[Renderer, list[Strip]] = defaultdict(list)
    for strip in strips:
        if strip.slot is not None:
            alike[strip.painter.renderer].append(strip)
    for renderer, group in alike.items():
        wires = renderer.render([strip.slot or b"" for strip in group])
        for strip, wire in zip(group, wires, strict=True):
            strip.take(wire)
    limited = []
    for strip in strips:
        painter = strip.painter
        strip.wire, strip.step_s = painter.at(now), painter.step_s
        if painter.override:
            strip.drop(FrameDrop.TEST_PATTERN)
        if strip.limiter:
            limited.append(strip)
    if limited:
        _limit(limited, now)


def _limit(strips: Sequence[Strip], now: float) -> None:
    limiters = [strip.limiter for strip in strips if strip.limiter]
    wires = limit(limiters, [strip.wire for strip in strips], now)
    for strip, limiter, wire in zip(strips, limiters, wires, strict=True):
        strip.wire = wire
        if not limiter.settled:
            strip.step_s = min(strip.step_s, RELIMIT_S)
