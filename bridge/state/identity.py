"""Permanent numbers, by which Home Assistant and desks know the bridge and its parts despite renames."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from bridge.config.model import MAX_STRIPS, Config
from bridge.config.references import ItemKind, Renames, items, with_new_names
from bridge.system.access import state_folder
from bridge.system.host import Host

NUMBERED = (ItemKind.STRIP, ItemKind.ZONE, ItemKind.SCENE)
Numbers = dict[ItemKind, dict[str, int]]  # for each of those kinds, by the name


@dataclass(frozen=True)
class Identity:
    bridge: str = ""  # 12 hex digits. It is made when it is first needed, so a card can be cloned until then
    numbers: Numbers = field(default_factory=dict)  # also of what has been removed
    last_numbers: dict[ItemKind, int] = field(default_factory=dict)

    def following(self, config: Config) -> "Identity":
        """Return a copy that has a permanent ID number for each strip, zone and scene of the config.

        An item that was removed and comes back gets its old number.
        """
        present = {}
        last = {}
        for kind in NUMBERED:
            names = [each.name for each in items(config)[kind]]
            known = self.numbers.get(kind, {})
            last_number = self.last_numbers.get(kind, 0)
            present[kind], last[kind] = _numbered(names, known, last_number)
        return replace(self, last_numbers=last).with_numbers(present)

    def renamed(self, renames: Renames) -> "Identity":
        numbers = {kind: with_new_names(own, renames[kind]) for kind, own in self.numbers.items()}
        return replace(self, numbers=numbers)

    def with_numbers(self, given: Numbers) -> "Identity":
        """Return a copy in which these strips, zones and scenes have these ID numbers, and no others do."""
        numbers = dict(self.numbers)
        for kind, own in given.items():
            taken = set(own.values())
            numbers[kind] = {name: n for name, n in numbers.get(kind, {}).items() if n not in taken} | own
        return replace(self, numbers=numbers)

    def of(self, config: Config) -> Numbers:
        """Return the permanent ID number of each of this config's strips, zones and scenes, in order."""
        return {kind: {e.name: self.numbers[kind][e.name] for e in items(config)[kind]} for kind in NUMBERED}


def _numbered(names: Sequence[str], known: Mapping[str, int], last: int) -> tuple[dict[str, int], int]:
    """Return an ID number for each name, from `known` or else the next free, and the last number issued."""
    numbers = {name: known[name] for name in names if name in known}
    taken = set(numbers.values())
    for name in names:
        while name not in numbers:
            last = (last + 1) % MAX_STRIPS
            if last not in taken:
                numbers[name] = last
    return numbers, last


def new_bridge_id() -> str:
    """Return an ID hashed from the machine's ID, its MAC addresses and the state folder's path.

    So the ID is the same at each start, even where it cannot be stored.
    """
    host = Host()
    cards = sorted(path.parent.name for path in host.path("/sys/class/net").glob("*/device"))
    marks = [host.read(path) for path in ("/etc/machine-id", *(f"/sys/class/net/{n}/address" for n in cards))]
    return hashlib.sha256(f"{marks} {state_folder().absolute()}".encode(errors="replace")).hexdigest()[:12]
