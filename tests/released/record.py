"""`python -m tests.released.record PYTHON FOLDER`: writes the fixtures of the release that PYTHON has.

FOLDER is named after that release, and must have its `configs`, a `rig.yaml` and a `show/config.yaml`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.released import surface
from tests.released.observe import Rig
from tests.released.show import BRIDGE_ID, Show
from tests.support import netns
from tests.support.spidev import build_shim

SETTLE_S = 2.0
_WHICH = "import sys, bridge; print(bridge.__version__); print(bridge.__file__); print(sys.prefix)"


class Recorder:
    def __init__(self, python, fixtures, scratch):
        self._python, self._fixtures, self._scratch = python, fixtures, scratch
        self._shim = build_shim(self._folder())
        self._config = (fixtures / "show/config.yaml").read_text()

    def surface(self):
        for observe in (surface.flags, surface.config_keys, surface.exit_statuses):
            self._keep(observe.__name__, observe(self._python, self._folder()))
        configs = (self._fixtures / "configs").glob("*.yaml")
        self._keep("checked", surface.checked(self._python, self._folder(), configs))

    def rig(self):
        for protocol in ("artnet", "ddp", "sacn"):
            with self._rig(self._folder()) as rig:
                self._keep(f"wires-{protocol}", rig.wires(protocol))
        with self._rig(self._folder()) as rig:
            rig.wires("sacn")
            self._keep("metrics", rig.metrics())
            self._keep("routes", rig.routes())
        with self._rig(self._folder()) as rig:
            self._keep("commands", rig.commands())

    def state(self):
        """Have the release fill one state folder, first on the rig and then on the show, and back it up."""
        folder = self._folder()
        with self._rig(folder) as rig:
            rig.wires("sacn")
            rig.leave_state()
        # A bridge with no ID makes one from the machine's. The release writes this file again, in full.
        (folder / "state/identity.json").write_text(json.dumps({"bridge": BRIDGE_ID}))
        # This strip takes number 1 with it, so the others' numbers cannot be told from the config.
        earlier = self._config.replace("strips:\n", "strips:\n  - {name: first, chip: WS2811, pixels: 1}\n")
        with self._show(earlier, folder, falls_back=True) as show:
            self._keep("show/phone", {"key": show.leave_state(self._config)})
            assert show.command("backup -o backup.zip").returncode == 0
        shutil.copy(folder / "backup.zip", self._fixtures / "show")
        shutil.rmtree(self._fixtures / "state", ignore_errors=True)
        shutil.copytree(folder / "state", self._fixtures / "state")
        with self._rig(self._folder_with_state()) as rig:
            self._keep("played", rig.played())

    def show(self):
        for steps in (Show.stored, Show.added, Show.mqtt, Show.desk, Show.commands):
            with self._show(self._config, self._folder_with_state()) as show:
                self._keep(f"show/{steps.__name__}", {name: _settled(read) for name, read in steps(show)})
        with self._show(self._config, self._folder_with_state()) as show:
            self._keep("show/routes", show.routes((self._fixtures / "show/backup.zip").read_bytes()))

    def _rig(self, folder):
        return Rig(self._python, self._fixtures / "rig.yaml", folder, self._shim)

    def _show(self, config, folder, **options):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        return Show(self._python, config, folder, program, **options)

    def _folder(self):
        return Path(tempfile.mkdtemp(dir=self._scratch))

    def _folder_with_state(self):
        folder = self._folder()
        shutil.copytree(self._fixtures / "state", folder / "state")
        return folder

    def _keep(self, name, found):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        (self._fixtures / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _settled(read):
    """Return what `read` gives once an action has had time to show. It must then stand still."""
    read()
    time.sleep(SETTLE_S / 2)
    read()
    time.sleep(SETTLE_S / 2)
    found = read()
    time.sleep(0.2)
    assert read() == found, f"this still changes: {found}"
    return found


def _refuse_other_code(python, fixtures):
    """Exit unless `python` imports the release that the folder is named after, from its own environment."""
    version, path, prefix = subprocess.check_output([python, "-c", _WHICH], text=True).splitlines()
    if version != fixtures.name or not Path(path).is_relative_to(prefix):
        raise SystemExit(f"{python} has {version} in {path}. Install {fixtures.name} there, not as editable")


def main(python, fixtures):
    netns.isolate()
    # Either the path or the working folder would give the release's Python the code of this checkout.
    os.environ.pop("PYTHONPATH", None)
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        _refuse_other_code(python, fixtures)
        recorder = Recorder(python, fixtures, scratch)
        recorder.surface()
        recorder.rig()
        recorder.state()
        recorder.show()


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute())
