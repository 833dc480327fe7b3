"""Gives one config to several bridges (nodes): all check it, and then each applies it in turn."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from bridge.cli.client import ClientError, base_url, call, for_each, request
from bridge.cli.common import BAD_USAGE, FAILED, fail, say, warn

PATIENCE_S = 60.0


class CheckedNode(NamedTuple):
    """A node that has checked the config file and would accept it."""

    url: str
    name: str
    text: str  # the file's text, with the node's own name and addresses put in
    etag: str  # the ETag of the config that this replaces
    notes: Sequence[str]


class AppliedChange(NamedTuple):
    """A node that has applied the config, with what is needed to undo that."""

    node: CheckedNode
    etag: str  # of the new config
    change_before: int  # the number of the last change in the node's history before this one


def roll_out(text: str, file: Path, urls: Sequence[str]) -> None:
    """Have the bridge at each URL check a config's text, then apply it to each, and print the results.

    Exit the command with an error unless all the bridges accept it.
    """
    bases = list(dict.fromkeys(map(base_url, urls)))
    own = "all" if len(bases) > 1 else "missing"
    results = for_each(bases, lambda url: _check(url, text, own))
    checked = [each for each in results if isinstance(each, CheckedNode)]
    if len(checked) < len(bases):
        _refuse(dict(zip(bases, results, strict=True)), file)
    _apply_in_turn(checked)


def _check(url: str, text: str, own: str) -> CheckedNode | ClientError:
    """Have the bridge at `url` check a config's text, and return its answer or the error.

    `own` says which of that bridge's own settings (its name and addresses) stay: "all", or those "missing"
    from the text.
    """
    try:
        with request(url, f"/api/config/check?own={own}", "POST", text.encode(), PATIENCE_S) as reply:
            answer = json.load(reply)
            return CheckedNode(url, answer["name"], answer["text"], reply.headers["ETag"], answer["warnings"])
    except ClientError as error:
        return error
    except (KeyError, TypeError):
        return ClientError(f"{url} is not a pixelbridge")


def _refuse(results: dict[str, CheckedNode | ClientError], file: Path) -> NoReturn:
    """Print what each bridge said when it checked a config, and exit with an error.

    A bridge's messages call the file `config`, so the file's real name is put in its place.
    """
    statuses = []
    for url, result in results.items():
        if isinstance(result, CheckedNode):
            say(f"{_title(result)}: would take it")
            continue
        statuses.append(result.status)
        for line in str(result).splitlines():
            place, colon, rest = line.partition(":")
            say(f"{url}: failed: {file if place == 'config' else place}{colon}{rest}")
    summary = f"the check failed on {len(statuses)} of {len(results)}, so nothing was changed"
    fail(summary, BAD_USAGE if 400 in statuses else FAILED)


def _apply_in_turn(nodes: Sequence[CheckedNode]) -> None:
    """Apply the checked config to each bridge in turn. At a failure, stop and undo it on the earlier ones."""
    done: list[AppliedChange] = []
    for node in nodes:
        is_sent = False
        try:
            change_before = max(_change_numbers(node.url), default=0)
            is_sent = True
            done.append(AppliedChange(node, _apply(node), change_before))
        except ClientError as error:
            is_unknown = is_sent and error.status in (0, 503)
            _stop(nodes, done, "; ".join(str(error).splitlines()), is_unknown)
        except KeyboardInterrupt:
            _stop(nodes, done, "interrupted", is_unknown=is_sent)


def _apply(node: CheckedNode) -> str:
    """Have a bridge save and run the config that it has checked, and return the config's new ETag.

    The bridge refuses if its config has changed since the check.
    """
    with request(node.url, "/api/config", "PUT", node.text.encode(), PATIENCE_S, etag=node.etag) as reply:
        is_saved = json.load(reply)["saved"]
        etag: str = reply.headers["ETag"]
    say(f"{_title(node)}: applied" + ("" if is_saved else ", but only until it stops: it has no config file"))
    for note in node.notes:
        warn(f"note: {node.name}: {note}")
    return etag


def _stop(
    nodes: Sequence[CheckedNode], done: Sequence[AppliedChange], cause: str, is_unknown: bool
) -> NoReturn:
    """Abort giving a config to several bridges: undo it on those `done`, print each one's state, and exit.

    `is_unknown` is true if the bridge that failed may have applied the config all the same.
    """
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


def _undo(applied: AppliedChange) -> str | None:
    """Undo the config change that was just applied to one bridge. Return None, or why it cannot be undone.

    Unlike a PUT of the old text, an undo gives a removed strip back its colour or effect, and its Home
    Assistant entity.
    """
    url = applied.node.url
    try:
        since = [number for number in _change_numbers(url) if number > applied.change_before]
        with request(url, "/api/config", "GET", None, PATIENCE_S) as reply:
            if reply.headers["ETag"] != applied.etag:
                return "its config has been edited since"
        if since:  # with no new change, the node had this config already
            call(url, "/api/config/undo", "POST", {"change": min(since)}, PATIENCE_S)
    except ClientError as error:
        return str(error)
    return None


def _change_numbers(url: str) -> list[int]:
    """Fetch a bridge's history of changes, and return the serial number of each entry."""
    changes: list[dict[str, Any]] = call(url, "/api/history", patience_s=PATIENCE_S)["changes"]
    return [change["number"] for change in changes]


def _title(node: CheckedNode) -> str:
    return f"{node.url} ({node.name})"
