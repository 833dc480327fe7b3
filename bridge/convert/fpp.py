"""Reads Falcon Player's co-pixelStrings.json and ci-universes.json.

FPP puts every universe, and DDP, into one run of channels. A string's startChannel counts from 0 in
that run, and a universe's from 1.
"""

import math
from typing import Any, NamedTuple

from bridge.chips.catalogue import find_chip
from bridge.convert.foreign import Imported, Node, map_text, set_only

_KEYS = {0: "sacn_universe", 1: "sacn_universe", 2: "artnet_universe", 3: "artnet_universe"}
_CHIPS = {"": "WS2811", "ws2811slow": "WS2811-400K", "ws2811 slow": "WS2811-400K", "ws2812": "WS2812B"}


class Block(NamedTuple):
    """Consecutive universes of one size."""

    key: str
    universe: int
    first: int  # channel, from 0
    size: int
    end: int


def import_fpp(strings: Node, universes: Node | None, chip: str | None) -> Imported:
    result = Imported("FPP")
    result.leave("the wiring: every strip is virtual until you set its output")
    blocks = _blocks(universes) if universes else []
    if not blocks:
        result.leave("sACN and Art-Net: no active input universes were given, so only DDP is patched")
    strips: list[dict[str, Any]] = []
    for output in strings["channelOutputs"].items():
        if not output["enabled"].whole(1):
            result.leave(f"the {output['type'].text()} output, which is disabled")
        elif not output["outputs"]:
            result.leave(f"the {output['type'].text()} output, which has no pixel strings")
        else:
            for port in output["outputs"].items():
                if strip := _strip(port, blocks, chip, result):
                    taken = any(strip["name"] == other["name"] for other in strips)
                    strips.append(
                        strip | {"name": f"{strip['name']} ({len(strips) + 1})"} if taken else strip
                    )
    if not strips:
        strings["channelOutputs"].refuse("has no enabled pixel string. Is this FPP's co-pixelStrings.json?")
    result.config["strips"] = strips
    return result


def _blocks(universes: Node) -> list[Block]:
    if not universes["channelInputs"]:
        universes["channelInputs"].refuse("is missing. Is this FPP's ci-universes.json?")
    found = []
    for group in universes["channelInputs"].items():
        if group["type"].text().lower() == "universes" and group["enabled"].whole(0):
            for entry in group["universes"].items():
                if entry["active"].whole(0) and (key := _KEYS.get(entry["type"].whole(0))):
                    first, size = (
                        entry["startChannel"].whole(least=1) - 1,
                        entry["channelCount"].whole(None, 1, 512),
                    )
                    found.append(
                        Block(
                            key,
                            entry["id"].whole(),
                            first,
                            size,
                            first + size * entry["universeCount"].whole(1),
                        )
                    )
    blocks: list[Block] = []
    for block in sorted(found):
        last = blocks[-1] if blocks else None
        follows = last and (last.key, last.end, last.universe + (last.end - last.first) / last.size)
        short_last = block.end - block.first == block.size  # a show's last universe is often shorter
        if (
            last
            and follows == (block.key, block.first, block.universe)
            and (block.size == last.size or (short_last and block.size < last.size))
        ):
            blocks[-1] = last._replace(end=block.end)
        else:
            blocks.append(block)
    return blocks


