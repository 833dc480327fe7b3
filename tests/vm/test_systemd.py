"""One user's story under a real systemd, from `setup` to `setup --remove`. The tests run in order."""

import json
import re

import pytest

from tests.support import packets
from tests.support.process import eventually
from tests.vm import parts, pc
from tests.vm.guest import get

CONFIG = "/etc/pixelbridge/config.yaml"
RIG = """
strips:
  - {name: spi, chip: WS2812B, pixels: 2, output: {driver: spi, device: /dev/spidev42.1}}
  - {name: usb, chip: WS2812B, pixels: 2, output: {driver: serial, device: /dev/ttyUSB0}}
"""
MAIN_PID = "systemctl show --value -p MainPID pixelbridge"


def as_pi(command):
    return f"su pi -c '{command}'"


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("systemd")
    root = pc.system(folder)
    wheel = parts.wheel(root / "wheels").name
    for venv in ("/opt/pixelbridge", "/home/pi/venv"):  # here, because it would take minutes in the guest
        parts.run("chroot", root, "/usr/bin/python3", "-m", "venv", venv)
        pip = ["chroot", root, f"{venv}/bin/pip", "--isolated", "install", "-q", "--no-index"]
        parts.run(*pip, "--find-links=/wheels", f"/wheels/{wheel}")
    with pc.boot(root, folder) as guest:
        yield guest


def save(guest, text):
    guest.write("/tmp/rig.yaml", text)
    token = guest.sh("cat /var/lib/pixelbridge/token")
    put = f"curl -sS --fail-with-body -T /tmp/rig.yaml -H 'Authorization: Bearer {token}'"
    assert json.loads(guest.sh(f"{put} http://127.0.0.1:8480/api/config"))["saved"]


def test_setup_starts_the_service_and_gives_the_way_in(guest):
    output = guest.sh(as_pi("echo y | sudo /opt/pixelbridge/bin/pixelbridge setup"))
    assert "http://127.0.0.1:8480" in output
    code = re.search(r"enter the code ([\d ]+)", output)[1]
    paired = guest.sh(f"curl -sS -d '{json.dumps({'code': code})}' http://127.0.0.1:8480/api/pair")
    key = json.loads(paired)["token"]
    guest.sh(f"curl -sSf -H 'Authorization: Bearer {key}' http://127.0.0.1:8480/api/config")
    assert guest.sh(f"stat -c %U /proc/$({MAIN_PID}); systemctl is-enabled pixelbridge").split() == [
        "pixelbridge",
        "enabled",
    ]
    assert guest.sh("cat /proc/sys/net/core/rmem_max") == "8388608"
    assert guest.sh(as_pi("sudo pixelbridge token")) == guest.sh("cat /var/lib/pixelbridge/token")
    status, output = guest.run(as_pi("pixelbridge token"))
    assert (status, "sudo" in output) == (1, True)


def test_the_wait_for_pio_is_asked_for_and_skipped_on_a_pc(guest):
    shown = guest.sh("systemctl show -p LoadState -p ConditionResult -p WantedBy -p Before pixelbridge-pio")
    unit = dict(line.split("=", 1) for line in shown.splitlines())
    assert (unit["LoadState"], unit["ConditionResult"]) == ("loaded", "no")
    assert "pixelbridge.service" in set(unit["WantedBy"].split()) & set(unit["Before"].split())


def test_the_service_may_open_a_sound_card(guest):
    groups = guest.sh(f"grep ^Groups: /proc/$({MAIN_PID})/status").split()
    assert guest.sh("getent group audio | cut -d: -f3") in groups
    assert "char-alsa rw" in guest.sh("systemctl show -p DeviceAllow pixelbridge")


def test_a_strip_lights_on_a_device_that_came_after_the_service(guest):
    guest.sh(pc.ADD_SPI)
    guest.write(CONFIG, RIG.rpartition("  - ")[0])
    guest.sh("systemctl reload pixelbridge")
    guest.send(5568, packets.sacn(1, [1, 2, 3, 4, 5, 6]))
    guest.wait_for(f"{get('/api/strips/spi/frame')} | grep 020103050406 && {get('/healthz')}")
    assert int(guest.sh(pc.SPI_BYTES)) > 0


