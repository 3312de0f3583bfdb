"""Pairs the strategies of a use case with the code that makes a case from a draw. Users' tests and runs share it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

from hypothesis import strategies as st

from ahbcert.checker.demands import View
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.case import Case
from ahbcert.strategies.content.paths import UnknownPathError
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.random import draws
from ahbcert.strategies.random.faulty import FaultyMaker, breakable, rules_matching
from ahbcert.strategies.random.parts import Parts, simpler_parts
from ahbcert.strategies.random.steering import Steering
from ahbcert.strategies.random.valid import Choices, ValidMaker
from ahbcert.strategies.shapes.numerals import comma_doubts

_STEERINGS_KEPT = 16
_UNSTEERED = Steering()


class Source:
    """Gives the valid or the faulty random cases of one use case."""

    def __init__(
        self,
        factory: Factory,
        *,
        is_faulty: bool = False,
        view: View | None = None,
        rules: Sequence[str] = (),
        objects: Mapping[str, Sequence[str]] | None = None,
        choices: Choices | None = None,
    ) -> None:
        """`rules` are globs for the rules to break. Two sources of one use case may share their `choices`."""
        self.is_faulty, self._view, self._rules = is_faulty, view, rules
        self._kinds = breakable(factory, view, rules) if is_faulty else []
        if rules and not self._kinds:
            raise _nothing_to_break(factory, rules, view)
        self.choices = choices or Choices(factory, objects)
        self._maker = lru_cache(maxsize=_STEERINGS_KEPT)(self._new_maker)

    @cached_property
    def _parts(self) -> Callable[[st.DrawFn], Parts]:
        choices = self.choices
        menu = len(choices.menu.entries)
        has_comma = not (self.is_faulty or comma_doubts(choices.factory))
        return draws.parts(
            menu, choices.variables, has_series=choices.has_series, has_comma=has_comma, is_faulty=self.is_faulty
        )

    def draw(self, draw: st.DrawFn, is_smallest: bool) -> Parts:
        fault = draws.fault(draw, len(self._kinds), max(map(len, self._kinds))) if self.is_faulty else None
        return Parts(fault) if is_smallest else replace(self._parts(draw), fault=fault)

    def case(self, parts: Parts, steering: Steering = _UNSTEERED, *, counted: bool = False) -> Case:
        """Returns the case that the drawn parts stand for.

        With `counted`, a valid case notes the obligations it meets.
        """
        maker = self._maker(steering)
        return maker.case(parts) if isinstance(maker, FaultyMaker) else maker.case(parts, counted=counted)

    def simpler(self, parts: Parts, case: Case) -> Iterator[tuple[Parts, Case]]:
        """Yields other cases about the same rule that are made from fewer of the parts."""
        seen = {case.data}
        for fewer in simpler_parts(parts):
            other = self.case(fewer)
            if other.data not in seen and other.rule == case.rule:
                seen.add(other.data)
                yield fewer, other

    def _new_maker(self, steering: Steering) -> ValidMaker | FaultyMaker:
        if self.is_faulty:
            return FaultyMaker(self.choices, self._kinds, self._view, steering, is_aimed=bool(self._rules))
        return ValidMaker(self.choices, steering)


def refuse_unbreakable(factories: Iterable[Factory], pattern: str, view: View | None) -> None:
    """Raises `UsageError` if none of the use cases has a rule to break for the glob, so that no typo goes unseen."""
    errors = []
    for factory in factories:
        if breakable(factory, view, [pattern]):
            return
        errors.append(_nothing_to_break(factory, [pattern], view))
    raise min(errors, key=lambda error: isinstance(error, UnknownPathError))


def _nothing_to_break(factory: Factory, patterns: Sequence[str], view: View | None) -> UsageError:
    name, asked = factory.use_case.id, " or ".join(map(repr, patterns))
    if (rule := min(rules_matching(factory, patterns), key=lambda one: bool(one.not_assessed), default=None)) is None:
        return UnknownPathError(
            f"no rule of {name} matches {asked}; `ahbcert explain {name}/BGM` lists those of BGM, and so on"
        )
    who = f"a {view}" if view else "both a receiver and a validator"
    why = f"is not assessed ({rule.not_assessed})" if rule.not_assessed else f"has no fault that {who} must reject"
    return UsageError(f"{name}/{rule.path} {why}")
