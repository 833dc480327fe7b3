"""Playback and the idle loop on a made-up clock. The card is stood in for, so that it can be slow or fail."""

import io
from collections import deque

import pytest

from bridge.sequences.header import read_header
from bridge.state.master import Master
from tests.support import fseq
from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

CONSOLE = bytes([250] * 6)


class Card:
    """Frame n of every sequence has n + 1 in all its channels."""

    def __init__(self, monkeypatch, frames=10, channels=12, ranges=(), levels=None):
        self.frames = levels or [bytes([n + 1] * channels) for n in range(frames)]
        self._data, self.error = fseq.fseq(self.frames, ranges=ranges), None
        monkeypatch.setattr("tests.support.rig.Prefetch", self._open)

    first = 0

    def _open(self, path, loop, from_s, wake):
        self.header, self.ready = (
            read_header(io.BytesIO(self._data)),
            deque(self.frames * (500 if loop else 1)),
        )
        return self

    def took(self):
        pass

    close = took


def rgb(name="a", **more):
    return strip(name, color_order="RGB", clock={"refresh_s": 0}, **more)


def played(rig, since, name="a"):
    return [(round((at - since) * 1000, 3), wire[0]) for at, wire in rig.output(name).writes if at >= since]


def test_a_loop_has_no_drift_and_no_gap(monkeypatch):
    Card(monkeypatch)
    rig = Rig(rgb())
    start = rig.now
    rig.playback.play("show", loop=True)
    rig.wait(100)
    assert played(rig, start)[:4000] == [(25.0 * n, n % 10 + 1) for n in range(4000)]
    assert rig.playback.late_frames == 0


def test_it_overrides_the_console_and_gives_the_strip_back_after_its_last_step(monkeypatch):
    Card(monkeypatch, frames=3)
    rig = Rig(rgb())
    rig.send(p.sacn(1, [9] * 6, 1), then=0.1)
    start = rig.now
    rig.playback.play("show", loop=False)
    rig.wait(0.03)
    rig.send(p.sacn(1, CONSOLE, 2))
    status = rig.status()
    assert (status["strips"][0]["playing"], status["playback"]["position_s"]) == ("show", 0.025)
    rig.wait(1)
    assert played(rig, start) == [(0, 1), (25, 2), (50, 3), (75, 250)]
    counts = rig.counts()
    assert (counts.received, counts.output, counts.dropped["playback"], rig.status()["playback"]) == (
        5,
        4,
        1,
        None,
    )


@pytest.mark.parametrize("lost, shown", [(False, [3, 3, 3, 3, 3, 3]), (True, [3, 3, 3, 2, 2, 2])])
@pytest.mark.parametrize("silent_s", [0.5, 9])
def test_a_partial_frame_that_playback_hid_is_counted_when_it_goes_out(monkeypatch, silent_s, lost, shown):
    Card(monkeypatch)
    rig = Rig(rgb(patch={"sacn_universe": 1, "universe_size": 3}))
    rig.playback.play("show", loop=True)
    for frame in (1, 2, 3):
        universes = (1,) if lost and frame == 3 else (1, 2)
        rig.send(*(p.sacn(universe, [frame] * 3, frame) for universe in universes), then=0.025)
    rig.wait(silent_s)
    assert rig.counts().partial == 0
    rig.playback.stop()
    rig.wait(0.1)
    assert (list(rig.wire()), rig.counts().partial) == (shown, int(lost))


def test_a_slow_card_skips_frames_and_keeps_the_time(monkeypatch):
    card, rig = Card(monkeypatch), Rig(rgb())
    start = rig.now
    rig.playback.play("show", loop=False)
    rig.wait(0.01)
    unread, card.ready = card.ready, deque()
    rig.wait(0.1)
    card.ready = unread
    rig.wait(0.05)
    assert (played(rig, start), rig.playback.late_frames) == ([(0, 1), (110, 5), (125, 6), (150, 7)], 3)


