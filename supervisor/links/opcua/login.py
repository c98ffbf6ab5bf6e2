"""Opens sessions on one server, never more than one at a time."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies
from asyncua.ua.uaerrors import UaError, UaStatusCodeError
from cryptography import x509

from supervisor.links.certificates import Identity, client_identity, read_certificate, trusted_certificate
from supervisor.links.opcua.refusals import how_to_trust, refusal, refuses_login, will_pass
from supervisor.links.opcua.session import HANDSHAKE_TIMEOUTS, Session, hang_up_on
from supervisor.links.secrets import after_a_change, read_secret
from supervisor.links.sockets import prepare, unreachable
from supervisor.links.station import LinkError
from supervisor.model.wiring.links import OpcUaLink

_SESSION_S = 3
"""After a kill the PLC keeps our session for this long, and it may allow only a few."""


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
        try:
            client = await (self._secure_channel if self._identity else self._open_channel)(password)
            async with _ended_on_failure(client):
                await client.create_session()
                self._last = Session(client, self._link.url, self._timeout_s)
                try:
                    await client.activate_session(access.user, password)
                    await self._last.read_limits()
                except (UaError, LinkError, asyncio.CancelledError):
                    await self._last.close()
                    raise
        except LinkError:
            raise
        except Exception as error:
            raise LinkError(f"{self._link.url} {self._explain(error, self._identity)}") from None
        return self._last

    async def _open_channel(self, password: str | None) -> Client:
        await self._end_last_session(password)
        async with _ended_on_failure(self._client(self._timeout_s)) as client:
            await self._greet(client)
            await _open_secure_channel(client)
            # This only words the refusal of a server that wants encryption.
            with suppress(UaStatusCodeError):
                self._choose(await client.get_endpoints())
        return client

    async def _secure_channel(self, password: str | None) -> Client:
        """With the server's certificate in a file, no unencrypted channel is needed."""
        file = self._link.access.server_certificate
        server = await (asyncio.to_thread(read_certificate, file) if file else self._discover())
        if server is None:
            raise LinkError(
                f"{self._link.url} does not give out its certificate without encryption; export it from the "
                "PLC, and name that file in `server_certificate`"
            )
        await self._end_last_session(password)
        async with _ended_on_failure(self._secure_client(server)) as client:
            await self._greet(client)
            try:
                await _open_secure_channel(client)
            except Exception:
                if file:
                    # A server cannot tell a client that encrypts for another certificate or policy why it
                    # refuses. Its discovery can.
                    await hang_up_on(client, settled=True)
                    with suppress(OSError, UaError):
                        await self._discover()
                raise
        return client

    async def _discover(self) -> x509.Certificate | None:
        """The server's certificate, if it is the pinned one. None from a server without discovery."""
        link, client = self._link, self._client(self._timeout_s)
        try:
            await self._greet(client)
            await _open_secure_channel(client)
            endpoints = await client.get_endpoints()
            await client.close_secure_channel()
        except (UaError, ConnectionError) as error:
            if isinstance(error, UaStatusCodeError) and will_pass(error.code):
                raise
            return None
        finally:
            await hang_up_on(client, settled=True)
        chain = self._choose(endpoints).ServerCertificate or b""
        return await asyncio.to_thread(trusted_certificate, link.url, link.access, chain)

    def _client(self, timeout_s: float) -> Client:
        # Client.connect() would start a watchdog that drops slow PLCs, so the steps are taken one by one.
        client = Client(self._link.url, timeout_s)
        client.uaclient.pre_request_hook = None
        client.name = client.description = "fms-supervisor"
        client.application_uri = client.product_uri = "urn:fms-supervisor"
        client.session_timeout = round(1000 * max(_SESSION_S, 3 * self._timeout_s))
        return client

    def _secure_client(self, server: x509.Certificate) -> Client:
        """It dials the configured address, whatever the server advertises."""
        client, ours = self._client(HANDSHAKE_TIMEOUTS * self._timeout_s), self._identity
        assert ours is not None
        policy = getattr(security_policies, f"SecurityPolicy{self._link.access.security.replace('_', '')}")
        client.application_uri = ours.uri
        client.security_policy = policy(
            server, ours.certificate, ours.key, ua.MessageSecurityMode.SignAndEncrypt
        )
        client.uaclient.set_security(client.security_policy)
        return client

    async def _greet(self, client: Client) -> None:
        """Up to here no certificate has been shown, so none can be at fault."""
        try:
            async with asyncio.timeout(self._timeout_s):
                await client.connect_socket()
        except OSError as error:
            raise unreachable(self._link.url, error) from None
        try:
            if (protocol := client.uaclient.protocol) is None or protocol.transport is None:
                raise ConnectionError
            prepare(protocol.transport)
            async with asyncio.timeout(self._timeout_s):
                await client.send_hello()
        except (UaError, OSError) as error:
            raise LinkError(f"{self._link.url} {self._explain(error, None)}") from None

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
            await self._greet(last.client)
            await _open_secure_channel(last.client)
            last.client.uaclient.session.rebind_authentication_token()
            await last.client.activate_session(self._link.access.user, password)
            await last.client.uaclient.close_session(True)
        except LinkError:
            self._last = last  # The server is out of reach, so the next attempt has this to do.
            raise
        except Exception:
            pass  # Most likely the session has timed out.
        finally:
            await hang_up_on(last.client, settled=True)

    def _explain(self, error: Exception, shown: Identity | None) -> str:
        if isinstance(error, UaStatusCodeError):
            hint = after_a_change(self._link.access.password) if refuses_login(error.code) else ""
            return refusal(error.code, shown) + hint
        if isinstance(error, TimeoutError):
            return "takes the connection but gives no answer; check that the PLC runs, and the port"
        if isinstance(error, OSError) and shown is not None:
            return f"hung up on seeing our certificate; {how_to_trust(shown)}"
        if isinstance(error, OSError):
            return "dropped the connection; check the port, and that the PLC has a connection free"
        return f"broke off the login ({str(error) or type(error).__name__}); see the PLC's diagnostics"


async def _open_secure_channel(client: Client) -> None:
    protocol: Any = client.uaclient.protocol
    deliver = protocol._call_callback

    # Some servers refuse a certificate with a ServiceFault, whose status asyncua would lose here.
    def deliver_unless_refused(number: int, body: Any) -> None:
        protocol.check_answer(body, "")
        deliver(number, body)

    protocol._call_callback = deliver_unless_refused
    await client.open_secure_channel()
    del protocol._call_callback


@asynccontextmanager
async def _ended_on_failure(client: Client) -> AsyncIterator[Client]:
    try:
        yield client
    except BaseException:
        await hang_up_on(client, settled=True)
        raise
