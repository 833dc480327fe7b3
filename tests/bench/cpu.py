"""CPU for each packet, beside other receivers on the same traffic."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.bench.tools import (
    PORTS,
    RIVALS,
    blast,
    cpu_seconds,
    frame_packets,
    program,
    resident_mb,
    rig,
    running,
    scratch,
    shim,
    spawned,
)
from tests.support import spidev
from tests.support.ola import start_olad
from tests.support.process import eventually

SECONDS, ROUNDS = 5, 3


def kernel_drops():
    names, values = (
        line.split() for line in Path("/proc/net/snmp").read_text().splitlines() if line.startswith("Udp:")
    )
    return int(values[names.index("RcvbufErrors")])


def measure(pid, protocol, universes, fps=40, seconds=SECONDS, warm=lambda: None):
    """µs of CPU for each packet that was not lost, and the share that was lost."""
    blast(protocol, universes, fps, fps // 2)
    time.sleep(0.05)
    warm()
    before, drops = cpu_seconds(pid), kernel_drops()
    blast(protocol, universes, fps, fps * seconds, first=fps // 2)
    time.sleep(0.05)
    sent, lost = len(frame_packets(protocol, universes)) * fps * seconds, kernel_drops() - drops
    return {"us": (cpu_seconds(pid) - before) * 1e6 / (sent - lost), "lost": lost / sent}


def ours(protocol, universes, fps=40, seconds=SECONDS, env=None, config=None, **more):
    with running(config or rig(universes, **more), env=env) as bridge:
        shown = []

        def count():
            shown.append(bridge.metric("frames_output_total"))

        result = measure(bridge.process.pid, protocol, universes, fps, seconds, count)
        count()
        frames = universes // 4 * fps * seconds
        return result | {"shown": (shown[1] - shown[0]) / frames, "mb": resident_mb(bridge.process.pid)}


def other(command, protocol, universes):
    with spawned(*command) as process:
        time.sleep(0.5)
        return measure(process.pid, protocol, universes)


def floor(protocol, universes):
    return other([program("floor"), PORTS[protocol]], protocol, universes)


@contextmanager
def olad(universes):
    Path("/proc/sys/net/ipv4/igmp_max_memberships").write_text("256")  # of this namespace; OLA needs it
    # It will not start with loopback alone.
    links = "link add ola up type veth peer name ola2\nlink set ola2 up\naddr add 192.0.2.1/24 dev ola\n"
    subprocess.run(["ip", "-batch", "-"], input=links, text=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "ola-e131.conf").write_text(
            f"enabled = true\ninput_ports = {universes}\noutput_ports = 0\n"
        )
        daemon = start_olad(Path(folder), "e131")
        try:
            for port in range(universes):
                subprocess.run(
                    ["ola_patch", "-d", "1", "-p", str(port), "-i", "-u", str(port + 1)], check=True
                )
            yield daemon
        finally:
            daemon.kill()
            daemon.wait()
            subprocess.run(["ip", "link", "delete", "ola"], check=True)


def ola(universes, delivering):
    with olad(universes) as daemon, tempfile.NamedTemporaryFile() as show:
        if not delivering:
            return measure(daemon.pid, "sacn", universes)
        with spawned("ola_recorder", "-r", show.name, "-u", ",".join(map(str, range(1, universes + 1)))):
            time.sleep(0.5)
            result = measure(daemon.pid, "sacn", universes)
            eventually(lambda: Path(show.name).stat().st_size > 100_000)
            return result


def medians(**contestants):
    """They take turns, so that a slow minute falls on all of them."""
    rounds = [{name: run() for name, run in contestants.items()} for _ in range(ROUNDS)]
    worst = {"lost": max, "shown": min}
    return {
        name: {
            key: worst.get(key, statistics.median)([each[name][key] for each in rounds])
            for key in rounds[0][name]
        }
        for name in contestants
    }


def cpu():
    results = {}
    for protocol in PORTS:
        for size in (96, 1024):
            contestants = {
                "floor": lambda p=protocol, n=size: floor(p, n),
                "pixelbridge": lambda p=protocol, n=size: ours(p, n),
            }
            if size == 96 and protocol != "ddp":
                package = "sacn" if protocol == "sacn" else "stupidartnet"
                contestants[package] = lambda p=protocol, name=package: other(
                    [sys.executable, RIVALS, name, 96], p, 96
                )
            if (protocol, size) == ("sacn", 96) and shutil.which("olad"):
                contestants |= {
                    "olad receiving": lambda: ola(96, False),
                    "olad delivering": lambda: ola(96, True),
                }
            results[f"{protocol} {size}"] = found = medians(**contestants)
            for each in found.values():
                each["of_floor"] = each["us"] / found["floor"]["us"]
    return results


def variants():
    """What a complex layout, a power limit and a real driver's thread each add, at 96 universes."""
    matrix = {"width": 17, "height": 10, "serpentine": True, "panels": {"across": 2, "down": 2}}

    def on_spi():
        config = rig(96)
        for each in config["strips"]:
            each["output"] = {"driver": "spi", "device": str(spidev.device(scratch()))}
        return ours("sacn", 96, env=shim(), config=config)

    return medians(
        plain=lambda: ours("sacn", 96),
        matrix=lambda: ours("sacn", 96, layout={"matrix": matrix}),
        limited=lambda: ours("sacn", 96, power={"limit_ma": 8000}),
        spi=on_spi,
    )


def load():
    """More and more universes at 40 Hz, until packets are lost."""
    results = {}
    for universes in (96, 256, 512, 1024, 2048, 2560, 3072, 3584, 4096, 5120, 6144):
        results[str(universes)] = found = ours("sacn", universes)
        found["floor_us"] = floor("sacn", universes)["us"]
        if found["lost"] > 0.001:
            break
    return results
