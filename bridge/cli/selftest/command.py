"""The `selftest` command."""

import typer

from bridge.cli.common import (
    FAILED,
    Json,
    OptionalConfigPath,
    Yes,
    agree,
    config_or_default,
    fail,
    load_plan,
    print_json,
    say,
    warn,
)
from bridge.system.host import Host


def selftest(config: OptionalConfigPath = None, yes: Yes = False, as_json: Json = False) -> None:
    """Measure the signal on this Pi's own pins. It sends full white, so turn the strips' supply off."""
    from bridge.cli.selftest import report
    from bridge.cli.selftest.run import devices_on_pins, run
    from bridge.cli.selftest.verdict import Verdict
    from bridge.network.ports import is_a_bridge_running

    host = Host()
    plan = load_plan(config_or_default(config, host), host)
    if devices_on_pins(plan):
        if is_a_bridge_running(host):
            fail(
                "a bridge is running, and may have the devices. Run `sudo systemctl stop pixelbridge` first, "
                "and `sudo systemctl start pixelbridge` afterwards",
                FAILED,
            )
        if not yes:
            warn("This sends full white, with no power limit.")
        agree("Is the strips' supply off?", yes, on_stderr=True)
    results = run(plan, host)
    if as_json:
        print_json(report.as_json(results, host))
    else:
        for line in (*report.verdicts(results), "", "For a report:", *report.block(results, host)):
            say(line)
    if {result.outcome.verdict for result in results if result.gpio is not None} != {Verdict.RIGHT}:
        raise typer.Exit(FAILED)
