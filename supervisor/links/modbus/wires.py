"""A TCP connection or a serial port that carries Modbus frames.

The frames are pymodbus's. Its client is not used: it reconnects in order to write, lets a silent unit hold up
all others, and on RTU hands a late reply to the next request.
"""

import asyncio
import errno
import os
import termios
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import cast

import serial
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from supervisor.links.sockets import hang_up, prepare, unreachable
from supervisor.links.station import LinkError
from supervisor.model.wiring.links import ModbusLink, SerialPort

READS = (1, 2, 3, 4)
MASK_WRITE = 22
_LONGEST_FRAME = 260
_tcp, _rtu = FramerSocket(DecodePDU(False)), FramerRTU(DecodePDU(False))


@dataclass(slots=True)
class Exchange:
    number: int
    unit: int
    request: bytes
    reply: asyncio.Future[bytes | None]
    """None when no answer came in time, or the wire broke."""

    def answered_by(self, reply: bytes) -> bool:
        if reply[0] == self.request[0] | 0x80:
            return len(reply) == 2
        if self.request[0] in READS:
            count = int.from_bytes(self.request[3:5])
            size = 2 * count if self.request[0] > 2 else (count + 7) // 8
            return reply[:2] == bytes((self.request[0], size)) and len(reply) == size + 2
        return reply == self.request[: 7 if self.request[0] == MASK_WRITE else 5]

    def end(self, reply: bytes | None = None) -> None:
        if not self.reply.done():
            self.reply.set_result(reply)


class Wire(ABC):
    numbers_replies: bool
    """Whether a reply says which request it answers."""
    byte_s = 0.0

    def __init__(self) -> None:
        self.open = True
        self.waiting: dict[int, Exchange] = {}
        """By unit: each has at most one request out."""
        self.strays = 0
        """How often something came that answered no open request."""
        self.quiet_at = 0.0
        """The next frame may start from this moment."""
        self._buffer = b""

    @abstractmethod
    def send(self, exchange: Exchange) -> None: ...

    def close(self, *, settled: bool = False) -> None:
        self.open = False
        for exchange in self.waiting.values():
            exchange.end()


class TcpWire(Wire, asyncio.Protocol):
    numbers_replies = True

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        prepare(transport)

    def connection_lost(self, exc: Exception | None) -> None:
        super().close()

    def send(self, exchange: Exchange) -> None:
        self._transport.write(_tcp.encode(exchange.request, exchange.unit, _transaction(exchange)))

    def data_received(self, data: bytes) -> None:
        self._buffer += data
        while self._buffer:
            used, _, transaction, reply = _tcp.decode(self._buffer)
            if not used and len(self._buffer) < _LONGEST_FRAME:
                return None
            if not reply:
                self.strays += 1
                return self.close()
            self._buffer = self._buffer[used:]
            # Not by unit: some servers that ignore the unit id also answer with their own.
            for exchange in self.waiting.values():
                if _transaction(exchange) == transaction and exchange.answered_by(reply):
                    exchange.end(reply)
                    break
            else:
                self.strays += 1
        return None

    def close(self, *, settled: bool = False) -> None:
        if self.open:
            hang_up(self._transport, settled=settled)
        super().close()


def _transaction(exchange: Exchange) -> int:
    return exchange.number % 0xFFFF + 1


class SerialWire(Wire):
    numbers_replies = False

    def __init__(self, port: serial.Serial) -> None:
        super().__init__()
        self._port = port
        self.byte_s = 11 / port.baudrate
        self._echoes = False
        """The adapter hears its own frames, as many for two-wire RS-485 do."""
        self._echo = b""
        """The last request, until it has come back."""
        asyncio.get_running_loop().add_reader(port.fileno(), self._receive)

    def send(self, exchange: Exchange) -> None:
        frame = _rtu.encode(exchange.request, exchange.unit, 0)
        # The reply to a single write is the request again. So only a read can show that the adapter echoes,
        # and on each wire a read comes before the first write.
        self._buffer, self._echo = b"", frame if self._echoes or exchange.request[0] in READS else b""
        try:
            termios.tcflush(self._port.fileno(), termios.TCIFLUSH)
            os.write(self._port.fileno(), frame)
        except (OSError, termios.error):
            self.close()

    def _receive(self) -> None:
        try:
            data = os.read(self._port.fileno(), 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            # A flush between the wake-up and the read also leaves nothing; only a lost port refuses this.
            try:
                termios.tcgetattr(self._port.fileno())
            except termios.error:
                self.close()
            return
        self.quiet_at = time.monotonic() + max(3.5 * self.byte_s, 0.00175)
        self._buffer = (self._buffer + data)[-2 * _LONGEST_FRAME :]
        if self._echo and self._echo in self._buffer:
            self._buffer, self._echo, self._echoes = self._buffer.replace(self._echo, b"", 1), b"", True
        # Noise or a late reply may come first, so a frame may start at any byte.
        for start in range(len(self._buffer) - 4):
            if self._echo.startswith(self._buffer[start:]):
                break  # The rest of the echo is on its way.
            if (exchange := self.waiting.get(self._buffer[start])) is not None:
                function, count = self._buffer[start + 1 : start + 3]
                frame = self._buffer[start : start + _rtu_reply_size(function, count)]
                if exchange.answered_by(frame[1:-2]) and frame == _rtu.encode(frame[1:-2], frame[0], 0):
                    exchange.end(frame[1:-2])

    def close(self, *, settled: bool = False) -> None:
        if self.open:
            asyncio.get_running_loop().remove_reader(self._port.fileno())
            try:
                # With output still queued, closing a serial port blocks.
                termios.tcflush(self._port.fileno(), termios.TCOFLUSH)
            except termios.error:
                pass
            finally:
                self._port.close()
        super().close()


async def open_wire(link: ModbusLink, timeout_s: float) -> Wire:
    if link.serial is not None:
        return SerialWire(await asyncio.to_thread(_open_port, link.serial))
    try:
        async with asyncio.timeout(timeout_s):
            return (await asyncio.get_running_loop().create_connection(TcpWire, link.host, link.port))[1]
    except OSError as error:
        raise unreachable(link.endpoint, error) from None
    except UnicodeError:
        raise LinkError(f"{link.host!r} is no host name; check its spelling") from None


def _open_port(port: SerialPort) -> serial.Serial:
    try:
        return serial.Serial(
            port.device,
            port.baudrate,
            parity=port.parity[0].upper(),
            stopbits=port.stop_bits,
            timeout=0,
            exclusive=True,
        )
    except (OSError, ValueError, termios.error) as error:
        cause = {
            errno.ENOENT: "does not exist; plug the adapter in, or correct `serial`",
            errno.EACCES: "may not be opened; add this user to the port's group, often dialout",
            errno.EAGAIN: "is in use; stop the other program, which may be a running daemon",
        }.get(
            getattr(error, "errno", 0), f"cannot be set up ({error}); check `serial`, `baudrate` and `parity`"
        )
        raise LinkError(f"{port.device} {cause}") from None


def _rtu_reply_size(function: int, count: int) -> int:
    """With the unit and the checksum. `count` is the frame's third byte."""
    if function & 0x80:  # An exception.
        return 5
    if function in READS:
        return 5 + count
    return 10 if function == MASK_WRITE else 8
