"""The log: each record is one line of text, and nothing from outside can make it grow without bound."""

import logging
import os
import time
from collections import Counter
from collections.abc import Callable

from bridge.system.text import printable

BURST = 10
EVERY_S = 60.0
RECENT_LINES = 200
_MAX_KEYS = 20_000
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}  # syslog's


class RepeatFilter(logging.Filter):
    """A log filter that passes a message about one subject BURST times, and then once every EVERY_S."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._full_at: dict[tuple[str, str], float] = {}  # when each message's allowance is full again

    def filter(self, record: logging.LogRecord) -> bool:
        subject = record.args[0] if isinstance(record.args, tuple) and record.args else ""
        key = (str(record.msg), str(subject) if record.name.startswith("bridge") else "")
        now = self._clock()
        owed_s = max(self._full_at.get(key, now) - now, 0) + EVERY_S
        if owed_s > BURST * EVERY_S + 1:
            return False
        if len(self._full_at) >= _MAX_KEYS:
            self._full_at.clear()
        self._full_at[key] = now + owed_s
        record.msg = printable(record.getMessage())
        record.args = None
        if owed_s > (BURST - 1) * EVERY_S + 1:
            record.msg += " (said often, so from now on once a minute)"
        return True


class ForwardingHandler(logging.Handler):
    """A log handler that calls a function with each record's time, level and text."""

    def __init__(self, to: Callable[[float, str, str], None]) -> None:
        super().__init__()
        self._to = to

    def emit(self, record: logging.LogRecord) -> None:
        self._to(record.created, record.levelname.lower(), printable(record.getMessage()[:1000]))


class RecentLog(ForwardingHandler):
    """Holds the latest log lines for the page. A repeated line is counted, so that it pushes no other out."""

    def __init__(self) -> None:
        super().__init__(self.add)
        self._entries: dict[str, dict[str, object]] = {}  # by text, the newest last
        self._counts: Counter[str] = Counter()

    def add(self, at: float, level: str, text: str) -> None:
        self._entries.pop(text, None)
        self._counts[text] += 1
        self._entries[text] = {"at": at, "level": level, "text": text}
        if len(self._entries) > RECENT_LINES:
            oldest = next(iter(self._entries))
            del self._entries[oldest], self._counts[oldest]

    def entries(self) -> list[dict[str, object]]:
        return [entry | {"count": self._counts[text]} for text, entry in self._entries.copy().items()]


class _ForJournal(logging.Formatter):
    """Formats lines for systemd's journal, which reads each line's priority from a prefix."""

    def format(self, record: logging.LogRecord) -> str:
        return "\n".join(journal_mark(record.levelno) + line for line in super().format(record).split("\n"))


def journal_mark(level: int) -> str:
    """Return the priority prefix, such as "<4>", for a log line, or "" unless stderr is systemd's journal."""
    try:
        stderr = os.fstat(2)
    except OSError:
        return ""
    is_journal = os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"
    return f"<{_PRIORITIES.get(level, 7)}>" if is_journal else ""


def start_logging() -> None:
    handler = logging.StreamHandler()
    if journal_mark(logging.INFO):
        handler.setFormatter(_ForJournal("%(levelname)s %(message)s"))
    handler.addFilter(RepeatFilter())
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", handlers=[handler])
    logging.getLogger("bridge").setLevel(logging.INFO)
