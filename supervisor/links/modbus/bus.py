"""Takes turns on one wire, so that a silent unit costs the others little."""

import asyncio
import math
import time

from supervisor.links.modbus.wires import READS, Exchange, Wire
from supervisor.links.sharing import crowded
from supervisor.links.station import LinkError
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import ModbusLink

_PATIENCE = 0.25
"""The share of its timeout for which a request keeps other units waiting."""


class Bus:
    def __init__(self, wire: Wire, units: set[int], overdue: set[int]) -> None:
        self.wire = wire
        self._overdue = overdue
        """Units whose last request went unanswered. It outlives the connection, as a late reply can."""
        self._units = {unit: asyncio.Lock() for unit in units}
        self._turn, self._overdue_turn = asyncio.Lock(), asyncio.Lock()
        self._sent = self._last_answered = 0
        self._last_writes: dict[ModbusLink, int] = {}

    @property
    def usable(self) -> bool:
        return self.wire.open

    @property
    def settled(self) -> bool:
        return all(map(self.settled_for, self._last_writes))

    def settled_for(self, link: ModbusLink) -> bool:
        """The wire keeps order, so an answer shows that all earlier requests have left it."""
        return self._last_answered >= self._last_writes.get(link, 0) or not self.wire.numbers_replies

    async def close(self) -> None:
        self.wire.close(settled=self.settled)
        # The transport closes its socket on the loop's next turn, and the next must not open before that.
        await asyncio.sleep(0)

    async def ask(self, link: ModbusLink, request: bytes, deadline: float = math.inf) -> bytes:
        """Send once, unless the turn comes after the deadline. The reply may be a Modbus exception."""
        async with self._units[link.unit]:
            if link.unit in self._overdue:
                if request[0] not in READS:
                    raise LinkError(f"{link.describe()} has stopped answering, so nothing was written")
                if len(self._units) > 1:
                    # However many units are silent, together they get at most half of the wire's time.
                    await self._overdue_turn.acquire()
                    asyncio.get_running_loop().call_later(2 * _patience_s(link), self._overdue_turn.release)
                if not self.wire.numbers_replies:
                    await self._resynchronise(link, request)
            return await self._exchange(link, request, deadline)

    async def _resynchronise(self, link: ModbusLink, read: bytes) -> None:
        """A unit answers in order. So ask for one register, drop the answer, and let stragglers pass."""
        await self._exchange(link, read[:3] + b"\0\1")
        self._overdue.add(link.unit)
        await asyncio.sleep(_patience_s(link))

    async def _exchange(self, link: ModbusLink, request: bytes, deadline: float = math.inf) -> bytes:
        wire, loop = self.wire, asyncio.get_running_loop()
        await self._turn.acquire()
        has_turn = True

        def pass_turn() -> None:
            nonlocal has_turn
            if has_turn:
                has_turn = False
                self._turn.release()

        try:
            if (pause := wire.quiet_at - time.monotonic()) > 0:
                await asyncio.sleep(pause)
            if not wire.open:
                raise LinkError(f"the connection to {link.endpoint} was lost; check the PLC and the cable")
            if time.monotonic() > deadline:
                raise crowded(link.endpoint)
            self._sent += 1
            exchange = wire.waiting[link.unit] = Exchange(
                self._sent, link.unit, request, loop.create_future()
            )
            if request[0] not in READS:
                self._last_writes[link] = exchange.number
            on_wire_s = wire.byte_s * (len(request) + 11 + 2 * (request[4] if request[0] in READS else 0))
            timers = [loop.call_later(on_wire_s + link.timeout / SECOND, exchange.end)]
            if len(self._units) > 1:
                timers.append(loop.call_later(on_wire_s + _patience_s(link), pass_turn))
            strays = wire.strays
            self._overdue.add(link.unit)
            try:
                wire.send(exchange)
                reply = await exchange.reply
            finally:
                del wire.waiting[link.unit]
                for timer in timers:
                    timer.cancel()
            if reply is None:
                raise self._unanswered(link, exchange, wire.strays > strays)
            self._last_answered = max(self._last_answered, exchange.number)
            self._overdue.discard(link.unit)
            return reply
        finally:
            pass_turn()

    def _unanswered(self, link: ModbusLink, exchange: Exchange, strays: bool) -> LinkError:
        if strays:
            cause = (
                "sent a reply that fits no open request; raise `timeout`, and check that it speaks Modbus TCP"
            )
        elif not self.wire.open:
            cause = "dropped the connection; it may have restarted, or allow only one client"
        else:
            suspects = "the wiring, `baudrate` and `parity`" if link.serial else "the cable"
            cause = (
                f"gave no answer in {link.timeout / SECOND:g} s; check that the PLC is on, "
                f"that its unit id is {link.unit}, and {suspects}"
            )
        if self.wire.numbers_replies and self._last_answered < exchange.number:
            self.wire.close(settled=self.settled)
        return LinkError(f"{link.describe()} {cause}", unanswered=exchange.request[0] not in READS)


def _patience_s(link: ModbusLink) -> float:
    return _PATIENCE * link.timeout / SECOND
