"""The rules for a sequence's name, which is also the name of its file."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator

SUFFIX = ".fseq"
_MOST_BYTES = 200


def stem_of(name: str) -> str:
    """Return a sequence's name without any .fseq suffix, which is the stem of its file's name."""
    return name[: -len(SUFFIX)] if name.lower().endswith(SUFFIX) else name


def name_of(stem: str) -> str:
    """Return a sequence's name from its file's stem: the stem, plus .fseq if `stem_of` would alter it."""
    return stem if stem_of(stem.rstrip()) == stem else stem + SUFFIX


def tidied(name: str) -> str:
    """Return a name in the form that new files get: in Unicode NFC, with no leading spaces.

    A file that was copied in by hand may have its name in another form.
    """
    return unicodedata.normalize("NFC", name.lstrip())


def sequence_name(text: str, noun: str = "sequence") -> str:
    """Validate a sequence's name, given with or without .fseq, and return its standard form.

    A second call changes nothing more. Raises ValueError, whose message uses `noun` for the thing named.
    """
    stem = stem_of(text.rstrip())
    name = tidied(stem)
    if "/" in name or "\\" in name or name.startswith("."):
        raise ValueError(f"a {noun}'s name cannot have a path in it, or start with a dot")
    if not name or not name.isprintable() or len(name.encode()) > _MOST_BYTES:
        raise ValueError(f"a {noun}'s name must be 1 to {_MOST_BYTES} bytes of printable text")
    return name_of(stem)


SequenceName = Annotated[str, AfterValidator(lambda text: sequence_name(text))]
# A playlist's name follows a sequence's rules, so any key that names a sequence can name a playlist.
PlaylistName = Annotated[str, AfterValidator(lambda text: sequence_name(text, "playlist"))]
