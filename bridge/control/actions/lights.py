"""Keeps the frame process's master and looks the same as the state's."""

import time
from collections.abc import Mapping

from bridge import messages as m
from bridge.config.looks import KeptLook
from bridge.config.references import with_new_names
from bridge.control.actions.frames import Frames, few_at_a_time
from bridge.control.actions.storage import Storage
from bridge.state.master import Master


class Lights:
    def __init__(
        self, frames: Frames, storage: Storage, master: Master, looks: Mapping[str, KeptLook]
    ) -> None:
        """`master` and `looks` are those that the frame process has now."""
        self._frames, self._storage = frames, storage
        self.master = master
        self.looks = dict(looks)

    def note_renames(self, renames: Mapping[str, str]) -> None:
        """Call as the frame process is told of renamed strips, since it moves their looks itself."""
        self.looks = with_new_names(self.looks, renames)

    async def send(self) -> None:
        """Send what differs. The state may change meanwhile, so each request takes it afresh."""
        if self.master != self._storage.state.master:
            self.master = self._storage.state.master
            await self._frames.ask(m.SetMaster(self.master))
        start = time.monotonic()
        while names := self._differing():
            for some in few_at_a_time(names):
                looks = {name: self._storage.state.looks.get(name) for name in some}
                for name, look in looks.items():
                    if look:
                        self.looks[name] = look
                    else:
                        self.looks.pop(name, None)
                await self._frames.ask(m.SetLooks(looks, start))

    def _differing(self) -> list[str]:
        wanted = self._storage.state.looks
        return [name for name in wanted | self.looks if wanted.get(name) != self.looks.get(name)]
