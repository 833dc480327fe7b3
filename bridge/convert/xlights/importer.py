"""Makes a strip of each port of one xLights controller, with a segment and a patch for each model on it."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bridge.chips.catalogue import find_chip
from bridge.config.errors import ConfigError, Problem
from bridge.convert.import_common import LONGEST_NAME, FileValue, ImportedPort, ImportResult, SourceFile
from bridge.convert.notes import FEW_NAMES, NO_WIRING, ImportNotes, NoteGroup
from bridge.convert.ports import (
    PatchPiece,
    PixelString,
    UniverseMap,
    UniverseRange,
    check_length,
    chip_for,
    strip_of,
)
from bridge.convert.xlights.channels import ShowChannels
from bridge.convert.xlights.models import ShowModel
from bridge.convert.xlights.networks import BY_UNIVERSE, Controller, Networks
from bridge.convert.xlights.other_controllers import feed_others
from bridge.convert.xlights.port_settings import strings_of
from bridge.convert.xlights.wiring import NodeRun, controller_at, runs_of, why_not_pixels, wires_of
from bridge.convert.xlights.xml_reader import read_xml
from bridge.system.text import did_you_mean

NETWORKS = "xlights_networks.xml"
MODELS = "xlights_rgbeffects.xml"
MAX_STRINGS = 131_072  # in the whole show


class StringPatcher:
    """Finds where on the network a controller receives each string's channels."""

    def __init__(self, controller: Controller, result: ImportResult) -> None:
        self._controller = controller
        self._result = result
        self._universes = None
        self._ddp_origin = 0
        if key := BY_UNIVERSE.get(controller.protocol):
            blocks = [UniverseRange(each.first, each.universe or 0, each.size) for each in controller.outputs]
            self._universes = UniverseMap(key, blocks)
        elif controller.protocol == "DDP":
            self._ddp_origin = controller.ddp_origin

    def pieces(self, string: PixelString) -> list[PatchPiece]:
        """Return a pixel string's network addresses, in one or more pieces, with their xLights channels."""
        size = len(string.order)
        outputs = self._controller.outputs
        if not self._universes:
            pieces = [PatchPiece(0, {"ddp_offset": string.first - self._ddp_origin})]
            if self._controller.protocol == "DDP" and string.end > outputs[-1].end:
                self._note_overrun(string)
        else:
            pieces = self._universes.pieces(string.first, string.nodes, size) or self._overrunning(string)
        for piece in pieces:
            piece.patch["sequence_channel"] = string.first + piece.node * size + 1
        return pieces

    def _overrunning(self, string: PixelString) -> list[PatchPiece]:
        """Return the addresses of a pixel string that overruns its controller's last universe. Add a note.

        The addresses are as if more universes followed.
        """
        self._note_overrun(string)
        blocks: list[UniverseRange] = []
        outputs = self._controller.outputs
        for index in range(bisect_right(outputs, string.first, key=lambda each: each.end), len(outputs)):
            output = outputs[index]
            if blocks and blocks[-1].end != output.first:
                break
            blocks.append(UniverseRange(output.first, output.universe or 0, output.size))
        blocks.append(UniverseRange(blocks[-1].end, blocks[-1].universe + 1, 510, string.nodes))
        universes = UniverseMap(BY_UNIVERSE[self._controller.protocol], blocks)
        return universes.pieces(string.first, string.nodes, len(string.order)) or []

    def _note_overrun(self, string: PixelString) -> None:
        self._result.add_note(
            "its last nodes, which are past the controller's channels. Resize that", string.name
        )


class SeveralControllers(ConfigError):
    """The user must choose a controller. `choices` has a line that describes each, by its name."""

    def __init__(self, file: str, choices: Mapping[str, str], mistake: str) -> None:
        lines = [f"{mistake} Choose one with --controller:", *(f"  {line}" for line in choices.values())]
        super().__init__(file, [Problem((), line) for line in lines])
        self.choices = choices


def import_xlights(
    networks_file: SourceFile,
    models_file: SourceFile,
    chip: str | None,
    wanted: str | None,
    feeds_others: bool = False,
) -> ImportResult:
    """Import one controller of an xLights show, with a strip for each of its ports.

    `wanted` is the controller's name or address. `feeds_others` adds the other controllers as network
    outputs.
    """
    result = ImportResult("xLights", has_chosen_chip=bool(chip))
    networks = Networks(networks_file)
    result.add_note(NO_WIRING)
    models = _models(models_file, result)
    channels = ShowChannels(models, networks)
    nowhere = Controller("no controller", "NULL", FileValue(None, networks_file.name))
    runs: dict[Controller, list[NodeRun]] = {each: [] for each in (*networks.controllers, nowhere)}
    for name, model in models.items():
        for run in runs_of(model, channels.spans[name]):
            runs[controller_at(networks, run.first) or nowhere].append(run)
    controller = _choose(runs, wanted, networks_file.name, models_file.name)
    result.controller = controller.name
    _note_controller(controller, result)
    patcher = StringPatcher(controller, result)
    for wire in wires_of(runs[controller], result):
        models_on_it = list(dict.fromkeys(run.name for run in wire))
        name = _strip_name(models_on_it)
        name = result.add(name, _strip(name, wire, controller, patcher, chip, result), wire[0].model.own)
        if wire[0].port:
            result.ports[name] = ImportedPort(wire[0].port_name, models_on_it)
    if not result.strips:
        FileValue(None, models_file.name).refuse(
            f"no port of {controller.name} can be carried over: {_reasons(runs[controller])}"
        )
    if feeds_others:
        feed_others(networks, controller, result)
    return result


