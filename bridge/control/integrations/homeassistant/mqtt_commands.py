"""Carries out Home Assistant's commands. Each function raises ValueError or Declined if it cannot.

A command to a light changes only what differs from the light's state. So sending the published state back
changes nothing, although its brightness and colour were rounded.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BaseModel, Field, FiniteFloat

from bridge.config.look_names import WITH_OWN_COLORS, EffectName
from bridge.config.looks import KeptLook
from bridge.control.actions.all import Commands
from bridge.control.actions.caller import MQTT
from bridge.control.actions.errors import Declined, Why
from bridge.control.integrations.homeassistant import colors
from bridge.control.integrations.homeassistant.entities import NOTHING, SHOW, SelectOption
from bridge.control.integrations.homeassistant.states import brightness_of
from bridge.messages import Layer, Light
from bridge.state.master import MasterChange

LONGEST_FADE_S = 7200

Level = Annotated[int, Field(ge=0, le=255)]


async def run_bridge_command(
    commands: Commands, key: str, text: str, choices: Mapping[str, SelectOption]
) -> None:
    """Carry out an MQTT command for the master level, blackout, Clear, Next or the Play select."""
    if key == "master":
        await commands.master.change(MasterChange(level=float(text) / 100), MQTT)
    elif key == "blackout" and text in ("ON", "OFF"):
        await commands.master.change(MasterChange(blackout=text == "ON"), MQTT)
    elif key == "clear":
        await commands.looks.clear_all_by_hand(MQTT)
    elif key == "next":
        await commands.playing.skip()
    elif key == "play" and text == NOTHING:
        await commands.playing.stop()
    elif key == "play" and text in choices:
        name, is_playlist = choices[text]
        await (commands.playing.play_list if is_playlist else commands.playing.play)(name, loop=True)
    else:
        raise ValueError("there is no such entity, or option")


async def run_scene_command(commands: Commands, name: str, text: str) -> None:
    """Carry out an MQTT command for a scene: recall the scene, with its own fade time."""
    if text != "ON":
        raise ValueError("a scene can only be turned on")
    await commands.looks.recall(name, MQTT)


async def run_light_command(commands: Commands, name: str, text: str) -> None:
    """Carry out a JSON MQTT command for the Home Assistant light of a strip or a zone."""
    await _LightCommand(commands, name, _Payload.model_validate_json(text)).carry_out()


class _Payload(BaseModel):
    """The JSON of a command to a light. Home Assistant leaves out whatever is not to change."""

    state: Literal["ON", "OFF"]
    brightness: Level | None = None
    color: Annotated[dict[colors.Key, Level], Field(min_length=1)] | None = None
    color_temp: FiniteFloat | None = None
    effect: EffectName | Literal["off", "Show"] | None = None
    transition: FiniteFloat | None = None


class _LightCommand:
    """One Home Assistant command to the light of a strip or a zone."""

    def __init__(self, commands: Commands, name: str, payload: _Payload) -> None:
        plan = commands.config.plan
        self._commands = commands
        self._name = name
        self._payload = payload
        self._recipe = colors.richest_recipe(plan, name)
        self._fade_s = min(max(payload.transition or 0, 0), LONGEST_FADE_S)
        self._top = Layer.PLAYBACK if plan.config.mqtt and plan.config.mqtt.lights_override else Layer.LOOK

    async def carry_out(self) -> None:
        """Switch, dim or recolour a strip or zone as the Home Assistant command says.

        The effect named "Show" clears the colour or effect that was set on it.
        """
        payload = self._payload
        shown = await self._light(Layer.PLAYBACK)
        was_on = shown.is_lit
        if payload.state == "OFF" or payload.brightness == 0:
            if was_on:
                await self._set_level(None, on=False, fade_s=self._fade_s)
        elif payload.effect == SHOW:
            is_its_state = was_on and not shown.is_own_look and payload.brightness == brightness_of(shown)
            if not is_its_state:
                await self._commands.looks.clear(self._name, MQTT, self._fade_s)
                await self._dim_and_switch_on()
        elif await self._would_change_the_look():
            await self._show_look(self._requested_look())
        elif not was_on and not (await self._light(self._top)).has_light:
            has_look = self._commands.looks.of(self._name)
            await self._show_look(
                KeptLook() if has_look else colors.look_of_color(colors.WHITE, self._recipe)
            )
        else:
            await self._dim_and_switch_on()

    def _requested_look(self) -> KeptLook:
        """Return a look with only the command's colour and effect set."""
        payload = self._payload
        own = self._commands.looks.of(self._name)
        requested = KeptLook()
        if payload.color_temp is not None:
            requested = colors.look_of_kelvin(payload.color_temp)
        elif payload.color:
            requested = colors.look_of_color(payload.color, self._recipe)
        hides_the_color = requested.model_fields_set and own and own.effect in WITH_OWN_COLORS
        effect = payload.effect or ("solid" if hides_the_color else None)
        if own and colors.color_state(requested, self._recipe) == colors.color_state(own, self._recipe):
            requested = KeptLook()  # the colour is unchanged, and the look's own value is not rounded
        if effect:
            requested = requested.model_copy(update={"effect": "solid" if effect == "off" else effect})
        return requested

    async def _would_change_the_look(self) -> bool:
        """True if the Home Assistant command has a colour or effect that its light is not already showing.

        A colour or effect that the light shows only through another strip or zone does not count as shown.
        """
        payload = self._payload
        if not (payload.color or payload.effect) and payload.color_temp is None:
            return False
        light = await self._light(self._top)
        if not (light.is_own_look and light.look and light.look.level):
            return True
        return self._requested_look().over(light.look).model_dump() != light.look.model_dump()

    async def _show_look(self, requested: KeptLook) -> None:
        """Change the colour or effect of this command's strip or zone, and stop any playback that hides it.

        The brightness stays as it is unless the Home Assistant command gives one.
        """
        light = await self._light(self._top)
        level = self._new_level(light) or light.whole_level or 1.0
        if light.layer is Layer.CONSOLE:
            await self._dim_and_switch_on()
        change = requested.model_copy(update={"level": level})
        await self._commands.looks.change(self._name, change, MQTT, self._fade_s)
        if Layer.PLAYBACK in light.layers:
            await self._commands.playing.stop()

    async def _dim_and_switch_on(self) -> None:
        """Switch the light on at the command's brightness, unless it is in that state already."""
        light = await self._light(self._top)
        level = self._new_level(light)
        if level is not None or not (light.on and light.whole_level):
            await self._set_level(level, on=True, fade_s=self._fade_s)

    def _new_level(self, light: Light) -> float | None:
        """Return the Home Assistant command's brightness from 0 to 1, or None if absent or unchanged."""
        brightness = self._payload.brightness
        if brightness is None or (light.whole_level and brightness == brightness_of(light)):
            return None
        return brightness / 255

    async def _set_level(self, level: float | None, on: bool, fade_s: float) -> None:
        """Dim the strip or zone that this Home Assistant command is for, and switch it on or off.

        Raise Declined if it shows a console or playback that was dimmed by hand and `mqtt.lights_override` is
        off. It has only one level, so setting that would undo the dimming.
        """
        shown = await self._light(Layer.PLAYBACK)
        is_out_of_reach = self._top is Layer.LOOK and shown.layer in (Layer.PLAYBACK, Layer.CONSOLE)
        if is_out_of_reach and not (shown.on and shown.level == 1):
            why = f"its {shown.layer} has been dimmed by hand, and mqtt.lights_override is off"
            raise Declined(Why.CONFLICT, why)
        await self._commands.looks.set_level(self._name, level, on, MQTT, fade_s, self._top)

    async def _light(self, top: Layer) -> Light:
        """Fetch how this command's strip or zone is lit, ignoring inputs of higher priority than `top`."""
        if light := (await self._commands.looks.lights([self._name], top)).get(self._name):
            return light
        raise ValueError("the strip or the zone has just been removed")
