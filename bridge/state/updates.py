"""Pure functions that work out how a change, such as a config edit or an undo, updates the state."""

from dataclasses import replace

from bridge.config.load import LoadedConfig
from bridge.config.model import Config
from bridge.config.references import Renames, renamed_lights, with_new_names
from bridge.state.dimming import renamed
from bridge.state.identity import new_bridge_id
from bridge.state.model import MOST_CHANGES, HistoryEntry, LastRun, State, UndoData


def running(state: State, loaded: LoadedConfig, path: str) -> State:
    """Return the state with `loaded` as the last config run, and an ID for each strip, zone and scene."""
    config = loaded.config
    identity = state.identity.following(config)
    if not identity.bridge and (config.mqtt or config.inputs.artnet.rdm):
        identity = replace(identity, bridge=new_bridge_id())
    return replace(state, identity=identity, last_run=LastRun(loaded.text, path))


def edited(state: State, before: Config, after: Config, renames: Renames) -> State:
    """Return the state after a config edit: hand-set colours, effects, levels and ID numbers follow renames.

    Strips and zones that were added or removed lose any colour, effect and level under their names. Removing
    the `mqtt` section clears the broker's password.
    """
    new_names = renamed_lights(renames)
    old = with_new_names(dict.fromkeys(_light_names(before)), new_names)
    added_or_removed = old.keys() ^ _light_names(after)
    looks = with_new_names(state.looks, new_names)
    dimmings = renamed(state.dimmings, new_names)
    return replace(
        state,
        looks={name: look for name, look in looks.items() if name not in added_or_removed},
        dimmings={name: each for name, each in dimmings.items() if name not in added_or_removed},
        identity=state.identity.renamed(renames),
        broker_password="" if before.mqtt and not after.mqtt else state.broker_password,
    )


def _light_names(config: Config) -> list[str]:
    return [*(strip.name for strip in config.strips), *(zone.name for zone in config.zones)]


def hides_the_looks(before: Config, after: Config) -> bool:
    """True if a config edit set a new idle sequence or schedule, which hand-set lighting would hide."""
    has_new_idle = after.idle.sequence not in (None, before.idle.sequence)
    return has_new_idle or after.schedule not in ((), before.schedule)


def before_an_edit(old: State, new: State, before: LoadedConfig, renames: Renames) -> UndoData:
    """Return the data needed to undo a config edit that took the state from `old` to `new`."""
    names = set(_light_names(before.config))
    new_names = renamed_lights(renames)
    lost = {n: look for n, look in old.looks.items() if n in names and new_names.get(n, n) not in new.looks}
    numbers = old.identity.following(before.config).of(before.config)
    return UndoData(before.text, numbers, lost, old.broker_password)


def undone(state: State, number: int) -> State:
    """Return the state with the numbered entry in its history of changes marked as undone."""
    history = tuple(
        replace(each, is_undone=True) if each.number == number else each for each in state.history
    )
    return replace(state, history=history)


def recorded(
    state: State,
    at: float,
    origin: str,
    summary: str,
    before: UndoData | None = None,
    is_restore: bool = False,
) -> State:
    """Return the state with a new entry in its history of changes, which drops the oldest when it is full."""
    number = max([state.serial, *(each.number for each in state.history)]) + 1
    change = HistoryEntry(number, at, origin, summary, before, is_restore)
    return replace(state, history=(*state.history, change)[-MOST_CHANGES:], damaged_copy=None)
