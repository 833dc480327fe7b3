"""Plays sequences onto the strips. Playback has a strip before the console, and the idle loop after it."""

import logging
import math
from collections.abc import Callable, Mapping

from bridge.engine.chain import Chain
from bridge.plan.rig import Plan
from bridge.playout.player import Player
from bridge.sequences.prefetch import Prefetch
from bridge.sequences.reel import Cut, Reel

log = logging.getLogger(__name__)

RETRY_S = 10.0  # of an idle sequence that cannot be played
Open = Callable[[str, bool], Prefetch]  # from a name, and whether to loop


class Deck:
    def __init__(self, plan: Plan, open_sequence: Open) -> None:
        self._plan, self._open = plan, open_sequence
        self._chains: Mapping[str, Chain] = {}
        self.playback: Reel | None = None
        self.idle: Reel | None = None
        self.taken: Mapping[str, Cut] = {}  # the strips that playback has
        self.playback_error: str | None = None
        self.idle_error: str | None = None
        self.late_frames = 0
        self.deadline = math.inf
        self._retry_at = math.inf
        self._may_want_idle = False  # a strip has just been left with nothing to show

    def configure(self, plan: Plan, chains: Mapping[str, Chain]) -> None:
        name_before = self.idle.name if self.idle else None
        self._plan, self._chains, self._may_want_idle = plan, chains, True
        if plan.config.idle.sequence != name_before or not self.idle:
            self.reopen_idle()
        for reel in filter(None, (self.playback, self.idle)):
            self._fit(reel)

    def reopen_idle(self) -> None:
        """Its file, or its name, has changed."""
        name = self._plan.config.idle.sequence
        before, self.idle = self.idle, Reel(name, True, self._open(name, True)) if name else None
        self._retry_at, self.idle_error = math.inf, self.idle_error if name else None
        if before:
            self._close(before)

    def play(self, name: str, loop: bool) -> None:
        """What was playing keeps its strips until this has a frame for them."""
        if self.playback:
            self.playback.source.close()
        self.playback, self.playback_error = Reel(name, loop, self._open(name, loop)), None

    def stop(self) -> None:
        if self.playback:
            self.playback.source.close()
        self.playback = None
        self._take({})

    def close(self) -> None:
        for reel in filter(None, (self.playback, self.idle)):
            reel.source.close()

    def reel_on(self, name: str) -> Reel | None:
        """The one that this strip shows."""
        if name in self.taken:
            return self.playback
        is_idle = self.idle and name in (self.idle.cuts or ()) and not self._chains[name].mixer.active
        return self.idle if is_idle else None

    def note_lost(self) -> None:
        self._may_want_idle = True

    def step(self, now: float) -> list[Player]:
        """Returns the players that it has given a frame."""
        if now >= self._retry_at:
            self.reopen_idle()
        if not (self.playback or self.idle):
            self.deadline = self._retry_at
            return []
        fed = self._step_playback(self.playback, now) if self.playback else []
        fed += self._step_idle(self.idle, now) if self.idle else []
        self.deadline = min([self._retry_at, *(reel.due_at for reel in (self.playback, self.idle) if reel)])
        return fed

    def _step_playback(self, reel: Reel, now: float) -> list[Player]:
        if reel.cuts is None:
            self._fit(reel)
        if reel.cuts is not None and self._advance(reel, now):
            return self._show(reel, reel.cuts, reel.frame_due_at)
        if reel.failure:
            self.playback_error = f"'{reel.name}' has stopped: {reel.failure}"
            log.error("%s", self.playback_error)
        if reel.failure or reel.has_ended(now):
            self.stop()
        return []

    def _step_idle(self, reel: Reel, now: float) -> list[Player]:
        """It runs only while a strip shows it."""
        if reel.failure:
            self._idle_failed(reel, now)
            return []
        if reel.cuts is None:
            self._fit(reel)
        if reel.cuts is None or not (self._may_want_idle or now >= reel.due_at):
            return []
        cuts = {name: cut for name, cut in reel.cuts.items() if self.reel_on(name) is reel}
        if not cuts:
            reel.pause()
            self._may_want_idle = False
        elif self._advance(reel, now) or (reel.frame and reel.due_at < math.inf):
            self._may_want_idle, self.idle_error = False, None
            return self._show(reel, cuts, max(reel.frame_due_at, now - 0.001))
        return []

    def _idle_failed(self, reel: Reel, now: float) -> None:
        error = f"the idle sequence '{reel.name}' cannot be played: {reel.failure}"
        if error != self.idle_error:
            log.error("%s", error)
        self.idle, self.idle_error, self._retry_at = None, error, now + RETRY_S
        self._close(reel)

    def _advance(self, reel: Reel, now: float) -> bool:
        frames = reel.advance(now)
        if frames:
            self.late_frames += frames - 1 + reel.is_late(now)
        return bool(frames)

    def _show(self, reel: Reel, cuts: Mapping[str, Cut], due_at: float) -> list[Player]:
        fed = []
        for name, cut in cuts.items():
            _, strip, player = self._chains[name]
            strip.play(cut(reel.frame), due_at)
            fed.append(player)
        return fed

    def _fit(self, reel: Reel) -> None:
        before = reel.cuts or {}
        reel.fit(self._plan)
        if reel.cuts is None:
            self.taken = {name: cut for name, cut in self.taken.items() if name in self._chains}
        elif reel is self.playback:
            self._take(reel.cuts)
        else:
            self._may_want_idle = True
            self._hand_back(before.keys() - reel.cuts.keys())

    def _take(self, cuts: Mapping[str, Cut]) -> None:
        before, self.taken = self.taken, cuts
        self._hand_back(before.keys() - cuts.keys())

    def _close(self, reel: Reel) -> None:
        reel.source.close()
        silent = {name for name, chain in self._chains.items() if not chain.mixer.active}
        self._hand_back(silent.intersection(reel.cuts or ()))

    def _hand_back(self, names: set[str]) -> None:
        """To the console's last frame, or to the loss behaviour, unless another sequence has the strip."""
        self._may_want_idle = True
        for name in names & self._chains.keys():
            if not self.reel_on(name):
                mixer, strip, _ = self._chains[name]
                strip.resume(mixer.levels, mixer.is_partial)
