"""What a script can see of a pixelbridge that is not running a show. `python` is its interpreter."""

import json
import os
import subprocess

from tests.support.configs import ROOT

_FLAGS = """
import json, typer.main
from bridge.cli.main import app

def walk(command, path):
    for place, each in enumerate(p for p in command.params if p.param_type_name == "argument"):
        yield f"{path} argument {place}", {"required": each.required, "default": each.default}
    for each in (p for p in command.params if p.param_type_name == "option"):
        facts = {"required": each.required, "is_flag": each.is_flag, "default": each.default}
        yield from ((f"{path} {flag}", facts) for flag in each.opts)
    for name, inner in getattr(command, "commands", {}).items():
        yield f"{path} {name}", {}
        yield from walk(inner, f"{path} {name}")

print(json.dumps(dict(walk(typer.main.get_command(app), "pixelbridge")), default=str))
"""
# In one interpreter, as starting it is most of what a command costs.
_CHECKED = """
import json, sys
from typer.testing import CliRunner
from bridge.cli.main import app

commands = (["check", "--json"], ["export", "csv"])
print(json.dumps([[CliRunner().invoke(app, [*c, path]).stdout for c in commands] for path in sys.argv[1:]]))
"""
_RULES = ("default", "minimum", "maximum", "exclusiveMinimum", "maxItems", "enum", "const")


def run(python, folder, *arguments, typed=""):
    """From `folder`, so that it is the installed package that runs, and not this checkout."""
    command = [python, "-m", "bridge", *map(str, arguments)]
    env = os.environ | {"PIXELBRIDGE_STATE_DIR": str(folder / "state")}
    return subprocess.run(
        command, cwd=folder, env=env, input=typed, capture_output=True, text=True, timeout=60
    )


def flags(python, folder):
    return json.loads(subprocess.check_output([python, "-c", _FLAGS], cwd=folder))


def config_keys(python, folder):
    """Each key of each section, with its default and what it allows."""
    schema = json.loads(run(python, folder, "export", "schema").stdout)
    return {
        f"{section}.{key}": {"required": key in model.get("required", ())}
        | {rule: each[rule] for each in (node, *node.get("anyOf", ())) for rule in _RULES if rule in each}
        for section, model in (schema["$defs"] | {"Config": schema}).items()
        for key, node in model["properties"].items()
    }


def exit_statuses(python, folder):
    """These run in order."""
    (folder / "bad.yaml").write_text("strips: [{name: a}]")
    (folder / "data").symlink_to(ROOT / "tests/data")
    commands = (
        "--version",
        "init rig.yaml --name a --chip TX1812ZM --pixels 170 --driver spi --universe 3",
        "init rig.yaml",
        "check rig.yaml",
        "check bad.yaml",
        "doctor bad.yaml",
        "chips",
        "chips WS2812B",
        "chips WS9999",
        "waveform rig.yaml --strip a --color ff8000 -o a.vcd",
        "export qlcplus rig.yaml --protocol artnet --host 127.0.0.1 -o rig.qxw",
        "export csv rig.yaml -o rig.csv",
        "import fpp data/co-pixelStrings.json data/ci-universes.json -o fpp.yaml",
        "import wled data/wled-cfg.json data/wled-ledmap.json --chip WS2812B -o wled.yaml",
        "import xlights data/show --controller Garden -o xlights.yaml",
        "import xlights data/show --controller Nobody",
        "export csv rig.yaml --excel -o excel.csv",
        "export gdtf rig.yaml -o rig.gdtf",
        "export mvr rig.yaml --protocol artnet -o rig.mvr",
        "init rig.yaml --chip WS2812B --pixels 60 --supply 4 --force",
        "token",
        "no-such-command",
    )
    return {command: run(python, folder, *command.split()).returncode for command in commands}


def checked(python, folder, configs):
    """What `check --json` and `export csv` give for each config."""
    configs = sorted(configs)
    printed = json.loads(subprocess.check_output([python, "-c", _CHECKED, *configs], cwd=folder))
    return {
        path.name: {"strips": json.loads(check)["strips"], "csv": csv.splitlines()}
        for path, (check, csv) in zip(configs, printed, strict=True)
    }


def shape(value, path=""):
    """The kind of value at each place in some JSON. A null says nothing of that."""
    if isinstance(value, dict):
        inner = [shape(each, f"{path}.{key}") for key, each in value.items()]
    elif isinstance(value, list):
        inner = [shape(each, f"{path}[]") for each in value]
    else:
        return {path: {bool: "flag", str: "text", type(None): None}.get(type(value), "number")}
    found = {path: type(value).__name__}
    for each in inner:
        found |= {key: kind or found.get(key) for key, kind in each.items()}
    return found
