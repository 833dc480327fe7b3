"""The `token`, `reload` and `password` commands."""

import sys
from typing import Annotated

import typer
from typer import Option

from bridge.cli.common import DEFAULT_URL, FAILED, Url, fail, say, warn
from bridge.system.text import printable

PATIENCE_S = 60


def token(
    qr: Annotated[
        bool, Option("--qr", help="Show a QR code and a one-time code for a phone instead.")
    ] = False,
) -> None:
    """Print the token that the page and the API ask for. It needs sudo if the bridge is another user's."""
    from bridge.cli.pairing import show_pairing
    from bridge.system.access import ensure_token, token_path
    from bridge.system.token_search import TokenError, known_token

    try:
        if qr:
            show_pairing()
        else:
            print(printable(known_token() or ensure_token()))
    except TokenError as error:
        fail(error, FAILED)
    except OSError as error:
        where = error.filename or token_path()
        fail(f"{where}: {error.strerror}. Run this with sudo, or set PIXELBRIDGE_STATE_DIR", FAILED)


def reload(
    pid: Annotated[
        int | None, Option(help="Choose the bridge with this process ID, if several are running.")
    ] = None,
    url: Annotated[str | None, Option(help="The bridge is at this HTTP address.")] = None,
) -> None:
    """Have the running bridge apply its config file."""
    from bridge.cli.client import call, or_exit

    if url and pid:
        fail("give --url or --pid, and not both")
    if url:
        with or_exit():
            call(url, "/api/reload", "POST", patience_s=PATIENCE_S)
    else:
        _reload_here(pid)
    print("reloaded")


def _reload_here(pid: int | None) -> None:
    """Have a bridge on this machine reload its config, through its local socket. Exit if that fails."""
    from bridge.system.command_socket import running_bridges

    bridges = [bridge for bridge in running_bridges() if pid in (None, bridge.process.pid)]
    if not bridges:
        fail(f"no bridge is running {f'as process {pid}' if pid else 'on this machine'}", FAILED)
    if len(bridges) > 1:
        fail(f"several bridges are running. Add --pid: {', '.join(str(b.process.pid) for b in bridges)}")
    if not bridges[0].may_be_asked:
        fail("the bridge runs as another user. Run this with sudo", FAILED)
    try:
        refusals = bridges[0].ask("reload", timeout_s=PATIENCE_S).get("refusals")
    except OSError as error:
        fail(f"the bridge cannot be asked: {error}. See its log", FAILED)
    if refusals:
        fail("\n".join([*map(str, refusals), "not reloaded, so nothing has changed"]))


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
