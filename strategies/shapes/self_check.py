"""Turns another writing of a valid message into a case, and says when the rulebook rules such a form out."""

from __future__ import annotations

from dataclasses import replace

from ahbcert.checker import Report
from ahbcert.checker.demands import Kind
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory

_BY_A_CONDITION = (
    *(Kind.VALUE, Kind.SENDER, Kind.CODE_CONDITION, Kind.FORBIDDEN),
    *(Kind.TOO_MANY, Kind.TOO_FEW, Kind.PACKAGE_ABOVE, Kind.PACKAGE_BELOW),
)


def awkward_case(
    factory: Factory, name: str, about: str, draft: Draft, data: bytes | None = None, *, twin: Draft | None = None
) -> Case:
    """Returns the case for a "form", another way to write the draft. An invalid form is our bug, and raises
    `SuiteError`.

    Without `twin`, the draft as it is plainly written is the twin. Cases whose names agree up to the first slash share
    their rule, so one cause gives one finding.
    """
    return replace(factory.variant(f"awkward/{name}", about, draft, twin or draft, data), rule=rule_of(factory, name))


def is_ruled_out(report: Report) -> bool:
    """Whether only conditions of the rulebook speak against a rewritten message.

    The use case then does not allow that way of writing. Any other violation shows that we wrote it wrongly.
    """
    found = report.violations + report.notes
    missed = [one for one in found if one.kind == Kind.MISSING and one.demand.layer != "CONTRL"]
    return bool(found) and all(one.kind in _BY_A_CONDITION or one in missed for one in found)


def rule_of(factory: Factory, name: str) -> str:
    return f"{factory.use_case.id}/awkward/{name.partition('/')[0]}"


def adds_doubts(factory: Factory, draft: Draft, to: Draft | None = None) -> bool:
    """Whether the draft has a doubt that the draft `to` lacks. By default, `to` is the smallest message.

    The rejection of such a message proves nothing.
    """
    return not set(factory.twin(draft).doubts) <= set(factory.twin(to or factory.smallest).doubts)
