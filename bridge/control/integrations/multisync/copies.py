"""Finds the bridge's own copies of the sequences that the MultiSync master plays."""

import contextlib
import logging

from bridge.config.sequence_names import sequence_name
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.playback import PlaybackActions
from bridge.sequences.header import Header
from bridge.system.text import printable

log = logging.getLogger(__name__)

MOST_NAMED = 8
REPORT_FOR_S = 75.0  # how long a missing file is reported after its last play; the alert needs a minute
FRESH_S = 2.0


class LocalSequences:
    """Finds the bridge's own copies of the master's sequences, and tracks those that are missing."""

    def __init__(self, playing: PlaybackActions) -> None:
        self._playing = playing
        self._last: tuple[str, Header | None, float] | None = None  # the last file, its header, and when read
        self._lacking: dict[str, tuple[str, float]] = {}  # by file: the error, and when last played

    @property
    def fault(self) -> str | None:
        reasons = " ".join(f"{why}." for why, _ in self._lacking.values())
        return f"The MultiSync master plays what the bridge cannot. {reasons}" if reasons else None

    def lacks(self, file: str) -> bool:
        """True if the master recently played this file and the bridge still cannot read its own copy."""
        return file in self._lacking

    async def header(self, file: str, now: float) -> Header | None:
        """Return the header of the local copy of a file, cached for 2 s, or None if it cannot be read."""
        if self._last and self._last[0] == file and now - self._last[2] < FRESH_S:
            return self._last[1]
        header: Header | None
        try:
            header = await self._read(file)
        except (ValueError, Declined) as error:
            why = str(error) if isinstance(error, Declined) else f"'{printable(file[:80])}': {error}"
            self._note_lacking(file, why, now)
            header = self._last_header(file) if _is_disk_fault(error) else None
        self._last = (file, header, now)
        return header

    async def look_again(self, now: float) -> None:
        """Drop from the missing files those that can now be read, or that the master no longer plays."""
        for file, (_, wanted_at) in list(self._lacking.items()):
            with contextlib.suppress(ValueError, Declined):
                if now - wanted_at > REPORT_FOR_S or await self._read(file):
                    self._lacking.pop(file, None)

    async def _read(self, file: str) -> Header:
        """Read a local sequence's header. `sequence_name` stops a name from the network being a path."""
        return await self._playing.header(sequence_name(file))

    def _last_header(self, file: str) -> Header | None:
        return self._last[1] if self._last and self._last[0] == file else None

    def _note_lacking(self, file: str, why: str, now: float) -> None:
        if file not in self._lacking and len(self._lacking) < MOST_NAMED:
            log.warning("the MultiSync master plays %s", why)
        self._lacking.pop(file, None)
        self._lacking[file] = (why, now)
        if len(self._lacking) > MOST_NAMED:
            del self._lacking[next(iter(self._lacking))]


def _is_disk_fault(error: Exception) -> bool:
    """True if the error is a disk fault and not a bad file. A disk fault must not stop a playing song."""
    return isinstance(error, Declined) and error.why is Why.DISK
