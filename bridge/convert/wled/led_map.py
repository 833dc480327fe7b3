"""Works out which of the console's pixels each of WLED's LEDs shows.

WLED numbers the LEDs of all its outputs in one run. The console's pixel n goes to the LED that the map, or
else the matrix's panels, give for n.
"""

from typing import Any, NamedTuple

from bridge.config.layout import GAP, MAX_PIXELS
from bridge.convert.import_common import FileValue, ImportResult, map_text
from bridge.convert.notes import NoteGroup

_MOST_PANELS = 64


class WledPanel(NamedTuple):
    """A panel of a WLED matrix, with the file's keys: bottom, right, vertical, serpentine, place, size."""

    b: int
    r: int
    v: int
    s: int
    x: int
    y: int
    w: int
    h: int

    def cells(self) -> list[tuple[int, int]]:
        """Return the x and y of each of the panel's LEDs, in wiring order."""
        xs = list(range(self.x, self.x + self.w))[:: -1 if self.r else 1]
        ys = list(range(self.y, self.y + self.h))[:: -1 if self.b else 1]
        lines = [[(x, y) for y in ys] for x in xs] if self.v else [[(x, y) for x in xs] for y in ys]
        return [cell for n, line in enumerate(lines) for cell in (line[::-1] if self.s and n % 2 else line)]


class LedMap:
    def __init__(self, cfg: FileValue, extra: FileValue | None, result: ImportResult) -> None:
        """Build the map from cfg.json and `extra`: ledmap.json (an object) or 2d-gaps.json (a list)."""
        matrix = cfg["hw"]["led"]["matrix"]
        used = matrix["panels"].items()[: min(max(matrix["mpc"].whole(_MOST_PANELS), 1), _MOST_PANELS)]
        self._panels = [
            WledPanel(*(each[key].whole(0, most=255) for key in WledPanel._fields)) for each in used
        ]
        self._offset = cfg["if"]["live"]["offset"].whole(0, -255)
        self._pixels: dict[int, int] = {}  # for each LED whose own number is not its console pixel
        if extra is None:
            result.add_note(
                "any ledmap.json or 2d-gaps.json. If the controller has one, give it as the second file"
            )
        if not cfg["if"]["live"]["rlm"].whole(1):
            if extra is not None or self._panels:
                result.add_note(
                    "the LED map and the matrix, which WLED was set not to use for live data",
                    group=NoteGroup.INFO,
                )
        elif extra is None or isinstance(extra.value, list):
            self._use_matrix(matrix, extra, result)
        elif not extra["map"]:
            extra["map"].refuse("is missing. Is this WLED's ledmap.json?")
        else:
            leds = [led.whole(least=-(1 << 16)) for led in extra["map"].items()]
            self._use(dict(enumerate(leds)), len(leds))

    def pixels(self, start: int, count: int) -> list[int]:
        """Return the index of the incoming pixel that each of `count` LEDs from `start` shows, or GAP."""
        pixels = (self._pixels.get(led, led) for led in range(start, start + count))
        return [GAP if pixel == GAP or pixel < self._offset else pixel - self._offset for pixel in pixels]

    def layout(self, pixels: list[int]) -> dict[str, Any]:
        """Return the config's `layout` (a matrix, a map or nothing) for one WLED output.

        `pixels` has the incoming pixel that each LED shows, counted from the output's first pixel.
        """
        for panel in (panel._replace(x=0, y=0) for panel in self._panels[:1]):
            if len(pixels) == panel.w * panel.h and pixels == [y * panel.w + x for x, y in panel.cells()]:
                matrix = {
                    "width": panel.w,
                    "height": panel.h,
                    "start": f"{'bottom' if panel.b else 'top'}_{'right' if panel.r else 'left'}",
                    "direction": "columns" if panel.v else "rows",
                    "serpentine": bool(panel.s),
                }
                return {"matrix": matrix}
        return {} if pixels == list(range(len(pixels))) else {"map": map_text(pixels)}

    def _use(self, leds: dict[int, int], size: int) -> None:
        """Record which incoming pixel each LED shows, by inverting `leds`, which maps pixels to LEDs.

        From `size` on, pixel n is on LED n if that LED is free.
        """
        self._pixels = dict.fromkeys(range(size), GAP) | {led: pixel for pixel, led in sorted(leds.items())}

    def _use_matrix(self, matrix: FileValue, gaps_file: FileValue | None, result: ImportResult) -> None:
        """Work out which pixel each LED shows, from a WLED 2D matrix's panels and its 2d-gaps.json.

        In that file, -1 is a cell with no LED, and 0 is an LED that stays dark.
        """
        width = max((panel.x + panel.w for panel in self._panels), default=0)
        size = width * max((panel.y + panel.h for panel in self._panels), default=0)
        if max(size, sum(panel.w * panel.h for panel in self._panels)) > MAX_PIXELS:
            matrix.refuse(f"has more than the limit of {MAX_PIXELS} pixels")
        gaps = [each.whole(least=-(1 << 16)) for each in gaps_file.items()] if gaps_file is not None else []
        if gaps_file is not None and not 0 < size <= len(gaps):
            result.add_note(
                "the gaps, which WLED ignores unless there is one for each cell of a matrix",
                group=NoteGroup.INFO,
            )
        if len(gaps) < size:
            gaps = [1] * size
        cells = (y * width + x for panel in self._panels for x, y in panel.cells())
        with_leds = (cell for cell in cells if gaps[cell] >= 0)
        self._use({cell: led for led, cell in enumerate(with_leds) if gaps[cell] > 0}, size)
