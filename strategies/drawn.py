"""The Hypothesis strategies. They draw the choices of a recipe, and so shrink to the smallest message."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date as Date
from functools import cache, lru_cache

from hypothesis import strategies as st

from ahbcert.checker.demands import NOTES, Kind, View
from ahbcert.rulebook.catalog import select, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.building import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.faults import break_rule
from ahbcert.strategies.recipe import Key
from ahbcert.strategies.rules import Rule, rules_of
from ahbcert.strategies.solving import solve
from ahbcert.strategies.values import VARIETY
from ahbcert.strategies.workshop import Workshop, side_effects, workshop_for
from ahbcert.strategies.world import Setting

_MOST_DRAWS = 400
_REPAIRS = 6
Draw = Callable[[int], int]


@cache
def _below(size: int) -> st.SearchStrategy[int]:
    return st.integers(0, size - 1)


def _index(draw: Draw, size: int) -> int:
    """Of any size, from small ranges only."""
    return draw(size) if size <= VARIETY else (_index(draw, -(-size // VARIETY)) * VARIETY + draw(VARIETY)) % size


def _drawn_draft(workshop: Workshop, draw: Draw) -> Draft:
    left = iter(range(_MOST_DRAWS))
    recipe = workshop.smallest.recipe.copy()
    recipe.draw = lambda size: 0 if next(left, None) is None else draw(size)
    recipe.gln |= {party for party in ("MS", "MR") if draw(8) == 7 and _admits_gln(workshop.use_case)}
    draft = solve(workshop.use_case, recipe, workshop.setting, seed="drawn", tries=_REPAIRS)
    recipe.draw = None
    choices = [(key, choice) for key, choice in recipe.choices.items() if choice]
    while draft is None:
        # Giving up some of the choices keeps the example, where rejecting it would starve Hypothesis.
        choices = choices[1::2]
        draft = _from_choices(workshop, dict(choices)) if choices else workshop.smallest
    return draft


def _admits_gln(use_case: UseCase) -> bool:
    agencies = [field for field in use_case.fields.values() if field.slot.id == "3055" and field.node.tag == "NAD"]
    return all("9" in field.codes for field in agencies)


def _from_choices(workshop: Workshop, choices: dict[Key, int]) -> Draft | None:
    recipe = workshop.smallest.recipe.copy()
    recipe.choices |= choices
    return solve(workshop.use_case, recipe, workshop.setting, seed="drawn", tries=2)


def _simpler_drafts(workshop: Workshop, draft: Draft) -> Iterator[Draft]:
    """With ever smaller runs of its choices reset."""
    usual = workshop.smallest.recipe.choices
    made = [(key, choice) for key, choice in draft.recipe.choices.items() if choice and key not in usual]
    length = len(made)
    while length:
        for start in range(0, len(made), length):
            if simpler := _from_choices(workshop, dict(made[:start] + made[start + length :])):
                yield simpler
        length //= 2


def _valid(workshop: Workshop, draft: Draft, *, counted: bool) -> Case:
    case = workshop.valid("random", draft, about="a random valid message", counted=counted)
    return replace(
        case,
        id=f"{case.id}/{case.reference}",
        twin=workshop.twin(workshop.smallest),
        simpler=lambda: (_valid(workshop, one, counted=False) for one in _simpler_drafts(workshop, draft)),
    )


def draw_valid(workshop: Workshop, draw: Draw, *, counted: bool = False) -> Case:
    return _valid(workshop, _drawn_draft(workshop, draw), counted=counted)


@lru_cache(maxsize=16)
def _breakable(use_case: UseCase, view: View | None) -> list[list[Rule]]:
    """By kind, so that the many length rules do not crowd out the few conditions."""
    unjudged = {*NOTES, Kind.SENDER, Kind.CALENDAR, Kind.OTHER_PARTY, Kind.LOWER_CASE}
    unjudged |= {Kind.SECOND_MESSAGE, Kind.MIXED, Kind.GROUPED}
    unjudged |= set() if view == "validator" else {Kind.SURPLUS, Kind.FORBIDDEN}
    kinds: dict[Kind | None, list[Rule]] = {Kind.MISSING: [], Kind.VALUE: []}
    for rule in rules_of(use_case):
        large = rule.kind == Kind.ABOVE_MAXIMUM and rule.node is not None and rule.node.most > 9
        if rule.not_assessed is None and rule.kind not in unjudged and not large:
            kinds.setdefault(rule.kind if rule.node else None, []).append(rule)
    return [rules for rules in kinds.values() if rules]


def _faulty(workshop: Workshop, rule: Rule, draft: Draft, view: View | None) -> Case | None:
    case = break_rule(workshop, rule, draft)
    if case is None or case.expectation(view).duty != "reject" or side_effects(case) > 1:
        return None

    def simpler() -> Iterator[Case]:
        least = break_rule(workshop, rule)
        yield from [least] if least and least.expectation(view).duty == "reject" else []
        yield from filter(None, (_faulty(workshop, rule, one, view) for one in _simpler_drafts(workshop, draft)))

    return replace(case, id=f"{workshop.use_case.id}/random/{case.reference}", simpler=simpler)


def draw_faulty(workshop: Workshop, draw: Draw, view: View | None) -> Case:
    kinds = _breakable(workshop.use_case, view)
    kind, start = draw(len(kinds)), _index(draw, max(map(len, kinds)))
    draft = _drawn_draft(workshop, draw)
    # The drawn rule may have no place in the drawn message; then the next one that has is broken.
    for rules in kinds[kind:] + kinds[:kind]:
        for rule in rules[start % len(rules) :] + rules[: start % len(rules)]:
            if case := _faulty(workshop, rule, draft, view):
                return case
    raise AssertionError(f"no rule of {workshop.use_case.id} can be broken")


def _cases(selection: str, day: Date | None, make: Callable[[Workshop, Draw], Case]) -> st.SearchStrategy[Case]:
    names = select([selection], day)
    settings = {name: Setting(day or use_case_named(name).table.rulebook.default_date()) for name in names[:1]}

    @st.composite
    def cases(draw: st.DrawFn) -> Case:
        def choose(size: int) -> int:
            return draw(_below(size))

        use_case = use_case_named(names[_index(choose, len(names))])
        if use_case.id not in settings:
            settings[use_case.id] = Setting(day or use_case.table.rulebook.default_date())
        return make(workshop_for(use_case, settings[use_case.id]), choose)

    return cases()


def valid_messages(selection: str, *, date: Date | None = None) -> st.SearchStrategy[Case]:
    """Interchanges that every system has to accept, of the use cases in `selection`.

    `date` is the day on the system's clock: by default today, or for an older rulebook a day of its time.
    """
    return _cases(selection, date, draw_valid)


def faulty_messages(selection: str, *, date: Date | None = None, view: View | None = None) -> st.SearchStrategy[Case]:
    """Interchanges that break one rule, `case.rule`, and that a system in that view has to reject.

    Without a view, only those that a receiver and a validator both have to reject.
    """
    if view not in (None, "receiver", "validator"):
        raise UsageError(f"the view is 'receiver' or 'validator', not {view!r}")
    return _cases(selection, date, lambda workshop, draw: draw_faulty(workshop, draw, view))
