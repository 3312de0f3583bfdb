"""Decides whether a certificate is trusted: it leads to a trusted authority, is valid now, and is not revoked.

The path validator of `cryptography` serves the web's PKI and refuses Brainpool keys, so the path is followed here.
"""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise

from cryptography import x509
from cryptography.exceptions import InvalidSignature

from ahbcert.as4.certificates import UNREADABLE, crl_address_of, extension, name_of
from ahbcert.as4.errors import Reason, RefusedError, quoted

CRL_GRACE = timedelta(days=3)
"""An authority that has had no valid CRL for this long is distrusted (Regelungen 5.4)."""
_LONGEST_PATH = 8


class Trust:
    def __init__(self, authorities: Sequence[x509.Certificate], crls: Sequence[x509.CertificateRevocationList]) -> None:
        self.authorities, self.crls = tuple(authorities), tuple(crls)
        self._crl_of = lru_cache(maxsize=64)(self._newest_crl)

    def check(self, chain: Sequence[x509.Certificate], now: datetime) -> None:
        """Raises `RefusedError` unless the first certificate is trusted. The others may lead to a trusted authority."""
        path = self._path(chain)
        for certificate in path:
            self.check_dates(certificate, now)
        for certificate, issuer in pairwise(path):
            self.check_revocation(certificate, issuer, now)

    def check_dates(self, certificate: x509.Certificate, now: datetime) -> None:
        if now > certificate.not_valid_after_utc:
            raise _untrusted(certificate, f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}")
        if now < certificate.not_valid_before_utc:
            raise _untrusted(certificate, f"is valid only from {certificate.not_valid_before_utc:%Y-%m-%d}")

    def check_revocation(self, certificate: x509.Certificate, issuer: x509.Certificate, now: datetime) -> None:
        crl = self._crl_of(issuer)
        if crl is not None and crl.get_revoked_certificate_by_serial_number(certificate.serial_number) is not None:
            raise _untrusted(certificate, "is revoked")
        is_current = crl is not None and now <= (crl.next_update_utc or now) + CRL_GRACE
        if not is_current and (address := crl_address_of(certificate)):
            raise _untrusted(certificate, f"cannot be checked without a current CRL from {quoted(address)}")

    def _path(self, chain: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        """Returns the certificate and its issuers.

        It goes on past a trusted issuer, since a root can revoke a sub-CA.
        """
        path = [chain[0]]
        while len(path) < _LONGEST_PATH:
            is_trusted = path[-1] in self.authorities
            candidates = [one for one in (*self.authorities, *(() if is_trusted else chain[1:])) if one not in path]
            issuer = next((one for one in candidates if _has_issued(one, path[-1], len(path) - 1)), None)
            if issuer is None or (is_trusted and path[-1].issuer == path[-1].subject):
                break
            path.append(issuer)
        if path[-1] not in self.authorities:
            issuer_name = quoted(path[-1].issuer.rfc4514_string())
            raise _untrusted(chain[0], f"comes from {issuer_name}, which is no trusted authority")
        return path

    def _newest_crl(self, issuer: x509.Certificate) -> x509.CertificateRevocationList | None:
        named = [crl for crl in self.crls if crl.issuer == issuer.subject]
        signed = [crl for crl in named if crl.is_signature_valid(issuer.public_key())]  # type: ignore[arg-type]
        return max(signed, key=lambda crl: crl.last_update_utc, default=None)


@lru_cache(maxsize=1024)
def _has_issued(issuer: x509.Certificate, certificate: x509.Certificate, authorities_below: int) -> bool:
    constraints, usage = extension(issuer, x509.BasicConstraints), extension(issuer, x509.KeyUsage)
    if constraints is None or not constraints.ca or (usage is not None and not usage.key_cert_sign):
        return False
    if constraints.path_length is not None and constraints.path_length < authorities_below:
        return False
    try:
        certificate.verify_directly_issued_by(issuer)
    except (InvalidSignature, *UNREADABLE):
        return False
    return True


def _untrusted(certificate: x509.Certificate, why: str) -> RefusedError:
    return RefusedError(Reason.UNTRUSTED, f"The certificate {name_of(certificate)} {why}.")
