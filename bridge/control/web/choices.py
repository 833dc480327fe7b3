"""The options, defaults and labels of the page's forms, so that its scripts need not repeat them."""

from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from bridge.chips.catalogue import catalogue
from bridge.config.audio import Audio
from bridge.config.inputs import Inputs
from bridge.config.layout import MAX_PIXELS
from bridge.config.look_names import EFFECT_NAMES, WITH_OWN_COLORS
from bridge.config.looks import KeptLook
from bridge.config.model import Config
from bridge.config.mqtt import Mqtt
from bridge.config.outputs import DRIVERS, AnyOutput, RemoteOutput
from bridge.config.patterns import PatternRequest
from bridge.config.section import Section
from bridge.config.strips import StripConfig
from bridge.control.telemetry.dark import REASONS
from bridge.plan.rig import Plan
from bridge.protocols.common import Protocol
from bridge.sequences import music

Json = dict[str, Any]

_NEW_STRIP = {"chip": "WS2812B", "pixels": 30, "power": {"limit_ma": 2000}}  # the guide's starting values
_DRIVERS = {
    "virtual": "None (virtual)",
    "pio": "Pi 5 pin (pio)",
    "ws281x": "Pi PWM pin (ws281x)",
    "dpi": "Up to 24 pins (dpi)",
    "spi": "SPI (spi)",
    "serial": "USB or serial adapter",
    "ddp": "Network: DDP",
    "sacn": "Network: sACN",
    "artnet": "Network: Art-Net",
}
_USUAL_OUTPUT_KEYS = ("gpio", "host", "universe", "port", "protocol", "baud", "spi.device", "serial.device")
# The labels of keys and values, where the label is not just the name.
_LABELS = {
    "gpio": "GPIO",
    "baud": "Baud rate",
    "universe": "Its first universe",
    "universe_size": "Its universe size",
    "offset": "Its first byte",
    "dma": "DMA channel",
    "speed_hz": "Clock speed, Hz",
    "source_hz": "Source clock, Hz",
    "allow_console": "Start though the console could take it",
    "allow_out_of_spec": "Allow timing outside the datasheet",
    "wires": "Wires at the far end",
    "channels": "Channels to send",
    "sync": "End each frame with a sync",
    "adalight": "Adalight (WLED)",
    "tpm2": "TPM2",
    "awa": "AWA (HyperSerial)",
    "extract": "Made from RGB",
    "add": "Added to RGB",
    "hold": "Hold the look",
    "blackout": "Go dark",
    "fade": "Fade out",
    "color": "Show a colour",
    "follow": "The console's",
}
_PATTERNS = {"pixel": "One pixel", "blackout": "Dark"}
# What an output's key means when it is empty, where its default is not a value.
_WHEN_EMPTY = {
    "sacn.host": "multicast",
    "sacn.interface": "by route",
    "sacn.universe_size": "whole pixels",
    "artnet.universe_size": "whole pixels",
    "serial.baud": "the usual",
    "spi.speed_hz": "the chip's",
    "spi.source_hz": "the board's",
    "dpi.device": "the one with DPI",
}
# Labels for the page's header. _FAULTS are shown in red. Other kinds are amber, and _WARNINGS relabels some.
_FAULTS = {
    "config_refused": "Config refused",
    "cannot_listen": "Cannot listen",
    "not_saved": "Not saved",
    "part_stopped": "A part has stopped",
    "store_damaged": "Store was damaged",
    "restore_unfinished": "Restore not finished",
    "under_voltage": "Supply too low",
    "too_hot": "Too hot",
}
_WARNINGS = {"broker_down": "No MQTT broker"}
_KINDS = {bool: "flag", int: "whole", float: "number", str: "text"}


def choices(plan: Plan) -> Json:
    """Return the options, defaults and labels that the page's forms offer for this config. This may block."""
    inputs = plan.config.inputs
    return _for_any_config() | {
        "chips": [chip.name for chip in plan.config.chips] + [chip.name for chip in catalogue()],
        "bind": None if inputs.bind == Inputs().bind else inputs.bind,
        "ports": {each: {"port": inputs.port(each), "usual": Inputs().port(each)} for each in Protocol},
        "setting_defaults": _setting_defaults(),
    }


def _setting_defaults() -> Json:
    """Return the defaults of the settings outside `strips`, which their forms show in empty fields."""
    defaults = Config(strips=[]).model_dump(mode="json", include={"name", "http", "inputs"})
    defaults["mqtt"] = {"port": Mqtt(host="localhost").address[1]}
    defaults["audio"] = Audio().model_dump()
    defaults["look"] = KeptLook().model_dump()
    return defaults


@cache
def _for_any_config() -> Json:
    outputs = dict(zip(DRIVERS, get_args(AnyOutput), strict=True))
    patterns = get_args(PatternRequest.model_fields["pattern"].annotation)
    return {
        "effects": [{"name": name, "has_own_colors": name in WITH_OWN_COLORS} for name in EFFECT_NAMES],
        "drivers": [_driver(name, outputs[name]) for name in dict.fromkeys([*_DRIVERS, *DRIVERS])],
        "strip_keys": dict(_keys(StripConfig)),
        "new_strip": _NEW_STRIP,
        "most_pixels": MAX_PIXELS,
        "patterns": [
            {"name": name, "label": _PATTERNS.get(name, name.capitalize()), "ends": name != "blackout"}
            for name in patterns
        ],
        "reasons": {kind: reason._asdict() for kind, reason in REASONS.items()},
        "faults": _FAULTS,
        "warnings": _WARNINGS,
        "music": {
            "suffixes": music.SUFFIXES,
            "most_bytes": music.MAX_MUSIC_BYTES,
            "too_large": music.TOO_LARGE,
        },
    }


def _driver(name: str, model: type[Section]) -> Json:
    """Describe an output driver and its config keys for the page's form."""
    keys = {
        key: about
        | {
            "label": _label(key),
            "hint": _WHEN_EMPTY.get(f"{name}.{key}"),
            "is_usual": key in _USUAL_OUTPUT_KEYS or f"{name}.{key}" in _USUAL_OUTPUT_KEYS,
        }
        for key, about in _keys(model)
        if key != "driver"
    }
    label = _DRIVERS.get(name, name)
    return {"name": name, "label": label, "is_remote": issubclass(model, RemoteOutput), "keys": keys}


def _keys(model: type[Section], above: str = "") -> Iterator[tuple[str, Json]]:
    """Yield each dotted config key that fits one form field, with its kind, default and any options."""
    for name, field in model.model_fields.items():
        key = above + name
        kind = _plain(field.annotation)
        default = None if field.is_required() or field.default_factory else field.default
        if get_origin(kind) is Literal:
            values = sorted(get_args(kind), key=lambda value: value != default)
            options = [(value, _label(value)) for value in values]
            yield key, {"kind": "choice", "default": default, "options": options}
        elif kind in _KINDS:
            yield key, {"kind": _KINDS[kind], "default": default}
        elif isinstance(kind, type) and issubclass(kind, Section):
            yield from _keys(kind, f"{key}.")


def _plain(annotation: Any) -> Any:
    """Return a type annotation without its `Annotated` constraints and without `| None`."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Annotated or type(None) in arguments:
        return _plain(arguments[0])
    return annotation


def _label(name: str) -> str:
    return _LABELS.get(name, name.replace("_", " ").capitalize())
