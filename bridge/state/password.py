"""The page's password, which is stored as an scrypt hash."""

import hashlib
import hmac
import secrets
import unicodedata
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field

LEAST_CHARACTERS = 8
MOST_CHARACTERS = 256
Hex = Annotated[str, Field(pattern=r"^([0-9a-f]{2}){16,64}$")]


class Password(BaseModel):
    version: Literal[1] = 1
    log2_n: Annotated[int, Field(ge=14, le=17)] = 15  # scrypt's cost: 32 MiB, which a Pi Zero can spare
    salt: Hex
    digest: Hex

    @classmethod
    def of(cls, text: str) -> Self:
        """Hash a new password with a random salt, which is slow on purpose. Raises ValueError if invalid."""
        if not (LEAST_CHARACTERS <= len(text) <= MOST_CHARACTERS and text.isprintable()):
            raise ValueError(
                f"a password must be {LEAST_CHARACTERS} to {MOST_CHARACTERS} printable characters"
            )
        salted = cls(salt=secrets.token_hex(16), digest="00" * 32)
        return salted.model_copy(update={"digest": salted._digest_of(text)})

    def matches(self, text: str) -> bool:
        return hmac.compare_digest(self._digest_of(text), self.digest)

    def _digest_of(self, text: str) -> str:
        """Return the text's scrypt hash. It is normalised first, as keyboards encode accents differently."""
        typed = unicodedata.normalize("NFKC", text).encode(errors="replace")
        cost = {"n": 1 << self.log2_n, "r": 8, "p": 1, "maxmem": 2048 << self.log2_n}
        return hashlib.scrypt(typed, salt=bytes.fromhex(self.salt), dklen=32, **cost).hex()
