"""Opens sessions on one server, never more than one at a time."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from supervisor.links.certificates import Identity, client_identity, trusted_certificate
from supervisor.links.opcua.refusals import how_to_trust, refusal
from supervisor.links.opcua.session import Session, hang_up_on
from supervisor.links.secrets import read_secret
from supervisor.links.sockets import prepare, unreachable
from supervisor.links.station import LinkError
from supervisor.model.links import OpcUaLink

_SESSION_S = 3
"""After a kill the PLC keeps our session for this long, and it may allow only a few."""
_HANDSHAKE_TIMEOUTS = 5
"""A small PLC needs seconds for the RSA of an encrypted login."""


class Login:
    def __init__(self, link: OpcUaLink, timeout_s: float, state_dir: Path) -> None:
        self._link, self._timeout_s, self._state_dir = link, timeout_s, state_dir
        self._identity: Identity | None = None
        self._last: Session | None = None

    async def open(self) -> Session:
        access = self._link.access
        password = await asyncio.to_thread(read_secret, access.password) if access.password else None
        if access.security != "none" and self._identity is None:
            self._identity = await asyncio.to_thread(client_identity, access, self._state_dir)
        secured, client = False, self._client(self._timeout_s)
        try:
            await self._dial(client)
            endpoint = self._choose(await client.get_endpoints())
            if self._identity is not None or (self._last is not None and not self._last.ended):
                await client.close_secure_channel()
                await hang_up_on(client, settled=True)
                if self._identity is not None:
                    secured, client = True, await self._secure_client(self._identity, endpoint)
                await self._end_last_session(password)
                await self._dial(client)
            await client.create_session()
            self._last = Session(client, self._link.url, self._timeout_s)
            try:
                await client.activate_session(access.user, password)
                await self._last.read_limits()
            except (UaError, LinkError, asyncio.CancelledError):
                await self._last.close()
                raise
        except BaseException as error:
            await hang_up_on(client, settled=True)
            if isinstance(error, LinkError) or not isinstance(error, Exception):
                raise
            raise LinkError(f"{self._link.url} {self._explain(error, secured)}") from None
        return self._last

    def _client(self, timeout_s: float) -> Client:
        # Client.connect() would start a watchdog that drops slow PLCs, so the steps are taken one by one.
        client = Client(self._link.url, timeout_s)
        client.uaclient.pre_request_hook = None
        client.name = client.description = "fms-supervisor"
        client.application_uri = client.product_uri = "urn:fms-supervisor"
        client.session_timeout = round(1000 * max(_SESSION_S, 3 * self._timeout_s))
        return client

    async def _secure_client(self, identity: Identity, endpoint: ua.EndpointDescription) -> Client:
        """It dials the configured address, whatever the endpoint advertises."""
        link, client = self._link, self._client(_HANDSHAKE_TIMEOUTS * self._timeout_s)
        chain = endpoint.ServerCertificate or b""
        server = await asyncio.to_thread(trusted_certificate, link.url, link.access, chain)
        policy = getattr(security_policies, f"SecurityPolicy{link.access.security.replace('_', '')}")
        client.application_uri = identity.uri
        client.security_policy = policy(server, identity.certificate, identity.key, endpoint.SecurityMode)
        client.uaclient.set_security(client.security_policy)
        return client

    async def _dial(self, client: Client) -> None:
        try:
            async with asyncio.timeout(self._timeout_s):
                await client.connect_socket()
        except OSError as error:
            raise unreachable(self._link.url, error) from None
        protocol: Any = client.uaclient.protocol
        if protocol is None or protocol.transport is None:
            raise ConnectionError
        prepare(protocol.transport)
        await client.send_hello()
        deliver = protocol._call_callback

        # Some servers refuse a certificate with a ServiceFault, whose status asyncua would lose here.
        def deliver_unless_refused(number: int, body: Any) -> None:
            protocol.check_answer(body, "")
            deliver(number, body)

        protocol._call_callback = deliver_unless_refused
        await client.open_secure_channel()
        del protocol._call_callback

    def _choose(self, endpoints: list[ua.EndpointDescription]) -> ua.EndpointDescription:
        offered = {
            (endpoint.SecurityPolicyUri or "").rpartition("#")[2].replace("None", "none"): endpoint
            for endpoint in endpoints
            if endpoint.SecurityMode != ua.MessageSecurityMode.Sign
        }
        if (wanted := self._link.access.security) not in offered:
            mode = "" if wanted == "none" else " with SignAndEncrypt"
            raise LinkError(
                f'{self._link.url} does not offer security = "{wanted}"{mode}, but '
                f"{', '.join(sorted(offered)) or 'only Sign'}; change `security`, or the PLC's settings"
            )
        return offered[wanted]

    async def _end_last_session(self, password: str | None) -> None:
        """A session outlives a broken connection. Only a client that takes it over again can close it."""
        last, self._last = self._last, None
        if last is None or last.ended:
            return
        try:
            with suppress(Exception):
                await self._dial(last.client)
                last.client.uaclient.session.rebind_authentication_token()
                await last.client.activate_session(self._link.access.user, password)
                await last.client.uaclient.close_session(True)
        finally:
            await hang_up_on(last.client, settled=True)

    def _explain(self, error: Exception, secured: bool) -> str:
        if isinstance(error, UaStatusCodeError):
            return refusal(error.code, self._identity if secured else None)
        if isinstance(error, TimeoutError):
            return "takes the connection but gives no answer; check that the PLC runs, and the port"
        if isinstance(error, OSError) and secured and self._identity is not None:
            return f"hung up on seeing our certificate; {how_to_trust(self._identity)}"
        if isinstance(error, OSError):
            return "dropped the connection; check the port, and that the PLC has a connection free"
        return f"broke off the login ({str(error) or type(error).__name__}); see the PLC's diagnostics"
