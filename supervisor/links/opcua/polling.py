"""One Read request that is sent fifty times a second, and so is kept cheap."""

from collections.abc import Sequence
from typing import TypeAlias

from asyncua import ua
from asyncua.client.ua_client import UASocketProtocol
from asyncua.ua.ua_binary import struct_from_binary

Found: TypeAlias = ua.Variant | ua.StatusCode


class Poll:
    def __init__(self, wanted: Sequence[tuple[ua.NodeId, int]]) -> None:
        self.size = len(wanted)
        self._request = ua.ReadRequest()
        self._request.Parameters.TimestampsToReturn = ua.TimestampsToReturn.Neither
        self._request.Parameters.NodesToRead = [ua.ReadValueId(node, attribute) for node, attribute in wanted]

    async def run(self, protocol: UASocketProtocol) -> list[Found]:
        response = struct_from_binary(ua.ReadResponse, await protocol.send_request(self._request))
        response.ResponseHeader.ServiceResult.check()
        if len(response.Results) != self.size:
            raise ValueError(f"{len(response.Results)} values for {self.size} nodes")
        return [
            (result.Value or ua.Variant())
            if result.StatusCode is None or result.StatusCode.is_good()
            else result.StatusCode
            for result in response.Results
        ]


class Reading:
    """Attributes to read together, in as few requests as the server allows."""

    def __init__(self, wanted: Sequence[tuple[ua.NodeId, int]]) -> None:
        self._wanted = wanted
        self._polls: dict[int, list[Poll]] = {}

    def polls(self, most: int) -> list[Poll]:
        if most not in self._polls:
            self._polls[most] = [Poll(self._wanted[k : k + most]) for k in range(0, len(self._wanted), most)]
        return self._polls[most]
