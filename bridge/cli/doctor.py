"""The `doctor` command."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import (
    FAILED,
    Json,
    OptionalConfigPath,
    Root,
    Yes,
    agree,
    config_or_default,
    fail,
    print_json,
    say,
)

if TYPE_CHECKING:
    from bridge.system.finding import Finding
    from bridge.system.host import Host


def doctor(
    config: OptionalConfigPath = None,
    fix: Annotated[
        bool, typer.Option("--fix", help="Show the changes to the boot settings, and make them.")
    ] = False,
    yes: Yes = False,
    root: Root = Path("/"),
    as_json: Json = False,
) -> None:
    """Find what would keep a strip dark or glitching. It changes nothing without --fix."""
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_file
    from bridge.doctor.checks import examine
    from bridge.system.host import Host

    host = Host(root)
    if fix and as_json:
        fail("--fix shows a diff and asks, so it cannot print JSON. Use one of the two")
    try:
        findings = examine(load_file(config_or_default(config, host)), host)
    except ConfigError as error:
        fail(error)
    problems = [finding for finding in findings if finding.certain]
    if as_json:
        print_json({"board": host.model(), "findings": [finding.as_json() for finding in findings]})
        raise typer.Exit(FAILED if problems else 0)
    say(f"board: {host.model() or 'not known'}")
    print_findings(findings)
    if not problems:
        say("no problem found")
    elif any(problem.changes for problem in problems):
        if fix:
            fix_boot(host, problems, yes)
            problems = [problem for problem in problems if not problem.changes]
        else:
            say("To have the boot settings changed for you, run this again with sudo and --fix.")
    if problems:
        if fix:
            say(f"Left for you to fix: {'; '.join(problem.cause for problem in problems)}")
        raise typer.Exit(FAILED)


def print_findings(findings: Sequence[Finding]) -> None:
    for finding in findings:
        say(f"{'problem' if finding.certain else 'not checked'}: {finding.cause}")
        say(f"  fix: {finding.fix}")


def fix_boot(host: Host, problems: Sequence[Finding], yes: bool) -> None:
    """Show the edits to the boot settings that fix these problems, and make them if the user agrees."""
    from bridge.doctor.fix import Unfixable, apply_edits, plan_edits

    try:
        edits = plan_edits(host, (change for problem in problems for change in problem.changes))
    except Unfixable as error:
        fail(error, FAILED)
    if not edits:
        say("The boot settings have these changes already. Reboot, for them to take effect.")
        return
    for edit in edits:
        for line in ("", *edit.diff()):
            say(line)
    agree("Make these changes?", yes)
    try:
        backups = apply_edits(host, edits)
    except OSError as error:
        fail(
            f"cannot write the boot settings: {error.strerror}. Each file is whole. Run this with sudo, "
            "and see that the boot partition is writable and has room",
            FAILED,
        )
    for backup in backups:
        say(f"kept the old file as {backup}")
    say("Done. Reboot once, for all of it to take effect.")
