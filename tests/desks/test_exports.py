"""GDTF and MVR, as pygdtf and pymvr read them."""

import io
import json
import zipfile
from urllib.request import ProxyHandler, Request, build_opener

import pygdtf
import pymvr
import pytest

from tests.support.cli import cli, saved
from tests.support.configs import ROOT, loopback, strip

COLORS = {"R": "ColorAdd_R", "G": "ColorAdd_G", "B": "ColorAdd_B", "W": "ColorAdd_W", "C": "ColorAdd_CW"}
FIXTURE = [
    "Dimmer",
    *map(COLORS.get, "RGBW"),
    "Shutter1",
]  # as far as the standard names the manual's channels


def exported(config, folder, *flags):
    """The fixtures, each with its mode, and the fixture type."""
    assert cli("export", "mvr", config, "-o", folder / "rig.mvr", *flags).exit_code == 0
    with pymvr.GeneralSceneDescription(str(folder / "rig.mvr")) as scene:
        (layer,) = scene.scene.layers
    (name,) = {fixture.gdtf_spec for fixture in layer.child_list.fixtures}
    with zipfile.ZipFile(folder / "rig.mvr") as archive:
        path = archive.extract(name, folder)
    kind = pygdtf.FixtureType(path)
    return [
        (each, kind.dmx_modes.get_mode_by_name(each.gdtf_mode)) for each in layer.child_list.fixtures
    ], kind


def channels_of(fixtures):
    """Each one's attribute, by its universe from 1 and its number."""
    found = {}
    for fixture, mode in fixtures:
        (address,) = fixture.addresses.addresses
        for channel in mode.dmx_channels:
            for offset in channel.offset:
                place = (address.universe, address.address + offset - 1)
                assert place not in found and place[1] <= 512
                found[place] = str(channel.logical_channels[0].attribute)
    return found


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize("config", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name)
def test_every_example_reads_back_to_the_channels_that_check_gives(config, protocol, tmp_path):
    wanted, shift = {}, int(protocol == "artnet")
    for each in json.loads(cli("check", config, "--json").stdout)["strips"]:
        spans = each["patch"].get(protocol, ())
        places = [
            (s["universe"] + shift, s["start_channel"] + n) for s in spans for n in range(s["channels"])
        ]
        wanted |= {place: COLORS[each["input"][n % len(each["input"])]] for n, place in enumerate(places)}
        if (fixture := each["fixture"]) and (universe := fixture[f"{protocol}_universe"]) is not None:
            for n in range(fixture["mode"]):
                wanted[universe + shift, fixture["channel"] + n] = FIXTURE[n] if n < len(FIXTURE) else None
    if not wanted:
        result = cli("export", "mvr", config, "--protocol", protocol)
        assert (result.exit_code, "Set patch.sacn_universe" in result.stderr) == (2, True)
        return
    if "The trigger is on Art-Net 0/512" in cli("check", config).stdout:
        wanted[1, 512] = "MediaContent1"
    found = channels_of(exported(config, tmp_path, "--protocol", protocol)[0])
    assert found == {place: attribute or found[place] for place, attribute in wanted.items()}


def test_sixteen_bits_a_dimmer_segments_and_shared_channels(tmp_path):
    halves = [{"pixels": 1}, {"pixels": 1, "patch": {"sacn_universe": 3, "start_channel": 101}}]
    config = saved(
        tmp_path,
        strip("fine", 1, input="GRB", input_bits=16, patch={"sacn_universe": 2}, dimmer={"channel": 512}),
        strip("parts", patch={"sacn_universe": 3}, segments=halves),
        strip("small", fixture={"mode": 4, "sacn_universe": 4}),
        strip("large", fixture={"mode": 6, "sacn_universe": 4}),
        strip("far", patch={"ddp_offset": 0}),
    )
    found = channels_of(exported(config, tmp_path)[0])
    assert list(found) == [
        *((2, n) for n in (1, 2, 3, 4, 5, 6, 512)),
        *((3, n) for n in (1, 2, 3, 101, 102, 103)),
        *((4, n) for n in range(1, 7)),
    ]
    assert [found[2, n] for n in (1, 2, 3, 512)] == ["ColorAdd_G", "ColorAdd_G", "ColorAdd_R", "Dimmer"]
    notes = cli("export", "gdtf", config).stderr
    assert ("far is left out, as it has no sacn_universe" in notes, "small has no fixture" in notes) == (
        True,
        True,
    )


def test_a_matrix_across_universes_is_one_picture(tmp_path):
    fixtures, kind = exported(
        saved(tmp_path, strip(pixels=256, layout={"matrix": {"width": 16, "height": 16}})), tmp_path
    )
    places = []
    for fixture, mode in fixtures:
        x, _, z = fixture.matrix.matrix[3][:3]
        for pixel in kind.geometries.get_geometry_by_name(mode.geometry).geometries:
            places.append((x / 1000 + pixel.position.matrix[0][3], z / 1000 + pixel.position.matrix[2][3]))
    cells = [(round((places[0][1] - z) * 60), round(x * 60)) for x, z in places]
    assert (len(fixtures), cells) == (2, [divmod(n, 16) for n in range(256)])


def test_a_straddling_pixel_is_refused_with_its_mend(tmp_path):
    patch = {"sacn_universe": 1, "universe_size": 512}
    for kind in ("gdtf", "mvr"):
        result = cli("export", kind, saved(tmp_path, strip(pixels=200, patch=patch)), "-o", tmp_path / "out")
        assert (result.exit_code, (tmp_path / "out").exists()) == (2, False)
        assert (
            "strips[0].patch: pixel 171 straddles" in result.stderr and "whole_pixels: true" in result.stderr
        )
    assert (
        len(exported(saved(tmp_path, strip(pixels=200, patch=patch | {"whole_pixels": True})), tmp_path)[0])
        == 2
    )


def test_names_stay_text_and_uuids_outlive_other_changes(tmp_path):
    odd, top = 'Bühne <&"> ]]>', {"name": "../ü&", "trigger": {"sacn_universe": 9, "slots": ["<é>&"]}}
    before, kind = exported(saved(tmp_path, strip(odd), **top), tmp_path)
    after, _ = exported(saved(tmp_path, strip("new"), strip(odd, 9), **top), tmp_path)
    assert (before[0][0].name, before[0][0].gdtf_spec, kind.long_name) == (
        odd,
        "pixelbridge@___u_.gdtf",
        "../ü&",
    )
    assert [each.uuid for each, _ in before] == [each.uuid for each, _ in after[1:]]
    assert len({each.uuid for each, _ in after}) == 3


def test_the_page_and_the_command_give_the_same_bytes(start):
    bridge = start(loopback(strip(), strip("far", patch={"ddp_offset": 99})))
    headers = {"Authorization": f"Bearer {(bridge.state / 'token').read_text().strip()}"}
    for kind in ("gdtf", "mvr"):
        with build_opener(ProxyHandler({})).open(
            Request(f"{bridge.url}/api/export/{kind}", headers=headers)
        ) as reply:
            data = reply.read()
        assert (data, zipfile.ZipFile(io.BytesIO(data)).testzip()) == (
            cli("export", kind, bridge.path).stdout_bytes,
            None,
        )
        assert "far is left out" in reply.headers["Notes"]
