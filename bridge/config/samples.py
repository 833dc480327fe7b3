"""Distinguishes the sample strips that come with the product from the user's own strips."""

from collections.abc import Sequence

from bridge.config.strips import StripConfig

_BUILT_IN = {("truss", "TX1812ZM", 170), ("floor", "TX1818A", 340)}  # those of built-in.yaml
_BUILT_IN_KEYS = {"name", "chip", "pixels"}
# The placeholder strip has a real output, so that the machine is set up for it before the page is opened.
_PLACEHOLDER = ("not set up yet", "WS2812B", 30)
_PLACEHOLDER_KEYS = {*_BUILT_IN_KEYS, "power", "output"}


def placeholder_config(driver: str) -> str:
    name, chip, pixels = _PLACEHOLDER
    gpio = ", gpio: 4" if driver == "dpi" else ""
    lines = (f"name: {name}", f"chip: {chip}", f"pixels: {pixels}", "power: {limit_ma: 2000}")
    strip = "\n    ".join((*lines, f"output: {{driver: {driver}{gpio}}}"))
    return f"version: 1\nstrips:\n  - {strip}\n"


def is_sample(strip: StripConfig) -> bool:
    """True if this is an unedited sample strip that came with the product, and not one of the user's."""
    is_built_in = (strip.name, strip.chip, strip.pixels) in _BUILT_IN
    return _is_placeholder(strip) or (is_built_in and strip.model_fields_set == _BUILT_IN_KEYS)


def samples_to_replace(strips: Sequence[StripConfig]) -> list[str]:
    """Return the names of the product's unedited example strips to remove when the user adds a strip.

    A first config's placeholder strip always goes. The other examples go only if the user has no strip yet.
    """
    is_first = all(map(is_sample, strips))
    return [strip.name for strip in strips if is_first or _is_placeholder(strip)]


def _is_placeholder(strip: StripConfig) -> bool:
    is_named_so = (strip.name, strip.chip, strip.pixels) == _PLACEHOLDER
    return is_named_so and strip.model_fields_set <= _PLACEHOLDER_KEYS
