"""Resolves xLights' start channels, such as ">Arch:1" or "#5:1", into the show's channels, counted from 0."""

import re
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from bridge.convert.import_common import FileValue
from bridge.convert.xlights.models import ShowModel, StringSpan
from bridge.convert.xlights.networks import BY_UNIVERSE, Networks
from bridge.system.text import did_you_mean

_NOTATION = re.compile(r"(?:([!#<>@]?)(.*):)?\s*(-?[0-9]{1,9})")


class _Start(NamedTuple):
    """A parsed start channel: its sign (!, #, <, > or @), the name that it refers to, and its number."""

    sign: str
    name: str  # empty for a plain number
    number: int
    where: FileValue

    @property
    def follows_a_model(self) -> bool:
        return self.sign in ("<", ">", "@")


class ShowChannels:
    """The channels of every model's strings in an xLights show."""

    def __init__(self, models: Mapping[str, ShowModel], networks: Networks) -> None:
        self._models = models
        self._networks = networks
        self._universes = _numbered(networks)
        self._controllers = {
            each.name: each.outputs[0].first for each in reversed(networks.controllers) if each.outputs
        }
        self.spans: dict[str, list[StringSpan]] = {}  # the strings of each model, by its name
        self._extents: dict[str, range] = {}  # each model's channels, from its first to its last
        starts = {name: _starts(model) for name, model in models.items()}
        for name in self._in_order(starts):
            self.spans[name] = models[name].spans([start and self._channel(start) for start in starts[name]])
            self._extents[name] = _extent(models[name], self.spans[name])

    def _in_order(self, starts: Mapping[str, list[_Start | None]]) -> list[str]:
        """Return the models' names, each after the models that its start channels refer to."""
        needs: dict[str, set[str]] = {name: set() for name in starts}
        for name, own in starts.items():
            for start in (start for start in own if start and start.follows_a_model):
                if start.name not in starts:
                    hint = did_you_mean(start.name, starts)
                    start.where.refuse(
                        f"refers to '{start.name}', and there is no such model.{hint} Fix it in xLights"
                    )
                needs[name].add(start.name)
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            loop = error.args[1][::-1]
            names = " to ".join(f"'{name}'" for name in loop[:9])
            self._models[loop[0]].own["StartChannel"].refuse(
                f"is in a loop of references, from {names}. Fix it in xLights"
            )

    def _channel(self, start: _Start) -> int:
        channel = self._origin(start) + start.number - 1
        if channel < 0:
            start.where.refuse("is before the show's first channel. Fix it in xLights")
        return channel

    def _origin(self, start: _Start) -> int:
        """Return the absolute channel, from 0, that an xLights start channel like ">Arch:5" counts from."""
        if start.sign == "@":
            return self._extents[start.name].start
        if start.follows_a_model:
            model = self._models[start.name]
            if model.strings is None or model.node_channels is None:
                start.where.refuse(
                    f"follows '{start.name}', whose size is not known. Give it a channel in xLights"
                )
            return self._extents[start.name].stop
        if start.sign == "!":
            if start.name not in self._controllers:
                hint = did_you_mean(start.name, self._controllers)
                start.where.refuse(
                    f"refers to '{start.name}', and no controller of that name has channels.{hint}"
                )
            return self._controllers[start.name]
        if start.sign == "#":
            key = re.sub(r"\s*:\s*", ":", start.name)
            if key not in self._universes:
                start.where.refuse(
                    f"refers to universe {start.name}, which no output has, nor that ID. Fix it in xLights"
                )
            return self._universes[key]
        if not start.name:
            return 0
        firsts = self._networks.firsts
        if not re.fullmatch(r"[0-9]{1,6}", start.name) or not 1 <= int(start.name) <= len(firsts):
            start.where.refuse(
                f"refers to output '{start.name}', and there are {len(firsts)}. Fix it in xLights"
            )
        return firsts[int(start.name) - 1]


def _numbered(networks: Networks) -> dict[str, int]:
    """Return each xLights output's first channel, keyed by its universe or ID, alone and as "address:N".

    The first output of any kind that has a number wins. After those comes a controller's own ID.
    """
    numbered = [(output.number, output) for output, _ in networks.outputs]
    for controller in networks.controllers:
        if controller.outputs and controller.protocol not in BY_UNIVERSE:
            numbered.append((controller.settings["Id"].text(), controller.outputs[0]))
    return {
        key: output.first
        for number, output in reversed(numbered)
        for key in (number, f"{output.address}:{number}")
        if number
    }


def _extent(model: ShowModel, spans: Sequence[StringSpan]) -> range:
    """Return the range of the show's channels from a model's first to its last."""
    size = model.node_channels or 0
    first = min(span.first for span in spans)
    if model.custom:
        return range(first + model.custom.unused_at_start * size, first + model.custom.nodes * size)
    return range(first, max(span.first + span.nodes * size for span in spans))


def _starts(model: ShowModel) -> list[_Start | None]:
    """Return the parsed start channel of an xLights model (a prop), or of each of its pixel strings.

    There is one for each string if the model has individual start channels. A string that has none gets None.
    """
    written = [model.own["StartChannel"]]
    if model.own["Advanced"].whole(0):
        each = [model.own[f"String{n + 1}"] for n in range(len(model.strings or [0]))]
        written = [each[0] or written[0], *each[1:]] if each else written
    return [_parsed(where) if where or not n else None for n, where in enumerate(written)]


def _parsed(where: FileValue) -> _Start:
    found = _NOTATION.fullmatch(where.text("1"))
    if not found:
        where.refuse(f"'{where.text()[:60]}' is not a start channel. Fix it in xLights")
    return _Start(found[1] or "", (found[2] or "").strip(), int(found[3]), where)
