"""The backup's file, and what a restore refuses."""

import contextlib
import io
import json
import os
import shutil
import zipfile
from pathlib import Path
from unittest import mock

import pytest

from bridge.control.backup.reader import BackupError, unpack
from tests.support import fseq
from tests.support.card import keep, numbered
from tests.support.cli import cli
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually, http

MANIFEST = json.dumps({"version": 1, "release": "0.3.0"})
NEARLY_FULL = """
import shutil
usage = shutil.disk_usage
shutil.disk_usage = lambda path: usage(path)._replace(free=20 << 20)
"""


@pytest.fixture
def bridge(start, monkeypatch):
    bridge = start(loopback(strip(color_order="RGB")))
    monkeypatch.setenv("PIXELBRIDGE_STATE_DIR", str(bridge.state))
    bridge.call("PUT", "/api/sequences/mine", numbered(1, 8))
    bridge.call("PUT", "/api/master", {"level": 0.5})
    return bridge


def backup_of(bridge, more=(), **changes):
    """One that differs from the bridge in every part."""
    config = json.dumps(bridge.config | {"name": "restored", "idle": {"sequence": "theirs"}} | changes)
    files = {
        "backup.json": MANIFEST,
        "config.yaml": config,
        "master.json": "{}",
        "sequences/theirs.fseq": numbered(9, 8),
    }
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | dict(more)).items():
            if content is not None:
                archive.writestr(name, content)
    return data.getvalue()


def files(bridge):
    found = (path for path in bridge.state.parent.rglob("*") if path.is_file() and path.name != "log")
    return {str(path.relative_to(bridge.state.parent)): path.read_bytes() for path in found}


def link():
    entry = zipfile.ZipInfo("sequences/link.fseq")
    entry.external_attr = 0o120777 << 16
    return entry


def test_whatever_does_not_belong_is_refused_and_nothing_changes(bridge):
    good, before = backup_of(bridge), files(bridge)
    outside = strip(output={"driver": "serial", "device": str(bridge.path)})
    inside = good.index(b"config.yaml") + 30
    cases = [
        (b"strips: []", "not a zip"),
        (b"", "not a backup"),
        (b"\xff\xd8\xff\xe0 a photo", "not a backup"),
        (numbered(1, 8), "not a backup"),
        (good[:-30], "damaged"),
        (good[:inside] + good[inside + 40 :], "damaged"),
        (backup_of(bridge, {"backup.json": MANIFEST.replace("}", ', "files": ["looks.json"]}')}), "lacks"),
        (good[:inside] + b"xxxx" + good[inside + 4 :], "damaged"),
        (backup_of(bridge, {"backup.json": None}), "not a pixelbridge backup"),
        (backup_of(bridge, {"backup.json": MANIFEST.replace("1", "3")}), "newer release"),
        (backup_of(bridge, {"master.json": '{"level": 7}'}), "master.json cannot be read"),
        (backup_of(bridge, {"password.json": '{"log2_n": 40}'}), "password.json cannot be read"),
        (backup_of(bridge, {"looks.json": " " * (3 << 20)}), "larger than such a file can be"),
        (backup_of(bridge, {"config.yaml": "strips: [{name: a}]"}), "this key is required"),
        (backup_of(bridge, strips=[outside]), "must be a serial device"),
        (backup_of(bridge, {link(): "/etc/passwd"}), "does not belong"),
    ]
    for name in (
        "../x",
        str(bridge.state / "x"),
        "token",
        "sequences/../token",
        "sequences/a/b.fseq",
        "sequences/.x.fseq",
    ):
        cases.append((backup_of(bridge, {name: "x"}), "does not belong"))
    for data, cause in cases:
        status, text, _ = bridge.call("PUT", "/api/backup", data)
        assert (status, cause in text, files(bridge) == before) == (400, True, True), text
    assert bridge.call("PUT", "/api/backup", b"x", **{"Content-Length": str(1 << 50)})[0] == 507
    assert "Traceback" not in bridge.log


def test_a_small_zip_that_unpacks_to_more_than_the_disk_has_is_refused(start, patched):
    """The bridge keeps 16 of the disk's 20 MiB spare. Each sequence would fit alone, and the zip is tiny."""
    bridge = start(loopback(strip()), command=patched(NEARLY_FULL))
    sequence = fseq.fseq([bytes(1 << 10)] * (3 << 10))
    one, before = {"sequences/one.fseq": sequence}, files(bridge)
    status, text, _ = bridge.call(
        "PUT", "/api/backup", backup_of(bridge, one | {"sequences/two.fseq": sequence})
    )
    assert (status, "unpacks to 6 MiB, and the disk has room for 4" in text) == (400, True), text
    assert files(bridge) == before
    assert bridge.call("PUT", "/api/backup", backup_of(bridge, one))[0] == 200


