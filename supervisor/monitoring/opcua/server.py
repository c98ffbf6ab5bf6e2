"""Sets the OPC UA server up, and keeps it in step with the board."""

import asyncio
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import structlog
from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.server import Server
from asyncua.server.user_managers import UserManager
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from supervisor.monitoring.access.certificates import thumbprint
from supervisor.monitoring.board import Board
from supervisor.monitoring.events import LineEvent
from supervisor.monitoring.exposure import OpcUaService
from supervisor.monitoring.opcua.connection import ClientConnection
from supervisor.monitoring.opcua.door import Door
from supervisor.monitoring.opcua.identity import server_identity
from supervisor.monitoring.opcua.items import MAX_QUEUE
from supervisor.monitoring.opcua.line import LineNodes
from supervisor.monitoring.opcua.notices import add_event_types, notices
from supervisor.monitoring.opcua.pages import MAX_CONTINUATION_POINTS
from supervisor.monitoring.opcua.session import MAX_NODES_A_REQUEST, ClientSession
from supervisor.monitoring.opcua.space import NAMESPACE, Space, node_id
from supervisor.monitoring.opcua.standard import load_standard_nodes
from supervisor.monitoring.retry import until_it_works

_PRODUCT = "fms-supervisor"
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_SPARE_CONNECTIONS = 20
"""For discovery, and so that a client can be told that there are too many sessions."""

log = structlog.get_logger()


class _Watchers(UserManager):
    """To asyncua nobody is an administrator. The door decides who is an operator."""

    def get_user(self, *_: Any, **__: Any) -> User:
        return User(UserRole.User)


class _Core(InternalServer):
    def __init__(self, service: OpcUaService, state_dir: Path) -> None:
        super().__init__(_Watchers())
        self.door = Door(state_dir, unencrypted=service.unencrypted)
        self._state_dir, self._max_sessions = state_dir, service.max_sessions
        self.supported_tokens = (ua.AnonymousIdentityToken, ua.UserNameIdentityToken)  # type: ignore[assignment]
        self.max_connections = service.max_sessions + _SPARE_CONNECTIONS
        self.max_session_timeout_ms = 120_000
        self.max_subscriptions = 10
        self.max_monitored_item_queue_size = MAX_QUEUE
        self.max_unacked_messages_per_subscription = 50
        self.max_pending_messages_per_connection = 100

    async def load_standard_address_space(self, shelf_file: Path | None = None) -> None:
        await load_standard_nodes(self.aspace)

    @property
    def sessions(self) -> list[Any]:
        return list(self._external_sessions.values())

    def create_session(self, name: str, user: User | None = None, external: bool = False) -> ClientSession:
        if len(self._external_sessions) >= self._max_sessions:
            raise ServiceError(StatusCodes.BadTooManySessions)
        return ClientSession(self, name, self.door, self._state_dir)


class LineServer:
    def __init__(self, service: OpcUaService, state_dir: Path, board: Board) -> None:
        self._service, self._state_dir, self._board = service, state_dir, board
        self._core = _Core(service, state_dir)
        self._server = Server(self._core)
        self._clients: list[Any] = []
        self._nodes: LineNodes

    @classmethod
    async def load(cls, service: OpcUaService, state_dir: Path, board: Board) -> Self:
        """Builds the address space. The very first time, that takes seconds."""
        self = cls(service, state_dir, board)
        await self._server.init()
        await self._describe_self()
        space = Space(self._core)
        self._nodes = LineNodes(space)
        add_event_types(space)
        return self

    async def serve(self) -> None:
        await self._secure()
        await self._core.start()
        self._board.on_change = self._show
        await self._show([])
        await until_it_works(
            self._listen,
            f"serve OPC UA at {self._service.url}",
            "free the port, or change FMS_OPCUA_ENDPOINT",
        )
        log.info("OPC UA is up", url=self._service.url, certificate=thumbprint(self._core.certificate))
        while True:
            await asyncio.sleep(1)
            if self._board.stale:
                await self._show([])

    async def _describe_self(self) -> None:
        server = self._server
        server.name = server.manufacturer_name = _PRODUCT
        server.product_uri, server.application_type = NAMESPACE, ua.ApplicationType.Server
        await server.set_build_info(NAMESPACE, _PRODUCT, _PRODUCT, version(_PRODUCT), "", datetime.now(UTC))
        await server.register_namespace(NAMESPACE)
        limits = server.get_node(node_id(ObjectIds.Server_ServerCapabilities_OperationLimits))
        for limit in await limits.get_children():
            await limit.write_value(MAX_NODES_A_REQUEST, ua.VariantType.UInt32)
        points = server.get_node(node_id(ObjectIds.Server_ServerCapabilities_MaxBrowseContinuationPoints))
        await points.write_value(MAX_CONTINUATION_POINTS, ua.VariantType.UInt16)

    async def _secure(self) -> None:
        server, core, service = self._server, self._core, self._service
        identity = await until_it_works(
            lambda: asyncio.to_thread(server_identity, self._state_dir, service.address.host),
            "load the OPC UA server's certificate",
            "mend its files, or delete them to have new ones made",
        )
        core.certificate, core.private_key = identity.certificate, identity.key
        await server.set_application_uri(identity.uri)
        server.set_endpoint(service.url)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity] * service.unencrypted + _ENCRYPTED)
        await server._setup_server_nodes()
        for endpoint in core.endpoints:
            # No client is invited to send a password over an open channel.
            if endpoint.SecurityMode == ua.MessageSecurityMode.None_:
                tokens = endpoint.UserIdentityTokens
                endpoint.UserIdentityTokens = [t for t in tokens if t.TokenType == ua.UserTokenType.Anonymous]

    async def _listen(self) -> asyncio.Server:
        return await asyncio.get_running_loop().create_server(
            lambda: ClientConnection(self._core, self._server._policies, self._clients, self._core.door),
            *self._service.address,
        )

    async def _show(self, events: list[LineEvent]) -> None:
        await self._nodes.show(self._board)
        for event in events:
            for notice in notices(event, self._nodes.path_of(event.machine)):
                for session in self._core.sessions:
                    try:
                        await session.subscription_service.trigger_event(notice)
                    except Exception as error:
                        log.debug(
                            "a client's event filter does not work", client=session.name, cause=repr(error)
                        )
