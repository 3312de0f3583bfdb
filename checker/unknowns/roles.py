"""Finds a message that is invalid whatever roles its parties have.

An MP-ID stands for one role in one Sparte (Allgemeine Festlegungen 2.13). So conditions that are each undecided
can still exclude each other, as when one code needs an NB as the sender and another an MSB.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

from ahbcert.checker.defects import Defect, demand_of, found_in
from ahbcert.checker.demands import NO_CODE, OBSERVE, Kind
from ahbcert.checker.fitting import Result
from ahbcert.edifact import identifiers
from ahbcert.edifact.elements import PARTY_ID
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.cells import COUNT, MUST, NO, SHOULD, VALUE
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import ROLES, Context, Group, Item, Knowledge, place_of

_ANY_OTHER_ROLE = "other"


def in_any_role(
    results: list[Result], tree: Group, knowledge: Knowledge, check_with: Callable[[Knowledge], list[Result]]
) -> list[Result]:
    """Returns `results` with further defects if the message is invalid under every choice of roles for its parties.

    The defects added are those of the choice that has the fewest.
    """
    defects = [defect for _, found in results for defect in found]
    open_defects = {(d.cell, d.leaf): d for d in reversed(defects) if d.cell and d.cell.reads.parties}
    undecided = [defect for defect in open_defects.values() if defect.doubt == Reason.OUTSIDE_FACT]
    if not undecided:
        return results
    by_outcome: dict[frozenset[str], Knowledge] = {}
    for supposed in _suppositions(tree, knowledge):
        context = Context(tree, supposed)
        if not (paths := frozenset(defect.path for defect in undecided if _is_certain(defect, context))):
            return results
        by_outcome.setdefault(paths, supposed)
    # The test above is quick and rough. The whole check has the last word.
    anyway = {_identity(defect) for defect in defects if defect.doubt is None}
    outcomes = [_certain(check_with(supposed), paths, anyway) for paths, supposed in by_outcome.items()]
    if not all(outcomes):
        return results
    must_reject = all(any(demand_of(one).validator == "reject" for _, one in found) for found in outcomes)
    added = [(use_case, [_in_any_role(one, must_reject)]) for use_case, one in min(outcomes, key=len)]
    return [
        (use_case, found + [one for other, more in added if other == use_case.id for one in more])
        for use_case, found in results
    ]


def _suppositions(tree: Group, knowledge: Knowledge) -> Iterator[Knowledge]:
    """Yields the knowledge once for each role and Sparte that the sender and the receiver could have."""
    openers = (group.opener for node, found in tree.children.items() if node.is_group for group in found[:1])
    parties = dict.fromkeys(one.get(PARTY_ID) for one in openers if one and one.get("3035") in ("MS", "MR"))
    roles = [[knowledge.roles[one]] if one in knowledge.roles else [*ROLES, _ANY_OTHER_ROLE] for one in parties]
    known = [knowledge.spartes.get(one) or identifiers.sparte_of(one) for one in parties]
    for spartes, chosen in product(product(*([one] if one else ["Strom", "Gas"] for one in known)), product(*roles)):
        yield replace(
            knowledge,
            roles={**knowledge.roles, **dict(zip(parties, chosen, strict=True))},
            spartes={**knowledge.spartes, **dict(zip(parties, spartes, strict=True))},
        )


def _is_certain(defect: Defect, context: Context) -> bool:
    assert defect.cell is not None
    host, slot = defect.host, defect.slot
    context.at(defect.parent, host, host.values[slot.index] if slot and isinstance(host, Item) else "")
    if defect.kind == Kind.MISSING:
        return not defect.cell.status(context) & ~(MUST | SHOULD)
    if defect.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION):
        return defect.cell.status(context) == NO
    return bool(defect.cell.judge(context, VALUE if defect.kind == Kind.VALUE else COUNT)[1])


def _identity(defect: Defect) -> object:
    return defect.path, defect.parent.node, defect.parent.index, defect.host and place_of(defect.host)


def _certain(results: list[Result], expected: frozenset[str], anyway: set[object]) -> list[tuple[str, Defect]]:
    """Returns the certain defects that are not in `anyway`, each with the id of its use case.

    The list is empty unless one of them has a path in `expected`.
    """
    found = [(use_case.id, one) for use_case, defects in results for one in defects if one.doubt is None]
    found = [(name, one) for name, one in found if _identity(one) not in anyway]
    return found if any(one.path.startswith(tuple(expected)) for _, one in found) else []


def _in_any_role(defect: Defect, must_reject: bool) -> Defect:
    """Rewords a defect that was found under supposed roles.

    It demands no code, as the true roles may break another rule.
    """
    found = Phrase("{}; with any other roles of the parties, another rule is broken", found_in(defect))
    return replace(defect, found=found, demand=NO_CODE if must_reject else OBSERVE)
