import re
import xml.etree.ElementTree as ET
from collections import defaultdict
from itertools import groupby

import pytest

from tests.support import fseq
from tests.support.cli import cli
from tests.support.configs import strip
from tests.support.packets import grb
from tests.support.pcap import DATA
from tests.support.process import eventually

OUTPUTS = {
    "Art-Net unicast": ("ArtNet", 'outputIP="192.0.2.2"'),
    "Art-Net broadcast": ("ArtNet", ""),
    "sACN multicast": ("E1.31", ""),
    "sACN unicast": ("E1.31", 'multicast="0" ucastIP="192.0.2.2"'),
}


@pytest.mark.parametrize("output", OUTPUTS)
def test_qlcplus_lights_the_right_pixels(output, node, bridge_on, qlcplus):
    plugin, parameters = OUTPUTS[output]
    line = f'<Output Plugin="{plugin}" UID="192.0.2.1" Line="1"><PluginParameters {parameters}/></Output>'
    workspace = re.sub(r'<Output Plugin="ArtNet".*\n.*', line, (DATA / "qlcplus-rig.qxw").read_text())
    inputs = {"sacn": {"multicast": output == "sACN multicast"}}
    bridge = bridge_on(node, strip(pixels=175), strip("chase", 4), inputs=inputs)
    qlcplus(workspace)
    scene = bytearray(525)
    scene[0] = scene[4] = scene[8] = 255
    scene[507:513], scene[522:525] = (1, 2, 3, 10, 20, 30), (40, 50, 60)
    eventually(lambda: bridge.wire() == grb(scene), 60)
    seen, steps = set(), {bytes(3 * n + 1) + b"\xff" + bytes(10 - 3 * n) for n in range(4)}
    eventually(lambda: seen.add(bridge.wire("chase")) or seen >= steps)
    assert [source["protocol"] for source in bridge.status()["sources"]] == [
        "artnet" if "Art" in output else "sacn"
    ]
    assert bridge.metric("packets_dropped_total", reason="malformed") == 0


@pytest.mark.parametrize("options", [[], ["--host", "192.0.2.2"], ["--protocol", "artnet"]])
def test_an_exported_workspace_lights_the_corners_of_a_serpentine_matrix(options, node, bridge_on, qlcplus):
    matrix = {"width": 20, "height": 20, "serpentine": True, "start": "bottom_left"}
    patch = {"sacn_universe": 300 if options else 30, "artnet_universe": 21, "start_channel": 31}
    bridge = bridge_on(node, strip(pixels=400, patch=patch, layout={"matrix": matrix}))
    workspace = cli("export", "qlcplus", bridge.path, *options).stdout
    heads = {(h.get("X"), h.get("Y")): h for h in ET.fromstring(workspace).findall(".//{*}Head")}
    values = defaultdict(list)
    for level, corner in enumerate([("0", "0"), ("19", "0"), ("0", "19"), ("19", "19")], 1):
        values[heads[corner].get("Fixture")].append(f"{3 * int(heads[corner].text)},{level}")  # red
    scene = "".join(
        f'<FixtureVal ID="{fixture}">{",".join(pairs)}</FixtureVal>' for fixture, pairs in values.items()
    )
    scene = f'<Function ID="0" Type="Scene" Name="Corners">{scene}</Function></Engine>'
    qlcplus(workspace.replace("<Engine>", '<Engine Autostart="0">').replace("</Engine>", scene))
    expected = bytearray(1200)
    for led, level in {0: 3, 19: 4, 380: 2, 399: 1}.items():  # the top row is the 20th, so it runs leftwards
        expected[3 * led + 1] = level
    eventually(lambda: bridge.wire() == expected, 60)


