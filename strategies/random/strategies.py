"""Random cases, and the Hypothesis strategies that draw them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date as Date
from functools import cache, lru_cache
from itertools import islice
from random import Random

from hypothesis import strategies as st

from ahbcert.checker.demands import NEVER_REJECTED, Kind, View
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import select, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.filler_values import VARIETY
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory, factory_for, side_effects
from ahbcert.strategies.faults.break_rule import break_rule, has_site
from ahbcert.strategies.random.genome import FEWEST_GENES, MOST_GENES, Genome, grown, loci_of, simpler_genomes
from ahbcert.strategies.search.coverage import reached_by
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.world import Setting

Draw = Callable[[int], int]
"""Gives a number below the given one; 0 is the simplest."""

# Hypothesis mixes in constants from the user's modules, but no integer below 100 and no bytes as long as these.
_GENES = st.binary(min_size=FEWEST_GENES, max_size=MOST_GENES)
# It also copies draws over others of the same strategy, which would give the same message again and again.
_SALTS = st.sampled_from(range(VARIETY))
_PREPARED_AHEAD = 12
_TRIES_PER_KIND = 2


@cache
def _below(size: int) -> st.SearchStrategy[int]:
    return st.integers(0, size - 1)


def _index(draw: Draw, size: int) -> int:
    """Of any size, from small ranges only."""
    if size <= VARIETY:
        return draw(size) if size > 1 else 0
    return (_index(draw, -(-size // VARIETY)) * VARIETY + draw(VARIETY)) % size


def _genome_from(draw: Draw) -> Genome:
    seed = _index(draw, VARIETY**4)
    rng = Random(seed)
    return Genome(rng.randbytes(rng.randint(FEWEST_GENES, 3 * FEWEST_GENES)) if seed else b"", rng.randrange(VARIETY))


def _distinct(cases: Iterator[Case | None], original: Case) -> Iterator[Case]:
    seen = {original.data}
    for case in cases:
        if case is not None and case.data not in seen and len(case.data) <= len(original.data):
            seen.add(case.data)
            yield case


def _valid(factory: Factory, genome: Genome, *, counted: bool = False) -> Case:
    draft = grown(factory, genome)
    case = factory.twin(draft)
    return replace(
        case,
        id=f"{case.use_case}/random/{case.reference}",
        about=Phrase("a random valid message"),
        twin=factory.twin(factory.smallest),
        reaches=frozenset(reached_by(draft)) if counted else frozenset(),
        simpler=lambda: _distinct((_valid(factory, one) for one in simpler_genomes(genome)), case),
    )


def draw_valid(factory: Factory, draw: Draw, *, counted: bool = False) -> Case:
    """`counted`: note the obligations that it meets."""
    return _valid(factory, _genome_from(draw), counted=counted)


@lru_cache(maxsize=16)
def _breakable(use_case: UseCase, view: View | None) -> list[list[Rule]]:
    """By kind, so that the many length rules do not crowd out the few conditions."""
    unjudged = NEVER_REJECTED | (set() if view == "validator" else {Kind.SURPLUS, Kind.FORBIDDEN})
    kinds: dict[Kind | None, list[Rule]] = {Kind.MISSING: [], Kind.VALUE: []}
    for rule in analysis_of(use_case).rules:
        if rule.not_assessed is None and rule.kind not in unjudged and not rule.is_bulky:
            kinds.setdefault(rule.kind if rule.node else None, []).append(rule)
    return [rules for rules in kinds.values() if rules]


def _rules_from(kinds: list[list[Rule]], at: int, factory: Factory, draft: Draft) -> Iterator[Rule]:
    """The drawn rule may have no place in the drawn message; then the next ones that have follow."""
    start, kind = divmod(at, len(kinds))
    for rules in kinds[kind:] + kinds[:kind]:
        turned = rules[start % len(rules) :] + rules[: start % len(rules)]
        yield from islice((rule for rule in turned if has_site(factory, rule, draft)), _TRIES_PER_KIND)


def _is_telling(case: Case | None, view: View | None) -> bool:
    return case is not None and case.expectation(view).duty == "reject" and not side_effects(case)


def _faulty(factory: Factory, rule: Rule, draft: Draft, genome: Genome, view: View | None) -> Case | None:
    case = break_rule(factory, rule, draft)
    if case is None or not _is_telling(case, view):
        return None

    def simpler() -> Iterator[Case | None]:
        least = break_rule(factory, rule)
        yield least if _is_telling(least, view) else None
        for one in simpler_genomes(genome):
            yield _faulty(factory, rule, grown(factory, one), one, view)

    return replace(case, id=f"{case.use_case}/random/{case.reference}", simpler=lambda: _distinct(simpler(), case))


def _any_fault(factory: Factory, draw: Draw, genome: Genome, view: View | None) -> Case:
    kinds = _breakable(factory.use_case, view)
    at = _index(draw, len(kinds) * max(map(len, kinds)))
    draft = grown(factory, genome)
    for rule in _rules_from(kinds, at, factory, draft):
        if case := _faulty(factory, rule, draft, genome, view):
            return case
    raise SuiteError(f"no rule of {factory.use_case.id} can be broken")


def draw_faulty(factory: Factory, draw: Draw, view: View | None) -> Case:
    return _any_fault(factory, draw, _genome_from(draw), view)


def _cases(selection: str, day: Date | None, make: Callable[[Factory, Draw, Genome], Case]) -> st.SearchStrategy[Case]:
    names = select([selection], day)

    @lru_cache(maxsize=_PREPARED_AHEAD)
    def workshop_of(name: str) -> Factory:
        use_case = use_case_named(name)
        return factory_for(use_case, Setting(day or use_case.table.rulebook.default_date()))

    @st.composite
    def cases(draw: st.DrawFn) -> Case:
        def choose(size: int) -> int:
            return draw(_below(size))

        factory = workshop_of(names[_index(choose, len(names))])
        return make(factory, choose, Genome(draw(_GENES), draw(_SALTS)))

    def prepared() -> st.SearchStrategy[Case]:
        """Runs before Hypothesis starts to time the draws, and not while tests are collected."""
        for factory in map(workshop_of, reversed(names[:_PREPARED_AHEAD])):
            make(factory, lambda _size: 0, Genome(b"", 0))
            loci_of(factory)
        return cases()

    return st.deferred(prepared)


def valid_messages(selection: str, *, date: Date | None = None) -> st.SearchStrategy[Case]:
    """Interchanges that every system has to accept, of the use cases in `selection`.

    `date` is the day on the system's clock: by default today, or for an older rulebook a day of its time.
    """
    return _cases(selection, date, lambda factory, _draw, genome: _valid(factory, genome))


def faulty_messages(selection: str, *, date: Date | None = None, view: View | None = None) -> st.SearchStrategy[Case]:
    """Interchanges that break one rule, `case.rule`, and that a system in that view has to reject.

    Without a view, only those that a receiver and a validator both have to reject.
    """
    if view not in (None, "receiver", "validator"):
        raise UsageError(f"the view is 'receiver' or 'validator', not {view!r}")
    return _cases(selection, date, lambda factory, draw, genome: _any_fault(factory, draw, genome, view))
