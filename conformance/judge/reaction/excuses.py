"""Decides whether a system's excuse holds.

An excuse is a refusal that says nothing about the format of a message: `unsupported`, a code for the set-up, a code for
master data, or a clock that is behind. Each one is about some aspect of the file, such as its parties. The system has
refuted its own excuse if it let another file through that is the same in that aspect.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ahbcert.adapters.replies import Reading
from ahbcert.conformance.judge.reaction.differences import Aspect, Content
from ahbcert.edifact.replies import Reply
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.ids import UseCaseId

# CONTRL/APERAK AHB 5.2. These are checked only after the AHB, so they show that a message has passed it.
MASTER_DATA = frozenset({f"Z{number}" for number in (10, 14, 15, 16, 17, 18, 19, 20, 24, 25, 26, 27, 33, 42, 43, 44)})
SET_UP = frozenset({"Z31", "Z37", "UCI 7", "UCI 23", "UCI 25", "UCI 26"})
"""These codes refuse the partner, the role, the test flag or the reference of a file."""
OF_THE_CLOCK = frozenset({"Z41", "UCM 12"})
"""A system gives these codes for a date in the future, and so also if its clock is behind."""
SEEN_BEFORE = "UCI 26"
UNKNOWN_OBJECT = frozenset({"Z10", "Z14", "Z15", "Z24", "Z33"})
"""These say that something does not exist. The other master-data codes describe a state, which messages change."""
# The limits that CONTRL/APERAK AHB 5.2 and APERAK AHB 4.3 both put on a code.
_NEVER_ON_INVOIC = frozenset({"Z10", "Z14", "Z15", "Z17", "Z18", "Z33"})
_ONLY_ON_MSCONS = frozenset({"Z19", "Z20", "Z27", "Z42"})


@dataclass(frozen=True)
class Precedent:
    """Holds a valid message whose format the system has accepted. It can refute an excuse for a similar file."""

    exchange: Exchange
    content: Content
    was_taken: bool
    """False if the system refused it for its master data."""


def _alike(content: Content, precedents: Iterable[Precedent], aspects: Sequence[Aspect]) -> Iterable[Precedent]:
    """Yields the precedents that are the same as `content` in all these aspects."""
    return (one for one in precedents if all(aspect(one.content) == aspect(content) for aspect in aspects))


def refutes_unsupported(case: CaseRecord, precedents: Sequence[Precedent]) -> bool:
    """Whether the system let the same use case through, from the same parties and in the same syntax."""
    return any(_alike(Content(case), precedents, (Content.parties, Content.syntax, Content.use_case)))


def refutes_set_up(case: CaseRecord, codes: Iterable[str], precedents: Sequence[Precedent]) -> bool:
    """Returns whether one of the codes in `SET_UP` is untrue, since a file with the same set-up got through."""
    content = Content(case)

    def is_refuted(code: str) -> bool:
        aspects: list[Aspect] = [Content.parties]
        if code == SEEN_BEFORE:
            return bool(precedents) and content.has_fresh_reference and not content.repeats_a_message
        if code == "UCI 25":
            aspects.append(Content.test_flag)
        elif code.startswith("Z") and case.expected.layer != "CONTRL":
            # An unknown Prüfidentifikator is a fault of syntax, and no reason for Z31 (CONTRL/APERAK AHB 3.1.2).
            aspects.append(Content.use_case)
        return any(_alike(content, precedents, aspects))

    return any(map(is_refuted, SET_UP.intersection(codes)))


def refutes_clock(case: CaseRecord, precedents: Sequence[Precedent]) -> bool:
    """Returns whether a file with the same dates got through, so that the system's clock cannot be the reason."""
    return any(_alike(Content(case), precedents, (Content.times,)))


def taken_with_the_same_objects(
    case: CaseRecord, codes: set[str], precedents: Sequence[Precedent]
) -> Iterable[Precedent]:
    """Yields the messages that the system took, though the master-data `codes` for `case` would apply to them too."""
    aspect = Content.objects if codes == {"Z10"} else Content.business
    return _alike(Content(case), (one for one in precedents if one.was_taken), (aspect,))


def refutes_master_data(exchange: Exchange, codes: set[str], precedents: Sequence[Precedent]) -> bool:
    """Whether the system took messages about the same objects, such as a MaLo, before and after this refusal.

    One message that was taken proves nothing, since it may have changed the object.
    """
    times = [one.exchange.at for one in taken_with_the_same_objects(exchange.case, codes, precedents)]
    return len(times) > 1 and min(times) <= exchange.at <= max(times)


def barred_codes(case: CaseRecord, codes: set[str]) -> list[str]:
    """Returns those of the master-data `codes` that the AHB forbids for the case's message type."""
    use_case = UseCaseId(case.use_case)
    if not use_case.rulebook.startswith("FV") or use_case.type == "MSCONS":
        return []  # the limits of the older handbooks' time are not known
    return sorted(codes & (_ONLY_ON_MSCONS | (_NEVER_ON_INVOIC if use_case.type == "INVOIC" else frozenset())))


def repeat_notices(reading: Reading) -> list[Reply]:
    """Gives each CONTRL with only UCI 26 that came beside another reply. It shows that the file arrived twice."""
    service = [reply for reply in reading.replies if reply.is_service]
    notices = [reply for reply in service if [error.code for error in reply.errors] == [SEEN_BEFORE]]
    return notices if len(notices) < len(service) else []
