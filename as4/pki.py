"""Issues test certificates in the form of the Smart Metering PKI."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID

from ahbcert.as4.certificates import CURVE, Identity, KeyPair

Use = Literal["tls", "signing", "encryption"]
VALIDITY = timedelta(days=5 * 365)
"""Certificates are valid for this long before and after they are made, since a test system's clock may be shifted."""
_ORGANIZATION = x509.NameAttribute(x509.NameOID.ORGANIZATION_NAME, "ahbcert test PKI")
_USAGES = (
    *("digital_signature", "content_commitment", "key_encipherment", "data_encipherment", "key_agreement"),
    *("key_cert_sign", "crl_sign", "encipher_only", "decipher_only"),
)


@dataclass(frozen=True)
class Authority:
    pair: KeyPair
    crl_address: str = ""

    @classmethod
    def new(cls, now: datetime, crl_address: str = "", issuer: Authority | None = None) -> Authority:
        """Makes a root, or with `issuer` a sub-CA. Its name is unique, so that two test PKIs are never confused."""
        key = ec.generate_private_key(CURVE)
        label = x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest[:4].hex()
        name = x509.Name([_ORGANIZATION, x509.NameAttribute(x509.NameOID.COMMON_NAME, f"ahbcert test CA {label}")])
        builder = (
            _builder(name, key, now - 3 * VALIDITY, now + 2 * VALIDITY)
            .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
            .add_extension(_usage("key_cert_sign", "crl_sign"), critical=True)
        )
        if issuer is not None:
            return cls(issuer._signed(builder, key), crl_address)
        return cls(KeyPair(key, (builder.issuer_name(name).sign(key, hashes.SHA256()),)), crl_address)

    def identity(self, mp_id: str, address: str, now: datetime) -> Identity:
        uses: tuple[Use, ...] = ("tls", "signing", "encryption")
        return Identity(mp_id, *(self.issue(mp_id, use, address, now) for use in uses))

    def expired(self, mp_id: str, address: str, now: datetime) -> KeyPair:
        """Issues a signing certificate that ran out years ago."""
        return self.issue(mp_id, "signing", address, now - 2 * VALIDITY)

    def issue(self, mp_id: str, use: Use, address: str, now: datetime, serial: int | None = None) -> KeyPair:
        key = ec.generate_private_key(CURVE)
        name = x509.Name(
            [
                _ORGANIZATION,
                x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, mp_id),
                # Some gateways look for this ending, which marks a participant of the market's communication.
                x509.NameAttribute(x509.NameOID.COMMON_NAME, f"test-{use}-{mp_id}.EMT.MAK"),
            ]
        )
        other_names: list[x509.GeneralName] = [x509.UniformResourceIdentifier(address)]
        usage = _usage("key_agreement", "key_encipherment") if use == "encryption" else _usage("digital_signature")
        builder = (
            _builder(name, key, now - VALIDITY, now + VALIDITY, serial)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(usage, critical=True)
        )
        if use == "tls":
            other_names.append(_host_name(urlsplit(address).hostname or ""))
            sides = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
            builder = builder.add_extension(x509.ExtendedKeyUsage(sides), critical=False)
        return self._signed(builder.add_extension(x509.SubjectAlternativeName(other_names), critical=False), key)

    def crl(self, revoked: Iterable[int], now: datetime) -> x509.CertificateRevocationList:
        """Lists these serial numbers as revoked."""
        builder = (
            x509.CertificateRevocationListBuilder()
            .issuer_name(self.pair.certificate.subject)
            .last_update(now - VALIDITY)
            .next_update(now + VALIDITY)
            .add_extension(self._key_identifier(), critical=False)
            .add_extension(x509.CRLNumber(int(now.timestamp())), critical=False)
        )
        for serial in revoked:
            entry = x509.RevokedCertificateBuilder(serial, now - VALIDITY)
            builder = builder.add_revoked_certificate(entry.build())
        return builder.sign(self.pair.key, hashes.SHA256())

    def _key_identifier(self) -> x509.AuthorityKeyIdentifier:
        return x509.AuthorityKeyIdentifier.from_issuer_public_key(self.pair.key.public_key())

    def _signed(self, builder: x509.CertificateBuilder, key: ec.EllipticCurvePrivateKey) -> KeyPair:
        builder = builder.issuer_name(self.pair.certificate.subject).add_extension(self._key_identifier(), False)
        if self.crl_address:
            point = x509.DistributionPoint([x509.UniformResourceIdentifier(self.crl_address)], None, None, None)
            builder = builder.add_extension(x509.CRLDistributionPoints([point]), critical=False)
        return KeyPair(key, (builder.sign(self.pair.key, hashes.SHA256()), *self.pair.chain))


def _builder(
    name: x509.Name, key: ec.EllipticCurvePrivateKey, start: datetime, end: datetime, serial: int | None = None
) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(serial or x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(end)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _usage(*allowed: str) -> x509.KeyUsage:
    return x509.KeyUsage(**{name: name in allowed for name in _USAGES})


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
