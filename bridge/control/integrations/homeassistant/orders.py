"""Carries out what Home Assistant asks."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bridge.config.effect_names import WITH_OWN_COLORS, EffectName
from bridge.config.looks import KeptLook
from bridge.control.actions.all import Commands
from bridge.control.actions.caller import MQTT
from bridge.control.integrations.homeassistant.entities import NOTHING, Choice
from bridge.state.master import MasterChange

Level = Annotated[int, Field(ge=0, le=255)]


class _Color(BaseModel):
    r: Level
    g: Level
    b: Level


class _Light(BaseModel):
    """It has only what is to change."""

    state: Literal["ON", "OFF"]
    brightness: Level | None = None
    color: _Color | None = None
    effect: EffectName | None = None


class Orders:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._before_off: dict[str, KeptLook | None] = {}  # None where it was lit by something else

    async def to_the_bridge(self, key: str, text: str, choices: Mapping[str, Choice]) -> None:
        """Raises ValueError or Declined."""
        commands = self._commands
        if key == "master":
            await commands.master.change(MasterChange(level=float(text) / 100), MQTT)
        elif key == "blackout" and text in ("ON", "OFF"):
            await commands.master.change(MasterChange(blackout=text == "ON"), MQTT)
        elif key == "clear":
            await commands.looks.clear(None, MQTT)
        elif key == "play" and text == NOTHING:
            await commands.playing.stop()
        elif key == "play" and text in choices:
            name, is_playlist = choices[text]
            await (commands.playing.play_list if is_playlist else commands.playing.play)(name, loop=True)
        else:
            raise ValueError("there is no such entity, or option")

    async def to_a_light(self, name: str, text: str, is_on: bool) -> None:
        """Off is a look at level 0, so that it covers the schedule and the idle loop. Raises as above."""
        order, looks = _Light.model_validate_json(text), self._commands.looks
        look = looks.of(name)
        if order.state == "OFF" or order.brightness == 0:
            if look.level if look else is_on:
                self._before_off[name] = look
                await looks.change(name, KeptLook(level=0), MQTT)
            return
        changes = _changes(order, look)
        if look and not look.level:
            before = self._before_off.pop(name, KeptLook())
            if not (before or changes):
                await looks.clear(name, MQTT)
                return
            changes.setdefault("level", (before or KeptLook()).level)
        if changes or not is_on:
            await looks.change(name, KeptLook.model_validate(changes), MQTT)


def _changes(order: _Light, look: KeptLook | None) -> dict[str, object]:
    changes: dict[str, object] = {}
    if order.brightness is not None:
        changes["level"] = order.brightness / 255
    if order.color:
        changes["color"] = bytes([order.color.r, order.color.g, order.color.b]).hex()
        if look and look.effect in WITH_OWN_COLORS:
            changes["effect"] = "solid"
    if order.effect:
        changes["effect"] = order.effect
    return changes
