"""The `config get` and `config put` commands."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli.common import DEFAULT_URL, OutputPath, Url, emit, fail

app = typer.Typer(help="Read or replace the config of running bridges.", no_args_is_help=True)


@app.command()
def get(output: OutputPath = None, url: Url = DEFAULT_URL) -> None:
    """Print a running bridge's config file."""
    from bridge.cli.client import ClientError, or_exit, request

    with or_exit(), request(url, "/api/config", "GET", None, patience_s=30) as reply:
        if reply.headers.get_content_type() != "application/yaml":
            raise ClientError(f"{url} is not a pixelbridge")
        text = reply.read().decode()
    emit(text, output)


@app.command()
def put(
    file: Annotated[Path, typer.Argument(help="Read this config file.", show_default=False)],
    urls: Annotated[
        list[str] | None,
        typer.Option("--url", help="The bridge is at this HTTP address. It may be repeated."),
    ] = None,
) -> None:
    """Check a config on every bridge, and then save and run it on each.

    Several bridges each keep their own name, http.listen and inputs.bind. One alone keeps those that the file
    leaves out.
    """
    from bridge.cli.rollout import roll_out
    from bridge.config.encoding import read_text
    from bridge.config.errors import ConfigError

    try:
        text = read_text(file)
    except ConfigError as error:
        fail(error)
    roll_out(text, file, urls or [DEFAULT_URL])
