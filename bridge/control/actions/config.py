"""The running config, and the all-or-nothing switch to another."""

import asyncio
import contextlib
import gc
import logging
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack

from bridge import messages as m
from bridge.config import file as config_file
from bridge.config.errors import ConfigError, locate
from bridge.config.load import LoadedConfig, load_text
from bridge.config.references import NO_RENAMES, Renames, renamed_lights
from bridge.config.zones import Scene
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.actions.light_sync import LightSync
from bridge.control.telemetry.sheet import summary
from bridge.plan.frame_plan import PlanOutline
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.plan.zones import Area
from bridge.system.text import did_you_mean
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

Prepare = Callable[[Plan, AsyncExitStack], Awaitable[None]]  # it pushes its rollback on the stack


class DeviceError(ConfigError):
    """The config is valid, but one of its devices will not open."""


class RunningConfig:
    def __init__(
        self, frames: FrameClient, lights: LightSync, plan: Plan, kept: m.Handover, also_prepare: Prepare
    ) -> None:
        """Start with `plan`, the compiled config that the LED output process is already running.

        With no `kept.path`, the config is the built-in one, and changes last only until the bridge stops.
        """
        self._frames = frames
        self._lights = lights
        self._also_prepare = also_prepare
        self.kept = kept
        self.path = kept.path
        self._changed = asyncio.Event()
        self.plan = plan  # the plan that is running
        self.settled = plan  # the same, but never a temporary variant from `Changes.try_out`

    async def next_change(self) -> None:
        """Wait until the config or a password is next changed, by any means."""
        await self._changed.wait()

    def announce_change(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def strip(self, name: str) -> StripPlan:
        strips = self.plan.by_name
        if name in self.plan.zoning.areas:
            raise Declined(Why.NOT_FOUND, f"'{name}' is a zone, and not a strip")
        if name not in strips:
            raise Declined(Why.NOT_FOUND, f"there is no strip called '{name}'.{did_you_mean(name, strips)}")
        return strips[name]

    def zone(self, name: str) -> Area:
        zones = self.plan.zoning.areas
        if name in self.plan.by_name:
            raise Declined(Why.NOT_FOUND, f"'{name}' is a strip, and not a zone")
        if name not in zones:
            raise Declined(Why.NOT_FOUND, f"there is no zone called '{name}'.{did_you_mean(name, zones)}")
        return zones[name]

    def scene(self, name: str) -> Scene:
        if not (scene := self.plan.config.scene(name)):
            near = did_you_mean(name, [each.name for each in self.plan.config.scenes])
            raise Declined(Why.NOT_FOUND, f"there is no scene called '{name}'.{near}")
        return scene

    def sorted_by_kind(self, names: Sequence[str]) -> dict[str, object]:
        """Split names into a list of strips and a list of zones, for a JSON response."""
        zones = self.plan.zoning.areas
        return {"strips": [n for n in names if n not in zones], "zones": [n for n in names if n in zones]}

    def log_the_plan(self, but_for: Plan | None = None) -> None:
        """Log each strip's setup and warnings, except the lines that the config `but_for` gives too."""
        said = set(_lines(but_for) if but_for else ())
        for level, line in _lines(self.plan):
            if (level, line) not in said:
                log.log(level, "%s", line)

    async def on_disk(self) -> config_file.OnDisk | None:
        path = self.path
        return await in_thread(lambda: config_file.OnDisk.now(path)) if path else None

    def text_of(self, file: config_file.OnDisk | None) -> str:
        """Return the config file's text, or the running config's if there is no readable file."""
        return self.kept.text if file is None or file.text is None else file.text

    async def text(self) -> str:
        """Read the config file's text, which may have been edited since it was applied."""
        return self.text_of(await self.on_disk())

    async def load(self) -> LoadedConfig:
        text = await self.text()
        return await in_thread(lambda: load_text(text, self.kept.file))

    async def keep(self, kept: m.Handover) -> None:
        """Leave the config's status with the LED output process, so that it survives this one's restart."""
        self.kept = kept
        with contextlib.suppress(Declined):
            await self._frames.ask(m.SaveHandover(kept))

    async def switch(
        self,
        plan: Plan,
        kept: m.Handover,
        may_be_down: bool,
        renames: Renames = NO_RENAMES,
        commit: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """Open the sockets and devices of `plan` (a compiled config), call `commit`, and then run it.

        If opening or `commit` raises, as with ListenError or DeviceError, the old config goes on running.
        """
        async with AsyncExitStack() as undo:
            await self._also_prepare(plan, undo)
            undo.push_async_callback(self._frames.ask, m.Abort())
            await self._prepare_frames(plan, renames, may_be_down)
            if commit:
                await commit()
            undo.pop_all()
        before = self.plan
        self.plan = plan
        self.kept = kept
        if not kept.is_trying_out:
            self.settled = plan
        self._lights.note_renames(renamed_lights(renames))
        await self._frames.ask(m.Commit(kept))
        self.log_the_plan(but_for=before)
        self.announce_change()
        gc.collect()  # parsed YAML has reference cycles, and an idle process rarely runs the collector

    async def _prepare_frames(self, plan: Plan, renames: Renames, may_be_down: bool) -> None:
        """Send a compiled config to the LED output process, and have it open the sockets and devices."""
        for strips in few_at_a_time(plan.strips):
            await self._frames.ask(m.Offer([(strip, plan.places[strip.name]) for strip in strips]))
        try:
            await self._frames.ask(m.Prepare(PlanOutline.of(plan, renames), may_be_down))
        except m.WillNotOpen as error:
            name, message = error.args
            key = ("strips", list(plan.by_name).index(name), "output")
            raise DeviceError(plan.loaded.file, [locate(key, message, plan.loaded.lines)]) from None


def _lines(plan: Plan) -> Iterator[tuple[int, str]]:
    """Yield the log level and text of each line that describes, or warns of, a strip's setup."""
    for strip, output in plan.outputs():
        yield from ((logging.INFO, line) for line in summary(plan, strip, output))
        yield from ((logging.WARNING, f"{strip.name}: {each}") for each in plan.hazards[strip.name])
