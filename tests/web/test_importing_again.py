"""A second import on the page, over a rig that the command imported and its owner set up."""

import pytest
from playwright.sync_api import expect
from ruamel.yaml import YAML

from bridge.config.load import load_file
from tests.convert.test_feeding import controller
from tests.convert.test_xlights import model, show
from tests.support.browser import dialog, field, inspect, press, unlock
from tests.support.cli import cli
from tests.support.configs import free_port, loopback
from tests.support.process import eventually

NETWORKS = controller("own", "DDP", "127.0.0.1", (1, 90))
NETWORKS += controller("garage", "DDP", "127.0.0.77", (2, 30))


def draw(folder, **models):
    drawn = [
        model(name, 30 * port - 29, nodes, f'Port="{port}" gamma="2"')
        for name, (port, nodes) in models.items()
    ]
    return show(folder, *drawn, model("Door", 91, 10), networks=NETWORKS)


def choose_files(page, folder, tick=None):
    page.get_by_role("button", name="Import From").click()
    for name in ("xlights_networks.xml", "xlights_rgbeffects.xml"):
        field(page, name).set_input_files(folder / name)
    if tick:
        field(page, tick).click()
    press(dialog(page), "Next")
    expect(field(page, "This bridge takes the place of")).to_have_value("own")
    press(dialog(page), "Next")


def apply(page):
    press(dialog(page), "Apply")
    expect(page.get_by_role("dialog")).to_have_count(0)


@pytest.mark.parametrize(
    "tick",
    [
        "Send sequences on to the show's other controllers",
        "Keep the strips that did not come from these files",
    ],
)
def test_what_was_set_stays_and_the_changes_are_shown_first(tick, page, start, tmp_path):
    folder = draw(tmp_path, Roof=(1, 5), Tree=(2, 5))
    config = YAML(typ="safe").load(cli("import", "xlights", folder, "--controller", "own").stdout)
    roof, tree = config["strips"]
    roof |= {
        "output": {"driver": "ddp", "host": "127.0.0.1", "port": free_port()},
        "power": {"limit_ma": 500},
    }
    tree["power"] = {"limit_ma": 700}
    bridge = start(
        loopback(roof, tree, imported=config["imported"], zones=[{"name": "z", "parts": ["Roof"]}])
    )
    unlock(page, bridge, "#config")
    choose_files(page, draw(folder, Eaves=(1, 8), Bush=(3, 4)), tick)
    for words in ("renamed 'Roof' to 'Eaves'", "from 5 to 8 pixels", "with it a power limit of 700 mA"):
        expect(dialog(page).get_by_text(words)).to_be_visible()
    expect(dialog(page).get_by_role("combobox")).to_have_count(1)
    inspect(page, "import-again")
    apply(page)
    names = ["Eaves", "Bush", "garage"] if tick.startswith("Send") else ["Eaves", "Bush"]
    eventually(lambda: [each["name"] for each in bridge.status()["strips"]] == names)
    after = load_file(bridge.path)
    eaves = after.config.strips[0]
    assert (eaves.output.port, eaves.power.limit_ma) == (roof["output"]["port"], 500)
    assert after.config.zones[0].parts[0].strip == "Eaves"
    choose_files(page, folder)
    expect(dialog(page).get_by_text("No strip has changed.")).to_be_visible()
    apply(page)
    assert bridge.path.read_text() == after.text
