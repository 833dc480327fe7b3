"""Which strings are on which port of which controller, and what the controller is to do to them."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bridge.config.layout import MAX_PIXELS
from bridge.convert.foreign import Imported, Node
from bridge.convert.ports import String
from bridge.convert.xlights.models import Model, Span
from bridge.convert.xlights.networks import Controller, Networks

_NOT_PIXELS = re.compile(r"dmx|pixelnet|renard|lor|serial|matrix|pwm")
_INHERITED = ("brightness", "gamma", "colorOrder", "groupCount")


class Run(NamedTuple):
    """Nodes of one model that follow each other, both in channels and on a wire."""

    port: int  # 0 for none
    receiver: int  # a smart receiver, from 1 for A
    first: int
    nodes: int
    model: Model

    @property
    def end(self) -> int:
        return self.first + self.nodes * (self.model.node_channels or 0)


def runs_of(model: Model, spans: Sequence[Span]) -> list[Run]:
    port, receiver = model.connection["Port"].whole(0), model.connection["SmartRemote"].whole(0, most=26)
    runs: list[Run] = []
    for number, (first, nodes) in enumerate(spans):
        run = Run(port + number if port and not model.is_on_one_port else port, receiver, first, nodes, model)
        if runs and (runs[-1].port, runs[-1].end) == (run.port, run.first):
            runs[-1] = runs[-1]._replace(nodes=runs[-1].nodes + nodes)
        else:
            runs.append(run)
    return runs


def controller_at(networks: Networks, channel: int) -> Controller | None:
    index = bisect_right(networks.outputs, channel, key=lambda each: each[0].first) - 1
    return networks.outputs[index][1] if channel < networks.end else None


def why_not_pixels(model: Model) -> str | None:
    if model.strings is None:
        return f"its kind, '{model.kind}', is not known"
    if model.is_fixture:
        return f"it is a {model.kind}"
    if not model.order:
        return f"its strings are '{model.string_type}', and not pixels"
    if _NOT_PIXELS.search(protocol := model.connection["Protocol"].text().lower()):
        return f"it is on a {protocol} port"
    return None if sum(model.strings) else "it has no nodes"


def strings_of(runs: Sequence[Run], controller: Controller, result: Imported) -> Iterator[String]:
    """Those of one wire, in its order. Their `order` takes the channels as RGB, as controllers do."""
    defaults, before = _defaults(controller), None
    settings = dict(defaults)
    for run in runs:
        own = {key: run.model.connection[key] for key in _INHERITED if run.model.connection[key]}
        inherits = controller.settings["Vendor"].text() == "Falcon" and before and before.end == run.first
        settings = (settings if inherits else defaults) | own
        yield _string(run, settings, result)
        before = run


def _defaults(controller: Controller) -> dict[str, Node]:
    settings = controller.settings
    defaults = dict.fromkeys(_INHERITED, Node(None, settings.file))
    if settings["FullxLightsControl"].whole(0):
        defaults["brightness"] = settings["DefaultBrightnessUnderFullControl"]
        defaults["gamma"] = settings["DefaultGammaUnderFullControl"]
    return defaults


def _string(run: Run, settings: dict[str, Node], result: Imported) -> String:
    model, connection = run.model, run.model.connection
    if run.receiver or connection["ts"].whole(0) > 1:
        result.leave("its smart receiver or smart strings, so check which port has each string", model.name)
    if model.custom and model.custom.has_odd_starts:
        result.leave(
            "its strings' start nodes look stale, and are taken as xLights does. Check them", model.name
        )
    group = max(settings["groupCount"].whole(0, most=MAX_PIXELS), 1)
    return String(
        name=model.name,
        first=run.first,
        leds=result.count(run.nodes * group, model.own),
        order=_order(model, settings["colorOrder"].text().upper(), result),
        group=group,
        zigzag=connection["zigZag"].whole(0),
        reverse=bool(connection["reverse"].whole(0)),
        null_start=connection["nullNodes"].whole(0),
        null_end=connection["endNullNodes"].whole(0),
        percent=settings["brightness"].number(100),
        gamma=settings["gamma"].number(1),
    )


def _order(model: Model, given: str, result: Imported) -> str:
    plain = "RGBWC"[: len(model.order)]
    order = given + plain[len(given) :]  # three letters leave the whites where they are
    if sorted(order) != sorted(plain):
        result.leave(f"the colour order '{given[:20]}', which does not fit {model.string_type}", model.name)
        return plain
    return order
