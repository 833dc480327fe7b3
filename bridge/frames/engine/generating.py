"""Gives the strips the frames that the bridge makes itself, for as long as a look or a fixture feeds them."""

import math
from collections.abc import Mapping

from bridge.config.looks import KeptLook
from bridge.frames.engine.chain import Chain
from bridge.frames.engine.layers import Claims, feeding_layer
from bridge.frames.playout.generator import Running, next_change, run_look
from bridge.frames.playout.player import Player
from bridge.messages import Layer


class Generating:
    def __init__(self) -> None:
        self.looks: dict[str, KeptLook] = {}  # by the strip's name
        self.deadline = math.inf
        self._scheduled: Running | None = None
        self._chains: Mapping[str, Chain] = {}
        self._claims: Claims | None = None  # as the last step found them
        self._asked: dict[str, float] = {}  # the strips that want a frame at once, and since when
        self._due_at: dict[str, float] = {}  # those whose frames move

    def configure(self, chains: Mapping[str, Chain], now: float) -> None:
        """A new strip falls in with those that have its look, or its fixture's channels."""
        before, self._chains, self._claims = self._chains, chains, None
        self._asked, self._due_at = {}, {}
        by_look = {self.looks.get(name): chain.strip.generator for name, chain in before.items()}
        by_fixture = {chain.strip.plan.settings.fixture: chain.strip.generator for chain in before.values()}
        for name, (_, strip, _) in chains.items():
            if name in before and before[name].strip is strip:
                continue
            strip.generator.scheduled = self._scheduled
            if look := self.looks.get(name):
                strip.generator.look = by_look[look].look if look in by_look else None
                strip.generator.set_look(look, now)
            if (fixture := strip.plan.settings.fixture) and fixture in by_fixture:
                strip.generator.take_over(by_fixture[fixture])

    def set_look(self, name: str, look: KeptLook | None, now: float) -> None:
        if look:
            self.looks[name] = look
        else:
            self.looks.pop(name, None)
        if chain := self._chains.get(name):
            chain.strip.generator.set_look(look, now)
            self.ask(name, now)

    def schedule(self, look: KeptLook | None, now: float) -> None:
        """For all the strips."""
        self._scheduled, self._claims = run_look(look, self._scheduled, now), None
        for chain in self._chains.values():
            chain.strip.generator.scheduled = self._scheduled

    def ask(self, name: str, since: float) -> None:
        """What its frame is made of has changed, or which layer feeds it."""
        self._asked[name] = since

    def step(self, claims: Claims, now: float) -> list[Player]:
        """Returns the players that it has given a frame."""
        if claims is not self._claims:
            self._claims = claims
            own = (
                name
                for name, c in self._chains.items()
                if self._scheduled or c.strip.generator.look or c.strip.generator.fixture
            )
            self._asked = dict.fromkeys(own, now) | self._asked
        if not self._asked and now < self.deadline:
            return []
        asked, self._asked = self._asked, {}
        due = {name: at for name, at in self._due_at.items() if at <= now} | asked
        fed = [
            player for name, at in due.items() if (player := self._feed(name, claims, at, name in asked, now))
        ]
        self.deadline = min(self._due_at.values(), default=math.inf)
        return fed

    def _feed(self, name: str, claims: Claims, at: float, is_asked: bool, now: float) -> Player | None:
        chain = self._chains[name]
        generator, layer = chain.strip.generator, feeding_layer(chain, claims)
        running = {
            Layer.CONSOLE: generator.fixture,
            Layer.LOOK: generator.look,
            Layer.SCHEDULE: generator.scheduled,
        }.get(layer)
        self._due_at.pop(name, None)
        if running and (next_at := next_change(running, now)) < math.inf:
            self._due_at[name] = next_at
        if not running or (chain.strip.slot is not None and not is_asked and not running.strobe.per_s):
            return None  # a wire that is slower than the steps gets no frames that it would only drop
        chain.strip.play(chain.levels(now) if layer is Layer.CONSOLE else generator.draw_look(now), at)
        return chain.player
