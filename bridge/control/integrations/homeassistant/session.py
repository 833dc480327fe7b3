"""One connection to the MQTT broker: publishes the entities and their states, and receives commands."""

import asyncio
import contextlib
import logging
import math
import time
from dataclasses import replace

from aiomqtt import Client, Message

from bridge.config.references import ItemKind
from bridge.control.actions.all import Commands
from bridge.control.actions.errors import Declined
from bridge.control.integrations.homeassistant import entities, mqtt_commands
from bridge.control.integrations.homeassistant.states import ProblemSensor, SongSensor, states
from bridge.plan.rig import Plan
from bridge.system.clock import wall_clock_lead
from bridge.system.tasks import end_if_cancelled

log = logging.getLogger(__name__)

# States are polled each second, or less often on a big rig.
POLL_S = 1.0
POLL_S_PER_STRIP = 0.02
SENSOR_S = 10.0
GOODBYE_S = 1.0
REMOVAL_S = 10.0
SETTLE_S = 0.1  # the wait after a command, for it to take effect and for others sent with it to arrive
_UNKNOWN = "to be sent again"  # stands in for a retained payload, to force the topic to be published
_STARTED = f"{entities.DISCOVERY}/status"


class Session:
    def __init__(self, client: Client, commands: Commands) -> None:
        self._client = client
        self._commands = commands
        self._identity = commands.storage.state.identity
        self._root = entities.root_topic(self._identity)
        self._retained: dict[str, str] = {}  # the payloads that the broker retains, by topic
        self._announced: tuple[Plan, dict[str, entities.SelectOption], dict[str, str]] | None = None
        self._choices: dict[str, entities.SelectOption] = {}
        self._sensed_at = -math.inf
        self._warned_at = -math.inf
        self._song = SongSensor()
        self._problem = ProblemSensor()
        self._is_stale = asyncio.Event()

    async def serve(self) -> None:
        """Publish states and carry out incoming commands until the connection fails with MqttError."""
        await self._publish_what_has_changed()
        wanted = (f"{self._root}/+/set", _STARTED, entities.discovery_topic(self._identity, "+", "+"))
        await self._client.subscribe([(topic, 0) for topic in wanted])
        await self._client.publish(f"{self._root}/status", "online", qos=1, retain=True)
        end_if_cancelled()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._keep_publishing())
            async for message in self._client.messages:
                await self._handle_message(message)

    async def take_leave(self) -> None:
        """Publish "offline" before disconnecting. If MQTT has left the config, delete all retained topics.

        This is needed because the broker sends no last will for a client that disconnects cleanly.
        """
        status = f"{self._root}/status"
        if self._commands.config.plan.config.mqtt:
            await self._client.publish(status, "offline", retain=True, timeout=GOODBYE_S)
            return
        async with asyncio.timeout(REMOVAL_S):
            for topic in self._retained:
                await self._client.publish(topic, "", retain=True)
            await self._client.publish(status, "", qos=1, retain=True)  # its ack confirms the others too

    async def _keep_publishing(self) -> None:
        """Publish changed states at regular intervals, and soon after each incoming message."""
        while True:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(
                    max(POLL_S, POLL_S_PER_STRIP * len(self._commands.config.plan.strips))
                ):
                    await self._is_stale.wait()
            await asyncio.sleep(SETTLE_S)
            self._is_stale.clear()
            await self._publish_what_has_changed()

    async def _publish_what_has_changed(self) -> None:
        """Publish each announcement and state that differs from the broker's, and delete obsolete ones."""
        commands = self._commands
        now = time.monotonic()
        snapshot = await commands.views.snapshot(with_senders=True)
        config = snapshot.plan.config
        identity = commands.storage.state.identity
        self._identity = replace(self._identity, numbers=identity.of(config))
        self._choices = entities.choices(config, await commands.sequences.names())
        present = states(snapshot, self._identity, self._choices)
        songs = await commands.playing.songs()
        present["song"] = self._song.state(snapshot, songs, snapshot.now + wall_clock_lead())
        present["problem"] = self._problem.state(snapshot)
        if now - self._sensed_at >= SENSOR_S:
            self._sensed_at = now
        else:
            present["current"] = self._retained.get(f"{self._root}/current", present["current"])
        wanted = self._announcements(snapshot.plan) | {
            f"{self._root}/{key}": text for key, text in present.items()
        }
        # An empty message deletes a retained one. Deleting an announcement removes its entity.
        for topic, text in (dict.fromkeys(self._retained, "") | wanted).items():
            if text != self._retained.get(topic):
                self._retained[topic] = _UNKNOWN
                await self._client.publish(topic, text, retain=True)
                end_if_cancelled()
                self._retained[topic] = text
            if not text:
                self._retained.pop(topic, None)

    def _announcements(self, plan: Plan) -> dict[str, str]:
        """Return the discovery messages by topic, cached until the plan or the Play options change."""
        if not (self._announced and self._announced[0] is plan and self._announced[1] == self._choices):
            made = entities.announcements(plan, self._identity, list(self._choices))
            self._announced = plan, self._choices, made
        return self._announced[2]

    async def _handle_message(self, message: Message) -> None:
        """Handle one MQTT message: Home Assistant's restart, a retained announcement, or a command."""
        topic = message.topic.value
        payload = message.payload
        text = payload.decode(errors="replace") if isinstance(payload, bytes) else ""
        if topic == _STARTED:
            if text == "online" and not message.retain:
                self._retained = dict.fromkeys(self._retained, _UNKNOWN)
        elif topic.startswith(entities.DISCOVERY):
            if message.retain and text:  # it may announce a strip that was removed while disconnected
                self._retained.setdefault(topic, text)
        elif not message.retain:  # a retained command is stale
            await self._run_command(topic.split("/")[-2], text)
        self._is_stale.set()

    async def _run_command(self, key: str, text: str) -> None:
        """Carry out a command for the entity with this key. Log a refusal, at most once in 10 s."""
        commands = self._commands
        numbers = commands.storage.state.identity.of(commands.config.plan.config)
        identity = replace(self._identity, numbers=numbers)
        try:
            if name := entities.keys_of(identity, ItemKind.STRIP, ItemKind.ZONE).get(key):
                await mqtt_commands.run_light_command(commands, name, text)
            elif name := entities.keys_of(identity, ItemKind.SCENE).get(key):
                await mqtt_commands.run_scene_command(commands, name, text)
            else:
                await mqtt_commands.run_bridge_command(commands, key, text, self._choices)
        except (ValueError, Declined) as error:
            if (now := time.monotonic()) - self._warned_at >= SENSOR_S:
                self._warned_at = now
                why = error if isinstance(error, Declined) else "that is not one of its values"
                log.warning("an MQTT order to %r, %r, is not carried out: %s", key[:20], text[:80], why)
