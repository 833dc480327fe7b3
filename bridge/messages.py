"""The requests that the control process sends to the frame process, and their replies.

This is all that the control process knows of the frame process. The frame process only ever answers, so it
never waits. A request about strips names a few at a time, which bounds its cost. Times are on the monotonic
clock, which the two processes share.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from bridge.config.looks import KeptLook
from bridge.config.patterns import PatternRequest
from bridge.config.schedule import Playlist
from bridge.pixels.fixture import Cue
from bridge.plan.frame_plan import PlanOutline
from bridge.plan.sequence_spans import SequenceSpan
from bridge.plan.strips import StripPlan
from bridge.protocols import artnet
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.sockaddr import Peer
from bridge.sequences.packer import Packer
from bridge.sequences.timeline import Timeline
from bridge.state.dimming import Dimming
from bridge.state.master import Master

LATENCY_BOUNDS_S = (
    *(0.00005, 0.0001, 0.00015, 0.0002, 0.0003, 0.0005, 0.00075, 0.001, 0.0015),
    *(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0),
)

# Replies


class Layer(StrEnum):
    """The layers that can light a strip. The table in compositor.py gives their order."""

    BLACKOUT = auto()
    TEST_PATTERN = auto()
    PLAYBACK = auto()
    CONSOLE = auto()
    LOOK = auto()
    SCHEDULE = auto()
    IDLE = auto()
    LOSS = auto()


class Dark(StrEnum):
    """Why a strip's levels leave it dark."""

    MASTER = auto()
    TEST_PATTERN = auto()
    SEQUENCE = auto()
    LOOK = auto()
    FIXTURE = auto()
    CONSOLE_BLACK = auto()
    DIMMED = auto()
    SIGNAL_LOST = auto()
    NO_SOURCE = auto()
    SWITCHED_OFF = auto()


class Showing(NamedTuple):
    """What one strip is showing, as the compositor decided."""

    layer: Layer
    name: str | None  # of the test pattern, the sequence, the effect or the action on loss
    dark: Dark | None
    feeding_layer: Layer  # the top layer, ignoring any blackout or test pattern
    sequence: str | None  # the sequence that is playing on `feeding_layer`


class Light(NamedTuple):
    """How a strip or a zone is lit, ignoring any blackout or test pattern."""

    layer: Layer
    look: KeptLook | None  # the look that it shows, which may be another strip's or zone's
    is_own_look: bool
    has_only_own_look: bool  # all its pixels show its own look
    has_light: bool  # it is lit, or would be but for `level` and `on`
    level: float  # set by hand; it multiplies any look's level
    on: bool
    layers: Sequence[Layer]  # the top layer among its pixels, and the layers below that
    looks: Sequence[str]  # the strips and zones whose looks overlap it

    @property
    def is_lit(self) -> bool:
        """True if the strip or zone is on, above zero brightness, and has something to show.

        Dark frames in a show, and the master dimmer, are ignored.
        """
        return self.has_light and self.on and self.level > 0

    @property
    def whole_level(self) -> float:
        """Return the brightness that the user sees for this strip or zone.

        That is the level set by hand, times the level of its own colour or effect, if it shows one.
        """
        return self.level * (self.look.level if self.look and self.is_own_look else 1)


class FrameDrop(StrEnum):
    """Why a received frame never reached its strip."""

    SUPERSEDED = "superseded"
    OUTPUT_ERROR = "output_error"
    TEST_PATTERN = "test_pattern"
    PLAYBACK = "playback"
    RELOAD = "reload"
    INCOMPLETE = "incomplete"
    OVERLOAD = "overload"


class Tally(NamedTuple):
    """A strip's frame counters at one moment."""

    at: float
    received: int
    output: int
    repeated: int
    partial: int
    limited: int
    losses: int
    dropped: dict[FrameDrop, int]
    latency_counts: list[int]  # a histogram: a bucket up to each of LATENCY_BOUNDS_S, and one beyond
    latency_sum_s: float


