"""The `setup` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import FAILED, Root, Yes, agree, fail, say
from bridge.cli.doctor import print_findings
from bridge.cli.init import ask_for_config
from bridge.cli.setup import guided_setup
from bridge.system import service

if TYPE_CHECKING:
    from bridge.cli.setup.install import Step
    from bridge.plan.rig import Plan
    from bridge.system.host import Host


def setup(
    remove: Annotated[bool, typer.Option("--remove", help="Remove the service. The config stays.")] = False,
    guided: Annotated[
        bool,
        typer.Option(
            "--guided",
            help="Ask only for the wiring, a password and the boot settings. The page does the rest.",
        ),
    ] = False,
    yes: Yes = False,
    root: Root = Path("/"),
) -> None:
    """Install the bridge as a service, and start it. Run it again after an upgrade."""
    from bridge.cli.setup.install import InstalledProgram, SetupError, installation, removal
    from bridge.system.host import Host

    host = Host(root)
    is_live = root.resolve() == Path("/")
    if not root.is_dir():
        fail(f"--root must be a folder, and {root} is not")
    if is_live and os.geteuid():
        fail(f"setup needs root. Run: sudo {os.path.abspath(sys.argv[0])} {' '.join(sys.argv[1:])}")
    if is_live and not Path("/run/systemd/system").is_dir():
        fail("this machine does not run systemd. Use `pixelbridge run CONFIG`, or the container", FAILED)
    os.umask(0o022)
    try:
        if remove:
            _carry_out(list(removal(host, InstalledProgram.running())), host, is_live, yes)
            say(f"The service is not installed now. {service.CONFIG} and {service.STATE} are untouched.")
        else:
            asks = not yes and sys.stdin.isatty()
            plan = _plan(host, asks, guided)
            _carry_out(
                list(installation(host, InstalledProgram.running(), plan)), host, is_live, yes or guided
            )
            if guided:
                guided_setup.finish(host, plan, asks, is_live)
            elif is_live:
                _report(host, plan)
    except SetupError as error:
        fail(error, FAILED)
    except OSError as error:
        fail(f"{error.filename or 'a file'}: {error.strerror}. Fix that, and run setup again", FAILED)


def _plan(host: Host, asks: bool, guided: bool) -> Plan:
    """Load the systemd service's config, or make one if it has none, and work out its patch and outputs.

    A new config drives no pin unless the user was asked.
    """
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_file, load_text
    from bridge.plan.rig import make_plan

    try:
        if os.path.lexists(host.entry(service.CONFIG)):
            return make_plan(load_file(host.real(service.CONFIG)), host)
        if guided:
            return make_plan(load_text(guided_setup.first_config(host, asks)), host)
        driver = guided_setup.suggest_driver(host) if asks else "virtual"
        return make_plan(load_text(ask_for_config({}, asks, driver, host)), host)
    except ConfigError as error:
        fail(error)


def _carry_out(steps: Sequence[Step], host: Host, is_live: bool, yes: bool) -> None:
    """List the setup steps, ask the user to confirm, and do them.

    Under --root (`is_live` is false), commands are printed for the user and not run.
    """
    from bridge.cli.setup.install import RunCommand

    left = [step for step in steps if isinstance(step, RunCommand) and not is_live]
    steps = [step for step in steps if step not in left]
    if steps:
        say("This will:" if is_live else f"Under {host.root}, this will:")
        for step in steps:
            say(f"  {step}")
        agree("Go ahead?", yes)
    for step in steps:
        step.do(host)
    if left:
        say("Nothing was run. On that system, run as root:")
        for command in left:
            say(f"  {command.command}")


def _report(host: Host, plan: Plan) -> None:
    """Print that the service is running, any problems that `doctor` finds, and a pairing code."""
    from bridge.cli.pairing import show_pairing
    from bridge.config.load import load_file
    from bridge.doctor.checks import examine
    from bridge.network.interfaces import page_urls
    from bridge.system.token_search import TokenError

    say(f"The service is running, with {service.CONFIG}.")
    problems = [finding for finding in examine(load_file(Path(service.CONFIG)), host) if finding.certain]
    print_findings(problems)
    if any(problem.changes for problem in problems):
        say("To have the boot settings changed for you, run: sudo pixelbridge doctor --fix")
    try:
        show_pairing()
    except (TokenError, OSError) as error:
        say(f"The page is at {' or '.join(page_urls(*plan.config.http.address))}, but {error}")
    say("For another code, run: sudo pixelbridge token --qr")
