"""Renders a strip's channels as its pixel bytes. A *slot* here is one colour of one LED on the wire.

Layout, colour order and segments together are one reordering (`Gather`). Brightness, gamma and balance are
one table lookup. Only the settings that combine channels (white, the dimmer, 16 bits) take the slower way
through `exact`. Either way a level is rounded once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from bridge.config.layout import GAP, Layout
from bridge.config.per_color import PerColor, of_color
from bridge.pixels import white
from bridge.pixels.layout import Indexes, console_pixels
from bridge.pixels.patterns import Levels, solid
from bridge.pixels.white import Light
from bridge.system.buffers import split

COLORS = "RGBWC"  # C is the second white LED of a five-channel chip
# What the rows of a test pattern stand for: the strip's pixels along the wire, those and the null pixels
# after them, or the console's pixels.
Rows = Literal["pixels", "to_the_end", "console"]
_CACHED_CHANNELS = 16_384  # more than these, as floats, would not stay in the processor's cache

_BYTE = np.dtype(np.uint8)


class Gather:
    """Reorders channels into wire order, for any number of strips that have the same layout."""

    def __init__(self, index: Indexes, channels: int, pixel_slots: int) -> None:
        """Prepare to reorder a strip's incoming channels into the order that its LEDs take.

        `index` has the channel for each colour of each LED, or the value `channels` for one that stays dark.
        """
        self._channels = channels
        self._pixel_slots = pixel_slots
        self._dark = np.flatnonzero(index == channels)
        self._index = np.where(index == channels, 0, index)
        # With no layout only the colour order differs, and strided copies are three times as quick.
        within = index.reshape(-1, pixel_slots) - np.arange(0, len(index), pixel_slots)[:, None]
        self._in_place = len(index) == channels and not len(self._dark) and bool((within == within[0]).all())
        self._moves = [(slot, channel) for slot, channel in enumerate(within[0].tolist()) if slot != channel]

    def __call__(self, frames: Sequence[bytes]) -> bytearray:
        """Return several strips' incoming channels in the order that their LEDs take, joined end to end."""
        channels = bytearray().join(frames)
        if self._in_place and not self._moves:
            return channels
        given = np.frombuffer(channels, _BYTE)
        if self._in_place:
            slots = channels.copy()
            step = self._pixel_slots
            target = np.frombuffer(slots, _BYTE)
            for slot, channel in self._moves:
                target[slot::step] = given[channel::step]
            return slots
        rows = given.reshape(-1, self._channels).take(self._index, axis=1, mode="clip")  # the quickest mode
        if len(self._dark):
            rows[:, self._dark] = 0
        return bytearray(rows.data)


@dataclass(frozen=True)
class LedRun:
    """The rendering settings of a segment, or of a whole strip that has no segments."""

    pixels: int
    layout: Layout
    order: str
    brightness: float
    gamma: PerColor | None

    @cached_property
    def shows(self) -> Indexes:
        return console_pixels(self.layout, self.pixels)

    @property
    def console_pixels(self) -> int:
        return int(self.shows.max()) + 1

    @property
    def leds(self) -> int:
        return self.layout.null_start + self.pixels + self.layout.null_end


@dataclass(frozen=True)
class Recipe:
    """All the settings that decide a strip's pixel bytes. Strips with equal recipes share a renderer."""

    runs: tuple[LedRun, ...]
    input: str
    input_bits: int
    wire_bits: int
    balance: PerColor | None
    white: Literal["off", "extract", "add"]
    white_kelvin: float | None
    dimmer: bool

    @property
    def pixel_channels(self) -> int:
        return len(self.input) * self.input_bits // 8


