"""`doctor --fix` on made-up boot partitions. What the files should say is from Raspberry Pi's manual."""

import errno

import pytest

from tests.support.cli import cli, saved
from tests.support.configs import strip
from tests.support.machines import BUFSIZ, CMDLINE, CONFIG, MODEL, machine

STOCK = "#dtparam=spi=on\ndtparam=audio=on # sound\ndtoverlay=vc4-kms-v3d\n[cm5]\ndtoverlay=dwc2\n"
KERNEL = "console=serial0,115200 console=tty1 root=PARTUUID=4e639091-02 rootwait"
FRESH = {CONFIG: STOCK, CMDLINE: KERNEL, "dev/spidev0.0": None, BUFSIZ: None}
SPI, PWM = {"driver": "spi"}, {"driver": "ws281x"}
ADDED = "\n# Added by pixelbridge doctor --fix\n[all]\n"
PINNED = "[pi4]\ncore_freq=500\ncore_freq_min=500\n[all]\n"


class Pi:
    def __init__(self, folder, changes, *outputs, pi=4):
        self.root = machine(folder, pi, changes)
        strips = [strip(str(n), 1000, "WS2812B", output=output) for n, output in enumerate(outputs)]
        self.config = saved(folder, *strips)

    def fix(self, *flags, **options):
        return cli("doctor", self.config, "--root", self.root, "--fix", *flags, **options)

    def text(self, name):
        return (self.root / name).read_bytes().decode("latin-1")

    def files(self):
        return {path: path.read_bytes() for path in self.root.parent.rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _as_root_with_the_library(monkeypatch):
    monkeypatch.setattr("os.geteuid", lambda: 0)
    monkeypatch.setattr("importlib.util.find_spec", lambda name: name)


def test_one_run_fixes_a_fresh_pi_4(tmp_path):
    pi = Pi(tmp_path, FRESH, SPI, PWM, {"driver": "serial", "device": "/dev/serial0"})
    result = pi.fix(input="y\n")
    assert result.exit_code == 0, result.output
    assert "-dtparam=audio=on # sound\n+dtparam=audio=off # sound\n" in result.stdout
    block = f"{ADDED}dtoverlay=\ndtparam=spi=on\nenable_uart=1\n{PINNED}"
    assert pi.text(CONFIG) == STOCK.replace("audio=on", "audio=off") + block
    assert pi.text(CMDLINE) == "console=tty1 root=PARTUUID=4e639091-02 rootwait spidev.bufsiz=65536"
    assert pi.text("etc/modprobe.d/no-audio.conf") == "blacklist snd_bcm2835\n"
    assert (pi.text(f"{CONFIG}.bak"), pi.text(f"{CMDLINE}.bak")) == (STOCK, KERNEL)
    before = pi.files()
    assert "already" in pi.fix("--yes").stdout
    assert pi.files() == before
    for name, text in {"dev/spidev0.0": "", "dev/serial0": "", BUFSIZ: "65536"}.items():  # the reboot
        (pi.root / name).parent.mkdir(parents=True, exist_ok=True)
        (pi.root / name).write_text(text)
    assert "no problem found" in pi.fix().stdout


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("[pi3]\ncore_freq=250", f"[pi3]\ncore_freq=250\n{ADDED}{PINNED}"),
        ("core_freq=400\n", f"core_freq=400\n{ADDED}{PINNED}"),
        ("[pi4]\ncore_freq = 400\ncore_freq_min=250\n", "[pi4]\ncore_freq=500\ncore_freq_min=500\n"),
        ("# caf\xe9\r\n", f"# caf\xe9\n{ADDED}{PINNED}".replace("\n", "\r\n")),
    ],
)
def test_other_models_and_other_lines_keep_what_they_had(before, after, tmp_path):
    pi = Pi(tmp_path, {CONFIG: before}, SPI)
    assert pi.fix("--yes").exit_code == 0
    assert pi.text(CONFIG) == after


def test_a_setting_is_changed_in_the_file_that_has_it(tmp_path):
    extra = "boot/firmware/extra.txt"
    pi = Pi(tmp_path, {CONFIG: "include extra.txt\n", extra: "dtparam=i2c_arm=on,audio\n"}, PWM)
    pi.fix("--yes")
    assert (pi.text(CONFIG), pi.text(extra)) == ("include extra.txt\n", "dtparam=i2c_arm=on,audio=off\n")


def test_an_earlier_backup_and_an_earlier_bufsiz(tmp_path):
    pi = Pi(
        tmp_path, {CMDLINE: "spidev.bufsiz=8192 quiet\r\n", f"{CMDLINE}.bak": "first", BUFSIZ: "8192"}, SPI
    )
    pi.fix("--yes")
    assert (pi.text(CMDLINE), pi.text(f"{CMDLINE}.bak")) == ("quiet spidev.bufsiz=65536\r\n", "first")
    assert pi.text(f"{CMDLINE}.bak1") == "spidev.bufsiz=8192 quiet\r\n"


@pytest.mark.parametrize(
    ("changes", "answer"), [(FRESH, "n\n"), (FRESH, ""), ({CMDLINE: None, BUFSIZ: "4096"}, "y\n")]
)
def test_nothing_changes_without_a_yes_or_without_a_file_to_change(changes, answer, tmp_path):
    pi = Pi(tmp_path, changes, SPI)
    before = pi.files()
    assert (pi.fix(input=answer).exit_code, pi.files()) == (1, before)


