"""`play`, `record` and `sequences`."""

import contextlib
import time
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import quote

import typer
from typer import Argument, Option

from bridge.cli.common import (
    DEFAULT_URL,
    Force,
    Json,
    Url,
    fail,
    print_json,
    print_table,
    refuse_to_replace,
    say,
    warn,
)

app = typer.Typer(help="Manage a running bridge's sequences.", no_args_is_help=True, rich_markup_mode=None)
Name = Annotated[str, Argument(help="This is the sequence's name.")]


def play(
    name: Annotated[
        str | None, Argument(help="Play this playlist or sequence. With none, say what is playing.")
    ] = None,
    loop: Annotated[bool, Option("--loop", help="Repeat it until it is stopped.")] = False,
    stop: Annotated[
        bool, Option("--stop", help="End it, or the trigger's scene, and give the console the strips.")
    ] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Play a sequence or a playlist in place of the console."""
    if stop:
        _call(url, "/api/playback", "DELETE")
    elif name:
        playlists = _call(url, "/api/sequences").get("playlists", ())  # an older bridge has none
        kind = "playlist" if any(each["name"] == name for each in playlists) else "sequence"
        answer = _call(url, "/api/playback", "PUT", {kind: name, "loop": loop})
        say(f"playing '{answer[kind]}', {_clock(answer['seconds'])}, on {len(answer['strips'])} strips")
        if not answer["strips"]:
            warn("note: it has no strip's channels. Set patch.sequence_channel")
    else:
        status = _call(url, "/api/status")
        if now := status.get("playback"):
            say(f"'{now['sequence']}' is at {_clock(now['position_s'])} of {_clock(now['seconds'])}")
        elif scene := status.get("triggered_scene"):
            say(f"the desk's trigger shows the scene '{scene}'")
        else:
            say("nothing is playing")
        for error in status.get("sequence_errors", ()):
            warn(error)


def record(
    name: Annotated[str | None, Argument(help="Keep it under this name.")] = None,
    seconds: Annotated[float | None, Option(min=0.1, max=7200, help="Wait this long, and then stop.")] = None,
    stop: Annotated[bool, Option("--stop", help="End the recording, and keep it.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Record what the console sends, as a sequence."""
    if bool(name) == stop:
        fail("give a name to start a recording, or --stop to end one")
    if name:
        _call(url, "/api/recording", "PUT", {"sequence": name})
        if seconds is None:
            say("recording. To end it: pixelbridge record --stop")
            return
        with contextlib.suppress(KeyboardInterrupt, ValueError):
            time.sleep(seconds)
    answer = _call(url, "/api/recording", "DELETE")
    say(f"kept '{answer['sequence']}', {_clock(answer['seconds'])}")


@app.command("list")
def list_(as_json: Json = False, url: Url = DEFAULT_URL) -> None:
    """List the sequences and the playlists."""
    answer = _call(url, "/api/sequences")
    if as_json:
        print_json(answer)
        return
    rows = (
        [each["name"], each["error"]]
        if each["error"]
        else [each["name"], _clock(each["seconds"]), each["channels"], f"{each['bytes'] / 1e6:.1f}"]
        for each in answer["sequences"]
    )
    print_table("Sequences", ["name", "length", "channels", "MB"], rows)
    if playlists := answer.get("playlists"):
        lists = ([each["name"], each["sequences"], each["missing"]] for each in playlists)
        print_table("Playlists", ["name", "sequences", "missing"], lists)


@app.command()
def upload(
    file: Annotated[
        list[Path], Argument(metavar="FILE...", help="Send these .fseq files, or all those in these folders.")
    ],
    name: Annotated[str | None, Option(help="Keep one file under this name instead of its own.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Send sequences to the bridge. One that is refused does not stop the others."""
    from bridge.cli.client import send_file

    files = [each for given in file for each in _files_of(given)]
    if name and len(files) > 1:
        fail(f"--name is for one file, and this is {len(files)}")
    _call(url, "/api/chips")  # a missing token is better found before a long upload
    statuses = []
    for number, path in enumerate(files, 1):
        try:
            send_file(url, _path(name or path.name), path, f"{number} of {len(files)}")
            say(f"uploaded {path}")
        except typer.Exit as failure:
            statuses.append(failure.exit_code)
    if statuses and len(files) > 1:
        fail(f"{len(statuses)} of {len(files)} were not uploaded", min(statuses))
    if statuses:
        raise typer.Exit(statuses[0])


def _files_of(given: Path) -> list[Path]:
    if not given.is_dir():
        return [given]
    files = sorted(each for each in given.glob("[!.]*.[fF][sS][eE][qQ]") if each.is_file())
    if not files:
        fail(f"{given} has no .fseq file. In xLights, render and save each sequence first")
    return files


@app.command()
def download(
    name: Name,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write this file instead of NAME.fseq.")
    ] = None,
    force: Force = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Fetch a sequence from the bridge."""
    from bridge.cli.client import fetch_file

    path = output or Path(f"{Path(name).name.removesuffix('.fseq')}.fseq")
    refuse_to_replace(path, force)
    fetch_file(url, _path(name), path)


@app.command()
def delete(name: Name, url: Url = DEFAULT_URL) -> None:
    """Delete a sequence from the bridge."""
    say(f"deleted '{_call(url, _path(name), 'DELETE')['name']}'")


def _path(name: str) -> str:
    return f"/api/sequences/{quote(name, safe='', errors='surrogateescape')}"


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{seconds % 60:04.1f}"


def _call(url: str, path: str, method: str = "GET", body: object = None) -> Any:
    from bridge.cli.client import call, or_exit

    with or_exit():
        return call(url, path, method, body, patience_s=60)
