"""Writes a workspace's functions, and the virtual console that has a button for each."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from bridge.config.blocks import BAND
from bridge.config.model import Config
from bridge.convert.desk.files import add
from bridge.convert.qlcplus.elements import add_texts
from bridge.convert.qlcplus.groups import HeadGroup
from bridge.convert.qlcplus.patch import Levels, QlcPatch

_FIRST_FUNCTION = 100  # QLC+ gives the user's own functions the lowest free IDs
_NO_FUNCTION = 0xFFFFFFFF
_STEP_MS = 100
_DIMMERS_UP = "Dimmers and Mix up"
_ACROSS = 4  # buttons in a row, which fits the window that QLC+ first opens
_BUTTON_WIDTH = 165
_BUTTON_HEIGHT = 60
_GAP = 10
_HEADER = 40
_FRAME_WIDTH = _ACROSS * (_BUTTON_WIDTH + _GAP) + _GAP


class _Button(NamedTuple):
    caption: str
    function: int
    action: str = "Toggle"


class _Frame(NamedTuple):
    caption: str
    buttons: list[_Button]
    tag: str = "Frame"  # in a SoloFrame, each button releases the others


def add_console(
    root: ET.Element,
    engine: ET.Element,
    config: Config,
    patch: QlcPatch,
    groups: Sequence[HeadGroup],
    notes: list[str],
) -> None:
    """Add the QLC+ functions (scenes and RGB matrices) to a workspace, and a button for each.

    `groups` must be the workspace's first fixture groups, in the same order.
    """
    functions = _Functions(engine)
    masters = [_Button("Blackout", _NO_FUNCTION, "Blackout")]
    all_up = patch.levels_to_light(strip.name for strip in config.strips)
    if all_up:  # it starts with Operate mode, so that the user's own matrices light too
        masters.append(_Button(_DIMMERS_UP, functions.scene(_DIMMERS_UP, all_up)))
        engine.set("Autostart", str(masters[-1].function))
    matrices = []
    for number, group in enumerate(groups):
        function = functions.matrix(group, number)
        if levels := patch.levels_to_light(group.strips):
            function = functions.collection(group.name, functions.scene(f"{group.name} up", levels), function)
        matrices.append(_Button(group.name, function))
    slots = []
    if config.trigger and patch.trigger:
        for number, name in enumerate(config.trigger.slots, 1):  # a dimmer also dims what the trigger starts
            slots.append(
                _Button(name, functions.scene(name, all_up | {patch.trigger.id: {0: number * BAND}}))
            )
    named = config.trigger.slots if config.trigger else ()
    if missing := [scene.name for scene in config.scenes if scene.name not in named]:
        notes.append(f"a scene has a button only if trigger.slots names it. Left out: {', '.join(missing)}")
    frames = [
        _Frame("Master", masters),
        _Frame("RGB matrices", matrices),
        _Frame("The bridge's scenes and sequences", slots, "SoloFrame"),
    ]
    _add_frames(add(root, "VirtualConsole"), [frame for frame in frames if frame.buttons])


class _Functions:
    """Adds QLC+ functions to a workspace's Engine element. Each method returns the new function's ID."""

    def __init__(self, engine: ET.Element) -> None:
        self._engine = engine
        self._ids = count(_FIRST_FUNCTION)

    def scene(self, name: str, levels: Levels) -> int:
        number, element = self._add("Scene", name)
        for fixture, own in levels.items():
            pairs = ",".join(f"{channel},{level}" for channel, level in own.items())
            add(element, "FixtureVal", ID=fixture).text = pairs
        return number

    def matrix(self, group: HeadGroup, group_id: int) -> int:
        """Add an RGB matrix that moves a rainbow over a whole fixture group, and return its ID.

        The rainbow runs across the group, or down it if the group is one column.
        """
        is_column = len({column for _, column in group.cells.values()}) == 1
        length = group.height if is_column else group.width
        number, element = self._add("RGBMatrix", f"{group.name} matrix")
        add(element, "Speed", FadeIn=0, FadeOut=0, Duration=_STEP_MS)
        add_texts(element, Direction="Forward", RunOrder="Loop")
        add(element, "Algorithm", Type="Script").text = "Gradient"
        add_texts(element, MonoColor=0xFFFF0000, ControlMode="RGB", FixtureGroup=group_id)
        # The script takes up to 40 heads from each of its three colours to the next.
        add(element, "Property", Name="presetSize", Value=min(max(math.ceil(length / 3), 5), 40))
        add(element, "Property", Name="orientation", Value="Vertical" if is_column else "Horizontal")
        return number

    def collection(self, name: str, *members: int) -> int:
        number, element = self._add("Collection", name)
        for step, member in enumerate(members):
            add(element, "Step", Number=step).text = str(member)
        return number

    def _add(self, kind: str, name: str) -> tuple[int, ET.Element]:
        number = next(self._ids)
        return number, add(self._engine, "Function", ID=number, Type=kind, Name=name)


def _add_frames(console: ET.Element, frames: Sequence[_Frame]) -> None:
    """Add the virtual console's panels of buttons (QLC+'s "frames"), one above another."""
    page = add(console, "Frame", Caption="")
    ids = count()
    top = _GAP
    for frame in frames:
        element = add(page, frame.tag, Caption=frame.caption, ID=next(ids))
        height = _HEADER + math.ceil(len(frame.buttons) / _ACROSS) * (_BUTTON_HEIGHT + _GAP)
        add(element, "WindowState", Visible="True", X=_GAP, Y=top, Width=_FRAME_WIDTH, Height=height)
        add_texts(element, ShowHeader="True", ShowEnableButton="False")
        for number, button in enumerate(frame.buttons):
            _add_button(element, button, next(ids), *divmod(number, _ACROSS))
        top += height + _GAP
    add(add(console, "Properties"), "Size", Width=1920, Height=max(top, 1080))


def _add_button(frame: ET.Element, button: _Button, number: int, row: int, column: int) -> None:
    element = add(frame, "Button", Caption=button.caption, ID=number, Icon="")
    left = _GAP + column * (_BUTTON_WIDTH + _GAP)
    top = _HEADER + row * (_BUTTON_HEIGHT + _GAP)
    add(element, "WindowState", Visible="True", X=left, Y=top, Width=_BUTTON_WIDTH, Height=_BUTTON_HEIGHT)
    add(element, "Function", ID=button.function)
    add_texts(element, Action=button.action)
