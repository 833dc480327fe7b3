"""Gives one config to several bridges: all check it, and then each applies it in turn."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from bridge.cli.client import ClientError, base_url, call, for_each, request
from bridge.cli.common import BAD_USAGE, FAILED, fail, say, warn

PATIENCE_S = 60.0


class Checked(NamedTuple):
    """A node that would take the file."""

    url: str
    name: str
    text: str  # the file, with what the node keeps of its own
    etag: str  # of the config that this replaces
    notes: Sequence[str]


class Applied(NamedTuple):
    node: Checked
    etag: str  # of the new config
    change_before: int  # the number of the last change in the node's history before this one


def roll_out(text: str, file: Path, urls: Sequence[str]) -> None:
    """Give every node the text of this file, and report each. Ends the command unless all take it."""
    bases = list(dict.fromkeys(map(base_url, urls)))
    own = "all" if len(bases) > 1 else "missing"
    results = for_each(bases, lambda url: _check(url, text, own))
    checked = [each for each in results if isinstance(each, Checked)]
    if len(checked) < len(bases):
        _refuse(dict(zip(bases, results, strict=True)), file)
    _apply_in_turn(checked)


def _check(url: str, text: str, own: str) -> Checked | ClientError:
    try:
        with request(url, f"/api/config/check?own={own}", "POST", text.encode(), PATIENCE_S) as reply:
            answer = json.load(reply)
            return Checked(url, answer["name"], answer["text"], reply.headers["ETag"], answer["warnings"])
    except ClientError as error:
        return error
    except (KeyError, TypeError):
        return ClientError(f"{url} is not a pixelbridge")


def _refuse(results: dict[str, Checked | ClientError], file: Path) -> NoReturn:
    """Report each node's check, and end the command. A node calls the text that it was sent `config`."""
    statuses = []
    for url, result in results.items():
        if isinstance(result, Checked):
            say(f"{_title(result)}: would take it")
            continue
        statuses.append(result.status)
        for line in str(result).splitlines():
            place, colon, rest = line.partition(":")
            say(f"{url}: failed: {file if place == 'config' else place}{colon}{rest}")
    summary = f"the check failed on {len(statuses)} of {len(results)}, so nothing was changed"
    fail(summary, BAD_USAGE if 400 in statuses else FAILED)


def _apply_in_turn(nodes: Sequence[Checked]) -> None:
    """Change one node at a time, so that a failure reaches no further."""
    done: list[Applied] = []
    for node in nodes:
        is_sent = False
        try:
            change_before = max(_change_numbers(node.url), default=0)
            is_sent = True
            done.append(Applied(node, _apply(node), change_before))
        except ClientError as error:
            is_unknown = is_sent and error.status in (0, 503)
            _stop(nodes, done, "; ".join(str(error).splitlines()), is_unknown)
        except KeyboardInterrupt:
            _stop(nodes, done, "interrupted", is_unknown=is_sent)


def _apply(node: Checked) -> str:
    """Save and run the config, unless the node's has changed since the check. Return its ETag."""
    with request(node.url, "/api/config", "PUT", node.text.encode(), PATIENCE_S, etag=node.etag) as reply:
        is_saved = json.load(reply)["saved"]
        etag: str = reply.headers["ETag"]
    say(f"{_title(node)}: applied" + ("" if is_saved else ", but only until it stops: it has no config file"))
    for note in node.notes:
        warn(f"note: {node.name}: {note}")
    return etag


def _stop(nodes: Sequence[Checked], done: Sequence[Applied], cause: str, is_unknown: bool) -> NoReturn:
    """End a roll-out at the node after those that are done. Undo those, and say how each node is left."""
    failed, *untouched = nodes[len(done) :]
    say(f"{_title(failed)}: {'MAY HAVE THE NEW CONFIG' if is_unknown else 'not changed'}: {cause}")
    for node in untouched:
        say(f"{_title(node)}: not changed")
    refusals = for_each(done, _undo)
    for applied, refusal in zip(done, refusals, strict=True):
        say(f"{_title(applied.node)}: " + (f"NOT PUT BACK: {refusal}" if refusal else "put back as it was"))
    is_mixed = is_unknown or any(refusals)
    outcome = "the nodes may now differ" if is_mixed else "every node has its old config"
    fail(f"the roll-out stopped at {failed.url}, and {outcome}. Mend that, and run this again", FAILED)


def _undo(applied: Applied) -> str | None:
    """Undo the roll-out's change on one node. Return why not, if that cannot be done.

    Unlike a PUT of the old text, an undo gives a removed strip its look and its Home Assistant entity back.
    """
    url = applied.node.url
    try:
        since = [number for number in _change_numbers(url) if number > applied.change_before]
        with request(url, "/api/config", "GET", None, PATIENCE_S) as reply:
            if reply.headers["ETag"] != applied.etag:
                return "its config has been edited since"
        if since:  # or else it had this config already
            call(url, "/api/config/undo", "POST", {"change": min(since)}, PATIENCE_S)
    except ClientError as error:
        return str(error)
    return None


def _change_numbers(url: str) -> list[int]:
    changes: list[dict[str, Any]] = call(url, "/api/history", patience_s=PATIENCE_S)["changes"]
    return [change["number"] for change in changes]


def _title(node: Checked) -> str:
    return f"{node.url} ({node.name})"
