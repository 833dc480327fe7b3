"""The errors that a bad config raises, and how they are printed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bridge.system.text import printable

KeyPath = tuple[str | int, ...]
MAX_SHOWN = 20


class Problem(NamedTuple):
    key: KeyPath
    message: str
    line: int | None = None

    @property
    def key_text(self) -> str:
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key).lstrip(".")


class ConfigError(Exception):
    """One or more problems in a file. `str()` gives one line each: file, line, key, cause and fix."""

    def __init__(self, file: str, problems: Sequence[Problem]) -> None:
        self.file = file
        self.problems = list(problems[:MAX_SHOWN])
        lines = [
            printable(
                ": ".join(filter(None, [f"{file}:{p.line}" if p.line else file, p.key_text, p.message]))
            )
            for p in self.problems
        ]
        if len(problems) > MAX_SHOWN:
            lines.append(f"... and {len(problems) - MAX_SHOWN} more")
        super().__init__("\n".join(lines))


class Refusal(ValueError):
    """A setting that cannot work. `key` is its path from the section in which the error was found."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key: KeyPath = key

    def under(self, *key: str | int) -> "Refusal":
        """Return a copy of this error with `key` put in front of its key path."""
        return Refusal(str(self), *key, *self.key)


def locate(key: KeyPath, message: str, lines: Mapping[KeyPath, int]) -> Problem:
    """Return a Problem with the line number of its key, or of the nearest enclosing section in the file."""
    line = next((lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in lines), None)
    return Problem(key, message, line)
