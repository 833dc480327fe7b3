"""The `play`, `record` and `sequences` commands."""

import contextlib
import time
from pathlib import Path
from typing import Annotated, Any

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

app = typer.Typer(
    help="Manage a running bridge's sequences and music.", no_args_is_help=True, rich_markup_mode=None
)
Name = Annotated[str, Argument(help="This is the sequence's name, or a music file's with its suffix.")]


def play(
    name: Annotated[
        str | None, Argument(help="Play this playlist or sequence. With none, say what is playing.")
    ] = None,
    loop: Annotated[bool, Option("--loop", help="Repeat it until it is stopped.")] = False,
    stop: Annotated[
        bool, Option("--stop", help="End it, or the trigger's scene, and give the console the strips.")
    ] = False,
    skip: Annotated[bool, Option("--next", help="Go on to the next sequence, the schedule's too.")] = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Play a sequence or a playlist in place of the console."""
    if skip and (name or stop or loop):
        fail("--next goes alone, with no name, --loop or --stop")
    if skip:
        _call(url, "/api/playback/next", "POST")
        say("going on to the next sequence")
    elif stop:
        _call(url, "/api/playback", "DELETE")
        _say_if_the_schedule_plays_on(url)
    elif name:
        playlists = _call(url, "/api/sequences").get("playlists", ())  # an older bridge has none
        kind = "playlist" if any(each["name"] == name for each in playlists) else "sequence"
        answer = _call(url, "/api/playback", "PUT", {kind: name, "loop": loop})
        say(f"playing '{answer[kind]}', {_clock(answer['seconds'])}, on {len(answer['strips'])} strips")
        if not answer["strips"]:
            warn("note: it has no strip's channels. Set patch.sequence_channel")
    else:
        _say_what_plays(url)


def _say_what_plays(url: str) -> None:
    status = _call(url, "/api/status")
    if song := status.get("playback"):
        say(_describe_position(song))
    elif scene := status.get("triggered_scene"):
        say(f"the desk's trigger shows the scene '{scene}'")
    elif song := status.get("scheduled"):
        say(_describe_position(song))
        say("it is the schedule's" + ("" if _shows_the_schedule(status) else ", and no strip shows it now"))
    else:
        say("nothing is playing")
    if song:
        listed = (
            each for each in _call(url, "/api/sequences")["sequences"] if each["name"] == song["sequence"]
        )
        sequence: dict[str, Any] = next(listed, {})
        if music := (status.get("audio") or {}).get("playing") or sequence.get("music"):
            say(f"its music is {music}" + ("" if status.get("audio") else ", but sound is off"))
        elif missing := sequence.get("missing_music"):
            say(f"its music, {missing}, is missing")
    failures = [hint["text"] for hint in status.get("hints", ()) if hint["kind"] == "music_failed"]
    for error in [*status.get("sequence_errors", ()), *failures]:
        warn(error)


def _describe_position(song: dict[str, Any]) -> str:
    """Return a sentence that names the playing sequence and says how far it has got."""
    playlist = f", in the playlist '{song['playlist']}'" if song.get("playlist") else ""
    return f"'{song['sequence']}' is at {_clock(song['position_s'])} of {_clock(song['seconds'])}{playlist}"


def _shows_the_schedule(status: dict[str, Any]) -> bool:
    """True if, by the bridge's status, some strip may be showing the sequence that the schedule plays.

    A strip with a colour or an effect on only a part of it (a zone) may show that on its other pixels.
    """
    strips = (each for each in status["strips"] if each["on"] and each["level"])
    return any(
        each["showing"] == "schedule" or (each["showing"] == "look" and not each["look"]) for each in strips
    )


def _say_if_the_schedule_plays_on(url: str) -> None:
    """After `play --stop`, print a note if the schedule's own sequence is still playing.

    Stopping has worked by now, so it is no failure if the bridge does not answer.
    """
    from bridge.cli.client import ClientError, call

    with contextlib.suppress(ClientError):
        status = call(url, "/api/status")
        if (song := status.get("scheduled")) and _shows_the_schedule(status):
            say(f"'{song['playlist'] or song['sequence']}' is the schedule's, and plays on")
            elsewhere = "" if url == DEFAULT_URL else f" --url {url}"
            say(f"to switch it off for tonight: pixelbridge level off{elsewhere}")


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
    """List the sequences, the playlists and the music."""
    answer = _call(url, "/api/sequences")
    if as_json:
        print_json(answer)
        return
    print_table("Sequences", ["name", "length", "channels", "MB", "music"], map(_row, answer["sequences"]))
    if playlists := answer.get("playlists"):
        lists = ([each["name"], each["sequences"], each["missing"]] for each in playlists)
        print_table("Playlists", ["name", "sequences", "missing"], lists)
    if music := answer.get("music"):
        print_table("Music", ["name", "MB"], ([each["name"], _megabytes(each)] for each in music))


def _row(sequence: dict[str, Any]) -> list[object]:
    if sequence["error"]:
        return [sequence["name"], sequence["error"]]
    missing = sequence.get("missing_music")
    music = f"{missing} is missing" if missing else sequence.get("music") or ""
    return [sequence["name"], _clock(sequence["seconds"]), sequence["channels"], _megabytes(sequence), music]


def _megabytes(file: dict[str, Any]) -> str:
    return f"{file['bytes'] / 1e6:.1f}"


@app.command()
def upload(
    file: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Send these .fseq and music files, or a folder's sequences and their music.",
        ),
    ],
    name: Annotated[str | None, Option(help="Keep one file under this name instead of its own.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Send the sequences and the music that differ from the bridge's. A refusal does not stop the others."""
    from bridge.cli.uploader import upload_all

    upload_all(url, file, name)


@app.command()
def download(
    name: Name,
    output: Annotated[
        Path | None, Option("--output", "-o", help="Write this file instead of one of its own name.")
    ] = None,
    force: Force = False,
    url: Url = DEFAULT_URL,
) -> None:
    """Fetch a sequence or a music file from the bridge."""
    from bridge.cli.client import fetch_file
    from bridge.cli.uploader import route

    is_music = _names_music(url, name)
    own = Path(name).name
    path = output or Path(own if is_music else f"{own.removesuffix('.fseq')}.fseq")
    refuse_to_replace(path, force)
    fetch_file(url, route(name, is_music), path)


@app.command()
def delete(name: Name, url: Url = DEFAULT_URL) -> None:
    """Delete a sequence or a music file from the bridge."""
    from bridge.cli.uploader import route

    say(f"deleted '{_call(url, route(name, _names_music(url, name)), 'DELETE')['name']}'")


def _names_music(url: str, name: str) -> bool:
    """True if `name` means a music file on the bridge, and not a sequence, which may be `song.mp3` too."""
    from bridge.config.sequence_names import tidied
    from bridge.sequences.music import is_music

    if not is_music(name) or "music" not in (library := _call(url, "/api/sequences")):
        return False

    def is_among(kind: str) -> bool:
        return any(tidied(each["name"]) == tidied(name) for each in library[kind])

    return is_among("music") or not is_among("sequences")


def _clock(seconds: float) -> str:
    """Format seconds as minutes and seconds, such as 3:07.5."""
    return f"{int(seconds // 60)}:{seconds % 60:04.1f}"


def _call(url: str, path: str, method: str = "GET", body: object = None) -> Any:
    from bridge.cli.client import call, or_exit

    with or_exit():
        return call(url, path, method, body, patience_s=60)
