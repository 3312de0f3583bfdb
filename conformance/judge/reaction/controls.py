"""Tests a refusal for master data by sending messages again. Such a copy is a *control*, and is no case of the run.

A system may refuse a location that it took before, since the message that it took may have changed the location. The
order of the cases alone cannot tell that from an excuse: all later messages are refused either way. So the message that
was taken is sent again. If it is still taken, the refused ones follow, between two more copies of it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from msgspec import structs

from ahbcert.conformance.judge.reaction.excuses import refutes_master_data, taken_with_the_same_objects
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.reports.record.cases import CaseRecord

_FIRST, _BEFORE, _BETWEEN, _AFTER = "/control-first", "/control-before", "/control-between", "/control-after"
Pair = tuple[CaseRecord, CaseRecord]
"""A valid message that was refused for its master data, and one about the same objects that was taken."""


def pairs_in(valid: Sequence[Judged]) -> list[Pair]:
    """Finds the refusals to test among the valid cases of one use case."""
    precedents = [one.precedent for one in valid if one.precedent and one.case.phase == "systematic"]
    pairs = []
    for refused in (one for one in valid if one.is_master_data_error):
        if taken := [one.exchange.case for one in taken_with_the_same_objects(refused.case, refused.codes, precedents)]:
            pairs.append((refused.case, min(taken, key=lambda case: (len(case.data), case.id))))
    return sorted(pairs, key=lambda pair: pair[0].id)


def _copies(cases: Iterable[CaseRecord], mark: str) -> list[CaseRecord]:
    return list({case.id: structs.replace(case, id=case.id + mark, phase="control") for case in cases}.values())


def first_controls(pairs: Sequence[Pair]) -> list[CaseRecord]:
    """Gives the controls that ask whether the system still takes what it took."""
    return _copies((taken for _, taken in pairs), _FIRST)


def further_controls(pairs: Sequence[Pair], controls: Mapping[str, Judged]) -> list[CaseRecord]:
    """Gives the controls to send, in their order, once the first ones have their reactions."""
    left = [(refused, taken) for refused, taken in pairs if controls[taken.id + _FIRST].was_taken]
    refused, taken = [pair[0] for pair in left], [pair[1] for pair in left]
    return [*_copies(taken, _BEFORE), *_copies(refused, _BETWEEN), *_copies(taken, _AFTER)]


def is_refuted_by(controls: Mapping[str, Judged], refused: Judged) -> bool:
    """Whether the refusal came again between two controls about the same objects that were taken."""
    again = controls.get(refused.case.id + _BETWEEN)
    if again is None or again.codes != refused.codes:
        return False
    around = [one.precedent for name, one in controls.items() if name.endswith((_BEFORE, _AFTER)) and one.precedent]
    return refutes_master_data(again.exchange, again.codes, around)
