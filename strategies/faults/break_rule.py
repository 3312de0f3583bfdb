"""Searches for a small case that breaks a given rule, and as little else as possible."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from functools import partial
from itertools import chain, islice

from ahbcert.checker.demands import Demand, Duty, Kind, View
from ahbcert.edifact import Segment
from ahbcert.rulebook.cells import MUST
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.syntax import Call
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.column import demands_of
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory, side_effects
from ahbcert.strategies.faults.envelope import envelope_faults
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.faults.series import is_about_series_times, series_fault
from ahbcert.strategies.faults.surplus import within_limits
from ahbcert.strategies.faults.wrong_values import FAR_FUTURE, is_about_the_clock
from ahbcert.strategies.search.repair import Goal
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting, pairings

Flaws = tuple[bool, int, bool]
"""What makes a faulty case less telling, the worst first.

1. Another rule would get the message rejected anyway.
2. How many other rules a system could name.
3. A receiver need not reject this message, though it would have to reject another one with the same fault.
"""
_FURTHER_TWINS = 3
_MOST_CODES_READ = 8
_BINDING = (Kind.MISSING, Kind.VALUE, Kind.TOO_MANY, Kind.TOO_FEW)


def break_rule(factory: Factory, rule: Rule, twin: Draft | None = None) -> Case | None:
    """Returns a case that breaks the rule and the fewest other rules, or None if it finds none.

    It breaks the rule in `twin` if that is given, and otherwise in the smallest suitable message.
    """
    if rule.node is None:
        draft = twin or factory.smallest
        mutants = envelope_faults(rule.path, factory.segments(draft), lambda: _message_of_another_kind(factory, draft))
        return next(filter(None, (factory.faulty(rule.path, draft, data) for data in mutants)), None)
    if case := series_fault(factory, rule, twin):
        return case
    expires = FAR_FUTURE - timedelta(days=7) if is_about_the_clock(rule) else None
    best: tuple[Flaws, Case] | None = None
    tried: set[tuple[Draft, bytes]] = set()
    for draft, mutants in _attempts(factory, rule, twin):
        if best is not None and (is_about_series_times(rule, draft) or _is_implied(best[1], rule)):
            break
        for data in mutants:
            if (draft, data) in tried:
                continue  # rebuilding often changes nothing
            tried.add((draft, data))
            report = factory.check(data)
            report.violations = within_limits(report, rule, draft)
            case = factory.faulty(rule.path, draft, data, report=report)
            if case is None:
                continue
            flaws = _flaws_of(case, rule, factory.use_case)
            case = _no_stricter_than_its_rule(replace(case, expires=expires) if expires else case)
            if not any(flaws):
                return case
            best = min(best or (flaws, case), (flaws, case), key=lambda found: found[0])
    return best[1] if best else None


def _attempts(factory: Factory, rule: Rule, twin: Draft | None) -> Iterator[tuple[Draft, Iterator[bytes]]]:
    """Yields each draft in which to try the fault, with its mutated files."""
    # A given twin is never rebuilt. It serves a random fault, which has to be cheap and can take another rule.
    for draft in [twin] if twin else twins_for(factory, rule):
        mutator = Mutator(factory, rule, draft)
        sites = mutator.sites()
        for rebuild in (False,) if twin or is_about_series_times(rule, draft) else (False, True):
            mutants = map(partial(mutator.mutants, rebuild=rebuild), sites[:1] + sites[1:][-1:])
            yield draft, chain.from_iterable(mutants)
    if twin is None and rule.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION):
        yield from _through_the_condition(factory, rule)


def _through_the_condition(factory: Factory, rule: Rule) -> Iterator[tuple[Draft, Iterator[bytes]]]:
    """Yields further attempts for a forbidden row, element or code. They keep it and make its condition false."""
    assert rule.node is not None and rule.cell is not None
    read = (field for slot, field in factory.use_case.fields.items() if rule.code and slot in rule.cell.reads.slots)
    for path in islice((f"{field.place}/{code}/used" for field in read for code in field.codes), _MOST_CODES_READ):
        if not rule.node.opens_group and (other := factory.meeting(path)):
            yield other, Mutator(factory, rule, other).with_its_segment_added()
    state = f"{rule.code}/used" if rule.code else "filled" if rule.slot else "present"
    if lawful := factory.meeting(f"{rule.place}/{state}"):
        yield lawful, Mutator(factory, rule, lawful).against_its_condition()


def _flaws_of(case: Case, rule: Rule, use_case: UseCase) -> Flaws:
    own, *others = case.violations
    view: View = "receiver" if own.demand.receiver == "reject" else "validator"
    is_masked = any(one.path != own.path and one.demand.duty(view) == "reject" for one in others)
    is_mild = _no_stricter_than_its_rule(case).expect != "reject"
    return is_masked, side_effects(case), is_mild and _may_be_stricter_elsewhere(rule, use_case, is_masked=is_masked)


def has_site(factory: Factory, rule: Rule, draft: Draft) -> bool:
    """Whether the draft has a place at which the rule can be broken."""
    return rule.node is None or bool(Mutator(factory, rule, draft).sites())


def _may_be_stricter_elsewhere(rule: Rule, use_case: UseCase, *, is_masked: bool) -> bool:
    """Whether the rule's cell, or one around it, is a Muss under some condition and weaker under another.

    In another message a receiver may then have to reject the fault.
    """
    lines = rule.cell.lines if rule.cell and rule.kind in _BINDING else []
    around = use_case.rows[rule.node].lineage() if is_masked and lines and rule.node in use_case.rows else []
    return any(len(one) > 1 and one[0][0] == MUST for one in (lines, *(row.cell.lines for row in around)))


def _is_implied(case: Case, rule: Rule) -> bool:
    """Whether the case's other violations are all on the same value, so that another message would have them too."""
    is_on_a_value = rule.slot is not None and rule.leaf is not None and not rule.leaf.package
    is_there = is_on_a_value and all(one.path.startswith(f"{rule.place}/") for one in case.violations)
    return is_there and bool(case.violations[1:]) and case.violations[0].demand.receiver == "reject"


