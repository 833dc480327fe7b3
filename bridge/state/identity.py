"""Numbers by which Home Assistant and desks know the bridge and its strips, whatever their names become."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from bridge.config.model import MAX_STRIPS
from bridge.system.access import state_folder
from bridge.system.host import Host


@dataclass(frozen=True)
class Identity:
    bridge: str = ""  # 12 hex digits. It is made when it is first needed, so a card can be cloned until then
    numbers: dict[str, int] = field(default_factory=dict)  # by name, also of strips that have been removed
    last_number: int = 0

    def following(self, names: Sequence[str]) -> "Identity":
        """Return the identity with a number for each of these strips. One that comes back has its old one."""
        present = {name: self.numbers[name] for name in names if name in self.numbers}
        taken = set(present.values())
        last = self.last_number
        for name in names:
            while name not in present:
                last = (last + 1) % MAX_STRIPS
                if last not in taken:
                    present[name] = last
        return replace(self, last_number=last).with_numbers(present)

    def with_numbers(self, given: Mapping[str, int]) -> "Identity":
        """Return the identity with these strips' numbers, which any other strip gives up."""
        taken = set(given.values())
        others = {name: number for name, number in self.numbers.items() if number not in taken}
        return replace(self, numbers=others | dict(given))

    def of(self, names: Sequence[str]) -> dict[str, int]:
        """Return the numbers of these strips alone, in their order."""
        return {name: self.numbers[name] for name in names}


def new_bridge_id() -> str:
    """Make it from the machine, so that it is the same again where it cannot be stored."""
    host = Host()
    cards = sorted(path.parent.name for path in host.path("/sys/class/net").glob("*/device"))
    marks = [host.read(path) for path in ("/etc/machine-id", *(f"/sys/class/net/{n}/address" for n in cards))]
    return hashlib.sha256(f"{marks} {state_folder().absolute()}".encode(errors="replace")).hexdigest()[:12]
