"""A save by the kinds of user that a bridge runs as."""

import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.configs import ROOT

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as other users")

OWNER, GROUP, BRIDGE = 1000, 1001, 10001
SAVE = """
import os, pathlib, sys
from bridge.config.file import OnDisk, save
was = OnDisk.now(pathlib.Path(sys.argv[1]))  # as root: the user may be unable to read Python's codecs
if user := int(sys.argv[2]):
    os.setgroups([int(each) for each in sys.argv[3:]])
    os.setgid(user)
    os.setuid(user)
save(was, "new", running_text=was.text)
"""
NO_CHOWN = ["setpriv", "--bounding-set=-all,+dac_override"]


@pytest.mark.parametrize(
    ("prefix", "ids", "mode"),
    [([], [0], 0o640), ([], [BRIDGE, GROUP], 0o664), ([], [BRIDGE], 0o666), (NO_CHOWN, [0], 0o644)],
    ids=["root", "in the group", "another user", "root that may not chown"],
)
def test_a_save_keeps_the_owner_and_the_mode(prefix, ids, mode):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        path = Path(folder, "config.yaml")
        path.write_text("the longer, old text")
        os.chown(path, OWNER, GROUP)
        path.chmod(mode)
        subprocess.run([*prefix, sys.executable, "-c", SAVE, path, *map(str, ids)], cwd=ROOT, check=True)
        after, backup = path.stat(), path.with_name("config.yaml.bak")
        assert (after.st_uid, after.st_gid, stat.S_IMODE(after.st_mode)) == (OWNER, GROUP, mode)
        assert (path.read_text(), backup.read_text()) == ("new", "the longer, old text")
        assert stat.S_IMODE(backup.stat().st_mode) == mode
        assert sorted(os.listdir(folder)) == ["config.yaml", "config.yaml.bak"]
