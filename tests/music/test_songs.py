"""Which music goes with a sequence, and which song the frames say is on."""

import io
import struct

import pytest

from bridge.config.errors import ConfigError
from bridge.config.looks import KeptLook
from bridge.messages import SetScheduled, Songs
from bridge.sequences.music import MusicFiles, named_music
from bridge.sequences.timeline import Timeline
from bridge.state.master import Master
from tests.sequences.test_playing import rgb
from tests.support import packets
from tests.support.card import Instant, keep, numbered, which
from tests.support.configs import plan
from tests.support.hand import Hand
from tests.support.rig import Rig


def with_fields(*fields, version=2):
    """An FSEQ header whose variable part has these codes and data."""
    fixed = 32 if version == 2 else 28
    variable = b"".join(struct.pack("<H", 4 + len(data)) + code + data for code, data in fields)
    head = struct.pack("<4sHBBHIIBx", b"PSEQ", fixed + len(variable), 0, version, fixed, 3, 1, 25)
    return head.ljust(fixed, b"\0") + variable + b"\1\2\3"


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (with_fields((b"sp", b"xLights\0"), (b"mf", b"C:\\Show\\Pat's song.mp3\0")), "Pat's song.mp3"),
        (with_fields((b"mf", "/Users/pat/Noël.m4a\0".encode()), version=1), "Noël.m4a"),
        (with_fields((b"xx", b""), (b"mf", b"../../etc/passwd\0")), "passwd"),
        (numbered(1, 8, trailer=b"D:/far.ogg\0"), "far.ogg"),
        (with_fields((b"ED", struct.pack("<2sQI", b"mf", 2**64 - 1, 2**32 - 1))), None),
        (with_fields((b"mf", b"\0")), None),
        (with_fields(), None),
        (b"PSEQ", None),
    ],
)
def test_the_headers_name_is_read_without_its_folders(data, name):
    assert named_music(io.BytesIO(data)) == name


@pytest.mark.parametrize(
    ("named", "files", "chosen"),
    [
        ("Carol.mp3", ["show.mp3", "Carol.wav", "Carol.mp3"], "Carol.mp3"),
        ("Carol.mp3", ["CAROL.mp3", "Carol.mp3"], "Carol.mp3"),
        ("Carol.MP3", ["show.mp3", "carol.mp3"], "carol.mp3"),
        ("Carol.wav", ["show.mp3", "Carol.ogg"], "Carol.ogg"),
        ("Noe\u0308l.mp3", ["No\u00ebl.mp3"], "No\u00ebl.mp3"),
        ("Carol.mp3", ["Show.flac"], "Show.flac"),
        (None, ["show.mp3"], "show.mp3"),
        (None, ["show 2.mp3"], None),
    ],
)
def test_the_headers_music_goes_before_that_of_the_sequences_own_name(named, files, chosen):
    assert MusicFiles(files).choose("show", named) == chosen


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("hw:1,0", "alsa/hw:1,0"),
        (" sysdefault:CARD=vc4hdmi0", "alsa/sysdefault:CARD=vc4hdmi0"),
        ("pulse/alsa_output.usb-0d8c_0014-00.analog-stereo",) * 2,
        ("auto", "auto"),
        *((each, None) for each in ("alsa/file:/etc/x", "file:'|sh'", "alsa/tee", "plug:file", "a b", "")),
    ],
)
def test_an_output_is_a_sound_card_and_never_a_file(typed, meant):
    if meant:
        assert plan(rgb(), audio={"device": typed}).config.audio.device == meant
    else:
        with pytest.raises(ConfigError, match="must be auto"):
            plan(rgb(), audio={"device": typed})


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("a", numbered(1, 80))  # 2 s
    keep("b", numbered(2, 60, step_ms=50))  # 3 s
    rig = Rig(rgb(), playlists=[{"name": "show", "sequences": ["a", "b"]}])
    rig.since = rig.now
    return rig


def on(rig):
    """The present song and the next, each with its start."""
    return [each and (each.sequence, round(each.start - rig.since, 3)) for each in rig.show.songs()]


