"""Decides when changes to the master and the looks are stored."""

import math
from collections.abc import Hashable

REST_S = 1.5
ROUTINE_S = 10.0
# The allowances of early writes: for one look or the master, and for all together. Each regains one write
# every REFILL_S.
BURST = 6
SHARED_BURST = 24
REFILL_S = 30.0


class WritePace:
    """Decides when changes to the master and the looks are stored, to be safe and yet spare the SD card.

    | A change                                                 | Is stored                         |
    |----------------------------------------------------------|-----------------------------------|
    | to something that was at rest, or from dark to lit       | at once                           |
    | to something that is moving, as a slider that is dragged | 1.5 s after that stops            |
    | from a script or MQTT that has used up its allowance     | with the next routine write       |

    While anything is waiting, there is a routine write 10 s after the last one. It costs no allowance.
    """

    def __init__(self) -> None:
        self._written_at = -math.inf
        self._changed_at: dict[Hashable, float] = {}
        self._waiting: dict[Hashable, tuple[float, bool]] = {}  # (time due, uses no allowance)
        self._full_at: dict[Hashable, float] = {}  # when each allowance will be whole again
        self._shared_full_at = -math.inf

    def note(self, what: Hashable, now: float, is_a_step: bool, is_by_a_person: bool) -> None:
        """Record that the control `what` has changed and needs saving.

        A step, such as a blackout, is due at once. A control that is being dragged is due once it stops. A
        person's changes use no allowance.
        """
        is_moving = not is_a_step and now - self._changed_at.get(what, -math.inf) < REST_S
        self._changed_at[what] = now
        self._waiting[what] = (now + REST_S if is_moving else now, is_by_a_person)

    @property
    def due_at(self) -> float:
        """Return the time at which the next write is due, or infinity if no change is waiting."""
        if not self._waiting:
            return math.inf
        return min(self._written_at + ROUTINE_S, *map(self._earliest, self._waiting))

    def note_written(self, now: float) -> None:
        """Clear all waiting changes, and charge the allowances of those that caused an early write.

        Call this as any write begins, since every write saves them all.
        """
        is_early = now < self._written_at + ROUTINE_S
        paying = [
            what for what, (_, free) in self._waiting.items() if not free and self._earliest(what) <= now
        ]
        if is_early and paying:
            self._full_at |= {what: max(self._full_at.get(what, now), now) + REFILL_S for what in paying}
            self._shared_full_at = max(self._shared_full_at, now) + REFILL_S
        self._written_at = now
        self._waiting = {}
        self._changed_at = {what: at for what, at in self._changed_at.items() if now - at < REST_S}
        self._full_at = {what: at for what, at in self._full_at.items() if at > now}

    def _earliest(self, what: Hashable) -> float:
        """Return the earliest time at which a waiting change may be written, given the allowances."""
        wanted_at, is_free = self._waiting[what]
        if is_free:
            return wanted_at
        own = self._full_at.get(what, -math.inf) - (BURST - 1) * REFILL_S
        return max(wanted_at, own, self._shared_full_at - (SHARED_BURST - 1) * REFILL_S)
