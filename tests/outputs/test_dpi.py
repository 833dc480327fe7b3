"""The display output, from the driver's system calls through a simulated scan to the chip model."""

import random
import select
from types import SimpleNamespace

import pytest

from bridge.chips.catalogue import find_chip
from bridge.config.errors import ConfigError
from bridge.frames.wire.due_times import Pacer
from bridge.outputs import dpi
from bridge.outputs.base import OutputError
from bridge.system.host import Host
from tests.support import chain, kms
from tests.support.configs import plan, strip
from tests.support.machines import NARROW_BUSES, WIDE_BUS, machine

SYS = {"sys/class/drm/card1-DPI-1/status": "", "sys/class/drm/card1/device/uevent": ""}
DATASHEETS = ["TX1812ZM", "TX1818A", "TX1812CLL", "MT-L5050GRBW", "WS2812B"]


def on(gpio, pixels=2, chip="WS2812B", **more):
    return strip(str(gpio), pixels, chip, output={"driver": "dpi", "gpio": gpio, **more})


@pytest.fixture
def bank(tmp_path, monkeypatch):
    def make(*strips, board="pi4", files=SYS, **options):
        kernel, root = kms.Kernel(monkeypatch, tmp_path, board, **options), machine(tmp_path, 4, files)
        monkeypatch.setattr(dpi, "Host", lambda: Host(root))
        for each in strips:
            each["output"]["device"] = str(kernel.path)
        (device,) = plan(*strips, board=board).devices
        return device.output, kernel

    return make


def shown(kernel, gpio, picture, chip, holds=False):
    """The gap before a frame is the end of the same one, since the scan repeats it."""
    levels = kernel.levels(gpio, [picture], holds)
    gap = levels[len(levels.rstrip("0")) :]
    return chain.latched(gap + levels, kernel.tick_ns, chain.SHEETS[chip])


@pytest.mark.parametrize("board", ["pi3", "pi4"])
@pytest.mark.parametrize("chip", [name for name, sheet in chain.SHEETS.items() if not sheet.inverted])
def test_every_strip_gets_its_pixels_with_every_pulse_and_gap_in_its_window(bank, chip, board):
    lengths = {gpio: 1 + gpio * 7 % 23 for gpio in range(4, 28)} if chip in DATASHEETS else {27: 9, 5: 2}
    output, kernel = bank(*(on(gpio, pixels, chip) for gpio, pixels in lengths.items()), board=board)
    size, chance = len(chain.SHEETS[chip].order) * chain.SHEETS[chip].bits // 8, random.Random(1)
    output.open()
    for holds in (False, True, False):
        frames = [chance.randbytes(pixels * size) for pixels in lengths.values()]
        output.write(frames)
        assert [shown(kernel, gpio, kernel.scanned[-1], chip, holds) for gpio in lengths] == frames
    output.close()
    assert not kernel.jitters
    assert not any(
        (picture & ~sum(1 << gpio - 4 for gpio in lengths) % 2**32).any() for picture in kernel.scanned
    )
    assert output.budget.frame_seconds == pytest.approx(kernel.htotal * kernel.vtotal * kernel.tick_ns / 1e9)


@pytest.mark.parametrize("board", ["pi3", "pi4"])
@pytest.mark.parametrize("pixels", [680, 5456, 5461])
def test_a_long_strip_has_only_the_blanking_for_its_reset_gap(bank, board, pixels):
    output, kernel = bank(on(4, pixels), board=board)
    frame = b"\xff" * pixels * 3
    output.open()
    output.write([frame])
    assert shown(kernel, 4, kernel.scanned[-1], "WS2812B") == frame
    assert pixels > 680 or output.budget.max_fps > 40
    output.close()


def test_silence_then_black_come_first_and_black_then_silence_last(bank):
    output, kernel = bank(on(9))
    output.open()
    output.write([b"\xff" * 6])
    output.close()
    looks = [shown(kernel, 9, each, "WS2812B") if each.any() else None for each in kernel.scanned]
    assert looks[-4:] == [bytes(6), b"\xff" * 6, bytes(6), None] and set(looks[:-4]) == {None}


@pytest.mark.parametrize(
    ("parents_hz", "word"),
    [
        ((750_000_000,), "faster"),
        ((5_160_000,), "slower"),
        ((192_000_000,), "faster"),
        ((3_000_000,), "slower"),
        ((100_000_000,), "faster"),
    ],
    ids=["no crystal", "14 % slow", "twice as fast", "half as fast", "4 % fast"],
)
def test_a_clock_that_the_board_did_not_make_sends_nothing(bank, parents_hz, word):
    output, kernel = bank(on(4))
    kernel.parents_hz = parents_hz
    with pytest.raises(OutputError, match=f"runs {word} than the 6 MHz"):
        output.open()
    assert not any(picture.any() for picture in kernel.scanned)


