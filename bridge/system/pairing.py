"""Guards logins to the page: a limit on password guesses, and one-time codes that unlock it from a phone."""

import hmac
import math
import secrets

LIFE_S = 600
DIGITS = 8
MOST_GUESSES = 10  # so whoever guesses has one chance in ten million, however quick they are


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
