"""Proves that several conditions cannot have certain outcomes together, by trying all outcomes of their tests.

Two tests count as the same if they have the same text and read the same groups. Tests that compare one element with
codes follow from that element's value, and tests on the parties from the route. All other tests count as independent,
so the answer "impossible" is certain.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod

from ahbcert.edifact.elements import DATE_VALUE
from ahbcert.rulebook.cells import MUST, Cell, Leaf, Part
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, walk
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.analysis.column import constants_of, field_at
from ahbcert.strategies.analysis.outcomes import BOTH, Feasibility
from ahbcert.strategies.world import route_part, routes_of

Place = tuple[Node, Node]
"""A group, and a segment that occurs exactly once in it."""
_MOST_WAYS = 2000
_ANY_OTHER = "\0"
_ROUTE = ("route",)


@dataclass
class _Formula:
    """A condition as a function of its unknowns."""

    holds: Callable[[Mapping[Hashable, object]], bool]
    unknowns: dict[Hashable, set[object]] = field(default_factory=dict)
    """The values that each unknown can have."""


def _constant(truth: bool) -> _Formula:
    return _Formula(lambda _: truth)


def _joined(parts: list[_Formula], combine: Callable[[list[bool]], bool]) -> _Formula:
    unknowns: dict[Hashable, set[object]] = {}
    for part in parts:
        for key, values in part.unknowns.items():
            unknowns[key] = unknowns.get(key, set()) | values
    return _Formula(lambda way: combine([part.holds(way) for part in parts]), unknowns)


def _either_way(key: Hashable) -> _Formula:
    return _Formula(lambda way: bool(way[key]), {key: {True, False}})


_LOGIC: dict[str, Callable[[list[bool]], bool]] = {
    "and": all,
    "or": any,
    "xor": lambda truths: truths.count(True) == 1,
    "not": lambda truths: not truths[0],
    "implies": lambda truths: truths[1] or not truths[0],
}


class Satisfiability:
    def __init__(self, feasibility: Feasibility) -> None:
        self._use_case = feasibility.use_case
        self._feasible = feasibility
        self._formulas: dict[Part | Cell, _Formula] = {}

    def may_be(self, around: Row | None, parts: list[Part | None], truth: bool, beside: Sequence[Row] = ()) -> bool:
        """Whether all the parts of one cell can evaluate to `truth` while the rows around the cell are allowed.

        The rows `beside` it have to be allowed too.
        """
        goal = _joined([self._of_part(part) for part in parts], all if truth else lambda truths: not any(truths))
        rows = (*(around.lineage() if around else ()), *beside)
        allowed = [self._of_cell(row.cell) for row in rows if row.cell.leaves()]
        if not goal.unknowns:
            return goal.holds({})
        whole = _joined([goal, *(one for one in allowed if one.unknowns.keys() & goal.unknowns.keys())], all)
        if prod(map(len, whole.unknowns.values())) > _MOST_WAYS:
            return True
        ways = product(*whole.unknowns.values())
        return any(whole.holds(dict(zip(whole.unknowns, way, strict=True))) for way in ways)

    def _of_cell(self, cell: Cell) -> _Formula:
        """Returns the formula which says that some line of the cell applies."""
        if cell not in self._formulas:
            self._formulas[cell] = _joined([self._of_part(part) for _, part in cell.lines], any)
        return self._formulas[cell]

    def _of_part(self, part: Part | None) -> _Formula:
        if part is None or part.applies is None:
            return _constant(True)
        if part not in self._formulas:
            self._formulas[part] = self._worked_out(part)
        return self._formulas[part]

    def _worked_out(self, part: Part) -> _Formula:
        if isinstance(part, Leaf):
            if part.precondition is not None:
                return self._of_part(part.precondition)
            when = part.condition.when if part.condition and not part.condition.is_numbered_repetition else None
            return _either_way(part) if when is None else self._of_test(when, part.binder)
        if part.operator not in _LOGIC:
            return _either_way(part)
        return _joined([self._of_part(one) for one in part.binding], _LOGIC[part.operator])

    def _of_test(self, test: Term, binder: Binder) -> _Formula:
        assert isinstance(test, Call)
        if test.name in _LOGIC:
            return _joined([self._of_test(one, binder) for one in test.arguments], _LOGIC[test.name])
        if test.name == "holds":
            referred, when = binder.referred(test)
            return self._of_test(when, referred)
        if test.name == "fact":
            return _either_way(binder.fact_name(test))
        if (outcomes := self._feasible.outcomes(test, binder)) != BOTH:
            return _constant(True in outcomes)
        return self._of_the_route(test) or self._of_a_value(test, binder) or _either_way(_identity(test, binder))

    def _of_the_route(self, test: Call) -> _Formula | None:
        """Returns the formula for a test on the role or Sparte of the sender or receiver, or else None."""
        match test:
            case Call("=" | "in", (Call("role" | "sparte" as aspect, (Literal("MS" | "MR" as party),)), right)):
                wanted, routes = constants_of(right), routes_of(self._use_case)
                if wanted is not None:
                    fitting = {route for route in routes if route_part(route, party, aspect) in wanted}
                    return _Formula(lambda way: way[_ROUTE] in fitting, {_ROUTE: set(routes)})
        return None

    def _of_a_value(self, test: Call, binder: Binder) -> _Formula | None:
        """Returns the formula for a test that only asks which codes a single segment holds, or else None."""
        path = test.arguments[0] if test.arguments else None
        if not isinstance(path, Path):
            return None
        if not path.steps:
            return self._within(test, (binder.node, binder.node)) if binder.slot else None
        if (place := self._single(path, binder)) is None:
            return None
        step, qualifier = path.steps[0], place[1].qualifier
        tests = [step.test] if step.test else []
        if qualifier and step.codes:
            tests.append(Call("in", (_own(qualifier.key), Call("{}", tuple(map(Literal, step.codes))))))
        if path.element:
            tests.append(Call(test.name, (_own(path.element), *test.arguments[1:])))
        elif test.name != "exists":
            return None
        return self._within(Call("and", tuple(tests)), place)

    def _within(self, test: Term, place: Place) -> _Formula | None:
        match test:
            case Call(name, arguments) if name in _LOGIC:
                parts = [part for one in arguments if (part := self._within(one, place))]
                return _joined(parts, _LOGIC[name]) if len(parts) == len(arguments) else None
            case Call("=" | "!=" | "in" as name, (Path("", "", (), key), right)):
                wanted, element = constants_of(right), field_at(self._use_case, place[1], key)
                if element is None or key == DATE_VALUE or wanted is None or not all(map(str.isalnum, wanted)):
                    return None
                unknown, values = (place[0], element.slot), set[object](self._feasible.possible_values_of(element))
                values |= {*wanted, _ANY_OTHER} if element.is_free else set()
                return _Formula(
                    lambda way: bool(way[unknown]) and (way[unknown] in wanted) == (name != "!="), {unknown: values}
                )
        return None

    def _single(self, path: Path, binder: Binder) -> Place | None:
        """Returns the segment that the path leads to, if its group always has exactly one of it."""
        binding = binder.bind(path)
        if len(path.steps) > 1 or len(binding.branches) != 1 or path.scope in ("prev", "next"):
            return None
        if binding.scope is None or binding.scope is binder.node or binding.narrow:
            return None
        rows = [self._use_case.rows[node] for node in binding.branches[0].chain]
        is_single = all(row.cell.constant == MUST and (row.node.most == 1 or _is_once(row)) for row in rows)
        return (binding.scope, rows[-1].node) if is_single and not any(map(_may_be_elsewhere, rows)) else None


def _own(key: str) -> Path:
    return Path("", "", (), key)


def _is_once(row: Row) -> bool:
    leaves = row.cell.leaves()
    repeats = [repeat.clause for repeat in leaves[0].repeats] if len(leaves) == 1 else []
    return any(clause.most == 1 and not (clause.per or clause.only_if) for clause in repeats)


def _may_be_elsewhere(row: Row) -> bool:
    """Whether a repetition rule can allow a mandatory row to be absent.

    It can if it counts over a wider group, or asks for one row per something that a message may lack.
    """
    return any(repeat.per or len(repeat.chain) > 1 for leaf in row.cell.leaves() for repeat in leaf.repeats)


def _identity(test: Call, binder: Binder) -> Hashable:
    """Returns a key for the test. The same test in two rows has the same key only if it reads the same segments."""
    reading = binder.but(reads=Reads())
    reading.test(test)
    if reading.reads.host or any(isinstance(term, Call) and term.name == "fact" for term in walk(test)):
        return test, binder.node, binder.slot, binder.condition
    outermost = (term for term in walk(test) if isinstance(term, Path) and term.steps)
    return test, tuple(binder.bind(path).scope for path in outermost)
