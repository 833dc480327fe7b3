"""The two processes: what each does when the other dies or freezes."""

import json
import os
import signal
import socket
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support import fseq, spidev
from tests.support import packets as p
from tests.support.cli import cli
from tests.support.configs import loopback, strip
from tests.support.process import eventually

# Each of these fails if it runs in the process that was started, which is the one with the frames.
ONLY_IN_CONTROL = """
frames = os.getpid()
def guard(owner, name):
    real = getattr(owner, name)
    def guarded(*arguments, **options):
        if os.getpid() == frames and os.path.exists({flag!r}):
            os._exit(99)
        return real(*arguments, **options)
    setattr(owner, name, guarded)
import json, bridge.config.load, bridge.plan.strips
guard(bridge.config.load, "read_yaml"), guard(bridge.plan.strips.StripPlanner, "add")
guard(json, "dumps"), guard(json, "loads"), guard(os, "fsync")
"""
# Until the flag is there, a frozen control process seems to use the CPU, and so it is not replaced.
SEEMS_BUSY = """
from bridge.system.child import Child
real = Child.cpu_seconds
Child.cpu_seconds = lambda child: real(child) if os.path.exists({flag!r}) else time.monotonic()
"""


def state_of(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]


def is_running(pid):
    try:
        return state_of(pid) != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def replace_control(bridge, number=signal.SIGKILL):
    old = bridge.control_pid
    os.kill(old, number)
    await_another(bridge, old)


def await_another(bridge, old):
    eventually(lambda: bridge.control_pid not in (old, None) and bridge.get("/healthz")[0] == 200, 60)


@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL, signal.SIGTERM])
def test_every_frame_goes_out_while_the_control_process_is_away(number, start, patched, shim, tmp_path):
    device, flag = spidev.device(tmp_path), tmp_path / "sent"
    output = {"driver": "spi", "device": str(device)}
    command = patched(SEEMS_BUSY.format(flag=str(flag)))
    bridge = start(loopback(strip(output=output, clock={"refresh_s": 0})), env=shim, command=command)
    old = bridge.control_pid
    os.kill(old, number)
    for level in range(1, 51):
        bridge.send("sacn", p.sacn(1, [level] * 6, level))
        eventually(lambda n=level: len(spidev.transfers(device)) == n + 1)
    assert number != signal.SIGSTOP or bridge.control_pid == old  # so it was frozen for all of them
    flag.touch()
    await_another(bridge, old)
    eventually(lambda: bridge.metric("frames_output_total") >= 50)  # a write is counted at the next turn
    assert (bridge.metric("frames_output_total"), bridge.metric("frames_dropped_total")) == (50, 0)
    assert [frame[0] for frame in spidev.shown(device)] == list(range(51))
    assert not is_running(old) and "it is started again" in bridge.log
    assert bridge.metric("control_restarts_total") == 1


def test_its_successor_has_the_true_state(start):
    bridge = start(loopback(strip("a"), strip("b"), strip("c")))
    first = bridge.path.read_text()
    assert bridge.call("PUT", "/api/config", json.dumps(bridge.config | {"name": "new"}))[0] == 200
    assert bridge.call("PUT", "/api/config", "strips: 3")[0] == 400
    assert bridge.call("PUT", "/api/master", {"level": 0.5})[0] == 200
    assert bridge.call("PUT", "/api/strips/a/test", {"pattern": "solid"})[0] == 200
    assert bridge.call("PUT", "/api/sequences/show", fseq.fseq([b"\x64" * 18] * 9))[0] == 200
    assert bridge.call("PUT", "/api/playback", {"sequence": "show", "loop": True})[0] == 200
    assert bridge.call("PUT", "/api/recording", {"sequence": "take"})[0] == 200
    assert bridge.call("PUT", "/api/strips/c/count", {"pixel": 50})[0] == 200
    bridge.path.write_text("a slip, which has not been reloaded")

    replace_control(bridge)

    status = bridge.status()
    assert (status["name"], status["master"]["level"], status["playback"]["sequence"]) == ("new", 0.5, "show")
    assert [(each["test"] or {}).get("pattern") for each in status["strips"]] == ["solid", None, None]
    eventually(lambda: bridge.wire("c") == bytes([50] * 6))  # the counting has ended, as its page has gone
    assert [bridge.metric("config_reloads_total", result=r) for r in ("applied", "refused")] == [1, 1]
    logged = [entry["text"] for entry in json.loads(bridge.call("GET", "/api/system")[1])["log"]]
    assert "playing 'show' in a loop" in logged
    assert (
        bridge.call("DELETE", "/api/recording")[0] == 200 and (bridge.state / "sequences/take.fseq").exists()
    )
    bridge.path.unlink()  # an undo does not replace a hand edit
    assert (
        bridge.call("POST", "/api/config/undo", {"change": 1})[0] == 200 and bridge.path.read_text() == first
    )


