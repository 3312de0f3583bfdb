"""Answers an interchange with CONTRL and APERAK as a market partner would, and makes mistakes on request."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from ahbcert.adapters.business import units_in
from ahbcert.adapters.reference.adapter import is_ignored, objections
from ahbcert.adapters.reference.business_answers import business_answers
from ahbcert.adapters.reference.market_partner import Decided, MarketPartner
from ahbcert.checker import Report, Violation, check
from ahbcert.edifact import NotEdifactError, dates, identifiers
from ahbcert.edifact.elements import MESSAGE_REFERENCE
from ahbcert.edifact.outline import Outline, outline_of
from ahbcert.edifact.replies import ReplyError
from ahbcert.edifact.reply_writer import ReplyWriter, can_answer
from ahbcert.edifact.writer import segment_text
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.processes.model import Clock

FAULTS = (
    "wrong-code",
    "wrong-layer",
    "wrong-position",
    "no-acknowledgement",
    "unknown-object",
    "unknown-partner",
    "faulty-reply",
)
GATEWAY_FAULTS = (
    *("checks-no-signature", "takes-plain-text", "ignores-revocation", "delivers-ping"),
    *("unsigned-receipt", "wrong-digests", "needs-no-client-certificate", "takes-any-cipher"),
    *("unsigned-replies", "wrong-header"),
)
"""The faults that its AS4 gateway can be told to have."""
_OTHER_CODES = {
    "UCI": ("UCI 32", "UCI 16", "UCI 2"),
    "UCM": ("UCM 26", "UCM 22"),
    "UCS": ("UCS 35", "UCS 22", "UCS 13"),
    "UCD": ("UCD 19", "UCD 38"),
    "Z": ("Z38", "Z34"),
}
_SERVICE_SEGMENTS = {"UCI": ("UNA", "UNB", "UNZ"), "UCM": ("UNH", "UNT")}


@dataclass(frozen=True)
class Response:
    accepted: bool
    replies: tuple[bytes, ...]
    summary: str
    reference: str


@dataclass
class Counterpart:
    day: date | None = None
    sparte: str | None = None
    """The receiver's Sparte, in case it is addressed by a GLN, which does not show one."""
    ignoring: Sequence[str] = ()
    faults: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """A dict from each fault to the rules or use cases that it affects."""
    accepts_duplicates: bool = False
    holds_dialogues: bool = False
    partner: MarketPartner | None = None
    """If given, it knows master data, and decides each request of a business process."""
    _received: set[tuple[str, str]] = field(default_factory=set, init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def receive(self, data: bytes) -> Response:
        with self._lock:
            day = self.day or dates.today()
            clock = self.partner.clock(day) if self.partner else Clock(day)
            day = clock.today
            try:
                report = check(data, on=day)
            except NotEdifactError as error:
                return Response(False, (), f"no EDIFACT: {error}", "")
            outline = outline_of(data)
            errors = self._errors(report, outline)
            decided = (
                self.partner.receive(data, report, errors, clock) if self.partner else Decided(others=units_in(data))
            )
            response = self._respond(report, outline, [*errors, *decided.errors], day)
            if self.holds_dialogues and response.accepted:
                decided.replies += business_answers(data, report, day, decided.others)
            response = replace(response, replies=(*response.replies, *decided.replies))
        if self._errs("faulty-reply", *report.use_cases):
            return replace(response, replies=tuple(map(_miscounted, response.replies)))
        return response

    def _respond(self, report: Report, outline: Outline, errors: list[ReplyError], day: date) -> Response:
        summary = ", ".join(dict.fromkeys(error.code or "no code" for error in errors))
        summary = f"rejected: {summary}" if errors else "accepted"
        types = {message.type for message in outline.messages}
        if types == {"CONTRL"} or not can_answer(outline):
            return Response(not errors, (), f"{summary}; no reply is due", outline.reference)
        writer = ReplyWriter(outline, _clock(day), aperak_release=_aperak_release(report, day))
        if syntax := [error for error in errors if not error.code.startswith("Z")]:
            refusal = writer.contrl([error if error.code else ReplyError("UCI 12") for error in syntax])
            return Response(False, (refusal,), summary, outline.reference)
        self._received.add((outline.sender, outline.reference))
        is_gas = self._sparte(report, outline) == "Gas"
        acknowledges = not self._errs("no-acknowledgement", *report.use_cases)
        replies = [writer.contrl()] if is_gas and acknowledges else []
        if "APERAK" not in types:
            replies += _aperaks(writer, errors, acknowledges=acknowledges and not is_gas)
        return Response(not errors, tuple(replies), summary, outline.reference)

    def _errs(self, fault: str, *rules: str) -> bool:
        return any(is_ignored(rule, self.faults.get(fault, ())) for rule in rules)

    def _errors(self, report: Report, outline: Outline) -> list[ReplyError]:
        if not self.accepts_duplicates and (outline.sender, outline.reference) in self._received:
            return [ReplyError("UCI 26", element=6, service_segment="UNB")]
        if self._errs("unknown-partner", *report.use_cases):
            return [ReplyError("UCI 23", element=3, service_segment="UNB")]
        errors = [self._error(violation, report) for violation in objections(report, "receiver", self.ignoring)]
        placed = {error.code for error in errors if error.segment}
        errors = [error for error in errors if error.segment or error.code not in placed]  # drop vaguer duplicates
        if outline.messages:  # UCS stands below a UCM, also where the checker names no message
            errors = [replace(error, message=error.message or outline.messages[0].reference) for error in errors]
        if report.not_covered:
            covered = {item.get(MESSAGE_REFERENCE) for m in report.messages if m.use_cases for item in m.tree.items()}
            unknown = [message for message in outline.messages if message.reference not in covered]
            errors += [ReplyError("UCM 12", 1, 3, message=m.reference) for m in unknown or outline.messages[:1]]
        if not errors and self._errs("unknown-object", *report.use_cases):
            return [ReplyError("Z10", message=m.reference, unit=u) for m in outline.messages for u in m.transactions]
        return errors

    def _error(self, violation: Violation, report: Report) -> ReplyError:
        error = error_for(violation, report)
        allowed, level = violation.demand.codes, error.code[:3] if error.code.startswith("UC") else error.code[:1]
        if level and self._errs("wrong-code", violation.rule):
            error = replace(error, code=next(code for code in _OTHER_CODES[level] if code not in allowed))
        if level in ("Z", "UCS", "UCD") and self._errs("wrong-layer", violation.rule):
            name = error.segment_name or violation.position.tag
            error = replace(error, code="UCS 15" if level == "Z" else "Z29", segment_name=name)
        if level in ("Z", "UCS", "UCD") and self._errs("wrong-position", violation.rule):
            beyond = max(error.segment, violation.position.last_segment) + 3
            error = replace(error, segment=beyond, segment_name="Nachrichten-Endesegment")
        return error

    def _sparte(self, report: Report, outline: Outline) -> str:
        use_cases = [use_case for message in report.messages for use_case in message.use_cases]
        usual = {route.receiver_sparte for one in use_cases for route in one.table.rulebook.routes(one)}
        only = usual.pop() if len(usual) == 1 else None
        shown = identifiers.sparte_of(outline.receiver) or {"502": "Gas"}.get(outline.opening.get(2, 1))
        return shown or self.sparte or only or identifiers.sparte_of(outline.sender) or "Strom"


def error_for(violation: Violation, report: Report) -> ReplyError:
    where = violation.position
    # UCD must name an element.
    code = next((code for code in violation.demand.codes if where.element or not code.startswith("UCD")), "")
    is_there = where.index >= 0 and report.interchange.segments[where.index].tag == where.tag
    is_there &= bool(where.element) or violation.kind not in ("missing", "too-few", "below-package")
    names_service = where.tag in _SERVICE_SEGMENTS.get(code[:3], ())
    has_position = names_service or not code.startswith(("UCI", "UCM"))
    return ReplyError(
        code,
        where.segment,
        where.element if has_position else 0,
        where.component if has_position else 0,
        service_segment=where.tag if names_service else "",
        segment_name=where.name or where.tag,
        message=where.message,
        unit=where.unit,
        text=segment_text(report.interchange.segments[where.index]) if is_there else "",
    )


def _aperaks(writer: ReplyWriter, errors: list[ReplyError], *, acknowledges: bool) -> list[bytes]:
    rejections, acknowledgements = [], []
    messages = writer.received.messages
    for message in messages:
        own = [error for error in errors if error.message == message.reference]
        # A DOC of a COMDIS or REMADV is no Geschäftsvorfall of its own.
        units = {error.unit if error.unit in message.units else "" for error in own}
        if "" in units:
            own = [replace(error, unit="") for error in own]  # an error in the header rejects the whole message
        if own:
            rejections.append(writer.aperak(message, own))
        if acknowledges and "" not in units and not (own and message.is_list):
            acknowledgements += [writer.acknowledgement(message, u) for u in message.transactions if u not in units]
    return rejections + acknowledgements


def _miscounted(reply: bytes) -> bytes:
    """Gives an APERAK a wrong count in UNT, and leaves other replies alone."""
    before, trailer, after = reply.rpartition(b"'UNT+")
    return before + trailer + b"9" * (b"+APERAK:D:07B:" in reply and b"+CONTRL:" not in reply) + after


def _clock(day: date) -> datetime:
    now = datetime.now(dates.GERMANY)
    return dates.german_time(day, now.hour, now.minute)


def _aperak_release(report: Report, day: date) -> str:
    """Returns the APERAK release of the format version in force, or else that of the message's rulebook."""
    books = [book for book in rulebooks().values() if book.in_force(day) and not book.is_handbook]
    books += [use_case.table.rulebook for message in report.messages for use_case in message.use_cases]
    releases = (table.release for book in books for table in book.tables if table.type == "APERAK")
    return next(releases, ReplyWriter.aperak_release)
