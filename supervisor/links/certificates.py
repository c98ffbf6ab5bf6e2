"""OPC UA certificates: our own, made on first use, and the pin on the server's. All of it blocks."""

import hashlib
import os
import re
import socket
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from supervisor.links.station import LinkError
from supervisor.model.wiring.links import OpcUaAccess
from supervisor.self_signed import self_signed


class Identity(NamedTuple):
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey
    uri: str
    path: Path
    """The certificate alone, to be given to the peer."""


def client_identity(access: OpcUaAccess, state_dir: Path) -> Identity:
    if access.client_certificate and access.client_key:
        return _load(access.client_certificate, access.client_key)
    return own_identity(state_dir / "plc-certificate", "fms-supervisor")


def own_identity(folder: Path, name: str) -> Identity:
    """Never replaced once it is made, because each PLC has been told to trust it."""
    pair, public = folder / f"{name}.key.pem", folder / f"{name}.der"
    try:
        if not pair.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _hand_over(folder)
            _create(pair, _new_pair(name), 0o600)
        identity = _load(pair, pair)._replace(path=public)
        der = identity.certificate.public_bytes(Encoding.DER)
        if not public.exists() or public.read_bytes() != der:
            public.unlink(missing_ok=True)
            _create(public, der, 0o644)
    except OSError as error:
        raise LinkError(
            f"{folder}: the certificate cannot be kept here ({error.strerror}); run as the directory's owner"
        ) from None
    return identity


def _create(path: Path, content: bytes, mode: int) -> None:
    """Whole or not at all. Of two processes that start together, the first wins."""
    with tempfile.NamedTemporaryFile(dir=path.parent) as draft, suppress(FileExistsError):
        draft.write(content)
        draft.flush()
        os.fchmod(draft.fileno(), mode)
        os.fsync(draft.fileno())
        _hand_over(Path(draft.name))
        os.link(draft.name, path)


def _hand_over(path: Path) -> None:
    """What `sudo fms check --connect` makes, the service must be able to read."""
    if os.geteuid() == 0:
        parent = path.parent.stat()
        with suppress(PermissionError):
            os.chown(path, parent.st_uid, parent.st_gid, follow_symlinks=False)


def _new_pair(name: str) -> bytes:
    host = re.sub(r"[^A-Za-z0-9.-]", "-", socket.gethostname())[:40] or "localhost"
    alternatives = [x509.UniformResourceIdentifier(f"urn:{host}:{name}"), x509.DNSName(host)]
    certificate, key = self_signed(f"{name}@{host}", name, alternatives)
    private = key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return private + certificate.public_bytes(Encoding.PEM)


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise LinkError(f"{path} cannot be read ({error.strerror}); check its path and its owner") from None


def read_certificate(path: Path) -> x509.Certificate:
    data = _content(path)
    try:
        return (x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate)(
            data
        )
    except ValueError:
        raise LinkError(f"{path} holds no certificate; export it again, as DER or PEM") from None


def _load(certificate_path: Path, key_path: Path) -> Identity:
    certificate, data = read_certificate(certificate_path), _content(key_path)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise LinkError(
            f"{key_path} holds no readable key; save it as PEM or DER, without a password"
        ) from None
    if not isinstance(key, rsa.RSAPrivateKey) or key.public_key() != certificate.public_key():
        raise LinkError(
            f"{key_path} is not the RSA key of {certificate_path}; give a pair that belongs together"
        )
    uris = [
        uri
        for extension in certificate.extensions
        if isinstance(extension.value, x509.SubjectAlternativeName)
        for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier)
    ]
    if not uris:
        raise LinkError(
            f"{certificate_path} names no application URI; issue it with a URI as alternative name"
        )
    return Identity(certificate, key, uris[0], certificate_path)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def trusted_certificate(url: str, access: OpcUaAccess, chain: bytes) -> x509.Certificate:
    """The first certificate of the server's chain, if it is the pinned one. Its dates decide nothing."""
    der = chain[: 4 + int.from_bytes(chain[2:4])]
    pin = access.server_fingerprint
    if access.server_certificate is not None:
        pin = fingerprint(read_certificate(access.server_certificate))
    sha256, sha1 = hashlib.sha256(der).hexdigest(), hashlib.sha1(der, usedforsecurity=False).hexdigest()
    if pin not in (sha256, sha1):
        cause = "is not trusted yet" if pin is None else "is not the pinned one"
        raise LinkError(
            f"{url}: the server's certificate {cause}; if the PLC itself shows this SHA-256, or "
            f'the SHA-1 thumbprint {sha1}, write server_fingerprint = "{sha256}"'
        )
    return x509.load_der_x509_certificate(der)
