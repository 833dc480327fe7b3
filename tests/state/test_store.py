"""A store that is damaged, lost, read-only, unreadable or from another release."""

import json
import random
import shutil
import sqlite3
import subprocess
import time
import zlib
from contextlib import closing
from dataclasses import fields, replace

import pytest

from bridge.state.master import Master
from bridge.state.model import HistoryEntry, State
from bridge.state.store import Store, StoreError
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually, http
from tests.support.stored import stored, writes

RELEASED = ROOT / "tests/released/0.3.0/state"
OLD_PASSWORD = "crème brûlée at 8"
RIG = "  - {name: eaves, chip: WS2811, color_order: RGB, pixels: 1}\n"


def faults(bridge):
    return {hint["kind"]: hint["text"] for hint in bridge.status()["hints"]}


def unlock(bridge, typed):
    return json.loads(http(f"{bridge.url}/api/unlock", "POST", {"password": typed})[1]).get("token")


def opens(bridge, key):
    return http(f"{bridge.url}/api/config", headers={"Authorization": f"Bearer {key}"})[0] == 200


def upgraded(fork):
    bridge = fork(RIG)
    bridge.stop()
    shutil.rmtree(bridge.state)
    shutil.copytree(RELEASED, bridge.state)
    bridge.launch()
    return bridge


def test_no_flipped_bit_changes_the_state_unnoticed(tmp_path):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    state = replace(Store(tmp_path).read(), history=(HistoryEntry(1, 2.0, "here", "Did it"),))
    Store(tmp_path).write(state)
    path, noticed = tmp_path / "state.db", 0
    good = path.read_bytes()
    used = [at for at, byte in enumerate(good) if byte or at % 4096 < 120]
    for at in [*range(110), *random.Random(1).sample(used, 400)]:
        path.write_bytes(good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :])
        found, new = Store(tmp_path).read(), State()
        noticed += bool(found.damaged_copy)
        assert found.damaged_copy or found == state, at
        for name in {each.name for each in fields(State)} - {"damaged_copy", "key_salt"}:
            assert getattr(found, name) in (getattr(state, name), getattr(new, name)), (at, name)
    assert noticed > 200


@pytest.mark.parametrize("damage", [b"", bytes(8192), b"not a database" * 99, "cut", "deleted"], ids=range(5))
def test_losing_it_never_unlocks_the_page_and_the_lights_come_up(damage, fork):
    bridge = upgraded(fork)
    signed_out = unlock(bridge, OLD_PASSWORD)
    bridge.ask("PUT", "/api/password", {"password": "the new password"})
    bridge.stop()
    path = bridge.state / "state.db"
    if damage == "deleted":
        path.unlink()
    else:
        path.write_bytes(damage := path.read_bytes()[:5000] if damage == "cut" else damage)
    bridge.launch()
    assert not (
        opens(bridge, signed_out) or opens(bridge, "") or unlock(bridge, OLD_PASSWORD) or unlock(bridge, "")
    )
    assert stored(bridge.state)["identity"]["bridge"] == "0123456789ab"
    bridge.ask("PUT", "/api/look", {"color": "#010203"})
    bridge.kill_control()
    assert bridge.wire("eaves") == b"\1\2\3"
    if damage != "deleted":
        (aside,) = bridge.state.glob("state.db.damaged-*")
        assert aside.read_bytes() == damage and aside.name in faults(bridge)["store_damaged"]
        bridge.ask("PUT", "/api/password", {"password": "the new password"})
    assert not faults(bridge)


def test_one_that_is_damaged_under_a_running_bridge_is_made_again_with_nothing_lost(fork):
    bridge = upgraded(fork)
    (bridge.state / "state.db").write_bytes(b"\xff" * 9000)
    assert "saved" not in bridge.ask("PUT", "/api/master", {"level": 1})
    bridge.stop()
    bridge.launch()
    assert unlock(bridge, OLD_PASSWORD) and bridge.wire("eaves") == b"\xcc\x40\x0d"


