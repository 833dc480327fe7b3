"""Shows the way into the page: a QR code for a phone, and a code to type."""

import io
import sys

import segno

from bridge.cli.common import say
from bridge.system.control import pairing_request
from bridge.system.pairing import LIFE_S
from bridge.system.token_search import TokenError, bridge_and_token

_WHITE_ON_BLACK = "\x1b[97;40m"
_USUAL = "\x1b[0m"


def new_code() -> tuple[str, list[str]]:
    """With the page's addresses. Raises TokenError or OSError."""
    if not (found := bridge_and_token()):
        raise TokenError("no bridge is running, so there is none to pair with. Start it first")
    bridge, token = found
    answer = bridge.ask(pairing_request(token), timeout_s=10)
    return str(answer["code"]), [str(url) for url in answer["urls"]]


def show_pairing() -> None:
    """Raises as `new_code`."""
    code, urls = new_code()
    _print_qr(f"{urls[0]}/#pair={code}")  # a browser does not send what follows the #
    say(f"Scan this with a phone, or open {' or '.join(urls)}")
    say(f"and when it asks, enter the code {code[:4]} {code[4:]}. It works once, for {LIFE_S // 60} minutes.")


def _print_qr(text: str) -> None:
    """In set colours, as a phone cannot always read one that a light terminal has inverted."""
    picture = io.StringIO()
    segno.make_qr(text).terminal(picture, border=2, compact=sys.stdout.encoding.lower() == "utf-8")
    for line in picture.getvalue().splitlines():
        print(f"{_WHITE_ON_BLACK}{line}{_USUAL}" if sys.stdout.isatty() else line)
