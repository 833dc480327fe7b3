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


def cells_of(fixtures, kind):
    """Each RGB pixel's row from the top and its column, by its universe and its first channel."""
    places = {}
    for fixture, mode in fixtures:
        (address,) = fixture.addresses.addresses
        x, _, z = fixture.matrix.matrix[3][:3]
        for pixel in kind.geometries.get_geometry_by_name(mode.geometry).geometries:
            channel = address.address + pixel.breaks[0].dmx_offset.address - 1
            offset = pixel.position.matrix
            places[address.universe, channel] = (x / 1000 + offset[0][3], z / 1000 + offset[2][3])
    top = max(z for _, z in places.values())
    return {address: (round((top - z) * 60), round(x * 60)) for address, (x, z) in places.items()}


def test_a_matrix_across_universes_is_one_picture(tmp_path):
    fixtures, kind = exported(
        saved(tmp_path, strip(pixels=256, layout={"matrix": {"width": 16, "height": 16}})), tmp_path
    )
    assert len(fixtures) == 2
    assert list(cells_of(fixtures, kind).values()) == [divmod(n, 16) for n in range(256)]


def part(name, start, stop):
    return {"strip": name, "from": start, "to": stop}


@pytest.mark.parametrize(
    ("zone", "rows"),
    [  # each pixel is its universe and then its number; p and q are matrices on 1 and 2, a and b bars
        ({"parts": ["q", "p"]}, [[21, 22, 11, 12], [23, 24, 13, 14]]),
        ({"parts": ["p", part("q", 4, 1)], "across": 1}, [[11, 12], [13, 14], [24, 23], [22, 21]]),
        ({"parts": ["a", part("b", 4, 1)], "across": 1}, [[31, 32, 33, 34], [44, 43, 42, 41]]),
        ({"parts": [part("a", 1, 2), part("a", 4, 3)], "across": 1}, [[31, 32], [34, 33]]),
        ({"parts": [part("b", 3, 2), part("p", 3, 4)]}, [[43, 42, 13, 14]]),
        ({"parts": [part("a", 4, 1)]}, [[34, 33, 32, 31]]),
    ],
)
def test_a_zone_is_laid_out_as_its_picture(zone, rows, tmp_path):
    square = {"matrix": {"width": 2, "height": 2}}
    strips = [strip("p", 4, layout=square), strip("q", 4, layout=square), strip("a", 4), strip("b", 4)]
    config = saved(tmp_path, *strips, zones=[{"name": "z", **zone}])
    fixtures, kind = exported(config, tmp_path)
    cells = {
        universe * 10 + channel // 3 + 1: cell
        for (universe, channel), cell in cells_of(fixtures, kind).items()
    }
    top, left = cells[rows[0][0]]
    assert [[cells[pixel] for pixel in row] for row in rows] == [
        [(top + y, left + x) for x in range(len(row))] for y, row in enumerate(rows)
    ]
    assert (len(set(cells.values())), len(channels_of(fixtures))) == (16, 48)
    assert cli("export", "gdtf", config).stderr == ""


def test_only_a_zone_that_disagrees_with_a_larger_one_has_a_note(tmp_path):
    zones = [
        {"name": "stacked", "parts": ["a", "b"], "across": 1},
        {"name": "left", "parts": ["a", "b"]},
        {"name": "all", "parts": ["a", "b", "c"]},
    ]
    config = saved(tmp_path, strip("a"), strip("b"), strip("c"), zones=zones)
    assert list(cells_of(*exported(config, tmp_path)).values()) == [(0, n) for n in range(6)]
    (note,) = cli("export", "mvr", config).stderr.splitlines()
    assert "stacked is not laid out" in note


def test_a_straddling_pixel_is_left_out_with_a_note_and_the_others_keep_their_channels(tmp_path):
    config = saved(tmp_path, strip(pixels=400, patch={"sacn_universe": 1, "universe_size": 512}))
    assert cells_of(*exported(config, tmp_path)) == {
        (3 * n // 512 + 1, 3 * n % 512 + 1): (0, n) for n in range(400) if n not in (170, 341)
    }
    result = cli("export", "gdtf", config)
    assert (result.exit_code, "a: pixels 171, 342 are left out" in result.stderr) == (0, True)


def test_no_channel_is_patched_twice_and_all_that_is_left_out_is_named(tmp_path):
    config = saved(
        tmp_path,
        strip("a", 4, patch={"sacn_universe": 1}),
        strip("b", 4, patch={"sacn_universe": 1, "start_channel": 7}),
        strip("c", fixture={"mode": 4, "sacn_universe": 1, "channel": 2}),
        trigger={"artnet_universe": 7, "slots": ["x"]},
    )
    assert list(channels_of(exported(config, tmp_path)[0])) == [(1, n) for n in range(1, 19)]
    notes = cli("export", "mvr", config).stderr
    for words in ("b: pixels 1-2 are left out", "c has no fixture", "the trigger is left out"):
        assert words in notes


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
