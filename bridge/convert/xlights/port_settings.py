"""Works out which settings a controller applies to the models on a port.

That depends on what xLights uploads to that make of controller.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bridge.config.layout import MAX_PIXELS
from bridge.convert.import_common import FileValue, ImportResult
from bridge.convert.notes import NoteGroup
from bridge.convert.ports import PixelString
from bridge.convert.xlights.models import ShowModel
from bridge.convert.xlights.networks import Controller
from bridge.convert.xlights.wiring import NodeRun


class ConnectionSettings(NamedTuple):
    """The settings of a model's connection to its controller. None means that one is not set."""

    order: str | None = None
    reverse: int | None = None
    group: int | None = None
    zigzag: int | None = None
    null_start: int | None = None
    null_end: int | None = None
    brightness: float | None = None
    gamma: float | None = None

    def only(self, *keys: str) -> "ConnectionSettings":
        """Return a copy in which only these settings are set."""
        return ConnectionSettings(**{key: getattr(self, key) for key in keys})

    def over(self, other: "ConnectionSettings") -> "ConnectionSettings":
        """Return these settings, with the values of `other` for those that are not set."""
        return other._replace(**{key: value for key, value in self._asdict().items() if value is not None})


class ModelChain(NamedTuple):
    """Models that the controller treats as one string."""

    runs: list[NodeRun]
    settings: ConnectionSettings


_PLAIN = ConnectionSettings("RGB", 0, 1, 0, 0, 0, 100, 1)
_LABELS = (
    "colour order",
    "direction",
    "grouping",
    "zigzag",
    "null pixels",
    "end nulls",
    "brightness",
    "gamma",
)
_WLED = ("order", "reverse", "null_start")
_PIXLITE = (*_WLED, "brightness", "group", "zigzag")
# By a controller's vendor or board: the settings that it takes for a whole port from the port's first model.
_PORT_WIDE = {
    "wled": _WLED,
    "rgb2go": _WLED,
    "wasatch pixels": _WLED,
    "holidaycoro": (*_WLED, "brightness"),
    "hinkspix": (*_WLED, "brightness", "gamma"),
    "sandevices": (*_WLED, "brightness", "group"),
    "advatek": _PIXLITE,
    "pixcon 16": _PIXLITE,
    "espixelstick": ("order", "group", "zigzag", "null_start", "null_end", "brightness", "gamma"),
}
_OLDER_FALCONS = ("f4v2", "f4v3", "f16v2", "f16v2r", "f16v3", "f48")
_PARTLY_UPLOADED = ("j1sys", "minleon", "ilightthat")


def strings_of(
    runs: Sequence[NodeRun], controller: Controller, result: ImportResult
) -> Iterator[PixelString]:
    """Yield the strings on one port in wiring order, with the settings that its controller would apply.

    Each string's `order` assumes that the incoming channels are RGB, as controllers do.
    """
    vendor, board = (controller.settings[key].text().lower() for key in ("Vendor", "Model"))
    defaults = _defaults(controller.settings)
    stretches = [ModelChain([run], _settings(run.model)) for run in runs]
    if runs[0].port and (keys := _PORT_WIDE.get(vendor) or _PORT_WIDE.get(board)):
        stretches = [_port_wide(stretches, keys, result)]
        defaults = defaults.only(*keys)
    elif runs[0].port and vendor == "falcon" and not board.startswith("picap"):  # that one is an FPP
        stretches = list(_falcon(stretches, is_older=board in _OLDER_FALCONS))
    elif vendor in _PARTLY_UPLOADED:
        result.add_note(
            "that xLights uploads few of a model's settings to this make. All are used: check them"
        )
    for stretch in stretches:
        yield from _strings(stretch.runs, stretch.settings.over(defaults), result)


def _defaults(controller: FileValue) -> ConnectionSettings:
    """Return a controller's default brightness and gamma, if xLights has full control of it."""
    if not controller["FullxLightsControl"].whole(0):
        return ConnectionSettings()
    return ConnectionSettings(
        brightness=controller["DefaultBrightnessUnderFullControl"].number(100),
        gamma=controller["DefaultGammaUnderFullControl"].number(1),
    )


def _settings(model: ShowModel) -> ConnectionSettings:
    own = model.connection

    def whole(key: str) -> int | None:
        return own[key].whole(most=MAX_PIXELS) if own[key] else None

    return ConnectionSettings(
        order=own["colorOrder"].text().upper()[:20] or None,
        reverse=whole("reverse"),
        group=whole("groupCount"),
        zigzag=whole("zigZag"),
        null_start=whole("nullNodes"),
        null_end=whole("endNullNodes"),
        brightness=own["brightness"].number() if own["brightness"] else None,
        gamma=own["gamma"].number() if own["gamma"] else None,
    )


