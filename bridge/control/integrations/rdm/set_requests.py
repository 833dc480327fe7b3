"""Carries out RDM SET requests. A request is acknowledged only once it is applied and saved."""

import logging
import time
from typing import Any

from bridge.config.errors import ConfigError
from bridge.config.patterns import PatternRequest
from bridge.control.actions.all import Commands
from bridge.control.actions.caller import RDM
from bridge.control.actions.changes import REFUSALS
from bridge.control.integrations.rdm.device import RdmDevice
from bridge.control.integrations.rdm.get_requests import RdmQuery, is_identifying, sensor_value, text
from bridge.messages import StripState
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols.rdm import MOST_TEXT_BYTES, Nack, Pid, Reason

log = logging.getLogger(__name__)

# The rate limit on saves: enough to address a whole rig at once, and too few to wear out the SD card.
SAVES = 128
SAVES_PER_S = 1.0
# Identify times out, as a desk may be unplugged. It is dim, as the strip may have no power limit yet.
_IDENTIFY = PatternRequest(pattern="identify", level=0.25, seconds=600)
_NUMBER_BYTES: dict[int, int] = {
    Pid.DMX_PERSONALITY: 1,
    Pid.DMX_START_ADDRESS: 2,
    Pid.SENSOR_VALUE: 1,
    Pid.IDENTIFY_DEVICE: 1,
}
_ALL_SENSORS = 0xFF


class Setter:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._saves = ReplyLimit(SAVES, SAVES_PER_S)

    async def set(self, device: RdmDevice, state: StripState, pid: int, data: bytes) -> bytes:
        """Carry out an RDM SET on a device and save any change. Return the reply's data, or raise Nack."""
        if pid != Pid.DEVICE_LABEL and pid not in _NUMBER_BYTES:
            raise Nack(Reason.UNSUPPORTED_COMMAND_CLASS)
        if len(data) > MOST_TEXT_BYTES or len(data) != _NUMBER_BYTES.get(pid, len(data)):
            raise Nack(Reason.FORMAT_ERROR)
        number = int.from_bytes(data)
        if pid == Pid.IDENTIFY_DEVICE:
            await self._identify(device, state, number)
            return b""
        if not self._commands.config.plan.config.inputs.artnet.allow_programming:
            log.warning(
                "a desk may not change '%s' without inputs.artnet.allow_programming", device.strip.name
            )
            raise Nack(Reason.WRITE_PROTECT)
        if pid == Pid.SENSOR_VALUE:  # this resets a sensor, but ours stores nothing to reset
            return sensor_value(RdmQuery(device, state, 0 if number == _ALL_SENSORS else number))
        if changes := _changes(device, pid, data):
            await self._save(device, changes)
        return b""

    async def _identify(self, device: RdmDevice, state: StripState, is_on: int) -> None:
        if is_on > 1:
            raise Nack(Reason.DATA_OUT_OF_RANGE)
        if is_on and state.pattern and not is_identifying(state):  # another test pattern is running
            raise Nack(Reason.WRITE_PROTECT)
        if is_on or is_identifying(state):
            await self._commands.patterns.show(device.strip.name, _IDENTIFY if is_on else None)

    async def _save(self, device: RdmDevice, changes: dict[str, Any]) -> None:
        """Save a desk's changes to a strip's settings. Raise Nack if they are refused or come too often."""
        name = device.strip.name
        if not self._saves.allow("", 1, time.monotonic()):
            raise Nack(Reason.BUFFER_FULL)
        try:
            await self._commands.strips.change_numbered(device.number, changes, RDM)
        except REFUSALS as error:
            log.warning("a desk's change to '%s' is refused: %s", name, error)
            raise Nack(
                Reason.DATA_OUT_OF_RANGE if isinstance(error, ConfigError) else Reason.WRITE_PROTECT
            ) from None
        log.info("a desk has changed '%s': %r", name, changes)


def _changes(device: RdmDevice, pid: int, data: bytes) -> dict[str, Any]:
    """Return the changes to a strip's settings for an RDM SET of its address, personality or label.

    The result is empty if the strip has that value already. Raise Nack if the value cannot be set.
    """
    number = int.from_bytes(data)
    if pid == Pid.DMX_START_ADDRESS:
        return {} if number == device.start else device.moved_to(number)
    if pid == Pid.DMX_PERSONALITY:
        if not 1 <= number <= len(device.personalities):
            raise Nack(Reason.DATA_OUT_OF_RANGE)
        mode = device.personalities[number - 1].footprint
        return {} if number == device.personality else {"fixture": {"mode": mode}}
    label = data.partition(b"\0")[0]
    if not label:  # RDM allows an empty label, but a strip must have a name
        raise Nack(Reason.WRITE_PROTECT)
    try:
        return {} if label == text(device.strip.name) else {"name": label.decode()}
    except UnicodeDecodeError:
        raise Nack(Reason.DATA_OUT_OF_RANGE) from None
