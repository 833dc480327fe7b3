"""Makes a strip of each WLED output, set up to show a console's data as WLED did."""

from typing import Any

from bridge.chips.catalogue import find_chip
from bridge.chips.model import Chip
from bridge.config.layout import GAP
from bridge.convert.import_common import FileValue, ImportResult, SourceFile, read_json, set_only
from bridge.convert.notes import NO_WIRING, NoteGroup
from bridge.convert.wled import power
from bridge.convert.wled.led_map import LedMap

# For each LED type: the chip, and the order in which WLED's library sends its own R, G, B and whites.
_TYPES = {
    22: ("WS2812B", "GRB"), 23: ("GS8208", "GRB"), 24: ("WS2811-400K", "GRB"), 25: ("TM1829", "BRG"),
    26: ("UCS8903", "RGB"), 27: ("APA106", "GRB"), 29: ("UCS8904", "RGBW"), 30: ("SK6812-RGBW", "GRBW"),
    31: ("TM1814", "WRGB"), 32: ("WS2805", "GRBWC"), 50: ("WS2801", "RBG"), 51: ("APA102", "BGR"),
    52: ("LPD8806", "GRB"), 53: ("P9813", "BGR"),
}  # fmt: skip
_WS281X = 22
_TM1814 = 31
_WS2805 = 32
_ORDERS = ("GRB", "RGB", "BRG", "RBG", "BGR", "GBR")  # what goes into the library's G, R and B
_SWAPPED_WITH_WHITE = {1: "B", 2: "G", 3: "R", 4: "C"}
# DMX modes
_RGB = 4
_DRGB = 5
_RGBW = 6
_WHITES = {0: None, 1: "add", 2: "extract", 3: "add"}
_SACN_PORT = 5568
_ARTNET_PORT = 6454
_DDP_PORT = 4048


def import_wled(cfg_file: SourceFile, extra_file: SourceFile | None, chip: str | None) -> ImportResult:
    result = ImportResult("WLED", has_chosen_chip=bool(chip))
    cfg = read_json(cfg_file)
    leds = cfg["hw"]["led"]
    live = cfg["if"]["live"]
    _note_unsupported(cfg, result)
    if name := cfg["id"]["name"].text()[:63].strip():
        result.settings["name"] = result.controller = name
    if (port := live["port"].whole(_SACN_PORT)) not in (_SACN_PORT, _ARTNET_PORT, _DDP_PORT):
        result.settings["inputs"] = {"sacn": {"port": port}}
        result.add_note(f"Art-Net on port {port}, which is taken to be sACN's")
    mapping = LedMap(cfg, read_json(extra_file) if extra_file else None, result)
    loads = []
    for number, bus in enumerate(leds["ins"].items(), 1):
        name = f"output {number}"
        part = _chip(name, bus, power.led_ma(leds, bus), chip, result)
        if part and (strip := _strip(name, bus, part, cfg, mapping, result)):
            if number == 1 and leds["rev"].whole(0):  # from before outputs had their own
                strip["layout"] = strip.get("layout", {}) | {"reverse": True}
            result.add(name, strip, bus)
            loads.append(power.WledOutput(result.strips[name], part, bus, power.led_ma(leds, bus)))
    if not result.strips:
        leds["ins"].refuse("has no pixel output that can be carried over. Is this WLED's cfg.json?")
    power.set_limits(leds, loads, result)
    return result


