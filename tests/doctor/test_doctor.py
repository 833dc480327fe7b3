"""Made-up /boot, /dev, /proc and /sys trees. Each case breaks one thing in a machine that is right."""

import pytest

from tests.support.cli import cli, saved
from tests.support.configs import free_port, loopback, strip
from tests.support.machines import BUFSIZ, CMDLINE, CONFIG, MODEL, NARROW_BUSES, WIDE_BUS, machine

SOCKET = "  sl  local_address rem_address   st\n   0: 00000000:%04X 00000000:0000 %s 0\n"
CONTAINER = {
    ".dockerenv": "",
    CONFIG: None,
    CMDLINE: None,
    MODEL: None,
    "proc/cpuinfo": "Model\t\t: Raspberry Pi 4 Model B\n",
}


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)

    def doctor(pi, driver, changes=None, chip="TX1812ZM", pixels=1000, **output):
        root = machine(tmp_path, pi, changes)
        config = saved(tmp_path, strip(chip=chip, pixels=pixels, output={"driver": driver, **output}))
        before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
        result = cli("doctor", config, "--root", root)
        assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
        return result

    return doctor


@pytest.mark.parametrize(
    ("pi", "driver"), [(3, "spi"), (4, "spi"), (5, "spi"), (3, "ws281x"), (4, "ws281x"), (5, "pio")]
)
def test_a_machine_that_is_right(doctor, pi, driver):
    result = doctor(pi, driver)
    assert (result.exit_code, result.stdout.splitlines()[1:]) == (0, ["no problem found"])


@pytest.mark.parametrize(
    ("pi", "driver", "changes", "fix"),
    [
        (5, "ws281x", {CONFIG: ""}, "Use driver: pio or spi, on line"),
        (4, "pio", {"dev/pio0": ""}, "Use driver: spi or ws281x"),
        (3, "spi", {"dev/spidev0.0": None}, "add dtparam=spi=on under [all] in /boot/firmware/config.txt"),
        (5, "spi", {BUFSIZ: "4096"}, "add spidev.bufsiz=65536 to the line in /boot/firmware/cmdline.txt"),
        (3, "spi", {CONFIG: "#core_freq=250"}, "core_freq=250"),
        (3, "spi", {CONFIG: None, "boot/config.txt": ""}, "in /boot/config.txt"),
        (4, "spi", {CONFIG: "core_freq=500"}, "core_freq=500 and core_freq_min=500"),
        (4, "spi", {CONFIG: "[pi3]\ncore_freq=500\ncore_freq_min=500"}, "core_freq_min=500"),
        (
            4,
            "spi",
            {CONFIG: "include a.txt", "boot/firmware/a.txt": "core_freq=550\nforce_turbo=1"},
            "source_hz: 550000000",
        ),
        (3, "ws281x", {"sys/module/snd_bcm2835/refcnt": "0"}, "blacklist snd_bcm2835"),
        (4, "ws281x", {CONFIG: "dtparam=i2c=on,audio=on"}, "dtparam=audio=off"),
        (5, "pio", {"dev/pio0": None}, "rpi-eeprom-update"),
        (4, "spi", CONTAINER | {"dev/spidev0.0": None}, "--device /dev/spidev0.0"),
        (4, "ws281x", CONTAINER, "systempaths=unconfined"),
        (5, "pio", {"proc/net/udp6": SOCKET % (5568, "07")}, "sport = :5568"),
        (5, "pio", {"proc/net/tcp": SOCKET % (8480, "0A")}, "change http.listen"),
        (5, "pio", {"proc/sys/net/core/rmem_max": "16384"}, "net.core.rmem_max=524288"),
    ],
)
def test_each_fault_has_its_fix(doctor, pi, driver, changes, fix):
    result = doctor(pi, driver, changes)
    assert (result.exit_code, result.stdout.count("problem:")) == (1, 1), result.stdout
    assert fix in result.stdout


