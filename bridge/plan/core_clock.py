"""Before the Pi 5, SPI is divided from the core clock, which the firmware changes with the load."""

from collections.abc import Iterator

from bridge.system.boot import Boot
from bridge.system.finding import BootSetting, Finding
from bridge.system.host import Board

_DEFAULT_MHZ = {"pi1": (250, 250), "pi3": (250, 400), "pi4": (200, 500)}  # idle, and busy
_4KP60_MHZ = 550


def core_clock_hazards(boot: Boot, board: Board, source_hz: int | None) -> Iterator[Finding]:
    """Yield a finding if the Pi's core clock is not pinned to a rate that the SPI waveform was solved for.

    Before the Pi 5, the SPI clock is divided from the core clock, which the firmware changes with the load.
    """
    solved_for = (source_hz,) if source_hz else board.spi_source_hz
    idle, busy = _range_mhz(boot, board)
    if idle != busy:
        mhz = solved_for[0] // 10**6
        wanted = {"core_freq": str(mhz), "core_freq_min": str(mhz)}
        if _has_4kp60(boot, board) and mhz < _4KP60_MHZ:
            wanted["hdmi_enable_4kp60"] = "0"
        lines = " and ".join(f"{key}={value}" for key, value in wanted.items())
        yield Finding(
            f"the core clock moves between {idle} and {busy} MHz, so SPI pulses stretch when the Pi is idle",
            f"add {lines} under [{boot.section}] in {boot.config}, and reboot",
            changes=tuple(BootSetting(key, value, for_this_model=True) for key, value in wanted.items()),
        )
    elif busy * 10**6 not in solved_for:
        cause = f"the core clock is pinned to {busy} MHz, which the waveform was not solved for"
        yield Finding(cause, f"set source_hz: {busy * 10**6} in the strip's output")


def _range_mhz(boot: Boot, board: Board) -> tuple[int, int]:
    """Return the core clock's rate in MHz when idle and when busy, under these boot settings."""

    def mhz(key: str, default: int) -> int:
        given = boot.get(f"core_{key}") or boot.get(f"gpu_{key}") or ""
        return int(given) if given.isdecimal() else default

    idle, busy = _DEFAULT_MHZ[board.key]
    busy = mhz("freq", busy)
    if _has_4kp60(boot, board):
        busy = max(busy, _4KP60_MHZ)
    if boot.is_on("force_turbo") or boot.is_on("core_freq_fixed"):
        return busy, busy
    return min(mhz("freq_min", idle), busy), busy


def _has_4kp60(boot: Boot, board: Board) -> bool:
    return board.key == "pi4" and boot.is_on("hdmi_enable_4kp60")
