"""Builds the image, and runs what it says to run: read-only, and as its own user."""

import contextlib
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
from tests.support.neighbour import Neighbour
from tests.support.process import ANSWER_S, START_S, eventually, read

pytestmark = pytest.mark.skipif(not os.environ.get("CI"), reason="takes minutes; set CI=true to run it")

AUTHORITIES = """
from bridge.control.integrations.homeassistant.connection import tls_context
print(tls_context().get_ca_certs())
"""


def entering(root, settings, shared_memory):
    """Return the start of a command that runs as it would in a container, with only its state writable."""
    shared_memory.mkdir()
    shared_memory.chmod(0o1777)
    mounts = [
        f"mount --bind {root} {root}",
        f"mount --bind {root}/var/lib/pixelbridge {root}/var/lib/pixelbridge",
        f"mount -o remount,bind,ro {root}",
        f"mount --rbind /dev {root}/dev",
        f"mount --bind {shared_memory} {root}/dev/shm",
        f"mount -t proc proc {root}/proc",
        'exec "$@"',
    ]
    as_its_user = ["chroot", f"--userspec={settings['User']}", root, "env", "-i", *settings["Env"]]
    return ["unshare", "--mount", "sh", "-c", " && ".join(mounts), "sh", *as_its_user]


def test_the_image_turns_sacn_into_frames_and_reaches_its_neighbours(needs, online, network, tmp_path):
    needs("buildah", "mmdebstrap", "mosquitto", "openssl")
    image = Image(tmp_path)
    settings, root = image.settings(), image.files()
    assert not list(root.glob("usr/bin/*gcc*")) + list(root.glob("usr/bin/cc"))
    assert list(root.glob("opt/pixelbridge/lib/*/site-packages/_rpi_ws281x*.so"))
    inside, host = entering(root, settings, tmp_path / "shm"), network.host()
    health = [*inside, *settings["Healthcheck"]["Test"][1:]]
    assert (
        "ISRG Root X1" in host.run(*inside, "python", "-c", AUTHORITIES, capture_output=True).stdout.decode()
    )

    def frame(name):
        udp.sendto(packets.sacn(1, [1, 2, 3]), ("127.0.0.1", 5568))
        return json.loads(read(f"http://127.0.0.1:8480/api/strips/{name}/frame"))["wire"]

    @contextlib.contextmanager
    def running(name, *environment):
        assert subprocess.run(health).returncode == 1
        command = [*inside, *environment, *settings["Entrypoint"], *(settings.get("Cmd") or [])]
        bridge = host.spawn(*command, stderr=None)
        eventually(lambda: subprocess.run(health, capture_output=True).stdout == b"ok\n", START_S)
        assert Path(f"/proc/{bridge.pid}").stat().st_uid == 10001
        eventually(lambda: frame(name).startswith("020103"))
        yield
        bridge.send_signal(signal.Signals[settings["StopSignal"]])
        assert bridge.wait(ANSWER_S) == 0

    folder = root / "etc/pixelbridge"
    (root / "var/lib/pixelbridge/config.yaml").touch()  # as a power cut left it
    mine = "strips: [{name: mine, chip: TX1812ZM, pixels: 1}]"
    with host.inside(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for name, config in (("truss", None), ("mine", mine), ("mine", "strips: [oops")):
            if config:
                (folder / "config.yaml").write_text(config)
            with running(name):
                pass
        assert sorted(os.listdir(root / "var/lib/pixelbridge")) == ["config.yaml", "state.db", "token"]

        with contextlib.closing(Neighbour(network.host(), folder)) as porch:
            porch.config["mqtt"]["password_file"] = "/etc/pixelbridge/password"
            (folder / "config.yaml").write_text(json.dumps(porch.config))
            with running("a", "SSL_CERT_FILE=/etc/pixelbridge/ca.crt"):
                eventually(lambda: porch.ddp.recv(99)[10:] == bytes([1, 2, 3]))
                eventually(porch.broker.is_online)
    shutil.rmtree(tmp_path / "store")
