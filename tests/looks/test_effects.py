"""What each effect must look like, worked out on paper from its description."""

from typing import get_args

import numpy as np
import pytest

from bridge.config.look_names import EffectName
from bridge.pixels import effects
from bridge.pixels.effects import EFFECTS, Picture, palette
from tests.support.configs import strip
from tests.support.rig import Rig

LINE = Picture(24)
TRAVELLING = {"gradient": 46, "chase": 12, "comet": 24, "wipe": 48, "wave": 30}  # pixels in a turn


def shades(effect, size, turns, picture):
    return effects.shades(effect, size, np.array([turns], float), picture)[0]


@pytest.mark.parametrize("effect", EFFECTS)
def test_looks_that_are_drawn_together_get_what_each_would_alone(effect):
    turns = np.array([0, 0.37, -5.2, 1234.5])
    together = effects.shades(effect, 0, turns, Picture(9, 4))
    assert together.tolist() == [shades(effect, 0, each, Picture(9, 4)).tolist() for each in turns]


def line(effect, turns, size=0):
    return shades(effect, size, turns, LINE).tolist()


def test_a_look_can_name_each():
    assert get_args(EffectName) == tuple(EFFECTS)


def test_status_lists_them_and_says_which_ignore_the_colours():
    def ignores_them(name):
        return np.array_equal(palette(name, b"\xff" * 4, bytes(4)), palette(name, bytes(4), b"\xff" * 4))

    listed = [{"name": name, "has_own_colors": ignores_them(name)} for name in EFFECTS]
    assert Rig(strip("a", 1)).status()["effects"] == listed


def test_where_each_starts():
    assert line("solid", 0.3) == [255] * 24
    assert line("gradient", 0) == pytest.approx(np.linspace(255, 0, 24), abs=1)
    assert line("chase", 0) == ([255] * 4 + [0] * 8) * 2
    assert (line("wipe", 0), line("wipe", 0.25), line("wipe", 0.5)) == (
        [0] * 24,
        [255] * 12 + [0] * 12,
        [255] * 24,
    )
    assert [line("wave", 0)[n] for n in (0, 15)] == [255, 0]
    comet = line("comet", 0.5)
    assert comet[12] == 255 and comet[:13] == sorted(comet[:13]) and not any(comet[13:])


@pytest.mark.parametrize(("effect", "length"), TRAVELLING.items())
def test_it_travels_away_from_the_first_pixel_without_a_jump(effect, length):
    assert line(effect, 0.2 + 1 / length)[1:] == pytest.approx(line(effect, 0.2)[:-1], abs=1)
    steps = np.array([line(effect, n / length / 10) for n in range(10 * length + 1)])
    assert np.abs(np.diff(steps, axis=0)).max() <= 27  # a tenth of a pixel is a tenth of the way


def test_the_rainbow_goes_round_the_hues():
    colours = palette("rainbow", bytes(4), bytes(4))[shades("rainbow", 0, 0, Picture(6))][:, :3]
    assert np.round(colours).tolist() == [[1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1], [1, 0, 1]]


def test_size_is_the_share_of_sparkles_and_each_pixel_has_its_turn():
    lit = np.array([shades("sparkle", 0.25, n / 4, Picture(500)) > 0 for n in range(200)])
    assert 0.2 < lit.mean() < 0.27 and lit.any(axis=0).mean() > 0.9 and not lit.all(axis=0).any()


def test_on_a_matrix_it_runs_across_and_the_fire_rises():
    assert shades("chase", 0, 0, Picture(12, 3)).reshape(3, 12).tolist() == [[255] * 4 + [0] * 8] * 3
    heat = np.mean(
        [shades("fire", 0, n / 7, Picture(16, 16)).reshape(16, 16) for n in range(50)], axis=(0, 2)
    )
    assert heat[0] < 20 < 150 < heat[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("effect", EFFECTS)
def test_any_picture_size_and_time_gives_a_shade_for_each_pixel(effect):
    for picture in (Picture(1), Picture(2), Picture(1, 5), Picture(7, 2), Picture(3000)):
        for size in (0, 0.004, 1):
            for turns in (0, -0.3, 1e8 + 0.1, -1e8):
                first, again = (shades(effect, size, turns, picture) for _ in range(2))
                assert len(first) == picture.width * picture.height and (first == again).all()
                assert 0 <= first.min() <= first.max() <= 255
