"""All that the control process knows of the frame process: what it may ask, and what it gets back.

The frame process only ever answers, so it never waits for the other. A request about strips names a few at a
time, which bounds what it costs. Times are on the monotonic clock, which the two share.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from bridge.config.looks import KeptLook
from bridge.config.patterns import PatternRequest
from bridge.config.playlists import Playlist
from bridge.pixels.fixture import Cue
from bridge.plan.frames import Outline
from bridge.plan.places import Place
from bridge.plan.strips import StripPlan
from bridge.protocols import artnet
from bridge.protocols.common import Drop, Protocol
from bridge.protocols.sockaddr import Peer
from bridge.sequences.packing import Packer
from bridge.sequences.timeline import Timeline
from bridge.state.dimming import Dimming
from bridge.state.master import Master

LATENCY_BOUNDS_S = (
    *(0.00005, 0.0001, 0.00015, 0.0002, 0.0003, 0.0005, 0.00075, 0.001, 0.0015),
    *(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0),
)

# What comes back


class Layer(StrEnum):
    """The compositor's table has their order."""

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
    """The compositor's answer for one strip."""

    layer: Layer
    name: str | None  # of the test pattern, the sequence, the effect or the action on loss
    dark: Dark | None
    feeding_layer: Layer  # the top one, but for a blackout or a test pattern
    sequence: str | None  # that plays on that one


class Light(NamedTuple):
    """The compositor's answer for a strip or a zone, under any blackout or test pattern."""

    layer: Layer
    look: KeptLook | None  # that it shows there, whoever's that is
    is_own_look: bool
    has_only_own_look: bool  # on all its pixels
    has_light: bool  # it is lit, or would be but for the next two
    level: float  # by hand, on top of any look's
    on: bool
    layers: Sequence[Layer]  # the top one among its pixels, and those below
    looks: Sequence[str]  # the strips and zones whose looks overlap it

    @property
    def is_lit(self) -> bool:
        """Whether anything lights it. A show's dark frames and the master do not count."""
        return self.has_light and self.on and self.level > 0

    @property
    def whole_level(self) -> float:
        """The level that its user sees: that of its own look counts too."""
        return self.level * (self.look.level if self.look and self.is_own_look else 1)


class FrameDrop(StrEnum):
    SUPERSEDED = "superseded"
    OUTPUT_ERROR = "output_error"
    TEST_PATTERN = "test_pattern"
    PLAYBACK = "playback"
    RELOAD = "reload"
    INCOMPLETE = "incomplete"
    OVERLOAD = "overload"


class Tally(NamedTuple):
    """What had become of a strip's frames at one time."""

    at: float
    received: int
    output: int
    repeated: int
    partial: int
    limited: int
    losses: int
    dropped: dict[FrameDrop, int]
    latency_counts: list[int]  # up to each of LATENCY_BOUNDS_S, and beyond
    latency_sum_s: float


class SourceState(NamedTuple):
    key: int
    protocol: Protocol
    address: str
    name: str
    lost: int
    loss_ratio: float
    lost_at: float


class StreamState(NamedTuple):
    universe: int  # for DDP, the byte offset
    size: int
    pixel_channels: int  # as DDP may state it
    last_two: bytes  # channels 511 and 512
    priority: int
    rate: float
    heard: float
    gaps: int
    is_outranked: bool
    is_synced: bool


class FeedState(NamedTuple):
    source: SourceState
    streams: list[StreamState]
    is_quiet: bool
    drives: bool
    is_ignored: bool
    awaits_sync: bool


class StripState(NamedTuple):
    tally: Tally
    earlier: Tally  # two or three seconds before
    showing: Showing
    shown: bytes
    fault: str | None
    power_scale: float
    pattern: tuple[str, float] | None  # its name, and when it ends
    has_source: bool
    feeds: list[FeedState]
    fixture_feeds: list[FeedState]
    cue: Cue | None  # of its fixture
    look: KeptLook | None
    light: Light


