"""Shows of our own. Each model's channels are sent as xLights would send them, and looked for on the LEDs."""

import os
import pty
import random
import subprocess

import pytest
from ruamel.yaml import YAML

from tests.support import packets as p
from tests.support.cli import cli
from tests.support.pcap import DATA
from tests.support.process import COMMAND
from tests.support.rig import Rig

DARK = (0, 0, 0)
DDP = '<Controller Name="c" {}><network NetworkType="DDP" MaxChannels="9999" {}/></Controller>'
NULL = '<network NetworkType="NULL" MaxChannels="100"/>'


def imported(folder, *options):
    result = cli("import", "xlights", folder, *options)
    assert result.exit_code == 0, result.stderr
    return Rig(*YAML(typ="safe").load(result.stdout)["strips"]), result.stderr


def show(folder, *models, networks=None):
    (folder / "xlights_networks.xml").write_text(f"<Networks>{networks or DDP.format('', '')}</Networks>")
    (folder / "xlights_rgbeffects.xml").write_text(f"<xrgb><models>{''.join(models)}</models></xrgb>")
    return folder


def model(name, start="1", nodes=1, connection="", more=""):
    kind = "" if "DisplayAs" in more else f'DisplayAs="Single Line" parm1="1" parm2="{nodes}"'
    own = f'name="{name}" StartChannel="{start}" {kind} {more}'
    return f"<model {own}><ControllerConnection {connection}/></model>"


def leds(rig, name, size=3):
    return list(zip(*[iter(rig.wire(name))] * size, strict=True))


def nodes(*numbers):
    """Node n is sent as n, 100 + n and 200 + n."""
    return [(n, 100 + n, 200 + n) for n in numbers]


def channels(count):
    return [level for node in nodes(*range(1, count + 1)) for level in node]


def test_universes_of_512_two_strings_and_a_chained_model():
    rig, notes = imported(DATA / "show", "--controller", "façade")
    data = [0] * 504 + channels(6) + [255, 51, 0] * 4
    rig.send(p.sacn(20, data[:512]), p.sacn(21, data[512:]), then=0.1)
    assert list(rig.show.plans) == ["Roof string 1", "Roof string 2 + Étoile"]
    assert leds(rig, "Roof string 1") == [*nodes(3, 2, 1), DARK]
    second = leds(rig, "Roof string 2 + Étoile")
    assert second == [*nodes(6, 5, 4), DARK, DARK, *[(5, 128, 0)] * 4]  # GRB, 50 %, gamma 2
    assert [each.patch.sequence_channel for each in rig.plan.strips[1].settings.segments] == [524, 533]
    assert "Floods: the whole model" in notes


def test_grouping_zigzag_an_order_in_the_data_and_a_model_with_no_port():
    rig, notes = imported(DATA / "show", "--controller", "192.0.2.8")
    rig.send(p.ddp(0, [0] * 3 + channels(7) + [0] * 9 + list(range(1, 9))), then=0.1)
    assert leds(rig, "Hedge") == nodes(1, 1, 2, 2, 4, 4, 3, 3, 5, 5, 6, 6, 7, 7)
    assert rig.plan.strips[0].input_order == "GRB"
    assert leds(rig, "Wreath", 4) == [(1, 2, 3, 4), (5, 6, 7, 8)]
    assert "Wreath: its port" in notes


def test_the_old_form_with_mixed_sizes_and_a_start_for_each_string():
    rig, _ = imported(DATA / "old-show")
    rail, tree = channels(9), channels(20)
    rig.send(p.sacn(1, rail[:7]), p.sacn(2, rail[7:17]), p.sacn(3, rail[17:]), p.sacn(9, tree), then=0.1)
    found = [leds(rig, strip.name) for strip in rig.plan.strips]
    assert found == [nodes(11, 12, 13, 14), nodes(1, 2, 3, 4), nodes(*range(1, 10))]


