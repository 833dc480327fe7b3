"""The schedule as a function of the wall clock. Sun times are PyEphem's, which shares nothing with astral."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import ephem
import pytest

from bridge.config.errors import ConfigError
from bridge.control.integrations.schedule.outlook import Outlook
from bridge.plan.timetable import Timetable
from tests.support.configs import plan, plan_text, strip

PLACES = {
    "Europe/London": (51.51, -0.13),
    "America/Chicago": (41.88, -87.63),
    "Australia/Sydney": (-33.87, 151.21),
    "Pacific/Kiritimati": (1.87, -157.43),  # a day ahead of its longitude
    "Atlantic/Reykjavik": (64.15, -21.94),  # in June the sun sets after midnight
    "Europe/Oslo": (69.65, 18.96),  # Tromso
}


def config(zone, *entries):
    location = dict(zip(("latitude", "longitude"), PLACES[zone], strict=True))
    schedule = [{"play": "show"} | entry for entry in entries]
    return plan(strip(), timezone=zone, location=location, schedule=schedule).config


def table(zone, *entries):
    return Timetable(config(zone, *entries), ZoneInfo(zone))


def at(zone, text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp()


def changes(zone, start, days, *entries):
    found = table(zone, *entries).changes(at(zone, start), days)
    return [
        (f"{datetime.fromtimestamp(each.at, ZoneInfo(zone)):%m-%d %H:%M%z}", each.entry and each.entry.play)
        for each in found
    ]


def by_ephem(zone, event, after):
    """As the US Naval Observatory reckons: the upper limb, 34 minutes of arc under the horizon."""
    observer = ephem.Observer()
    observer.lat, observer.lon = map(str, PLACES[zone])
    observer.pressure, observer.horizon = 0, "-0:34"
    observer.date = datetime.fromtimestamp(after, UTC).replace(tzinfo=None)
    return getattr(observer, event)(ephem.Sun()).datetime().replace(tzinfo=UTC).timestamp()


@pytest.mark.parametrize("zone", list(PLACES)[:5])
def test_a_year_of_nights_agrees_with_pyephem(zone):
    nights = table(zone, {"from": "sunset-0:30", "until": "sunrise+0:15"})
    found = list(nights.changes(at(zone, "2027-01-01 13:00"), 365))
    wanted = []
    for day in (date(2027, 1, 1) + timedelta(n) for n in range(365)):
        sunset = by_ephem(zone, "next_setting", datetime.combine(day, time(13), ZoneInfo(zone)).timestamp())
        wanted += [sunset - 1800, by_ephem(zone, "next_rising", sunset) + 900]
    assert [bool(each.entry) for each in found] == [True, False] * 365
    assert max(abs(each.at - then) for each, then in zip(found, wanted, strict=True)) < 20
    for each in found[::7]:
        assert (nights.showing(each.at), bool(nights.showing(each.at - 1))) == (each.entry, not each.entry)


def test_the_polar_night_is_one_night_and_the_midnight_sun_has_none():
    zone, night = "Europe/Oslo", {"from": "sunset", "until": "sunrise"}
    with pytest.raises(ephem.NeverUpError):
        by_ephem(zone, "next_rising", at(zone, "2026-12-21 00:00"))
    with pytest.raises(ephem.AlwaysUpError):
        by_ephem(zone, "next_setting", at(zone, "2027-06-21 12:00"))
    assert table(zone, night).showing(at(zone, "2026-12-21 12:00"))
    for start, event in (("2026-12-01", "next_rising"), ("2027-05-25", "next_setting")):
        first = next(table(zone, night).changes(at(zone, start), 90))
        assert bool(first.entry) == (event == "next_setting")
        assert first.at == pytest.approx(by_ephem(zone, event, first.at - 3600), abs=120)
        with pytest.raises(ephem.CircumpolarError):
            by_ephem(zone, event, first.at - 3600 - 2 * 86400)
    evenings = changes(zone, "2026-12-21", 1, {"from": "sunset", "until": "22:00"})
    assert [when[6:9] for when, _ in evenings] == ["11:", "22:"]


@pytest.mark.parametrize(
    ("start", "until", "day", "hours"),
    [
        ("sunset", "21:00", "06-21", None),  # the sun sets at 21:21
        ("06:00", "sunrise", "06-21", None),
        ("sunrise", "07:30", "12-21", None),
        ("sunset", "17:00", "12-21", 1.1),
        ("sunset", "01:00", "12-21", 9.1),
        ("sunrise", "02:00", "12-21", 17.9),
        ("22:00", "sunrise", "12-21", 10.1),
        ("22:00", "06:00", "12-21", 8),
        ("sunset", "24:00", "12-21", 8.1),
    ],
)
def test_whether_a_window_runs_over_midnight_does_not_depend_on_the_season(start, until, day, hours):
    entry = {"from": start, "until": until, "dates": day}
    found = list(table("Europe/London", entry).changes(at("Europe/London", "2027-01-01"), 365))
    assert (round((found[1].at - found[0].at) / 3600, 1) if found else None) == hours


def test_both_changes_of_summer_time():
    entry = {"from": "01:30", "until": "02:15"}
    assert changes("Europe/London", "2027-03-28", 1, entry) == [
        ("03-28 02:00+0100", "show"),
        ("03-28 02:15+0100", None),
    ]
    assert changes("Europe/London", "2027-10-31", 1, entry) == [
        ("10-31 01:30+0100", "show"),
        ("10-31 02:15+0000", None),
    ]
    assert changes("Europe/London", "2027-10-30 12:00", 1, {"from": "22:00", "until": "01:30"}) == [
        *(("10-30 22:00+0100", "show"), ("10-31 01:30+0100", None))
    ]


def test_days_and_dates_are_those_on_which_a_window_starts():
    entry = {"from": "22:00", "until": "02:00", "days": ["fri", "sat"], "dates": "12-26..01-01"}
    assert [when[:11] for when, _ in changes("Europe/London", "2026-12-01", 60, entry)] == [
        *("12-26 22:00", "12-27 02:00", "01-01 22:00", "01-02 02:00")
    ]


def test_the_first_entry_that_fits_wins():
    special, usual = (
        {"play": "finale", "from": "20:00", "until": "20:30"},
        {"from": "17:00", "until": "22:00"},
    )
    shown = [what for _, what in changes("Europe/London", "2026-12-24", 1, special, usual)]
    assert shown == ["show", "finale", "show", None]
    assert [what for _, what in changes("Europe/London", "2026-12-24", 1, usual, special)] == ["show", None]


@pytest.mark.parametrize(
    ("entry", "text"),
    [
        ({"from": "17:42"}, "It is scheduled from 17:42."),
        ({"from": "07:00", "until": "08:00"}, "It is scheduled from 07:00 on Tue 2 Feb."),
        ({"from": "17:00", "dates": "12-01..01-06"}, "It is scheduled from 17:00 on Wed 1 Dec."),
        ({"from": "sunset", "until": "15:00"}, "The schedule has nothing in the next year."),
    ],
)
def test_what_a_dark_strip_is_told(entry, text):
    assert Outlook.of(config("Europe/London", entry), at("Europe/London", "2027-02-01 12:00")).awaited == text


def entry_of(text):
    head = "strips: []\nlocation: {latitude: 51, longitude: 0}\n"
    return plan_text(f"{head}schedule:\n  - {{play: show, {text}}}").config.schedule[0]


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("until: 22:00", "until", "22:00"),
        ("until: 7:05", "until", "07:05"),
        ("until: 22.30", "until", "22:30"),
        ("until: 10:30 PM", "until", "22:30"),
        ("until: 12am", "until", "00:00"),
        ("until: 22:00:00", "until", "22:00"),
        ("From: Sunset \u2013 0:30", "from_", "sunset-0:30"),
        ("from: sunrise+90min", "from_", "sunrise+1:30"),
        ("days: [Saturday, FRI]", "days", ("fri", "sat")),
        ("days: fri-mon", "days", ("mon", "fri", "sat", "sun")),
        ("dates: 12-1 .. 1-6", "dates", "12-01..01-06"),
        ("dates: 02-29", "dates", "02-29"),
        *((f"until: {text}", "until", "17:30") for text in ("5:30 p.m.", "5.30P", "17h30", "17.30 Uhr")),
        ("until: 22h", "until", "22:00"),
        ("until: Noon", "until", "12:00"),
        ("until: midnight", "until", "00:00"),
        *(
            (f"from: {text}", "from_", "sunset-0:30")
            for text in ("sunset-00:30", "sunset - 30 minutes", "30 min before Sunset", "sundown-0.5h")
        ),
        *(
            (f"from: {text}", "from_", "sunrise+1:30")
            for text in ("sunrise+1h30", "sunrise + 1 hr 30 mins", "1.5 hours after sunrise")
        ),
        *(
            (f"days: {text}", "days", ("fri", "sat", "sun"))
            for text in (
                *("fri - sun", "Friday to Sunday", "[Friday, to, Sunday]", "Fr-Su", "Fri. thru Sun."),
                *("Fri/Sat/Sun", "fri sat sun", "'Fridays, Saturdays & Sundays'", "fri and weekends"),
            )
        ),
        ("days: Weekdays", "days", ("mon", "tue", "wed", "thu", "fri")),
        ("days: [Tues, Weds, Thurs]", "days", ("tue", "wed", "thu")),
        ("days: every day", "days", ("mon", "tue", "wed", "thu", "fri", "sat", "sun")),
        *(
            (f"dates: {text}", "dates", "12-01..01-06")
            for text in (
                *("Dec 1..Jan 6", "1 Dec to 6 Jan", "December 1st \u2013 January 6th", "Dec. 1-Jan. 6"),
                *("1-Dec..6-Jan", "1st of December until 6th of January", "12-01 - 01-06", "Dec..Jan 6"),
            )
        ),
        *(
            (f"dates: {text}", "dates", "12-01..12-24")
            for text in ("Dec 1-24", "1-24 December", "12/1-12/24", "1/12 to 24/12", "1.12.-24.12.")
        ),
        ("dates: 1-12..6-1", "dates", "01-12..06-01"),
        ("dates: August", "dates", "08-01..08-31"),
        ("dates: Nov-Feb", "dates", "11-01..02-29"),
        ("dates: 31-Oct", "dates", "10-31"),
    ],
)
def test_times_as_people_type_them(text, key, value):
    assert getattr(entry_of(text), key) == value


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("until: 22", "Write it as 22:00"),
        ("until: 24:30", "is not a time"),
        ("until: 13pm", "is not a time"),
        ("from: dusk", "Write sunset+0:30"),
        ("from: sunset-30", "sunset-0:30"),
        ("from: sunset+7h", "more than 6 hours"),
        ("to: 22:00", "Did you mean 'until'"),
        ("days: []", "leave it out"),
        ("days: [fry]", "is not a day"),
        ("dates: 24-12..06-01", "not month-day. If the day is first, write 24 Dec to 6 Jan"),
        ("dates: 12/1..1/6", "ambiguous. Write 1 Dec to 6 Jan, or 12 Jan to 1 Jun"),
        ("dates: Dec 1 2026", "with no year"),
        ("dates: Dec 24-6", "not a range"),
        ("dates: Feb 30", "not a range"),
        ("dates: Ju 1", "not a range"),
        ("dates: 'Dec 24, Dec 31'", "one range"),
        ("days: all but mon", "'but' is not a day"),
        ("from: 1h before sunset+1h", "is not a time"),
        ("dates: 2026-12-01..2027-01-06", "with no year"),
        ("look: {color: ff0000}", "either play"),
    ],
)
def test_a_mistake_is_refused_with_its_mend(text, advice):
    with pytest.raises(ConfigError) as refusal:
        entry_of(text)
    assert advice in str(refusal.value)


def test_the_sun_needs_a_place_and_a_zone_must_exist():
    with pytest.raises(ConfigError, match="location: is needed for sunrise"):
        plan(schedule=[{"play": "show", "from": "sunset"}])
    with pytest.raises(ConfigError, match="Did you mean 'Europe/London'"):
        plan(timezone="Europe/Londn")
    assert plan(timezone="america/new york").config.timezone == "America/New_York"
