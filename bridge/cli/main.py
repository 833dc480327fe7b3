"""The `pixelbridge` command."""

import io
import os
import sys
from typing import Annotated

import typer

from bridge import __version__
from bridge.cli import (
    admin,
    backup,
    check,
    chips,
    config,
    doctor,
    exports,
    imports,
    init,
    lights,
    monitor,
    nodes,
    run,
    send,
    sequences,
    waveform,
)
from bridge.cli.selftest.command import selftest
from bridge.cli.setup.command import setup
from bridge.network.local_names import resolve_local_names

app = typer.Typer(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    run.run,
    run.demo,
    check.check,
    chips.chips,
    send.send,
    monitor.monitor,
    nodes.nodes,
    init.init,
    setup,
    doctor.doctor,
    selftest,
    waveform.waveform,
    lights.test,
    lights.look,
    lights.level,
    lights.scene,
    sequences.play,
    sequences.record,
    admin.token,
    admin.reload,
    admin.password,
    backup.backup,
    backup.restore,
):
    app.command()(command)
app.add_typer(config.app, name="config")
app.add_typer(sequences.app, name="sequences")
app.add_typer(exports.app, name="export")
app.add_typer(imports.app, name="import")


def _version(asked: bool) -> None:
    if asked:
        print(f"pixelbridge {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the release.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """An LED pixel controller: Art-Net, sACN and DDP in, datasheet-exact frames out."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy would start a spinning thread for each core
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's encoding
    resolve_local_names()
    try:
        app(prog_name="pixelbridge")
    except ImportError as error:
        if (
            "libopenblas" not in f"{error} {error.__cause__}"
        ):  # the NumPy of a 32-bit Pi does not bundle OpenBLAS
            raise
        sys.exit("error: NumPy needs OpenBLAS. Run: sudo apt install libopenblas0")
