"""The manual's own commands, from a clone to a lit strip, a backup and an upgrade. The tests run in order.

The guest is a PC that says that it is a Pi 5. A folder of packages stands in for pip's index, and a
preloaded library for /dev/pio0.
"""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.support import manual, packets
from tests.support.configs import ROOT
from tests.vm import parts, pc
from tests.vm.guest import get

AS_A_PI = """
(cat /proc/cpuinfo; echo 'Model : Raspberry Pi 5 Model B Rev 1.0') >/run/cpuinfo
mount --bind /run/cpuinfo /proc/cpuinfo
mkdir -p /boot/firmware; echo dtparam=audio=on >/boot/firmware/config.txt
groupadd gpio; install -g gpio -m 660 /dev/null /dev/pio0
echo /pio_shim.so >/etc/ld.so.preload
chown -R pi: /home/pi
"""
# Types a line whenever the command asks for one.
TYPIST = """
import os, pty, sys
answers = sys.argv[1].split(",")
pid, terminal = pty.fork()
if not pid:
    os.execlp("su", "su", "-", "pi", "--session-command", "sh -e /tmp/manual")
shown = b""
try:
    while data := os.read(terminal, 4096):
        shown += data
        if shown.endswith(b"]: "):
            os.write(terminal, answers.pop(0).encode() + b"\\n")
except OSError:
    sys.stdout.buffer.write(shown)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
"""


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-light")
    root = pc.system(folder, "first-light", ["python3-dev", "gcc", "libopenblas0"])
    parts.run("git", "clone", "--quiet", ROOT, root / "home/pi/pixelbridge")
    parts.pip("download", "--dest", root / "wheels", "hatchling", "setuptools", "wheel", "rpi-ws281x==5.0.0")
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    parts.run("cc", "-shared", "-fPIC", "-o", root / "pio_shim.so", Path(__file__).with_name("pio_shim.c"))
    (root / "typist.py").write_text(TYPIST)
    with pc.boot(root, folder) as guest:
        guest.sh(AS_A_PI)
        yield guest


def follow(guest, page, word, answers=""):
    """As the user pi, at a terminal, in the clone."""
    guest.write("/tmp/manual", f"export SYSTEMD_PAGER=; cd pixelbridge\n{manual.commands(page, word)}")
    status, output = guest.run(f"python3 /typist.py '{answers}'", 1800)
    assert status == 0, output
    return output


def on_the_pin(guest):
    """For each bit, the state machine gets whether the pin sends, and then whether it sends a 1."""
    words = np.frombuffer(bytes.fromhex(guest.sh("od -An -v -tx1 /dev/pio0")), np.uint8)
    sending, ones = np.unpackbits(words, bitorder="little").reshape(-1, 2).T
    return np.packbits(ones[sending == 1]).tobytes()


def shows(guest, frame):
    guest.wait_for(f"{get('/api/strips/strip/frame')} | grep {frame.hex()}")
    return on_the_pin(guest) == frame


def test_the_install_offers_the_boards_driver_and_starts_the_service(guest):
    output = follow(guest, "first-light.md", "pixelbridge setup", answers=",,,,,4,y")
    assert "[pio]" in output and "enter the code" in output
    assert guest.get("/api/status")["strips"][0]["limit_amperes"] == 4


def test_doctor_finds_nothing_to_fix_on_a_pi_5(guest):
    assert "no problem found" in follow(guest, "first-light.md", "doctor --fix")


def test_the_code_unlocks_the_page(guest):
    code = re.search(r"enter the code ([\d ]+)", follow(guest, "first-light.md", "token --qr"))[1]
    assert "token" in guest.sh(f"""curl -sS -d '{{"code": "{code}"}}' http://127.0.0.1:8480/api/pair""")


def test_channel_1_turns_the_first_led_red(guest):
    guest.send(5568, packets.sacn(1, b"\xff".ljust(512, b"\0")))
    assert shows(guest, b"\0\xff".ljust(180, b"\0"))


def test_the_log_and_a_reload(guest):
    assert "reloaded" in follow(guest, "service.md", "pixelbridge reload")
    assert "60 x WS2812B on pio" in follow(guest, "service.md", "journalctl")


def test_a_backup_brings_back_the_config_and_the_token(guest):
    look = "cat /etc/pixelbridge/config.yaml; pixelbridge token"
    before = guest.sh(look)
    follow(guest, "upgrading.md", "tar -czf")
    guest.sh("rm -r /etc/pixelbridge/* /var/lib/pixelbridge/*")
    follow(guest, "upgrading.md", "tar -xzf")
    assert guest.sh(look) == before


def test_an_upgrade_keeps_the_strip(guest):
    follow(guest, "upgrading.md", "pixelbridge setup", answers="y")
    guest.send(5568, packets.sacn(1, b"\0\xff".ljust(512, b"\0")))
    assert shows(guest, b"\xff".ljust(180, b"\0"))
