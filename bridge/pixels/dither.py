"""Temporal dithering: a level between two steps is shown as a mix of both, over 16 writes."""

import numpy as np
from numpy.typing import NDArray

CYCLE = 16
TOP_FPS = 500
SMOOTH_FPS = 400  # the whole cycle then repeats at 25 Hz, and most levels much faster

_THRESHOLDS = np.array([0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15], np.int32)  # evenly spread


class Dither:
    def __init__(self, slots: int, pixel_slots: int) -> None:
        self._phases = np.arange(slots) // pixel_slots * 7  # neighbours do not blink together
        self._sixteenths = np.zeros(slots, np.int32)
        self._count = 0
        self.moving = False  # some level is between steps

    def aim(self, levels: NDArray[np.float64]) -> None:
        """Set the unrounded levels that the following writes should average to."""
        self._sixteenths = (levels * CYCLE + 0.5).astype(np.int32)
        self.moving = bool((self._sixteenths % CYCLE).any())

    def next(self) -> NDArray[np.int32]:
        """Return the next frame's levels, rounded up or down so that over time they average to the target."""
        self._count = (self._count + 1) % CYCLE
        return (self._sixteenths + _THRESHOLDS.take((self._phases + self._count) % CYCLE)) // CYCLE
