"""Shows how to unlock the web page: a QR code for a phone, and a one-time code to type."""

import io
import sys

import segno

from bridge.cli.common import say
from bridge.system.command_socket import pairing_request
from bridge.system.login import LIFE_S
from bridge.system.token_search import TokenError, bridge_and_token

_WHITE_ON_BLACK = "\x1b[97;40m"
_USUAL = "\x1b[0m"


def new_code() -> tuple[str, list[str]]:
    """Get a new one-time pairing code from the running bridge, and return it with the web page's URLs.

    Raises TokenError or OSError.
    """
    if not (found := bridge_and_token()):
        raise TokenError("no bridge is running, so there is none to pair with. Start it first")
    bridge, token = found
    answer = bridge.ask(pairing_request(token), timeout_s=10)
    return str(answer["code"]), [str(url) for url in answer["urls"]]


def show_pairing() -> None:
    """Print a new pairing code, as a QR code and as text. Raises TokenError or OSError."""
    code, urls = new_code()
    _print_qr(f"{urls[0]}/#pair={code}")  # a browser does not send what follows the #
    say(f"Scan this with a phone, or open {' or '.join(urls)}")
    say(f"and when it asks, enter the code {code[:4]} {code[4:]}. It works once, for {LIFE_S // 60} minutes.")


def _print_qr(text: str) -> None:
    """Print a QR code in white on black, as a phone cannot always read one inverted by a light terminal."""
    picture = io.StringIO()
    segno.make_qr(text).terminal(picture, border=2, compact=sys.stdout.encoding.lower() == "utf-8")
    for line in picture.getvalue().splitlines():
        print(f"{_WHITE_ON_BLACK}{line}{_USUAL}" if sys.stdout.isatty() else line)
