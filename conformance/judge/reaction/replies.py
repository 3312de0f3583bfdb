"""Checks that a system's CONTRL and APERAK are valid themselves.

Surplus content makes no reply faulty, since its receiver has to ignore it. Neither does a doubtful table row, nor a
value that the reply only repeats from our file.
"""

from __future__ import annotations

from datetime import timedelta

from ahbcert.adapters.replies import Reading, is_same_number, reference_key
from ahbcert.checker import Report, Violation, check
from ahbcert.conformance.judge.reaction.outcome import Failed
from ahbcert.edifact import NotEdifactError
from ahbcert.edifact.outline import Outline, outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in, read_replies
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.ids import UseCaseId

_ECHOES = {
    "UNB": (3, 4),
    "UCI": (2, 3, 4),
    "UCM": (2, 3),
    "NAD": (3,),
    "RFF": (2,),
    "DTM": (2,),
    "FTX": (5,),
}
"""Maps a tag to the elements that a reply copies from the file that it answers. The tag counts as element 1."""
_ANY_CLOCK = timedelta(days=36_500)
"""A reply is checked as of the far future, since the system's clock may be ahead of ours."""
_SHORTEST_ECHO = 4


def _faulty(cause: str, reason: str) -> Failed:
    """Makes the failure `faulty-reply`. Failures with the same `cause` form one finding."""
    return Failed("faulty-reply", reason, cause)


def defect_in_replies(exchange: Exchange) -> Failed | None:
    """Checks each reply on its own, against its MIG and AHB and against the file that it answers."""
    case = exchange.case
    if not exchange.reaction.replies or not case.use_case.startswith("FV"):
        return None  # the older handbooks have no tables of their CONTRL and APERAK
    sent = outline_of(exchange.sent)
    for text in exchange.reaction.replies:
        try:
            found = (_defect(one, case, sent) for one in interchanges_in(text.encode(ENCODING)))
            if defect := next(filter(None, found), None):
                return defect
        except (UnreadableReplyError, NotEdifactError):
            continue
    return None


def defect_between_replies(reading: Reading, sent: Outline) -> Failed | None:
    """Finds replies that may each be valid, but contradict each other or do not fit the file."""
    is_aperak = bool(sent.messages) and all(message.type == "APERAK" for message in sent.messages)
    if is_aperak and any(reply.kind == "APERAK" for reply in reading.replies):
        return _faulty("APERAK/to-aperak", Phrase("it answers an APERAK with an APERAK"))
    if reading.is_gas and reading.acknowledged:
        return _faulty("APERAK/in-gas", Phrase("it confirms by APERAK, which in Gas only reports errors"))
    if "CONTRL" in reading.layers and (reading.syntax_confirmed or reading.acknowledged):
        return _faulty("CONTRL/contradicted", Phrase("it both rejects and confirms the file"))
    # An error without the number of a Vorgang may be meant for just one, if the others are confirmed.
    refused = [one for one in map(reading.refused_by, reading.aperak_errors) if len(one) == 1]
    confirmed = [reading.confirmed_by(reply) for reply in reading.acknowledgements]
    if any(len(reading.transactions) == 1 or one in refused for one in confirmed if refused):
        return _faulty("APERAK/contradicted", Phrase("it both rejects and confirms a Geschäftsvorfall"))
    return None


def defect_in_acknowledgements(reading: Reading, sent: Outline) -> Failed | None:
    """Finds an APERAK that confirms a document or Vorgang number which the sent file does not have.

    It is not checked if the file's numbers have more than ASCII letters and digits, since systems spell those
    differently.
    """
    units = [unit for message in sent.messages for unit in message.units]
    documents = [message.document for message in sent.messages]
    for reply in reading.acknowledgements:
        for kind, named, own in (("document", reply.document, documents), ("unit", reply.unit, units)):
            is_plain = bool(own) and all(number.isascii() and number.isalnum() for number in own)
            if named and is_plain and not any(is_same_number(number, named) for number in own):
                reason = Phrase("its APERAK confirms {}, which the file does not hold", repr(named[:70]))
                return _faulty(f"APERAK/{kind}", reason)
    return None


def _defect(data: bytes, case: CaseRecord, sent: Outline) -> Failed | None:
    replies = read_replies(data)
    names = {"", sent.reference, *(name for m in sent.messages for name in (m.reference, m.document))}
    if not all(reply.is_service and reference_key(reply.answers) in map(reference_key, names) for reply in replies):
        return None  # it also answers other files, whose faults it may repeat
    kind, is_sound = replies[0].kind, case.kind == "valid" and not case.fault
    if is_sound and (other := next((r.answers for r in replies if r.answers != sent.reference), None)) is not None:
        return _faulty(f"{kind}/reference", Phrase("its {} names {}, not the file's reference", kind, repr(other)))
    own = outline_of(data)
    if is_sound and (own.sender, own.receiver) != (sent.receiver, sent.sender):
        return _faulty(f"{kind}/parties", Phrase("its {} does not go from the file's receiver to its sender", kind))
    report = check(data, rulebook=UseCaseId(case.use_case).rulebook, on=case.date + _ANY_CLOCK)
    if report.not_covered:
        return None  # around a format change, the release of the reply need not be that of the file
    # The draft of the APERAK AHB 1.1 has RFF+AGO and RFF+TN in the header, and both layouts are in use.
    follows_the_draft = any(reply.errors and reply.document for reply in replies)
    for violation in report.violations:
        is_binding = violation.demand.validator == "reject" and violation.demand.receiver != "accept"
        is_excused = follows_the_draft and _comes_of_the_draft(violation)
        if is_binding and not is_excused and not _is_echo(violation, report, case, is_sound=is_sound):
            return _faulty(
                f"{kind}/{violation.path}", Phrase("its {} breaks {}: {}", kind, violation.path, violation.found)
            )
    return None


def _comes_of_the_draft(violation: Violation) -> bool:
    """Returns whether the violation comes from the layout in the draft of the APERAK AHB 1.1.

    That layout has RFF in the header, so the segments beside it seem misplaced.
    """
    is_astray = violation.path.startswith("segment/") and violation.position.tag in ("RFF", "DTM", "FTX")
    return is_astray or violation.path.startswith(("SG2", "SG4"))


def _is_echo(violation: Violation, report: Report, case: CaseRecord, *, is_sound: bool) -> bool:
    """Whether the violation lies in something that the reply had to copy from our file."""
    where = violation.position
    if where.element not in _ECHOES.get(where.tag, ()) or where.index < 0:
        # Without BGM 1004 or a Vorgang's number in our file, the reply has nothing to put into its RFF.
        return not is_sound and (where.tag == "RFF" or (case.expected.layer != "APERAK" and where.tag == "UCM"))
    value = report.interchange.segments[where.index].get(where.element - 2, max(where.component - 1, 0))
    return not is_sound or (len(value) >= _SHORTEST_ECHO and value in case.data)
