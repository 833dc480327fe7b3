"""Limits the rate of replies, so that the bridge cannot amplify a flood of polls."""

# The limit on requests from one address.
POLL_BURST = 8
POLLS_PER_S = 2.0
# The limit on reply packets to all addresses together.
PACKET_BURST = 2048
PACKETS_PER_S = 1024.0
MAX_ADDRESSES = 256


class ReplyLimit:
    """Token buckets for each address and for all together, each stored as the time it is full again."""

    def __init__(self, burst: int = POLL_BURST, per_s: float = POLLS_PER_S) -> None:
        """Allow each address `burst` requests at once, and `per_s` requests a second after that."""
        self._burst = burst
        self._per_s = per_s
        self._full_at: dict[str, float] = {}
        self._all_full_at = 0.0

    def allow(self, address: str, packets: int, now: float) -> bool:
        """Return True, and count the reply, if the limits allow sending this many packets to the address."""
        own = max(self._full_at.get(address, now), now) + 1 / self._per_s
        everyone = max(self._all_full_at, now) + packets / PACKETS_PER_S
        if own - now > self._burst / self._per_s or everyone - now > PACKET_BURST / PACKETS_PER_S:
            return False
        if address not in self._full_at and len(self._full_at) >= MAX_ADDRESSES:
            del self._full_at[next(iter(self._full_at))]
        self._full_at[address] = own
        self._all_full_at = everyone
        return True
