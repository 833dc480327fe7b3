"""`setup` under a made-up root. tests/vm runs it under a real systemd."""

import io
import os
import pty
import subprocess
import sys

import pytest

from bridge.cli.setup.guided_setup import first_config
from bridge.cli.setup.install import InstalledProgram
from bridge.config.load import load_file
from bridge.config.samples import is_sample
from bridge.system.host import Host
from tests.support.cli import cli
from tests.support.configs import ROOT
from tests.support.machines import CONFIG as BOOT
from tests.support.machines import machine
from tests.support.process import COMMAND

UNIT, CONFIG = "etc/systemd/system/pixelbridge.service", "etc/pixelbridge/config.yaml"
DROP_IN, LINK = f"{UNIT}.d/ws281x.conf", "usr/local/bin/pixelbridge"
PIO_UNIT = "etc/systemd/system/pixelbridge-pio.service"
SHARED = {
    UNIT: "pixelbridge.service",
    PIO_UNIT: "pixelbridge-pio.service",
    "etc/sysusers.d/pixelbridge.conf": "sysusers.conf",
    "etc/udev/rules.d/99-pixelbridge.rules": "99-pixelbridge.rules",
    "etc/sysctl.d/90-pixelbridge.conf": "90-pixelbridge.conf",
}
PWM = "# mine\nstrips: [{name: a, chip: WS2812B, pixels: 9, output: {driver: ws281x}}]\n"


def installed_in(folder, monkeypatch):
    monkeypatch.setattr(
        InstalledProgram, "running", lambda: InstalledProgram(f"{folder}/bin/pixelbridge", (folder, "/usr"))
    )


@pytest.fixture
def root(tmp_path, monkeypatch):
    installed_in("/opt/pixelbridge", monkeypatch)
    monkeypatch.setattr("subprocess.run", lambda *_, **__: pytest.fail("it ran a program"))
    (tmp_path / "root").mkdir()
    return tmp_path / "root"


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*") if path.is_symlink() or path.is_file()}


def test_it_installs_the_files_of_deploy_and_a_config_that_drives_no_pin(root):
    result = cli("setup", "--root", root, input="y\n")
    assert (result.exit_code, files(root)) == (0, {*SHARED, CONFIG, LINK})
    for path, name in SHARED.items():
        assert (root / path).read_text() == (ROOT / "deploy/systemd" / name).read_text()
        assert (root / path).stat().st_mode & 0o777 == 0o644
    assert all(f"/{path}" in result.stdout.partition("Go ahead?")[0] for path in files(root))
    assert "systemctl enable pixelbridge" in result.stdout.partition("Nothing was run")[2]
    assert "virtual" in cli("check", root / CONFIG).stdout


@pytest.mark.parametrize("answer", ["n\n", ""])
def test_it_asks_first(root, answer):
    assert (cli("setup", "--root", root, input=answer).exit_code, files(root)) == (1, set())


def test_an_upgrade_leaves_the_config_and_follows_its_need_for_root(root):
    cli("setup", "--root", root, "--yes")
    (root / "var/lib/pixelbridge").mkdir(parents=True)
    (root / UNIT).write_text("an older unit")
    (root / CONFIG).write_text(PWM)
    before = (root / CONFIG).stat()
    assert "chown" not in cli("setup", "--root", root, "--yes").stdout
    assert ((root / CONFIG).stat().st_ctime_ns, (root / CONFIG).read_text()) == (before.st_ctime_ns, PWM)
    assert "User=root" in (root / DROP_IN).read_text()
    assert ("[Service]" in (root / UNIT).read_text(), (root / f"{UNIT}.bak").read_text()) == (
        True,
        "an older unit",
    )
    (root / CONFIG).write_text(PWM.replace("ws281x", "spi"))
    cli("setup", "--root", root, "--yes")
    assert not (root / DROP_IN).exists()


def test_a_bad_config_stops_it_before_anything_changes(root):
    (root / CONFIG).parent.mkdir(parents=True)
    (root / CONFIG).write_text(PWM.replace("pixels", "pixles"))
    assert (cli("setup", "--root", root, "--yes").exit_code, files(root)) == (2, {CONFIG})


def test_remove_leaves_only_the_config(root):
    (root / CONFIG).parent.mkdir(parents=True)
    (root / CONFIG).write_text(PWM)
    cli("setup", "--root", root, "--yes")
    for _ in range(2):
        assert (cli("setup", "--root", root, "--yes", "--remove").exit_code, files(root)) == (0, {CONFIG})


