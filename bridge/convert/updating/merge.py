"""Merges one strip three ways: as it was last imported, as the config has it, and as the files have it now.

What only one side has changed is taken from that side. Where both have, the files say where the pixels are,
and the user says the rest.
"""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from bridge.chips.catalogue import find_chip
from bridge.config.strips import StripConfig
from bridge.convert.updating.matcher import KnownStrip, Settings

SHAPE = ("pixels", "patch", "layout", "segments")  # the keys that say where the pixels are


def merged(old: KnownStrip, own: Settings, new: KnownStrip, takes_chip: bool) -> tuple[Settings, list[str]]:
    """Merge the user's settings for a strip (`own`) with the changes between the old and new imports.

    Return the settings without the name, and the keys in which the import overrode the user's value.
    `takes_chip` makes the new import's LED chip type replace the user's.
    """
    assert new.given
    own = {key: value for key, value in own.items() if key != "name"}
    last = old.given or _without_shape(new.given) | _shape(own)
    chip = new.given["chip"] if takes_chip or has_other_channels(old, new) else own["chip"]
    lost: list[str] = []
    strip: Settings = _merged(last, own, new.given, (), lost)
    if not same(_shape(last), _shape(new.given)):
        if all(len(each.get("segments") or ()) > 1 for each in (last, own, new.given)):
            lost = [key for key in lost if key != "segments"]
            strip["segments"] = _segments(old, last["segments"], own["segments"], new, lost)
        if not _is_valid(strip):
            strip = _without_shape(strip) | _shape(new.given)
            lost = [key for key in SHAPE if not same(own.get(key), last.get(key))]
    if own.get("power"):  # the files may change a limit, but not take it away
        strip["power"] = own["power"] | strip.get("power", {})
    return strip | {"chip": chip}, list(dict.fromkeys(lost))


def has_other_channels(old: KnownStrip, new: KnownStrip) -> bool:
    """True if the two imports' chips have different numbers of colours, such as RGB and RGBW."""
    chips = [find_chip(each.given["chip"]) for each in (old, new) if each.given]
    return len({len(chip.order) for chip in chips if chip}) > 1


def same(one: Any, other: Any) -> bool:
    """True if two settings are equal, ignoring case and whether a number is written as text."""
    return bool(_plain(one) == _plain(other))


def _plain(value: Any) -> Any:
    """Normalise a setting for comparison: numbers become floats, and other values lower-case text."""
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_plain(inner) for inner in value]
    with contextlib.suppress(ValueError):
        return float(str(value))
    return str(value).lower()


def _merged(last: Any, own: Any, new: Any, path: tuple[str, ...], lost: list[str]) -> Any:
    """Return the three-way merge of one setting: as last imported, as the user has it, and as now imported.

    None stands for an absent key. In a conflict the user wins, except under a key that says where the pixels
    are (`SHAPE`), which is then added to `lost`.
    """
    if same(last, new) or same(own, new):
        return own
    if same(last, own):
        return new
    if all(each is None or isinstance(each, dict) for each in (last, own, new)):
        last, own, new = (each or {} for each in (last, own, new))
        values = {k: _merged(last.get(k), own.get(k), new.get(k), (*path, k), lost) for k in own | new}
        return {key: value for key, value in values.items() if value is not None} or None
    if path[0] in SHAPE:
        lost.append(path[0])
        return new
    return own


def _segments(
    old: KnownStrip, last: Sequence[Settings], own: Sequence[Settings], new: KnownStrip, lost: list[str]
) -> list[Settings]:
    """Return a strip's newly imported segments, each merged with the user's edits to its old segment.

    The old segment is the one for the same prop, or else the one at the same position.
    """
    assert new.given
    segments: list[Settings] = list(new.given["segments"])
    unused = dict(enumerate(zip(last, own, strict=True))) if len(last) == len(own) else {}
    if len(last) != len(own):
        lost.append("segments")
    was = {model: index for index, model in enumerate(_labels(old, len(last)))}
    labels = _labels(new, len(segments))
    origins = {index: was[label] for index, label in enumerate(labels) if label in was}
    taken = set(origins.values())
    for index, segment in enumerate(segments):
        origin = origins.get(index, None if index in taken else index)
        if origin in unused:
            segments[index] = _merged(*unused.pop(origin), segment, (), lost)
    return segments


def _labels(strip: KnownStrip, segments: int) -> Sequence[object]:
    """Return a label for each segment of a strip: its prop's name if each has one, or else its index."""
    return strip.port.models if len(strip.port.models) == segments else range(segments)


def _shape(strip: Mapping[str, Any]) -> Settings:
    return {key: strip[key] for key in SHAPE if key in strip}


def _without_shape(strip: Mapping[str, Any]) -> Settings:
    return {key: value for key, value in strip.items() if key not in SHAPE}


def _is_valid(strip: Settings) -> bool:
    try:
        StripConfig(name="any", **strip)
    except ValidationError:
        return False
    return True
