"""Makes every change to the config, the sequences and the passwords, one at a time and atomically.

A change first checks and opens all that it needs. Then comes its one commit point, in `Storage.commit`. Only
then is it sent to the frame process. If this process dies in between, the state's serial number is ahead of
the one that the frame process holds, and `resume` finishes the change.
"""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import replace

from bridge import messages as m
from bridge.config import file as config_file
from bridge.config.errors import ConfigError
from bridge.config.load import LoadedConfig, load_text
from bridge.config.model import Config
from bridge.config.references import Renames, find_renames
from bridge.control.actions.caller import Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient
from bridge.control.actions.light_sync import LightSync
from bridge.control.actions.storage import FileChange, Storage, Update
from bridge.control.backup import swap
from bridge.network.sockets import ListenError
from bridge.plan.rig import Plan, make_plan
from bridge.state import updates
from bridge.state.model import BUILT_IN, LastRun, State
from bridge.state.store import digest_of
from bridge.system.text import printable
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

CHANGED = "the config has changed since you loaded it. Load it again, and redo your edit"
REFUSALS = (ConfigError, ListenError, config_file.SaveError, Declined)


class Changes:
    def __init__(
        self, frames: FrameClient, storage: Storage, lights: LightSync, config: RunningConfig
    ) -> None:
        self._frames = frames
        self._storage = storage
        self._lights = lights
        self._config = config
        self._lock = asyncio.Lock()
        self._restore_failure: str | None = None
        self.path = printable(str(config.path.absolute())) if config.path else BUILT_IN

    @property
    def faults(self) -> dict[str, str]:
        return {"restore_unfinished": self._restore_failure} if self._restore_failure else {}

    @property
    def is_under_way(self) -> bool:
        return self._lock.locked()

    @contextlib.asynccontextmanager
    async def exclusive(self) -> AsyncIterator[None]:
        """Hold the lock that lets one change to the config, sequences or passwords run at a time.

        Raises Declined while a backup's restore is half done and cannot be finished.
        """
        async with self._lock:
            await self._finish_restore()
            if self._restore_failure:
                raise Declined(Why.DISK, self._restore_failure)
            yield

    async def apply(
        self,
        plan: Plan,
        renames: Renames,
        update: Update,
        save_over: config_file.OnDisk | None,
        may_be_down: bool,
        must_store: bool = False,
    ) -> None:
        """Switch to the config in `plan`, and atomically save it along with `update` to the saved state.

        The config is written to the file `save_over`, if given. Call this inside `exclusive`. Raises one of
        the errors in REFUSALS.
        """
        loaded = plan.loaded
        kept = self._config.kept
        file = _config_file_change(save_over, loaded.text, kept.text) if save_over else None

        async def commit() -> None:
            await self._commit(
                lambda state: updates.running(update(state), loaded, self.path), file, must_store
            )

        new = kept._replace(text=loaded.text, is_trying_out=False, applied=kept.applied + 1, refusal=None)
        await self._config.switch(plan, new, may_be_down, renames, commit)
        log.info("the config is reloaded (%d)", new.applied)
        await self._send_committed_state()

    async def record(
        self, summary: str, caller: Caller, sequence: str | None, file: FileChange | None = None
    ) -> None:
        """Add an entry to the history of changes, atomically with any change to a sequence or music `file`.

        The process that drives the strips is told that `sequence` has changed. Call this inside `exclusive`.
        """
        at = time.time()
        await self._commit(lambda state: updates.recorded(state, at, caller.origin, summary), file)
        if sequence:
            await self._frames.ask(m.SequenceChanged(sequence))
        await self._send_committed_state()

    async def store(self, update: Update) -> None:
        """Update only the state saved on disk. Call this inside `exclusive`. Raises Declined."""
        await self._commit(update, None, must_store=True)
        self._config.announce_change()
        await self._send_committed_state()

    async def try_out(self, change: Callable[[Config], Config] | None) -> None:
        """Run a temporary, unsaved variant of the config. With None, go back to the saved config."""
        config = self._config
        async with self._lock:
            if not change:
                if config.kept.is_trying_out:
                    await config.switch(config.settled, config.kept._replace(is_trying_out=False), True)
                return
            loaded = replace(config.settled.loaded, config=change(config.settled.config))
            if loaded.config != config.plan.config:
                plan = await in_thread(lambda: make_plan(loaded))
                await config.switch(plan, config.kept._replace(is_trying_out=True), False)

    async def resume(self, edit_from: Callable[[LoadedConfig], Update]) -> LoadedConfig | None:
        """Reconcile the state saved on disk with the process that drives the strips, as this process starts.

        If the running config is an edit of the one in the saved state, apply the update that `edit_from`
        gives for the older config, and return that config. Otherwise return None.
        """
        storage = self._storage
        kept = self._config.kept
        last = self._storage.state.last_run
        is_first = kept.serial is None and storage.is_read
        is_unsaved_past = is_first and not self._config.path  # changes to the built-in config are gone
        if last and (last.path != self.path or is_unsaved_past):
            last = None
        is_ahead = last is not None and not is_first and storage.state.serial > (kept.serial or 0)
        if last and is_ahead:
            await self._finish_change(last.text)
        state = replace(storage.state, serial=max(storage.state.serial, kept.serial or 0))
        if not last:
            state = replace(state, history=())
        before = await in_thread(lambda: self._load_if_different(last))
        if before:
            state = edit_from(before)(state)
        if is_first:
            state = state.at(time.time())
        elif not is_ahead:
            lights = self._lights
            state = replace(
                state, master=lights.master, looks=dict(lights.looks), dimmings=dict(lights.dimmings)
            )
        await self._adopt(state)
        return before

    def _load_if_different(self, last: LastRun | None) -> LoadedConfig | None:
        """Parse the config that ran before this process started, or return None if unchanged or invalid."""
        with contextlib.suppress(ConfigError):
            if last and last.text != self._config.kept.text:
                return load_text(last.text, self._config.kept.file)
        return None

    async def _adopt(self, state: State) -> None:
        """Save `state` to disk with the running config in it, and finish or clean up a backup's restore."""
        storage = self._storage
        loaded = self._config.settled.loaded
        last = state.last_run
        storage.state = updates.running(state, loaded, self.path)
        if last and self._config.kept.refusal:
            storage.state = replace(storage.state, last_run=replace(last, text=loaded.text, path=self.path))
        await storage.write()
        await self._send_committed_state()
        if not (storage.failure or storage.state.restoring_from):
            await in_thread(swap.clear_away)

    async def _finish_change(self, text: str) -> None:
        """Switch to a config that this process's predecessor saved, but died before putting into effect."""
        config = self._config
        if text != config.kept.text and (not config.path or text == await config.text()):
            try:
                plan = await in_thread(lambda: make_plan(load_text(text, config.kept.file)))
                renames = find_renames(config.settled.config, plan.config)
                kept = config.kept._replace(text=text, is_trying_out=False, refusal=None)
                await config.switch(plan, kept, True, renames)
            except REFUSALS as error:
                log.error("the config that was being saved cannot be run: %s", error)
        await self._frames.ask(m.SequenceChanged(None))

    async def _commit(self, update: Update, file: FileChange | None, must_store: bool = False) -> None:
        """Atomically save an update to the state and any file change, and raise the state's serial by one."""

        def counted(state: State) -> State:
            return replace(update(state), serial=state.serial + 1)

        await self._storage.commit(counted, file, must_store)

    async def _send_committed_state(self) -> None:
        """Finish a saved change by sending the new state to the process that drives the strips.

        The state's serial number is sent last, as it marks the change as finished.
        """
        await self._lights.send()
        await self._finish_restore()
        if self._storage.is_read:
            await self._config.keep(self._config.kept._replace(serial=self._storage.state.serial))

    async def _finish_restore(self) -> None:
        """Move a restored backup's sequences into place, if that has yet to be done."""
        if not (source := self._storage.state.restoring_from):
            return
        try:
            if await in_thread(lambda: swap.finish(source)):
                await self._frames.ask(m.Play(None))
                await self._frames.ask(m.SequenceChanged(None))
            await self._storage.commit(lambda state: replace(state, restoring_from=None), must_store=True)
        except (OSError, Declined) as error:
            failure = f"The restore is not finished: {error}. Check the disk. It is tried again."
            if failure != self._restore_failure:
                log.error("%s", failure)
            self._restore_failure = failure
        else:
            self._restore_failure = None
            log.info("a backup is restored. What it replaced is in the state folder, under %s", swap.KEPT)


def _config_file_change(file: config_file.OnDisk, text: str, running_text: str) -> FileChange:
    """Return a FileChange that saves `text` as the config. Raises SaveError if the file is read-only."""

    def save() -> None:
        try:
            config_file.save(file, text, running_text)
        except config_file.FileChanged:
            raise Declined(Why.STALE, CHANGED) from None

    config_file.check_writable(file.path)
    data = text.encode()
    return FileChange(file.path, digest_of(data, len(data)), save)