def test_the_unit_that_waits_for_pio_is_upgraded_and_is_stopped_only_if_it_is_there(root):
    cli("setup", "--root", root, "--yes")
    (root / PIO_UNIT).write_text("an older unit")
    cli("setup", "--root", root, "--yes")
    assert "/dev/pio0" in (root / PIO_UNIT).read_text()
    assert "systemctl stop pixelbridge-pio" in cli("setup", "--root", root, "--yes", "--remove").stdout
    (root / UNIT).write_text("of a release that had only this unit")
    assert "pixelbridge-pio" not in cli("setup", "--root", root, "--yes", "--remove").stdout


def test_an_install_in_a_home_folder_is_let_through(root, monkeypatch):
    installed_in("/home/pi/venv", monkeypatch)
    cli("setup", "--root", root, "--yes")
    assert "ExecStart=/home/pi/venv/bin/pixelbridge run" in (root / UNIT).read_text()
    assert (root / f"{UNIT}.d/home.conf").read_text().endswith("BindReadOnlyPaths=/home/pi/venv\n")


def test_links_do_not_lead_out_of_the_root(root, tmp_path):
    (tmp_path / "outside").mkdir()
    (root / "etc").symlink_to(tmp_path / "outside")
    (root / "usr").symlink_to("../outside")
    assert (cli("setup", "--root", root, "--yes").exit_code, files(tmp_path / "outside")) == (0, set())


@pytest.mark.parametrize(
    ("pi", "revision", "output"),
    [(4, "c03114", "ws281x, gpio: 18"), (5, "d04170", "pio, gpio: 18"), (3, "9020e1", "spi")],
)
def test_at_a_terminal_a_driver_that_takes_the_board_is_offered(pi, revision, output, tmp_path):
    pytest.importorskip("_rpi_ws281x", reason="needs the pi extra")
    root = machine(tmp_path, pi, {"proc/cpuinfo": f"Revision\t: {revision}\n"})
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\n\n144\n\n\n\ny\n")
    command = [*COMMAND, "setup", "--root", root]
    said = subprocess.check_output(command, stdin=terminal, stderr=subprocess.STDOUT, text=True, timeout=60)
    os.close(keyboard)
    os.close(terminal)
    assert ("must move to pin 19" in said) == (output == "spi")
    assert f"driver: {output}" in (root / CONFIG).read_text()
    assert "\n    power: {limit_ma: 2000}" in (root / CONFIG).read_text()
    assert "pixels: 144" in (root / CONFIG).read_text()
    assert (root / DROP_IN).exists() == (pi == 4)
    assert os.readlink(root / LINK) == f"{sys.prefix}/bin/pixelbridge"


@pytest.mark.parametrize(
    ("pi", "typed", "driver", "boot_line"),
    [
        (4, b"9\n\ny\n", "ws281x", "dtparam=audio=off"),
        (4, b"2\ny\n", "spi", "core_freq_min"),
        (4, b"3\ny\n", "dpi", "dpi"),
        (4, b"\nn\n", "ws281x", None),
        (5, b"", None, None),
    ],
)
def test_guided_it_asks_for_the_wiring_offers_the_boot_settings_and_says_when_to_reboot(
    pi, typed, driver, boot_line, tmp_path
):
    pytest.importorskip("_rpi_ws281x", reason="needs the pi extra")
    root = machine(tmp_path, pi, {BOOT: "dtparam=audio=on\n", "proc/modules": "snd_bcm2835 24576 0 - Live\n"})
    keyboard, terminal = pty.openpty()
    os.write(keyboard, typed)
    said = subprocess.check_output(
        [*COMMAND, "setup", "--guided", "--root", root], stdin=terminal, text=True, timeout=60
    )
    os.close(keyboard)
    os.close(terminal)
    strips = load_file(root / CONFIG).config.strips
    assert [(each.output.driver, is_sample(each)) for each in strips] == ([(driver, True)] if driver else [])
    assert ((root / DROP_IN).exists(), "sudo reboot" in said, "universe" in said) == (
        driver == "ws281x",
        bool(boot_line),
        False,
    )
    boot = (root / BOOT).read_text()
    assert boot_line in boot if boot_line else boot == "dtparam=audio=on\n"


@pytest.mark.parametrize(
    ("revision", "has_library", "cause"), [("9020e1", True, "9020e1"), ("a02082", False, "not installed")]
)
def test_guided_enter_never_chooses_pin_19_and_it_says_why_pin_12_is_out(
    revision, has_library, cause, tmp_path, monkeypatch, capsys
):
    host = Host(machine(tmp_path, 3, {"proc/cpuinfo": f"Revision\t: {revision}\n"}))
    monkeypatch.setattr("importlib.util.find_spec", lambda name: has_library)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n2\n"))
    assert "driver: dpi" in first_config(host, asks=True)
    said = " ".join("".join(capsys.readouterr()).split())
    assert cause in said and "must move to pin 19" in said
