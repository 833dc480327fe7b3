"""Changes the config, from the network or from its file, and updates references to whatever is renamed."""

import asyncio
import contextlib
import logging
import os
import re
import time
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from bridge.config import file as config_file
from bridge.config.edit import THE_KEY, change_other_settings
from bridge.config.errors import ConfigError, Refusal
from bridge.config.load import LoadedConfig, load_file, load_text
from bridge.config.mqtt import MOST_PASSWORD_BYTES
from bridge.config.references import (
    NO_RENAMES,
    ItemKind,
    Renames,
    broken_references,
    find_renames,
    follow_renames,
    used_by,
)
from bridge.config.summary import differences, in_one_line
from bridge.control.actions.caller import THE_FILE, Caller
from bridge.control.actions.changes import CHANGED, REFUSALS, Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined, NeedsConsent, Why
from bridge.control.actions.storage import Storage, Update
from bridge.network.sockets import ListenError
from bridge.plan.rig import make_plan
from bridge.state import updates
from bridge.state.model import LastRun, State
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

LOOK_S = 2.0
Edit = Callable[[str, str], LoadedConfig]  # takes the config's current text and its file name
_NAMED = re.compile(r"/dev/(serial/by-[a-z]+/|dri/|dri/by-path/)?[^/]+")
_UNPLUGGED = re.compile(r"/dev/serial/by-(id|path)/[^/]+")  # where udev links nothing but serial ports


class Saved(NamedTuple):
    """The result of an edit that has been saved."""

    text: str
    warnings: Sequence[str] = ()  # what still uses something that was removed


class CheckedEdit(NamedTuple):
    """The result of a dry run of an edit."""

    loaded: LoadedConfig
    warnings: Sequence[str]
    replaced: str  # the text that it would replace


class _OnlyChecking(Exception):
    """Raised to abort a change of config at its commit point, in a dry run."""


