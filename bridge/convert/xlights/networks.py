"""Reads an xLights show's controllers. Channels run on through every output in the file, used or not."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.convert.import_common import FileValue, SourceFile
from bridge.convert.xlights.xml_reader import MAX_ELEMENTS, read_xml

BY_UNIVERSE = {"E131": "sacn_universe", "ARTNET": "artnet_universe"}


class ControllerOutput(NamedTuple):
    """One universe of a controller, or all the channels of a controller that has no universes."""

    first: int  # the first channel, from 0
    size: int
    universe: int | None
    address: str
    number: str  # by which "#number:channel" finds it: its universe, or else its ID
    is_enabled: bool

    @property
    def end(self) -> int:
        return self.first + self.size


@dataclass(eq=False)
class Controller:
    name: str
    protocol: str  # in capitals
    settings: FileValue
    outputs: list[ControllerOutput] = field(default_factory=list)
    keeps_channel_numbers: bool = False

    @property
    def address(self) -> str:
        return self.outputs[0].address if self.outputs else ""

    @property
    def state(self) -> str:
        """Return whether the controller is "active", "inactive" or "xlights only".

        In the older file format, each output can also be disabled by itself.
        """
        state = (self.settings["ActiveState"] or self.settings["Active"]).text("active").lower()
        is_disabled = self.outputs and not any(output.is_enabled for output in self.outputs)
        return "inactive" if is_disabled or state in ("0", "no") else state

    @property
    def ddp_origin(self) -> int:
        """Return the channel of the show that is sent to this controller at DDP offset 0."""
        return 0 if self.keeps_channel_numbers else self.outputs[0].first


class Networks:
    """The controllers and outputs in xlights_networks.xml."""

    def __init__(self, file: SourceFile) -> None:
        root = read_xml(file, "Networks", ("network", "Controller", "Controller/network"))
        self.controllers: list[Controller] = []
        self.outputs: list[tuple[ControllerOutput, Controller]] = []
        self.firsts: list[int] = []  # the first channel of each `network` element
        loose: dict[tuple[str, str], Controller] = {}
        for element in root.children:
            own = element.attributes
            if element.tag == "Controller":
                controller = Controller(own["Name"].text("unnamed"), own["Protocol"].text().upper(), own)
                self.controllers.append(controller)
            else:  # before 2020 there were no controllers, so an address stands for one
                kind = own["NetworkType"].text().upper()
                address = own["ComPort"].text()
                name = own["Description"].text()
                key = (kind, name if address.upper() == "MULTICAST" else address)
                if key not in loose:
                    loose[key] = Controller(name or address or kind, kind, own)
                    self.controllers.append(loose[key])
                controller = loose[key]
            for network in element.children if element.tag == "Controller" else [element]:
                self._add(network.attributes, controller)

    @property
    def end(self) -> int:
        return self.outputs[-1][0].end if self.outputs else 0

    def _add(self, network: FileValue, controller: Controller) -> None:
        """Add the outputs of one `network` element to a controller, after all the channels so far."""
        controller.protocol = kind = network["NetworkType"].text(controller.protocol).upper()
        controller.keeps_channel_numbers = bool(network["KeepChannelNumbers"].whole(0))
        self.firsts.append(self.end)
        address = network["ComPort"].text()
        by_universe = kind in BY_UNIVERSE
        size = network["MaxChannels"].whole(None if by_universe else 0, most=512 if by_universe else 1 << 24)
        universe = network["BaudRate"].whole() if by_universe else None
        count = network["NumUniverses"].whole(1, 1, MAX_ELEMENTS) if by_universe else 1
        if len(self.outputs) + count > MAX_ELEMENTS:
            network.refuse(f"takes the file past the limit of {MAX_ELEMENTS} universes")
        own_id = network["BaudRate" if kind in ("DDP", "ZCPP") else "Id"].text()
        is_enabled = network["Enabled"].text().lower() != "no"
        for index in range(count if size else 0):
            own = None if universe is None else universe + index
            output = ControllerOutput(
                self.end, size, own, address, own_id if own is None else str(own), is_enabled
            )
            controller.outputs.append(output)
            self.outputs.append((output, controller))
