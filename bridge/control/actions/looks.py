"""Sets and clears the strips' looks."""

import logging
from dataclasses import replace

from bridge.config.looks import KeptLook
from bridge.control.actions.caller import THE_BRIDGE, Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.lights import Lights
from bridge.control.actions.storage import Storage

log = logging.getLogger(__name__)


class Looks:
    """A strip's name of None stands for all of them. The lights change whether or not that can be stored."""

    def __init__(self, storage: Storage, lights: Lights, config: RunningConfig) -> None:
        self._storage, self._lights, self._config = storage, lights, config
        self._next_change = storage.state.looks_until  # which ends a look that is set now

    def of(self, name: str) -> KeptLook | None:
        return self._storage.state.looks.get(self._config.strip(name).name)

    async def change(self, name: str | None, change: KeptLook, caller: Caller) -> list[str]:
        """Set those keys of the look that `change` was given. Return the strips' names."""
        names, looks = self._names(name), self._storage.state.looks
        await self._set(name, looks | {each: change.over(looks.get(each)) for each in names}, caller)
        return names

    async def clear(self, name: str | None, caller: Caller) -> list[str]:
        """Clear one strip's look, or every look. Return the strips' names."""
        names, looks = self._names(name), self._storage.state.looks
        await self._set(name, {each: looks[each] for each in looks if name and each != name}, caller)
        return names

    async def follow_the_schedule(self, now: float, next_change: float | None, clock_is_right: bool) -> None:
        """End the looks at the schedule's next start or stop. Times are by the wall clock.

        A Pi starts with the time at which it last saved it, so a clock that may be wrong moves no end.
        """
        self._next_change = next_change
        looks, until = self._storage.state.looks, self._storage.state.looks_until
        if not looks:
            return
        if until is not None and now >= until:
            log.info("the schedule ends the looks that were set by hand")
            await self.clear(None, THE_BRIDGE)
        elif until != next_change and (clock_is_right or until is None):
            await self._set(None, looks, THE_BRIDGE)

    def _names(self, name: str | None) -> list[str]:
        return [self._config.strip(name).name] if name else list(self._config.plan.by_name)

    async def _set(self, name: str | None, looks: dict[str, KeptLook], caller: Caller) -> None:
        before = self._storage.state
        self._storage.state = replace(before, looks=looks, looks_until=self._next_change if looks else None)
        has_changed = self._storage.state != before
        await self._lights.send()
        if has_changed or self._storage.failure:
            await self._storage.note_change(("look", name), _effects(looks) != _effects(before.looks), caller)


def _effects(looks: dict[str, KeptLook]) -> dict[str, str]:
    return {name: look.effect for name, look in looks.items()}
