"""Files that users made, beside the bridge's own writing."""

import json
import os
import shutil
import socket
import unicodedata
from urllib.parse import quote

import pytest

from bridge.config import file as config_file
from bridge.system.access import ensure_token, token_path
from tests.support import fseq
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.support.stored import stored

TOKEN = {"PIXELBRIDGE_TOKEN": "secret"}


def sequence(level):
    return fseq.fseq([bytes([level] * 6)] * 400)


def route(name):
    return f"/api/sequences/{quote(name)}"


def listed(bridge):
    return [each["name"] for each in json.loads(bridge.get("/api/sequences")[1])["sequences"]]


def test_a_listed_name_addresses_its_own_file(start):
    bridge, accent = start(loopback(strip())), unicodedata.normalize("NFD", "fête")
    folder = bridge.state / "sequences"
    uploaded = ["finale.fseq.fseq", "finale.fseq", "song .fseq", "song.fseq", "fête.fseq"]
    for level, name in enumerate(uploaded, 1):
        assert bridge.call("PUT", route(name), sequence(level))[0] == 200
    for level, name in enumerate([f"{accent}.fseq", " song.fseq"], 10):
        (folder / name).write_bytes(sequence(level))
    assert len(listed(bridge)) == len(os.listdir(folder)) == 7
    for name in listed(bridge):
        before = {path: path.read_bytes() for path in folder.iterdir()}
        assert bridge.call("PUT", "/api/playback", {"sequence": name})[0] == 200
        eventually(lambda: bridge.status()["strips"][0]["playing"] == name and any(bridge.wire()))  # noqa: B023
        level = bridge.wire()[0]
        assert bridge.call("DELETE", route(name))[0] == 200
        (gone,) = before.keys() - set(folder.iterdir())
        assert before[gone] == sequence(level) and name not in listed(bridge)
        assert gone.name in (name, f"{name}.fseq")
        eventually(lambda: not bridge.status()["playback"])


def test_an_accent_finds_its_file_however_it_is_spelt(start):
    bridge = start(loopback(strip(), idle={"sequence": "fête"}))
    decomposed = unicodedata.normalize("NFD", "fête")
    assert bridge.call("PUT", route(decomposed), sequence(9))[0] == 200
    eventually(lambda: bridge.wire() == b"\x09" * 6)
    assert listed(bridge) == ["fête"] and bridge.call("DELETE", route(decomposed))[0] == 409


@pytest.mark.parametrize("sync", [1, 2, 3])
def test_an_edit_by_hand_during_a_save_is_kept(sync, tmp_path, monkeypatch):
    path, syncs = tmp_path / "rig.yaml", iter(range(1, 9))
    path.write_text("running")
    was = config_file.OnDisk.now(path)
    monkeypatch.setattr("os.fsync", lambda _: next(syncs) == sync and path.write_text("by hand"))
    with pytest.raises(config_file.FileChanged):
        config_file.save(was, "from the page", "running")
    assert path.read_text() == "by hand"


def test_the_page_is_told_of_such_an_edit_and_runs_the_config_that_it_had(start, patched, tmp_path):
    edit = f"open({str(tmp_path / 'bridge0/config.yaml')!r}, 'a').write('# by hand')"
    bridge = start(loopback(strip()), command=patched(f"os.fsync = lambda fd: {edit}"), env=TOKEN)
    assert bridge.call("PATCH", "/api/config/settings", {"name": "new"})[0] == 412
    assert "# by hand" in bridge.path.read_text() and bridge.status()["name"] == "pixelbridge"


def test_an_edit_by_hand_outlives_undos_and_saves_that_know_nothing_of_it(start):
    bridge = start(loopback(strip()))
    assert bridge.call("PATCH", "/api/config/settings", {"name": "new"})[0] == 200
    bridge.path.write_text(edited := bridge.path.read_text() + "\n# by hand\n")
    assert [bridge.call("POST", "/api/config/undo")[0] for _ in range(2)] == [412, 412]
    assert bridge.path.read_text() == edited
    for name in ("one", "two"):
        assert bridge.call("PUT", "/api/config", json.dumps(bridge.config | {"name": name}))[0] == 200
    assert bridge.path.with_name("config.yaml.bak1").read_text() == edited


