"""`python -m tests.released.record PYTHON FOLDER`: writes the fixtures of the release that PYTHON has.

FOLDER must have that release's `configs`, and a `rig.yaml`.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.released import surface
from tests.released.observe import Rig
from tests.support.spidev import build_shim


def record(python, fixtures, scratch):
    def folder():
        return Path(tempfile.mkdtemp(dir=scratch))

    def keep(name, found):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
        (fixtures / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    for observe in (surface.flags, surface.config_keys, surface.exit_statuses):
        keep(observe.__name__, observe(python, folder()))
    keep("checked", surface.checked(python, folder(), (fixtures / "configs").glob("*.yaml")))
    shim = build_shim(folder())
    for protocol in ("artnet", "ddp", "sacn"):
        with Rig(python, fixtures / "rig.yaml", folder(), shim) as rig:
            keep(f"wires-{protocol}", rig.wires(protocol))
    with Rig(python, fixtures / "rig.yaml", folder(), shim) as rig:
        rig.wires("sacn")
        keep("metrics", rig.metrics())
        keep("routes", rig.routes())
    with Rig(python, fixtures / "rig.yaml", folder(), shim) as rig:
        keep("commands", rig.commands())
    with Rig(python, fixtures / "rig.yaml", folder(), shim) as rig:
        rig.wires("sacn")
        rig.leave_state()
    shutil.copytree(rig.bridge.state, fixtures / "state")
    shutil.copytree(fixtures / "state", (restarted := folder()) / "state")
    with Rig(python, fixtures / "rig.yaml", restarted, shim) as rig:
        keep("played", rig.played())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]).absolute(), Path(sys.argv[2]).absolute(), scratch)
