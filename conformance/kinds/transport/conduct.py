"""Sends the transport's own messages to the gateway, and notes what it answers.

Each message holds a file with a fault of syntax. Such a file changes nothing in the system, and has to get a CONTRL. So
a CONTRL that comes at any time in the run shows that the message was processed. A valid message goes first and last,
since a gateway that refuses everything, or has gone down, shows nothing by refusing the others.
"""

from __future__ import annotations

import socket
import ssl
import tempfile
import time
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import httpx

from ahbcert.adapters.as4 import tls
from ahbcert.adapters.as4.adapter import As4Adapter, NoKeysError, delivery_of, why_not_delivered
from ahbcert.adapters.as4.pki_folder import write_pair
from ahbcert.adapters.evidence import TRANSPORT, Delivery, Handshake, Push
from ahbcert.adapters.replies import reference_key
from ahbcert.as4 import names
from ahbcert.as4.sending import Outgoing
from ahbcert.conformance.exchange.attempts import POLL, fresh_reference
from ahbcert.conformance.exchange.channel import Channel
from ahbcert.conformance.kinds.transport.checks import CLOSING, OPENING
from ahbcert.conformance.kinds.transport.faults import FAULTY_MESSAGES, Maker
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.rulebook.errors import UsageError

_HANDSHAKE_TIMEOUT = 10.0
_FORBIDDEN_SUITES = ":".join(["ALL", "!aNULL", "!eNULL", *(f"!{suite}" for suite in tls.SUITES), "@SECLEVEL=0"])


class Examiner:
    """Sends the AS4 checks in the name of the sender of `case`.

    Each carries the case's file under a fresh reference.
    """

    def __init__(self, channel: Channel, case: CaseRecord) -> None:
        """Raises `UsageError` if the folder of keys lacks a party of the case."""
        assert isinstance(channel.adapter, As4Adapter)
        self._channel, self._adapter, self._case = channel, channel.adapter, case
        try:
            header = self._adapter.header_for(case.bytes_as(case.reference))
        except NoKeysError as error:
            raise UsageError(str(error)) from None
        self._maker = Maker(self._adapter.keys, header.sender, header.recipient, datetime.now(UTC))
        self.problem = ""
        """Why the last message was not delivered."""

    def ping(self) -> Delivery:
        """Sends the AS4 ping.

        The documents name two services for it, so the second is tried if the first is refused.
        """
        for service in names.PING_SERVICES:
            reference, data = self._file()
            delivery = self._send("ping", reference, self._maker.ping(data, service))
            if delivery.answer not in ("error", "other"):
                break
        return delivery

    def send_valid(self, check: str = OPENING, context: ssl.SSLContext | None = None) -> Delivery:
        reference, data = self._file()
        return self._send(check, reference, self._maker.valid(data), context)

    def run_all_checks(self) -> None:
        for evidence in self._adapter.evidence():  # if no case was sent, the authorities are not noted yet
            self._channel.note(evidence)
        self.send_valid(OPENING)
        if self.problem:
            return
        self.ping()
        for check, make in FAULTY_MESSAGES.items():
            reference, data = self._file()
            if message := make(self._maker, data):
                self._send(check, reference, message)
        reference, data = self._file()
        twice = self._maker.valid(data)
        for _ in range(2):
            self._send("same-message-again", reference, twice)
        self.send_valid("no-client-certificate", tls.context_for(self._adapter.keys, None))
        self.send_valid("untrusted-client", self._stranger_context())
        for check in ("old-tls", "forbidden-suite"):
            self._channel.note(self._handshake(check))
        closing = self.send_valid(CLOSING)
        if not self.problem:
            self._await_reply(closing)

    def _await_reply(self, closing: Delivery) -> None:
        """Waits for the reply to the last message, and a little longer for those that it may have overtaken."""
        until = time.monotonic() + self._channel.system.timeout
        while time.monotonic() < until:
            time.sleep(POLL)
            for evidence in self._adapter.evidence():
                self._channel.note(evidence)
                if isinstance(evidence, Push) and reference_key(closing.reference) in evidence.answers:
                    until = min(until, time.monotonic() + self._adapter.settle)

    def _file(self) -> tuple[str, bytes]:
        reference = fresh_reference(self._case.reference)
        return reference, self._case.bytes_as(reference)

    def _send(self, check: str, reference: str, message: Outgoing, context: ssl.SSLContext | None = None) -> Delivery:
        """Sends one AS4 message and notes the response.

        It opens a new connection, since a gateway may close one after an error.
        """
        result = self._adapter.client.post(message, context or self._own_context())
        self.problem = why_not_delivered(result)
        self._channel.note(delivery := delivery_of(reference, message, result, check))
        return delivery

    def _own_context(self) -> ssl.SSLContext:
        return tls.context_for(self._adapter.keys, self._maker.sender)

    def _stranger_context(self) -> ssl.SSLContext:
        context = tls.context_for(self._adapter.keys, None)
        with tempfile.TemporaryDirectory() as folder:  # `ssl` reads keys only from files
            write_pair(Path(folder, "tls"), self._maker.strangers_key(self._maker.sender, "tls"))
            context.load_cert_chain(Path(folder, "tls.crt"), Path(folder, "tls.key"))
        return context

    def _handshake(self, check: str) -> Handshake:
        """Tries a TLS handshake that offers only versions or cipher suites which the profile forbids.

        It sends no message.
        """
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
    """Tries a handshake. Returns the TLS version and suite that the gateway agreed to, and why it could not be tried.

    Both are empty if the gateway refused.
    """
    try:
        connection = socket.create_connection((url.host, url.port or 443), _HANDSHAKE_TIMEOUT)
    except OSError as error:
        return "", f"ahbcert has no direct connection to the gateway. {tls.explain(error)}"
    try:
        with connection, context.wrap_socket(connection, server_hostname=url.host) as secured:
            return f"{secured.version()}, {(secured.cipher() or [''])[0]}", ""
    except (TimeoutError, ssl.SSLCertVerificationError) as error:
        return "", tls.explain(error)
    except OSError:
        return "", ""
