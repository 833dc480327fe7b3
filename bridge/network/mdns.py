"""Announces the web page by mDNS, and finds other bridges that do so. Every call blocks.

zeroconf has a thread and an event loop of its own, so nothing that it is sent can delay a frame.
"""

import re
import socket
import time
import unicodedata
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from zeroconf import DNSQuestionType, IPVersion, NonUniqueNameException, ServiceBrowser, ServiceInfo, Zeroconf

from bridge.network.interfaces import interfaces, reachable_addresses

_TYPE = "_http._tcp.local."
_MAX_NAME_TRIES = 32
_PRODUCT = "pixelbridge"
BROWSE_S = 3.0  # time for two queries, and their answers


class Announcement(NamedTuple):
    name: str
    port: int
    addresses: tuple[str, ...]  # IPv4


class FoundBridge(NamedTuple):
    name: str
    url: str
    is_certain: bool  # the service says that it is a bridge, and does not merely resemble one


class MdnsResponder:
    def __init__(self, announcement: Announcement) -> None:
        """Start announcing the web page by mDNS, and set `url`. Raises OSError or a zeroconf error."""
        self._zeroconf = Zeroconf(interfaces=list(announcement.addresses), ip_version=IPVersion.V4Only)
        try:
            self.url = f"http://{self._register(announcement)}.local:{announcement.port}"
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._zeroconf.close()

    def _register(self, announcement: Announcement) -> str:
        """Register the mDNS service, adding a number to its name if that is taken. Return the name used.

        The host name is the service's name, so bridges with the same name end up with different host names.
        """
        label = _label(announcement.name)
        for number in range(1, _MAX_NAME_TRIES):
            name = label if number == 1 else f"{label}-{number}"
            service = ServiceInfo(
                _TYPE,
                f"{name}.{_TYPE}",
                announcement.port,
                properties={"path": "/", "product": _PRODUCT},
                server=f"{name}.local.",
                parsed_addresses=list(announcement.addresses),
            )
            try:
                self._zeroconf.register_service(service)
            except NonUniqueNameException:
                continue
            return name
        raise OSError(f"too many bridges are called {label}. Give each its own name")


def find_bridges() -> list[FoundBridge]:
    """Return the bridges that answer an mDNS search within a few seconds, sorted by name. Raises OSError."""
    names: set[str] = set()

    def note(name: str, **_: object) -> None:
        names.add(name)

    own = reachable_addresses("0.0.0.0")
    if not own:
        return []
    with Zeroconf(interfaces=own, ip_version=IPVersion.V4Only) as zeroconf:
        # Answers are asked for by multicast, as a unicast one may go to another program on port 5353.
        browser = ServiceBrowser(zeroconf, _TYPE, [note], question_type=DNSQuestionType.QM)
        time.sleep(BROWSE_S)
        browser.cancel()
        found = [_as_bridge(name, zeroconf) for name in sorted(names)]
    return [each for each in found if each]


def _as_bridge(name: str, zeroconf: Zeroconf) -> FoundBridge | None:
    """Return the name and URL of the mDNS service with this name, or None if it does not seem to be a bridge.

    Up to version 0.3, a bridge can be recognised only by its form: a plain label that is also its host name,
    and a path as its only property.
    """
    label = name.removesuffix(f".{_TYPE}")
    if not re.fullmatch(r"[a-z0-9-]{1,63}", label):
        return None
    service = ServiceInfo(_TYPE, name)
    service.load_from_cache(zeroconf)  # a bridge sends all its records with its first answer
    addresses = service.parsed_addresses(IPVersion.V4Only)
    is_certain = service.properties.get(b"product") == _PRODUCT.encode()
    has_the_form = service.properties == {b"path": b"/"} and service.server == f"{label}.local."
    if not (addresses and (is_certain or has_the_form)):
        return None
    return FoundBridge(label, f"http://{min(addresses, key=_is_off_subnet)}:{service.port}", is_certain)


def _is_off_subnet(address: str) -> bool:
    """True if the address is on none of this machine's subnets. A bridge may have several addresses."""
    return not any(
        ip_address(address) in ip_network((own, prefix), strict=False)
        for interface in interfaces()
        for own, prefix in interface.addresses.items()
    )


def _label(name: str) -> str:
    """Turn the bridge's name into a DNS label, adding "-leds" if it would equal this machine's host name.

    The system answers for its own host name, and would give that name up in a conflict.
    """
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    label = re.sub(r"[^a-z0-9]+", "-", plain.lower())[:50].strip("-") or "pixelbridge"
    return f"{label}-leds" if label == socket.gethostname().partition(".")[0].lower() else label
