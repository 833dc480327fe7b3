"""Buttons, faders and scripts, on a network that loses nothing. What they send is shown, and soon."""

import itertools

import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig
from tests.support.senders import PATCH, PIECE, stamp, stamps

SOON_S = 0.004


class Panel:
    """Sends one universe when it changes, and all of them when asked."""

    def __init__(self, rig, universes, kind):
        self.rig, self.kind, self.look = rig, kind, [1] * universes
        self._own, self._shared = [itertools.count(1) for _ in self.look], itertools.count(1)

    def repeat(self):
        self._send(range(len(self.look)))

    def press(self, universe, level, packets=1):
        for _ in range(packets):
            self.look[universe] = level
            self._send([universe])

    def _send(self, universes):
        for u in universes:
            own, shared, levels = next(self._own[u]), next(self._shared), stamp(self.look[u])
            packet = {
                "unnumbered": p.artdmx(u, levels),
                "own numbers": p.artdmx(u, levels, own % 255 + 1),
                "one count": p.artdmx(u, levels, shared % 255 + 1),
                "ArtSync": p.artdmx(u, levels, shared % 255 + 1),
                "sACN": p.sacn(u + 1, levels, own % 256),
                "DDP": p.ddp(u * PIECE, levels, u == universes[-1], shared % 15 + 1),
                "unnumbered DDP": p.ddp(u * PIECE, levels, u == universes[-1]),
            }[self.kind]
            self.rig.send(packet)
        if self.kind == "ArtSync":
            self.rig.send(p.ARTSYNC)


KINDS = ["unnumbered", "own numbers", "one count", "ArtSync", "sACN", "DDP", "unnumbered DDP"]


