"""The control process's actions on looks and levels, joined to a `Rig` on its made-up clock."""

import asyncio
from types import SimpleNamespace
from unittest import mock

from bridge import messages as m
from bridge.config.looks import KeptLook
from bridge.control.actions.caller import THE_BRIDGE
from bridge.control.actions.light_sync import LightSync
from bridge.control.actions.looks import LookActions
from bridge.frames.engine.process import FrameProcess
from bridge.state.master import Master
from bridge.state.model import State


class Hand:
    def __init__(self, rig):
        self.rig, self.state, self.failure = rig, State(), None
        self._looks = LookActions(self, self, LightSync(self, self, Master(), {}, {}), self)

    def look(self, name, fade_s=0, **keys):
        """With no keys, the look is cleared."""
        if keys:
            self._do(self._looks.change(name, KeptLook(**keys), THE_BRIDGE, fade_s))
        else:
            self._do(self._looks.clear(name, THE_BRIDGE, fade_s))

    def level(self, name, level=None, on=None, fade_s=0):
        self._do(self._looks.set_level(name, level, on, THE_BRIDGE, fade_s))

    def recall(self, name, fade_s=None):
        self._do(self._looks.recall(name, THE_BRIDGE, fade_s))

    def clear_all(self, fade_s=0):
        self._do(self._looks.clear_all_by_hand(THE_BRIDGE, fade_s))

    def _do(self, action):
        clock = SimpleNamespace(monotonic=lambda: self.rig.now)
        with mock.patch("bridge.control.actions.light_sync.time", clock):
            asyncio.run(action)

    # What the actions need of the frame process, the store and the config.

    async def ask(self, request):
        frames = SimpleNamespace(_show=self.rig.show, _reporter=self.rig.reporter, _bell=mock.Mock())
        handle = FrameProcess._report if isinstance(request, m.Question) else FrameProcess._change
        return handle(frames, request)

    async def note_change(self, *_):
        pass

    @property
    def plan(self):
        return self.rig.plan

    def scene(self, name):
        return self.rig.plan.config.scene(name)
