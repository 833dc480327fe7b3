"""Lights chosen LEDs: one for counting a strip, which may be past its end, or those picked for a zone."""

import asyncio
import logging
from collections.abc import Sequence

from bridge import messages as m
from bridge.config.errors import ConfigError
from bridge.config.model import Config
from bridge.config.strips import StripConfig
from bridge.config.zones import Part
from bridge.control.actions.changes import Changes
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.errors import Declined
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.network.sockets import ListenError

log = logging.getLogger(__name__)

PATIENCE_S = 300.0  # counting ends after this, in case the browser has gone away
CHOICE_S = 8.0  # how long picked LEDs stay lit. The page renews them well within this


class PixelMarker:
    """Points out LEDs. A strip is lengthened with null pixels, so no patch moves, and nothing is saved."""

    def __init__(self, frames: FrameClient, config: RunningConfig, changes: Changes) -> None:
        self._frames = frames
        self._config = config
        self._changes = changes
        self._name = ""
        self._furthest = 0
        self._timer: asyncio.Task[None] | None = None

    async def mark(self, name: str, pixel: int) -> None:
        """Blink one LED of a strip, and lengthen the strip for now if the LED is past its end.

        Raises ConfigError if the output cannot be that long.
        """
        self._config.strip(name)
        if name != self._name:
            await self.stop()
        furthest = max(self._furthest, pixel)  # never shorter, or LEDs that were lit would stay so
        await self._changes.try_out(lambda config: _lengthened(config, name, furthest))
        self._name = name
        self._furthest = furthest
        await self._frames.ask(m.MarkPixel(name, pixel, PATIENCE_S))
        self._cancel_timer()
        self._timer = asyncio.create_task(self._stop_later())

    async def stop(self) -> None:
        """Stop blinking the LED used to count a strip's pixels, and undo any temporary lengthening."""
        self._cancel_timer()
        await self._frames.ask(m.MarkPixel(None))
        self._name = ""
        self._furthest = 0
        await self._changes.try_out(None)

    async def show_choice(self, parts: Sequence[Part], level: float) -> None:
        """Light these pixel ranges for a few seconds, to preview a zone that the user is choosing.

        They replace any earlier preview. Raises Declined for an unknown strip.
        """
        runs: dict[str, list[range]] = {name: [] for name in self._config.plan.by_name}
        for part in parts:
            pixels = self._config.strip(part.strip).renderer.console_pixels
            first, last = sorted((part.from_ or 1, part.to or pixels))
            runs[part.strip].append(range(first - 1, last))
        for some in few_at_a_time(list(runs)):
            await self._frames.ask(m.PreviewZone({name: runs[name] for name in some}, level, CHOICE_S))

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()

    async def _stop_later(self) -> None:
        await asyncio.sleep(PATIENCE_S)
        self._timer = None
        try:
            await self.stop()
        except (ConfigError, ListenError, Declined) as error:
            log.error("cannot go back to the config after counting: %s. Reload it", error)


def _lengthened(config: Config, name: str, pixels: int) -> Config:
    """Return the config with one strip padded with null pixels to at least this length."""
    strips = [
        _with_tail(strip, pixels - strip.pixels) if strip.name == name else strip for strip in config.strips
    ]
    return config.model_copy(update={"strips": strips})


def _with_tail(strip: StripConfig, leds: int) -> StripConfig:
    """Return the strip with at least this many null pixels at its end."""
    last = strip.segments[-1] if strip.segments else strip
    if leds <= last.layout.null_end:
        return strip
    longer = {"layout": last.layout.model_copy(update={"null_end": leds})}
    if not strip.segments:
        return strip.model_copy(update=longer)
    return strip.model_copy(update={"segments": (*strip.segments[:-1], last.model_copy(update=longer))})
