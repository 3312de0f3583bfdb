"""Sends the transport's own messages to the gateway, and notes what it answers.

Each message holds a file with a fault of syntax. Such a file changes nothing in the system, and is due a CONTRL.
So a CONTRL that comes at any time in the run shows that the message was processed. A valid message goes first and
last, since a gateway that refuses everything, or has gone down, shows nothing by refusing the others.
"""

from __future__ import annotations

import socket
import ssl
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx

from ahbcert.adapters.as4 import tls
from ahbcert.adapters.as4.adapter import As4Adapter, delivery_of, why_not_delivered
from ahbcert.adapters.as4.pki_folder import write_pair
from ahbcert.adapters.evidence import TRANSPORT, Delivery, Evidence, Handshake
from ahbcert.as4 import names
from ahbcert.as4.sending import Outgoing
from ahbcert.conformance.exchange.attempts import fresh_reference
from ahbcert.conformance.kinds.transport.checks import CLOSING, OPENING
from ahbcert.conformance.kinds.transport.faults import FAULTY_MESSAGES, Maker
from ahbcert.reports.record.journal import CaseRecord

_HANDSHAKE_TIMEOUT = 10.0
_FORBIDDEN_SUITES = ":".join(["ALL", "!aNULL", "!eNULL", *(f"!{suite}" for suite in tls.SUITES), "@SECLEVEL=0"])


class Examiner:
    """Sends as the sender of `case`, whose file is in each message under a fresh reference."""

    def __init__(self, adapter: As4Adapter, case: CaseRecord) -> None:
        self._adapter, self._case = adapter, case
        header = adapter.header_for(case.bytes_as(case.reference))
        self._maker = Maker(adapter.keys, header.sender, header.recipient, datetime.now(UTC))
        self.problem = ""
        """Why the last message was not delivered."""

    def ping(self) -> Iterator[Delivery]:
        """The documents name two services for the ping, and a gateway may know either."""
        for service in names.PING_SERVICES:
            reference, data = self._file()
            delivery = self._send("ping", reference, self._maker.ping(data, service))
            yield delivery
            if delivery.answer not in ("error", "other"):
                return

    def all_checks(self) -> Iterator[Evidence]:
        yield self._send_valid(OPENING)
        if self.problem:
            return
        yield from self.ping()
        for check, make in FAULTY_MESSAGES.items():
            reference, data = self._file()
            if message := make(self._maker, data):
                yield self._send(check, reference, message)
        reference, data = self._file()
        twice = self._maker.valid(data)
        yield from (self._send("same-message-again", reference, twice) for _ in range(2))
        yield self._send_valid("no-client-certificate", tls.context_for(self._adapter.keys, None))
        yield self._send_valid("untrusted-client", self._stranger_context())
        yield from (self._handshake(check) for check in ("old-tls", "forbidden-suite"))
        yield self._send_valid(CLOSING)

    def _file(self) -> tuple[str, bytes]:
        reference = fresh_reference(self._case.reference)
        return reference, self._case.bytes_as(reference)

    def _send_valid(self, check: str, context: ssl.SSLContext | None = None) -> Delivery:
        reference, data = self._file()
        return self._send(check, reference, self._maker.valid(data), context)

    def _send(self, check: str, reference: str, message: Outgoing, context: ssl.SSLContext | None = None) -> Delivery:
        """Each message gets a connection of its own, since a gateway may close one after an error."""
        result = self._adapter.client.post(message, context or self._own_context())
        self.problem = why_not_delivered(result)
        return delivery_of(reference, message, result, check)

    def _own_context(self) -> ssl.SSLContext:
        return tls.context_for(self._adapter.keys, self._maker.sender)

    def _stranger_context(self) -> ssl.SSLContext:
        context = tls.context_for(self._adapter.keys, None)
        with tempfile.TemporaryDirectory() as folder:  # `ssl` reads keys only from files
            write_pair(Path(folder, "tls"), self._maker.strangers_key(self._maker.sender, "tls"))
            context.load_cert_chain(Path(folder, "tls.crt"), Path(folder, "tls.key"))
        return context

    def _handshake(self, check: str) -> Handshake:
        """Offers only what the profile forbids. No message follows the handshake."""
        context, url = self._own_context(), self._adapter.client.addresses[self._maker.recipient]
        try:
            if check == "old-tls":
                context.set_ciphers("ALL:!aNULL:!eNULL:@SECLEVEL=0")
                with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                    context.minimum_version, context.maximum_version = ssl.TLSVersion.TLSv1, ssl.TLSVersion.TLSv1_1
            else:
                context.set_ciphers(_FORBIDDEN_SUITES)
            with suppress(ssl.SSLWantReadError):  # a context that cannot even write its first message fails here
                context.wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO()).do_handshake()
        except (ssl.SSLError, ValueError):
            problem = f"This Python's {ssl.OPENSSL_VERSION} cannot offer it."
            return Handshake(use_case=TRANSPORT, check=check, at=datetime.now(UTC), problem=problem)
        agreed, problem = _agreement(url, context)
        return Handshake(use_case=TRANSPORT, check=check, at=datetime.now(UTC), agreed=agreed, problem=problem)


def _agreement(url: httpx.URL, context: ssl.SSLContext) -> tuple[str, str]:
    """Returns what the gateway agreed to, and why it could not be asked."""
    try:
        connection = socket.create_connection((url.host, url.port or 443), _HANDSHAKE_TIMEOUT)
    except OSError as error:
        return "", f"ahbcert has no direct connection to the gateway. {tls.explain(error)}"
    try:
        with connection, context.wrap_socket(connection, server_hostname=url.host) as secured:
            return f"{secured.version()} with {(secured.cipher() or [''])[0]}", ""
    except (TimeoutError, ssl.SSLCertVerificationError) as error:
        return "", tls.explain(error)
    except OSError:
        return "", ""
