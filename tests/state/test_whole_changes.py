"""Something goes wrong at each rename, sync and unlink of a change. What is left is all old, or all new."""

import hashlib
import io
import json
import mmap
import os
import shutil
import subprocess
import urllib.request
import zipfile
from http.client import IncompleteRead
from pathlib import Path

import pytest

from tests.support import fseq
from tests.support.configs import ROOT, as_yaml, loopback
from tests.support.forks import STARVED_S, Forked, Forker
from tests.support.process import eventually

FAULTS = ["power cut", "control killed", "disk fails once", "disk fails for good"]
RELEASED = ROOT / "tests/released/0.3.0/state"
TOKEN = (RELEASED / "token").read_text().strip()
STRIPS = """\
  - {name: eaves, chip: WS2811, color_order: RGB, pixels: 1}
  - {name: copy, chip: WS2811, color_order: RGB, pixels: 1, mirror: eaves}
idle: {sequence: glow}
"""


def still(level):
    return fseq.fseq([bytes([level] * 30)] * 2, step_ms=10)


class Disk:
    """The stand-in's side of the test. See disk_shim.c."""

    def __init__(self, folder):
        library, shared = folder / "disk_shim.so", folder / "fault"
        source = Path(fseq.__file__).with_name("disk_shim.c")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
        shared.write_bytes(bytes(12))
        with shared.open("r+b") as file:
            self._fault = memoryview(mmap.mmap(file.fileno(), 12)).cast("i")
        self.forker = Forker({"LD_PRELOAD": str(library), "DISK_FAULT": str(shared)})

    @property
    def calls(self):
        return self._fault[0]

    def arm(self, at=0, fault=FAULTS[0]):
        self._fault[0], self._fault[2], self._fault[1] = 0, FAULTS.index(fault), at


@pytest.fixture(scope="module")
def disk(tmp_path_factory, shim):
    disk = Disk(tmp_path_factory.mktemp("disk"))
    yield disk
    disk.forker.close()


@pytest.fixture
def bridge(disk, tmp_path):
    disk.arm()
    config = loopback()
    config["http"]["announce"] = False
    (tmp_path / "bridge/state").mkdir(parents=True)
    shutil.copy(RELEASED / "token", tmp_path / "bridge/state")
    bridge = Forked(disk.forker, config, tmp_path / "bridge", text=as_yaml(config, STRIPS))
    yield bridge
    bridge.stop()


