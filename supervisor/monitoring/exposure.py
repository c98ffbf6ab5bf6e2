"""Where the servers listen, and the rules that keep them off the network until someone means it."""

import re
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


@dataclass(frozen=True)
class HttpService:
    address: Address
    max_connections: int
    hosts: frozenset[str] = frozenset()
    """Names, besides loopback's, that a request may be addressed to."""
    certificate: Path | None = None
    key: Path | None = None

    def answers_to(self, host_header: str) -> bool:
        """A web site can point its own name at loopback and read the line through a visitor's browser."""
        if not self.hosts and not is_loopback(self.address.host):
            return True
        name = re.sub(r":\d*$", "", host_header.strip().lower()).strip("[]")
        return is_loopback(name) or name in self.hosts

    def takes_changes(self, client: str, *, encrypted: bool) -> bool:
        """A password, a token or a cookie must never cross the network in the clear."""
        return encrypted or (is_loopback(self.address.host) and is_loopback(client))


@dataclass(frozen=True)
class OpcUaService:
    url: str
    address: Address
    max_sessions: int
    unencrypted: bool
    """Whether a client may watch without encryption."""


@dataclass(frozen=True)
class Services:
    """What the monitoring process is to serve."""

    state_dir: Path
    http: HttpService | None
    opcua: OpcUaService | None


def is_loopback(host: str) -> bool:
    """Any other name may lead anywhere, whatever it resolves to today."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def parse_http_address(text: str) -> Address:
    address = None if "/" in text else _address(f"//{text}")
    if address is None:
        raise ValueError(f"{text!r} is not a host and a port; write it like 127.0.0.1:8484, or write off")
    return address


def parse_opcua_endpoint(text: str) -> Address:
    address = _address(text) if text.startswith("opc.tcp://") else None
    if address is None:
        raise ValueError(
            f"{text!r} is not an OPC UA endpoint with a host and a port; "
            "write it like opc.tcp://127.0.0.1:4840, or write off"
        )
    return address


def _address(url: str) -> Address | None:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError:
        return None
    if not host or not port or "@" in parts.netloc or parts.query or parts.fragment:
        return None
    return Address(host, port) if re.fullmatch(r"[\w:%-]{1,63}(\.[\w:%-]{1,63})*\.?", host) else None