@pytest.mark.parametrize(
    ("stored", "is_kept"),
    [
        ("7", False),
        ("7\n", False),
        ("0123456789abcdef", False),
        ("\0" * 33, False),
        ("cafe1234\n", True),
        ("my own", True),
        ("5a" * 16, True),
    ],
)
def test_a_token_that_was_cut_short_is_replaced_and_a_users_own_is_not(stored, is_kept):
    token_path().parent.mkdir()
    token_path().write_text(stored)
    token = ensure_token()
    assert (token == stored.strip()) == is_kept and (is_kept or len(token) == 32)
    assert ensure_token() == token


def ask(bridge, head, body=b"", hangs_up=False):
    """The answer's status, which must come though the body may not be all there."""
    host, port = bridge.config["http"]["listen"].split(":")
    with socket.create_connection((host, port), 10) as sock:
        sock.sendall(f"{head}\r\nHost: bridge\r\nAuthorization: Bearer secret\r\n\r\n".encode() + body)
        return None if hangs_up else int(sock.recv(12)[9:])


def test_a_bad_body_gets_a_plain_refusal_and_no_traceback(start):
    bridge = start(loopback(strip()), env=TOKEN)
    form = "Content-Type: multipart/form-data; boundary=x"
    for target in (
        "PUT /api/config",
        "PUT /api/master",
        "POST /api/pair",
        "PUT /api/sequences/a",
        "POST /api/import/wled",
    ):
        head = f"{target} HTTP/1.1\r\n{form}"
        ask(bridge, f"{head}\r\nContent-Length: 999", b"--x\r\n", hangs_up=True)
        assert ask(bridge, f"{head}\r\nContent-Encoding: gzip\r\nContent-Length: 8", b"not gzip") == 400, (
            target
        )
        size = 9 << 30 if "sequences" in target else 100_000_000
        assert ask(bridge, f"{head}\r\nContent-Length: {size}") == 413, target
    assert bridge.get("/healthz")[0] == 200 and "Traceback" not in bridge.log


def on_a_small_disk(start, tmp_path, megabytes):
    """Returns the bridge, and its state folder as this process can reach it."""
    disk = tmp_path / "disk"
    disk.mkdir()
    script = f'mount -t tmpfs -o size={megabytes}m none {disk} && exec "$@"'
    prefix = ["unshare", "--mount", "sh", "-c", script, "sh"]
    bridge = start(loopback(strip()), prefix=prefix, env=TOKEN | {"PIXELBRIDGE_STATE_DIR": str(disk)})
    return bridge, type(disk)(f"/proc/{bridge.process.pid}/root{disk}")


def test_two_uploads_share_the_room(start, network, tmp_path):
    bridge, disk = on_a_small_disk(start, tmp_path, 26)  # of which 16 are the reserve
    host, port = bridge.config["http"]["listen"].split(":")
    head = "PUT /api/sequences/{} HTTP/1.1\r\nContent-Length: 7000000"
    with socket.create_connection((host, port)) as first:
        first.sendall(f"{head.format('a')}\r\nHost: bridge\r\nAuthorization: Bearer secret\r\n\r\n".encode())
        eventually(lambda: list(disk.glob("sequences/.*.draft")))
        assert ask(bridge, head.format("b")) == 507
        undeclared = b"400000\r\n" + bytes(4 << 20) + b"\r\n0\r\n\r\n"
        assert ask(bridge, "PUT /api/sequences/c HTTP/1.1\r\nTransfer-Encoding: chunked", undeclared) == 507
    eventually(lambda: not list(disk.glob("sequences/.*.draft")))
    assert bridge.call("PUT", route("b"), fseq.fseq([bytes(7000)] * 1000))[0] == 200


def test_a_master_that_cannot_be_saved_says_so_until_it_is(start, network, tmp_path):
    bridge, disk = on_a_small_disk(start, tmp_path, 1)
    assert "saved" not in bridge.call("PUT", "/api/master", {"blackout": True})[1]
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(2 << 20))
    answer = json.loads(bridge.call("PUT", "/api/master", {"blackout": False})[1])
    assert (answer["blackout"], answer["saved"], "disk is full" in answer["hint"]) == (False, False, True)
    assert [hint["kind"] for hint in bridge.status()["hints"]] == ["not_saved"]
    (disk / "filler").unlink()
    assert "saved" not in bridge.call("PUT", "/api/master", {"blackout": False})[1]
    shutil.copy(disk / "state.db", tmp_path)  # SQLite would follow the link in /proc to this namespace
    assert not bridge.status()["hints"] and stored(tmp_path)["master"] == [1, False]
