"""The `multisync_master` setting: whether the bridge leads other players by MultiSync, and which."""

import re
from ipaddress import IPv4Address
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, ValidationError

from bridge.config.section import Section

MAX_HOSTS = 64


def _host(value: str) -> str:
    host = value.strip()
    try:
        return str(IPv4Address(host))
    except ValueError:
        is_a_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII)
        if is_a_name and len(host) < 254 and not re.fullmatch(r"[\d.]+", host):
            return host
    raise ValueError("must be only a name or an IPv4 address, such as tree.local, with no port or subnet")


def _listed(value: Any) -> Any:
    return re.findall(r"[^\s,]+", value) if isinstance(value, str) else value


class MultiSyncMaster(Section):
    hosts: Annotated[
        tuple[Annotated[str, AfterValidator(_host)], ...],
        Field(max_length=MAX_HOSTS),
        BeforeValidator(_listed),
    ] = ()


def _switched(value: Any) -> Any:
    """Convert the config's `multisync_master: true` to {}, for all the defaults, and `false` to None."""
    if isinstance(value, dict | MultiSyncMaster):
        return value
    try:
        return {} if value != "" and TypeAdapter(bool).validate_python(value) else None
    except ValidationError:
        raise ValueError("must be true, false, or the remotes, as in {hosts: [tree.local]}") from None


Leading = Annotated[
    MultiSyncMaster | None, BeforeValidator(_switched, json_schema_input_type=MultiSyncMaster | bool | None)
]
