"""Works out what the raw replies to one submission say: accepted, rejected with which codes, or nothing yet."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ahbcert.adapters.interface import Complaint, Description, Reaction, Status
from ahbcert.adapters.limits import is_over, refusal
from ahbcert.adapters.stored import with_plain_stored
from ahbcert.edifact.outline import Outline, Transaction, outline_of
from ahbcert.edifact.replies import Reply, ReplyError, UnreadableReplyError, interchanges_in, read_replies

MARKET_CODE = re.compile(r"UC[IMSD] \d+|Z\d\d")
_REFERENCE_LENGTH = 14
_GAS = "502"


def layer_of(code: str) -> str:
    """Returns the kind of reply that can carry this error code."""
    return "CONTRL" if code.startswith("UC") else "APERAK"


def reference_key(reference: str) -> str:
    """Returns the form in which references are compared.

    A system may repeat one cut to 14 characters, or in capitals.
    """
    return reference.strip().upper()[:_REFERENCE_LENGTH]


@dataclass(frozen=True)
class Reading:
    """The parsed replies to one submission."""

    replies: tuple[Reply, ...]
    """The replies that answer the submission, each once."""
    unreadable: tuple[str, ...]
    """For each reply that cannot be read, the reason."""
    strays: tuple[Reply, ...]
    """The replies that answer another file."""
    transactions: tuple[Transaction, ...]
    """The Geschäftsvorfälle of the submission. A file in which none can be found counts as one."""
    acknowledgements: tuple[Reply, ...]
    """Each APERAK with BGM+312, even if two say the same."""
    is_gas: bool
    """Whether UNB addresses a receiver of the Sparte Gas, who sends a CONTRL for every file."""

    @property
    def complaints(self) -> tuple[Complaint, ...]:
        return tuple(dict.fromkeys(_complaint(error) for reply in self.replies for error in reply.errors))

    @property
    def layers(self) -> frozenset[str]:
        """The kinds of reply (CONTRL, APERAK) that reject, with a code or without."""
        return frozenset(reply.kind for reply in self.replies if reply.errors)

    @property
    def syntax_confirmed(self) -> bool:
        """Whether a positive CONTRL came, as Gas demands."""
        return any(reply.kind == "CONTRL" and not reply.errors for reply in self.replies)

    @property
    def acknowledged(self) -> bool:
        """Whether an APERAK with BGM+312 came, as Strom demands."""
        return any(reply.kind == "APERAK" and not reply.errors for reply in self.replies)

    @property
    def aperak_errors(self) -> list[ReplyError]:
        return [error for reply in self.replies if reply.kind == "APERAK" for error in reply.errors]

    def refused_by(self, error: ReplyError) -> list[Transaction]:
        """Returns what an error refuses: the Vorgang that it names, else the message that it names, else the whole
        file.
        """
        if error.unit and any(one.unit for one in self.transactions):
            return [one for one in self.transactions if is_same_number(one.unit, error.unit)]
        by_message = [one for one in self.transactions if error.message and one.message == error.message]
        by_document = [one for one in self.transactions if error.document and one.document == error.document]
        return by_message or by_document or list(self.transactions)

    def confirmed_by(self, acknowledgement: Reply) -> list[Transaction]:
        """Returns the Geschäftsvorfälle whose number the acknowledgement names. Several may share a number."""
        return [
            one
            for one in self.transactions
            if (
                is_same_number(one.unit, acknowledgement.unit) if one.unit else one.document == acknowledgement.document
            )
        ]

    @cached_property
    def confirmed(self) -> frozenset[Transaction]:
        return frozenset(one for reply in self.acknowledgements for one in self.confirmed_by(reply))

    @cached_property
    def unanswered(self) -> list[Transaction]:
        """The Geschäftsvorfälle that have got no APERAK.

        An APERAK that names no known Geschäftsvorfall counts as the answer to one of them.
        """
        refused = [self.refused_by(error) for error in dict.fromkeys(self.aperak_errors)]
        vague = sum(not self.confirmed_by(reply) for reply in self.acknowledgements)
        vague += len({error.unit for error in self.aperak_errors if not self.refused_by(error)})
        answered = self.confirmed.union(*refused)
        return [one for one in self.transactions if one not in answered][vague:]

    @property
    def is_settled(self) -> bool:
        """Whether all mandatory replies have come.

        That is a negative CONTRL, or else an APERAK for each Geschäftsvorfall and, in Gas, a CONTRL.
        """
        return "CONTRL" in self.layers or not (self.unanswered or self.lacks_contrl)

    @property
    def lacks_contrl(self) -> bool:
        return self.is_gas and not any(reply.kind == "CONTRL" for reply in self.replies)


def is_same_number(own: str, repeated: str) -> bool:
    """Compares two numbers without their leading zeros, which a system may add or drop."""
    return bool(repeated) and own.strip().lstrip("0") == repeated.lstrip("0")


def _complaint(error: ReplyError) -> Complaint:
    text = "; ".join(filter(None, (error.service_segment, error.text, error.segment_text)))
    return Complaint(
        error.code, error.segment, error.element, error.component, error.segment_name, error.message, error.unit, text
    )


def reading_of(replies: Iterable[bytes], sent: bytes | Outline) -> Reading:
    """Parses the replies to `sent`, which is the interchange as it went out, with the reference that it had then."""
    outline = outline_of(sent) if isinstance(sent, bytes) else sent
    found: list[Reply] = []
    unreadable = []
    for raw in dict.fromkeys(replies):
        try:
            found += read_replies(raw)
        except UnreadableReplyError as error:
            unreadable.append(str(error))
    names = {reference_key(outline.reference)}
    named = {reference_key(reply.answers) for reply in found if reply.is_service}
    if not outline.reference:
        names = named
    elif not names & named:
        # Some systems repeat the message's number, or nothing. The transport has paired those replies.
        names = {"", *(reference_key(name) for m in outline.messages for name in (m.reference, m.document))}
    own = {reply: not reply.is_service or reference_key(reply.answers) in names for reply in found}
    return Reading(
        tuple(reply for reply in own if own[reply]),
        tuple(unreadable),
        tuple(reply for reply in own if not own[reply]),
        tuple(outline.transactions) or (Transaction("", "", ""),),
        tuple(reply for reply in found if own[reply] and reply.kind == "APERAK" and not reply.errors),
        outline.opening.get(2, 1) == _GAS,
    )


def reaction_from(replies: Iterable[bytes], sent: bytes, *, wait_is_over: bool = True) -> Reaction:
    """Turns replies into a reaction. A positive CONTRL alone means `accepted` only once no APERAK can follow."""
    raw = tuple(dict.fromkeys(replies))
    reading = reading_of(raw, sent)
    status: Status
    if reading.layers:
        codes = ", ".join(dict.fromkeys(complaint.code for complaint in reading.complaints if complaint.code))
        status, detail = "rejected", f"{' and '.join(sorted(reading.layers))}: {codes or 'no code'}"
    elif reading.unreadable:
        status, detail = "crashed", f"A reply cannot be read: {reading.unreadable[0]}."
    elif reading.acknowledged:
        status, detail = "accepted", "APERAK acknowledges it."
    elif business := [reply.kind for reply in reading.replies if not reply.is_service]:
        status, detail = "accepted", f"A business answer came ({business[0]:.10})."
    elif reading.syntax_confirmed:
        status, detail = "accepted" if wait_is_over else "silent", "CONTRL confirms the syntax, and no APERAK came."
    else:
        status, detail = "silent", "Only replies to other files came." if reading.strays else "No reply came."
    return Reaction(status, reading.complaints, raw, detail)


def reaction_to_call(status: Status, output: bytes, sent: bytes, system: Description) -> Reaction:
    """Turns the status and output of a call into a reaction. EDIFACT in the output counts as replies."""
    if is_over(output, system.max_reply):
        return refusal(system.max_reply)
    # A byte order mark may stand before the brace.
    if status == "accepted" and system.stores and not system.read_stored and b"{" in output.lstrip()[:4]:
        return with_plain_stored(Reaction(status), output)
    if status == "accepted" and "round-trips" in system.capabilities:
        return Reaction(status, rewritten=output or None)
    try:
        replies = tuple(reply for reply in interchanges_in(output) if reply.strip() != sent.strip())
    except UnreadableReplyError as error:
        return Reaction("crashed", detail=f"A reply cannot be read: {error}.")
    if replies and (status == "accepted" or (status == "rejected" and reading_of(replies, sent).layers)):
        status = "replied"
    return Reaction(status, replies=replies)
