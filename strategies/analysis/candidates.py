"""Reads candidate values out of a predicate, so that the builder need not guess values and filter them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal as Choice

from msgspec import structs

from ahbcert.rulebook.cells import Leaf
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.functions import Value, as_number
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.shortcuts import Values
from ahbcert.rulebook.predicates.syntax import COMPARISONS, SETS, Call, Literal, Path, Term, This, is_test, walk
from ahbcert.rulebook.tree import Context
from ahbcert.strategies.analysis.column import demands_of

PROPOSAL_KINDS = ("exact", "suggested", "member", "near")
"""The kinds of proposal, in the order in which they are tried.

`exact` is a value that the condition names. `suggested` comes from a `suggest` clause. `member` is a code from a list.
`near` is a bound, so the values next to it are worth trying.
"""
Source = Callable[[Context, date], Sequence[Value]]


@dataclass(frozen=True)
class Proposal:
    """A source of candidate values for an element. The values may depend on the rest of the message and on the date."""

    kind: Choice["exact", "suggested", "member", "near"]
    values: Source


@lru_cache(maxsize=1 << 12)
def mentions_this(term: Term) -> bool:
    return any(isinstance(inner, This) for inner in walk(term))


def subjects(term: Term) -> Iterator[Term]:
    """Yields each path and each `this` in the term. These are the values of the message that the term reads."""
    if isinstance(term, This | Path):
        yield term
    elif isinstance(term, Call):
        for argument in term.arguments:
            yield from subjects(argument)


@lru_cache(maxsize=1 << 12)
def substituted(term: Term, subject: Term) -> Term:
    """Returns the term with each occurrence of `subject` replaced by `this`."""
    if term == subject:
        return This()
    if isinstance(term, Call):
        return Call(term.name, tuple(substituted(argument, subject) for argument in term.arguments))
    return term


def proposals_of(leaf: Leaf) -> list[Proposal]:
    """Returns the values that a cited condition proposes for the element whose cell cites it."""
    if leaf.condition is None:
        return []
    binder = leaf.binder.but(reads=Reads())
    each = [_of_values("suggested", term, binder) for term in leaf.condition.suggestions]
    suggested = Proposal("suggested", lambda context, day: [v for one in each for v in one.values(context, day)])
    tests = demands_of(leaf) + ([leaf.condition.when] if leaf.condition.when else [])
    own = Path("", "", (), binder.slot.key if binder.slot else "")
    found = [proposal for test in tests for proposal in proposals_in(substituted(test, own), binder)]
    return [suggested, *found] if each else found


def proposals_in(test: Term, binder: Binder) -> Iterator[Proposal]:
    """Yields proposals for values of `this` that may make the test true."""
    if not isinstance(test, Call) or not mentions_this(test) or test.name == "not":
        return
    if test.name in ("exists", "count") and isinstance(test.arguments[0], Path):
        yield from _referents(test.arguments[0], binder)
    elif test.name in COMPARISONS:
        for own, other in (test.arguments, test.arguments[::-1]):
            if isinstance(own, This) and not mentions_this(other):
                yield from _compared_with(test.name, other, binder)
            elif own == Call("role", (This(),)) and test.name in ("=", "in"):
                yield _parties(binder.values(other))
            elif mentions_this(own):
                yield from proposals_in(own, binder)
                yield from (_of_values("near", bound, binder) for bound in _bounds(test))
    elif is_test(test):
        for argument in test.arguments[1:] if test.name == "implies" else test.arguments:
            yield from proposals_in(argument, binder)


def _compared_with(operator: str, other: Term, binder: Binder) -> Iterator[Proposal]:
    if other in (Call("id", (Literal("mp"),)), Call("shape", (Literal("mp"),))):
        yield _parties(None)
    elif isinstance(other, Call) and other.name in SETS:
        yield Proposal("member", source_of(other, binder))
    elif operator in ("=", "in"):
        yield _of_values("exact", other, binder)
    elif operator != "~":
        yield _of_values("near", other, binder)


def _parties(roles: Values | None) -> Proposal:
    """Proposes MP-IDs of third parties in the receiver's Sparte.

    If `roles` is given, it proposes the parties that have one of these roles. They may include the sender and the
    receiver.
    """

    def parties(context: Context, _day: date) -> list[Value]:
        known = context.knowledge.roles
        issuer, ends = next(iter(known), "")[:2], list(known)[-2:]
        alike = [party for party in known if party[:2] == issuer or party in ends]
        if roles is None:
            return [*alike[:3]]
        wanted = roles(context) or ()
        return [party for party in alike if known[party] in wanted]

    return Proposal("suggested" if roles else "member", parties)


def _bounds(term: Term) -> Iterator[Term]:
    """Yields the largest parts of a comparison that do not depend on `this`."""
    if not mentions_this(term):
        if isinstance(term, Path) or (isinstance(term, Call) and term.name not in (*SETS, "{}")):
            yield term
    elif isinstance(term, Call):
        for argument in term.arguments:
            yield from _bounds(argument)


def _of_values(kind: Choice["exact", "suggested", "near"], term: Term, binder: Binder) -> Proposal:
    if isinstance(term, Literal):
        # A test writes `1.0` to compare by number; the message holds `1`.
        text = term.text.removesuffix(".0") if kind == "exact" and as_number(term.text) is not None else term.text
        return Proposal(kind, lambda _context, _day: (text,))
    return Proposal(kind, source_of(term, binder))


def source_of(term: Term, binder: Binder) -> Source:
    if isinstance(term, Call) and term.name in SETS:
        sets = binder.sets(term)
        return lambda context, day: [value for one in sets(context) or () for value in one.members(day)]
    values = binder.values(term)
    return lambda context, _: values(context) or ()


def _referents(path: Path, binder: Binder) -> Iterator[Proposal]:
    """For a test such as `exists(SEQ[.1050 = this])`, proposes the values that the SEQ segments hold in DE1050."""
    for at, step in enumerate(path.steps):
        parts = step.test.arguments if isinstance(step.test, Call) and step.test.name == "and" else (step.test,)
        for part in parts:
            if not isinstance(part, Call) or part.name != "=" or This() not in part.arguments:
                continue
            target = next((side for side in part.arguments if isinstance(side, Path)), None)
            if target is not None and not target.origin:
                rest = tuple(other for other in parts if other is not part and other and not mentions_this(other))
                relaxed = structs.replace(step, test=Call("and", rest) if rest else None)
                steps = (*path.steps[:at], relaxed, *target.steps)
                yield _of_values("exact", structs.replace(path, steps=steps, element=target.element), binder)
