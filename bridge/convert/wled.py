"""Reads WLED's cfg.json and ledmap.json.

WLED numbers the pixels of all its outputs in one run. The console's pixel n goes to the LED that the
map (or the matrix's panels) gives for n.
"""

from typing import Any

from bridge.chips.catalogue import find_chip
from bridge.config.layout import GAP, MAX_PIXELS
from bridge.convert.foreign import Imported, Node, map_text, set_only

_CHIPS = {
    22: "WS2812B", 23: "GS8208", 24: "WS2811-400K", 25: "TM1829", 26: "UCS8903", 29: "UCS8904",
    30: "SK6812-RGBW", 31: "TM1814", 32: "WS2805", 50: "WS2801", 51: "APA102", 52: "LPD8806", 53: "P9813",
}  # fmt: skip
_ORDERS = ("GRB", "RGB", "BRG", "RBG", "BGR", "GBR")
_OWN_ORDER = ("WS2812B", "GS8208", "WS2811-400K", "SK6812-RGBW")  # for these, WLED's order is the wire's
_DRGB, _RGBW = 5, 6
_WHITES = {1: "add", 2: "extract", 3: "add"}


def import_wled(cfg: Node, ledmap: Node | None, chip: str | None) -> Imported:
    result = Imported("WLED")
    result.leave("the wiring: every strip is virtual until you set its output")
    result.leave("effects, presets and segments; on signal loss the strips hold")
    leds, live = cfg["hw"]["led"], cfg["if"]["live"]
    if name := cfg["id"]["name"].text()[:63]:
        result.config["name"] = name
    if limit_ma := leds["maxpwr"].whole(0):
        result.config["supplies"] = [{"name": "supply", "limit_ma": limit_ma}]
    if cfg["hw"]["com"].items():
        result.leave("the colour order overrides; make them segments with their own color_order")
    if live["dmx"]["mode"].whole(4) not in (4, _DRGB, _RGBW):
        result.leave("the DMX mode; the console must now send RGB for each pixel")
    if live["port"].whole(5568) not in (5568, 6454, 4048):
        result.config["inputs"] = {"sacn": {"port": live["port"].whole()}}
    shown = _console_pixels(leds, ledmap) if live["rlm"].whole(1) else {}
    if ledmap and not shown:
        result.leave("the LED map, which WLED was set not to use for live data")
    strips = []
    for number, bus in enumerate(leds["ins"].items(), 1):
        if strip := _strip(f"output {number}", bus, cfg, shown, chip, result):
            power = {"supply": "supply"} if limit_ma else set_only(limit_ma=bus["maxpwr"].whole(0))
            strips.append(strip | set_only(power=power))
    if not strips:
        leds["ins"].refuse("has no pixel output that can be carried over. Is this WLED's cfg.json?")
    result.config["strips"] = strips
    return result


def _console_pixels(leds: Node, ledmap: Node | None) -> dict[int, int]:
    """The console pixel of each LED whose own number is not that."""
    if ledmap:
        if not ledmap["map"]:
            ledmap["map"].refuse("is missing. Is this WLED's ledmap.json?")
        table = {pixel: led.whole(least=-(1 << 16)) for pixel, led in enumerate(ledmap["map"].items())}
        size = len(table)
    else:
        panels = [
            {key: p[key].whole(0, most=255) for key in "brvsxywh"}
            for p in leds["matrix"]["panels"].items()[:64]
        ]
        width, height = (max((p[at] + p[by] for p in panels), default=0) for at, by in ("xw", "yh"))
        if max(width * height, sum(p["w"] * p["h"] for p in panels)) > MAX_PIXELS:
            leds["matrix"].refuse(f"has more than the limit of {MAX_PIXELS} pixels")
        cells = (cell for panel in panels for cell in _walk(panel))
        table, size = {y * width + x: led for led, (x, y) in enumerate(cells)}, width * height
    # Past the end of its table WLED shows pixel n on LED n; a later pixel overwrites an earlier one.
    return dict.fromkeys(range(size), GAP) | {
        led: pixel for pixel, led in sorted(table.items()) if 0 <= led < size
    }


def _walk(panel: dict[str, int]) -> list[tuple[int, int]]:
    xs = list(range(panel["x"], panel["x"] + panel["w"]))[:: -1 if panel["r"] else 1]
    ys = list(range(panel["y"], panel["y"] + panel["h"]))[:: -1 if panel["b"] else 1]
    lines = [[(x, y) for y in ys] for x in xs] if panel["v"] else [[(x, y) for x in xs] for y in ys]
    return [cell for n, line in enumerate(lines) for cell in (line[::-1] if panel["s"] and n % 2 else line)]


