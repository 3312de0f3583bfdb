"""States the reaction that each kind of defect requires.

The first code of a demand is the prescribed one. The others are defensible too, and fail no system. `sources.py` names
the document and chapter for each kind.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache
from typing import Literal

from ahbcert.edifact.elements import DATE_VALUE

View = Literal["receiver", "validator"]
Duty = Literal["reject", "accept", "observe"]


class Kind(StrEnum):
    """Names what is wrong. The value is the last part of a rule's id, unless a condition's number stands there."""

    SEPARATORS = "separators"
    UNTERMINATED = "unterminated"
    NO_MESSAGE = "no-message"
    COUNT = "count"
    REFERENCE = "reference"
    DUPLICATE = "duplicate"
    UNKNOWN_SEGMENT = "unknown"
    MISPLACED = "misplaced"
    UNKNOWN_QUALIFIER = "unknown-qualifier"
    MISSING = "missing"
    ABOVE_MAXIMUM = "maximum"
    EXTRA_ELEMENT = "extra-element"
    EXTRA_COMPONENT = "extra-component"
    NOT_USED = "not-used"
    UNKNOWN_CODE = "unknown-code"
    TOO_LONG = "too-long"
    TOO_SHORT = "too-short"
    CHARACTER_CLASS = "character-class"
    DECIMAL_MARK = "decimal-mark"
    BARE_DECIMAL_MARK = "bare-decimal-mark"
    DATE_SHAPE = "date-shape"
    CHARACTER_SET = "character-set"
    UNRELEASED = "unreleased"
    """A separator in a value was not released.

    Only the generator knows that; a reader sees whatever the file then parses as.
    """

    CODE = "code"
    CODE_CONDITION = "condition"
    PACKAGE_ABOVE = "above-package"
    PACKAGE_BELOW = "below-package"
    TOO_MANY = "too-many"
    TOO_FEW = "too-few"
    VALUE = "value"
    SURPLUS = "surplus"
    FORBIDDEN = "forbidden"

    SENDER = "sender"
    CALENDAR = "calendar"
    OTHER_PARTY = "other-party"
    LOWER_CASE = "lower-case"
    SECOND_MESSAGE = "second-message"
    MIXED = "mixed"
    GROUPED = "grouped"
    STRAY_RELEASE = "stray-release"
    """A reader that drops the release character sees a valid message."""
    TEST_FLAG = "test-flag"
    REPEATED_NUMBER = "repeated-number"

    LINE_BREAKS = "line-breaks"
    TRAILING_SEPARATORS = "trailing-separators"
    LEADING_ZERO = "leading-zero"
    PLUS_SIGN = "plus-sign"
    PADDING = "padding"
    DECIMALS = "decimals"
    CHECK_DIGIT = "check-digit"


@dataclass(frozen=True)
class Demand:
    receiver: Duty
    validator: Duty
    codes: tuple[str, ...] = ()
    """The permitted codes: CONTRL's with their segment, as `UCD 12`, and APERAK's, as `Z29`. Empty permits any."""
    may_be_silent: bool = False
    """Whether silence counts as a rejection, because no valid CONTRL can be built."""
    any_code: bool = False
    """Whether any code passes, since none is prescribed. `codes` then lists the likely ones, which give the layer."""

    @property
    def layer(self) -> str:
        return "" if not self.codes else "CONTRL" if self.codes[0].startswith("UC") else "APERAK"

    def duty(self, view: View | None) -> Duty:
        """Returns what a `receiver` or a `validator` has to do.

        If `view` is None, only what both have to do is demanded.
        """
        if view is None:
            return self.receiver if self.receiver == self.validator else "observe"
        return self.receiver if view == "receiver" else self.validator

    def also(self, *codes: str) -> Demand:
        return replace(self, codes=tuple(dict.fromkeys((*self.codes, *codes))))


def reject(codes: str, *, may_be_silent: bool = False, any_code: bool = False) -> Demand:
    return Demand("reject", "reject", tuple(codes.split(", ")), may_be_silent, any_code)


OBSERVE = Demand("observe", "observe")
IGNORE = Demand("accept", "reject")
NO_CODE = Demand("observe", "reject")
"""The message is wrong, but no APERAK code names the fault."""
SOLL_MISSING = Demand("accept", "observe")
LEFT_OPEN = Demand("observe", "observe")
"""One document demands the thing and another does not, so the checker gives only a note."""
AHB_MISSING = reject("Z29")

NOTES = frozenset(
    {Kind.LINE_BREAKS, Kind.TRAILING_SEPARATORS, Kind.LEADING_ZERO} | {Kind.PADDING, Kind.DECIMALS, Kind.CHECK_DIGIT}
)
"""These kinds are reported as notes. No file is invalid for them."""

NEVER_REJECTED = (
    NOTES
    | {Kind.SENDER, Kind.PLUS_SIGN, Kind.CALENDAR, Kind.OTHER_PARTY, Kind.LOWER_CASE}
    | {Kind.SECOND_MESSAGE, Kind.MIXED, Kind.GROUPED, Kind.STRAY_RELEASE, Kind.TEST_FLAG, Kind.REPEATED_NUMBER}
)
"""No document says what a receiver has to do about these kinds."""

RESTS_ON_MIG = frozenset(
    {Kind.MISPLACED, Kind.ABOVE_MAXIMUM, Kind.EXTRA_ELEMENT, Kind.EXTRA_COMPONENT, Kind.NOT_USED, Kind.TOO_LONG}
    | {Kind.TOO_SHORT, Kind.CHARACTER_CLASS, Kind.DECIMAL_MARK, Kind.BARE_DECIMAL_MARK}
)
"""These faults break only a limit of the MIG. If the MIG is not at hand, the limits of the UN directory are used."""

_BODY = {
    Kind.UNKNOWN_SEGMENT: reject("UCS 15, UCS 13"),
    Kind.MISPLACED: reject("UCS 15, UCS 13, UCD 12"),
    Kind.UNKNOWN_QUALIFIER: reject("UCD 12, UCS 15, UCS 13, UCD 13"),
    Kind.ABOVE_MAXIMUM: reject("UCS 35, UCS 15, UCS 36"),
    Kind.EXTRA_ELEMENT: reject("UCS 16, UCD 16, UCD 12"),
    Kind.EXTRA_COMPONENT: reject("UCD 16, UCS 16, UCD 12"),
    Kind.NOT_USED: reject("UCD 12, UCD 16, UCS 15, UCS 16", any_code=True),
    Kind.UNKNOWN_CODE: reject("UCD 12"),
    Kind.TOO_LONG: reject("UCD 39, UCD 12"),
    Kind.TOO_SHORT: reject("UCD 40, UCD 12"),
    Kind.CHARACTER_CLASS: reject("UCD 37, UCD 12"),
    Kind.DECIMAL_MARK: reject("UCD 19, UCD 12, UCD 37"),
    Kind.BARE_DECIMAL_MARK: reject("UCD 38, UCD 12, UCD 37"),
    Kind.DATE_SHAPE: reject("UCD 12, UCD 39, UCD 40, Z35"),
    Kind.CHARACTER_SET: reject("UCD 21, UCD 12, UCI 21, UCM 21"),
    Kind.CODE: reject("Z39, Z29"),
    Kind.CODE_CONDITION: reject("Z39, Z29"),
    Kind.PACKAGE_ABOVE: reject("Z38, Z40"),
    Kind.PACKAGE_BELOW: reject("Z29"),
    Kind.TOO_MANY: reject("Z40"),
    Kind.TOO_FEW: reject("Z29, Z40", any_code=True),
    Kind.SURPLUS: IGNORE,
    Kind.FORBIDDEN: IGNORE,
}
_ENVELOPE = {
    Kind.SEPARATORS: reject("UCI 20, UCI 12, UCI 21", may_be_silent=True),
    Kind.UNTERMINATED: reject("UCI 13, UCI 12, UCI 28, UCI 29", any_code=True),
    Kind.MISPLACED: reject("UCI 12", any_code=True),
    Kind.CHARACTER_CLASS: reject("UCI 12, UCI 21, UCI 28, UCI 29"),
    Kind.NO_MESSAGE: reject("UCI 32, UCI 13, UCI 29"),
    Kind.COUNT: reject("UCI 29"),
    Kind.REFERENCE: reject("UCI 28"),
    Kind.MISSING: reject("UCI 13, UCI 28, UCI 29, UCI 12"),
    Kind.EXTRA_ELEMENT: reject("UCI 16, UCI 12"),
    Kind.EXTRA_COMPONENT: reject("UCI 16, UCI 12"),
    Kind.NOT_USED: reject("UCI 12, UCI 16", any_code=True),
    Kind.CHARACTER_SET: reject("UCI 21, UCI 12"),
}
_MESSAGE_FRAME = {
    Kind.COUNT: reject("UCM 29"),
    Kind.REFERENCE: reject("UCM 28"),
    Kind.DUPLICATE: reject("UCM 26"),
    Kind.MISSING: reject("UCM 13, UCM 29, UCM 28, UCM 12, UCI 13, UCI 29"),
    Kind.EXTRA_ELEMENT: reject("UCM 16, UCM 12"),
    Kind.EXTRA_COMPONENT: reject("UCM 16, UCM 12"),
    Kind.NOT_USED: reject("UCM 12, UCM 16", any_code=True),
    Kind.CHARACTER_CLASS: reject("UCM 12, UCM 21, UCM 28, UCM 29"),
    Kind.TOO_LONG: reject("UCM 39, UCM 12, UCM 28, UCM 29"),
    Kind.CHARACTER_SET: reject("UCM 21, UCM 12, UCI 21"),
}
# The AHB narrows some codes of the frame, which a receiver reads before it knows the use case.
_FRAME_VALUES = {"UNB": ("UCI 12",), "UNH": ("UCM 12",)}
_ECHOED_IN_CONTRL = ("0020", "0004", "0010", "0007")


@lru_cache(maxsize=1 << 12)
def demand_for(kind: Kind, tag: str, element: str = "", *, selects_variant: bool = False) -> Demand:
    """Returns the usual demand for a kind of defect at a segment or group.

    `selects_variant` says that the element tells variants of the segment apart, so a receiver may miss the whole
    segment.
    """
    if kind in NEVER_REJECTED and not (kind == Kind.CALENDAR and tag == "UNB"):
        return OBSERVE
    if kind in (Kind.SURPLUS, Kind.FORBIDDEN):
        return _BODY[kind]
    # Under another qualifier an MP-ID names no known partner, so no reply may be possible.
    if kind in (Kind.CODE, Kind.CODE_CONDITION) and not (tag == "UNB" and element in _ECHOED_IN_CONTRL):
        return _BODY[kind].also(*_FRAME_VALUES.get(tag, ()))
    if tag in ("UNA", "UNB", "UNZ"):
        return _envelope_demand(kind, tag, element)
    if tag in ("UNH", "UNT"):
        demand = _MESSAGE_FRAME.get(kind, reject("UCM 12, UCM 28, UCM 29"))
        if tag == "UNH" and element:
            # UCM cannot echo a broken header validly (CONTRL/APERAK AHB 2.2.2.1).
            return replace(demand.also("UCM 13", "UCM 39", "UCI 12", "UCI 13", "UCI 16", "UCI 21"), may_be_silent=True)
        return demand
    if kind == Kind.MISSING:
        demand = reject("UCD 13, UCS 13" if element else "UCS 13, UCS 15")
        # The handbook itself gives an empty DE2380 as its example of an AHB error.
        demand = demand.also("Z29") if element == DATE_VALUE else demand
    elif kind == Kind.ABOVE_MAXIMUM and tag.startswith("SG"):
        demand = reject("UCS 36, UCS 35, UCS 15")
    else:
        demand = _BODY[kind]
    return demand.also("UCS 15", "UCS 13") if selects_variant and demand.layer == "CONTRL" else demand


def _envelope_demand(kind: Kind, tag: str, element: str) -> Demand:
    demand = _ENVELOPE.get(kind, reject("UCI 12, UCI 28, UCI 29" if tag == "UNZ" else "UCI 12"))
    if tag == "UNB" and element in ("0001", "0002"):
        return reject("UCI 2, UCI 12, UCI 13") if kind == Kind.UNKNOWN_CODE else demand.also("UCI 2")
    if tag == "UNB" and (element in _ECHOED_IN_CONTRL or (kind == Kind.MISSING and not element)):
        return Demand("reject", "reject", (), may_be_silent=True)
    return demand
