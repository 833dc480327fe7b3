"""Writes a QLC+ workspace: a plan's universes, fixtures and groups, and a console that plays them."""

import xml.etree.ElementTree as ET
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bridge.convert.desk.files import add
from bridge.convert.qlcplus.console import add_console
from bridge.convert.qlcplus.elements import add_creator, add_texts, document
from bridge.convert.qlcplus.groups import HeadGroup, played_groups, strip_groups
from bridge.convert.qlcplus.patch import QlcFixture, QlcPatch
from bridge.plan.rig import Plan
from bridge.protocols import artnet, sacn
from bridge.protocols.common import Protocol


class QlcTarget(NamedTuple):
    """How and where QLC+ is to send its output."""

    protocol: Protocol
    host: str | None = None  # the bridge; default: multicast or broadcast
    interface: str | None = None  # the address of the console's own interface


class Workspace(NamedTuple):
    xml: str
    notes: list[str]  # on what it leaves out
    patch: QlcPatch


def usable_protocols(plan: Plan) -> list[Protocol]:
    """Return those of sACN and Art-Net, in that order of preference, to which some strip is patched."""
    return [each for each in (Protocol.SACN, Protocol.ARTNET) if plan.universes(each)]


def workspace(plan: Plan, target: QlcTarget) -> Workspace:
    patch = QlcPatch(plan, target.protocol)
    notes = [*_network_notes(plan, target), *patch.notes]
    root = ET.Element("Workspace", xmlns="http://www.qlcplus.org/Workspace", CurrentWindow="VirtualConsole")
    add_creator(root)
    engine = add(root, "Engine")
    outputs = add(engine, "InputOutputMap")
    ids = {universe: number for number, universe in enumerate(plan.universes(target.protocol))}
    for universe, number in ids.items():
        element = add(outputs, "Universe", Name=f"{target.protocol.label} {universe}", ID=number)
        _output(element, plan, target.protocol, universe, target)
    for fixture in patch.fixtures:
        _add_fixture(engine, fixture, ids)
    played = played_groups(plan, patch, notes)
    for number, group in enumerate([*played, *strip_groups(plan, patch)]):
        _add_group(engine, group, number)
    add_console(root, engine, plan.config, patch, played, notes)
    return Workspace(document(root), notes, patch)


def _network_notes(plan: Plan, target: QlcTarget) -> Iterator[str]:
    """Yield a note if QLC+ cannot send to where the bridge listens."""
    inputs = plan.config.inputs
    if target.protocol is Protocol.ARTNET and inputs.artnet.port != artnet.PORT:
        yield f"QLC+ sends Art-Net only to port {artnet.PORT}, and this config listens on another"
    if target.protocol is Protocol.SACN and not target.host and inputs.bind == "0.0.0.0":
        last = max(plan.universes(Protocol.SACN))
        if last > 255 or not inputs.sacn.multicast or inputs.sacn.port != sacn.PORT:
            yield "export with --host: QLC+ 4.12 multicasts only universes up to 255, on port 5568"


def _add_fixture(engine: ET.Element, fixture: QlcFixture, universe_ids: Mapping[int, int]) -> None:
    add_texts(
        add(engine, "Fixture"),
        Manufacturer=fixture.model.manufacturer,
        Model=fixture.model.name,
        Mode=fixture.mode,
        ID=fixture.id,
        Name=fixture.name,
        Universe=universe_ids[fixture.address.universe],
        Address=fixture.address.slot,
        Channels=fixture.channels,
        **fixture.options,
    )


def _add_group(engine: ET.Element, group: HeadGroup, number: int) -> None:
    element = add(engine, "FixtureGroup", ID=number)
    add_texts(element, Name=group.name)
    add(element, "Size", X=group.width, Y=group.height)
    for head, (row, column) in group.cells.items():
        add(element, "Head", X=column, Y=row, Fixture=head.fixture).text = str(head.number)


def _output(parent: ET.Element, plan: Plan, protocol: Protocol, universe: int, target: QlcTarget) -> None:
    """Add the Output element that tells QLC+ where to send one universe, and from which interface."""
    inputs = plan.config.inputs
    host = target.host or (None if inputs.bind == "0.0.0.0" else inputs.bind)
    parameters: dict[str, object]
    if protocol is Protocol.ARTNET:
        parameters = {"outputUni": universe, "transmitMode": "Full"} | ({"outputIP": host} if host else {})
    elif host:
        parameters = {"universe": universe, "multicast": 0, "ucastIP": host, "ucastPort": inputs.sacn.port}
    else:
        key, group = ("mcastIP", str(universe)) if universe <= 255 else ("mcastFullIP", sacn.group(universe))
        parameters = {"universe": universe, "multicast": 1, key: group}
    # QLC+ finds its interface by address, or else by its place in a list that starts with loopback.
    local = bool(host and host.startswith("127."))
    line = {"UID": target.interface or ("127.0.0.1" if local else ""), "Line": "0" if local else "1"}
    output = ET.SubElement(
        parent, "Output", {"Plugin": "ArtNet" if protocol is Protocol.ARTNET else "E1.31"} | line
    )
    ET.SubElement(output, "PluginParameters", {key: str(value) for key, value in parameters.items()})