def _no_stricter_than_its_rule(case: Case) -> Case:
    """Returns the case, changed so that its other violations demand a rejection only where its own rule does.

    Otherwise a finding would name this rule for a rejection that only a side effect demands.
    """
    own = case.violations[0].demand
    if own.receiver == own.validator == "reject" or len(case.violations) == 1:
        return case

    def capped(duty: Duty, limit: Duty) -> Duty:
        return "observe" if duty == "reject" != limit else duty

    def milder(demand: Demand) -> Demand:
        receiver, validator = capped(demand.receiver, own.receiver), capped(demand.validator, own.validator)
        return replace(demand, receiver=receiver, validator=validator)

    return replace(case, violations=tuple(replace(one, demand=milder(one.demand)) for one in case.violations))


def twins_for(factory: Factory, rule: Rule) -> Iterator[Draft]:
    """Yields valid drafts in which the rule can be broken, the likely smallest first."""
    seen: list[list[Segment]] = []
    premises, plan = _premises(rule), partial(_plan, rule=rule, use_case=factory.use_case)
    needs_both_ends = bool(premises and rule.condition and rule.condition.is_about_a_period)

    def is_new(draft: Draft) -> bool:
        if needs_both_ends and not _has_a_true_premise(factory, rule, premises, draft):
            return False
        return has_site(factory, rule, draft) and factory.segments(draft) not in seen

    def candidates() -> Iterator[Draft | None]:
        assert rule.node is not None
        yield factory.smallest
        around = rule.node.parent if _is_added(rule) or rule.node.opens_group else rule.node
        if around is not None and around.parent is not None:
            with_row = factory.meeting(f"{around.place}/present")
            if with_row is None:
                yield factory.fullest
                if not seen:
                    return
            yield with_row
        yield from map(factory.meeting, _obligations_near(rule))
        if premises:
            goal = Goal(partial(_has_a_true_premise, factory, rule, premises), plan)
            yield factory.find(f"{rule.path} premise", goal, tries=30)
        for further in range(_FURTHER_TWINS + 1 if rule.cell is not None or rule.kind == Kind.CODE else 2):
            goal = Goal(is_new, partial(plan, further=further))
            yield factory.find(f"{rule.path} {further}", goal, tries=5 if seen or further else 20)
            if further and not seen:
                break
        yield factory.fullest

    for draft in candidates():
        if draft is not None and is_new(draft):
            seen.append(factory.segments(draft))
            yield draft


