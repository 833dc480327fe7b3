"""Watches the Pi's temperature and supply voltage, if its kernel reports them."""

import asyncio
import logging
import math
import time

from bridge.control.actions.all import Commands
from bridge.control.telemetry.snapshot import Report
from bridge.system.host import Host

log = logging.getLogger(__name__)

POLL_S = 1.5  # between readings; the kernel's under-voltage alarm may last only 2 s
SEARCH_S = 30.0  # between searches for the sensors, whose modules may load after the bridge starts
REPORT_FOR_S = 600.0  # how long a dip is reported; it is brief, and recurs with the next bright scene
HOT_CELSIUS = 80  # where the firmware starts to slow the CPU


async def run(commands: Commands) -> None:
    sensors = Sensors(Host())
    while True:
        report = sensors.read(time.monotonic())
        commands.views.report("board", report)
        await asyncio.sleep(POLL_S if report else SEARCH_S)


class Sensors:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._thermometer: str | None = None
        self._alarm: str | None = None
        self._searched_at = self._dipped_at = -math.inf

    def read(self, now: float) -> Report | None:
        """Read the temperature and the under-voltage alarm into a report. Return None if both are absent."""
        if now - self._searched_at >= SEARCH_S and not (self._thermometer and self._alarm):
            self._searched_at = now
            self._thermometer = self._find("thermal", "type", "cpu-thermal", "temp")
            self._alarm = self._find("hwmon", "name", "rpi_volt", "in0_lcrit_alarm")
        celsius = self._celsius()
        if self._alarm and self._host.number(self._alarm):
            if now - self._dipped_at >= REPORT_FOR_S:
                log.warning("the Pi's supply is too low")
            self._dipped_at = now
        if celsius is None and not self._alarm:
            return None
        has_dipped = now - self._dipped_at < REPORT_FOR_S
        faults = {}
        if has_dipped:
            faults["under_voltage"] = (
                "The Pi's own supply has dipped in the last 10 minutes, which can slow it or restart it. "
                "Give it a stronger supply and a short cable, and do not feed the strips through it."
            )
        if celsius is not None and celsius >= HOT_CELSIUS:
            faults["too_hot"] = (
                f"The Pi is at {celsius:.0f} °C, and slows itself down. Give it air, or a heat sink."
            )
        return Report(
            {"temperature_celsius": celsius, "under_voltage": has_dipped if self._alarm else None}, faults
        )

    def _celsius(self) -> float | None:
        thousandths = self._host.read(self._thermometer) if self._thermometer else None
        return int(thousandths) / 1000 if thousandths and thousandths.removeprefix("-").isdecimal() else None

    def _find(self, kind: str, label_file: str, label: str, file: str) -> str | None:
        """Return the path of `file` in the sysfs device whose `label_file` contains `label`, or None."""
        for path in sorted(self._host.path(f"/sys/class/{kind}").glob(f"*/{label_file}")):
            folder = f"/sys/class/{kind}/{path.parent.name}"
            if self._host.read(f"{folder}/{label_file}") == label:
                return f"{folder}/{file}"
        return None
