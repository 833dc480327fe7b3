"""The questions of `setup --guided`. It asks only about what needs root, and leaves the rest to the page."""

from __future__ import annotations

import contextlib
import time
from typing import TYPE_CHECKING

import typer

from bridge.cli.admin import ask_for_password
from bridge.cli.common import say, warn
from bridge.cli.doctor import fix_boot, print_findings
from bridge.system import service

if TYPE_CHECKING:
    from bridge.plan.rig import Plan
    from bridge.system.host import Host

PATIENCE_S = 120  # how long the web page may take to start, on the slowest Pi
_WIRINGS = {
    "ws281x": "one or two strips, the first on pin 12 (GPIO 18). It needs root, and the headphone jack off",
    "spi": "one strip on pin 19 (GPIO 10)",
    "dpi": "up to 24 strips. This takes over the whole header",
    "virtual": "none on the Pi's own pins: only over USB or the network",
}


def suggest_driver(host: Host) -> str:
    """Return the best driver for a first strip on this board. Warn if it cannot use the manual's pin 12."""
    from bridge.plan.gpio_header import missing_drivers

    board = host.board()
    if not board:
        return "virtual"
    lacks = missing_drivers(host, board)
    if lacks.advice:
        warn(lacks.advice)
    return next(driver for driver in ("pio", "ws281x", "spi") if driver not in lacks.drivers)


def first_config(host: Host, asks: bool) -> str:
    """Return the text of a first config. On a Pi before the Pi 5, ask how the strips will be wired.

    A Pi 5's pins need no system settings, but an older Pi's settings depend on which pins are used.
    """
    from bridge.config.samples import placeholder_config

    driver = suggest_driver(host) if asks else "virtual"
    if driver in ("ws281x", "spi"):
        drivers = [each for each in _WIRINGS if each != "ws281x" or driver == each]
        say("How will the strips be wired?")
        for number, each in enumerate(drivers, 1):
            say(f"  {number}. {_WIRINGS[each]}")
        choices = {str(number): each for number, each in enumerate(drivers, 1)}
        default = "1" if driver == "ws281x" else None  # only pin 12 is ever the default
        while (answer := typer.prompt("Its number", default).strip()) not in choices:
            warn(f"Type a number from 1 to {len(choices)}.")
        driver = choices[answer]
    return "version: 1\nstrips: []\n" if driver in ("virtual", "pio") else placeholder_config(driver)


def finish(host: Host, plan: Plan, asks: bool, is_live: bool) -> None:
    """Do the last steps of a guided setup: offer a password and boot settings, and show a pairing code.

    Raises SetupError only if the service does not work.
    """
    from bridge.cli.pairing import show_pairing
    from bridge.state.store import read_or_start_afresh

    if is_live:
        _wait_for_the_page()
    has_password = read_or_start_afresh(host.real(service.STATE)).password is not None
    if is_live and asks and not has_password:
        with contextlib.suppress(typer.Abort):
            has_password = _set_password(plan)
    must_reboot = _offer_boot_settings(host, asks)
    if is_live:
        show_pairing()
        if has_password:
            say("The password unlocks the page too, from any phone.")
    if must_reboot:
        say("The strips need a reboot first. Run: sudo reboot")


def _wait_for_the_page() -> None:
    from bridge.cli.pairing import new_code
    from bridge.cli.setup.install import SetupError
    from bridge.system.token_search import TokenError

    give_up_at = time.monotonic() + PATIENCE_S
    while time.monotonic() < give_up_at:
        with contextlib.suppress(TokenError, OSError):
            new_code()
            return
        time.sleep(1)
    raise SetupError("the service has started, but its page has not. Run: journalctl -u pixelbridge -n 20")


def _set_password(plan: Plan) -> bool:
    """Ask for a password and set it on the running service. Return whether one was set."""
    from bridge.cli.client import ClientError, call

    host, port = plan.config.http.address
    host = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, host)
    say("Choose a password, with which any phone can unlock the page. For none, press Enter.")
    if not (text := ask_for_password()):
        return False
    try:
        call(f"{host}:{port}", "/api/password", "PUT", {"password": text}, patience_s=PATIENCE_S)
    except ClientError as error:
        warn(f"The password is not set: {error}. Set it on the page, under System.")
        return False
    return True


def _offer_boot_settings(host: Host, asks: bool) -> bool:
    """Print what `doctor` finds, and offer to fix the boot settings. Return whether a reboot is needed."""
    from bridge.config.load import load_file
    from bridge.doctor.checks import examine

    loaded = load_file(host.real(service.CONFIG))
    problems = [each for each in examine(loaded, host) if each.certain] if loaded.config.strips else []
    print_findings(problems)
    if not any(problem.changes for problem in problems):
        return False
    with contextlib.suppress(typer.Exit):  # the user has said no, or has been told why it cannot be done
        if asks:
            fix_boot(host, problems, yes=False)
            return True
    say("To have the boot settings changed later, run: sudo pixelbridge doctor --fix")
    return False
