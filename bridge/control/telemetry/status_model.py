"""The types of /api/status. `make docs` copies each key's `Annotated` text into docs/http.md."""

from typing import Annotated, Any, NotRequired, TypedDict

from bridge.messages import FrameDrop, Layer
from bridge.protocols.common import Drop, Protocol

Settings = dict[str, Any]  # a part of the config, with the config's own keys


class HintStatus(TypedDict):
    kind: Annotated[str, "a fixed word"]
    text: Annotated[str, "a sentence, which may change"]
    mend: NotRequired[Annotated[Settings, "if one is known, its `label` and the strip's `changes`"]]


class TestStatus(TypedDict):
    pattern: Annotated[str, "its name"]
    seconds_left: Annotated[int | None, "null if it has no end"]


class SenderIdStatus(TypedDict):
    name: Annotated[str, "as the sender gives it"]
    address: Annotated[str, "IP address"]
    protocol: Annotated[Protocol, "`sacn`, `artnet` or `ddp`"]


class SpanStatus(TypedDict, total=False):
    universe: Annotated[int, "for sACN and Art-Net"]
    start_channel: Annotated[int, "from 1"]
    channels: Annotated[int, "how many"]
    offset: Annotated[int, "for DDP"]
    bytes: Annotated[int, "how many"]


class Sheet(TypedDict):
    """The part of a strip's status that comes from the plan alone. `check --json` prints it too."""

    name: Annotated[str, "as in the config"]
    chip: Annotated[str, "as in the config"]
    pixels: Annotated[int, "as in the config"]
    supply: Annotated[str | None, "as in the config"]
    fixture: Annotated[Settings | None, "as in the config"]
    driver: Annotated[str, "as in the config"]
    gpio: Annotated[int | None, "as in the config"]
    color_order: Annotated[str, "on the wire"]
    input: Annotated[str, "the console's order of colours"]
    output: Annotated[str, "the device, in words"]
    patch: Annotated[dict[Protocol, list[SpanStatus]], "its channels, by protocol"]
    overlaps: Annotated[list[str], "where it shares channels"]
    notes: Annotated[list[str], "those of `check`"]
    wire_bytes: Annotated[int, "in a frame"]
    frame_seconds: Annotated[float, "a frame's time on the wire"]
    max_fps: Annotated[float, "what that allows"]
    typical_amperes: Annotated[float, "with everything at full"]
    max_amperes: Annotated[float, "with everything at full"]
    max_watts: Annotated[float, "with everything at full"]
    limit_amperes: Annotated[float | None, "its own limit"]


class Size(TypedDict):
    width: Annotated[int, "in pixels"]
    height: Annotated[int, "in pixels"]


class LightStatus(TypedDict):
    """The keys that the status of a strip and that of a zone share."""

    showing: Annotated[Layer, "[the layer](sequences.md#what-a-strip-shows) on top"]
    look: Annotated[Settings | None, "its own [look](looks.md#a-look)"]
    level: Annotated[float, "[as set by hand](zones.md#levels)"]
    on: Annotated[bool, "[as set by hand](zones.md#levels)"]
    test: Annotated[TestStatus | None, "its test pattern"]


class FrameCounts(TypedDict):
    received: Annotated[int, "as in [the metrics](monitoring.md#metrics)"]
    output: Annotated[int, "as in [the metrics](monitoring.md#metrics)"]
    dropped: Annotated[dict[FrameDrop, int], "as in [the metrics](monitoring.md#metrics)"]


class StripStatus(Sheet, LightStatus):
    dark: Annotated[HintStatus | None, "[why it is dark](troubleshooting.md); null while it is lit"]
    hints: Annotated[list[HintStatus], "what else is amiss"]
    severity: Annotated[int, "2 is down, 1 needs attention, and 0 is fine"]
    output_up: Annotated[bool, "its output works"]
    playing: Annotated[str | None, "the sequence that has it"]
    shows_look: Annotated[bool, "anyone's look has it"]
    source_active: Annotated[bool, "a console drives it"]
    sources: Annotated[list[SenderIdStatus], "the senders that drive it"]
    ignored: Annotated[list[SenderIdStatus], "those that are outranked"]
    frames: FrameCounts
    fps_in: Annotated[float, "over the last few seconds"]
    fps_out: Annotated[float, "over the last few seconds"]
    latency_p50_s: Annotated[float | None, "over the last few seconds"]
    latency_p99_s: Annotated[float | None, "over the last few seconds"]
    budget_use: Annotated[float, "the share of the time that its wire is busy"]
    current_amperes: Annotated[float, "an estimate"]
    power_scale: Annotated[float, "what the power limit leaves of the levels"]
    views: Annotated[list[Size], "its segments"]
    sample: Annotated[bool, "it is a built-in example"]
    has_own_patch: Annotated[bool, "the config gives its patch"]


PartStatus = TypedDict(
    "PartStatus",
    {
        "strip": Annotated[str, "as in the config"],
        "from": Annotated[int, "as in the config"],
        "to": Annotated[int, "as in the config"],
    },
)


class ZoneStatus(Size, LightStatus):
    name: Annotated[str, "as in the config"]
    parts: list[PartStatus]


