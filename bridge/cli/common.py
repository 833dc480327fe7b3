"""What the commands share: how they load a config, print, and fail."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from bridge.config.look_names import COLOR_NAMES
from bridge.protocols.common import Protocol
from bridge.system import service
from bridge.system.files import back_up
from bridge.system.host import Host
from bridge.system.logs import journal_mark
from bridge.system.text import printable

if TYPE_CHECKING:
    from rich.table import Table

    from bridge.plan.rig import Plan

FAILED = 1
BAD_USAGE = 2
DEFAULT_URL = f"http://127.0.0.1:{service.HTTP_PORT}"
LOCAL_CONFIG = Path("pixelbridge.yaml")  # what `init` writes
ConfigPath = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="Read this config file.", show_default=False)
]
OptionalConfigPath = Annotated[
    Path | None,
    typer.Argument(
        metavar="[CONFIG]",
        help=f"Read this config file. The default is {LOCAL_CONFIG} in this folder, or else the service's.",
    ),
]
OutputPath = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write to this file instead of printing.")
]
Url = Annotated[str, typer.Option(help="The bridge is at this HTTP address.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists, and keep a copy.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]
Root = Annotated[
    Path, typer.Option(help="Treat this folder as /: read and write only under it, and run nothing.")
]


def emit(
    text: str | bytes, path: Path | None, replace: bool = True, made_from: Iterable[Path | None] = ()
) -> None:
    """Write a command's output to `path`, or to standard output if there is no path.

    A file that is replaced is first saved under a new name. The input files, `made_from`, are never replaced.
    """
    data = text.encode() if isinstance(text, str) else text  # a file's text is UTF-8 whatever the locale
    if path is None and isinstance(text, bytes) and sys.stdout.isatty():
        fail("this is not text. Name a file for it with -o")
    if path is None:
        sys.stdout.buffer.write(data)
        return
    try:
        if path.exists() and any(source and path.samefile(source) for source in made_from):
            fail(f"{path} is what this is made from. Choose another name for the output")
        refuse_to_replace(path, replace)
        if path.is_file() and path.stat().st_size and path.read_bytes() != data:
            warn(f"kept the old {path} as {back_up(path)}")
        path.write_bytes(data)
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}", FAILED)
    warn(f"wrote {path}")


def refuse_to_replace(path: Path, force: bool) -> None:
    """Exit with an error if the file exists, unless `force` is set."""
    if path.exists() and not force:
        fail(f"{path} exists. Choose another name, or add --force to replace it")


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2))


def say(message: str) -> None:
    """Print a line on standard output, with its control characters made harmless."""
    print(printable(message), flush=True)


def agree(question: str, yes: bool, on_stderr: bool = False) -> None:
    """Ask the user to confirm, unless `yes` is set. Exit the command if they do not confirm."""
    with contextlib.suppress(typer.Abort):  # nobody is there to answer
        if yes or typer.confirm(question, err=on_stderr):
            return
    fail("nothing was changed. To go ahead without the question, add --yes", FAILED)


def warn(message: str) -> None:
    print(printable(message), file=sys.stderr)


def fail(message: object, status: int = BAD_USAGE) -> NoReturn:
    """Print an error on standard error, and exit the command with this status."""
    for line in str(message).split("\n"):
        warn(f"{journal_mark(logging.ERROR)}error: {line}")
    raise typer.Exit(status)


def config_or_default(config: Path | None, host: Host) -> Path:
    """Return the given config path, or else the config in this folder, or else the service's."""
    if config:
        return config
    for path in (LOCAL_CONFIG, host.real(service.CONFIG)):
        if os.path.exists(path):
            return path
    fail(f"there is no {LOCAL_CONFIG} here, and no service. Name a config, or run `pixelbridge init`")


def load_plan(path: Path, host: Host | None = None) -> Plan:
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_file
    from bridge.plan.rig import make_plan

    try:
        return make_plan(load_file(path), host)
    except ConfigError as error:
        fail(error)


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Build a Rich table whose cells are plain text, so that no markup or control character takes effect."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    result = Table(
        title=Text(printable(title), "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False
    )
    for heading in headings:
        result.add_column(heading, overflow="fold")
    for row in rows:
        result.add_row(
            *(Text("\n".join(map(printable, c)) if isinstance(c, list) else printable(str(c))) for c in row)
        )
    return result


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console

    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as capture:
        console.print(table(title, headings, rows))
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def parse_color(text: str) -> bytes:
    digits = COLOR_NAMES.get(text.strip().lower(), text.strip().removeprefix("#"))
    if not re.fullmatch(r"([0-9a-fA-F]{2}){3,4}", digits):
        fail(f"a colour must be rrggbb or rrggbbww in hex, or one of {', '.join(COLOR_NAMES)}, not '{text}'")
    return bytes.fromhex(digits)


def parse_protocol(text: str) -> Protocol:
    name = re.sub(r"[-.]", "", text.strip().lower())
    try:
        return Protocol("sacn" if name == "e131" else name)
    except ValueError:
        raise typer.BadParameter(
            f"'{printable(text)}' is not one of sacn (or e131), artnet and ddp."
        ) from None
