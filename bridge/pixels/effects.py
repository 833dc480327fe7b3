"""The effects. Each gives every pixel a *shade*, from 0 to 255, and a palette gives each shade its colour.

An effect is a pure function of its size, the picture's size, and `turns`, the number of cycles that it has
run. It takes a column of such counts and returns a row for each, so that similar looks are drawn in one call.
In a row, 0 stands for the background and 1 for the colour.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bridge.config.look_names import WITH_OWN_COLORS

Fractions = NDArray[np.float32]  # from 0 to 1
Turns = NDArray[np.float64]
# The range of an effect's speed, in cycles a second.
SLOWEST_HZ = 0.02
FASTEST_HZ = 4.0
# NumPy would convert a Python number at each use, which costs as much as the sum on a strip.
_ZERO, _HALF, _ONE, _FULL = (np.array(n, np.float32) for n in (0, 0.5, 1, 255))
_NOISE_POINTS = 256
_NOISE_STEPS = 32
_NOISE_LENGTH = _NOISE_POINTS * _NOISE_STEPS
_FLAME = {0: (0, 0, 0), 70: (140, 4, 0), 140: (255, 50, 0), 210: (255, 140, 0), 255: (255, 220, 90)}


class Picture(NamedTuple):
    width: int
    height: int = 1


def turns_per_s(speed: float) -> float:
    """Convert a speed from -1 to 1 to cycles a second. The scale is exponential, to suit the eye."""
    return math.copysign(SLOWEST_HZ * (FASTEST_HZ / SLOWEST_HZ) ** abs(speed), speed) if speed else 0.0


def shades(effect: str, size: float, turns: Turns, picture: Picture) -> NDArray[np.intp]:
    """Return every pixel's palette index (0 to 255) for an effect, with a row for each item of `turns`.

    `turns` are how many cycles the effect has run. A `size` of 0 means the effect's default.
    """
    shares = EFFECTS[effect](size, turns[:, None], picture)
    found = (shares * _FULL + _HALF).astype(np.intp)
    return found if found.shape[1] == picture.width * picture.height else np.tile(found, picture.height)


def palette(effect: str, color: bytes, background: bytes) -> Fractions:
    """Return an effect's palette of 256 colours, as RGBW levels from 0 to 1."""
    if effect in WITH_OWN_COLORS:
        return _OWN_PALETTES[effect]()
    low, high = (np.frombuffer(each, np.uint8) / np.float32(255) for each in (background, color))
    return np.asarray(low + (high - low) * _places(256, 255)[:, None])


def _solid(size: float, turns: Turns, picture: Picture) -> Fractions:
    return np.ones((len(turns), picture.width), np.float32)


def _gradient(size: float, turns: Turns, picture: Picture) -> Fractions:
    """Draw a gradient from the colour to the background and back again."""
    length = _length(size, picture, max(picture.width - 1, 1))
    behind = _behind(turns, picture, 2 * length)
    return np.asarray(abs(behind + behind - _ONE))


def _chase(size: float, turns: Turns, picture: Picture) -> Fractions:
    length = _length(size, picture, 12)
    return _bar(turns, picture, length, length / 3)


def _comet(size: float, turns: Turns, picture: Picture) -> Fractions:
    """Draw moving comets with fading tails. Each head fades in over one pixel, so that it glides."""
    length = _length(size, picture, min(max(picture.width, 4), 60))
    behind = _behind(turns + 1 / length, picture, length) * length
    tail = np.maximum((1 + 2 / length) - behind * (2 / length), _ZERO)
    return np.asarray(np.minimum(behind, tail * tail))


def _wipe(size: float, turns: Turns, picture: Picture) -> Fractions:
    """Draw a wipe: the colour fills the strip in half a cycle, and then the background does."""
    length = _length(size, picture, picture.width)
    return _bar(turns - 0.5, picture, 2 * length, length)


def _wave(size: float, turns: Turns, picture: Picture) -> Fractions:
    angles = _behind(turns, picture, _length(size, picture, 30)) * (2 * math.pi)
    return np.asarray(_HALF + _HALF * np.cos(angles))


def _sparkle(size: float, turns: Turns, picture: Picture) -> Fractions:
    """Draw pixels that flash at random and die away. `size` is the fraction that flash at each tick.

    Each pixel's ticks are offset by its own amount.
    """
    starts, _ = _sparkle_seeds(picture.width * picture.height)
    ticks = 4 * turns
    own = starts + (ticks % 1).astype(np.float32)
    flashes = np.array([_flashes(len(starts), size, math.floor(each) % 65_536) for each in ticks.flat])
    left = np.where(own < _ONE, flashes[:, 0], flashes[:, 1]) - own
    np.maximum(left, _ZERO, out=left)
    return np.asarray(left * left)


def _rainbow(size: float, turns: Turns, picture: Picture) -> Fractions:
    return _ONE - _behind(turns, picture, _length(size, picture, picture.width))


def _fire(size: float, turns: Turns, picture: Picture) -> Fractions:
    """Draw flames from two streams of smooth noise, one finer and quicker. On a matrix they rise and cool."""
    coarse, fine, warmth = _flames(picture, _length(size, picture, 6))
    moved = turns * 12 * _NOISE_STEPS
    heat = _noise(0.62).take(coarse + (-np.rint(moved) % _NOISE_LENGTH).astype(np.intp))
    heat += _noise(0.372).take(fine + (-np.rint(2.7 * moved) % _NOISE_LENGTH).astype(np.intp))
    heat += warmth
    return _clamped(heat)


