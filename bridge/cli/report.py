"""Lays out a bridge's status for `monitor`. An older one's has no load, master or severity."""

from typing import Any

from rich.console import Console, Group, RenderableType
from rich.segment import Segment, Segments
from rich.text import Text

from bridge.cli.common import table
from bridge.system.text import printable, ranges

Status = dict[str, Any]
_FEWEST_STRIPS = 5
_ALL = "Use --once to see all."


def report(status: Status, most_strips: int | None = None) -> RenderableType:
    """Lay out a bridge's status as tables, with at most `most_strips` strips.

    Strips with faults come first, as on the web page.
    """
    strips = sorted(status["strips"], key=lambda strip: -strip.get("severity", 0))
    shown = strips[:most_strips]
    headings = ["strip", "state", "source", "fps in", "fps out", "dropped", "budget"]
    parts: list[RenderableType] = [table(_title(status), headings, map(_strip_row, shown))]
    if hidden := strips[len(shown) :]:
        faults = sum(bool(strip.get("severity")) for strip in hidden)
        parts.append(
            Text(f"... and {len(hidden)} more strips, of which {faults} want a look. {_ALL}", "bold")
        )
    parts += [Text(printable(line), "yellow") for line in _hint_lines(status, strips)]
    headings = ["name", "address", "protocol", "universes", "Hz", "priority", "lost", ""]
    parts.append(table("Sources", headings, map(_source_row, status["sources"])))
    strays: dict[tuple[str, str, str], list[int]] = {}
    for stray in status["unpatched"]:
        sender = (stray["name"], stray["address"], stray["protocol"])
        strays.setdefault(sender, []).append(stray.get("universe", stray.get("offset")))
    if strays:
        rows = ([*sender, ranges(universes)] for sender, universes in strays.items())
        parts.append(
            table("Arriving, but not patched", ["name", "address", "protocol", "universes or offsets"], rows)
        )
    return Group(*parts)


def screenful(status: Status, console: Console) -> RenderableType:
    """Return the status tables cut to the terminal's height. Strips go first, and each cut is marked."""
    most = min(len(status["strips"]), console.height)
    lines = console.render_lines(report(status, most), new_lines=True)
    if len(lines) > console.height:
        most = max(most - (len(lines) - console.height) - 1, _FEWEST_STRIPS)
        lines = console.render_lines(report(status, most), new_lines=True)
    if len(lines) > console.height:
        lines[console.height - 1 :] = [[Segment(f"... and more. {_ALL}")]]
    return Segments(segment for line in lines for segment in line)


def _title(status: Status) -> str:
    parts = [f"{status['name']}: {'healthy' if status['health']['ok'] else 'OUTPUT DOWN'}"]
    if master := status.get("master"):
        if master["blackout"]:
            parts.append("BLACKOUT")
        if master["level"] < 1:
            parts.append(f"master at {master['level']:.0%}")
    return ", ".join(parts)


def _strip_row(strip: Status) -> list[object]:
    lit = "virtual" if strip["output"] == "virtual" else "lit"
    if strip.get("level", 1) < 1:
        lit += f" at {strip['level']:.0%}"
    return [
        strip["name"],
        f"dark: {strip['dark']['kind']}" if strip["dark"] else lit,
        _fed_by(strip),
        strip["fps_in"],
        strip["fps_out"],
        sum(strip["frames"]["dropped"].values()),
        f"{strip['budget_use']:.0%}",
    ]


def _fed_by(strip: Status) -> str | list[str]:
    if strip.get("playing"):
        return f"sequence {strip['playing']}"
    if strip.get("shows_look"):
        return _whose_look(strip)
    return [f"{source['protocol']} {source['name'] or source['address']}" for source in strip["sources"]]


def _whose_look(strip: Status) -> str:
    """Return a label for the colour or effect (look) on a strip, such as "the schedule's look".

    Under blackout or a test pattern, the bridge's status does not say what set the look.
    """
    layer = strip.get("showing")
    if layer == "playback":
        return "the trigger's scene"
    if strip["look"]:
        return f"look {strip['look']['effect']}"
    if layer == "look":
        return "a zone's look"
    return "the schedule's look" if layer in ("schedule", None) else "a look"


def _source_row(source: Status) -> list[object]:
    return [
        source["name"],
        source["address"],
        source["protocol"],
        ranges(source.get("universes") or source["offsets"]),
        source["rate_hz"],
        source["priority"],
        f"{source['packets_lost']} ({source['loss_ratio']:.1%})" if source.get("packets_lost") else "",
        "ignored" if source["ignored"] else "synced" if source["synced"] else "",
    ]


def _hint_lines(status: Status, strips: list[Status]) -> list[str]:
    """Return a line for each warning or piece of advice in a bridge's status. Strips share a repeated one."""
    names: dict[str, list[str]] = {}
    for strip in strips:
        for hint in filter(None, [strip["dark"], *strip["hints"]]):
            names.setdefault(hint["text"], []).append(strip["name"])
    machine = status.get("load", {}).get("hint")
    lines: list[str] = [hint["text"] for hint in (*status.get("hints", ()), machine) if hint]
    lines += status.get("sequence_errors", [])
    return lines + [
        f"{each[0] if len(each) == 1 else f'{len(each)} strips'}: {text}" for text, each in names.items()
    ]
