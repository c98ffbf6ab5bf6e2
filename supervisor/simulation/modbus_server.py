"""Serves simulated PLCs over Modbus TCP, or over RTU on a pseudo-terminal. Only mapped registers exist."""

import asyncio
import os
import tty
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersResponse

from supervisor.links.modbus.registers import tags_of, words_of
from supervisor.model.links import ModbusLink, Register
from supervisor.model.tags import SUPERVISOR_TAGS
from supervisor.simulation.device import Device
from supervisor.simulation.listener import Listener

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _BUSY = 1, 2, 3, 6
_decoder = DecodePDU(True)
_tcp, _rtu = FramerSocket(_decoder), FramerRTU(_decoder)


class _Unit:
    """The stations behind one unit id."""

    def __init__(self, devices: Sequence[Device[ModbusLink]]) -> None:
        self._devices = devices
        self.follow_faults()

    def follow_faults(self) -> None:
        self.faults = {kind: value for device in self._devices for kind, value in device.faults.items()}
        self._links = {device: _as_served(device) for device in self._devices}
        self._owners = {
            register: (device, tag) for device, link in self._links.items() for register, tag in link.cells()
        }

    def answer(self, frame: bytes) -> bytes | None:
        if not self.faults.keys().isdisjoint(("silent", "off", "cold-restart")):
            return None
        function = frame[0]
        outcome = _BUSY if "busy" in self.faults else self._serve(frame)
        return bytes([function | 0x80, outcome]) if isinstance(outcome, int) else outcome

    def _serve(self, frame: bytes) -> bytes | int | None:
        if (function := frame[0]) not in (3, 4, 6, *(() if "single-writes" in self.faults else (16,))):
            return _ILLEGAL_FUNCTION
        try:
            request = _decoder.decode(frame)
        except ModbusException:
            return _ILLEGAL_VALUE
        count = request.count if function in (3, 4) else len(request.registers)
        if not 1 <= count <= 125:
            return _ILLEGAL_VALUE
        registers = [
            Register("input" if function == 4 else "holding", request.address + k) for k in range(count)
        ]
        if not all(register in self._owners for register in registers):
            return _ILLEGAL_ADDRESS
        owners = [self._owners[register] for register in registers]
        devices = dict.fromkeys(device for device, _ in owners)
        words: dict[Register, int] = {}
        for device in devices:
            words |= words_of(self._links[device], device.read()._asdict())
        if function in (3, 4):
            return (
                frame[:1] + ReadHoldingRegistersResponse(registers=[words[r] for r in registers]).x_encode()
            )
        if not all(tag in SUPERVISOR_TAGS for _, tag in owners):
            return _ILLEGAL_ADDRESS
        words.update(zip(registers, request.registers, strict=True))
        outcomes = []
        for device in devices:
            tags = tags_of(self._links[device], words)
            outcomes.append(device.write({tag: getattr(tags, tag) for d, tag in owners if d is device}))
        return None if "keep quiet" in outcomes else frame[:5]


def _as_served(device: Device[ModbusLink]) -> ModbusLink:
    link = device.link
    if "swapped-words" in device.faults:
        link = replace(link, word_order="low_first" if link.word_order == "high_first" else "high_first")
    return replace(link, registers=tuple(r.plus(device.faults.get("shifted", 0)) for r in link.registers))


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
            self._transport.write(_tcp.encode(reply, unit, (transaction - stale) % 0x10000))
