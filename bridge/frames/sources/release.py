"""Decides when a finished frame goes out. A *bank* is the strips that are written in one transfer.

1. The strips of a bank wait for each other, until all have a frame or the sender pauses.
2. Once a sender has sent a sync or a push, each of its frames waits for one, until they stop for a while.
3. If syncs have been prompt, an overdue one is taken as lost and the frame goes out without it. That is not
   done for two in a row.
"""

import math
from dataclasses import dataclass

from bridge.frames.sources.feed import Feed
from bridge.frames.sources.limits import HOLD_S, QUIET_S, REGULAR
from bridge.frames.sources.mixer import Mixer
from bridge.frames.sources.stream import Source, Stream
from bridge.protocols.common import Protocol

TIMEOUT_S = {Protocol.SACN: 2.5, Protocol.ARTNET: 4.0, Protocol.DDP: 2.5}  # from the standards, or as sACN's
# A sync is overdue this long after the last packet. It is taken as lost if PROMPT syncs were quicker.
OVERDUE_S = 0.008
PROMPT = 8
STALL_S = 0.012  # the wait for the rest of a bank that is being streamed to


class SyncState:
    """The state of one sender's syncs, or of its DDP pushes."""

    def __init__(self, protocol: Protocol) -> None:
        self.timeout_s = TIMEOUT_S[protocol]
        self.is_push = protocol is Protocol.DDP
        self.streams: set[Stream] = set()
        self.freezes = False  # go on holding when the syncs stop
        self.synced_at = self._cleared_at = -math.inf  # the last sync; and the last real or assumed one
        self._prompt = 0
        self._is_overdue = False

    @property
    def hold_until(self) -> float:
        """Return the time until which frames wait for a sync, if no more syncs come."""
        return math.inf if self.freezes and self.synced_at > -math.inf else self.synced_at + self.timeout_s

    def note(self, now: float) -> None:
        """Record that a sync has come."""
        self._prompt = max(self._prompt - 2, 0) if self._is_overdue else min(self._prompt + 1, 2 * PROMPT)
        self.synced_at = self._cleared_at = now
        self._is_overdue = False

    def holds(self, began_at: float, now: float) -> bool:
        """True if a frame that began at `began_at` must still wait for a sync.

        A sync that came after the frame began has released it, even if it overtook some of the frame's
        packets.
        """
        return self._cleared_at < began_at and now < self.hold_until

    def deadline(self, heard: float) -> float:
        """Return when next to check a frame that waits for a sync packet. Its data ended at `heard`."""
        return self.hold_until if self._is_overdue else min(heard + OVERDUE_S, self.hold_until)

    def poll(self, heard: float, now: float) -> None:
        """Note if the sender's sync packet is overdue.

        If its syncs are usually prompt, this one was probably lost, so the frames that wait for it are
        released.
        """
        if not self._is_overdue and now >= heard + OVERDUE_S:
            self._is_overdue = True
            if self._prompt >= PROMPT and not self.freezes:
                self._cleared_at = now


@dataclass(slots=True)
class FinishedFrame:
    """One source's assembled frame for one strip, which may still have to wait for a sync or its bank."""

    channels: bytes
    began_at: float
    heard: float  # when its last packet came
    is_partial: bool
    is_streamed: bool
    sync: SyncState | None

    def is_held(self, now: float) -> bool:
        return self.sync is not None and self.sync.holds(self.began_at, now)

    def held_until(self, heard: float) -> float:
        return self.sync.deadline(heard) if self.sync and self.is_held(heard) else -math.inf