def _note_unsupported(cfg: FileValue, result: ImportResult) -> None:
    """Add a note for each WLED setting in use that has no equivalent here."""
    leds = cfg["hw"]["led"]
    live = cfg["if"]["live"]
    notes = {
        NO_WIRING: True,
        "the colour order overrides; make them segments with their own color_order": cfg["hw"]["com"].items(),
        "the DMX mode; the console must now send RGB for each pixel": _mode(live) not in (_RGB, _DRGB, _RGBW),
        "the white balance correction, which follows a preset's CCT. Use white_balance": leds["cct"].whole(0),
        "'use main segment only'; the console now starts at the first LED": live["mso"].whole(0),
        "that WLED was set not to receive live data": not live["en"].whole(1),
        "the least sACN priority; here the highest source wins": live["dmx"]["e131prio"].whole(0),
        "the relay that switched the LEDs' power": cfg["hw"]["relay"]["pin"].whole(-1, least=-128) >= 0,
    }
    result.add_note(
        "effects, presets, segments and usermods; on signal loss the strips hold", group=NoteGroup.INFO
    )
    for note, applies in notes.items():
        if applies:
            result.add_note(note)


def _mode(live: FileValue) -> int:
    return live["dmx"]["mode"].whole(_RGB)


def _kind(bus: FileValue) -> int:
    return bus["type"].whole(_WS281X) & 0x7F  # the top bit asks for refreshes


def _chip(name: str, bus: FileValue, led_ma: int, chosen: str | None, result: ImportResult) -> Chip | None:
    """Return the chip for a WLED output, or None, with a note, if the output cannot be imported."""
    if (kind := _kind(bus)) not in _TYPES:
        result.add_note(f"the whole output, because WLED's LED type {kind} has no chip here", name)
        return None
    if not bus["len"].whole(1) or bus["pin"].value == []:
        result.add_note(
            "the whole output, which WLED skips because it has no pin or no LED", name, group=NoteGroup.INFO
        )
        return None
    if kind == _WS281X and not chosen:
        if led_ma == power.WS2815_MODEL:
            return find_chip("WS2815")
        result.add_note(
            "the exact chip: WLED calls the whole family WS281x. Set chip to the part that you have"
        )
    if kind == _TM1814:
        result.add_note("the TM1814's drive current. Set current_ma", name, group=NoteGroup.POWER)
    if kind == _WS2805:
        result.add_note("the blend of its two whites; both show the same level", name, group=NoteGroup.INFO)
    return find_chip(chosen or _TYPES[kind][0])


def _strip(
    name: str, bus: FileValue, chip: Chip, cfg: FileValue, mapping: LedMap, result: ImportResult
) -> dict[str, Any] | None:
    """Return the config of the strip for a WLED output, or None if the LED map gives it no pixel."""
    live = cfg["if"]["live"]
    count = result.count(bus["len"].whole(1), bus["len"])
    pixels = mapping.pixels(bus["start"].whole(0), count)
    if max(pixels) == GAP:
        result.add_note("the whole output, because the map gives it no pixel", name, group=NoteGroup.INFO)
        return None
    first = min(pixel for pixel in pixels if pixel != GAP)
    layout = set_only(reverse=bool(bus["rev"].whole(0)), null_start=bus["skip"].whole(0))
    layout |= mapping.layout([GAP if pixel == GAP else pixel - first for pixel in pixels])
    strip = {"chip": chip.name, "pixels": count, "input": "RGBW" if _mode(live) == _RGBW else "RGB"}
    return (
        strip
        | set_only(color_order=_order(name, bus, chip, result))
        | _patch(first, live, name, result)
        | set_only(layout=layout, white=_white(name, bus, chip, cfg, result))
        | _color(cfg, result)
    )


def _order(name: str, bus: FileValue, chip: Chip, result: ImportResult) -> str | None:
    """Return the `color_order` for a WLED output, or None if it does not fit the chip.

    In WLED's `order`, the low nibble is an RGB order, and the high one swaps white with another channel.
    """
    sent = _TYPES[_kind(bus)][1]
    (swap, index) = divmod(bus["order"].whole(0), 16)
    if sorted(sent) != sorted(chip.order):
        result.add_note(f"the colour order, as the {chip.name} has other channels; its own is used", name)
        return None
    if index >= len(_ORDERS):
        result.add_note(
            f"colour order {index}, which is not known; GRB is used, as in WLED", name, group=NoteGroup.INFO
        )
        index = 0
    holds = dict(zip("GRBWC", f"{_ORDERS[index]}WC", strict=True))
    other = _SWAPPED_WITH_WHITE.get(swap, "?")
    if "W" in sent and other in sent:
        holds["W"] = holds[other]
        holds[other] = "W"
    elif swap:
        result.add_note(f"white swap {swap}, which these LEDs do not have", name, group=NoteGroup.INFO)
    return "".join(holds[letter] for letter in sent)


