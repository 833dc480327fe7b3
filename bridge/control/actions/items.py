"""Adds, changes, moves or removes one playlist, scheduled time, zone, scene or supply."""

from typing import Any

from pydantic import Field

from bridge.config.edit import change_other_settings
from bridge.config.items import ListItem, ListKey, patched, read_items
from bridge.config.load import LoadedConfig, load_text
from bridge.config.section import Section
from bridge.control.actions.caller import Caller
from bridge.control.actions.editor import ConfigEditor, Saved
from bridge.control.actions.errors import Declined, Why

_NOUNS = {"playlists": "playlist", "zones": "zone", "scenes": "scene", "supplies": "supply"}


class ItemEdit(Section):
    kind: ListKey
    id: str | None = None  # with none, an item is added
    version: str | None = None  # of the item, when the caller read it
    changes: dict[str, Any] | None = None  # a merge patch. With none, the item is removed
    first: bool = False  # the item goes to the top of its list
    also: dict[str, Any] = Field(default_factory=dict)  # a merge patch of other settings that it needs


async def edit_item(editing: ConfigEditor, wanted: ItemEdit, caller: Caller) -> Saved:
    """Add, change, move or remove one item of a list in the config, and save that.

    Other items may have been edited meanwhile without a conflict. Raises as `ConfigEditor.edit` does.
    """

    def edit(text: str, file: str) -> LoadedConfig:
        loaded = load_text(text, file)
        items = read_items(loaded)[0][wanted.kind]
        settings = [item.settings for item in items]
        index = len(items) if wanted.id is None else _index_of(items, wanted)
        before = settings.pop(index) if index < len(items) else {}
        if wanted.changes is not None:
            settings.insert(0 if wanted.first else index, patched(before, wanted.changes))
        return change_other_settings(loaded, {**wanted.also, wanted.kind: settings or None})

    return await editing.edit(edit, caller)


def _index_of(items: list[ListItem], wanted: ItemEdit) -> int:
    """Return the index of the playlist, scene or other entry of a config list that an edit is for.

    Raises Declined if the entry has changed or gone since the user opened it.
    """
    index = next((index for index, item in enumerate(items) if item.id == wanted.id), None)
    if index is not None and wanted.version in (None, items[index].version):
        return index
    if wanted.kind == "schedule":
        what = "That scheduled time has been changed or removed"
    else:
        fate = "renamed or removed" if index is None else "changed"
        what = f"The {_NOUNS[wanted.kind]} '{wanted.id}' has been {fate}"
    raise Declined(Why.STALE, f"{what} since you opened it, so nothing was saved. Open it again")
