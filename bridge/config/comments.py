"""Takes the comments and blank lines out of a config's text, and puts them back after an edit.

ruamel.yaml hangs a comment on the value before it, so that an edit would take it along with the wrong entry.
Here an entry is a key or a list's item, and a line belongs to the first entry that starts on it:

    # The header stays at the top.
    strips:
      # A heading has a blank line after it, and keeps its place in the list.

      # Above an entry,
      - name: a  # at the end of its line,
        # and below it but indented more: these move with the entry, and go when it goes.
    # The footer stays at the end.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.config.errors import KeyPath
from bridge.config.load import LoadedConfig
from bridge.config.reader import Span, read_yaml, tidy

# For each list that changed, by its old path: the new index of each remaining item, by its old index.
Moves = dict[KeyPath, dict[int, int]]

_COMMENT = re.compile(r"(?<![\w-])#")  # a # in an anchor's name starts no comment


class _Line(NamedTuple):
    """A line of the text. A scalar that takes several lines counts as one."""

    code: str
    comment: str
    column: int  # where the comment starts
    entries: list[KeyPath]  # the entries that start on this line

    @property
    def indent(self) -> int:
        return len(self.code) - len(self.code.lstrip())


class _Comment(NamedTuple):
    """A comment on a line of its own, or a blank line if it has no text."""

    text: str
    column: int

    def shifted(self, columns: int) -> "_Comment":
        return _Comment(self.text, max(0, self.column + columns))


_Block = list[_Comment]


@dataclass
class _EntryComments:
    """The comments and blank lines around one entry's lines."""

    indent: int  # of the entry's first line
    heading: _Block = field(default_factory=list)
    above: _Block = field(default_factory=list)
    below: _Block = field(default_factory=list)