def test_a_usb_adapter_that_is_plugged_in_late(guest):
    guest.write(CONFIG, RIG)
    guest.sh("systemctl restart pixelbridge")
    guest.wait_for(f"{get('/api/status')} | grep 'Plug it in'")
    guest.monitor("device_add usb-serial,chardev=adapter,always-plugged=on")
    guest.wait_for(get("/healthz"))
    guest.send(5568, packets.sacn(2, [9, 8, 7, 6, 5, 4]))
    adalight = b"Ada\x00\x01\x54" + bytes([9, 8, 7, 6, 5, 4])
    eventually(lambda: adalight in (guest.folder / "adapter.bin").read_bytes(), 120)


def test_the_unit_lets_the_display_be_used(guest):
    """QEMU's does not keep its mode's rate, which the driver can only find once it has set that mode."""
    guest.wait_for("udevadm settle; ls /dev/dri/card0")
    output = "{driver: dpi, device: /dev/dri/card0, allow_console: true}"
    guest.write(CONFIG, f"board: pi4\nstrips: [{{name: a, chip: WS2812B, pixels: 680, output: {output}}}]")
    assert "than the 6 MHz" in guest.run("pixelbridge reload")[1]
    guest.write(CONFIG, RIG)


def test_a_save_keeps_the_owner_and_the_mode(guest):
    guest.sh(f"chown pi:pixelbridge {CONFIG}; chmod 664 {CONFIG}")
    save(guest, RIG + "name: saved")
    assert guest.sh(f"stat -c '%U:%G %a' {CONFIG}; tail -1 {CONFIG}") == "pi:pixelbridge 664\nname: saved"


def test_a_refused_reload_fails_and_the_show_goes_on(guest):
    before = guest.sh(MAIN_PID)
    guest.write(CONFIG, RIG.replace("pixels", "pixles"))
    assert guest.run("systemctl reload pixelbridge")[0] == 1
    guest.wait_for("journalctl -u pixelbridge -p err | grep 'nothing has changed.*pixles'")
    assert "serving HTTP" not in guest.sh("journalctl -u pixelbridge -p warning")
    assert guest.sh(f"{get('/healthz')} >/dev/null; {MAIN_PID}") == before
    guest.write(CONFIG, RIG)


def test_the_watchdog_restarts_a_bridge_that_hangs(guest):
    before = guest.sh(MAIN_PID)
    guest.sh(f"kill -STOP {before}")
    guest.wait_for("journalctl -u pixelbridge | grep 'Watchdog timeout'")
    guest.wait_for(f"systemctl is-active pixelbridge && [ $({MAIN_PID}) != {before} ] && {get('/healthz')}")


def test_an_upgrade_from_a_home_folder_to_a_config_that_needs_root(guest):
    guest.write(CONFIG, RIG + "  - {name: pwm, chip: WS2812B, pixels: 2, output: {driver: ws281x}}")
    look = f"stat -c '%U:%G %a %y' {CONFIG}; cat {CONFIG} /var/lib/pixelbridge/token"
    before = guest.sh(f"chmod 700 /home/pi; {look}")
    guest.sh(as_pi("sudo /home/pi/venv/bin/pixelbridge setup --yes"))
    assert guest.sh(look) == before
    process = guest.sh(f"cd /proc/$({MAIN_PID}); stat -c %U .; cat cmdline")
    assert process.startswith("root\n/home/pi/venv/bin/python")
    save(guest, RIG)
    assert guest.sh(f"stat -c '%U:%G %a' {CONFIG}") == "pi:pixelbridge 664"


def test_remove(guest):
    guest.sh(as_pi("sudo pixelbridge setup --remove --yes"))
    assert guest.run(get("/api/status"))[0]
    left = guest.sh(
        "find /etc /usr/local /var/lib/pixelbridge ! -type d -path '*pixelbridge*' ! -name '*.bak'"
    )
    assert sorted(left.split()) == [
        CONFIG,
        "/var/lib/pixelbridge/state.db",
        "/var/lib/pixelbridge/token",
    ]
