"""Splits a reply that does not fit one message. The desk repeats its request for each further part.

Most desks give each of those requests a new transaction number, so the same number again is a retry. OLA
keeps one number for the whole reply, but asks again at once, where a retry comes only after a timeout.
So a desk's second request tells which kind it is.
"""

from dataclasses import dataclass

from bridge.protocols.rdm import MOST_DATA_BYTES, Kind, Request

GIVEN_UP_S = 2.0
AT_ONCE_S = 0.25
_PART_BYTES = MOST_DATA_BYTES // 5 * 5  # so that no 5-byte row of SLOT_INFO is split


@dataclass
class _Progress:
    request: Request  # the latest
    asked_at: float
    begun_at: float  # when the first part was ready
    data: bytes  # from the start of the part that was sent last
    desk_counts: bool | None = None  # whether each part has a new transaction number; None until known

    @property
    def is_last_part(self) -> bool:
        return len(self.data) <= _PART_BYTES

    def part(self) -> tuple[Kind, bytes]:
        return Kind.ACK if self.is_last_part else Kind.ACK_OVERFLOW, self.data[:_PART_BYTES]


class LongReplies:
    """Splits long RDM replies into parts, and tracks how far each desk has read."""

    def __init__(self) -> None:
        self._open: dict[tuple[bytes, bytes], _Progress] = {}  # by the desk's UID and the device's

    def begin(
        self, uid: bytes, request: Request, data: bytes, asked_at: float, now: float
    ) -> tuple[Kind, bytes]:
        """Return the first part of a device's RDM reply, and store any remainder for later requests."""
        progress = _Progress(request, asked_at, now, data)
        if not progress.is_last_part:
            self._open[request.controller, uid] = progress
        return progress.part()

    def resume(self, uid: bytes, request: Request, asked_at: float) -> tuple[Kind, bytes] | None:
        """Return the part of a stored long reply that a repeated RDM request is for.

        Return None if the request is a new one, and then discard the stored reply.
        """
        self._open = {key: each for key, each in self._open.items() if asked_at - each.asked_at < GIVEN_UP_S}
        progress = self._open.pop((request.controller, uid), None)
        if not progress or request._replace(transaction=progress.request.transaction) != progress.request:
            return None
        has_new_number = request.transaction != progress.request.transaction
        is_at_once = 0 < asked_at - progress.begun_at < AT_ONCE_S
        if progress.desk_counts is None and (has_new_number or is_at_once):
            progress.desk_counts = has_new_number
        is_retry = not has_new_number and progress.desk_counts is not False
        if not is_retry:
            if progress.is_last_part or has_new_number != progress.desk_counts:
                return None
            progress.data = progress.data[_PART_BYTES:]
        progress.request = request
        progress.asked_at = asked_at
        self._open[request.controller, uid] = progress
        return progress.part()
