"""Clocked and serial frames, against vectors worked out on paper from each format's description."""

import fcntl
import os
import pty
import select
import termios

import pytest

from bridge.config.errors import ConfigError
from bridge.protocols.serial_frames import awa
from tests.support import spidev
from tests.support.configs import plan, strip

RGB = bytes.fromhex("010203 fa8007")
APA = "00000000 ff030201 ff0780fa 0000000000"


def sent(config, channels):
    (device,) = plan(config).devices
    device.output.open()
    device.output.write(device.strips[0].renderer.render([channels]))
    device.output.close()
    return device.output


@pytest.mark.parametrize(
    ("chip", "options", "vector"),
    [
        ("APA102", {}, APA),
        ("SK9822", {}, APA),
        ("HD107S", {}, APA),
        ("APA102", {"fine_levels": True}, "00000000 e15d3e1f ff0780fa 0000000000"),  # 1/31 of 93, 62 and 31
        ("HD108", {}, "00" * 16 + "ffff 030302020101 ffff 07078080fafa ffff"),
        ("WS2801", {}, "010203 fa8007"),
        ("LPD8806", {}, "00 818081 c0fd83 00"),
        ("P9813", {}, "00000000 ff030201 f40780fa 0000000000000000"),
    ],
)
def test_clocked(chip, options, vector, tmp_path, monkeypatch):
    transfers = spidev.record_ioctls(monkeypatch)
    sent(strip(chip=chip, output={"driver": "spi", "device": str(spidev.device(tmp_path))}, **options), RGB)
    assert [transfer.data for transfer in transfers] == [bytes.fromhex(vector)]


def test_a_ws2801_gets_its_latch_time_and_a_clock_over_the_limit_is_refused():
    budget = plan(strip(chip="WS2801", pixels=100, output={"driver": "spi"})).devices[0].output.budget
    assert (budget.frame_seconds, budget.settle_seconds) == pytest.approx((0.0024 + 0.0005, 0.0005))
    with pytest.raises(ConfigError, match="at most 30000000 Hz"):
        plan(strip(chip="HD107S", output={"driver": "spi", "speed_hz": 40_000_000}))


@pytest.mark.parametrize(
    ("protocol", "options", "vector"),
    [
        ("adalight", {}, "416461 000154 010203fa8007"),
        ("adalight", {"color_order": "BGR"}, "416461 000154 0302010780fa"),
        ("tpm2", {}, "c9da 0006 010203fa8007 36"),
        ("awa", {}, "417761 000154 010203fa8007 881585"),
        ("awa", {"chip": "SK6812-RGBW", "pixels": 1}, "415761 000055 010203fa 010bfe"),
    ],
)
def test_serial_over_a_real_pty(protocol, options, vector):
    far, near = pty.openpty()
    config = strip(output={"driver": "serial", "device": os.ttyname(near), "protocol": protocol}, **options)
    sent(config, RGB[: 4 if "chip" in options else 6])
    assert os.read(far, 100) == bytes.fromhex(vector)
    os.close(far), os.close(near)


@pytest.mark.parametrize(
    ("options", "levels", "vector"),
    [({}, [1, 2, 3], "010203"), ({"input": "RGBW"}, [1, 2, 3, 16], "111213")],
)
def test_adalight_sends_rgb_for_an_rgbw_chip(options, levels, vector):
    far, near = pty.openpty()
    output = {"driver": "serial", "device": os.ttyname(near)}
    sent(strip(chip="SK6812-RGBW", pixels=1, output=output, **options), bytes(levels))
    assert os.read(far, 100) == bytes.fromhex("416461 000055" + vector)
    os.close(far), os.close(near)


def test_nothing_is_sent_while_a_board_restarts_for_the_opening_of_its_port(monkeypatch):
    """A USB adapter answers the calls for the modem lines, which a pseudo-terminal refuses."""
    (far, near), ioctl, naps = pty.openpty(), fcntl.ioctl, []
    lines = (termios.TIOCMGET, termios.TIOCMBIS)
    monkeypatch.setattr("fcntl.ioctl", lambda fd, call, *more: 0 if call in lines else ioctl(fd, call, *more))
    monkeypatch.setattr(
        "time.sleep", lambda seconds: naps.append((seconds, select.select([far], [], [], 0)[0]))
    )
    sent(strip(output={"driver": "serial", "device": os.ttyname(near)}), b"\xb5" * 6)
    assert naps == [(2, [])] and os.read(far, 100).endswith(b"\xb5" * 6)
    os.close(far), os.close(near)


def test_what_the_far_end_cannot_take_is_said():
    awa_output = {"driver": "serial", "device": "/dev/ttyACM0", "protocol": "awa"}
    fits, too_long = (plan(strip(pixels=n, output=awa_output)).devices[0].output for n in (4096, 4097))
    assert "For WLED use adalight" in fits.notes[0] and not fits.hazards
    assert "HyperSerialPico" in too_long.hazards[0].cause


def test_awa_never_ends_with_the_byte_that_starts_a_frame():
    assert awa(bytes([0x41, 1, 2]), 1)[-1] == 0xAA


def test_the_baud_rate_is_in_the_budget():
    output = {"driver": "serial", "device": "/dev/ttyUSB0"}
    assert plan(strip(pixels=125, output=output)).devices[0].output.budget.max_fps == pytest.approx(
        11520 / 381
    )
    with pytest.raises(ConfigError, match="at most 94 pixels"):
        plan(strip(pixels=125, output=output, clock={"mode": "fixed", "fps": 40}))
