import pytest

from tests.support import packets as p
from tests.support import spidev
from tests.support.configs import loopback, strip
from tests.support.process import eventually


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("error", "Input/output"), ("hang", "not answered"), ("unplugged", ""), ("missing", "No such file")],
)
def test_a_broken_output_is_told_leaves_the_others_alone_and_comes_back(fault, cause, start, shim, tmp_path):
    devices = {name: spidev.device(tmp_path, name) for name in "ab"}
    flag = tmp_path / f"a.{fault}"
    if fault == "missing":
        devices["a"].unlink()
    bridge = start(
        loopback(*(strip(n, output={"driver": "spi", "device": str(d)}) for n, d in devices.items())),
        env=shim,
    )
    devices["a"].unlink() if fault == "unplugged" else flag.touch()
    eventually(lambda: bridge.get("/healthz")[0] == 503 and cause in bridge.get("/healthz")[1])
    for level in range(1, 6):
        bridge.send("ddp", p.ddp(0, [level] * 12))
        eventually(lambda n=level: bridge.wire("b") == bytes([n] * 6))
    assert [bridge.metric("output_up", strip=name) for name in "ab"] == [0, 1]
    assert bridge.status()["strips"][0]["dark"]["kind"] == "output_down"
    flag.unlink(missing_ok=True)
    devices["a"].touch()
    eventually(lambda: spidev.shown(devices["a"])[-1:] == [b"\5" * 6] and bridge.get("/healthz")[0] == 200)
    eventually(lambda: bridge.metric("frames_output_total") + bridge.metric("frames_dropped_total") == 10)
    assert bridge.log.count("output down") <= 2


def test_a_hung_output_does_not_keep_the_others_from_being_blanked(start, shim, tmp_path):
    devices = {name: spidev.device(tmp_path, name) for name in "ab"}
    bridge = start(
        loopback(*(strip(n, output={"driver": "spi", "device": str(d)}) for n, d in devices.items())),
        env=shim,
    )
    (tmp_path / "a.hang").touch()
    bridge.send("ddp", p.ddp(0, [9] * 12))
    eventually(lambda: bridge.wire("b") == b"\x09" * 6)
    assert (bridge.stop(), spidev.shown(devices["b"])[-1]) == (0, bytes(6))
