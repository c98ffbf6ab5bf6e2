"""Certificates for OPC UA clients and for HTTPS."""

from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

PASSWORD = "night shift é 22:00"
URI = "urn:test:client"


class Credentials(NamedTuple):
    certificate: x509.Certificate
    certificate_file: Path
    key_file: Path


def credentials(folder, name, *, key=None, days=30):
    key = key or cert_gen.generate_private_key()
    names = [x509.UniformResourceIdentifier(URI), x509.IPAddress(ip_address("127.0.0.1"))]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    certificate = cert_gen.generate_self_signed_app_certificate(key, name, {}, names, uses, days)
    made = Credentials(certificate, folder / f"{name}.pem", folder / f"{name}-key.pem")
    made.certificate_file.write_bytes(certificate.public_bytes(Encoding.PEM))
    made.key_file.write_bytes(cert_gen.dump_private_key_as_pem(key))
    return made
