"""Decides who may change things: a script that has the token, or a browser that has been given a key.

A key is signed with the token and a salt from the store. So keys need not be stored, and a new password, a
new token or the loss of the store revokes them all.
"""

import asyncio
import hmac
import logging
import math
import secrets
import time
from dataclasses import replace

from bridge.control.actions.caller import Caller
from bridge.control.actions.changes import Changes
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.storage import Storage
from bridge.state import updates
from bridge.state.model import State
from bridge.state.password import Password
from bridge.system.access import ensure_token, new_token, token_path
from bridge.system.login import LoginLimit, Pairing
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

REST_S = 0.2  # the pause for everyone after a wrong password, to slow a guesser with many addresses


class Access:
    def __init__(self, storage: Storage, changes: Changes) -> None:
        self._storage = storage
        self._changes = changes
        self.token = _token()
        self.pairing = Pairing()
        self._guesses = LoginLimit()
        self._hashing = asyncio.Lock()

    @property
    def has_password(self) -> bool:
        return self._storage.state.password is not None

    def accepts(self, offered: str) -> bool:
        """True if the offered text is the token or a valid browser key."""
        key = self._key(offered.partition(".")[0])
        return any(hmac.compare_digest(_bytes(offered), _bytes(each)) for each in (self.token, key))

    def new_key(self) -> str:
        return self._key(secrets.token_hex(8))

    async def unlock(self, typed: str, address: str) -> str:
        """Log a browser in: return a new key for it if `typed` is the password, a one-time code or API token.

        Raises Declined if `typed` is wrong, or if this IP address has tried too often.
        """
        if wait_s := self._guesses.begin(address, time.monotonic()):
            raise Declined(Why.TOO_OFTEN, f"that was too many tries. Wait {math.ceil(wait_s)} s")
        is_a_code = typed.replace(" ", "").isdecimal() and self.pairing.redeem(typed, time.monotonic())
        if not (is_a_code or self.accepts(typed.strip()) or await self._is_the_password(typed)):
            log.warning("a browser at %s has failed to unlock the page", address)
            why = "that is not the password" if self.has_password else "a code works once, for ten minutes"
            raise Declined(Why.NOT_ALLOWED, why)
        self._guesses.note_success(address)
        log.info("a browser at %s has unlocked the page", address)
        return self.new_key()

    async def set_password(self, text: str, caller: Caller) -> None:
        async with self._hashing:
            try:
                password = await in_thread(lambda: Password.of(text))
            except ValueError as error:
                raise Declined(Why.INVALID, str(error)) from None
        at = time.time()

        def update(state: State) -> State:
            state = replace(state, password=password, key_salt=password.salt)
            return updates.recorded(state, at, caller.origin, "Set the page's password")

        async with self._changes.exclusive():
            await self._changes.store(update)
        log.info("the page has a new password")

    async def _is_the_password(self, typed: str) -> bool:
        async with self._hashing:
            if not (password := self._storage.state.password):
                return False
            if await in_thread(lambda: password.matches(typed)):
                return True
            await asyncio.sleep(REST_S)
            return False

    def _key(self, nonce: str) -> str:
        """Return the key that proves a browser is logged in: the nonce, a dot and the nonce's HMAC."""
        salt = self._storage.state.key_salt
        return f"{nonce}.{hmac.digest(_bytes(self.token), _bytes(f'{salt} {nonce}'), 'sha256').hex()}"


def _token() -> str:
    """Return the bridge's token, or a temporary one with a warning if none can be stored."""
    try:
        return ensure_token()
    except OSError as error:
        log.warning(
            "cannot keep the token in %s: %s. The lights work, but nothing can be changed over HTTP. "
            "Set PIXELBRIDGE_TOKEN, or point PIXELBRIDGE_STATE_DIR at a folder that can be written",
            *(token_path().parent, error.strerror),
        )
        return new_token()


def _bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
