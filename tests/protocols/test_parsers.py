import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import Drop
from tests.support import packets


def changed(packet, at, value):
    return packet[:at] + bytes([value]) + packet[at + 1 :]


@given(st.integers(1, 63999), st.binary(max_size=512), st.integers(0, 255), st.integers(0, 200))
def test_sacn_fields(universe, slots, seq, priority):
    packet = sacn.parse(packets.sacn(universe, slots, seq, priority, sync=7) + b"trailing")
    assert (packet.universe, packet.slots, packet.sequence, packet.priority) == (
        universe,
        slots,
        seq,
        priority,
    )
    assert (packet.cid, packet.sync_address) == (packets.CID, 7)


@given(st.integers(0, 32767), st.binary(min_size=1, max_size=512))
def test_artdmx_fields(universe, slots):
    assert artnet.parse(packets.artdmx(universe, slots, 9, 2) + b"trailing") == (9, 2, universe, slots)


@pytest.mark.parametrize(
    "packet",
    [
        packets.sacn(0, b"x"),
        packets.sacn(64000, b"x"),
        packets.sacn(1, b"x", priority=201),
        packets.sacn(1, bytes(513)),
        packets.sacn(1, b"xyz")[:-1],
        *(changed(packets.sacn(1, b"x"), at, 9) for at in (1, 4, 21, 43, 117, 118, 120, 122)),
        changed(packets.sacn(1, b""), 124, 0),
    ],
)
def test_bad_sacn(packet):
    assert sacn.parse(packet) is Drop.MALFORMED


def test_ddp_timecode_and_what_is_not_pixels():
    assert ddp.parse(packets.ddp(6, b"abc", timecode=0x01020304)) == (6, b"abc", True)
    assert ddp.parse(packets.ddp(0, b"abc")[:-1]) is Drop.MALFORMED
    assert ddp.parse(changed(packets.ddp(0, b"abc"), 0, 0x49)) is Drop.IGNORED
    assert ddp.parse(packets.ddp(0, b"{}", destination=246)) is Drop.IGNORED


def test_multicast_groups():
    assert (sacn.group(256), sacn.group(63999), sacn.group(300, True)) == (
        "239.255.1.0",
        "239.255.249.255",
        "ff18::8300:12c",
    )
