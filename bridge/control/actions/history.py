"""Lists the last changes, and undoes them one at a time, from the newest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bridge.config.file import OnDisk
from bridge.config.load import load_text
from bridge.config.references import find_renames
from bridge.control.actions.backups import BackupActions
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import ConfigEditor
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.storage import Storage
from bridge.control.backup import swap
from bridge.plan.rig import make_plan
from bridge.state import updates
from bridge.state.model import HistoryEntry, State, UndoData
from bridge.system.threads import in_thread


class History:
    def __init__(
        self,
        storage: Storage,
        config: RunningConfig,
        changes: Changes,
        editing: ConfigEditor,
        backups: BackupActions,
    ) -> None:
        self._storage = storage
        self._config = config
        self._changes = changes
        self._editing = editing
        self._backups = backups

    async def describe(self) -> list[dict[str, Any]]:
        """Return the history as JSON, newest first. `is_next` marks the change that can be undone now."""
        obstacles = await self._obstacles()
        next_one = _next(obstacles)
        return [
            {
                "number": change.number,
                "at": change.at,
                "origin": change.origin,
                "summary": change.summary,
                "undone": change.is_undone,
                "cannot_undo": obstacle,
                "is_next": change is next_one,
            }
            for change, obstacle in obstacles
        ]

    async def undo(self, number: int | None) -> HistoryEntry:
        """Undo the config edit or backup restore with this number, and return its history entry.

        It must be the next to undo. With no number, undo the newest change that is not yet undone, and never
        an older one. Raises one of the errors in REFUSALS if it cannot.
        """
        async with self._changes.exclusive(), self._editing.counting_refusals():
            obstacles = await self._obstacles()
            change = _chosen(obstacles, number)
            file = await self._config.on_disk()
            if file and file.data is not None and file.text != self._config.kept.text:
                raise Declined(
                    Why.STALE, "the file has been edited by hand, and an undo would lose that. Reload first"
                )
            if change.before:
                await self._go_back(change.number, change.before, file)
            else:
                await self._backups.undo_restore(change.number)
            return change

    async def _obstacles(self) -> list[tuple[HistoryEntry, str | None]]:
        return list(_obstacles(self._storage.state, await in_thread(swap.has_replaced)))

    async def _go_back(self, number: int, before: UndoData, file: OnDisk | None) -> None:
        """Restore the config and state from before a config edit, and mark that edit as undone."""
        present = self._config.settled.config
        plan = await in_thread(lambda: make_plan(load_text(before.text, self._config.kept.file)))
        renames = dict(find_renames(present, plan.config))
        for kind, numbers in self._storage.state.identity.of(present).items():
            old_names = {n: name for name, n in before.numbers[kind].items()}
            renames[kind] = {
                name: old_names[n] for name, n in numbers.items() if old_names.get(n, name) != name
            }

        def update(state: State) -> State:
            state = updates.edited(state, present, plan.config, renames)
            state = replace(
                state,
                looks=before.lost_looks | state.looks,
                identity=state.identity.with_numbers(before.numbers),
                broker_password=before.broker_password,
            )
            return updates.undone(state, number)

        has_password = before.broker_password not in ("", self._storage.state.broker_password)
        await self._changes.apply(plan, renames, update, file, may_be_down=True, must_store=has_password)


def _obstacles(state: State, has_replaced: bool) -> Iterator[tuple[HistoryEntry, str | None]]:
    """Yield each entry of the undo history, newest first, with why it can never be undone, or None."""
    is_past_a_restore = False
    can_swap_back = has_replaced
    for change in reversed(state.history):
        obstacle = None
        if change.is_undone:
            pass
        elif is_past_a_restore:
            obstacle = "a backup has been restored since"
        elif change.is_restore and not can_swap_back:
            obstacle = "what it replaced has been deleted, or a sequence or the password has changed since"
            is_past_a_restore = True
        elif not (change.before or change.is_restore):
            obstacle = "an old sequence or password is not kept"
        if not change.before:
            can_swap_back = False
        yield change, obstacle


def _next(obstacles: list[tuple[HistoryEntry, str | None]]) -> HistoryEntry | None:
    """Return the newest entry in the undo history that can still be undone, or None."""
    return next((change for change, obstacle in obstacles if not (change.is_undone or obstacle)), None)


def _chosen(obstacles: list[tuple[HistoryEntry, str | None]], number: int | None) -> HistoryEntry:
    """Return the undo history's entry `number`, or with None the newest that is not yet undone.

    Raises Declined if that entry cannot be undone now.
    """
    standing = [(change, obstacle) for change, obstacle in obstacles if not change.is_undone]
    if not standing:
        raise Declined(Why.STALE, "there is no change to undo")
    change, obstacle = next((each for each in standing if number in (None, each[0].number)), (None, None))
    if change and obstacle:
        raise Declined(Why.CONFLICT, f"'{change.summary}' cannot be undone, as {obstacle}")
    if not change or change is not _next(obstacles):
        raise Declined(Why.STALE, "that is no longer the change to undo. Look at the history again")
    return change
