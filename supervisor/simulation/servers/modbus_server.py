"""Serves simulated PLCs over Modbus TCP, or over RTU on a pseudo-terminal. Only mapped registers exist."""

import asyncio
import os
import tty
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, cast

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.bit_message import ReadCoilsResponse
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse

from supervisor.links.modbus.registers import values_of, words_of
from supervisor.model.wiring.links import ModbusArea, ModbusLink, Register
from supervisor.simulation.servers.device import Device
from supervisor.simulation.servers.listener import Listener

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _BUSY = 1, 2, 3, 6
_READS: dict[int, ModbusArea] = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}
_WRITES: dict[int, ModbusArea] = {5: "coil", 15: "coil", 6: "holding", 16: "holding", 22: "holding"}
_LACKING = {"single-writes": (15, 16), "no-mask-write": (22,)}
_decoder = DecodePDU(True)
_tcp, _rtu = FramerSocket(_decoder), FramerRTU(_decoder)


class _Unit:
    """The stations behind one unit id."""

    def __init__(self, devices: Sequence[Device[ModbusLink]]) -> None:
        self._devices = devices
        self.other_bits: dict[Device[ModbusLink], int] = {}
        """What was written beside `start`, for each machine whose control word is written whole."""
        self.follow_faults()

    def follow_faults(self) -> None:
        self.faults = {kind: value for device in self._devices for kind, value in device.faults.items()}
        self._links = {device: _as_served(device) for device in self._devices}
        self._as_read = {device: link.as_read() for device, link in self._links.items()}
        self._readable: dict[Register, list[Device[ModbusLink]]] = {}
        self._writable: dict[Register, list[tuple[Device[ModbusLink], str, Register]]] = {}
        for device, link in self._links.items():
            for place, _ in self._as_read[device].cells():
                self._readable.setdefault(place.whole, []).append(device)
            for place, tag in link.written_cells():
                self._writable.setdefault(place.whole, []).append((device, tag, place))

    def answer(self, frame: bytes) -> bytes | None:
        if not self.faults.keys().isdisjoint(("silent", "off", "cold-restart")):
            return None
        function = frame[0]
        outcome = _BUSY if "busy" in self.faults else self._serve(frame)
        return bytes([function | 0x80, outcome]) if isinstance(outcome, int) else outcome

    def _serve(self, frame: bytes) -> bytes | int | None:
        function = frame[0]
        table = _READS.get(function) or _WRITES.get(function)
        if table is None or any(function in _LACKING.get(kind, ()) for kind in self.faults):
            return _ILLEGAL_FUNCTION
        try:
            request: Any = _decoder.decode(frame)
        except ModbusException:
            return _ILLEGAL_VALUE
        given = [int(bit) for bit in request.bits] if table == "coil" else request.registers
        if function in (*_READS, 15):
            count = request.count
        elif function in (5, 22):
            count = 1
        else:
            count = len(given)
        if not 1 <= count <= 125:
            return _ILLEGAL_VALUE
        registers = [Register(table, request.address + k) for k in range(count)]
        served = self._readable if function in _READS else self._writable
        if not all(register in served for register in registers):
            return _ILLEGAL_ADDRESS
        if function in _READS:
            words = self._words(registers)
            found = [words[register] for register in registers]
            reply = (
                ReadHoldingRegistersResponse(registers=found)
                if function > 2
                else ReadCoilsResponse(bits=[bool(bit) for bit in found])
            )
            return frame[:1] + reply.x_encode()
        touched = 0xFFFF
        if function == 22:
            touched = 0xFFFF & ~request.and_mask
            given = [request.or_mask & touched]
        outcome = self._write(dict(zip(registers, given, strict=False)), touched)
        return frame[: 7 if function == 22 else 5] if outcome == 0 else outcome

    def _words(self, registers: Sequence[Register]) -> dict[Register, int]:
        """All those of the machines that have a tag in these."""
        words: dict[Register, int] = {}
        for device in dict.fromkeys(owner for register in registers for owner in self._readable[register]):
            link, values = self._as_read[device], device.values()
            if device in self.other_bits and "start" in link.tags and link.place("start").bit is not None:
                words[link.place("start").whole] = self.other_bits[device]
            for place, word in words_of(link, {tag: values[tag] for tag in link.tags}).items():
                words[place.whole] = (
                    word if place.bit is None else words.get(place.whole, 0) | word << place.bit
                )
        return words

    def _write(self, given: dict[Register, int], touched: int) -> int | None:
        """0 if it was done. A write that touches any bit but the supervisor's is refused whole."""
        written: dict[Device[ModbusLink], list[str]] = {}
        for register in given:
            allowed = 0
            for device, tag, place in self._writable[register]:
                mask = 0xFFFF if place.bit is None else 1 << place.bit
                if mask & touched:
                    allowed |= mask
                    written.setdefault(device, []).append(tag)
            if touched & ~allowed:
                return _ILLEGAL_ADDRESS
        outcomes = []
        for device, tags in written.items():
            link = self._links[device]
            # A write may cover only one word of a job.
            held = {tag: link.coded(tag, value) for tag, value in device.plc.inputs.items() if tag in tags}
            words = (
                dict.fromkeys((place.whole for place, _ in link.cells()), 0) | words_of(link, held) | given
            )
            values = values_of(link, words)
            if link.other_bits is not None and "start" in tags:
                start = link.place("start")
                self.other_bits[device] = given[start.whole] & ~(1 << (start.bit or 0))
            outcomes.append(device.write({tag: values[tag] for tag in tags}))
        return None if "keep quiet" in outcomes else 0


