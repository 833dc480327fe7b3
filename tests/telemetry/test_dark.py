"""The reasons for a strip that a sequence should have lit, and which reasons are faults."""

import re

import pytest

from bridge.control.telemetry.dark import IS_A_FAULT, is_a_fault
from bridge.control.telemetry.snapshot import Report
from bridge.messages import Dark
from tests.support import packets as p
from tests.support.card import Instant, keep, numbered
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually
from tests.support.rig import Rig

OUT_OF_HOURS = Report({"showing": None}, awaited=("scheduled", "It is scheduled from 17:42."))
PAST_THE_FILE = {"sacn_universe": 1, "sequence_channel": 601}


@pytest.fixture(autouse=True)
def _sequences(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    keep("show", numbered(1, 400))
    keep("broken", b"PSEQ, and no more")


def reason(rig):
    """Return status's reason, once the metric is seen to have just that one."""
    dark = rig.status()["strips"][0]["dark"]
    served = re.findall(r'pixelbridge_strip_dark\{reason="(\w+)",strip="a"\} 1', rig.metrics())
    assert served == ([dark["kind"]] if dark else [])
    return dark and dark["kind"]


def started(how, name, **settings):
    rig = Rig(strip(**settings), idle={"sequence": name if how == "idle" else None})
    rig.reports["schedule"] = Report({"showing": f"'{name}'"}) if how == "schedule" else OUT_OF_HOURS
    if how == "schedule":
        rig.schedule(name)
    elif how == "playback":
        rig.playback.play(name, loop=True)
    rig.wait(0.5)
    return rig


@pytest.mark.parametrize("how", ["schedule", "idle", "playback"])
@pytest.mark.parametrize(
    ("name", "settings", "expected"),
    [
        ("show", {}, None),
        ("show", {"brightness": 0}, "dimmed"),
        ("show", {"patch": PAST_THE_FILE}, "outside_sequence"),
        ("gone", {}, "sequence_failed"),
        ("broken", {}, "sequence_failed"),
    ],
)
def test_a_strip_that_a_sequence_should_light_keeps_its_reason_through_retries(how, name, settings, expected):
    rig = started(how, name, **settings)
    for _ in range(3):
        assert reason(rig) == expected
        rig.wait(5)
    if expected:
        assert is_a_fault(expected)
        assert f"'{name}'" in rig.status()["strips"][0]["dark"]["text"]


def test_a_console_that_has_gone_does_not_hide_the_schedules_fault():
    rig = started("schedule", "gone", on_loss={"action": "blackout"})
    rig.send(p.sacn(1, bytes(6)), then=0.1)
    assert reason(rig) == "console_black"
    rig.wait(5)
    assert reason(rig) == "sequence_failed"


def test_a_playlist_that_skipped_a_file_and_has_ended_leaves_no_fault():
    rig = Rig(strip(), playlists=[{"name": "all", "sequences": ["gone", "show"]}])
    rig.playback.play(rig.playback.named("all"), loop=False)
    rig.wait(12)
    assert rig.status()["sequence_errors"]
    assert reason(rig) == "no_source"


def test_a_strip_that_the_schedules_scene_leaves_out_is_not_at_fault():
    rig = Rig(strip())
    rig.reports["schedule"] = Report({"showing": "the scene 'porch'"})
    assert reason(rig) == "scheduled"
    assert "the scene 'porch'" in rig.status()["strips"][0]["dark"]["text"]


def test_a_fault_goes_before_the_schedules_reason():
    rig = Rig(strip())
    rig.reports["schedule"] = OUT_OF_HOURS
    rig.reports["multisync"] = Report({}, awaited=("packets_refused", "It is not allowed."))
    assert reason(rig) == "packets_refused"


def test_the_manual_lists_every_reason_under_its_verdict():
    section = (ROOT / "docs/troubleshooting.md").read_text().partition("## Other symptoms")[0]
    faults, asked_for = (set(re.findall(r"(?m)^\| `(\w+)`", each)) for each in section.split("| Reason")[1:])
    assert dict.fromkeys(faults, True) | dict.fromkeys(asked_for, False) == IS_A_FAULT
    assert set(Dark) <= IS_A_FAULT.keys()


def test_a_desks_dimmer_channel_at_zero_is_not_a_fault():
    rig = Rig(strip(dimmer={"channel": 100}))
    rig.send(p.sacn(1, [200] * 6 + [0] * 94), then=0.1)
    assert reason(rig) == "console_black"


def test_a_running_bridges_metric_has_the_reasons_that_only_the_network_tells(start):
    bridge = start(loopback(strip()))
    preview = p.sacn(1, [200] * 6, options=0x80)
    eventually(
        lambda: bridge.send("sacn", preview) or 'reason="packets_refused"' in bridge.get("/metrics")[1]
    )
