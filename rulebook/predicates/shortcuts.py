"""Compiles faster forms of the commonest tests. Each gives what the general form in `operations` would."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from msgspec import structs

from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE
from ahbcert.edifact.memory import Once
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.functions import Value, as_number, as_text, dated
from ahbcert.rulebook.predicates.paths import MOST_SHARED, Branch, Search, Start, Test, instances
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term, walk
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Item, columns_of

Values = Callable[[Context], "list[Value] | None"]
Outcomes = dict[object, tuple[bool | None, Reason]]

ANY: list[Value] = []
"""Stands for the values of a citing segment or element that is absent. Test for it with `is`."""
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


@lru_cache(maxsize=MOST_SHARED)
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


def series_values(
    start: Start,
    branches: tuple[Branch, ...],
    key: str,
    compiled: Callable[[tuple[Branch, ...]], Search],
    general: Values,
) -> Values:
    """Compiles a faster reading of an element in all values of a time series, such as every quantity.

    A path that ends elsewhere, or that can match in more than one way, gets `general`.
    """
    way = list(branches[0].flattened()) if len(branches) == 1 else []
    if not way or any(len(one.onward or ()) > 1 for one in way):
        return general
    *before, last = way
    segment, chain = last.segment, last.chain[:-1]
    if last.step.test or key not in segment.by_key or segment.parent is None or not segment.parent.is_series:
        return general
    if not chain and before and before[-1].segment.opens_group and not (before[-1].step.test or before[-1].step.codes):
        chain = before.pop().chain[:-1]  # as in `QTY/DTM`, where QTY only stands for its group
    if not chain or (key == DATE_VALUE and DATE_FORMAT not in segment.by_key):
        return general
    leading: tuple[Branch, ...] | None = None
    for branch in reversed(before):
        leading = (structs.replace(branch, onward=leading),)
    search = Once(lambda: compiled(leading or ()))
    codes, slot = frozenset(last.step.codes), segment.by_key[key]
    slots = [one.index for one in (slot, segment.qualifier or slot, segment.by_key.get(DATE_FORMAT, slot))]

    def values(context: Context) -> list[Value] | None:
        if (group := start(context)) is None or context.root.index < 0:
            return general(context)  # a draft has no runs
        sure: list[Item] = []
        unsure: list[Item] = []
        if leading:
            search()(group, context, sure, unsure)
        if unsure:
            return general(context)
        held: list[Value] = []
        for host in [item.parent for item in sure] if leading else [group]:
            groups: list[Group] = instances(host, chain)  # type: ignore[assignment]
            rows = zip(*columns_of(groups, segment, slots), strict=True)
            found = [(text, form) for text, code, form in rows if text and (not codes or code in codes)]
            held += [dated(*one) for one in found] if key == DATE_VALUE else [text for text, _ in found]
        return held

    return values


@lru_cache(maxsize=4096)
def own_elements(term: Term) -> tuple[str, ...] | None:
    """Returns the other elements of its own segment that a test reads, or None if it reads anything outside that."""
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
