"""The routes that export the rig for a lighting desk: QLC+, GDTF and MVR."""

import json
from ipaddress import ip_address

from aiohttp import web

from bridge.control.actions.config import RunningConfig
from bridge.control.web.guard import Refused
from bridge.system.threads import in_thread

MOST_NOTES_BYTES = 3000  # a proxy may allow only 4 kB for all the headers


class ExportRoutes:
    """The export routes. With `?notes`, a route replies with all its notes as JSON instead of the file."""

    def __init__(self, config: RunningConfig) -> None:
        self._config = config

    async def qlcplus(self, request: web.Request) -> web.Response:
        """Reply with a QLC+ workspace that sends to the address at which the browser reached the bridge."""
        from bridge.convert.qlcplus.definition import FILE_NAME
        from bridge.convert.qlcplus.workspace import QlcTarget, usable_protocols, workspace

        plan = self._config.settled
        own = request.get_extra_info("sockname", ("::",))[0]
        if not (usable := usable_protocols(plan)):
            raise Refused(409, "QLC+ sends sACN or Art-Net, and no strip is patched to either")
        host = own if ip_address(own).version == 4 and plan.config.inputs.bind == "0.0.0.0" else None
        xml, notes, patch = await in_thread(lambda: workspace(plan, QlcTarget(usable[0], host)))
        if "notes" in request.query:
            return web.json_response({"notes": notes})
        headers = _note_headers(notes) | ({"Definition": FILE_NAME} if patch.needs_definition else {})
        return web.Response(text=xml, content_type="application/xml", headers=headers)

    async def qlcplus_fixture(self, _: web.Request) -> web.Response:
        from bridge.convert.qlcplus.definition import definition
        from bridge.convert.qlcplus.patch import QlcPatch
        from bridge.convert.qlcplus.workspace import usable_protocols

        plan = self._config.settled
        usable = usable_protocols(plan)
        panels = await in_thread(lambda: QlcPatch(plan, usable[0]).own_panels if usable else [])
        xml = await in_thread(lambda: definition(plan.config.trigger, panels))
        return web.Response(text=xml, content_type="application/xml")

    async def for_a_desk(self, request: web.Request) -> web.Response:
        """Reply with the rig as a GDTF or an MVR file, according to the request's path."""
        from bridge.convert.desk import fixtures, gdtf, mvr

        write = gdtf.gdtf if request.path.endswith("gdtf") else mvr.mvr
        rig = await in_thread(lambda: fixtures.rig_of(self._config.settled, None))
        if "notes" in request.query:
            return web.json_response({"notes": rig.notes})
        body = await in_thread(lambda: write(rig))
        return web.Response(body=body, content_type="application/zip", headers=_note_headers(rig.notes))


def _note_headers(notes: list[str]) -> dict[str, str]:
    """Return HTTP headers for an export: `Notes` lists the notes that fit, `More-Notes` counts the rest."""
    size = 0
    for number, note in enumerate(notes):
        size += len(json.dumps([note]))
        if size > MOST_NOTES_BYTES:
            return {"Notes": json.dumps(notes[:number]), "More-Notes": str(len(notes) - number)}
    return {"Notes": json.dumps(notes)}
