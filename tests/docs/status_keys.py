"""Walks the typed model of status: for the API page's table, and to hold a real status to it."""

from enum import StrEnum
from itertools import groupby
from types import NoneType, UnionType
from typing import Annotated, Any, NotRequired, Union, get_args, get_origin, get_type_hints, is_typeddict

from bridge.control.telemetry import status_model as model

SHARED = {
    model.HintStatus: "a hint",
    model.SenderIdStatus: "a sender",
    model.LightStatus: "a light",
    model.TestStatus: "a test",
    model.PositionStatus: "a place",
    model.Size: "a size",
}
WORDS = {str: "text", int: "number", float: "number", bool: "boolean", Any: "any"}


def fields(kind):
    """Each key, with its type and its text."""
    for key, hint in get_type_hints(kind, include_extras=True).items():
        hint = get_args(hint)[0] if get_origin(hint) is NotRequired else hint
        yield (key, *get_args(hint)) if get_origin(hint) is Annotated else (key, hint, "")


def without_none(kind):
    is_optional = get_origin(kind) in (Union, UnionType)
    return (
        next(each for each in get_args(kind) if each is not NoneType) if is_optional else kind
    ), is_optional


def in_words(kind):
    kind, is_optional = without_none(kind)
    if get_origin(kind) is list:
        words = f"[{in_words(get_args(kind)[0])}]"
    elif get_origin(kind) is dict or is_typeddict(kind):
        words = SHARED.get(kind, "object").removeprefix("a ")
    else:
        words = WORDS.get(kind, "text")
    return words + "?" * is_optional


def with_type(key, kind):
    """Return the key as the table shows it. Most keys are numbers, so that type is left unsaid."""
    words = in_words(kind)
    return f"`{key}`" if words == "number" else f"`{key}` ({words})"


def rows(kind, path):
    """The rows of an object, and then of those inside it. Neighbours that have one text share a row."""
    bases = [base for base in SHARED if base is not kind and fields_of(base) <= fields_of(kind)]
    inherited = {key for base in bases for key, *_ in fields(base)}
    own = [each for each in fields(kind) if each[0] not in inherited]
    said = [f"those of {' and '.join(SHARED[base] for base in bases)}"] if bases else []
    for text, alike in groupby((each for each in own if each[2]), key=lambda each: each[2]):
        said.append(", ".join(with_type(key, hint) for key, hint, _ in alike) + f": {text}")
    yield [SHARED.get(kind) or (f"`{path}`" if path else "the top"), "<br>".join(said)]
    for key, hint, _ in own:
        inner, below = without_none(hint)[0], f"{path}.{key}".removeprefix(".")
        while get_origin(inner) in (list, dict):
            below += "[]" if get_origin(inner) is list else ".*"
            inner = get_args(inner)[-1]
        if is_typeddict(inner) and inner not in SHARED:
            yield from rows(inner, below)


def fields_of(kind):
    return set(fields(kind))


def table():
    found = [row for kind in (model.Status, *SHARED) for row in rows(kind, SHARED.get(kind, ""))]
    return [["In", "Keys"], ["---", "---"], *found]


def misfits(value, kind, path="status", seen=None):
    """Where a value of JSON is not what the model says. `seen` gathers the objects' types that were met."""
    kind, is_optional = without_none(kind)
    if kind is Any or (value is None and is_optional):
        return
    if is_typeddict(kind) and isinstance(value, dict):
        (set() if seen is None else seen).add(kind)
        hints = {key: hint for key, hint, _ in fields(kind)}
        yield from (f"{path}.{key} is missing" for key in kind.__required_keys__ - value.keys())
        yield from (f"{path}.{key} is not in the model" for key in value.keys() - hints.keys())
        for key in value.keys() & hints.keys():
            yield from misfits(value[key], hints[key], f"{path}.{key}", seen)
    elif get_origin(kind) is type(value) and isinstance(value, list | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from misfits(each, get_args(kind)[-1], f"{path}[]", seen)
    elif isinstance(kind, type) and issubclass(kind, StrEnum):
        yield from [] if value in list(kind) else [f"{path} is {value!r}"]
    elif type(value) not in ((int, float) if kind is float else (kind,)):
        yield f"{path} is {value!r}"