@pytest.mark.parametrize("seed", range(40))
def test_any_sizes_under_any_layout(seed, tmp_path):
    chance = random.Random(seed)
    count, start, group, run = (chance.randint(1, most) for most in (50, 30, 3, 9))
    reverse, (kind, send) = chance.random() < 0.5, chance.choice([("E131", p.sacn), ("ArtNet", p.artdmx)])
    sizes = [chance.choice([6, 7, 20, 20, 32]) for _ in range(32)]
    outputs = (
        f'<network NetworkType="{kind}" BaudRate="{n + 1}" MaxChannels="{s}"/>' for n, s in enumerate(sizes)
    )
    wiring = f'Port="1" groupCount="{group}" zigZag="{run}" reverse="{int(reverse)}" nullNodes="2"'
    rig, _ = imported(show(tmp_path, model("m", start, count, wiring), networks="".join(outputs)))
    data = iter([0] * (start - 1) + channels(count))
    rig.send(*(send(n + 1, [next(data, 0) for _ in range(size)]) for n, size in enumerate(sizes)), then=0.1)
    grouped = [n for n in range(1, count + 1) for _ in range(group)]
    rows = [grouped[at : at + run] for at in range(0, len(grouped), run)]
    wanted = [
        n for index, row in enumerate(rows) for n in (row[::-1] if index % 2 and len(row) == run else row)
    ]
    assert leds(rig, "m") == [DARK, DARK, *nodes(*(wanted[::-1] if reverse else wanted))]


@pytest.mark.parametrize(("keep", "offset"), [('KeepChannelNumbers="1"', 103), ("", 3)])
def test_ddp_with_and_without_kept_channel_numbers(keep, offset, tmp_path):
    rig, _ = imported(show(tmp_path, model("m", "!c:4"), networks=NULL + DDP.format("", keep)))
    rig.send(p.ddp(offset, channels(1)), then=0.1)
    assert (leds(rig, "m"), rig.plan.strips[0].patch.sequence_channel) == (nodes(1), 104)


@pytest.mark.parametrize(
    ("start", "channel"),
    [("7", 7), (" 7 ", 7), ("!c:7", 7), ("1:7", 7), ("&gt;a:b:1", 16), ("&lt; a:b :2", 17), ("@a:b:1", 10)],
)
def test_each_notation(start, channel, tmp_path):
    rig, _ = imported(show(tmp_path, model("m", start, connection='Port="1"'), model("a:b", 10, 2)))
    assert rig.plan.strips[0].patch.sequence_channel == channel


@pytest.mark.parametrize(
    ("kind", "ports"),
    [
        ('"Star" parm1="2" parm2="10" parm3="5"', [10, 10]),
        ('"Horiz Matrix" parm1="2" parm2="9" parm3="3"', [9, 9]),
        ('"Arches" NumArches="3" NodesPerArch="10" parm3="2"', [30]),
        ('"Arches" parm1="3" parm2="10" LayerSizes="4,6"', [10]),
        ('"Candy Canes" parm1="4" parm2="5"', [20]),
        ('"Spinner" parm1="2" parm2="5" parm3="3"', [15, 15]),
        ('"Window Frame" parm1="4" parm2="5" parm3="6"', [20]),
        ('"Cube" parm1="2" parm2="3" parm3="4" Strings="2"', [12, 12]),
        ('"Poly Line" parm2="8" DropPattern="3,-4"', [10]),
        ('"Poly Line" parm2="99" NumPoints="3" Seg1="2" Seg2="1" DropPattern="3,4"', [10]),
        ('"MultiPoint" NumPoints="9" MultiStrings="2" MultiNode2="3"', [2, 7]),
        ('"Custom" CustomModel="1,2|;9," CustomStrings="2" NodeStart1="1" NodeStart2="5"', [4, 5]),
        ('"Custom" CustomModel="1" CustomModelCompressed="2,50,60;7,0,1,0"', [7]),
        ('"Single Line" StringType="3 Channel RGB" parm1="2" parm2="50"', [1, 1]),
    ],
)
def test_the_nodes_on_each_port(kind, ports, tmp_path):
    sized, following = model("m", 1, 0, 'Port="1"', f"DisplayAs={kind}"), model("next", "&gt;m:1")
    *own, last = imported(show(tmp_path, sized, following))[0].plan.strips
    assert ([each.settings.pixels for each in own], last.patch.sequence_channel) == (
        ports,
        3 * sum(ports) + 1,
    )


