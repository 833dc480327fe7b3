"""This machine's network interfaces."""

import socket
from ipaddress import IPv4Address, IPv4Network, ip_address
from typing import NamedTuple

import ifaddr

from bridge.system.host import Host

_FOR_CONTAINERS = ("docker", "br-", "veth", "cni", "flannel", "virbr", "podman")


class Interface(NamedTuple):
    name: str
    number: int
    addresses: dict[str, int]  # each with its prefix length


def interfaces() -> list[Interface]:
    """Return this machine's network interfaces that have an address."""
    found: dict[int, Interface] = {}
    for adapter in ifaddr.get_adapters():
        name = adapter.name.partition(":")[0]  # an alias such as eth0:1 is its parent
        try:
            index = socket.if_nametoindex(name)
        except OSError:  # it has just gone
            continue
        addresses = {ip.ip if isinstance(ip.ip, str) else ip.ip[0]: ip.network_prefix for ip in adapter.ips}
        found.setdefault(index, Interface(name, index, {})).addresses.update(addresses)
    return list(found.values())


def interface_with(address: str, known: list[Interface]) -> Interface | None:
    """Return the interface that has this address, or None. Any 127.x address belongs to loopback."""
    exact = next((each for each in known if address in each.addresses), None)
    return exact or next((each for each in known if each.name == "lo" and address.startswith("127.")), None)


def reachable_addresses(host: str) -> list[str]:
    """Return the addresses at which another machine could reach a server that listens on `host`."""
    try:
        listened = ip_address(host)
    except ValueError:
        return [] if host == "localhost" else [host]
    if not listened.is_unspecified:
        return [] if listened.is_loopback else [host]
    outer = (each for each in interfaces() if not each.name.startswith(_FOR_CONTAINERS))
    addresses = (ip_address(address) for each in outer for address in each.addresses)
    return [
        str(each)
        for each in addresses
        if each.version == listened.version
        and not each.is_loopback
        and (each.version == 4 or not each.is_link_local)
    ]


def page_urls(host: str, port: int) -> list[str]:
    """Return the web page's URLs for other machines, or its local URL if no other machine can reach it."""
    hosts = reachable_addresses(host) or [{"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)]
    return [f"http://[{each}]:{port}" if ":" in each else f"http://{each}:{port}" for each in hosts]


def address_towards(peer: str) -> str | None:
    """Return the local IPv4 address that is used to reach `peer`, or None if there is no route.

    Connecting a UDP socket sends nothing.
    """
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect((peer, 9))
        except OSError:
            return None
        address: str = probe.getsockname()[0]
        return address


def mac_and_netmask(address: str) -> tuple[str, IPv4Address]:
    interface = interface_with(address, interfaces())
    mac = Host().read(f"/sys/class/net/{interface.name}/address") if interface else None
    prefix = interface.addresses.get(address, 8) if interface else 32
    return mac if mac and len(mac) == 17 else "00:00:00:00:00:00", IPv4Network((0, prefix)).netmask


def is_local(address: str) -> bool:
    """True if the address belongs to this machine, which is tested by binding a socket to it."""
    with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((address, 0))
        except OSError:
            return False
        return True
