"""Runs each integration for as long as the config has it.

An integration is a module with `async def run(commands)`. It is loaded only when its settings are there, is
cancelled and run afresh when they change, and is run again if it fails. It reports
through `views.report`.
"""

import asyncio
import importlib
import logging
from collections.abc import Callable
from typing import NamedTuple

from bridge.config.model import Config
from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.state.model import State
from bridge.system.tasks import end_if_cancelled
from bridge.system.threads import NoThread, in_thread

log = logging.getLogger(__name__)

RETRY_S = 5.0


class Integration(NamedTuple):
    name: str  # in status
    module: str
    settings: Callable[[Config, State], object]  # false while it is off


INTEGRATIONS = (
    # Never off, as it has to let go of the strips when its last entry is removed.
    Integration("schedule", "schedule.running", lambda c, _: (c.schedule, c.location, c.timezone)),
    Integration(  # both roles, as they share a port
        "multisync",
        "multisync.running",
        lambda c, _: any(roles := (c.inputs.multisync, c.multisync_master)) and (roles, c.inputs.bind),
    ),
    Integration(
        "mqtt",
        "homeassistant.connection",
        lambda c, s: c.mqtt and (c.mqtt, s.broker_password, s.identity.bridge),
    ),
    Integration("audio", "music", lambda c, _: c.audio and c.audio.device),
    Integration("board", "board", lambda c, _: True),
    Integration("rdm", "rdm.answering", lambda c, _: c.inputs.artnet.rdm),
)


async def keep_running(integration: Integration, commands: Commands) -> None:
    """Run the integration while its settings are there, until this is cancelled."""

    def present_settings() -> object:
        return integration.settings(commands.config.plan.config, commands.storage.state)

    commands.views.report(integration.name, None)
    while True:
        settings = present_settings()
        if not settings:
            commands.views.report(integration.name, None)
        async with asyncio.TaskGroup() as group:
            job = group.create_task(_run(integration, commands)) if settings else None
            while present_settings() == settings:
                await commands.config.next_change()
            if job:
                job.cancel()


async def _run(integration: Integration, commands: Commands) -> None:
    while True:
        try:
            module = await in_thread(lambda: importlib.import_module(f"{__package__}.{integration.module}"))
            await module.run(commands)
            return
        except (Declined, NoThread) as error:
            log.warning("%s: %s", integration.name, error)
        except Exception:
            log.exception("internal error in %s; the lights go on", integration.name)
        end_if_cancelled()
        commands.views.report_failure(integration.name)
        await asyncio.sleep(RETRY_S)
