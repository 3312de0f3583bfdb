"""Sets TLS up as the profile demands (Profile 2.2.6.1; TR 4), and explains why a handshake failed."""

from __future__ import annotations

import socket
import ssl

from cryptography.hazmat.primitives.serialization import Encoding

from ahbcert.adapters.as4.keys import Keys
from ahbcert.as4.certificates import CURVE
from ahbcert.rulebook.errors import UsageError

SUITES = (
    "ECDHE-ECDSA-AES128-GCM-SHA256",
    "ECDHE-ECDSA-AES256-GCM-SHA384",
    "ECDHE-ECDSA-AES128-SHA256",
    "ECDHE-ECDSA-AES256-SHA384",
)
"""The cipher suites. TR 4.2.1 allows no others."""
_NO_AGREEMENT = ("HANDSHAKE_FAILURE", "NO_SHARED", "PROTOCOL_VERSION", "UNSUPPORTED_PROTOCOL", "WRONG_CURVE")
_DISTRUST = ("UNKNOWN_CA", "ALERT_BAD_CERTIFICATE", "ALERT_CERTIFICATE", "ALERT_UNSUPPORTED_CERT", "DECRYPT_ERROR")
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "HTTP_REQUEST")


def context_for(keys: Keys, mp_id: str | None, *, is_server: bool = False) -> ssl.SSLContext:
    """Returns a context that demands a trusted certificate of the peer, and shows that of `mp_id`."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    # A certificate of the market names an MP-ID, and need not name a host. Client and listener check its holder.
    context.check_hostname = False
    context.verify_mode = ssl.CERT_REQUIRED
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.options |= ssl.OP_NO_RENEGOTIATION
    # Every gateway has to speak TLS 1.2, and OpenSSL before 3.2 has no Brainpool in TLS 1.3.
    context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.set_ciphers(":".join(SUITES))
        context.set_ecdh_curve(CURVE.name)
    except (ValueError, ssl.SSLError):
        raise UsageError(
            f"AS4 needs the curve {CURVE.name}, which this Python's {ssl.OPENSSL_VERSION} lacks."
        ) from None
    context.load_verify_locations(cadata=b"".join(one.public_bytes(Encoding.DER) for one in keys.trust.authorities))
    if mp_id is not None:
        certificate, key = keys.tls_files(mp_id)
        try:
            context.load_cert_chain(certificate, key, keys.passphrase or "")
        except OSError:
            raise UsageError(f"{certificate} and {key.name} cannot be used for TLS. Both have to be PEM.") from None
    return context


def explain(error: BaseException) -> str:
    """Says in a sentence what went wrong between ahbcert and a peer, whichever side began."""
    cause = error
    while not isinstance(cause, OSError) and (deeper := cause.__cause__ or cause.__context__):
        cause = deeper
    if isinstance(cause, ssl.SSLCertVerificationError):
        return (
            f"Its TLS certificate is not trusted ({cause.verify_message}). Its authority belongs in the folder trust."
        )
    reason = str(getattr(cause, "reason", "") or "")
    if "DID_NOT_RETURN_A_CERTIFICATE" in reason:
        return "It shows no TLS certificate."
    if any(word in reason for word in _DISTRUST):
        return f"It refuses ahbcert's TLS certificate ({reason}). It has to trust the authority of ahbcert's keys."
    if any(word in reason for word in _NO_AGREEMENT):
        demand = f"The profile demands TLS 1.2 with ECDHE-ECDSA, and a certificate and a key exchange on {CURVE.name}."
        return f"It has no curve or cipher suite in common with ahbcert ({reason}). {demand}"
    if any(word in reason for word in _NOT_TLS):
        return "It does not speak TLS. Check the address."
    if isinstance(cause, ConnectionRefusedError):
        return "Nothing listens there. Check the address, and that the gateway runs."
    if isinstance(cause, socket.gaierror):
        return "The host name is unknown. Check the address."
    if isinstance(cause, TimeoutError):
        return "It did not answer in time."
    if isinstance(cause, ConnectionError | ssl.SSLEOFError | ssl.SSLZeroReturnError):
        return "It closed the connection. A gateway does that if it does not trust the client's TLS certificate."
    return f"The connection failed with {reason or type(cause).__name__}."
