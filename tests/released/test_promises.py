"""Holds this code to what each release did. The fixtures were written by that release's own code."""

import json
import shutil
import sys
import time
from collections import defaultdict
from pathlib import Path

import pytest

from tests.released import surface
from tests.released.observe import Rig
from tests.released.show import BRIDGE_ID, SPARE, Show, accepts
from tests.support.process import http

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def releases_with(name):
    having = [folder for folder in RELEASES if (folder / name).exists()]
    return pytest.mark.parametrize("release", having, ids=lambda folder: folder.name)


def rigs_with(name):
    """Run a test once for each distinct rig, with the `releases` that share it and have this file."""
    groups = defaultdict(list)
    for folder in RELEASES:
        if (folder / name).exists():
            groups[(folder / "rig.yaml").read_text()].append(folder)
    return pytest.mark.parametrize(
        "releases", list(groups.values()), ids=lambda group: "+".join(folder.name for folder in group)
    )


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


def has_all_keys(releases, name):
    """Return a check that the answer to a request has lost no key that these releases gave."""
    recorded = [kept(release, name) for release in releases]
    return lambda request, found: (
        not any(lost(found["json"], each[request]["json"]) for each in recorded if request in each)
    )


def assert_same_answers(found, release, name):
    for request, wanted in kept(release, name).items():
        assert not lost(found[request]["json"], wanted["json"]), (release.name, request)
        assert found[request] | {"json": None} == wanted | {"json": None}, (release.name, request)


def without_additions(found, wanted):
    """Return `found` less the keys that `wanted` lacks at any depth, and less effects added at the end."""
    if not (isinstance(found, dict) and isinstance(wanted, dict)):
        return found
    common = {key: without_additions(found[key], wanted[key]) for key in wanted if key in found}
    if "effect_list" in common:
        common["effect_list"] = common["effect_list"][: len(wanted["effect_list"])]
    return common


def correct_mqtt_of_0_3(steps):
    """Put in the colour modes, the transitions, and what a light that shows no look of its own reports."""
    retained, root = steps["retained"], f"pixelbridge/{BRIDGE_ID}"
    for topic, announced in retained.items():
        if topic.startswith("homeassistant/light/"):
            mode = "rgbw" if announced["name"] in ("porch", "spot") else "rgb"
            announced |= {"supported_color_modes": [mode, "color_temp"], "transition": True}
    porch, hedge, bar, spot, wash = (retained[f"{root}/strip{number}"] for number in (3, 6, 7, 8, 9))
    porch |= {"color_mode": "rgbw", "color": {"r": 0x10, "g": 0x20, "b": 0x30, "w": 0x80}}
    hedge_off = steps["7 hedge {'state': 'OFF'}"]["state"]
    hedge_on = steps["8 hedge {'state': 'ON'}"]["state"]
    for state in (hedge, bar, spot, wash, hedge_off, hedge_on):  # these show the schedule's look
        state |= {"effect": "Show", "color": {"r": 0xFF, "g": 0xB0, "b": 0x60}}
    spot |= {"color_mode": "rgbw", "color": spot["color"] | {"w": 0}}
    # An off was a look at level 0. It now keeps the brightness that an on gives back.
    hedge_off["brightness"] = 255
    steps["3 eaves {'state': 'OFF'}"]["state"]["brightness"] = 128


def correct_desk_of_0_3(steps):
    """Darken what the trigger plays on the strips whose fixtures' dimmers are at 0."""
    for wires in (steps["trigger at 8"], steps["trigger at 16"]):
        wires |= {name: "0" * len(wires[name]) for name in ("bar", "spot", "wash")}


CORRECTIONS = {("0.3.0", "mqtt"): correct_mqtt_of_0_3, ("0.3.0", "desk"): correct_desk_of_0_3}


def assert_same_steps(steps, show, release):
    """Take each step, and wait for the outcome that the release had. The time only bounds a failure."""
    waiting = kept(release, f"show/{steps.__name__}")
    if correct := CORRECTIONS.get((release.name, steps.__name__)):
        correct(waiting)
    for name, read in steps(show):
        if name not in waiting:  # a later release added this step
            continue
        wanted, end = waiting.pop(name), time.monotonic() + 15
        while (found := without_additions(read(), wanted)) != wanted and time.monotonic() < end:
            time.sleep(0.02)
        assert found == wanted, name
    assert not waiting, "these steps are no longer taken"


@pytest.fixture
def rig(releases, tmp_path, shim):
    with Rig(sys.executable, releases[0] / "rig.yaml", tmp_path, shim) as running:
        yield running


