"""Foresees the rest of a burst of packets from the burst before.

Waking for each packet costs more than all the work on it. So while more are sure to come, the pump sleeps,
and wakes in time to have caught up when the last one does.
"""

import math

APART_S = 0.002  # packets further apart than this are in different bursts
DENSE_S = 0.0002  # for packets further apart than this, waking for each costs little
ENDLESS_S = 0.02  # a dense burst that lasts longer is taken for a continuous stream
ENDLESS_NAP_S = 0.001
LAST_NAP_S = 0.0003  # a sleep shorter than this is not worth ending early


class BurstPredictor:
    """Predicts the rest of a burst of packets from the size and spacing of the previous burst."""

    def __init__(self) -> None:
        self._first_at = self._last_at = -math.inf
        self._packets = 0
        self._work_s = 0.0
        # The previous burst's size, and its spacing and work for each packet.
        self._usual_packets = 0
        self._usual_spacing_s = 0.0
        self._usual_work_s = 0.0

    def note(self, first_at: float, last_at: float, packets: int, work_s: float) -> None:
        """Record a batch of packets: when the first and last arrived, and how long they took to handle."""
        if first_at - self._last_at > APART_S:
            if self._packets:
                self._usual_packets = self._packets
                self._usual_spacing_s = self._spacing_s
                self._usual_work_s = self._work_s / self._packets
            self._first_at = first_at
            self._packets = 0
            self._work_s = 0.0
        self._last_at = last_at
        self._packets += packets
        self._work_s += work_s

    def read_again_at(self) -> float | None:
        """Return when to read the sockets again, or None if no more packets are worth sleeping for."""
        rest = self._usual_packets - self._packets
        if rest <= 0:
            endless = self._last_at - self._first_at > ENDLESS_S and self._spacing_s < DENSE_S
            return self._last_at + ENDLESS_NAP_S if endless else None
        if self._usual_spacing_s >= DENSE_S:
            return None
        rest_s = rest * self._usual_spacing_s
        return self._last_at + (rest_s if rest_s < LAST_NAP_S else rest_s - rest * self._usual_work_s)

    @property
    def _spacing_s(self) -> float:
        """Return the mean time between the packets of the current burst."""
        return (self._last_at - self._first_at) / max(self._packets - 1, 1)
