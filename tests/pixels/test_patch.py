import pytest

from bridge.config.errors import ConfigError
from tests.support import packets
from tests.support.configs import plan, strip
from tests.support.rig import Rig


def test_strips_follow_each_other_on_a_fresh_universe():
    strips = plan(strip("a", 171), strip("b", 129, "TX1812CLL"), strip("c", 1)).strips
    assert [[span.universe for span in s.spans["sacn"]] for s in strips] == [[1, 2], [3, 4], [5]]
    assert [s.spans["artnet"][0].universe for s in strips] == [0, 2, 4]
    assert [s.spans["ddp"][0].universe for s in strips] == [0, 513, 1029]


def test_a_pixel_may_straddle_two_universes():
    rig = Rig(strip(pixels=2, patch={"sacn_universe": 5, "start_channel": 509, "universe_size": 512}))
    rig.send(packets.sacn(5, bytes(508) + b"\1\2\3\4"), packets.sacn(6, b"\5\6\7"))
    assert rig.wire() == bytes([2, 1, 3, 5, 4, 6])


def test_a_protocol_that_is_left_out_does_not_drive_the_strip():
    rig = Rig(strip(patch={"sacn_universe": 1}))
    rig.send(packets.artdmx(0, [1] * 6), packets.artdmx(1, [1] * 6), packets.ddp(0, [1] * 6), then=1)
    assert (rig.wire(), rig.drops()) == (bytes(6), {"unpatched": 3})


@pytest.mark.parametrize(
    ("options", "wire"),
    [
        ({"color_order": "brg"}, [3, 1, 2]),
        ({"input": "BGR"}, [2, 3, 1]),
        ({"chip": "MT-L5050GRBW"}, [2, 1, 3, 4]),
        ({"chip": "MT-L5050GRBW", "input": "RGB"}, [2, 1, 3, 0]),
    ],
)
def test_orders(options, wire):
    rig = Rig(strip(pixels=1, **options))
    rig.send(packets.sacn(1, [1, 2, 3, 4]))
    assert list(rig.wire()) == wire


def test_a_patch_cannot_run_off_the_end():
    with pytest.raises(ConfigError, match=r"sacn_universe: .* runs past 63999, where sACN ends"):
        plan(strip(pixels=171, patch={"sacn_universe": 63999}))
