"""QLC+ opens an exported workspace, and its buttons are pressed through its own web interface."""

import asyncio
import os

import aiohttp
import pytest

from tests.support import fseq
from tests.support.cli import cli
from tests.support.configs import strip
from tests.support.process import eventually, http

# QLC+'s Gradient script at size 5: red to green to blue and back, in fifths.
RAINBOW = [
    bytes(((255 - up, up, 0) * 2)[3 - turn : 6 - turn]) for turn in range(3) for up in range(0, 255, 51)
]


async def _press(caption):
    async with asyncio.timeout(30), aiohttp.ClientSession() as client:
        # The link is dropped with the session, as QLC+ never answers a request to close it.
        link = await client.ws_connect("http://127.0.0.1:9999/qlcplusWS")

        async def widgets():
            await link.send_str("QLC+API|getWidgetsList")
            while not (text := await link.receive_str()).startswith("QLC+API"):
                pass
            fields = text.split("|")[2:]
            return dict(zip(fields[1::2], fields[::2], strict=True))

        await link.send_str(f"{(await widgets())[caption]}|255")
        await widgets()  # the press has been taken once this is answered


def press(caption):
    asyncio.run(_press(caption))


@pytest.fixture
def open_export(desk, needs, tmp_path):
    """Opens a bridge's workspace in QLC+, on the desk's own host, and waits until the bridge hears it."""
    needs("qlcplus")

    def open_export(bridge, edit=str):
        path = tmp_path / "rig.qxw"
        assert cli("export", "qlcplus", bridge.path, "-o", path).exit_code == 0
        path.write_text(edit(path.read_text()))
        home = {"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
        desk.spawn("qlcplus", "--nowm", "--web", "--operate", "--open", path, env=os.environ | home)
        eventually(lambda: bridge.status()["sources"] and http("http://127.0.0.1:9999/")[0] == 200, 60)

    return open_export


def shows(bridge, places):
    """Whether each strip's LEDs have the rainbow's colours at these places, at one step. None is dark."""
    wires = {name: bridge.wire(name) for name in places}
    return any(
        all(
            wires[name] == b"".join(bytes(3) if at is None else RAINBOW[(step + at) % 15] for at in own)
            for name, own in places.items()
        )
        for step in range(15)
    )


@pytest.mark.parametrize("orientation", ["Horizontal", "Vertical"])
def test_one_press_draws_on_bars_and_a_two_panel_zone(orientation, node, bridge_on, open_export):
    """The rainbow shows each LED's column. Turned on its side, it shows each one's row."""
    snake = {"width": 3, "height": 2, "serpentine": True}
    bridge = bridge_on(
        node,
        strip("top", 4, color_order="RGB"),
        strip("left", 6, color_order="RGB", layout={"matrix": snake}),
        strip("right", 6, color_order="RGB", layout={"matrix": snake | {"start": "bottom_left"}}),
        strip("low", 5, color_order="RGB"),
        zones=[{"name": "wall", "parts": ["left", "right"]}],
    )
    open_export(bridge, lambda text: text.replace("Horizontal", orientation))
    if orientation == "Horizontal":
        wall = {"left": [0, 1, 2, 2, 1, 0], "right": [3, 4, 5, 5, 4, 3]}
        bars = {"top": [0, 1, 2, 3], "low": [0, 1, 2, 3, 4]}
    else:
        wall = {"left": [1, 1, 1, 2, 2, 2], "right": [2, 2, 2, 1, 1, 1]}
        bars = {"top": [0] * 4, "low": [3] * 5}
    press("Whole rig")
    eventually(lambda: shows(bridge, wall | bars), 60)
    press("Whole rig")
    press("wall")
    eventually(lambda: shows(bridge, wall | {"top": [None] * 4, "low": [None] * 5}), 60)


def test_the_buttons_light_every_kind_of_strip_and_work_the_trigger(node, bridge_on, open_export):
    def bar(name, universe, **more):
        return strip(name, 3, color_order="RGB", patch={"sacn_universe": universe}, **more)

    def block(mode, channel):
        return {"mode": mode, "sacn_universe": 9, "channel": channel}

    bridge = bridge_on(
        node,
        bar("mixed", 1, fixture=block(15, 1)),
        bar("small", 2, fixture=block(4, 21)),
        bar("dimmed", 3, dimmer={"channel": 100}),
        bar("odd", 4, input="WGRB"),
        bar("fine", 5, input_bits=16),
        strip("plain", 3, color_order="RGB", fixture=block(15, 31)),
        scenes=[{"name": "<Walk & In>", "looks": {"mixed": {"color": "#102030"}}}],
        trigger={"sacn_universe": 9, "channel": 512, "slots": ["finale", "<Walk & In>"]},
    )
    assert bridge.call("PUT", "/api/sequences/finale", fseq.fseq([bytes([77] * 9)] * 4))[0] == 200
    # With no startup scene, the buttons must raise the dimmers themselves.
    open_export(bridge, lambda text: text.replace("Autostart=", "Unused="))
    rig = {name: [0, 1, 2] for name in ("mixed", "small", "dimmed", "odd")} | {"plain": [0, 0, 0]}

    def is_dark():
        return not any(any(bridge.wire(name)) for name in [*rig, "fine"])

    press("Whole rig")
    eventually(lambda: shows(bridge, rig), 60)
    # A matrix sets only the coarse channels, and 0xFF00 is 254 on an 8-bit chip.
    eventually(lambda: bridge.wire("fine") == bytes([254, 0, 0, 203, 51, 0, 152, 102, 0]), 60)
    press("Blackout")
    eventually(is_dark)
    press("Blackout")
    press("Whole rig")
    press("<Walk & In>")
    eventually(lambda: bridge.wire("mixed") == b"\x10\x20\x30" * 3)
    press("finale")
    eventually(lambda: bridge.wire("mixed") == bytes([77] * 9))
    press("Blackout")
    eventually(is_dark)
    press("Blackout")
    eventually(lambda: bridge.wire("mixed") == bytes([77] * 9))
    press("finale")
    press("Whole rig")
    eventually(lambda: shows(bridge, rig), 60)


def test_a_matrix_alone_lights_a_fixture_until_the_dimmers_are_released(node, bridge_on, open_export):
    fixture = {"mode": 15, "sacn_universe": 2}
    bridge = bridge_on(node, strip("a", 3, color_order="RGB", patch={"sacn_universe": 1}, fixture=fixture))

    def matrix_alone(text):
        """Takes the scene out of the button's collection, as a matrix of the user's own has none."""
        first_step = next(line for line in text.splitlines() if '<Step Number="0">' in line)
        return text.replace(first_step, "")

    open_export(bridge, matrix_alone)
    press("Whole rig")
    eventually(lambda: shows(bridge, {"a": [0, 1, 2]}), 60)
    press("Dimmers and Mix up")  # QLC+ first gives the button the scene that it did not start
    press("Dimmers and Mix up")
    eventually(lambda: not any(bridge.wire()))
