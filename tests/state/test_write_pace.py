"""When the master and the looks are stored, on a made-up clock."""

import math

import pytest

from bridge.control.actions.storage import WritePace


def writes(changes):
    """Return the times of the writes. Each change is (time, what, is a step, is by a person)."""
    pace, times, now = WritePace(), [], 0.0
    for at, *change in [*sorted(changes), (math.inf,)]:
        while pace.due_at < at:
            now = max(now, pace.due_at)
            pace.note_written(now)
            times.append(now)
        if change:
            now = at
            pace.note(change[0], at, *change[1:])
    return times


def automation(every_s, strips=1, is_a_step=False):
    return [(n * every_s, f"strip {n % strips}", is_a_step, False) for n in range(int(3600 / every_s))]


def longest_wait(changes, times):
    later = iter(times)
    written, longest = -math.inf, 0
    for at, *_ in sorted(changes):
        while written < at:
            written = next(later)
        longest = max(longest, written - at)
    return longest


def test_a_dragged_slider_is_written_as_it_starts_and_once_it_rests():
    assert writes([(n / 10, "master", False, False) for n in range(51)]) == [0, 6.5]


def test_a_few_blackouts_in_a_row_are_each_written_at_once():
    assert writes([(n / 4, "blackout", True, False) for n in range(6)]) == [n / 4 for n in range(6)]


def test_whatever_a_person_does_on_the_page_is_written_within_two_seconds():
    taps = [(n * 1.7, "porch", False, True) for n in range(100)]
    assert longest_wait(taps, writes(taps + automation(0.25, strips=24))) < 2


@pytest.mark.parametrize("is_a_step", [False, True])
@pytest.mark.parametrize("strips", [1, 24])
@pytest.mark.parametrize("every_s", [0.25, 1, 2, 5])
def test_an_automation_that_never_rests_is_written_about_once_in_ten_seconds(every_s, strips, is_a_step):
    changes = automation(every_s, strips, is_a_step)
    times = writes(changes)
    assert 350 <= len(times) <= 480 and longest_wait(changes, times) <= 10


def test_another_strip_that_is_switched_off_meanwhile_does_not_wait():
    assert 603.1 in writes([*automation(0.25), (603.1, "porch", False, False)])
