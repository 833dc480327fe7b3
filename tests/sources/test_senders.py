"""The habits of real senders, row by row. Each must be shown whole, with nothing counted as lost."""

import itertools

import pytest

from tests.support import packets as p
from tests.support.configs import strip
from tests.support.pcap import datagrams
from tests.support.rig import Rig

PIXELS = 341  # 1,023 channels: two full universes and an odd rest of 3
XLIGHTS_PUSH = bytes.fromhex("41008001000000000000")


def parts(levels, size=510, pad=0):
    return list(enumerate(levels[at : at + size].ljust(pad, b"\0") for at in range(0, len(levels), size)))


def ddp(levels, seq, kind, push=True, base=0):
    cut = parts(levels, 480)
    return [p.ddp(base + 480 * n, part, push and n == len(cut) - 1, seq(n), kind) for n, part in cut]


def even(part):
    return part + bytes(len(part) % 2)


# Each takes the frame's number and levels.
SENDERS = {
    "QLC+ Art-Net": lambda f, v: [p.artdmx(u, d, f % 255 + 1) for u, d in parts(v, pad=512)],
    "QLC+ sACN, 255 to 1": lambda f, v: [p.sacn(u + 1, d, f % 255 + 1) for u, d in parts(v, pad=512)],
    "xLights Art-Net, odd, through 0": lambda f, v: (
        [p.artdmx(u, d, f % 256) for u, d in parts(v)] + [p.ARTSYNC]
    ),
    "xLights sACN, sync but address 0": lambda f, v: (
        [p.sacn(u + 1, d, f % 256) for u, d in parts(v)] + [p.sacn_sync(999, f % 256)]
    ),
    "xLights DDP": lambda f, v: ddp(v, lambda n: (3 * f + n) % 15 + 1, 0x00),
    "xLights DDP, broadcast push": lambda f, v: [*ddp(v, lambda n: n + 1, 0x01, push=False), XLIGHTS_PUSH],
    "FPP Art-Net": lambda f, v: [p.artdmx(u, d, f % 255 + 1) for u, d in parts(v)] + [p.ARTSYNC],
    "FPP sACN": lambda f, v: (
        [p.sacn(u + 1, d, f % 256, sync=7) for u, d in parts(v)] + [p.sacn_sync(7, f % 256)]
    ),
    "LedFx Art-Net, shared": lambda f, v: [p.artdmx(u, d, (3 * f + u) % 256) for u, d in parts(v, pad=510)],
    "LedFx sACN, sync that never arrives": lambda f, v: [
        p.sacn(u + 1, d, f % 256, sync=63999) for u, d in parts(v)
    ],
    "LedFx DDP, one number a frame": lambda f, v: ddp(v, lambda n: f % 15 + 1, 0x0B),
    "WLED Art-Net": lambda f, v: [p.artdmx(u, d, f % 256) for u, d in parts(v)],
    "WLED DDP, from 0": lambda f, v: ddp(v, lambda n: (3 * f + n) % 16, 0x0A),
    "OLA Art-Net, a port each": lambda f, v: [p.artdmx(u, even(d), f % 256, u) for u, d in parts(v)],
    "OLA sACN draft": lambda f, v: [p.sacn_draft(u + 1, d, f % 256) for u, d in parts(v)],
    "pyartnet, shared": lambda f, v: [p.artdmx(u, even(d), (3 * f + u) % 255 + 1) for u, d in parts(v)],
    "stupidArtnet, constant 0": lambda f, v: [p.artdmx(u, d, 0) for u, d in parts(v, pad=512)],
    "stupidArtnet, constant 7": lambda f, v: [p.artdmx(u, d, 7) for u, d in parts(v, pad=512)],
    "sACN, constant 0": lambda f, v: [p.sacn(u + 1, d, 0) for u, d in parts(v)],
}


@pytest.mark.parametrize("sender", SENDERS)
def test_every_frame_is_shown_whole(sender):
    rig = Rig(strip(pixels=PIXELS))
    frames = [bytes([number % 251]) * 3 * PIXELS for number in range(300)]
    for number, levels in enumerate(frames):
        rig.send(*SENDERS[sender](number, levels), then=0.025)
    assert [frame for _, frame in rig.frames["a"]] == frames
    assert rig.drops() == {}
    assert rig.counts().latency_sum_s < 0.001


@pytest.mark.parametrize("universes", [127, 128, 200, 240, 254, 255, 256, 300])
def test_a_counter_shared_by_any_number_of_universes(universes):
    rig = Rig(strip(pixels=1))
    for frame in range(50):
        rig.send(p.artdmx(0, [frame] * 3, frame * universes % 255 + 1), then=0.025)
    assert [frame[0] for _, frame in rig.frames["a"]][-46:] == list(range(4, 50))  # 3 may look late


@pytest.mark.parametrize("build", [lambda *a: p.sacn(1, *a), lambda *a: p.artdmx(0, *a)])
@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ([4, 5, 7, 6, 8], [4, 5, 7, 8]),
        ([254, 255, 1, 255, 2], [254, 255, 1, 2]),
        ([5, 6, 6, 7], [5, 6, 7]),
        ([49, 50, 31], [49, 50]),
        ([49, 50, 30], [49, 50, 30]),
        ([14, 15, 1, 2, 3, 4, 5], [14, 15, 4, 5]),  # a quick restart
    ],
)
def test_late_and_doubled_packets(numbers, shown, build):
    rig = Rig(strip(pixels=1))
    for number in numbers:
        rig.send(build([number] * 3, number), then=0.01)
    assert [frame[0] for _, frame in rig.frames["a"]] == shown
    assert rig.drops().get("out_of_order", 0) == len(numbers) - len(shown)


def test_a_restart_after_a_pause_is_taken_at_once():
    rig = Rig(strip(pixels=1))
    rig.send(p.artdmx(0, [1] * 3, 9), p.artdmx(0, [1] * 3, 10), then=1.5)
    rig.send(p.artdmx(0, [2] * 3, 1))
    assert rig.levels() == [2] * 3


def test_ddp_show_wide_offsets_and_partial_frames():
    rig = Rig(strip(patch={"ddp_offset": 3000}), strip("b"))
    rig.send(p.ddp(2997, range(1, 13), push=False), p.ddp(3009, [13, 14, 15]), then=0.025)
    rig.send(p.ddp(3003, [0, 0, 0]))
    assert (rig.levels(), rig.levels("b")) == ([4, 5, 6, 0, 0, 0], [10, 11, 12, 13, 14, 15])


@pytest.mark.parametrize(("protocol", "packets_a_frame"), [("ddp", 2), ("sacn", 5)])
def test_a_capture_of_ledfx_replays(protocol, packets_a_frame):
    """LedFx 2.2.1 fading 600 pixels in to #ff8000."""
    rig, capture = Rig(strip(pixels=600)), list(datagrams(f"ledfx-{protocol}.pcap"))
    for (at, _, _, payload), (following, *_) in itertools.pairwise([*capture, capture[-1]]):
        rig.send(payload, then=following - at)
    frames = [frame for _, frame in rig.frames["a"]]
    assert len(frames) == len(capture) // packets_a_frame
    assert all(frame == frame[:3] * 600 for frame in frames)
    assert len(set(frames)) > 10
    assert (frames[-1][:3], rig.drops()) == (b"\xff\x80\x00", {})
