"""Fetches the status of several bridges. The replies are validated, as any server may answer."""

from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, ValidationError

from bridge.cli.client import ClientError, base_url, for_each, request
from bridge.control.telemetry.dark import is_a_fault
from bridge.network.mdns import FoundBridge, find_bridges
from bridge.system.service import HTTP_PORT

PATIENCE_S = 8.0
MOST_BYTES = 32 << 20


class SurveyedHint(BaseModel):
    kind: str
    text: str


class SurveyedStrip(BaseModel):
    name: str
    dark: SurveyedHint | None
    hints: list[SurveyedHint]

    @property
    def is_wrongly_dark(self) -> bool:
        """True if a fault, and not a request, keeps the strip dark. The web page uses the same rule."""
        return bool(self.dark and is_a_fault(self.dark.kind))


class _Health(BaseModel):
    ok: bool


class _Load(BaseModel):
    hint: SurveyedHint | None = None


class _Status(BaseModel):
    """The part of /api/status that is used here. An older bridge omits the fields that have defaults."""

    name: str
    version: str
    health: _Health
    strips: list[SurveyedStrip]
    hints: list[SurveyedHint] = []
    load: _Load = _Load()
    sequence_errors: list[str] = []


class SurveyedNode(BaseModel):
    """One bridge's health: a row of the `nodes` table, and an item of its JSON."""

    name: str
    url: str
    version: str | None = None
    health: Literal["ok", "attention", "private", "down"]
    faults: list[str]
    strips: list[SurveyedStrip] = []  # only those that are dark, or need attention


def ask_given(urls: Sequence[str]) -> list[SurveyedNode]:
    """Return the health of the bridge at each of these addresses."""
    bases = list(dict.fromkeys(map(base_url, urls)))
    return for_each(bases, lambda url: _ask(url, "", is_trusted=True))


def ask_found() -> list[SurveyedNode]:
    """Return the health of each bridge that mDNS finds. No token is sent, as any host can pose as one."""
    return [node for node in for_each(find_bridges(), _ask_announced) if node]


def _ask_announced(found: FoundBridge) -> SurveyedNode | None:
    """Fetch the health of a bridge that mDNS found. Return None if it seems to be some other web server."""
    node = _ask(found.url, found.name, is_trusted=False)
    is_a_bridge = found.is_certain or node.health != "down" or found.url.endswith(f":{HTTP_PORT}")
    return node if is_a_bridge else None


def _ask(url: str, name: str, is_trusted: bool) -> SurveyedNode:
    """Fetch one bridge's status and return its health, which is "down" or "private" if that fails."""
    try:
        with request(url, "/api/status", "GET", None, PATIENCE_S, is_trusted=is_trusted) as reply:
            is_json = reply.headers.get_content_type() == "application/json"
            data = reply.read(MOST_BYTES) if is_json else b""
    except ClientError as error:
        health: Literal["private", "down"] = "private" if error.status == 401 else "down"
        return SurveyedNode(name=name, url=url, health=health, faults=[str(error)])
    try:
        return _judge(url, _Status.model_validate_json(data))
    except ValidationError:
        return SurveyedNode(name=name, url=url, health="down", faults=[f"{url} is not a pixelbridge"])


def _judge(url: str, status: _Status) -> SurveyedNode:
    """Summarise a bridge's status as its health, its faults and the strips that need attention."""
    faults = [hint.text for hint in (*status.hints, status.load.hint) if hint] + status.sequence_errors
    strips = [strip for strip in status.strips if strip.dark or strip.hints]
    strips.sort(key=lambda strip: not strip.is_wrongly_dark)
    is_healthy = (
        status.health.ok and not faults and not any(each.is_wrongly_dark or each.hints for each in strips)
    )
    return SurveyedNode(
        name=status.name,
        url=url,
        version=status.version,
        health="ok" if is_healthy else "attention",
        faults=faults,
        strips=strips,
    )
