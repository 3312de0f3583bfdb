"""Keeps the check of a long message linear where each of many groups asks about all the others.

Such a path is a *sweep*. A term with a sweep depends on the group that it searches, and on its *inputs*: the values
that it takes from around the host. Two means avoid most of the work, and both give what the general form gives.

- `recalled` keeps a term's result for each set of inputs.
- `indexed` looks the candidates of a filter up by the values that it compares with the inputs.

Both start only once a group has been searched several times, so that short Vorgänge pay next to nothing.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, Protocol, Self, TypeVar

from ahbcert.edifact.memory import Once
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.functions import as_moment, equality_key
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Branch, Layout, Search, Start, Test, compile_search
from ahbcert.rulebook.predicates.shortcuts import ANY, Values
from ahbcert.rulebook.predicates.syntax import OF_SERIES, Call, Path, Step, Term, This
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Item

PATIENCE = 8
"""A group is searched this many times in the general way, unless it is the message or has `_MANY_ALIKE` children."""
_MOST_RECALLED = 1_000
_MANY_ALIKE, _MOST_ROUNDS = 200, 20
"""A search gives up once it has tested all its candidates so many times over, in batches of so many that look alike."""
_OF_THE_HOST = frozenset({"admits", "fact", "index", "reached", "repeated", "running"})
_Result = TypeVar("_Result")


class TooManyAlikeError(Exception):
    """Thousands of groups differ only in what no index can tell apart, so that comparing them would take hours."""


class Compiler(Protocol):
    @property
    def layout(self) -> Layout: ...
    @property
    def node(self) -> Node: ...
    def but(self, **changes: object) -> Self: ...
    def within(self, segment: Node) -> Self: ...
    def referred(self, call: Call) -> tuple[Self, Term]: ...
    def is_sweep(self, path: Path) -> bool: ...
    def way_of(self, path: Path) -> tuple[Start, tuple[Branch, ...]]: ...
    def values(self, term: Term) -> Values: ...
    def test(self, term: Term) -> Test: ...


@dataclass
class _Needs:
    """All that the result of a term depends on within one message."""

    scopes: list[Path] = field(default_factory=list)
    inputs: list[Term] = field(default_factory=list)
    filter_inputs: list[Term] = field(default_factory=list)
    """The inputs that stand in a filter: `this`, and the paths with `my` or `outer`."""
    reads_a_candidate: bool = False
    is_known: bool = True
    """False if it depends on the host in another way too, such as by its position."""

    def add(self, term: Term, compiler: Compiler, depth: int = 0) -> Self:
        """Adds the needs of a term that stands inside `depth` filters."""
        if isinstance(term, Call):
            self.is_known &= term.name not in _OF_THE_HOST
            if term.name in OF_SERIES and not depth:
                self.scopes += [one for one in term.arguments if isinstance(one, Path)]
            for inner in [compiler.referred(term)[1]] if term.name == "holds" else term.arguments:
                self.add(inner, compiler, depth)
        elif isinstance(term, This):
            self.filter_inputs.append(term)
        elif isinstance(term, Path):
            self._add_path(term, compiler, depth)
        return self

    def _add_path(self, path: Path, compiler: Compiler, depth: int) -> None:
        if depth and (path.origin == "my" or (path.origin == "outer" and depth == 1)):
            self.filter_inputs.append(path)
            self.is_known &= not any(step.test for step in path.steps)
        elif not depth and not compiler.is_sweep(path):
            self.inputs.append(path)
        else:
            self.reads_a_candidate |= depth > 0
            self.scopes += [] if depth else [path]
            for step in path.steps:
                if step.test is not None:
                    self.add(step.test, compiler, depth + 1)


def _as_in_a_filter(term: Term, compiler: Compiler) -> Values:
    """Compiles a term of a filter that does not read the filter's segment, so that it needs no such segment."""
    values = compiler.within(compiler.node).values(term)

    def outside(context: Context) -> Any:
        context.filters.append(None)  # type: ignore[arg-type]
        found = values(context)
        context.filters.pop()
        return found

    return outside


@dataclass(slots=True)
class _Memo:
    scope: object
    patience: int
    tested: int = 0
    """How many candidates a search has tested in large batches."""
    results: dict[Hashable, tuple[Any, Reason]] = field(default_factory=dict)


