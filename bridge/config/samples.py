"""Tells the strips that came with the product from the user's own."""

from bridge.config.strips import StripConfig

# Those of built-in.yaml, and the one that `init` and `setup` write when they are told nothing.
_SAMPLES = {("truss", "TX1812ZM", 170), ("floor", "TX1818A", 340), ("strip", "WS2812B", 60)}
# It has a real output, so that the machine is made ready for that before the page is ever opened.
_PLACEHOLDER = ("not set up yet", "WS2812B", 30)


def placeholder_config(driver: str) -> str:
    name, chip, pixels = _PLACEHOLDER
    gpio = ", gpio: 4" if driver == "dpi" else ""
    lines = (f"name: {name}", f"chip: {chip}", f"pixels: {pixels}", "power: {limit_ma: 2000}")
    strip = "\n    ".join((*lines, f"output: {{driver: {driver}{gpio}}}"))
    return f"version: 1\nstrips:\n  - {strip}\n"


def is_sample(strip: StripConfig) -> bool:
    kind = (strip.name, strip.chip, strip.pixels)
    return kind == _PLACEHOLDER or (strip.output.driver == "virtual" and kind in _SAMPLES)