def test_frames_take_the_consoles_way(monkeypatch):
    Card(monkeypatch, levels=[bytes([200, 100, 0, 0, 0, 50] * 2)])
    rig = Rig(strip(layout={"reverse": True}, dimmer={"channel": 9}), strip("b", power={"limit_ma": 8}))
    rig.show.set_master(Master(0.5))
    rig.playback.play("show", loop=True)
    rig.wait(0.1)
    assert rig.wire() == p.grb([0, 0, 25, 100, 50, 0])
    assert 0 < rig.current_ma("b") <= 8 and rig.counts("b").limited


def test_where_each_strip_is_in_a_sequence(monkeypatch):
    Card(monkeypatch, ranges=[(100, 30), (10, 9)], levels=[bytes([*range(101, 131), *range(11, 20)])])
    halves = [{"pixels": 1}, {"pixels": 1, "patch": {"sacn_universe": 8, "sequence_channel": 11}}]
    rig = Rig(
        rgb("ddp", patch={"ddp_offset": 100}),
        rgb("after", patch={"sacn_universe": 5}),
        rgb("mirror", mirror="after"),
        rgb("set", patch={"sacn_universe": 6, "sequence_channel": 121}, segments=halves),
        rgb("partly", patch={"ddp_offset": 16}),
        rgb("outside", patch={"ddp_offset": 500}),
    )
    rig.send(p.ddp(500, CONSOLE))
    rig.playback.play("show", loop=True)
    rig.wait(0.1)
    assert [(rig.wire(name)[0], rig.wire(name)[3]) for name in rig.frames] == [
        *((101, 104), (107, 110), (107, 110), (121, 11), (17, 0), (250, 250))
    ]
    hints = [
        [hint["text"] for hint in each["hints"] if hint["kind"] == "outside_sequence"]
        for each in rig.status()["strips"]
    ]
    assert (hints[:4], "only part" in hints[4][0], "101 to 130, 11 to 19" in hints[5][0]) == (
        [[]] * 4,
        True,
        True,
    )


def test_idle_at_the_start_under_a_console_and_after_its_loss(monkeypatch):
    Card(monkeypatch)
    rig = Rig(rgb(on_loss={"action": "blackout", "after_s": 0.2}), rgb("b"), idle={"sequence": "calm.fseq"})
    assert (rig.status()["strips"][0]["playing"], rig.status()["strips"][0]["severity"]) == ("calm", 0)
    start = rig.now
    rig.stream(0.5, lambda seq: p.sacn(1, CONSOLE, seq))
    assert {level for _, level in played(rig, start + 0.001)} == {250}
    rig.wait(1)
    assert {level for _, level in played(rig, start)} == {250, *range(1, 11)}  # never dark
    assert played(rig, rig.now - 0.5) == played(rig, rig.now - 0.5, "b")
    assert len(played(rig, start, "b")) == pytest.approx(60, abs=2)


def test_idle_costs_nothing_while_every_strip_has_a_console(monkeypatch):
    card = Card(monkeypatch)
    rig = Rig(rgb(), idle={"sequence": "calm"})
    rig.stream(0.1, lambda seq: p.sacn(1, CONSOLE, seq))
    left = len(card.ready)
    rig.stream(1, lambda seq: p.sacn(1, CONSOLE, seq))
    assert len(card.ready) == left
    rig.wait(3)
    assert (len(card.ready) < left, rig.wire() != CONSOLE, rig.playback.late_frames) == (True, True, 0)


@pytest.mark.parametrize("idle", [False, True])
def test_a_file_that_goes_bad_stops_with_a_reason_and_on_loss_takes_over(idle, monkeypatch):
    card = Card(monkeypatch)
    on_loss = {"action": "color", "color": "#630000", "after_s": 0.1}
    rig = Rig(rgb(on_loss=on_loss), idle={"sequence": "calm" if idle else None})
    if not idle:
        rig.playback.play("show", loop=True)
    rig.send(p.sacn(1, CONSOLE), then=0.5)
    assert rig.wire()[0] <= 10
    card.ready.clear()
    card.error = "it is damaged"
    rig.wait(0.2)
    assert (rig.wire()[0], "it is damaged" in rig.status()["sequence_errors"][0]) == (99, True)
    card.error = None
    rig.wait(11)
    assert (rig.wire()[0] <= 10, rig.status()["sequence_errors"] == []) == (idle, idle)
