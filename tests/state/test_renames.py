"""What follows a rename, and what is said when something that is used is removed."""

import json
import select
import signal
import socket
import threading
from itertools import pairwise

import pytest

from tests.support import packets as p
from tests.support.card import numbered
from tests.support.mosquitto import PASSWORD, USER, Broker
from tests.support.process import eventually

RIG = """\
  - {name: porch, chip: WS2811, color_order: RGB, pixels: 1}  # by the door
  - {name: copy, chip: WS2811, color_order: RGB, pixels: 1, mirror: porch}
  - {name: tree, chip: WS2811, color_order: RGB, pixels: 1}
playlists:
  - {name: xmas, sequences: [one]}
trigger: {sacn_universe: 9, slots: [xmas]}
"""
RED = b"\xff\0\0"


def uids(bridge):
    return eventually(lambda: bridge.status()["rdm"])["uids"]


def by_the_page(bridge):
    bridge.ask("PATCH", "/api/config/strips/porch?ask", {"name": "door"})


def by_a_whole_config(bridge):
    bridge.ask("PUT", "/api/config", bridge.path.read_text().replace("name: porch", "name: door"))


def by_hand(bridge):
    bridge.path.write_text(bridge.path.read_text().replace("name: porch", "name: door"))
    bridge.send_signal(signal.SIGHUP)


def by_hand_while_it_is_off(bridge):
    bridge.stop()
    bridge.path.write_text(bridge.path.read_text().replace("porch", "door"))
    bridge.launch()


def by_a_desk(bridge):
    uid = bytes.fromhex(uids(bridge)["porch"].replace(":", ""))
    bridge.send("artnet", p.artrdm(0, uid, 0x30, 0x82, b"door"))


@pytest.mark.parametrize(
    "rename", [by_the_page, by_a_whole_config, by_hand, by_hand_while_it_is_off, by_a_desk]
)
def test_a_look_a_uid_and_a_mirror_follow_a_strip_and_come_back_with_an_undo(rename, fork):
    bridge = fork(RIG, artnet={"rdm": True, "allow_programming": True})
    first, uid = bridge.path.read_text(), uids(bridge)["porch"]
    bridge.ask("PUT", "/api/strips/porch/look", {"color": "#ff0000"})
    rename(bridge)
    eventually(lambda: uids(bridge).get("door") == uid and bridge.wire("door") == RED)
    assert "mirror: door" in bridge.path.read_text() and "# by the door" in bridge.path.read_text()
    bridge.ask("POST", "/api/config/strips", {"name": "porch", "chip": "WS2811", "pixels": 1})
    assert bridge.wire("porch") == bytes(3) and uids(bridge)["porch"] != uid
    bridge.stop()
    bridge.launch()
    assert (bridge.wire("door"), bridge.wire("porch")) == (RED, bytes(3))
    undone = [bridge.ask("POST", "/api/config/undo")["undone"] for _ in range(2)]
    assert undone == ["Added the strip 'porch'", "Renamed the strip 'porch' to 'door'"]
    eventually(
        lambda: (bridge.path.read_text(), bridge.wire("porch"), uids(bridge)["porch"]) == (first, RED, uid)
    )


def waiting_frames(node):
    """Return the pixels of each DDP packet that has come and has not been read."""
    frames = []
    while select.select([node], [], [], 0)[0]:
        frames.append(node.recv(99)[10:])
    return frames


@pytest.mark.parametrize("light", ["look", "console", "fixture", "test"])
def test_no_dark_frame_goes_to_a_strip_that_is_renamed(light, fork):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 0))
        node.settimeout(15)
        output = {"driver": "ddp", "host": "127.0.0.1", "port": node.getsockname()[1]}
        own = {"patch": {"sacn_universe": 1}, "fixture": {"mode": 4, "sacn_universe": 2}, "output": output}
        settings = {
            "name": "a",
            "chip": "WS2811",
            "color_order": "RGB",
            "pixels": 1,
            "clock": {"refresh_s": 0.02},
        }
        bridge = fork(f"  - {json.dumps(settings | own)}\n")
        match light:
            case "look" | "test":
                bridge.ask(
                    "PUT",
                    f"/api/{light}",
                    {"color": "#ff0000", "level": 1} | {"test": {"pattern": "solid"}}.get(light, {}),
                )
            case "console":
                bridge.send("sacn", p.sacn(1, RED))
            case "fixture":
                bridge.send("sacn", p.sacn(2, b"\xff" + RED))
        eventually(lambda: waiting_frames(node)[-1:] == [RED])
        bridge.ask("PATCH", "/api/config/strips/a", {"name": "b"})
        assert {*waiting_frames(node), *(node.recv(99)[10:] for _ in range(3))} == {RED}


