"""Why a message is refused, and the ebMS error that tells its sender."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple


class Reason(StrEnum):
    """Why a message is refused. Records store these values, so they must not change."""

    MIME = "mime"
    XML = "xml"
    TOO_LARGE = "too-large"
    UNKNOWN_PARTY = "unknown-party"
    UNKNOWN_SERVICE = "unknown-service"
    WRONG_ADDRESS = "wrong-address"
    UNSIGNED = "unsigned"
    PARTLY_SIGNED = "partly-signed"
    WRONG_SIGNATURE = "wrong-signature"
    UNTRUSTED = "untrusted"
    WRONG_SIGNER = "wrong-signer"
    WRONG_ALGORITHM = "wrong-algorithm"
    UNSUPPORTED = "unsupported"
    """The profile allows what the message does, but ahbcert cannot check it."""
    UNENCRYPTED = "unencrypted"
    UNDECRYPTABLE = "undecryptable"
    BROKEN_GZIP = "broken-gzip"
    NOT_STORED = "not-stored"


class EbmsError(NamedTuple):
    code: str
    name: str
    category: str


DECOMPRESSION_FAILURE = EbmsError("EBMS:0303", "DecompressionFailure", "Communication")
_OTHER = EbmsError("EBMS:0004", "Other", "Content")
_NO_PROCESSING_MODE = EbmsError("EBMS:0010", "ProcessingModeMismatch", "Processing")
_AUTHENTICATION = EbmsError("EBMS:0101", "FailedAuthentication", "Processing")
_POLICY = EbmsError("EBMS:0103", "PolicyNoncompliance", "Processing")
EBMS_ERRORS = {
    Reason.MIME: EbmsError("EBMS:0007", "MimeInconsistency", "Unpackaging"),
    Reason.XML: EbmsError("EBMS:0009", "InvalidHeader", "Unpackaging"),
    Reason.TOO_LARGE: _OTHER,
    Reason.UNKNOWN_PARTY: _NO_PROCESSING_MODE,
    Reason.UNKNOWN_SERVICE: _NO_PROCESSING_MODE,
    Reason.WRONG_ADDRESS: _NO_PROCESSING_MODE,
    Reason.UNSIGNED: _POLICY,
    Reason.PARTLY_SIGNED: _POLICY,
    Reason.WRONG_SIGNATURE: _AUTHENTICATION,
    Reason.UNTRUSTED: _AUTHENTICATION,
    Reason.WRONG_SIGNER: _AUTHENTICATION,
    Reason.WRONG_ALGORITHM: _POLICY,
    Reason.UNSUPPORTED: EbmsError("EBMS:0008", "FeatureNotSupported", "Unpackaging"),
    Reason.UNENCRYPTED: _POLICY,
    Reason.UNDECRYPTABLE: EbmsError("EBMS:0102", "FailedDecryption", "Processing"),
    Reason.BROKEN_GZIP: DECOMPRESSION_FAILURE,
    Reason.NOT_STORED: _OTHER,
}


class RefusedError(Exception):
    """A message from a peer cannot be taken. The readers of this package raise nothing else, whatever the input."""

    def __init__(self, reason: Reason, text: str) -> None:
        super().__init__(text)
        self.reason = reason


def quoted(value: str | None) -> str:
    """Makes a peer's text fit for a message: short, on one line, and free of control characters."""
    return repr((value or "")[:120])
