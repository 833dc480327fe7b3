"""Sets and clears the strips' looks."""

import logging
import time

from bridge import messages as m
from bridge.config.looks import KeptLook
from bridge.config.model import Config
from bridge.control.actions.config import ConfigCommands
from bridge.control.actions.frames import Frames, few_at_a_time
from bridge.control.actions.keeping import Keeper
from bridge.state.looks import StoredLooks, store_looks

log = logging.getLogger(__name__)


class Looks:
    """A strip's name of None stands for all of them."""

    def __init__(
        self, frames: Frames, config: ConfigCommands, looks: dict[str, KeptLook], until: float | None
    ) -> None:
        self._frames, self._config, self._looks = frames, config, looks
        self._until = self._next_change = until  # the looks' end, and that of one which is set now
        self.keeper = Keeper("The look", lambda: store_looks(self._looks, self._until))
        config.after_each_edit(self._give_way)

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

    async def replace(self, stored: StoredLooks) -> None:
        """They last until this bridge's schedule next starts or stops."""
        await self._set({name: stored.looks.get(name) for name in self._looks | stored.looks})

    async def follow_the_schedule(self, now: float, next_change: float | None, clock_is_right: bool) -> None:
        """Looks end at the schedule's next start or stop. Times are by the wall clock.

        A Pi starts with the time at which it last saved it, so a clock that may be wrong moves no end.
        """
        self._next_change = next_change
        if not self._looks:
            return
        if self._until is not None and now >= self._until:
            log.info("the schedule ends the looks that were set by hand")
            await self.clear(None)
        elif self._until != next_change and (clock_is_right or self._until is None):
            self._until = next_change
            await self.keeper.note(has_moved=False, is_a_step=True)

    def _names(self, name: str | None) -> list[str]:
        return [self._config.strip(name).name] if name else list(self._config.plan.by_name)

    async def _set(self, looks: dict[str, KeptLook | None]) -> None:
        before, now = self._looks, time.monotonic()
        self._until = self._next_change
        self._looks = {name: look for name, look in (before | looks).items() if look}
        for some in few_at_a_time(list(looks)):
            await self._frames.ask(m.SetLooks({name: self._looks.get(name) for name in some}, now))
        old, new = ({name: look.effect for name, look in each.items()} for each in (before, self._looks))
        await self.keeper.note(has_moved=self._looks != before, is_a_step=old != new)

    async def _give_way(self, before: Config, after: Config) -> None:
        """Whoever chooses an idle sequence, or changes the schedule, wants to see that."""
        has_new_idle = after.idle.sequence not in (None, before.idle.sequence)
        if self._looks and (has_new_idle or after.schedule not in ((), before.schedule)):
            await self.clear(None)
