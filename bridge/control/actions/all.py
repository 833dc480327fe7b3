"""The one layer through which the page, the command line and any integration reach the bridge."""

import contextlib
from typing import NamedTuple, Self

from bridge import messages as m
from bridge.config.load import load_text
from bridge.control.actions.access import Access
from bridge.control.actions.backups import Backups, Holders
from bridge.control.actions.config import ConfigCommands, Prepare
from bridge.control.actions.counting import Counting
from bridge.control.actions.desks import Desks
from bridge.control.actions.frames import Frames
from bridge.control.actions.identities import Identities
from bridge.control.actions.looks import Looks
from bridge.control.actions.overrides import MasterCommands, Patterns
from bridge.control.actions.playing import Playing
from bridge.control.actions.sequences import Sequences
from bridge.control.actions.views import Views
from bridge.plan.rig import make_plan
from bridge.sequences.library import Library
from bridge.state.looks import stored_looks
from bridge.system.access import state_folder
from bridge.system.threads import in_thread


class Commands(NamedTuple):
    views: Views
    config: ConfigCommands
    master: MasterCommands
    looks: Looks
    patterns: Patterns
    counting: Counting
    sequences: Sequences
    playing: Playing
    identities: Identities
    desks: Desks
    access: Access
    backups: Backups

    @classmethod
    async def take_over(cls, frames: Frames, also_prepare: Prepare) -> Self:
        """Carries on from whatever the frame process is doing. `also_prepare` may refuse a new config."""
        pid, is_first, kept = await frames.ask(m.Hello(), patience_s=None)
        plan = await in_thread(lambda: make_plan(load_text(kept.text, kept.file)))
        config = ConfigCommands(frames, plan, kept, also_prepare)
        counting, library = Counting(frames, config), Library(state_folder() / "sequences")
        rig = await frames.ask(m.AskRig())
        master = MasterCommands(frames, rig.master)
        stored = await in_thread(lambda: stored_looks(now=0))  # the schedule sees to those that have ended
        looks = Looks(frames, config, await frames.ask(m.AskLooks()), stored.until)
        keepers = (master.keeper, looks.keeper)
        if is_first:
            config.log_the_plan()
        else:
            await counting.stop()
            for keeper in keepers:  # its predecessor may have been waiting for a fader to rest
                await keeper.store()
        if not rig.recording or rig.recording.is_done:
            await in_thread(library.remove_drafts)
        access, identities = await in_thread(Access), Identities()
        backups = Backups(frames, config, library, Holders(master, looks, access, identities))
        with contextlib.suppress(OSError):  # it is tried again at the next start
            await backups.finish_restoring()
        return cls(
            Views(frames, config, keepers, pid),
            config,
            master,
            looks,
            Patterns(frames, config),
            counting,
            Sequences(frames, config, library),
            Playing(frames, config, library),
            identities,
            Desks(frames),
            access,
            backups,
        )

    async def close(self) -> None:
        """Stores what was waiting to be."""
        for each in (self.master, self.looks):
            await each.keeper.close()