def _premises(rule: Rule) -> list[Test]:
    """Returns the premises of a named rule on an element: the `a` of each `require a implies b`."""
    if rule.leaf is None or rule.slot is None or not (rule.condition and rule.condition.texts("at")):
        return []
    required, binder = demands_of(rule.leaf, "require"), rule.leaf.binder.but(reads=Reads())
    return [binder.test(test.arguments[0]) for test in required if isinstance(test, Call) and test.name == "implies"]


def _has_a_true_premise(factory: Factory, rule: Rule, premises: list[Test], draft: Draft) -> bool:
    """Whether one of the rule's premises holds somewhere in the message."""
    assert rule.slot is not None
    context = draft.context()
    items = (site for site in Mutator(factory, rule, draft).sites() if isinstance(site, Item))
    return any(test(context.at(item.parent, item, item.values[rule.slot.index])) for item in items for test in premises)


def _is_added(rule: Rule) -> bool:
    return rule.slot is None and rule.kind in (Kind.SURPLUS, Kind.FORBIDDEN)


def _obligations_near(rule: Rule) -> Iterator[str]:
    """Yields the paths of the obligations at the rule's place.

    Their messages are sent anyway, and so make free twins.
    """
    place = rule.place
    if rule.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION) and rule.cell is not None:
        yield f"{place}/{'empty' if rule.slot else 'absent'}"
        yield from (f"{place}/{leaf.name}/false" for leaf in rule.cell.leaves()[:_FURTHER_TWINS])
    elif rule.kind not in (Kind.SURPLUS, Kind.NOT_USED):
        yield f"{place}/{rule.code}/used" if rule.code else f"{place}/filled"
        if rule.leaf is not None:
            yield f"{place}/{rule.leaf.name}/true"


def _plan(planner: Planner, rule: Rule, use_case: UseCase, further: int = 0) -> None:
    """Asks the planner for a message in which the rule applies. Each value of `further` asks for a different one."""
    assert rule.node is not None
    row, cell, leaf = use_case.rows.get(rule.node), rule.cell, rule.leaf
    field = use_case.fields.get(rule.slot) if rule.slot else None
    if row is None or (rule.kind == Kind.FORBIDDEN and field is None):
        if rule.node.parent in use_case.rows:
            planner.row(use_case.rows[rule.node.parent])
    else:
        for outer in row.lineage() if further == 1 and rule.kind == Kind.VALUE else ():
            planner.cell(outer.cell, applies=True, strongest=True)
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
        planner.vary_one_of({*(cell.reads.slots if cell else ()), *(one.slot for one in row.fields)})


def _message_of_another_kind(factory: Factory, draft: Draft) -> list[Segment] | None:
    """Returns the smallest message of another type, or else of another kind of document, between the same parties."""
    own, document = factory.use_case.table, factory.segments(draft)[2].get(0)
    tables = [one for one in own.rulebook.tables if one.type != own.type and one.type in ("ORDCHG", "REQOTE", "ORDERS")]
    for table, key in [(one, one.keys[0]) for one in tables] or [(own, key) for key in reversed(own.keys)]:
        # The system may never receive this use case in its role. Its parties are replaced below in any case.
        use_case, setting = table.use_case(key), factory.setting
        other = Factory(use_case, setting if pairings(use_case, setting.parties) else Setting(setting.date))
        segments = [segment.copy() for segment in other.segments(other.smallest)]
        is_other_sparte = other.smallest.world.sender.sparte != draft.world.sender.sparte
        if table is own and (segments[2].get(0) == document or is_other_sparte):
            continue
        for segment in segments:
            party = {"MS": draft.world.sender, "MR": draft.world.receiver}.get(segment.get(0))
            if segment.tag == "NAD" and party:
                segment.elements[1] = [party.id, "", party.agency]
        return segments
    return None
