"""Verifies the stored receipts of a run again, against the authorities that the run trusted."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from dataclasses import dataclass, field

from cryptography import x509
from cryptography.hazmat.primitives import hashes

from ahbcert.adapters.evidence import Authorities, Delivery
from ahbcert.as4 import certificates, signals, soap
from ahbcert.as4.errors import RefusedError
from ahbcert.as4.header import Header
from ahbcert.as4.trust import Trust
from ahbcert.edifact.syntax import ENCODING


@dataclass
class Receipts:
    sound: int = 0
    broken: list[str] = field(default_factory=list)
    """A sentence for each receipt that the journal calls sound, and that is not."""
    misjudged: list[str] = field(default_factory=list)
    """A sentence for each receipt that does not have the flaw that the journal names."""
    authorities: dict[str, None] = field(default_factory=dict)
    """The name and the fingerprint of each authority that the run trusted."""


def verify_receipts(entries: Iterable[object]) -> Receipts:
    result, trust = Receipts(), Trust([], [])
    for entry in entries:
        if isinstance(entry, Authorities):
            trust = _trust_of(entry)
            result.authorities |= dict.fromkeys(map(_described, trust.authorities))
        elif isinstance(entry, Delivery) and entry.answer == "receipt":
            flaw, why = _flaw_of(entry, trust)
            receipt = f"the receipt for the message {entry.message_id!r}"
            if flaw == entry.flaw:
                result.sound += not flaw
            elif entry.flaw:
                result.misjudged.append(f"{receipt} does not have the flaw {entry.flaw!r} that the journal names")
            else:
                result.broken.append(f"{receipt} does not verify: {why}")
    return result


def _trust_of(entry: Authorities) -> Trust:
    """Returns the recorded authorities. If one is damaged, none is trusted."""
    try:
        authorities = list(map(certificates.read_certificate, entry.certificates))
        return Trust(authorities, list(map(x509.load_der_x509_crl, entry.crls)))
    except (RefusedError, *certificates.UNREADABLE):
        return Trust([], [])


def _described(authority: x509.Certificate) -> str:
    return f"{certificates.name_of(authority)}, SHA-256 {authority.fingerprint(hashes.SHA256()).hex(':').upper()}"


def _flaw_of(delivery: Delivery, trust: Trust) -> tuple[str, str]:
    header = Header(delivery.sender, delivery.recipient, message_id=delivery.message_id)
    try:
        envelope = soap.parse(delivery.envelope.encode(ENCODING))
        digests = {uri: base64.b64decode(digest) for uri, digest in delivery.digests.items()}
        flaw, why = signals.flaw_of(envelope, header, digests, trust, delivery.at)
    except (RefusedError, *certificates.UNREADABLE):
        return "unreadable", "It cannot be read."
    return flaw or "", why