@pytest.mark.parametrize(("vendor", "second"), [("Falcon", (20, 10, 30)), ("FPP", (5, 10, 15))])
def test_what_a_model_does_not_set(vendor, second, tmp_path):
    controller = f'Vendor="{vendor}" FullxLightsControl="TRUE" DefaultBrightnessUnderFullControl="25"'
    models = model("a", 1, 1, 'Port="1" brightness="50" colorOrder="GRB"'), model("b", 4, 1, 'Port="1"')
    rig, _ = imported(show(tmp_path, *models, networks=DDP.format(controller, "")))
    rig.send(p.ddp(0, [20, 40, 60] * 2), then=0.1)
    assert leds(rig, "a + b") == [(20, 10, 30), second]


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (model("x", 4, 1, 'Port="2" SmartRemote="2"'), "x: its smart receiver"),
        (model("x", 4, 1, 'Port="2" Protocol="DMX"'), "on a dmx port"),
        (model("x", 4, 1, 'Port="2" Protocol="tls3001"'), "the chip ('tls3001'"),
        (model("x", 4, 1, 'Port="2" colorOrder="RGX"'), "colour order 'RGX'"),
        (model("x", 4, 1, 'Port="2" brightness="150"'), "brightness of 150"),
        (model("x", 1, 1, 'Port="1"'), "x: its own LEDs, because it shares the channels"),
        (model("x", 4, 1, 'Port="1"', 'StringType="RGBW Nodes"'), "mixes RGB and RGBW"),
        (model("x", 4, 1, "", 'DisplayAs="Hologram"'), "'Hologram', is not known"),
        (model("x", 9997, 2), "x: its last nodes"),
    ],
)
def test_what_is_not_carried_over_is_named(other, note, tmp_path):
    assert note in imported(show(tmp_path, model("a", connection='Port="1"'), other))[1]


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ([model("a", "&gt;b:1"), model("b", "@a:1")], "loop of references, from 'a' to 'b' to 'a'"),
        ([model("a", "&gt;a:1")], "from 'a' to 'a'"),
        ([model("roof"), model("b", "&gt;rooof:1")], "model 'b'.StartChannel: refers to 'rooof'"),
        ([model("a", "!d:1")], "refers to 'd'"),
        ([model("a", "#5:1")], "universe 5"),
        ([model("a", "9:1")], "output '9'"),
        ([model("a", "first")], "'first' is not a start channel"),
        ([model("a", nodes="1,000")], "model 'a'.parm2: must be a number"),
        ([model("a", nodes=70_000)], "limit is 65536"),
        (["<a>" * 99], "limit of"),
        (["<model"], "not valid XML"),
        ([], "has no model"),
    ],
)
def test_refusals(models, message, tmp_path):
    result = cli("import", "xlights", show(tmp_path, *models))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_long_chain_and_an_entity(tmp_path):
    chain = (model(n, f"&gt;{n + 1}:1", more='StringType="Single Color Red"') for n in range(1, 3000))
    rig, _ = imported(show(tmp_path, model(0, "&gt;1:1"), *chain, model(3000, more='StringType="Strobes"')))
    assert rig.plan.strips[0].patch.sequence_channel == 3001
    (tmp_path / "xlights_networks.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><Networks>&b;</Networks>')
    assert "DTD" in cli("import", "xlights", tmp_path).stderr


def test_several_controllers_are_listed_or_asked_for():
    listed = cli("import", "xlights", DATA / "show").stderr
    assert ("Façade (E131, 192.0.2.7, 2 models)" in listed, "Dimmers" in listed) == (True, False)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"7\n2\n")
    text = subprocess.check_output([*COMMAND, "import", "xlights", DATA / "show"], stdin=terminal, timeout=60)
    os.close(keyboard), os.close(terminal)
    assert YAML(typ="safe").load(text)["strips"][1]["name"] == "Wreath"


@pytest.mark.parametrize(
    ("start", "controller", "output"),
    [
        ("#7:4", "", 'BaudRate="7"'),
        ("#7:4", 'Id="7"', 'BaudRate="64001"'),
        ("#192.0.2.8:7:4", 'Id="7"', 'BaudRate="7" ComPort="192.0.2.8"'),
    ],
)
def test_a_start_channel_by_a_controllers_id(start, controller, output, tmp_path):
    later = '<network NetworkType="E131" ComPort="192.0.2.9" BaudRate="8" MaxChannels="510"/>'
    networks = NULL + DDP.format(controller, output) + later
    rig, _ = imported(show(tmp_path, model("a", start), networks=networks))
    assert (rig.plan.strips[0].patch.ddp_offset, rig.plan.strips[0].patch.sequence_channel) == (3, 104)
