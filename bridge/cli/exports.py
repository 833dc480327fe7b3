"""The `export` commands."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import ConfigPath, OutputPath, emit, fail, load_plan, parse_protocol, warn
from bridge.protocols.common import Protocol

if TYPE_CHECKING:
    from bridge.convert.desk.fixtures import DeskRig

app = typer.Typer(help="Write the patch for another program.", no_args_is_help=True, rich_markup_mode=None)
DeskProtocol = Annotated[
    Protocol | None,
    typer.Option(
        parser=parse_protocol, metavar="NAME", help="Use sacn or artnet. The default is sacn, if patched."
    ),
]


@app.command()
def qlcplus(
    config: ConfigPath,
    output: OutputPath = None,
    protocol: DeskProtocol = None,
    host: Annotated[
        str | None,
        typer.Option(help="Send to the bridge at this address, instead of by multicast or broadcast."),
    ] = None,
    interface: Annotated[str | None, typer.Option(help="Send from this address of the console's.")] = None,
) -> None:
    """Write a QLC+ workspace that is ready to play."""
    from bridge.convert.qlcplus.definition import FILE_NAME, definition
    from bridge.convert.qlcplus.workspace import QlcTarget, usable_protocols, workspace

    plan = load_plan(config)
    try:
        host, interface = (str(IPv4Address(each)) if each else None for each in (host, interface))
    except ValueError as error:
        fail(f"QLC+ needs IPv4 addresses: {error}")
    usable = [each for each in usable_protocols(plan) if protocol in (None, each)]
    if not usable:
        fail("QLC+ sends sACN or Art-Net, and no strip is patched to the one that was asked for")
    xml, notes, patch = workspace(plan, QlcTarget(usable[0], host, interface))
    emit(xml, output, made_from=[config])
    if patch.needs_definition and output:
        text = definition(plan.config.trigger, patch.own_panels)
        emit(text, output.with_name(FILE_NAME), made_from=[config, output])
    elif patch.needs_definition:
        notes.append(f"its fixtures need {FILE_NAME} beside it. Add -o, and both are written")
    for note in notes:
        warn(f"note: {note}")


@app.command()
def gdtf(config: ConfigPath, output: OutputPath = None, protocol: DeskProtocol = None) -> None:
    """Write a GDTF fixture type, with a mode for each kind of strip."""
    from bridge.convert.desk import gdtf

    emit(gdtf.gdtf(_desk_rig(config, protocol)), output, made_from=[config])


@app.command()
def mvr(config: ConfigPath, output: OutputPath = None, protocol: DeskProtocol = None) -> None:
    """Write an MVR scene of the patched rig. Its zones are laid out."""
    from bridge.convert.desk import mvr

    emit(mvr.mvr(_desk_rig(config, protocol)), output, made_from=[config])


def _desk_rig(config: Path, protocol: Protocol | None) -> "DeskRig":
    """Load a config, return its strips as a lighting desk's fixtures, and print notes on what is left out."""
    from bridge.config.errors import ConfigError
    from bridge.convert.desk.fixtures import rig_of

    try:
        rig = rig_of(load_plan(config), protocol)
    except ConfigError as error:
        fail(error)
    for note in rig.notes:
        warn(f"note: {note}")
    return rig


@app.command()
def csv(
    config: ConfigPath,
    output: OutputPath = None,
    excel: Annotated[
        bool, typer.Option("--excel", help="Start with the mark that Excel needs to read accents.")
    ] = False,
) -> None:
    """Write the patch sheet."""
    from bridge.convert.patch_sheet import patch_sheet

    text = patch_sheet(load_plan(config))
    emit(f"\ufeff{text}" if excel else text, output, made_from=[config])
    if not excel and not text.isascii():  # the mark would spoil the first heading for a script
        warn("note: Excel would misread the accents in this. For Excel, add --excel")


@app.command()
def schema(output: OutputPath = None) -> None:
    """Write the config's JSON Schema, for editors."""
    from bridge.config.load import BUILT_IN

    emit(BUILT_IN.with_name("schema.json").read_text(encoding="utf-8"), output)