def test_qlcplus_is_recorded_and_stopped_and_its_frames_come_out_as_the_idle_loop(node, bridge_on, qlcplus):
    line = '<Output Plugin="E1.31" UID="192.0.2.1" Line="1"><PluginParameters/></Output>'
    bridge = bridge_on(node, strip(pixels=175), strip("chase", 4))
    desk = qlcplus(re.sub(r'<Output Plugin="ArtNet".*\n.*', line, (DATA / "qlcplus-rig.qxw").read_text()))

    def lit_in_turn():
        """The LED of each of nine steps of the chase, from when the first is lit."""
        steps = []

        def look():
            wire = bridge.wire("chase")
            if wire.count(255) == 1 and steps[-1:] != [led := wire.index(255) // 3] and (steps or not led):
                steps.append(led)
            return len(steps) == 9

        eventually(look, 60)
        return steps

    lit_in_turn()
    scene = bridge.wire()
    bridge.call("PUT", "/api/recording", {"sequence": "desk"})
    for _ in range(2):  # so that two rounds in a row are whole, though a stall may cost the desk a step
        lit_in_turn()
    assert bridge.call("DELETE", "/api/recording")[0] == 200
    bridge.call("PATCH", "/api/config/settings", {"idle": {"sequence": "desk"}})
    assert bridge.metric("frames_dropped_total", reason="playback") == bridge.metric("sequence_playing") == 0
    desk.kill()
    eventually(lambda: bridge.metric("sequence_playing") == 2)
    _, _, frames = fseq.read((bridge.state / "sequences/desk.fseq").read_bytes())
    assert {grb(frame[:525]) for frame in frames} == {scene}
    recorded = [
        led for led, _ in groupby(frame[525:].index(255) // 3 for frame in frames if 255 in frame[525:])
    ]
    assert "0, 1, 2, 3, 0, 1, 2, 3" in str(recorded)
    seen = set()
    eventually(lambda: seen.add(bridge.wire("chase")) or seen >= {grb(frame[525:]) for frame in frames}, 60)
    assert (bridge.wire(), seen) == (scene, {grb(frame[525:]) for frame in frames})


def test_an_exported_fixture_sets_a_colour_chases_crossfades_and_triggers(node, bridge_on, qlcplus, tmp_path):
    """The scenes name the definition's channels and ranges, so they hold only if QLC+ has found it."""
    block = {"sacn_universe": 5}
    own = strip(pixels=12, color_order="RGB", patch={"sacn_universe": 1}, fixture=block | {"mode": 15})
    bridge = bridge_on(node, own, trigger=block | {"channel": 20, "slots": ["other", "<finale>"]})
    for name, level in (("other", 1), ("%3Cfinale%3E", 77)):
        assert bridge.call("PUT", f"/api/sequences/{name}", fseq.fseq([bytes([level] * 36)] * 4))[0] == 200
    assert cli("export", "qlcplus", bridge.path, "-o", tmp_path / "exported.qxw").exit_code == 0
    workspace, definition = (
        (tmp_path / "exported.qxw").read_text(),
        ET.parse(tmp_path / "pixelbridge-Strip.qxf"),
    )
    ids = {
        f.findtext("{*}Name"): f.findtext("{*}ID") for f in ET.fromstring(workspace).findall(".//{*}Fixture")
    }
    places = {c.text: c.get("Number") for c in definition.findall("{*}Mode[@Name='15 channels']/{*}Channel")}
    ranges = {each.text: each.get("Min") for each in definition.findall(".//{*}Capability")}

    def scene(number, sequence="none", **channels):
        values = {"Dimmer": 255, "Red": 200, "Effect": 0, "Speed": 0, "Mix": 0} | channels
        pairs = {
            "a fixture": ",".join(f"{places[name]},{level}" for name, level in values.items()),
            "a 1+": ",".join(f"{3 * pixel + 2},100" for pixel in range(12)),
            "trigger": f"0,{ranges[sequence]}",
        }
        inner = "".join(f'<FixtureVal ID="{ids[name]}">{text}</FixtureVal>' for name, text in pairs.items())
        return f'<Function ID="{number}" Type="Scene" Name="{number}">{inner}</Function>'

    scenes = [
        scene(1),
        scene(2, Effect=ranges["chase"], Speed=100),
        scene(3, Mix=255),
        scene(4, "<finale>", Mix=255),
    ]
    steps = "".join(f'<Step Number="{n}">{n + 1}</Step>' for n in range(4))
    chaser = (
        '<Function ID="0" Type="Chaser" Name="Show"><Speed FadeIn="2000" FadeOut="0" Duration="4000"/>'
        f"<RunOrder>Loop</RunOrder>"
        f'<SpeedModes FadeIn="Common" FadeOut="Common" Duration="Common"/>{steps}</Function>'
    )
    qlcplus(
        re.sub("<Engine.*>", '<Engine Autostart="0">', workspace).replace(
            "</Engine>", f"{''.join(scenes)}{chaser}</Engine>"
        )
    )
    eventually(lambda: bridge.wire() == b"\xc8\0\0" * 12, 60)
    heads = set()

    def chases():
        reds = bridge.wire()[::3]
        if reds.count(200) in (3, 4) and reds.count(0) in (7, 8):
            heads.add(reds.index(200))
        return len(heads) >= 5

    eventually(chases, 60)
    eventually(lambda: all(0 < level < 100 for level in bridge.wire()[:3:2]), 60)
    eventually(lambda: bridge.wire() == b"\0\0\x64" * 12, 60)
    eventually(lambda: bridge.wire() == bytes([77] * 36), 60)
    eventually(lambda: bridge.wire() == b"\xc8\0\0" * 12, 60)
    assert "'other'" not in bridge.log, "the trigger was faded through the first band"


def test_qlcplus_recalls_a_scene_by_the_trigger_and_leaves_it(node, bridge_on, qlcplus, tmp_path):
    """The scene lights one zone, and the desk's pixels show beside it, and again once the band is left."""
    bridge = bridge_on(
        node,
        strip(pixels=4, color_order="RGB", patch={"sacn_universe": 1}),
        zones=[{"name": "end", "parts": [{"strip": "a", "from": 3, "to": 4}]}],
        scenes=[{"name": "Walk In", "looks": {"end": {"color": "orange"}}}],
        trigger={"sacn_universe": 5, "channel": 20, "slots": ["other", "Walk In"]},
    )
    assert cli("export", "qlcplus", bridge.path, "-o", tmp_path / "exported.qxw").exit_code == 0
    workspace = (tmp_path / "exported.qxw").read_text()
    fixtures = ET.fromstring(workspace).findall(".//{*}Fixture")
    ids = {each.findtext("{*}Name"): each.findtext("{*}ID") for each in fixtures}
    definition = ET.parse(tmp_path / "pixelbridge-Strip.qxf")
    bands = {each.text: each.get("Min") for each in definition.findall(".//{*}Capability")}
    blue = ",".join(f"{3 * pixel + 2},100" for pixel in range(4))
    cues = "".join(
        f'<Function ID="{number}" Type="Scene" Name="{number}">'
        f'<FixtureVal ID="{ids["a 1+"]}">{blue}</FixtureVal>'
        f'<FixtureVal ID="{ids["trigger"]}">0,{bands[band]}</FixtureVal></Function>'
        for number, band in enumerate(["none", "Walk In"], 1)
    )
    chaser = (
        '<Function ID="0" Type="Chaser" Name="Show"><Speed FadeIn="0" FadeOut="0" Duration="1000"/>'
        '<RunOrder>Loop</RunOrder><SpeedModes FadeIn="Common" FadeOut="Common" Duration="Common"/>'
        '<Step Number="0">1</Step><Step Number="1">2</Step></Function>'
    )
    workspace = workspace.replace("<Engine>", '<Engine Autostart="0">')
    qlcplus(workspace.replace("</Engine>", f"{cues}{chaser}</Engine>"))
    eventually(lambda: bridge.wire() == b"\0\0\x64" * 2 + b"\xff\x80\0" * 2, 60)
    eventually(lambda: bridge.wire() == b"\0\0\x64" * 4, 60)
