"""The MultiSync remote role: plays the bridge's own copies of the master's sequences, in step with it."""

import asyncio
import contextlib
import time

from bridge.config.sequence_names import sequence_name
from bridge.control.actions.all import Commands
from bridge.control.integrations.multisync.copies import LocalSequences
from bridge.control.integrations.multisync.follower import MASTER_GONE_S, Follower
from bridge.control.telemetry.reports import Report
from bridge.messages import Follow, Steer, Unfollow
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols import multisync
from bridge.protocols.multisync import Action
from bridge.system.text import printable

REST_S = 0.002  # after each packet, so that a flood cannot keep the frame process busy
SILENT_S = 60.0
# A file shorter than SHORT_S is quick to open, so it may restart at a higher rate.
SHORT_S = 2.0
SHORT_ROUNDS_PER_S = 100


class RemoteRole:
    """Passes the master's packets to a `Follower`, and sends its playback requests to the frame process."""

    def __init__(self, commands: Commands, follower: Follower) -> None:
        self._commands = commands
        self._follower = follower
        self._copies = LocalSequences(commands.playing)
        self._jumps = ReplyLimit()  # limited, as each jump starts a thread in the frame process
        self._short_jumps = ReplyLimit(SHORT_ROUNDS_PER_S, SHORT_ROUNDS_PER_S)
        self._refused: str | None = None  # the last master that inputs.allow kept out
        self._refused_at = 0.0
        self._playing: str | None = None  # the file that the master plays now
        self._heard_at = time.monotonic()

    @property
    def due_at(self) -> float:
        """Return the time at which `release` should next be called, or infinity if no start is held back."""
        return self._follower.due_at

    def is_silent(self, now: float) -> bool:
        return now - self._heard_at > SILENT_S

    def note_refused(self, address: str, at: float) -> None:
        self._refused = address
        self._refused_at = at

    async def look_again(self, now: float) -> None:
        """Check again for the master's sequences that were missing, and update the status report."""
        await self._copies.look_again(now)
        self._report(now)

    async def hear(self, packet: multisync.Sync | multisync.Blank, address: str, at: float) -> None:
        """Apply a master's packet to playback, unless another master is being followed."""
        if not self._follower.listens_to(address, at):
            return
        self._heard_at = at
        self._refused = None
        if request := await self._request(packet, at):
            await self._commands.playing.follow(request)
        self._report(at)
        await asyncio.sleep(REST_S)

    async def release(self, now: float) -> None:
        """Start the sequence whose start the follower held back, if the wait is over."""
        if request := self._follower.release(now):
            await self._commands.playing.follow(request)

    async def _request(
        self, packet: multisync.Sync | multisync.Blank, at: float
    ) -> Follow | Steer | Unfollow | None:
        """Return the playback request that a master's packet calls for, or None. Jumps are rate-limited."""
        follower = self._follower
        if isinstance(packet, multisync.Blank):
            return follower.blank(at)
        name = ""
        with contextlib.suppress(ValueError):  # a file with an invalid name gets no header below
            name = sequence_name(packet.file)
        if packet.action is Action.STOP:
            if packet.file == self._playing:
                self._playing = None
            return follower.stop(name, at)
        self._playing = packet.file
        header = await self._copies.header(packet.file, at)  # at an open, this warms the disk cache
        if packet.action is Action.OPEN:
            follower.open()
            return None
        request = follower.place(name, header, packet, at)
        limit = self._short_jumps if header and header.seconds < SHORT_S else self._jumps
        if isinstance(request, Follow) and not limit.allow("", 1, at):
            follower.forget()
            return Unfollow(at_once=False)
        return request

    def _report(self, now: float) -> None:
        """Report the master's address, missing sequences, and why a strip that waits for it is dark."""
        master = self._follower.master
        fault = self._copies.fault
        inputs = self._commands.config.plan.config.inputs
        if self._refused and now - self._refused_at < SILENT_S and not inputs.allows(self._refused):
            awaited = (
                "packets_refused",
                f"MultiSync comes from {self._refused}, which is not in inputs.allow.",
            )
        elif fault and self._playing and self._copies.lacks(self._playing):
            awaited = ("sequence_failed", fault)
        elif self._playing and now - self._heard_at < MASTER_GONE_S:
            file = printable(self._playing[:80])
            text = f"The MultiSync master, {master}, plays '{file}', but it has ended or was stopped here."
            awaited = ("waiting_for_master", text)
        elif master:
            awaited = ("waiting_for_master", f"The MultiSync master, {master}, plays nothing for it now.")
        else:
            awaited = ("waiting_for_master", "No MultiSync master has been heard. Have it send by multicast.")
        faults = {"sequence_missing": fault} if fault else {}
        self._commands.views.report("multisync", Report({"master": master}, faults, awaited))
