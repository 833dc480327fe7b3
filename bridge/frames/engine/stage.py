"""Runs the devices, and changes them over when the config does."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack

from bridge.frames.engine.show import Show
from bridge.frames.engine.writer import Writer
from bridge.frames.playout.player import Player
from bridge.messages import WillNotOpen
from bridge.outputs import registry
from bridge.outputs.base import OutputError
from bridge.plan.devices import DevicePlan
from bridge.plan.frames import FramePlan
from bridge.plan.strips import StripPlan
from bridge.system.host import Board
from bridge.system.threads import in_thread

OPEN_WAIT_S = 5.0
START_WAIT_S = 0.5  # a device that hangs cannot keep the bridge from starting
Switch = Callable[[], Awaitable[None]]


class Stage:
    def __init__(self, show: Show, writer: Writer, board: Board | None) -> None:
        self._show, self._writer, self._board = show, writer, board
        self._running: set[Player] = set()

    async def start(self, plan: FramePlan) -> None:
        """A device that does not open yet is retried: it must not keep the others dark."""
        await self._run(self._show.apply(plan, [None] * len(plan.devices)))

    async def stop(self) -> None:
        await asyncio.gather(*(self._stop(player, blank=True) for player in self._running))

    def player_for(self, strips: Sequence[StripPlan], board: Board | None) -> Player | None:
        """The running one, if it is made just as a new one for these strips would be."""
        chain = self._show.chains.get(strips[0].name)
        if not chain or chain.player not in self._running or board != self._board:
            return None
        return (
            chain.player if _wiring([each.plan for each in chain.player.strips]) == _wiring(strips) else None
        )

    async def prepare(
        self, plan: FramePlan, kept: Sequence[Player | None], may_be_down: bool, undo: AsyncExitStack
    ) -> Switch:
        """Opens the devices that have no player to keep. Raises WillNotOpen."""
        new = [device for device, player in zip(plan.devices, kept, strict=True) if not player]
        leaving = self._running - set(kept)
        sizes = {
            claim: strip.load.bits for device in new for strip in device.strips for claim in _claims(strip)
        }
        for player in leaving:
            # The new device may need what this one holds. Its LEDs hold their frame meanwhile.
            if player.output.exclusive and any(type(d.output) is type(player.output) for d in new):
                await self._stop(player, blank=not _covered(player, sizes))
                undo.push_async_callback(self._run, [player])
        opened = [] if may_be_down else new  # the others are opened, and retried, as at the start
        for device in opened:
            undo.callback(device.output.close)
            await _open(device)

        async def switch() -> None:
            self._board = plan.outline.board
            players = self._show.apply(plan, kept, are_open=bool(opened))
            stopping = leaving & self._running
            await asyncio.gather(*(self._stop(player, not _covered(player, sizes)) for player in stopping))
            await self._run([player for player in players if player not in self._running])

        return switch

    async def _run(self, players: Sequence[Player]) -> None:
        """Returns once each has tried its first frame."""
        self._running.update(players)
        for player in players:
            self._writer.start(player, self._show.config.realtime)
        give_up_at = time.monotonic() + START_WAIT_S
        while not all(player.tried for player in players) and time.monotonic() < give_up_at:
            await asyncio.sleep(0.001)

    async def _stop(self, player: Player, blank: bool) -> None:
        self._running.remove(player)
        await self._writer.stop(player, blank)


def _wiring(strips: Sequence[StripPlan]) -> object:
    """All that a device and its pacer are made from."""
    return tuple((strip.name, strip.settings.output, strip.settings.clock, strip.load) for strip in strips)


def _claims(strip: StripPlan) -> set[str]:
    claims = registry.claims(strip.settings.output, ())
    return {*claims.strip, *claims.device}


def _covered(player: Player, sizes: dict[str, int]) -> bool:
    """Whether the new config drives every LED of this player's, so that it need not be blanked."""
    plans = [strip.plan for strip in player.strips]
    return all(
        _claims(plan) and all(sizes.get(claim, 0) >= plan.load.bits for claim in _claims(plan))
        for plan in plans
    )


async def _open(device: DevicePlan) -> None:
    output = device.output
    try:
        if output.opens_slowly:
            await asyncio.wait_for(in_thread(output.open), OPEN_WAIT_S)
        else:
            output.open()
    except (OutputError, TimeoutError) as error:
        message = str(error) or f"{output.label} did not open within {OPEN_WAIT_S:g} s"
        raise WillNotOpen(device.strips[0].name, message) from None
