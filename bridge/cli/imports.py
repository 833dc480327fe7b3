"""The `import` commands."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import FAILED, Force, OutputPath, emit, fail, say, warn

if TYPE_CHECKING:
    from bridge.config.load import LoadedConfig
    from bridge.convert.import_common import ImportResult, SourceFile

app = typer.Typer(
    help="Make a config from another controller's.", no_args_is_help=True, rich_markup_mode=None
)
Chip = Annotated[
    str | None, typer.Option(help="Give every strip this chip, instead of the one that the file implies.")
]
Update = Annotated[
    Path | None,
    typer.Option(metavar="CONFIG", help="Bring this config up to date, and keep what you have set in it."),
]


@app.command()
def fpp(
    strings: Annotated[Path, typer.Argument(help="This is Falcon Player's co-pixelStrings.json.")],
    universes: Annotated[Path | None, typer.Argument(help="This is its ci-universes.json.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
    update: Update = None,
) -> None:
    """Make a config from Falcon Player's files."""
    from bridge.convert.fpp import import_fpp

    _convert(
        lambda _: import_fpp(_read(strings), _read(universes) if universes else None, chip),
        chip,
        output,
        force,
        update,
        [strings, universes],
    )


@app.command()
def wled(
    cfg: Annotated[Path, typer.Argument(help="This is WLED's cfg.json.")],
    ledmap: Annotated[Path | None, typer.Argument(help="This is its ledmap.json or 2d-gaps.json.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
    update: Update = None,
) -> None:
    """Make a config from WLED's files."""
    from bridge.convert.wled.importer import import_wled

    _convert(
        lambda _: import_wled(_read(cfg), _read(ledmap) if ledmap else None, chip),
        chip,
        output,
        force,
        update,
        [cfg, ledmap],
    )


@app.command()
def xlights(
    folder: Annotated[Path, typer.Argument(help="This is the show's folder.")],
    controller: Annotated[str | None, typer.Option(help="Import the one with this name or address.")] = None,
    output: OutputPath = None,
    chip: Chip = None,
    force: Force = False,
    update: Update = None,
    feed_others: Annotated[
        bool | None,
        typer.Option(help="Send sequences on to the show's other controllers. An update goes on as before."),
    ] = None,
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

    def convert(loaded: LoadedConfig | None) -> ImportResult:
        files = _read(networks), _read(models)
        records = [each for each in loaded.config.imported if each.origin == "xLights"] if loaded else []
        was_feeding = any(strip.is_fed for record in records for strip in record.strips)
        feeds = was_feeding if feed_others is None else feed_others
        if len(records) == 1 and not controller:
            with contextlib.suppress(SeveralControllers):  # the controller has been renamed
                return import_xlights(*files, chip, records[0].controller, feeds)
        try:
            return import_xlights(*files, chip, controller, feeds)
        except SeveralControllers as several:
            if controller or not sys.stdin.isatty():
                raise
            return import_xlights(*files, chip, _ask_which(several.choices), feeds)

    _convert(convert, chip, output, force, update, paths)


def _ask_which(choices: Mapping[str, str]) -> str:
    """List an xLights show's controllers, ask the user to pick one by number, and return its name."""
    for number, line in enumerate(choices.values(), 1):
        warn(f"{number}. {line}")
    while not 1 <= (number := typer.prompt("Which controller", 1, err=True)) <= len(choices):
        warn(f"give a number from 1 to {len(choices)}")
    return list(choices)[number - 1]


def _read(path: Path) -> SourceFile:
    from bridge.config.encoding import read_bytes
    from bridge.convert.import_common import SourceFile
    from bridge.convert.xlights.xml_reader import MAX_XML_BYTES

    return SourceFile(str(path), read_bytes(path, MAX_XML_BYTES))


def _convert(
    convert: Callable[[LoadedConfig | None], ImportResult],
    chip: str | None,
    output: Path | None,
    force: bool,
    update: Path | None,
    sources: Sequence[Path | None],
) -> None:
    """Import another program's settings, as a new config or merged into the config at `update`.

    `convert` does the import. It is given the config that is to be updated, if there is one.
    """
    from bridge.chips.catalogue import find_chip, unknown_chip
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_file, load_text
    from bridge.plan.rig import make_plan

    if chip and not find_chip(chip):
        fail(unknown_chip(chip))
    try:
        loaded = load_file(update) if update else None
        imported = convert(loaded)
        text = _updated(loaded, imported, output) if loaded else imported.yaml()
    except ConfigError as error:
        fail(error)
    if loaded and not output:
        return
    if output and not loaded and output.is_file():
        if not force:
            fail(
                f"{output} exists. To keep what you have set in it, use --update. To replace it, add --force"
            )
        _warn_of_losses(output, text)
    emit(text, output, force, made_from=sources)
    if not loaded:
        _print_notes(imported, "The config's comments have the longer lists of names.")
    try:
        make_plan(load_text(text, str(output or "the config")))
    except ConfigError as error:
        fail(f"{error}\nThe config is written, but needs that fixed before it will run")


def _updated(loaded: LoadedConfig, imported: ImportResult, output: Path | None) -> str:
    """Merge an import into a config, print what changed, and return the new text.

    With no `output`, also save the text in the config's own file.
    """
    from bridge.config.errors import ConfigError
    from bridge.convert.notes import NO_WIRING
    from bridge.convert.updating.update import update
    from bridge.plan.rig import make_plan

    result = update(loaded, imported)
    is_changed = result.loaded is not loaded
    if is_changed and not output:
        try:
            make_plan(result.loaded)
        except ConfigError as error:
            fail(f"{error}\nNothing was changed. To mend the result by hand, write it elsewhere with -o")
        _save(loaded, result.loaded.text)
    if result.changes:
        imported.notes.discard(NO_WIRING)
        _print_notes(imported, "")
    for line in result.changes or ["no strip has changed"]:
        say(line)
    for line in result.warnings:
        warn(f"warning: {line}")
    return result.loaded.text


def _save(loaded: LoadedConfig, text: str) -> None:
    """Replace a config's file with `text`, leaving a backup. Exit if the file was edited since loading."""
    from bridge.config import file

    was = file.OnDisk.now(Path(loaded.file))
    try:
        if was.text != loaded.text:
            raise file.FileChanged
        file.check_writable(was.path)
        file.save(was, text, loaded.text)
    except file.FileChanged:
        fail(f"{was.path} was edited meanwhile, so nothing was changed. Try again", FAILED)
    except file.SaveError as error:
        fail(error, FAILED)
    warn(f"wrote {was.path}, and kept the old one as {file.backup_of(was.path)}")
    warn("If a bridge runs it, follow with `pixelbridge reload`.")


def _warn_of_losses(path: Path, text: str) -> None:
    """Warn of the settings and power limits that are lost if `text` replaces the config at `path`."""
    from bridge.config.errors import ConfigError
    from bridge.config.file import OnDisk
    from bridge.config.load import load_file, load_text
    from bridge.config.references import NO_RENAMES
    from bridge.config.summary import differences
    from bridge.convert.updating.changes import limit_warnings

    try:
        before = load_file(path).config
        after = load_text(text).config
    except ConfigError:
        if "limit_ma" in (OnDisk.now(path).text or "").lower():
            warn(f"warning: {path} has power limits, and they are not kept.")
        return
    kept = {strip.name for strip in before.strips} & {strip.name for strip in after.strips}
    for line in limit_warnings(before, after, {name: [name] for name in kept}):
        warn(f"warning: {line}")
    if lost := differences(before, after, NO_RENAMES):
        warn(f"warning: --force has {'; '.join(lost)}. To keep what you have set, use --update instead.")


def _print_notes(imported: ImportResult, hint: str) -> None:
    from bridge.convert.notes import FEW_NAMES

    warn(f"These were not carried over. {hint}".strip())
    for line in imported.notes.lines(FEW_NAMES):
        warn(line)
