"""Compiles faster forms of the commonest tests. Each gives what the general form in `operations` would."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.functions import Value, as_number, as_text, dated
from ahbcert.rulebook.predicates.paths import Branch, Start, Test, instances
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, walk
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Item

Values = Callable[[Context], "list[Value] | None"]
Outcomes = dict[object, tuple[bool | None, Reason]]

ANY: list[Value] = []
"""Stands for the values of a host that is absent. Test for it with `is`."""
_OUTWARD = frozenset({"fact", "holds", "role", "sparte", "created", "index", "running", "pid", "unknown", "messages"})
_MOST_REMEMBERED = 2_000


def against_literals(name: str, left: Values, right: Term, general: Test) -> Test:
    """Compiles a faster comparison with quoted text or a set of codes. Other comparisons get `general`."""
    if name == "~" and isinstance(right, Literal):
        return _matching(left, re.compile(right.text))
    members = right.arguments if isinstance(right, Call) and right.name == "{}" else (right,)
    texts = frozenset(member.text for member in members if isinstance(member, Literal))
    if name not in ("=", "in") or len(texts) < len(set(members)):
        return general
    numbers = [text for text in texts if as_number(text) is not None]
    if any("." in text or "," in text for text in numbers):
        return general

    def among(context: Context) -> bool | None:
        found = left(context)
        if not found:
            return None if found is None else found is ANY
        for value in found:
            if type(value) is not str or (numbers and ("." in value or "," in value)):
                return general(context)
            if value in texts:
                return True
        return False

    return among


def _matching(left: Values, pattern: re.Pattern[str]) -> Test:
    def matching(context: Context) -> bool | None:
        found = left(context)
        if not found:
            return None if found is None else found is ANY
        if len(found) == 1:
            return pattern.fullmatch(as_text(found[0])) is not None
        return any(pattern.fullmatch(as_text(value)) for value in found)

    return matching


def direct_values(start: Start, branches: tuple[Branch, ...], key: str) -> Values | None:
    """Compiles a faster reading of a path of one step without a filter. A time series has thousands of those."""
    if any(branch.onward or branch.step.test for branch in branches):
        return None
    ways = [
        (
            branch.chain[0],
            branch.chain if len(branch.chain) > 1 else (),
            frozenset(branch.step.codes),
            segment.qualifier.index if segment.qualifier else 0,
            segment.by_key[key].index,
            segment.by_key[DATE_FORMAT].index if key == DATE_VALUE and DATE_FORMAT in segment.by_key else None,
        )
        for branch in branches
        if key in (segment := branch.segment).by_key
    ]

    def values(context: Context) -> list[Value] | None:
        if (group := start(context)) is None:
            return ANY
        held: list[Value] = []
        for first, chain, codes, qualifier_at, at, format_at in ways:
            for item in instances(group, chain) if chain else group.children.get(first, ()):
                own = item.values  # type: ignore[union-attr]
                if own[at] and (not codes or own[qualifier_at] in codes):
                    held.append(own[at] if format_at is None else dated(own[at], own[format_at]))
        return held

    return values


@lru_cache(maxsize=4096)
def own_elements(term: Term) -> tuple[str, ...] | None:
    """Returns the elements of its host segment that a test reads besides `this`, or None if it reads anything else."""
    keys = {DATE_FORMAT}
    for inner in walk(term):
        if isinstance(inner, Path) and (inner.steps or inner.origin):
            return None
        if isinstance(inner, Call) and inner.name in _OUTWARD:
            return None
        keys |= {inner.element} if isinstance(inner, Path) else set()
    return tuple(sorted(keys))


def remembered(test: Test, segment: Node, keys: tuple[str, ...], outcomes: Outcomes) -> Test:
    """Caches a test's outcome by value. Formats and code lists meet the same few values in every use case."""
    places = [segment.by_key[key].index if key in segment.by_key else None for key in keys]
    is_alone = all(at is None for at in places)

    def recalled(context: Context) -> bool | None:
        host = context.host
        if not context.value or type(host) is not Item:
            return test(context)
        values = host.values
        key = context.value if is_alone else (context.value, *["" if at is None else values[at] for at in places])
        known = outcomes.get(key)
        if known is None:
            if len(outcomes) > _MOST_REMEMBERED:
                outcomes.clear()
            known = outcomes[key] = (test(context), context.doubt)
        elif known[0] is None:
            context.doubt = known[1]
        return known[0]

    return recalled
