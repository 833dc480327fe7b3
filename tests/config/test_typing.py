"""What people type, and whether they are told what to type instead."""

import pytest

from bridge.config.errors import ConfigError
from tests.support.cli import cli, saved
from tests.support.configs import plan_text, strip

HEAD = "strips:\n  - name: a\n    chip: WS2812B\n"


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("patch: {universe: 1}", "Did you mean 'sacn_universe' or 'artnet_universe'?"),
        ("patch: {e131_universe: 1}", "Did you mean 'sacn_universe'?"),
        ("universe: 1", "It belongs under patch, as in patch: {sacn_universe: ...}"),
        ("gpio: 18", "It belongs under output, as in output: {gpio: ...}"),
        ("pin: 18", "as in output: {gpio: ...}"),
        ("reverse: true", "as in layout: {reverse: ...}"),
        ("serpentine: true", "as in layout: {matrix: {serpentine: ...}}"),
        ("leds: 9", "Did you mean 'pixels'?"),
        ("pixels: 1,024", "Write 1024"),
        ("layout: {zigzag: 1,024}", "Write 1024"),
        ("layout: {zigzag: 1 024}", "Write 1024"),
        ("gamma: 2,2", "2.2"),
        ("brightness: 50%", "Write 0.5"),
        ("brightness: 0,500", "no comma: 0.5"),
        ("brightness: 1,000", "Write 1"),
        ("brightness: 80", "Write 0.8"),
        ("brightness: 1.5", "not 1.5"),
        ("white_balance: [100, 90, 80]", "Write 1"),
        ("gamma: 2,200", "no comma: 2.2"),
        ("pixels: 2,5", "not '2,5'"),
        ("on_loss: {after_s: 1,500}", "Write 1500 or 1.5"),
        ("on_loss: {after_s: 1,5, fade_s: 2,5}", "no comma: 1.5"),
        ("on_loss: {after_s: '1.200,5'}", "no comma: 1200.5"),
        ("power: {limit_ma: 2,5A}", "Write 2500"),
        ("power: {limit_ma: 1,024}", "Write 1024"),
        ("power: {limit_ma: 2A}", "Write 2000"),
        ("power: {limit_ma: 2.5 a}", "Write 2500"),
        ("power: {limit_ma: 500mA}", "Write 500"),
        ("on_loss: {after_s: 500ms}", "Write 0.5"),
        ("output: {driver: ws281x, gpio: GPIO18}", "Write 18"),
        ("output: {driver: ws281x, gpio: pin 12}", "not 'pin 12'"),  # a header pin is not a GPIO's number
        ("\npixels: 3", "It belongs to a strip: indent it under that strip's name"),
    ],
)
def test_the_error_ends_with_what_to_write(line, advice):
    with pytest.raises(ConfigError) as error:
        plan_text(f"{HEAD}{'' if line.startswith('pixels') else '    pixels: 9'}\n    {line}\n")
    assert str(error.value).endswith(advice)


def at(name, universe, **more):
    return strip(name, 300, patch={"sacn_universe": universe, **more})


@pytest.mark.parametrize(
    ("strips", "note"),
    [
        ([at("a", 1), at("b", 2)], "note: b: it overlaps 'a' in sACN universe 2"),
        ([at("a", 1), at("b", 1)], "note: b: it overlaps 'a' in sACN universe 1"),
        ([at("a", 1), at("b", 2, start_channel=390)], "note: b: it overlaps 'a'"),
        ([strip(), strip("b", patch={"ddp_offset": 5})], "note: b: it overlaps 'a' at DDP offset 5"),
        ([at("a", 1), at("b", 2, start_channel=391)], None),
        ([at("a", 1), strip("b", 300, mirror="a"), strip("c", 9, mirror="b")], None),
        ([strip(name, dimmer={"channel": 500, "sacn_universe": 9}) for name in "ab"], None),
    ],
)
def test_an_overlap_is_a_note(strips, note, tmp_path):
    result = cli("check", saved(tmp_path, *strips))
    assert result.exit_code == 0
    assert note in result.stdout if note else "overlaps" not in result.stdout


@pytest.mark.parametrize(
    ("more", "is_noted"), [({}, True), ({"patch": {"sacn_universe": 2}}, False), ({"mirror": "a"}, False)]
)
def test_check_notes_strips_that_share_channels_only_in_a_sequence(tmp_path, more, is_noted):
    first = strip("a", 10, patch={"sacn_universe": 9})
    printed = " ".join(cli("check", saved(tmp_path, first, strip("b", 10, **more))).stdout.split())
    assert ("b: it shares channels with 'a' in a sequence" in printed) == is_noted
    assert ("sequence 1 to 30" in printed, "sequence 31 to 60" in printed) == (True, "patch" in more)
