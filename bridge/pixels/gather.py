"""Moves channels to their places on the wire, for any number of strips that have the same layout."""

from collections.abc import Sequence

import numpy as np

from bridge.pixels.layout import Indexes

_BYTE = np.dtype(np.uint8)


class Gather:
    """Reorders channels into wire order, for any number of strips that have the same layout."""

    def __init__(self, index: Indexes, channels: int, pixel_slots: int) -> None:
        """Prepare the reordering. `index` has the channel for each slot, or `channels` for a dark slot."""
        self._channels = channels
        self._pixel_slots = pixel_slots
        self._dark = np.flatnonzero(index == channels)
        self._index = np.where(index == channels, 0, index)
        # With no layout only the colour order differs, and strided copies are three times as quick.
        within = index.reshape(-1, pixel_slots) - np.arange(0, len(index), pixel_slots)[:, None]
        self._in_place = len(index) == channels and not len(self._dark) and bool((within == within[0]).all())
        self._moves = [(slot, channel) for slot, channel in enumerate(within[0].tolist()) if slot != channel]

    def __call__(self, frames: Sequence[bytes]) -> bytearray:
        """Return these strips' channels in wire order, joined end to end."""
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
