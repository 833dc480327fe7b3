"""The MultiSync remote role: plays the bridge's own copies of the master's sequences, in step with it."""

import asyncio
import contextlib
import logging
import time

from bridge.config.sequence_names import sequence_name
from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.playback import PlaybackActions
from bridge.control.integrations.multisync.follower import MASTER_GONE_S, Follower
from bridge.control.telemetry.snapshot import Report
from bridge.messages import Follow, Steer, Unfollow
from bridge.network.ratelimit import ReplyLimit
from bridge.protocols import multisync
from bridge.protocols.multisync import Action
from bridge.sequences.header import Header
from bridge.system.text import printable

REST_S = 0.002  # after each packet, so that a flood cannot keep the frame process busy
SILENT_S = 60.0
# A file shorter than SHORT_S is quick to open, so it may restart at a higher rate.
SHORT_S = 2.0
SHORT_ROUNDS_PER_S = 100

log = logging.getLogger(__name__)

MOST_NAMED = 8
REPORT_FOR_S = 75.0  # how long a missing file is reported after its last play; the alert needs a minute
FRESH_S = 2.0


class LocalSequences:
    """Finds the bridge's own copies of the master's sequences, and tracks those that are missing."""

    def __init__(self, playing: PlaybackActions) -> None:
        self._playing = playing
        self._last: tuple[str, Header | None, float] | None = None  # the last file, its header, and when read
        self._lacking: dict[str, tuple[str, float]] = {}  # by file: the error, and when last played

    @property
    def fault(self) -> str | None:
        reasons = " ".join(f"{why}." for why, _ in self._lacking.values())
        return f"The MultiSync master plays what the bridge cannot. {reasons}" if reasons else None

    def lacks(self, file: str) -> bool:
        """True if the master recently played this file and the bridge still cannot read its own copy."""
        return file in self._lacking

    async def header(self, file: str, now: float) -> Header | None:
        """Return the header of the local copy of a file, cached for 2 s, or None if it cannot be read."""
        if self._last and self._last[0] == file and now - self._last[2] < FRESH_S:
            return self._last[1]
        header: Header | None
        try:
            header = await self._read(file)
        except (ValueError, Declined) as error:
            why = str(error) if isinstance(error, Declined) else f"'{printable(file[:80])}': {error}"
            self._note_lacking(file, why, now)
            header = self._last_header(file) if _is_disk_fault(error) else None
        self._last = (file, header, now)
        return header

    async def look_again(self, now: float) -> None:
        """Stop listing as missing the sequences that we now have, or the MultiSync master no longer plays."""
        for file, (_, wanted_at) in list(self._lacking.items()):
            with contextlib.suppress(ValueError, Declined):
                if now - wanted_at > REPORT_FOR_S or await self._read(file):
                    self._lacking.pop(file, None)

    async def _read(self, file: str) -> Header:
        """Read the header of our copy of a MultiSync master's sequence. The name cannot act as a path."""
        return await self._playing.header(sequence_name(file))

    def _last_header(self, file: str) -> Header | None:
        return self._last[1] if self._last and self._last[0] == file else None

    def _note_lacking(self, file: str, why: str, now: float) -> None:
        if file not in self._lacking and len(self._lacking) < MOST_NAMED:
            log.warning("the MultiSync master plays %s", why)
        self._lacking.pop(file, None)
        self._lacking[file] = (why, now)
        if len(self._lacking) > MOST_NAMED:
            del self._lacking[next(iter(self._lacking))]


def _is_disk_fault(error: Exception) -> bool:
    """True if the error is a disk fault and not a bad file. A disk fault must not stop a playing song."""
    return isinstance(error, Declined) and error.why is Why.DISK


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
        """Return when to call `release` to begin a delayed MultiSync start, or infinity if there is none."""
        return self._follower.due_at

    def is_silent(self, now: float) -> bool:
        return now - self._heard_at > SILENT_S

    def note_refused(self, address: str, at: float) -> None:
        self._refused = address
        self._refused_at = at

    async def look_again(self, now: float) -> None:
        """Check again for sequences that the MultiSync master played and we lacked, and update the status."""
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
        """Start playing the MultiSync master's sequence, if its start was delayed and is now due."""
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
        """Report as status the MultiSync master's address, the sequences we lack, and why nothing plays."""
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
