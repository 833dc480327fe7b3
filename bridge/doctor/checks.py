"""Runs all of `doctor`'s checks."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bridge.config.errors import ConfigError
from bridge.config.load import LoadedConfig
from bridge.doctor.devices import DeviceChecks
from bridge.network.ports import claimed_binds
from bridge.network.sockets import BYTES_PER_PACKET, buffer_bytes
from bridge.plan.rig import Plan, make_plan
from bridge.plan.schedule_hazards import schedule_hazards
from bridge.protocols.common import Protocol
from bridge.system import service
from bridge.system.boot import Boot
from bridge.system.clock import time_zone
from bridge.system.finding import Finding
from bridge.system.host import Host


def examine(loaded: LoadedConfig, host: Host) -> list[Finding]:
    """Return every problem with running this config on this host.

    Raises ConfigError if the config would be invalid on any machine.
    """
    findings = []
    board = host.board()
    named = loaded.config.board
    if board and named not in ("auto", board.key):
        findings.append(
            Finding(f"the config says board: {named}, and this is a {board.title}", "remove the board line")
        )
        loaded = replace(loaded, config=loaded.config.model_copy(update={"board": "auto"}))
    try:
        plan = make_plan(loaded, host)
    except ConfigError as error:
        try:
            plan = make_plan(loaded, Host(Path("/dev/null")))  # for no board in particular
        except ConfigError:
            raise error from None  # the first error's fix is the one for this board
        cause, _, fix = error.problems[0].message.partition(". ")
        findings.append(Finding(cause, f"{fix}, on line {error.problems[0].line} of {loaded.file}"))
    findings += [hazard for hazards in plan.hazards.values() for hazard in hazards]
    for_service = host.real(service.UNIT).exists() and (
        Path(loaded.file).resolve() == host.real(service.CONFIG).resolve()
    )
    findings += DeviceChecks(host, Boot(host), for_service).run(plan)
    findings += plan.sound_hazards(host)
    findings += schedule_hazards(plan.config, time_zone(plan.config.timezone), time.time())
    return list(
        dict.fromkeys([*findings, *_no_leds(plan), *_ports(plan, host), *_receive_buffer(plan, host)])
    )


def _no_leds(plan: Plan) -> Iterator[Finding]:
    names = [strip.name for strip in plan.config.strips if strip.output.driver == "virtual"]
    if names:
        listed = ", ".join(f"'{name}'" for name in names[:3])
        if len(names) > 3:
            listed += f" and {len(names) - 3} more"
        yield Finding(f"the output of {listed} is virtual, so no LED can light", "set its output on the page")
    elif not plan.strips:
        yield Finding("the config has no strip", "add one on the page")


def _ports(plan: Plan, host: Host) -> Iterator[Finding]:
    """Yield a finding for each port of the config that another program holds. A running bridge's are fine."""
    inputs = plan.config.inputs
    is_running = False
    for protocol in plan.packets_per_frame():
        if claimed_binds(host, port := inputs.port(protocol)):
            is_running = True
        elif host.port_in_use("udp", port):
            taken = _taken("UDP", port, f"inputs.{protocol}.port")
            if protocol is Protocol.ARTNET:
                taken = taken._replace(cause=f"{taken.cause}, which is fine if by a console", certain=False)
            yield taken
    if not is_running and host.port_in_use("tcp", plan.config.http.address[1]):
        yield _taken("TCP", plan.config.http.address[1], "http.listen")


def _taken(kind: str, port: int, key: str) -> Finding:
    fix = f"stop the program that `sudo ss -lntup 'sport = :{port}'` shows, or change {key}"
    return Finding(f"{kind} port {port} is in use", fix)


def _receive_buffer(plan: Plan, host: Host) -> Iterator[Finding]:
    packets = max(plan.packets_per_frame().values(), default=0)
    most = host.number("/proc/sys/net/core/rmem_max")
    if most and most < packets * BYTES_PER_PACKET:
        setting = f"net.core.rmem_max={buffer_bytes(packets)}"
        fix = f"echo {setting} | sudo tee /etc/sysctl.d/90-pixelbridge.conf && sudo sysctl --system"
        yield Finding(f"rmem_max is {most} bytes, so a burst of packets may overflow the socket", fix)
