import os
import random
import struct

import pytest

from bridge.config.errors import ConfigError
from bridge.outputs.base import OutputError
from bridge.system.host import Host
from tests.support import chain
from tests.support.configs import loopback, plan, strip
from tests.support.process import eventually
from tests.support.ws281x import Library

SHEET = chain.SHEETS["TX1812ZM"]


def on(gpio, **more):
    return {"driver": "ws281x", "gpio": gpio, **more}


@pytest.mark.parametrize(
    ("board", "crystal_hz"),
    [("pi3", 19_200_000), ("pi4", 54_000_000), ("auto", 19_200_000), ("auto", 54_000_000)],
)
@pytest.mark.parametrize("gpios", [(18, 13), (19, 12), (13,), (21,)])
def test_the_librarys_own_encoding_meets_the_datasheet(gpios, board, crystal_hz, monkeypatch):
    library, lengths = Library(monkeypatch), (101, 30)[: len(gpios)]
    strips = [strip(str(gpio), length, output=on(gpio)) for gpio, length in zip(gpios, lengths, strict=True)]
    (device,) = plan(*strips, board=board).devices
    frames = [random.Random(length).randbytes(3 * length) for length in lengths]
    device.output.open()
    for _ in range(2):
        device.output.write(frames)
    device.output.close()
    assert (library.calls, library.dma) == (["wait", "render", "wait", "render", "fini"], 10)
    tick = library.tick_ns(crystal_hz)
    for gpio, frame in zip(gpios, frames, strict=True):
        channel = int(gpio in (13, 19))
        bits, _, _ = chain.measure(library.levels(channel), tick, SHEET)
        assert library.gpios[channel] == gpio
        assert chain.as_bytes(bits) == frame + bytes(-len(frame) % 4)
    wire_s = 304 * 24 * tick / 1e9 + 80e-6
    assert wire_s - 1e-9 <= device.output.budget.settle_seconds <= wire_s * 1.02


def test_pins_get_their_functions_back_and_others_keep_theirs(tmp_path, monkeypatch):
    """GPFSEL1 has GPIO 10 to 19, three bits each (BCM2711 datasheet, 5.2)."""
    memory, gpfsel1 = tmp_path / "mem", 0x1000 + 0x200004
    memory.write_bytes(bytes(0x210000))
    Library(monkeypatch, memory, peripherals_base=0x1000)
    output = plan(strip("a", output=on(18)), strip("b", output=on(13)), board="pi4").devices[0].output
    with memory.open("r+b", buffering=0) as file:
        os.pwrite(file.fileno(), struct.pack("I", 0o0100000004), gpfsel1)
        output.open()
        os.pwrite(file.fileno(), struct.pack("I", 0o0200104004), gpfsel1)  # the library, and another program
        output.close()
        assert os.pread(file.fileno(), 4, gpfsel1) == struct.pack("I", 0o0100100004)


def test_retries_leak_no_descriptor(tmp_path, monkeypatch):
    memory = tmp_path / "mem"
    memory.write_bytes(bytes(0x210000))
    Library(monkeypatch, memory).cannot_map = True
    output = plan(strip(output=on(18))).devices[0].output
    with memory.open() as of_another_output:
        before = set(os.listdir("/proc/self/fd"))
        for _ in range(3):
            with pytest.raises(OutputError, match="/dev/mem cannot be mapped"):
                output.open()
        assert set(os.listdir("/proc/self/fd")) <= before  # an earlier test's may be collected meanwhile
        assert of_another_output.read(1)


def test_a_failed_start_of_the_real_library_is_explained_and_does_not_crash(start):
    pytest.importorskip("_rpi_ws281x", reason="needs the pi extra")
    if Host().board():
        pytest.skip("on a Pi it would drive the pin")
    bridge = start(loopback(strip(output=on(18))))
    eventually(lambda: "error -3: this board is not one" in bridge.get("/healthz")[1])
    assert bridge.stop() == 0


@pytest.mark.parametrize("chip", ["TX1818A", "TX1812CLL", "MT-L5050GRBW", "WS2816"])
def test_a_chip_out_of_reach_is_refused_unless_allowed(chip):
    with pytest.raises(ConfigError, match=r"T[01]H would be \d+ ns .* Use driver: spi"):
        plan(strip(chip=chip, output=on(18)))
    assert (
        "outside the datasheet"
        in plan(strip(chip=chip, output=on(18, allow_out_of_spec=True))).devices[0].output.notes[0]
    )


@pytest.mark.parametrize(
    ("outputs", "board", "message"),
    [
        ([on(18), on(12)], "pi4", "PWM channel 0 is already used by strip '0'"),
        ([on(18), on(21)], "pi4", "DMA channel 10 is already used"),
        ([on(18), on(13, dma=9)], "pi4", "share one DMA channel"),
        ([on(17)], "pi4", "GPIO 17 cannot be used"),
        ([on(18, dma=5)], "pi3", "corrupts SD cards"),
        ([on(18)], "pi5", "does not work on a Pi 5"),
    ],
)
def test_traps_are_refused(outputs, board, message):
    with pytest.raises(ConfigError, match=message):
        plan(*(strip(str(n), output=output) for n, output in enumerate(outputs)), board=board)
