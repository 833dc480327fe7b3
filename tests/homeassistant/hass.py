"""Runs inside Home Assistant's own Python: starts it with no front end, and drives what it discovers.

Arguments: an empty folder, and the broker's port, user and password. Each line of input is a JSON list of a
service's domain, name and data, or empty. Each is answered with the entities' states. Written for 2026.12.
"""

import asyncio
import json
import sys
from pathlib import Path

from homeassistant import bootstrap, config_entries, core, core_config, loader, setup


async def main(folder, port, username, password):
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    await core_config.async_process_ha_core_config(hass, {})
    await setup.async_setup_component(hass, "homeassistant", {})
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    others = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
    answers = {"broker": "127.0.0.1", "port": int(port), "username": username, "password": password}
    done = await hass.config_entries.flow.async_configure(
        flow["flow_id"], answers | {"protocol": "5", "other_settings": others}
    )
    assert done["type"] == "create_entry", done
    while line := await asyncio.to_thread(sys.stdin.readline):
        if service := json.loads(line):
            await hass.services.async_call(*service, blocking=True)
        states = {
            each.entity_id: {"state": each.state, **each.attributes} for each in hass.states.async_all()
        }
        print(json.dumps(states, default=str), flush=True)
    await hass.async_stop()


asyncio.run(main(*sys.argv[1:]))
