"""Sends changes of the state's master, looks and dimmings (levels set by hand) to the frame process."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

from bridge import messages as m
from bridge.config.looks import KeptLook
from bridge.config.references import with_new_names
from bridge.control.actions.frame_client import FrameClient, few_at_a_time
from bridge.control.actions.storage import Storage
from bridge.state.dimming import Dimming, renamed
from bridge.state.master import Master

Value = TypeVar("Value", KeptLook, Dimming)


class LightSync:
    """Tracks the `master`, `looks` and `dimmings` that the frame process has, so as to send only changes."""

    def __init__(
        self,
        frames: FrameClient,
        storage: Storage,
        master: Master,
        looks: Mapping[str, KeptLook],
        dimmings: Mapping[str, Dimming],
    ) -> None:
        self._frames = frames
        self._storage = storage
        self.master = master
        self.looks = dict(looks)
        self.dimmings = dict(dimmings)

    def note_renames(self, renames: Mapping[str, str]) -> None:
        """Rename strips and zones in the record of what was sent, as the frame process does too."""
        self.looks = with_new_names(self.looks, renames)
        self.dimmings = renamed(self.dimmings, renames)

    def note_narrowed(self, theirs: Mapping[str, Dimming]) -> None:
        """Remove from the record of sent dimmings the layers that the frame process has dropped.

        So those dimmings are not sent again.
        """
        self.dimmings = {name: each.narrowed_by(theirs.get(name)) for name, each in self.dimmings.items()}

    async def send_master(self, fade_s: float = 0.0) -> None:
        if self.master != self._storage.state.master:
            self.master = self._storage.state.master
            await self._frames.ask(m.SetMaster(self.master, fade_s))

    async def send(self, fade_s: float = 0.0) -> None:
        """Send the frame process the master, looks and dimmings that have changed.

        Looks go before dimmings, so that an old look is never shown without its level.
        """
        await self.send_master()
        start = time.monotonic()
        await self._send(
            lambda: (self.looks, self._storage.state.looks), lambda some: m.SetLooks(some, start, fade_s)
        )
        await self._send(
            lambda: (self.dimmings, self._storage.state.dimmings),
            lambda some: m.SetDimmings(some, start, fade_s),
        )

    async def _send(
        self,
        held_and_wanted: Callable[[], tuple[dict[str, Value], Mapping[str, Value]]],
        request: Callable[[dict[str, Value | None]], m.Request[None]],
    ) -> None:
        """Send looks or dimmings in batches, until the frame process has the same as the state.

        The state may change meanwhile, so it is read again for each request.
        """
        while names := _to_send(*held_and_wanted()):
            for some in few_at_a_time(names):
                held, wanted = held_and_wanted()
                for name in some:
                    held.pop(name, None)
                held.update((name, wanted[name]) for name in some if name in wanted)
                await self._frames.ask(request({name: wanted.get(name) for name in some}))


def _to_send(held: Mapping[str, Value], wanted: Mapping[str, Value]) -> list[str]:
    """Return the names to send so that `held` equals `wanted`, in order too. Each one sent goes last."""
    rest_of_held = iter(held.items())
    in_place: int = 0
    for item in wanted.items():
        if item not in rest_of_held:  # `in` advances the iterator, so this checks the order too
            break
        in_place += 1
    return [*list(wanted)[in_place:], *(name for name in held if name not in wanted)]
