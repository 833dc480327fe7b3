"""Notes are told once each, with those that matter first."""

from tests.convert.test_xlights import model, show
from tests.support.cli import cli

DUMB = 'StringType="Single Color White"'


def test_a_big_controller_gives_a_screenful_and_the_config_has_every_name(tmp_path):
    floods = [model(f"Flood {n}", 1000 + n, 1, 'Port="1" Protocol="dmx"', DUMB) for n in range(200)]
    canes = [model(f"Cane {n}", 1 + 3 * n, 1, f'Port="{n + 1}" SmartRemote="1"') for n in range(48)]
    result = cli("import", "xlights", show(tmp_path, *floods, *canes))
    lines = result.stderr.splitlines()
    assert (result.exit_code, len(lines) < 15, max(map(len, lines)) < 200) == (0, True, True)
    told = [
        "Check the current:",
        "Needs action:",
        "Cane 3 and 44 more: its smart",
        "Good to know:",
        "Flood 0,",
    ]
    assert sorted(told, key=result.stderr.index) == told
    assert ", ".join(f"Flood {n}" for n in range(200)) + ": the whole model" in result.stdout


def test_notes_that_all_differ_are_counted(tmp_path):
    strange = (model(n, 4, 1, "", f'DisplayAs="kind {n}"') for n in range(400))
    notes = cli("import", "xlights", show(tmp_path, model("a", connection='Port="1"'), *strange)).stderr
    assert "and 300 more notes" in notes
