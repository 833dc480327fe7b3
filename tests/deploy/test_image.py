"""Builds the image, and runs what it says to run."""

import json
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support import packets
from tests.support.image import Image
from tests.support.process import eventually, http

pytestmark = pytest.mark.skipif(not os.environ.get("CI"), reason="takes minutes; set CI=true to run it")


def test_the_image_turns_sacn_into_frames(needs, online, network, tmp_path):
    needs("buildah", "mmdebstrap")
    image = Image(tmp_path)
    settings, root = image.settings(), image.files()
    assert not list(root.glob("usr/bin/*gcc*")) + list(root.glob("usr/bin/cc"))
    assert list(root.glob("opt/pixelbridge/lib/*/site-packages/_rpi_ws281x*.so"))
    mounts = f'mount --rbind /dev {root}/dev && mount -t proc proc {root}/proc && exec "$@"'
    inside = [
        "unshare",
        "--mount",
        "sh",
        "-c",
        mounts,
        "sh",
        "chroot",
        f"--userspec={settings['User']}",
        root,
        "env",
        "-i",
        *settings["Env"],
    ]
    health, host = [*inside, *settings["Healthcheck"]["Test"][1:]], network.host()

    def frame(name):
        udp.sendto(packets.sacn(1, [1, 2, 3]), ("127.0.0.1", 5568))
        return json.loads(http(f"http://127.0.0.1:8480/api/strips/{name}/frame")[1])["wire"]

    (root / "var/lib/pixelbridge/config.yaml").touch()  # as a power cut left it
    mine = "strips: [{name: mine, chip: TX1812ZM, pixels: 1}]"
    with host.inside(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for name, config in (("truss", None), ("mine", mine), ("mine", "strips: [oops")):
            if config:
                (root / "etc/pixelbridge/config.yaml").write_text(config)
            assert subprocess.run(health).returncode == 1
            bridge = host.spawn(*inside, *settings["Entrypoint"], *(settings.get("Cmd") or []), stderr=None)
            eventually(lambda: subprocess.run(health, capture_output=True).returncode == 0, 60)
            assert Path(f"/proc/{bridge.pid}").stat().st_uid == 10001
            eventually(lambda n=name: frame(n).startswith("020103"))
            bridge.send_signal(signal.Signals[settings["StopSignal"]])
            assert bridge.wait(15) == 0
    assert sorted(os.listdir(root / "var/lib/pixelbridge")) == ["config.yaml", "state.db", "token"]
    shutil.rmtree(tmp_path / "store")