class Bank:
    """Holds one source's finished frames for the strips that share a transfer, and releases them together.

    A *round* is one frame for each of those strips.
    """

    def __init__(self, source: Source, mixers: tuple[Mixer, ...], busy: "dict[Bank, None]") -> None:
        """Set up a holder for one sender's finished frames, for strips that are written together.

        `mixers` take the frames, one mixer for each strip. The holder lists itself in `busy` while frames
        wait.
        """
        self._source = source
        self.mixers = mixers
        self._busy = busy
        self.members: dict[Feed, Mixer] = {}
        self.waiting: dict[Feed, FinishedFrame] = {}
        self._round: dict[Feed, float] = {}  # when each strip's frame was finished
        self._round_at = -math.inf  # when the round's first frame was finished
        self._expected: dict[Feed, float] = {}  # the same for earlier rounds, in the order of the patch
        # The number of whole rounds in a row. A new sender is trusted.
        self._whole_rounds = REGULAR
        self._is_first = True
        self._span_s = 0.0  # how long the last whole round took

    def remove(self, feed: Feed) -> None:
        for each in (self.members, self.waiting, self._round, self._expected):
            each.pop(feed, None)
        if not self.waiting:
            self._busy.pop(self, None)

    def put(self, feed: Feed, frame: FinishedFrame) -> None:
        """Take one strip's finished frame. Pass the frames on once all strips written with it have one."""
        if len(self.mixers) == 1:
            if frame.sync is None and not self.waiting:
                self.mixers[0].present(feed, frame.channels, frame.heard, frame.is_partial)
                return
            self.waiting[feed] = frame
            self._busy[self] = None
            if not frame.is_held(frame.heard):
                self._release(frame.heard)
            return
        if feed not in self._expected:
            self._expected = dict.fromkeys(sorted([*self._expected, feed], key=_first_universe), frame.heard)
        is_prompt = frame.heard - self._round_at < QUIET_S and feed not in self._round
        if self._round and not is_prompt and self._begins_a_round(feed, frame):
            self._end_round(frame.heard)
        if not self._round:
            self._round_at = frame.heard
        self.waiting[feed] = frame
        self._round[feed] = frame.heard
        self._busy[self] = None
        if len(self._round) == len(self.mixers if self._is_first else self._expected):
            self._end_round(frame.heard)

    def on_sync(self, is_push: bool, now: float) -> None:
        """Pass on the waiting frames at a sync packet, unless other strips' frames are still to come.

        Some senders, such as stupidArtnet, send a sync after every packet.
        """
        is_streamed = next(iter(self.waiting.values())).is_streamed
        if not self._round or self._source.sends_changes(now) or (is_push and not is_streamed):
            self._release(now)

    @property
    def deadline(self) -> float:
        """Return when to call `poll` to pass on the strips' waiting frames. Some must be waiting."""
        heard = self._source.numbering.heard
        frames = self.waiting.values()
        synced_at = min(frame.held_until(heard) for frame in frames)
        return max(synced_at, self._paused_at(heard)) if self._round else synced_at

    def poll(self, now: float) -> None:
        if self.waiting and now >= self.deadline:
            for frame in self.waiting.values():
                if frame.sync and frame.is_held(now):
                    frame.sync.poll(self._source.numbering.heard, now)
            self._release(now)

    def flush(self, now: float) -> None:
        """Pass on all waiting frames to be shown now, without waiting for a sync packet or other strips."""
        for frame in self.waiting.values():
            frame.sync = None
        self._release(now)

    def _paused_at(self, heard: float) -> float:
        """Return when to stop waiting for the missing frames of strips that are written together."""
        first = next(iter(self.waiting.values()))
        if not first.is_streamed:
            return min(heard + QUIET_S, first.heard + STALL_S)
        may_stall = self._whole_rounds >= REGULAR and next(reversed(self._expected)) not in self._round
        return max(heard, next(iter(self._round.values())) + self._span_s) + (
            STALL_S if may_stall else QUIET_S
        )

    def _begins_a_round(self, feed: Feed, frame: FinishedFrame) -> bool:
        """True if this frame begins the sender's next pass over the strips that are written together.

        A sender that never pauses shows that by going back to an earlier strip.
        """
        first_at = next(iter(self._round.values()))
        last_at = next(reversed(self._round.values()))
        ended_at = self._round.get(next(reversed(self._expected)), math.inf)
        goes_back = ended_at < frame.began_at and frame.heard - first_at >= QUIET_S
        return (
            feed in self._round
            or goes_back
            or frame.began_at > max(last_at, first_at + self._span_s) + STALL_S
        )

    def _end_round(self, now: float) -> None:
        """End a sender's pass over the strips that are written together, and pass its frames on.

        Also learn which strips to expect in the next pass, and how long a pass takes.
        """
        self._release(now)
        is_whole = len(self._round) == len(self._expected)
        self._is_first = False
        self._whole_rounds = self._whole_rounds + 1 if is_whole else 0
        self._expected.update(self._round)
        last_at = max(self._round.values())
        if is_whole:
            self._span_s = last_at - min(self._round.values())
        else:
            self._expected = {feed: at for feed, at in self._expected.items() if last_at - at < HOLD_S}
        self._round = {}

    def _release(self, now: float) -> None:
        """Pass each waiting frame on to be merged and shown, unless it must wait for a sync packet."""
        heard = max([frame.heard for frame in self.waiting.values()], default=now)
        for feed, frame in list(self.waiting.items()):
            if not (frame.sync and frame.is_held(now)):
                del self.waiting[feed]
                received_at = max(heard, frame.sync.synced_at) if frame.sync else heard
                self.members[feed].present(feed, frame.channels, received_at, frame.is_partial)
        if not self.waiting:
            self._busy.pop(self, None)


def _first_universe(feed: Feed) -> int:
    return min(stream.universe for stream in feed.spans)
