"""Holds this code to what each release did. The fixtures were written by that release's own code."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from tests.released import surface
from tests.released.observe import Rig
from tests.support.process import http

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def releases_with(name):
    having = [folder for folder in RELEASES if (folder / f"{name}.json").exists()]
    return pytest.mark.parametrize("release", having, ids=lambda folder: folder.name)


def kept(release, name):
    return json.loads((release / f"{name}.json").read_text())


def part_of(found, wanted):
    """What `found` has under the keys of `wanted`, so that additions do not count."""
    return {key: found.get(key, "is gone") for key in wanted}


def lost(found_shape, wanted_shape):
    return [
        key
        for key, kind in wanted_shape.items()
        if key not in found_shape or (kind and found_shape[key] != kind)
    ]


@pytest.fixture
def rig(release, tmp_path, shim):
    with Rig(sys.executable, release / "rig.yaml", tmp_path, shim) as running:
        yield running


def test_commands_and_flags(release, tmp_path):
    wanted, found = kept(release, "flags"), surface.flags(sys.executable, tmp_path)
    needed = {key for key, flag in found.items() if flag.get("required")}
    old_commands = {key for key, flag in wanted.items() if not flag}
    newly_needed = {key for key in needed if not wanted.get(key, {}).get("required")}
    assert not [key for key in newly_needed if key.rsplit(" -")[0].split(" argument")[0] in old_commands]
    for key, flag in wanted.items():
        assert found[key] | {"required": None} == flag | {"required": None}, key


def test_exit_statuses(tmp_path):
    found = surface.exit_statuses(sys.executable, tmp_path)
    for release in RELEASES:
        wanted = kept(release, "exit_statuses")
        assert part_of(found, wanted) == wanted, release.name


def test_config_keys_keep_their_defaults_and_allow_no_less(release, tmp_path):
    found = surface.config_keys(sys.executable, tmp_path)
    for key, old in kept(release, "config_keys").items():
        new = found[key]
        assert new.keys() <= old.keys() and new["required"] <= old["required"], key
        assert part_of(new, ["default", "const"]) == part_of(old, ["default", "const"]), key
        assert set(new.get("enum", ())) >= set(old.get("enum", ())), key
        assert all(new[rule] <= old[rule] for rule in ("minimum", "exclusiveMinimum") if rule in new), key
        assert all(new[rule] >= old[rule] for rule in ("maximum", "maxItems") if rule in new), key


def test_its_configs_open_and_are_patched_as_they_were(release, tmp_path):
    """Since 0.1 the most current goes by the datasheet's maximum, and a bit time has room above its least."""
    is_first = release == RELEASES[0]
    corrected = {"notes", *["max_amperes", "max_watts", "frame_seconds", "max_fps"] * is_first}
    found = surface.checked(sys.executable, tmp_path, (release / "configs").glob("*.yaml"))
    for name, wanted in kept(release, "checked").items():
        assert found[name]["csv"] == wanted["csv"]
        assert not lost(surface.shape(found[name]), surface.shape(wanted))
        for new, old in zip(found[name]["strips"], wanted["strips"], strict=True):
            same = old.keys() - corrected
            assert part_of(new, same) == part_of(old, same), name
            assert new["max_fps"] == pytest.approx(old["max_fps"], rel=0.02), name
            if is_first:
                assert old["max_amperes"] == pytest.approx(new["typical_amperes"], rel=0.02), name


@pytest.mark.parametrize("protocol", ["sacn", "artnet", "ddp"])
def test_every_strip_and_device_gets_the_same_bytes(release, rig, protocol):
    assert rig.wires(protocol) == kept(release, f"wires-{protocol}")


def test_metrics_and_routes(release, rig):
    rig.wires("sacn")
    metrics = kept(release, "metrics")
    assert part_of(rig.metrics(), metrics) == metrics
    found = rig.routes()
    for request, wanted in kept(release, "routes").items():
        assert not lost(found[request].pop("json"), wanted.pop("json")), request
        assert found[request] == wanted, request


def test_its_state_folder_keeps_the_token(release, tmp_path, shim):
    shutil.copytree(release / "state", tmp_path / "state")
    token = (release / "state/token").read_text()
    with Rig(sys.executable, release / "rig.yaml", tmp_path, shim) as rig:
        assert surface.run(sys.executable, tmp_path, "token").stdout == token
        headers = {"Authorization": f"Bearer {token.strip()}"}
        assert http(f"{rig.bridge.url}/api/config", headers=headers)[0] == 200
    assert (tmp_path / "state/token").read_text() == token


@releases_with("commands")
def test_commands_on_a_running_bridge(release, rig):
    found = rig.commands()
    for command, wanted in kept(release, "commands").items():
        assert found[command]["status"] == wanted["status"], command
        assert not lost(found[command]["json"], wanted["json"]), command


@releases_with("played")
def test_its_recording_plays_under_its_master(release, tmp_path, shim):
    shutil.copytree(release / "state", tmp_path / "state")
    with Rig(sys.executable, release / "rig.yaml", tmp_path, shim) as rig:
        assert rig.played() == kept(release, "played")
