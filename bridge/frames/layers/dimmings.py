"""The levels that dim whatever is showing.

These are the grand master, the levels and offs set by hand on strips and zones, and the desk's dimmer over
playback that the desk's trigger started.
"""

import math
from collections.abc import Iterable, Mapping

from bridge.config.references import with_new_names
from bridge.frames.layers.areas import Areas
from bridge.frames.layers.looks import STEP_S
from bridge.messages import Layer
from bridge.state.dimming import Dimming, Level, combined, renamed
from bridge.state.master import Master

# A console that is heard this soon after the bridge has started is taken to have run through a power cut.
SAME_CONSOLE_S = 30.0


class MasterFader:
    """The grand master, whose level may be fading."""

    def __init__(self) -> None:
        self.wanted = Master()
        self.level = 1.0  # as it was at the last step
        self.deadline = math.inf
        self._from = 1.0
        self._start = 0.0
        self._seconds = 0.0

    @property
    def is_dark(self) -> bool:
        """True if blackout is on, or if the level was set to 0 and has finished fading there."""
        return self.wanted.blackout or self.level == self.wanted.level == 0

    def set(self, master: Master, fade_s: float, now: float) -> None:
        """Fade the grand master to a new level over `fade_s`. Blackout acts at once, and stops no fade."""
        if master.level != self.wanted.level:
            self.step(now)
            self._from = self.level
            self._start = now
            self._seconds = fade_s
        self.wanted = master
        self.step(now)

    def step(self, now: float) -> None:
        """Move the level along its fade, and set the time of the next step."""
        left = 1 - (now - self._start) / self._seconds if self._seconds else 0
        self.level = self.wanted.level + (self._from - self.wanted.level) * max(left, 0)
        self.deadline = math.ceil(now / STEP_S + 0.5) * STEP_S if left > 0 else math.inf


class Dimmings:
    """The level or off that was set by hand on each strip and zone, and the layers that it dims."""

    def __init__(self, areas: Areas) -> None:
        self.all: dict[str, Dimming] = {}  # by the strip or the zone
        self.strips: set[str] = set()  # the strips to which a dimming may apply
        self.desk: dict[str, float] = {}  # the desk's dimmer, for each strip whose playback follows it
        self._areas = areas
        self.live: frozenset[str] = frozenset()  # the strips that had a console at the last check
        self._resumed: set[float] = set()  # the `set_at` of each dimming that was restored at the start
        self._resumed_until = -math.inf
        self._heard: set[str] = set()  # the strips that have had a console since the start

    def configure(self) -> None:
        """Work out again which strips have pixels that a user has dimmed. Call after `Areas.configure`."""
        self.strips = self._areas.strips_of(self.all)

    def rename(self, renames: Mapping[str, str]) -> None:
        self.all = renamed(self.all, renames)
        self.live = frozenset(with_new_names(dict.fromkeys(self.live), renames))

    def set(self, dimmings: Mapping[str, Dimming | None]) -> None:
        """Store the brightness or off that a user set on each of these strips and zones. None removes it."""
        for name, dimming in dimmings.items():
            before = self.all.pop(name, None)
            if dimming:
                self.all[name] = dimming.narrowed_by(before)
        strips = self._areas.strips_of(dimmings)
        self.strips = self.strips | strips if self.all else set()
        self._areas.rearranged |= strips

    def resume(self, dimmings: Mapping[str, Dimming], now: float) -> None:
        """Restore, at start-up, the brightness or off that users had set on strips and zones."""
        self.set(dimmings)
        self._resumed = {each.set_at for each in dimmings.values()}
        self._resumed_until = now + SAME_CONSOLE_S

    def over(self, names: Iterable[str], layer: Layer, look_of: str | None) -> Level:
        """Return the combined brightness that users set on these overlapping strips and zones, for a layer.

        A layer is a kind of content, such as console or playback. On the layer of looks (colours and
        effects), `look_of` names the strip or zone whose look is showing.
        """
        own = [self.all[name] for name in names if name in self.all]
        if not own:
            return Level()
        return combined(
            [d for d in own if layer in d.layers and (layer is not Layer.LOOK or look_of in d.looks)]
        )

    def note_consoles(self, live: frozenset[str], now: float) -> None:
        """Record which strips have a console, and exempt one that just started from brightness set by hand.

        A brightness restored at start-up still applies to a console first heard within `SAME_CONSOLE_S`.
        """
        started = live - self.live
        returned = started & self._heard if now < self._resumed_until else started
        self.live = live
        if now < self._resumed_until:
            self._heard |= live
        for name, dimming in list(self.all.items()) if started else ():
            if (returned if dimming.set_at in self._resumed else started) & self._areas.strips_of([name]):
                self._end(Layer.CONSOLE, [name])

    def note_playback(self) -> None:
        """Exempt playback from brightness set by hand, as something new has started and must play at full."""
        self._end(Layer.PLAYBACK, list(self.all))

    def follow_the_desk(self, dimmers: dict[str, float]) -> list[str]:
        """Store the console's dimmer for each strip whose playback it dims. Return those where it moved."""
        self._areas.rearranged |= dimmers.keys() ^ self.desk.keys()
        moved = [name for name, level in dimmers.items() if level != self.desk.get(name)]
        self.desk = dimmers
        return moved

    def _end(self, layer: Layer, names: Iterable[str]) -> None:
        """Exempt one layer, such as playback, from the brightness set by hand on these strips and zones."""
        for name in names:
            if layer in self.all[name].layers:
                self.all[name] = self.all[name].without(layers=[layer])
                self._areas.rearranged |= self._areas.strips_of([name])
