"""The routes that give the rig to a desk."""

import json
from ipaddress import ip_address

from aiohttp import web

from bridge.control.actions.config import RunningConfig
from bridge.control.web.guard import Refused
from bridge.system.threads import in_thread

MOST_NOTES = 5


class Exporting:
    def __init__(self, config: RunningConfig) -> None:
        self._config = config

    async def qlcplus(self, request: web.Request) -> web.Response:
        """It sends to the address at which the browser reached the bridge."""
        from bridge.convert.qlcplus import Target, usable_protocols, workspace

        plan, own = self._config.plan, request.get_extra_info("sockname", ("::",))[0]
        if not (usable := usable_protocols(plan)):
            raise Refused(409, "QLC+ sends sACN or Art-Net, and no strip is patched to either")
        host = own if ip_address(own).version == 4 and plan.config.inputs.bind == "0.0.0.0" else None
        xml, _ = await in_thread(lambda: workspace(plan, Target(usable[0], host)))
        return web.Response(text=xml, content_type="application/xml")

    async def qlcplus_fixture(self, _: web.Request) -> web.Response:
        from bridge.convert.qlcplus_fixture import definition

        return web.Response(text=definition(self._config.plan.config.trigger), content_type="application/xml")

    async def for_a_desk(self, request: web.Request) -> web.Response:
        """The `Notes` header is a JSON list of what was left out."""
        from bridge.convert.desk import fixtures, gdtf, mvr

        write = gdtf.gdtf if request.path.endswith("gdtf") else mvr.mvr
        rig = await in_thread(lambda: fixtures.rig_of(self._config.settled, None))
        headers = {"Notes": json.dumps(rig.notes[:MOST_NOTES])}
        return web.Response(
            body=await in_thread(lambda: write(rig)), content_type="application/zip", headers=headers
        )
