"""`as4:KEYS`: each file goes out as an AS4 message, and the replies come back as pushes to ahbcert's listener."""

from __future__ import annotations

import base64
import re
import threading
from collections import deque
from collections.abc import Container, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

from cryptography.hazmat.primitives.serialization import Encoding

from ahbcert.adapters.as4.client import Client, Result, public_address
from ahbcert.adapters.as4.keys import Keys
from ahbcert.adapters.as4.listener import LOOPBACK, Listener
from ahbcert.adapters.as4.mailbox import Mailbox, Route
from ahbcert.adapters.awaited import LATE_IN_FLIGHT, LATE_TIMEOUT, SETTLE, Awaited
from ahbcert.adapters.details import excerpt
from ahbcert.adapters.evidence import TRANSPORT, Authorities, Delivery, Evidence
from ahbcert.adapters.inbox import InboxAdapter
from ahbcert.adapters.interface import Description, Submission
from ahbcert.adapters.options import Options, is_loopback
from ahbcert.as4 import mime, names
from ahbcert.as4.header import Header
from ahbcert.as4.receiving import Receiver
from ahbcert.as4.sending import Outgoing
from ahbcert.as4.signals import Error, Receipt, ReceiptFlaw
from ahbcert.as4.trust import Trust
from ahbcert.edifact.identifiers import STRANGER
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.errors import UsageError

OPTIONS = ("url", "listen", "inbox", "passphrase_env", "in_flight", "connections", "settle")
_LOOK_EVERY = 0.05
_LONGEST_RESPONSE = 120.0
"""Seconds for which a receipt is awaited, unless the time-out is shorter."""
_CLOCK_SLACK = 5.0


class NoKeysError(Exception):
    """A file names a party for which the folder has no keys."""


class As4Adapter(InboxAdapter):
    def __init__(self, folder: str, options: Options) -> None:
        options.allow(*OPTIONS)
        self.keys = Keys.read(options.path(folder), options.secret("passphrase_env"))
        self._host, self._port = _listen_on(options, self.keys)
        stated = options.applied_to(Description("", timeout=LATE_TIMEOUT))
        self.client = Client(self.keys, min(stated.timeout, _LONGEST_RESPONSE), options.text("url"))
        url = next(iter(self.client.addresses.values()))
        description = Description(
            f"the system at {public_address(url)}",
            in_flight=options.count("in_flight", LATE_IN_FLIGHT),
            answers_late=True,
            timeout=LATE_TIMEOUT,
            remote=not all(is_loopback(one.host) for one in self.client.addresses.values()),
            transport="AS4",
        )
        inbox = options.path(options.text("inbox")) if options.text("inbox") else self.keys.folder / "inbox"
        self._evidence = deque[Evidence]([_authorities_of(self.keys.trust)])
        self._mailbox = Mailbox(inbox.absolute(), self.keys, self._evidence.append, self._confirm_switch)
        self.settle = options.number("settle", SETTLE)
        description = options.applied_to(description)
        super().__init__(self._mailbox, str(self._mailbox.folder), description, self.settle, _LOOK_EVERY)
        self._connections = options.count("connections", 4)
        self._free_connection = threading.Semaphore(self._connections)
        self._senders: ThreadPoolExecutor | None = None
        self._listener: Listener | None = None
        self.listens_on: list[str] = []
        self._posting: dict[Awaited, Future[str]] = {}
        """A dict from each message without a receipt yet to its sending. That ends with why it failed, or with ""."""
        self._routes: dict[str, Route] = {}
        self._resumed: set[str] = set()
        self._last_header = Header(next(iter(self.keys.own)), next(iter(self.keys.peers)))

    def open(self) -> None:
        if self._listener is not None:
            return
        try:
            self._mailbox.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(
                f"{self._mailbox.folder} cannot be made: {error.strerror}. Set the option inbox."
            ) from None
        receiver = Receiver(self.keys.own, self.keys.peers, self.keys.trust, self._description.max_reply)
        self._senders = ThreadPoolExecutor(self._connections)
        self._listener = Listener(self.keys, receiver, self._mailbox)
        self.listens_on = [f"{self._host}:{port}" for port in self._listener.start(self._host, self._port)]
        self._listener.serve_crl(self._host)

    @property
    def listens_on_loopback(self) -> bool:
        return is_loopback(self._host)

    def header_for(self, data: bytes) -> Header:
        """Returns the header for the parties of a file.

        If the file names a stranger, or its MP-ID is the case's fault, a party of the file before takes that place.
        """
        outline, keys, last = outline_of(data), self.keys, self._last_header
        sender = _party(outline.sender, b"MS", data, keys.own, keys.folder / "own") or last.sender
        recipient = _party(outline.receiver, b"MR", data, keys.peers, keys.folder / "peers") or last.recipient
        self._last_header = Header(sender, recipient)
        return self._last_header

    def submit(self, submission: Submission) -> None:
        assert self._senders is not None
        try:
            header = self.header_for(submission.data)
        except NoKeysError as error:
            awaited = self._await(submission)
            self._tell(awaited, awaited.cut_off(str(error)))
            return
        self._free_connection.acquire()  # a wait for a connection is not the system's time
        awaited = self._await(submission)
        self._routes[awaited.reference] = (header.recipient, header.sender)
        self._posting[awaited] = self._senders.submit(self._deliver, header, submission)
        if submission.in_dialogue:
            self._posting[awaited].result()  # the next step must not overtake this one

    def _deliver(self, header: Header, submission: Submission) -> str:
        try:
            message = self.client.compose(header, submission.data)
            result = self.client.post(message)
        except UsageError as error:
            return str(error)
        finally:
            self._free_connection.release()
        self._evidence.append(delivery_of(submission.reference, message, result))
        return why_not_delivered(result)

    def _confirm_switch(self, request: Header) -> None:
        """Agrees to use AS4. A system may ask for that before it sends its first file (Profile 2.3.7)."""
        if request.action == names.REQUEST_SWITCH and self._senders is not None:
            header = Header(request.recipient, request.sender, names.SWITCH_SERVICE, names.CONFIRM_SWITCH)
            self._senders.submit(self.client.post, self.client.compose(header, None))

    def expect(self, submission: Submission) -> bool:
        self._resumed.add(submission.reference)
        self._unread_from_before += self._mailbox.look_back(submission.age + _CLOCK_SLACK)
        return super().expect(submission)

    def evidence(self) -> Iterable[Evidence]:
        return [self._evidence.popleft() for _ in range(len(self._evidence))]

    def _look(self) -> None:
        for awaited, posting in list(self._posting.items()):
            if posting.done():
                del self._posting[awaited]
                if (why := posting.result()) and awaited.reference in self._awaited:
                    self._tell(awaited, awaited.cut_off(why))
        super()._look()

    def _report_undelivered(self, overdue: list[Awaited]) -> None:
        for awaited in overdue:
            if awaited.reference in self._resumed:
                why = "ahbcert was not listening for a part of the wait, so a reply may be missing."
            elif awaited in self._posting and not self._posting[awaited].done() and not awaited.replies:
                why = "The gateway sent no receipt in time."
            else:
                why = self._mailbox.why_a_reply_may_be_lost(self._routes[awaited.reference], awaited.sent_at)
            if why:
                self._tell(awaited, awaited.cut_off(why))

    def close(self) -> None:
        if self._listener is not None:
            self._listener.stop()
        if self._senders is not None:
            self._senders.shutdown(wait=False, cancel_futures=True)
        self.client.close()
        self._listener = self._senders = None


