"""`run` and `demo`."""

from __future__ import annotations

from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bridge.cli.common import FAILED, LOCAL_CONFIG, fail, load_plan, warn

if TYPE_CHECKING:
    from bridge.plan.rig import Plan


def run(
    config: Annotated[Path | None, typer.Argument(help="Run this config file.", show_default=False)] = None,
) -> None:
    """Run the bridge. With no CONFIG, it drives virtual strips."""
    from bridge.config.load import BUILT_IN

    if not config:
        warn(
            "running the built-in config, whose strips are virtual. What is changed on the page is not saved"
        )
        if LOCAL_CONFIG.exists():
            warn(f"{LOCAL_CONFIG} is in this folder. To run that instead: pixelbridge run {LOCAL_CONFIG}")
    _serve(load_plan(config or BUILT_IN), config)


def demo() -> None:
    """Run virtual strips and a console, all on loopback."""
    from bridge.cli.console import play, sacn_console
    from bridge.config.load import BUILT_IN
    from bridge.protocols import sacn
    from bridge.protocols.common import Protocol

    plan = load_plan(BUILT_IN.with_name("demo.yaml"))
    pixels = len(plan.universes(Protocol.SACN)) * 170

    async def console() -> None:
        async with sacn_console("127.0.0.1", sacn.PORT, 1, 510, 100, "pixelbridge demo") as send:
            await play(send, "rainbow", b"\xff\xff\xff", pixels, 40, None)

    _serve(plan, None, console)


def _serve(
    plan: Plan, path: Path | None, beside: Callable[[], Coroutine[Any, Any, None]] | None = None
) -> None:
    from bridge.app import run_bridge
    from bridge.network.sockets import ListenError

    try:
        if not run_bridge(plan, path, beside):
            raise typer.Exit(FAILED)
    except ListenError as error:
        fail(error, FAILED)