def test_signals_and_commands_go_to_the_one_pid_also_while_control_is_away(start):
    bridge = start(loopback(strip()))
    bridge.path.write_text(json.dumps(bridge.config | {"name": "new"}))
    old = bridge.control_pid
    os.kill(old, signal.SIGKILL)
    eventually(lambda: bridge.control_pid != old)
    bridge.process.send_signal(signal.SIGHUP)
    await_another(bridge, old)
    eventually(lambda: bridge.status()["name"] == "new")
    assert cli("reload", "--pid", str(bridge.process.pid)).stdout == "reloaded\n"
    last = bridge.control_pid
    assert os.getpriority(os.PRIO_PROCESS, last) > os.getpriority(os.PRIO_PROCESS, bridge.process.pid)
    assert (bridge.stop(), is_running(last)) == (0, False)


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0)])
def test_nothing_is_left_behind_not_even_a_frozen_control_process(number, status, is_first, start):
    bridge = start(loopback(strip()))
    if not is_first:
        replace_control(bridge)
    control = bridge.control_pid
    os.kill(control, signal.SIGSTOP)
    assert bridge.stop(number) == status
    eventually(lambda: not is_running(control))


def test_a_frozen_frame_process_fails_its_health_check_and_the_watchdog_and_the_stall_is_told(
    start, tmp_path
):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(name := f"\0pixelbridge-test-{os.getpid()}")
        systemd.settimeout(10)
        bridge = start(loopback(strip()), env={"NOTIFY_SOCKET": f"@{name[1:]}", "WATCHDOG_USEC": "400000"})
        assert (systemd.recv(99), systemd.recv(99)) == (b"READY=1", b"WATCHDOG=1")
        control, before_s = bridge.control_pid, bridge.metric("stall_seconds_total")
        bridge.process.send_signal(signal.SIGSTOP)
        eventually(lambda: state_of(bridge.process.pid) == "T")
        began = time.monotonic()
        systemd.setblocking(False)
        with suppress(BlockingIOError):  # what was sent before it froze
            while True:
                systemd.recv(99)
        assert bridge.get("/healthz")[:2] == (
            503,
            "the frame process does not answer. If that lasts, restart the bridge\n",
        )
        with pytest.raises(BlockingIOError):
            systemd.recv(99)
        frozen_s = time.monotonic() - began
        bridge.process.send_signal(signal.SIGCONT)
        systemd.settimeout(10)
        assert systemd.recv(99) == b"WATCHDOG=1"
    eventually(lambda: bridge.metric("stall_seconds_total") - before_s > frozen_s - 0.2)
    assert bridge.status()["stalls"]["seconds"] > frozen_s - 0.2
    assert (bridge.get("/healthz")[0], bridge.control_pid) == (200, control)


def test_the_process_metrics_are_of_the_frame_process(start):
    bridge = start(loopback(strip()))
    start_time = bridge.metric("process_start_time_seconds")
    replace_control(bridge)
    assert bridge.metric("process_start_time_seconds") == pytest.approx(start_time, abs=0.01)


def test_the_frame_process_parses_plans_formats_and_saves_nothing(start, patched, tmp_path):
    flag = tmp_path / "started"
    bridge = start(loopback(strip()), command=patched(ONLY_IN_CONTROL.format(flag=str(flag))))
    flag.touch()
    longer = json.dumps(bridge.config | {"strips": [strip(pixels=9), strip("b")]})
    assert bridge.call("PUT", "/api/config", longer)[0] == 200
    assert bridge.call("PUT", "/api/master", {"level": 0.5})[0] == 200
    bridge.process.send_signal(signal.SIGHUP)
    eventually(lambda: bridge.metric("config_reloads_total") == 2)
    assert [each["pixels"] for each in bridge.status()["strips"]] == [9, 2]
    assert bridge.stop() == 0


def test_a_fault_in_the_control_process_costs_only_that_process(start, patched):
    code = "from bridge.control.actions.editor import ConfigEditor\nConfigEditor.reload = None"
    bridge = start(loopback(strip()), command=patched(code))
    old = bridge.control_pid
    bridge.process.send_signal(signal.SIGHUP)
    await_another(bridge, old)
    assert "internal error in the control process" in bridge.log
