"""Adds, changes, clones, imports and removes strips, each as one edit of the config."""

import contextlib
from collections.abc import Callable, Collection, Mapping
from typing import Any, Literal

from bridge.config import edit
from bridge.config.errors import Refusal
from bridge.config.items import read_items
from bridge.config.load import LoadedConfig, load_text
from bridge.config.references import ItemKind, find_renames, follow_renames
from bridge.config.samples import samples_to_replace
from bridge.control.actions.caller import Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import ConfigEditor, Saved, check_removals
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.storage import Storage
from bridge.convert.import_common import ImportResult
from bridge.convert.updating.update import update
from bridge.plan import room, side_effects
from bridge.plan.addresses import StartAddress, readdressed
from bridge.plan.copies import clones
from bridge.plan.rig import make_plan
from bridge.plan.side_effects import with_zones_shortened
from bridge.system.host import Host

Settings = Mapping[str, Any]
Versions = Mapping[str, str]  # of the strips from which an edit was made, by their names
Room = Literal["offer", "make"]  # what to do when a strip grows into the strips after it


class NeedsRoom(Declined):
    """A strip would grow into others, and the caller wanted to be offered to move those along."""

    def __init__(self, moves: list[room.Move]) -> None:
        self.sentences = room.in_words(moves)
        self.may_stay = all(move.section == "patch" for move in moves)  # outputs cannot overlap
        super().__init__(Why.CONFLICT, " ".join(self.sentences))


class StripActions:
    """Each method saves and runs the config, and raises as `ConfigEditor.edit` does."""

    def __init__(self, storage: Storage, config: RunningConfig, editing: ConfigEditor) -> None:
        self._storage = storage
        self._config = config
        self._editing = editing

    async def add(self, settings: Settings, replaces_samples: bool, caller: Caller) -> Saved:
        def add(loaded: LoadedConfig) -> LoadedConfig:
            _check_name(settings, caller)
            samples = samples_to_replace(loaded.config.strips) if replaces_samples else []
            return edit.replace_strips(loaded, samples, [settings])

        return await self._edit(add, [str(settings.get("name"))], caller)

    async def change(self, name: str, changes: Settings, caller: Caller) -> Saved:
        return await self.change_several([name], changes, None, caller)

    async def change_numbered(self, number: int, changes: Settings, caller: Caller) -> Saved:
        """Change the settings of the strip with this permanent number, even if it was just renamed.

        This is refused while the file has a hand edit that is not reloaded, as the caller would apply that
        unawares.
        """

        def change(text: str, file: str) -> LoadedConfig:
            numbers = self._storage.state.identity.of(self._config.settled.config)[ItemKind.STRIP]
            if not (name := next((name for name in numbers if numbers[name] == number), None)):
                raise Declined(Why.NOT_FOUND, "that strip has been removed")
            return edit.change_strip(load_text(text, file), name, changes)

        return await self._editing.edit(change, caller, strips_keep_places=True, only_over_running=True)

    async def change_several(
        self,
        names: Collection[str],
        changes: Settings,
        run: StartAddress | None,
        caller: Caller,
        versions: Versions | None = None,
        wants_room: Room | None = None,
    ) -> Saved:
        """Make the same changes to several strips' settings, or give them consecutive addresses from `run`.

        With `wants_room` as "offer", raises NeedsRoom if a strip grows into another's addresses.
        """
        chosen = {name if versions and name in versions else self._config.strip(name).name for name in names}

        def change(loaded: LoadedConfig) -> LoadedConfig:
            _check_versions(loaded, versions or {})
            _check_name(changes, caller)
            if run:
                strips = [strip for strip in make_plan(loaded).strips if strip.name in chosen]
                return edit.change_strips(loaded, readdressed(strips, run))
            own_changes = {name: self._with_present_patch(loaded, name, changes) for name in chosen}
            return _with_room(loaded, edit.change_strips(loaded, own_changes), wants_room)

        return await self._edit(change, chosen, caller, keep_places=True)

    async def remove(self, name: str, caller: Caller, version: str | None = None) -> Saved:
        def remove(loaded: LoadedConfig) -> LoadedConfig:
            _check_versions(loaded, {name: version} if version else {})
            return edit.replace_strips(loaded, [name], [])

        if not version:
            self._config.strip(name)
        return await self._edit(remove, [name], caller)

    async def clone(self, name: str, count: int, caller: Caller) -> Saved:
        self._config.strip(name)

        def clone(loaded: LoadedConfig) -> LoadedConfig:
            settings = edit.typed(edit.strip_settings(loaded, name))
            plan = make_plan(loaded)
            return edit.replace_strips(loaded, [], clones(plan, Host(), plan.by_name[name], settings, count))

        return await self._edit(clone, [], caller)

    async def take_imported(
        self, found: ImportResult, notes: str, keeps_others: bool, caller: Caller
    ) -> Saved:
        """Merge strips that were read from another lighting program's file into the config, and save it.

        `notes` are comments, which are added to the end of the config file on the first import.
        """

        def merge(text: str, file: str) -> LoadedConfig:
            result = update(load_text(text, file), found, keeps_others)
            return load_text(result.loaded.text + notes, file) if result.is_first else result.loaded

        return await self._editing.edit(merge, caller)

    def _with_present_patch(self, loaded: LoadedConfig, name: str, changes: Settings) -> Settings:
        """Return changes to a strip's settings, adding its default addresses if they set its first `patch`.

        A strip with no `patch` is on sACN, Art-Net and DDP, and setting one alone would drop the other two.
        """
        strip = self._config.settled.by_name.get(name)
        if not (strip and isinstance(changes.get("patch"), dict)):
            return changes
        written = edit.strip_settings(loaded, name)
        if written.get("patch") or written.get("mirror"):
            return changes
        return {**changes, "patch": side_effects.present_patch(strip) | changes["patch"]}

    async def _edit(
        self,
        change: Callable[[LoadedConfig], LoadedConfig],
        edited: Collection[str],
        caller: Caller,
        keep_places: bool = False,
    ) -> Saved:
        """Edit some strips in the config, then save and apply it, handling side effects as `caller` requests.

        The side effects are zones that no longer fit, and other strips whose addresses would move or overlap.
        """

        def carefully(text: str, file: str) -> LoadedConfig:
            before = self._config.settled
            loaded = load_text(text, file)
            try:
                loaded = change(loaded)
            except Refusal as refusal:
                raise loaded.error(refusal) from None
            if not (caller.keeps_addresses or caller.asks_first or caller.mends_zones):
                return loaded
            renames = find_renames(before.config, loaded.config, keep_places)
            loaded = follow_renames(loaded, renames)
            check_removals(before.loaded, loaded)
            loaded = _with_zones_that_fit(loaded, caller)
            after = make_plan(loaded)
            if caller.keeps_addresses and (moves := side_effects.moved(before, after, edited)):
                loaded = edit.change_strips(loaded, side_effects.pinned(before, moves))
                after = make_plan(loaded)
            if caller.asks_first and (warnings := side_effects.warnings(before, after, edited)):
                raise NeedsConsent(
                    warnings, "moves" if side_effects.moved(before, after, edited) else "overlaps"
                )
            return loaded

        return await self._editing.edit(carefully, caller, keep_places)


