"""Guards logins to the page: a limit on password guesses, and one-time codes that unlock it from a phone."""

import hmac
import math
import secrets

LIFE_S = 600
DIGITS = 8
MOST_GUESSES = 10  # so whoever guesses has one chance in ten million, however quick they are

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


class Pairing:
    """Holds one code at a time, and none until someone who has the token requests one."""

    def __init__(self) -> None:
        self._code = ""
        self._ends_at = -math.inf
        self._guesses = 0

    def new_code(self, now: float) -> str:
        self._code = f"{secrets.randbelow(10**DIGITS):0{DIGITS}}"
        self._ends_at = now + LIFE_S
        self._guesses = 0
        return self._code

    def redeem(self, code: str, now: float) -> bool:
        """True if this is the current code, which is then used up. Every call counts as a guess."""
        self._guesses += 1
        if now >= self._ends_at or self._guesses > MOST_GUESSES or not code.isascii():
            return False
        if not hmac.compare_digest("".join(code.split()), self._code):
            return False
        self._ends_at = -math.inf
        return True
