"""Every sender's habits, over a network that loses, reorders, doubles, stalls and bunches.

docs/protocols.md lists what gives no sign at all. Those cases are left out here, and only those.
"""

from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.senders import HABITS
from tests.support.weather import Night, Weather, bar, moving, twinkle

FRAMES = 200
SIZES = [(1,), (2,), (4,), (7,), (13,), (2, 2), (1, 2, 4), (4, 4, 3)]
ROUND_SIZES = [(3,), (5,), (12,), (15,), (4, 4, 4), (2,) * 8]  # on which DDP's numbers come round at once
seeds, rates = st.integers(0, 10**6), st.sampled_from([20, 40, 60])
losses = st.sampled_from([0.01, 0.02, 0.05])
weathers = st.builds(
    Weather,
    loss=st.just(0) | losses,
    reordering=st.sampled_from([0, 0.01, 0.03]),
    doubling=st.sampled_from([0, 0.01, 0.03]),
    stalls=st.sampled_from([0, 0.002, 0.01]),
)


def has_short_rounds(habit):
    return habit.protocol == "ddp" and habit.number(0, 0, 0) != habit.number(0, 0, 1)


@pytest.mark.parametrize("sender", HABITS)
@settings(max_examples=25, phases=[Phase.generate])
@given(data=st.data(), weather=weathers, seed=seeds, fps=rates)
def test_nothing_is_torn_and_nothing_goes_back(sender, data, weather, seed, fps):
    habit, sizes = HABITS[sender], SIZES + ROUND_SIZES
    if not habit.numbered:  # a late packet looks new, and a stall with a loss looks like neither
        weather = Weather(weather.loss) if seed % 2 else Weather(stalls=weather.stalls)
    elif has_short_rounds(habit) and (weather.reordering or weather.doubling):
        sizes, weather = (
            [each for each in SIZES if sum(each) % 4],
            replace(weather, late_s=(0.0005, 0.005, 0.03)),
        )
    sizes = data.draw(st.sampled_from(sizes))
    night = Night(sender, sizes, moving(sum(sizes), FRAMES), weather, seed, fps)
    for name in night.strips():
        assert night.torn(name) == []
        assert night.steps_back(name) == []
        assert max(night.shown(name)[-1]) > FRAMES - 10


@pytest.mark.parametrize("sender", HABITS)
@settings(max_examples=8)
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
@settings(max_examples=4)
@given(sizes=st.sampled_from([(7,), (13,), (4, 4, 3)]), weather=weathers, seed=seeds)
def test_the_count_holds_in_any_weather(sender, sizes, weather, seed):
    night = Night(sender, sizes, moving(sum(sizes), 400), weather, seed)
    assert night.counted_lost() == pytest.approx(len(night.lost), rel=0.2, abs=1 if weather.loss else 0)


@pytest.mark.parametrize("looks", [bar, twinkle])
@pytest.mark.parametrize("sender", [name for name, habit in HABITS.items() if habit.repeat_s])
@settings(max_examples=4)
@given(sizes=st.sampled_from([(4,), (7,), (1, 2, 4)]), weather=weathers, seed=seeds)
def test_a_sender_of_changes_never_goes_back_and_its_loss_is_counted(sender, looks, sizes, weather, seed):
    if has_short_rounds(HABITS[sender]):  # with few packets a frame, any lateness is a round
        weather = replace(weather, reordering=0, doubling=0)
    night = Night(sender, sizes, looks(sum(sizes), 600), weather, seed)
    assert not any(map(night.steps_back, night.strips()))
    if sender != "FPP Art-Net":
        assert night.counted_lost() == pytest.approx(len(night.lost), rel=0.2, abs=3 if weather.loss else 0)
