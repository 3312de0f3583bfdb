"""Finds the siblings of a fault: the faultless Vorgänge and messages in the same file.

A receiver rejects only the faulty one, and processes the others (CONTRL/APERAK AHB 3 and 3.1).
"""

from __future__ import annotations

from dataclasses import dataclass

from ahbcert.adapters.interface import Complaint
from ahbcert.adapters.replies import Reading
from ahbcert.conformance.judge.reaction.differences import Content, Line, line_of
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA
from ahbcert.edifact.message_types import message_type
from ahbcert.edifact.outline import Transaction, outline_of
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange

_COUNTS = ("Z38", "Z40")
"""These codes are about a number of repetitions. It may span several Vorgänge, so any of them may be named."""


@dataclass
class _Message:
    header: list[Line]
    units: list[list[Line]]


def _messages(content: Content) -> list[_Message]:
    messages: list[_Message] = []
    kind = ""
    for segment in content.interchange.segments:
        if segment.tag == "UNH":
            kind = segment.get(1)
            messages.append(_Message([], []))
        if messages and segment.tag not in ("UNT", "UNZ"):
            message = messages[-1]
            if segment.tag in message_type(kind).units:
                message.units.append([])
            (message.units[-1] if message.units else message.header).append(line_of(segment))
    return messages


def sound_siblings(exchange: Exchange, twin: CaseRecord | None) -> list[Transaction]:
    """Gives the Vorgänge and messages that are the same as in the twin, and that the fault cannot affect."""
    case = exchange.case
    if twin is None or case.expected.layer != "APERAK" or any(code in _COUNTS for code in case.expected.codes):
        return []
    outline = outline_of(exchange.sent)
    if len(outline.transactions) < 2:
        return []
    own, other = Content(case), Content(twin)
    messages, before = _messages(own), _messages(other)
    # Another kind of document does not belong in the file, and no document says what becomes of the file then.
    sorts = [(one.lines("UNB"), one.elements("BGM", 0), one.lines("IMD")) for one in (own, other)]
    if len(messages) != len(before) or len(messages) != len(outline.messages):
        return []
    faulty = {place.unit.replace(case.reference, exchange.sent_as) for place in case.expected.places}
    sound = []
    for shown, message, twins in zip(outline.messages, messages, before, strict=True):
        if message == twins and len(messages) > 1 and sorts[0] == sorts[1]:
            sound += [one for one in outline.transactions if one.message == shown.reference]
        elif message.header == twins.header and faulty and "" not in faulty and not shown.is_list:
            numbers = [number for number in _unchanged(shown.units, message, twins) if number not in faulty]
            sound += [Transaction(shown.reference, shown.document, number) for number in numbers]
    return sound


def _unchanged(numbers: list[str], message: _Message, twin: _Message) -> list[str]:
    """Gives the numbers of the Vorgänge that are the same in the message and in its twin."""
    if len(message.units) != len(twin.units):
        return []
    unchanged = []
    for number, unit, before in zip(numbers, message.units, twin.units, strict=True):
        if unit[0] != before[0]:
            break  # after a wrong running number, as in 1, -1, 3, the next one does not follow either
        if unit == before and numbers.count(number) == 1:
            unchanged.append(number)
    return unchanged


def blames_a_vorgang_for_the_header(case: CaseRecord, twin: CaseRecord, reading: Reading) -> bool:
    """Whether the APERAK names a Vorgang for a fault in the header, which refuses the whole message.

    See the CONTRL/APERAK AHB 3.1.2.
    """
    errors, places = reading.aperak_errors, case.expected.places
    if not errors or not all(error.unit for error in errors) or not places or any(place.unit for place in places):
        return False
    own, other = _messages(Content(case)), _messages(Content(twin))
    return len(own) == len(other) == 1 and bool(own[0].units) and own[0].units == other[0].units


def names_one_of(complaint: Complaint, siblings: list[Transaction]) -> bool:
    return any(
        complaint.unit == one.unit if one.unit else bool(complaint.message) and complaint.message == one.message
        for one in siblings
    )


def refuses_a_sibling(complaints: list[Complaint], reading: Reading | None, siblings: list[Transaction]) -> bool:
    """Returns whether the system refuses a faultless Vorgang or message beside the faulty one.

    An error that names no Vorgang refuses its whole message (CONTRL/APERAK AHB 3.1.2).
    """
    if any(one.code not in MASTER_DATA and names_one_of(one, siblings) for one in complaints):
        return True
    if reading is None:
        return False  # a call need not say which Vorgang it means
    errors = [error for error in reading.aperak_errors if error.code not in MASTER_DATA]
    refused = {one for error in errors for one in reading.refused_by(error)}
    return any(one in refused and one not in reading.confirmed for one in siblings)