class ConfigEditor:
    def __init__(self, storage: Storage, config: RunningConfig, changes: Changes) -> None:
        self._storage = storage
        self._config = config
        self._changes = changes

    async def edit(
        self,
        edit: Edit,
        caller: Caller,
        strips_keep_places: bool = False,
        broker_password: str | None = None,
        only_over_running: bool = False,
    ) -> Saved:
        """Apply the function `edit` to the config file's text, then save and run the result.

        `only_over_running` refuses a file that has been edited by hand and not yet reloaded. A refused edit
        raises one of the errors in REFUSALS.
        """
        async with self._changes.exclusive(), self.counting_refusals():
            file = await self._config.on_disk()
            before = self._config.settled.loaded
            current = self._config.text_of(file)
            if not _etag_matches(caller.if_match, current) or (only_over_running and current != before.text):
                raise Declined(Why.STALE, CHANGED)
            after, renames, warnings = await in_thread(
                lambda: _vet_network_config(edit(current, before.file), before, strips_keep_places)
            )
            if warnings and caller.asks_first:
                raise NeedsConsent(warnings, "in_use")
            plan = await in_thread(lambda: make_plan(after))
            update = await in_thread(
                lambda: _update_for_edit(before, after, renames, caller, broker_password)
            )
            await self._changes.apply(plan, renames, update, file, caller.may_be_down, bool(broker_password))
            return Saved(after.text, warnings)

    async def check(self, edit: Edit) -> CheckedEdit:
        """Make a dry run of a config edit: do all up to its commit point, and then roll back.

        New ports and devices are really opened, as nothing else shows whether they can be. Raises one of the
        errors in REFUSALS if the edit would fail.
        """

        async def go_back() -> None:
            raise _OnlyChecking

        async with self._changes.exclusive():
            file = await self._config.on_disk()
            before = self._config.settled.loaded
            current = self._config.text_of(file)
            after, renames, warnings = await in_thread(
                lambda: _vet_network_config(edit(current, before.file), before)
            )
            plan = await in_thread(lambda: make_plan(after))
            if file:
                config_file.check_writable(file.path)
            with contextlib.suppress(_OnlyChecking):
                await self._config.switch(plan, self._config.kept, False, renames, go_back)
            return CheckedEdit(after, warnings, current)

    async def change_settings(self, changes: Mapping[str, Any], caller: Caller) -> Saved:
        """Apply a merge patch to the settings outside `strips`, and save and run the result.

        A `password` under `mqtt` goes to the store, and not to the file.
        """
        password = None
        if isinstance(broker := changes.get("mqtt"), dict) and "password" in broker:
            password = _checked_password(broker["password"])
            changes = {**changes, "mqtt": {key: value for key, value in broker.items() if key != "password"}}
        return await self.edit(
            lambda text, file: change_other_settings(load_text(text, file), changes),
            caller,
            broker_password=password,
        )

    async def set_broker_password(self, password: object, caller: Caller) -> None:
        checked = _checked_password(password)
        async with self._changes.exclusive():
            loaded = self._config.settled.loaded
            await self._changes.store(_update_for_edit(loaded, loaded, NO_RENAMES, caller, checked))

    async def reload(self) -> list[str]:
        """Reload and run the config file. Return the reasons if it is refused, or an empty list.

        The reasons are logged too, as SIGHUP gets no reply.
        """
        try:
            async with self._changes.exclusive():
                if file := await self._config.on_disk():
                    await self._reload(file)
        except REFUSALS as error:
            for line in str(error).splitlines():
                log.error("not reloaded, so nothing has changed: %s", line)
            return str(error).splitlines()
        return []

    async def resume(self) -> None:
        """Resume from the stored state at startup, and treat a changed config file as a hand edit."""

        def edit_from(before: LoadedConfig) -> Update:
            after = self._config.settled.loaded
            return _update_for_edit(before, after, find_renames(before.config, after.config), THE_FILE)

        if not (before := await self._changes.resume(edit_from)):
            return
        after = self._config.settled.loaded
        file = await self._config.on_disk()
        with contextlib.suppress(*REFUSALS):  # then its references stay as they were typed
            followed = follow_renames(after, find_renames(before.config, after.config))
            if followed is not after and file and file.text == after.text:
                plan = await in_thread(lambda: make_plan(followed))
                await self._changes.apply(plan, NO_RENAMES, lambda state: state, file, may_be_down=True)

    async def run_periodic_checks(self) -> None:
        """Run two periodic checks, until cancelled.

        One retries an unfinished restore. The other clears the error of a refused reload once the file
        matches the running config again.
        """
        while True:
            await asyncio.sleep(LOOK_S)
            with contextlib.suppress(Declined, OSError):
                async with self._changes.exclusive():
                    file = await self._config.on_disk() if self._config.kept.refusal else None
                    if file and file.text == self._config.kept.text:
                        await self._note_refusal(file, None)

    @contextlib.asynccontextmanager
    async def counting_refusals(self) -> AsyncIterator[None]:
        """Add one to the count of refused configs if the block raises a config, port or save error."""
        try:
            yield
        except (ConfigError, ListenError, config_file.SaveError):
            await self._config.keep(self._config.kept._replace(refused=self._config.kept.refused + 1))
            raise

    async def _reload(self, file: config_file.OnDisk) -> None:
        before = self._config.settled.loaded

        def load() -> tuple[LoadedConfig, Renames, bool]:
            loaded = after = load_file(file.path)
            renames = find_renames(before.config, loaded.config)
            with contextlib.suppress(config_file.SaveError):  # then its references stay as they were typed
                config_file.check_writable(file.path)
                after = follow_renames(loaded, renames)
            for warning in check_removals(before, after):
                log.warning("%s", warning)
            return after, renames, after is not loaded

        try:
            async with self.counting_refusals():
                after, renames, is_rewritten = await in_thread(load)
                plan = await in_thread(lambda: make_plan(after))
                update = await in_thread(lambda: _update_for_edit(before, after, renames, THE_FILE))
                await self._changes.apply(plan, renames, update, file if is_rewritten else None, False)
        except REFUSALS as error:
            if file.text != self._config.kept.text:
                await self._note_refusal(file, str(error))
            raise

    async def _note_refusal(self, file: config_file.OnDisk, refusal: str | None) -> None:
        """Record why the config file was refused, or with None clear that record."""
        kept = self._config.kept._replace(refusal=refusal)
        await self._config.keep(kept)
        etag = config_file.etag(file.text or "") if refusal and kept.falls_back else None
        last = LastRun(kept.text, self._changes.path, etag, refusal if etag else None)
        await self._storage.commit(lambda state: replace(state, last_run=last))


