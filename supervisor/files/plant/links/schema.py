"""The tables [machines.opcua] and [machines.modbus] of a plant file, and those of a carrier."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, get_args
from urllib.parse import urlsplit

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from supervisor.files.plant.links.tag_tables import (
    LEAST_BITS,
    TagPlaces,
    by_tag,
    parse_register,
    refuse_bad_read_back,
    refuse_misplaced,
    refuse_twins,
    refuse_unfit_signals,
)
from supervisor.files.values.times import parse_duration
from supervisor.model.ticks import SECOND, Ticks
from supervisor.model.wiring.links import (
    STANDARD_PATTERN,
    STANDARD_REGISTERS,
    USUAL_REGISTERS,
    Link,
    LinkTimes,
    ModbusLink,
    Numbering,
    OpcUaAccess,
    OpcUaLink,
    Parity,
    PlcLink,
    Secret,
    Security,
    SerialPort,
    TagMap,
    WordOrder,
    nodes_from,
)
from supervisor.model.wiring.node_ids import NodePlace, parse_place
from supervisor.model.wiring.tags import CARRIER_TAGS, QUANTITY_TAGS, STANDARD_TAGS

Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f]*$")]
_SHARED_TAGS = ("alive", "ready", "fault")
"""One PLC may serve several stations with one of these. Any other tag would cross their handshakes."""
_KEYS_OF_A_START = ("start_on", "start_held", "rewrite_every")
_KEYS_OF_BITS = (*_KEYS_OF_A_START, "counts")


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


class _LinkTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)
    carries: ClassVar[bool] = False

    poll: Annotated[Ticks, BeforeValidator(_link_time("1ms", "1s"))] = LinkTimes.poll
    timeout: Annotated[Ticks, BeforeValidator(_link_time("20ms", "30s"))] = LinkTimes.timeout
    handshake: Literal["counter", "bits"] = "counter"
    start_on: Literal["edge", "level", "run"] | None = None
    start_held: StrictBool = False
    counts: Literal["cycles", "pieces"] = "cycles"
    reject: StrictBool = False
    quantity: StrictBool = False
    rewrite_every: Annotated[Ticks, BeforeValidator(_link_time("50ms", "30s"))] | None = None
    read_back: dict[str, Any] = Field(default_factory=dict)

    def _read_elsewhere(self) -> dict[str, Any]:
        return {tag: place for tag, place in self.read_back.items() if place is not False}

    def _tag_map(self, key: str, table: dict[str, Any] | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """Each tag's place, if `table` gives one, and the fields of a `TagMap`."""
        bits = self.handshake == "bits"
        if self.carries and (bits or self.reject or self.quantity):
            tag = "reject" if self.reject else "quantity"
            stated = 'handshake = "bits"' if bits else tag
            raise ValueError(f"a carrier has the counter handshake, and makes no pieces; remove {stated}")
        if table is not None and "reject" in self.model_fields_set:
            raise ValueError(f"reject has no meaning beside a table of {key}; give its place in that table")
        if not bits:
            self._refuse_keys(_KEYS_OF_BITS, 'without handshake = "bits"; add that, or remove the key')
        elif self.quantity:
            raise ValueError(
                'quantity = true needs the counter handshake; with bits, start_on = "run" makes a whole lot'
            )
        if table is not None:
            places, inverted, bcd = by_tag(table, bits=bits, carries=self.carries)
        elif bits:
            raise ValueError(f'handshake = "bits" needs a table of {key}; {LEAST_BITS}')
        else:
            optional = ("reject",) * self.reject + QUANTITY_TAGS * self.quantity + CARRIER_TAGS * self.carries
            places, inverted, bcd = TagPlaces(dict.fromkeys((*STANDARD_TAGS, *optional)))
        if bits:
            self._refuse_bad_start(key, places)
        elif "quantity" in self.model_fields_set and self.quantity != ("quantity" in places):
            raise ValueError(
                f"quantity = {str(self.quantity).lower()} does not fit the table of {key}; a machine that is "
                "told a quantity has the tags quantity and good there"
            )
        if self.rewrite_every is not None and self.rewrite_every < self.poll:
            raise ValueError("rewrite_every is shorter than poll, but a write follows a read; lower poll")
        refuse_bad_read_back(self.read_back, places, bits=bits)
        unread = frozenset(self.read_back.keys() - self._read_elsewhere().keys())
        settings = {key: getattr(self, key) for key in ("poll", "timeout", *_KEYS_OF_BITS)}
        return places, settings | {"tags": tuple(places), "inverted": inverted, "bcd": bcd, "unread": unread}

    def _refuse_keys(self, keys: Sequence[str], why: str) -> None:
        for key in sorted(self.model_fields_set.intersection(keys)):
            raise ValueError(f"{key} has no meaning {why}")

    def _refuse_bad_start(self, key: str, places: dict[str, Any]) -> None:
        if "start" not in places and self.start_on is None:
            self._refuse_keys(_KEYS_OF_A_START, "for a machine that is only watched; remove it, or map start")
        elif self.start_on is None:
            raise ValueError(
                'handshake = "bits" needs start_on; write "edge" if the machine starts when the bit rises, '
                '"level" if it starts whenever the bit is high, or "run" if it runs on while the bit is high'
            )
        refuse_unfit_signals(places, self.start_on)
        if "count" not in places:
            self._refuse_keys(["counts"], f"without count in {key}; add that, or remove the key")
        if self.start_held and self.start_on != "edge":
            raise ValueError(
                f'start_held with start_on = "{self.start_on}" would run the machine again after each part; '
                "remove start_held"
            )
        if self.start_held and "done" not in places:
            raise ValueError(f"start_held keeps start high until done, but {key} has no done; add it")