def _as_served(device: Device[ModbusLink]) -> ModbusLink:
    link = device.link
    if "swapped-words" in device.faults:
        link = replace(link, word_order="low_first" if link.word_order == "high_first" else "high_first")
    shift = device.faults.get("shifted", 0)
    return replace(
        link,
        registers=tuple(register.plus(shift) for register in link.registers),
        read_back=tuple((tag, register.plus(shift)) for tag, register in link.read_back),
    )


class ModbusServer:
    def __init__(self, devices: Sequence[Device[ModbusLink]]) -> None:
        self._devices = devices
        self._units = {
            number: _Unit([device for device in devices if device.link.unit == number])
            for number in {device.link.unit for device in devices}
        }
        self.listener: Listener | None = None
        self._terminal: tuple[int, int] | None = None
        self._buffer = b""
        for device in devices:
            device.on_fault = self._follow_faults

    def listen(self, host: str, port: int) -> int:
        self.listener = Listener(host, port, self._devices, lambda: _Client(self))
        return self.listener.port

    def open_terminal(self) -> str:
        """The path of a pseudo-terminal on which the units answer."""
        # Keeping the far end open spares this end an error whenever the client closes it.
        near, far = self._terminal = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        asyncio.get_running_loop().add_reader(near, self._receive, near)
        return os.ttyname(far)

    def _follow_faults(self, kind: str, begins: bool) -> None:
        for unit in self._units.values():
            unit.follow_faults()
        if self.listener is not None:
            self.listener.follow_faults()

    def serve(self, unit_id: int, frame: bytes, send: Callable[[bytes, bool], None]) -> None:
        """`send` gets the reply, and whether it is to bear the id of the transaction before."""
        if (unit := self._units.get(unit_id)) is None or (reply := unit.answer(frame)) is None:
            return
        if delay_s := unit.faults.get("late"):
            asyncio.get_running_loop().call_later(delay_s, send, reply, "stale-id" in unit.faults)
        else:
            send(reply, "stale-id" in unit.faults)

    def _receive(self, terminal: int) -> None:
        with suppress(BlockingIOError):
            data = os.read(terminal, 4096)
            self._buffer = (self._buffer + data)[-1024:]
            if any("echo" in device.faults for device in self._devices):
                os.write(terminal, data)
        while self._buffer:
            used, unit, _, frame = _rtu.decode(self._buffer)
            if not used:
                return
            self._buffer = self._buffer[used:]
            if frame:
                self.serve(unit, frame, partial(self._send_serial, unit))

    def _send_serial(self, unit: int, reply: bytes, _stale: bool) -> None:
        if self._terminal is not None:
            with suppress(BlockingIOError):
                os.write(self._terminal[0], _rtu.encode(reply, unit, 0))

    async def close(self) -> None:
        if self.listener is not None:
            self.listener.close()
            await self.listener.wait_closed()
        if self._terminal is not None:
            asyncio.get_running_loop().remove_reader(self._terminal[0])
            for end in self._terminal:
                os.close(end)
            self._terminal = None


class _Client(asyncio.Protocol):
    def __init__(self, server: ModbusServer) -> None:
        assert server.listener is not None
        self._server, self._listener = server, server.listener
        self._buffer = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        most = self._listener.fault("clients")
        if self._listener.admit(self._transport) and most is not None and len(self._listener.clients) > most:
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._listener.clients.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while self._buffer:
            used, unit, transaction, frame = _tcp.decode(self._buffer)
            if not used:
                return
            self._buffer = self._buffer[used:]
            if frame:
                self._server.serve(unit, frame, partial(self._send, unit, transaction))

    def _send(self, unit: int, transaction: int, reply: bytes, stale: bool) -> None:
        if not self._transport.is_closing():
            answered = transaction - 1 if stale else transaction
            self._transport.write(_tcp.encode(reply, unit, answered % 0x10000))