def test_a_phone_that_was_paired_before_any_password_is_signed_out_by_the_first(fork):
    bridge = fork(RIG)
    key = unlock(bridge, (bridge.state / "token").read_text())
    bridge.stop()
    bridge.launch()
    assert opens(bridge, key)
    bridge.ask("PUT", "/api/password", {"password": "the first password"})
    assert not opens(bridge, key)


def test_what_the_older_release_changed_after_going_back_to_it_is_taken_in_too(fork):
    bridge = upgraded(fork)
    bridge.ask("PUT", "/api/look", {"color": "#204060", "level": 1})
    bridge.stop()
    (bridge.state / "master.json").write_text('{"level": 0.25}')
    bridge.launch()
    assert bridge.wire("eaves") == b"\x08\x10\x18"


def test_one_from_a_newer_release_is_left_alone(tmp_path):
    Store(tmp_path).write(State(master=Master(0.5)))
    with closing(sqlite3.connect(tmp_path / "state.db")) as database, database:
        database.execute(
            "UPDATE state SET value = '2', checksum = ? WHERE key = 'version'", [zlib.crc32(b"version2")]
        )
    with pytest.raises(StoreError, match="newer release"):
        Store(tmp_path).read()


def test_one_that_cannot_be_read_at_the_start_is_not_replaced_and_is_taken_up_later(fork):
    bridge = upgraded(fork)
    bridge.stop()
    path = bridge.state / "state.db"
    path.rename(path.with_name("away"))
    path.symlink_to(bridge.state)  # a link can be replaced in one step, so the store is never missing
    bridge.launch()
    assert "cannot be read" in faults(bridge)["not_saved"]
    bridge.ask("PUT", "/api/password", {"password": "the new password"}, 507)
    bridge.ask("PATCH", "/api/config/strips/eaves", {"name": "roof"})
    path.with_name("away").rename(path)
    eventually(lambda: bridge.restarts and bridge.is_up and not faults(bridge))
    assert bridge.wire("roof") == b"\x66\x20\x07" and unlock(bridge, OLD_PASSWORD)


def test_on_a_read_only_disk_the_lights_and_the_page_come_up_and_the_config_can_be_saved(start, network):
    bridge = start(loopback(strip(color_order="RGB")))
    bridge.ask("PUT", "/api/look", {"color": "#010203"})
    bridge.stop()
    script = f'mount --bind -o ro {bridge.state} {bridge.state} && exec "$@"'
    second = start(
        bridge.config,
        prefix=["unshare", "--mount", "sh", "-c", script, "sh"],
        env={"PIXELBRIDGE_STATE_DIR": str(bridge.state)},
    )
    second.state = bridge.state
    assert second.wire() == b"\1\2\3" * 2 and "cannot be written" in faults(second)["not_saved"]
    second.ask("PATCH", "/api/config/strips/a", {"name": "b"})
    assert second.ask("PUT", "/api/master", {"level": 0})["saved"] is False
    second.ask("PUT", "/api/password", {"password": "the new password"}, 507)
    unmount = ["umount", "--lazy", bridge.state]  # a retry may have the store open
    subprocess.run(["nsenter", "-m", "-t", str(second.process.pid), *unmount], check=True)
    eventually(lambda: not faults(second))
    assert (list(stored(bridge.state)["looks"]), stored(bridge.state)["master"]) == (["b"], [0, False])


def test_a_strip_that_is_switched_off_under_an_automation_stays_off_and_a_restart_writes_nothing(fork):
    bridge = fork(RIG + RIG.replace("eaves", "porch"))
    bridge.ask("PUT", "/api/look", {"color": "#ffffff"})
    before, began = writes(bridge.state), time.monotonic()
    for level in range(1, 41):
        bridge.ask("PUT", "/api/strips/eaves/look", {"level": level / 100})
        if level == 20:
            bridge.ask("PUT", "/api/strips/porch/look", {"level": 0})
    bridge.stop()
    written = writes(bridge.state)
    rests = (time.monotonic() - began) // 1.5  # a starved automation may rest, and each rest is two writes
    bridge.launch()
    assert bridge.wire("porch") == bytes(3) and writes(bridge.state) == written
    assert 2 <= written - before <= 4 + 2 * rests
