"""The `run` and `demo` commands."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridge.cli.common import FAILED, LOCAL_CONFIG, fail, load_plan, say, warn

if TYPE_CHECKING:
    from bridge.plan.startup import StartupPlan


def run(
    config: Annotated[Path | None, typer.Argument(help="Run this config file.", show_default=False)] = None,
    fall_back: Annotated[
        bool,
        typer.Option(
            "--fall-back",
            envvar="PIXELBRIDGE_FALL_BACK",
            help="If CONFIG is bad, run the last one that ran. If a port cannot be had, keep trying.",
        ),
    ] = False,
) -> None:
    """Run the bridge. With no CONFIG, it drives virtual strips."""
    from bridge.config.errors import ConfigError
    from bridge.config.load import BUILT_IN
    from bridge.plan.startup import StartupPlan, start_or_fall_back

    if not config:
        warn(
            "running the built-in config, whose strips are virtual. What is changed on the page is not saved"
        )
        if LOCAL_CONFIG.exists():
            warn(f"{LOCAL_CONFIG} is in this folder. To run that instead: pixelbridge run {LOCAL_CONFIG}")
    try:
        if config and fall_back:
            start = start_or_fall_back(config)
        else:
            start = StartupPlan(load_plan(config or BUILT_IN), config, fall_back)
    except ConfigError as error:
        fail(error)
    _serve(start)


def demo() -> None:
    """Run virtual strips and a console, all on loopback."""
    from bridge.cli.console import play, sacn_console
    from bridge.cli.pairing import new_code
    from bridge.config.load import BUILT_IN
    from bridge.plan.startup import StartupPlan
    from bridge.protocols import sacn
    from bridge.protocols.common import Protocol
    from bridge.system.threads import in_thread
    from bridge.system.token_search import TokenError

    plan = load_plan(BUILT_IN.with_name("demo.yaml"))
    pixels = len(plan.universes(Protocol.SACN)) * 170

    async def console() -> None:
        with contextlib.suppress(TokenError, OSError):  # the page still shows, and says how to unlock it
            code, urls = await in_thread(new_code)
            say(f"Open {urls[0]}/#pair={code} and press Ctrl-C here to stop.")
        async with sacn_console("127.0.0.1", sacn.PORT, 1, 510, 100, "pixelbridge demo") as send:
            await play(send, "rainbow", b"\xff\xff\xff", pixels, 40, None)

    _serve(StartupPlan(plan), console)


def _serve(start: StartupPlan, beside: Callable[[], Coroutine[Any, Any, None]] | None = None) -> None:
    """Run the bridge until it stops, with the coroutine `beside` alongside. Exit with 1 if it fails."""
    from bridge.app import run_bridge
    from bridge.network.sockets import ListenError

    try:
        if not run_bridge(start, beside):
            raise typer.Exit(FAILED)
    except ListenError as error:
        fail(error, FAILED)
