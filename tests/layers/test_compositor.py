"""The compositor against the model, on the made-up clock."""

import random
from functools import partial
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.config.looks import KeptLook
from bridge.config.patterns import PatternRequest
from bridge.frames.layers import compositor
from bridge.frames.layers.overlays import pattern_for
from bridge.outputs.virtual import Virtual
from bridge.state.master import Master
from tests.layers import model
from tests.layers.model import CHANGES, ORDER, Model, gray, universe
from tests.support import fseq
from tests.support import packets as p
from tests.support.card import Instant, keep
from tests.support.configs import strip
from tests.support.hand import Hand
from tests.support.rig import Rig


@pytest.fixture(autouse=True)
def _card(monkeypatch):
    monkeypatch.setattr("tests.support.rig.Prefetch", Instant)
    for name in model.SEQUENCES:
        keep(name, fseq.fseq(*model.sequence_file(name)))


class Bridge:
    """Makes the model's changes to a rig of virtual strips, and notes what their driver is given."""

    def __init__(self, patch, config):
        self.rig, self.consoles, self.writes, self._number = None, {}, {}, 0
        patch.setattr(Virtual, "group_writer", lambda _, outputs: partial(self._note, outputs))
        self.rig = rig = Rig(*config.pop("strips"), real_outputs=True, **config)
        self.status, self.metrics = rig.status, rig.metrics
        self._hand = Hand(rig)
        self.recall = self._hand.recall

    def _note(self, outputs, frames):
        devices = self.rig.show.writer.devices if self.rig else {}
        names = {device.output: name for name, device in devices.items()}
        for output, frame in zip(outputs, frames, strict=True):
            self.writes.setdefault(names.get(output), []).append(frame)
        return len(outputs)

    def wire(self, name):
        return self.writes.get(name, [bytes(6)])[-1]

    def run(self, seconds):
        for _ in range(round(seconds * 20)):
            self._number = self._number % 255 + 1
            self.rig.send(
                *(p.sacn(universe(n), [level] * 6, self._number) for n, level in self.consoles.items())
            )
            self.rig.wait(0.05)

    def set_master(self, level, blackout):
        self.rig.show.set_master(Master(level, blackout))

    def play(self, sequence):
        self.rig.playback.play(sequence, loop=True) if sequence else self.rig.playback.stop()

    def set_test_pattern(self, name, level):
        request = PatternRequest(pattern="solid", color=gray(level or 0), seconds=3600)
        pattern = pattern_for(request, self.rig.show.plans[name], self.rig.now)
        self.rig.show.patterns.show({name: None if level is None else pattern})

    def set_look(self, name, level, fade_s):
        self._hand.look(name, fade_s, **({} if level is None else {"color": gray(level)}))

    def set_level(self, name, level, on, fade_s):
        self.run(0.05)  # so that a sequence which has just been started is what is showing
        self._hand.level(name, level, on, fade_s)

    def expect_looks_to_end(self):
        """That is the control process's work."""
        self._hand.clear_all()

    def set_console(self, name, level):
        self.consoles.pop(name, None)
        self.consoles |= {} if level is None else {name: level}
        self.run(0.9 if level is None else 0.2)

    def reload(self, config):
        self.rig.reload(*config.pop("strips"), **config)
        self.restart_control()

    def restart_control(self):
        """All that a new control process does to the layers is to say again what the schedule has."""
        entry = next(iter(self.rig.plan.config.schedule), None)
        shows = (entry.play, entry.look or entry.scene) if entry else (None, None)
        self.rig.schedule(*shows, model.FADE_S)


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.sampled_from(CHANGES), st.sampled_from("abcd"), st.integers(0, 5), st.booleans()),
        min_size=10,
        max_size=40,
    )
)
def test_the_wire_status_and_the_metrics_agree_with_the_model(changes):
    """Changes that are not let settle reach the compositor together with the next."""
    with pytest.MonkeyPatch.context() as patch:
        wanted = Model()
        bridge = Bridge(patch, wanted.config())
        for *change, settles in changes:
            wanted.change(bridge, *change)
            if settles:
                bridge.run(0.1)
                assert not wanted.faults(bridge)
        bridge.run(0.1)
        assert not wanted.faults(bridge)
        for name in wanted.strips:
            counts = bridge.rig.counts(name)
            unwritten = counts.received - counts.output - sum(counts.dropped.values())
            assert 0 <= unwritten <= (name in bridge.rig.show.compositor.waiting)


