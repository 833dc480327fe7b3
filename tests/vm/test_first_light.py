"""The manual's own commands, from bare Debian to a lit strip, a backup and upgrades. The tests run in order.

The guest is a PC that says that it is a Pi 5. Folders of packages stand in for apt's mirror and pip's index,
and a preloaded library for /dev/pio0. It has no network, so the browser's requests go by its serial port.
"""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from bridge import __version__
from tests.support import manual, packets
from tests.support.browser import PHONE, QUIET, dialog, field, press
from tests.vm import carrying, parts, pc
from tests.vm.guest import get

PASSWORD = "first light"
AS_A_PI = """
(cat /proc/cpuinfo; echo 'Model : Raspberry Pi 5 Model B Rev 1.0') >/run/cpuinfo
mount --bind /run/cpuinfo /proc/cpuinfo
cd /run/systemd/system; mkdir pixelbridge.service.d  # the service has a /proc of its own
printf '[Service]\\nBindReadOnlyPaths=/run/cpuinfo:/proc/cpuinfo\\n' >pixelbridge.service.d/pi.conf
mkdir -p /boot/firmware; echo dtparam=audio=on >/boot/firmware/config.txt
groupadd gpio; install -g gpio -m 660 /dev/null /dev/pio0
echo /pio_shim.so >/etc/ld.so.preload
chown -R pi: /home/pi
"""
MAIN_PID = "systemctl show --value -p MainPID pixelbridge"


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-light")
    root = pc.system(folder, "first-light", [], offered=["python3-venv", "python3-dev", "gcc", "libc6-dev"])
    parts.clone(root / "home/pi/pixelbridge")
    parts.clone(root / "home/pi/old", parts.RELEASE_0_3)
    parts.pip("download", "--dest", root / "wheels", "hatchling", "setuptools", "wheel", "rpi-ws281x==5.0.0")
    (root / "etc/pip.conf").write_text("[global]\nno-index = true\nfind-links = /wheels\n")
    parts.run("cc", "-shared", "-fPIC", "-o", root / "pio_shim.so", Path(__file__).with_name("pio_shim.c"))
    parts.run("cc", "-o", root / "typist", Path(__file__).with_name("typist.c"))
    with pc.boot(root, folder) as guest:
        guest.sh(AS_A_PI)
        yield guest


def type_in(guest, commands, *answers):
    """As the user pi, at a terminal, in the clone. Returns the exit status, and what was printed."""
    guest.write("/tmp/manual", f"export SYSTEMD_PAGER=; cd pixelbridge\n{commands}")
    return guest.run(f"/typist {shlex.join(answers)}", 1800)


def follow(guest, page, word, *answers):
    status, output = type_in(guest, manual.commands(page, word), *answers)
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


def test_one_command_takes_it_from_bare_to_a_running_service(guest):
    assert guest.run("command -v python3")[0]
    output = follow(guest, "first-light.md", "deploy/install", "n", PASSWORD, PASSWORD)
    assert ("http://127.0.0.1:8480" in output, "reboot" in output, PASSWORD in output) == (True, False, False)
    assert guest.run("command -v gcc")[0]
    assert "run this again with --music" in output


def test_the_page_alone_lights_the_strip(guest):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page(
            viewport=PHONE
        )
        page.set_default_timeout(300_000)
        carrying.connect(page, guest)
        page.goto("http://127.0.0.1:8480")
        press(page, "Add a strip")
        field(page, "Password").fill(PASSWORD)
        press(dialog(page), "Unlock")
        field(page, "Name").fill("strip")
        press(dialog(page), "Next")
        press(dialog(page), "Pin 12, GPIO 18")
        press(dialog(page), "Next")
        field(page, "Pixels, if you know").fill("60")
        press(dialog(page), "Next")
        press(dialog(page), "Skip")
        field(page, "Current limit, A").fill("4")
        press(dialog(page), "Finish")
        expect(page.locator("#health")).to_have_text("1 of 1 live", timeout=300_000)
        page.unroute_all(behavior="ignoreErrors")
    assert shows(guest, bytes([88, 128, 48] * 60))  # #ffb060 at half, as GRB


