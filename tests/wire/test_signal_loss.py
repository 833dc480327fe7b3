import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

SENDERS = [
    lambda seq: p.sacn(1, [200] * 3, seq),
    lambda seq: p.artdmx(0, [200] * 3, seq),
    lambda _: p.ddp(0, [200] * 3),
]


@pytest.mark.parametrize("sender", SENDERS)
@pytest.mark.parametrize("after_s", [0.5, 2.5, 20])
@pytest.mark.parametrize(
    ("on_loss", "wire"),
    [
        ({"action": "hold"}, [200] * 3),
        ({"action": "blackout"}, [0] * 3),
        ({"action": "fade", "fade_s": 0.1}, [0] * 3),
        ({"action": "color", "color": "#102030"}, [0x20, 0x10, 0x30]),
    ],
)
def test_each_action_comes_on_time_is_logged_once_and_ends_with_a_packet(
    on_loss, wire, after_s, sender, caplog
):
    rig = Rig(strip(pixels=1, on_loss=on_loss | {"after_s": after_s}))
    mixer = rig.receiver.mixer("a")
    rig.stream(0.1, sender)
    rig.wait(after_s - 0.1)
    assert (list(rig.wire()), mixer.active) == ([200] * 3, True)
    rig.wait(0.35)
    assert (list(rig.wire()), mixer.active) == (wire, False)
    rig.wait(30)
    assert (list(rig.wire()), caplog.text.count("signal lost"), rig.counts().losses) == (wire, 1, 1)
    rig.stream(0.025, sender)
    assert (list(rig.wire()), mixer.active) == ([200] * 3, True)


def test_a_fade_goes_down_smoothly():
    rig = Rig(strip(pixels=1, on_loss={"action": "fade", "after_s": 1, "fade_s": 2}))
    rig.send(SENDERS[0](1), then=4)
    levels = [wire[0] for _, wire in rig.output().writes[1:]]
    assert levels == sorted(levels, reverse=True)
    assert len(set(levels)) > 100


def test_termination_stands_for_2_5_s_of_silence():
    rig = Rig(strip(pixels=1, on_loss={"action": "blackout"}))
    rig.send(SENDERS[0](1), p.sacn(1, b"", 2, options=0x40), then=0.03)
    assert rig.wire() == bytes(3)


def test_a_frame_that_is_held_is_not_written_again():
    rig = Rig(strip(pixels=1, clock={"refresh_s": 0}))
    rig.send(SENDERS[0](1), then=5)
    assert ([wire[0] for _, wire in rig.output().writes], rig.counts().losses) == ([0, 200], 1)
