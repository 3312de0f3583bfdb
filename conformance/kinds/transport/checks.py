"""Lists the checks of the transport, each with the chapters that demand what it tests."""

from __future__ import annotations

from dataclasses import dataclass

from ahbcert.checker.sources import Citation, cited
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.findings import Weight

_PROFILE = "BDEW AS4-Profil 1.1"
_REGELUNGEN = "Regelungen zum Übertragungsweg für AS4 2.0"
_OASIS = "OASIS AS4 Profile 1.0"
_TR = "BSI TR-03116-3 (2023)"
_REFUSAL = cited(_REGELUNGEN, "9")
_INVALID_SIGNER = cited(_REGELUNGEN, "8", "9")
_RECEIPT = cited(_PROFILE, "2.2.5") + cited(_OASIS, "5.1.8")
_TLS = cited(_PROFILE, "2.2.6.1")
OPENING, CLOSING = "valid-message", "valid-message-again"
"""The ids of the valid messages that are sent before and after all others. Only the first is a check of its own."""


@dataclass(frozen=True)
class Check:
    title: Phrase
    """What a sound gateway does."""
    headline: Phrase | None = None
    """The headline of the finding if the check fails. A check without one cannot fail."""
    sources: tuple[Citation, ...] = ()
    weight: Weight = "high"


CHECKS = {
    OPENING: Check(Phrase("takes a valid message")),
    "ping": Check(
        Phrase("answers the ping with a receipt, and does not deliver it"),
        Phrase("AS4: does not treat the ping as a test"),
        cited(_PROFILE, "2.3.6"),
        "medium",
    ),
    "receipt": Check(
        Phrase("sends a receipt in its response"),
        Phrase("AS4: sends no receipt"),
        _RECEIPT + cited(_REGELUNGEN, "7.4"),
    ),
    "receipt-signed": Check(Phrase("signs its receipts"), Phrase("AS4: sends an unsigned receipt"), _RECEIPT),
    "receipt-signature": Check(
        Phrase("gives its receipts a signature that holds"),
        Phrase("AS4: sends a receipt with a faulty signature"),
        _RECEIPT + cited(_PROFILE, "2.2.6.2.1"),
    ),
    "receipt-message": Check(
        Phrase("names the message in its receipt"), Phrase("AS4: sends the receipt of another message"), _RECEIPT
    ),
    "receipt-digests": Check(
        Phrase("repeats the signed digests in its receipt"), Phrase("AS4: sends a receipt with wrong digests"), _RECEIPT
    ),
    "unsigned": Check(Phrase("refuses an unsigned message"), Phrase("AS4: takes an unsigned message"), _REFUSAL),
    "altered-header": Check(
        Phrase("refuses a header that was altered after signing"),
        Phrase("AS4: takes a header that was altered after signing"),
        _REFUSAL,
    ),
    "altered-file": Check(
        Phrase("refuses a file that was altered after signing"),
        Phrase("AS4: takes a file that was altered after signing"),
        _REFUSAL,
    ),
    "altered-signature": Check(
        Phrase("refuses a signature that does not fit its certificate"),
        Phrase("AS4: takes a signature that does not fit its certificate"),
        _REFUSAL,
    ),
    "unencrypted": Check(
        Phrase("refuses an unencrypted message"), Phrase("AS4: takes an unencrypted message"), _REFUSAL
    ),
    "wrong-key": Check(
        Phrase("refuses a message that is encrypted for another key"),
        Phrase("AS4: takes a message that is encrypted for another key"),
        _REFUSAL,
    ),
    "untrusted-signer": Check(
        Phrase("refuses a signer from an unknown authority"),
        Phrase("AS4: takes a message whose signer is from an unknown authority"),
        _INVALID_SIGNER + cited(_PROFILE, "2.3.4.4"),
    ),
    "expired-signer": Check(
        Phrase("refuses a signer whose certificate has expired"),
        Phrase("AS4: takes a message whose signer's certificate has expired"),
        _INVALID_SIGNER,
    ),
    "revoked-signer": Check(
        Phrase("refuses a signer whose certificate is revoked"),
        Phrase("AS4: takes a message whose signer's certificate is revoked"),
        _INVALID_SIGNER + cited(_PROFILE, "2.3.7"),
    ),
    # Profile 2.3.4.4 words this duty for the sender only.
    "other-signer": Check(Phrase("refuses a signer who is not the named sender")),
    "broken-gzip": Check(
        Phrase("answers broken gzip with EBMS:0303"),
        Phrase("AS4: does not answer broken gzip with EBMS:0303"),
        cited(_OASIS, "3.1") + cited(_PROFILE, "2.2.4"),
        "medium",
    ),
    # OASIS 3.2 lets a receiver detect a duplicate and still deliver it.
    "same-message-again": Check(Phrase("gets the same message twice")),
    "no-client-certificate": Check(
        Phrase("refuses a client without a TLS certificate"),
        Phrase("AS4: takes a message from a client without a TLS certificate"),
        _TLS,
    ),
    "untrusted-client": Check(
        Phrase("refuses a client from an unknown authority"),
        Phrase("AS4: takes a message from a client of an unknown authority"),
        _TLS + cited(_PROFILE, "2.3.7"),
    ),
    "old-tls": Check(Phrase("refuses TLS 1.1 and older"), Phrase("AS4: agrees to TLS 1.1 or older"), _TLS),
    "forbidden-suite": Check(
        Phrase("refuses a cipher suite that the profile does not allow"),
        Phrase("AS4: agrees to a cipher suite that the profile does not allow"),
        _TLS + cited(_TR, "4.2.1"),
        "medium",
    ),
    "sends-secured": Check(
        Phrase("signs and encrypts what it sends"),
        Phrase("AS4: sends a message that has to be refused"),
        cited(_PROFILE, "2.2.6.2") + _REFUSAL,
    ),
    "sends-header": Check(
        Phrase("sends the profile's header"),
        Phrase("AS4: sends a header that departs from the profile"),
        cited(_PROFILE, "2.2.3.1", "2.3.1", "2.3.2", "2.3.3"),
        "medium",
    ),
    "sends-payload": Check(
        Phrase("packs its files as the profile demands"),
        Phrase("AS4: packs a file otherwise than the profile demands"),
        cited(_PROFILE, "2.2.3.2", "2.2.3.3") + cited(_OASIS, "3.1") + cited(_REGELUNGEN, "6"),
        "medium",
    ),
    "sends-security": Check(
        Phrase("uses and names its keys as the profile demands"),
        Phrase("AS4: uses or names its keys otherwise than the profile demands"),
        cited(_PROFILE, "2.2.6.2.1", "2.2.6.2.2", "2.3.4.4"),
        "medium",
    ),
}
"""Maps each id to its check, in the order of the certificate.

Baselines and waivers name the ids, so never change one.
"""
