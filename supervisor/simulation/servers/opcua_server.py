"""Serves simulated PLCs over OPC UA, with asyncua's secure channel and sessions."""

import asyncio
import hmac
from collections.abc import Sequence
from typing import Any, cast

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.crypto import security_policies
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession, SessionState
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary, struct_to_binary
from cryptography.hazmat.primitives.serialization import Encoding

from supervisor.links.certificates import Identity
from supervisor.model.wiring.links import OpcUaLink
from supervisor.monitoring.opcua.pages import BROWSE_NEXT
from supervisor.simulation.servers.device import Device
from supervisor.simulation.servers.listener import Listener
from supervisor.simulation.servers.opcua_space import APPLICATION_URI, SimulatedSpace

_GET_ENDPOINTS = ua.GetEndpointsRequest().TypeId
_SHORT_LIFE_MS = 10_000
"""Clients ask for an hour, which no rehearsal would wait for."""
_UNENCRYPTED = security_policies.SecurityPolicyNone.URI.encode()


class OpcUaServer(InternalServer):
    def __init__(
        self, devices: Sequence[Device[OpcUaLink]], identity: Identity | None, password: str | None
    ) -> None:
        super().__init__(cast(Any, self))
        self._devices, self._identity, self._password = devices, identity, password
        self._access = devices[0].link.access
        self.sessions: list[InternalSession] = []
        self.connections: list[OPCUAProtocol] = []
        self.closing: list[asyncio.Task[Any]] = []
        self.policies: list[Any] = []
        self.min_session_timeout_ms = 1000
        self.certificate_validator = self._validate
        self._policy: Any = security_policies.SecurityPolicyNone
        self._mode = ua.MessageSecurityMode.None_
        if identity is not None:
            self._policy = getattr(
                security_policies, f"SecurityPolicy{self._access.security.replace('_', '')}"
            )
            self._mode = ua.MessageSecurityMode.SignAndEncrypt
            self.certificate, self.private_key = identity.certificate, identity.key
        factory: Any = security_policies.SecurityPolicyFactory
        self.policies.append(factory(self._policy, self._mode, self.certificate, self.private_key))
        for device in devices:
            device.on_fault = self._follow_faults

    def listen(self, host: str, port: int) -> int:
        self.listener = Listener(host, port, self._devices, lambda: _Client(self))
        self.space = SimulatedSpace(self._devices, self.listener.fault)
        self.attribute_service = self.view_service = cast(Any, self.space)
        return self.listener.port

    def _follow_faults(self, kind: str, begins: bool) -> None:
        if begins and kind == "download":
            self.space.download()
        if begins and kind in ("off", "cold-restart", "download"):
            self.closing += (asyncio.create_task(session.close_session()) for session in self.sessions)
        self.listener.follow_faults()

    async def get_endpoints(self, params: Any = None, sockname: Any = None) -> list[ua.EndpointDescription]:
        endpoint, token = ua.EndpointDescription(), ua.UserTokenPolicy()
        # A name that never resolves, so that a client which follows it reaches no one.
        host = "plc.invalid" if self.listener.fault("other-address") else self.listener.host
        endpoint.EndpointUrl = f"opc.tcp://{f'[{host}]' if ':' in host else host}:{self.listener.port}"
        endpoint.Server.ApplicationUri = self._identity.uri if self._identity else APPLICATION_URI
        endpoint.Server.ApplicationName = ua.LocalizedText("Simulated PLC")
        endpoint.SecurityMode, endpoint.SecurityPolicyUri = self._mode, self._policy.URI
        endpoint.TransportProfileUri = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"
        if self._identity is not None:
            endpoint.ServerCertificate = self._identity.certificate.public_bytes(Encoding.DER)
        token.TokenType = ua.UserTokenType.UserName if self._access.user else ua.UserTokenType.Anonymous
        token.PolicyId = token.TokenType.name
        endpoint.UserIdentityTokens = [token]
        return [endpoint]

    def create_session(self, name: str, user: Any = None, external: bool = False) -> InternalSession:
        self.sessions = [session for session in self.sessions if session.state != SessionState.Closed]
        if self.listener.fault("busy"):
            raise ServiceError(StatusCodes.BadTcpServerTooBusy)
        if (most := self.listener.fault("clients")) is not None and len(self.sessions) >= most:
            raise ServiceError(StatusCodes.BadTooManySessions)
        self.sessions.append(super().create_session(name, external=external))
        return self.sessions[-1]

    async def _validate(self, certificate: Any, application: Any) -> None:
        if self.listener.fault("reject-certificate"):
            raise ServiceError(StatusCodes.BadCertificateUntrusted)
        if self.listener.fault("reject-uri"):
            raise ServiceError(StatusCodes.BadCertificateUriInvalid)

    def get_user(
        self,
        iserver: object,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        known = username == self._access.user and hmac.compare_digest(
            (password or "").encode(), (self._password or "").encode()
        )
        return User(role=UserRole.User) if known and (certificate or not self._identity) else None

    async def close(self) -> None:
        self.listener.close()
        await self.listener.wait_closed()
        await asyncio.gather(
            *self.closing, *(s.close_session() for s in self.sessions), return_exceptions=True
        )


class _Processor(UaProcessor):
    iserver: OpcUaServer

    async def process(self, header: Any, body: Buffer) -> Any:
        if header.MessageType == ua.MessageType.SecureOpen:
            fault = self.iserver.listener.fault
            if self._connection.is_open():
                await asyncio.sleep(fault("slow-renewal") or 0)
            elif fault("no-discovery") and self.iserver.certificate and _UNENCRYPTED in bytes(body):
                return False
        try:
            return await super().process(header, body)  # type: ignore[no-untyped-call]
        except Exception:
            return False  # A PLC hangs up on what it cannot decrypt, where asyncua would keep silent.

    def open_secure_channel(self, algohdr: Any, seqhdr: Any, body: Buffer) -> None:
        if self.iserver.listener.fault("slow-renewal"):
            request = struct_from_binary(ua.OpenSecureChannelRequest, body)
            request.Parameters.RequestedLifetime = _SHORT_LIFE_MS
            body = Buffer(struct_to_binary(request))
        super().open_secure_channel(algohdr, seqhdr, body)  # type: ignore[no-untyped-call]

    async def _process_message(self, typeid: ua.NodeId, requesthdr: Any, seqhdr: Any, body: Buffer) -> Any:
        if typeid == _GET_ENDPOINTS and self.iserver.listener.fault("no-discovery"):
            raise ServiceError(StatusCodes.BadServiceUnsupported)
        if typeid != BROWSE_NEXT:
            return await super()._process_message(typeid, requesthdr, seqhdr, body)  # type: ignore[no-untyped-call]
        self.send_response(requesthdr.RequestHandle, seqhdr, self.iserver.space.pages.next(body))  # type: ignore[no-untyped-call]
        return True


class _Client(OPCUAProtocol):
    """One connection, with the network's faults between it and the server."""

    def __init__(self, server: OpcUaServer) -> None:
        server.closing[:] = [task for task in server.closing if not task.done()]
        limits = TransportLimits(65535, 65535, 16, 1_000_000)
        super().__init__(server, server.policies, server.connections, server.closing, limits)
        self._server = server
        self._deaf = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._wire = cast(asyncio.Transport, transport)
        self._server.listener.admit(self._wire)
        super().connection_made(cast(asyncio.Transport, self))
        self.processor = _Processor(self._server, self, self.limits)
        self.processor.set_policies(self.policies)  # type: ignore[no-untyped-call]

    def connection_lost(self, ex: BaseException | None) -> None:
        self._server.listener.clients.discard(self._wire)
        if self.processor is not None and self.processor.session and self.processor.session.is_activated():
            # As on a real PLC, the session lingers until its time is up.
            self.processor.session = None
        super().connection_lost(ex)

    def data_received(self, data: bytes) -> None:
        # Once bytes are lost, the rest of the stream makes no sense.
        self._deaf |= bool(self._server.listener.fault("silent"))
        if not self._deaf:
            super().data_received(data)

    # What asyncua needs of a transport.

    def get_extra_info(self, name: str) -> Any:
        return self._wire.get_extra_info(name)

    def close(self) -> None:
        self._wire.close()

    def write(self, data: bytes) -> None:
        if self._server.space.keep_quiet:
            self._server.space.keep_quiet = False
        elif delay_s := self._server.listener.fault("late"):
            asyncio.get_running_loop().call_later(delay_s, self._send, data)
        else:
            self._send(data)

    def _send(self, data: bytes) -> None:
        if not self._wire.is_closing():
            self._wire.write(data)
