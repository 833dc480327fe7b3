"""Holds the current `State`, decides when to save it, and is the only writer of the store."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import NamedTuple, TypeVar

from bridge.control.actions.caller import Caller
from bridge.control.actions.errors import Declined, Why
from bridge.state.model import State
from bridge.state.store import Pending, Store, StoreError
from bridge.system.access import state_folder
from bridge.system.threads import NoThread, in_thread

log = logging.getLogger(__name__)

RETRY_S = 5.0
Result = TypeVar("Result")
Update = Callable[[State], State]  # it has no side effects, as it may be called several times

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
        """Record that the control `what`, such as a fader, has changed, and when it should be saved to disk.

        A step, such as a blackout, is due at once. A control that is being dragged is due once it stops. A
        person's changes are exempt from the rate limits.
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
        """Mark all changes as saved, and count an early disk write against the rate limits of its causes.

        Call this as any write begins, since every write saves all the changes.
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
        """Return the earliest time at which this control's change may be saved, within the rate limits."""
        wanted_at, is_free = self._waiting[what]
        if is_free:
            return wanted_at
        own = self._full_at.get(what, -math.inf) - (BURST - 1) * REFILL_S
        return max(wanted_at, own, self._shared_full_at - (SHARED_BURST - 1) * REFILL_S)


class FileChange(NamedTuple):
    """The part of a change that replaces or deletes one file, and is its commit point."""

    path: Path
    digest: str  # that the file will have
    make: Callable[[], None]  # it blocks. If it raises, the file is as it was


class Storage:
    def __init__(self) -> None:
        self.state = State()
        self.is_read = False  # until it is, nothing is written, as that would replace what the store holds
        self.failure: str | None = None  # why the store does not have all of `state`
        self._store = Store(state_folder())
        self._pace = WritePace()
        self._writing = asyncio.Lock()
        self._wake_writer = asyncio.Event()

    async def read(self) -> None:
        """Load the state from the store. If that fails, log why and set `failure`."""
        try:
            self.state = await _in_thread(self._store.read)
        except StoreError as error:
            self._note_failure(str(error))
        else:
            self.is_read = True

    @property
    def faults(self) -> dict[str, str]:
        """Return messages for the web page if the saved state is unwritable or damaged, by kind of fault."""
        faults = {}
        if self.failure:
            lost = "A restart would bring back the old master and looks, and no password can be set."
            faults["not_saved"] = f"{self.failure}. {lost}"
        if (name := self.state.damaged_copy) and (self.failure or (state_folder() / name).exists()):
            faults["store_damaged"] = (
                f"The store was damaged, and is kept as {state_folder() / name}. The password, the looks or "
                "the master may be lost. Restore a backup, or check them and save any setting."
            )
        return faults

    async def note_change(self, what: Hashable, is_a_step: bool, caller: Caller) -> None:
        """Save a changed grand master, colour, effect or level to disk, now or soon. Set `state` first.

        `what` identifies the control, and `is_a_step` is false for a slider's drag. `WritePace` decides when.
        """
        now = time.monotonic()
        self._pace.note(what, now, is_a_step, caller.is_a_person)
        if self.failure or self._pace.due_at <= now:
            await self.write()
        self._wake_writer.set()

    async def write(self) -> None:
        """Write the current state to the store. A failure is logged, and `write_when_due` tries again."""
        async with self._writing:
            await self._write()

    async def commit(self, update: Update, file: FileChange | None = None, must_store: bool = False) -> None:
        """Apply `update` to the saved state, and make the change `file`, if given, in one atomic step.

        After a power cut, both are done or neither. Raises what `file.make` does. If the state cannot be
        written to disk, the change is still made, unless `must_store` is set; then this raises Declined.
        """
        async with self._writing:
            old = self.state
            new = update(old)
            try:
                if file or must_store:
                    await self._write_ahead(old, new, file, must_store)
                if file:
                    await in_thread(file.make)
            except Exception:
                await self._write()  # roll back whatever was written ahead
                raise
            await self._write(update(self.state))  # the master or a look may change during any await
            self.state = update(self.state)

    async def write_when_due(self) -> None:
        """Loop, writing each change of state to disk when it is due, and retrying failed writes.

        Return only if the saved state was unreadable at startup and now can be read, as all that was built
        without it is then wrong.
        """
        while True:
            wait_s = RETRY_S if self.failure else self._pace.due_at - time.monotonic()
            try:
                async with asyncio.timeout(None if wait_s == math.inf else wait_s):
                    await self._wake_writer.wait()
                self._wake_writer.clear()
            except TimeoutError:
                if self.is_read:
                    await self.write()
                    continue
                with contextlib.suppress(StoreError):
                    await _in_thread(Store(state_folder()).read)
                    return

    async def _write_ahead(self, old: State, new: State, file: FileChange | None, must_store: bool) -> None:
        """Write the new state to disk before a change takes effect.

        If `file` is to change too, write both states, with the new one marked as depending on that change.
        """
        try:
            if not self.is_read:
                raise StoreError(self.failure)
            if file:
                await _in_thread(lambda: self._store.write(old, Pending(new, file.path, file.digest)))
            else:
                await _in_thread(lambda: self._store.write(new))
        except StoreError as error:
            if must_store:
                raise Declined(Why.DISK, f"nothing has changed, as {error}") from None

    async def _write(self, state: State | None = None) -> None:
        written = state or self.state
        self._pace.note_written(time.monotonic())
        if not self.is_read:
            return
        try:
            await _in_thread(lambda: self._store.write(written))
        except StoreError as error:
            self._note_failure(str(error))
        else:
            self.failure = None

    def _note_failure(self, failure: str) -> None:
        if failure != self.failure:
            log.warning("%s. The lights go on", failure)
        self.failure = failure
        self._wake_writer.set()


async def _in_thread(use_the_store: Callable[[], Result]) -> Result:
    """Run a call to the store in a thread. Raises StoreError if no thread can be started."""
    try:
        return await in_thread(use_the_store)
    except NoThread as error:
        raise StoreError(f"the store cannot be reached, as {error.strerror}. It is tried again") from None
