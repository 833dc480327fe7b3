"""The bridge's own copies of the master's sequences, and those that it lacks."""

import contextlib
import logging

from bridge.config.sequence_names import sequence_name
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.playing import Playing
from bridge.sequences.header import Header
from bridge.system.text import printable

log = logging.getLogger(__name__)

MOST_NAMED = 8
NAMED_FOR_S = 75.0  # after the master last played it. The alert needs a whole minute
FRESH_S = 2.0


class Copies:
    def __init__(self, playing: Playing) -> None:
        self._playing = playing
        self._last: tuple[str, Header | None, float] | None = None  # the file, and when it was looked for
        self._lacking: dict[str, tuple[str, float]] = {}  # by the file: why, and when it was last wanted

    @property
    def fault(self) -> str | None:
        reasons = " ".join(f"{why}." for why, _ in self._lacking.values())
        return f"The MultiSync master plays what the bridge cannot. {reasons}" if reasons else None

    def lacks(self, file: str) -> bool:
        """Return whether the master has lately played this file, and it still cannot be read."""
        return file in self._lacking

    async def header(self, file: str, now: float) -> Header | None:
        if self._last and self._last[0] == file and now - self._last[2] < FRESH_S:
            return self._last[1]
        header: Header | None
        try:
            header = await self._read(file)
        except (ValueError, Declined) as error:
            why = str(error) if isinstance(error, Declined) else f"'{printable(file[:80])}': {error}"
            self._note_lacking(file, why, now)
            header = self._last_header(file) if _may_pass(error) else None
        self._last = (file, header, now)
        return header

    async def look_again(self, now: float) -> None:
        """They may have been uploaded, or no longer be in the master's show."""
        for file, (_, wanted_at) in list(self._lacking.items()):
            with contextlib.suppress(ValueError, Declined):
                if now - wanted_at > NAMED_FOR_S or await self._read(file):
                    self._lacking.pop(file, None)

    async def _read(self, file: str) -> Header:
        """A name from the network is never a path: `sequence_name` sees to that."""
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


def _may_pass(error: Exception) -> bool:
    """Return whether the error is the machine's and not the file's. That must not stop a song that plays."""
    return isinstance(error, Declined) and error.why is Why.DISK
