"""Strips that share a transfer are one frame."""

import random

import pytest

from tests.support.configs import strip
from tests.support.rig import Rig
from tests.support.senders import Console
from tests.support.weather import bank_of


def transfers(rig, console, frames, universes, apart, period=0.025):
    """Send the frames. Return, for each transfer that results, the frame number that each strip shows."""
    before = len(rig.output("0").transfers)
    for frame in frames:
        end = rig.now + period
        for universe, packet in console.frame([frame] * len(universes)):
            if universe is None or universes[universe]:
                rig.send(packet, apart=apart())
        rig.wait(max(end - rig.now, 0))
    return [[wire[2] for wire in wires] for _, wires in rig.output("0").transfers[before:]]


@pytest.mark.parametrize("apart_s", [0.000006, 0.000055, 0.001, 0.002, 0.004, 0.008])
@pytest.mark.parametrize(
    "sender", ["sacn", "QLC+ sACN", "FPP Art-Net", "LedFx Art-Net", "stupidArtnet", "xLights DDP"]
)
def test_one_transfer_for_each_frame_however_the_packets_are_spaced(sender, apart_s):
    rig, console, period = bank_of(4, 4, 4), Console(sender, 12), max(0.025, 12.5 * apart_s)
    transfers(rig, console, range(1, 4), [True] * 12, lambda: apart_s, period)
    assert transfers(rig, console, range(4, 30), [True] * 12, lambda: apart_s, period) == [
        [f] * 3 for f in range(4, 30)
    ]


def test_and_when_the_spacing_is_uneven():
    rig, console, chance = bank_of(4, 4, 4), Console("sacn", 12), random.Random(1)

    def apart():
        return chance.choice([0.00001] * 8 + [0.004, 0.01])

    transfers(rig, console, range(1, 4), [True] * 12, lambda: 0.00001, 0.1)
    assert transfers(rig, console, range(4, 99), [True] * 12, apart, 0.1) == [[f] * 3 for f in range(4, 99)]


@pytest.mark.parametrize("fed", [(True, True, False), (False, True, True), (True, False, True)])
@pytest.mark.parametrize("was_fed", [False, True])
def test_a_strip_that_no_one_feeds_does_not_hold_its_bank_back(fed, was_fed):
    rig, console = bank_of(2, 2, 2), Console("sacn", 6)
    universes = [each for each in fed for _ in range(2)]
    transfers(rig, console, range(1, 6), [True] * 6 if was_fed else universes, lambda: 0.00001)
    transfers(rig, console, range(6, 11), universes, lambda: 0.00001)
    waited = sum(rig.counts(name).latency_sum_s for name in "012")
    expected = [[frame if each else 5 * was_fed for each in fed] for frame in range(11, 20)]
    assert transfers(rig, console, range(11, 20), universes, lambda: 0.00001) == expected
    assert sum(rig.counts(name).latency_sum_s for name in "012") == waited


def test_both_pwm_channels_are_a_bank():
    def on(gpio):
        output = {"driver": "ws281x", "gpio": gpio, "allow_out_of_spec": True}
        return {"output": output, "patch": {"sacn_universe": gpio - 11}}

    rig, console = Rig(strip("0", **on(12)), strip("1", **on(13))), Console("sacn", 2)
    transfers(rig, console, range(1, 4), [True] * 2, lambda: 0.005)
    assert transfers(rig, console, range(4, 20), [True] * 2, lambda: 0.005) == [[f, f] for f in range(4, 20)]
