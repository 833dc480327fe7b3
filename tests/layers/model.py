"""What a strip should show, by the manual's list, and the changes that the property tests make at random.

Everything that can light a strip has one level for all its channels, so that the wire says which it was.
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
CHANGES = ("master", "test_pattern", "playback", "console", "look", "schedule", "idle", "reload", "restart")


class Model:
    def __init__(self):
        self.offers = {layer: {} for layer in ORDER}  # each layer's level for the strips that it has
        self.offers["loss"] = dict.fromkeys(ON_LOSS, 0)
        self.master = 1
        self.strips = {name: {} for name in "abc"}  # those in the config, with their unusual settings
        self.settings = {}  # the rest of the config

    def expected(self, name):
        """Return the layer and the level."""
        layer = next(layer for layer in ORDER if name in self.offers[layer])
        return layer, round(self.offers[layer][name] * self.master * self.strips[name].get("brightness", 1))

    def config(self):
        return {"strips": [_strip(name, **more) for name, more in self.strips.items()], **self.settings}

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
            bridge.play(sequence)
        elif kind == "schedule":
            entry = ({"play": "evening"}, {"look": {"color": gray(60)}}, None)[choice // 2]
            self.offers[kind] = [_levels_of("evening"), dict.fromkeys(ON_LOSS, 60), {}][choice // 2]
            self._choose(bridge, kind, [entry] if entry else [])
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
            elif kind == "console" and before is not None:
                self.offers["loss"][name] = {"hold": before, "color": LOSS_LEVEL}.get(ON_LOSS[name], 0)
            getattr(bridge, f"set_{kind}")(name, level)

    def faults(self, bridge):
        """Return how the wire, status and the metrics differ from the model."""
        status, metrics = {each["name"]: each for each in bridge.status()["strips"]}, bridge.metrics()
        found, wanted = {}, {}
        for name in self.strips:
            layer, level = self.expected(name)
            dark = status[name]["dark"]
            found[name] = (
                set(bridge.wire(name)),
                status[name]["showing"],
                re.findall(rf'_strip_showing{{layer="(\w+)",strip="{name}"}} (.*)', metrics),
                dark and (dark["kind"] if layer in DARK else "any"),
            )
            wanted[name] = ({level}, layer, [(layer, "1.0")], None if level else DARK.get(layer, "any"))
        return {name: (found[name], wanted[name]) for name in self.strips if found[name] != wanted[name]}

    def _choose(self, bridge, key, value):
        """A new schedule or idle sequence ends the looks, so that it is seen."""
        if value and value != self.settings.get(key):
            self.offers["look"].clear()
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