@pytest.mark.parametrize("good_syncs", range(0, 8, 2))
def test_a_disk_that_fills_leaves_each_file_whole(good_syncs, tmp_path, monkeypatch):
    fixed = Pi(tmp_path / "fixed", FRESH, SPI)
    fixed.fix("--yes")
    pi, left = Pi(tmp_path / "full", FRESH, SPI), iter(range(good_syncs))

    def fsync(fd):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    assert "No space left" in pi.fix("--yes").stderr
    assert all(pi.text(name) in (FRESH[name], fixed.text(name)) for name in (CONFIG, CMDLINE))
    assert not list(pi.root.rglob(".*"))


def test_a_link_does_not_lead_out_of_the_root(tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    pi = Pi(tmp_path, {CONFIG: "dtparam=audio=on\n", "etc/hostname": ""}, PWM)
    (pi.root / "etc/modprobe.d").symlink_to(outside)
    assert pi.fix("--yes").exit_code == 0
    assert not list(outside.iterdir())


def test_what_it_cannot_fix_is_still_a_failure(tmp_path):
    result = Pi(tmp_path, {CONFIG: "dtparam=audio=on\n"}, PWM | {"dma": 3}).fix("--yes")
    assert result.exit_code == 1
    assert "DMA channel 3" in result.stdout.splitlines()[-1]


DPI = {"driver": "dpi", "gpio": 4}
DESKTOP = "etc/systemd/system/display-manager.service"


def test_one_fix_makes_the_display_output_safe_for_strips(tmp_path):
    boot = "dtparam=spi=on,i2c=on\nenable_uart=1\ndtoverlay=vc4-kms-v3d\n"
    pi = Pi(tmp_path, {CONFIG: boot, CMDLINE: f"{KERNEL} splash\n", DESKTOP: ""}, DPI, DPI | {"gpio": 10})
    assert pi.fix("--yes").exit_code == 0
    assert pi.text(CONFIG) == (
        "dtparam=spi=off,i2c=off\nenable_uart=0\ndtoverlay=vc4-kms-v3d\n"
        f"{ADDED}dtoverlay=vc4-kms-dpi-generic,rgb888\n"
    )
    assert pi.text(CMDLINE) == (
        "console=tty1 root=PARTUUID=4e639091-02 rootwait drm_kms_helper.fbdev_emulation=0 "
        "systemd.unit=multi-user.target\n"
    )
    assert "no DPI connector" in pi.fix("--yes").output
    machine(
        tmp_path,
        4,
        {CONFIG: None, CMDLINE: None, "sys/class/drm/card1-DPI-1/status": "", "dev/dri/card1": ""},
    )
    assert cli("doctor", pi.config, "--root", pi.root).exit_code == 0


@pytest.mark.parametrize(
    ("boot", "outputs", "left"),
    [
        ("dtoverlay=vc4-fkms-v3d\n", [DPI], "vc4-fkms-v3d keeps"),
        ("dtoverlay=vc4-kms-v3d\ndtoverlay=vc4-kms-dpi-generic\n", [DPI], "fewer than 24 bits"),
        ("dtoverlay=vc4-kms-v3d\ndtoverlay=vc4-kms-dpi-generic,rgb888\ndtoverlay=w1-gpio\n", [DPI], "1-Wire"),
        ("dtparam=spi=on\ncore_freq=500\ncore_freq_min=500\n", [DPI, SPI], "strip '1' cannot have its pin"),
    ],
)
def test_what_stands_in_the_display_outputs_way_and_is_the_users_is_left(tmp_path, boot, outputs, left):
    pi = Pi(tmp_path, {CONFIG: boot}, *outputs)
    result = pi.fix("--yes")
    assert (result.exit_code, pi.text(CONFIG)) == (1, boot)
    assert left in result.output.partition("Left for you")[2]


@pytest.mark.parametrize(
    ("model", "boot", "is_on"),
    [
        ("Zero Rev 1.3", "", True),
        ("2 Model B Rev 1.1", "", True),
        ("4 Model B Rev 1.4", "dtoverlay=disable-bt\n", True),
        ("3 Model B Rev 1.2", "dtoverlay=miniuart-bt,krnbt=off\n", True),
        ("Zero W Rev 1.1", "", False),
        ("Zero 2 W Rev 1.0", "", False),
        ("400 Rev 1.0", "", False),
    ],
)
def test_a_uart_that_is_on_by_default_is_turned_off_for_the_display_output(tmp_path, model, boot, is_on):
    pi = Pi(tmp_path, {CONFIG: boot, MODEL: f"Raspberry Pi {model}\0"}, DPI)
    pi.fix("--yes")
    assert ("\nenable_uart=0\n" in pi.text(CONFIG)) == is_on
    assert "UART" not in pi.fix("--yes").output


def test_a_strip_on_the_headers_uart_stands_in_the_display_outputs_way(tmp_path):
    pi = Pi(tmp_path, {CONFIG: "enable_uart=1\n"}, DPI, {"driver": "serial", "device": "/dev/serial0"})
    assert "strip '1' cannot have its pin" in pi.fix("--yes").output
    assert pi.text(CONFIG) == "enable_uart=1\n"


@pytest.mark.parametrize(("port", "is_the_header"), [("ttyAMA10", False), ("ttyAMA0", True)])
def test_a_pi_5s_debug_socket_is_not_taken_for_the_header(tmp_path, port, is_the_header):
    pi = Pi(tmp_path, {f"dev/{port}": ""}, {"driver": "serial", "device": "/dev/serial0"}, pi=5)
    (pi.root / "dev/serial0").symlink_to(port)
    result = pi.fix("--yes")
    assert (result.exit_code == 0, "debug socket" not in result.output) == (is_the_header, is_the_header)


def test_a_pi_5s_header_uart_is_turned_on(tmp_path):
    pi = Pi(tmp_path, {}, {"driver": "serial", "device": "/dev/ttyAMA0"}, pi=5)
    assert pi.fix("--yes").exit_code == 0
    assert "\ndtparam=uart0=on\n" in pi.text(CONFIG)
