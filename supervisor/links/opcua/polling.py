"""Read requests that are sent fifty times a second, and so are kept cheap.

In each read asyncua encodes every node anew, and builds several objects for every value. Here a request is
encoded once, and a reply of good numbers is unpacked in one step. The secure channel is still asyncua's, and
so is the decoding of any other reply.
"""

import asyncio
import struct
import time
from collections.abc import Sequence
from typing import Any, TypeAlias

from asyncua import ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_to_binary, struct_from_binary, struct_to_binary

ValueOrStatus: TypeAlias = ua.Variant | ua.StatusCode

_READ_REQUEST = nodeid_to_binary(ua.ReadRequest().TypeId)
_READ_RESPONSE = nodeid_to_binary(ua.ReadResponse().TypeId)
_HEADER = struct.Struct("<qIIiI3x")
"""After the token: time stamp, handle, diagnostics, audit id, time-out, and an empty extension."""
_UNIX_EPOCH = 116_444_736_000_000_000
_FORMATS = dict(
    zip(range(ua.VariantType.Boolean.value, ua.VariantType.Double.value + 1), "?bBhHiIqQfd", strict=True)
)


def index_range(element: int | None) -> Any:
    return None if element is None else str(element)


class Poll:
    """One request."""

    def __init__(self, wanted: Sequence[tuple[ua.NodeId, int]], element: int | None = None) -> None:
        self.size = len(wanted)
        parameters = ua.ReadParameters()
        parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
        parameters.NodesToRead = [
            ua.ReadValueId(node, attribute, index_range(element)) for node, attribute in wanted
        ]
        self._parameters = struct_to_binary(parameters)
        self._token: bytes | None = None
        self._layout: _Layout | None = None
        self._found: list[Any] = []

    async def run(self, protocol: UASocketProtocol) -> list[ValueOrStatus]:
        body = await self._send(protocol)
        reply = bytes(body)
        if self._layout is not None and (values := self._layout.values(reply)) is not None:
            self._found = [
                old if old.Value == value else ua.Variant(value, old.VariantType)
                for old, value in zip(self._found, values, strict=True)
            ]
            return self._found
        protocol.check_answer(body, "")
        response = struct_from_binary(ua.ReadResponse, body)
        response.ResponseHeader.ServiceResult.check()
        if len(response.Results) != self.size:
            raise ValueError(f"{len(response.Results)} values for {self.size} nodes")
        self._found = [
            result.Value or ua.Variant()
            if result.StatusCode is None or result.StatusCode.is_good()
            else result.StatusCode
            for result in response.Results
        ]
        self._layout = _Layout.of(reply, response.Results)
        return self._found

    def _send(self, protocol: UASocketProtocol) -> asyncio.Future[Buffer]:
        """What UASocketProtocol._send_request does, for a request that is already encoded."""
        if protocol.transport is None:
            raise ConnectionError
        if self._token is None:
            self._token = nodeid_to_binary(protocol.authentication_token)
        protocol._request_id = number = protocol._request_id % 0xFFFF_0000 + 1
        protocol._request_handle = number
        header = _HEADER.pack(_UNIX_EPOCH + time.time_ns() // 100, number, 0, -1, 0)
        protocol.revolve_security_token()
        message = protocol._connection.message_to_binary(
            _READ_REQUEST + self._token + header + self._parameters, request_id=number
        )
        reply = protocol._callbackmap[number] = asyncio.get_running_loop().create_future()
        protocol.transport.write(message)
        return reply


class _Layout:
    """The shape of a reply of good numbers. Another fits if it differs only in values and time stamps."""

    def __init__(self, fields: Sequence[tuple[str, str]], model: bytes) -> None:
        """Each field is its role (same, value or stamp), and its format."""

        def picking(wanted: str) -> struct.Struct:
            forms = (form if role == wanted else f"{struct.calcsize(f'<{form}')}x" for role, form in fields)
            return struct.Struct("<" + "".join(forms))

        self._same, self._values = picking("same"), picking("value")
        self._model = self._same.unpack(model)

    @classmethod
    def of(cls, reply: bytes, results: Sequence[ua.DataValue]) -> "_Layout | None":
        if not reply.startswith(_READ_RESPONSE):
            return None
        # The header has no diagnostics, and ends with the number of values.
        fields = [("same", f"{len(_READ_RESPONSE)}s"), ("stamp", "12s"), ("same", "16s")]
        at = len(_READ_RESPONSE) + 28
        for result in results:
            is_scalar = result.Value is not None and not result.Value.is_array
            form = _FORMATS.get(result.Value.VariantType.value) if result.Value and is_scalar else None
            if not form or at >= len(reply) or not (result.StatusCode is None or result.StatusCode.is_good()):
                return None
            status = 4 if reply[at] & 2 else 0
            stamps = sum(size for bit, size in ((4, 8), (8, 8), (16, 2), (32, 2)) if reply[at] & bit)
            fields += [("same", "2s"), ("value", form), ("same", f"{status}s"), ("stamp", f"{stamps}s")]
            at += 2 + struct.calcsize(f"<{form}") + status + stamps
        if at + 4 != len(reply):
            return None
        layout = cls([*fields, ("same", "4s")], reply)
        decoded = tuple(result.Value and result.Value.Value for result in results)
        return layout if layout.values(reply) == decoded else None

    def values(self, reply: bytes) -> tuple[int, ...] | None:
        fits = len(reply) == self._same.size and self._same.unpack(reply) == self._model
        return self._values.unpack(reply) if fits else None


class AttributeRead:
    """Attributes to read together in one session, in as few requests as the server allows."""

    def __init__(self, wanted: Sequence[tuple[ua.NodeId, int]], element: int | None = None) -> None:
        """With `element`, only that one of each array is asked for."""
        self._wanted, self._element = wanted, element
        self._polls: dict[int, list[Poll]] = {}

    def polls(self, most: int) -> list[Poll]:
        if most not in self._polls:
            self._polls[most] = [
                Poll(self._wanted[k : k + most], self._element) for k in range(0, len(self._wanted), most)
            ]
        return self._polls[most]
