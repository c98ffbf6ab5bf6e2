"""One machine's tags over Modbus."""

import math
import struct
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from pymodbus.pdu import ModbusPDU, bit_message
from pymodbus.pdu import register_message as messages

from supervisor.links.modbus.bus import Bus
from supervisor.links.modbus.registers import RegisterRun, fits, reads_for, runs_of, values_of, words_of
from supervisor.links.modbus.wires import open_wire
from supervisor.links.sharing import Share, SharedConnection
from supervisor.links.station import LinkError, reading_of
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import BIT_TABLES, ModbusLink, Reading, Register

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS = 1, 2
_CAUSES = {
    ILLEGAL_FUNCTION: "does not offer this function; check which table its manual names for the tags",
    ILLEGAL_ADDRESS: "has no such register; check the addresses and `numbering` with `fms check --connect`",
    3: "refuses the value or the count; check the addresses, and the range that the PLC allows",
    4: "reports a failure of its own; see the PLC's diagnostics",
    5: "is busy; it may be starting, or taking a download",
    6: "is busy; it may be starting, or taking a download",
    10: "is unknown to the gateway; check the unit id, and the gateway's routes",
    11: "does not answer the gateway; check the unit id, and that the PLC is on",
}
_NOT_CARRIED_OUT = (1, 2, 3, 6, 10)
_READERS: dict[str, Callable[..., ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": messages.ReadHoldingRegistersRequest,
    "input": messages.ReadInputRegistersRequest,
}


class RefusalError(LinkError):
    """The peer answered with a Modbus exception."""

    def __init__(self, link: ModbusLink, run: RegisterRun, code: int, *, write: bool) -> None:
        cause = _CAUSES.get(code, "refuses the request; see its manual")
        if code == ILLEGAL_FUNCTION and run.first.bit is not None:
            cause = (
                "cannot write one bit of a register (function 22); give the link `other_bits`, or map "
                "`start` to a coil or a whole register"
            )
        action = f"{'writing' if write else 'reading'} {run.length} from {run.first.describe(link.numbering)}"
        super().__init__(
            f"{link.describe()} {cause} (exception {code} on {action})",
            unanswered=write and code not in _NOT_CARRIED_OUT,
        )
        self.code = code


class ModbusStation(Share[Bus]):
    def __init__(self, link: ModbusLink, shared: SharedConnection[Bus]) -> None:
        super().__init__(shared)
        self.link = link
        self._as_read = link.as_read()
        self._reads = reads_for(self._as_read)
        self._read_order = [register for run in self._reads for register in run.registers()]
        self._one_by_one = self._several_coils = False

    async def read(self) -> Reading:
        try:
            bus = await self.connection()
            words: list[int] = []
            for run in self._reads:
                words += await self.read_run(bus, run)
            by_register = dict(zip(self._read_order, words, strict=True))
            reading = reading_of(self.link, values_of(self._as_read, by_register))
        except LinkError:
            self._read_on = None
            raise
        self._read_on = bus
        return reading

    async def read_run(self, bus: Bus, run: RegisterRun) -> tuple[int, ...]:
        reply = await bus.ask(self.link, _read_request(run))
        if reply[0] & 0x80:
            raise RefusalError(self.link, run, reply[1], write=False)
        if run.first.table in BIT_TABLES:
            packed = int.from_bytes(reply[2:], "little")
            return tuple(packed >> offset & 1 for offset in range(run.length))
        return struct.unpack_from(f">{run.length}H", reply, 2)

    async def write(self, values: Mapping[str, int]) -> None:
        bus, link = self._writable(), self.link
        if not all(fits(link, tag, value) for tag, value in values.items()):
            raise LinkError(f"{dict(values)} does not fit the registers of {link.describe()}")
        words = words_of(link, {tag: link.coded(tag, value) for tag, value in values.items()})
        trigger = "start" if link.start_on else "command"
        command = link.place(trigger)
        # The decision to start was made for this moment, and goes stale in a queue.
        deadline = time.monotonic() + link.timeout / SECOND if values.get(trigger) else math.inf
        if command in words and command.bit is not None and link.other_bits is not None:
            others = await self._other_bits(bus) & ~(1 << command.bit)
            words[command.whole] = others | words.pop(command) << command.bit
            command = command.whole
        runs = [RegisterRun(register, 1) for register in words] if self._one_by_one else runs_of(words)
        for sent, run in enumerate(sorted(runs, key=lambda run: command in run.registers())):
            try:
                await self._write_run(bus, run, words, deadline)
            except LinkError as error:
                self._read_on = None
                error.unanswered |= sent > 0
                raise

    def settled_on(self, connection: Bus) -> bool:
        return connection.settled_for(self.link)

    async def _other_bits(self, bus: Bus) -> int:
        if isinstance(self.link.other_bits, int):
            return self.link.other_bits
        try:
            (word,) = await self.read_run(bus, RegisterRun(self._as_read.place("start").whole, 1))
        except LinkError:
            self._read_on = None
            raise
        return word

    async def _write_run(
        self, bus: Bus, run: RegisterRun, words: Mapping[Register, int], deadline: float
    ) -> None:
        first, values = run.first, [words[register] for register in run.registers()]
        request: ModbusPDU
        if first.bit is not None:
            request = messages.MaskWriteRegisterRequest(
                address=first.address, and_mask=0xFFFF ^ 1 << first.bit, or_mask=values[0] << first.bit
            )
        elif first.table == "coil":
            coils = (
                bit_message.WriteMultipleCoilsRequest
                if self._several_coils
                else bit_message.WriteSingleCoilRequest
            )
            request = coils(address=first.address, bits=[bool(values[0])])
        else:
            kind = (
                messages.WriteSingleRegisterRequest
                if self._one_by_one
                else messages.WriteMultipleRegistersRequest
            )
            request = kind(address=first.address, registers=values)
        reply = await bus.ask(self.link, _encoded(request), deadline)
        if reply[0] & 0x80:
            # Some small devices know only function 6, or 15. The next write tries that, and not this one.
            self._one_by_one ^= reply[1] == ILLEGAL_FUNCTION and not first.is_bit
            self._several_coils ^= reply[1] == ILLEGAL_FUNCTION and first.table == "coil"
            raise RefusalError(self.link, run, reply[1], write=True)


@cache
def _read_request(run: RegisterRun) -> bytes:
    return _encoded(_READERS[run.first.table](address=run.first.address, count=run.length))


def _encoded(request: ModbusPDU) -> bytes:
    return bytes([request.function_code]) + request.x_encode()


def modbus_stations(links: Sequence[ModbusLink]) -> list[ModbusStation]:
    """Stations for links that share one endpoint."""
    overdue: set[int] = set()

    async def connect() -> Bus:
        wire = await open_wire(links[0], max(link.timeout for link in links) / SECOND)
        if wire.numbers_replies and overdue == units:
            # The fault was the connection's, so the units need not come back one by one.
            overdue.clear()
        return Bus(wire, units, overdue)

    units = {link.unit for link in links}
    shared = SharedConnection(connect)
    return [ModbusStation(link, shared) for link in links]
