"""Runs each integration for as long as the config enables it.

An integration is a module with `async def run(commands)`. The module is imported only when it is enabled. It
is cancelled and restarted when its settings change, and restarted if it fails. It publishes its state and its
faults through `views.report`.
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
    name: str  # its key in status
    module: str
    settings: Callable[[Config, State], object]  # returns its settings, or a false value if it is off


INTEGRATIONS = (
    # The schedule is never off, as it has to release the strips when its last entry is removed.
    Integration("schedule", "schedule.scheduler", lambda c, _: (c.schedule, c.location, c.timezone)),
    Integration(  # master and remote together, as they share a port
        "multisync",
        "multisync.service",
        lambda c, _: any(roles := (c.inputs.multisync, c.multisync_master)) and (roles, c.inputs.bind),
    ),
    Integration(
        "mqtt",
        "homeassistant.connection",
        lambda c, s: c.mqtt and (c.mqtt, s.broker_password, s.identity.bridge),
    ),
    Integration("audio", "music", lambda c, _: c.audio and c.audio.device),
    Integration("board", "board", lambda c, _: True),
    Integration("rdm", "rdm.responder", lambda c, _: c.inputs.artnet.rdm),
)


async def keep_running(integration: Integration, commands: Commands) -> None:
    """Run an integration while the config enables it, and restart it whenever its settings change."""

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
    """Import an integration's module and run it. If it fails, report that and retry after 5 s."""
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
