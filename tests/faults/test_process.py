import copy
import json
import os
import signal
import socket
import subprocess
import time

import pytest

from tests.support import packets as p
from tests.support import spidev
from tests.support.configs import free_port, loopback, strip
from tests.support.process import eventually

BREAK = """
from {module} import {owner}
real = {owner}.{method}
def broken(*arguments, **options):
    if os.path.exists({flag!r}):
        raise {error}
    return real(*arguments, **options)
{owner}.{method} = broken
"""


def spi_config(device, **more):
    return loopback(strip(output={"driver": "spi", "device": str(device)}, **more))


@pytest.mark.parametrize(
    ("module", "owner", "method", "error"),
    [
        ("bridge.outputs.spi", "Spi", "send", "SystemExit"),
        ("bridge.network.intake", "Intake", "read", "KeyError"),
        ("bridge.frames.engine.show", "Show", "tick", "KeyError"),
        ("bridge.frames.engine.changeover", "Changeover", "commit", "KeyError"),
    ],
)
def test_a_part_that_dies_ends_the_process(module, owner, method, error, start, patched, shim, tmp_path):
    flag = tmp_path / "break"
    code = BREAK.format(module=module, owner=owner, method=method, error=error, flag=str(flag))
    bridge = start(spi_config(spidev.device(tmp_path)), env=shim, command=patched(code))
    flag.touch()
    if method == "commit":  # the others die unasked, and a signal could kill one that is on its way out
        bridge.process.send_signal(signal.SIGHUP)
    assert bridge.process.wait(15) == 1
    assert "internal error" in bridge.log


def test_after_a_pause_only_the_newest_frame_goes_out(start, shim, tmp_path):
    device = spidev.device(tmp_path)
    bridge = start(
        spi_config(device, clock={"refresh_s": 0}, on_loss={"action": "blackout", "after_s": 1}), env=shim
    )
    bridge.send("sacn", p.sacn(1, [1] * 6, 1))
    eventually(lambda: len(spidev.transfers(device)) >= 2)  # the API could take longer than `after_s`
    bridge.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, bridge.process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
    for level in range(2, 200):
        bridge.send("sacn", p.sacn(1, [level] * 6, level))
        time.sleep(0.006)
    bridge.process.send_signal(signal.SIGCONT)
    eventually(lambda: bytes([199] * 6) in spidev.shown(device))
    assert [frame[0] for frame in spidev.shown(device)][:3] == [0, 1, 199]


@pytest.mark.parametrize("step_s", [-86_400, 86_400])
def test_a_step_of_the_wall_clock_changes_nothing(step_s, start, patched, tmp_path):
    """The machine's clock is not the test's to set. So the process's is moved away from the kernel's
    timestamps, which is what a step does to the packets that are waiting."""
    flag = tmp_path / "step"
    code = f"real = time.time\ntime.time = lambda: real() + {step_s} * os.path.exists({str(flag)!r})"
    bridge = start(
        loopback(strip(pixels=171, on_loss={"action": "blackout", "after_s": 30})), command=patched(code)
    )
    for level in range(1, 11):
        if level == 5:
            flag.touch()
        bridge.send("sacn", p.sacn(1, [level] * 510, level), p.sacn(2, [level] * 3, level))
        eventually(lambda n=level: bridge.wire() == bytes([n] * 513))
    bridge.send("sacn", p.sacn(1, [99] * 510, 11))
    eventually(lambda: bridge.wire()[0] == 99)  # the wait for the other universe still ends
    assert (bridge.metric("signal_losses_total"), bridge.metric("frame_latency_seconds_sum") < 60) == (
        0,
        True,
    )


@pytest.mark.parametrize("bind", ["127.0.0.1", "0.0.0.0"])
def test_a_second_bridge_is_refused_before_it_touches_a_strip(bind, start, shim, tmp_path):
    device = spidev.device(tmp_path)
    first = start(spi_config(device, clock={"refresh_s": 0}), env=shim)
    config = copy.deepcopy(first.config)
    config["inputs"]["bind"], config["http"]["listen"] = bind, f"127.0.0.1:{free_port(socket.SOCK_STREAM)}"
    second = start(config, env=shim, wait=False)
    assert (second.process.wait(30), "another pixelbridge already has" in second.log) == (1, True)
    first.send("sacn", p.sacn(1, [1] * 6))
    eventually(lambda: spidev.shown(device) == [bytes(6), b"\1" * 6])


def test_sharing_a_port_with_another_program_is_not_silent(start):
    config = loopback(strip())
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        other.bind(("127.0.0.1", config["inputs"]["sacn"]["port"]))
        assert start(config).log.count("another program also has UDP port") == 1


def test_a_state_folder_that_cannot_be_written_does_not_stop_the_lights(start):
    bridge = start(loopback(strip()), env={"PIXELBRIDGE_STATE_DIR": "/proc/none"})
    bridge.send("ddp", p.ddp(0, [1] * 6))
    eventually(lambda: bridge.wire() == b"\1" * 6)
    assert "Set PIXELBRIDGE_TOKEN" in bridge.log


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("! cp /dev/zero filler 2>/dev/null", "No space left"),
        ("mount -o remount,ro .", "read-only"),
        ("cp rig.yaml other && mount --bind other rig.yaml", "mount its folder"),
    ],
)
def test_a_disk_that_cannot_be_saved_to_changes_nothing(fault, cause, start, network, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    # In a mount namespace of its own, on a small disk. The last argument is the config's usual path.
    script = f"for last; do :; done; mount -t tmpfs -o size=64k none {disk} && cd {disk}"
    script += f' && cp "$last" rig.yaml && {fault}'
    prefix = ["unshare", "--mount", "sh", "-c", f'{script} && exec "$1" -m bridge run rig.yaml', "sh"]
    bridge = start(loopback(strip()), prefix=prefix)
    status, body, _ = bridge.call("PUT", "/api/config", json.dumps(bridge.config | {"name": "new"}))
    assert (status, cause in body, bridge.status()["name"]) == (409, True, "pixelbridge")
    assert (
        subprocess.check_output(["cat", f"/proc/{bridge.process.pid}/cwd/rig.yaml"], text=True)
        == bridge.path.read_text()
    )
