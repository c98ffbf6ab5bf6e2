"""The tables [machines.opcua] and [machines.modbus] of a plant file."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    field_validator,
    model_validator,
)

from supervisor.files.values.times import parse_duration
from supervisor.model.links import (
    STANDARD_NODES,
    STANDARD_REGISTERS,
    Link,
    LinkTimes,
    ManualLink,
    ModbusLink,
    Numbering,
    OpcUaAccess,
    OpcUaLink,
    Parity,
    PlcLink,
    Register,
    Secret,
    Security,
    SerialPort,
    Table,
    WordOrder,
    nodes_from,
)
from supervisor.model.node_ids import parse_node
from supervisor.model.tags import SUPERVISOR_TAGS, Tags
from supervisor.model.ticks import SECOND, Ticks

Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
_REGISTER = re.compile(r"(?:(holding|input)[ :]*)?(\d{1,7})", re.ASCII)


def _link_time(least: str, most: str) -> Callable[[object], Ticks]:
    def parse(value: object) -> Ticks:
        # In the plant's own unit `poll = 20` could be twenty minutes, which nobody means.
        if not isinstance(value, str) or not value.strip()[-1:].isalpha():
            raise ValueError('a link\'s time needs its unit; write it like "20ms" or "1s"')
        ticks = parse_duration(value, SECOND)
        if not parse_duration(least, SECOND) <= ticks <= parse_duration(most, SECOND):
            raise ValueError(f"{value!r} is out of range; choose from {least} to {most}")
        return ticks

    return parse


def _by_tag(table: dict[str, Any]) -> list[Any]:
    for key in table.keys() - set(Tags._fields):
        nearest = get_close_matches(key.lower(), Tags._fields, 1, 0)[0]
        raise ValueError(f"there is no tag {key!r}; did you mean {nearest!r}?")
    if missing := [tag for tag in Tags._fields if tag not in table]:
        raise ValueError(f"the table lacks {', '.join(missing)}; give all eleven tags")
    return [table[tag] for tag in Tags._fields]


def _refuse_twins(places: Iterable[tuple[Hashable, str]], what: str) -> None:
    owners: dict[Hashable, str] = {}
    for place, tag in places:
        if owners.setdefault(place, tag) != tag:
            raise ValueError(f"{owners[place]} and {tag} {what}")


class _LinkTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    poll: Annotated[Ticks, BeforeValidator(_link_time("1ms", "1s"))] = LinkTimes.poll
    timeout: Annotated[Ticks, BeforeValidator(_link_time("20ms", "30s"))] = LinkTimes.timeout


class OpcUaTable(_LinkTable):
    url: Text
    security: Security
    tags: tuple[str, ...] = STANDARD_NODES
    server_certificate: Text | None = None
    server_fingerprint: str | None = None
    client_certificate: Text | None = None
    client_key: Text | None = None
    user: Text | None = None
    password_file: Text | None = None
    password_env: Text | None = None
    password_credential: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            raise ValueError(
                "a password does not belong in the plant file; name its place with password_file, "
                "password_env or password_credential"
            )
        return table

    @field_validator("url")
    @classmethod
    def _url(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("the url holds a user or a password; use the keys user and password_file")
        try:
            parts = urlsplit(url)
            sound = parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and " " not in url
        except ValueError:
            sound = False
        if not sound:
            raise ValueError(f'{url!r} is no OPC UA address; write it like "opc.tcp://127.0.0.1:4840"')
        return url if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()

    @field_validator("security", mode="before")
    @classmethod
    def _policy(cls, value: object) -> object:
        """Each vendor spells the policies in a way of its own."""
        known = {name.replace("_", "").lower(): name for name in get_args(Security)}
        return known.get(re.sub(r"[-_ ]", "", value).lower(), value) if isinstance(value, str) else value

    @field_validator("tags", mode="before")
    @classmethod
    def _nodes(cls, value: object) -> tuple[str, ...]:
        if isinstance(value, str) and "{tag}" in value:
            nodes = nodes_from(value)
        elif isinstance(value, dict) and all(isinstance(node, str) for node in value.values()):
            nodes = tuple(_by_tag(value))
        else:
            raise ValueError(
                "give one pattern that holds {tag}, or a table with a quoted node id for each tag"
            )
        _refuse_twins(
            zip(map(parse_node, nodes), Tags._fields, strict=True), "name one node; give each its own"
        )
        return nodes

    @field_validator("server_fingerprint")
    @classmethod
    def _fingerprint(cls, value: str) -> str:
        digits = re.sub(r"[: ]", "", value).lower()
        if not re.fullmatch(r"[0-9a-f]{64}|[0-9a-f]{40}", digits):
            raise ValueError(
                "a fingerprint has 64 hexadecimal digits (SHA-256) or 40 (SHA-1); "
                "`fms check --connect` prints the server's"
            )
        return digits

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        given = self.model_fields_set
        secrets = sorted(key for key in given if key.startswith("password_"))
        certificates = sorted(key for key in given if key.startswith(("server_", "client_")))
        if certificates and self.security == "none":
            raise ValueError(
                f'{certificates[0]} has no effect with security = "none"; choose a policy such as '
                '"Basic256Sha256", or remove the key'
            )
        if self.server_certificate and self.server_fingerprint:
            raise ValueError("server_certificate and server_fingerprint both pin the server; keep one")
        if (self.client_certificate is None) != (self.client_key is None):
            raise ValueError("client_certificate and client_key go together; give both or neither")
        if secrets and self.user is None:
            raise ValueError(f"{secrets[0]} is given without a user; add the key user")
        if self.user is not None and len(secrets) != 1:
            raise ValueError(
                "a user needs exactly one of password_file, password_env and password_credential"
            )
        return self

    def link(self, plant_file: Path) -> Link:
        def beside(name: str | None) -> Path | None:
            return None if name is None else (plant_file.parent / name).absolute()

        password = None
        if self.password_file:
            password = Secret("file", str(beside(self.password_file)))
        elif self.password_env:
            password = Secret("env", self.password_env)
        elif self.password_credential:
            password = Secret("credential", self.password_credential, plant_file.stem)
        access = OpcUaAccess(
            security=self.security,
            server_certificate=beside(self.server_certificate),
            server_fingerprint=self.server_fingerprint,
            client_certificate=beside(self.client_certificate),
            client_key=beside(self.client_key),
            user=self.user,
            password=password,
        )
        return OpcUaLink(url=self.url, nodes=self.tags, access=access, poll=self.poll, timeout=self.timeout)


class ModbusTable(_LinkTable):
    host: Text | None = None
    port: Annotated[StrictInt, Field(ge=1, le=65535)] = 502
    serial: Text | None = None
    baudrate: Annotated[StrictInt, Field(ge=1200, le=4_000_000)] = SerialPort.baudrate
    parity: Parity = SerialPort.parity
    stop_bits: Literal[1, 2] = 1
    unit: Annotated[StrictInt, Field(ge=0, le=255)] = 1
    word_order: WordOrder = "high_first"
    numbering: Numbering | None = None
    first_register: StrictInt | None = None
    registers: dict[str, Any] | None = None

    @field_validator("host")
    @classmethod
    def _host(cls, host: str) -> str:
        if host.count(":") == 1 or not re.fullmatch(r"[\w.:%-]+", host):
            raise ValueError(f"{host!r} is no host name or address; give the port with the key port")
        return host.lower()

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError("give either host, for Modbus TCP, or serial, for RTU")
        foreign = {"port"} if self.serial else {"baudrate", "parity", "stop_bits"}
        for key in sorted(foreign & self.model_fields_set):
            raise ValueError(f"{key} has no meaning beside {'serial' if self.serial else 'host'}; remove it")
        if self.serial and not 1 <= self.unit <= 247:
            raise ValueError(f"unit {self.unit} never answers on a serial bus; choose from 1 to 247")
        cells = ModbusLink(registers=self._map()).cells()
        _refuse_twins(cells, "overlap; job and accepted_job take two registers each, the others one")
        for register, tag in cells:
            if register.address > 0xFFFF:
                raise ValueError(f"{tag} lies past the last of the 65,536 registers; check numbering")
            if register.table == "input" and tag in SUPERVISOR_TAGS:
                raise ValueError(f"{tag} is in an input register, which cannot be written; use a holding one")
        return self

    def _map(self) -> tuple[Register, ...]:
        if self.registers is None and self.first_register is None:
            return STANDARD_REGISTERS
        if self.numbering is None:
            raise ValueError(
                'addresses need numbering = "from_0", "from_1" or "4xxxx"; say how the PLC\'s manual counts'
            )
        if self.registers is None:
            first = _register("first_register", self.first_register, self.numbering)
            return tuple(first.plus(standard.address) for standard in STANDARD_REGISTERS)
        if self.first_register is not None:
            raise ValueError("first_register and registers both place the tags; keep one")
        return tuple(
            _register(f"registers.{tag}", value, self.numbering)
            for tag, value in zip(Tags._fields, _by_tag(self.registers), strict=True)
        )

    def link(self, plant_file: Path) -> Link:
        device = self.serial and str((plant_file.parent / self.serial).absolute())
        return ModbusLink(
            host=self.host or ModbusLink.host,
            port=self.port,
            serial=SerialPort(device, self.baudrate, self.parity, self.stop_bits) if device else None,
            unit=self.unit,
            word_order=self.word_order,
            numbering=self.numbering or "from_0",
            registers=self._map(),
            poll=self.poll,
            timeout=self.timeout,
        )


def _register(key: str, value: object, numbering: Numbering) -> Register:
    found = _REGISTER.fullmatch(str(value).strip().lower())
    if found is None:
        raise ValueError(
            f'{key} = {value} is no register; write a number, or "input 10" for an input register'
        )
    named, digits = found.groups()
    table: Table = "input" if named == "input" else "holding"
    if numbering == "4xxxx":
        table = "input" if digits[0] == "3" else "holding"
        if (
            len(digits) not in (5, 6)
            or digits[0] not in "34"
            or not int(digits[1:])
            or named not in (None, table)
        ):
            raise ValueError(
                f'{key} = {value} does not fit numbering = "4xxxx"; holding registers count from 40001, '
                "and input registers from 30001"
            )
        return Register(table, int(digits[1:]) - 1)
    if numbering == "from_1" and not int(digits):
        raise ValueError(
            f'{key} is 0, but numbering = "from_1"; if the manual has a register 0, choose "from_0"'
        )
    return Register(table, int(digits) - (numbering == "from_1"))


def link_faults(named: Sequence[tuple[str, Link]]) -> list[str]:
    """One sentence for each pair of machines whose links cannot both be right."""
    faults: dict[tuple[str, str], str] = {}
    first_at: dict[str, tuple[str, PlcLink]] = {}
    owners: dict[Hashable, tuple[str, str]] = {}
    for name, link in named:
        if isinstance(link, ManualLink):
            continue
        other, shared = first_at.setdefault(link.endpoint, (name, link))
        if _settings(link) != _settings(shared):
            what = "security, certificates and user" if isinstance(link, OpcUaLink) else "line settings"
            faults[other, name] = f"share one connection to {link.endpoint}; give both the same {what}"
        for place, tag in _places(link):
            other, its_tag = owners.setdefault(place, (name, tag))
            # One PLC may serve several stations with one `alive`. Any other tag would cross their handshakes.
            if other != name and not tag == its_tag == "alive":
                remedy = "tags" if isinstance(link, OpcUaLink) else "unit or registers"
                faults.setdefault(
                    (other, name),
                    f"keep {its_tag} and {tag} in the same place at {link.describe()}; "
                    f"give each machine its own {remedy}",
                )
    return [f"machines {one!r} and {two!r} {fault}" for (one, two), fault in faults.items()]


def _settings(link: PlcLink) -> object:
    return link.access if isinstance(link, OpcUaLink) else link.serial


def _places(link: PlcLink) -> list[tuple[Hashable, str]]:
    if isinstance(link, ModbusLink):
        return [((link.endpoint, link.unit, register), tag) for register, tag in link.cells()]
    return [((link.endpoint, parse_node(n)), tag) for n, tag in zip(link.nodes, Tags._fields, strict=True)]
