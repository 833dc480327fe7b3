"""The table of all HTTP routes, with the access that each one needs."""

from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from bridge.config.encoding import MAX_BYTES
from bridge.control.actions.all import Commands
from bridge.control.web.backups import BackupRoutes
from bridge.control.web.config import ConfigRoutes
from bridge.control.web.exports import ExportRoutes
from bridge.control.web.guard import HEADERS, OPEN, VIEW, Guard
from bridge.control.web.imports import ImportRoutes
from bridge.control.web.lights import LightsScreenRoutes
from bridge.control.web.live import LiveRoutes
from bridge.control.web.login import LoginRoutes
from bridge.control.web.looks import LookRoutes
from bridge.control.web.machine import MachineRoutes
from bridge.control.web.monitoring import MonitoringRoutes
from bridge.control.web.overrides import OverrideRoutes
from bridge.control.web.page_state import PageState
from bridge.control.web.playback import PlaybackRoutes, SoundRoutes
from bridge.control.web.sequences import SequenceRoutes
from bridge.control.web.strips import StripRoutes
from bridge.system.threads import in_thread

_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml; charset=utf-8",
    ".png": "image/png",
    ".webmanifest": "application/manifest+json",
}
_NAME = "{name:[^/]+}"
TOKEN = "token"


def make_app(commands: Commands) -> web.Application:
    guard = Guard(commands.config, commands.access)
    unlocking = LoginRoutes(commands.access)
    backups = BackupRoutes(commands.backups, commands.access)
    view = MonitoringRoutes(commands.views, commands.config, guard)
    test = OverrideRoutes(commands)
    looks = LookRoutes(commands)
    config = ConfigRoutes(commands)
    strips = StripRoutes(commands.strips, commands.config)
    machine = MachineRoutes(commands)
    exporting = ExportRoutes(commands.config)
    importing = ImportRoutes(commands.strips, commands.config)
    sequences = SequenceRoutes(commands.sequences, commands.config)
    playing = PlaybackRoutes(commands.playing, commands.config)
    sound = SoundRoutes(commands.sound)
    state = PageState(commands, sequences, machine)
    lights = LightsScreenRoutes(commands)
    live = LiveRoutes(commands.views, commands.config, guard, state.parts | {"lights": lights.part})
    routes: tuple[tuple[str, str, dict[str, Handler]], ...] = (
        (OPEN, "/", {"GET": _page}),
        (OPEN, "/page/{file}", {"GET": _page}),
        (OPEN, "/healthz", {"GET": view.healthz}),
        (OPEN, "/api/live", {"GET": live.serve}),  # it checks the token itself
        (OPEN, "/api/pair", {"POST": unlocking.pair}),
        (OPEN, "/api/unlock", {"POST": unlocking.unlock}),
        (TOKEN, "/api/password", {"PUT": unlocking.set_password}),
        (TOKEN, "/api/backup", {"GET": backups.download, "PUT": backups.restore}),
        (TOKEN, "/api/replaced", {"DELETE": backups.delete_replaced}),
        (TOKEN, "/api/backup-links", {"POST": backups.new_link}),
        (OPEN, "/api/backup-links/{link}", {"GET": backups.download_by_link}),  # the link is the secret
        (VIEW, "/metrics", {"GET": view.metrics}),
        (VIEW, "/api/status", {"GET": view.status}),
        (VIEW, f"/api/strips/{_NAME}/frame", {"GET": view.frame}),
        (VIEW, "/api/universes/{protocol}/{number:[0-9]{1,5}}", {"GET": view.universe}),
        (TOKEN, f"/api/strips/{_NAME}/test", {"PUT": test.start, "DELETE": test.stop}),
        (VIEW, "/api/master", {"GET": test.master}),
        (TOKEN, "/api/master", {"PUT": test.set_master}),
        (TOKEN, "/api/test", {"PUT": test.start, "DELETE": test.stop}),
        (VIEW, f"/api/strips/{_NAME}/look", {"GET": looks.get}),
        (TOKEN, f"/api/strips/{_NAME}/look", {"PUT": looks.change, "DELETE": looks.clear}),
        (TOKEN, "/api/look", {"PUT": looks.change, "DELETE": looks.clear}),
        (VIEW, f"/api/zones/{_NAME}/look", {"GET": looks.get}),
        (TOKEN, f"/api/zones/{_NAME}/look", {"PUT": looks.change, "DELETE": looks.clear}),
        (TOKEN, f"/api/zones/{_NAME}/test", {"PUT": test.start, "DELETE": test.stop}),
        (VIEW, f"/api/strips/{_NAME}/level", {"GET": looks.get_level}),
        (TOKEN, f"/api/strips/{_NAME}/level", {"PUT": looks.set_level, "DELETE": looks.clear_level}),
        (VIEW, f"/api/zones/{_NAME}/level", {"GET": looks.get_level}),
        (TOKEN, f"/api/zones/{_NAME}/level", {"PUT": looks.set_level, "DELETE": looks.clear_level}),
        (TOKEN, "/api/level", {"PUT": looks.set_level, "DELETE": looks.clear_level}),
        (VIEW, "/api/lights/effects", {"GET": lights.effects}),
        (TOKEN, "/api/lights/choice", {"PUT": lights.show_choice}),
        (TOKEN, "/api/lights/by-hand", {"DELETE": lights.clear_by_hand}),
        (TOKEN, "/api/scene", {"PUT": looks.recall}),
        (TOKEN, "/api/config/scenes", {"POST": looks.save_scene}),
        (VIEW, "/api/sequences", {"GET": sequences.list}),
        (
            TOKEN,
            "/api/sequences/{name:.+}",
            {"GET": sequences.download, "PUT": sequences.upload, "DELETE": sequences.delete},
        ),
        (
            TOKEN,
            "/api/music/{name:.+}",
            {
                "GET": sequences.download_music,
                "PUT": sequences.upload_music,
                "DELETE": sequences.delete_music,
            },
        ),
        (TOKEN, "/api/sound/devices", {"GET": sound.devices}),
        (TOKEN, "/api/sound/test", {"POST": sound.test}),
        (TOKEN, "/api/playback", {"PUT": playing.play, "DELETE": playing.stop}),
        (TOKEN, "/api/playback/next", {"POST": playing.skip}),
        (TOKEN, "/api/recording", {"PUT": playing.record, "DELETE": playing.stop_recording}),
        (TOKEN, "/api/config/idle-look", {"POST": playing.keep_look}),
        (TOKEN, "/api/config", {"GET": config.get, "PUT": config.put}),
        (TOKEN, "/api/config/check", {"POST": config.check}),
        (TOKEN, "/api/reload", {"POST": config.reload}),
        (TOKEN, f"/api/strips/{_NAME}/count", {"PUT": test.count, "DELETE": test.stop_counting}),
        (TOKEN, "/api/config/settings", {"GET": config.get_settings, "PATCH": config.change_settings}),
        (TOKEN, "/api/config/item", {"POST": config.change_item}),
        (TOKEN, "/api/config/mqtt-password", {"PUT": config.set_broker_password}),
        (TOKEN, "/api/history", {"GET": config.history}),
        (TOKEN, "/api/config/undo", {"POST": config.undo}),
        (TOKEN, "/api/config/strips", {"POST": strips.add, "PATCH": strips.change_several}),
        (
            TOKEN,
            f"/api/config/strips/{_NAME}",
            {"GET": strips.get, "PATCH": strips.change, "DELETE": strips.remove},
        ),
        (TOKEN, f"/api/config/strips/{_NAME}/clones", {"POST": strips.clone}),
        (TOKEN, "/api/import/{kind}", {"POST": importing.read}),
        (TOKEN, "/api/config/imported", {"POST": importing.apply}),
        (TOKEN, "/api/board", {"GET": machine.board}),
        (TOKEN, "/api/system", {"GET": machine.system}),
        (TOKEN, "/api/chips", {"GET": config.chips}),
        (TOKEN, "/api/export/qlcplus", {"GET": exporting.qlcplus}),
        (TOKEN, "/api/export/qlcplus-fixture", {"GET": exporting.qlcplus_fixture}),
        (TOKEN, "/api/export/gdtf", {"GET": exporting.for_a_desk}),
        (TOKEN, "/api/export/mvr", {"GET": exporting.for_a_desk}),
    )
    app = web.Application(middlewares=[guard.middleware()], client_max_size=MAX_BYTES)
    app.on_response_prepare.append(_add_headers)
    app.on_response_prepare.append(state.note_answer)
    for number, (need, path, handlers) in enumerate(routes):
        resource = app.router.add_resource(path, name=f"{need}:r{number}")
        for method, handler in handlers.items():
            resource.add_route(method, handler)
            if method == "GET":
                resource.add_route("HEAD", handler)
    return app


async def _page(request: web.Request) -> web.Response:
    """Serve one of the web page's static files."""
    wanted = request.match_info.get("file", "index.html")

    def read() -> web.Response:
        file = next((file for file in _PAGE.iterdir() if file.name == wanted and file.suffix in _TYPES), None)
        if file is None:
            raise web.HTTPNotFound
        response = web.Response(body=file.read_bytes(), headers={"Content-Type": _TYPES[file.suffix]})
        response.enable_compression()  # if the browser asks for it
        return response

    return await in_thread(read)


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
