"""Reads Falcon Player's co-pixelStrings.json and ci-universes.json, or a backup that holds them.

FPP puts every universe, and DDP, into one run of channels. A string's startChannel counts from 0 in
that run, and a universe's from 1.
"""

import re
from collections.abc import Sequence
from typing import Any

from bridge.convert.import_common import FileValue, ImportedPort, ImportResult, SourceFile, read_json
from bridge.convert.notes import NO_WIRING, NoteGroup
from bridge.convert.ports import (
    PatchPiece,
    PixelString,
    UniverseMap,
    UniverseRange,
    check_length,
    chip_for,
    strip_of,
)

_KEYS = {0: "sacn_universe", 1: "sacn_universe", 2: "artnet_universe", 3: "artnet_universe"}
_DDP_TYPES = (4, 5)
# The spixels library takes three channels as red, green and blue, and sends them in this order.
_SPIXELS = {"apa102": (2, 1, 0), "lpd8806": (2, 0, 1)}
_TM1814_MA = (6.5, 38.0)


def import_fpp(strings_file: SourceFile, universes_file: SourceFile | None, chip: str | None) -> ImportResult:
    result = ImportResult("FPP", has_chosen_chip=bool(chip))
    main = read_json(strings_file)
    outputs = _outputs(main)
    where = main["channelOutputs"]
    result.add_note(NO_WIRING)
    result.add_note("any output processors, which can move channels or dim them", group=NoteGroup.POWER)
    result.add_note("overlay models; on signal loss the strips hold", group=NoteGroup.INFO)
    inputs = _inputs(_input_groups(main, read_json(universes_file) if universes_file else None), result)
    if not inputs:
        result.add_note(
            "sACN and Art-Net: no active input universes were given, so only DDP is patched",
            group=NoteGroup.INFO,
        )
    disabled = []
    for output in outputs:
        kind = output["type"].text()
        if not output["enabled"].whole(1):
            result.add_note(f"the {kind} output, which is disabled", group=NoteGroup.INFO)
            disabled.append(kind)
        elif not output["outputs"]:
            result.add_note(f"the {kind} output, which has no pixel strings")
        else:
            if output["pixelTiming"].whole(0):
                result.add_note(
                    f"the {kind} output's slower pixel timing. Set chip to the part that you have"
                )
            for port in output["outputs"].items():
                _add_port(port, kind, inputs, chip, result)
    if disabled and len(disabled) == len(outputs):
        which = f"its only output, {disabled[0]}, is" if len(disabled) == 1 else "all its outputs are"
        where.refuse(f"{which} disabled. Enable it in FPP, and fetch the file again")
    if not result.strips:
        question = "Is this FPP's co-pixelStrings.json?"
        if isinstance(where.value, dict):
            question = "This backup has FPP's outputs, and it has no pixel strings. Set them up in FPP first"
        elif _is_backup(main):
            question = "This is a backup: make one of all areas, or give co-pixelStrings.json"
        where.refuse(f"has no enabled RGB or RGBW pixel string. {question}")
    return result


def _is_backup(file: FileValue) -> bool:
    return bool(file["fpp_backup_version"]) or isinstance(file["channelOutputs"].value, dict)


def _saved(area: FileValue, name: str) -> list[FileValue]:
    """Return the settings files that one section (`area`) of a Falcon Player backup holds under `name`.

    A backup has each file in a list of one. A file that did not exist is null, false or empty.
    """
    return [file for file in area[name].items() if file.value] if area.value and area[name].value else []


def _outputs(main: FileValue) -> list[FileValue]:
    """Return FPP's channel outputs, from co-pixelStrings.json or from a backup."""
    files = [main]
    if _is_backup(main):
        area = main["channelOutputs"]
        files = _saved(area, "pixel_strings") + _saved(area, "bbb_strings")
    return [output for file in files for output in file["channelOutputs"].items()]


def _input_groups(main: FileValue, second: FileValue | None) -> list[FileValue]:
    """Return Falcon Player's `channelInputs` entries, from the file `second` if given, or else `main`."""
    if second is not None and not _is_backup(second):
        if not second["channelInputs"]:
            second["channelInputs"].refuse("is missing. Is this FPP's ci-universes.json?")
        return second["channelInputs"].items()
    area = (second or main)["channelInputs"]
    if not isinstance(area.value, dict):
        return []
    files = _saved(area, "universe_inputs") or [area]  # before FPP 8 the area was the file itself
    return [group for file in files for group in file["channelInputs"].items()]


def _inputs(groups: Sequence[FileValue], result: ImportResult) -> list[UniverseMap]:
    """Return FPP's active input universes: one map for sACN and then one for Art-Net, if each has any."""
    blocks: dict[str, list[UniverseRange]] = {key: [] for key in _KEYS.values()}
    for group in groups:
        if not group["enabled"].whole(0):
            continue
        if group["type"].text().lower() != "universes":
            result.add_note(
                f"the input of type '{group['type'].text()}', except for any universes that it lists"
            )
        for entry in (entry for entry in group["universes"].items() if entry["active"].whole(0)):
            kind = entry["type"].whole(0)
            if kind in _KEYS:
                first = entry["startChannel"].whole(least=1) - 1
                size = entry["channelCount"].whole(None, 1, 512)
                blocks[_KEYS[kind]].append(
                    UniverseRange(first, entry["id"].whole(), size, entry["universeCount"].whole(1))
                )
            elif kind not in _DDP_TYPES:
                result.add_note(f"input {entry['id'].text()}, whose type {kind} is not known")
    return [UniverseMap(key, each) for key, each in blocks.items() if each]


