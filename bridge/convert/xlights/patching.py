"""Where on the network a controller gets each string's channels."""

from bisect import bisect_right

from bridge.convert.foreign import ImportResult
from bridge.convert.ports import PixelString
from bridge.convert.universes import PatchPiece, UniverseMap, UniverseRange
from bridge.convert.xlights.networks import BY_UNIVERSE, Controller


class StringPatcher:
    """Finds where on the network a controller receives each string's channels."""

    def __init__(self, controller: Controller, result: ImportResult) -> None:
        self._controller = controller
        self._result = result
        self._universes = None
        self._ddp_origin = 0
        if key := BY_UNIVERSE.get(controller.protocol):
            blocks = [UniverseRange(each.first, each.universe or 0, each.size) for each in controller.outputs]
            self._universes = UniverseMap(key, blocks)
        elif controller.protocol == "DDP":
            self._ddp_origin = controller.ddp_origin

    def pieces(self, string: PixelString) -> list[PatchPiece]:
        """Return a string's patch, as one or more pieces, each with its channel in a sequence."""
        size = len(string.order)
        outputs = self._controller.outputs
        if not self._universes:
            pieces = [PatchPiece(0, {"ddp_offset": string.first - self._ddp_origin})]
            if self._controller.protocol == "DDP" and string.end > outputs[-1].end:
                self._note_overrun(string)
        else:
            pieces = self._universes.pieces(string.first, string.nodes, size) or self._overrunning(string)
        for piece in pieces:
            piece.patch["sequence_channel"] = string.first + piece.node * size + 1
        return pieces

    def _overrunning(self, string: PixelString) -> list[PatchPiece]:
        """Patch a string that runs past the last universe as if more universes followed. Add a note."""
        self._note_overrun(string)
        blocks: list[UniverseRange] = []
        outputs = self._controller.outputs
        for index in range(bisect_right(outputs, string.first, key=lambda each: each.end), len(outputs)):
            output = outputs[index]
            if blocks and blocks[-1].end != output.first:
                break
            blocks.append(UniverseRange(output.first, output.universe or 0, output.size))
        blocks.append(UniverseRange(blocks[-1].end, blocks[-1].universe + 1, 510, string.nodes))
        universes = UniverseMap(BY_UNIVERSE[self._controller.protocol], blocks)
        return universes.pieces(string.first, string.nodes, len(string.order)) or []

    def _note_overrun(self, string: PixelString) -> None:
        self._result.add_note(
            "its last nodes, which are past the controller's channels. Resize that", string.name
        )
