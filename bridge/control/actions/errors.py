"""Why an action was declined. A bad config raises `ConfigError` instead, and a busy port `ListenError`."""

from collections.abc import Sequence
from enum import Enum, auto


class Why(Enum):
    INVALID = auto()
    NOT_ALLOWED = auto()
    TOO_OFTEN = auto()
    NOT_FOUND = auto()
    CONFLICT = auto()  # with what the bridge is doing
    STALE = auto()  # the request was based on data that has since changed
    TOO_LARGE = auto()
    DISK = auto()
    NO_ANSWER = auto()  # from the frame process


class Declined(Exception):
    """An action was not carried out. The message names the cause and the fix."""

    def __init__(self, why: Why, message: str) -> None:
        super().__init__(message)
        self.why = why


class NeedsConsent(Declined):
    """A change has side effects, and its caller wanted to confirm those first."""

    def __init__(self, warnings: Sequence[str], about: str) -> None:
        """Hold the warnings that the user must confirm before a change is made.

        `about` selects the question that the web page asks: overlaps, moves, in_use, zones or replaces.
        """
        super().__init__(Why.CONFLICT, " ".join(warnings))
        self.warnings = warnings
        self.about = about
