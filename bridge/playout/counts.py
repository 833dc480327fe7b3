"""What has happened to a strip's frames. Plain integers, which outlive a reload."""

from enum import StrEnum

LATENCY_BOUNDS_S = (
    *(0.00005, 0.0001, 0.00015, 0.0002, 0.0003, 0.0005, 0.00075, 0.001, 0.0015),
    *(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0),
)


class FrameDrop(StrEnum):
    SUPERSEDED = "superseded"
    OUTPUT_ERROR = "output_error"
    TEST_PATTERN = "test_pattern"
    PLAYBACK = "playback"
    RELOAD = "reload"
    INCOMPLETE = "incomplete"
    OVERLOAD = "overload"


class Counts:
    __slots__ = (
        "dropped", "latency_counts", "latency_sum_s", "limited", "losses", "output", "partial", "received",
        "repeated",
    )  # fmt: skip

    def __init__(self) -> None:
        self.received = self.output = self.repeated = self.partial = self.limited = self.losses = 0
        self.dropped = dict.fromkeys(FrameDrop, 0)
        self.latency_counts = [0] * (len(LATENCY_BOUNDS_S) + 1)
        self.latency_sum_s = 0.0
