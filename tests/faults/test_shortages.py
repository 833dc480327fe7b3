"""A machine that is short of threads, open files or memory for a moment."""

import asyncio
import errno
import os
import threading

import pytest

from bridge.frames.playing import prefetch, recording
from bridge.outputs import link
from bridge.sequences.packer import Packer
from bridge.system import threads
from tests.sequences.test_changes import begin, hold, settings
from tests.sequences.test_playing import rgb
from tests.sequences.test_playlists import marks, written
from tests.support.card import keep, numbered, which
from tests.support.configs import loopback
from tests.support.process import eventually
from tests.support.rig import Rig

NO_THREADS_FOR_FRAMES = """
import threading
frames, start = os.getpid(), threading.Thread.start
def refuse(thread):
    if os.getpid() == frames and os.path.exists({flag!r}):
        raise RuntimeError("can't start new thread")
    start(thread)
threading.Thread.start = refuse
"""


class Machine:
    """Has `error` in place of a thread if that is a RuntimeError, and otherwise in place of a frame."""

    def __init__(self, monkeypatch):
        self.error, self.spared = None, 0  # so many still succeed
        self._start, self._frames_of = threading.Thread.start, prefetch.frames_of
        monkeypatch.setattr(threading.Thread, "start", lambda thread: self.start(thread))
        monkeypatch.setattr(prefetch, "frames_of", self.frames_of)
        monkeypatch.setattr("tests.support.rig.Prefetch", self.open)
        monkeypatch.setattr(threads, "RETRY_S", 0)

    def start(self, thread):
        if isinstance(self.error, RuntimeError):
            self._fail()
        self._start(thread)

    def open(self, *arguments):
        """Wait for the real reader, so that the made-up clock does not run ahead of it."""
        source = prefetch.Prefetch(*arguments)
        eventually(lambda: source.error or len(source.ready) >= 8 - source.first % 8)
        return source

    def frames_of(self, *arguments):
        for frame in self._frames_of(*arguments):
            if self.error and not isinstance(self.error, RuntimeError):
                self._fail()
            yield frame

    def _fail(self):
        self.spared -= 1
        if self.spared < 0:
            raise self.error


@pytest.fixture
def machine(monkeypatch):
    for mark, name in enumerate("abc", 1):
        keep(name, numbered(mark, 8))
    return Machine(monkeypatch)


def until(rig, check):
    """Let the made-up clock go on, with pauses for the threads, until the check holds."""
    return eventually(lambda: rig.wait(0.1) or check())


def errors(rig):
    return " ".join(rig.playback.errors)


