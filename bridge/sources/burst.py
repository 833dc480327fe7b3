"""The quickest way in: all of a strip's universes, in order, in one batch, and like the last time.

Such a frame is checked and joined in a few calls, whatever its number of universes. Its streams are not
touched: while they have a burst, they are brought up to date only when someone looks.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from struct import Struct

from bridge.sources.feed import Feed
from bridge.sources.slots import STAMP, Slots
from bridge.sources.stream import Lagging, Stream

Header = tuple[bytes, bytes, int]  # head, tail and length, as in `Slots`
_SKIPPING_ZERO = bytes([*range(1, 256), 1])


class Burst:
    __slots__ = (
        *(
            "_after",
            "_engaged",
            "_feed",
            "_frame",
            "_frames",
            "_gate",
            "_header_fields",
            "_headers",
            "_heard",
        ),
        *(
            "_stamp_fields",
            "_lengths",
            "_numbers",
            "_outside",
            "_outside_fields",
            "_piece_fields",
            "_streams",
        ),
        *("count", "follower", "live"),
    )

    def __init__(
        self, feed: Feed, headers: Sequence[tuple[Stream, Header]], slots: Slots, engaged: dict[Lagging, None]
    ) -> None:
        """Each stream's last packet had its header. They have one gate, and their counters take one step."""
        streams = self._streams = [stream for stream, _ in headers]
        self._feed, self._gate, self._engaged, self.count = feed, streams[0].gate, engaged, len(streams)
        self._lengths = [length for _, (_, _, length) in headers]
        self._headers = tuple(field for _, header in headers for field in header[:2])
        pieces = []
        for stream in streams:
            _, start, length, _ = stream.links[0].spans[0]
            pieces.append((start, length, len(stream.levels or b"") - start - length))
            stream.burst = self
        self._header_fields, self._piece_fields, self._outside_fields = _fields(slots, tuple(pieces))
        self._outside: tuple[bytes, ...] = ()  # each universe's slots before and after the patch
        self._numbers, self._after = bytes(s.sequence.last for s in streams), _after(streams[0].sequence.step)
        self._stamp_fields = _stamps(slots.stamp_at, (self.count - 1) * slots.size)
        self._frame, self._frames, self._heard, self.live = b"", 0, 0.0, True
        self.follower: Burst | None = None
        engaged[self] = None

    def take(self, slots: Slots, n: int, offset: float) -> bool:
        """False if the packets from `n` on are not its next frame, and then nothing has changed."""
        memory, size, end = slots.memory, slots.size, n + self.count
        if not self.live or slots.lengths[n:end] != self._lengths:
            return False
        at = n * size
        if self._header_fields.unpack_from(memory, at) != self._headers:
            return False
        numbers = memory[at + slots.sequence_at : end * size : size]
        if numbers != self._numbers.translate(self._after) and not (
            self._after is _after(1) and numbers == self._numbers.translate(_SKIPPING_ZERO)
        ):
            return False
        stamps = self._stamp_fields.unpack_from(memory, at)
        first_s, first_ns, last_s, last_ns = stamps if self.count > 1 else stamps * 2
        now = last_s + last_ns * 1e-9 + offset
        first_at = (
            now - (last_ns - first_ns) * 1e-9 if first_s == last_s else first_s + first_ns * 1e-9 + offset
        )
        frame = b"".join(self._piece_fields.unpack_from(memory, at))
        if not self._feed.accept_whole(frame, first_at, now, self._gate):
            return False
        self._numbers, self._frame, self._heard = numbers, frame, now
        self._outside = self._outside_fields.unpack_from(memory, at)
        self._frames += 1
        return True

    def settle(self) -> None:
        """Bring the streams, and the feed's channels, up to date."""
        frames, self._frames = self._frames, 0
        if not frames:
            return
        self._feed.channels[:] = self._frame
        for n, stream in enumerate(self._streams):
            (_, _, length, at), number = stream.links[0].spans[0], self._numbers[n]
            stream.levels = self._outside[2 * n] + self._frame[at : at + length] + self._outside[2 * n + 1]
            stream.sequence.last, stream.sequence.expected = number, stream.sequence.after[number]
            stream.heard = self._heard
            stream.packets += frames

    def end(self) -> None:
        """A packet of one of its streams has come another way."""
        self.settle()
        self.live, self.follower = False, None
        del self._engaged[self]
        for stream in self._streams:
            stream.burst, stream.burst_failed = None, not self._frame


@cache
def _after(step: int) -> bytes:
    return bytes((number + step) & 0xFF for number in range(256))


@cache
def _stamps(first_at: int, apart: int) -> Struct:
    """The first and the last timestamp. A burst of one packet has only one."""
    return Struct(f"@{first_at}xll" + (f"{apart - STAMP.size}xll" if apart else ""))


@lru_cache(maxsize=256)
def _fields(slots: Slots, pieces: tuple[tuple[int, int, int], ...]) -> tuple[Struct, Struct, Struct]:
    """The headers, the patched levels, and the others. A piece is (before, in, after) the patch."""
    headers = patched = outside = "="
    levels_at = slots.data_at + slots.shape.levels_at
    for before, inside, after in pieces:
        rest = slots.size - levels_at - before - inside
        headers += f"{slots.name_at}x{slots.head_bytes}sx{slots.tail_bytes}s{slots.size - levels_at}x"
        patched += f"{levels_at + before}x{inside}s{rest}x"
        outside += f"{levels_at}x{before}s{inside}x{after}s{rest - after}x"
    return Struct(headers), Struct(patched), Struct(outside)
