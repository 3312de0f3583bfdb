"""Keys and certificates, and what a certificate says about its holder."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from ahbcert.as4.errors import Reason, RefusedError, quoted

CURVE = ec.BrainpoolP256R1()
UNREADABLE = (
    ValueError,
    TypeError,
    KeyError,
    UnsupportedAlgorithm,
    x509.InvalidVersion,
    x509.DuplicateExtension,
    x509.UnsupportedGeneralNameType,
)
"""What `cryptography` raises for a damaged certificate."""
_LONGEST_PATH = 6
_MOST_KEPT = 512
"""So many certificates stay parsed, since each message brings the same ones again."""
_SEQUENCE = 0x30
_Extension = TypeVar("_Extension", bound=x509.ExtensionType)


@dataclass(frozen=True)
class KeyPair:
    key: ec.EllipticCurvePrivateKey
    chain: tuple[x509.Certificate, ...]
    """The key's own certificate, then those of its issuers."""

    @property
    def certificate(self) -> x509.Certificate:
        return self.chain[0]


@dataclass(frozen=True)
class Identity:
    """The three key pairs of one MP-ID (Profile 2.3.4.4)."""

    mp_id: str
    tls: KeyPair
    signing: KeyPair
    encryption: KeyPair


def extension(certificate: x509.Certificate, kind: type[_Extension]) -> _Extension | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except x509.ExtensionNotFound:
        return None


def mp_ids_of(certificate: x509.Certificate) -> list[str]:
    """Returns the MP-IDs in the subject's OU (Regelungen 5.2)."""
    units = certificate.subject.get_attributes_for_oid(x509.NameOID.ORGANIZATIONAL_UNIT_NAME)
    return [found for unit in units for found in re.findall(r"(?<![0-9])[0-9]{13}(?![0-9])", str(unit.value))]


def address_of(certificate: x509.Certificate) -> str:
    """Returns the holder's AS4 address, or nothing if the certificate names none."""
    names = extension(certificate, x509.SubjectAlternativeName)
    return next(iter(names.get_values_for_type(x509.UniformResourceIdentifier) if names else ()), "")


def crl_address_of(certificate: x509.Certificate) -> str:
    points = extension(certificate, x509.CRLDistributionPoints) or ()
    return next((str(name.value) for point in points for name in point.full_name or ()), "")


def name_of(certificate: x509.Certificate) -> str:
    return quoted(certificate.subject.rfc4514_string())


def public_key_of(certificate: x509.Certificate) -> ec.EllipticCurvePublicKey:
    """Returns the certificate's key, which has to lie on the profile's curve."""
    key = certificate.public_key()
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name == CURVE.name:
        return key
    found = f"the curve {key.curve.name}" if isinstance(key, ec.EllipticCurvePublicKey) else "no elliptic curve"
    text = f"The key of {name_of(certificate)} is on {found}, but the profile demands {CURVE.name}."
    raise RefusedError(Reason.WRONG_ALGORITHM, text)


@lru_cache(maxsize=_MOST_KEPT)
def read_certificate(der: bytes) -> x509.Certificate:
    """Reads a peer's certificate. `cryptography` parses fields when they are first used, so each is used here."""
    try:
        certificate = x509.load_der_x509_certificate(der)
        _ = certificate.subject.rfc4514_string(), certificate.issuer.rfc4514_string(), certificate.extensions
        _ = certificate.public_key(), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    except UNREADABLE:
        raise RefusedError(Reason.UNTRUSTED, "A certificate cannot be read.") from None
    return certificate


def write_pki_path(chain: Sequence[x509.Certificate]) -> bytes:
    """Writes X.509's PkiPath: a DER sequence of certificates, with the signer's last."""
    content = b"".join(certificate.public_bytes(Encoding.DER) for certificate in reversed(chain))
    length = len(content).to_bytes((len(content).bit_length() + 7) // 8)
    return bytes([_SEQUENCE, 0x80 | len(length)]) + length + content


def read_pki_path(der: bytes) -> list[x509.Certificate]:
    """Reads a PkiPath, and returns its certificates with the signer's first. The signer is the one that issued no
    other.
    """
    start, end = _sequence_at(der, 0)
    chain: list[x509.Certificate] = []
    while start < end and len(chain) < _LONGEST_PATH:
        _, stop = _sequence_at(der, start)
        chain.insert(0, read_certificate(der[start:stop]))
        start = stop
    if not chain or start != len(der):
        raise RefusedError(Reason.UNTRUSTED, f"The certificate path does not hold 1 to {_LONGEST_PATH} certificates.")
    issuers = [certificate.issuer for certificate in chain]
    return sorted(chain, key=lambda certificate: certificate.subject in issuers)


def _sequence_at(der: bytes, at: int) -> tuple[int, int]:
    """Returns where the content of a DER sequence starts and ends.

    It reads only the long form, as certificates have.
    """
    if len(der) < at + 2 or der[at] != _SEQUENCE or der[at + 1] <= 0x80:
        raise RefusedError(Reason.UNTRUSTED, "The certificate path cannot be read.")
    start = at + 2 + (der[at + 1] & 0x7F)
    return start, start + int.from_bytes(der[at + 2 : start])
