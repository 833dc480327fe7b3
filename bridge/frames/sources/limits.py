"""The constants that the rules for whole frames share. assembly.py explains the rules."""

QUIET_S = 0.003  # with no packet for this long, a burst is over
HOLD_S = 0.11  # the longest wait for a packet: just over a frame at 10 fps, or a Wi-Fi beacon
SILENCE_S = 0.15  # a frame and a half at 10 fps: a sender that waits longer is not streaming
REGULAR = 3  # what a sender does this many times in a row is a habit
MEMORY_S = 5.0  # how long a habit is believed after its last sign
LONG_AWAY = 6  # frames in a row. No network loses one universe for so long, and not the others
LEEWAY = 1.25  # the factor by which a sender's timing may vary


def is_about(seconds: float, usual_s: float) -> bool:
    """True if `seconds` is within a factor of `LEEWAY` of the usual time."""
    return usual_s / LEEWAY < seconds < usual_s * LEEWAY
