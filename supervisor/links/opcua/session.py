"""An open session: reads, writes and browses, one request at a time."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import BadTooManyOperations, UaStatusCodeError

from supervisor.links.opcua.nodes import Node
from supervisor.links.opcua.polling import Found, Reading
from supervisor.links.opcua.refusals import refusal
from supervisor.links.sharing import crowded
from supervisor.links.sockets import hang_up
from supervisor.links.station import LinkError

T = TypeVar("T")
_GOODBYE_S = 0.5
_UNLIMITED = 1000
_NOT_WRITTEN = (
    "BadNotWritable",
    "BadUserAccessDenied",
    "BadTypeMismatch",
    "BadNodeIdUnknown",
    "BadOutOfRange",
)


class TooManyError(LinkError):
    """The server wants fewer nodes in one request. It has done nothing."""


class Session:
    def __init__(self, client: Client, url: str, timeout_s: float) -> None:
        self.client, self.url, self._timeout_s = client, url, timeout_s
        self.settled = True
        self.ended = False
        """The server has confirmed that the session is closed."""
        self._closing = False
        assert client.uaclient.protocol is not None
        self._protocol = client.uaclient.protocol
        self._turn = asyncio.Lock()
        self._most_reads = self._most_writes = _UNLIMITED
        self._renewed_at = time.monotonic()

    @property
    def usable(self) -> bool:
        return not self._closing and not self._protocol.is_closed

    async def close(self) -> None:
        polite, self._closing = self.usable and self.settled, True
        try:
            if polite:
                with suppress(Exception):
                    async with asyncio.timeout(min(_GOODBYE_S, self._timeout_s)), self._turn:
                        await self.client.uaclient.close_session(True)
                        self.ended = True
                        await self.client.close_secure_channel()
        finally:
            await hang_up_on(self.client, settled=self.settled)

    async def _ask(self, request: Callable[[], Awaitable[T]], *, write: bool = False) -> T:
        asked_at = time.monotonic()
        async with self._turn:
            if write and self.usable and time.monotonic() - asked_at > self._timeout_s:
                raise crowded(self.url)
            sent = False
            try:
                if not self.usable:
                    raise ConnectionError
                if time.monotonic() - self._renewed_at > 0.7 * self.client.secure_channel_timeout / 1000:
                    # Between requests, as asyncua would date a reply with the old token by the PLC's clock.
                    self._renewed_at = time.monotonic()
                    await self.client.open_secure_channel(renew=True)
                sent = write
                self.settled &= not write
                async with asyncio.timeout(self._timeout_s):
                    answer = await request()
            except BadTooManyOperations as error:
                self.settled = True
                raise TooManyError(f"{self.url} {refusal(error.code)}") from None
            except UaStatusCodeError as error:
                cause = refusal(error.code)
            except TimeoutError:
                cause = f"gave no answer in {self._timeout_s:g} s; check that the PLC is on, and the cable"
            except OSError:
                cause = "dropped the connection; it may have restarted"
            except Exception as error:
                cause = f"sent a reply that cannot be read ({error!r}); see the PLC's diagnostics"
            else:
                self.settled = True
                return answer
            self._closing = True
            await hang_up_on(self.client, settled=self.settled)
            raise LinkError(f"{self.url} {cause}", unanswered=sent)

    async def read_limits(self) -> None:
        limits = (
            ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
        )
        found = await self.attributes([(ua.NodeId(ua.Int32(limit)), AttributeIds.Value) for limit in limits])
        self._most_reads, self._most_writes = (
            f.Value if isinstance(f, ua.Variant) and isinstance(f.Value, int) and f.Value > 0 else _UNLIMITED
            for f in found
        )

    async def attributes(self, wanted: Sequence[tuple[ua.NodeId, int]]) -> list[Found]:
        return await self.read(Reading(wanted))

    async def read(self, reading: Reading) -> list[Found]:
        """Each value, or its status when that is not good."""
        found: list[Found] = []
        for poll in reading.polls(self._most_reads):
            try:
                found += await self._ask(partial(poll.run, self._protocol))
            except TooManyError:
                # Not every server publishes its limit.
                if poll.size == 1:
                    raise
                self._most_reads = (poll.size + 1) // 2
                return await self.read(reading)
        return found

    async def write(self, values: Sequence[tuple[Node, ua.Variant]]) -> None:
        # The bare value: PLCs refuse a write that carries a time stamp or a status.
        items = [
            ua.WriteValue(node.id, AttributeIds.Value, Value=ua.DataValue(value, StatusCode=None))
            for node, value in values
        ]
        results: list[ua.StatusCode] = []
        while len(results) < len(items):
            batch = ua.WriteParameters(items[len(results) : len(results) + self._most_writes])
            try:
                answers = await self._ask(partial(self.client.uaclient.write, batch), write=True)
            except LinkError as error:
                if isinstance(error, TooManyError) and len(batch.NodesToWrite) > 1:
                    self._most_writes = 1
                    continue
                error.unanswered |= bool(results)
                raise
            if len(answers) != len(batch.NodesToWrite):
                raise LinkError(f"{self.url} did not confirm a write; see its diagnostics", unanswered=True)
            results += answers
            for (node, _), result in zip(values, results, strict=False):
                if not result.is_good():
                    # A server in front of the PLC may say "time-out" of a write that arrived.
                    raise LinkError(
                        f"{self.url} refuses to write {node.tag} ({result.name}); make {node.text} writable",
                        unanswered=len(items) > 1 or result.name not in _NOT_WRITTEN,
                    )

    async def children(self, parent: ua.NodeId) -> list[ua.ReferenceDescription]:
        node = self.client.get_node(parent)
        return await self._ask(node.get_children_descriptions)


async def hang_up_on(client: Client, *, settled: bool) -> None:
    if (protocol := client.uaclient.protocol) is not None and protocol.transport is not None:
        hang_up(protocol.transport, settled=settled)
        # The transport closes its socket on the loop's next turn, and the next must not open before that.
        await asyncio.sleep(0)
