"""Names that the protocols share."""

from enum import StrEnum

SLOTS = 512  # channels in a universe


class Protocol(StrEnum):
    SACN = "sacn"
    ARTNET = "artnet"
    DDP = "ddp"

    __hash__ = str.__hash__  # Enum's hash is slow Python code, and every batch uses this as a key

    @property
    def label(self) -> str:
        return {"sacn": "sACN", "artnet": "Art-Net", "ddp": "DDP"}[self]


class Drop(StrEnum):
    """Why a datagram did not reach a strip."""

    MALFORMED = "malformed"
    IGNORED = "ignored"  # well formed, but of a kind that a pixel node has no use for
    OUT_OF_ORDER = "out_of_order"
    UNPATCHED = "unpatched"
    PREVIEW = "preview"
    START_CODE = "start_code"
    LOW_PRIORITY = "low_priority"
    SOURCE_LIMIT = "source_limit"
    NOT_ALLOWED = "not_allowed"
    OWN_OUTPUT = "own_output"
    RATE_LIMITED = "rate_limited"
    SOCKET_OVERFLOW = "socket_overflow"
    OVERLOAD = "overload"


def read_name(field: bytes) -> str:
    """Decode a NUL-terminated name. Allow for senders that fill the whole field or use another encoding."""
    return field.partition(b"\0")[0].decode(errors="replace")


def write_name(name: str, size: int) -> bytes:
    """Encode a name as a NUL-terminated field of `size` bytes. Cut a long name between characters."""
    return name.encode()[: size - 1].decode(errors="ignore").encode().ljust(size, b"\0")
