"""Makes network outputs that send the show's other controllers their channels of a sequence, unchanged."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bridge.config.layout import MAX_PIXELS
from bridge.config.outputs import OutputSettings
from bridge.convert.import_common import ImportedPort, ImportResult, set_only
from bridge.convert.notes import NoteGroup
from bridge.convert.xlights.networks import Controller, ControllerOutput, Networks

_DRIVERS = {"E131": "sacn", "ARTNET": "artnet", "DDP": "ddp"}
_CHIP = "WS2811"  # a pixel is three plain bytes, which nothing reorders or clamps
_MOST_CHANNELS = 3 * MAX_PIXELS
_PIXELS_ON_A_WIRE = 100  # this allows over 300 fps, so the sequence sets the pace
_FIRST_OFFSET = 1_000_000_000  # a strip must have a patch, and no sender reaches this one


def feed_others(networks: Networks, own: Controller, result: ImportResult) -> None:
    """Add strips that forward their channels over the network to an xLights show's other controllers.

    There is one strip for each run of consecutive channels.
    """
    offset = _FIRST_OFFSET
    for controller in networks.controllers:
        if controller is own or not controller.outputs or controller.protocol == "NULL":
            continue
        if reason := _why_not(controller, own):
            result.add_note(f"the whole controller, because {reason}", controller.name)
            continue
        for number, run in enumerate(_runs(controller), 1):
            name = controller.name if number == 1 else f"{controller.name} part {number}"
            output = _output(controller, run)
            if not _is_valid(output):
                result.add_note("its feed, because its address or its universes are not valid", name)
                continue
            pixels = result.count(_pixels(run), controller.settings)
            patch = {"ddp_offset": offset, "sequence_channel": run[0].first + 1}
            strip = {"chip": _CHIP, "pixels": pixels, "patch": patch, "output": output}
            name = result.add(name, strip, controller.settings)
            result.ports[name] = ImportedPort(f"{output['driver']} to {run[0].address}", [name], is_fed=True)
            result.add_note(
                "a limit on its current, which is that controller's job", name, group=NoteGroup.INFO
            )
            offset += 3 * pixels


def _why_not(controller: Controller, own: Controller) -> str | None:
    """Return the reason why the bridge cannot send to another controller, or None if it can."""
    is_multicast = controller.address.upper() == "MULTICAST"
    if controller.protocol not in _DRIVERS:
        return f"{controller.protocol[:20]} cannot be sent from here"
    if controller.state == "xlights only":
        return "it is set to xLights Only, so a player sends it nothing"
    if controller.state == "inactive":
        return "it is inactive"
    if not controller.address or (is_multicast and controller.protocol != "E131"):
        return "it has no address"
    if controller.address == own.address and not is_multicast:
        return f"it has the address of {own.name}, whose place the bridge takes"
    return None


def _runs(controller: Controller) -> list[list[ControllerOutput]]:
    """Group a controller's outputs into runs that one strip can send.

    A run is consecutive universes of one size, except that the last may be smaller.
    """
    runs: list[list[ControllerOutput]] = []
    for output in _enabled_parts(controller.outputs):
        if runs and _follows(runs[-1], output):
            runs[-1].append(output)
        else:
            runs.append([output])
    return runs


def _enabled_parts(outputs: Sequence[ControllerOutput]) -> Iterator[ControllerOutput]:
    """Yield a controller's enabled xLights outputs, splitting any with too many channels for one strip."""
    for output in outputs:
        for first in range(output.first, output.end, _MOST_CHANNELS) if output.is_enabled else ():
            yield output._replace(first=first, size=min(output.end - first, _MOST_CHANNELS))


def _follows(run: Sequence[ControllerOutput], output: ControllerOutput) -> bool:
    """True if this xLights output is the next universe after those in `run`, and can be sent with them."""
    last = run[-1]
    return (
        last.universe is not None
        and (output.first, output.universe, output.address) == (last.end, last.universe + 1, last.address)
        and output.size <= last.size == run[0].size
        and output.end - run[0].first <= _MOST_CHANNELS
    )


def _pixels(run: Sequence[ControllerOutput]) -> int:
    return math.ceil((run[-1].end - run[0].first) / 3)


def _output(controller: Controller, run: Sequence[ControllerOutput]) -> dict[str, Any]:
    """Return a strip's `output` settings that forward these consecutive channels to another controller."""
    first = run[0]
    output: dict[str, Any] = {"driver": _DRIVERS[controller.protocol]}
    if first.address.upper() != "MULTICAST":
        output["host"] = first.address
    if first.universe is None:
        output["offset"] = first.first - controller.ddp_origin
    else:
        output |= {"universe": first.universe, "universe_size": first.size, "sync": False}
    if controller.protocol == "E131" and (priority := controller.settings["Priority"].whole(100)) != 100:
        output["priority"] = priority
    channels = run[-1].end - first.first
    output["wires"] = math.ceil(_pixels(run) / _PIXELS_ON_A_WIRE)
    return output | set_only(channels=channels if channels % 3 else 0)


def _is_valid(output: dict[str, Any]) -> bool:
    try:
        TypeAdapter(OutputSettings).validate_python(output)
    except ValidationError:
        return False
    return True