def _add_port(
    port: FileValue, kind: str, inputs: Sequence[UniverseMap], chip: str | None, result: ImportResult
) -> None:
    """Add one FPP port to the import as a strip, or note why it cannot be imported."""
    used = [each for each in port["virtualStrings"].items() if each["pixelCount"].whole(0)]
    name = (used[0]["description"].text()[:50] if used else "") or f"port {port['portNumber'].whole(0) + 1}"
    if any(
        each["pixelCount"].whole(0) for letter in "BCDEF" for each in port[f"virtualStrings{letter}"].items()
    ):
        result.add_note("the strings on smart receivers B to F", name)
    if not used:
        return
    if port["differentialType"].whole(0):
        result.add_note("the signalling to smart receivers. Wire its strings straight to the output", name)
    protocol = port["protocol"].text().lower()
    strings = [_string(each, name, result) for each in used]
    if len({len(string.order) for string in strings}) > 1 or len(strings[0].order) < 3:
        result.add_note("the whole port, because it has single-channel nodes or mixes RGB and RGBW", name)
        return
    for string in strings:
        if kind == "spixels" and protocol in _SPIXELS and len(string.order) == 3:
            string.order = "".join(string.order[n] for n in _SPIXELS[protocol])
        if string.zigzag > 1 and (string.null_start or strings[1:]):
            result.add_note(
                "the zigzag of older FPPs, which counted from the port's start and not the string's", name
            )
    strip: dict[str, Any] = {"chip": chip or chip_for(protocol, len(strings[0].order), name, result)}
    if strip["chip"].upper() == "TM1814":
        milliamps = port["tm1814MilliAmps"].number(_TM1814_MA[1])
        strip["current_ma"] = round(2 * min(max(milliamps, _TM1814_MA[0]), _TM1814_MA[1])) / 2
    check_length(strings, port)
    patched = list(zip(strings, _patches(strings, inputs, name, result), strict=True))
    name = result.add(name, strip | strip_of(patched, result), port)
    models = dict.fromkeys(filter(None, (each["description"].text()[:50] for each in used)))
    result.ports[name] = ImportedPort(
        f"port {port['portNumber'].whole(0) + 1} of {kind[:40]}", [*models] or [name]
    )


def _string(string: FileValue, port: str, result: ImportResult) -> PixelString:
    order = string["colorOrder"].text("RGB").upper()
    if order != "W" and not (re.fullmatch("W?[RGB]{3}|[RGB]{3}W", order) and len(set(order)) == len(order)):
        result.add_note(f"the colour order '{order[:20]}', which is not known; RGB is used, as in FPP", port)
        order = "RGB"
    if re.match("W.", order):
        result.add_note(
            "older FPPs took its white from a pixel's first channel. For that, set input: WRGB", port
        )
    percent = string["brightness"].whole(100, least=-(1 << 24))
    return PixelString(
        name=port,
        first=string["startChannel"].whole(),
        leds=result.count(string["pixelCount"].whole(), string["pixelCount"]),
        order=order,
        group=max(string["groupCount"].whole(0), 1),
        zigzag=string["zigZag"].whole(0),
        reverse=bool(string["reverse"].whole(0)),
        null_start=string["nullNodes"].whole(0),
        null_end=string["endNulls"].whole(0),
        percent=percent if 0 <= percent <= 100 else 100,
        gamma=string["gamma"].number(1, 0, 1000),
    )


def _patches(
    strings: Sequence[PixelString], inputs: Sequence[UniverseMap], name: str, result: ImportResult
) -> list[list[PatchPiece]]:
    """Return the network addresses of each pixel string on a Falcon Player port, in one or more pieces.

    sACN or Art-Net is included only if its universes cover all the strings. DDP is always included.
    """
    patches = [[PatchPiece(0, {})] for _ in strings]
    for universes in inputs:
        found = [universes.pieces(each.first, each.nodes, len(each.order)) or [] for each in strings]
        if not all(found):
            result.add_note(f"{universes.key}, because some of its channels are in no input universe", name)
        elif not patches[0][0].patch:
            patches = found
        elif _shape(found) != _shape(patches):
            result.add_note("Art-Net, whose channels are laid out differently from sACN's", name)
        else:
            for ours, theirs in zip(patches, found, strict=True):
                for piece, other in zip(ours, theirs, strict=True):
                    piece.patch.update(other.patch)
    for string, pieces in zip(strings, patches, strict=True):
        for piece in pieces:
            piece.patch["ddp_offset"] = string.first + piece.node * len(string.order)
    return patches


def _shape(patches: Sequence[Sequence[PatchPiece]]) -> list[tuple[int, int, int]]:
    """Return each patch's first pixel, start channel and universe size, to compare sACN with Art-Net."""
    return [
        (p.node, p.patch["start_channel"], p.patch["universe_size"]) for pieces in patches for p in pieces
    ]
