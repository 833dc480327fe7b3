"""Zones as lines and pictures, on the made-up clock. Expected pictures are worked out on paper."""

import pytest

from bridge.config.errors import ConfigError
from bridge.config.looks import KeptLook
from bridge.config.patterns import PatternRequest
from bridge.frames.layers.overlays import pattern_for
from tests.support import packets as p
from tests.support.configs import plan, strip
from tests.support.rig import Rig

RED, BLUE, DARK = (255, 0, 0), (0, 0, 255), (0, 0, 0)
# A still gradient goes from its colour to its background across the picture, so it tells each pixel's column.
COLUMNS = {"effect": "gradient", "color": "#000000", "background": "#ff0000", "speed": 0}


def rgb(name="a", pixels=4, **more):
    return strip(name, pixels, "WS2811", color_order="RGB", **more)


def panel(name, width=2, height=2, **wiring):
    return rgb(name, width * height, layout={"matrix": {"width": width, "height": height, **wiring}})


def part(name, first, last):
    return {"strip": name, "from": first, "to": last}


def pixels(rig, name="a"):
    wire = rig.wire(name)
    return [tuple(wire[at : at + 3]) for at in range(0, len(wire), 3)]


def show(rig, name, **look):
    rig.show.set_looks({name: KeptLook(**look) if look else None}, rig.now)
    rig.wait(0.1)


def columns(rig, width, *names):
    return [[round(red / 255 * (width - 1)) for red, _, _ in pixels(rig, name)] for name in names]


def test_a_shelf_is_half_blue_and_the_look_set_last_is_on_top():
    zones = [{"name": "left", "parts": [part("a", 1, 2)]}, {"name": "middle", "parts": [part("a", 3, 2)]}]
    rig = Rig(rgb(), zones=zones)
    show(rig, "left", color="blue")
    assert pixels(rig) == [BLUE, BLUE, DARK, DARK]
    show(rig, "middle", color="red")
    assert pixels(rig) == [BLUE, RED, RED, DARK]
    show(rig, "a", color="#010101")
    assert pixels(rig) == [(1, 1, 1)] * 4
    show(rig, "left", color="blue")
    show(rig, "a")
    assert pixels(rig) == [BLUE, BLUE, RED, DARK]


def test_pixels_with_no_look_show_the_next_layer_and_a_console_takes_them_all():
    rig = Rig(rgb(), zones=[{"name": "z", "parts": [part("a", 2, 3)]}])
    rig.schedule(None, KeptLook(color="red"))
    show(rig, "z", color="blue")
    status = rig.status()
    assert pixels(rig) == [RED, BLUE, BLUE, RED]
    assert (status["strips"][0]["showing"], status["zones"][0]["showing"]) == ("look", "look")
    rig.send(p.sacn(1, [9] * 12), then=0.1)
    assert (pixels(rig), rig.status()["zones"][0]["showing"]) == ([(9, 9, 9)] * 4, "console")


@pytest.mark.parametrize(
    ("zone", "width", "wanted"),
    [
        ({"parts": ["a", "b"]}, 8, [[0, 1, 2, 3], [4, 5, 6, 7]]),
        ({"parts": ["b", part("a", 4, 1)]}, 8, [[7, 6, 5, 4], [0, 1, 2, 3]]),
        ({"parts": ["a", "b"], "across": 1}, 4, [[0, 1, 2, 3], [0, 1, 2, 3]]),
        (
            {"parts": [{"strip": "a", "from": 3}, {"strip": "b", "to": 2}, part("a", 2, 1)]},
            6,
            [[5, 4, 0, 1], [2, 3, 0, 0]],
        ),
    ],
    ids=["in a line", "one reversed", "as rows", "open ends"],
)
def test_an_effect_runs_across_a_zone_as_one(zone, width, wanted):
    rig = Rig(rgb("a"), rgb("b"), zones=[{"name": "z", **zone}])
    show(rig, "z", **COLUMNS)
    assert columns(rig, width, "a", "b") == wanted


def test_two_panels_are_one_picture_however_each_is_wired():
    strips = panel("a"), panel("b", serpentine=True, start="bottom_right")
    rig = Rig(
        *strips,
        zones=[{"name": "wide", "parts": ["a", "b"]}, {"name": "tall", "parts": ["a", "b"], "across": 1}],
    )
    show(rig, "wide", **COLUMNS)
    assert columns(rig, 4, "a", "b") == [[0, 1, 0, 1], [3, 2, 2, 3]]
    assert [(each["width"], each["height"]) for each in rig.status()["zones"]] == [(4, 2), (2, 4)]


def test_a_zones_pixels_are_the_consoles_so_layout_and_null_pixels_apply():
    layout = {"reverse": True, "group": 2, "null_start": 1}
    rig = Rig(rgb(layout=layout), zones=[{"name": "z", "parts": [part("a", 1, 1)]}])
    show(rig, "z", color="red")
    assert pixels(rig) == [DARK, DARK, DARK, RED, RED]