def why_not_delivered(result: Result) -> str:
    """Returns why the message did not reach the system, or the empty string if it did.

    A gateway that sends a flawed receipt, or an empty response, has taken the message. Its replies are awaited.
    """
    if isinstance(result.answer, Receipt):
        return f"The receipt cannot be verified. {result.answer.detail}" * (
            result.answer.flaw is ReceiptFlaw.UNVERIFIED
        )
    return "" if result.kind == "empty" and 200 <= result.status < 300 else result.problem


def delivery_of(reference: str, message: Outgoing, result: Result, check: str = "") -> Delivery:
    answer = result.answer
    return Delivery(
        use_case=TRANSPORT,
        reference=reference,
        at=result.at,
        answer=result.kind,
        check=check,
        message_id=message.header.message_id,
        sender=message.header.sender,
        recipient=message.header.recipient,
        digests={uri: base64.b64encode(digest).decode() for uri, digest in message.digests.items()},
        sent=mime.unpack(message.package)[0].decode(ENCODING) if check else "",
        status=result.status,
        envelope=answer.envelope.decode(ENCODING) if answer else "",
        flaw=str(answer.flaw or "") if isinstance(answer, Receipt) else "",
        codes=tuple(map(excerpt, answer.codes)) if isinstance(answer, Error) else (),
        detail=excerpt(answer.detail if isinstance(answer, Receipt) else result.problem),
    )


def _authorities_of(trust: Trust) -> Authorities:
    return Authorities(
        use_case=TRANSPORT,
        certificates=tuple(one.public_bytes(Encoding.DER) for one in trust.authorities),
        crls=tuple(one.public_bytes(Encoding.DER) for one in trust.crls),
    )


def _party(in_envelope: str, qualifier: bytes, data: bytes, mp_ids: Container[str], folder: Path) -> str:
    """Returns the MP-ID of UNB, or that of NAD if the case has a broken UNB. It is empty if neither names a party."""
    if in_envelope in mp_ids:
        return in_envelope
    found = re.search(rb"NAD\W%b\W([0-9]{13})\W" % qualifier, data)
    in_message = found[1].decode() if found else ""
    if in_message and in_message == in_envelope != STRANGER:
        hint = "Set `mp_id` and `partners` to the parties that have keys, or let `ahbcert pki` add this one."
        raise NoKeysError(f"{folder} has no keys for the party {in_envelope}. {hint}")
    return in_message if in_message in mp_ids else ""


def _listen_on(options: Options, keys: Keys) -> tuple[str, int | None]:
    """Returns the host and the port of the listener. By default, that is the loopback address in the certificates."""
    wrong = options.wrong("listen", "HOST or HOST:PORT, such as 0.0.0.0:8473")
    try:
        address = urlsplit(f"//{options.text('listen')}")
        host, port = address.hostname or "", address.port
    except ValueError:
        raise wrong from None
    if host.isdecimal() or address.path or port == 0:  # a socket would take a bare port for an address
        raise wrong
    own = urlsplit(keys.address_of(next(iter(keys.own)))).hostname or ""
    return host or (own if is_loopback(own) and own != "localhost" else LOOPBACK), port
