"""Compiles a config into what the bridge will run. It opens no socket and no device."""

import bisect
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from bridge.chips.catalogue import catalogue
from bridge.chips.model import Chip
from bridge.config.errors import Refusal
from bridge.config.load import Loaded
from bridge.config.model import Config
from bridge.config.strips import StripConfig
from bridge.host import BOARDS, Board, Host
from bridge.outputs import registry
from bridge.outputs.base import Load, Output
from bridge.pixels.patch import Patcher, Spans
from bridge.pixels.render import Renderer
from bridge.protocols.common import Protocol
from bridge.text import did_you_mean


@dataclass(frozen=True)
class StripPlan:
    settings: StripConfig
    chip: Chip
    color_order: str
    input_order: str
    spans: Spans
    renderer: Renderer

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def load(self) -> Load:
        return Load(self.chip, self.renderer.wire_bytes)


@dataclass(frozen=True)
class DevicePlan:
    output: Output
    strips: tuple[StripPlan, ...]


@dataclass(frozen=True)
class Plan:
    loaded: Loaded
    board: Board | None
    strips: tuple[StripPlan, ...]
    devices: tuple[DevicePlan, ...]

    @property
    def config(self) -> Config:
        return self.loaded.config

    def outputs(self) -> Iterator[tuple[StripPlan, Output]]:
        """Each strip with its driver, in the config's order."""
        by_name = {strip.name: device.output for device in self.devices for strip in device.strips}
        return ((strip, by_name[strip.name]) for strip in self.strips)

    def universes(self, protocol: Protocol) -> list[int]:
        return sorted({span.universe for strip in self.strips for span in strip.spans.get(protocol, ())})


def make_plan(loaded: Loaded, host: Host | None = None) -> Plan:
    """Raises ConfigError."""
    config = loaded.config
    board = (host or Host()).board() if config.board == "auto" else BOARDS[config.board]
    patcher, devices = Patcher(), _Devices(board)
    strips = []
    for index, settings in enumerate(config.strips):
        with _blame(loaded, index):
            strips.append(_plan_strip(settings, patcher))
            devices.add(strips[-1])
    return Plan(loaded, board, tuple(strips), tuple(devices.plans.values()))


@contextmanager
def _blame(loaded: Loaded, index: int) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise loaded.error(refusal.under("strips", index)) from None


def _plan_strip(settings: StripConfig, patcher: Patcher) -> StripPlan:
    chips = catalogue()
    chip = chips.get(settings.chip.strip().upper())
    if chip is None:
        hint = did_you_mean(settings.chip, (chip.name for chip in chips.values()))
        raise Refusal(f"unknown chip '{settings.chip}'.{hint} `pixelbridge chips` lists them", "chip")
    order = settings.color_order or chip.order
    if sorted(order) != sorted(chip.order):
        raise Refusal(f"must use the {chip.name}'s channels, {chip.order}, in any order", "color_order")
    input_order = settings.input or ("RGBW" if "W" in order else "RGB")
    spans = patcher.lay(settings.patch, settings.pixels, len(input_order))
    return StripPlan(settings, chip, order, input_order, spans, Renderer(settings.pixels, input_order, order))


class _Devices:
    """Seats strips on devices, one by one, so that a refusal falls on the strip that causes it."""

    def __init__(self, board: Board | None) -> None:
        self._board = board
        self._claims: dict[str, tuple[object, str]] = {}
        self.plans: dict[object, DevicePlan] = {}

    def add(self, strip: StripPlan) -> None:
        seat = registry.seat(strip.settings.output)
        alone = ("strip", strip.name)
        key = seat.device or alone
        for claim, owner in [(c, alone) for c in seat.claims] + [(c, key) for c in seat.device_claims]:
            holder, name = self._claims.setdefault(claim, (owner, strip.name))
            if holder != owner:
                raise Refusal(f"{claim} is already used by strip '{name}'. Give each strip its own", "output")
        others = self.plans[key].strips if key in self.plans else ()
        if others and others[0].settings.clock != strip.settings.clock:
            message = f"must be the same as that of strip '{others[0].name}': one transfer sends both"
            raise Refusal(message, "clock")
        output = self._output(others, strip, strip.load)
        self._check_rate(others, strip, output)
        self.plans[key] = DevicePlan(output, (*others, strip))

    def _output(self, others: tuple[StripPlan, ...], strip: StripPlan, load: Load) -> Output:
        seated = [(other.settings.output, other.load) for other in others]
        return registry.make([*seated, (strip.settings.output, load)], self._board)

    def _check_rate(self, others: tuple[StripPlan, ...], strip: StripPlan, output: Output) -> None:
        fps, pixels = strip.settings.clock.fps, strip.settings.pixels
        if not fps or fps <= output.budget.max_fps:
            return

        def too_slow(count: int) -> bool:
            fewer = strip.load.wire_bytes - (pixels - count) * strip.chip.pixel_bytes
            return self._output(others, strip, replace(strip.load, wire_bytes=fewer)).budget.max_fps < fps

        fit = bisect.bisect_left(range(1, pixels + 1), True, key=too_slow)
        raise Refusal(
            f"{fps:g} fps cannot be met: a frame of {pixels} {strip.chip.name} pixels takes "
            f"{output.budget.frame_seconds * 1000:.2f} ms. Use at most "
            f"{math.floor(output.budget.max_fps * 10) / 10:g} fps"
            + (f", or at most {fit} pixels" if fit else ""),
            "clock",
            "fps",
        )