class SourceStatus(SenderIdStatus):
    universes: NotRequired[Annotated[list[int], "the patched ones that it sends"]]
    offsets: NotRequired[Annotated[list[int], "the same, for DDP"]]
    rate_hz: Annotated[float, "frames a second"]
    priority: Annotated[int, "its highest"]
    synced: Annotated[bool, "it sends syncs"]
    ignored: Annotated[bool, "it is outranked everywhere"]
    packets_lost: Annotated[int, "in all"]
    loss_ratio: Annotated[float, "lately"]
    silent_s: Annotated[float, "since its last packet"]


class UnpatchedStatus(SenderIdStatus):
    universe: NotRequired[Annotated[int, "that no strip has"]]
    offset: NotRequired[Annotated[int, "the same, for DDP"]]
    packets: Annotated[int, "in all"]
    silent_s: Annotated[float, "since the last"]


class PacketCounts(TypedDict):
    received: Annotated[int, "as in the metrics"]
    lost: Annotated[int, "as in the metrics"]
    dropped: Annotated[dict[Drop, int], "as in the metrics"]


class SupplyStatus(TypedDict):
    name: Annotated[str, "as in the config"]
    limit_amperes: Annotated[float, "as in the config"]
    current_amperes: Annotated[float, "an estimate"]


class Health(TypedDict):
    ok: Annotated[bool, "every output works"]
    faults: Annotated[dict[str, str], "why each strip that is down is down"]


class MasterStatus(TypedDict):
    level: Annotated[float, "of [the master](page.md#the-master)"]
    blackout: Annotated[bool, "of [the master](page.md#the-master)"]


class Effect(TypedDict):
    name: Annotated[str, "one that a look can have"]
    has_own_colors: Annotated[bool, "it ignores the look's"]


class PositionStatus(TypedDict):
    sequence: Annotated[str, "what is playing"]
    playlist: Annotated[str | None, "what is playing"]
    position_s: Annotated[float, "where the sequence is"]
    seconds: Annotated[float, "its length"]


class PlaybackStatus(PositionStatus):
    loop: Annotated[bool, "it repeats"]
    following: Annotated[bool, "it is a MultiSync master's"]


class RecordingStatus(TypedDict):
    sequence: Annotated[str, "its name"]
    seconds: Annotated[float, "so far"]


class ScheduleChangeStatus(TypedDict):
    at: Annotated[str, "in ISO 8601"]
    day: Annotated[str, "in words"]
    time: Annotated[str, "in words"]
    starts: Annotated[str | None, "in words"]


class ScheduleStatus(TypedDict):
    showing: Annotated[str | None, "what is due, in words"]
    changes: Annotated[list[ScheduleChangeStatus], "the next week's starts and stops"]
    entries: Annotated[list[Settings], "as in the config"]
    dates: Annotated[list[str | None], "each entry's, in words"]
    timezone: Annotated[str, "the one that it goes by"]
    clock_synchronised: Annotated[bool | None, "null if that is not known"]


class MultiSyncStatus(TypedDict):
    master: Annotated[str | None, "the address that it follows"]


class AudioStatus(TypedDict):
    playing: Annotated[str | None, "the music file of the song that is on"]


class MultiSyncMasterStatus(TypedDict):
    sequence: Annotated[str | None, "the one that it leads"]
    unreachable: Annotated[list[str], "the hosts that it has no address or route for"]


class MqttStatus(TypedDict):
    connected: Annotated[bool, "to the broker"]


class BoardStatus(TypedDict):
    temperature_celsius: Annotated[float | None, "of a Pi's CPU"]
    under_voltage: Annotated[bool | None, "in the last 10 minutes"]


class RdmStatus(TypedDict):
    uids: Annotated[dict[str, str], "by strip"]


class LoadStatus(TypedDict):
    ratio: Annotated[float, "the share of the time that frames take"]
    hint: Annotated[HintStatus | None, "if that is too much"]


class StallCounts(TypedDict):
    count: Annotated[int, "times that frames stood still"]
    seconds: Annotated[float, "in all"]
    last_s: Annotated[float | None, "the last one's length"]
    last_ago_s: Annotated[float | None, "its age"]


class Status(TypedDict):
    name: Annotated[str, "the bridge's"]
    version: Annotated[str, "the bridge's"]
    uptime_s: Annotated[float, "the bridge's"]
    unsaved: Annotated[bool, "the config has changed, and has no file"]
    health: Health
    hints: Annotated[list[HintStatus], "what is wrong with the bridge as a whole"]
    master: MasterStatus
    strips: list[StripStatus]
    zones: list[ZoneStatus]
    scenes: Annotated[list[str], "their names"]
    triggered_scene: Annotated[str | None, "the one that the trigger shows"]
    trigger: Annotated[Settings | None, "as in the config"]
    effects: list[Effect]
    playback: PlaybackStatus | None
    scheduled: Annotated[PositionStatus | None, "the schedule's sequence, even while it is covered"]
    audio: AudioStatus | None
    recording: RecordingStatus | None
    idle: Annotated[str | None, "the idle sequence"]
    sequence_errors: Annotated[list[str], "why any cannot be played or recorded"]
    schedule: ScheduleStatus | None
    multisync: MultiSyncStatus | None
    multisync_master: MultiSyncMasterStatus | None
    mqtt: MqttStatus | None
    rdm: RdmStatus | None
    board: BoardStatus | None
    sources: list[SourceStatus]
    unpatched: list[UnpatchedStatus]
    packets: dict[Protocol, PacketCounts]
    supplies: list[SupplyStatus]
    load: LoadStatus
    stalls: StallCounts
