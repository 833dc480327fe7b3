"""Applies a config while the bridge runs: all of it, or none."""

import asyncio
import contextlib
import gc
import logging
import os
import re
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace

from bridge import messages as m
from bridge.config import store
from bridge.config.encoding import read_text
from bridge.config.errors import ConfigError, Refusal, locate
from bridge.config.load import Loaded, load_file, load_text
from bridge.config.model import Config
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frames import Frames, few_at_a_time
from bridge.control.telemetry.sheet import summary
from bridge.network.sockets import ListenError
from bridge.plan.frames import Outline
from bridge.plan.rig import Plan, make_plan
from bridge.plan.strips import StripPlan
from bridge.state.last_run import LastRun, store_last_run
from bridge.state.mqtt import store_broker_password
from bridge.system.text import did_you_mean
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

Prepare = Callable[[Plan, AsyncExitStack], Awaitable[None]]  # what it leaves on the stack undoes it
Edit = Callable[[str, str], Loaded]  # from the present text, and the name of its file
Follower = Callable[[Config, Config], Awaitable[None]]  # from the config before, and the one after
_CHANGED = "the config has changed since you loaded it. Load it again, and redo your edit"
_NAMED = re.compile(r"/dev/(serial/by-[a-z]+/|dri/|dri/by-path/)?[^/]+")
_UNPLUGGED = re.compile(r"/dev/serial/by-(id|path)/[^/]+")  # where udev links nothing but serial ports


class DeviceError(ConfigError):
    """The config is valid, but one of its devices will not open."""