def _strip(
    name: str, bus: Node, cfg: Node, shown: dict[int, int], chip: str | None, result: Imported
) -> dict[str, Any] | None:
    kind, live = bus["type"].whole(22) & 0x7F, cfg["if"]["live"]
    part = find_chip(chip or _CHIPS.get(kind, "")) if kind in _CHIPS else None
    if part is None:
        result.leave(f"{name}: the whole output, because WLED's LED type {kind} has no chip here")
        return None
    if kind == 22 and not chip:
        result.leave("the exact chip: WLED calls the whole family WS281x. Set chip to the part that you have")
    start, count, offset = (
        bus["start"].whole(0),
        result.count(bus["len"], 1),
        live["offset"].whole(0, -255),
    )
    pixels = [shown.get(led, led) for led in range(start, start + count)]
    pixels = [GAP if pixel == GAP or pixel < offset else pixel - offset for pixel in pixels]
    if max(pixels) == GAP:
        result.leave(f"{name}: the whole output, because the map gives it no pixel")
        return None
    first = min(pixel for pixel in pixels if pixel != GAP)
    layout = set_only(reverse=bool(bus["rev"].whole(0)), null_start=bus["skip"].whole(0))
    layout |= _shape([GAP if pixel == GAP else pixel - first for pixel in pixels], cfg["hw"]["led"]["matrix"])
    rgbw = live["dmx"]["mode"].whole(4) == _RGBW
    strip: dict[str, Any] = {
        "name": name,
        "chip": part.name,
        "pixels": count,
        "input": "RGBW" if rgbw else "RGB",
    }
    if _CHIPS[kind] in _OWN_ORDER:
        strip["color_order"] = _order(bus["order"].whole(0), "W" in part.order)
    else:
        result.leave(f"{name}: the colour order; the {part.name}'s own is used")
    strip |= _patch(first, live, name, result) | set_only(layout=layout) | _color(cfg)
    mode = cfg["hw"]["led"]["rgbwm"].whole(255)
    if "W" in part.order and not rgbw:
        strip |= set_only(white=_WHITES.get(bus["rgbwm"].whole(0) if mode == 255 else mode))
    return strip | ({"white": "off"} if rgbw and "W" not in part.order else {})


def _shape(pixels: list[int], matrix: Node) -> dict[str, Any]:
    for panel in matrix["panels"].items()[:1]:
        flags = {key: panel[key].whole(0, most=255) for key in "brvswh"}
        if len(pixels) == flags["w"] * flags["h"] and pixels == [
            y * flags["w"] + x for x, y in _walk(flags | {"x": 0, "y": 0})
        ]:
            start = f"{'bottom' if flags['b'] else 'top'}_{'right' if flags['r'] else 'left'}"
            wiring = {
                "start": start,
                "direction": "columns" if flags["v"] else "rows",
                "serpentine": bool(flags["s"]),
            }
            return {"matrix": {"width": flags["w"], "height": flags["h"]} | wiring}
    return {} if pixels == list(range(len(pixels))) else {"map": map_text(pixels)}


def _order(code: int, has_white: bool) -> str:
    """The high nibble swaps white with the third, first or second byte."""
    order = [*_ORDERS[code & 15 if code & 15 < 6 else 0], "W"]
    if has_white and (place := {1: 2, 2: 0, 3: 1}.get(code >> 4)) is not None:
        order[place], order[3] = "W", order[place]
    return "".join(order[: 3 + has_white])


def _patch(pixel: int, live: Node, name: str, result: Imported) -> dict[str, Any]:
    mode, universe, address = (
        live["dmx"]["mode"].whole(4),
        live["dmx"]["uni"].whole(1),
        live["dmx"]["addr"].whole(1, most=510),
    )
    size, slot = 4 if mode == _RGBW else 3, max(address, 1) - 1 + (mode == _DRGB)
    key = "artnet_universe" if live["port"].whole(5568) == 6454 else "sacn_universe"
    in_first = (512 - slot) // size
    later, rest = divmod(pixel - in_first, 512 // size)
    own, channel = (
        (universe, slot + pixel * size) if pixel < in_first else (universe + 1 + later, rest * size)
    )
    patch = {key: own, "start_channel": channel + 1, "universe_size": 512, "whole_pixels": True}
    if pixel >= address // size:
        patch["ddp_offset"] = (pixel - address // size) * size
    else:
        result.leave(f"{name}: DDP, which the DMX start address shifted")
    return {"patch": patch} | ({"dimmer": {"channel": slot, key: universe}} if mode == _DRGB else {})


def _color(cfg: Node) -> dict[str, float]:
    live, light = cfg["if"]["live"], cfg["light"]
    level = (
        255
        if live["maxbri"].whole(0) or live["dmx"]["mode"].whole(4) == _DRGB
        else cfg["def"]["bri"].whole(128)
    )
    brightness = round(min(level / 255 * light["scale-bri"].whole(100) / 100, 1), 3)
    gamma = light["gc"]["val"].number(light["gc"]["col"].number(2.2))
    corrects = not live["no-gc"].whole(1) and light["gc"]["col"].number(gamma) != 1
    return ({"brightness": brightness} if brightness < 1 else {}) | ({"gamma": gamma} if corrects else {})
