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
from bridge.control.actions.write_pace import WritePace
from bridge.state.model import State
from bridge.state.store import Pending, Store, StoreError
from bridge.system.access import state_folder
from bridge.system.threads import NoThread, in_thread

log = logging.getLogger(__name__)

RETRY_S = 5.0
Result = TypeVar("Result")
Update = Callable[[State], State]  # it has no side effects, as it may be called several times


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
        """Return the page's messages about an unwritable or damaged store, by the kind of fault."""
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
        """Save a change to the master or a look, now or soon. Call this after setting `state`.

        `WritePace` decides when, and explains `what` and `is_a_step`.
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
        """Update the state and change any file atomically: after a power cut, both are done or neither.

        Raises what `file.make` does. If the store cannot be written, the change is still made, unless
        `must_store` is set; then this raises Declined.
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
        """Loop, writing each waiting change to the store when it is due, and retrying failed writes.

        Return only if the store was never read and now can be, as all that was built from the state is then
        wrong.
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
        """Store the new state before a change takes effect, as pending if a file is to change too."""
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
