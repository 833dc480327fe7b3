"""The `backup`, `restore` and `password` commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from bridge.cli.common import DEFAULT_URL, Force, Url, Yes, agree, fail, refuse_to_replace, say, warn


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


def password(url: Url = DEFAULT_URL) -> None:
    """Set the password that unlocks the page. It is asked for, or else read from standard input."""
    from bridge.cli.client import call, or_exit

    with or_exit():
        call(url, "/api/chips")
        text = ask_for_password() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")
        if not text:
            fail("no password was given, so nothing has changed")
        call(url, "/api/password", "PUT", {"password": text}, patience_s=60)
    say("the password is set, and the phones that had the old one are signed out")


def ask_for_password() -> str:
    """Prompt for a new password twice, and return it. Return "" if the user wants none."""
    from bridge.state.password import LEAST_CHARACTERS

    while True:
        text: str = typer.prompt("A password for the page", "", hide_input=True, show_default=False)
        if text and len(text) < LEAST_CHARACTERS:
            warn(f"It needs {LEAST_CHARACTERS} characters or more.")
        elif not text or text == typer.prompt("The same again", hide_input=True):
            return text
        else:
            warn("Those two differ.")