class ConfigCommands:
    def __init__(self, frames: Frames, plan: Plan, kept: m.Kept, also_prepare: Prepare) -> None:
        """With no `kept.path`, the config is the built-in one and changes last until the bridge stops."""
        self._frames, self._also_prepare, self._lock = frames, also_prepare, asyncio.Lock()
        self.kept, self.path = kept, kept.path
        self._followers: list[Follower] = []
        self._changed = asyncio.Event()
        self.plan = self.settled = plan  # what runs; and what does unless something is being tried out

    @property
    def is_unsaved(self) -> bool:
        return not self.path and self.kept.text != self.kept.first_text

    def after_each_edit(self, follower: Follower) -> None:
        self._followers.append(follower)

    async def next_change(self) -> None:
        """Returns when another config has been applied, by any means."""
        await self._changed.wait()

    def announce_change(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    def strip(self, name: str) -> StripPlan:
        strips = self.plan.by_name
        if name not in strips:
            raise Declined(Why.NOT_FOUND, f"there is no strip called '{name}'.{did_you_mean(name, strips)}")
        return strips[name]

    def log_the_plan(self, but_for: Plan | None = None) -> None:
        said = set(_lines(but_for) if but_for else ())
        for level, line in _lines(self.plan):
            if (level, line) not in said:
                log.log(level, "%s", line)

    def previous_text(self) -> str | None:
        """What `undo` would go back to: the config before the last change, even across a restart."""
        if self.kept.previous_text is None and self.path:
            with contextlib.suppress(ConfigError):
                return read_text(store.backup_of(self.path))
        return self.kept.previous_text

    async def text(self) -> str:
        """The file's, which may have been edited since it was applied."""
        return self._text_of(await self._on_disk())

    async def load(self) -> Loaded:
        text = await self.text()
        return await in_thread(lambda: load_text(text, self.kept.file))

    async def from_file(self) -> list[str]:
        """Returns why it was refused, if it was. That is logged too, as SIGHUP has no other answer."""
        async with self._lock:
            if not (file := await self._on_disk()):
                return []
            try:
                await self._apply(lambda: load_file(file.path), None)
            except (ConfigError, ListenError, Declined) as error:
                for line in str(error).splitlines():
                    log.error("not reloaded, so nothing has changed: %s", line)
                await self._note_refusal(file, str(error))
                return str(error).splitlines()
        return []

    async def note_running(self) -> None:
        """So that a bad config can give way to this one."""
        if self.kept.falls_back and self.path and not self.kept.refusal:
            await in_thread(lambda: store_last_run(LastRun(text=self.kept.text)))

    async def edit(self, edit: Edit, if_match: str | None, may_be_down: bool = False) -> str:
        """For a change from the network. With `may_be_down`, a device that will not open is no refusal.

        Returns the new text. Raises Declined, ConfigError, ListenError or SaveError.
        """
        async with self._lock:
            file, running = await self._on_disk(), self.settled.loaded
            current = self._text_of(file)

            def load() -> Loaded:
                loaded = edit(current, running.file)
                _check_paths(loaded, running)
                return loaded

            tags = [tag.strip().removeprefix("W/").strip('"') for tag in (if_match or "*").split(",")]
            if not {"*", store.etag(current).strip('"')}.intersection(tags):
                raise Declined(Why.STALE, _CHANGED)
            text = await self._apply(load, file, may_be_down)
            for follower in self._followers:
                await follower(running.config, self.settled.config)
            return text

    async def set_broker_password(self, password: str) -> None:
        """It is used from the next connection on."""
        try:
            await in_thread(lambda: store_broker_password(password))
        except OSError as error:
            raise Declined(Why.DISK, f"the password cannot be stored: {error.strerror}") from None

    async def undo(self) -> str:
        """A second undo goes forward again. Returns and raises as `edit`."""
        async with self._lock:
            text = await in_thread(self.previous_text)
            if text is None:
                raise Declined(Why.STALE, "there is no change to undo")
            file = await self._on_disk()
            if file and file.data is not None and file.text != self.kept.text:
                raise Declined(
                    Why.STALE, "the file has been edited by hand, and an undo would lose that. Reload first"
                )
            return await self._apply(lambda: load_text(text, self.kept.file), file, may_be_down=True)

    async def try_out(self, change: Callable[[Config], Config] | None) -> None:
        """Runs a variant of the settled config, which is never saved; or with None, that config again."""
        async with self._lock:
            if not change:
                if self.kept.is_trying_out:
                    await self._switch(self.settled, self.kept._replace(is_trying_out=False), None, True)
                return
            loaded = replace(self.settled.loaded, config=change(self.settled.config))
            if loaded.config != self.plan.config:
                plan = await in_thread(lambda: make_plan(loaded))
                await self._switch(plan, self.kept._replace(is_trying_out=True), None, False)

    async def _on_disk(self) -> store.OnDisk | None:
        path = self.path
        return await in_thread(lambda: store.OnDisk.now(path)) if path else None

    def _text_of(self, file: store.OnDisk | None) -> str:
        return self.kept.text if file is None or file.text is None else file.text

    async def _note_refusal(self, file: store.OnDisk, refusal: str) -> None:
        if file.text == self.kept.text:
            return
        self.kept = self.kept._replace(refusal=refusal)
        with contextlib.suppress(Declined):
            await self._frames.ask(m.Abort(self.kept))
        if self.kept.falls_back:
            last = LastRun(text=self.kept.text, refused_etag=store.etag(file.text or ""), refusal=refusal)
            await in_thread(lambda: store_last_run(last))

    async def _apply(
        self, load: Callable[[], Loaded], save_over: store.OnDisk | None, may_be_down: bool = False
    ) -> str:
        before = self.kept
        try:
            plan = await in_thread(lambda: make_plan(load()))
            text = plan.loaded.text
            previous = before.previous_text if text == before.text else before.text
            kept = before._replace(
                text=text,
                previous_text=previous,
                is_trying_out=False,
                applied=before.applied + 1,
                refusal=None,
            )
            await self._switch(plan, kept, save_over, may_be_down)
        except (ConfigError, ListenError, store.SaveError):
            self.kept = before._replace(refused=before.refused + 1)
            await self._frames.ask(m.Abort(self.kept))
            raise
        await self.note_running()
        gc.collect()  # a parsed document is in cycles, and an idle process allocates too little to free it
        log.info("the config is reloaded (%d)", kept.applied)
        return text

    async def _switch(
        self, plan: Plan, kept: m.Kept, save_over: store.OnDisk | None, may_be_down: bool
    ) -> None:
        async with AsyncExitStack() as undo:
            if save_over:
                store.check_writable(save_over.path)
            await self._also_prepare(plan, undo)
            undo.push_async_callback(self._frames.ask, m.Abort(self.kept))
            await self._prepare_frames(plan, may_be_down)
            if save_over:
                try:
                    await in_thread(lambda: store.save(save_over, plan.loaded.text, self.kept.text))
                except store.Changed:
                    raise Declined(Why.STALE, _CHANGED) from None
            undo.pop_all()
        before, self.plan, self.kept = self.plan, plan, kept
        if not kept.is_trying_out:
            self.settled = plan
        await self._frames.ask(m.Commit(kept))
        self.log_the_plan(but_for=before)
        self.announce_change()

    async def _prepare_frames(self, plan: Plan, may_be_down: bool) -> None:
        for strips in few_at_a_time(plan.strips):
            await self._frames.ask(m.Offer([(strip, plan.places[strip.name]) for strip in strips]))
        try:
            await self._frames.ask(m.Prepare(Outline.of(plan), may_be_down))
        except m.WillNotOpen as error:
            name, message = error.args
            key = ("strips", list(plan.by_name).index(name), "output")
            raise DeviceError(plan.loaded.file, [locate(key, message, plan.loaded.lines)]) from None


def _lines(plan: Plan) -> Iterator[tuple[int, str]]:
    """For the log, each with its level."""
    for strip, output in plan.outputs():
        yield from ((logging.INFO, line) for line in summary(plan, strip, output))
        yield from ((logging.WARNING, f"{strip.name}: {each}") for each in plan.hazards[strip.name])


def _check_paths(new: Loaded, running: Loaded) -> None:
    """A config from the network may not make the bridge open any file it likes."""
    file, before = (each.mqtt.password_file if each.mqtt else None for each in (new.config, running.config))
    if file not in (None, before):
        message = "can be set only in the file itself. On the page, type the password in its form"
        raise new.error(Refusal(message, "mqtt", "password_file"))
    known = {(s.output.driver, getattr(s.output, "device", None)) for s in running.config.strips}
    for index, strip in enumerate(new.config.strips):
        driver, device = strip.output.driver, getattr(strip.output, "device", None)
        if device is None or (driver, device) in known:
            continue
        if driver == "serial" and _UNPLUGGED.fullmatch(device) and not os.path.lexists(device):
            continue
        allowed = getattr(strip.output, "DEVICE_FILES", None)
        if not (allowed and _NAMED.fullmatch(device) and re.fullmatch(allowed, os.path.realpath(device))):
            message = f"must be a {driver} device under /dev. Any other path must be put in the file itself"
            raise new.error(Refusal(message, "strips", index, "output", "device"))
