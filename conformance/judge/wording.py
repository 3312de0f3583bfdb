"""Chooses the phrases of a finding: the kind of fault, and the expected and the received reaction.

The English text of a kind of fault is part of a finding's id, which users' waivers name. So never reword one.
"""

from __future__ import annotations

from ahbcert.checker.defects import MEETS_CONDITION
from ahbcert.checker.demands import RESTS_ON_MIG, Kind
from ahbcert.checker.report import Violation
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import Expected

_BREAKS_CONDITION = Phrase("a message that breaks [{}] ({})")
_IN_ANY_SEGMENT = RESTS_ON_MIG | {Kind.MISSING, Kind.UNKNOWN_CODE, Kind.CALENDAR, Kind.CHARACTER_SET}
_FAULTS = {
    Kind.SEPARATORS: Phrase("a UNA with unusable separators"),
    Kind.UNTERMINATED: Phrase("a last segment without its terminator"),
    Kind.NO_MESSAGE: Phrase("a file without a message"),
    Kind.COUNT: Phrase("a wrong count"),
    Kind.REFERENCE: Phrase("a closing reference that differs from the opening one"),
    Kind.DUPLICATE: Phrase("the same message twice in a file"),
    Kind.UNKNOWN_SEGMENT: Phrase("a segment that the MIG does not have"),
    Kind.MISPLACED: Phrase("a segment out of order"),
    Kind.UNKNOWN_QUALIFIER: Phrase("a qualifier that names no variant of the MIG"),
    Kind.ABOVE_MAXIMUM: Phrase("more repetitions than the MIG allows"),
    Kind.EXTRA_ELEMENT: Phrase("a segment with too many elements"),
    Kind.EXTRA_COMPONENT: Phrase("an element with too many components"),
    Kind.NOT_USED: Phrase("content in an element that has to stay empty"),
    Kind.UNKNOWN_CODE: Phrase("a code that the MIG does not have"),
    Kind.TOO_LONG: Phrase("a value that is too long"),
    Kind.TOO_SHORT: Phrase("a value that is too short"),
    Kind.CHARACTER_CLASS: Phrase("a letter in a number, or a digit among letters"),
    Kind.DECIMAL_MARK: Phrase("a decimal mark other than the declared one"),
    Kind.BARE_DECIMAL_MARK: Phrase("a decimal mark with no digit before it"),
    Kind.DATE_SHAPE: Phrase("a date that does not have the shape that it names"),
    Kind.CHARACTER_SET: Phrase("a character outside UNOC"),
    Kind.STRAY_RELEASE: Phrase("a release character that releases nothing"),
    Kind.UNRELEASED: Phrase("a separator that is not released, or is released by mistake"),
    Kind.CODE: Phrase("a code that the use case does not admit"),
    Kind.CODE_CONDITION: Phrase("a code whose condition does not hold"),
    Kind.PACKAGE_ABOVE: Phrase("a code more often than its package allows"),
    Kind.PACKAGE_BELOW: Phrase("a code less often than its package demands"),
    Kind.SURPLUS: Phrase("content that the MIG allows and the use case lacks"),
    Kind.FORBIDDEN: Phrase("content whose condition does not hold"),
    Kind.CALENDAR: Phrase("a date that is not on the calendar"),
    Kind.OTHER_PARTY: Phrase("a party in UNB that differs from the one in NAD"),
    Kind.LOWER_CASE: Phrase("a file reference in lower case"),
    Kind.SECOND_MESSAGE: Phrase("a second message where a file holds only one"),
    Kind.MIXED: Phrase("messages of different kinds in a file"),
    Kind.GROUPED: Phrase("messages grouped by UNG"),
    Kind.TEST_FLAG: Phrase("a file that is marked as a test"),
    Kind.REPEATED_NUMBER: Phrase("two Vorgänge with the same number"),
    Kind.LINE_BREAKS: Phrase("line breaks between segments"),
    Kind.TRAILING_SEPARATORS: Phrase("separators at the end of a segment"),
    Kind.LEADING_ZERO: Phrase("a number with a leading zero"),
    Kind.PLUS_SIGN: Phrase("a number with a plus sign"),
    Kind.PADDING: Phrase("a value padded with spaces"),
    Kind.DECIMALS: Phrase("more than three decimals"),
    Kind.CHECK_DIGIT: Phrase("an MP-ID with a wrong check digit"),
}
# Maps the reply that has to report it to two phrases: for a missing segment, and for a missing element.
_MISSING = {
    "CONTRL": (
        Phrase("a message without a segment that the MIG demands"),
        Phrase("a message without an element that the MIG demands"),
    ),
    "APERAK": (
        Phrase("a message without a segment that the AHB demands"),
        Phrase("a message without an element that the AHB demands"),
    ),
    "": (Phrase("a message without a segment that is due"), Phrase("a message without an element that is due")),
}


def fault_in_words(violation: Violation) -> Phrase:
    """Names the kind of a fault, in words that are the same wherever in a message it stands."""
    required = Phrase(violation.required)
    if required.id == MEETS_CONDITION:
        return Phrase(_BREAKS_CONDITION, *required.args[1:])
    if violation.position.tag in ("UNB", "UNZ") and violation.kind in _IN_ANY_SEGMENT:
        return Phrase("a malformed UNB or UNZ")
    if violation.kind == Kind.MISSING:
        return _MISSING[violation.demand.layer][bool(violation.position.element)]
    return _FAULTS.get(violation.kind) or Phrase("a fault of the kind {}", violation.kind.value)


def breaks_a_condition(fault: str) -> bool:
    """Whether a kind of fault from `fault_in_words` is a broken condition of the AHB."""
    return Phrase(fault).id == _BREAKS_CONDITION


def expected_in_words(expected: Expected) -> Phrase:
    """Says what a system has to do about a case."""
    if expected.duty != "reject":
        return Phrase("accept") if expected.duty == "accept" else Phrase("nothing is prescribed")
    if not expected.codes:
        return Phrase("reject")
    first, *others = expected.codes
    if others:
        return Phrase("reject, by {} with {} (or {})", expected.layer, first, ", ".join(others))
    return Phrase("reject, by {} with {}", expected.layer, first)


def received_in_words(judged: Judged) -> Phrase:
    """Says what the system did, and what is wrong with that."""
    if judged.failure in ("changed-content", "misread") or judged.transcript:
        return Phrase(judged.reason) or Phrase("a sound answer")
    status = Phrase(judged.reaction.status)
    if judged.reaction.status == "silent" and judged.exchange.timed_out:
        status = Phrase("no answer within the time-out")
    if judged.codes:
        status = Phrase("{} with {}", status, ", ".join(sorted(judged.codes)))
    return Phrase.joined("; ", [status, Phrase(judged.reason)])