def _white(name: str, bus: FileValue, chip: Chip, cfg: FileValue, result: ImportResult) -> str | None:
    """Return the strip's `white` setting that matches WLED's white mode, or None for the default."""
    console_has = _mode(cfg["if"]["live"]) == _RGBW
    if "W" not in chip.order:
        return "off" if console_has else None
    mode = cfg["hw"]["led"]["rgbwm"].whole(255)
    if mode == 255:
        mode = bus["rgbwm"].whole(0)
    if console_has:
        if mode:
            result.add_note("making white from RGB; the console's own white is shown", name)
        return None
    if mode not in _WHITES:
        which = (
            "'Max', which makes white from the brightest colour"
            if mode == 4
            else f"{mode}, which is not known"
        )
        result.add_note(f"white mode {which}. The white LED stays off; try white: add", name)
    return _WHITES.get(mode)


def _patch(pixel: int, live: FileValue, name: str, result: ImportResult) -> dict[str, Any]:
    """Return the `patch` (network addresses) and any `dimmer` for a strip that starts at this WLED pixel."""
    mode = _mode(live)
    universe = live["dmx"]["uni"].whole(1)
    address = live["dmx"]["addr"].whole(1)
    if not 1 <= address <= 510:
        address = 1
    size = 4 if mode == _RGBW else 3
    slot = address - 1 + (mode == _DRGB)
    key = "artnet_universe" if live["port"].whole(_SACN_PORT) == _ARTNET_PORT else "sacn_universe"
    if key == "sacn_universe" and not universe:
        result.add_note("sACN universe 0, which does not exist; the patch is Art-Net's")
        key = "artnet_universe"
    in_first = (512 - slot) // size
    if pixel < in_first:
        own = universe
        channel = slot + pixel * size
    else:
        later, rest = divmod(pixel - in_first, 512 // size)
        own = universe + 1 + later
        channel = rest * size
    patch = {key: own, "start_channel": channel + 1, "universe_size": 512, "whole_pixels": True}
    if pixel >= address // size:
        patch["ddp_offset"] = (pixel - address // size) * size
    else:
        result.add_note("DDP, which the DMX start address shifted", name)
    return {"patch": patch} | ({"dimmer": {"channel": slot, key: universe}} if mode == _DRGB else {})


def _color(cfg: FileValue, result: ImportResult) -> dict[str, float]:
    """Return the `brightness` and `gamma` settings that match what WLED does to pixels sent by a console."""
    live = cfg["if"]["live"]
    correction = cfg["light"]["gc"]
    gamma = correction["val"].number(correction["col"].number(2.2))
    if not 0.1 <= gamma <= 3:  # WLED then corrects nothing
        gamma = 1
    level = 255
    scale = cfg["light"]["scale-bri"].whole(100)
    if not live["maxbri"].whole(0) and _mode(live) != _DRGB:
        level = cfg["def"]["bri"].whole(128)
        result.add_note(
            "the brightness slider and a boot preset's brightness; the level at power-up is used",
            group=NoteGroup.POWER,
        )
    elif scale != 100:
        result.add_note(
            f"that the newest WLED ignores its brightness factor of {scale} % for live data; it is used",
            group=NoteGroup.INFO,
        )
    brightness = min(level / 255 * scale / 100, 1)
    if correction["bri"].number(1) != 1:
        brightness **= gamma
    color = {"brightness": round(brightness, 4)} if brightness < 1 else {}
    corrects = not live["no-gc"].whole(1) and correction["col"].number(gamma) != 1 and gamma != 1
    return color | ({"gamma": gamma} if corrects else {})
