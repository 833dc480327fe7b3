"""Copies a mounted file system's image with no sync. That copy is what a card has when the power goes."""

import json
import os
import shutil
import subprocess

import pytest

from tests.support import fseq
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually
from tests.support.stored import stored

# Nothing reaches the image unasked: no commit falls in the test's time, and a rename implies no write.
OPTIONS = "loop,commit=3600,noauto_da_alloc"


class Card:
    def __init__(self, folder):
        self._image, self._copy, self.path = folder / "card.img", folder / "cut.img", folder / "card"
        self.path.mkdir()
        subprocess.run(["mke2fs", "-q", "-t", "ext4", self._image, "32M"], check=True, capture_output=True)
        self.is_mounted = not subprocess.run(["mount", "-o", OPTIONS, self._image, self.path]).returncode

    def after_a_cut(self, name):
        """That file's bytes, once the journal has been replayed."""
        shutil.copyfile(self._image, self._copy)
        assert subprocess.run(["e2fsck", "-fy", self._copy], capture_output=True).returncode < 4
        return subprocess.run(["debugfs", "-R", f"cat {name}", self._copy], capture_output=True).stdout

    def store_after_a_cut(self):
        """A journal that was still there would roll the last change back."""
        assert self.after_a_cut("state/state.db-journal") == b""
        copy = self._copy.with_name("state.db")
        copy.write_bytes(self.after_a_cut("state/state.db"))
        return stored(copy)


@pytest.fixture
def card(needs, tmp_path):
    needs("mke2fs", "debugfs")
    card = None if os.geteuid() else Card(tmp_path)
    if not (card and card.is_mounted):
        pytest.skip("needs a kernel that lets this user mount an image")
    yield card
    subprocess.run(["umount", "--lazy", card.path], check=True)


def test_what_was_acknowledged_is_there_after_a_power_cut(card, start):
    config, state = loopback(strip()), card.path / "state"
    (card.path / "rig.yaml").write_text(json.dumps(config))
    subprocess.run(["sync", "--file-system", card.path], check=True)
    prefix = ["sh", "-c", f'exec "$1" -m bridge run --fall-back {card.path}/rig.yaml', "sh"]
    bridge = start(config, prefix=prefix, env={"PIXELBRIDGE_STATE_DIR": str(state)})
    bridge.state = state
    assert card.after_a_cut("state/token") == (state / "token").read_bytes()

    assert bridge.call("PUT", "/api/master", {"blackout": True})[0] == 200
    assert card.store_after_a_cut()["master"] == [1, True]

    assert bridge.call("PUT", "/api/look", {"effect": "fire"})[0] == 200
    assert card.store_after_a_cut()["looks"]["a"]["effect"] == "fire"

    text = json.dumps(config | {"name": "new"})
    assert bridge.call("PUT", "/api/config", text)[0] == 200
    assert card.after_a_cut("rig.yaml").decode() == text
    assert json.loads(card.after_a_cut("rig.yaml.bak")) == config
    assert card.store_after_a_cut()["last_run"]["text"] == text

    data = fseq.fseq([fseq.frame(n, 600) for n in range(200)])
    assert bridge.call("PUT", "/api/sequences/finale", data)[0] == 200
    assert card.after_a_cut("state/sequences/finale.fseq") == data
    assert bridge.call("DELETE", "/api/sequences/finale")[0] == 200
    assert card.after_a_cut("state/sequences/finale.fseq") == b""

    assert bridge.call("PUT", "/api/recording", {"sequence": "take"})[0] == 200
    eventually(lambda: bridge.status()["recording"]["seconds"])
    assert bridge.call("DELETE", "/api/recording")[0] == 200
    assert fseq.read(card.after_a_cut("state/sequences/take.fseq"))[2]


def test_the_containers_first_config_is_whole_before_the_bridge_starts(card, tmp_path):
    """The entry point's fixed paths are moved, and the bridge is stood in for."""
    script = (ROOT / "deploy/image/entrypoint").read_text().replace("/etc/pixelbridge", str(tmp_path))
    script = script.replace("/opt/pixelbridge/lib/*/site-packages", str(ROOT)).replace(
        "exec pixelbridge", "exec true"
    )
    subprocess.run(
        ["sh", "-c", script], env=os.environ | {"PIXELBRIDGE_STATE_DIR": str(card.path)}, check=True
    )
    assert b"strips:" in card.after_a_cut("config.yaml")