def _memo(context: Context, name: object, groups: list[Group | None]) -> _Memo | None:
    """Returns the memo of `name` for these groups, or None while it is too early for one.

    Only the latest groups have one, since the check finishes one group before it starts the next.
    """
    memo: _Memo | None = context.indexes.get(name)
    scope = [group and context.identity(group) for group in groups]
    if memo is None or memo.scope != scope:
        memo = context.indexes[name] = _Memo(scope, 0 if any(map(_is_large, groups)) else PATIENCE)
    memo.patience -= 1
    return memo if memo.patience < 0 else None


def _is_large(group: Group | None) -> bool:
    return group is not None and (group.parent is None or sum(map(len, group.children.values())) >= _MANY_ALIKE)


def once_for(group: Group, name: object, context: Context, build: Callable[[], _Result]) -> _Result:
    """Returns what `build` gives, which depends on the group alone. Nobody may change that result."""
    if not context.is_long:
        return build()
    scope, known = context.indexes.get(name, (None, None))
    if scope != context.identity(group):
        context.indexes.pop(name, None)  # it may be large
        known = build()
        context.indexes[name] = context.identity(group), known
    return known  # type: ignore[no-any-return]


def recalled(general: Callable[[Context], _Result], term: Term, compiler: Compiler) -> Callable[[Context], _Result]:
    """Returns a function that gives the result of `general`, the compiled `term`. Nobody may change that result."""

    @Once
    def compiled() -> tuple[list[Start], list[Values]]:
        apart = compiler.but(reads=Reads())
        needs = _Needs().add(term, apart)
        inputs = [*map(apart.values, dict.fromkeys(needs.inputs))]
        inputs += [_as_in_a_filter(one, apart) for one in dict.fromkeys(needs.filter_inputs)]
        return [apart.way_of(path)[0] for path in needs.scopes if needs.is_known], inputs

    def recall(context: Context) -> _Result:
        if not context.is_long:
            return general(context)
        starts, inputs = compiled()
        memo = _memo(context, general, [start(context) for start in starts]) if starts else None
        if memo is None or (key := _key_of(inputs, context)) is None:
            return general(context)
        if (known := memo.results.get(key)) is None:
            if len(memo.results) >= _MOST_RECALLED:
                memo.results.clear()
            known = memo.results[key] = (general(context), context.doubt)
        result: _Result = known[0]
        if result is None:
            context.doubt = known[1]
        return result

    return recall


def _key_of(inputs: list[Values], context: Context) -> Hashable:
    """Returns a key for the values of the inputs, or None if one is unknown."""
    key: list[Hashable] = []
    for values in inputs:
        if (found := values(context)) is None:
            return None
        key.append(None if found is ANY else (*found, *map(as_moment, found)))
    return tuple(key)


@dataclass(slots=True)
class _Index:
    candidates: list[Item]
    places: dict[Hashable, list[int]]
    """A dict from the values that the filter compares to the places in `candidates`. None lists the unreadable ones."""


