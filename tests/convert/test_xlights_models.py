"""Where a model's strings start and how long they are, as xLights' own model classes have it."""

import pytest
from ruamel.yaml import YAML

from tests.convert.test_xlights import model, show
from tests.support.cli import cli

TEN = '"Custom" CustomModel="1,2,3,4,5;6,7,8,9,10" CustomStrings="2"'


def placed(folder, kind, following="&gt;m:1"):
    """The LEDs and DDP offset of each port, the offset of the model that follows, and the notes."""
    models = model("m", 1, 0, 'Port="1"', f"DisplayAs={kind}"), model("next", following, 1, 'Port="9"')
    result = cli("import", "xlights", show(folder, *models))
    assert result.exit_code == 0, result.stderr
    *own, last = YAML(typ="safe").load(result.stdout)["strips"]
    ports = [(strip["pixels"], strip["patch"]["ddp_offset"]) for strip in own]
    return ports, last["patch"]["ddp_offset"], result.stderr


@pytest.mark.parametrize(
    ("kind", "ports", "following"),
    [
        (f'{TEN} String1="1" String2="8"', [(7, 0), (3, 21)], 30),
        (f'{TEN} String2="8" String3="9"', [(7, 0), (3, 21)], 30),
        (f'{TEN} String2="8" NodeStart2="3"', [(2, 0), (8, 6)], 30),
        (f'{TEN} String1="!c:1" String2="!c:22"', [(5, 0), (5, 15)], 30),
        (f'{TEN} NodeStart1="7" NodeStart2="1"', [(4, 18), (6, 0)], 30),
        (f'{TEN} Advanced="1" String1="4" String2="10" NodeStart2="8"', [(2, 3), (8, 9)], 33),
        ('"Custom" CustomModel="1,2,3,10" CustomStrings="2"', [(2, 0), (8, 6)], 30),
        ('"Custom" CustomModel="1,2,3" String1="2"', [(3, 0)], 9),
        ('"Custom" CustomModel="1,2,3" StringType="3 Channel RGB"', [(3, 0)], 9),
        ('"Tree 360" parm1="2" parm2="10" parm3="3"', [(9, 0), (9, 30)], 57),
        ('"Sphere" NumStrings="3" NodesPerString="7" StrandsPerString="2"', [(6, 0), (6, 21), (6, 42)], 60),
        ('"Vert Matrix" parm1="2" parm2="10" parm3="3" StringType="3 Channel RGB"', [(1, 0), (1, 3)], 6),
    ],
)
def test_strings(kind, ports, following, tmp_path):
    assert placed(tmp_path, kind)[:2] == (ports, following)


def test_a_start_past_the_last_node_is_that_node(tmp_path):
    ports, _, notes = placed(tmp_path, f'{TEN} String2="400"')
    assert (ports, "m: its strings' start nodes look stale" in notes) == ([(9, 0), (1, 27)], True)


def test_a_custom_models_first_channel_is_its_lowest_nodes(tmp_path):
    assert placed(tmp_path, '"Custom" CustomModel="3,4"', "@m:1")[1] == 6


@pytest.mark.parametrize(
    ("kind", "channels"),
    [
        ('"Custom" CustomModel="1,2,3;4,5,6"', 6),
        (TEN, 10),
        ('"Arches" parm1="2" parm2="3"', 6),
        ('"Arches" parm1="2" parm2="5" LayerSizes="2,3"', 5),
        ('"Candy Canes" parm1="2" parm2="3"', 2),
        ('"Cube" parm1="2" parm2="2" parm3="2" Strings="2"', 1),
    ],
)
def test_the_channels_of_single_colour_models(kind, channels, tmp_path):
    assert placed(tmp_path, f'{kind} StringType="Single Color White"')[1] == channels


def test_too_many_strings_are_refused_at_the_model_that_passes_the_limit(tmp_path):
    wide = (model(f"m{n}", more='DisplayAs="Single Line" parm1="4096" parm2="1"') for n in range(40))
    result = cli("import", "xlights", show(tmp_path, *wide))
    assert "model 'm32': takes the show past the limit of 131072 strings" in result.stderr