def _check_versions(loaded: LoadedConfig, versions: Versions) -> None:
    """Raise Declined if one of these strips has changed since the caller read it."""
    present = {item.id: item.version for item in read_items(loaded)[0]["strips"]} if versions else {}
    for name, version in versions.items():
        if present.get(name) != version:
            fate = "changed" if name in present else "renamed or removed"
            message = f"The strip '{name}' has been {fate} since you opened it, so nothing was saved"
            raise Declined(Why.STALE, message)


def _check_name(settings: Settings, caller: Caller) -> None:
    """Refuse "." or ".." as a strip's name from the page, as a browser would drop it from the URL."""
    if caller.is_a_person and (name := str(settings.get("name")).strip()) in (".", ".."):
        raise Refusal(f"cannot be '{name}', which means a folder in a web address. Add a letter", "name")


def _with_room(before: LoadedConfig, after: LoadedConfig, wanted: Room | None) -> LoadedConfig:
    """Return the edited config, readdressing any strips whose channels another strip has grown into.

    With `wanted` as "offer", raise NeedsRoom, which lists the moves, instead. With None, move nothing.
    """
    moves = []
    with contextlib.suppress(Refusal):  # a strip is wrong, which the plan will say with its line
        moves = room.moves_for_room(before.config, after.config) if wanted else []
    if moves and wanted == "offer":
        raise NeedsRoom(moves)
    return edit.change_strips(after, room.as_changes(moves)) if moves else after


def _with_zones_that_fit(loaded: LoadedConfig, caller: Caller) -> LoadedConfig:
    """Return the config with zones (named pixel ranges) cut to fit shortened strips, if `caller` asks.

    Raises NeedsConsent if some do not fit and the user wanted to confirm first.
    """
    with contextlib.suppress(Refusal):  # a strip is wrong, which the plan will say with its line
        mended, sentences = with_zones_shortened(loaded) if loaded.config.zones else (loaded, [])
        if caller.mends_zones:
            return mended
        if sentences and caller.asks_first:
            raise NeedsConsent(sentences[:5], "zones")
    return loaded
