"""Runs a command inside the test's process."""

import json

from typer.testing import CliRunner

from bridge.cli.main import app


def cli(*arguments, **options):
    return CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False, **options)


def saved(folder, *strips, **top):
    path = folder / "rig.yaml"
    path.write_text(json.dumps({"strips": strips, **top}, indent=1))
    return path
