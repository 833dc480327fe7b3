"""The `chips` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from bridge.cli.common import Json, fail, print_json, print_table

if TYPE_CHECKING:
    from bridge.outputs.timing_fit import TimingFit


def chips(
    name: Annotated[str | None, typer.Argument(help="Show this chip in detail.", show_default=False)] = None,
    as_json: Json = False,
) -> None:
    """List the chips, and the drivers that suit each."""
    from bridge.chips.catalogue import catalogue, find_chip, unknown_chip
    from bridge.control.telemetry.sheet import describe_chip
    from bridge.outputs.timing_fit import able_drivers, fits
    from bridge.system.host import BOARDS, Host

    board = Host().board()
    chip = find_chip(name) if name is not None else None
    if name is not None and chip is None:
        fail(unknown_chip(name))
    if as_json:
        print_json({"chips": [describe_chip(each, board) for each in ([chip] if chip else catalogue())]})
        return
    if chip is None:
        print_table(
            f"Chips (board: {board.title if board else 'not known'})",
            ["chip", "order", "bits", "drivers", "unconfirmed"],
            (
                [c.name, c.order, c.bits, ", ".join(able_drivers(c, board)), c.unconfirmed]
                for c in catalogue()
            ),
        )
        print("Any chip can also be on a virtual, serial or network output.")
        return
    currents = "/".join(f"{ma:g}" for ma in chip.channel_ma)
    print(
        f"{chip.name}: {chip.order}, {chip.bits} bits, {chip.volts:g} V, {currents} mA. Source: {chip.source}"
    )
    for line in filter(None, [chip.note, chip.unconfirmed and f"Unconfirmed: {chip.unconfirmed}."]):
        print(line)
    if not chip.timing:
        print(f"It is clocked, so it needs driver: spi. The default speed_hz is {chip.clock_hz}.")
        return
    windows = (f"{p.name} {p.window}" for p in fits(chip, None)["spi"].waveform.pulses() if p.window.low)
    print(f"{', '.join(windows)}, reset {chip.reset_us:g} us{', inverted' if chip.inverted else ''}")
    print_table(
        "",
        ["board", "driver", "waveform", "in spec"],
        (
            [each.title, driver, fit.waveform, _verdict(fit)]
            for each in BOARDS.values()
            for driver, fit in fits(chip, each).items()
        ),
    )


def _verdict(fit: TimingFit) -> str:
    """Return the table cell that says whether a driver's waveform is within the chip's datasheet."""
    from bridge.outputs.timing_fit import Grade

    pulse = fit.waveform.worst
    if fit.grade is Grade.IN_SPEC:
        return f"yes, by {pulse.margin_ns:.0f} ns"
    accepted = {Grade.USUAL: "; sent, as the usual 800 kHz works", Grade.MARGINAL: "; sent, with a warning"}
    return f"no: {pulse.name} is {pulse.ns:.0f} ns{accepted.get(fit.grade, '')}"
