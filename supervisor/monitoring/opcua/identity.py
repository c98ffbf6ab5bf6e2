"""The server's own certificate and key, made on first use."""

import socket
from datetime import UTC, datetime
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key

from supervisor.monitoring.access.folder import Folder
from supervisor.self_signed import self_signed

_CERTIFICATE, _KEY = "certificate.der", "key.pem"


class ServerIdentity(NamedTuple):
    certificate: x509.Certificate
    key: RSAPrivateKey
    uri: str
    """Clients check that the server's application URI is the one in its certificate."""


def server_identity(state_dir: Path, host: str) -> ServerIdentity:
    folder = Folder(state_dir, "server")
    if not (folder.path / _CERTIFICATE).exists():
        _make(folder, host)
    try:
        certificate = x509.load_der_x509_certificate((folder.path / _CERTIFICATE).read_bytes())
        key = load_pem_private_key((folder.path / _KEY).read_bytes(), None)
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (ValueError, TypeError, IndexError, x509.ExtensionNotFound):
        raise ValueError(
            f"{folder.path}: needs a DER certificate with an application URI, and a PEM key with no password"
        ) from None
    if not isinstance(key, RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise ValueError(f"{folder.path}: {_KEY} is not the RSA key of {_CERTIFICATE}")
    if certificate.not_valid_after_utc < datetime.now(UTC):
        raise ValueError(f"{folder.path}: {_CERTIFICATE} has expired")
    return ServerIdentity(certificate, key, uri)


def _make(folder: Folder, host: str) -> None:
    names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(f"urn:fms-supervisor:{uuid4()}")]
    for name in dict.fromkeys([socket.gethostname(), "localhost", "127.0.0.1", host]):
        try:
            if not (address := ip_address(name)).is_unspecified:
                names.append(x509.IPAddress(address))
        except ValueError:
            names.append(x509.DNSName(name.encode("idna").decode()))
    made, key = self_signed("fms-supervisor", "fms-supervisor", names)
    # The key goes first: a certificate on disk says that both are there.
    folder.write(_KEY, cert_gen.dump_private_key_as_pem(key), mode=0o600)
    folder.write(_CERTIFICATE, made.public_bytes(Encoding.DER))
