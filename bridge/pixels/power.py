"""Estimates the current that frames draw, from the chip's figures, and dims frames to fit a limit."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, reduce
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from bridge.chips.model import Chip
from bridge.pixels.render import COLORS, Renderer
from bridge.system.buffers import split

_LEVELS = np.arange(256.0)


class PowerModel:
    """Estimates a strip's current. Identical strips share one, so their frames are handled together."""

    def __init__(self, renderer: Renderer, channel_ma: Mapping[str, float], chip: Chip) -> None:
        self._renderer = renderer
        self._channel_ma = channel_ma
        self._chip = chip
        self._step_ma = np.array([channel_ma.get(letter, 0) for letter in COLORS]) / renderer.full
        steps = {ma / renderer.full for ma in channel_ma.values()}
        self._same_step_ma = steps.pop() if len(steps) == 1 else None
        self._sum_type = np.uint32 if renderer.wire_bytes * renderer.full < 1 << 32 else np.uint64
        self.stated_idle_ma = chip.idle_ma * renderer.leds
        self.idle_ma = self.stated_idle_ma + chip.measured_idle_ma * renderer.leds

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the model as its constructor's arguments, for sending to another process."""
        return power_model_for, (self._renderer, self._channel_ma, self._chip)

    def current_ma(self, wire: bytes) -> float:
        return self.idle_ma + float(self.light_ma([wire])[0])

    def light_ma(self, wires: Sequence[bytes]) -> NDArray[np.float64]:
        """Return the current in mA that each frame draws on top of the idle current."""
        rows = self._rows(wires)
        if self._chip.in_series:
            rows = reduce(
                np.maximum, (rows[:, n :: len(self._chip.order)] for n in range(len(self._chip.order)))
            )
        if self._same_step_ma is not None:  # whole numbers add up three times as fast
            return np.asarray(np.add.reduce(rows, 1, self._sum_type) * self._same_step_ma)
        # Not a matrix product: that would wake the threads of the BLAS library.
        return np.asarray(np.einsum("ij,j->i", rows, self._slot_step_ma))

    @cached_property
    def typical_ma(self) -> float:
        """The strip's typical current with every LED at full, as in a test pattern, and no power limit."""
        return self.current_ma(self._renderer.solid(b"\xff" * 4))

    @property
    def most_ma(self) -> float:
        """The strip's current with every LED at full, by the datasheet's maximums where it gives them."""
        chip = self._chip
        light_ma = self.typical_ma - self.idle_ma
        if chip.most_channel_ma:
            light_ma *= chip.most_channel_ma / max(chip.channel_ma)
        return light_ma + (chip.most_idle_ma * self._renderer.leds if chip.most_idle_ma else self.idle_ma)

    def scaled(self, wires: Sequence[bytes], scales: NDArray[np.float64]) -> list[bytes]:
        """Return the frames of LED data, each with its levels multiplied by its own factor from `scales`.

        One factor for all of a frame's channels preserves the hue. Levels are rounded down, to stay within
        the power limit.
        """
        dtype = self._renderer.dtype
        factors = scales[:, None]
        if dtype.itemsize > 1:
            return split((self._rows(wires) * factors).astype(dtype).tobytes(), len(wires))
        tables = split((_LEVELS * factors).astype(dtype).tobytes(), len(wires))
        return list(map(bytes.translate, wires, tables))

    def _rows(self, wires: Sequence[bytes]) -> NDArray[np.integer]:
        return np.frombuffer(b"".join(wires), self._renderer.dtype).reshape(len(wires), -1)

    @cached_property
    def _slot_step_ma(self) -> NDArray[np.float64]:
        return np.asarray(self._step_ma[self._renderer.colors])


_MODELS: WeakValueDictionary[Hashable, PowerModel] = WeakValueDictionary()


def power_model_for(renderer: Renderer, channel_ma: Mapping[str, float], chip: Chip) -> PowerModel:
    key = (renderer, chip, *channel_ma.values())
    return _MODELS.get(key) or _MODELS.setdefault(key, PowerModel(renderer, channel_ma, chip))


def room_ma(limit_ma: float, models: Sequence[PowerModel]) -> float:
    """Return the mA of a current limit that is left for light, after what these strips draw when dark.

    If that leaves none, only the idle currents that datasheets state are subtracted. The user is then warned
    of the shortfall, and the strip stays lit.
    """
    room = limit_ma - sum(model.idle_ma for model in models)
    return room if room > 0 else limit_ma - sum(model.stated_idle_ma for model in models)
