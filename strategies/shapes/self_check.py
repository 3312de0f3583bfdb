"""Turns another writing of a valid message into a case, if the checker has nothing against it."""

from __future__ import annotations

from dataclasses import replace

from ahbcert.strategies.build.builder import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Workshop
from ahbcert.strategies.search.repair import SuiteError


def awkward_case(
    workshop: Workshop, name: str, about: str, draft: Draft, data: bytes | None = None, *, twin: Draft | None = None
) -> Case | None:
    """Returns None if the message is not valid. Without `twin`, the draft as it is plainly written is the twin.

    Cases whose names agree up to the first slash share their rule, so one cause gives one finding.
    """
    try:
        case = workshop.valid(f"awkward/{name}", draft, data, about)
    except SuiteError:
        return None
    return replace(case, rule=rule_of(workshop, name), twin=workshop.twin(twin or draft))


def rule_of(workshop: Workshop, name: str) -> str:
    return f"{workshop.use_case.id}/awkward/{name.partition('/')[0]}"


def adds_doubts(workshop: Workshop, draft: Draft, to: Draft | None = None) -> bool:
    """Whether the draft rests on a doubt that another, by default the smallest, is free of.

    The rejection of such a message proves nothing.
    """
    return not set(workshop.twin(draft).doubts) <= set(workshop.twin(to or workshop.smallest).doubts)
