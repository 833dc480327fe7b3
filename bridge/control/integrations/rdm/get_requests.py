"""The answers to RDM GET requests. `READERS` has the function that builds each parameter's data."""

import struct
from collections.abc import Callable
from typing import NamedTuple

from bridge import VERSION_NUMBERS, __version__
from bridge.control.integrations.rdm.device import RdmDevice
from bridge.messages import StripState
from bridge.protocols.rdm import MOST_TEXT_BYTES, Nack, Pid, Reason
from bridge.system.text import in_ascii

IDENTIFY = "identify"  # the test pattern
_RDM_VERSION = 0x0100
_FIXED_FIXTURE = 0x0101
_NO_ADDRESS = 0xFFFF
_PRIMARY = 0
_FINE = 1
_UNDEFINED = 0xFFFF
_CURRENT = 0x02
_AMPERES = 0x05
_HUNDREDTHS = 0x02
_MOST_READING = 0x7FFF
_SLOT_LABELS = {
    "Dimmer": 0x0001,
    "Red": 0x0205,
    "Green": 0x0206,
    "Blue": 0x0207,
    "White": 0x0212,
    "Cool white": 0x0214,
    "Strobe": 0x0404,
    "Effect": 0x0504,
}
_REQUIRED = (Pid.SUPPORTED_PARAMETERS, Pid.DEVICE_INFO, Pid.SOFTWARE_VERSION_LABEL, Pid.IDENTIFY_DEVICE)
_ONLY_WITH_A_FOOTPRINT = (Pid.DMX_START_ADDRESS, Pid.SLOT_INFO, Pid.SLOT_DESCRIPTION)


class RdmQuery(NamedTuple):
    """The input of a GET: the device, its strip's state, and the personality, slot or sensor number."""

    device: RdmDevice
    state: StripState
    number: int


class Reader(NamedTuple):
    """How to answer one parameter's GET: the length that the request's data must have, and a function."""

    number_bytes: int
    read: Callable[[RdmQuery], bytes]


def text(words: str) -> bytes:
    """Encode text for RDM: as ASCII, cut to the greatest length allowed."""
    return in_ascii(words).encode()[:MOST_TEXT_BYTES]


def is_identifying(state: StripState) -> bool:
    return bool(state.pattern and state.pattern[0] == IDENTIFY)


def _supported(asked: RdmQuery) -> bytes:
    """Return the SUPPORTED_PARAMETERS data. As the standard requires, mandatory parameters are left out."""
    unlisted = (*_REQUIRED, *((Pid.DMX_START_ADDRESS,) if asked.device.footprint else _ONLY_WITH_A_FOOTPRINT))
    return b"".join(pid.to_bytes(2) for pid in READERS if pid not in unlisted)


def _info(asked: RdmQuery) -> bytes:
    device = asked.device
    version = bytes([0, *VERSION_NUMBERS])
    personality = (
        device.footprint,
        device.personality,
        len(device.personalities),
        device.start or _NO_ADDRESS,
    )
    return struct.pack(
        ">HHH4sHBBHHB", _RDM_VERSION, device.model, _FIXED_FIXTURE, version, *personality, 0, 1
    )


def _personality(asked: RdmQuery) -> bytes:
    if not 1 <= asked.number <= len(asked.device.personalities):
        raise Nack(Reason.DATA_OUT_OF_RANGE)
    footprint, description = asked.device.personalities[asked.number - 1]
    return struct.pack(">BH", asked.number, footprint) + text(description)


def _slots(asked: RdmQuery) -> bytes:
    rows = []
    for number in range(asked.device.footprint):
        slot = asked.device.slot(number)
        kind, label = (
            (_FINE, number - 1) if slot.is_fine else (_PRIMARY, _SLOT_LABELS.get(slot.kind, _UNDEFINED))
        )
        rows.append(struct.pack(">HBH", number, kind, label))
    return b"".join(rows)


def _slot(asked: RdmQuery) -> bytes:
    if asked.number >= asked.device.footprint:
        raise Nack(Reason.DATA_OUT_OF_RANGE)
    return asked.number.to_bytes(2) + text(asked.device.slot(asked.number).description)


def _sensor(asked: RdmQuery) -> bytes:
    if asked.number:
        raise Nack(Reason.DATA_OUT_OF_RANGE)
    most = min(round(asked.device.strip.power.most_ma / 10) + 1, _MOST_READING)
    kind = (_CURRENT, _AMPERES, _HUNDREDTHS)
    return struct.pack(">B3B4hB", 0, *kind, 0, most, 0, most, 0) + text("Estimated current")


def sensor_value(asked: RdmQuery) -> bytes:
    """Return the SENSOR_VALUE data: the strip's estimated current. Lowest, highest and recorded are 0."""
    if asked.number:
        raise Nack(Reason.DATA_OUT_OF_RANGE)
    current_ma = asked.device.strip.power.current_ma(asked.state.shown)
    return struct.pack(">B4h", 0, min(round(current_ma / 10), _MOST_READING), 0, 0, 0)


def _model(asked: RdmQuery) -> bytes:
    device = asked.device
    return text("LED strip" if device.is_fixture else device.personalities[0].description)


READERS: dict[int, Reader] = {
    Pid.SUPPORTED_PARAMETERS: Reader(0, _supported),
    Pid.DEVICE_INFO: Reader(0, _info),
    Pid.DEVICE_MODEL_DESCRIPTION: Reader(0, _model),
    Pid.MANUFACTURER_LABEL: Reader(0, lambda _: text("pixelbridge")),
    Pid.DEVICE_LABEL: Reader(0, lambda asked: text(asked.device.strip.name)),
    Pid.SOFTWARE_VERSION_LABEL: Reader(0, lambda _: text(__version__)),
    Pid.DMX_PERSONALITY: Reader(
        0, lambda asked: bytes([asked.device.personality, len(asked.device.personalities)])
    ),
    Pid.DMX_PERSONALITY_DESCRIPTION: Reader(1, _personality),
    Pid.DMX_START_ADDRESS: Reader(0, lambda asked: (asked.device.start or _NO_ADDRESS).to_bytes(2)),
    Pid.SLOT_INFO: Reader(0, _slots),
    Pid.SLOT_DESCRIPTION: Reader(2, _slot),
    Pid.SENSOR_DEFINITION: Reader(1, _sensor),
    Pid.SENSOR_VALUE: Reader(1, sensor_value),
    Pid.IDENTIFY_DEVICE: Reader(0, lambda asked: bytes([is_identifying(asked.state)])),
}


def reader_of(pid: int, device: RdmDevice) -> Reader:
    """Return the reader that answers a GET of this parameter, or raise Nack if the device lacks it."""
    if pid not in READERS or (pid in (Pid.SLOT_INFO, Pid.SLOT_DESCRIPTION) and not device.footprint):
        raise Nack(Reason.UNKNOWN_PID)
    return READERS[pid]