@pytest.mark.parametrize("seed", range(3))
def test_a_change_of_layer_never_flashes_a_third_and_a_fade_goes_straight(seed, monkeypatch):
    chance, wanted = random.Random(seed), Model()
    bridge = Bridge(monkeypatch, wanted.config())
    for _ in range(300):
        before = {name: wanted.expected(name)[1] for name in "abc"}
        bridge.writes.clear()
        choice = chance.choice([0, 1, 2, 3, 4, 4, 5, 5])  # layers end often, so that the low ones show
        kind = chance.choice(CHANGES[:8])
        wanted.change(bridge, kind, chance.choice("abc"), choice)
        bridge.run(0.1)
        for name, wires in bridge.writes.items():
            for pixel, ends in enumerate(zip(before[name], wanted.expected(name)[1], strict=True)):
                levels = [wire[3 * pixel] for wire in wires]
                if kind == "scene" or (kind in ("look", "zone", "level") and choice % 2):  # it fades
                    assert levels == sorted(levels, reverse=ends[0] > ends[1])
                    assert all(min(ends) - 0.8 < level < max(ends) + 0.8 for level in levels)
                else:
                    assert all(min(abs(level - end) for end in ends) < 0.8 for level in levels)


def with_two_layers(monkeypatch, upper, lower):
    """Return strip c's level and layer. Only these two offer it anything, but for on_loss."""
    with monkeypatch.context() as patch:
        wanted = Model()
        bridge = Bridge(patch, wanted.config())
        changes = {
            "loss": [("console", "c", 1), ("console", "c", 5)],
            "blackout": [("master", "c", 0)],
            "test_pattern": [("test_pattern", "c", 1)],
            "console": [("console", "c", 2)],
            "look": [("look", "c", 3)],
            "schedule": [("schedule", "c", 1)],
            "idle": [("idle", "c", 0)],
        }
        for layer in (lower, upper):
            for change in changes.get(layer, ()):
                wanted.change(bridge, *change)
        if "playback" in (upper, lower):
            bridge.play("evening")
        bridge.run(0.1)
        return bridge.wire("c")[0], bridge.status()["strips"][2]["showing"]


@pytest.mark.parametrize(("upper", "lower"), list(combinations(ORDER, 2)))
def test_swapping_two_rows_of_the_table_changes_the_wire(upper, lower, monkeypatch):
    levels = dict(zip(ORDER, (0, 40, 20, 80, 200, 60, 28, 96), strict=True))
    assert with_two_layers(monkeypatch, upper, lower) == (levels[upper], upper)
    rows = {row.layer: row for row in compositor.LAYERS}
    rows[upper], rows[lower] = rows[lower], rows[upper]
    monkeypatch.setattr(compositor, "LAYERS", tuple(rows.values()))
    if (upper, lower) == ("console", "loss"):
        levels["loss"] = 0  # it has no colour for a strip whose console is live
    assert with_two_layers(monkeypatch, upper, lower) == (levels[lower], lower)


@pytest.mark.parametrize(
    ("light", "text"),
    [
        (lambda rig: rig.playback.play("song", loop=True), "'song' has levels"),
        (lambda rig: rig.show.looks.show({"a": KeptLook()}, rig.now), "Its look has levels"),
        (lambda rig: rig.schedule(None, KeptLook()), "The schedule's look has levels"),
        (lambda rig: rig.send(p.sacn(1, [9] * 512)), "The console sends levels"),
    ],
)
def test_a_strip_that_its_own_settings_darken_says_so_whatever_feeds_it(light, text):
    rig = Rig(strip(brightness=0))
    light(rig)
    rig.wait(0.1)
    dark = rig.status()["strips"][0]["dark"]
    assert (dark["kind"], dark["text"].split(",")[0]) == ("dimmed", text)


def test_a_full_dimmer_over_black_pixels_is_not_taken_for_levels():
    rig = Rig(strip(dimmer={"channel": 7}))
    rig.send(p.sacn(1, [0] * 6 + [255]), then=0.1)
    assert rig.status()["strips"][0]["dark"]["kind"] == "console_black"


@pytest.mark.parametrize("mode", [4, 15])
def test_a_desk_that_is_unplugged_leaves_its_last_picture_held_through_a_reload(mode):
    """Its fixture dims its own pixel map, and both fall silent together."""

    def bar(**more):
        fixture = {"mode": mode, "sacn_universe": 1, "channel": 101}
        return strip(fixture=fixture, patch={"sacn_universe": 1}, **more)

    rig = Rig(bar(), real_outputs=True)
    rig.stream(0.2, lambda n: p.sacn(1, [200] * 100 + [51, 255] + [0] * 12 + [255], n))
    rig.wait(5)
    assert (rig.wire(), rig.status()["strips"][0]["showing"]) == (bytes([40] * 6), "loss")
    rig.reload(bar(brightness=0.5))
    rig.wait(0.1)
    assert rig.wire() == bytes([20] * 6)
