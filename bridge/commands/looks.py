"""Sets and clears the strips' looks."""

import time

from bridge import messages as m
from bridge.commands.config import ConfigCommands
from bridge.commands.frames import Frames, few_at_a_time
from bridge.commands.keeping import Keeper
from bridge.config.looks import KeptLook, store_looks
from bridge.config.model import Config


class Looks:
    """A strip's name of None stands for all of them."""

    def __init__(self, frames: Frames, config: ConfigCommands, looks: dict[str, KeptLook]) -> None:
        self._frames, self._config, self._looks = frames, config, looks
        self.keeper = Keeper("The look", lambda: store_looks(self._looks))
        config.after_each_edit(self._give_way_to_the_idle_loop)

    def of(self, name: str) -> KeptLook | None:
        return self._looks.get(self._config.strip(name).name)

    async def change(self, name: str | None, change: KeptLook) -> list[str]:
        """Returns the strips' names. The lights change first, and whether or not it can be stored."""
        names = self._names(name)
        await self._set({each: change.over(self._looks.get(each)) for each in names})
        return names

    async def clear(self, name: str | None) -> list[str]:
        """All takes in those of strips that are no longer in the config."""
        names = self._names(name)
        await self._set(dict.fromkeys(names if name else self._looks))
        return names

    def _names(self, name: str | None) -> list[str]:
        return [self._config.strip(name).name] if name else list(self._config.plan.by_name)

    async def _set(self, looks: dict[str, KeptLook | None]) -> None:
        before, now = self._looks, time.monotonic()
        self._looks = {name: look for name, look in (before | looks).items() if look}
        for some in few_at_a_time(list(looks)):
            await self._frames.ask(m.SetLooks({name: self._looks.get(name) for name in some}, now))
        old, new = ({name: look.effect for name, look in each.items()} for each in (before, self._looks))
        await self.keeper.note(has_moved=self._looks != before, is_a_step=old != new)

    async def _give_way_to_the_idle_loop(self, before: Config, after: Config) -> None:
        """Whoever chooses one wants to see it."""
        if self._looks and after.idle.sequence not in (None, before.idle.sequence):
            await self.clear(None)
