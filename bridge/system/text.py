"""Helpers for text that people read."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice

_MOST_CHOICES = 4096  # each takes up to a millisecond to compare


def printable(text: str) -> str:
    """Replace control characters, so that outside text cannot forge a log line or drive a terminal."""
    return text if text.isprintable() else "".join(map(_shown, text))


def _shown(character: str) -> str:
    if character.isprintable() or character == "\u200d":
        return character
    return " " if unicodedata.category(character) == "Zs" else "\ufffd"  # Zs: the no-break space and its like


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" with the choice nearest to `word`, or "" if none is near."""
    folded = {choice.lower(): choice for choice in islice(choices, _MOST_CHOICES)}
    near = get_close_matches(word.lower()[:80], folded, n=1)
    return f" Did you mean '{folded[near[0]]}'?" if near else ""


def ranges(numbers: Iterable[int]) -> str:
    """Format numbers as ranges, such as '1-3, 7' for [1, 2, 3, 7]."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in runs)


def in_ascii(text: str) -> str:
    """Convert text to ASCII: accents are dropped, and other characters become question marks."""
    plain = (each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return "".join(plain).encode("ascii", "replace").decode()
