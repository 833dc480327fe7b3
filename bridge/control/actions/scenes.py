"""Saves what is lit as a scene."""

from bridge import messages as m
from bridge.config import edit
from bridge.config.load import LoadedConfig, load_text
from bridge.config.looks import KeptLook
from bridge.config.sequence_names import tidied
from bridge.control.actions.caller import Caller
from bridge.control.actions.config import RunningConfig
from bridge.control.actions.editor import ConfigEditor, Saved
from bridge.control.actions.errors import Declined, Why
from bridge.control.actions.frame_client import FrameClient
from bridge.control.actions.looks import LookActions


class SceneActions:
    def __init__(
        self, frames: FrameClient, config: RunningConfig, editing: ConfigEditor, looks: LookActions
    ) -> None:
        self._frames = frames
        self._config = config
        self._editing = editing
        self._looks = looks

    async def save(self, name: str, fade_s: float | None, caller: Caller) -> tuple[Saved, list[str]]:
        """Save the looks that are lit, at their levels, as a scene. It replaces any scene of that name.

        Return the edit's result, and the names of the looks' strips and zones. Raises as `ConfigEditor.edit`
        does.
        """
        if not (looks := await self._lit_looks()):
            raise Declined(
                Why.CONFLICT, "no look is lit, and a scene has only looks. Set a colour or an effect"
            )
        written = {
            each: look.model_dump(exclude_defaults=True) or {"color": look.color}
            for each, look in looks.items()
        }

        def add(text: str, file: str) -> LoadedConfig:
            loaded = load_text(text, file)
            scenes = edit.typed(edit.other_settings(loaded).get("scenes") or [])
            names = [tidied(scene.name) for scene in loaded.config.scenes]
            if tidied(name) not in names:
                names.append(tidied(name))
                scenes.append({"name": name})
            scenes[names.index(tidied(name))] |= {"looks": written} | (
                {} if fade_s is None else {"fade_s": fade_s}
            )
            return edit.change_other_settings(loaded, {"scenes": scenes})

        saved = await self._editing.edit(add, caller)
        lights = await self._looks.lights(list(self._config.plan.by_name))
        if any(light.layer in (m.Layer.PLAYBACK, m.Layer.CONSOLE) for light in lights.values()):
            saved = saved._replace(
                warnings=["A console or playback is showing. The scene has the looks under it."]
            )
        return saved, list(looks)

    async def _lit_looks(self) -> dict[str, KeptLook]:
        """Return the colour or effect that each strip or zone needs to reproduce what is lit now.

        A dimmed zone that shows another strip's or zone's colour or effect gets a dimmed copy of it.
        """
        looks = await self._frames.ask(m.AskLitLooks())
        for zone, light in (
            await self._looks.lights(list(self._config.plan.zoning.areas), m.Layer.LOOK)
        ).items():
            gain = light.level * light.on
            if light.look and not light.is_own_look and gain < 1:
                dimmed = light.look.model_copy(update={"level": round(light.look.level * gain, 4)})
                if dimmed not in looks.values():
                    looks[zone] = dimmed
        return looks
