"""The `test`, `look`, `level` and `scene` commands, which set a running bridge's lights by hand."""

import re
from typing import Annotated, Any
from urllib.parse import quote

from typer import Argument, Option

from bridge.cli.common import DEFAULT_URL, Url, fail, parse_color, say, warn
from bridge.config.look_names import EFFECT_NAMES

Strip = Annotated[str | None, Option(help="Use this strip instead of all.")]
Zone = Annotated[str | None, Option(help="Use this zone instead of all the strips.")]
Fade = Annotated[float | None, Option(metavar="SECONDS", help="Fade to it over this long.")]
SAVING_S = 60


def test(
    pattern: Annotated[
        str,
        Argument(
            help="Show solid, chase, rainbow, pixel, ruler, identify, layout or blackout, or stop with off."
        ),
    ],
    strip: Strip = None,
    zone: Zone = None,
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

    path = _path("test", strip, zone)
    body = _given(pattern=pattern, color=_hex(color), level=level, pixel=pixel, seconds=seconds)
    stops = pattern.lower() in ("off", "stop", "release")
    with or_exit():
        answer = call(url, path, "DELETE") if stops else call(url, path, "PUT", body)
    _print_changed(pattern, answer)


def look(
    color: Annotated[
        str | None, Argument(help="Show this colour: a name, rrggbb or rrggbbww.", show_default=False)
    ] = None,
    kelvin: Annotated[int | None, Option(help="Show this white instead, from 2000 to 6500.")] = None,
    effect: Annotated[
        str | None,
        Option(help=f"Use {', '.join(EFFECT_NAMES[:-1])} or {EFFECT_NAMES[-1]}."),
    ] = None,
    strip: Strip = None,
    zone: Zone = None,
    level: Annotated[float | None, Option(help="Dim it to this, from 0 to 1.")] = None,
    background: Annotated[str | None, Option(help="Give the effect this second colour.")] = None,
    speed: Annotated[float | None, Option(help="From -1 to 1. At 0 the effect stands still.")] = None,
    size: Annotated[float | None, Option(help="From 0 to 1. At 0 the effect has its own.")] = None,
    fade: Fade = None,
    clear: Annotated[bool, Option("--clear", help="Take the look away.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Keep a colour or an effect on the strips. A console takes them over. What is not given stays."""
    from bridge.cli.client import call, or_exit

    path = _path("look", strip, zone)
    if color and kelvin is not None:
        fail("give a colour or --kelvin, but not both")
    keys = _given(
        color=_hex(color),
        kelvin=kelvin,
        effect=effect,
        level=level,
        background=_hex(background),
        speed=speed,
        size=size,
    )
    if bool(keys) == clear:
        fail("give a colour or an effect to set a look, or --clear to take it away")
    body = keys | _given(fade_s=fade)
    with or_exit():
        answer = call(url, path, "DELETE" if clear else "PUT", body or None)
    _print_changed("cleared" if clear else "look", answer)


def level(
    level: Annotated[
        str,
        Argument(
            metavar="PERCENT|on|off",
            help="A number from 0 to 100 dims, and also switches on. On brings back the level before off.",
        ),
    ],
    strip: Strip = None,
    zone: Zone = None,
    fade: Fade = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Dim or switch whatever is showing. What starts afterwards is at full."""
    from bridge.cli.client import call, or_exit

    path = _path("level", strip, zone)
    words = level.strip().lower()
    if words in ("on", "off"):
        body = _given(on=words == "on", fade_s=fade)
    else:
        percent = _parse_percent(level)
        words = f"{percent:g} %"
        body = _given(level=percent / 100, on=True, fade_s=fade)
    with or_exit():
        answer = call(url, path, "PUT", body)
    _print_changed(words, answer)


def scene(
    name: Annotated[
        str | None, Argument(help="Recall this scene. With none, list them.", show_default=False)
    ] = None,
    save: Annotated[
        bool, Option("--save", help="Keep the looks that are lit in the config, under this name.")
    ] = False,
    fade: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Fade over this long. With --save, it becomes the scene's own fade."),
    ] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Recall a scene, which sets its looks and leaves the rest. Or save one."""
    from bridge.cli.client import call, or_exit

    if name is None and (save or fade is not None):
        fail("give the scene's name")
    body = _given(name=name, fade_s=fade)
    with or_exit():
        if name is None:
            _list_scenes(call(url, "/api/status").get("scenes", []))
        elif save:
            _print_saved(name, call(url, "/api/config/scenes", "POST", body, SAVING_S))
        else:
            _print_changed(name, call(url, "/api/scene", "PUT", body))


def _list_scenes(names: list[str]) -> None:
    for name in names:
        say(name)
    if not names:
        warn("there is no scene yet. Set some looks, and run: pixelbridge scene NAME --save")


def _print_saved(name: str, answer: dict[str, Any]) -> None:
    say(f"saved '{name}': {', '.join(answer['looks'])}")
    for warning in answer["warnings"]:
        warn(f"note: {warning}")
    if not answer["saved"]:
        warn("note: this bridge has no config file, so the scene lasts until it stops")


def _print_changed(what: str, answer: dict[str, Any]) -> None:
    """Print the strips and zones that a request changed, and any hint. An older bridge names no zones."""
    names = [*answer["strips"], *answer.get("zones", ())]
    say(f"{what}: {', '.join(names)}")
    if hint := answer.get("hint"):
        warn(hint)


def _path(what: str, strip: str | None, zone: str | None) -> str:
    """Return the API path of the endpoint `what`, such as "level", for one strip, one zone, or all strips."""
    if strip and zone is not None:
        fail("give --strip or --zone, but not both")
    if zone == "":
        fail("--zone needs a zone's name")
    if not (name := strip or zone):
        return f"/api/{what}"
    kind = "strips" if strip else "zones"
    return f"/api/{kind}/{quote(name, safe='', errors='surrogateescape')}/{what}"


def _given(**keys: object) -> dict[str, object]:
    """Return the keyword arguments that are not None, as an older bridge refuses keys that are new to it."""
    return {key: value for key, value in keys.items() if value is not None}


def _hex(color: str | None) -> str | None:
    return parse_color(color).hex() if color else None


def _parse_percent(text: str) -> float:
    """Parse a percentage such as 50 or 50%, and exit the command if it is not valid.

    A bare 0.5 is refused as ambiguous, because it means a half to `look --level` and to the API.
    """
    found = re.fullmatch(r"([0-9]*[.,]?[0-9]+) ?(%?)", text.strip())
    if not found or (percent := float(found[1].replace(",", "."))) > 100:
        fail(f"a level must be on, off, or a percentage from 0 to 100, not '{text}'")
    if 0 < percent <= 1 and not found[1].isdigit() and not found[2]:
        fail(f"'{text}' is ambiguous, as a level is a percentage. Write {100 * percent:g}, or {percent:g}%")
    return percent
