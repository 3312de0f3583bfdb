"""Evaluates a test for many groups at once, on lists that hold one value from each group.

A time series puts the same few tests to thousands of groups. Whatever is not worked out here goes to the test's general
form, group by group, so the outcomes are the same.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import repeat

from ahbcert.checker.long.shapes import Shape
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates import functions
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.functions import Value, as_text
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Branch, Test
from ahbcert.rulebook.predicates.series import Timeline
from ahbcert.rulebook.predicates.shortcuts import Values
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, This
from ahbcert.rulebook.tree import Context

Outcomes = list[bool | None]
_SHIFTS = {"prev": -1, "next": 1}
_LOGIC = ("and", "or", "not", "implies")


class _Bound:
    def __init__(self, term: Term, binder: Binder, group: Node) -> None:
        self._term, self._group = term, group
        self._binder = binder.but(reads=Reads())

    def is_constant_in(self, shape: Shape) -> bool:
        reads = self._binder.reads
        if reads.position or self._looks_sideways or (reads.value and self._binder.slot in shape.varying):
            return False
        return shape.varying.isdisjoint(reads.slots)

    @cached_property
    def _looks_sideways(self) -> bool:
        return any(path.scope in _SHIFTS for path in self._binder.reads.bound)

    def _at(self, shape: Shape, member: int, context: Context) -> Context:
        group, node, slot = shape.groups[member], self._binder.node, self._binder.slot
        if node is self._group:
            assert group.parent is not None
            return context.at(group.parent, group)
        host = group.children[node][0].opener if node in group.children else None
        return context.at(group, host, host.values[slot.index] if host and slot else "")


class BulkTest(_Bound):
    """A test for many instances of `group`.

    It is cited at the group, at one of its segments, or at an element there.
    """

    def __init__(self, term: Term, binder: Binder, group: Node) -> None:
        super().__init__(term, binder, group)
        self._general: Test = self._binder.whole_test(term)

    def outcomes(self, shape: Shape, members: Sequence[int], context: Context) -> Outcomes:
        """Returns the test's outcome for each group of the shape whose index is in `members`."""
        if self.is_constant_in(shape):
            return [self._general(self._at(shape, members[0], context))] * len(members)
        reads = self._binder.reads
        has_two_readings = reads.narrow or reads.presumed
        found = None if has_two_readings else self._by_columns(shape, members, context)
        return found or [self._general(self._at(shape, member, context)) for member in members]

    @cached_property
    def _parts(self) -> list[BulkTest]:
        assert isinstance(self._term, Call)
        return [BulkTest(argument, self._binder, self._group) for argument in self._term.arguments]

    @cached_property
    def _operands(self) -> list[_BulkValue]:
        assert isinstance(self._term, Call)
        return [_BulkValue(argument, self._binder, self._group) for argument in self._term.arguments]

    def _by_columns(self, shape: Shape, members: Sequence[int], context: Context) -> Outcomes | None:
        assert isinstance(self._term, Call)
        name, arguments = self._term.name, self._term.arguments
        if name in _LOGIC:
            return self._logic(name, shape, members, context)
        if name == "in" or (name != "exists" and name not in functions.COMPARISONS):
            return None
        columns = [operand.column(shape, members, context) for operand in self._operands]
        left, right = columns[0], columns[-1]
        if left is None or right is None:
            return None
        if name == "exists":
            return [True] * len(members)
        if name == "~" and isinstance(arguments[1], Literal):
            matches = re.compile(arguments[1].text).fullmatch
            return [matches(value if isinstance(value, str) else as_text(value)) is not None for value in left]
        return functions.compare_pairs(name, left, right)

    def _logic(self, name: str, shape: Shape, members: Sequence[int], context: Context) -> Outcomes:
        first, *others = self._parts
        result = first.outcomes(shape, members, context)
        if name in ("not", "implies"):
            result = [None if outcome is None else not outcome for outcome in result]
        decisive = name != "and"
        for part in others:
            if result.count(not decisive) == len(result):
                result = part.outcomes(shape, members, context)
            elif undecided := [at for at, outcome in enumerate(result) if outcome is not decisive]:
                further = part.outcomes(shape, [members[at] for at in undecided], context)
                for at, outcome in zip(undecided, further, strict=True):
                    if outcome is decisive or outcome is None:
                        result[at] = outcome
        return result


class _BulkValue(_Bound):
    def __init__(self, term: Term, binder: Binder, group: Node) -> None:
        super().__init__(term, binder, group)
        self._general: Values = self._binder.values(term)

    def column(self, shape: Shape, members: Sequence[int], context: Context) -> Sequence[Value] | None:
        """Returns the value in each group whose index is in `members`, or None unless each has exactly one."""
        term, binder = self._term, self._binder
        if self.is_constant_in(shape):
            found = self._general(self._at(shape, members[0], context))
            return list(repeat(found[0], len(members))) if found and len(found) == 1 else None
        if isinstance(term, Call) and term.name == "reached":
            return self._reached(shape, members, context)
        if isinstance(term, Call):
            return self._applied(term.name, shape, members, context) if term.name in functions.FUNCTIONS else None
        if isinstance(term, This):
            assert binder.slot is not None
            whole = shape.column(binder.node, binder.slot.key)
        elif isinstance(term, Path) and term.element and not term.steps:
            whole = shape.column(binder.node.opener, term.element)
        elif isinstance(term, Path) and self._branches:
            whole = shape.found(self._branches, term.element, _SHIFTS.get(term.scope, 0))
        else:
            return None
        return whole if whole is None or len(members) == len(whole) else [whole[member] for member in members]

    @cached_property
    def _branches(self) -> tuple[Branch, ...]:
        """The path's branches, if it is one step without a filter to an element of the group or its neighbour."""
        assert isinstance(self._term, Path)
        binding, path = self._binder.bind(self._term), self._term
        is_direct = binding.scope is self._group and path.element and len(path.steps) == 1 and not path.steps[0].test
        return binding.branches if is_direct else ()

    @cached_property
    def _timelines(self) -> Callable[[Context], Timeline]:
        assert isinstance(self._term, Call) and isinstance(self._term.arguments[0], Path)
        return self._binder.timelines(self._term.arguments[0])

    def _reached(self, shape: Shape, members: Sequence[int], context: Context) -> list[Value] | None:
        reached = self._timelines(self._at(shape, members[0], context)).reached
        found = [reached.get(context.identity(shape.groups[member])) for member in members]
        return None if _has_a_gap(found) else found  # type: ignore[return-value]

    @cached_property
    def _arguments(self) -> list[_BulkValue]:
        assert isinstance(self._term, Call)
        return [_BulkValue(argument, self._binder, self._group) for argument in self._term.arguments]

    def _applied(self, name: str, shape: Shape, members: Sequence[int], context: Context) -> list[Value] | None:
        function, readers = functions.FUNCTIONS[name]
        columns = []
        for argument, read in zip(self._arguments, readers, strict=False):
            column = argument.column(shape, members, context)
            if column is None or _has_a_gap(values := list(map(read, column))):
                return None
            columns.append(values)
        try:
            results = list(map(function, *columns))
        except (ArithmeticError, ValueError):
            return None
        return None if _has_a_gap(results) else results  # type: ignore[return-value]


def _has_a_gap(values: Sequence[object]) -> bool:
    return type(None) in set(map(type, values))
