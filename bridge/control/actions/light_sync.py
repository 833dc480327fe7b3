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
        """Rename strips and zones in our copy of the colours and levels that the LED output process has.

        That process renames them too.
        """
        self.looks = with_new_names(self.looks, renames)
        self.dimmings = renamed(self.dimmings, renames)

    def note_narrowed(self, theirs: Mapping[str, Dimming]) -> None:
        """Note that the LED output process has stopped applying some dimmer levels to some inputs.

        `theirs` is what it now applies. Updating our record of what it has stops them being sent again.
        """
        self.dimmings = {name: each.narrowed_by(theirs.get(name)) for name, each in self.dimmings.items()}

    async def send_master(self, fade_s: float = 0.0) -> None:
        if self.master != self._storage.state.master:
            self.master = self._storage.state.master
            await self._frames.ask(m.SetMaster(self.master, fade_s))

    async def send(self, fade_s: float = 0.0) -> None:
        """Send the LED output process any changed grand master, hand-set colour or effect, and dimmer level.

        Colours and effects go before levels, so that an old one is never shown without its level.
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
        """Send hand-set colours and effects, or dimmer levels, until the LED output process has them all.

        They go in batches. They may change meanwhile, so they are read again for each request.
        """
        while names := _to_send(*held_and_wanted()):
            for some in few_at_a_time(names):
                held, wanted = held_and_wanted()
                for name in some:
                    held.pop(name, None)
                held.update((name, wanted[name]) for name in some if name in wanted)
                await self._frames.ask(request({name: wanted.get(name) for name in some}))


def _to_send(held: Mapping[str, Value], wanted: Mapping[str, Value]) -> list[str]:
    """Return the keys to set or delete so that the dict `held` equals `wanted`, in order too.

    Setting a key is taken to move it to the end.
    """
    rest_of_held = iter(held.items())
    in_place: int = 0
    for item in wanted.items():
        if item not in rest_of_held:  # `in` advances the iterator, so this checks the order too
            break
        in_place += 1
    return [*list(wanted)[in_place:], *(name for name in held if name not in wanted)]
