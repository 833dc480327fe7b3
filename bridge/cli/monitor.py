"""The `monitor` command."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridge.cli.common import DEFAULT_URL, FAILED, Json, fail, print_json
from bridge.system.text import printable

if TYPE_CHECKING:
    from rich.console import RenderableType


def monitor(
    address: Annotated[str, typer.Argument(metavar="[URL]", help="The same as --url.")] = DEFAULT_URL,
    url: Annotated[str | None, typer.Option(help="The bridge is at this HTTP address.")] = None,
    once: Annotated[bool, typer.Option("--once", help="Print one whole report. So does a pipe.")] = False,
    as_json: Json = False,
) -> None:
    """Show a running bridge's strips, sources and hints, live."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from bridge.cli.client import ClientError, call
    from bridge.cli.report import report, screenful

    if url and address not in (url, DEFAULT_URL):
        fail("give the bridge's address once. To see several bridges, run `pixelbridge nodes`")
    address = url or address

    def status() -> dict[str, Any]:
        found = call(address, "/api/status")
        if (
            not isinstance(found, dict)
            or not {"name", "health", "strips", "sources", "unpatched"} <= found.keys()
        ):
            raise ClientError(f"{address} is not a pixelbridge")
        return found

    def next_screen() -> RenderableType:
        try:
            return screenful(status(), console)
        except ClientError as error:
            return Text(printable(f"{error}. Trying again"), "red")

    console = Console(width=None if sys.stdout.isatty() else 200)
    try:
        first = status()
    except ClientError as error:
        fail(error, FAILED)
    if as_json:
        print_json(first)
    elif once or not sys.stdout.isatty():
        console.print(report(first))
    else:
        with Live(screenful(first, console), console=console, auto_refresh=False, screen=True) as live:
            try:
                while True:
                    time.sleep(0.5)
                    live.update(next_screen(), refresh=True)
            except KeyboardInterrupt:
                return
