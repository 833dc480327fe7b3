"""Something that would keep a strip dark or glitching, and what to do about it."""

from typing import NamedTuple


class BootSetting(NamedTuple):
    """A line that config.txt should have."""

    key: str
    value: str
    is_dtparam: bool = False
    for_this_model: bool = False  # it would be wrong if the SD card were moved to another model

    def __str__(self) -> str:
        return f"{'dtparam=' if self.is_dtparam else ''}{self.key}={self.value}"


class KernelArgument(NamedTuple):
    """A kernel argument: the command line should have `word`, and nothing else that matches `replaces`."""

    word: str
    replaces: str


class Blacklist(NamedTuple):
    module: str


BootChange = BootSetting | KernelArgument | Blacklist


class Finding(NamedTuple):
    cause: str
    fix: str
    certain: bool = True  # False: it could not be checked from here
    changes: tuple[BootChange, ...] = ()  # the fix, for `doctor --fix`

    def __str__(self) -> str:
        return f"{self.cause}. Fix: {self.fix}"

    def as_json(self) -> dict[str, object]:
        return {
            "cause": self.cause,
            "fix": self.fix,
            "certain": self.certain,
            "fixable": bool(self.changes),
        }
