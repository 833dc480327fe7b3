"""Made-up /boot, /dev, /proc and /sys trees. Each case breaks one thing in a machine that is right."""

import pytest

from tests.support.cli import cli, saved
from tests.support.configs import strip

CONFIG = "boot/firmware/config.txt"
BUFSIZ, MODEL = "sys/module/spidev/parameters/bufsiz", "proc/device-tree/model"
COMMON = {
    "dev/spidev0.0": "",
    "dev/mem": "",
    "dev/vcio": "",
    BUFSIZ: "65536\n",
    "proc/sys/net/core/rmem_max": "4194304\n",
}
MACHINES = {
    3: COMMON | {MODEL: "Raspberry Pi 3 Model B Rev 1.2\0", CONFIG: "dtparam=spi=on\ncore_freq=250\n"},
    4: COMMON
    | {MODEL: "Raspberry Pi 4 Model B Rev 1.4\0", CONFIG: "[pi4]\ncore_freq=500\ncore_freq_min=500\n"},
    5: COMMON | {MODEL: "Raspberry Pi 5 Model B Rev 1.0\0", CONFIG: "dtparam=audio=on\n", "dev/pio0": ""},
}
SOCKET = "  sl  local_address rem_address   st\n   0: 00000000:%04X 00000000:0000 %s 0\n"
CONTAINER = {
    ".dockerenv": "",
    CONFIG: None,
    MODEL: None,
    "proc/cpuinfo": "Model\t\t: Raspberry Pi 4 Model B\n",
}


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)

    def doctor(pi, driver, changes=None, **output):
        for name, text in (MACHINES[pi] | (changes or {})).items():
            if text is not None:
                (tmp_path / "root" / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / "root" / name).write_text(text)
        config = saved(tmp_path, strip(pixels=1000, output={"driver": driver, **output}))
        before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
        result = cli("doctor", config, "--root", tmp_path / "root")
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
    ("pi", "driver", "changes", "mend"),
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
        (5, "pio", {"proc/sys/net/core/rmem_max": "212992"}, "net.core.rmem_max=524288"),
    ],
)
def test_each_fault_has_its_mend(doctor, pi, driver, changes, mend):
    result = doctor(pi, driver, changes)
    assert (result.exit_code, result.stdout.count("problem:")) == (1, 1), result.stdout
    assert mend in result.stdout


@pytest.mark.parametrize(
    ("pi", "driver", "mend"), [(4, "spi", "-aG spi"), (5, "pio", "*-pio"), (3, "ws281x", "sudo")]
)
def test_permissions(doctor, pi, driver, mend, monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 1000)
    monkeypatch.setattr("os.access", lambda path, mode: "/dev/" not in str(path))
    assert mend in doctor(pi, driver).stdout


def test_what_a_container_hides_is_reported_as_not_checked(doctor):
    result = doctor(4, "spi", CONTAINER | {BUFSIZ: None})
    assert (result.exit_code, result.stdout.count("not checked:")) == (0, 2)
