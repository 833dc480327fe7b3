import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.config.errors import ConfigError
from bridge.frames.layers.overlays import ActivePattern
from bridge.pixels.patterns import rainbow, solid
from tests.support import chain, spidev
from tests.support import packets as p
from tests.support.cli import cli, saved
from tests.support.configs import plan, strip
from tests.support.process import total
from tests.support.rig import Rig

SHEETS = {"TX1812ZM": ((12, 12, 12), 0.8), "MT-L5050GRBW": ((8, 8, 8, 16.5), 0.29)}  # mA at full, and idle
PSU = {"supplies": [{"name": "psu", "limit_ma": 500}]}


def current_ma(chip, wire):
    channels, idle = SHEETS[chip]
    return sum(level / 255 * channels[n % len(channels)] for n, level in enumerate(wire)) + idle * len(
        wire
    ) / len(channels)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(SHEETS)), st.integers(1, 100), st.integers(90, 2000), st.booleans()),
        min_size=1,
        max_size=4,
    ),
    st.integers(0, 999),
)
def test_no_limit_is_ever_passed(specs, seed):
    chance, on_loss = random.Random(seed), {"action": "color", "color": "#ffffffff", "after_s": 0.2}
    strips = [
        strip(
            str(n),
            pixels,
            chip,
            power={"limit_ma": limit, "supply": "psu"},
            dither=dither,
            gamma=2,
            on_loss=on_loss,
        )
        for n, (chip, pixels, limit, dither) in enumerate(specs)
    ]
    rig = Rig(*strips, **PSU)
    for seq in range(30):
        n = chance.randrange(len(specs))
        if chance.random() < 0.1:
            pattern = ActivePattern(
                "test", chance.choice([solid, rainbow]), b"\xff" * 4, rig.now, rig.now + 0.1
            )
            rig.show.patterns.show({str(n): pattern})
        levels = chance.choice([bytes(512), b"\xff" * 512, chance.randbytes(512)])
        rig.send(p.sacn(n + 1, levels, seq), then=chance.choice([0, 0.001, 0.03]))
    # A frame draws from the start of its write until the next one has latched.
    events = []
    for n, (chip, _, limit, _) in enumerate(specs):
        output = rig.output(str(n))
        latches = [at + output.budget.frame_seconds for at, _ in output.writes[1:]] + [math.inf]
        for (at, wire), until in zip(output.writes, latches, strict=True):
            assert current_ma(chip, wire) <= limit + 1e-6
            events += [(at, 1, n, current_ma(chip, wire)), (until, 0, n, current_ma(chip, wire))]
    drawing = [[] for _ in specs]
    for _, starts, n, ma in sorted(events):
        drawing[n].append(ma) if starts else drawing[n].remove(ma)
        assert sum(max(each, default=0) for each in drawing) <= 500 + 1e-6


def test_scaling_keeps_hue_uses_the_limit_and_shows_in_metrics():
    rig = Rig(strip(pixels=100, power={"limit_ma": 1080}))
    rig.send(p.sacn(1, [240, 120, 60] * 100))
    assert rig.wire() == bytes([60, 121, 30]) * 100  # 1000 mA of the 1976 that were asked for
    text = rig.metrics()
    assert total(text, "current_amperes") == pytest.approx(current_ma("TX1812ZM", rig.wire()) / 1000)
    assert (total(text, "frames_limited_total"), total(text, "current_limit_amperes")) == (1, 1.08)
    assert total(text, "power_scale_ratio") == pytest.approx(0.506, abs=0.001)


def test_a_strobe_does_not_pump_the_steady_pixels_and_the_limit_lets_go_after():
    rig = Rig(strip(pixels=100, power={"limit_ma": 1000}))
    rig.stream(2, lambda seq: p.sacn(1, [200] * 3 + [255 * (seq % 8 < 4)] * 297, seq))
    assert len({wire[0] for _, wire in rig.output().writes[1:]}) == 1
    rig.send(p.sacn(1, [200] * 3 + [0] * 297, 81), then=1.5)
    assert rig.wire()[0] == 200


def test_strips_on_one_supply_dim_alike_and_get_the_current_back():
    rig = Rig(*(strip(name, 20, power={"supply": "psu"}) for name in "ab"), **PSU)
    rig.send(p.sacn(1, [150] * 60), then=0.3)
    assert rig.wire("a")[0] == 150
    rig.send(p.sacn(2, [150] * 60), then=0.3)
    assert rig.wire("a")[0] == rig.wire("b")[0] == 82  # 468 mA of the 847 that were asked for
    rig.send(p.sacn(2, bytes(60), 1), then=1.5)
    assert rig.wire("a")[0] == 150


