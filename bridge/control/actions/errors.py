"""Why a command was not carried out. A config's faults are a `ConfigError`, and a port's a `ListenError`."""

from collections.abc import Sequence
from enum import Enum, auto


class Why(Enum):
    INVALID = auto()
    NOT_ALLOWED = auto()
    TOO_OFTEN = auto()
    NOT_FOUND = auto()
    CONFLICT = auto()  # with what the bridge is doing
    STALE = auto()  # what it was based on has changed
    TOO_LARGE = auto()
    DISK = auto()
    NO_ANSWER = auto()  # from the frame process


class Declined(Exception):
    """The text names the cause and the fix."""

    def __init__(self, why: Why, message: str) -> None:
        super().__init__(message)
        self.why = why


class NeedsConsent(Declined):
    """A change has side effects, and its caller wanted to be asked first."""

    def __init__(self, warnings: Sequence[str], about: str) -> None:
        """`about` is what the page chooses its question by: overlaps, moves, in_use or zones."""
        super().__init__(Why.CONFLICT, " ".join(warnings))
        self.warnings = warnings
        self.about = about
