"""Joins compiled tests and values by the language's operators, in three-valued logic."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable

from ahbcert.rulebook.codelists import ValueSet
from ahbcert.rulebook.predicates import functions
from ahbcert.rulebook.predicates.functions import Value, as_text, equality_key
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.shortcuts import ANY, Values
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context

Sets = Callable[[Context], "list[ValueSet] | None"]
_FEW = 20


def combine(tests: list[Test], *, decisive: bool) -> Test:
    """Joins tests by three-valued `or` if `decisive` is True, and by `and` if it is False."""

    def combined(context: Context) -> bool | None:
        doubt = None
        for test in tests:
            outcome = test(context)
            if outcome is decisive:
                return decisive
            if outcome is None:
                doubt = context.doubt
        if doubt is None:
            return not decisive
        context.doubt = doubt
        return None

    return combined if len(tests) != 1 else tests[0]


def comparing(name: str, left: Values, right: Values) -> Test:
    compare = functions.COMPARISONS[name]

    def comparison(context: Context) -> bool | None:
        ones, others = left(context), right(context)
        if ones is None or others is None:
            return None
        if ones is ANY or others is ANY:
            return bool(ones or others) or ones is others
        if name == "=" and context.is_long and len(ones) + len(others) > _FEW:
            few, many = sorted((ones, others), key=len)
            if (by_key := _by_key(many, (left, right), context)) and None not in (keys := set(map(equality_key, few))):
                return any(compare(one, other) for key in keys for other in by_key.get(key, ()) for one in few)
        if len(ones) > _FEW and len(others) == 1:
            outcomes = functions.compare_pairs(name, ones, others * len(ones))
            if None not in outcomes:
                return True in outcomes
        result: bool | None = False
        for one in ones:
            for other in others:
                outcome = compare(one, other)
                if outcome:
                    return True
                if outcome is None:
                    result, context.doubt = None, Reason.DOCUMENTS_SILENT
        return result

    return comparison


def _by_key(values: list[Value], name: object, context: Context) -> dict[object, set[Value]] | None:
    """Sorts a long list by `equality_key`, once the very same list comes a second time. That is so for a sweep's."""
    latest, by_key = context.indexes.get(name, (None, None))
    if latest is values and by_key is None:
        by_key = defaultdict(set)
        for value in values:
            by_key[equality_key(value)].add(value)
    context.indexes[name] = values, (by_key := by_key if latest is values else None)
    return None if by_key is None or None in by_key else by_key


def membership_in(left: Values, right: Sets) -> Test:
    def membership(context: Context) -> bool | None:
        values, sets = left(context), right(context)
        if values is ANY:
            return True
        if values is None or sets is None:
            return None if values is None or values else False
        if len(values) == 1 == len(sets) and (outcome := sets[0].contains(as_text(values[0]))) is not None:
            return outcome
        outcomes = [one.contains(as_text(value)) for value in values for one in sets]
        if True in outcomes or None not in outcomes:
            return True in outcomes
        context.doubt = Reason.OPEN_LIST
        return None

    return membership


def applying(name: str, arguments: list[Values]) -> Values:
    function, readers = functions.FUNCTIONS[name]
    pairs = list(zip(arguments, readers, strict=False))

    def apply(context: Context) -> list[Value] | None:
        columns, is_readable = [], True
        for argument, read in pairs:
            found = argument(context)
            if found is None or found is ANY:
                return found
            column = [read(found[0])] if len(found) == 1 else [read(value) for value in found]
            is_readable = is_readable and None not in column
            columns.append(column)
        try:
            if is_readable:
                return [r for row in itertools.product(*columns) if (r := function(*row)) is not None]
        except (ArithmeticError, ValueError):
            pass  # a date beyond the calendar, or a division by zero: as unknown as an unreadable value
        context.doubt = Reason.DOCUMENTS_SILENT
        return None

    return apply