@pytest.mark.parametrize(
    ("by", "error", "words"),
    [
        ("schedule", RuntimeError(), "no thread can be started"),
        ("schedule", MemoryError(), "not enough memory"),
        ("hand", OSError(errno.EMFILE, "Too many open files"), "too many files"),
        ("trigger", ImportError(), "decoder"),
    ],
)
def test_a_show_names_a_shortage_and_comes_on_after_it(machine, by, error, words):
    rig = Rig(rgb(), **settings("a", ["b"]) | {"playlists": []})
    machine.error = error
    begin(rig, by, "a")
    until(rig, lambda: words in errors(rig))
    hold(rig, 8 if by == "trigger" else 0, 2.5)
    assert (words in rig.status()["sequence_errors"][0], any(rig.wire())) == (True, False)
    machine.error = None
    until(rig, lambda: any(rig.wire()))
    at_ms, mark, frame = written(rig)[0]
    assert (mark, errors(rig)) == (1, "")
    assert frame in ((at_ms // 25 % 8, (at_ms - 1) // 25 % 8) if by == "schedule" else (0,))


def test_a_playlist_skips_nothing_for_a_shortage(machine):
    rig = Rig(rgb(), **settings("show", ["a", "b", "c"]))
    rig.since = rig.now
    machine.error, machine.spared = RuntimeError(), 1
    rig.playback.play(rig.playback.named("show"), loop=False)
    until(rig, lambda: "no thread" in errors(rig))
    machine.error = None
    until(rig, lambda: not rig.playback.played.run)
    assert (marks(rig), errors(rig)) == ([1, 2, 3, 0], "")


def test_a_sequence_goes_on_from_where_memory_ran_out(machine):
    rig = Rig(rgb())
    rig.since = rig.now
    machine.error, machine.spared = MemoryError(), 5
    rig.playback.play("a", loop=False)
    until(rig, lambda: "memory" in errors(rig))
    machine.error = None
    until(rig, lambda: not rig.playback.played.run)
    assert [frame for _, mark, frame in written(rig) if mark] == list(range(8))


def test_a_masters_song_is_joined_where_it_has_got_to(machine):
    keep("song", numbered(4, 2000))
    rig = Rig(rgb())
    rig.since = rig.now
    machine.error = RuntimeError()
    rig.playback.follow("song", rig.now, rig.now)
    rig.wait(20)
    machine.error = None
    until(rig, lambda: any(rig.wire()))
    at_ms, _, frame = written(rig)[0]
    assert (at_ms >= 20_000, abs(at_ms - 25 * frame) <= 25) == (True, True)


@pytest.mark.parametrize("slow", ["blocking", "opens_slowly"])
def test_a_device_is_down_until_it_can_have_a_thread(machine, slow):
    rig = Rig(rgb())
    device = rig.show.writer.devices["a"]
    setattr(device.output, slow, True)
    device.is_open = slow == "blocking"  # as after a reload, which opens it beforehand
    machine.error = RuntimeError()
    rig.show.compositor.redraw(["a"])
    rig.wait(1)
    assert "no thread can be started" in rig.show.faults(rig.now)["a"]
    machine.error = None
    until(rig, lambda: not rig.show.faults(rig.now))


async def test_work_waits_a_moment_for_a_thread_and_then_says_why_not(machine):
    machine.error = RuntimeError()
    asyncio.get_running_loop().call_soon(setattr, machine, "error", None)
    assert await threads.in_thread(lambda: 7) == 7
    machine.error = RuntimeError()
    with pytest.raises(OSError, match="no thread can be started"):
        await threads.in_thread(lambda: 7)


async def test_a_recording_needs_a_thread_to_start_and_none_to_stop(machine):
    rig = Rig(rgb())
    machine.error, machine.spared = RuntimeError(), 1
    with pytest.raises(OSError, match="no thread") as _holds_the_draft:
        await rig.recorder.start("take", Packer(rig.plan))
    assert not [name for name in os.listdir(rig.library.path("a").parent) if name.endswith(".draft")]
    machine.spared = 2
    await rig.recorder.start("take", Packer(rig.plan))
    rig.wait(0.1)
    assert ((await rig.recorder.stop()).error, "take" in rig.library.names()) == (None, True)


async def test_a_recording_that_runs_out_of_memory_ends_and_says_so(monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(recording, "Encoder", fail)
    rig = Rig(rgb())
    await rig.recorder.start("take", Packer(rig.plan))
    assert "not enough memory" in eventually(lambda: rig.recorder.state.error)


def test_a_node_keeps_its_address_when_its_name_cannot_be_looked_up_again(machine, monkeypatch):
    monkeypatch.setattr(link, "RESOLVE_S", -1)
    node = link.Link("localhost", 9, None)
    node.acquire()
    machine.error = RuntimeError()
    assert node.send(bytearray(1)) == 0  # too short to be a message, so nothing leaves
    assert machine.spared == -1
    node.release()


def test_the_scheduled_show_comes_on_once_a_thread_can_be_started(start, patched, tmp_path):
    flag = tmp_path / "short"
    flag.touch()
    always = [
        {"play": "show", "from": "00:00", "until": "12:00"},
        {"play": "show", "from": "12:00", "until": "00:00"},
    ]
    command = patched(NO_THREADS_FOR_FRAMES.format(flag=str(flag)))
    bridge = start(loopback(rgb()) | {"schedule": always}, command=command)
    keep("show", numbered(1, 8), bridge.state)
    assert "no thread can be started" in eventually(lambda: bridge.status()["sequence_errors"])[0]
    assert (bridge.metric("sequence_failed"), any(bridge.wire())) == (1, False)
    flag.unlink()
    eventually(lambda: which(bridge.wire())[0] == 1)
    assert bridge.status()["sequence_errors"] == []
