"""The broker through which Home Assistant reaches the bridge."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel

from bridge.config.section import Name, Port, Section
from bridge.system.access import store_state, stored_state

MOST_PASSWORD_BYTES = 1024
NAME = "mqtt.json"


def _host(value: str) -> str:
    """The value is not repeated, as a URL may have a password in it."""
    host = value.strip().strip("[]")
    is_a_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII)
    if not (is_a_name or (host.count(":") > 1 and re.fullmatch(r"[0-9a-fA-F:.]+", host))):
        raise ValueError(
            "must be only a name or an address, such as homeassistant.local, with no mqtt:// or port"
        )
    return host


def _path(value: str) -> str:
    if not (value.startswith("/") and value.isprintable()):
        raise ValueError("must be the whole path of a file that has the password, and so start with /")
    return value


class Mqtt(Section):
    host: Annotated[str, AfterValidator(_host)]
    port: Port | None = None
    username: Name | None = None
    password_file: Annotated[str, AfterValidator(_path)] | None = None
    tls: bool = False

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)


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