class Comments:
    """A config's comments, stored by the entry that each belongs to. `bare_text` has them removed."""

    def __init__(self, loaded: LoadedConfig) -> None:
        self._loaded = loaded
        self._around: dict[KeyPath, _EntryComments] = {}
        self._at_end: dict[KeyPath, _Line] = {}
        self._header: _Block = []
        lines = _split(tidy(loaded.text), loaded.lines, loaded.verbatim)
        self.bare_text = "".join(f"{line.code}\n" for line in lines if line.code)
        self._has_any = any(line.comment or not line.code for line in lines)
        previous: KeyPath = ()
        gap: _Block = []
        for line in lines:
            if line.entries:
                self._take_entry(line, gap, previous)
                previous = line.entries[0]
                gap = []
            elif not line.code:
                gap.append(_Comment(line.comment, line.column))
            elif line.comment:  # a lone dash opens the next entry, and anything else closes the last one
                gap.append(_Comment(line.comment, line.indent + (0 if line.code.strip() == "-" else 2)))
        self._footer = self._take_below(gap, previous, ())

    def _take_entry(self, line: _Line, gap: _Block, previous: KeyPath) -> None:
        """Record the comments of the YAML entry (a key or a list item) that starts on this line.

        `gap` is the comments and blank lines above the line. Some of those may belong to the previous entry.
        """
        entry = line.entries[0]
        gap = self._take_below(gap, previous, entry)
        set_off = max((count for count, comment in enumerate(gap, 1) if not comment.text), default=0)
        if previous:
            self._around[entry] = _EntryComments(line.indent, heading=gap[:set_off], above=gap[set_off:])
        else:
            self._header = gap[:set_off] or gap
            self._around[entry] = _EntryComments(line.indent, above=gap[len(self._header) :])
        if line.comment:
            self._at_end[entry] = line

    def _take_below(self, gap: _Block, previous: KeyPath, following: KeyPath) -> _Block:
        """Attach indented comments to the YAML keys or list items that end just above them.

        `gap` is the comments and blank lines between two entries. Return those that were not attached.
        """
        ending = [
            self._around[path]
            for path in _ancestry(previous)
            if path in self._around and path != following[: len(path)]
        ]
        taken = 0
        for count, comment in enumerate(gap, 1):
            if not comment.text:
                continue
            ending = [around for around in ending if around.indent < comment.column]
            if not ending:
                break
            ending[-1].below += gap[taken:count]
            taken = count
        return gap[taken:]

    def commented_entries(self, moves: Moves) -> Iterator[KeyPath]:
        """Yield the path after an edit of each commented YAML key or list item. Each needs its own line."""
        for entry, around in self._around.items():
            comments = (*around.heading, *around.above, *around.below)
            has_comment = entry in self._at_end or any(comment.text for comment in comments)
            if has_comment and (path := _moved(entry, moves)):
                yield path

    def put_back(self, bare_text: str, moves: Moves) -> str:
        """Return the edited text with the comments put back, for every entry that is still in it."""
        if not self._has_any:
            return bare_text
        document = read_yaml(bare_text, self._loaded.file)
        bare = _BareText(_split(bare_text, document.lines, document.verbatim))
        kept = {old: new for old in self._loaded.lines if (new := _moved(old, moves)) in document.lines}
        self._put_headings(bare, kept)
        for entry, around in self._around.items():
            if entry in kept:
                bare.put_above(kept[entry], around.above, around.indent)
                bare.put_below(kept[entry], around.below, around.indent)
            if entry in kept and entry in self._at_end:
                bare.put_at_end(kept[entry], self._at_end[entry])
        return bare.text(self._header, self._footer)

    def _put_headings(self, bare: "_BareText", kept: Mapping[KeyPath, KeyPath]) -> None:
        """Put each heading (a comment with a blank line after it) back in the edited YAML text.

        It keeps its position in its list or mapping, counting only the entries that remain.
        """
        families: dict[KeyPath, list[KeyPath]] = defaultdict(list)
        for entry in self._loaded.lines:
            if entry and entry[:-1] in kept:
                families[entry[:-1]].append(entry)
        for parent, entries in families.items():
            places = sorted((kept[entry] for entry in entries if entry in kept), key=bare.first_line)
            passed = 0
            for entry in entries:
                around = self._around.get(entry, _EntryComments(0))
                top = (*kept[parent], 0)
                if entry[-1] == 0 and bare.has(top):  # the heading stays above any new first item
                    bare.put_heading(top, around.heading, around.indent)
                elif passed < len(places):
                    bare.put_heading(places[passed], around.heading, around.indent)
                else:
                    bare.put_last_in(kept[parent], around.heading)
                passed += entry in kept


