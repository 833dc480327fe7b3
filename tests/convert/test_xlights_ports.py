"""What each make of controller does with the models on a port, as xLights' uploaders have it."""

import pytest
from ruamel.yaml import YAML

from tests.convert.test_xlights import DARK, DDP, channels, imported, leds, model, nodes, show
from tests.support import packets as p
from tests.support.cli import cli

FIRST = 'colorOrder="GRB" reverse="1"'
DUMB = 'StringType="Single Color White"'


def wire(folder, make, *models):
    """Each model is its first node, its count of them, and its settings."""
    written = (
        model(f"m{n}", 3 * first - 2, count, f'Port="1" {settings}')
        for n, (first, count, settings) in enumerate(models)
    )
    rig, notes = imported(show(folder, *written, networks=DDP.format(make, "")))
    rig.send(p.ddp(0, channels(20)), then=0.1)
    return leds(rig, rig.plan.strips[0].name), notes


def grb(*numbers):
    return [(green, red, blue) for red, green, blue in nodes(*numbers)]


@pytest.mark.parametrize("vendor", ["WLED", "RGB2Go", "HinksPix", "HolidayCoro", "Advatek", "SanDevices"])
def test_the_first_model_sets_the_whole_port(vendor, tmp_path):
    shown, notes = wire(tmp_path, f'Vendor="{vendor}"', (1, 2, f'{FIRST} nullNodes="1"'), (3, 3, ""))
    assert (shown, "does not upload" in notes) == ([DARK, *grb(5, 4, 3, 2, 1)], False)


def test_an_espixelstick_zigzags_across_models_and_is_sent_no_direction(tmp_path):
    first = f'{FIRST} zigZag="2" endNullNodes="1"'
    shown, notes = wire(tmp_path, 'Vendor="ESPixelStick"', (1, 3, first), (4, 3, ""))
    assert (shown, "m0: its direction" in notes) == ([*grb(1, 2, 4, 3, 5, 6), DARK], True)


def test_what_a_whole_port_cannot_have_is_named(tmp_path):
    shown, notes = wire(tmp_path, 'Vendor="WLED"', (1, 2, 'brightness="50"'), (4, 2, FIRST))
    assert shown == nodes(1, 2, 4, 5)
    for note in (
        "m0: its brightness",
        "m1: its colour order",
        "m1: its direction",
        "m1: the unused channels",
    ):
        assert note in notes


@pytest.mark.parametrize(
    ("board", "models", "shown"),
    [
        ("F16V4", [(1, 2, FIRST), (11, 3, "")], grb(2, 1, 13, 12, 11)),
        ("F16V5", [(1, 2, FIRST), (3, 2, ""), (5, 1, "")], grb(2, 1, 5, 4, 3)),  # the last two are one string
        ("F16V4", [(1, 2, FIRST), (3, 2, 'reverse="0"'), (9, 2, "")], grb(2, 1, 3, 4, 9, 10)),
        ("F16V4", [(1, 1, 'groupCount="2"'), (5, 1, "")], nodes(1, 1, 5, 5)),
        ("F16V4", [(1, 1, 'brightness="0"'), (2, 1, ""), (5, 1, "")], [DARK, DARK, *nodes(5)]),
        ("F16V4", [(1, 1, 'brightness="0"'), (2, 1, 'colorOrder="GRB"')], [DARK, *grb(2)]),
        ("F16V3", [(1, 1, 'groupCount="2" brightness="0"'), (5, 1, "")], [DARK] * 3),
        ("F48", [(1, 2, FIRST), (3, 1, 'colorOrder="RGB"'), (9, 2, "")], grb(2, 1) + nodes(3) + grb(10, 9)),
        ("PiCap V2", [(1, 2, FIRST), (3, 2, "")], grb(2, 1) + nodes(3, 4)),
    ],
)
def test_what_carries_on_along_a_falcons_port(board, models, shown, tmp_path):
    assert wire(tmp_path, f'Vendor="Falcon" Model="{board}"', *models)[0] == shown


@pytest.mark.parametrize(
    ("protocol", "start", "more", "displaces"),
    [
        ("dmx", 1, DUMB, False),
        ("Renard", 1, DUMB, False),
        ("PWM", 1, DUMB, False),
        ("ws2811", 99, DUMB, False),
        ("ws2811", 1, DUMB, True),
        ("ws2811", 1, 'DisplayAs="Hologram"', True),
        ("ws2811", 1, 'StringType="Superstring" SuperStringColour0="a" SuperStringColour1="b"', True),
    ],
)
def test_only_what_is_earlier_on_a_pixel_port_displaces_leds(protocol, start, more, displaces, tmp_path):
    models = model("Bush", start, 1, f'Port="1" Protocol="{protocol}"', more), model("Eave", 4, 5, 'Port="1"')
    assert ("out of place" in imported(show(tmp_path, *models))[1]) == displaces


def test_pixels_on_a_serial_port_are_said_to_be_left_out(tmp_path):
    result = cli(
        "import", "xlights", show(tmp_path, model("Eave", 1, 5, 'Port="1" Protocol="Generic Serial"'))
    )
    assert "Eave: it is on a generic serial port, and serial, matrix and PWM ports are left" in result.stderr
    assert (result.exit_code, "folder" in result.stderr.split(".xml")[1]) == (2, False)


def test_dmx512p_is_a_pixel_protocol(tmp_path):
    rig, _ = imported(show(tmp_path, model("Eave", 1, 5, 'Port="1" Protocol="dmx512p"')))
    assert rig.plan.strips[0].settings.pixels == 5


def test_strips_are_named_after_their_models_and_the_config_tells_their_ports(tmp_path):
    canes = [model(f"Candy cane {n}", 3 * n + 1, 1, 'Port="2"') for n in range(8)]
    long = model("x" * 70, 100, 0, 'Port="5"', 'DisplayAs="Star" parm1="2" parm2="1"')
    result = cli("import", "xlights", show(tmp_path, *canes, long, model("Eave", 90, 1, 'Port="1"')))
    names = [strip["name"] for strip in YAML(typ="safe").load(result.stdout)["strips"]]
    assert names == ["Eave", "Candy cane 0 + 7 more", "x" * 45 + " string 1", "x" * 45 + " string 2"]
    assert f"#   - port 2: {', '.join(f'Candy cane {n}' for n in range(8))}\n" in result.stdout
