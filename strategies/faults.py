"""For a rule, a small case that breaks it and as little else as can be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

from ahbcert.checker.demands import IGNORE, NO_CODE, Kind
from ahbcert.edifact import Segment
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.paths import may_match
from ahbcert.rulebook.predicate import Path
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.building import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.envelope_faults import envelope_faults
from ahbcert.strategies.mutations import Mutator
from ahbcert.strategies.planning import Planner
from ahbcert.strategies.rules import Rule
from ahbcert.strategies.workshop import Workshop, side_effects
from ahbcert.strategies.wrong_values import FAR_FUTURE, is_about_the_clock

_FURTHER_TWINS = 4
_CONDITIONAL = (Kind.MISSING, Kind.FORBIDDEN, Kind.CODE_CONDITION, Kind.CODE)
# A receiver may identify its object by these, so one that is surplus is not simply ignored.
_IDENTIFYING = ("LOC", "NAD", "RFF", "IDE", "EQD", "CNI", "DOC", "UNH")


def break_rule(workshop: Workshop, rule: Rule, twin: Draft | None = None) -> Case | None:
    """In the given valid message, or else in the smallest that has the rule's place."""
    if rule.node is None:
        draft = twin or workshop.smallest
        mutants = envelope_faults(rule.path, workshop.segments(draft), lambda: _stranger(workshop, draft))
        return next(filter(None, (workshop.faulty(rule.path, draft, data) for data in mutants)), None)
    expires = FAR_FUTURE - timedelta(days=7) if is_about_the_clock(rule) else None
    best: tuple[tuple[int, int], Case] | None = None
    for draft in [twin] if twin else _twins(workshop, rule):
        mutator = Mutator(workshop, rule, draft)
        sites = mutator.sites()
        for adapt in (False, True):
            for data in (data for site in sites[:1] + sites[1:][-1:] for data in mutator.mutants(site, adapt=adapt)):
                case = workshop.faulty(rule.path, draft, data, expires=expires)
                if case is None:
                    continue
                case = _with_limits_on_surplus(case, rule, workshop.use_case)
                flaws = (side_effects(case), int(case.expectation("validator").duty != "reject" and _may_bind(rule)))
                if flaws == (0, 0):
                    return case
                best = min(best or (flaws, case), (flaws, case), key=lambda found: found[0])
        if best is not None and (rule.kind not in _CONDITIONAL or best[0][0] == 0) and rule.leaf is None:
            break
    return best[1] if best else None


def has_site(workshop: Workshop, rule: Rule, draft: Draft) -> bool:
    return rule.node is None or bool(Mutator(workshop, rule, draft).sites())


def _may_bind(rule: Rule) -> bool:
    return rule.kind == Kind.MISSING and rule.cell is not None and len(rule.cell.lines) > 1


def _twins(workshop: Workshop, rule: Rule) -> Iterator[Draft]:
    def is_fit(draft: Draft) -> bool:
        return has_site(workshop, rule, draft)

    assert rule.node is not None
    special = rule.leaf is not None or rule.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION, Kind.SURPLUS, Kind.NOT_USED)
    name = rule.path if special else f"{rule.node.place}/{rule.slot.key if rule.slot else ''}"
    first = workshop.find(name, is_fit, lambda planner: _plan(planner, rule, workshop.use_case), tries=30)
    if first is None:
        return
    yield first
    seen = [workshop.segments(first)]
    for attempt in range(_FURTHER_TWINS if rule.cell is not None or rule.kind == Kind.CODE else 1):

        def is_new(draft: Draft) -> bool:
            return is_fit(draft) and workshop.segments(draft) not in seen

        def plan(planner: Planner, attempt: int = attempt) -> None:
            _plan(planner, rule, workshop.use_case, further=attempt + 1)

        if other := workshop.find(f"{rule.path} {attempt}", is_new, plan, tries=5):
            seen.append(workshop.segments(other))
            yield other


def _plan(planner: Planner, rule: Rule, use_case: UseCase, further: int = 0) -> None:
    assert rule.node is not None
    row, cell, leaf = use_case.rows.get(rule.node), rule.cell, rule.leaf
    field = use_case.fields.get(rule.slot) if rule.slot else None
    if row is None or (rule.kind == Kind.FORBIDDEN and field is None):
        if rule.node.parent in use_case.rows:
            planner.row(use_case.rows[rule.node.parent])
    else:
        planner.row(row)
    if cell is not None and rule.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION):
        planner.cell(cell, applies=False)
        return
    if cell is not None and leaf is not None:
        planner.leaf(cell, leaf)
        planner.premises(leaf, several=further % 2 == 1 or rule.kind == Kind.TOO_FEW)
    elif cell is not None and further:
        planner.cell(cell, applies=True, strongest=True)
    if field is not None and rule.code:
        planner.code(field, rule.code)
    elif field is not None:
        planner.field(field)
    if further and row is not None:
        if further % 2 == 0 and leaf is not None:
            planner.count(row, 2)
        planner.vary_one_of({*(cell.reads.slots if cell else ()), *(found.slot for found in row.fields)})


def _with_limits_on_surplus(case: Case, rule: Rule, use_case: UseCase) -> Case:
    """If surplus makes the message ambiguous, the receiver chooses and the sender bears it (CONTRL/APERAK AHB 3.1.2)."""
    if rule.kind not in (Kind.SURPLUS, Kind.FORBIDDEN) or rule.node is None or not _is_ambiguous(rule, use_case):
        return case
    return replace(
        case, violations=tuple(replace(v, demand=NO_CODE) if v.demand == IGNORE else v for v in case.violations)
    )


def _is_ambiguous(rule: Rule, use_case: UseCase) -> bool:
    assert rule.node is not None
    added: list[Node] = [rule.node, *rule.node.walk()]
    added = [node for node in added if not node.is_group and (node is rule.node or node.required or node.opens_group)]
    if any(node.tag in _IDENTIFYING for node in added):
        return True
    conditions = {leaf.name: leaf.condition for cell in use_case.cells() for leaf in cell.leaves() if leaf.condition}
    paths = [term for condition in conditions.values() for term in condition.terms() if isinstance(term, Path)]
    if rule.slot is not None:
        return any(path.element == rule.slot.key for path in paths)
    return any(
        step.tag == node.tag and may_match(step, node) for path in paths for step in path.steps for node in added
    )


def _stranger(workshop: Workshop, draft: Draft) -> list[Segment] | None:
    """The smallest message of another type, or else of another kind of document, between the same parties."""
    own, document = workshop.use_case.table, workshop.segments(draft)[2].get(0)
    tables = [one for one in own.rulebook.tables if one.type != own.type and one.type in ("ORDCHG", "REQOTE", "ORDERS")]
    for table, key in [(one, one.keys[0]) for one in tables] or [(own, key) for key in reversed(own.keys)]:
        other = Workshop(table.use_case(key), workshop.setting)
        segments = [segment.copy() for segment in other.segments(other.smallest)]
        if table is own and (
            segments[2].get(0) == document or other.smallest.world.sender.sparte != draft.world.sender.sparte
        ):
            continue
        for segment in segments:
            party = {"MS": draft.world.sender, "MR": draft.world.receiver}.get(segment.get(0))
            if segment.tag == "NAD" and party:
                segment.elements[1] = [party.id, "", party.agency]
        return segments
    return None