class ZoneState(NamedTuple):
    light: Light
    look: KeptLook | None
    pattern: tuple[str, float] | None  # its name, and when it ends


class SequenceState(NamedTuple):
    name: str
    playlist: str | None
    loop: bool
    position_s: float
    seconds: float
    ranges: Sequence[range] | None  # the show's channels that it has, once its header has been read


class Song(NamedTuple):
    """One playing of a sequence, from its first frame to its last."""

    number: tuple[int, int]  # another playing has another, as does a loop's next round, or a jump
    sequence: str
    start: float  # when its first frame was due, or will be
    seconds: float
    step_s: float


class Songs(NamedTuple):
    """What the bridge plays of its own accord, and shows: playback, or else the schedule's sequence.

    There is none while the bridge follows a master or is blacked out, or while every strip of the sequence is
    covered or switched off.
    """

    present: Song | None = None  # its start may still be to come
    next: Song | None = None


class RecordingState(NamedTuple):
    name: str
    seconds: float
    is_done: bool
    error: str | None


class Stalls(NamedTuple):
    number: int
    seconds: float
    last_s: float
    last_at: float


class RigState(NamedTuple):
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
    overflowed_at: float  # a socket
    multicast_failure: str | None
    listen_failures: list[str]
    playback: SequenceState | None
    is_following: bool  # that is a MultiSync master's
    followed: tuple[str, float] | None  # the master's sequence and its start, even while another covers it
    triggered_scene: str | None
    scheduled: SequenceState | None
    idle: SequenceState | None
    sequence_errors: list[str]
    late_frames: int
    recording: RecordingState | None


class Sent(NamedTuple):
    """What a sender last sent on a universe, or at a DDP offset."""

    protocol: Protocol
    address: str
    universe: int
    name: str
    levels: bytes
    heard: float
    packets: int


class Refusal(NamedTuple):
    """Packets that were meant as levels, and were dropped."""

    protocol: Protocol
    address: str
    reason: Drop
    universe: int | None  # None if the packet could not be read
    head: bytes  # of the last one
    heard: float


class RdmAsked(NamedTuple):
    packet: artnet.TodRequest | artnet.Rdm
    sender: Peer
    at: float


class Wire(NamedTuple):
    writes: int
    shown: bytes


class Skip(NamedTuple):
    """Where Next has moved a scheduled show to. Its times are by the wall clock."""

    since: float  # when that show's entry began
    start: float  # when its loop now counts as having begun
    at: float  # of the last Next


class Kept(NamedTuple):
    """What the control process leaves with the frame process, so that its successor can carry on."""

    path: Path | None
    file: str
    text: str  # of the config that runs, unless another is being tried out
    first_text: str
    serial: int | None = None  # of the last change that it has heard all of; None until the store is read
    is_trying_out: bool = False
    applied: int = 0
    refused: int = 0
    falls_back: bool = False
    refusal: str | None = None  # why the file's text is not the one that runs
    skip: Skip | None = None

    @property
    def is_unsaved(self) -> bool:
        """Whether the config has been changed, and has no file to be saved in."""
        return not self.path and self.text != self.first_text


class Greeting(NamedTuple):
    pid: int
    is_first: bool  # there has been no control process before
    kept: Kept


class WillNotOpen(Exception):
    """Its arguments are the name of the device's first strip, and the reason."""


# Requests

Reply = TypeVar("Reply")


class Request(Generic[Reply]):
    """Its parameter is the type of its reply."""


class Question(Request[Reply]):
    """A request that changes nothing."""


class Hello(Request[Greeting]): ...


class Heartbeat(Request[None]): ...


class AwaitHangUp(Request[None]): ...


class AwaitRdm(Request[list[RdmAsked]]):
    """It is answered when a desk has asked something, or with nothing when another takes its place."""


class AskFaults(Question[dict[str, str]]): ...


