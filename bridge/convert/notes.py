"""Notes on what an import could not carry over. A note about many models or outputs appears once."""

from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

from bridge.system.text import printable

FEW_NAMES = 4  # how many names a note lists on a screen
MOST_NAMES = 500  # how many it lists in a config's comment
MOST_NOTES = 100  # under one heading
NO_WIRING = "the wiring: every strip is virtual until you set its output"


class NoteGroup(Enum):
    """The headings under which notes are shown, in their order."""

    POWER = "Check the current"
    ACTION = "Needs action"
    INFO = "Good to know"


class Note(NamedTuple):
    text: str
    names: list[str]  # of the models, ports or outputs that it is about

    def line(self, most_names: int) -> str:
        """Return the note as a line of text, which starts with up to `most_names` of its names."""
        names = ", ".join(self.names[:most_names])
        if len(self.names) > most_names:
            names += f" and {len(self.names) - most_names} more"
        return f"{names}: {self.text}" if names else self.text


class ImportNotes:
    def __init__(self) -> None:
        self._names: dict[NoteGroup, dict[str, dict[str, None]]] = {group: {} for group in NoteGroup}

    def add(self, text: str, name: str, group: NoteGroup) -> None:
        names = self._names[group].setdefault(text, {})
        if name:
            names[name[:63]] = None

    def groups(self) -> Iterator[tuple[NoteGroup, list[Note]]]:
        """Yield each heading that has notes, with its notes. Notes about particular LEDs come first."""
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
