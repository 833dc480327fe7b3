"""When each running player is next due."""

import math
from collections.abc import Iterable

from bridge.frames.playout.player import Player


class DueTimes:
    def __init__(self) -> None:
        self._due_at: dict[Player, float] = {}

    def __contains__(self, player: Player) -> bool:
        return player in self._due_at

    @property
    def deadline(self) -> float:
        return min(self._due_at.values(), default=math.inf)

    def due(self, now: float) -> list[Player]:
        return [player for player, due_at in self._due_at.items() if due_at <= now]

    def add(self, player: Player) -> None:
        self._due_at[player] = player.due_at()

    def remove(self, player: Player) -> None:
        del self._due_at[player]

    def update(self, players: Iterable[Player]) -> None:
        due_at = self._due_at
        for player in players:
            if player in due_at:
                due_at[player] = player.due_at()

    def put_first(self, players: list[Player]) -> None:
        """So that a link that fills up does not always leave out the same ones."""
        self._due_at = {player: player.due_at() for player in players} | self._due_at