def rig_of(universes, **top):
    return Rig(strip(pixels=universes * PIECE // 3, patch=PATCH), **top)


def look(rig):
    return list(stamps(rig.frames["a"][-1][1]))


@pytest.mark.parametrize("repeats_between", [0, 1, 12])
@pytest.mark.parametrize("universes", [2, 5])
@pytest.mark.parametrize("kind", KINDS)
def test_a_press_and_a_short_flash_are_shown_at_once_however_long_the_silence(
    kind, universes, repeats_between
):
    rig = rig_of(universes)
    panel = Panel(rig, universes, kind)
    panel.repeat()
    for press in range(2, 12):
        for _ in range(repeats_between):
            rig.wait(1)
            panel.repeat()
        rig.wait(0.5 if press % 2 else 0.05 + 0.3 * (press == 2))
        for level in (press, 100 + press):  # on, and off again
            panel.press(press % 3 % universes, level)
            rig.wait(SOON_S)
            assert look(rig) == panel.look
            rig.wait(0.03)
    rig.wait(2)
    assert (sum(rig.receiver.lost.values()), rig.drops()) == (0, {})
    assert (rig.counts().dropped["incomplete"], rig.counts().partial) == (0, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_so_they_are_from_a_sender_that_repeats_nothing_and_is_forgotten_between_presses(kind):
    rig = rig_of(2)
    panel = Panel(rig, 2, kind)
    panel.repeat()
    for press in range(2, 6):
        rig.wait(12)
        panel.press(press % 2, press)
        rig.wait(SOON_S)
        assert look(rig) == panel.look


@pytest.mark.parametrize("kind", KINDS)
def test_a_press_after_a_fade_waits_for_nothing(kind):
    rig = rig_of(3)
    panel = Panel(rig, 3, kind)
    for level in range(2, 40):
        panel.look = [level] * 3
        panel.repeat()
        rig.wait(0.025)
    rig.wait(0.3)
    panel.press(1, 99)
    rig.wait(SOON_S)
    assert look(rig) == [39, 99, 39]


@pytest.mark.parametrize("kind", ["own numbers", "unnumbered"])
def test_a_packet_for_each_channel_that_changes(kind):
    """As npm's dmxnet sends."""
    rig = rig_of(2)
    panel = Panel(rig, 2, kind)
    panel.repeat()
    for press in range(2, 10):
        rig.wait(0.4 if press % 2 else 7)
        for universe, level in itertools.product(range(2), range(3)):
            panel.press(universe, 10 * press + level)
        rig.wait(SOON_S)
        assert look(rig) == panel.look


@pytest.mark.parametrize("apart_s", [0.05, 0.3])
@pytest.mark.parametrize("kind", KINDS)
def test_showing_what_came_never_waits_longer_than_the_frame_wait(kind, apart_s):
    rig = rig_of(2, inputs={"on_incomplete": "show"})
    panel = Panel(rig, 2, kind)
    panel.repeat()
    for press in range(2, 20):
        rig.wait(apart_s - 0.031)
        panel.press(press % 2, press)
        rig.wait(0.031)
        assert look(rig) == panel.look


@pytest.mark.parametrize("halves", [(0, 0, 1, 0, 1), (1, 0, 1, 1, 0, 0, 1)])
@pytest.mark.parametrize("is_bank", [False, True])
def test_a_pushed_ddp_write_is_shown_at_its_push(halves, is_bank):
    pins = [{"output": {"driver": "pio", "gpio": n}} if is_bank else {} for n in range(2)]
    rig = Rig(strip(pixels=4, **pins[0]), strip("b", **pins[1]))
    rig.send(*(p.ddp(PIECE * n, stamp(1), n == 2, n + 1) for n in range(3)))
    for number, half in enumerate(halves, 4):
        rig.wait(0.3)
        rig.send(p.ddp(half * PIECE, stamp(number), True, number), apart=0)
        assert look(rig)[half] == number


@pytest.mark.parametrize(("on_loss", "rest"), [("hold", 7), ("blackout", 0)])
@pytest.mark.parametrize("silence_s", [4, 11, 600])
def test_ddp_writes_into_what_is_still_lit(silence_s, on_loss, rest):
    rig = Rig(strip(pixels=3, on_loss={"action": on_loss}))
    rig.send(p.ddp(0, [7] * 9), then=silence_s)
    rig.send(p.ddp(3, [9] * 3))
    if silence_s > 10 or on_loss == "hold":
        assert rig.levels() == [rest] * 3 + [9] * 3 + [rest] * 3
    assert rig.levels()[3:6] == [9] * 3


@pytest.mark.parametrize("frames_before", [1, 20])
@pytest.mark.parametrize("sync", [0, 7])
def test_a_change_just_before_a_termination_is_shown_and_held(frames_before, sync):
    rig = rig_of(2)
    for number in range(1, frames_before + 1):
        sent = [p.sacn(u, stamp(1), number, sync=sync) for u in (1, 2)]
        rig.send(*sent, *[p.sacn_sync(7, number)] * bool(sync), then=0.025)
    rig.send(p.sacn(2, stamp(5), frames_before + 1, sync=sync), then=0.02)
    rig.send(*(p.sacn(u, b"", frames_before + n, options=0x40) for u in (1, 2) for n in (2, 3, 4)), then=5)
    assert stamps(p.grb(rig.wire())) == (1, 5)


def test_a_stream_that_began_and_ended_while_the_bridge_was_busy_is_held():
    rig = Rig(strip(pixels=1, on_loss={"action": "hold"}))
    for level in (5, 9):
        first = 10 * level
        sent = [p.sacn(1, [level] * 3, first + n) for n in range(3)]
        rig.send_together(*sent, p.sacn(1, b"", first + 3, options=0x40))
        rig.now += 0.3
        rig.wait(1)
        assert rig.wire() == bytes([level] * 3)


@pytest.mark.parametrize("is_numbered", [False, True])
@pytest.mark.parametrize("offset_s", [0, 0.003, 0.007, 0.02])
@pytest.mark.parametrize("rates", [(20, 25), (25, 20), (30, 40), (35, 40), (44, 40), (25, 30), (10, 44)])
def test_universes_on_timers_of_their_own_lose_no_change(rates, offset_s, is_numbered):
    rig = rig_of(2)
    start = rig.now
    sent = sorted((u * offset_s + n / fps, u, n) for u, fps in enumerate(rates) for n in range(1, 5 * fps))
    for at, universe, level in sent:
        rig.wait(max(start + at - rig.now, 0))
        rig.send(p.artdmx(universe, stamp(level), level * is_numbered))
    rig.wait(0.2)
    looks = [stamps(frame) for _, frame in rig.frames["a"]]
    for universe, fps in enumerate(rates):  # from the first second on
        assert {each[universe] for each in looks} >= set(range(fps, 5 * fps))