class SourceState(NamedTuple):
    """A snapshot of one source, which is one sender on one protocol."""

    key: int
    protocol: Protocol
    address: str
    name: str
    lost: int
    loss_ratio: float
    lost_at: float


class StreamState(NamedTuple):
    """A snapshot of one stream, which is one source's data for one universe or DDP offset."""

    universe: int  # for DDP, the byte offset
    size: int
    pixel_channels: int  # channels per pixel, if the DDP header states that
    last_two: bytes  # channels 511 and 512
    priority: int
    rate: float
    heard: float
    gaps: int
    is_outranked: bool
    is_synced: bool


class FeedState(NamedTuple):
    """A snapshot of one feed, which is one source's data for one strip."""

    source: SourceState
    streams: list[StreamState]
    is_quiet: bool
    drives: bool
    is_ignored: bool
    awaits_sync: bool


class StripState(NamedTuple):
    tally: Tally
    earlier: Tally  # the counters of two or three seconds ago
    showing: Showing
    shown: bytes
    fault: str | None
    power_scale: float
    pattern: tuple[str, float] | None  # the test pattern's name, and when it ends
    has_source: bool
    feeds: list[FeedState]
    fixture_feeds: list[FeedState]
    cue: Cue | None  # what its fixture channels ask for
    look: KeptLook | None
    light: Light


class ZoneState(NamedTuple):
    light: Light
    look: KeptLook | None
    pattern: tuple[str, float] | None  # the test pattern's name, and when it ends


class SequenceState(NamedTuple):
    name: str
    playlist: str | None
    loop: bool
    position_s: float
    seconds: float
    ranges: Sequence[range] | None  # the show's channels that it has, once its header has been read


class Song(NamedTuple):
    """One playing of a sequence, from its first frame to its last, for the music to follow."""

    number: tuple[int, int]  # an ID that changes with each new playing, pass of a loop, or jump
    sequence: str
    start: float  # when its first frame was due, or will be
    seconds: float
    step_s: float


class Songs(NamedTuple):
    """The present and the next song of playback, or else of the schedule's sequence.

    There is no song while the bridge follows a MultiSync master or is blacked out, or while every strip of
    the sequence is hidden by a higher layer or switched off.
    """

    present: Song | None = None  # its start may still be to come
    next: Song | None = None


class RecordingState(NamedTuple):
    name: str
    seconds: float
    is_done: bool
    error: str | None


class Stalls(NamedTuple):
    """The number and total length of the frame loop's stalls, and the length and time of the last one."""

    number: int
    seconds: float
    last_s: float
    last_at: float


class RigState(NamedTuple):
    """A snapshot of the frame process's state that belongs to no single strip."""

    now: float
    started_at: float
    control_restarts: int
    master: Master
    load: float
    is_shedding: bool
    stalls: Stalls
    received: dict[Protocol, int]
    lost: dict[Protocol, int]
    dropped: dict[Protocol, dict[Drop, int]]
    sources: dict[Protocol, int]
    overflowed_at: float  # when a socket's buffer last overflowed
    multicast_failure: str | None
    listen_failures: list[str]
    playback: SequenceState | None
    is_following: bool  # `playback` is following a MultiSync master
    followed: tuple[str, float] | None  # the master's sequence and its start, even while another covers it
    triggered_scene: str | None
    scheduled: SequenceState | None
    idle: SequenceState | None
    sequence_errors: list[str]
    late_frames: int
    recording: RecordingState | None


class UniverseData(NamedTuple):
    """What a sender last sent on a universe, or at a DDP offset."""

    protocol: Protocol
    address: str
    universe: int
    name: str
    levels: bytes
    heard: float
    packets: int


class Refusal(NamedTuple):
    """A record of one sender's packets that were meant to carry levels, but were dropped."""

    protocol: Protocol
    address: str
    reason: Drop
    universe: int | None  # None if the packet could not be read
    head: bytes  # the first bytes of the last such packet
    heard: float


