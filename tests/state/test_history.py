"""The list of changes, and undoing them."""

import time
import urllib.request

from tests.support.card import numbered
from tests.support.process import eventually, http

RIG = "  - {name: a, chip: WS2811, color_order: RGB, pixels: 1}\n"
UNDO = ("POST", "/api/config/undo")


def history(bridge):
    return bridge.ask("GET", "/api/history")["changes"]


def backup(bridge):
    link = bridge.ask("POST", "/api/backup-links")["link"]
    return (
        urllib.request.build_opener(urllib.request.ProxyHandler({}))
        .open(f"{bridge.url}/api/backup-links/{link}")
        .read()
    )


def test_twenty_are_kept_through_a_power_cut_and_undone_one_by_one(fork):
    bridge, began = fork(RIG), time.time()
    assert "no change to undo" in bridge.ask(*UNDO, status=412)["error"]
    for pixels in range(2, 24):
        bridge.call("PATCH", "/api/config/strips/a", {"pixels": pixels}, Origin="null")
    bridge.ask("PUT", "/api/config", bridge.path.read_text())  # which changes nothing
    bridge.stop()
    bridge.launch()
    newest, *others = history(bridge)
    assert (newest["summary"], len(others)) == ("Changed pixels of the strip 'a' from 22 to 23", 19)
    assert newest["origin"] == "the page, from 127.0.0.1" and began < newest["at"] < time.time()
    for pixels in range(22, 2, -1):
        bridge.ask(*UNDO)
        assert len(bridge.wire()) == 3 * pixels
    bridge.ask(*UNDO, status=412)


def test_an_older_change_is_undone_only_by_its_number_and_only_once(fork):
    bridge = fork(RIG)
    bridge.ask("PUT", "/api/sequences/one", numbered(1, 2))
    for pixels in (2, 3):
        bridge.ask("PATCH", "/api/config/strips/a", {"pixels": pixels})
    bridge.ask("DELETE", "/api/sequences/one")
    assert "'Deleted the sequence 'one'' cannot be undone" in bridge.ask(*UNDO, status=409)["error"]
    _, second, first, _ = history(bridge)
    assert [each["is_next"] for each in history(bridge)] == [False, True, False, False]
    bridge.ask(*UNDO, {"change": first["number"]}, 412)
    bridge.ask(*UNDO, {"change": second["number"]})
    bridge.ask(*UNDO, {"change": second["number"]}, 412)
    assert len(bridge.wire()) == 6 and [each["undone"] for each in history(bridge)] == [
        False,
        True,
        False,
        False,
    ]


def test_undoing_a_new_schedule_brings_back_the_looks_that_it_cleared(fork):
    bridge = fork(RIG)
    bridge.ask("PUT", "/api/look", {"color": "#010203"})
    bridge.ask("PATCH", "/api/config/settings", {"schedule": [{"look": {"color": "#090909"}}]})
    eventually(lambda: bridge.wire() == b"\x09" * 3)
    bridge.ask(*UNDO)
    eventually(lambda: bridge.wire() == b"\1\2\3")


def restored(fork):
    """Return a bridge with a sequence, a look and a password, over which an older backup is restored."""
    other = fork(RIG)
    other.ask("PUT", "/api/sequences/theirs", numbered(2, 2))
    other.ask("PUT", "/api/password", {"password": "their password"})
    other.ask("PUT", "/api/master", {"blackout": True})
    data = backup(other)
    other.ask("DELETE", "/api/sequences/theirs")
    other.ask("PUT", "/api/password", {"password": "my own password"})
    other.ask("PUT", "/api/master", {"blackout": False})
    other.ask("PUT", "/api/sequences/mine", numbered(1, 2))
    other.ask("PUT", "/api/look", {"color": "#010203"})
    other.ask("PATCH", "/api/config/strips/a", {"pixels": 2})
    other.ask("PUT", "/api/backup", data)
    return other


def kept(bridge):
    names = [each["name"] for each in bridge.ask("GET", "/api/sequences")["sequences"]]
    opens = http(f"{bridge.url}/api/unlock", "POST", {"password": "my own password"})[0] == 200
    return names, opens, bridge.wire()


def test_a_restore_is_undone_whole(fork):
    bridge = restored(fork)
    assert kept(bridge) == (["theirs"], False, bytes(3))
    assert bridge.ask(*UNDO)["undone"] == "Restored a backup of 'pixelbridge'"
    eventually(lambda: kept(bridge) == (["mine"], True, b"\1\2\3" * 2))
    bridge.ask(*UNDO)
    assert bridge.wire() == b"\1\2\3" and (bridge.state / "before-restore/sequences/theirs.fseq").exists()


def test_the_room_of_what_a_restore_replaced_can_be_had_back_and_then_undo_says_that_it_cannot(fork):
    bridge = restored(fork)
    assert bridge.ask("GET", "/api/system")["replaced_bytes"] > len(numbered(1, 2))
    bridge.ask("DELETE", "/api/replaced")
    assert bridge.ask("GET", "/api/system")["replaced_bytes"] is None
    assert not list(bridge.state.rglob("mine.fseq"))
    assert "what it replaced has been deleted" in bridge.ask(*UNDO, status=409)["error"]
    assert not any(each["is_next"] for each in history(bridge))