class Renderer:
    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.dtype: np.dtype[Any] = np.dtype(">u2" if recipe.wire_bits == 16 else np.uint8)
        self.full = (1 << recipe.wire_bits) - 1
        self.console_pixels = sum(run.console_pixels for run in recipe.runs)
        self.channels = self.console_pixels * recipe.pixel_channels + recipe.dimmer
        self.pixel_slots = len(recipe.runs[0].order)
        self.leds = sum(run.leds for run in recipe.runs)
        self.wire_bytes = self.leds * self.pixel_slots * self.dtype.itemsize
        self._mixes_channels = recipe.white != "off" or recipe.dimmer or recipe.input_bits != 8
        self._tint = white.tint(recipe.white_kelvin)
        self._dimmed: tuple[float, Renderer] | None = None
        self._paint_indexes: dict[Rows, Indexes] = {}

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the renderer as just its settings, for sending to another process."""
        return renderer_for, (self.recipe,)

    def dimmed(self, level: float) -> "Renderer":
        """Return a renderer like this one, with its brightness multiplied by `level`.

        The last result is cached, so that strips go on sharing one renderer.
        """
        if level == 1:
            return self
        if not self._dimmed or self._dimmed[0] != level:
            other = Renderer(self.recipe)
            vars(other).update(vars(self))
            for scaled in ("_look_up", "_lit_gains"):
                vars(other).pop(scaled, None)
            other._gains = self._gains * level
            other._dimmed = None
            if not self._mixes_channels:
                other._layout = self._layout
            self._dimmed = level, other
        return self._dimmed[1]

    def render(self, frames: Sequence[bytes]) -> list[bytes]:
        """Convert the incoming channels of each strip that shares this renderer to the bytes for its LEDs."""
        if not self._mixes_channels:
            return split(self._look_up(self._layout(frames)), len(frames))
        at_once = max(_CACHED_CHANNELS // self.channels, 1)
        batches = (frames[first : first + at_once] for first in range(0, len(frames), at_once))
        return split(b"".join(self.rounded(self.exact(batch)) for batch in batches), len(frames))

    @cached_property
    def _layout(self) -> Gather:
        return Gather(self._gather(self.recipe.input, self.shows), self.channels, self.pixel_slots)

    @cached_property
    def _look_up(self) -> Callable[[bytearray], bytes | bytearray]:
        """The quickest function that applies this renderer's brightness, gamma and colour balance."""
        curves, rows = self._curves
        tables = self.rounded((np.arange(256) / 255) ** curves[:, :1] * curves[:, 1:])
        if tables == bytes(range(256)):
            return lambda slots: slots
        if len(tables) == 256:  # one curve for all, and 8 bits. A bytearray translates twice as fast as bytes
            return lambda slots: slots.translate(tables)
        table = np.frombuffer(tables, self.dtype)
        starts = rows * 256
        return lambda slots: table.take(
            np.frombuffer(slots, np.uint8).reshape(-1, len(starts)) + starts, mode="clip"
        ).tobytes()

    def exact(self, frames: Sequence[bytes]) -> Light:
        """Convert incoming channels to unrounded levels: a row per strip, a column per colour of each LED."""
        recipe = self.recipe
        strips = len(frames)
        channels = np.frombuffer(b"".join(frames), np.uint8).reshape(strips, -1)
        levels = channels[:, : self.channels - recipe.dimmer].view(">u2" if recipe.input_bits == 16 else "u1")
        pixels = levels.reshape(strips, -1, len(recipe.input))
        light = self._linear.take(pixels[..., self._channel_order] + self._linear_starts)
        if recipe.dimmer:
            light *= (channels[:, -1, None, None] / 255) ** self._input_gammas
        if recipe.white != "off":
            extract = recipe.white == "extract"
            light = (
                white.to_rgbw(light, self._tint, extract)
                if len(recipe.input) == 3
                else white.to_rgb(light, self._tint)
            )
        with_dark = np.hstack([light.reshape(strips, -1), np.zeros((strips, 1))])
        return np.asarray(with_dark.take(self._exact_index, axis=1) * self._gains)

    def exact_colors(self, colors: NDArray[np.float32]) -> NDArray[np.float32]:
        """Convert strips' colours, as from `chip_colors`, to an unrounded level per colour of each LED."""
        slots = colors.reshape(len(colors), -1).take(self._color_places, axis=1, mode="clip")
        if (gammas := self._slot_gammas) is not None:
            slots **= gammas
        slots *= self._lit_gains
        return slots

    @cached_property
    def _color_places(self) -> Indexes:
        """For each colour of each LED, its index in a strip's flattened (colour, incoming pixel) array.

        The index for an LED that stays dark is arbitrary, as its level is multiplied by 0.
        """
        return self.colors.astype(np.intp) * self.console_pixels + self.shows.repeat(self.pixel_slots)

    @cached_property
    def _slot_gammas(self) -> NDArray[np.float32] | None:
        return self._gammas.astype(np.float32) if (self._gammas != 1).any() else None

    @cached_property
    def _lit_gains(self) -> NDArray[np.float32]:
        """The output level at full for each colour of each LED, or 0 for an LED that stays dark.

        The levels are raised slightly, so that one that ends in .5 still rounds up.
        """
        is_lit = self.shows.repeat(self.pixel_slots) != GAP
        return np.asarray(self._gains * is_lit * (1 + 3e-7), np.float32)

    def rounded(self, levels: NDArray[Any]) -> bytes:
        return np.asarray(levels + 0.5, self.dtype).tobytes()

    def paint(self, rgbw: Levels, rows: Rows = "pixels", level: float = 1.0) -> bytes:
        """Render a test pattern's rows of RGBW as pixel bytes. `level` multiplies the brightness."""
        if rows not in self._paint_indexes:
            self._paint_indexes[rows] = self._gather("RGBW", self._row_of_each_led(rows))
        levels = np.append(rgbw, 0).take(self._paint_indexes[rows]) / 255
        return self.rounded(levels**self._gammas * self._gains * level)

    def as_console_pixels(self, rgbw: Levels, rows: Rows, level: float) -> NDArray[np.float32]:
        """Convert a test pattern's RGBW values to the strip's pixels as a console would send them, 0 to 1.

        The result has no gamma applied, so `level` is adjusted to dim it as much as it would in `paint`.
        """
        picture = np.zeros((self.console_pixels, 4), np.float32)
        own = self._row_of_each_led(rows)
        is_shown = (self.shows != GAP) & (own != GAP)
        picture[self.shows[is_shown]] = rgbw[own[is_shown]] / 255
        gammas = np.array([of_color(self.recipe.runs[0].gamma, c, 1.0) for c in "RGBW"])
        return np.asarray(picture * level ** (1 / gammas), np.float32)

    def row_count(self, rows: Rows) -> int:
        """Return how many RGBW values a test pattern needs for this strip.

        `rows` chooses one for each incoming pixel, or for each LED, with or without trailing null pixels.
        """
        if rows == "console":
            return self.console_pixels
        pixels = sum(run.pixels for run in self.recipe.runs)
        return pixels + self.recipe.runs[-1].layout.null_end if rows == "to_the_end" else pixels

    def _row_of_each_led(self, rows: Rows) -> Indexes:
        if rows == "console":
            return self.shows
        beyond = np.arange(self.row_count("pixels"), self.row_count(rows))
        return np.concatenate([self.numbers[: self.leds - len(beyond)], beyond])

    def solid(self, rgbw: bytes) -> bytes:
        return self.paint(solid(rgbw, self.row_count("pixels"), 0))

    @cached_property
    def shows(self) -> Indexes:
        """For every LED on the wire, the index of the incoming pixel that it shows, or GAP if none."""
        return self._along_wire(lambda run: run.shows)

    @cached_property
    def numbers(self) -> Indexes:
        """Each LED's index among the strip's pixels, in wire order, or GAP if it only passes data on."""
        return self._along_wire(lambda run: np.arange(run.pixels))

    @cached_property
    def colors(self) -> NDArray[np.uint8]:
        """For each colour channel of each LED, in the order sent, that colour's index in COLORS."""
        return self._per_slot(lambda run, letter: COLORS.index(letter)).astype(np.uint8)

    def _along_wire(self, own: Callable[[LedRun], Indexes]) -> Indexes:
        """Join the pixel indexes of a strip's segments, offsetting each segment's to follow the last's.

        LEDs that only pass data on (null pixels) get the marker GAP.
        """
        parts = []
        first = 0
        for run in self.recipe.runs:
            values = own(run)
            nulls = (run.layout.null_start, run.layout.null_end)
            parts.append(np.pad(np.where(values == GAP, GAP, values + first), nulls, constant_values=GAP))
            first += int(values.max()) + 1
        return np.concatenate(parts)

    def _per_slot(self, value: Callable[[LedRun, str], float]) -> NDArray[Any]:
        return np.concatenate(
            [np.tile([value(run, c) for c in run.order], run.leds) for run in self.recipe.runs]
        )

    def _gather(self, order: str, pixels: Indexes) -> Indexes:
        """Return, for each colour of each LED, the index to read in a flat array of pixels.

        `order` is that array's colour order, and `pixels` says which pixel each LED shows. An index one past
        the end stands for dark.
        """
        within = np.array([order.find(c if c in order else c.replace("C", "W")) for c in COLORS])[self.colors]
        rows = pixels.repeat(self.pixel_slots)
        dark = (int(pixels.max()) + 1) * len(order)
        return np.asarray(np.where((within < 0) | (rows == GAP), dark, rows * len(order) + within))

    @cached_property
    def _gammas(self) -> Light:
        return self._per_slot(lambda run, c: of_color(run.gamma, c, 1.0))

    @cached_property
    def _gains(self) -> Light:
        """The output level of each colour of each LED when its input is at full."""
        return self._per_slot(
            lambda run, c: self.full * run.brightness * of_color(self.recipe.balance, c, 1.0)
        )

    @property
    def _curves(self) -> tuple[Light, Indexes]:
        """The distinct (gamma, level at full) pairs, and which pair each colour of each LED uses."""
        pairs, rows = np.unique(self._gammas + 1j * self._gains, return_inverse=True)  # quicker than by rows
        return np.stack([pairs.real, pairs.imag], axis=1), rows

    @cached_property
    def _channel_order(self) -> list[int]:
        """The indexes that put an incoming pixel's colour channels in the order of COLORS."""
        return [self.recipe.input.index(c) for c in COLORS[: len(self.recipe.input)]]

    @cached_property
    def _input_gammas(self) -> Light:
        """The gamma of each input colour, with a row for each incoming pixel, or one row if all agree."""
        runs = self.recipe.runs
        colors = COLORS[: len(self.recipe.input)]
        rows = np.array([[of_color(run.gamma, c, 1) for c in colors] for run in runs], float)
        return rows[:1] if (rows == rows[0]).all() else rows.repeat([run.console_pixels for run in runs], 0)

    @cached_property
    def _linear(self) -> Light:
        """A table from input level to linear light for each distinct gamma, joined end to end."""
        steps = np.arange(1 << self.recipe.input_bits) / ((1 << self.recipe.input_bits) - 1)
        return np.asarray(steps ** np.unique(self._input_gammas)[:, None]).ravel()

    @cached_property
    def _linear_starts(self) -> Indexes:
        curves = np.searchsorted(np.unique(self._input_gammas), self._input_gammas)
        return np.asarray(curves << self.recipe.input_bits)

    @cached_property
    def _exact_index(self) -> Indexes:
        given = len(self.recipe.input)
        return self._gather(
            COLORS[: given if self.recipe.white == "off" else 4 if given == 3 else 3], self.shows
        )


_RENDERERS: WeakValueDictionary[Recipe, Renderer] = WeakValueDictionary()


def renderer_for(recipe: Recipe) -> Renderer:
    """Return the shared renderer for a set of rendering settings, and create it if there is none.

    It is shared across config reloads too, or each would leave another copy of the same tables in use.
    """
    return _RENDERERS.get(recipe) or _RENDERERS.setdefault(recipe, Renderer(recipe))
