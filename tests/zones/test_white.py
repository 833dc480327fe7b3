"""White by its temperature. The RGB values are from Planck's law, the CIE 1931 observer and sRGB."""

import numpy as np
import pytest

from bridge.config.looks import KeptLook
from tests.support.configs import strip
from tests.support.rig import Rig

LINEAR = {
    2000: (65, 2),
    2700: (106, 25),
    3000: (122, 39),
    4000: (167, 96),
    5000: (202, 160),
    6500: (240, 253),
}


def light(chip, look, **settings):
    rig = Rig(
        strip("a", 1, chip, color_order="RGBWC"[: 3 + ("RGBW" in chip) + 2 * (chip == "WS2805")], **settings)
    )
    rig.show.set_looks({"a": KeptLook(**look)}, rig.now)
    rig.wait(0.1)
    return list(rig.wire())


@pytest.mark.parametrize("gamma", [1, 2.2])
@pytest.mark.parametrize("kelvin", LINEAR)
def test_rgb_gives_the_light_of_a_black_body_whatever_the_gamma(kelvin, gamma):
    assert light("WS2811", {"kelvin": kelvin}, gamma=gamma) == pytest.approx([255, *LINEAR[kelvin]], abs=1.5)


@pytest.mark.parametrize("settings", [{}, {"input": "RGB"}, {"input": "RGB", "white": "add"}], ids=str)
@pytest.mark.parametrize("kelvin", [2700, 4000, 6500])
def test_rgbw_uses_its_white_led_and_the_sum_has_the_colour(kelvin, settings):
    *rgb, white = light("SK6812-RGBW", {"kelvin": kelvin}, white_kelvin=3000, **settings)
    total = np.array(rgb) + white / 255 * np.array([255, *LINEAR[3000]])
    assert total / total[0] * 255 == pytest.approx([255, *LINEAR[kelvin]], abs=3)
    assert min(rgb) == 0 and white > 200


def test_at_the_white_leds_own_temperature_it_is_alone():
    assert light("SK6812-RGBW", {"kelvin": 4000, "level": 0.2}) == [0, 0, 0, 51]


@pytest.mark.parametrize(("kelvin", "warm", "cool"), [(2700, 255, 0), (3815, 128, 127), (6500, 0, 255)])
def test_five_channels_mix_their_two_whites(kelvin, warm, cool):
    """3815 K is halfway between the two in mireds."""
    assert light("WS2805", {"kelvin": kelvin}) == pytest.approx([0, 0, 0, warm, cool], abs=1)


def test_a_colours_white_lights_the_white_led_though_the_console_sends_none():
    assert light("SK6812-RGBW", {"color": "#100000ff"}, input="RGB") == [16, 0, 0, 255]


def test_a_new_colour_ends_a_kelvin_and_names_work():
    warm = KeptLook(kelvin=2700, background=" Orange")
    assert (KeptLook(level=0.5).over(warm).kelvin, KeptLook(color="RED").over(warm).kelvin) == (2700, None)
    assert warm.background == "#ff8000"
