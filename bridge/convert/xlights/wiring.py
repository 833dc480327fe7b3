"""Works out which strings of an xLights show are on which port of which controller."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from bridge.convert.import_common import LONGEST_NAME, ImportResult
from bridge.convert.notes import NoteGroup
from bridge.convert.xlights.models import ShowModel, StringSpan
from bridge.convert.xlights.networks import Controller, Networks

# These ports are numbered apart from the pixel ports. dmx512p is a pixel's protocol.
_OTHER_PORTS = re.compile(r"dmx(?!512p)|pixelnet|renard|lor|serial|matrix|pwm")


class NodeRun(NamedTuple):
    """Nodes of one model that follow each other, both in channels and on a wire."""

    port: int  # 0 for none
    receiver: int  # a smart receiver, from 1 for A
    first: int  # the first channel, from 0
    nodes: int
    model: ShowModel
    string: int  # from 1, of a model that has several ports; else 0

    @property
    def name(self) -> str:
        """Return the model's name and any string number, shortened to fit a strip's name."""
        suffix = f" string {self.string}" if self.string else ""
        return self.model.name[: LONGEST_NAME - len(suffix)] + suffix

    @property
    def port_name(self) -> str:
        return f"port {self.port}{chr(ord('A') + self.receiver - 1) if self.receiver else ''}"

    @property
    def end(self) -> int:
        return self.first + self.nodes * (self.model.node_channels or 0)


def runs_of(model: ShowModel, spans: Sequence[StringSpan]) -> list[NodeRun]:
    """Return an xLights prop's pixel strings with their controller ports, joining neighbours on one port."""
    port = model.connection["Port"].whole(0)
    receiver = model.connection["SmartRemote"].whole(0, most=26)
    has_ports = port and len(spans) > 1 and not model.is_on_one_port
    runs: list[NodeRun] = []
    for number, (first, nodes) in enumerate(spans):
        run = NodeRun(port, receiver, first, nodes, model, string=0)
        if has_ports:
            run = run._replace(port=port + number, string=number + 1)
        if runs and (runs[-1].port, runs[-1].end) == (run.port, run.first):
            runs[-1] = runs[-1]._replace(nodes=runs[-1].nodes + nodes)
        else:
            runs.append(run)
    return runs


def controller_at(networks: Networks, channel: int) -> Controller | None:
    """Return the controller that has this channel of the show, or None if it is past the last one."""
    index = bisect_right(networks.outputs, channel, key=lambda each: each[0].first) - 1
    return networks.outputs[index][1] if channel < networks.end else None


def _is_on_another_port(model: ShowModel) -> bool:
    """True if the model is on a serial, matrix or PWM port, and not on a pixel port."""
    return bool(_OTHER_PORTS.search(model.protocol))


def why_not_pixels(model: ShowModel) -> str | None:
    """Return the reason why a model cannot be imported as pixels, or None if it can."""
    if model.strings is None:
        return f"its kind, '{model.kind[:40]}', is not known"
    if model.is_fixture:
        return "it is a DMX fixture, a channel block, an image or a label"
    if not model.order:
        kind = "single-colour" if model.node_channels == 1 else f"'{model.string_type[:40]}'"
        return f"its strings are {kind}, and not pixels"
    if _is_on_another_port(model):
        return f"it is on a {model.protocol} port, and serial, matrix and PWM ports are left out"
    return None if model.has_nodes else "it has no nodes"


def wires_of(runs: Iterable[NodeRun], result: ImportResult) -> list[list[NodeRun]]:
    """Group xLights props' runs of pixels into strips: one per pixel port, then one per prop with no port."""
    wires = []
    ported: list[NodeRun] = []
    loose: dict[str, list[NodeRun]] = {}
    for run in sorted(runs, key=lambda run: (run.port, run.receiver, run.first, -run.nodes)):
        name = run.model.name
        if reason := why_not_pixels(run.model):
            result.add_note(f"the whole model, because {reason}", name, group=NoteGroup.INFO)
        if run.port and not _is_on_another_port(run.model):
            ported.append(run)
        elif run.nodes and not reason:
            result.add_note("its port, as it has none. It is a strip of its own", name, group=NoteGroup.INFO)
            loose.setdefault(name, []).append(run)
    for _, on_port in groupby(ported, lambda run: (run.port, run.receiver)):
        if wire := _wire(on_port, result):
            wires.append(wire)
    return [*wires, *loose.values()]


def _wire(runs: Iterable[NodeRun], result: ImportResult) -> list[NodeRun]:
    """Return the runs of pixels on one controller port that can form one strip, and add notes on the rest."""
    wire: list[NodeRun] = []
    missing: list[NodeRun] = []  # these have LEDs on the wire, but cannot be part of the strip
    for run in runs:
        name = run.model.name
        if not run.nodes and run.model.strings is not None:
            if not why_not_pixels(run.model):
                result.add_note("a string that has no nodes, and so its port", name)
        elif wire and run.nodes and run.end <= wire[-1].end:
            result.add_note(
                "its own LEDs, because it shares the channels of a model before it on its port", name
            )
        elif why_not_pixels(run.model):
            missing.append(run)
        elif wire and len(run.model.order) != len(wire[0].model.order):
            result.add_note("the whole model, because its port mixes RGB and RGBW", name)
            missing.append(run)
        else:
            if wire and run.first < wire[-1].end:
                result.add_note(
                    "that it overlaps the model before it on its port; each has its own LEDs", name
                )
            for each in missing:
                result.add_note(
                    "its LEDs on a pixel port, so those after it on the wire are out of place",
                    each.model.name,
                )
            missing.clear()
            wire.append(run)
    return wire
