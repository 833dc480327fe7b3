"""A schedule that is valid, and will not do what was meant."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from bridge.plan.schedule_hazards import schedule_hazards
from tests.support.cli import cli, saved
from tests.support.configs import plan, strip
from tests.support.machines import machine

NOW = datetime(2026, 11, 1, 12, tzinfo=UTC).timestamp()
NIGHT = {"from": "sunset", "until": "sunrise"}
EVENING = {"from": "17:00", "until": "22:00"}


def settings(entries, zone="America/Chicago", latitude=45, longitude=-93):
    schedule = [{"play": f"show{n}"} | entry for n, entry in enumerate(entries, 1)]
    return {
        "timezone": zone,
        "location": {"latitude": latitude, "longitude": longitude},
        "schedule": schedule,
    }


def hazards(*arguments):
    config = plan(**settings(*arguments)).config
    return [str(each) for each in schedule_hazards(config, ZoneInfo(config.timezone), NOW)]


@pytest.mark.parametrize(
    ("zone", "typed", "cause", "meant"),
    [
        ("America/Chicago", (45, 93), "longitude seems to have the wrong sign", (45, -93)),
        ("US/Eastern", (28.5, 81.4), "longitude seems to have the wrong sign", (28.5, -81.4)),
        ("Europe/Dublin", (53.3, 6.3), "longitude seems to have the wrong sign", (53.3, -6.3)),
        ("Etc/GMT+6", (45, 93), "longitude seems to have the wrong sign", (45, -93)),
        ("Australia/Sydney", (33.9, 151.2), "latitude seems to have the wrong sign", (-33.9, 151.2)),
        ("America/Sao_Paulo", (22.9, 43.2), "both seem", (-22.9, -43.2)),
        ("Europe/Berlin", (11.6, 48.1), "swapped", (48.1, 11.6)),
        ("Asia/Calcutta", (72.9, 19.1), "swapped", (19.1, 72.9)),
        ("America/New_York", (-74, 40.7), "swapped", (40.7, -74)),
        ("America/New_York", (74, 40.7), "swapped, and west is minus", (40.7, -74)),
    ],
)
def test_a_mistyped_place_is_told_what_to_write(zone, typed, cause, meant):
    (found,) = hazards([NIGHT], zone, *typed)
    assert cause in found
    assert f"latitude: {meant[0]} and longitude: {meant[1]}," in found
    assert not hazards([NIGHT], zone, *meant)
    assert not hazards([EVENING], zone, *typed)


@pytest.mark.parametrize(
    "place",
    [
        ("Asia/Shanghai", 39.5, 76),  # Kashgar
        ("Europe/Madrid", 39.9, 4.3),  # Menorca, whose mirror image is beside Madrid
        ("Europe/Paris", 48.4, -4.5),  # Brest
        ("Europe/Oslo", 70.4, 31.1),  # Vardo
        ("Asia/Jakarta", 3.9, 108.4),  # Natuna
        ("America/Adak", 52.7, 174.1),  # Shemya
        ("Pacific/Kiritimati", 1.9, -157.4),
        ("UTC", 51.5, -0.1),
    ],
)
def test_the_far_ends_of_a_zone_fit_it(place):
    assert not hazards([NIGHT], *place)


def test_a_container_that_was_left_in_utc():
    assert "6 hours from that clock. Fix: set timezone" in hazards([NIGHT], "UTC")[0]


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([{}, EVENING], "entry 2 ('show2') does not start in the next year: at all of its times entry 1"),
        ([EVENING, EVENING | {"play": "show1"}], "entry 2 ('show1') does not start"),
        ([{"until": "20:00"}, {"from": "20:00"}, EVENING], "entry 1 ('show1') or entry 2 ('show2') shows"),
        ([{"days": "weekends"}, {"days": "weekdays"}, EVENING], "entry 1 ('show1') or entry 2"),
        ([{"from": "22:00", "until": "06:00"}, {"from": "01:00", "until": "02:00"}], "earlier one wins"),
        (
            [{"from": "sunset", "until": "16:00", "dates": "Dec"}],
            "over before it begins (on 1 Dec, from 16:3",
        ),
        ([{"from": "02:00", "until": "02:30", "dates": "Mar 14"}], "from 03:00 until 03:00"),
        ([{"days": "sat", "dates": "Dec 25"}], "(sat) and its dates (25 Dec) do not meet until 25 Dec 2027"),
        ([EVENING, {}], None),
        ([{"until": "20:00"}, {"from": "20:01"}, EVENING], None),
        ([{"dates": "Jan 1..Dec 30"}, EVENING], None),
        ([{"from": "sunset", "until": "17:00"}], None),
        ([{"dates": "Feb 29"}], None),
    ],
)
def test_an_entry_that_never_starts(entries, cause):
    found = hazards(entries)
    assert [cause in each for each in found] == ([True] if cause else []), found


def test_check_notes_it_and_doctor_calls_it_a_problem(tmp_path):
    entry = {"from": "sunset", "until": "22:00", "dates": "1-12..6-1"}
    config = saved(tmp_path, strip(output={"driver": "spi"}), **settings([entry], longitude=93))
    checked = cli("check", config)
    assert checked.exit_code == 0
    assert "note: the location (45, 93)" in checked.stdout
    assert "12 Jan to 1 Jun" in checked.stdout
    as_json = json.loads(cli("check", config, "--json").stdout)
    assert as_json["schedule"]["dates"] == ["12 Jan to 1 Jun"]
    assert "wrong sign" in as_json["notes"][0]
    examined = cli("doctor", config, "--root", machine(tmp_path, 5))
    assert examined.exit_code == 1
    assert "problem: the location (45, 93)" in examined.stdout
