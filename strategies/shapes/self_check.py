"""Turns another writing of a valid message into a case, if the checker has nothing against it."""

from __future__ import annotations

from dataclasses import replace

from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import SuiteError


def awkward_case(
    factory: Factory, name: str, about: str, draft: Draft, data: bytes | None = None, *, twin: Draft | None = None
) -> Case | None:
    """Returns None if the message is not valid. Without `twin`, the draft as it is plainly written is the twin.

    Cases whose names agree up to the first slash share their rule, so one cause gives one finding.
    """
    try:
        case = factory.valid(f"awkward/{name}", draft, data, about)
    except SuiteError:
        return None
    return replace(case, rule=rule_of(factory, name), twin=factory.twin(twin or draft))


def rule_of(factory: Factory, name: str) -> str:
    return f"{factory.use_case.id}/awkward/{name.partition('/')[0]}"


def adds_doubts(factory: Factory, draft: Draft, to: Draft | None = None) -> bool:
    """Whether the draft rests on a doubt that another, by default the smallest, is free of.

    The rejection of such a message proves nothing.
    """
    return not set(factory.twin(draft).doubts) <= set(factory.twin(to or factory.smallest).doubts)
