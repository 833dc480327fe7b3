"""A Pi's boot settings, as its firmware would read them."""

import re
from typing import NamedTuple

from bridge.system.host import Host

_MODELS = {  # the [sections] of config.txt, and the models that each applies to. The broadest come first
    "pi0": "Zero", "pi1": "Pi (Model|Compute Module Rev)", "pi2": "Pi 2", "pi3": "(Pi|Module) 3",
    "pi4": "(Pi|Module) 4", "pi5": "(Pi|Module) 5",
    "pi0w": "Zero (2 )?W", "pi02": "Zero 2", "pi3+": "3.* Plus", "pi400": "Pi 400", "pi500": "Pi 500",
    "cm0": "Module 0", "cm1": "Module Rev", "cm3": "Module 3", "cm3+": "Module 3 Plus", "cm4": "Module 4",
    "cm4s": "Module 4S", "cm5": "Module 5",
}  # fmt: skip
_ON = ("on", "1", "true", "yes", "y")
_MOST_INCLUDES_DEEP = 4


class BootLine(NamedTuple):
    """A setting in config.txt that applies to this board. A dtparam line may hold several."""

    file: str
    number: int  # from 0
    key: str
    value: str
    is_dtparam: bool
    for_this_model: bool  # it stands in a section such as [pi4]


class Boot:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._model = host.model() or ""
        folders = [each for each in ("/boot/firmware", "/boot") if host.real(f"{each}/config.txt").is_file()]
        self.readable = bool(folders)
        self.folder = (*folders, "/boot/firmware")[0]
        self.config = f"{self.folder}/config.txt"
        self.lines: list[BootLine] = []
        self._filters: dict[str, bool] = {}  # whether the latest [filter] of each kind matches. All must
        self._read(self.config, 0)
        self.cmdline = f"{self.folder}/{self.get('os_prefix') or ''}{self.get('cmdline') or 'cmdline.txt'}"

    @property
    def section(self) -> str:
        """Return the name of the broadest config.txt section for this model, such as "pi4", or "all"."""
        return next((name for name, models in _MODELS.items() if re.search(models, self._model)), "all")

    @property
    def overlays(self) -> list[str]:
        """Return the dtoverlay values in config.txt, each with its parameters, as in "pwm,pin=12"."""
        return [line.value for line in self.lines if line.key == "dtoverlay" and line.value]

    @property
    def arguments(self) -> list[str]:
        """Return the kernel's command-line arguments for the next boot."""
        return self.text(self.cmdline).partition("\n")[0].split()

    def last(self, *keys: str) -> BootLine | None:
        """Return the last config.txt line that sets any of these equivalent keys, which takes effect."""
        return next((line for line in reversed(self.lines) if line.key in keys), None)

    def get(self, *keys: str) -> str | None:
        line = self.last(*keys)
        return line.value if line else None

    def is_on(self, *keys: str) -> bool:
        return (self.get(*keys) or "").lower() in _ON

    def text(self, file: str) -> str:
        """Return a boot file's text, or "" if it cannot be read. Latin-1 preserves every byte."""
        try:
            return self._host.real(file).read_bytes().decode("latin-1")
        except OSError:
            return ""

    def _read(self, file: str, depth: int) -> None:
        for number, line in enumerate(self.text(file).split("\n")):
            line = line.removeprefix("\xef\xbb\xbf").partition("#")[0].strip()
            if section := re.fullmatch(r"\[(.*)\]", line):
                self._enter(section[1].strip().lower())
            elif not line or not all(self._filters.values()):
                continue
            elif included := re.fullmatch(r"include\s+(\S+)", line):
                if depth < _MOST_INCLUDES_DEEP:
                    self._read(f"{self.folder}/{included[1]}", depth + 1)
            else:
                self._add(file, number, line)

    def _add(self, file: str, number: int, line: str) -> None:
        key, _, value = (part.strip() for part in line.partition("="))
        for_this_model = "model" in self._filters
        if key != "dtparam":
            self.lines.append(BootLine(file, number, key, value, False, for_this_model))
            return
        for parameter in value.split(","):
            key, _, value = (part.strip() for part in parameter.partition("="))
            self.lines.append(BootLine(file, number, key, value or "on", True, for_this_model))

    def _enter(self, name: str) -> None:
        """Update the active filters for a [section] line of config.txt.

        A filter that cannot be judged from here, such as a monitor's name, is taken not to match.
        """
        if name == "all":
            self._filters.clear()
        elif re.fullmatch(r"(pi|cm)\d.*", name):
            self._filters["model"] = name in _MODELS and bool(re.search(_MODELS[name], self._model))
        elif kind := re.fullmatch(r"board-type=(?:0x)?([0-9a-f]+)", name):
            self._filters["model"] = int(kind[1], 16) == (self._host.revision() or 0) >> 4 & 0xFF
        else:
            self._filters[re.split(r"[=\d]", name)[0]] = False
