"""Edits, renames, looks, scenes, levels, playback, undos and restarts in any order, at a running bridge."""

import copy
import json
import shutil
import signal
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import quote

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from ruamel.yaml import YAML

from tests.support import fseq
from tests.support.forks import STARVED_S
from tests.support.process import eventually
from tests.support.stored import stored

NAMES = ["a", "b", "c", "d", "e"]
LISTS = ["xmas", "yule", "noel"]
SEQUENCES = {"one": 1, "two": 2}  # each is still, at this level
RIG = """\
  - {name: a, chip: WS2811, color_order: RGB, pixels: 1}
  - {name: b, chip: WS2811, color_order: RGB, pixels: 1, mirror: a}
playlists: [{name: xmas, sequences: [one, two]}]
trigger: {sacn_universe: 99, slots: [xmas, dusk]}
zones: [{name: Shelf, parts: [a]}]
scenes: [{name: dusk, fade_s: 0.05, looks: {b: {color: "#500000"}, Shelf: {color: "#600000"}}}]
"""
ZONE = "zone"  # its key. It has the one pixel of strip 0
# Some 5 s of looking, or more if the bridge is starved. Its slow retries must not hide what is stale.
MOST_LOOKS = 250
picks = st.integers(0, 9)


@dataclass
class Rig:
    """What the config should say. Each strip has a key, which no rename changes."""

    names: dict = field(default_factory=lambda: {0: "a", 1: "b"})
    mirrors: dict = field(default_factory=lambda: {1: 0})
    playlist: str = "xmas"
    sequences: tuple = ("one", "two")
    is_scheduled: bool = False
    zone: str = "Shelf"
    scene: str = "dusk"

    def name_of(self, key):
        return self.zone if key == ZONE else self.names[key]


