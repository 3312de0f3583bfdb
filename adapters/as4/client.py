"""Posts user messages over mutual TLS, and reads the receipt or the error."""

from __future__ import annotations

import ssl
import threading
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http import HTTPStatus
from typing import Any
from urllib.request import proxy_bypass

import httpx
from cryptography import x509

from ahbcert.adapters.as4 import tls
from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.details import excerpt
from ahbcert.adapters.evidence import AnswerKind
from ahbcert.adapters.options import is_loopback
from ahbcert.as4 import certificates, signals
from ahbcert.as4.errors import Reason, RefusedError
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Package
from ahbcert.as4.sending import Outgoing, compose
from ahbcert.as4.signals import Error, Receipt
from ahbcert.as4.soap import LARGEST_ENVELOPE
from ahbcert.rulebook.errors import UsageError

_KEPT_IDLE = 1.0
"""Seconds. Servers close an idle connection later than that, so none does it just as a message is sent."""
_PARTY_HINT = "Check that it knows the sender {sender}, and receives for {recipient}."
_CERTIFICATE_HINT = "Check that it trusts the authority of ahbcert's keys, and can get its CRL."
_HINTS = {
    "EBMS:0001": _PARTY_HINT,
    "EBMS:0003": _PARTY_HINT,
    "EBMS:0010": _PARTY_HINT,
    "EBMS:0101": _CERTIFICATE_HINT,
    "EBMS:0102": f"Check that peers/{{recipient}} holds its current encryption certificate. {_CERTIFICATE_HINT}",
}


@dataclass(frozen=True)
class Result:
    """The result of sending one AS4 message."""

    kind: AnswerKind
    answer: Receipt | Error | None = None
    status: int = 0
    """The HTTP status, or 0 if no response came."""
    problem: str = ""
    """Why there is no receipt, with advice."""
    at: datetime = field(default_factory=lambda: datetime.now(UTC))
    """The time for which the receipt's signer was checked."""


