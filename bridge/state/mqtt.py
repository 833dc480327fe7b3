"""The password of the MQTT broker."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from bridge.config.mqtt import Mqtt
from bridge.system.access import store_state, stored_state

MOST_PASSWORD_BYTES = 1024
NAME = "mqtt.json"


class StoredPassword(BaseModel):
    version: Literal[1] = 1
    password: str


def broker_password(settings: Mqtt) -> str | None:
    """That of `password_file`, or else the one that was typed on the page. Raises OSError."""
    if not settings.password_file:
        stored = stored_state(
            NAME, StoredPassword.model_validate, "the broker's password is lost. Type it again"
        )
        return (stored and stored.password) or None
    with Path(settings.password_file).open("rb") as file:
        return file.readline(MOST_PASSWORD_BYTES).decode("utf-8-sig", "replace").rstrip("\r\n")


def store_broker_password(password: str) -> None:
    """It is kept out of the config, which is shown, copied and shared. Raises OSError."""
    store_state(NAME, StoredPassword(password=password).model_dump())
