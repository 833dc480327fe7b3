"""Every sender's habits, over a network that loses, reorders, doubles, stalls and bunches.

docs/protocols.md lists what gives no sign at all. Those cases are left out here, and only those.
"""

import random
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.senders import HABITS
from tests.support.weather import Night, Weather, bar, moving, twinkle

FRAMES = 200
SIZES = [(1,), (2,), (4,), (7,), (13,), (2, 2), (1, 2, 4), (4, 4, 3)]
ROUND_SIZES = [(3,), (5,), (12,), (15,), (4, 4, 4), (2,) * 8]  # on which DDP's numbers come round at once
RATES, LOSSES, SHARES, STALLS = [20, 40, 60], [0.01, 0.02, 0.05], [0, 0.01, 0.03], [0, 0.002, 0.01]
seeds, rates, losses = st.integers(0, 10**6), st.sampled_from(RATES), st.sampled_from(LOSSES)
weathers = st.builds(
    Weather,
    loss=st.just(0) | losses,
    reordering=st.sampled_from(SHARES),
    doubling=st.sampled_from(SHARES),
    stalls=st.sampled_from(STALLS),
)


def has_short_rounds(habit):
    return habit.protocol == "ddp" and habit.number(0, 0, 0) != habit.number(0, 0, 1)


def nights(sender):
    """Yield fifteen simulated shows by this sender, each with its own network faults, rig and frame rate."""
    habit, chance = HABITS[sender], random.Random(sender)
    for seed in range(15):
        weather = Weather(*map(chance.choice, ([0, 0, 0, *LOSSES], SHARES, SHARES, STALLS)))
        if not habit.numbered:  # a late packet looks new, and a stall with a loss looks like neither
            weather = Weather(weather.loss) if seed % 2 else Weather(stalls=weather.stalls)
        elif (
            habit.protocol == "ddp"
        ):  # a late packet may have the number that is due. The referee scores that
            weather = replace(weather, reordering=0, doubling=0)
        sizes = chance.choice(SIZES + ROUND_SIZES)
        yield Night(sender, sizes, moving(sum(sizes), FRAMES), weather, seed, chance.choice(RATES))


@pytest.mark.parametrize("sender", HABITS)
def test_under_one_frame_in_a_thousand_is_torn_or_goes_back(sender):
    shown = wrong = 0
    for night in nights(sender):
        for name in night.strips():
            shown += len(night.shown(name))
            wrong += len({*night.torn(name), *(look for _, look in night.steps_back(name))})
            assert max(night.shown(name)[-1]) > FRAMES - 10
    assert wrong < shown / 1000


@pytest.mark.parametrize("sender", HABITS)
@settings(max_examples=8, phases=[Phase.generate])
@given(sizes=st.sampled_from(SIZES + ROUND_SIZES), loss=losses, seed=seeds, fps=rates)
def test_under_loss_alone_whole_frames_are_shown_and_the_loss_is_counted(sender, sizes, loss, seed, fps):
    night = Night(sender, sizes, moving(sum(sizes), 500), Weather(loss), seed, fps)
    for name in night.strips():
        whole = set(night.whole(name))
        assert len(whole & set(night.shown(name))) >= 0.97 * len(whole)
    truth = len(night.lost) if HABITS[sender].numbered else 0
    assert night.counted_lost() == pytest.approx(
        truth, rel=0.2, abs=1
    )  # the very first or last gives no sign


@pytest.mark.parametrize("sender", [name for name, habit in HABITS.items() if habit.numbered])
@settings(max_examples=4, phases=[Phase.generate])
@given(sizes=st.sampled_from([(7,), (13,), (4, 4, 3)]), weather=weathers, seed=seeds)
def test_the_count_holds_in_any_weather(sender, sizes, weather, seed):
    night = Night(sender, sizes, moving(sum(sizes), 400), weather, seed)
    assert night.counted_lost() == pytest.approx(len(night.lost), rel=0.2, abs=1 if weather.loss else 0)


@pytest.mark.parametrize("looks", [bar, twinkle])
@pytest.mark.parametrize("sender", [name for name, habit in HABITS.items() if habit.repeat_s])
@settings(max_examples=4, phases=[Phase.generate])
@given(sizes=st.sampled_from([(4,), (7,), (1, 2, 4)]), weather=weathers, seed=seeds)
def test_a_sender_of_changes_never_goes_back_and_its_loss_is_counted(sender, looks, sizes, weather, seed):
    if has_short_rounds(HABITS[sender]):  # with few packets a frame, any lateness is a round
        weather = replace(weather, reordering=0, doubling=0)
    night = Night(sender, sizes, looks(sum(sizes), 600), weather, seed)
    assert not any(map(night.steps_back, night.strips()))
    if sender != "FPP Art-Net":
        assert night.counted_lost() == pytest.approx(len(night.lost), rel=0.2, abs=3 if weather.loss else 0)
