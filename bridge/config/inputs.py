"""The `inputs` section."""

from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from itertools import combinations
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bridge.config.errors import Refusal
from bridge.config.section import AnyCase, Port, Priority, Section
from bridge.protocols import artnet, ddp, sacn
from bridge.protocols.common import Protocol


def _address(value: str) -> str:
    try:
        address = ip_address(value.strip())
    except ValueError:
        raise ValueError(f"'{value}' is not an IP address. Use one of this machine's, or 0.0.0.0") from None
    return "0.0.0.0" if address.is_unspecified else str(address)


def _subnet(value: str) -> str:
    try:
        return str(ip_network(value.strip(), strict=False))
    except ValueError:
        raise ValueError(f"'{value}' is not an address or a subnet such as 10.0.0.0/24") from None


@lru_cache(maxsize=2)
def _networks(subnets: tuple[str, ...]) -> list[IPv4Network | IPv6Network]:
    return [ip_network(subnet) for subnet in subnets]


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Merge = Annotated[Literal["htp", "ltp"], AnyCase]


class ArtNetInput(Section):
    port: Port = artnet.PORT
    priority: Priority = 100
    merge: Merge = "htp"
    allow_programming: bool = False
    rdm: bool = False
    subnet_in_port: bool = False


class SacnInput(Section):
    port: Port = sacn.PORT
    multicast: bool = True
    ipv6: bool = True
    interface: str | None = None
    merge: Merge = "htp"
    sampling_s: Annotated[float, Field(ge=0, le=10)] = 0
    slot_priority_wait_s: Annotated[float, Field(ge=0, le=10)] = 0
    on_sync_loss: Annotated[Literal["continue", "freeze"], AnyCase] = "continue"


class DdpInput(Section):
    port: Port = ddp.PORT
    priority: Priority = 100


class Inputs(Section):
    bind: Annotated[str, AfterValidator(_address)] = "0.0.0.0"
    allow: Annotated[tuple[Annotated[str, AfterValidator(_subnet)], ...], BeforeValidator(_listed)] = ()
    frame_wait_ms: Annotated[float, Field(ge=1, le=2000)] = 30
    on_incomplete: Annotated[Literal["hold", "show"], AnyCase] = "hold"
    multisync: bool = False
    artnet: ArtNetInput = Field(default_factory=ArtNetInput)
    sacn: SacnInput = Field(default_factory=SacnInput)
    ddp: DdpInput = Field(default_factory=DdpInput)

    @model_validator(mode="after")
    def _ports_differ(self) -> Self:
        for first, second in combinations(Protocol, 2):
            if self.port(first) == self.port(second):
                raise Refusal(
                    f"{first.label} has this port too. Give each protocol its own", second.value, "port"
                )
        return self

    def allows(self, address: str) -> bool:
        return not self.allow or any(ip_address(address) in network for network in _networks(self.allow))

    def port(self, protocol: Protocol) -> int:
        return {"sacn": self.sacn.port, "artnet": self.artnet.port, "ddp": self.ddp.port}[protocol]
