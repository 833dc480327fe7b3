"""What a fixture's DMX channels mean. Their order never changes: a smaller mode is the start of a larger."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from bridge.config.blocks import BAND
from bridge.config.look_names import EFFECT_NAMES
from bridge.pixels.canvas import Design
from bridge.pixels.effects import turns_per_s

SLOWEST_STROBE_HZ = 1
FASTEST_STROBE_HZ = 20
_STROBES = range(10, 250)
_EFFECTS = [*EFFECT_NAMES, *["solid"] * (256 // BAND - len(EFFECT_NAMES))]


class LevelRange(NamedTuple):
    first: int
    last: int
    meaning: str


class FixtureChannel(NamedTuple):
    name: str
    ranges: tuple[LevelRange, ...]
    fades: bool = True  # False if a desk must snap the channel, as its levels are choices


def _plain(name: str, meaning: str) -> FixtureChannel:
    return FixtureChannel(name, (LevelRange(0, 255, meaning),))


CHANNELS = (
    _plain("Dimmer", "of everything, the pixel map too"),
    *(_plain(name, "of the colour") for name in ("Red", "Green", "Blue", "White")),
    FixtureChannel(
        "Strobe",
        (
            LevelRange(0, _STROBES[0] - 1, "open"),
            LevelRange(_STROBES[0], _STROBES[-1], f"{SLOWEST_STROBE_HZ} to {FASTEST_STROBE_HZ} Hz"),
            LevelRange(_STROBES[-1] + 1, 255, "open"),
        ),
        fades=False,
    ),
    *(_plain(f"Background {name}", "of the second colour") for name in ("red", "green", "blue", "white")),
    FixtureChannel(
        "Effect",
        (
            *(LevelRange(n * BAND, n * BAND + BAND - 1, name) for n, name in enumerate(EFFECT_NAMES)),
            LevelRange(len(EFFECT_NAMES) * BAND, 255, "spare, and solid"),
        ),
        fades=False,
    ),
    FixtureChannel(
        "Speed",
        (
            LevelRange(0, 0, "still"),
            LevelRange(1, 127, "forwards, slow to fast"),
            LevelRange(128, 128, "still"),
            LevelRange(129, 255, "backwards, slow to fast"),
        ),
        fades=False,
    ),
    FixtureChannel("Size", (LevelRange(0, 0, "the effect's own"), LevelRange(1, 255, "small to large"))),
    _plain("Phase", "moves the effect on by up to one turn"),
    _plain("Mix", "from the colours and the effect, to the pixel map"),
)


def trigger_channel(slots: Sequence[str]) -> FixtureChannel:
    """Describe the DMX channel that starts sequences: each range of its values selects one of `slots`."""
    meanings = ["none", *slots]
    ranges = [LevelRange(n * BAND, n * BAND + BAND - 1, meaning) for n, meaning in enumerate(meanings)]
    if ranges[-1].last < 255:
        ranges.append(LevelRange(ranges[-1].last + 1, 255, "spare, and none"))
    return FixtureChannel("Sequence", tuple(ranges), fades=False)


class Cue(NamedTuple):
    """An effect with its speed, phase, strobe and mix, as a fixture's channels or a look ask for it."""

    design: Design
    turns_per_s: float
    phase: float = 0.0
    strobe_hz: float = 0.0
    mix: float | None = None  # None in a mode that has no such channel

    @classmethod
    def of(cls, levels: bytes) -> Self:
        """Decode the DMX channels with which a console sets a built-in effect, its colours and its speed.

        Channels that a smaller fixture mode lacks count as 0, except for Mix, which becomes None.
        """
        full = levels.ljust(len(CHANNELS), b"\0")
        dimmer = full[0]
        strobe = full[5]
        effect, speed, size, phase, mix = full[10:]
        design = Design(_EFFECTS[effect // BAND], full[1:5], full[6:10], size / 255, dimmer / 255)
        strobe_hz = 0.0
        if strobe in _STROBES:
            share = (strobe - _STROBES[0]) / (len(_STROBES) - 1)
            strobe_hz = SLOWEST_STROBE_HZ + share * (FASTEST_STROBE_HZ - SLOWEST_STROBE_HZ)
        rate = turns_per_s(speed / 127 if speed < 128 else (128 - speed) / 127)
        return cls(design, rate, phase / 256, strobe_hz, mix / 255 if len(levels) == len(full) else None)