@pytest.mark.parametrize(
    "settings",
    [
        {"gamma": 2.2, "brightness": 0.7, "white_balance": [1, 0.8, 0.6]},
        {"chip": "SK6812-RGBW"},
        {"chip": "SK6812-RGBW", "input": "RGB", "white": "extract", "gamma": 2},
        {"input": "RGBW", "white_kelvin": 3000},
        {"chip": "WS2805"},
        {"chip": "UCS8903", "input_bits": 16, "dimmer": {"channel": 500}},
    ],
    ids=str,
)
def test_a_zone_of_a_whole_strip_shows_what_the_strip_would(settings):
    """The strip's own look goes as a console's channels, through the renderer that has its own reference."""
    rig = Rig(strip("a", 30) | settings, zones=[{"name": "z", "parts": ["a"]}])
    look = {"effect": "wave", "color": "#f08040", "background": "#204060", "speed": 0, "level": 0.9}
    show(rig, "a", **look)
    own = rig.wire()
    show(rig, "a")
    show(rig, "z", **look)
    assert rig.wire() == own and any(own)


def test_a_zones_test_pattern_leaves_the_rest_to_the_console():
    rig = Rig(rgb(), rgb("b"), zones=[{"name": "z", "parts": [part("a", 4, 3), part("b", 1, 1)]}])
    request = PatternRequest(pattern="pixel", pixel=2, color="red", seconds=1)
    rig.show.patterns.show({"z": pattern_for(request, rig.plan.zoning.areas["z"], rig.now)})
    rig.stream(0.2, lambda n: p.sacn(1, [n] * 12, n))
    assert pixels(rig) == [(8, 8, 8), (8, 8, 8), RED, DARK]
    assert (rig.counts().output, rig.status()["strips"][0]["showing"]) == (8, "test_pattern")
    rig.stream(1, lambda n: p.sacn(1, [9] * 12, n))
    assert pixels(rig) == [(9, 9, 9)] * 4


def test_a_zone_that_is_edited_or_renamed_keeps_its_look():
    rig = Rig(rgb(), zones=[{"name": "z", "parts": [part("a", 1, 1)]}], real_outputs=True)
    show(rig, "z", color="red")
    rig.reload(rgb(), zones=[{"name": "y", "parts": [part("a", 2, 3)]}])
    rig.wait(0.1)
    assert pixels(rig) == [DARK, RED, RED, DARK]
    rig.reload(rgb())
    rig.wait(0.1)
    assert pixels(rig) == [DARK] * 4


def test_a_still_scene_is_not_drawn_again_though_it_covers_a_moving_look():
    rig = Rig(rgb(clock={"refresh_s": 0}), zones=[{"name": "z", "parts": ["a"]}])
    show(rig, "a", effect="fire")
    show(rig, "z", kelvin=2700)
    writes = len(rig.output().writes)
    rig.wait(5)
    assert len(rig.output().writes) == writes and rig.show.compositor.deadline == float("inf")


@pytest.mark.parametrize(
    ("top", "message"),
    [
        (
            {"zones": [{"name": "z", "parts": ["a", part("a", 2, 9)]}]},
            r"zones\[0\].parts\[1\].to: is 9, but 'a' has only 4",
        ),
        (
            {"zones": [{"name": "z", "parts": ["aa"]}]},
            r"parts\[0\]: there is no strip called 'aa'. Did you mean 'a'",
        ),
        ({"zones": [{"name": "z", "parts": ["a", part("a", 2, 2)]}]}, "pixel 2 of 'a', as an earlier part"),
        ({"zones": [{"name": "a", "parts": ["a"]}]}, "one of the strips is already called 'a'"),
        ({"zones": [{"name": f"{n}", "parts": ["a"]} for n in range(513)]}, "the limit is 512"),
        (
            {"zones": [{"name": f"{n}", "parts": ["a"]} for n in range(257)]},
            "limit of 256 parts on one strip",
        ),
        ({"zones": [{"name": f"{n}", "parts": ["a"] * 9} for n in range(500)]}, "limit of 4096 parts"),
        ({"scenes": [{"name": f"{n}", "looks": {"a": {}}} for n in range(257)]}, "the limit is 256"),
        (
            {"scenes": [{"name": "s", "looks": {"A": {}}}]},
            r"scenes\[0\].looks.A: there is no strip or zone called 'A'",
        ),
        ({"schedule": [{"scene": "s"}]}, r"schedule\[0\].scene: there is no scene called 's'"),
    ],
    ids=range(10),
)
def test_what_cannot_be_is_named(top, message):
    with pytest.raises(ConfigError, match=message):
        plan(rgb(), **top)
