import pytest

from bridge.config.errors import ConfigError
from tests.support.configs import ROOT, plan, plan_text, strip

HEAD = "strips:\n  - name: a\n    chip: TX1812ZM\n    pixels: 10\n"
SPI = "    output: {driver: spi, device: /dev/spidev0.%d}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD + "    colour_order: RGB\n",
            "5: strips[0].colour_order: unknown key. Did you mean 'color_order'?",
        ),
        (HEAD + "    pixels: 20\n", "5: strips[0].pixels: this key is already set on line 4"),
        (HEAD.replace("10", "0"), "4: strips[0].pixels: must be at least 1, not 0"),
        (HEAD.replace("10", "ten"), "4: strips[0].pixels: must be a whole number, not 'ten'"),
        (HEAD.replace("10", "true"), "4: strips[0].pixels: must be a whole number, not 'true'"),
        (HEAD.replace("    pixels: 10\n", ""), "2: strips[0].pixels: this key is required"),
        (HEAD.replace("ZM", "Z"), "3: strips[0].chip: unknown chip 'TX1812Z'. Did you mean 'TX1812ZM'?"),
        (HEAD + "    color_order: GRBW\n", "5: strips[0].color_order: must use the TX1812ZM's channels"),
        (
            HEAD + "    clock:\n      mode: fixd\n",
            "6: strips[0].clock.mode: 'fixd' is not allowed. Did you mean",
        ),
        (HEAD + "    clock: {mode: fixed}\n", "5: strips[0].clock: mode: fixed needs a rate"),
        (HEAD + "    clock: {max_fps: .nan}\n", "5: strips[0].clock.max_fps: must be a number"),
        (
            HEAD + "    output: {driver: sp}\n",
            "5: strips[0].output.driver: unknown driver 'sp'. Did you mean",
        ),
        (HEAD + "    output:\n      driver: spi\n      gpio: 4\n", "7: strips[0].output.gpio: unknown key"),
        (HEAD + "    patch: {sacn_universe: 0}\n", "5: strips[0].patch.sacn_universe: must be at least 1"),
        (
            HEAD + "    patch: {artnet_universe: 0:16:0}\n",
            "5: strips[0].patch.artnet_universe: '0:16:0' is not",
        ),
        (
            HEAD + "    patch: {sacn_universe: 1, start_channel: 511}\n",
            "5: strips[0].patch.start_channel: must",
        ),
        (HEAD + HEAD[8:], "5: strips[1].name: another is already called 'a'"),
        (HEAD + SPI % 0 + HEAD[8:].replace(": a", ": b") + SPI % 1, "9: strips[1].output: SPI bus 0"),
        (HEAD + "version: 2\n", "5: version: this release reads version 1"),
        (HEAD + "http: {listen: 8480}\n", "5: http.listen: '8480' is not address:port"),
        (HEAD + "  oops: [\n", "5: this is not valid YAML"),
        ("", "1: strips: this key is required"),
        ("- a\n", "1: must be a section"),
    ],
)
def test_an_error_gives_file_line_key_and_cause(text, message):
    with pytest.raises(ConfigError) as error:
        plan_text(text)
    assert str(error.value).startswith(f"rig.yaml:{message}")


def test_a_fixed_rate_that_cannot_be_met_says_what_would_fit():
    clock = {"mode": "fixed", "fps": 30}
    # 32 bits of 1.2 µs a pixel and 80 µs of reset: 1,024 pixels take 39.4 ms, and 865 fit in 1/30 s.
    with pytest.raises(ConfigError, match=r"39.40 ms. Use at most 25.3 fps, or at most 865 pixels"):
        plan(strip(chip="TX1812CLL", pixels=1024, clock=clock))
    assert plan(strip(chip="TX1812CLL", pixels=865, clock=clock), strip("b", 1024, "TX1818A", clock=clock))


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_every_example_loads(path):
    assert plan_text(path.read_text()).strips
