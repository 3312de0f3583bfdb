"""Takes pushes over mutual TLS, and answers each with a receipt or an ebMS error."""

from __future__ import annotations

import ssl
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

from cheroot.errors import MaxSizeExceeded
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from ahbcert.adapters.as4 import tls
from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.as4.pki_folder import CRL_PATH
from ahbcert.adapters.server import CLIENT_CERTIFICATE, Server
from ahbcert.as4 import certificates
from ahbcert.as4.errors import Reason, RefusedError, quoted
from ahbcert.as4.mime import Package
from ahbcert.as4.receiving import Incoming, Opened, Receiver
from ahbcert.as4.soap import LARGEST_ENVELOPE
from ahbcert.rulebook.errors import UsageError

LOOPBACK = "127.0.0.1"
_STATUSES = {
    Reason.WRONG_ADDRESS: "404 Not Found",
    Reason.TOO_LARGE: "413 Content Too Large",
    Reason.NOT_STORED: "500 Internal Server Error",
}
_Environ = dict[str, Any]
_StartResponse = Callable[[str, list[tuple[str, str]]], object]


@dataclass(frozen=True)
class Refusal:
    error: RefusedError
    incoming: Incoming | None
    """The message, if its header can be read. Nothing in it has been verified."""
    client: x509.Certificate | None


class Recipient(Protocol):
    """Takes the messages that the listener receives. The listener calls it from several threads."""

    def take(self, opened: Opened, client: x509.Certificate | None) -> None:
        """Takes a verified message. The receipt is sent once this has returned. On an `OSError`, an error is sent."""

    def note_refusal(self, refusal: Refusal) -> None: ...

    def note_failed_handshake(self, explanation: str) -> None: ...


class Listener:
    def __init__(self, keys: Keys, receiver: Receiver, recipient: Recipient) -> None:
        self._keys, self._receiver, self._recipient = keys, receiver, recipient
        self._addresses = {mp_id: urlsplit(keys.address_of(mp_id)) for mp_id in keys.own}
        self._paths = {_plain(address.path) for address in self._addresses.values() if address.netloc}
        self._servers: list[Server] = []

    def start(self, host: str = LOOPBACK, port: int | None = None) -> list[int]:
        """Listens on `port`, or else on each port that an own certificate names. Returns the ports."""
        parties: dict[int, dict[str | None, str]] = {}
        for mp_id, address in self._addresses.items():
            by_host = parties.setdefault((address.port or 443) if port is None else port, {})
            by_host.setdefault(address.hostname, mp_id)
        for number, by_host in parties.items():
            context = self._context_by_host(by_host)
            try:
                self._servers.append(Server(host, number, self._answer, context, self._failed_handshake))
            except OSError:
                why = "Another run may be using the port, or the address is not one of this machine."
                raise UsageError(f"ahbcert cannot listen for AS4 on {host}:{number}. {why}") from None
        return [int(server.bind_addr[1]) for server in self._servers]

    def context_for(self, mp_id: str) -> ssl.SSLContext:
        return tls.context_for(self._keys, mp_id, is_server=True)

    def _context_by_host(self, by_host: Mapping[str | None, str]) -> ssl.SSLContext:
        """Shows a client the certificate of the party whose host name it asks for, or else the first."""
        contexts = {host: self.context_for(mp_id) for host, mp_id in by_host.items()}
        first = next(iter(contexts.values()))

        def choose(connection: ssl.SSLSocket | ssl.SSLObject, host: str | None, _: object) -> None:
            connection.context = contexts.get(host and host.lower(), first)

        first.sni_callback = choose
        return first

    def serve_crl(self, host: str = LOOPBACK) -> None:
        """Serves the CRL of a test PKI whose certificates say that it is to be had from this machine."""
        identity = next(iter(self._keys.own.values()))
        certificate = identity.signing.certificate
        url = urlsplit(certificates.crl_address_of(certificate))
        if url.path != CRL_PATH or url.hostname != self._addresses[identity.mp_id].hostname:
            return
        crl = b"".join(
            one.public_bytes(Encoding.DER) for one in self._keys.trust.crls if one.issuer == certificate.issuer
        )

        def answer(environ: _Environ, start_response: _StartResponse) -> Iterable[bytes]:
            if environ["PATH_INFO"] != CRL_PATH or environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
                return _respond(start_response, "404 Not Found", _text("Only the CRL is served here."))
            return _respond(start_response, "200 OK", Package("application/pkix-crl", crl))

        try:
            self._servers.append(Server(host, url.port or 80, answer))
        except OSError:
            raise UsageError(f"ahbcert cannot serve the test CRL on {host}:{url.port or 80}. Free that port.") from None

    def stop(self) -> None:
        while self._servers:
            self._servers.pop().stop()

    def _failed_handshake(self, error: OSError) -> None:
        self._recipient.note_failed_handshake(tls.explain(error))

    def _answer(self, environ: _Environ, start_response: _StartResponse) -> Iterable[bytes]:
        if environ["REQUEST_METHOD"] != "POST":
            return _respond(start_response, "405 Method Not Allowed", _text("POST an AS4 message to this address."))
        return _respond(start_response, *self._receive(environ))

    def _receive(self, environ: _Environ) -> tuple[str, Package]:
        now, incoming, client = datetime.now(UTC), None, None
        try:
            if der := environ.get(CLIENT_CERTIFICATE):
                shown = certificates.read_certificate(der)
                self._keys.trust.check([shown], now)  # TLS has checked all but the CRL
                client = shown
            incoming = Incoming.of(Package(environ.get("CONTENT_TYPE", ""), self._body(environ)))
            if self._paths and (path := _plain(environ["PATH_INFO"])) not in self._paths:
                raise RefusedError(Reason.WRONG_ADDRESS, f"No AS4 gateway is at the path {quoted(path)}.")
            opened = self._receiver.open(incoming, now)
            try:
                self._recipient.take(opened, client)
            except OSError as error:
                raise RefusedError(Reason.NOT_STORED, f"The message cannot be stored: {error.strerror}.") from None
            return "200 OK", self._receiver.receipt(opened, now)
        except RefusedError as error:
            self._recipient.note_refusal(Refusal(error, incoming, client))
            claimed = incoming.header if incoming else None
            return _STATUSES.get(error.reason, "400 Bad Request"), self._receiver.error(error, claimed, now)

    def _body(self, environ: _Environ) -> bytes:
        most = self._receiver.largest + LARGEST_ENVELOPE
        try:
            is_over = int(environ.get("CONTENT_LENGTH") or 0) > most
            body: bytes = b"" if is_over else environ["wsgi.input"].read(most + 1)
        except (OSError, ValueError, MaxSizeExceeded):
            raise RefusedError(Reason.MIME, "The body of the request is incomplete.") from None
        if is_over or len(body) > most:
            raise RefusedError(Reason.TOO_LARGE, f"The message is over the limit of {most:,} bytes.")
        return body


def _plain(path: str) -> str:
    return unquote(path, "latin-1").rstrip("/")


def _text(sentence: str) -> Package:
    return Package("text/plain; charset=utf-8", f"{sentence}\n".encode())


def _respond(start_response: _StartResponse, status: str, package: Package) -> list[bytes]:
    start_response(status, [("Content-Type", package.content_type), ("Content-Length", str(len(package.body)))])
    return [package.body]
