"""Connects to the MQTT broker, and reconnects whenever the connection is lost. No frame waits for this."""

import asyncio
import contextlib
import logging
import re
import ssl
from collections.abc import Callable

from aiomqtt import Client, MqttError, Will

from bridge.config.mqtt import Mqtt
from bridge.control.actions.all import Commands
from bridge.control.integrations.homeassistant.entities import root_topic
from bridge.control.integrations.homeassistant.session import Session
from bridge.control.telemetry.snapshot import Report
from bridge.network.local_names import resolve_local_names
from bridge.system.tasks import end_if_cancelled
from bridge.system.text import printable
from bridge.system.threads import in_thread

log = logging.getLogger(__name__)

RETRY_S = (1.0, 2.0, 5.0, 10.0)
KEEPALIVE_S = 15
TIMEOUT_S = 20.0  # longer than the keepalive, so that aiomqtt closes a silent connection first
MOST_WAITING = 8192  # incoming messages; the broker echoes each entity's announcement
_QUIET = logging.Logger("mqtt", logging.CRITICAL)  # aiomqtt's log adds nothing to its exceptions
_CONNECTING = Report({"connected": False})
_REASONS = {  # keyed by a regex for the error text of aiomqtt or the OS
    "authorized|password": "it refuses the user name or the password",
    "name or service|name resolution|no address": "that name is not found. Check it, or give its address",
    "connection refused": "nothing listens at that port. See that the broker runs, and check its port",
    "timed out|no route|unreachable": "it does not answer. Check its address, its port and TLS",
    "disconnect|could not|reset|eof": "it has closed the connection. See that it runs, and check TLS",
}


async def run(commands: Commands) -> None:
    commands.views.report("mqtt", _CONNECTING)
    try:
        await _stay_connected(commands)
    finally:
        commands.views.report("mqtt", _CONNECTING)  # so that an old fault is not blamed on new settings


async def _stay_connected(commands: Commands) -> None:
    """Stay connected to the MQTT broker, retrying with a growing delay and reporting each failure."""
    settings = commands.config.plan.config.mqtt
    assert settings
    resolve_local_names()  # a restarted control process has not run `main`, which also calls this
    broker = "{}:{}".format(*settings.address)
    failures = 0
    logged = None

    def joined() -> None:
        nonlocal failures, logged
        failures = 0
        logged = None
        log.info("joined the MQTT broker at %s", broker)
        commands.views.report("mqtt", Report({"connected": True}))

    while True:
        try:
            await _connect(commands, settings, joined)
        except* (MqttError, OSError) as errors:
            fault = f"The bridge has no connection to the MQTT broker at {broker}: {_reason(errors)}."
            commands.views.report("mqtt", Report({"connected": False}, {"broker_down": fault}))
            if fault != logged:
                logged = fault
                log.warning("%s It is tried again", fault)
        end_if_cancelled()
        await asyncio.sleep(RETRY_S[min(failures, len(RETRY_S) - 1)])
        failures += 1


async def _connect(commands: Commands, settings: Mqtt, joined: Callable[[], None]) -> None:
    """Connect to the broker once, call `joined`, and serve the session until it fails or is cancelled."""
    identity = commands.storage.state.identity
    typed = commands.storage.state.broker_password
    status = f"{root_topic(identity)}/status"
    async with Client(
        *settings.address,
        username=settings.username,
        password=await in_thread(lambda: settings.password(typed)) or None,
        identifier=f"pixelbridge{identity.bridge}",
        tls_context=await in_thread(tls_context) if settings.tls else None,
        will=Will(status, "offline", qos=1, retain=True),
        keepalive=KEEPALIVE_S,
        timeout=TIMEOUT_S,
        max_queued_incoming_messages=MOST_WAITING,
        logger=_QUIET,
    ) as client:
        joined()
        session = Session(client, commands)
        try:
            await session.serve()
        finally:
            commands.views.report("mqtt", _CONNECTING)  # do this first, or new settings would seem to work
            with contextlib.suppress(MqttError, TimeoutError):
                await session.take_leave()


def tls_context() -> ssl.SSLContext:
    """Return a TLS context that checks the broker's certificate and name alike on every Python version.

    From 3.13, Python by default demands extensions that certificates made by Mosquitto's instructions lack.
    """
    context = ssl.create_default_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _reason(errors: BaseExceptionGroup[BaseException]) -> str:
    """Explain the first of these connection errors in words for the user, with advice where there is any."""
    error = errors.exceptions[0]
    if isinstance(error, BaseExceptionGroup):
        return _reason(error)
    if isinstance(error, OSError) and error.filename:
        return f"mqtt.password_file cannot be read ({error.strerror})"
    text = printable(str(error)).rpartition("] ")[2]  # drops aiomqtt's error code
    if "certificate" in text:
        return f"{text.partition(' (_ssl')[0]}. Have this machine trust its authority, and use the name on it"
    known = (reason for pattern, reason in _REASONS.items() if re.search(pattern, text, re.IGNORECASE))
    return next(known, f"{text}. See that it runs, and check its address, its port and whether it needs TLS")