def test_check_prints_amps_and_watts(tmp_path):
    strips = [strip("a", 100, "MT-L5050GRBW"), strip("b", 100, "TX1818A", brightness=0.2, dither=True)]
    path = saved(tmp_path, *strips)
    first, second = json.loads(cli("check", path, "--json").stdout)["strips"]
    assert (first["max_amperes"], second["max_watts"]) == pytest.approx((4.079, 12 * 0.92))
    assert all(
        words in cli("check", path).stdout for words in ("4.08 A", "20.4 W", "b: dithering may flicker")
    )


def test_check_gives_the_typical_current_and_the_datasheets_most(tmp_path):
    path = saved(tmp_path, strip(pixels=100))  # 12 mA a colour and 0.8 idle; at most 14.4 and 1.0
    (found,) = json.loads(cli("check", path, "--json").stdout)["strips"]
    assert (found["typical_amperes"], found["max_amperes"]) == pytest.approx((3.68, 4.42))
    assert ["a", "3.68", "A", "4.42", "A", "22.1", "W", "none"] in map(
        str.split, cli("check", path).stdout.splitlines()
    )
    assert "gives no maximum" in cli("check", saved(tmp_path, strip(chip="WS2812B"))).stdout


@pytest.mark.parametrize("color", [b"\xff\0\0", b"\0\xff\xff", b"\xff\xff\xff"])
def test_leds_in_series_draw_the_same_in_any_full_colour(color):
    power = plan(strip(chip="WS2815", pixels=300)).strips[0].power
    assert power.idle_ma + power.light_ma([color * 300])[0] == pytest.approx(4040, rel=0.05)  # as measured


@pytest.mark.parametrize("power", [{"limit_ma": 100}, {"supply": "small"}])
def test_a_limit_under_a_measured_idle_current_warns_and_stays_lit(power):
    rig = Rig(
        strip(chip="SK6812-RGBW", pixels=120, power=power), supplies=[{"name": "small", "limit_ma": 100}]
    )
    rig.send(p.sacn(1, [255] * 4), then=0.1)
    assert rig.wire()[:4] == b"\xff" * 4
    assert "when dark" in rig.plan.hazards["a"][0].cause


def test_a_gain_past_the_parts_rating_is_a_hazard():
    made = plan(strip("a", chip="TX1812CLL", current_ma=39.6), strip("b", chip="TX1812CLL", current_ma=9.6))
    assert "a 0.2 W part" in made.hazards["a"][0].cause and "0.79 W" in made.hazards["a"][0].cause
    assert made.hazards["b"] == []


@pytest.mark.parametrize("board", ["auto", "pi3"])
def test_the_tx1812cll_gain_word_is_exactly_20_bits_after_the_last_pixel(board, tmp_path, monkeypatch):
    transfers = spidev.record_ioctls(monkeypatch)
    output = {"driver": "spi", "device": str(spidev.device(tmp_path))}
    config = strip(pixels=1, chip="TX1812CLL", current_ma={"g": 2.4, "r": 39.6, "w": 21.6}, output=output)
    (device,) = plan(config, board=board).devices
    device.output.open()
    device.output.write([b"\x01\x02\x03\x04"])
    device.output.close()
    tick = transfers[0].symbol_ns(250_000_000 if board == "pi3" else None)
    bits, _, tail_us = chain.measure(chain.levels_of(transfers[0].data), tick, chain.SHEETS["TX1812CLL"])
    assert (chain.as_bytes(bits[:32]), bits[32:]) == (
        b"\x01\x02\x03\x04",
        "00000" + "11111" + "01000" + "10000",
    )
    assert tail_us >= 80


def test_the_gain_word_counts_in_both_budgets_and_is_flagged(tmp_path):
    path = saved(tmp_path, strip("a", 10, "TX1812CLL"), strip("b", 10, "TX1812CLL", current_ma=36))
    plain, gained = json.loads(cli("check", path, "--json").stdout)["strips"]
    assert gained["frame_seconds"] - plain["frame_seconds"] == pytest.approx(20 * 1.2e-6)
    assert (plain["max_amperes"], gained["max_amperes"]) == pytest.approx((0.48, 1.44), abs=0.001)
    assert plain["notes"] == []
    assert "unconfirmed" in gained["notes"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chip": "TX1812CLL", "current_ma": 13}, "2.4 to 39.6 in steps of 1.2"),
        (
            {
                "chip": "TX1812CLL",
                "current_ma": 12,
                "output": {"driver": "ws281x", "allow_out_of_spec": True},
            },
            "exactly 20",
        ),
        ({"current_ma": 12}, "current is fixed"),
        ({"pixels": 100, "power": {"limit_ma": 4}}, "80 mA that the strip draws when dark"),
        ({"power": {"supply": "pus"}}, "Did you mean 'psu'"),
        ({"pixels": 1000, "power": {"supply": "psu"}}, "even when dark"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ConfigError, match=message):
        plan(strip(**options), **PSU)
