"""A show's files as other programs leave them, and at the limits."""

import re

import pytest

from bridge.convert.import_common import SourceFile
from bridge.convert.xlights.xml_reader import read_xml
from tests.convert.test_xlights import imported, model, show
from tests.support.cli import cli


def refusal(folder):
    result = cli("import", "xlights", folder)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr


def with_prologue(folder, text):
    for path in show(folder, model("Eave", nodes=5)).iterdir():
        path.write_text(f'<?xml version="1.0"?>\n{text}\n{path.read_text()}')
    return folder


@pytest.mark.parametrize(
    "doctype",
    ["<!DOCTYPE html>", "<!-- a -->\n<!doctype html>", '<!DOCTYPE xrgb PUBLIC "a"\n "missing.dtd">'],
)
def test_a_doctype_that_defines_nothing_is_passed_over(doctype, tmp_path):
    assert imported(with_prologue(tmp_path, doctype))[0].plan.strips[0].settings.pixels == 5


def test_a_bare_doctype_does_not_let_a_second_one_in(tmp_path):
    assert "entities" in refusal(with_prologue(tmp_path, '<!DOCTYPE a><!DOCTYPE a [<!ENTITY b "c">]>'))


@pytest.mark.parametrize("space", ["&#160;", "&#x202f;", "&#x2009;", "&#x200b; ", " &#x200e;"])
def test_odd_spaces_in_a_name(space, tmp_path):
    rig, _ = imported(show(tmp_path, model(f"Front{space}Door")))
    assert rig.plan.strips[0].name == "Front Door"


def test_connections_do_not_count_as_models():
    text = f"<xrgb>{'<model><ControllerConnection/></model>' * 40_000}</xrgb>"
    root = read_xml(SourceFile("f", text.encode()), "xrgb", ("model", "model/ControllerConnection"))
    assert len(root.children) == 40_000


@pytest.mark.parametrize(
    ("part", "count", "around", "message"),
    [
        ("<model/>", 65_537, "{}", "65536 <model> elements"),
        ("<a{}/>", 140_000, "{}", "131072 different names"),
        (' a{}=""', 140_000, "<b{}/>", "131072 attributes in one tag"),
        ('<a b="" c="" d=""/>', 700_000, "{}", "2097152 attributes"),
    ],
)
def test_a_file_past_a_limit(part, count, around, message, tmp_path):
    assert message in refusal(show(tmp_path, around.format("".join(map(part.format, range(count))))))


def test_a_port_that_no_strip_could_hold(tmp_path):
    models = (model(n, 1 + 120_000 * n, 40_000, 'Port="1"') for n in range(2))
    networks = '<network NetworkType="DDP" MaxChannels="999999"/>'
    assert "80000 pixels on one wire" in refusal(show(tmp_path, *models, networks=networks))


def test_maps_that_no_config_could_hold_stop_at_the_port_that_passes_the_limit(tmp_path):
    models = (model(n, 1, 30_008, f'Port="{n}" groupCount="2" zigZag="12"') for n in range(1, 30))
    assert re.search(
        r"model '\d': takes the config past the limit of 2 MiB", refusal(show(tmp_path, *models))
    )
