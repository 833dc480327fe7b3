"""What a sequence may be called. The name is also that of its file."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator

SUFFIX = ".fseq"
_MOST_BYTES = 200


def stem_of(name: str) -> str:
    """Its file's name, without the suffix."""
    return name[: -len(SUFFIX)] if name.lower().endswith(SUFFIX) else name


def name_of(stem: str) -> str:
    """A name leaves the suffix out, unless it would then be taken for another."""
    return stem if stem_of(stem.rstrip()) == stem else stem + SUFFIX


def tidied(name: str) -> str:
    """As a new file is named. One that was copied in by hand need not be."""
    return unicodedata.normalize("NFC", name.lstrip())


def sequence_name(text: str, noun: str = "sequence") -> str:
    """The suffix may be given. A name that has been through here comes back the same.

    Raises ValueError, which calls the thing that has the name by `noun`.
    """
    stem = stem_of(text.rstrip())
    name = tidied(stem)
    if "/" in name or "\\" in name or name.startswith("."):
        raise ValueError(f"a {noun}'s name cannot have a path in it, or start with a dot")
    if not name or not name.isprintable() or len(name.encode()) > _MOST_BYTES:
        raise ValueError(f"a {noun}'s name must be 1 to {_MOST_BYTES} bytes of printable text")
    return name_of(stem)


SequenceName = Annotated[str, AfterValidator(lambda text: sequence_name(text))]
# It has a sequence's rules, so that any key which names a sequence can name a playlist.
PlaylistName = Annotated[str, AfterValidator(lambda text: sequence_name(text, "playlist"))]
