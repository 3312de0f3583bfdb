"""Joins two AHB faults in one Geschäftsvorfall, since a receiver has to name all of them (CONTRL/APERAK AHB 3.1.1)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from ahbcert.edifact import Segment, read, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.case import PLACEHOLDER, Case
from ahbcert.strategies.factory import Factory

_IDENTIFYING = ("UNB", "UNH", "BGM", "IMD", "NAD", "RFF", "IDE", "STS")
"""A fault in these segments may keep a system from telling which rules apply, so that it checks no further."""


def two_faults(cases: Iterable[Case], factory: Factory) -> tuple[Case, tuple[Case, Case]] | None:
    """Returns a case that combines the faults of two of these cases, and those two. Returns None if no two go together.

    Both are planned anyway, so the judge can see whether the system finds each fault alone.
    """
    sound = _segments(factory.twin(factory.smallest))
    plain = (case for case in cases if can_be_joined(case, factory))
    edits = [(case, edit) for case in plain if (edit := _edit(sound, _segments(case)))]
    for (first, one), (second, other) in combinations(edits, 2):
        a, b = first.violations[0], second.violations[0]
        is_same_unit = a.position.unit.replace(first.reference, second.reference) == b.position.unit
        if is_same_unit and one.keys() != other.keys() and a.demand.codes[0] != b.demand.codes[0]:
            *body, end, closing = filter(None, (dict(enumerate(sound)) | one | other).values())
            data = write([*body, Segment("UNT", [[str(len(body))], end.elements[1]]), closing])
            both = factory.faulty(a.path, factory.smallest, data, name="two-faults")
            if both and [violation.path for violation in both.violations] == [a.path, b.path]:
                return replace(both, about=Phrase("two faults: {}; and {}", first.about, second.about)), (first, second)
    return None


def can_be_joined(case: Case, factory: Factory) -> bool:
    return case.twin == factory.twin(factory.smallest) and _is_plain(case, factory)


def _segments(case: Case) -> list[Segment]:
    return read(case.data.replace(case.reference.encode(), PLACEHOLDER.encode())).segments


def _edit(sound: list[Segment], faulty: list[Segment]) -> dict[int, Segment | None]:
    """Returns a dict from the index of the one segment that a fault changes to its new form, or to None if it is
    dropped.

    The result is empty if the fault does anything else. UNT and UNZ are not compared.
    """
    sound, faulty = sound[:-2], faulty[:-2]
    at = next((at for at, segment in enumerate(sound) if faulty[at : at + 1] != [segment]), len(sound))
    if faulty[at:] == sound[at + 1 :]:
        return {at: None}
    return {at: faulty[at]} if faulty[at + 1 :] == sound[at + 1 :] else {}


def _is_plain(case: Case, factory: Factory) -> bool:
    """Whether the case has one certain AHB fault with a prescribed code, inside a Geschäftsvorfall."""
    expectation = case.expectation()
    if len(case.violations) != 1 or expectation.layer != "APERAK" or not expectation.codes or case.expires:
        return False
    where = case.violations[0].position
    return where.tag not in _IDENTIFYING and bool(where.unit or not factory.use_case.table.unit_openers)
