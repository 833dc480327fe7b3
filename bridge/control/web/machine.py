"""The routes that describe the machine, for the page's forms and its System tab."""

from typing import Any

from aiohttp import web

from bridge import __version__
from bridge.chips.catalogue import catalogue
from bridge.config.samples import is_sample
from bridge.control.actions.all import Commands
from bridge.control.telemetry.sheet import describe_chip
from bridge.doctor.checks import examine
from bridge.network.interfaces import page_urls
from bridge.plan.gpio_header import MissingDrivers, header, missing_drivers
from bridge.plan.rig import Plan
from bridge.plan.strips import StripPlan
from bridge.system.host import Host
from bridge.system.threads import in_thread

_DEVICES = {"spi": ["spidev*"], "serial": ["serial/by-id/*", "ttyUSB*", "ttyACM*", "serial0"]}


class MachineRoutes:
    def __init__(self, commands: Commands) -> None:
        self._config = commands.config
        self._views = commands.views
        self._access = commands.access
        self._backups = commands.backups

    async def board(self, request: web.Request) -> web.Response:
        """Reply with the board's header pins and their use, its SPI and serial devices, and the chips.

        A sample strip's pin counts as free. So does that of `?strip=NAME`, and with `?empty` every strip's.
        """
        plan = self._config.settled
        query = request.query
        own = [] if "empty" in query else [strip for strip in plan.strips if not is_sample(strip.settings)]
        others = [strip for strip in own if strip.name != query.get("strip")]
        return web.json_response(await in_thread(lambda: _board(plan, others)))

    async def system(self, _: web.Request) -> web.Response:
        return web.json_response(await self.describe())

    async def describe(self) -> dict[str, Any]:
        more = {"log": await self._views.log(), "replaced_bytes": await self._backups.replaced_bytes()}
        return await in_thread(self._system) | more

    def _system(self) -> dict[str, Any]:
        plan = self._config.settled
        host = Host()
        path = self._config.path
        return {
            "version": __version__,
            "board": host.model(),
            "addresses": page_urls(*plan.config.http.address),
            "config": str(path) if path else None,
            "has_password": self._access.has_password,
            "findings": [finding.as_json() for finding in examine(plan.loaded, host)],
        }


def _board(plan: Plan, others: list[StripPlan]) -> dict[str, Any]:
    host = Host()
    chips = [*(each.chip() for each in plan.config.chips), *catalogue()]
    lacks = missing_drivers(host, plan.board) if plan.board else MissingDrivers(())
    pins = header(host, plan.board, others, without=lacks.drivers) if plan.board else []
    return {
        "title": plan.board.title if plan.board else None,
        "header": [pin._asdict() for pin in pins],
        "lacking": lacks._asdict(),
        "devices": {
            driver: [str(path) for pattern in patterns for path in sorted(host.path("/dev").glob(pattern))]
            for driver, patterns in _DEVICES.items()
        },
        "chips": [describe_chip(chip, plan.board) for chip in chips],
    }
