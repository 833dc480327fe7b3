"""What this machine is, read from /proc and /sys. A missing file (usual in a container) is no error."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

_MOST_STEPS = 1000


@dataclass(frozen=True)
class Board:
    key: str
    title: str
    spi_source_hz: tuple[int, ...]  # the rates that the SPI divider's input is usually pinned to
    crystal_hz: int | None  # feeds PWM, PCM and DPI; None where RP1 has the pins


BOARDS = {
    board.key: board
    for board in (
        Board("pi1", "Pi 1 or 2", (250_000_000,), 19_200_000),
        Board("pi3", "Pi Zero or 3", (250_000_000, 400_000_000), 19_200_000),
        Board("pi4", "Pi 4", (500_000_000,), 54_000_000),
        Board("pi5", "Pi 5", (200_000_000,), None),
    )
}


@dataclass(frozen=True)
class Host:
    root: Path = Path("/")

    def path(self, path: str) -> Path:
        return self.root / path.lstrip("/")

    def real(self, path: str) -> Path:
        """Resolve a path's symbolic links as if `root` were /, so that it never leads out of `root`."""
        done: list[str] = []
        left = path.split("/")
        for _ in range(_MOST_STEPS):
            if not left:
                return self.root.joinpath(*done)
            name = left.pop(0)
            here = self.root.joinpath(*done, name)
            if name == "..":
                done = done[:-1]
            elif name not in ("", ".") and os.path.islink(here):
                target = os.readlink(here)
                done = [] if target.startswith("/") else done
                left = target.split("/") + left
            elif name not in ("", "."):
                done.append(name)
        return self.root.joinpath(*done)  # a circle of links: a folder, which cannot be read or written

    def entry(self, path: str) -> Path:
        """Resolve a path under `root` as `real` does, but do not follow a link in its last component."""
        folder, _, name = path.rpartition("/")
        return self.real(folder) / name

    def read(self, path: str) -> str | None:
        try:
            return self.path(path).read_text(errors="replace").strip("\0\n ")
        except OSError:
            return None

    def number(self, path: str) -> int | None:
        text = self.read(path)
        return int(text) if text and text.isdigit() else None

    def model(self) -> str | None:
        """Return the board's model name, or None. Containers mask the device tree but not /proc/cpuinfo."""
        line = re.search(r"^Model\s*: (.+)$", self.read("/proc/cpuinfo") or "", re.MULTILINE)
        return self.read("/proc/device-tree/model") or (line[1] if line else None)

    def board(self) -> Board | None:
        found = re.match(r"Raspberry Pi (?:Compute Module )?(Zero|\d)?", self.model() or "")
        if not found:
            return None
        keys = {None: "pi1", "2": "pi1", "Zero": "pi3", "0": "pi3"}
        return BOARDS.get(keys.get(found[1], f"pi{found[1]}"))

    def revision(self) -> int | None:
        """Return a Pi's revision code, or None on any other machine."""
        line = re.search(r"^Revision\s*: ([0-9a-f]+)$", self.read("/proc/cpuinfo") or "", re.MULTILINE)
        return int(line[1], 16) if line and self.board() else None

    def is_container(self) -> bool:
        return self.path("/.dockerenv").exists() or self.path("/run/.containerenv").exists()

    def spi_bufsiz(self) -> int | None:
        return self.number("/sys/module/spidev/parameters/bufsiz")

    def port_in_use(self, kind: str, port: int) -> bool:
        """True if /proc/net shows a socket on this "udp" or "tcp" port. A TCP one must be listening.

        The port is not tried, as binding a UDP port could take packets from a running show.
        """
        rows = (
            line.split()
            for name in (kind, f"{kind}6")
            for line in (self.read(f"/proc/net/{name}") or "").splitlines()
        )
        return any(
            len(r) > 3 and r[1].endswith(f":{port:04X}") and (kind == "udp" or r[3] == "0A") for r in rows
        )
