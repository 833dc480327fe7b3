"""The `init` command."""

import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from bridge.cli.common import LOCAL_CONFIG, Force, emit, fail, refuse_to_replace, warn
from bridge.system.host import Host

_OUTPUTS = {
    "virtual": "{driver: virtual}    # no hardware; for real LEDs try {driver: spi}",
    "spi": "{driver: spi, device: /dev/spidev0.0}    # data on GPIO 10 (pin 19)",
    "ws281x": "{driver: ws281x, gpio: 18}    # Pi Zero to Pi 4, as root",
    "pio": "{driver: pio, gpio: 18}    # Pi 5",
    "dpi": "{driver: dpi, gpio: 4}    # Pi Zero to Pi 4: up to 24 strips. Run doctor first",
    "serial": "{driver: serial, device: /dev/ttyACM0, protocol: adalight, baud: 115200}",
}
_QUESTIONS = {
    "name": "Name of the strip",
    "chip": "Chip",
    "pixels": "Number of pixels",
    "driver": f"Driver ({', '.join(_OUTPUTS)})",
    "universe": "First sACN universe",
    "supply": "Amperes that its supply can give (or none, for no limit)",
}
_TEMPLATE = """\
# Check this file with `pixelbridge check FILE`, and start it with `pixelbridge run FILE`.
version: 1
strips:
  - name: {name}
    chip: {chip}    # `pixelbridge chips` lists them
    pixels: {pixels}
    patch:    # remove a line, and that protocol no longer drives the strip
      sacn_universe: {universe}
      artnet_universe: {artnet}    # Art-Net counts from 0
      ddp_offset: 0
    output: {output}
    # color_order: RGB    # if the colours come out swapped
    # brightness: 0.5
    # gamma: 2.2    # leave this off if the console already corrects
    {power}    # what the supply and the wiring can give
    # on_loss: {{action: fade, after_s: 5}}    # hold, blackout, fade or color
"""


def init(
    config: Annotated[Path, typer.Argument(help="Write this file.")] = LOCAL_CONFIG,
    name: Annotated[str | None, typer.Option(help="Give the strip this name.")] = None,
    chip: Annotated[str | None, typer.Option(help="The strip has this chip.")] = None,
    pixels: Annotated[int | None, typer.Option(help="The strip has this many pixels.")] = None,
    driver: Annotated[str | None, typer.Option(help=f"Drive it with one of {', '.join(_OUTPUTS)}.")] = None,
    universe: Annotated[
        int | None, typer.Option(help="Start at this sACN universe. Art-Net's is one less.")
    ] = None,
    supply: Annotated[
        str | None, typer.Option(metavar="AMPERES", help="Limit the strip to what its supply gives.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a commented config. At a terminal, it asks for what the flags leave out."""
    refuse_to_replace(config, force)
    flags = {
        "name": name,
        "chip": chip,
        "pixels": pixels,
        "driver": driver,
        "universe": universe,
        "supply": supply,
    }
    emit(ask_for_config(flags, sys.stdin.isatty()), config, force)


def ask_for_config(
    flags: Mapping[str, object], may_ask: bool, driver: str = "virtual", host: Host | None = None
) -> str:
    """Return the text of a valid config for one strip, made from the flags and the user's answers.

    What `flags` leaves out is asked for if `may_ask` is set, and otherwise gets its default. `driver` is the
    driver to suggest.
    """
    from bridge.config.errors import ConfigError
    from bridge.config.load import load_text
    from bridge.plan.rig import make_plan

    answers: dict[str, str] = {
        "name": "strip",
        "chip": "WS2812B",
        "pixels": "60",
        "driver": driver,
        "universe": "1",
        "supply": "none",
    }

    def text() -> str:
        first = answers["universe"]
        return _TEMPLATE.format(
            name=json.dumps(answers["name"], ensure_ascii=False),
            chip=json.dumps(answers["chip"]),
            pixels=answers["pixels"] if answers["pixels"].isdecimal() else json.dumps(answers["pixels"]),
            universe=first if first.isdecimal() else json.dumps(first),
            artnet=(int(first) - 1) % 32768 if first.isdecimal() else 0,
            output=_OUTPUTS[answers["driver"].lower()],
            power=_power(answers["supply"]),
        )

    def fault() -> str | None:
        """Return what is wrong with the answers so far, or None if they make a valid config."""
        if answers["driver"].lower() not in _OUTPUTS:
            return f"the driver must be one of {', '.join(_OUTPUTS)}"
        if not _power(answers["supply"]):
            return "the supply must be a number of amperes, such as 2.5, or none"
        try:
            make_plan(load_text(text()), host)
        except ConfigError as error:
            return f"{error.problems[0].key[-1]}: {error.problems[0].message}"
        return None

    for key, question in _QUESTIONS.items():
        default = answers[key]
        flag = flags.get(key)
        asks = may_ask and flag is None
        if asks and key == "supply":
            default = "2"  # a small supply: whoever only presses Enter is safe
        while True:
            answers[key] = str(
                typer.prompt(question, default) if asks else default if flag is None else flag
            ).strip()
            if not (problem := fault()):
                break
            if not asks:
                fail(problem)
            warn(problem)
    return text()


def _power(supply: str) -> str:
    """Return the config's `power` line for a typed number of amperes, or "" if that cannot be parsed."""
    if supply.lower() == "none":
        return "# power: {limit_ma: 4000}"
    typed = re.fullmatch(r"(\d{1,4}(?:[.,]\d{1,2})?) ?a?", supply.lower())
    return f"power: {{limit_ma: {float(typed[1].replace(',', '.')) * 1000:.0f}}}" if typed else ""