class Machine(RuleBasedStateMachine):
    def __init__(self, fork):
        super().__init__()
        self.bridge = fork(RIG, artnet={"rdm": True})
        self.rig, self.looks, self.uids, self.files = Rig(), {}, {}, set()
        self.history = []  # for each change: the rig before it and the looks that it took away, or None
        self.is_looping, self.keys, self.offs = False, 2, set()

    def teardown(self):
        self.bridge.stop()
        shutil.rmtree(self.bridge.state)

    def pick(self, number):
        return list(self.rig.names)[number % len(self.rig.names)]

    def note_edit(self, loses=()):
        """Call before the model is changed."""
        self.offs.difference_update(loses)
        lost = {key: self.looks.pop(key) for key in list(loses) if key in self.looks}
        self.history = [*self.history, [copy.deepcopy(self.rig), lost]][-20:]

    def note_other_change(self):
        self.history = [*self.history, None][-20:]

    def edit_by_hand(self, change):
        yaml = YAML()
        yaml.width = 9999
        document = yaml.load(self.bridge.path)
        change(document)
        applied = self.bridge.metric("config_reloads_total", result="applied")
        yaml.dump(document, self.bridge.path)
        self.bridge.send_signal(signal.SIGHUP)
        eventually(lambda: self.bridge.metric("config_reloads_total", result="applied") > applied)

    @rule(name=st.sampled_from(NAMES), number=picks, is_a_mirror=st.booleans())
    def add_a_strip(self, name, number, is_a_mirror):
        settings = {"name": name, "chip": "WS2811", "color_order": "RGB", "pixels": 1}
        mirror = {"mirror": self.rig.names[self.pick(number)]} if is_a_mirror else {}
        is_free = name not in self.rig.names.values()
        self.bridge.ask("POST", "/api/config/strips", settings | mirror, 200 if is_free else 400)
        if is_free:
            self.note_edit()
            self.rig.mirrors |= {self.keys: self.pick(number)} if is_a_mirror else {}
            self.rig.names[self.keys] = name
            self.keys += 1

    @precondition(lambda self: len(self.rig.names) > 1)
    @rule(number=picks)
    def remove_a_strip(self, number):
        key = self.pick(number)
        is_used = key in (0, 1, *self.rig.mirrors.values())
        self.bridge.ask("DELETE", f"/api/config/strips/{self.rig.names[key]}", status=400 if is_used else 200)
        if not is_used:
            self.note_edit(loses=[key])
            del self.rig.names[key]
            self.rig.mirrors.pop(key, None)

    @precondition(lambda self: len(self.rig.names) > 2)
    @rule()
    def replace_a_lit_strip_by_another_of_its_name(self):
        name = list(self.rig.names.values())[-1]
        self.set_or_clear_a_look(len(self.rig.names) - 1, 3, False)
        self.remove_a_strip(len(self.rig.names) - 1)
        self.add_a_strip(name, 0, False)

    @rule(kind=st.sampled_from(["zone", "scene"]), name=st.sampled_from(["Top shelf", "no", "dawn"]))
    def rename_the_zone_or_the_scene(self, kind, name):
        if name != getattr(self.rig, kind):
            self.edit_by_hand(lambda file: file[f"{kind}s"][0].update(name=name))
            self.note_edit()
            setattr(self.rig, kind, name)

    @rule()
    def recall_the_scene(self):
        self.bridge.ask("PUT", "/api/scene", {"name": self.rig.scene})
        self.note_look(1, 5)
        self.note_look(ZONE, 6)

    @precondition(lambda self: self.looks.keys() - {0, ZONE} and not self.is_looping)
    @rule(on=st.booleans())
    def switch_a_look(self, on):
        key = min(self.looks.keys() - {0, ZONE})
        self.bridge.call(
            "PUT", f"/api/strips/{self.rig.names[key]}/level", {"on": on, "fade_s": 0.05}, Origin="null"
        )
        self.offs = self.offs - {key} if on else self.offs | {key}

    def note_look(self, key, level):
        self.offs.discard(key)
        self.looks.pop(key, None)
        self.looks |= {key: level} if level else {}

    @rule(number=picks, name=st.sampled_from(NAMES), by_hand=st.booleans())
    def rename_a_strip(self, number, name, by_hand):
        key = self.pick(number)
        if name in self.rig.names.values():
            return
        if by_hand:
            self.edit_by_hand(lambda file: file["strips"][number % len(self.rig.names)].update(name=name))
        else:
            self.bridge.ask("PATCH", f"/api/config/strips/{self.rig.names[key]}", {"name": name})
        self.note_edit()
        self.rig.names[key] = name

    @rule(name=st.sampled_from(LISTS), sequences=st.sampled_from([("one",), ("two",), ("one", "two")]))
    def change_the_playlist(self, name, sequences):
        if (name, sequences) != (self.rig.playlist, self.rig.sequences):
            self.bridge.ask(
                "PATCH", "/api/config/settings", {"playlists": [{"name": name, "sequences": sequences}]}
            )
            self.note_edit()
            self.rig.playlist, self.rig.sequences = name, sequences

    @rule()
    def switch_the_schedule(self):
        schedule = None if self.rig.is_scheduled else [{"play": self.rig.playlist}]
        self.bridge.ask("PATCH", "/api/config/settings", {"schedule": schedule})
        self.note_edit(loses=self.looks if schedule else ())
        self.rig.is_scheduled = bool(schedule)

    @rule(name=st.sampled_from(list(SEQUENCES)))
    def upload_or_delete(self, name):
        if name in self.files:
            self.stop_playing()
            self.bridge.ask("DELETE", f"/api/sequences/{name}")
        else:
            self.bridge.ask("PUT", f"/api/sequences/{name}", fseq.fseq([bytes([SEQUENCES[name]] * 30)] * 4))
        self.files ^= {name}
        self.note_other_change()

    @rule(number=picks, level=st.integers(0, 4), on_the_zone=st.booleans())
    def set_or_clear_a_look(self, number, level, on_the_zone):
        key = ZONE if on_the_zone else self.pick(number)
        route = f"/api/{'zones' if on_the_zone else 'strips'}/{quote(self.rig.name_of(key))}/look"
        request = (
            ("PUT", route, {"color": f"#{level}00000", "fade_s": number % 2 / 20})
            if level
            else ("DELETE", route)
        )
        assert self.bridge.call(*request, Origin="null")[0] == 200
        self.note_look(key, level)

    @precondition(lambda self: self.files == set(SEQUENCES))
    @rule()
    def loop_the_playlist(self):
        self.bridge.ask("PUT", "/api/playback", {"playlist": self.rig.playlist, "loop": True})
        self.is_looping = True

    @precondition(lambda self: self.files and not self.files.issuperset(self.rig.sequences))
    @rule()
    def play_with_a_missing_sequence_and_stop(self):
        self.bridge.call("PUT", "/api/playback", {"playlist": self.rig.playlist, "loop": True})
        self.stop_playing()

    @precondition(lambda self: self.is_looping)
    @rule()
    def stop_playing(self):
        self.bridge.ask("DELETE", "/api/playback")
        self.is_looping = False

    @precondition(lambda self: any(self.history))
    @rule()
    def undo(self):
        change = next(each for each in self.bridge.ask("GET", "/api/history")["changes"] if each["is_next"])
        self.bridge.ask("POST", "/api/config/undo", {"change": change["number"]})
        place = max(place for place, each in enumerate(self.history) if each)
        (self.rig, lost), self.history[place] = self.history[place], None
        self.looks = {
            key: look for key, look in (lost | self.looks).items() if key in (ZONE, *self.rig.names)
        }
        self.offs &= self.looks.keys()

    @rule()
    def kill_control(self):
        self.bridge.kill_control()

    @rule(number=st.sampled_from([signal.SIGTERM, signal.SIGKILL]))
    def restart(self, number):
        if number == signal.SIGKILL:  # a look that was changed twice in a moment is stored once it rests
            wanted = list(self.wanted_colors.items())
            state = self.bridge.state
            eventually(lambda: list(self.colors(stored(state)["looks"]).items()) == wanted, STARVED_S)
        self.bridge.stop(number)
        self.bridge.launch()
        self.is_looping = False

    @property
    def wanted_colors(self):
        return {self.rig.name_of(key): f"#{level}00000" for key, level in self.looks.items()}

    @staticmethod
    def colors(looks):
        return {name: look["color"] for name, look in looks.items() if look}

    @invariant()
    def no_reference_dangles(self):
        file, names = YAML(typ="safe").load(self.bridge.path), self.rig.names
        assert [(each["name"], each.get("mirror")) for each in file["strips"]] == [
            (name, names.get(self.rig.mirrors.get(key))) for key, name in names.items()
        ]
        assert file["playlists"] == [{"name": self.rig.playlist, "sequences": list(self.rig.sequences)}]
        assert file["trigger"]["slots"] == [self.rig.playlist, self.rig.scene]
        assert file["zones"] == [{"name": self.rig.zone, "parts": [names[0]]}]
        assert (file["scenes"][0]["name"], [*file["scenes"][0]["looks"]]) == (
            self.rig.scene,
            [names[1], self.rig.zone],
        )
        assert file.get("schedule") == ([{"play": self.rig.playlist}] if self.rig.is_scheduled else None)

    @invariant()
    def the_bridge_comes_to_agree(self):
        seen = []

        def look():
            seen.append(self.observed())
            return seen[-1] == self.expected() or len(seen) == MOST_LOOKS

        with suppress(AssertionError):
            eventually(look, STARVED_S)
        assert seen[-1] == self.expected(), json.dumps(self.bridge.status()["sequence_errors"])
        uids = self.bridge.status()["rdm"]["uids"]
        for key, name in self.rig.names.items():
            assert self.uids.setdefault(key, uids[name]) == uids[name]
        assert len(set(uids.values())) == len(self.rig.names)

    def observed(self):
        status = self.bridge.status()
        return {
            "strips": list((status["rdm"] or {}).get("uids", ())),
            "looks": self.colors({each["name"]: each["look"] for each in status["strips"] + status["zones"]}),
            "lit by a look": {
                each["name"]: self.bridge.wire(each["name"])
                for each in status["strips"]
                if each["showing"] == "look"
            },
            "looping": status["playback"] and status["playback"]["playlist"],
            "faults": [hint["kind"] for hint in status["hints"] if hint["kind"] != "clock_not_set"],
            "has stale errors": bool(status["sequence_errors"]) and not self.lacks_a_scheduled_sequence,
        }

    @property
    def lacks_a_scheduled_sequence(self):
        return self.rig.is_scheduled and not self.files.issuperset(self.rig.sequences)

    def expected(self):
        wires = {
            self.rig.names[0 if key == ZONE else key]: bytes([0 if key in self.offs else 16 * level, 0, 0])
            for key, level in self.looks.items()
        }
        return {
            "strips": list(self.rig.names.values()),
            "looks": self.wanted_colors,
            "lit by a look": {} if self.is_looping else wires,
            "looping": self.rig.playlist if self.is_looping else None,
            "faults": ["sequence_missing"] if self.lacks_a_scheduled_sequence else [],
            "has stale errors": False,
        }


def test_nothing_dangles_no_look_is_lost_and_no_fault_is_stale(fork):
    chosen = settings(max_examples=10, stateful_step_count=40, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Machine(fork), settings=chosen)