@pytest.mark.parametrize(
    ("pi", "driver", "fix"), [(4, "spi", "-aG spi"), (5, "pio", "*-pio"), (3, "ws281x", "sudo")]
)
def test_permissions(doctor, pi, driver, fix, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("os.access", lambda path, mode: "/dev/" not in str(path))
    assert fix in doctor(pi, driver).stdout


def test_what_a_container_hides_is_reported_as_not_checked(doctor):
    result = doctor(4, "spi", CONTAINER | {BUFSIZ: None})
    assert (result.exit_code, result.stdout.count("not checked:")) == (0, 2)


@pytest.mark.parametrize(
    ("pi", "driver", "changes"),
    [
        (4, "spi", {CONFIG: "core_freq_fixed=1"}),
        (3, "spi", {CONFIG: "core_freq_fixed=1"}),
        (3, "spi", {CONFIG: "gpu_freq=250"}),
        (4, "ws281x", {CONFIG: "dtoverlay=vc4-kms-v3d,audio=on\n[pi5]\ndtparam=audio=on"}),
        (4, "ws281x", {CONFIG: "[none]\n[pi4]\ndtparam=audio=on"}),
        (5, "pio", {"proc/sys/net/core/rmem_max": "212992"}),
        (5, "pio", {"proc/net/udp": SOCKET % (6454, "07")}),
        (
            5,
            "pio",
            {
                "proc/net/udp": SOCKET % (5568, "07"),
                "proc/net/tcp": SOCKET % (8480, "0A"),
                "proc/net/unix": "0: 00000002 0 0 0002 01 7 @pixelbridge-udp-5568-0.0.0.0\n",
            },
        ),
    ],
)
def test_no_false_alarm(doctor, pi, driver, changes):
    result = doctor(pi, driver, changes)
    assert result.exit_code == 0, result.stdout


def test_a_pi_4_is_never_told_to_use_pio(doctor):
    assert "pio" not in doctor(4, "ws281x", chip="TX1818A").output
    assert doctor(4, "pio").stdout.count("problem:") == 1


def test_beside_a_real_bridge_its_ports_are_no_problem(start):
    output = {"driver": "ddp", "host": "127.0.0.1", "port": free_port()}
    assert cli("doctor", start(loopback(strip(output=output))).path).exit_code == 0


def test_a_virtual_strip_is_a_problem(doctor):
    result = doctor(4, "virtual")
    assert (result.exit_code, "'a' is virtual, so no LED can light" in result.stdout) == (1, True)


def test_for_the_service_it_is_the_drop_in_that_gives_root(tmp_path, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)
    unit, config = "etc/systemd/system/pixelbridge.service", "etc/pixelbridge/config.yaml"
    files = {unit: "", config: "strips: [{name: a, chip: WS2812B, pixels: 9, output: {driver: ws281x}}]"}
    root = machine(tmp_path, 4, files)
    assert "fix: sudo pixelbridge setup" in cli("doctor", root / config, "--root", root).stdout
    machine(tmp_path, 4, files | {f"{unit}.d/ws281x.conf": ""})
    assert cli("doctor", root / config, "--root", root).exit_code == 0


@pytest.mark.parametrize("files", [{}, *NARROW_BUSES.values()], ids=["24 bits", *NARROW_BUSES])
def test_a_display_bus_that_is_not_24_bits_is_named_though_the_boot_files_are_right(doctor, files):
    boot = {
        CONFIG: "dtoverlay=vc4-kms-v3d\ndtoverlay=vc4-kms-dpi-generic,rgb888\n",
        CMDLINE: "rootwait drm_kms_helper.fbdev_emulation=0\n",
        "dev/dri/card1": "",
    }
    result = doctor(4, "dpi", boot | WIDE_BUS | files, gpio=4)
    assert (result.exit_code, "not 24 bits" in result.stdout) == (bool(files), bool(files))
