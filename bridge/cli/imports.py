"""`import`."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import Force, OutputPath, emit, fail, warn

if TYPE_CHECKING:
    from bridge.convert.foreign import File, Imported

app = typer.Typer(
    help="Make a config from another controller's.", no_args_is_help=True, rich_markup_mode=None
)
Chip = Annotated[
    str | None, typer.Option(help="Give every strip this chip, instead of the one that the file implies.")
]


@app.command()
def fpp(
    strings: Annotated[Path, typer.Argument(help="This is Falcon Player's co-pixelStrings.json.")],
    universes: Annotated[Path | None, typer.Argument(help="This is its ci-universes.json.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
) -> None:
    """Make a config from Falcon Player's files."""
    from bridge.convert.fpp import import_fpp

    _convert(
        lambda: import_fpp(_read(strings), _read(universes) if universes else None, chip),
        chip,
        output,
        force,
        [strings, universes],
    )


@app.command()
def wled(
    cfg: Annotated[Path, typer.Argument(help="This is WLED's cfg.json.")],
    ledmap: Annotated[Path | None, typer.Argument(help="This is its ledmap.json or 2d-gaps.json.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
) -> None:
    """Make a config from WLED's files."""
    from bridge.convert.wled.importer import import_wled

    _convert(
        lambda: import_wled(_read(cfg), _read(ledmap) if ledmap else None, chip),
        chip,
        output,
        force,
        [cfg, ledmap],
    )


@app.command()
def xlights(
    folder: Annotated[Path, typer.Argument(help="This is the show's folder.")],
    controller: Annotated[str | None, typer.Option(help="Import the one with this name or address.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
) -> None:
    """Make a config from one controller of an xLights show."""
    from bridge.convert.xlights.importer import MODELS, NETWORKS, SeveralControllers, import_xlights

    controller = controller and os.fsencode(controller).decode(errors="replace")  # whatever the locale
    folder = folder.parent if folder.is_file() else folder
    paths = [
        next((each for each in folder.glob("*") if each.name.lower() == name), None)
        for name in (NETWORKS, MODELS)
    ]
    networks, models = paths
    if not networks or not models:
        fail(f"{folder} has no {MODELS if networks else NETWORKS}. Name xLights' show folder")

    def convert() -> Imported:
        files = _read(networks), _read(models)
        try:
            return import_xlights(*files, chip, controller)
        except SeveralControllers as several:
            if controller or not sys.stdin.isatty():
                raise
            return import_xlights(*files, chip, _ask_which(several.choices))

    _convert(convert, chip, output, force, paths)


def _ask_which(choices: Mapping[str, str]) -> str:
    for number, line in enumerate(choices.values(), 1):
        warn(f"{number}. {line}")
    while not 1 <= (number := typer.prompt("Which controller", 1, err=True)) <= len(choices):
        warn(f"give a number from 1 to {len(choices)}")
    return list(choices)[number - 1]


def _read(path: Path) -> File:
    from bridge.config.encoding import read_bytes
    from bridge.convert.foreign import File
    from bridge.convert.xlights.reading import MAX_XML_BYTES

    return File(str(path), read_bytes(path, MAX_XML_BYTES))


def _convert(
    convert: Callable[[], Imported],
    chip: str | None,
    output: Path | None,
    force: bool,
    sources: Sequence[Path | None],
) -> None:
    from bridge.chips.catalogue import find_chip, unknown_chip
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_text
    from bridge.convert.notes import FEW_NAMES
    from bridge.plan.rig import make_plan

    if chip and not find_chip(chip):
        fail(unknown_chip(chip))
    try:
        imported = convert()
    except ConfigError as error:
        fail(error)
    text = imported.yaml()
    emit(text, output, force, made_from=sources)
    warn("These were not carried over. The config's comments have the longer lists of names.")
    for line in imported.notes.lines(FEW_NAMES):
        warn(line)
    try:
        make_plan(load_text(text, str(output or "the config")))
    except ConfigError as error:
        fail(f"{error}\nThe config is written, but needs that fixed before it will run")
