"""Puts the reference receiver behind an AS4 gateway, which can be told to have a fault."""

from __future__ import annotations

import ssl
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from queue import Empty, SimpleQueue

from cryptography import x509

from ahbcert.adapters.as4.client import Client
from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.as4.listener import Listener, Refusal
from ahbcert.as4 import encryption, names, signals, signature, soap
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Package
from ahbcert.as4.receiving import Incoming, Opened, Receiver
from ahbcert.as4.sending import Draft, Outgoing
from ahbcert.as4.signature import Signature
from ahbcert.as4.trust import Trust
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import LARGEST

_RETRY_FOR, _RETRY_EVERY = 600.0, 0.5
_RESPONSE_TIMEOUT = 30.0


class _AnyPart(Signature):
    def check_part(self, name: str, content: bytes) -> None:
        pass


class _TrustWithoutCrl(Trust):
    def check_revocation(self, certificate: x509.Certificate, issuer: x509.Certificate, now: datetime) -> None:
        pass


@dataclass(frozen=True)
class _FaultyReceiver(Receiver):
    """A receiver that skips the checks which its `faults` name. Only `ahbcert serve` uses it."""

    faults: Collection[str] = ()

    def verify(self, incoming: Incoming, now: datetime) -> Signature:
        if "checks-no-signature" in self.faults:
            return _AnyPart(self.trust.authorities[0], {})
        return super().verify(incoming, now)

    def decrypt(self, incoming: Incoming, name: str) -> bytes:
        if "takes-plain-text" in self.faults and encryption.encryption_of(incoming.envelope, name) is None:
            return incoming.parts[name].content
        return super().decrypt(incoming, name)

    def receipt(self, opened: Opened, now: datetime) -> Package:
        receipt = signals.write_receipt(
            opened.header.message_id, signature.references_of(opened.incoming.envelope), now
        )
        if "wrong-digests" in self.faults:
            for value in soap.every(receipt, ".//ds:DigestValue"):
                value.text = "A" * 43 + "="
        signer = None if "unsigned-receipt" in self.faults else self.identities[opened.header.recipient].signing
        return signals.packed(receipt, signer)


class _FaultyListener(Listener):
    faults: Collection[str] = ()

    def context_for(self, mp_id: str) -> ssl.SSLContext:
        context = super().context_for(mp_id)
        if "needs-no-client-certificate" in self.faults:
            context.verify_mode = ssl.CERT_OPTIONAL
        if "takes-any-cipher" in self.faults:
            context.set_ciphers("ECDSA")
        return context


class Gateway:
    """Sends the receipt at once, and pushes each reply later. It keeps nothing on disk."""

    def __init__(
        self,
        keys: Keys,
        answer: Callable[[bytes], tuple[bytes, ...]],
        delay: float,
        log: Callable[[str], None],
        faults: Collection[str] = (),
    ) -> None:
        """`answer` returns the replies to a file."""
        self._keys, self._answer, self._delay, self._log, self._faults = keys, answer, delay, log, faults
        trust = _TrustWithoutCrl(keys.trust.authorities, ()) if "ignores-revocation" in faults else keys.trust
        self._listener = _FaultyListener(keys, _FaultyReceiver(keys.own, keys.peers, trust, LARGEST, faults), self)
        self._listener.faults = faults
        self._client = Client(keys, _RESPONSE_TIMEOUT)
        self._seen: dict[tuple[str, str], object] = {}
        self._received: SimpleQueue[tuple[float, Opened]] = SimpleQueue()
        self._outgoing: SimpleQueue[tuple[float, Outgoing]] = SimpleQueue()
        self._stopping = threading.Event()

    def start(self, host: str, port: int | None) -> int:
        port = self._listener.start(host, port)[0]
        for work in (self._process, self._push):
            threading.Thread(target=work, daemon=True).start()
        return port

    def stop(self) -> None:
        self._stopping.set()
        self._listener.stop()
        self._client.close()

    def take(self, opened: Opened, client: x509.Certificate | None) -> None:
        token = object()
        if self._seen.setdefault((opened.header.sender, opened.header.message_id), token) is token:
            self._received.put((time.monotonic() + self._delay, opened))

    def note_refusal(self, refusal: Refusal) -> None:
        self._log(f"AS4: refused a message. {refusal.error}")

    def note_failed_handshake(self, explanation: str) -> None:
        self._log(f"AS4: a client got no connection. {explanation}")

    def _process(self) -> None:
        while not self._stopping.is_set():
            with suppress(Empty):
                due, opened = self._received.get(timeout=0.2)
                for message in self._replies(opened):
                    self._outgoing.put((due, message))

    def _replies(self, opened: Opened) -> list[Outgoing]:
        request = opened.header
        if request.is_path_switch and request.action == names.REQUEST_SWITCH:
            confirmation = Header(request.recipient, request.sender, names.SWITCH_SERVICE, names.CONFIRM_SWITCH)
            return [self._client.compose(confirmation, None)]
        if not request.carries_edifact and not (request.is_ping and "delivers-ping" in self._faults):
            return []
        return [self._compose(request, reply) for data in opened.files.values() for reply in self._answer(data)]

    def _compose(self, request: Header, reply: bytes) -> Outgoing:
        """Wraps a reply for the parties in its UNB. If those are unknown, it goes back to the sender of the request."""
        outline = outline_of(reply)
        sender = outline.sender if outline.sender in self._keys.own else request.recipient
        recipient = outline.receiver if outline.receiver in self._keys.peers else request.sender
        draft = Draft.of(Header(sender, recipient), reply, datetime.now().astimezone())
        if "wrong-header" in self._faults:
            soap.one(draft.envelope, ".//eb:ConversationId").text = "1"
        if "unsigned-replies" not in self._faults:
            draft.sign(self._keys.own[sender].signing)
        return draft.encrypt(self._keys.peers[recipient]).finish()

    def _push(self) -> None:
        while not self._stopping.is_set():
            with suppress(Empty):
                due, message = self._outgoing.get(timeout=0.2)
                self._stopping.wait(due - time.monotonic())
                self._push_one(message, give_up_at=due + _RETRY_FOR)

    def _push_one(self, message: Outgoing, give_up_at: float) -> None:
        """Tries again with the same MessageId while the partner is away (Profile 2.2.5)."""
        while not self._stopping.is_set():
            result = self._client.post(message)
            if 0 < result.status < 500 or time.monotonic() > give_up_at:
                if result.problem:
                    self._log(f"AS4: a reply was not delivered. {result.problem}")
                return
            self._stopping.wait(_RETRY_EVERY)