def _vet_network_config(
    new: LoadedConfig, before: LoadedConfig, strips_keep_places: bool = False
) -> tuple[LoadedConfig, Renames, list[str]]:
    """Check a config that came over the network, and update its references to renamed strips, etc.

    Return that config, its renames and its warnings.
    """
    check_paths(new, before)
    renames = find_renames(before.config, new.config, strips_keep_places)
    followed = follow_renames(new, renames)
    return followed, renames, check_removals(before, followed)


def _update_for_edit(
    before: LoadedConfig,
    after: LoadedConfig,
    renames: Renames,
    caller: Caller,
    broker_password: str | None = None,
) -> Update:
    """Return a function that makes the stored looks, levels and identities follow a config edit.

    The function also adds the edit to the history, for undo.
    """
    renamed = follow_renames(before, renames).config  # so that updated references are not listed too
    at = time.time()
    phrases = differences(renamed, after.config, renames)
    clears_looks = caller is not THE_FILE and updates.hides_the_looks(renamed, after.config)

    def update(old: State) -> State:
        new = updates.edited(old, before.config, after.config, renames)
        if clears_looks:
            new = replace(new, looks={}, dimmings={})
        said = phrases
        if broker_password is not None and broker_password != old.broker_password:
            new = replace(new, broker_password=broker_password)
            said = [*phrases, "set the broker's password"]
        if not said and before.text == after.text:
            return new
        undo_data = updates.before_an_edit(old, new, before, renames)
        return updates.recorded(new, at, caller.origin, in_one_line(said), undo_data)

    return update


def check_removals(before: LoadedConfig, after: LoadedConfig) -> list[str]:
    """Check an edit for references to items that it removed, and return warnings.

    A reference that could also mean a sequence gives a warning. Any other raises ConfigError.
    """
    warnings = []
    for (kind, name), uses in broken_references(before.config, after.config).items():
        sentence = used_by(kind, name, uses)
        if needed := [each.key for each in uses if ItemKind.SEQUENCE not in each.kinds]:
            key = [part for part in needed[0] if part != THE_KEY]
            raise after.error(Refusal(f"the {sentence}, so it cannot go. Change that first", *key))
        warnings.append(f"The {sentence}.")
    return warnings


def _etag_matches(if_match: str | None, text: str) -> bool:
    """True if an If-Match header is absent, is `*`, or lists the ETag of this text."""
    tags = [tag.strip().removeprefix("W/").strip('"') for tag in (if_match or "*").split(",")]
    return "*" in tags or config_file.etag(text).strip('"') in tags


def _checked_password(password: object) -> str:
    if not (isinstance(password, str) and password.isprintable() and len(password) < MOST_PASSWORD_BYTES):
        raise Declined(
            Why.INVALID, f"password: must be printable text of under {MOST_PASSWORD_BYTES} characters"
        )
    return password


def check_paths(new: LoadedConfig, running: LoadedConfig) -> None:
    """Raise ConfigError if a config from the network would make the bridge open an arbitrary file."""
    file, before = (each.mqtt.password_file if each.mqtt else None for each in (new.config, running.config))
    if file not in (None, before):
        message = "can be set only in the file itself. On the page, type the password in its form"
        raise new.error(Refusal(message, "mqtt", "password_file"))
    known = {(s.output.driver, getattr(s.output, "device", None)) for s in running.config.strips}
    for index, strip in enumerate(new.config.strips):
        driver = strip.output.driver
        device = getattr(strip.output, "device", None)
        if device is None or (driver, device) in known:
            continue
        if driver == "serial" and _UNPLUGGED.fullmatch(device) and not os.path.lexists(device):
            continue
        allowed = getattr(strip.output, "DEVICE_FILES", None)
        if not (allowed and _NAMED.fullmatch(device) and re.fullmatch(allowed, os.path.realpath(device))):
            message = f"must be a {driver} device under /dev. Any other path must be put in the file itself"
            raise new.error(Refusal(message, "strips", index, "output", "device"))