class AskRig(Question[RigState]): ...


class AskSongs(Question[Songs]): ...


class AskUnpatched(Question[tuple[list[Sent], list[Refusal]]]): ...


class AskLooks(Question[dict[str, KeptLook]]): ...


class AskDimmings(Question[dict[str, Dimming]]): ...


class AskLitLooks(Question[dict[str, KeptLook]]):
    """The looks that would give what is lit under any console or playback, from the bottom up."""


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
    """What strips and zones would show with no layer above `top`."""

    names: Sequence[str]
    top: Layer


@dataclass
class AskWires(Question[tuple[dict[str, Wire], float]]):
    """The load comes with them."""

    names: Sequence[str]


@dataclass
class AskChannels(Question[dict[str, bytes]]):
    """Those with which a console would light the strips as they are."""

    names: Sequence[str]


@dataclass
class AskUniverse(Question[list[Sent]]):
    protocol: Protocol
    number: int


@dataclass
class Serving(Request[None]):
    failure: str | None = None  # why the page's port cannot be had


@dataclass
class Logged(Request[None]):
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
    """Each goes on top of those that it overlaps, in this order."""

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
class Mark(Request[None]):
    """Blinks one LED, for counting. No name ends that."""

    name: str | None
    pixel: int = 0
    seconds: float = 0.0


@dataclass
class ShowChoice(Request[None]):
    """Lights runs of each strip's console pixels, for choosing a zone. A strip with none is given back."""

    runs: dict[str, Sequence[range]]
    level: float
    seconds: float


@dataclass
class Play(Request[None]):
    what: str | Playlist | None  # a sequence's name. None stops
    loop: bool = False
    start: float | None = None  # of its first frame, if not at once
    ends_with_schedule: bool = False  # at the schedule's next start or stop


class PlayNext(Request[None]):
    """Moves playback on to its next sequence. After the last, it ends."""


@dataclass
class SteerSong(Request[None]):
    """Corrects a song's start, gently, if that song is still playing."""

    number: tuple[int, int]
    start: float


@dataclass
class SetScheduled(Request[None]):
    """What is due now, if anything. The same again changes nothing."""

    play: str | Timeline | None  # a sequence's name, or a playlist
    preset: KeptLook | str | None  # a look for all the strips, or a scene's name
    start: float  # of the entry, which may be long past. Its place in the loop follows from this
    fade_s: float = 0.0
    end: float = math.inf  # of its last sequence, if that is let finish


@dataclass
class Follow(Request[None]):
    """Plays a sequence from where a MultiSync master is in it."""

    sequence: str
    start: float  # when the master showed frame 0, or would have


@dataclass
class Steer(Request[None]):
    """Corrects that time, gently. Neither this nor `Unfollow` touches what someone else has started."""

    start: float


@dataclass
class Unfollow(Request[None]):
    at_once: bool  # or else the last frame is held for a moment, as another sequence may come


@dataclass
class SequenceChanged(Request[None]):
    """Its file has been replaced, or deleted. With no name, any may have been."""

    name: str | None


@dataclass
class Record(Request[None]):
    """Raises SequenceError or OSError."""

    name: str
    packer: Packer


class StopRecording(Request[RecordingState | None]): ...


@dataclass
class Offer(Request[None]):
    """A change of config is an `Offer` for every few strips, a `Prepare`, and then `Commit` or `Abort`."""

    strips: Sequence[tuple[StripPlan, Sequence[Place]]]


@dataclass
class Prepare(Request[None]):
    """Opens the new sockets and devices. Raises ListenError or WillNotOpen."""

    outline: Outline
    may_be_down: bool  # a device that will not open is retried


@dataclass
class Commit(Request[None]):
    """Later requests find the new config, even before this one is answered."""

    kept: Kept


class Abort(Request[None]): ...


@dataclass
class Keep(Request[None]):
    kept: Kept
