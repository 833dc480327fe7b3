"""`export`."""

from ipaddress import IPv4Address
from typing import Annotated

import typer

from bridge.cli.common import ConfigPath, OutputPath, emit, fail, load_plan, warn
from bridge.protocols.common import Protocol

app = typer.Typer(help="Write the patch for another program.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def qlcplus(
    config: ConfigPath,
    output: OutputPath = None,
    protocol: Annotated[
        Protocol | None, typer.Option(case_sensitive=False, help="Default: sacn, if patched.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="The bridge's address. Default: multicast or broadcast.")
    ] = None,
    interface: Annotated[str | None, typer.Option(help="The console's address on the show network.")] = None,
) -> None:
    """A QLC+ workspace with fixtures, groups and output universes."""
    from bridge.convert.qlcplus import Target, workspace

    plan = load_plan(config)
    try:
        host, interface = (str(IPv4Address(each)) if each else None for each in (host, interface))
    except ValueError as error:
        fail(f"QLC+ needs IPv4 addresses: {error}")
    usable = [
        each for each in (Protocol.SACN, Protocol.ARTNET) if protocol in (None, each) and plan.universes(each)
    ]
    if not usable:
        fail("QLC+ sends sACN or Art-Net, and no strip is patched to the one that was asked for")
    xml, notes = workspace(plan, Target(usable[0], host, interface))
    emit(xml, output)
    for note in notes:
        warn(f"note: {note}")


@app.command()
def csv(config: ConfigPath, output: OutputPath = None) -> None:
    """The patch sheet."""
    from bridge.convert.patch_sheet import patch_sheet

    emit(patch_sheet(load_plan(config)), output)


@app.command()
def schema(output: OutputPath = None) -> None:
    """The config's JSON Schema, for editors."""
    from bridge.config.load import BUILT_IN

    emit(BUILT_IN.with_name("schema.json").read_text(encoding="utf-8"), output)