class RdmRequest(NamedTuple):
    """An RDM or table-of-devices request from a console, with its sender and its time of arrival."""

    packet: artnet.TodRequest | artnet.Rdm
    sender: Peer
    at: float


class WireState(NamedTuple):
    """A strip's count of writes, and the pixel bytes of the last one."""

    writes: int
    shown: bytes


class Skip(NamedTuple):
    """The position to which the Next command has moved a scheduled show. Times are by the wall clock."""

    since: float  # when the show's schedule entry began
    start: float  # when its loop now counts as having begun
    at: float  # when Next was last used


class Handover(NamedTuple):
    """State that the control process leaves with the frame process, so that its successor can carry on."""

    path: Path | None
    file: str
    text: str  # the running config's text, unless another config is being tried out
    first_text: str  # the config's text when the bridge started
    serial: int | None = None  # of the last change that was applied in full; None until the store is read
    is_trying_out: bool = False
    applied: int = 0
    refused: int = 0
    falls_back: bool = False
    refusal: str | None = None  # why the config file was refused, if it is not what is running
    skip: Skip | None = None

    @property
    def is_unsaved(self) -> bool:
        """True if the config has been changed and has no file to be saved in."""
        return not self.path and self.text != self.first_text


class Greeting(NamedTuple):
    """The frame process's reply to `Hello`."""

    pid: int
    is_first: bool  # there has been no control process before
    kept: Handover


class WillNotOpen(Exception):
    """A device could not be opened. The arguments are the name of its first strip, and the reason."""


# Requests

Reply = TypeVar("Reply")


class Request(Generic[Reply]):
    """A message to the frame process. The type parameter is the type of its reply."""


class Question(Request[Reply]):
    """A request that changes nothing."""


class Hello(Request[Greeting]): ...


class Heartbeat(Request[None]): ...


class AwaitHangUp(Request[None]): ...


class AwaitRdm(Request[list[RdmRequest]]):
    """Wait for RDM requests from consoles. The reply is empty if a newer `AwaitRdm` replaces this one."""


class AskFaults(Question[dict[str, str]]): ...


class AskRig(Question[RigState]): ...


class AskSongs(Question[Songs]): ...


class AskUnpatched(Question[tuple[list[UniverseData], list[Refusal]]]): ...


class AskLooks(Question[dict[str, KeptLook]]): ...


class AskDimmings(Question[dict[str, Dimming]]): ...


class AskLitLooks(Question[dict[str, KeptLook]]):
    """Ask for the looks that are lit beneath any console or playback, from the bottom up."""


class AskLog(Question[list[dict[str, object]]]): ...


@dataclass
class AskStrips(Question[dict[str, StripState]]):
    names: Sequence[str]
    with_feeds: bool


@dataclass
class AskZones(Question[dict[str, ZoneState]]):
    names: Sequence[str]


@dataclass
class AskLights(Question[dict[str, Light]]):
    """Ask what strips and zones would show with no layer above `top`."""

    names: Sequence[str]
    top: Layer


@dataclass
class AskWires(Question[tuple[dict[str, WireState], float]]):
    """Ask for the strips' last pixel bytes and counts of writes, and for the frame loop's load."""

    names: Sequence[str]


@dataclass
class AskChannels(Question[dict[str, bytes]]):
    """Ask for the channel values with which a console would light the strips as they are now."""

    names: Sequence[str]


@dataclass
class AskUniverse(Question[list[UniverseData]]):
    protocol: Protocol
    number: int


@dataclass
class Serving(Request[None]):
    """Report that the control process is serving the web page, or why it cannot."""

    failure: str | None = None  # why the page's port could not be opened


@dataclass
class Logged(Request[None]):
    """Add a log record of the control process to the recent log, which the frame process holds."""

    at: float  # by the wall clock
    level: str
    text: str


