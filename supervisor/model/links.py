"""How a machine's PLC is reached."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.tags import Tags
from supervisor.model.ticks import MILLISECOND, SECOND, Ticks

WIDE_TAGS = ("job", "accepted_job")
"""These take 32 bits. The others take 16."""

Security: TypeAlias = Literal["none", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
Numbering: TypeAlias = Literal["from_0", "from_1", "4xxxx"]
WordOrder: TypeAlias = Literal["high_first", "low_first"]
Parity: TypeAlias = Literal["none", "even", "odd"]
Table: TypeAlias = Literal["holding", "input"]


@dataclass(frozen=True, kw_only=True)
class LinkTimes:
    poll: Ticks = 20 * MILLISECOND
    timeout: Ticks = SECOND


class Secret(NamedTuple):
    """Where a password is kept. The password itself is read only while connecting."""

    source: Literal["file", "env", "credential"]
    name: str
    line: str = ""
    """For a credential: the plant file's name without its ending, which is also the service's instance."""


@dataclass(frozen=True, kw_only=True)
class OpcUaAccess:
    """What a session is opened with. Stations on one server share it."""

    security: Security = "none"
    server_certificate: Path | None = None
    server_fingerprint: str | None = None
    """SHA-256 or SHA-1, in lower-case hexadecimal."""
    client_certificate: Path | None = None
    client_key: Path | None = None
    user: str | None = None
    password: Secret | None = None


def nodes_from(pattern: str) -> tuple[str, ...]:
    return tuple(pattern.replace("{tag}", tag) for tag in Tags._fields)


STANDARD_NODES = nodes_from('nsu=urn:plc;s="DB_Line"."{tag}"')


@dataclass(frozen=True, kw_only=True)
class OpcUaLink(LinkTimes):
    url: str
    nodes: tuple[str, ...] = STANDARD_NODES
    """A node id or browse path for each tag, in the order of `Tags`."""
    access: OpcUaAccess = OpcUaAccess()

    @property
    def endpoint(self) -> str:
        """Stations with the same endpoint share a connection."""
        return self.url.rstrip("/")

    def describe(self) -> str:
        return self.url


class Register(NamedTuple):
    table: Table
    address: int
    """As on the wire: from 0."""

    def plus(self, offset: int) -> "Register":
        return Register(self.table, self.address + offset)

    def describe(self, numbering: Numbering) -> str:
        """As the plant file, and so the PLC's manual, writes it."""
        if numbering == "4xxxx":
            return f"{4 if self.table == 'holding' else 3}{self.address + 1:04d}"
        return f"{self.table} {self.address + (numbering == 'from_1')}"


STANDARD_REGISTERS = tuple(Register("holding", a) for a in (0, 2, 3, 4, 10, 11, 12, 13, 14, 15, 17))


@dataclass(frozen=True)
class SerialPort:
    device: str
    baudrate: int = 19200
    parity: Parity = "even"
    stop_bits: int = 1


@dataclass(frozen=True, kw_only=True)
class ModbusLink(LinkTimes):
    host: str = "127.0.0.1"
    port: int = 502
    serial: SerialPort | None = None
    """With a serial port the link is RTU, and `host` and `port` mean nothing."""
    unit: int = 1
    word_order: WordOrder = "high_first"
    numbering: Numbering = "from_0"
    registers: tuple[Register, ...] = STANDARD_REGISTERS
    """The first register of each tag, in the order of `Tags`."""

    @property
    def endpoint(self) -> str:
        """Stations with the same endpoint share a connection."""
        if self.serial is not None:
            return self.serial.device
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def describe(self) -> str:
        return f"{self.endpoint} unit {self.unit}"

    def cells(self) -> list[tuple[Register, str]]:
        """Every mapped register with its tag, in the order of `Tags`."""
        return [
            (first.plus(offset), tag)
            for tag, first in zip(Tags._fields, self.registers, strict=True)
            for offset in range(2 if tag in WIDE_TAGS else 1)
        ]


@dataclass(frozen=True, kw_only=True)
class ManualLink(LinkTimes):
    """A station where a person works."""


PlcLink: TypeAlias = OpcUaLink | ModbusLink
Link: TypeAlias = PlcLink | ManualLink
