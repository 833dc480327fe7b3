"""Builds all the actions, through which the page, the command line and the integrations reach the bridge."""

from typing import NamedTuple, Self

from bridge import messages as m
from bridge.config.load import load_text
from bridge.control.actions.access import Access
from bridge.control.actions.backups import BackupActions
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import Prepare, RunningConfig
from bridge.control.actions.editor import ConfigEditor
from bridge.control.actions.frame_client import FrameClient
from bridge.control.actions.history import History
from bridge.control.actions.light_sync import LightSync
from bridge.control.actions.looks import LookActions
from bridge.control.actions.overrides import MasterActions, PatternActions
from bridge.control.actions.pixel_marker import PixelMarker
from bridge.control.actions.playback import PlaybackActions
from bridge.control.actions.rdm_relay import RdmRelay
from bridge.control.actions.scenes import SceneActions
from bridge.control.actions.sequences import SequenceActions
from bridge.control.actions.sound import SoundActions
from bridge.control.actions.storage import Storage
from bridge.control.actions.strips import StripActions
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
    editing: ConfigEditor
    strips: StripActions
    history: History
    master: MasterActions
    looks: LookActions
    scenes: SceneActions
    patterns: PatternActions
    counting: PixelMarker
    sequences: SequenceActions
    playing: PlaybackActions
    desks: RdmRelay
    access: Access
    backups: BackupActions
    sound: SoundActions

    @classmethod
    async def take_over(cls, frames: FrameClient, also_prepare: Prepare) -> Self:
        """Build the objects that carry out users' requests, when the control process starts.

        They resume from the state on disk and in the process that drives the strips. `also_prepare` is called
        before each change of config, and may raise to refuse it.
        """
        pid, is_first, kept = await frames.ask(m.Hello(), patience_s=None)
        plan = await in_thread(lambda: make_plan(load_text(kept.text, kept.file)))
        rig = await frames.ask(m.AskRig())
        library = Library(state_folder() / "sequences")
        storage = Storage()
        await storage.read()
        held = rig.master, await frames.ask(m.AskLooks()), await frames.ask(m.AskDimmings())
        lights = LightSync(frames, storage, *held)
        config = RunningConfig(frames, lights, plan, kept, also_prepare)
        changes = Changes(frames, storage, lights, config)
        editing = ConfigEditor(storage, config, changes)
        counting = PixelMarker(frames, config, changes)
        if is_first:
            config.log_the_plan()
        else:
            await counting.stop()
        await editing.resume()
        if not rig.recording or rig.recording.is_done:
            await in_thread(library.remove_drafts)
        backups = BackupActions(frames, storage, config, changes, editing, library)
        looks = LookActions(frames, storage, lights, config)
        sound = SoundActions(library)
        return cls(
            storage,
            Views(frames, config, lambda: storage.faults | changes.faults, pid),
            config,
            changes,
            editing,
            StripActions(storage, config, editing),
            History(storage, config, changes, editing, backups),
            MasterActions(storage, lights),
            looks,
            SceneActions(frames, config, editing, looks),
            PatternActions(frames, config),
            counting,
            SequenceActions(frames, config, changes, library, sound),
            PlaybackActions(frames, config, changes, editing, library),
            RdmRelay(frames),
            await in_thread(lambda: Access(storage, changes)),
            backups,
            sound,
        )