EFFECTS: dict[str, Callable[[float, Turns, Picture], Fractions]] = {
    "solid": _solid,
    "gradient": _gradient,
    "chase": _chase,
    "comet": _comet,
    "wipe": _wipe,
    "wave": _wave,
    "sparkle": _sparkle,
    "rainbow": _rainbow,
    "fire": _fire,
}


def _length(size: float, picture: Picture, usual: float) -> float:
    """Convert an effect's size to a length in pixels, from 3 to the picture's width. 0 gives `usual`."""
    return float(3 * (max(picture.width, 3) / 3) ** size) if size else usual


def _behind(turns: Turns, picture: Picture, length: float) -> Fractions:
    """Return how far each column is behind a moving point, as a fraction of `length`.

    The point moves `length` pixels in each cycle, and repeats every `length` pixels.
    """
    behind = (turns % 1).astype(np.float32) - _places(picture.width, length)
    behind -= np.floor(behind)
    return behind


def _bar(turns: Turns, picture: Picture, length: float, lit: float) -> Fractions:
    """Draw a moving bar of `lit` pixels that repeats every `length` pixels.

    The bar starts on the first pixels. A pixel that it partly covers is partly lit.
    """
    behind = _behind(turns + lit / length, picture, length) * length
    return _clamped(np.minimum(behind, lit + 1 - behind))


def _clamped(shares: Fractions) -> Fractions:
    """Clamp an array to between 0 and 1 in place, and return it. This is faster than `clip`."""
    np.maximum(shares, _ZERO, out=shares)
    return np.minimum(shares, _ONE, out=shares)


@lru_cache(maxsize=256)
def _places(width: int, length: float) -> Fractions:
    return (np.arange(width) / length).astype(np.float32)


@lru_cache(maxsize=64)
def _sparkle_seeds(pixels: int) -> tuple[Fractions, NDArray[np.uint32]]:
    """Return each pixel's pseudo-random time offset and hash key for the sparkle effect.

    They are the same on every machine. The keys are odd, so that multiplying by one loses no bits.
    """
    keys = _pseudo_random(pixels)
    return ((keys >> 8 & 0xFFFF) / 65_536).astype(np.float32), keys | np.uint32(1)


@lru_cache(maxsize=256)
def _flashes(pixels: int, size: float, tick: int) -> tuple[Fractions, Fractions]:
    """Return when each pixel's flash ends in the sparkle effect, for this time step (`tick`) and the next.

    The time is in steps from the pixel's own start of this step, and is 0 if the pixel does not flash.
    """
    keys = _sparkle_seeds(pixels)[1]
    most = int((size or 0.12) * 0xFFFF_FFFF)
    now, then = ((keys + np.uint32(n * 0x9E3779B1 % 2**32)) * keys < most for n in (tick, tick + 1))
    return now.astype(np.float32), 2 * then.astype(np.float32)


@lru_cache(maxsize=64)
def _flames(picture: Picture, length: float) -> tuple[NDArray[np.intp], NDArray[np.intp], Fractions]:
    """Return each pixel's indexes into the fire effect's two noise tables, and its added heat."""
    row, column = np.divmod(np.arange(picture.width * picture.height), picture.width)
    if picture.height == 1:
        coarse = column
        fine = -2.3 * column
        warmth = np.full(picture.width, 0.05)
    else:
        up = picture.height - 1 - row
        coarse = up + 1.7 * length * np.sin(column / 1.9) + column
        fine = 2.3 * up + 37 * column
        warmth = 0.35 - 1.05 * up / (picture.height - 1)
    first, second = ((each * _NOISE_STEPS / length).astype(np.intp) for each in (coarse, fine))
    return first % _NOISE_LENGTH, second % _NOISE_LENGTH, warmth.astype(np.float32)


@cache
def _noise(strength: float) -> Fractions:
    """Return a table of smooth, looping noise from 0 to `strength`.

    The loop is stored twice, so that a stream may start anywhere in the first copy.
    """
    points = _pseudo_random(_NOISE_POINTS) / 2**32
    ease = 0.5 - 0.5 * np.cos(np.arange(_NOISE_STEPS) * math.pi / _NOISE_STEPS)
    once = np.ravel(points[:, None] + (np.roll(points, -1) - points)[:, None] * ease)
    return np.tile(once * strength, 2).astype(np.float32)


def _pseudo_random(count: int) -> NDArray[np.uint32]:
    """Return `count` pseudo-random numbers, which are the same with any version of NumPy."""
    keys = np.arange(1, count + 1, dtype=np.uint32)
    for _ in range(3):
        keys *= np.uint32(0x9E3779B1)
        keys ^= keys >> 15
    return keys


@cache
def _hues() -> Fractions:
    colors = np.zeros((256, 4), np.float32)
    hue = np.arange(256)[:, None] / 255 * 6
    colors[:, :3] = np.clip(abs((hue + np.array([0, 4, 2])) % 6 - 3) - 1, 0, 1)
    return colors


@cache
def _flame_colors() -> Fractions:
    colors = np.zeros((256, 4), np.float32)
    for n, levels in enumerate(zip(*_FLAME.values(), strict=True)):
        colors[:, n] = np.interp(np.arange(256), list(_FLAME), levels) / 255
    return colors


_OWN_PALETTES: dict[str, Callable[[], Fractions]] = {"rainbow": _hues, "fire": _flame_colors}