@pytest.fixture
def start_show(release, network, needs, tmp_path):
    """Start a bridge and a broker in a private network, by default on the release's config and state."""
    program = needs("mosquitto", "mosquitto_pub")

    def start_show(config=None, has_state=True, **options):
        if has_state:
            shutil.copytree(release / "state", tmp_path / "state")
        config = config or (release / "show/config.yaml").read_text()
        return Show(sys.executable, config, tmp_path, program, **options)

    with network.host(plugged=False).inside():
        yield start_show


@pytest.fixture(scope="module")
def flags(tmp_path_factory):
    return surface.flags(sys.executable, tmp_path_factory.mktemp("flags"))


@pytest.fixture(scope="module")
def config_keys(tmp_path_factory):
    return surface.config_keys(sys.executable, tmp_path_factory.mktemp("config_keys"))


def test_commands_and_flags(release, flags):
    wanted, found = kept(release, "flags"), flags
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


def test_config_keys_keep_their_defaults_and_allow_no_less(release, config_keys):
    for key, old in kept(release, "config_keys").items():
        new = config_keys[key]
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


@rigs_with("rig.yaml")
@pytest.mark.parametrize("protocol", ["sacn", "artnet", "ddp"])
def test_every_strip_and_device_gets_the_same_bytes(releases, rig, protocol):
    found = rig.wires(protocol)
    for release in releases:
        assert found == kept(release, f"wires-{protocol}"), release.name


@rigs_with("routes.json")
def test_metrics_and_routes(releases, rig):
    rig.wires("sacn")
    metrics, answers = rig.metrics(), rig.routes(has_all_keys(releases, "routes"))
    for release in releases:
        wanted = kept(release, "metrics")
        assert part_of(metrics, wanted) == wanted, release.name
        assert_same_answers(answers, release, "routes")


def test_its_state_folder_keeps_the_token(release, tmp_path, shim):
    shutil.copytree(release / "state", tmp_path / "state")
    token = (release / "state/token").read_text()
    with Rig(sys.executable, release / "rig.yaml", tmp_path, shim) as rig:
        assert surface.run(sys.executable, tmp_path, "token").stdout == token
        headers = {"Authorization": f"Bearer {token.strip()}"}
        assert http(f"{rig.bridge.url}/api/config", headers=headers)[0] == 200
    assert (tmp_path / "state/token").read_text() == token


@rigs_with("commands.json")
def test_commands_on_a_running_bridge(releases, rig):
    found = rig.commands()
    for release in releases:
        for command, wanted in kept(release, "commands").items():
            assert found[command]["status"] == wanted["status"], (release.name, command)
            assert not lost(found[command]["json"], wanted["json"]), (release.name, command)


@releases_with("played.json")
def test_its_recording_plays_under_its_master(release, tmp_path, shim):
    shutil.copytree(release / "state", tmp_path / "state")
    with Rig(sys.executable, release / "rig.yaml", tmp_path, shim) as rig:
        assert rig.played() == kept(release, "played")


@releases_with("show")
def test_its_state_folder_opens_whole_and_again_after_a_restart(release, start_show):
    """The second start reads whatever the first has made of the folder."""
    with start_show() as show:
        assert_same_steps(Show.stored, show, release)
        show.restart()
        assert_same_steps(Show.stored, show, release)
        assert accepts(kept(release, "show/phone")["key"])
        assert_same_steps(Show.added, show, release)


@releases_with("show")
def test_its_last_config_runs_in_place_of_a_bad_one(release, start_show):
    with start_show("strips: [{name: a}]", falls_back=True) as show:
        assert_same_steps(Show.stored, show, release)


@releases_with("show")
def test_its_backup_restores_whole_on_a_spare(release, start_show):
    with start_show(SPARE, has_state=False) as show:
        show.call("PUT", "/api/backup", (release / "show/backup.zip").read_bytes())
        assert show.call("GET", "/api/config") == (release / "show/config.yaml").read_text()
        assert_same_steps(Show.stored, show, release)
        show.restart()
        assert_same_steps(Show.stored, show, release)
        assert_same_steps(Show.added, show, release)


@releases_with("show")
@pytest.mark.parametrize("steps", [Show.mqtt, Show.desk, Show.commands], ids=lambda steps: steps.__name__)
def test_what_drives_its_show_has_the_same_effect(release, start_show, steps):
    with start_show() as show:
        assert_same_steps(steps, show, release)


@releases_with("show")
def test_the_routes_of_its_show(release, start_show):
    with start_show() as show:
        backup = (release / "show/backup.zip").read_bytes()
        found = show.routes(backup, has_all_keys([release], "show/routes"))
        assert_same_answers(found, release, "show/routes")
