"""What a change does to the state. Each function returns a new state, and does nothing else."""

from dataclasses import replace

from bridge.config.load import Loaded
from bridge.config.model import Config
from bridge.config.references import Kind, Renames, with_new_names
from bridge.state.identity import new_bridge_id
from bridge.state.model import MOST_CHANGES, Before, Change, LastRun, State


def running(state: State, loaded: Loaded, path: str) -> State:
    """Return the state with this as the config that runs, and with a number for each of its strips."""
    config = loaded.config
    identity = state.identity.following([strip.name for strip in config.strips])
    if not identity.bridge and (config.mqtt or config.inputs.artnet.rdm):
        identity = replace(identity, bridge=new_bridge_id())
    return replace(state, identity=identity, last_run=LastRun(loaded.text, path))


def edited(state: State, before: Config, after: Config, renames: Renames) -> State:
    """Return the state with each look and number on its strip's new name, and without removed strips' looks.

    A strip that is new has no look, though one of its name once had. A broker's password goes with it.
    """
    new_names = renames[Kind.STRIP]
    old = {new_names.get(strip.name, strip.name) for strip in before.strips}
    removed = {strip.name for strip in before.strips if strip.name not in new_names}.difference(
        strip.name for strip in after.strips
    )
    added = {strip.name for strip in after.strips} - old
    looks = with_new_names(state.looks, new_names)
    return replace(
        state,
        looks={name: look for name, look in looks.items() if name not in removed and name not in added},
        identity=replace(state.identity, numbers=with_new_names(state.identity.numbers, new_names)),
        broker_password="" if before.mqtt and not after.mqtt else state.broker_password,
    )


def hides_the_looks(before: Config, after: Config) -> bool:
    """Return whether an edit chose an idle sequence or changed the schedule, which its maker wants to see."""
    has_new_idle = after.idle.sequence not in (None, before.idle.sequence)
    return has_new_idle or after.schedule not in ((), before.schedule)


def before_an_edit(old: State, new: State, before: Loaded, renames: Renames) -> Before:
    """Return what an undo needs to go back from `new` to `old`."""
    names = [strip.name for strip in before.config.strips]
    lost_looks = {
        name: old.looks[name]
        for name in names
        if name in old.looks and renames[Kind.STRIP].get(name, name) not in new.looks
    }
    return Before(before.text, old.identity.following(names).of(names), lost_looks, old.broker_password)


def undone(state: State, number: int) -> State:
    """Return the state with that change marked as undone."""
    history = tuple(
        replace(each, is_undone=True) if each.number == number else each for each in state.history
    )
    return replace(state, history=history)


def recorded(
    state: State, at: float, origin: str, summary: str, before: Before | None = None, is_restore: bool = False
) -> State:
    """Return the state with one more change in its history."""
    number = max([state.serial, *(each.number for each in state.history)]) + 1
    change = Change(number, at, origin, summary, before, is_restore)
    return replace(state, history=(*state.history, change)[-MOST_CHANGES:], damaged_copy=None)
