"""Plays sequences onto the strips: the one that was chosen, and the idle loop. See `Playhead` for the states.

| The playhead | The chosen sequence             | The idle loop                        |
|--------------|---------------------------------|--------------------------------------|
| OPENING      | the one before keeps its strips | has no strips                        |
| PAUSED       | runs as soon as it has a frame  | runs once it is a strip's top layer  |
| RUNNING      | feeds its strips                | feeds those, and pauses when none is |
| ENDED        | gives its strips back           |                                      |
| FAILED       | gives them back, and says why   | the same, and is tried again in 10 s |
"""

import logging
import math
from collections.abc import Callable, Mapping

from bridge.config.sequence_names import tidied
from bridge.engine.chain import Chain
from bridge.engine.layers import Claims, feeding_layer
from bridge.messages import Layer
from bridge.plan.frames import FramePlan
from bridge.playout.player import Player
from bridge.sequences.playhead import Cut, Playhead, State
from bridge.sequences.prefetch import Prefetch

log = logging.getLogger(__name__)

RETRY_S = 10.0
Open = Callable[[str, bool], Prefetch]  # from a name, and whether to loop
_SEQUENCES = (Layer.PLAYBACK, Layer.IDLE)


class Playback:
    def __init__(self, plan: FramePlan, open_sequence: Open, wake: Callable[[], None]) -> None:
        """`wake` asks for a call of `step`."""
        self._plan, self._open, self._wake = plan, open_sequence, wake
        self._chains: Mapping[str, Chain] = {}
        self.chosen: Playhead | None = None
        self.idle: Playhead | None = None
        self.claims = Claims({}, {})
        self._chosen_error: str | None = None
        self._idle_error: str | None = None
        self._chosen_name = ""
        self._idle_good_frames = 0  # before that error. It stands until a retry has got past them
        self.late_frames, self._stepped_at = 0, 0.0
        self.deadline = self._retry_at = math.inf
        self._layers_changed = False  # so a strip may now want the idle loop

    @property
    def errors(self) -> list[str]:
        return [error for error in (self._chosen_error, self._idle_error) if error]

    def configure(self, plan: FramePlan, chains: Mapping[str, Chain]) -> None:
        if plan.config.idle.sequence != self._plan.config.idle.sequence:
            self._idle_error = None
        self._plan, self._chains, self._layers_changed = plan, chains, True
        if not self.idle or self.idle.name != plan.config.idle.sequence:
            self._reopen_idle()
        for head in filter(None, (self.chosen, self.idle)):
            self._fit(head)

    def note_changed(self, name: str) -> None:
        """That sequence's file has, so what was wrong with it is over."""
        if tidied(name) == tidied(self._chosen_name):
            self._chosen_error = None
        if tidied(name) == tidied(self._plan.config.idle.sequence or ""):
            self._idle_error = None
            self._reopen_idle()

    def play(self, name: str, loop: bool) -> None:
        if self.chosen:
            self.chosen.close()
        self.chosen, self._chosen_error = Playhead(name, loop, self._open(name, loop)), None
        self._chosen_name = name
        self._wake()

    def stop(self) -> None:
        if self.chosen:
            self.chosen.close()
        self.chosen = None
        self._claim(self.claims._replace(played={}))
        self._wake()

    def close(self) -> None:
        for head in filter(None, (self.chosen, self.idle)):
            head.close()

    def sequence_on(self, chain: Chain) -> str | None:
        """The name of the one that feeds this strip."""
        layer = feeding_layer(chain, self.claims)
        head = self.chosen if layer is Layer.PLAYBACK else self.idle if layer is Layer.IDLE else None
        return head.name if head else None

    def note_layers_changed(self) -> None:
        self._layers_changed = True

    def step(self, now: float) -> list[Player]:
        """Returns the players that it has given a frame."""
        self._stepped_at = now
        if now >= self._retry_at:
            self._reopen_idle()
        if not (self.chosen or self.idle):
            self.deadline = self._retry_at
            return []
        fed = self._step_chosen(self.chosen, now) if self.chosen else []
        fed += self._step_idle(self.idle, now) if self.idle else []
        self.deadline = min([self._retry_at, *(head.due_at for head in (self.chosen, self.idle) if head)])
        return fed

    def _step_chosen(self, head: Playhead, now: float) -> list[Player]:
        match self._state_of(head, now):
            case State.PAUSED | State.RUNNING if self._advance(head, now):
                return self._feed(head, self.claims.played, head.frame_due_at)
            case State.ENDED:
                self.stop()
            case State.FAILED:
                self._chosen_error = f"'{head.name}' has stopped: {head.failure}"
                log.error("%s", self._chosen_error)
                self.stop()
        return []

    def _step_idle(self, head: Playhead, now: float) -> list[Player]:
        if self._idle_error and head.good_frames > self._idle_good_frames:
            self._idle_error = None
        match self._state_of(head, now):
            case State.PAUSED | State.RUNNING if self._layers_changed or now >= head.due_at:
                return self._run_idle(head, now)
            case State.FAILED:
                error = f"the idle sequence '{head.name}' cannot be played: {head.failure}"
                if error != self._idle_error:
                    log.error("%s", error)
                self._idle_error, self._retry_at = error, now + RETRY_S
                self._idle_good_frames = min(head.good_frames, head.header.frames if head.header else 0)
                self._close_idle()
        return []

    def _run_idle(self, head: Playhead, now: float) -> list[Player]:
        cuts = {
            name: cut
            for name, cut in self.claims.idle.items()
            if feeding_layer(self._chains[name], self.claims) is Layer.IDLE
        }
        if not cuts:
            head.pause()
            self._layers_changed = False
        elif self._advance(head, now) or (head.frame and head.due_at < math.inf):
            self._layers_changed = False
            return self._feed(head, cuts, max(head.frame_due_at, now - 0.001))
        return []

    def _state_of(self, head: Playhead, now: float) -> State:
        before = head.state
        head.poll(now)
        if before is State.OPENING and head.state is State.PAUSED:
            self._fit(head)
        return head.state

    def _advance(self, head: Playhead, now: float) -> bool:
        frames = head.advance(now)
        if frames:
            self.late_frames += frames - 1 + head.is_late(now)
        return bool(frames)

    def _feed(self, head: Playhead, cuts: Mapping[str, Cut], due_at: float) -> list[Player]:
        fed = []
        for name, cut in cuts.items():
            _, strip, player = self._chains[name]
            strip.play(cut(head.frame), due_at)
            fed.append(player)
        return fed

    def _fit(self, head: Playhead) -> None:
        if head.state is not State.OPENING:
            cuts = head.cuts(self._plan)
            self._claim(
                Claims(cuts, self.claims.idle) if head is self.chosen else Claims(self.claims.played, cuts)
            )

    def _reopen_idle(self) -> None:
        self._close_idle()
        if name := self._plan.config.idle.sequence:
            self.idle = Playhead(name, True, self._open(name, True))
        self._retry_at = math.inf
        self._wake()

    def _close_idle(self) -> None:
        if self.idle:
            self.idle.close()
        self.idle = None
        self._claim(self.claims._replace(idle={}))

    def _claim(self, claims: Claims) -> None:
        """A strip that no sequence feeds any more goes back to the console's last frame, or to `on_loss`."""
        before, self.claims, self._layers_changed = self.claims, claims, True
        for name in (before.played.keys() - claims.played.keys()) | (before.idle.keys() - claims.idle.keys()):
            chain = self._chains.get(name)
            if chain and feeding_layer(chain, before) in _SEQUENCES and not self.sequence_on(chain):
                chain.strip.resume(chain.levels(self._stepped_at), chain.mixer.is_partial)
