"""Offsets are those of the Art-Net 4 and DDP specifications."""

import json

import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.rig import Rig

OPEN = {"artnet": {"allow_programming": True}}


def ask(rig, packet):
    rig.replies.clear()
    rig.send(packet, then=0.5)
    return rig.replies


def universes(replies):
    return [r[18] << 8 | r[19] << 4 | r[190 + n] for r in replies for n in range(r[173])]


def test_one_reply_for_each_universe_ascending():
    rig = Rig(
        strip(pixels=340, patch={"artnet_universe": 0x12F}),
        strip("b", patch={"artnet_universe": 3}),
        name="left",
    )
    replies = ask(rig, p.artpoll())
    assert universes(replies) == [3, 0x12F, 0x130]
    assert [reply[211] for reply in replies] == [1, 2, 3]
    for reply in replies:
        assert (len(reply), reply[:16]) == (239, b"Art-Net\0\x00\x21\x7f\0\0\1\x36\x19")
        assert (reply[26:31], reply[108:115], reply[174]) == (b"left\0", b"#0001 [", 0x80)


def test_a_targeted_poll():
    rig = Rig(strip(pixels=170 * 4))
    assert universes(ask(rig, p.artpoll(0x20, top=2, bottom=1))) == [1, 2]
    assert ask(rig, p.artpoll(0x20, top=9, bottom=4)) == []
    assert len(ask(rig, p.artpoll(0, top=9, bottom=4))) == 4


def test_more_universes_than_bind_indexes_share_replies():
    assert universes(ask(Rig(strip(pixels=170 * 300)), p.artpoll())) == list(range(300))


def test_the_form_that_ola_needs_above_sub_net_0():
    rig = Rig(strip(patch={"artnet_universe": 0x12}), inputs={"artnet": {"subnet_in_port": True}})
    assert ask(rig, p.artpoll())[0][190] == 0x12


def test_the_status_bits_are_true():
    rig = Rig(strip(on_loss={"action": "blackout"}))
    assert (ask(rig, p.artpoll())[0][182], rig.replies[0][217]) == (0, 0x40)
    rig.send(p.artdmx(0, [1] * 6))
    assert ask(rig, p.artpoll())[0][182] == 0x80
    rig.send(p.artdmx(0, [1] * 6), sender="192.0.2.9")
    assert ask(rig, p.artpoll())[0][182] == 0x88
    rig.send(p.sacn(1, [1] * 6, priority=101))
    assert ask(rig, p.artpoll())[0][182] & 0x81 == 0x81
    rig.output().broken = True
    rig.wait(0.6)
    assert not ask(rig, p.artpoll())[0][182] & 0x80


def test_polls_are_rate_limited_and_others_are_still_answered():
    rig = Rig(strip())
    rig.send(*[p.artpoll()] * 1000)
    assert (len(rig.replies), rig.drops()) == (8, {"rate_limited": 992})
    rig.send(p.artpoll(), sender="192.0.2.9")
    assert len(rig.replies) == 9


@pytest.mark.parametrize("command", [0x01, 0x04, 0x09, 0x10, 0x90])
def test_artaddress_changes_nothing_unless_allowed(command):
    rig = Rig(strip())
    rig.send(p.artdmx(0, [1] * 6))
    (before,) = ask(rig, p.artpoll())
    (after,) = ask(rig, p.artaddress(command, short=b"mine", long=b"all mine"))
    assert (after[:108], after[172:], rig.wire()) == (before[:108], before[172:], b"\1" * 6)


def test_artaddress_names_merge_mode_and_clear():
    rig = Rig(strip(), inputs=OPEN)
    rig.send(p.artdmx(0, [1] * 6))
    (reply,) = ask(rig, p.artaddress(0x10, short=b"short", long=b"long"))
    assert (reply[26:32], reply[44:49], reply[182] & 2) == (b"short\0", b"long\0", 2)
    (reply,) = ask(rig, p.artaddress(0x90))
    assert (reply[26:32], rig.wire()) == (b"short\0", bytes(6))


def test_artaddress_locate_and_loss_behaviour():
    rig = Rig(strip(), inputs=OPEN)
    rig.send(p.artdmx(0, [1] * 6))
    assert ask(rig, p.artaddress(0x04))[0][23] >> 6 == 1
    rig.wait(0.3)
    assert {b"\xff" * 6, bytes(6)} <= {wire for _, wire in rig.output().writes[2:]}
    assert (ask(rig, p.artaddress(0x02))[0][23] >> 6, rig.wire()) == (3, b"\1" * 6)
    assert ask(rig, p.artaddress(0x0A))[0][217] == 0xA0
    rig.wait(2)
    assert rig.wire() == b"\xff" * 6


def test_cancel_merge_gives_the_universe_to_the_next_sender():
    rig = Rig(strip(pixels=1), inputs=OPEN)
    senders = [
        lambda seq: p.artdmx(0, [9, 0, 0], seq),
        lambda seq: (p.artdmx(0, [0, 9, 0], seq), "192.0.2.9"),
    ]
    rig.stream(0.1, *senders)
    ask(rig, p.artaddress(0x01))
    rig.stream(0.1, *senders)
    assert rig.levels() == [9, 0, 0]


def test_xlights_ddp_queries():
    rig = Rig(strip())
    (status,) = ask(rig, bytes.fromhex("420000FB000000000000"))
    assert (status[0], status[3], int.from_bytes(status[8:10]), status[-1]) == (
        0x45,
        251,
        len(status) - 11,
        0,
    )
    assert all(isinstance(json.loads(status[10:-1])["status"][key], str) for key in ("man", "mod", "ver"))
    (config,) = ask(rig, bytes.fromhex("420000FA000000000000"))
    assert json.loads(config[10:-1]) == {"config": {"ip": "127.0.0.1", "nm": "255.0.0.0"}}
    assert ask(rig, bytes.fromhex("42000001000000000000")) == [bytes.fromhex("45000001000000000000")]
    assert ask(rig, status) == []
