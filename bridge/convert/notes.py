"""What an import could not carry over. A note that holds for many models or outputs is told once."""

from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from bridge.system.text import printable

FEW_NAMES = 4  # in a note's line on a screen
MOST_NAMES = 500  # in a config's comment
MOST_NOTES = 100  # in a group
NO_WIRING = "the wiring: every strip is virtual until you set its output"


class Group(Enum):
    """In the order in which they are told. The values are their titles."""

    POWER = "Check the current"
    ACTION = "Needs action"
    INFO = "Good to know"


class Note(NamedTuple):
    text: str
    names: list[str]  # of the models, ports or outputs that it is about

    def line(self, most_names: int) -> str:
        names = ", ".join(self.names[:most_names])
        if len(self.names) > most_names:
            names += f" and {len(self.names) - most_names} more"
        return f"{names}: {self.text}" if names else self.text


class Notes:
    def __init__(self) -> None:
        self._names: dict[Group, dict[str, dict[str, None]]] = {group: {} for group in Group}

    def add(self, text: str, name: str, group: Group) -> None:
        names = self._names[group].setdefault(text, {})
        if name:
            names[name[:63]] = None

    def groups(self) -> Iterator[tuple[Group, list[Note]]]:
        """Those that have notes. In each, what is about particular LEDs comes first."""
        for group, texts in self._names.items():
            notes = [Note(text, list(names)) for text, names in texts.items()]
            notes.sort(key=lambda note: not note.names)
            if len(notes) > MOST_NOTES:
                notes[MOST_NOTES:] = [Note(f"and {len(notes) - MOST_NOTES} more notes", [])]
            if notes:
                yield group, notes

    def discard(self, text: str) -> None:
        for texts in self._names.values():
            texts.pop(text, None)

    def lines(self, most_names: int) -> Iterator[str]:
        for group, notes in self.groups():
            yield f"{group.value}:"
            yield from (f"  - {note.line(most_names)}" for note in notes)


def as_comments(origin: str, lines: Iterable[str]) -> str:
    return "".join(
        f"# {printable(line)}".rstrip() + "\n"
        for line in (f"Imported from {origin}. Not carried over:", *lines)
    )
