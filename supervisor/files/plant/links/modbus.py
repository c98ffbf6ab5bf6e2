"""The table [machines.modbus] of a plant file, and that of a carrier."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    StrictInt,
    field_validator,
    model_validator,
)

from supervisor.files.plant.links.schema import (
    LinkTable,
    PlainText,
)
from supervisor.files.plant.links.tag_tables import (
    parse_register,
    refuse_misplaced,
)
from supervisor.model.wiring.links import (
    STANDARD_REGISTERS,
    USUAL_REGISTERS,
    Link,
    ModbusLink,
    Numbering,
    Parity,
    SerialPort,
    WordOrder,
)


class ModbusTable(LinkTable):
    host: PlainText | None = None
    port: Annotated[StrictInt, Field(ge=1, le=65535)] = 502
    serial: PlainText | None = None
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
        foreign = ["port"] if self.serial else ["baudrate", "parity", "stop_bits"]
        self._refuse_keys(foreign, f"beside {'serial' if self.serial else 'host'}; remove it")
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


class CarrierModbusTable(ModbusTable):
    carries = True