def _reasons(runs: Iterable[NodeRun]) -> str:
    """Return text that says why these models cannot be strips, with up to three reasons."""
    notes = ImportNotes()
    for run in runs:
        notes.add(why_not_pixels(run.model) or "its string here has no nodes", run.model.name, NoteGroup.INFO)
    return "; ".join(note.line(FEW_NAMES) for _, group in notes.groups() for note in group[:3])


def _models(file: SourceFile, result: ImportResult) -> dict[str, ShowModel]:
    root = read_xml(file, "xrgb", ("models", "models/model", "models/model/ControllerConnection"))
    models: dict[str, ShowModel] = {}
    strings = 0
    for model in (ShowModel(element) for group in root.children for element in group.children):
        if model.name in models:
            result.add_note("the earlier of two models of that name", model.name, group=NoteGroup.INFO)
        models[model.name] = model
        strings += len(model.strings or [0])
        if strings > MAX_STRINGS:
            model.own.refuse(
                f"takes the show past the limit of {MAX_STRINGS} strings. Import a copy with less in it"
            )
    return models


def _choose(
    runs: Mapping[Controller, list[NodeRun]], wanted: str | None, networks_file: str, models_file: str
) -> Controller:
    """Return the controller with pixels that `wanted` names, or the only one if `wanted` is None.

    Raises SeveralControllers if that does not single one out.
    """
    named: dict[str, Controller] = {}
    lines = {}
    for controller, own in runs.items():
        if models := {run.model.name for run in own if not why_not_pixels(run.model)}:
            name = controller.name if controller.name not in named else f"{controller.name} {len(named) + 1}"
            facts = filter(None, [controller.protocol, controller.address != name and controller.address])
            named[name] = controller
            lines[name] = f"{name} ({', '.join(map(str, facts))}, {len(models)} models)"
    if not named:
        reasons = _reasons(run for own in runs.values() for run in own) or "Is this the show's folder?"
        FileValue(None, models_file).refuse(f"has no model of RGB or RGBW pixels on a pixel port. {reasons}")
    if wanted is None:
        matches = list(named.values())
        mistake = "the show has several controllers."
    else:
        matches = [
            each for name, each in named.items() if wanted.strip().lower() in (name.lower(), each.address)
        ]
        matches = [named[wanted]] if wanted in named else matches
        mistake = f"'{wanted[:60]}' does not name one controller with pixels.{did_you_mean(wanted, named)}"
    if len(matches) != 1:
        raise SeveralControllers(networks_file, lines, mistake)
    return matches[0]


def _note_controller(controller: Controller, result: ImportResult) -> None:
    """Add notes on the controller's own settings that cannot be imported, such as its address."""
    settings = controller.settings
    if controller.protocol not in (*BY_UNIVERSE, "DDP"):
        way = f"a {controller.protocol} output" if controller.outputs else "no output"
        result.add_note(
            f"the patch, as xLights sends these models to {way}. It is DDP, with the show's channel numbers"
        )
    elif controller.address.upper() != "MULTICAST":
        result.add_note(f"the address {controller.address}: give it to the bridge, or change it in xLights")
    if not settings["FullxLightsControl"].whole(0):
        result.add_note(
            "what was set only on the controller's own page, such as brightness or colour order",
            group=NoteGroup.POWER,
        )
    if controller.state == "inactive":
        result.add_note(f"that {controller.name} is inactive, so xLights sends it nothing")


def _strip_name(models: Sequence[str]) -> str:
    name = " + ".join(models)
    rest = f" + {len(models) - 1} more"
    return name if len(name) <= LONGEST_NAME else models[0][: LONGEST_NAME - len(rest)] + rest


def _strip(
    name: str,
    wire: Sequence[NodeRun],
    controller: Controller,
    patcher: StringPatcher,
    chip: str | None,
    result: ImportResult,
) -> dict[str, Any]:
    """Return the config of one LED strip, made of the xLights models (props) on one controller port."""
    strings = list(strings_of(wire, controller, result))
    orders = {run.model.order for run in wire}
    check_length(strings, wire[-1].model.own)
    protocol = wire[0].model.protocol
    strip: dict[str, Any] = {"chip": chip or chip_for(protocol, len(strings[0].order), name, result)}
    if (part := find_chip(strip["chip"])) and not part.timing:
        result.add_note("how the controller ordered a clocked chip's colours. Check with Colour order", name)
    plain = "RGBWC"[: len(strings[0].order)]
    # The bytes are the same either way. Knowing what they mean makes previews and tests come out right.
    meaning = orders.pop() if len(orders) == 1 else plain
    if meaning not in ("RGB", "RGBW"):
        strip["input"] = meaning
    for string in strings:
        string.order = string.order.translate(str.maketrans(plain, meaning))
    return strip | strip_of([(string, patcher.pieces(string)) for string in strings], result)
