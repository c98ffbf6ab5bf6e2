"""How a machine's PLC is reached."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.signals import BITS, Signals, Wiring
from supervisor.model.tags import STANDARD_TAGS, Tags
from supervisor.model.ticks import MILLISECOND, SECOND, Ticks

WIDE_TAGS = ("job", "accepted_job")
"""These take 32 bits. The others take 16."""

Security: TypeAlias = Literal["none", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
Numbering: TypeAlias = Literal["from_0", "from_1", "4xxxx"]
WordOrder: TypeAlias = Literal["high_first", "low_first"]
Parity: TypeAlias = Literal["none", "even", "odd"]
Table: TypeAlias = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")
_LEADING_DIGITS = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}
Reading: TypeAlias = Tags | Signals


@dataclass(frozen=True, kw_only=True)
class LinkTimes:
    poll: Ticks = 20 * MILLISECOND
    timeout: Ticks = SECOND


@dataclass(frozen=True, kw_only=True)
class TagMap(LinkTimes):
    """What a link to a PLC carries, whatever the wire."""

    tags: tuple[str, ...] = STANDARD_TAGS
    inverted: frozenset[str] = frozenset()
    start_on: Literal["edge", "level"] | None = None
    """None with the counter handshake."""
    start_held: bool = False

    @property
    def wiring(self) -> Wiring | None:
        """None with the counter handshake."""
        return (
            Wiring(frozenset(self.tags), self.start_on == "level", self.start_held) if self.start_on else None
        )

    def is_bit(self, tag: str) -> bool:
        return tag in BITS if self.start_on else tag == "reject"

    def reading(self, values: Mapping[str, int]) -> Reading:
        """What the PLC's values mean. Any number but 0 is a high bit."""
        if not self.start_on and "reject" not in values:
            return Tags(**values)
        meant = {
            tag: int(not value)
            if tag in self.inverted
            else int(value if tag == "fault" or not self.is_bit(tag) else value != 0)
            for tag, value in values.items()
        }
        return Signals(**meant) if self.start_on else Tags(**meant)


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


def nodes_from(pattern: str, tags: tuple[str, ...] = STANDARD_TAGS) -> tuple[str, ...]:
    return tuple(pattern.replace("{tag}", tag) for tag in tags)


STANDARD_PATTERN = 'nsu=urn:plc;s="DB_Line"."{tag}"'
STANDARD_NODES = nodes_from(STANDARD_PATTERN)


@dataclass(frozen=True, kw_only=True)
class OpcUaLink(TagMap):
    url: str
    nodes: tuple[str, ...] = STANDARD_NODES
    """A node id or browse path for each of `tags`."""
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
    bit: int | None = None
    """One bit of a register, from the lowest."""

    @property
    def is_bit(self) -> bool:
        return self.bit is not None or self.table in BIT_TABLES

    @property
    def whole(self) -> "Register":
        """What is read to get it."""
        return self if self.bit is None else Register(self.table, self.address)

    def bits(self) -> list["Register"]:
        return [self] if self.is_bit else [self._replace(bit=bit) for bit in range(16)]

    def plus(self, offset: int) -> "Register":
        return Register(self.table, self.address + offset, self.bit)

    def describe(self, numbering: Numbering) -> str:
        """As the plant file, and so the PLC's manual, writes it."""
        bit = "" if self.bit is None else f".{self.bit}"
        if numbering == "4xxxx":
            return f"{_LEADING_DIGITS[self.table]}{self.address + 1:04d}{bit}"
        return f"{self.table} {self.address + (numbering == 'from_1')}{bit}"


STANDARD_REGISTERS = tuple(Register("holding", a) for a in (0, 2, 3, 4, 10, 11, 12, 13, 14, 15, 17))
STANDARD_REJECT = Register("holding", 18)


@dataclass(frozen=True)
class SerialPort:
    device: str
    baudrate: int = 19200
    parity: Parity = "even"
    stop_bits: int = 1


@dataclass(frozen=True, kw_only=True)
class ModbusLink(TagMap):
    host: str = "127.0.0.1"
    port: int = 502
    serial: SerialPort | None = None
    """With a serial port the link is RTU, and `host` and `port` mean nothing."""
    unit: int = 1
    word_order: WordOrder = "high_first"
    numbering: Numbering = "from_0"
    registers: tuple[Register, ...] = STANDARD_REGISTERS
    """The first register of each of `tags`."""

    @property
    def endpoint(self) -> str:
        """Stations with the same endpoint share a connection."""
        if self.serial is not None:
            return self.serial.device
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def describe(self) -> str:
        return f"{self.endpoint} unit {self.unit}"

    def place(self, tag: str) -> Register:
        return self.registers[self.tags.index(tag)]

    def cells(self) -> list[tuple[Register, str]]:
        """Every mapped register with its tag."""
        return [
            (first.plus(offset), tag)
            for tag, first in zip(self.tags, self.registers, strict=True)
            for offset in range(2 if tag in WIDE_TAGS else 1)
        ]


@dataclass(frozen=True, kw_only=True)
class ManualLink(LinkTimes):
    """A station where a person works."""


PlcLink: TypeAlias = OpcUaLink | ModbusLink
Link: TypeAlias = PlcLink | ManualLink
