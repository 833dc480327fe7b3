"""The routes that play and record sequences, and that list and test the sound outputs."""

from aiohttp import web

from bridge.config.audio import Audio
from bridge.config.section import Section
from bridge.config.sequence_names import PlaylistName, SequenceName
from bridge.control.actions import playback, sound
from bridge.control.actions.config import RunningConfig
from bridge.control.web.config import saved
from bridge.control.web.guard import caller_of, json_object, validated


class SoundRoutes:
    def __init__(self, commands: sound.SoundActions) -> None:
        self._commands = commands

    async def devices(self, _: web.Request) -> web.Response:
        return web.json_response({"devices": await self._commands.devices()})

    async def test(self, request: web.Request) -> web.Response:
        await self._commands.test(await validated(request, Audio))
        return web.json_response({})


class SequenceRequest(Section):
    sequence: SequenceName


class PlayRequest(Section):
    loop: bool = False
    until_schedule: bool = False


class PlaySequenceRequest(SequenceRequest, PlayRequest): ...


class PlayPlaylistRequest(PlayRequest):
    playlist: PlaylistName


class PlaybackRoutes:
    def __init__(self, commands: playback.PlaybackActions, config: RunningConfig) -> None:
        self._commands = commands
        self._config = config

    async def play(self, request: web.Request) -> web.Response:
        if "playlist" in await json_object(request):
            return await self._play_list(await validated(request, PlayPlaylistRequest))
        wanted = await validated(request, PlaySequenceRequest)
        seconds, strips = await self._commands.play(wanted.sequence, wanted.loop, wanted.until_schedule)
        return web.json_response({"sequence": wanted.sequence, "seconds": seconds, "strips": strips})

    async def stop(self, _: web.Request) -> web.Response:
        await self._commands.stop()
        return web.json_response({})

    async def skip(self, _: web.Request) -> web.Response:
        await self._commands.skip()
        return web.json_response({})

    async def record(self, request: web.Request) -> web.Response:
        name = (await validated(request, SequenceRequest)).sequence
        await self._commands.record(name, caller_of(request))
        return web.json_response({"sequence": name})

    async def stop_recording(self, request: web.Request) -> web.Response:
        recording = await self._commands.stop_recording(caller_of(request))
        return web.json_response({"sequence": recording.name, "seconds": recording.seconds})

    async def keep_look(self, request: web.Request) -> web.Response:
        """Save what the strips are showing as a still sequence, and set that to play when they are idle."""
        return saved(self._config, await self._commands.keep_look_as_idle(caller_of(request)))

    async def _play_list(self, wanted: PlayPlaylistRequest) -> web.Response:
        seconds, strips = await self._commands.play_list(wanted.playlist, wanted.loop, wanted.until_schedule)
        return web.json_response({"playlist": wanted.playlist, "seconds": seconds, "strips": strips})
