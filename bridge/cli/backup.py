"""The `backup` and `restore` commands."""

from pathlib import Path
from typing import Annotated

import typer

from bridge.cli.common import DEFAULT_URL, Force, Url, Yes, agree, refuse_to_replace, say, warn


def backup(
    output: Annotated[Path, typer.Option("--output", "-o", help="Write this zip.", show_default=False)],
    force: Force = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Save a running bridge in one file. It has the config, sequences, looks, master and password."""
    from bridge.cli.client import fetch_file

    refuse_to_replace(output, force)
    fetch_file(url, "/api/backup", output, mode=0o600)


def restore(
    file: Annotated[Path, typer.Argument(help="Read this backup.")], yes: Yes = False, url: Url = DEFAULT_URL
) -> None:
    """Make a running bridge as a backup has it. What that replaces is kept."""
    from bridge.cli.client import call, or_exit, send_file

    with or_exit():
        call(url, "/api/chips")  # a missing token is better found before a long upload
    agree("Replace the bridge's config, sequences, looks, master and password?", yes)
    for note in send_file(url, "/api/backup", file, "sending")["notes"]:
        warn(f"note: {note}")
    say("restored. What it replaced is in the state folder, under before-restore")