def picture(bridge):
    """Return all that the bridge keeps and shows."""
    request = urllib.request.Request(f"{bridge.url}/api/backup", headers={"Authorization": f"Bearer {TOKEN}"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        backup = zipfile.ZipFile(io.BytesIO(reply.read()))
    status, kept = bridge.status(), bridge.state / "before-restore"
    return {
        "file": bridge.path.read_text(),
        "backup": {name: hashlib.sha256(backup.read(name)).hexdigest() for name in backup.namelist()},
        "wires": {each["name"]: bridge.wire(each["name"]).hex() for each in status["strips"]},
        "history": [
            (each["summary"], each["undone"])
            for each in json.loads(bridge.call("GET", "/api/history")[1])["changes"]
        ],
        "replaced": sorted(str(path.relative_to(kept)) for path in kept.rglob("*")),
        "faults": [hint["kind"] for hint in status["hints"]] + status["sequence_errors"],
    }


def settles_as(bridge, *wanted):
    """Return the one of those pictures that the bridge comes to have."""
    seen = []

    def look():
        try:
            seen.append(picture(bridge))
        except (OSError, ValueError, KeyError, IncompleteRead):  # its control process is away, or is going
            return None
        return seen[-1] if seen[-1] in wanted else None

    try:
        return eventually(look, STARVED_S)
    except AssertionError:
        assert "Traceback" not in bridge.log
        assert seen[-1] == wanted[-1], bridge.log
        raise


def their_backup(bridge):
    """Return a backup that differs from the bridge in every part."""
    strips = "  - {name: tree, chip: WS2811, pixels: 1}\n  - {name: yard, chip: WS2811, pixels: 2}\n"
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr("backup.json", '{"version": 1, "release": "0.3.0"}')
        archive.writestr("config.yaml", as_yaml(bridge.config, f"{strips}idle: {{sequence: theirs}}\n"))
        archive.writestr("master.json", '{"level": 0.5}')
        archive.writestr("looks.json", '{"looks": {"tree": {"color": "#808080"}}}')
        archive.writestr("sequences/theirs.fseq", still(0x20))
        for name in ("password.json", "identity.json", "mqtt.json"):
            archive.write(RELEASED / name, name)
    return data.getvalue()


# Each has its request, and what the strips show before and after it.
OLD = {"eaves": "102030", "copy": "070707"}
RESTORED = {"tree": "404040", "yard": "10" * 6}
CHANGES = {
    "save": (
        lambda _: ("PATCH", "/api/config/strips/copy", {"brightness": 0}),
        OLD,
        OLD | {"copy": "000000"},
    ),
    "rename": (
        lambda _: ("PATCH", "/api/config/strips/eaves", {"name": "roof", "color_order": "BGR", "pixels": 2}),
        OLD,
        {"roof": "302010" * 2, "copy": "070707"},
    ),
    "upload": (lambda _: ("PUT", "/api/sequences/glow", still(9)), OLD, OLD | {"copy": "090909"}),
    "restore": (lambda bridge: ("PUT", "/api/backup", their_backup(bridge)), OLD, RESTORED),
}


def showing(bridge, wires):
    eventually(lambda: picture(bridge)["wires"] == wires and not picture(bridge)["faults"], STARVED_S)
    return picture(bridge)


def rewinder(bridge, disk):
    """Stop the bridge, and return what puts its files back as they are now."""
    bridge.stop()
    folder, saved = bridge.path.parent, bridge.path.parent.with_name("saved")
    shutil.copytree(folder, saved)

    def rewind():
        bridge.stop()
        disk.arm()
        shutil.rmtree(folder)
        shutil.copytree(saved, folder)

    return rewind


def outcome(bridge, disk, fault, *wanted):
    """Return which picture the fault has left. It must be the same after a power cut."""
    found = settles_as(bridge, *wanted) if fault in ("control killed", "disk fails once") else None
    bridge.stop()
    disk.arm()
    bridge.launch()
    after_a_cut = settles_as(bridge, *([found] if found else wanted))
    assert "Traceback" not in bridge.log
    assert not [name for name in os.listdir(bridge.state) if name.startswith(".restore")]
    return after_a_cut


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_is_made_whole_or_not_at_all(change, fault, bridge, disk):
    make_request, old_wires, new_wires = CHANGES[change]
    request = make_request(bridge)
    bridge.call("PUT", "/api/sequences/glow", still(7))
    bridge.call("PUT", "/api/strips/eaves/look", {"color": "#102030"})
    old = showing(bridge, old_wires)
    rewind = rewinder(bridge, disk)
    bridge.launch()
    disk.arm()
    assert bridge.call(*request)[0] == 200
    calls, new = disk.calls, showing(bridge, new_wires)
    outcomes = []
    for at in range(1, calls + 1):
        rewind()
        bridge.launch()
        disk.arm(at, fault)
        status = bridge.call(*request)[0]
        assert disk.calls >= at and status in ((0,) if fault in FAULTS[:2] else (200, 409, 507)), at
        outcomes.append(outcome(bridge, disk, fault, *{0: [old, new], 200: [new]}.get(status, [old])) == new)
    assert calls > 10 and set(outcomes) == {False, True}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_files_of_an_older_release_are_taken_in_whole(fault, bridge, disk):
    bridge.stop()
    shutil.rmtree(bridge.state)
    shutil.copytree(RELEASED, bridge.state)
    (bridge.state / "sequences/glow.fseq").write_bytes(still(8))
    rewind = rewinder(bridge, disk)
    disk.arm()
    bridge.launch()
    calls, wanted = disk.calls, showing(bridge, {"eaves": "662007", "copy": "040404"})
    assert {"password.json", "mqtt.json", "identity.json"} < wanted["backup"].keys() and calls > 10
    for at in range(1, calls + 1):
        rewind()
        disk.arm(at, fault)
        bridge.launch(wait=fault != "power cut")
        eventually(lambda at=at: disk.calls >= at, STARVED_S)
        outcome(bridge, disk, fault, wanted)
        for file in RELEASED.glob("*.json"):
            assert (bridge.state / file.name).read_bytes() == file.read_bytes()
