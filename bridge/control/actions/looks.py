"""Sets what strips and zones show by hand: looks (colours or effects), scenes, levels, and on or off.

The lights change even if the store cannot be written. All of this ends at the schedule's next start or stop.
"""

import asyncio
import logging
import time
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

from bridge import messages as m
from bridge.config.looks import KeptLook
from bridge.control.actions.caller import THE_BRIDGE, Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.actions.light_sync import LightSync
from bridge.control.actions.storage import Storage
from bridge.state.dimming import Dimming, Level, combined
from bridge.state.model import State

log = logging.getLogger(__name__)

POLL_S = 1.0
GENTLE_LOOK = KeptLook(color="#ffb060", level=0.5)  # where the page starts, as full white may be too much


class LookActions:
    """A `name` here is a strip's or a zone's, which the caller has checked. None means all the strips."""

    def __init__(
        self, frames: FrameClient, storage: Storage, lights: LightSync, config: RunningConfig
    ) -> None:
        self._frames = frames
        self._storage = storage
        self._lights = lights
        self._config = config
        self._next_change = storage.state.looks_until  # the schedule's next start or stop
        self._setting_levels = asyncio.Lock()

    def of(self, name: str) -> KeptLook | None:
        return self._storage.state.looks.get(name)

    async def change(
        self,
        name: str | None,
        change: KeptLook,
        caller: Caller,
        fade_s: float = 0,
        first: KeptLook | None = None,
    ) -> list[str]:
        """Set or update the look (colour or effect) of a strip or zone, over any others that overlap it.

        Return the names affected. Only the keys given in `change` are set. Where there is no look yet, the
        other keys come from `first`, or else are the defaults.
        """
        names = self._names(name)
        looks = {each: change.over(self.of(each) or first) for each in names}
        await self._set(name, _with_looks(self._storage.state, looks), caller, fade_s)
        return names

    async def clear(self, name: str | None, caller: Caller, fade_s: float = 0) -> list[str]:
        """Clear the colour or effect that was set on a strip or zone, or with no name on all of them.

        Return a list of that name, or of every strip's name.
        """
        state = self._storage.state
        await self._set(
            name, _with_looks(state, dict.fromkeys([name] if name else state.looks)), caller, fade_s
        )
        return self._names(name)

    async def clear_all_by_hand(self, caller: Caller, fade_s: float = 0) -> None:
        """Clear every look, level and switch-off that was set by hand."""
        await self._set(None, replace(self._storage.state, looks={}, dimmings={}), caller, fade_s)

    async def recall(self, name: str, caller: Caller, fade_s: float | None = None) -> list[str]:
        """Set a scene's looks, leave all others, and return the names of its strips and zones.

        With no `fade_s`, the scene's own fade time is used.
        """
        scene = self._config.scene(name)
        state = _with_looks(self._storage.state, scene.looks)
        await self._set(("scene",), state, caller, scene.fade_s if fade_s is None else fade_s)
        return list(scene.looks)

    async def lights(self, names: Sequence[str], top: m.Layer = m.Layer.PLAYBACK) -> dict[str, m.Light]:
        """Return how each named strip or zone is lit, ignoring inputs of higher priority than `top`."""
        found: dict[str, m.Light] = {}
        for some in few_at_a_time(names):
            found |= await self._frames.ask(m.AskLights(some, top))
        return found

    async def set_level(
        self,
        name: str | None,
        level: float | None,
        on: bool | None,
        caller: Caller,
        fade_s: float = 0,
        top: m.Layer = m.Layer.PLAYBACK,
    ) -> list[str]:
        """Dim a strip or zone, or switch it on or off, and return the names affected.

        This acts on the input that is showing (console, playback, etc.) and those of lower priority, but on
        none above `top`. A `level` or `on` of None stays as it is. Where a strip or zone shows only a colour
        or effect that was set on it, `level` becomes the level of that colour or effect.
        """
        async with self._setting_levels:
            lights = await self.lights(self._names(name), top)
            if not name and level is not None:  # a zone's own look takes the level as a strip's does
                zones = [each for each in self._config.plan.zoning.areas if self.of(each)]
                lights |= {
                    n: own for n, own in (await self.lights(zones, top)).items() if own.has_only_own_look
                }
            state = self._storage.state
            looks = dict(state.looks)
            dimmings = dict(state.dimmings)
            at = max([time.time(), *(each.set_at for each in dimmings.values())])  # the clock may step back
            for each, light in lights.items():
                at += 1e-6
                if light.is_own_look and each in looks:
                    looks[each], own = _split_level(looks[each], light, level, on)
                else:
                    own = 1.0 if on and level is None and not light.level else level  # on from 0 goes to full
                dimmings[each] = _dimming(dimmings.get(each), light, own, on, at)
            if all(combined([each]) == Level() for each in dimmings.values()):
                dimmings = {}
            await self._set(name, replace(state, looks=looks, dimmings=dimmings), caller, fade_s)
        return list(lights)

    async def follow_the_schedule(
        self, now: float, next_change: float | None, clock_is_right: bool, fade_s: float = 0
    ) -> None:
        """Clear the hand-set colours, effects and levels if a scheduled show has since started or stopped.

        Otherwise store `next_change` as the time when they end. Times are by the wall clock. A Pi boots with
        the time that it last saved, so a clock that may be wrong does not move an end that is already set.
        """
        self._next_change = next_change
        state = self._storage.state
        until = self._storage.state.looks_until
        if not (state.looks or state.dimmings):
            return
        if until is not None and now >= until:
            log.info("the schedule ends the looks and the levels that were set by hand")
            await self.clear_all_by_hand(THE_BRIDGE, fade_s)
        elif until != next_change and (clock_is_right or until is None):
            await self._set(None, state, THE_BRIDGE, 0)

    async def keep_levels_current(self) -> None:
        """Poll for hand-set dimmer levels that no longer apply to a console's data, and save that, forever.

        A console that starts after a level was set is at full, and only the LED output process sees it start.
        """
        while True:
            await asyncio.sleep(POLL_S)
            if not any(m.Layer.CONSOLE in each.layers for each in self._storage.state.dimmings.values()):
                continue
            theirs = await self._frames.ask(m.AskDimmings(), patience_s=None)
            state = self._storage.state
            dimmings = {name: each.narrowed_by(theirs.get(name)) for name, each in state.dimmings.items()}
            if dimmings != state.dimmings:
                self._lights.note_narrowed(theirs)
                await self._set(("started",), replace(state, dimmings=dimmings), THE_BRIDGE, 0)

    def _names(self, name: str | None) -> list[str]:
        return [name] if name else list(self._config.plan.by_name)

    async def _set(self, what: Hashable, state: State, caller: Caller, fade_s: float) -> None:
        """Adopt a state with new colours, effects or dimmer levels, show it on the LEDs, and have it saved.

        `what` identifies the control that was moved, so that its writes to disk can be paced.
        """
        before = self._storage.state
        until = self._next_change if state.looks or state.dimmings else None
        self._storage.state = state = replace(state, looks_until=until)
        await self._lights.send(fade_s)
        if state != before or list(state.looks) != list(before.looks) or self._storage.failure:
            await self._storage.note_change(
                ("look", what), _discrete_parts(state) != _discrete_parts(before), caller
            )


