"""How a machine's PLC is reached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.shop.line import Line, Machine
from supervisor.model.ticks import MILLISECOND, SECOND, Ticks
from supervisor.model.wiring.signals import BITS, Signals, Wiring
from supervisor.model.wiring.tags import CARRIER_TAGS, STANDARD_TAGS, WRITTEN_TAGS, Tags

WIDE_TAGS = ("job", "accepted_job", "quantity", "good")
"""These take 32 bits. The others take 16."""

Security: TypeAlias = Literal["none", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
Numbering: TypeAlias = Literal["from_0", "from_1", "4xxxx"]
WordOrder: TypeAlias = Literal["high_first", "low_first"]
Parity: TypeAlias = Literal["none", "even", "odd"]
ModbusArea: TypeAlias = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")
_LEADING_DIGITS = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}
Reading: TypeAlias = Tags | Signals


class NotBcdError(ValueError):
    """The message names the tag and the remedy."""


@dataclass(frozen=True, kw_only=True)
class LinkTimes:
    poll: Ticks = 20 * MILLISECOND
    timeout: Ticks = SECOND


@dataclass(frozen=True, kw_only=True)
class TagMap(LinkTimes):
    """What a link to a PLC carries, whatever the wire."""

    tags: tuple[str, ...] = STANDARD_TAGS
    inverted: frozenset[str] = frozenset()
    start_on: Literal["edge", "level", "run"] | None = None
    """None with the counter handshake, and for a machine that is only watched."""
    start_held: bool = False
    bcd: frozenset[str] = frozenset()
    """Numbers that the PLC keeps with one decimal digit in each four bits."""
    unread: frozenset[str] = frozenset()
    """Written tags that the PLC does not show."""
    rewrite_every: Ticks | None = None
    """The PLC has a watchdog, and gets a write this often."""
    counts: Literal["cycles", "pieces"] = "cycles"

    @property
    def has_bits(self) -> bool:
        """A link without bits has the counter handshake."""
        return self.start_on is not None or "count" in self.tags

    @property
    def wiring(self) -> Wiring | None:
        """None with the counter handshake."""
        if not self.has_bits:
            return None
        return Wiring(
            frozenset(self.tags),
            level=self.start_on == "level",
            held=self.start_held,
            unread=self.unread,
            run=self.start_on == "run",
            counts_pieces=self.counts == "pieces",
        )

    def is_bit(self, tag: str) -> bool:
        return tag in BITS if self.has_bits else tag == "reject"

    def reading(self, values: Mapping[str, int]) -> Reading:
        """What the PLC's values mean. Raises NotBcdError."""
        if not self.has_bits and "reject" not in values:
            return Tags(**values)
        meant = {tag: self.meant(tag, value) for tag, value in values.items()}
        return Signals(**meant) if self.has_bits else Tags(**meant)

    def meant(self, tag: str, value: int) -> int:
        """Any number but 0 is a high bit."""
        if tag in self.inverted:
            return int(not value)
        if tag in self.bcd:
            # A word whose first digit is 8 or 9 is negative as an INT.
            digits = f"{value % 2**16 if -(2**15) <= value < 0 else value % 2**32:X}"
            if not digits.isdigit():
                raise NotBcdError(
                    f"`{tag}` is 16#{digits}, which is no BCD; check its place, or remove `bcd`"
                )
            return int(digits)
        return int(value != 0) if self.is_bit(tag) and tag != "fault" else value

    def coded(self, tag: str, value: int) -> int:
        """As the PLC keeps it."""
        if tag in self.inverted:
            return int(not value)
        return int(str(abs(value)), 16) if tag in self.bcd else value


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
    read_back: tuple[tuple[str, str], ...] = ()
    """Written tags that are read from another node."""

    @property
    def endpoint(self) -> str:
        """Stations with the same endpoint share a connection."""
        return self.url.rstrip("/")

    def describe(self) -> str:
        return self.url

    def all_nodes(self) -> list[tuple[str, str]]:
        """Each tag with its node, and then those that are read elsewhere with that one."""
        return [*zip(self.tags, self.nodes, strict=True), *self.read_back]


class Register(NamedTuple):
    table: ModbusArea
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
        number = self.address + 1 if numbering == "from_1" else self.address
        return f"{self.table} {number}{bit}"


STANDARD_REGISTERS = tuple(Register("holding", a) for a in (0, 2, 3, 4, 10, 11, 12, 13, 14, 15, 17))
USUAL_REGISTERS = dict(zip(STANDARD_TAGS, STANDARD_REGISTERS, strict=True)) | {
    "reject": Register("holding", 18),
    "source": Register("holding", 5),
    "target": Register("holding", 6),
    "quantity": Register("holding", 7),
    "good": Register("holding", 19),
}
"""With the optional tags."""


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
    read_back: tuple[tuple[str, Register], ...] = ()
    """Written tags that are read from another register."""
    other_bits: int | Literal["keep"] | None = None
    """The whole register of `start` is written, with these beside it. With None, only its bit is."""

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

    def written_cells(self) -> list[tuple[Register, str]]:
        """What our writes touch."""
        return [
            (cell if self.other_bits is None else cell.whole, tag)
            for cell, tag in self.cells()
            if tag in WRITTEN_TAGS
        ]

    def claims(self) -> list[tuple[tuple[str, Register], str]]:
        """Each bit that a tag needs for itself, for reading or for writing."""
        read = [
            (cell.whole if tag == "start" and self.other_bits is not None else cell, tag)
            for cell, tag in self.as_read().cells()
        ]
        return [
            ((use, bit), tag)
            for use, cells in (("read", read), ("write", self.written_cells()))
            for cell, tag in cells
            for bit in cell.bits()
        ]

    def as_read(self) -> "ModbusLink":
        """With only the tags that are read, each where it is read."""
        places = dict(zip(self.tags, self.registers, strict=True)) | dict(self.read_back)
        places = {tag: place for tag, place in places.items() if tag not in self.unread}
        return replace(self, tags=tuple(places), registers=tuple(places.values()), read_back=())


@dataclass(frozen=True, kw_only=True)
class ManualLink(LinkTimes):
    """A station where a person works."""


@dataclass(frozen=True, kw_only=True)
class NoLink(LinkTimes):
    """A place where parts only lie or pass. It is always up and idle."""

    poll: Ticks = SECOND


PlcLink: TypeAlias = OpcUaLink | ModbusLink
Link: TypeAlias = PlcLink | ManualLink | NoLink


def with_no_links(line: Line, stated: Sequence[Link | None]) -> tuple[Link | None, ...]:
    """A store needs no link, and nor does a machine at which every time is 0."""
    ways = [way for product in line.products for step in line.route_of(product.name) for way in step.ways]
    only_passed = {way.machine for way in ways} - {way.machine for way in ways if way.time}
    links = stated or [None] * len(line.machines)
    return tuple(
        NoLink() if link is None and (machine.store or position in only_passed) else link
        for position, (machine, link) in enumerate(zip(line.machines, links, strict=True))
    )


def usual_link(machine: Machine) -> Link:
    """What stands in for a link that the plant file does not give, in a simulation."""
    if machine.store:
        return NoLink()
    tags = (*STANDARD_TAGS, *CARRIER_TAGS) if machine.carrier else STANDARD_TAGS
    return ModbusLink(tags=tags, registers=tuple(USUAL_REGISTERS[tag] for tag in tags))