class _BareText:
    """A text without comments, and the comments that are to go between and after its lines."""

    def __init__(self, lines: list[_Line]) -> None:
        self._lines = lines
        self._codes = [line.code for line in lines]
        self._first: dict[KeyPath, int] = {}
        self._last: dict[KeyPath, int] = {(): len(lines) - 1}
        self._above: dict[int, list[_Block]] = defaultdict(list)
        self._below: dict[KeyPath, list[_Block]] = defaultdict(list)
        for index, line in enumerate(lines):
            for entry in line.entries:
                self._first[entry] = index
                self._last.update(dict.fromkeys(_ancestry(entry), index))

    def has(self, entry: KeyPath) -> bool:
        return entry in self._first

    def first_line(self, entry: KeyPath) -> int:
        return self._first[entry]

    def put_heading(self, entry: KeyPath, block: _Block, old_indent: int) -> None:
        """Put a heading (comments that end in a blank line) above a YAML key or list item.

        A heading of only blank lines is dropped if the key or item does not start a line.
        """
        if self._lines[self._first[entry]].entries[0] == entry or any(comment.text for comment in block):
            self.put_above(entry, block, old_indent)

    def put_above(self, entry: KeyPath, block: _Block, old_indent: int) -> None:
        self._above[self._first[entry]].append(self._indented(entry, block, old_indent))

    def put_below(self, entry: KeyPath, block: _Block, old_indent: int) -> None:
        self._below[entry].append(self._indented(entry, block, old_indent))

    def put_last_in(self, entry: KeyPath, block: _Block) -> None:
        self._below[entry].append(block)

    def put_at_end(self, entry: KeyPath, old: _Line) -> None:
        """Put `old`'s comment at the end of a YAML entry's first line, in its old column if it fits."""
        index = self._first[entry]
        if "\n" in self._codes[index]:  # there it could become part of a block scalar
            self.put_above(entry, [_Comment(old.comment, 0)], 0)
            return
        spaces = 2 if old.column - len(old.code) > 1 else 1
        self._codes[index] = (self._codes[index] + " " * spaces).ljust(old.column) + old.comment

    def _indented(self, entry: KeyPath, block: _Block, old_indent: int) -> _Block:
        shift = self._lines[self._first[entry]].indent - old_indent
        return [comment.shifted(shift) for comment in block]

    def text(self, header: _Block, footer: _Block) -> str:
        below: dict[int, list[_Block]] = defaultdict(list)
        for entry in sorted(self._below, key=len, reverse=True):
            below[self._last[entry]] += self._below[entry]
        written = _as_lines(_joined([header, *self._above[0]]))
        for index, line in enumerate(self._lines):
            gap = _joined([*below[index], *self._above[index + 1]])
            if index == len(self._lines) - 1:
                gap = _joined([gap, footer]) if footer else _without_last_blanks(gap)
            if "\n" in line.code:  # a comment that is indented more could become part of a block scalar
                gap = [_Comment(comment.text, min(comment.column, line.indent)) for comment in gap]
            written += [self._codes[index], *_as_lines(gap)]
        return "\n".join(written) + "\n"


def _split(text: str, entry_lines: Mapping[KeyPath, int], verbatim: Iterable[Span]) -> list[_Line]:
    """Split a text into its lines, and each line into its code and its comment."""
    starting: dict[int, list[KeyPath]] = defaultdict(list)
    for entry, number in entry_lines.items():
        if entry:
            starting[number].append(entry)
    masked = list(text.removesuffix("\n"))
    for start, end in verbatim:
        length = len(text[start:end].rstrip())  # a block scalar takes in the blank lines after it
        masked[start : start + length] = '"' * length
    lines = []
    start = 0
    number = 1
    for masked_line in "".join(masked).split("\n"):
        line = text[start : start + len(masked_line)]
        found = _COMMENT.search(masked_line)
        column = found.start() if found else len(line)
        numbers = range(number, number + line.count("\n") + 1)
        entries = [entry for each in numbers for entry in starting[each]]
        lines.append(_Line(line[:column].rstrip(), line[column:], column, entries))
        start += len(line) + 1
        number = numbers.stop
    return lines


def _ancestry(path: KeyPath) -> list[KeyPath]:
    """Return every prefix of a key path, from the outermost section to the path itself."""
    return [path[:length] for length in range(1, len(path) + 1)]


def _moved(path: KeyPath, moves: Moves) -> KeyPath | None:
    """Return a YAML key path with its list indexes updated after an edit, or None if its item was removed."""
    new: list[str | int] = []
    for depth, key in enumerate(path):
        indexes = moves.get(path[:depth])
        if indexes is None or isinstance(key, str):
            new.append(key)
        elif key in indexes:
            new.append(indexes[key])
        else:
            return None
    return tuple(new)


def _joined(blocks: Iterable[_Block]) -> _Block:
    """Join blocks of comments. Where blank lines from two blocks meet, keep only the later block's."""
    joined: _Block = []
    for block in blocks:
        while block and not block[0].text and joined and not joined[-1].text:
            joined.pop()
        joined += block
    return joined


def _without_last_blanks(block: _Block) -> _Block:
    return _joined([block, [_Comment("", 0)]])[:-1]


def _as_lines(block: _Block) -> list[str]:
    return [" " * comment.column + comment.text if comment.text else "" for comment in block]