@dataclass
class SendArtNet(Request[None]):
    packets: Sequence[bytes]
    to: Peer


@dataclass
class SetMaster(Request[None]):
    master: Master
    fade_s: float = 0.0


@dataclass
class SetLooks(Request[None]):
    """Set looks, or clear them with None. In order, each goes on top of the looks that it overlaps."""

    looks: dict[str, KeptLook | None]
    start: float
    fade_s: float = 0.0


@dataclass
class SetDimmings(Request[None]):
    dimmings: dict[str, Dimming | None]
    start: float
    fade_s: float = 0.0


@dataclass
class SetPattern(Request[None]):
    names: Sequence[str]
    pattern: PatternRequest | None
    start: float


@dataclass
class MarkPixel(Request[None]):
    """Blink one LED of a strip, to help in counting pixels. With no name, stop the blinking."""

    name: str | None
    pixel: int = 0
    seconds: float = 0.0


@dataclass
class PreviewZone(Request[None]):
    """Light ranges of each strip's console pixels, to preview a zone. No ranges ends a strip's preview."""

    runs: dict[str, Sequence[range]]
    level: float
    seconds: float


@dataclass
class Play(Request[None]):
    what: str | Playlist | None  # a string is a sequence's name; None stops playback
    loop: bool = False
    start: float | None = None  # when the first frame is due; None means at once
    ends_with_schedule: bool = False  # playback stops at the schedule's next start or stop


class PlayNext(Request[None]):
    """Move playback on to its next sequence. After the last sequence, playback ends."""


@dataclass
class SteerSong(Request[None]):
    """Correct a song's start time gradually, if that song is still playing."""

    number: tuple[int, int]
    start: float


@dataclass
class SetScheduled(Request[None]):
    """Set what the schedule shows now, if anything. Sending the same again changes nothing."""

    play: str | Timeline | None  # a sequence's name, or a playlist
    preset: KeptLook | str | None  # a look for all the strips, or a scene's name
    start: float  # when the entry began, maybe long ago; this sets the position in the loop
    fade_s: float = 0.0
    end: float = math.inf  # when its last sequence ends, if that is allowed to finish


@dataclass
class Follow(Request[None]):
    """Play a sequence from the position that a MultiSync master has reached in it."""

    sequence: str
    start: float  # when the master showed frame 0, or would have


@dataclass
class Steer(Request[None]):
    """Correct the start time of the followed sequence gradually.

    Neither this nor `Unfollow` touches playback that someone else has started.
    """

    start: float


@dataclass
class Unfollow(Request[None]):
    """Stop following the MultiSync master's sequence."""

    at_once: bool  # or else the last frame is held for a moment, as another sequence may come


@dataclass
class SequenceChanged(Request[None]):
    """Report that a sequence's file was replaced or deleted. With no name, any file may have been."""

    name: str | None


@dataclass
class Record(Request[None]):
    """Start recording a sequence. Raises SequenceError or OSError."""

    name: str
    packer: Packer


class StopRecording(Request[RecordingState | None]): ...


@dataclass
class Offer(Request[None]):
    """Send the plans of a few strips of a new config.

    A change of config is an `Offer` for every few strips, a `Prepare`, and then `Commit` or `Abort`.
    """

    strips: Sequence[tuple[StripPlan, Sequence[SequenceSpan]]]


@dataclass
class Prepare(Request[None]):
    """Open the new config's sockets and devices. Raises ListenError or WillNotOpen."""

    outline: PlanOutline
    may_be_down: bool  # a device that will not open is retried, and is no error


@dataclass
class Commit(Request[None]):
    """Switch to the prepared config. Later requests see it, even before this one is answered."""

    kept: Handover


class Abort(Request[None]): ...


@dataclass
class SaveHandover(Request[None]):
    """Replace the `Handover` that the frame process holds."""

    kept: Handover
