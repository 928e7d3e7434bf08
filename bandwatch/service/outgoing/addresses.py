"""Keep messages out of the network that the service itself is on."""

import socket
from collections.abc import Callable, Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Any

from bandwatch.service.options import Network

Address = IPv4Address | IPv6Address
_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")
# Python before 3.11.10 takes most of this for public.
_PROTOCOL_ASSIGNMENTS = ip_network("192.0.0.0/24")


class RefusedAddressError(OSError):
    def __init__(self, address: object) -> None:
        super().__init__(f"{address} is not a public address, nor in BANDWATCH_CALLBACK_ALLOW")


def is_allowed(address: Address, allowed: Iterable[Network]) -> bool:
    address = _unwrapped(address)
    if any(address in network for network in allowed):
        return True
    if isinstance(address, IPv6Address):
        return address.is_global and address in _GLOBAL_UNICAST
    return address.is_global and not address.is_multicast and address not in _PROTOCOL_ASSIGNMENTS


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _unwrapped(address: Address) -> Address:
    """The IPv4 address at which an IPv6 one really ends up, if there is one."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(address.packed[-4:])
    return address.ipv4_mapped or address.sixtofour or address


def allowed_endpoints(
    host: str,
    port: int,
    allowed: Iterable[Network],
    resolve: Callable[..., list[Any]] = socket.getaddrinfo,
) -> list[tuple[str, int]]:
    """Numeric, so that what is connected to is what was checked, whatever DNS says next."""
    found = [ip_address(each[4][0]) for each in resolve(host, port, type=socket.SOCK_STREAM)]
    endpoints = [(str(address), port) for address in found if is_allowed(address, allowed)]
    if not endpoints:
        raise RefusedAddressError(found[0])
    return endpoints
