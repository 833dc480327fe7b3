"""Tells the strips that came with the product from the user's own."""

from collections.abc import Sequence

from bridge.config.strips import StripConfig

_BUILT_IN = {("truss", "TX1812ZM", 170), ("floor", "TX1818A", 340)}  # those of built-in.yaml
_BUILT_IN_KEYS = {"name", "chip", "pixels"}
# It has a real output, so that the machine is made ready for that before the page is ever opened.
_PLACEHOLDER = ("not set up yet", "WS2812B", 30)
_PLACEHOLDER_KEYS = {*_BUILT_IN_KEYS, "power", "output"}


def placeholder_config(driver: str) -> str:
    name, chip, pixels = _PLACEHOLDER
    gpio = ", gpio: 4" if driver == "dpi" else ""
    lines = (f"name: {name}", f"chip: {chip}", f"pixels: {pixels}", "power: {limit_ma: 2000}")
    strip = "\n    ".join((*lines, f"output: {{driver: {driver}{gpio}}}"))
    return f"version: 1\nstrips:\n  - {strip}\n"


def is_sample(strip: StripConfig) -> bool:
    """Return whether a strip is as the product wrote it. One with any other setting is the user's."""
    is_built_in = (strip.name, strip.chip, strip.pixels) in _BUILT_IN
    return _is_placeholder(strip) or (is_built_in and strip.model_fields_set == _BUILT_IN_KEYS)


def samples_to_replace(strips: Sequence[StripConfig]) -> list[str]:
    """Return the names of the strips that a first strip replaces. Beside a user's own, built-in ones stay."""
    is_first = all(map(is_sample, strips))
    return [strip.name for strip in strips if is_first or _is_placeholder(strip)]


def _is_placeholder(strip: StripConfig) -> bool:
    is_named_so = (strip.name, strip.chip, strip.pixels) == _PLACEHOLDER
    return is_named_so and strip.model_fields_set <= _PLACEHOLDER_KEYS
