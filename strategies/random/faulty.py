"""Makes a faulty message from drawn `Parts`. They say which rule to break, where, and with which value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import chain, islice
from typing import TypeVar

from ahbcert.checker.demands import NEVER_REJECTED, Kind, View
from ahbcert.edifact import write
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.analysis.column import SERVICE_TAGS
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory, side_effects
from ahbcert.strategies.faults.break_rule import break_rule, has_site, twins_for
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.faults.wrong_values import is_about_the_clock
from ahbcert.strategies.random.parts import FaultParts, Parts
from ahbcert.strategies.random.steering import Steering
from ahbcert.strategies.random.valid import Choices, ValidMaker
from ahbcert.strategies.random.wrong_values import drawn_wrong_values
from ahbcert.strategies.search.repair import SuiteError

_T = TypeVar("_T")
_TRIES_PER_KIND = 2
_MOST_MUTANTS = 4
_MOST_TWINS = 4


def breakable(factory: Factory, view: View | None, patterns: Sequence[str] = ()) -> list[list[Rule]]:
    """Returns the rules whose faults a system must reject in its `view` (receiver or validator).

    `patterns` are the user's globs for rule ids. The result is grouped by kind of rule, so that the many rules on
    lengths do not crowd out the few conditions.
    """
    unjudged = NEVER_REJECTED | (set() if view == "validator" else {Kind.SURPLUS, Kind.FORBIDDEN})
    kinds: dict[Kind | None, list[Rule]] = {Kind.MISSING: [], Kind.VALUE: []}
    for rule in rules_matching(factory, patterns):
        if rule.not_assessed is None and rule.kind not in unjudged and (patterns or not rule.is_bulky):
            kinds.setdefault(rule.kind if rule.node else None, []).append(rule)
    return [rules for rules in kinds.values() if rules]


def rules_matching(factory: Factory, patterns: Sequence[str]) -> list[Rule]:
    """Returns the rules whose id, or an end of it, matches one of the globs. Without globs, it returns all rules."""
    rules, globs = factory.analysis.rules, [f"*/{pattern.strip().strip('/').upper()}" for pattern in patterns]
    if not globs:
        return list(rules)
    return [
        rule for rule in rules if any(fnmatchcase(f"/{factory.use_case.id}/{rule.path}".upper(), one) for one in globs)
    ]


class FaultyMaker:
    """Breaks one of the given rules in a drawn valid message, which is the case's twin."""

    def __init__(
        self,
        choices: Choices,
        kinds: list[list[Rule]],
        view: View | None,
        steering: Steering,
        *,
        is_aimed: bool = False,
    ) -> None:
        """With `is_aimed`, the user has named the rules. Each is then broken even where that takes a search."""
        self._choices, self._factory, self._kinds = choices, choices.factory, kinds
        self._view, self._steering, self._is_aimed = view, steering, is_aimed
        self._valid = ValidMaker(choices, steering)
        self._makers: dict[Rule, ValidMaker | None] = {}

    def case(self, parts: Parts) -> Case:
        fault = parts.fault or FaultParts()
        kinds = [_turned(rules, fault.rule) for rules in _turned(self._kinds, fault.kind)]
        found = self._aimed(kinds, parts, fault) if self._is_aimed else self._any(kinds, parts, fault)
        if (case := next(filter(None, found), None)) is None:
            name = self._factory.use_case.id
            if self._is_aimed:
                raise UsageError(f"no message breaks {name}/{kinds[0][0].path} so that a system has to reject it")
            raise SuiteError(f"no rule of {name} can be broken")
        assert case.twin is not None
        twin = replace(case.twin, twin=self._valid.smallest)
        return replace(case, id=f"{case.use_case}/random/{case.reference}", twin=twin)

    def _any(self, kinds: list[list[Rule]], parts: Parts, fault: FaultParts) -> Iterator[Case | None]:
        """Yields attempts at a faulty case.

        If the drawn message cannot break the drawn rule, it tries the next rules.
        """
        draft, _ = self._valid.plain(parts, self._row_of(kinds[0][0]))
        for rules in kinds:
            at_hand = (rule for rule in rules if has_site(self._factory, rule, draft))
            yield from (self._broken(rule, draft, fault) for rule in islice(at_hand, _TRIES_PER_KIND))

    def _aimed(self, kinds: list[list[Rule]], parts: Parts, fault: FaultParts) -> Iterator[Case | None]:
        for rule in chain(*kinds):
            if maker := self._maker_for(rule):
                for fewer in (parts, Parts(values=parts.values), Parts()):
                    yield self._broken(rule, maker.plain(fewer)[0], fault)
            elif self._steering == Steering() and not self._choices.objects:
                case = break_rule(self._factory, rule)  # it has to be built anew around the fault
                yield case if case and case.expectation(self._view).duty == "reject" else None

    def _maker_for(self, rule: Rule) -> ValidMaker | None:
        """Returns a maker that starts from a message in which the rule can be broken."""
        if rule not in self._makers:
            twins = islice(twins_for(self._factory, rule), _MOST_TWINS) if rule.node else [self._factory.smallest]
            self._makers[rule] = None
            for twin in twins:
                try:
                    maker = ValidMaker(self._choices, self._steering, twin)
                except UsageError:
                    continue
                if self._broken(rule, maker.plain(Parts())[0], FaultParts()):
                    self._makers[rule] = maker
                    break
        return self._makers[rule]

    def _row_of(self, rule: Rule) -> Row | None:
        """Returns the row that a message must have so that the rule can be broken in it."""
        node = (
            rule.node.parent
            if rule.node and rule.kind in (Kind.SURPLUS, Kind.FORBIDDEN) and not rule.slot
            else rule.node
        )
        return self._factory.use_case.rows.get(node) if node else None

    def _broken(self, rule: Rule, draft: Draft, fault: FaultParts) -> Case | None:
        """Tries the drawn place and value first, and then the fault as the systematic cases have it."""
        for data in islice(self._mutants(rule, draft, fault), _MOST_MUTANTS):
            case = self._factory.faulty(rule.path, draft, data)
            if case and len(case.violations) == 1 and case.expectation(self._view).duty == "reject":
                return case
        case = break_rule(self._factory, rule, draft)
        return case if case and case.expectation(self._view).duty == "reject" and not side_effects(case) else None

    def _mutants(self, rule: Rule, draft: Draft, fault: FaultParts) -> Iterator[bytes]:
        is_plain = rule.kind not in (Kind.SURPLUS, Kind.FORBIDDEN) and not is_about_the_clock(rule)
        if rule.node is None or rule.node.tag in SERVICE_TAGS or not is_plain:
            return
        mutator, segments = Mutator(self._factory, rule, draft), self._factory.segments(draft)
        for site in _turned(mutator.sites(), fault.site)[:1]:
            if rule.slot and isinstance(site, Item):
                for value in islice(drawn_wrong_values(rule, site, draft, fault), _MOST_MUTANTS - 1):
                    yield write(changed(segments, site.index, rule.slot.element, rule.slot.component, value))
            yield from islice(mutator.mutants(site, rebuild=False), 1)


def _turned(items: list[_T], by: int) -> list[_T]:
    return items[by % len(items) :] + items[: by % len(items)] if items else []