def _with_looks(state: State, looks: Mapping[str, KeptLook | None]) -> State:
    """Return the state with these strips' or zones' colours or effects set, or cleared where None.

    They cover any older ones that they overlap, and no dimmer level that was set earlier applies to them.
    """
    others = {name: look for name, look in state.looks.items() if name not in looks}
    return replace(
        state,
        looks=others | {name: look for name, look in looks.items() if look},
        dimmings={name: each.without(looks=looks) for name, each in state.dimmings.items()},
    )


def _split_level(
    look: KeptLook, light: m.Light, level: float | None, on: bool | None
) -> tuple[KeptLook, float | None]:
    """Split a new brightness between a strip's or zone's own look (colour or effect) and its dimmer.

    Return the look and the dimmer's level, which multiply. The look takes it all, unless other things show
    there too and must be dimmed with it.
    """
    if level is None and on and not light.whole_level:  # switching on must give some light
        level = look.level or 1.0
    if level is None:
        return look, None
    own = level if light.has_only_own_look else max(level, look.level)
    return look.model_copy(update={"level": own}), level / own if own else 1.0


def _dimming(
    before: Dimming | None, light: m.Light, level: float | None, on: bool | None, at: float
) -> Dimming:
    """Return a record of a dimmer level and on/off state that applies to all that a strip or zone shows.

    A `level` or `on` of None is taken from the earlier record `before`, if that applied to all of it too.
    """
    if before and not (light.layers[0] in before.layers and set(light.looks) <= set(before.looks)):
        before = None
    return Dimming(
        level=(at, level) if level is not None else before.level if before else None,
        on=(at, on) if on is not None else before.on if before else None,
        layers=tuple(light.layers),
        looks=tuple(light.looks),
    )


def _discrete_parts(state: State) -> object:
    """Return each strip's or zone's effect and the names of those switched off, to compare two states.

    If these differ, the change is a discrete step, and not part of a slider's drag.
    """
    effects = {name: look.effect for name, look in state.looks.items()}
    return effects, {name for name, dimming in state.dimmings.items() if not combined([dimming]).on}