def test_a_restore_keeps_what_it_replaces(bridge, tmp_path):
    before = files(bridge)
    mqtt = {"host": "127.0.0.1", "port": 1, "password_file": "/etc/elsewhere"}
    (tmp_path / "b.zip").write_bytes(backup_of(bridge, {"sequences/torn.fseq": b"PSEQ"}, mqtt=mqtt))
    assert cli("restore", tmp_path / "b.zip", "--url", bridge.url, input="n\n").exit_code == 1
    result = cli("restore", tmp_path / "b.zip", "--yes", "--url", bridge.url)
    assert (result.exit_code, "'torn' cannot be played" in result.stderr) == (0, True)
    eventually(lambda: bridge.wire()[0] == 9)
    after = files(bridge)
    assert json.loads(after["state/before-restore/master.json"])["level"] == 0.5
    for name in ("config.yaml", "state/sequences/mine.fseq"):
        assert after[f"state/before-restore/{name.removeprefix('state/')}"] == before[name]
    assert (after["state/token"], b"password_file" in after["config.yaml"]) == (before["state/token"], False)
    assert sorted(os.listdir(bridge.state / "sequences")) == ["theirs.fseq", "torn.fseq"]


def test_no_flipped_bit_in_the_directory_of_an_older_backup_loses_a_file(tmp_path):
    """Release 0.3 did not list the files, and a zip's directory has no checksum."""
    good = (ROOT / "tests/released/0.3.0/show/backup.zip").read_bytes()
    with zipfile.ZipFile(io.BytesIO(good)) as archive:
        wanted = {name: archive.read(name) for name in archive.namelist()}
        last_entries = range(good.rindex(b"PK\1\2", 0, good.rindex(b"PK\1\2")), len(good))
    path, folder, refusals = tmp_path / "flipped.zip", tmp_path / "files", 0
    for bit in range(8 * last_entries.start, 8 * last_entries.stop):
        data = bytearray(good)
        data[bit // 8] ^= 1 << bit % 8
        path.write_bytes(data)
        shutil.rmtree(folder, ignore_errors=True)
        try:
            with mock.patch("os.fsync"), mock.patch("bridge.control.backup.reader.verify"):
                unpack(path, folder, 1 << 30)
        except BackupError:
            refusals += 1
        else:
            assert {name: (folder / name).read_bytes() for name in wanted} == wanted, bit
    assert refusals > 100


def test_a_large_one_is_streamed_both_ways(bridge, tmp_path):
    def peak_mb():
        status = Path(f"/proc/{bridge.control_pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1000

    keep("long", fseq.fseq([bytes(60_000)] * 2500), bridge.state)
    before = peak_mb()
    assert cli("backup", "-o", tmp_path / "b.zip", "--url", bridge.url).exit_code == 0
    assert cli("backup", "-o", tmp_path / "b.zip", "--url", bridge.url).exit_code == 2
    assert cli("restore", tmp_path / "b.zip", "--yes", "--url", bridge.url).exit_code == 0
    with zipfile.ZipFile(tmp_path / "b.zip") as archive:
        assert sorted(archive.namelist()) == [
            *(
                "backup.json",
                "config.yaml",
                "looks.json",
                "master.json",
                "sequences/long.fseq",
                "sequences/mine.fseq",
            )
        ]
    assert ((tmp_path / "b.zip").stat().st_mode & 0o077, peak_mb() - before < 40) == (0, True)
    assert (bridge.state / "sequences/long.fseq").stat().st_size > 150e6


def test_a_link_works_once(bridge):
    link = json.loads(bridge.call("POST", "/api/backup-links")[1])["link"]
    statuses = [http(f"{bridge.url}/api/backup-links/{each}", "HEAD")[0] for each in ("0" * 32, link)]
    with contextlib.suppress(UnicodeDecodeError):  # it is no text
        http(f"{bridge.url}/api/backup-links/{link}")
    assert [*statuses, http(f"{bridge.url}/api/backup-links/{link}")[0]] == [404, 200, 404]


def test_one_made_with_sudo_is_the_users_alone(bridge, tmp_path, monkeypatch):
    owner = (4321, 8765) if os.geteuid() == 0 else (os.getuid(), os.getgid())
    monkeypatch.setenv("SUDO_UID", str(owner[0]))
    monkeypatch.setenv("SUDO_GID", str(owner[1]))
    assert cli("backup", "-o", tmp_path / "b.zip", "--url", bridge.url).exit_code == 0
    made = (tmp_path / "b.zip").stat()
    assert (made.st_uid, made.st_gid, made.st_mode & 0o777) == (*owner, 0o600)