class _Join:
    """The first filter of a path that has inputs, with the comparisons in it that an index can answer."""

    def __init__(self, branches: tuple[Branch, ...], depth: int, compiler: Compiler) -> None:
        def test(branch: Branch) -> Test:
            assert branch.step.test is not None
            return compiler.within(branch.segment).test(branch.step.test)

        ends = list(_at_depth(branches, depth))
        pairs = list(_equalities(ends[0].step.test, compiler))
        leading = _up_to(branches, depth)
        self._name = (compiler.layout, leading, tuple(own for own, _ in pairs))
        """All filters that compare the same values of the same segments share one index."""
        self._candidates = compile_search(leading, test)
        self._wanted = [_as_in_a_filter(other, compiler) for _, other in pairs]
        self._held = {end.segment: [compiler.within(end.segment).values(own) for own, _ in pairs] for end in ends}
        self._rest = {end.segment: (test(end), end.onward and compile_search(end.onward, test)) for end in ends}

    def _index(self, group: Group, context: Context) -> _Index | None:
        """Builds the group's index, or returns None if an earlier filter of the path is unknown for some segment."""
        index, unsure = _Index([], defaultdict(list)), list[Item]()
        self._candidates(group, context, index.candidates, unsure)
        for place, item in enumerate(index.candidates):
            context.filters.append(item)
            keys = _keys(self._held[item.node], context)
            context.filters.pop()
            for key in [None] if keys is None else keys:
                index.places[key].append(place)
        return None if unsure else index

    def candidates(self, group: Group, context: Context) -> tuple[list[Item], int] | None:
        """Returns the segments that may pass the filter, in their order, and how many there are without the filter."""
        if (index := once_for(group, self._name, context, lambda: self._index(group, context))) is None:
            return None
        if (keys := _keys(self._wanted, context)) is None:
            return index.candidates, len(index.candidates)
        places = {place for key in (*keys, None) for place in index.places.get(key, ())}
        return [index.candidates[place] for place in sorted(places)], len(index.candidates)

    def finish(self, candidates: list[Item], context: Context, sure: list[Item], unsure: list[Item]) -> None:
        for item in candidates:
            test, onward = self._rest[item.node]
            context.filters.append(item)
            passed = test(context)
            context.filters.pop()
            if passed is not False and onward:
                onward(item.parent, context, sure if passed else unsure, unsure)
            elif passed is not False:
                (sure if passed else unsure).append(item)


def _keys(terms: list[Values], context: Context) -> set[tuple[Hashable, ...]] | None:
    """Returns a key for each way to take one value from each term, or None if keys cannot decide their equality."""
    columns = []
    for values in terms:
        if (found := values(context)) is None or found is ANY or None in (keys := set(map(equality_key, found))):
            return None
        columns.append(keys)
    return set(product(*columns))


def _at_depth(branches: tuple[Branch, ...], depth: int) -> Iterator[Branch]:
    for branch in branches:
        yield from _at_depth(branch.onward or (), depth - 1) if depth else (branch,)


def _up_to(branches: tuple[Branch, ...], depth: int) -> tuple[Branch, ...]:
    """Cuts a path off after the step at `depth`, and drops that step's filter."""
    if depth:
        return tuple(Branch(one.step, one.chain, _up_to(one.onward or (), depth - 1)) for one in branches)
    return tuple(Branch(Step(one.step.tag, one.step.codes, None), one.chain, None) for one in branches)


def _equalities(test: Term | None, compiler: Compiler) -> Iterator[tuple[Term, Term]]:
    """Yields each `a = b` that a filter demands, where `a` reads only its segment and `b` only inputs."""
    if isinstance(test, Call) and test.name == "and":
        for part in test.arguments:
            yield from _equalities(part, compiler)
    elif isinstance(test, Call) and test.name == "=":
        for own, other in (test.arguments, test.arguments[::-1]):
            held, wanted = (_Needs().add(side, compiler, 1) for side in (own, other))
            if held.is_known and wanted.is_known and not held.filter_inputs and not wanted.reads_a_candidate:
                yield from [(own, other)] if held.reads_a_candidate else []


def indexed(general: Search, branches: tuple[Branch, ...], compiler: Compiler) -> Search:
    """Returns a search that finds what `general` finds. It raises `TooManyAlikeError` where no index helps."""

    @Once
    def compiled() -> _Join | None:
        apart = compiler.but(reads=Reads())
        for depth, step in enumerate(_steps(branches)):
            needs = _Needs().add(step.test, apart, 1) if step.test else _Needs()
            if needs.filter_inputs or not needs.is_known:
                return _Join(branches, depth, apart) if needs.filter_inputs else None
        return None

    def search(group: Group, context: Context, sure: list[Item], unsure: list[Item]) -> None:
        memo = _memo(context, general, [group]) if context.is_long else None
        join = compiled() if memo else None
        if memo is None or join is None or (found := join.candidates(group, context)) is None:
            general(group, context, sure, unsure)
            return
        candidates, count = found
        memo.tested += len(candidates) if len(candidates) > _MANY_ALIKE else 0
        if memo.tested > _MOST_ROUNDS * count:
            raise TooManyAlikeError
        join.finish(candidates, context, sure, unsure)

    return search


def _steps(branches: tuple[Branch, ...] | None) -> Iterator[Step]:
    while branches:
        yield branches[0].step
        branches = branches[0].onward