def _strip(port: Node, blocks: list[Block], chip: str | None, result: Imported) -> dict[str, Any] | None:
    strings = [each for each in port["virtualStrings"].items() if each["pixelCount"].whole(0)]
    name = (
        strings[0]["description"].text()[:50] if strings else ""
    ) or f"port {port['portNumber'].whole(0) + 1}"
    if any(
        each["pixelCount"].whole(0) for letter in "BCDEF" for each in port[f"virtualStrings{letter}"].items()
    ):
        result.leave(f"{name}: the strings on smart receivers B to F")
    if not strings:
        return None
    orders = [each["colorOrder"].text("RGB").upper() for each in strings]
    if len({len(order) for order in orders}) > 1 or len(orders[0]) < 3:
        result.leave(f"{name}: the whole port, because it has single-channel nodes or mixes RGB and RGBW")
        return None
    gammas = [each["gamma"].number(1, 0.01, 50) for each in strings]
    if len(set(gammas)) > 1 or not 0.1 <= gammas[0] <= 5:
        result.leave(f"{name}: its gamma settings; one of 0.1 to 5 applies to the whole strip")
    segments = [
        _segment(each, order, blocks, name, result) for each, order in zip(strings, orders, strict=True)
    ]
    shared = set.intersection(*(set(segment["patch"]) for segment in segments))
    for key in ("sacn_universe", "artnet_universe"):
        if key not in shared and any(key in segment["patch"] for segment in segments):
            result.leave(f"{name}: {key}, because only some of its strings have one")
            for segment in segments:
                segment["patch"].pop(key, None)
    strip: dict[str, Any] = {
        "name": name,
        "chip": chip or _chip(port["protocol"].text().lower(), orders[0], name, result),
    }
    strip |= (
        segments[0]
        if len(segments) == 1
        else {"pixels": sum(s["pixels"] for s in segments), "segments": segments}
    )
    return strip | ({"gamma": min(max(gammas[0], 0.1), 5)} if gammas[0] != 1 else {})


def _chip(protocol: str, order: str, name: str, result: Imported) -> str:
    found = find_chip(_CHIPS.get(protocol, protocol))
    if found and len(found.order) == len(order):
        if found.name == "WS2811":
            result.leave(
                "the exact chip: FPP calls the whole family ws2811. Set chip to the part that you have"
            )
        return found.name
    guess = "WS2811" if len(order) == 3 else "SK6812-RGBW"
    result.leave(f"{name}: the chip ('{protocol}' as {order}); {guess} stands in for it")
    return guess


def _segment(string: Node, order: str, blocks: list[Block], name: str, result: Imported) -> dict[str, Any]:
    pixels, first = result.count(string["pixelCount"]), string["startChannel"].whole()
    group, zigzag = max(string["groupCount"].whole(0), 1), string["zigZag"].whole(0)
    layout = set_only(
        reverse=bool(string["reverse"].whole(0)),
        zigzag=zigzag if 1 < zigzag < pixels else 0,
        group=group if group > 1 else 0,
        null_start=string["nullNodes"].whole(0),
        null_end=string["endNulls"].whole(0),
    )
    if "zigzag" in layout and pixels // zigzag % 2 and pixels % zigzag > 1:
        # FPP leaves a last, short run as it is, where zigzag would turn it round.
        whole = pixels - pixels % zigzag
        places = [
            n // zigzag * zigzag + zigzag - 1 - n % zigzag if n // zigzag % 2 and n < whole else n
            for n in range(pixels)
        ]
        layout = {k: v for k, v in layout.items() if k not in ("zigzag", "group")}
        layout["map"] = map_text([place // group for place in places])
    patch = _patch(first, first + math.ceil(pixels / group) * len(order), blocks, name, result)
    brightness = string["brightness"].whole(100)
    segment = {"pixels": pixels, "color_order": order, "patch": patch} | set_only(layout=layout)
    return segment | ({"brightness": brightness / 100} if brightness < 100 else {})


def _patch(first: int, end: int, blocks: list[Block], name: str, result: Imported) -> dict[str, int]:
    patch: dict[str, int] = {}
    for block in sorted(blocks, key=lambda block: block.key, reverse=True):
        if block.first <= first and end <= block.end and block.key not in patch:
            universe, slot = divmod(first - block.first, block.size)
            place = {"start_channel": slot + 1, "universe_size": block.size}
            if patch and not place.items() <= patch.items():
                result.leave(f"{name}: Art-Net, whose channels are laid out differently from sACN's")
            else:
                patch |= {block.key: block.universe + universe} | place
    if blocks and not patch:
        result.leave(
            f"{name}: sACN and Art-Net, because no run of equal universes holds channels {first + 1}-{end}"
        )
    return patch | {"ddp_offset": first}
