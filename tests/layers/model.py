"""What a strip should show, by the manual's list, and the changes that the property tests make at random.

Everything that can light a strip has one level for all its channels, so that the wire says which it was.
Each strip has two pixels, and the zones overlap the strips and each other.
"""

import re

from tests.support.configs import strip

ORDER = ("blackout", "test_pattern", "playback", "console", "look", "schedule", "idle", "loss")
ON_LOSS = {"a": "hold", "b": "blackout", "c": "color", "d": "fade"}
LOSS_LEVEL, LEVELS = 96, (0, 40, 80, 200)
# Each sequence's level, and the strips that it has channels for.
SEQUENCES = {"song": (12, "ab"), "dark": (0, "bcd"), "evening": (20, "bc"), "calm": (28, "cd")}
DARK = {
    "blackout": "master",
    "test_pattern": "test_pattern",
    "playback": "sequence",
    "console": "console_black",
    "look": "look",
}
CHANGES = (
    *("master", "test_pattern", "playback", "console", "look", "zone", "scene", "level"),
    *("schedule", "idle", "reload", "restart"),
)
ZONES = {"ab": [("a", 1), ("b", 0)], "bc": [("b", 0), ("b", 1), ("c", 0)]}  # their pixels, from 0
SCENES = {"dusk": {"c": 120, "ab": 160}, "night": {"bc": 48}}
FADE_S = 0.05


