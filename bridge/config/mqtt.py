"""The `mqtt` section: the broker through which Home Assistant reaches the bridge."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from bridge.config.section import Name, Port, Section

MOST_PASSWORD_BYTES = 1024


def _host(value: str) -> str:
    """Validate the broker's host. The error does not quote the value, as a URL may hold a password."""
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
    lights_override: bool = False

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)

    def password(self, typed: str) -> str:
        """Return the broker's password: `password_file`'s first line if set, else `typed`. Raises OSError."""
        if not self.password_file:
            return typed
        with Path(self.password_file).open("rb") as file:
            return file.readline(MOST_PASSWORD_BYTES).decode("utf-8-sig", "replace").rstrip("\r\n")
