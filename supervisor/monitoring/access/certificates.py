"""Client certificates: each is trusted on purpose, and a refused one is kept so that it can be."""

from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.serialization import Encoding

from supervisor.model.errors import InputError
from supervisor.monitoring.access.folder import Folder

REJECTED_KEPT = 50
_SHORTEST_THUMBPRINT = 8


def thumbprint(certificate: x509.Certificate) -> str:
    """As OPC UA clients show it. It only names a certificate: trust compares the whole of it."""
    return certificate.fingerprint(SHA1()).hex()


def in_date(certificate: x509.Certificate, now: datetime) -> bool:
    return certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc


class ClientCertificates:
    def __init__(self, state_dir: Path) -> None:
        self._trusted = Folder(state_dir, "trusted")
        self._rejected = Folder(state_dir, "rejected")

    def trusted(self) -> list[x509.Certificate]:
        return list(_contents(self._trusted).values())

    def rejected(self) -> list[x509.Certificate]:
        return list(_contents(self._rejected).values())

    def reject(self, certificate: x509.Certificate) -> bool:
        """Whether it is new. The oldest give way, so that strangers cannot fill the disk."""
        kept = self._rejected.files()
        if self._rejected.path / _file_name(certificate) in kept:
            return False
        for path in sorted(kept, key=lambda path: -path.stat().st_mtime_ns)[REJECTED_KEPT - 1 :]:
            self._rejected.remove(path.name)
        self._rejected.write(_file_name(certificate), certificate.public_bytes(Encoding.DER))
        return True

    def trust(self, which: str) -> x509.Certificate:
        """`which` is a certificate file, or the start of a rejected certificate's thumbprint."""
        if Path(which).is_file():
            certificate = _read(Path(which))
            if certificate is None:
                raise InputError(f"{which}: cannot read a certificate from it; give a DER or PEM file")
        else:
            certificate = _named(which, self.rejected() + self.trusted())
        self._trusted.write(_file_name(certificate), certificate.public_bytes(Encoding.DER))
        self._rejected.remove(_file_name(certificate))
        return certificate

    def distrust(self, which: str) -> x509.Certificate:
        certificate = _named(which, self.trusted())
        for path, other in _contents(self._trusted).items():
            if other == certificate:
                self._trusted.remove(path.name)
        return certificate


def _named(which: str, certificates: list[x509.Certificate]) -> x509.Certificate:
    start = which.lower().replace(":", "").replace(" ", "")
    matches = {certificate for certificate in certificates if thumbprint(certificate).startswith(start)}
    if len(start) < _SHORTEST_THUMBPRINT or len(matches) != 1:
        raise InputError(
            f"{which!r} names no single certificate; give at least {_SHORTEST_THUMBPRINT} characters "
            "of a thumbprint from `fms operator certificates`"
        )
    return matches.pop()


def _file_name(certificate: x509.Certificate) -> str:
    return f"{thumbprint(certificate)}.der"


def _contents(folder: Folder) -> dict[Path, x509.Certificate]:
    return {path: certificate for path in folder.files() if (certificate := _read(path))}


def _read(path: Path) -> x509.Certificate | None:
    try:
        content = path.read_bytes()
        if b"-----BEGIN" in content:
            return x509.load_pem_x509_certificate(content)
        return x509.load_der_x509_certificate(content)
    except (OSError, ValueError):
        return None