@pytest.mark.parametrize("lateness", [(1, 2, 0, 1, 3), (1,)], ids=["some", "all"])
def test_flips_that_a_busy_machine_asks_for_late_are_not_a_wrong_clock(bank, lateness):
    output, kernel = bank(on(4), lateness=lateness)
    output.open()
    assert kernel.scanned[-1].any()
    output.close()


@pytest.mark.parametrize("files", [SYS | {"sys/class/drm/card1/device/graphics/fb0/name": ""}, {}])
def test_it_does_not_start_under_a_console_unless_it_is_told_to(bank, files):
    output, kernel = bank(on(4, allow_console=True), on(5), files=files)
    with pytest.raises(OutputError, match=r"text console.*fbdev_emulation=0"):
        output.open()
    assert not kernel.scanned
    output, kernel = bank(on(4, allow_console=True), files=files)
    output.open()
    output.close()
    assert kernel.scanned


def test_a_scan_that_was_left_running_at_18_bits_is_started_anew(bank):
    output, kernel = bank(on(4))
    output.open()
    mode = kernel.mode
    output.close()
    kernel.mode, kernel.bus_bits = mode, 18
    output.open()
    assert kernel.bus_bits == 24
    output.close()


@pytest.mark.parametrize("files", NARROW_BUSES.values(), ids=NARROW_BUSES)
def test_nothing_is_sent_on_a_bus_that_is_not_24_bits(bank, files):
    output, kernel = bank(on(4), files=SYS | WIDE_BUS | files)
    with pytest.raises(OutputError, match="not 24 bits"):
        output.open()
    assert not any(picture.any() for picture in kernel.scanned) and kernel.mode is None


def test_the_scan_is_stopped_after_the_silence(bank):
    output, kernel = bank(on(4), files=SYS | WIDE_BUS)
    output.open()
    assert kernel.mode
    output.close()
    assert kernel.mode is None and not kernel.scanned[-1].any()


@pytest.mark.parametrize(
    ("lacks", "cause"),
    [("is_master", "A desktop"), ("has_dpi", "no DPI connector"), ("has_panel", "18 bits")],
)
def test_a_card_that_cannot_be_had_says_why(bank, lacks, cause):
    output, kernel = bank(on(4))
    setattr(kernel, lacks, False)
    with pytest.raises(OutputError, match=cause):
        output.open()


def test_a_display_that_stops_is_named_and_nothing_more_is_drawn(bank, monkeypatch):
    ready = [True]
    events = SimpleNamespace(register=lambda *_: None, poll=lambda _: ready)
    monkeypatch.setattr(select, "poll", lambda: events)
    output, kernel = bank(on(4))
    output.open()
    ready.clear()
    with pytest.raises(OutputError, match="the display has stopped"):
        output.write([b"\1" * 6])
    before = kernel.path.read_bytes()
    output.close()
    assert kernel.path.read_bytes() == before


@pytest.mark.parametrize(("files", "text"), [(SYS, "/dev/dri/card1: "), ({}, "the display output is off")])
def test_the_card_is_found_by_its_connector(tmp_path, monkeypatch, files, text):
    def missing(*_):
        raise FileNotFoundError(2, "No such file or directory")

    root, output = machine(tmp_path, 4, files), plan(on(4), board="pi4").devices[0].output
    monkeypatch.setattr(dpi, "Host", lambda: Host(root))
    monkeypatch.setattr(dpi, "DisplayCard", missing)
    with pytest.raises(OutputError, match=text):
        output.open()


@pytest.mark.parametrize(
    ("strips", "board", "text"),
    [
        ([on(4)], "auto", "Set board"),
        ([on(4)], "pi5", "Use driver: pio"),
        ([on(3)], "pi4", "4"),
        ([on(4, chip="TM1814")], "pi4", "idles high"),
        ([on(4, chip="APA102")], "pi4", "clock line"),
        ([on(4, 5462)], "pi3", "at most 5461 pixels"),
        ([on(4), on(5, chip="TX1812ZM")], "pi4", "share one waveform"),
        ([on(4), on(5, device="/dev/dri/card0")], "pi4", "the same for all"),
        ([on(4), on(4) | {"name": "b"}], "pi4", "GPIO 4 is already used"),
    ],
)
def test_what_it_cannot_do_is_refused(strips, board, text):
    with pytest.raises(ConfigError, match=text):
        plan(*strips, board=board)


def test_chips_that_take_the_same_waveform_share_the_bank(bank):
    output, kernel = bank(on(4), on(5, chip="WS2814"))
    output.open()
    output.write([b"abcdef", b"12345678"])
    assert shown(kernel, 5, kernel.scanned[-1], "WS2814") == b"12345678"
    output.close()


def test_the_next_frame_may_be_flipped_in_while_this_one_is_scanned():
    budget = plan(on(4, 680), board="pi3").devices[0].output.budget
    pacer = Pacer(budget, refresh_s=1)
    latches_at = pacer.wrote(10.0, 10.012)
    assert pacer.fresh_at == 10.012
    assert latches_at >= 10.012 + 680 * 24 * 1.25e-6 + find_chip("WS2812B").reset_us / 1e6
