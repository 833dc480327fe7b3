"""Once a config has run, `--fall-back` keeps the lights and the page up."""

import json
import signal
import socket

import pytest

from tests.support import packets as p
from tests.support.configs import loopback, strip
from tests.support.process import eventually
from tests.support.stored import stored

FALL_BACK = {"PIXELBRIDGE_FALL_BACK": "1"}
LATER = "192.0.2.77"


def restart(bridge):
    bridge.stop(signal.SIGKILL)
    bridge.launch()


def lights(bridge):
    bridge.send("ddp", p.ddp(0, [7] * 6))
    return bridge.wire() == b"\7" * 6


def faults(bridge):
    return {hint["kind"]: hint["text"] for hint in bridge.status()["hints"]}


def test_a_bad_file_gives_way_to_the_last_config_that_ran_until_it_is_mended(start):
    bridge = start(loopback(strip()), env=FALL_BACK)
    saved = json.dumps(bridge.config | {"name": "saved"}, indent=1)
    assert bridge.call("PUT", "/api/config", saved)[0] == 200
    for bad, cause in (
        (b"", "strips"),
        (bytes(300), "config.yaml"),
        (saved.replace("pixels", "pixles").encode(), "pixles"),
    ):
        bridge.path.write_bytes(bad)
        restart(bridge)
        eventually(lambda: lights(bridge))
        assert bridge.status()["name"] == "saved" and cause in faults(bridge)["config_refused"]
        assert bridge.metric("fault_active", kind="config_refused") == 1
        assert bridge.call("PATCH", "/api/config/settings", {"name": "other"})[0] == 400
        assert bridge.call("POST", "/api/config/undo")[0] == 412
        assert bridge.path.read_bytes() == bad
    assert "the last one that ran is used" in bridge.log and "pixles" in bridge.log
    assert "pixles" in bridge.call("GET", "/api/config")[1]
    assert bridge.call("PUT", "/api/config", saved)[0] == 200
    assert faults(bridge) == {}


def test_a_refusal_ends_when_the_file_is_put_back_though_nobody_reloads(start):
    bridge = start(loopback(strip()), env=FALL_BACK)
    good = bridge.path.read_text()
    bridge.path.write_text("strips: [")
    bridge.process.send_signal(signal.SIGHUP)
    eventually(lambda: "config_refused" in faults(bridge))
    bridge.path.write_text(good)
    eventually(lambda: not faults(bridge))


def test_a_file_that_has_gone_is_borne_too(start):
    bridge = start(loopback(strip()), env=FALL_BACK)
    bridge.path.unlink()
    restart(bridge)
    eventually(lambda: lights(bridge))
    assert "cannot be read" in faults(bridge)["config_refused"]


def test_a_valid_file_that_a_reload_refused_runs_only_once_it_can(start, shim, tmp_path):
    bridge, device = start(loopback(strip()), env=FALL_BACK | shim), tmp_path / "spidev"
    moved = [strip(output={"driver": "spi", "device": str(device)})]
    bridge.path.write_text(json.dumps(bridge.config | {"strips": moved}))
    bridge.process.send_signal(signal.SIGHUP)
    eventually(lambda: "not reloaded" in bridge.log and stored(bridge.state)["last_run"]["refused_etag"])
    restart(bridge)
    assert (
        bridge.status()["strips"][0]["driver"] == "virtual" and "spidev" in faults(bridge)["config_refused"]
    )
    device.touch()
    restart(bridge)
    eventually(lambda: bridge.status()["strips"][0]["driver"] == "spi" and not faults(bridge))


@pytest.mark.parametrize("has_run", [False, True], ids=["with nothing to fall back on", "without the flag"])
def test_otherwise_a_bad_file_ends_it_as_before(start, has_run):
    bridge = start(loopback(strip()), env=FALL_BACK)
    bridge.stop()
    second = start(
        bridge.config,
        text="strips: [",
        wait=False,
        env={"PIXELBRIDGE_STATE_DIR": str(bridge.state)} if has_run else FALL_BACK,
    )
    assert second.process.wait(30) == 2


def test_a_page_whose_address_comes_later_is_served_then_and_the_lights_do_not_wait(start, network):
    config = loopback(strip()) | {"http": {"listen": f"{LATER}:8480", "announce": False}}
    with network.host().inside() as host:
        bridge = start(config, env=FALL_BACK, wait=False)
        eventually(lambda: "it is tried again" in bridge.log, 30)
        bridge.send("ddp", p.ddp(0, [7] * 6))
        host.ip(f"addr add {LATER}/32 dev lo")
        eventually(lambda: bridge.get("/healthz")[0] == 200)
        assert bridge.wire() == b"\7" * 6


def test_an_input_whose_address_comes_later_is_named_meanwhile(start, network):
    config = loopback(strip(), inputs={"bind": LATER})
    with network.host().inside() as host, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as console:
        bridge = start(config, env=FALL_BACK)
        assert "no such address" in faults(bridge)["cannot_listen"]
        assert bridge.call("PATCH", "/api/config/settings", {"name": "renamed"})[0] == 200
        host.ip(f"addr add {LATER}/32 dev lo")
        eventually(lambda: not faults(bridge))
        console.sendto(p.ddp(0, [7] * 6), (LATER, config["inputs"]["ddp"]["port"]))
        eventually(lambda: bridge.wire() == b"\7" * 6)


def test_it_still_gives_way_to_another_bridge(start):
    first = start(loopback(strip()))
    second = start(first.config | {"http": loopback()["http"]}, env=FALL_BACK, wait=False)
    assert second.process.wait(30) == 1