def test_the_trigger_the_schedule_and_a_loop_follow_a_playlist_and_the_looks_stay(fork):
    bridge = fork(f"{RIG}schedule: [{{play: xmas}}]\n")
    bridge.ask("PUT", "/api/sequences/one", numbered(5, 4000))
    eventually(lambda: bridge.status()["strips"][0]["showing"] == "schedule")
    eventually(lambda: not bridge.status()["sequence_errors"])  # the schedule reads its files once a second
    bridge.ask("PUT", "/api/strips/tree/look", {"color": "#ff0000"})
    bridge.ask("PUT", "/api/playback", {"playlist": "xmas", "loop": True})
    began = eventually(lambda: (at := bridge.status()["playback"]["position_s"]) > 0.3 and at)
    bridge.ask(
        "PATCH", "/api/config/settings", {"playlists": [{"name": "yule", "sequences": ["one", "one"]}]}
    )
    status = bridge.status()
    assert "xmas" not in bridge.path.read_text() and status["trigger"]["slots"] == ["yule"]
    assert status["playback"]["playlist"] == "yule" and status["playback"]["position_s"] >= began
    assert status["strips"][2]["look"] and not status["sequence_errors"]
    eventually(lambda: not bridge.metric("fault_active", kind="sequence_missing"))


def test_removing_what_is_used_says_what_uses_it(fork):
    bridge = fork(f"{RIG}schedule: [{{play: xmas}}]\n")
    bridge.ask("PUT", "/api/sequences/one", numbered(5, 4))
    text = bridge.path.read_text()
    for flags in ("", "?ask"):
        error = bridge.ask("DELETE", f"/api/config/strips/porch{flags}", status=400)["error"]
        assert "the strip 'porch' is used by the strip 'copy', as its mirror" in error
    of_the_sequence = ["The sequence 'one' is used by the playlist 'xmas'."]
    of_the_playlist = ["The playlist 'xmas' is used by the schedule and the desk's trigger."]
    assert bridge.ask("DELETE", "/api/sequences/one?ask", status=409)["warnings"] == of_the_sequence
    assert (
        bridge.ask("PATCH", "/api/config/settings?ask", {"playlists": None}, 409)["warnings"]
        == of_the_playlist
    )
    assert bridge.path.read_text() == text and (bridge.state / "sequences/one.fseq").exists()
    assert bridge.ask("DELETE", "/api/sequences/one")["warnings"] == of_the_sequence
    assert bridge.ask("PATCH", "/api/config/settings", {"playlists": None})["warnings"] == of_the_playlist


def test_a_desks_change_waits_for_the_pages_and_finds_its_strip_under_a_new_name(fork):
    bridge = fork(RIG, artnet={"rdm": True, "allow_programming": True})
    uid = bytes.fromhex(uids(bridge)["tree"].replace(":", ""))
    names = ["tree", *(f"fir {n}" for n in range(10))]

    def rename():
        for old, new in pairwise(names):
            bridge.ask("PATCH", f"/api/config/strips/{old.replace(' ', '%20')}", {"name": new})

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as desk:
        desk.settimeout(15)
        (page := threading.Thread(target=rename)).start()
        for address in range(2, 8):
            request = p.artrdm(1, uid, 0x30, 0xF0, address.to_bytes(2))
            desk.sendto(request, ("127.0.0.1", bridge.config["inputs"]["artnet"]["port"]))
            assert desk.recv(999)[39] == 0  # ACK
        page.join()
    assert bridge.ask("GET", "/api/config/strips/fir%209")["patch"]["start_channel"] == "7"


@pytest.fixture
def broker(needs, tmp_path):
    broker = Broker(needs("mosquitto", "mosquitto_pub"), tmp_path)
    yield broker
    broker.stop()


@pytest.fixture
def joined(fork, broker):
    bridge = fork(RIG)
    login = {"host": "127.0.0.1", "port": broker.port, "username": USER, "password": PASSWORD}
    bridge.ask("PATCH", "/api/config/settings", {"mqtt": login})
    eventually(broker.is_online)
    return bridge


def test_an_entity_follows_a_rename_and_comes_back_with_an_undone_removal(joined, broker):
    entity = broker.entity("tree")["unique_id"]
    joined.ask("PUT", "/api/strips/tree/look", {"color": "#ff0000"})
    joined.ask("PATCH", "/api/config/strips/tree", {"name": "fir", "pixels": 2, "gamma": 2})
    assert broker.entity("fir")["unique_id"] == entity
    joined.ask("DELETE", "/api/config/strips/fir")
    eventually(lambda: "fir" not in broker.entities())
    joined.ask("POST", "/api/config/undo")
    assert (broker.entity("fir")["unique_id"], joined.wire("fir")) == (entity, RED * 2)


def test_the_working_password_outlives_a_refused_broker_and_an_undone_one(joined, broker):
    joined.ask("PATCH", "/api/config/settings", {"mqtt": {"host": "mqtt://x", "password": "wrong"}}, 400)
    joined.stop()
    joined.launch()
    eventually(lambda: joined.status()["mqtt"] == {"connected": True})
    joined.ask("PATCH", "/api/config/settings", {"mqtt": {"password": "wrong"}})
    eventually(lambda: "refuses the user name or the password" in str(joined.status()["hints"]))
    assert joined.ask("POST", "/api/config/undo")["undone"] == "Set the broker's password"
    eventually(lambda: joined.status()["mqtt"] == {"connected": True})
    assert PASSWORD not in joined.path.read_text()
