"""Consoles, each with the habits that its source code shows. Nothing here comes from `bridge`."""

from collections.abc import Callable
from dataclasses import dataclass

from tests.support import packets as p
from tests.support.configs import strip

XLIGHTS_PUSH = bytes.fromhex("41008001000000000000")
PIECE = 6  # the channels in each packet
PATCH = {"sacn_universe": 1, "artnet_universe": 0, "ddp_offset": 0, "universe_size": PIECE}


@dataclass(frozen=True)
class Habit:
    protocol: str
    # From how many frames, packets of this universe, and packets of all universes have gone before.
    number: Callable[[int, int, int], int]
    sync: str = ""  # "frame", "packet", "riding" or "unnamed", which the data does not name
    shuffles: bool = False
    numbered: bool = True
    repeat_s: float = 0  # it can leave unchanged universes out, and then repeats them this often


HABITS = {
    "QLC+ Art-Net": Habit("artnet", lambda f, u, n: u % 255 + 1, shuffles=True, repeat_s=2),
    "QLC+ sACN": Habit("sacn", lambda f, u, n: u % 255 + 1, shuffles=True),
    "xLights Art-Net": Habit("artnet", lambda f, u, n: u % 256, "frame", repeat_s=1),
    "xLights sACN": Habit("sacn", lambda f, u, n: u % 256, "unnamed", repeat_s=1),
    "xLights DDP": Habit("ddp", lambda f, u, n: n % 15 + 1, "riding"),
    "xLights DDP, broadcast push": Habit("ddp", lambda f, u, n: n % 15 + 1, "frame"),
    "FPP Art-Net": Habit("artnet", lambda f, u, n: f % 255 + 1, "frame", repeat_s=0.275),
    "FPP sACN": Habit("sacn", lambda f, u, n: u % 256, "frame", repeat_s=0.275),
    "FPP DDP": Habit("ddp", lambda f, u, n: n % 15 + 1, "riding", repeat_s=0.275),
    "LedFx Art-Net": Habit("artnet", lambda f, u, n: n % 256),
    "LedFx DDP": Habit("ddp", lambda f, u, n: f % 15 + 1, "riding"),
    "WLED Art-Net": Habit("artnet", lambda f, u, n: f % 256),
    "WLED DDP": Habit("ddp", lambda f, u, n: n % 16, "riding"),
    "pyartnet": Habit("artnet", lambda f, u, n: n % 255 + 1, repeat_s=2),
    "sacn": Habit("sacn", lambda f, u, n: u % 256, repeat_s=1),
    "stupidArtnet": Habit("artnet", lambda f, u, n: 0, numbered=False),
    "stupidArtnet, syncing": Habit("artnet", lambda f, u, n: 0, "packet", numbered=False),
}


def stamp(frame):
    """One packet's levels, which say what frame they are of."""
    return frame.to_bytes(3) * (PIECE // 3)


def stamps(channels):
    return tuple(int.from_bytes(channels[at : at + 3]) for at in range(0, len(channels), PIECE))


def strips_of(sizes, is_bank):
    """Strips "0", "1"... of that many universes each, patched in a row."""
    strips, first = [], 0
    for n, count in enumerate(sizes):
        starts = {"sacn_universe": first + 1, "artnet_universe": first, "ddp_offset": first * PIECE}
        output = {"driver": "pio", "gpio": n} if is_bank else {"driver": "virtual"}
        strips.append(strip(str(n), count * PIECE // 3, patch=PATCH | starts, output=output))
        first += count
    return strips


class Console:
    def __init__(self, habit, universes, chance=None, start=0, fps=40):
        self.habit, self._chance, self._fps = HABITS.get(habit, habit), chance, fps
        self._frames, self._all, self._each = start, start * universes, [start] * universes
        self._sent = [(None, 0)] * universes

    def frame(self, look):
        """`look` has a stamp for each universe. Returns (universe, packet), where a sync's is None."""
        habit, sent = self.habit, []
        due = [u for u, level in enumerate(look) if self._is_due(u, level)]
        if habit.shuffles and self._chance and self._chance.random() < 0.2:
            self._chance.shuffle(due)
        for universe in due:
            sent.append((universe, self._data(universe, look[universe], universe == due[-1])))
            if habit.sync == "packet":
                sent.append((None, p.ARTSYNC))
        if habit.sync in ("frame", "unnamed"):
            syncs = {"artnet": p.ARTSYNC, "sacn": p.sacn_sync(7, self._frames % 256), "ddp": XLIGHTS_PUSH}
            sent.append((None, syncs[habit.protocol]))
        self._frames += 1
        return sent

    def _is_due(self, universe, level):
        before, at = self._sent[universe]
        return level != before or self._frames - at >= self.habit.repeat_s * self._fps

    def _data(self, universe, level, last):
        habit, levels = self.habit, stamp(level)
        number = habit.number(self._frames, self._each[universe], self._all)
        self._each[universe] += 1
        self._all += 1
        self._sent[universe] = (level, self._frames)
        if habit.protocol == "sacn":
            return p.sacn(universe + 1, levels, number, sync=7 if habit.sync == "frame" else 0)
        if habit.protocol == "artnet":
            return p.artdmx(universe, levels, number)
        return p.ddp(universe * PIECE, levels, last and habit.sync == "riding", number)
