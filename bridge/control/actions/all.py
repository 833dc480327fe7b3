"""Builds all the actions, through which the page, the command line and the integrations reach the bridge."""

from typing import NamedTuple, Self

from bridge import messages as m
from bridge.config.load import load_text
from bridge.control.actions.access import Access
from bridge.control.actions.backups import Backups
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import Prepare, RunningConfig
from bridge.control.actions.counting import Counting
from bridge.control.actions.desks import Desks
from bridge.control.actions.editing import Editing
from bridge.control.actions.frames import Frames
from bridge.control.actions.history import History
from bridge.control.actions.lights import Lights
from bridge.control.actions.looks import Looks
from bridge.control.actions.overrides import MasterCommands, Patterns
from bridge.control.actions.playing import Playing
from bridge.control.actions.scenes import Scenes
from bridge.control.actions.sequences import Sequences
from bridge.control.actions.sound import Sound
from bridge.control.actions.storage import Storage
from bridge.control.actions.strips import Strips
from bridge.control.actions.views import Views
from bridge.plan.rig import make_plan
from bridge.sequences.library import Library
from bridge.system.access import state_folder
from bridge.system.threads import in_thread


class Commands(NamedTuple):
    """One object for each group of actions."""

    storage: Storage
    views: Views
    config: RunningConfig
    changes: Changes
    editing: Editing
    strips: Strips
    history: History
    master: MasterCommands
    looks: Looks
    scenes: Scenes
    patterns: Patterns
    counting: Counting
    sequences: Sequences
    playing: Playing
    desks: Desks
    access: Access
    backups: Backups
    sound: Sound

    @classmethod
    async def take_over(cls, frames: Frames, also_prepare: Prepare) -> Self:
        """Build all the actions, resuming from the state in the store and in the frame process.

        `also_prepare` is called before each change of config, and may raise to refuse it.
        """
        pid, is_first, kept = await frames.ask(m.Hello(), patience_s=None)
        plan = await in_thread(lambda: make_plan(load_text(kept.text, kept.file)))
        rig = await frames.ask(m.AskRig())
        library = Library(state_folder() / "sequences")
        storage = Storage()
        await storage.read()
        held = rig.master, await frames.ask(m.AskLooks()), await frames.ask(m.AskDimmings())
        lights = Lights(frames, storage, *held)
        config = RunningConfig(frames, lights, plan, kept, also_prepare)
        changes = Changes(frames, storage, lights, config)
        editing = Editing(storage, config, changes)
        counting = Counting(frames, config, changes)
        if is_first:
            config.log_the_plan()
        else:
            await counting.stop()
        await editing.resume()
        if not rig.recording or rig.recording.is_done:
            await in_thread(library.remove_drafts)
        backups = Backups(frames, storage, config, changes, editing, library)
        looks = Looks(frames, storage, lights, config)
        sound = Sound(library)
        return cls(
            storage,
            Views(frames, config, lambda: storage.faults | changes.faults, pid),
            config,
            changes,
            editing,
            Strips(storage, config, editing),
            History(storage, config, changes, editing, backups),
            MasterCommands(storage, lights),
            looks,
            Scenes(frames, config, editing, looks),
            Patterns(frames, config),
            counting,
            Sequences(frames, config, changes, library, sound),
            Playing(frames, config, changes, editing, library),
            Desks(frames),
            await in_thread(lambda: Access(storage, changes)),
            backups,
            sound,
        )
