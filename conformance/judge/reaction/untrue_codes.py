"""Finds the codes in a rejection that cannot be true of the file.

A system may name more than the fault, since a reader that stumbles reports follow-on errors. But it took the twin, so
each code has to be about something that the fault changed. The tests are generous: if in doubt, a code may be true.
"""

from __future__ import annotations

from functools import cached_property

from ahbcert.checker import Report, check
from ahbcert.conformance.judge.reaction.differences import Content, Difference
from ahbcert.conformance.judge.reaction.excuses import MASTER_DATA
from ahbcert.edifact import NotEdifactError
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.ids import UseCaseId


def untrue_codes(codes: set[str], case: CaseRecord, twin: CaseRecord, *, twin_was_taken: bool) -> list[str]:
    """Returns the system's further codes, beyond the prescribed ones, that the case's fault cannot have caused."""
    further = codes.difference(case.expected.codes)
    if not further or not case.expected.codes or case.data == twin.data:
        return []
    fault = _Fault(case, twin, twin_was_taken)
    return sorted(code for code in further if not fault.may_cause(code))


class _Fault:
    def __init__(self, case: CaseRecord, twin: CaseRecord, twin_was_taken: bool) -> None:
        self._case, self._twin, self._twin_was_taken = case, twin, twin_was_taken
        self._differs = Difference(case, twin)
        self._syntax_codes = [code for code in case.expected.codes if code.startswith("UC")]

    def may_cause(self, code: str) -> bool:
        """Whether a sound system may give this code because of the fault."""
        differs = self._differs
        if code in MASTER_DATA:
            outline = outline_of(self._case.data.encode(ENCODING))
            has_siblings = sum(len(message.transactions) for message in outline.messages) > 1
            return has_siblings or not self._twin_was_taken or differs.in_(Content.objects)
        if code in ("Z31", "Z37"):
            return differs.in_(Content.parties) or differs.in_(Content.use_case)
        if code.startswith("Z"):
            return self._may_break_the_ahb(code)
        level, _, number = code.partition(" ")
        if not self._syntax_codes:
            return False  # the file meets its MIG, and the syntax check may look at nothing else
        if level in ("UCS", "UCD"):
            return self._may_break_the_body(number)
        # Some systems repeat the code of a deeper level, or put a general one above it.
        is_repeated = any(own.endswith(f" {number}") for own in self._syntax_codes)
        return number in ("12", "13") or is_repeated or self._may_break_the_frame(code)

    def _may_break_the_frame(self, code: str) -> bool:
        differs = self._differs
        match code:
            case "UCI 2":
                return differs.in_(Content.syntax)
            case "UCI 7" | "UCI 23":
                return differs.in_(Content.parties)
            case "UCI 25":
                return differs.in_(Content.test_flag)
            case "UCI 26" | "UCM 26":
                return differs.case.repeats_a_message or not differs.case.has_fresh_reference
            case "UCI 20":
                return differs.in_(lambda one: one.interchange.separators)
            case "UCM 29":
                return differs.in_message_frame or differs.in_structure
        if code.startswith("UCI"):
            return differs.in_envelope or differs.in_message_frame
        return differs.in_message_frame or differs.in_envelope

    def _may_break_the_body(self, number: str) -> bool:
        differs = self._differs
        if differs.in_frame_tags:
            return True
        if not (differs.in_body or differs.in_message_frame):
            return False
        values = [value for _, elements in differs.added for element in elements for value in element]
        match number:
            case "19" | "38":
                return any(mark in value for value in values for mark in ".,")
            case "21":
                return bool(values)
            case "22":
                return bool(differs.case.interchange.stray_releases) or "UCD 16" in self._syntax_codes
            case "35" | "36":
                return self._may_lose_its_place
        return True

    @property
    def _may_lose_its_place(self) -> bool:
        """Whether a reader may match the segments after the fault with the wrong rows of the MIG."""
        return self._differs.in_structure or "UCS 15" in self._syntax_codes

    def _may_break_the_ahb(self, code: str) -> bool:
        differs, kind = self._differs, UseCaseId(self._case.use_case).type
        if kind != {"Z21": "UTILMD", "Z30": "MSCONS"}.get(code, kind):
            return False  # CONTRL/APERAK AHB 5.2 allows each of these for one type only
        if self._syntax_codes and self._may_lose_its_place:
            return True
        is_in_time = any(tag == "DTM" for tag, _ in differs.added + differs.removed)
        is_in_frame = differs.in_envelope or differs.in_message_frame
        match code:
            case "Z34" | "Z41":
                is_direct = is_in_time
            case "Z35" | "Z39":
                is_direct = bool(differs.added) or is_in_frame
            case "Z38" | "Z40":
                is_direct = bool(differs.added) and differs.in_structure
            case _:
                return True
        return is_direct or self._may_turn_a_condition

    @cached_property
    def _may_turn_a_condition(self) -> bool:
        """Returns whether the fault may break a further rule of the AHB, beyond those that the case expects for
        certain.
        """
        own, before = self._report(self._case), self._report(self._twin)
        if own is None or before is None or own.not_covered:
            return True
        has_no_code = any(not violation.demand.codes for violation in own.violations)
        is_masked = self._case.expected.layer == "CONTRL" and len(own.violations) > 1
        return has_no_code or is_masked or not set(own.undecided) <= set(before.undecided)

    @staticmethod
    def _report(case: CaseRecord) -> Report | None:
        rulebook = rulebooks().get(UseCaseId(case.use_case).rulebook)
        try:
            return check(case.data.encode(ENCODING), rulebook=rulebook, on=case.date) if rulebook else None
        except NotEdifactError:
            return None
