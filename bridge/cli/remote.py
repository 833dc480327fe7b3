"""`test`, `look`, `token` and `reload`."""

from typing import Annotated
from urllib.parse import quote

import typer
from typer import Option

from bridge.cli.common import DEFAULT_URL, FAILED, Url, fail, parse_color, warn
from bridge.config.effect_names import EFFECT_NAMES
from bridge.system.text import printable


def test(
    pattern: Annotated[
        str,
        typer.Argument(
            help="Show solid, chase, rainbow, pixel, ruler, identify, layout or blackout, or stop with off."
        ),
    ],
    strip: Annotated[str | None, Option(help="Use this strip instead of all.")] = None,
    color: Annotated[
        str | None, Option(help="Use this colour (a name, rrggbb or rrggbbww) instead of white.")
    ] = None,
    level: Annotated[float | None, Option(help="Multiply the brightness by this, from 0 to 1.")] = None,
    pixel: Annotated[
        int | None, Option(help="For the pixel pattern, light this one, counted from 1.")
    ] = None,
    seconds: Annotated[float | None, Option(help="The default is 60, but blackout stays until off.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Show a test pattern in place of the console."""
    from bridge.cli.client import call, or_exit

    path = f"/api/strips/{quote(strip, safe='')}/test" if strip else "/api/test"
    color = parse_color(color).hex() if color else None
    given = {"pattern": pattern, "color": color, "level": level, "pixel": pixel, "seconds": seconds}
    body = {key: value for key, value in given.items() if value is not None}  # an older bridge knows no level
    stops = pattern.lower() in ("off", "stop", "release")
    with or_exit():
        answer = call(url, path, "DELETE") if stops else call(url, path, "PUT", body)
    print(printable(f"{pattern}: {', '.join(answer['strips'])}"))


def look(
    color: Annotated[
        str | None, typer.Argument(help="Show this colour: a name, rrggbb or rrggbbww.", show_default=False)
    ] = None,
    effect: Annotated[
        str | None,
        Option(help=f"Use {', '.join(EFFECT_NAMES[:-1])} or {EFFECT_NAMES[-1]}."),
    ] = None,
    strip: Annotated[str | None, Option(help="Use this strip instead of all.")] = None,
    level: Annotated[float | None, Option(help="Dim it to this, from 0 to 1.")] = None,
    background: Annotated[str | None, Option(help="Give the effect this second colour.")] = None,
    speed: Annotated[float | None, Option(help="From -1 to 1. At 0 the effect stands still.")] = None,
    size: Annotated[float | None, Option(help="From 0 to 1. At 0 the effect has its own.")] = None,
    clear: Annotated[bool, Option("--clear", help="Take the look away.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Keep a colour or an effect on the strips. A console takes them over. What is not given stays."""
    from bridge.cli.client import call, or_exit

    path = f"/api/strips/{quote(strip, safe='')}/look" if strip else "/api/look"
    color, background = (parse_color(each).hex() if each else None for each in (color, background))
    given = {
        "color": color,
        "effect": effect,
        "level": level,
        "background": background,
        "speed": speed,
        "size": size,
    }
    body = {key: value for key, value in given.items() if value is not None}
    if bool(body) == clear:
        fail("give a colour or an effect to set a look, or --clear to take it away")
    with or_exit():
        answer = call(url, path, "DELETE") if clear else call(url, path, "PUT", body)
    print(printable(f"{'cleared' if clear else 'look'}: {', '.join(answer['strips'])}"))
    if hint := answer.get("hint"):
        warn(hint)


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
) -> None:
    """Have the running bridge apply its config file."""
    from bridge.system.control import running_bridges

    bridges = [bridge for bridge in running_bridges() if pid in (None, bridge.process.pid)]
    if not bridges:
        fail(f"no bridge is running {f'as process {pid}' if pid else 'on this machine'}", FAILED)
    if len(bridges) > 1:
        fail(f"several bridges are running. Add --pid: {', '.join(str(b.process.pid) for b in bridges)}")
    if not bridges[0].may_be_asked:
        fail("the bridge runs as another user. Run this with sudo", FAILED)
    try:
        refusals = bridges[0].ask("reload", timeout_s=60).get("refusals")
    except OSError as error:
        fail(f"the bridge cannot be asked: {error}. See its log", FAILED)
    if refusals:
        fail("\n".join([*map(str, refusals), "not reloaded, so nothing has changed"]))
    print("reloaded")
