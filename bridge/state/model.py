"""What the store holds. A `State` is immutable: a change makes a new one."""

import secrets
from dataclasses import dataclass, field, replace

from bridge.config.looks import KeptLook
from bridge.state.dimming import Dimming
from bridge.state.identity import Identity, Numbers
from bridge.state.master import Master
from bridge.state.password import Password

MOST_CHANGES = 20
BUILT_IN = ""  # in place of a config file's path


@dataclass(frozen=True)
class LastRun:
    """The config that ran last. `run --fall-back` can go back to it, and a hand edit is compared with it."""

    text: str
    path: str | None = None  # None if it comes from release 0.3, which did not store the path
    # A later text that a reload refused, though it may be valid: its device would not open, say.
    refused_etag: str | None = None
    refusal: str | None = None


@dataclass(frozen=True)
class UndoData:
    """What is needed to undo a change to the config."""

    text: str
    numbers: Numbers
    lost_looks: dict[str, KeptLook]  # those that the change took away
    broker_password: str


@dataclass(frozen=True)
class HistoryEntry:
    """An entry in the history."""

    number: int
    at: float  # by the wall clock
    origin: str
    summary: str
    before: UndoData | None = None  # None if it was not a change to the config
    is_restore: bool = False
    is_undone: bool = False


def new_salt() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class State:
    serial: int = 0  # goes up with each change, but not with the master or a look
    master: Master = field(default_factory=Master)
    looks: dict[str, KeptLook] = field(default_factory=dict)  # by the strip or the zone, the top one last
    dimmings: dict[str, Dimming] = field(default_factory=dict)  # likewise
    looks_until: float | None = None  # by the wall clock: the schedule's next start or stop, which ends both
    password: Password | None = None
    key_salt: str = field(default_factory=new_salt)  # browsers' keys are signed with it
    broker_password: str = ""  # it is kept out of the config, which is shown, copied and shared
    identity: Identity = field(default_factory=Identity)
    last_run: LastRun | None = None
    history: tuple[HistoryEntry, ...] = ()  # the oldest first
    restoring_from: str | None = None  # the folder whose sequences have yet to be moved into place
    imported: dict[str, str] = field(default_factory=dict)  # the digest of each older release's file
    damaged_copy: str | None = None  # the file name of a damaged store's copy, until the next change

    def at(self, now: float) -> "State":
        """Return the state at `now`, less any hand-set colours, effects and levels the schedule has ended."""
        return (
            self
            if self.looks_until is None or now < self.looks_until
            else replace(self, looks={}, dimmings={})
        )