class Model:
    def __init__(self):
        self.offers = {layer: {} for layer in ORDER}  # each layer's level for the strips that it has
        self.offers["loss"] = dict.fromkeys(ON_LOSS, 0)
        self.master = 1
        self.looks = {}  # for each strip or zone that has one, the top one last: its gray, and its own level
        self.levels = {}  # likewise, what was set by hand: a level, whether it is on, and what it dims
        self.scheduled_scene = {}
        self.strips = {name: {} for name in "abc"}  # those in the config, with their unusual settings
        self.settings = {}  # the rest of the config

    def expected(self, name):
        """Return the top layer on a strip, and the level of each of its pixels."""
        pixels = [self._pixel((name, number)) for number in range(2)]
        gain = self.master * self.strips[name].get("brightness", 1)
        layer = min((layer for layer, *_ in pixels), key=ORDER.index)
        return layer, [level * (hand[0] * hand[1] if hand else 1) * gain for _, _, level, hand in pixels]

    def _pixel(self, pixel, layers=ORDER):
        """Return a pixel's layer, whose look it shows, its level, and what was set by hand over that."""
        offers = {layer: (layer, own[pixel[0]]) for layer, own in self.offers.items() if pixel[0] in own}
        for name, level in self.scheduled_scene.items():
            offers |= {"schedule": ("schedule", level)} if pixel in _pixels(name) else {}
        for name, (level, own) in self.looks.items():
            offers |= {"look": (name, level * own)} if pixel in _pixels(name) else {}
        layer = next(layer for layer in layers if layer in offers)
        what, level = offers[layer]
        by_hand = [each for name, each in self.levels.items() if pixel in _pixels(name) and what in each[2]]
        return layer, what, level, by_hand[-1] if by_hand else None

    def config(self):
        strips = [_strip(name, **more) for name, more in self.strips.items()]
        zones = [
            {"name": name, "parts": [{"strip": strip, "from": n + 1, "to": n + 1} for strip, n in pixels]}
            for name, pixels in ZONES.items()
        ]
        scenes = [
            {"name": name, "fade_s": FADE_S, "looks": {n: {"color": gray(v)} for n, v in looks.items()}}
            for name, looks in SCENES.items()
        ]
        return {"strips": strips, "zones": zones, "scenes": scenes, **self.settings}

    def change(self, bridge, kind, name, choice):
        """Make one change to the bridge and to the model. `choice` is 0 to 5, and the last two end it."""
        level = LEVELS[choice] if choice < len(LEVELS) else None
        if kind == "master":
            self.master = 0.5 if choice % 2 else 1
            self.offers["blackout"] = dict.fromkeys(ON_LOSS if choice < 2 else "", 0)
            bridge.set_master(self.master, choice < 2)
        elif kind == "playback":
            sequence = ("song", "dark", None)[choice // 2]
            self.offers[kind] = _levels_of(sequence)
            if sequence:
                self._start("playback", self.levels)
            bridge.play(sequence)
        elif kind == "scene":
            for each, own in SCENES[scene := list(SCENES)[choice % 2]].items():
                self._set_look(each, (own, 1))
            bridge.recall(scene)
        elif kind == "zone" or (kind == "look" and name in self.strips):
            name = name if kind == "look" else "ab" if name in "ab" else "bc"
            self._set_look(name, None if level is None else (level, self.looks.get(name, (0, 1))[1]))
            bridge.set_look(name, level, FADE_S * (choice % 2))
        elif kind == "level":
            name, (level, on) = (
                {"d": "ab", "c": "bc"}.get(name, name),
                [(0.5, True), (1, False), (1, True)][choice // 2],
            )
            self._set_level(name, level, on)
            bridge.set_level(name, level, on, FADE_S * (choice % 2))
        elif kind == "schedule":
            which = min(choice, 3)
            entry = ({"play": "evening"}, {"look": {"color": gray(60)}}, {"scene": "dusk"}, None)[which]
            self.offers[kind] = [_levels_of("evening"), dict.fromkeys(ON_LOSS, 60), {}, {}][which]
            self.scheduled_scene = SCENES["dusk"] if which == 2 else {}
            self._choose(bridge, kind, [entry | {"fade_s": FADE_S}] if entry else [])
        elif kind == "idle":
            self.offers[kind] = _levels_of("calm" if choice < 3 else None)
            self._choose(bridge, kind, {"sequence": "calm"} if choice < 3 else {})
        elif kind == "reload":
            self._edit(bridge, name, choice)
        elif kind == "restart":
            bridge.restart_control()
        elif name in self.strips:
            before = self.offers[kind].pop(name, None)
            if level is not None:
                self.offers[kind][name] = level
                if kind == "console" and before is None:
                    self._start(kind, [each for each in self.levels if name in each])
            elif kind == "console" and before is not None:
                self.offers["loss"][name] = {"hold": before, "color": LOSS_LEVEL}.get(ON_LOSS[name], 0)
            getattr(bridge, f"set_{kind}")(name, level)

    def faults(self, bridge):
        """Return how the wire, status and the metrics differ from the model."""
        status, metrics = {each["name"]: each for each in bridge.status()["strips"]}, bridge.metrics()
        found, wanted = {}, {}
        for name in self.strips:
            layer, levels = self.expected(name)
            wire, dark = bridge.wire(name), status[name]["dark"]
            has_its_levels = len(wire) == 6 and all(abs(wire[n] - levels[n // 3]) < 0.8 for n in range(6))
            is_off = any(
                (each := self._pixel((name, n)))[0] == layer and each[3] and not each[3][1] for n in range(2)
            )
            reason = "switched_off" if is_off else DARK.get(layer, "any")
            found[name] = (
                levels if has_its_levels else list(wire),
                status[name]["showing"],
                re.findall(rf'_strip_showing{{layer="(\w+)",strip="{name}"}} (.*)', metrics),
                dark and (dark["kind"] if reason != "any" else "any"),
            )
            wanted[name] = (levels, layer, [(layer, "1.0")], None if any(wire) else reason)
        return {name: (found[name], wanted[name]) for name in self.strips if found[name] != wanted[name]}

    def _start(self, what, names):
        """What starts is at full."""
        for name in names:
            self.levels[name][2].discard(what)

    def _set_look(self, name, look):
        self._start(name, self.levels)
        self.looks.pop(name, None)
        self.looks |= {name: look} if look else {}

    def _set_level(self, name, level, on):
        """It dims what shows and the layers below. On a look that has every pixel, it is the look's own."""
        pixels = [self._pixel(pixel, ORDER[2:]) for pixel in _pixels(name)]
        top = min(ORDER.index(layer) for layer, *_ in pixels)
        if all(what == name for _, what, *_ in pixels):
            self.looks[name] = (self.looks[name][0], level)
            level = 1
        self.levels.pop(name, None)
        self.levels[name] = (level, on, {*ORDER[top:], *(self.looks if top <= ORDER.index("look") else ())})

    def _choose(self, bridge, key, value):
        """A new schedule or idle sequence ends the looks, so that it is seen."""
        if value and value != self.settings.get(key):
            self.looks.clear()
            self.levels.clear()
            bridge.expect_looks_to_end()
        self.settings[key] = value
        bridge.reload(self.config())

    def _edit(self, bridge, name, choice):
        if choice == 0 and name == "d" and "d" in self.strips:
            for kind in ("console", "look"):
                self.change(bridge, kind, name, 5)
            self.offers["test_pattern"].pop(name, None)
            del self.strips[name]
        elif choice == 1:
            self.strips = dict(reversed(self.strips.items()))
        else:  # another clock makes another device
            self.strips[name] = [
                {},
                {"brightness": 0.5},
                {"clock": {"max_fps": 30}},
                {"power": {"limit_ma": 900}},
            ][choice % 4]
        bridge.reload(self.config())


def _pixels(name):
    return ZONES.get(name) or [(name, 0), (name, 1)]


def gray(level):
    return "#" + f"{level:02x}" * 3


def universe(name):
    return "abcd".index(name) + 1


def sequence_file(name):
    """Return the arguments of `fseq.fseq`."""
    level, strips = SEQUENCES[name]
    return [bytes([level]) * 6 * len(strips)] * 4, None, [(6 * (universe(strips[0]) - 1), 6 * len(strips))]


def _levels_of(sequence):
    level, strips = SEQUENCES.get(sequence, (0, ""))
    return dict.fromkeys(strips, level)


def _strip(name, **more):
    on_loss = {"action": ON_LOSS[name], "after_s": 0.5, "fade_s": 0.1}
    if ON_LOSS[name] == "color":
        on_loss["color"] = gray(LOSS_LEVEL)
    patch = {"sacn_universe": universe(name), "sequence_channel": 6 * universe(name) - 5}
    return strip(name, patch=patch, on_loss=on_loss, **more)
