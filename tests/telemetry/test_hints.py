import pytest

from tests.support import packets as p
from tests.support.cli import cli
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.support.rig import Rig

LIT = b"\1" * 510


def hints(rig):
    return {hint["kind"]: hint["text"] for hint in rig.status()["strips"][0]["hints"]}


def dark(rig):
    return (rig.status()["strips"][0]["dark"] or {}).get("kind")


@pytest.mark.parametrize(("patched", "sent"), [(1, 0), (0, 1)])
@pytest.mark.parametrize("count", [1, 3])
def test_universe_off_by_one(patched, sent, count):
    rig = Rig(strip(pixels=170 * count, patch={"artnet_universe": patched}))
    rig.send(*(p.artdmx(sent + n, LIT) for n in range(count)))
    assert f"Try patch.artnet_universe: {sent}." in hints(rig)["universe_off_by_one"]


def test_a_right_patch_has_no_hints_even_beside_other_nodes_universes():
    rig = Rig(strip(pixels=340, patch={"artnet_universe": 1}))
    rig.send(*(p.artdmx(n, LIT + b"\0\0") for n in range(5)))
    assert (hints(rig), dark(rig)) == ({}, None)
    assert [stray["universe"] for stray in rig.status()["unpatched"]] == [0, 3, 4]


def test_channels_511_and_512():
    rig = Rig(strip(pixels=340))
    rig.send(p.sacn(1, LIT + b"\1\1"), p.sacn(2, LIT))
    assert "universe_size: 512" in hints(rig)["skipped_channels"]


def test_ddp_outside_every_strip():
    rig = Rig(strip())
    rig.send(p.ddp(3000, LIT))
    assert "offset 3000" in hints(rig)["ddp_offset"]


def test_outranked_by_a_console_that_sends_black():
    rig = Rig(strip())
    rig.stream(2, lambda seq: p.sacn(1, bytes(6), seq, 150, name=b"house"), lambda seq: p.artdmx(0, LIT, seq))
    assert ("'house'" in hints(rig)["outranked"], dark(rig)) == (True, "console_black")
    house, other = rig.status()["sources"]
    assert (house["name"], house["universes"], house["priority"], other["ignored"]) == (
        "house",
        [1],
        150,
        True,
    )
    assert house["rate_hz"] == pytest.approx(40, abs=1)


def test_a_dark_strip_always_has_a_reason():
    rig = Rig(strip(on_loss={"action": "blackout"}))
    assert dark(rig) == "no_source"
    rig.send(p.sacn(1, LIT), then=3)
    assert dark(rig) == "signal_lost"
    rig.output().broken = True
    rig.wait(1)
    assert dark(rig) == "output_down"


def test_the_unpatched_list_is_bounded_and_forgets():
    rig = Rig(strip())
    rig.send(*(p.sacn(universe, LIT) for universe in range(2, 2000)))
    assert len(rig.status()["unpatched"]) == 256
    rig.wait(12)
    assert rig.status()["unpatched"] == []


def test_monitor_shows_hints_and_keeps_a_senders_name_as_text(start):
    bridge = start(loopback(strip()))
    bridge.send("sacn", p.sacn(2, LIT, name=b"\x1b[2J[bold]desk"))
    eventually(lambda: bridge.status()["unpatched"])
    text = cli("monitor", bridge.url).stdout
    assert "off by one" in text
    assert "[2J[bold]desk" in text
    assert "\x1b" not in text
    bridge.stop()
    assert cli("monitor", bridge.url).exit_code == 1
