"""Browse results in pages, for a client that sets a maximum. asyncua's server has no BrowseNext."""

import secrets

from asyncua import ua
from asyncua.common.utils import Buffer, ServiceError
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary

BROWSE_NEXT = ua.NodeId(ua.Int32(ObjectIds.BrowseNextRequest_Encoding_DefaultBinary))
MAX_CONTINUATION_POINTS = 100


class Pages:
    """One session's continuation points."""

    def __init__(self) -> None:
        self._rest: dict[bytes, tuple[list[ua.ReferenceDescription], int]] = {}

    def first(self, results: list[ua.BrowseResult], most: int) -> list[ua.BrowseResult]:
        """A maximum of 0 is none. Points of earlier requests give way to this one's, the oldest first."""
        pages, room = [], MAX_CONTINUATION_POINTS
        for result in results:
            if not 0 < most < len(result.References):
                pages.append(result)
            elif (room := room - 1) < 0:
                pages.append(_failed(StatusCodes.BadNoContinuationPoints))
            else:
                pages.append(self._page(result.References, most))
        while len(self._rest) > MAX_CONTINUATION_POINTS:
            del self._rest[next(iter(self._rest))]
        return pages

    def next(self, request: Buffer) -> ua.BrowseNextResponse:
        asked, response = struct_from_binary(ua.BrowseNextParameters, request), ua.BrowseNextResponse()
        if not asked.ContinuationPoints:
            raise ServiceError(StatusCodes.BadNothingToDo)
        if len(asked.ContinuationPoints) > MAX_CONTINUATION_POINTS:
            raise ServiceError(StatusCodes.BadTooManyOperations)
        for point in asked.ContinuationPoints:
            if (rest := self._rest.pop(point, None)) is None:
                page = _failed(StatusCodes.BadContinuationPointInvalid)
            else:
                page = ua.BrowseResult() if asked.ReleaseContinuationPoints else self._page(*rest)
            response.Parameters.Results.append(page)
        return response

    def _page(self, references: list[ua.ReferenceDescription], most: int) -> ua.BrowseResult:
        page = ua.BrowseResult(References=references[:most])
        if len(references) > most:
            page.ContinuationPoint = point = ua.ByteString(secrets.token_bytes(16))
            self._rest[point] = (references[most:], most)
        return page


def _failed(code: int) -> ua.BrowseResult:
    return ua.BrowseResult(StatusCode=ua.StatusCode(ua.UInt32(code)))
