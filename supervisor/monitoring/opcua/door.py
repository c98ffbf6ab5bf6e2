"""Who gets a session, and who counts as an operator."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import structlog
from asyncua.common.utils import ServiceError
from asyncua.ua.status_codes import StatusCodes
from cryptography import x509

from supervisor.monitoring.access.certificates import ClientCertificates, in_date, thumbprint
from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.access.rights import Rights

_PAUSE_AFTER_FAILURE_S = 1.0

log = structlog.get_logger()


class Admitted(NamedTuple):
    name: str
    record: bytes
    certificate: x509.Certificate
    may: Rights


class Door:
    """A certificate here is the one that the channel was encrypted with; None is an open channel."""

    def __init__(self, state_dir: Path, *, unencrypted: bool) -> None:
        self._unencrypted = unencrypted
        self._operators = Operators(state_dir)
        self._certificates = ClientCertificates(state_dir)
        self._one_login_at_a_time = asyncio.Lock()

    def admit(self, certificate: x509.Certificate | None) -> None:
        if certificate is None:
            # asyncua opens an unencrypted channel even where none is offered, for the sake of discovery.
            if not self._unencrypted:
                raise ServiceError(StatusCodes.BadSecurityModeInsufficient)
        elif not self._trusts(certificate):
            self._keep_for_review(certificate)
            raise ServiceError(StatusCodes.BadCertificateUntrusted)
        elif not in_date(certificate, datetime.now(UTC)):
            raise ServiceError(StatusCodes.BadCertificateTimeInvalid)

    async def log_in(self, name: str, password: str, certificate: x509.Certificate) -> Admitted:
        async with self._one_login_at_a_time:
            record = await asyncio.to_thread(self._operators.log_in, name, password)
            if record is None:
                log.warning("an OPC UA login failed", name=name[:50], certificate=thumbprint(certificate))
                await asyncio.sleep(_PAUSE_AFTER_FAILURE_S)
                raise ServiceError(StatusCodes.BadUserAccessDenied)
        log.info("an operator logged in over OPC UA", name=name, certificate=thumbprint(certificate))
        return Admitted(name, record, certificate, self._operators.rights(name))

    def still_valid(self, login: Admitted) -> bool:
        """Removing an operator, a new password and distrust all reach sessions that are open."""
        return self._operators.record(login.name) == login.record and self._trusts(login.certificate)

    def _trusts(self, certificate: x509.Certificate) -> bool:
        return certificate in self._certificates.trusted()

    def _keep_for_review(self, certificate: x509.Certificate) -> None:
        try:
            if self._certificates.reject(certificate):
                log.warning(
                    "an OPC UA client's certificate is not trusted; if it is yours, run "
                    f"`fms operator trust {thumbprint(certificate)}`",
                    subject=certificate.subject.rfc4514_string()[:200],
                )
        except OSError as error:
            log.warning("cannot keep a rejected certificate", cause=str(error))
