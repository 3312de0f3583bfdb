"""The kind of a fault in plain words. Findings that share them are merged."""

from __future__ import annotations

import re

from ahbcert.checker.demands import RESTS_ON_MIG, Kind
from ahbcert.checker.report import Violation

BREAKS_CONDITION = "a message that breaks ["
_CONDITION = re.compile(r" meets \[([\w-]+)\]: (.*)")
_IN_ANY_SEGMENT = RESTS_ON_MIG | {Kind.MISSING, Kind.UNKNOWN_CODE, Kind.CALENDAR, Kind.CHARACTER_SET}
_WORDS = {
    Kind.SEPARATORS: "a UNA with unusable separators",
    Kind.UNTERMINATED: "a last segment without its terminator",
    Kind.NO_MESSAGE: "a file without a message",
    Kind.COUNT: "a wrong count",
    Kind.REFERENCE: "a closing reference that differs from the opening one",
    Kind.DUPLICATE: "the same message twice in a file",
    Kind.UNKNOWN_SEGMENT: "a segment that the MIG does not have",
    Kind.MISPLACED: "a segment out of order",
    Kind.UNKNOWN_QUALIFIER: "a qualifier that names no variant of the MIG",
    Kind.ABOVE_MAXIMUM: "more repetitions than the MIG allows",
    Kind.EXTRA_ELEMENT: "a segment with too many elements",
    Kind.EXTRA_COMPONENT: "an element with too many components",
    Kind.NOT_USED: "content in an element that has to stay empty",
    Kind.UNKNOWN_CODE: "a code that the MIG does not have",
    Kind.TOO_LONG: "a value that is too long",
    Kind.TOO_SHORT: "a value that is too short",
    Kind.CHARACTER_CLASS: "a letter in a number, or a digit among letters",
    Kind.DECIMAL_MARK: "a decimal mark other than the declared one",
    Kind.BARE_DECIMAL_MARK: "a decimal mark with no digit before it",
    Kind.DATE_SHAPE: "a date that does not have the shape that it names",
    Kind.CHARACTER_SET: "a character outside UNOC",
    Kind.STRAY_RELEASE: "a release character that releases nothing",
    Kind.UNRELEASED: "a separator that is not released, or is released by mistake",
    Kind.CODE: "a code that the use case does not admit",
    Kind.CODE_CONDITION: "a code whose condition does not hold",
    Kind.PACKAGE_ABOVE: "a code more often than its package allows",
    Kind.PACKAGE_BELOW: "a code less often than its package demands",
    Kind.SURPLUS: "content that the MIG allows and the use case lacks",
    Kind.FORBIDDEN: "content whose condition does not hold",
    Kind.CALENDAR: "a date that is not on the calendar",
    Kind.OTHER_PARTY: "a party in UNB that differs from the one in NAD",
    Kind.LOWER_CASE: "a file reference in lower case",
    Kind.SECOND_MESSAGE: "a second message where a file holds only one",
    Kind.MIXED: "messages of different kinds in a file",
    Kind.GROUPED: "messages grouped by UNG",
    Kind.TEST_FLAG: "a file that is marked as a test",
    Kind.REPEATED_NUMBER: "two Vorgänge with the same number",
    Kind.LINE_BREAKS: "line breaks between segments",
    Kind.TRAILING_SEPARATORS: "separators at the end of a segment",
    Kind.LEADING_ZERO: "a number with a leading zero",
    Kind.PLUS_SIGN: "a number with a plus sign",
    Kind.PADDING: "a value padded with spaces",
    Kind.DECIMALS: "more than three decimals",
    Kind.CHECK_DIGIT: "an MP-ID with a wrong check digit",
}


def fault_in_words(violation: Violation) -> str:
    if condition := _CONDITION.search(violation.required):
        return f"{BREAKS_CONDITION}{condition[1]}] ({condition[2]})"
    if violation.position.tag in ("UNB", "UNZ") and violation.kind in _IN_ANY_SEGMENT:
        return "a malformed UNB or UNZ"
    if violation.kind == Kind.MISSING:
        item = "an element" if violation.position.element else "a segment"
        source = {"CONTRL": "the MIG demands", "APERAK": "the AHB demands"}.get(violation.demand.layer, "is due")
        return f"a message without {item} that {source}"
    return _WORDS.get(violation.kind, f"a fault of the kind {violation.kind.value}")
