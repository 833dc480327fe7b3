"""Finds the patch of channels that a program numbers in one run, through universes of any sizes."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple


class UniverseRange(NamedTuple):
    """Consecutive universes of one size."""

    first: int  # the first channel, from 0
    universe: int
    size: int
    universes: int = 1

    @property
    def end(self) -> int:
        return self.first + self.size * self.universes

    def leads_to(self, other: "UniverseRange") -> bool:
        """True if `other` follows straight on from this range, in both channels and universe numbers."""
        return (self.end, self.universe + self.universes) == (other.first, other.universe)


class PatchPiece(NamedTuple):
    """The part of a string that one patch can cover: from `node` up to the next piece."""

    node: int
    patch: dict[str, int]
    is_exact: bool = True  # False: this one node straddles universes that no patch can join


class UniverseMap:
    """Maps a program's absolute channel numbers to the universes of one protocol."""

    def __init__(self, key: str, blocks: Iterable[UniverseRange]) -> None:
        """Sort the ranges and join neighbours. `key` is the patch's key, such as "sacn_universe"."""
        self.key = key
        self._blocks: list[UniverseRange] = []
        for block in sorted(blocks):
            last = self._blocks[-1] if self._blocks else None
            if last and last.leads_to(block) and last.size == block.size:
                self._blocks[-1] = last._replace(universes=last.universes + block.universes)
            else:
                self._blocks.append(block)

    def pieces(self, first: int, nodes: int, node_channels: int) -> list[PatchPiece] | None:
        """Return the patches that cover a string of nodes that starts at channel `first`.

        Return None if some of the nodes are in no universe.
        """
        found = []
        node = 0
        while node < nodes:
            channel = first + node * node_channels
            index = bisect_right(self._blocks, channel, key=lambda block: block.first) - 1
            if index < 0 or channel >= self._blocks[index].end:
                return None
            block = self._blocks[index]
            number, slot = divmod(channel - block.first, block.size)
            patch = {
                self.key: block.universe + number,
                "start_channel": slot + 1,
                "universe_size": block.size,
            }
            reached = (self._reach(index) - channel) // node_channels
            found.append(PatchPiece(node, patch, is_exact=reached > 0))
            node += max(reached, 1)
        return found

    def _reach(self, index: int) -> int:
        """Return the channel up to which a patch that starts in this range of universes is right.

        A patch runs on into the next range's first universe, and is right there as far as the smaller size.
        """
        block = self._blocks[index]
        following = self._blocks[index + 1 : index + 2]
        if following and block.leads_to(following[0]):
            return block.end + min(block.size, following[0].size)
        return block.end
