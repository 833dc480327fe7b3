"""`chips`."""

from typing import Annotated

import typer

from bridge.cli.common import fail, print_table


def chips(
    name: Annotated[str | None, typer.Argument(help="One chip, in detail.", show_default=False)] = None,
) -> None:
    """List the chips, and the drivers that can meet each one's timing."""
    from bridge.chips.catalogue import catalogue, find_chip, unknown_chip
    from bridge.host import BOARDS, Host
    from bridge.outputs.support import best_waveforms

    known, board = catalogue(), Host().board()
    if name is None:
        print_table(
            f"Chips (board: {board.title if board else 'not known'})",
            ["chip", "order", "reset", "drivers"],
            (
                [
                    c.name,
                    c.order,
                    f"{c.reset_us:g} us",
                    ", ".join(d for d, w in best_waveforms(c, board).items() if w.in_spec),
                ]
                for c in known
            ),
        )
        return
    chip = find_chip(name)
    if chip is None:
        fail(unknown_chip(name))
    print(f"{chip.name}: {chip.order}, {chip.volts:g} V, reset {chip.reset_us:g} us. Source: {chip.source}")
    print(
        ", ".join(
            f"{pulse.name} {pulse.window}"
            for pulse in best_waveforms(chip, None)["spi"].pulses()
            if pulse.window.low
        )
    )
    if chip.note:
        print(chip.note)
    print_table(
        "",
        ["board", "driver", "waveform", "in spec"],
        (
            [
                *(each.title, driver, w),
                f"yes, by {w.worst.margin_ns:.0f} ns"
                if w.in_spec
                else f"no: {w.worst.name} is {w.worst.ns:.0f} ns",
            ]
            for each in BOARDS.values()
            for driver, w in best_waveforms(chip, each).items()
        ),
    )
