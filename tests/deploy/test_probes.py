"""What Kubernetes and Docker ask of the bridge, by the image's own `healthcheck`."""

import os
import signal
import subprocess
import sys

from ruamel.yaml import YAML

from tests.support import spidev
from tests.support.configs import ROOT, loopback, strip
from tests.support.process import eventually

POD = YAML(typ="safe").load(ROOT / "deploy/k8s/daemonset.yaml")["spec"]["template"]["spec"]
(CONTAINER,) = POD["containers"]
DOCKERS = ["healthcheck"]
STARTUP, LIVENESS = (CONTAINER[each]["exec"]["command"] for each in ("startupProbe", "livenessProbe"))
PATIENT = "from bridge.frames.engine import supervisor\nsupervisor.FROZEN_AFTER = 999"


def test_only_frames_that_hang_fail_the_probes_that_restart(start, patched, shim, tmp_path):
    device = spidev.device(tmp_path)
    config = loopback(strip(output={"driver": "spi", "device": str(device)}), strip("b"))
    env = {"PIXELBRIDGE_HEARTBEAT": str(tmp_path / "beat"), "PIXELBRIDGE_HEALTH": config["http"]["listen"]}

    def passes(probe):
        command = [sys.executable, "-IS", ROOT / "deploy/image" / probe[0], *probe[1:]]
        return subprocess.run(command, env=env, capture_output=True).returncode == 0

    assert not passes(STARTUP)
    bridge = start(config, env=shim | env, command=patched(PATIENT))
    eventually(lambda: passes(STARTUP) and passes(DOCKERS))

    os.kill(bridge.control_pid, signal.SIGSTOP)
    assert passes(DOCKERS)
    beat = (tmp_path / "beat").stat().st_mtime
    eventually(lambda: (tmp_path / "beat").stat().st_mtime > beat)
    assert passes(LIVENESS)
    os.kill(bridge.control_pid, signal.SIGCONT)

    device.with_suffix(".hang").touch()  # one output of two
    eventually(lambda: not passes(DOCKERS))
    assert passes(LIVENESS)
    device.with_suffix(".hang").unlink()

    bridge.process.send_signal(signal.SIGSTOP)
    eventually(lambda: not passes(LIVENESS))
    bridge.process.send_signal(signal.SIGCONT)
    eventually(lambda: passes(LIVENESS))
    bridge.stop()
    assert not passes(STARTUP)
