"""One client's connection: asyncua's, with the checks that a server on a plant network needs."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import SessionState
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary
from cryptography import x509

from supervisor.monitoring.opcua.door import Door
from supervisor.monitoring.opcua.pages import BROWSE_NEXT
from supervisor.monitoring.opcua.session import MAX_REQUEST_BYTES, ClientSession

_CHUNK = 65535
_SMALLEST_CHUNK = 8192
_MAX_UNREAD = 8 << 20
_WITHOUT_SESSION_S = 15.0


class _Limits(TransportLimits):
    def create_acknowledge_and_set_limits(self, msg: ua.Hello) -> ua.Acknowledge:
        """asyncua crosses the two buffers, and takes the client's limit on replies for ours on requests."""
        self.max_recv_buffer = min(max(msg.SendBufferSize, _SMALLEST_CHUNK), _CHUNK)
        self.max_send_buffer = min(max(msg.ReceiveBufferSize, _SMALLEST_CHUNK), _CHUNK)
        ack = ua.Acknowledge()
        ack.ReceiveBufferSize, ack.SendBufferSize = map(
            ua.UInt32, (self.max_recv_buffer, self.max_send_buffer)
        )
        ack.MaxMessageSize, ack.MaxChunkCount = map(ua.UInt32, (self.max_message_size, self.max_chunk_count))
        return ack


LIMITS = _Limits(_CHUNK, _CHUNK, 2 * MAX_REQUEST_BYTES // _SMALLEST_CHUNK, MAX_REQUEST_BYTES)


def _requests(*services: str) -> set[ua.NodeId]:
    return {ua.NodeId(getattr(ObjectIds, f"{name}Request_Encoding_DefaultBinary")) for name in services}


_CREATE, _ACTIVATE = _requests("CreateSession"), _requests("ActivateSession")
_REFUSED = _requests(
    "RegisterServer", "RegisterServer2", "AddNodes", "DeleteNodes", "AddReferences", "DeleteReferences"
)


class ClientConnection(OPCUAProtocol):
    def __init__(self, server: InternalServer, policies: list[Any], clients: list[Any], door: Door) -> None:
        super().__init__(server, policies, clients, [], LIMITS)
        self._door = door

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.transport:
            self.transport.set_write_buffer_limits(_MAX_UNREAD)
            self.processor = _Processor(self.iserver, self.transport, self._door)
            self.processor.set_policies(self.policies)  # type: ignore[no-untyped-call]

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        # asyncua would wait for as many bytes as a header announces.
        if len(self._buffer) > _CHUNK:
            self._drop()

    def pause_writing(self) -> None:
        self._drop()  # The client has stopped reading.

    async def _activation_watchdog(self) -> None:
        """Also frees the place of a client whose session has since ended."""
        had_session = False
        while True:
            await asyncio.sleep(_WITHOUT_SESSION_S)
            session = self.processor.session if self.processor else None
            has_session = session is not None and session.is_activated()
            if not (has_session or had_session):
                self._drop()
            had_session = has_session

    def _drop(self) -> None:
        if self.transport:
            self.transport.abort()


class _Processor(UaProcessor):
    def __init__(self, server: InternalServer, transport: asyncio.Transport, door: Door) -> None:
        super().__init__(server, transport, LIMITS)
        self._door = door

    async def process(self, header: ua.Header, body: Buffer) -> bool:
        await asyncio.sleep(0)  # A client that sends requests in a row takes turns with the others.
        try:
            return bool(await super().process(header, body))  # type: ignore[no-untyped-call]
        except Exception:
            return False  # asyncua would go on, with a channel that is half set up.

    async def _session_watchdog_loop(self) -> None:
        """The session keeps its own time-out."""

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer) -> Any:
        process = super()._process_message
        as_usual: Callable[[], Awaitable[Any]] = partial(process, typeid, requesthdr, seqhdr, body)
        if not self._connection.is_open():
            return False
        if typeid in _REFUSED:
            raise ServiceError(StatusCodes.BadUserAccessDenied)
        if typeid == BROWSE_NEXT and isinstance(self.session, ClientSession) and self.session.is_activated():
            self.session.touch()
            page = self.session.pages.next(body)
            self.send_response(requesthdr.RequestHandle, seqhdr, page)  # type: ignore[no-untyped-call]
            return True
        if typeid in _CREATE:
            await self._make_way_for_a_session()
        if typeid not in _ACTIVATE:
            return await as_usual()
        # A session never moves to another channel: asyncua would hand it to whoever guesses a small number.
        session = self.session
        if not isinstance(session, ClientSession):
            raise ServiceError(StatusCodes.BadSessionIdInvalid)
        session.login = login = None
        token = struct_from_binary(ua.ActivateSessionParameters, body.copy()).UserIdentityToken
        if isinstance(token, ua.UserNameIdentityToken):
            certificate = self._certificate()
            if certificate is None:
                raise ServiceError(StatusCodes.BadIdentityTokenRejected)
            name, password = self.iserver.decrypt_user_token(session, token)
            login = await self._door.log_in(name or "", password or "", certificate)
        answer = await as_usual()
        session.login = login
        return answer

    async def _make_way_for_a_session(self) -> None:
        # asyncua's own validator sees the certificate that the request names, which may be anyone's.
        self._door.admit(self._certificate())
        if self.session and self.session.state != SessionState.Closed:
            if self.session.is_activated():
                raise ServiceError(StatusCodes.BadTooManySessions)
            await self.session.close_session()

    def _certificate(self) -> x509.Certificate | None:
        policy = self._connection.security_policy
        if policy.Mode != ua.MessageSecurityMode.SignAndEncrypt or not policy.peer_certificate:
            return None
        return x509.load_der_x509_certificate(policy.peer_certificate)
