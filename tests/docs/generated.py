"""The files that are made from the code. `make docs` rewrites them, and a test keeps them current."""

import json
import re
from bisect import bisect_right

from bridge.chips.catalogue import catalogue
from bridge.config.model import Config
from bridge.outputs.timing_fit import Grade, fits
from bridge.pixels.fixture import CHANNELS
from bridge.system.host import BOARDS
from tests.docs import status_keys
from tests.support.configs import ROOT, plan, strip

COLUMNS = [("spi", key) for key in BOARDS] + [("ws281x", "pi3"), ("ws281x", "pi4"), ("pio", "pi5")]
COLUMNS += [("dpi", "pi3"), ("dpi", "pi4")]
CELLS = {Grade.USUAL: "usual", Grade.MARGINAL: "warns", Grade.OUT_OF_SPEC: "no"}
RATES = (20, 30, 40, 60)
WIRES = [
    ("`pio`, Pi 5", "pi5", {"driver": "pio", "gpio": 18}),
    ("`ws281x`, Pi 4", "pi4", {"driver": "ws281x", "gpio": 18}),
    ("`ws281x`, Pi 3", "pi3", {"driver": "ws281x", "gpio": 18}),
    ("`dpi`, Pi 4", "pi4", {"driver": "dpi", "gpio": 18}),
    ("`dpi`, Pi 3", "pi3", {"driver": "dpi", "gpio": 18}),
    ("`spi`, Pi 4", "pi4", {"driver": "spi"}),
    ("`spi`, Pi 3", "pi3", {"driver": "spi"}),
    ("`serial` at 115,200 baud", "pi4", {"driver": "serial", "device": "/dev/ttyUSB0", "baud": 115_200}),
    ("a network node", "pi4", {"driver": "ddp", "host": "127.0.0.2"}),
]
SHARED = {"strips.segments.patch": "strips.patch", "strips.segments.layout": "strips.layout"}
SHARED |= {"schedule.look": "a look"}


def hardware_page():
    rows = [["Chip", "Order", *(f"`{driver}` {BOARDS[key].title}" for driver, key in COLUMNS)]]
    rows.append(["---"] * len(rows[0]))
    for chip in filter(lambda chip: chip.timing, catalogue()):
        found = [fits(chip, BOARDS[key]).get(driver) for driver, key in COLUMNS]
        margins = [
            CELLS.get(fit.grade) or f"{fit.waveform.worst.margin_ns:.0f}" if fit else "no" for fit in found
        ]
        rows.append(
            [
                chip.name + " \\*" * bool(chip.unconfirmed),
                chip.order + " 16-bit" * (chip.bits == 16),
                *margins,
            ]
        )
    return with_table("docs/hardware.md", "chips", rows)


def performance_page():
    rows = [["Output", *(f"{fps} fps" for fps in RATES)], ["---"] * (len(RATES) + 1)]
    for title, board, output in WIRES:
        rows.append([title, *(f"{most_pixels(board, output, fps):,}" for fps in RATES)])
    return with_table("docs/performance.md", "pixels", rows)


def looks_page():
    rows = [["Channel", "Name", "Levels"], ["---"] * 3]
    for number, (name, ranges, _) in enumerate(CHANNELS, 1):
        spans = [f"{a}: {text}" if a == b else f"{a}-{b}: {text}" for a, b, text in ranges]
        rows.append([str(number), name, "; ".join(spans)])
    return with_table("docs/looks.md", "channels", rows)


def api_page():
    return with_table("docs/http.md", "status", status_keys.table())


def most_pixels(board, output, fps):
    def frame_seconds(pixels):
        (device,) = plan(strip("a", pixels, "WS2812B", output=output), board=board).devices
        return device.output.budget.frame_seconds

    return bisect_right(range(1, 2000), 1 / fps, key=frame_seconds)


def with_table(page, mark, rows):
    """The page's text, with these rows between its marks."""
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    between_marks = rf"(?s)(?<=<!-- {mark} -->\n).*(?=<!-- end -->)"
    return re.sub(between_marks, lambda _: table, (ROOT / page).read_text())


def documented_keys():
    return dict(re.findall(r"(?m)^\| `([\w.]+)` \|.*?\| (.*) \|$", (ROOT / "docs/config.md").read_text()))


def model_keys(schema, node=None, path=""):
    """Each key's dotted name, with its place in the schema."""
    node = schema if node is None else node
    if "$ref" in node:
        yield from model_keys(schema, schema["$defs"][node["$ref"].rpartition("/")[2]], path)
    for inner in (*node.get("anyOf", ()), *node.get("oneOf", ()), *filter(None, [node.get("items")])):
        yield from model_keys(schema, inner, path)
    for name, inner in node.get("properties", {}).items():
        below = [] if path + name in SHARED else list(model_keys(schema, inner, f"{path}{name}."))
        yield from below or [(path + name, inner)]


def schema_file():
    schema, meanings = Config.model_json_schema(), documented_keys()
    for key, node in list(model_keys(schema)):
        node["description"] = meanings.get(key, "")
    schema |= {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "pixelbridge config"}
    return json.dumps(schema, indent=1, sort_keys=True) + "\n"


FILES = {
    "docs/hardware.md": hardware_page,
    "docs/http.md": api_page,
    "docs/looks.md": looks_page,
    "docs/performance.md": performance_page,
    "bridge/config/schema.json": schema_file,
}

if __name__ == "__main__":
    for name, make in FILES.items():
        (ROOT / name).write_text(make())
