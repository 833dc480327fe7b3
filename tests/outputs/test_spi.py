import random
import signal

import pytest

from bridge.config.errors import ConfigError
from bridge.outputs.base import OutputError
from tests.support import chain, packets, spidev
from tests.support.configs import loopback, plan, strip
from tests.support.process import eventually

DATASHEET_PARTS = ["TX1812ZM", "TX1818A", "TX1812CLL", "MT-L5050GRBW"]
CLOCKS = [("auto", None), ("pi1", 250), ("pi3", 250), ("pi3", 400), ("pi4", 500), ("pi5", 200)]


def spi(path):
    return {"driver": "spi", "device": str(path)}


@pytest.mark.parametrize(("board", "source_mhz"), CLOCKS)
@pytest.mark.parametrize("chip", DATASHEET_PARTS)
def test_every_pulse_is_inside_the_datasheet(chip, board, source_mhz, tmp_path, monkeypatch):
    transfers, sheet = spidev.record_ioctls(monkeypatch), chain.SHEETS[chip]
    output = (
        plan(strip(chip=chip, pixels=96, output=spi(spidev.device(tmp_path))), board=board).devices[0].output
    )
    frame = (bytes(range(256)) + random.Random(0).randbytes(128))[: 96 * len(sheet.order)]
    output.open()
    output.write([frame])
    output.close()
    (transfer,) = transfers
    tick = transfer.symbol_ns(source_mhz and source_mhz * 10**6)
    assert chain.latched(chain.levels_of(transfer.data), tick, sheet) == frame
    assert output.budget.frame_seconds == pytest.approx(len(transfer.data) * 8 * tick / 1e9, rel=0.015)


@pytest.mark.parametrize("chip", DATASHEET_PARTS)
def test_the_chain_model_rejects_the_usual_800_khz_waveform(chip):
    with pytest.raises(AssertionError, match="bit 0"):
        chain.latched("0" * 800 + "100110" * 12 + "0" * 800, 1250 / 3, chain.SHEETS[chip])


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_the_running_bridge_blanks_shows_and_blanks_all_four_chips(stop, start, shim, tmp_path):
    devices = {chip: spidev.device(tmp_path, chip) for chip in DATASHEET_PARTS}
    patch = {"sacn_universe": 1}
    bridge = start(
        loopback(*(strip(c, 100, c, patch=patch, output=spi(d)) for c, d in devices.items())), env=shim
    )
    frames = [random.Random(n).randbytes(400) for n in range(30)]
    bridge.send("sacn", *(packets.sacn(1, frame, n) for n, frame in enumerate(frames)))

    def on_wire(frame, order):
        return bytes(frame[p * len(order) + "RGBW".index(c)] for p in range(100) for c in order)

    for chip in devices:
        eventually(lambda c=chip: bridge.wire(c) == on_wire(frames[-1], chain.SHEETS[c].order))

    def counted():
        return bridge.metric("frames_output_total") + bridge.metric("frames_dropped_total")

    eventually(lambda: counted() >= 4 * 30)  # a frame counts only when its device's thread has reported
    assert counted() == 4 * 30
    assert bridge.stop(stop) == 0
    assert bridge.log.count("assumed to be as requested") == 4
    for chip, device in devices.items():
        sheet, transfers = chain.SHEETS[chip], spidev.transfers(device)
        shown = [chain.latched(chain.levels_of(t.data), t.symbol_ns(), sheet) for t in transfers]
        dark = bytes(100 * len(sheet.order))
        assert (shown[0], shown[-2], shown[-1]) == (dark, on_wire(frames[-1], sheet.order), dark)
        assert set(shown) <= {dark, *(on_wire(frame, sheet.order) for frame in frames)}


def test_a_small_bufsiz_is_explained_and_the_frame_is_not_split(start, shim, tmp_path):
    device = spidev.device(tmp_path)
    bridge = start(loopback(strip(pixels=1024, output=spi(device))), env=shim | {"SPIDEV_BUFSIZ": "4096"})
    eventually(lambda: "spidev.bufsiz=65536" in bridge.get("/healthz")[1])
    assert (bridge.get("/healthz")[0], spidev.transfers(device)) == (503, [])


def test_a_short_frame_is_padded_so_that_a_pi_uses_dma(tmp_path, monkeypatch):
    transfers = spidev.record_ioctls(monkeypatch)
    output = plan(strip(pixels=1, output=spi(spidev.device(tmp_path)))).devices[0].output
    output.open()
    output.write([bytes(3)])
    output.close()
    assert len(transfers[0].data) >= 96


@pytest.mark.parametrize(("name", "fix"), [("missing", "dtparam=spi=on"), ("plain", "not an SPI device")])
def test_a_wrong_device_is_named_and_left_untouched(name, fix, tmp_path):
    (tmp_path / "plain").write_text("keep")
    with pytest.raises(OutputError, match=fix):
        plan(strip(output=spi(tmp_path / name))).devices[0].output.open()
    assert (tmp_path / "plain").read_text() == "keep"


def test_a_strip_too_long_for_one_transfer_is_refused():
    with pytest.raises(ConfigError, match=r"about 7[12]\d\d of these pixels"):
        plan(strip(pixels=8000, output={"driver": "spi"}))