def _node(key: str, text: str) -> NodePlace:
    try:
        return parse_place(text)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


class OpcUaTable(_LinkTable):
    url: Text
    security: Security
    tags: Any = STANDARD_PATTERN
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
        self._mapped()
        return self

    def _mapped(self) -> OpcUaLink:
        is_table = isinstance(self.tags, dict) and all(isinstance(node, str) for node in self.tags.values())
        if not is_table and not (isinstance(self.tags, str) and "{tag}" in self.tags):
            raise ValueError(
                "tags needs one pattern that holds {tag}, or a table with a quoted node id for each tag"
            )
        places, settings = self._tag_map("tags", self.tags if is_table else None)
        nodes = tuple(places.values()) if is_table else nodes_from(self.tags, tuple(places))
        read_back = tuple((tag, str(node)) for tag, node in self._read_elsewhere().items())
        parsed = [(_node(f"tags.{tag}", node), tag) for tag, node in zip(places, nodes, strict=True)]
        parsed += [(_node(f"read_back.{tag}", node), tag) for tag, node in read_back]
        refuse_twins(parsed, "name one node; give each its own")
        return OpcUaLink(url=self.url, nodes=nodes, read_back=read_back, **settings)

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
        return replace(self._mapped(), access=access)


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
    other_bits: int | Literal["keep"] | None = None

    @field_validator("other_bits", mode="before")
    @classmethod
    def _other_bits(cls, value: object) -> object:
        if value != "keep" and not (type(value) is int and 0 <= value <= 0xFFFF):
            raise ValueError('write "keep", or the register\'s value with start low, from 0 to 0xFFFF')
        return value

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
        refuse_misplaced(self._mapped())
        return self

    def _mapped(self) -> ModbusLink:
        numbering = self.numbering or "from_0"
        has_addresses = self.registers is not None or self.first_register is not None or self.read_back
        if self.numbering is None and has_addresses:
            raise ValueError(
                'addresses need numbering = "from_0", "from_1" or "4xxxx"; say how the PLC\'s manual counts'
            )
        if self.registers is not None and self.first_register is not None:
            raise ValueError("first_register and registers both place the tags; keep one")
        places, settings = self._tag_map("registers", self.registers)
        if self.registers is not None:
            registers = [
                parse_register(f"registers.{tag}", place, numbering) for tag, place in places.items()
            ]
        else:
            first = STANDARD_REGISTERS[0]
            if self.first_register is not None:
                first = parse_register("first_register", self.first_register, numbering)
            registers = [first.plus(USUAL_REGISTERS[tag].address) for tag in places]
        read_back = tuple(
            (tag, parse_register(f"read_back.{tag}", place, numbering))
            for tag, place in self._read_elsewhere().items()
        )
        return ModbusLink(
            numbering=numbering,
            registers=tuple(registers),
            read_back=read_back,
            other_bits=self.other_bits,
            **settings,
        )

    def link(self, plant_file: Path) -> Link:
        device = self.serial and str((plant_file.parent / self.serial).absolute())
        return replace(
            self._mapped(),
            host=self.host or ModbusLink.host,
            port=self.port,
            serial=SerialPort(device, self.baudrate, self.parity, self.stop_bits) if device else None,
            unit=self.unit,
            word_order=self.word_order,
        )


class CarrierOpcUaTable(OpcUaTable):
    carries = True


class CarrierModbusTable(ModbusTable):
    carries = True


def link_faults(named: Sequence[tuple[str, Link]]) -> list[str]:
    """One sentence for each pair of machines whose links cannot both be right."""
    faults: dict[tuple[str, str], str] = {}
    first_at: dict[str, tuple[str, PlcLink]] = {}
    owners: dict[Hashable, tuple[str, str]] = {}
    for name, link in named:
        if not isinstance(link, TagMap):
            continue
        other, shared = first_at.setdefault(link.endpoint, (name, link))
        if _settings(link) != _settings(shared):
            what = "security, certificates and user" if isinstance(link, OpcUaLink) else "line settings"
            faults[other, name] = f"share one connection to {link.endpoint}; give both the same {what}"
        for place, tag in _places(link):
            other, its_tag = owners.setdefault(place, (name, tag))
            if other != name and not tag == its_tag in _SHARED_TAGS:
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
        return [((link.endpoint, link.unit, claim), tag) for claim, tag in link.claims()]
    return [((link.endpoint, parse_place(node)), tag) for tag, node in link.all_nodes()]
