"""Makes the certificate of an OPC UA application, for our client and for our server alike."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_YEAR = timedelta(days=365)
_USAGE = x509.KeyUsage(
    digital_signature=True,
    content_commitment=True,
    key_encipherment=True,
    data_encipherment=True,
    key_agreement=False,
    key_cert_sign=True,
    crl_sign=False,
    encipher_only=False,
    decipher_only=False,
)
"""The standard asks a self-signed certificate to sign certificates, and yet to be no authority."""


def self_signed(
    name: str, organization: str, alternatives: Sequence[x509.GeneralName]
) -> tuple[x509.Certificate, rsa.RSAPrivateKey]:
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, name),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, organization),
        ]
    )
    # Dated back, for peers whose clocks are behind; long-lived, because its expiry would stop the line.
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), x509.random_serial_number(), now - _YEAR, now + 20 * _YEAR
    )
    for extension in (
        x509.SubjectAlternativeName(alternatives),
        x509.BasicConstraints(ca=False, path_length=None),
        _USAGE,
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=extension is _USAGE)
    return builder.sign(key, hashes.SHA256()), key