class Client:
    """Sends AS4 messages as any of the parties in the folder `own`. Several threads may use it at once."""

    def __init__(self, keys: Keys, timeout: float, url: str = "") -> None:
        """`url` replaces the addresses in the peers' certificates."""
        self._keys, self._timeout = keys, timeout
        self.addresses = {mp_id: _address(keys, mp_id, url) for mp_id in keys.peers}
        self._pools: dict[tuple[str, str], httpx.Client] = {}
        self._lock = threading.Lock()

    def compose(self, header: Header, data: bytes | None) -> Outgoing:
        signer, recipient = self._keys.own[header.sender].signing, self._keys.peers[header.recipient]
        return compose(header, data, signer, recipient, datetime.now(UTC))

    def post(self, message: Outgoing, context: ssl.SSLContext | None = None) -> Result:
        """Sends once. With a `context`, the message gets a connection of its own."""
        url = self.addresses[message.header.recipient]
        if context is not None:
            with _pool(url, context) as pool:
                return self._post(pool, url, message)
        with self._lock:
            key = (message.header.sender, url.host)
            if key not in self._pools:
                self._pools[key] = _pool(url, tls.context_for(self._keys, message.header.sender))
            pool = self._pools[key]
        return self._post(pool, url, message)

    def close(self) -> None:
        with self._lock:
            for pool in self._pools.values():
                pool.close()
            self._pools.clear()

    def _post(self, pool: httpx.Client, url: httpx.URL, message: Outgoing) -> Result:
        gateway = f"The gateway at {public_address(url)}"
        try:
            status, response = self._exchange(pool, url, message.package)
        except RefusedError as refusal:
            return Result("hung-up", problem=f"{gateway} shows a wrong TLS certificate. {refusal}")
        except (httpx.HTTPError, OSError) as error:
            kind: AnswerKind = "timed-out" if isinstance(error, httpx.TimeoutException | TimeoutError) else "hung-up"
            is_connected = not isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError)
            what = "gave no response" if is_connected else "cannot be reached"
            return Result(kind, problem=f"{gateway} {what}. {tls.explain(error)}")
        answer = signals.read_answer(response, message, self._keys.trust, now := datetime.now(UTC))
        if isinstance(answer, Receipt):
            return Result("receipt", answer, status, at=now)
        if isinstance(answer, Error):
            hint = next((_HINTS[code] for code in answer.codes if code in _HINTS), "").format(**vars(message.header))
            hint = "Check the address." if status == HTTPStatus.NOT_FOUND else hint
            said = f"{', '.join(answer.codes) or 'a SOAP fault'} ({answer.detail[:400]})"
            return Result("error", answer, status, excerpt(f"{gateway} refused the message with {said}. {hint}"))
        hint = _CERTIFICATE_HINT if status in (401, 403) else "Check the address." if status < 500 else ""
        problem = f"{gateway} answered with HTTP {status}, and with neither a receipt nor an ebMS error. {hint}"
        return Result("other" if response.body.strip() else "empty", None, status, problem.strip())

    def _exchange(self, pool: httpx.Client, url: httpx.URL, package: Package) -> tuple[int, Package]:
        def check_server(event: str, details: dict[str, Any]) -> None:
            """Runs after the handshake, before the first byte of the request."""
            if event.endswith("start_tls.complete") and details["return_value"] is not None:
                stream = details["return_value"]
                connection = stream.get_extra_info("ssl_object")
                try:
                    if not connection.context.check_hostname:  # a proxy's own certificate is checked by its name
                        self._check_server(connection.getpeercert(True), url.host)
                except RefusedError:
                    stream.close()
                    raise

        deadline = time.monotonic() + self._timeout
        with pool.stream(
            "POST",
            url,
            content=package.body,
            headers={"Content-Type": package.content_type, "MIME-Version": "1.0", "Accept-Encoding": "identity"},
            timeout=httpx.Timeout(self._timeout, connect=min(self._timeout, 10)),
            extensions={"trace": check_server},
        ) as response:
            body = bytearray()
            for chunk in response.iter_raw():
                body += chunk
                if len(body) > 2 * LARGEST_ENVELOPE:
                    break
                if time.monotonic() > deadline:
                    raise TimeoutError
            return response.status_code, Package(response.headers.get("Content-Type", ""), bytes(body))

    def _check_server(self, der: bytes, host: str) -> None:
        """Checks that the server's certificate is trusted, and names a peer or the host.

        Trust alone is not enough, since every member of the PKI has a trusted certificate.
        """
        certificate = certificates.read_certificate(der)
        self._keys.trust.check([certificate], datetime.now(UTC))
        names = certificates.extension(certificate, x509.SubjectAlternativeName)
        hosts = names.get_values_for_type(x509.DNSName) if names else []
        if not self._keys.peers.keys() & certificates.mp_ids_of(certificate) and host not in hosts:
            holder = certificates.name_of(certificate)
            raise RefusedError(Reason.WRONG_SIGNER, f"{holder} is another party than those in the folder peers.")


def public_address(url: httpx.URL) -> str:
    """Returns the URL without its query and login, which may hold a secret."""
    return str(url.copy_with(userinfo=b"", query=None, fragment=None))


def _address(keys: Keys, mp_id: str, given: str) -> httpx.URL:
    try:
        url = httpx.URL(given or certificates.address_of(keys.peers[mp_id]))
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme == "https" and url.host:
        return url
    if given:
        raise UsageError("An AS4 address has the form https://HOST:PORT/PATH. Correct the option url.")
    raise UsageError(f"The encryption certificate of {mp_id} names no AS4 address. Give it with the option url.")


def _pool(url: httpx.URL, context: ssl.SSLContext) -> httpx.Client:
    uses_proxy = not is_loopback(url.host) and not proxy_bypass(url.host)
    try:
        return httpx.Client(verify=context, trust_env=uses_proxy, limits=httpx.Limits(keepalive_expiry=_KEPT_IDLE))
    except (ImportError, ValueError, httpx.InvalidURL):
        # The error's own text may quote the proxy's password.
        hint = f"Name an HTTP proxy in HTTPS_PROXY and ALL_PROXY, or set NO_PROXY={url.host}."
        raise UsageError(f"The proxy settings cannot be used. {hint}") from None
