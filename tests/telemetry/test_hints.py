import re

import pytest

from bridge.control.telemetry.snapshot import Report
from bridge.protocols.common import Protocol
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
    def report_with_the_hint():
        """Keep sending, as the hint lasts only 4 s after a packet."""
        bridge.send("sacn", p.sacn(2, LIT, name=b"\x1b[2J[bold]desk"))
        printed = cli("monitor", bridge.url).stdout
        return "off by one" in printed and printed

    bridge = start(loopback(strip()))
    text = eventually(report_with_the_hint)
    assert "[2J[bold]desk" in text
    assert "\x1b" not in text
    bridge.stop()
    assert cli("monitor", bridge.url).exit_code == 1


def dark_text(rig):
    reason = rig.status()["strips"][0]["dark"]
    return reason["kind"], reason["text"]


@pytest.mark.parametrize(
    ("protocol", "packet", "why"),
    [
        ("sacn", p.sacn(1, LIT).replace(b"\x02\xa1", b"\x02\xa2"), "are 02 a2 00 00 00 01, not 02 a1"),
        ("sacn", p.sacn(0, LIT), "the universe is 0"),
        ("sacn", p.sacn(1, LIT, priority=255), "the priority is 255"),
        ("sacn", p.sacn(1, LIT)[:-1], "claim 510 slots and hold 509"),
        ("sacn", p.artdmx(0, LIT), "another protocol"),
        ("sacn", p.sacn(1, LIT, options=0x80), "preview"),
        ("sacn", p.sacn(1, LIT, code=0x17), "start code"),
        ("artnet", p.sacn(1, LIT), "another protocol"),
        ("artnet", p.artdmx(0, LIT).replace(b"\x00\x50", b"\x00\x51"), "start code"),
        ("ddp", p.ddp(0, LIT)[:-1], "fewer bytes"),
        ("ddp", p.ddp(0, LIT, destination=0), "device ID 0"),
    ],
)
def test_a_strip_that_is_dark_because_its_packets_are_refused_says_why(protocol, packet, why):
    rig = Rig(strip())
    rig.send(*[packet] * 40, protocol=Protocol(protocol))
    kind, text = dark_text(rig)
    assert (kind, "192.0.2.1" in text, why in text) == ("packets_refused", True, True), text
    rig.wait(5)
    assert dark(rig) == "no_source"


def test_only_refusals_that_concern_the_strip_are_its_reason():
    rig = Rig(strip(), strip("b"), inputs={"allow": "192.0.2.9"})
    rig.send(p.sacn(2, LIT), p.artpoll())
    first, second = (each["dark"] for each in rig.status()["strips"])
    assert (first["kind"], second["kind"], "inputs.allow" in second["text"]) == (
        "no_source",
        "packets_refused",
        True,
    )


def test_the_reason_names_the_protocols_that_are_off():
    rig = Rig(strip(patch={"sacn_universe": 1}))
    assert "Art-Net and DDP are off" in dark_text(rig)[1]
    rig = Rig(strip(patch={"sacn_universe": 1}), strip("b", patch={"ddp_offset": 0}))
    assert "Art-Net is off" in dark_text(rig)[1] and "not patched to DDP" in dark_text(rig)[1]
    assert "off" not in dark_text(Rig(strip()))[1]


@pytest.mark.parametrize(
    ("offset", "size", "shifted"), [(150, 300, True), (150, 150, False), (0, 450, False)]
)
def test_ddp_that_starts_inside_a_strip_and_runs_past_its_end(offset, size, shifted):
    rig = Rig(strip(pixels=100))
    rig.stream(0.3, lambda _: p.ddp(offset, LIT[:size]))
    assert ("Set patch.ddp_offset: 150" in hints(rig).get("ddp_offset", "")) == shifted
    assert bool(hints(rig)) == shifted


@pytest.mark.parametrize(("lossy", "cause"), [(range(12), "Wi-Fi"), (range(10, 12), "burst")])
def test_loss_is_told_with_its_sender_and_its_likely_cause(lossy, cause):
    rig, lost = Rig(strip(pixels=170 * 12)), 0
    for frame in range(400):
        kept = [
            u
            for u in range(12)
            if not (10 < frame < 390 and frame % 10 == 0 and u == lossy[frame // 10 % len(lossy)])
        ]
        lost += 12 - len(kept)
        rig.send(*(p.sacn(u + 1, LIT, frame % 256) for u in kept), then=0.025)
    status = rig.status()
    assert status["sources"][0]["packets_lost"] == status["packets"]["sacn"]["lost"] == lost == 37
    assert status["sources"][0]["loss_ratio"] == pytest.approx(1 / 120, rel=0.2)
    assert "sACN from 'desk' at 192.0.2.1 is losing 0." in hints(rig)["packet_loss"]
    assert cause in hints(rig)["packet_loss"]


def test_monitor_shows_a_senders_loss_once(start):
    """A silent Art-Net sender is listed for 10 s. A gap in one universe alone is a loss at any pace."""
    bridge = start(loopback(*(strip(name, on_loss={"after_s": 600}) for name in "ab")))
    numbers = {0: (1, 2, 3, 8), 1: range(1, 9)}
    bridge.send("artnet", *(p.artdmx(u, LIT, n) for n in range(1, 9) for u in numbers if n in numbers[u]))
    eventually(lambda: bridge.metric("packets_lost_total") == 4)
    text = cli("monitor", bridge.url).stdout
    assert (text.count("is losing"), bool(re.search(r" 4 \(\d+\.\d%\)", text))) == (1, True)


@pytest.mark.parametrize(
    ("chip", "sent", "fix"),
    [
        ("SK6812-RGBW", [p.ddp(0, bytes(600))], "Set input: RGB,"),
        ("SK6812-RGBW", [p.ddp(0, bytes(600), kind=0)], "Set input: RGB,"),
        ("SK6812-RGBW", [p.ddp(0, bytes(450))], "Set input: RGB,"),
        ("WS2812B", [p.ddp(0, bytes(800), kind=0x1B)], "Set input: RGBW,"),
        ("SK6812-RGBW", [p.artdmx(0, LIT), p.artdmx(1, bytes(90))], "Set input: RGB,"),
        ("SK6812-RGBW", [p.sacn(1, LIT), p.sacn(2, bytes(290))], "Set patch.universe_size: 510."),
        ("SK6812-RGBW", [p.sacn(1, LIT), p.sacn(2, LIT)], "set input: RGB instead"),
        ("SK6812-RGBW", [p.ddp(0, bytes(800))], None),  # it only misstates its type
        ("SK6812-RGBW", [p.ddp(0, bytes(600), kind=0x1B)], None),
        ("SK6812-RGBW", [p.sacn(1, bytes(512)), p.sacn(2, bytes(288))], None),
        ("WS2812B", [p.ddp(0, bytes(450))], None),
    ],
)
def test_pixels_or_universes_of_another_width(chip, sent, fix):
    rig = Rig(strip(pixels=200, chip=chip))
    rig.send(*sent, then=0.2)
    texts = list(hints(rig).values())
    assert [fix in text for text in texts] == [True] if fix else texts == []


def test_a_fault_of_a_kind_that_is_not_listed_has_its_metric():
    rig = Rig(strip())
    rig.reports["door"] = Report({}, {"door_open": "Shut it.", "too_hot": "Cool it."})
    assert re.findall(r'fault_active{kind="(\w+)"} 1', rig.metrics()) == ["too_hot", "door_open"]