@pytest.mark.parametrize("by", ["hand", "schedule"])
@pytest.mark.parametrize(("name", "expected"), [("show", [("b", 2), ("a", 5)]), ("a", [("a", 4), ("a", 6)])])
def test_the_song_and_the_next_are_known_with_their_starts(rig, by, name, expected):
    rig.playback.play(rig.playback.named(name), True) if by == "hand" else rig.schedule(name)
    rig.wait(1)
    announced = rig.show.songs().next.number
    rig.wait(1.5)
    assert rig.show.songs().present.number == announced
    rig.wait(2)
    assert on(rig) == expected


@pytest.mark.parametrize("name", ["a", "show"])
def test_playback_can_be_announced_before_its_first_frame(rig, name):
    rig.playback.play_at(rig.playback.named(name), False, rig.now + 0.35, rig.now)
    rig.wait(0.34)
    assert (on(rig)[0], any(rig.wire())) == (("a", 0.35), False)
    rig.wait(0.02)
    assert which(rig.wire()) == (1, 0)


def test_a_steered_song_skips_no_frame_and_the_schedules_next_keeps_to_the_clock(rig):
    rig.schedule("show")
    rig.wait(0.5)
    rig.playback.steer_song(rig.show.songs().present.number, rig.since - 0.06)
    rig.wait(1)
    assert on(rig) == [("a", -0.06), ("b", 2)]
    rig.wait(0.52)
    shown = [which(wire) for at, wire in rig.output().writes if at >= rig.since]
    assert shown == [*((1, n) for n in range(80)), (2, 0)]


@pytest.mark.parametrize("cover", ["console", "look", "off", "blackout", "master"])
def test_a_show_that_nobody_sees_has_no_song(rig, cover):
    rig.schedule("show")
    rig.wait(0.1)
    assert rig.show.songs().present
    {
        "console": lambda: rig.send(packets.sacn(1, [9] * 6)),
        "look": lambda: rig.show.set_looks({"a": KeptLook()}, rig.now),
        "off": lambda: Hand(rig).level(None, on=False),
        "blackout": lambda: rig.show.set_master(Master(blackout=True)),
        "master": lambda: rig.playback.follow("b", rig.now, rig.now),
    }[cover]()
    rig.wait(0.2)
    assert rig.show.songs() == Songs()


def test_a_dimmed_show_keeps_its_song(rig):
    rig.schedule("show")
    rig.wait(0.1)
    Hand(rig).level(None, 0.1)
    rig.wait(0.1)
    assert on(rig)[0] == ("a", 0)


@pytest.mark.parametrize(
    ("name", "loop", "expected"), [("show", False, (2, 0)), ("a", True, (1, 0)), ("a", False, (0, 0))]
)
def test_next_by_hand(rig, name, loop, expected):
    rig.playback.play(rig.playback.named(name), loop)
    rig.wait(0.5)
    rig.playback.played.skip()
    rig.wait(0.01)
    assert which(rig.wire()) == expected


@pytest.mark.parametrize(("name", "last"), [("show", (1, 79)), ("a", (1, 79))])
def test_a_show_that_is_let_finish_has_no_frame_and_no_song_past_its_end(rig, name, last):
    what = rig.playback.named(name)
    what = what if name == "a" else Timeline.read(what, rig.library, 0)
    rig.show.set_scheduled(SetScheduled(what, None, rig.now, end=rig.now + 2), rig.now)
    rig.wait(1)
    assert on(rig) == [("a", 0), None]
    rig.wait(1.5)
    assert (which(rig.wire()), on(rig)) == (last, [None, None])


@pytest.mark.parametrize("ends", [False, True])
def test_a_loop_can_end_with_the_schedule(rig, ends):
    rig.schedule("show")
    rig.playback.play("a", True)
    rig.playback.ends_with_schedule = ends
    rig.schedule("show")
    rig.wait(0.1)
    assert rig.status()["playback"]
    rig.schedule(None)
    rig.wait(0.1)
    assert (rig.status()["playback"] is None) == ends
