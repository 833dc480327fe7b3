"""Why a command was not carried out. A config's faults are a `ConfigError`, and a port's a `ListenError`."""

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
