"""Turns the validator's findings into sentences that name the cause and the fix."""

import re
from typing import Any

from pydantic_core import ErrorDetails

from bridge.config.advice import about_number
from bridge.config.errors import KeyPath, Refusal
from bridge.config.outputs import DRIVERS
from bridge.system.text import did_you_mean

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a number",
    "bool": "true or false",
    "string": "one piece of text",
    "list": "a list, with a - before each entry",
    "tuple": "a list, with a - before each entry",
    "model": "a section of key: value lines",
    "dict": "a section of key: value lines",
}
_BOUNDS = {"ge": "at least", "gt": "more than", "le": "at most", "lt": "less than"}


def explain(error: ErrorDetails) -> tuple[KeyPath, str]:
    """Return the key path and a plain message for one of pydantic's validation errors."""
    loc = error["loc"]
    # The validator puts the driver's name in the path, where the file has none.
    key = tuple(p for n, p in enumerate(loc) if not (n and loc[n - 1] == "output" and p in DRIVERS))
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, Refusal):
        return key + cause.key, str(cause)
    return key, str(cause) if cause else _sentence(error)


def _sentence(error: ErrorDetails) -> str:
    kind = error["type"]
    value = error["input"]
    context = error.get("ctx", {})
    if kind == "missing":
        return "this key is required"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return (
            f"{_show(value)} is not allowed.{did_you_mean(str(value), choices)} Allowed: {', '.join(choices)}"
        )
    if kind == "too_short":
        return f"has too few entries: it needs at least {context['min_length']}"
    if kind == "too_long":
        return f"has too many entries: the limit is {context['max_length']}"
    key = next((part for part in reversed(error["loc"]) if isinstance(part, str)), "")
    for bound, words in _BOUNDS.items():
        if bound in context:
            is_share = bound == "le" and context[bound] == 1
            advice = about_number(key, str(value)) if is_share else ""
            return f"must be {words} {context[bound]:.12g}, not {value}" + (f". {advice}" if advice else "")
    if wanted := _KINDS.get(kind.partition("_")[0]):
        advice = ""
        if isinstance(value, str) and "number" in wanted:
            advice = about_number(key, value, lambda number: "whole" not in wanted or "." not in number)
        return f"must be {wanted}, not {_show(value)}" + (f". {advice}" if advice else "")
    return error["msg"]


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a section" if isinstance(value, dict) else "a list"
    return f"'{str(value)[:40]}'" if value else "empty"
