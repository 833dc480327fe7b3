"""Slows down guesses at the password. Each address has a count of its own, so none locks another out."""

FREE_GUESSES = 3
LONGEST_WAIT_S = 60.0
FORGET_S = 3600.0
MOST_ADDRESSES = 4096


class LoginLimit:
    """Slows down guesses at the password. Each address has its own count, so none locks another out."""

    def __init__(self) -> None:
        self._by_address: dict[str, tuple[int, float]] = {}  # the count of failures, and the time of the last

    def begin(self, address: str, now: float) -> float:
        """Return the seconds that an address must still wait before a login, or 0 if it may try now.

        An attempt that is allowed counts as a failure until `note_success` is called.
        """
        count, last_at = self._by_address.get(address, (0, now))
        if now - last_at > FORGET_S:
            count = 0
        if count >= FREE_GUESSES:
            wait_s = last_at + min(2.0 ** min(count - FREE_GUESSES, 10), LONGEST_WAIT_S) - now
            if wait_s > 0:
                return wait_s
        self._by_address.pop(address, None)
        self._by_address[address] = (count + 1, now)
        if len(self._by_address) > MOST_ADDRESSES:
            del self._by_address[next(iter(self._by_address))]
        return 0.0

    def note_success(self, address: str) -> None:
        self._by_address.pop(address, None)