def _port_wide(models: Sequence[ModelChain], keys: Sequence[str], result: ImportResult) -> ModelChain:
    """Join the xLights props on a port into one pixel string, with only the first prop's settings in `keys`.

    Add a note for each setting of a prop that this ignores.
    """
    port = ModelChain([], models[0].settings.only(*keys))
    if "brightness" not in keys:
        result.add_note(
            "the controller's own brightness and current limit, which xLights does not set. Set them here",
            group=NoteGroup.POWER,
        )
    for (run,), own in models:
        for label, wanted, used, plain in zip(_LABELS, own, port.settings, _PLAIN, strict=True):
            if wanted is not None and wanted != (plain if used is None else used):
                result.add_note(
                    f"its {label}, which xLights does not upload: this make takes some settings of a port's "
                    "first model, and no others",
                    run.model.name,
                    group=NoteGroup.POWER if label == "brightness" else NoteGroup.ACTION,
                )
        if port.runs and run.first > port.runs[-1].end:
            result.add_note(
                "the unused channels before it, which this make sends down the wire. If LEDs are there, "
                "add null pixels",
                run.model.name,
            )
        port.runs.append(run)
    return port


def _falcon(models: Sequence[ModelChain], is_older: bool) -> Iterator[ModelChain]:
    """Yield a port's models joined into strings, with the settings that a Falcon controller gives each.

    From V4 on, a string inherits some settings from the one before. Older boards use the port's first string.
    """
    strings = [models[0]]
    for model in models[1:]:
        if _continues(strings[-1], model):
            strings[-1].runs.extend(model.runs)
        else:
            strings.append(model)
    carried = (
        strings[0].settings.only("order", "reverse", "brightness", "gamma")
        if is_older
        else ConnectionSettings()
    )
    for runs, own in strings:
        settings = own.over(carried)
        yield ModelChain(runs, settings)
        if not is_older:
            carried = settings.only("order", "reverse", "group")


def _continues(string: ModelChain, model: ModelChain) -> bool:
    """True if xLights would join this model to the string before it, when it uploads to a Falcon."""
    before = string.settings
    own = model.settings
    if string.runs[-1].end != model.runs[0].first or before.reverse or before.zigzag or before.null_end:
        return False
    return own.only("null_start", "null_end", "zigzag") == ConnectionSettings() and own.over(before) == before


def _strings(
    runs: Sequence[NodeRun], settings: ConnectionSettings, result: ImportResult
) -> list[PixelString]:
    """Return a pixel string with these settings for each xLights prop, joining any that a zigzag spans."""
    strings: list[PixelString] = []
    for run in runs:
        string = _string(run, settings, result)
        if strings and string.zigzag > 1 and strings[-1].end == string.first:
            strings[-1] = replace(strings[-1], leds=strings[-1].leds + string.leds)
        else:
            strings.append(string)
    if settings.reverse:
        strings.reverse()
    strings[0].null_start = settings.null_start or 0
    strings[-1].null_end = settings.null_end or 0
    return strings


def _string(run: NodeRun, settings: ConnectionSettings, result: ImportResult) -> PixelString:
    model = run.model
    group = settings.group or 1
    if run.receiver or model.connection["ts"].whole(0) > 1:
        result.add_note(
            "its smart receiver or smart strings, so check which port has each string", model.name
        )
    if model.custom and model.custom.has_odd_starts:
        result.add_note(
            "its strings' start nodes look stale, and are taken as xLights does. Check them", model.name
        )
    return PixelString(
        name=model.name,
        first=run.first,
        leds=result.count(run.nodes * group, model.own),
        order=_order(model, settings.order or "", result),
        group=group,
        zigzag=settings.zigzag or 0,
        reverse=bool(settings.reverse),
        percent=100 if settings.brightness is None else settings.brightness,
        gamma=1 if settings.gamma is None else settings.gamma,
    )


def _order(model: ShowModel, given: str, result: ImportResult) -> str:
    """Return the `given` colour order plus an xLights prop's white channels, or RGB order if it won't fit."""
    plain = "RGBWC"[: len(model.order)]
    order = given + plain[len(given) :]  # three letters leave the whites where they are
    if sorted(order) != sorted(plain):
        result.add_note(f"the colour order '{given}', which does not fit {model.string_type}", model.name)
        return plain
    return order
