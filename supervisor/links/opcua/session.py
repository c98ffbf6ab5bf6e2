"""An open session: reads, writes and browses, one request at a time."""

import asyncio
import math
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

from supervisor.links.opcua.nodes import Listing, Node
from supervisor.links.opcua.polling import AttributeRead, ValueOrStatus, index_range
from supervisor.links.opcua.refusals import refusal
from supervisor.links.sharing import crowded
from supervisor.links.sockets import hang_up
from supervisor.links.station import LinkError

T = TypeVar("T")
HANDSHAKE_TIMEOUTS = 5
"""A small PLC needs seconds for the RSA of an encrypted login, and to renew even a channel without it."""
_GOODBYE_S = 0.5
_READ_BACK_S = 0.01
_UNLIMITED = 1000
_MOST_PAGES = 10_000
_NOT_WRITTEN = (
    "BadNotWritable",
    "BadUserAccessDenied",
    "BadTypeMismatch",
    "BadNodeIdUnknown",
    "BadOutOfRange",
    "BadWriteNotSupported",
    "BadIndexRangeInvalid",
    "BadIndexRangeNoData",
)


class TooManyError(LinkError):
    """The server wants fewer nodes in one request. It has done nothing."""


class Session:
    def __init__(self, client: Client, url: str, timeout_s: float) -> None:
        self.client, self.url, self._timeout_s = client, url, timeout_s
        self.settled = True
        self.ended = False
        """The server has confirmed that the session is closed."""
        self.renewing = False
        self._closing = False
        assert client.uaclient.protocol is not None
        self._protocol = client.uaclient.protocol
        # asyncua gives a renewal this long. Each other request has the shorter time-out of `_ask`.
        self._protocol.timeout = HANDSHAKE_TIMEOUTS * timeout_s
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

    async def renew_if_due(self) -> None:
        """A small PLC takes seconds over this, so it comes before a reading, and never before a write."""
        if time.monotonic() - self._renewed_at > 0.7 * self.client.secure_channel_timeout / 1000:
            self._renewed_at, self.renewing = time.monotonic(), True
            try:
                # In its turn, as asyncua would date a reply with the old token by the PLC's clock.
                renewal = partial(self.client.open_secure_channel, renew=True)
                await self._ask(renewal, timeout_s=self._protocol.timeout)
            finally:
                self.renewing = False

    async def _ask(
        self,
        request: Callable[[], Awaitable[T]],
        *,
        write: bool = False,
        deadline: float = math.inf,
        timeout_s: float | None = None,
    ) -> T:
        """Sends once, unless the turn comes after the deadline."""
        timeout_s = timeout_s or self._timeout_s
        async with self._turn:
            if self.usable and time.monotonic() > deadline:
                raise crowded(self.url)
            sent = False
            try:
                if not self.usable:
                    raise ConnectionError
                sent = write
                self.settled &= not write
                async with asyncio.timeout(timeout_s):
                    answer = await request()
            except BadTooManyOperations as error:
                self.settled = True
                raise TooManyError(f"{self.url} {refusal(error.code)}") from None
            except UaStatusCodeError as error:
                cause = refusal(error.code)
            except TimeoutError:
                cause = f"gave no answer in {timeout_s:g} s; check that the PLC is on, and the cable"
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

    async def attributes(self, wanted: Sequence[tuple[ua.NodeId, int]]) -> list[ValueOrStatus]:
        return await self.read(AttributeRead(wanted))

    async def element(self, node: ua.NodeId, index: int) -> ValueOrStatus:
        """What the server gives when it is asked for one element of an array."""
        return (await self.read(AttributeRead([(node, AttributeIds.Value)], index)))[0]

    async def read(self, reading: AttributeRead) -> list[ValueOrStatus]:
        """Each value, or its status when that is not good."""
        found: list[ValueOrStatus] = []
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

    async def write(self, values: Sequence[tuple[Node, int]], *, perishable: bool) -> None:
        """A perishable write is not sent if it has to wait a time-out for its turn."""
        deadline = time.monotonic() + self._timeout_s if perishable else math.inf
        # The bare value: PLCs refuse a write that carries a time stamp or a status.
        items = [
            ua.WriteValue(
                node.id,
                AttributeIds.Value,
                index_range(node.element),
                ua.DataValue(node.variant(value), StatusCode=None),
            )
            for node, value in values
        ]
        results: list[ua.StatusCode] = []
        while len(results) < len(items):
            batch = ua.WriteParameters(items[len(results) : len(results) + self._most_writes])
            try:
                answers = await self._ask(
                    partial(self.client.uaclient.write, batch), write=True, deadline=deadline
                )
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
        # Only plain Good says that the value is there. The low 16 bits are flags.
        if qualified := [result.name for result in results if result.value >> 16]:
            await self._await_read_back(values, qualified[0])

    async def _await_read_back(self, promised: Sequence[tuple[Node, int]], status: str) -> None:
        """A gateway may only have queued the write. A reading from before it would raise a doubt."""
        reading = AttributeRead([(node.id, AttributeIds.Value) for node, _ in promised])
        deadline = time.monotonic() + self._timeout_s
        try:
            while any(
                node.number(found) != value
                for (node, value), found in zip(promised, await self.read(reading), strict=True)
            ):
                if time.monotonic() > deadline:
                    raise LinkError(
                        f"{self.url} answered {status}, but {', '.join(node.tag for node, _ in promised)} "
                        f"did not read back as written in {self._timeout_s:g} s; check the server's own "
                        "link to the PLC and the tag's limits, or raise `timeout`"
                    )
                await asyncio.sleep(_READ_BACK_S)
        except LinkError as error:
            error.unanswered = True
            raise

    async def children(self, parent: ua.NodeId) -> Listing:
        wanted = ua.BrowseDescription(
            NodeId=parent,
            BrowseDirection=ua.BrowseDirection.Forward,
            ReferenceTypeId=ua.NodeId(ua.Int32(ObjectIds.HierarchicalReferences)),
            IncludeSubtypes=True,
            ResultMask=ua.BrowseResultMask.All,
        )
        first = ua.BrowseParameters(ua.ViewDescription(Timestamp=ua.get_win_epoch()), 0, [wanted])
        request = partial(self.client.uaclient.browse, first)
        children: list[ua.ReferenceDescription] = []
        for _ in range(_MOST_PAGES):
            if len(pages := await self._ask(request)) != 1:
                break
            children += pages[0].References or ()
            if pages[0].StatusCode.is_bad() or not pages[0].ContinuationPoint:
                return Listing(children, pages[0].StatusCode)
            following = ua.BrowseNextParameters(False, [pages[0].ContinuationPoint])
            request = partial(self.client.uaclient.browse_next, following)
        raise LinkError(f"{self.url} does not finish listing a folder; name the tags by their node ids")


async def hang_up_on(client: Client, *, settled: bool) -> None:
    if (protocol := client.uaclient.protocol) is not None and protocol.transport is not None:
        hang_up(protocol.transport, settled=settled)
        # The transport closes its socket on the loop's next turn, and the next must not open before that.
        await asyncio.sleep(0)