def test_channel_1_turns_the_first_led_red(guest):
    guest.sh("pixelbridge look --clear")
    guest.send(5568, packets.sacn(1, b"\xff".ljust(512, b"\0")))
    assert shows(guest, b"\0\xff".ljust(180, b"\0"))


def test_the_log_and_a_reload(guest):
    assert "reloaded" in follow(guest, "service.md", "pixelbridge reload")
    assert "60 x WS2812B on pio" in follow(guest, "service.md", "journalctl")


def test_a_backup_brings_back_the_config_and_the_password(guest):
    look = "pixelbridge backup -o /tmp/b.zip >/dev/null; python3 -m zipfile -e /tmp/b.zip /tmp/look"
    look += "; rm /tmp/b.zip; cat /etc/pixelbridge/config.yaml /tmp/look/password.json"
    before = guest.sh(look)
    follow(guest, "upgrading.md", "pixelbridge backup")
    guest.sh("echo 'strips: []' >/etc/pixelbridge/config.yaml; pixelbridge reload")
    guest.sh("echo different | pixelbridge password")
    follow(guest, "upgrading.md", "pixelbridge restore")
    assert guest.sh(look) == before


def test_an_upgrade_that_cannot_be_built_or_does_not_start_leaves_the_old_one_running(guest):
    before = guest.sh(MAIN_PID)
    status, output = type_in(guest, "sudo PIP_FIND_LINKS=/nowhere deploy/install")
    assert (status, "nothing has changed" in output, guest.sh(MAIN_PID)) == (1, True, before)
    status, output = type_in(
        guest, "cp -r . ../broken; echo 1/0 >>../broken/bridge/app.py; sudo ../broken/deploy/install"
    )
    assert (status, "the old one is running" in output) == (1, True), output
    assert guest.sh("ls /opt; readlink /usr/local/bin/pixelbridge").split() == [
        *("pixelbridge", "pixelbridge-a", "/opt/pixelbridge-a/bin/pixelbridge")
    ]
    guest.wait_for(get("/healthz"))
    guest.send(5568, packets.sacn(1, b"\0\xff".ljust(512, b"\0")))
    assert shows(guest, b"\xff".ljust(180, b"\0"))


def ask(guest, key, method, path, body=None):
    """Make a request that must succeed, and return its JSON."""
    words = ["curl", "-sSf", "-X", method, "-H", f"Authorization: Bearer {key}", f"127.0.0.1:8480{path}"]
    return json.loads(guest.sh(shlex.join(words + (["-d", json.dumps(body)] if body else []))))


def test_a_service_of_release_0_3_upgrades_with_nothing_lost(guest):
    guest.sh("pixelbridge setup --remove --yes; rm -rf /opt/* /var/lib/pixelbridge")
    status, output = type_in(guest, "sudo ../old/deploy/install", PASSWORD, PASSWORD)
    assert (status, guest.get("/api/status")["version"]) == (0, "0.3.0"), output
    phone = ask(guest, "", "POST", "/api/unlock", {"password": PASSWORD})["token"]
    guest.sh("pixelbridge record evening --seconds 1")
    ask(guest, phone, "PUT", "/api/master", {"level": 0.5})
    ask(guest, phone, "PUT", "/api/look", {"color": "#0000c8"})
    files = "cd /var/lib/pixelbridge; md5sum /etc/pixelbridge/config.yaml token sequences/*"
    before = guest.sh(files)

    assert "enter the code" in follow(guest, "upgrading.md", "deploy/install")
    assert (guest.sh(files), guest.get("/api/status")["version"]) == (before, __version__)
    assert __version__ in guest.sh("/opt/pixelbridge/bin/pixelbridge --version")
    assert shows(guest, b"\0\0\x64" * 60)  # the look, at the master's half
    assert ask(guest, phone, "GET", "/api/config/settings") == {"version": "1"}  # this needs a valid key
    assert ask(guest, "", "POST", "/api/unlock", {"password": PASSWORD})["token"]
    guest.sh("pixelbridge play evening; pixelbridge play --stop; pixelbridge look --clear")
    guest.send(5568, packets.sacn(1, b"\0\xc8".ljust(512, b"\0")))
    assert shows(guest, b"\x64".ljust(180, b"\0"))
