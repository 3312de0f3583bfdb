"""Compiles the terms of a predicate that give values, such as a path, `this` or `count(...)`."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable
from decimal import Decimal
from functools import lru_cache, partial
from operator import attrgetter

from msgspec import structs

from ahbcert.edifact import identifiers
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, PARTY_ID
from ahbcert.rulebook.codelists import texts
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates import functions, series
from ahbcert.rulebook.predicates.functions import Value, as_text, dated
from ahbcert.rulebook.predicates.host import Host, Reads, literal, repeats_often
from ahbcert.rulebook.predicates.operations import applying
from ahbcert.rulebook.predicates.paths import MOST_SHARED, Branch, Search, Start, Test, compile_search
from ahbcert.rulebook.predicates.shortcuts import (
    ANY,
    Values,
    direct_values,
    series_values,
)
from ahbcert.rulebook.predicates.sweeps import indexed, recalled
from ahbcert.rulebook.predicates.syntax import OF_SERIES, Literal, Path, Step, Term, This
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item

Matches = Callable[[Context], "tuple[list[Item], list[Item]] | None"]

_NODE, _INDEX = attrgetter("node"), attrgetter("index")


class ValueBinder(Host, frozen=True):
    def test(self, term: Term) -> Test:
        """Compiles a test. A path needs that for its filters."""
        raise NotImplementedError

    def values(self, term: Term) -> Values:
        sweeps, values = self.reads.sweeps, self._values(term)
        return recalled(values, term, self) if self.reads.sweeps > sweeps else values

    def _values(self, term: Term) -> Values:
        if isinstance(term, Literal):
            return _constants(term.text)
        if isinstance(term, This):
            return self._this()
        if isinstance(term, Path):
            return self._path_values(term)
        name, arguments = term.name, term.arguments
        if name == "{}":
            return _constants(*map(literal, arguments))
        if name == "pid":
            return self.values(Literal(self.pid))
        if name == "created":
            return lambda context: [context.knowledge.now]
        if name == "messages":
            return self._messages(arguments)
        if name in ("role", "sparte"):
            return self._party(name, arguments[0])
        if name == "party":
            return self._parties_in_role(*arguments)
        if name in ("index", "running"):
            return self._index(name, arguments)
        if name in OF_SERIES:
            return self._of_series(name, path_to_values(name, arguments[0]))
        if name == "attribute":
            return self._attribute(*arguments)
        if name in functions.AGGREGATES:
            aggregate, inner = functions.AGGREGATES[name], self._values(arguments[0])
            return lambda context: found if (found := inner(context)) is None or found is ANY else aggregate(found)
        if name in functions.FUNCTIONS:
            return applying(name, [self.values(argument) for argument in arguments])
        raise RulebookError(f"{name}() gives no values here")

    def matches(self, path: Path) -> Matches:
        """Compiles a search for the segments on the path. The search returns the sure matches and the unsure ones.

        It returns None if it has to look inside the citing group or segment, and that is absent.
        """
        if not path.steps:
            _, level = self.anchor(path)
            self.reads.host |= level == 0
            return lambda context: None if (item := _anchor_item(context, level)) is None else ([item], [])
        return self._matches_in(*self.way_of(path))

    def _search(self, branches: tuple[Branch, ...]) -> Search:
        has_a_filter = False

        def test(branch: Branch) -> Test:
            nonlocal has_a_filter
            has_a_filter = True
            return self.within(branch.segment).test(branch.step.test)  # type: ignore[arg-type]

        search = compile_search(branches, test)
        return indexed(search, branches, self) if has_a_filter and repeats_often(branches) else search

    def _matches_in(self, start: Start, branches: tuple[Branch, ...]) -> Matches:
        search = self._search(branches)

        def matches(context: Context) -> tuple[list[Item], list[Item]] | None:
            if (group := start(context)) is None:
                return None
            sure: list[Item] = []
            unsure: list[Item] = []
            search(group, context, sure, unsure)
            return sure, unsure

        return matches

    def _this(self) -> Values:
        self.reads.host = self.reads.value = True
        if self.slot is None:
            raise RulebookError("`this` needs a data element as its host")
        return _this_date if self.slot.id == DATE_VALUE else _this_text

    def _path_values(self, path: Path) -> Values:
        key = path.element
        if path.steps:
            way = self.way_of(path)
            if key and (direct := direct_values(*way, key)):
                return direct
        matches = self._matches_in(*way) if path.steps else self.matches(path)
        anchor, level = self.anchor(path)
        if not path.steps and key in anchor.opener.by_key:
            self.reads.slots.add(anchor.opener.by_key[key])
        possible = [] if path.steps else self.layout.codes(anchor.opener, key)
        if not path.steps and key in anchor.opener.by_key and key != DATE_VALUE:
            return _own_values(anchor.opener.by_key[key].index, level, *possible)

        def values(context: Context) -> list[Value] | None:
            found = matches(context)
            if found is None:
                return [*possible] or ANY
            if found[1]:
                return None
            if not key:
                return [item.node.tag for item in found[0]]
            if key == DATE_VALUE:
                return _dates_in(found[0])
            held: list[Value] = []
            for item in found[0]:
                slot = item.node.by_key.get(key)
                if slot is not None and (value := item.values[slot.index]):
                    held.append(value)
            return held

        if not (path.steps and key):
            return values
        return series_values(*way, key, lambda leading: self.but(reads=Reads())._search(leading), values)

    def _messages(self, arguments: tuple[Term, ...]) -> Values:
        self.reads.file = True
        kinds = self.values(arguments[0]) if arguments else None

        def messages(context: Context) -> list[Value] | None:
            documents = context.knowledge.documents
            wanted = list(documents) if kinds is None else kinds(context)
            if wanted is None:
                return None
            return [Decimal(sum(documents.get(as_text(kind), 0) for kind in wanted) or 1)]

        return messages

    def _party(self, name: str, argument: Term) -> Values:
        self.reads.parties = True
        if isinstance(argument, Literal):
            argument = Path("my", "msg", (Step("NAD", (argument.text,), None),), PARTY_ID)
        partners = self.values(argument)

        def party(context: Context) -> list[Value] | None:
            found = partners(context)
            if found is None or found is ANY:
                return found
            known = context.knowledge.roles if name == "role" else context.knowledge.spartes
            results: list[Value] = []
            for partner in map(as_text, found):
                result = known.get(partner) or (identifiers.sparte_of(partner) if name == "sparte" else None)
                if result is None:
                    context.doubt = Reason.OUTSIDE_FACT
                    return None
                results.append(result)
            return results or None

        return party

    def _parties_in_role(self, role: Term, sparte: Term) -> Values:
        self.reads.parties = True
        roles, spartes = self.values(role), self.values(sparte)

        def parties(context: Context) -> list[Value]:
            known, wanted = context.knowledge, (roles(context) or [], spartes(context) or [])
            return [one for one, its in known.roles.items() if its in wanted[0] and known.spartes.get(one) in wanted[1]]

        return parties

    def _index(self, name: str, arguments: tuple[Term, ...]) -> Values:
        self.reads.host = self.reads.position = True
        if arguments:
            if not isinstance(arguments[0], Path):
                raise RulebookError("index() takes a path")
            sweeps, matches = self.reads.sweeps, self.matches(arguments[0])
            numbers = partial(_numbered, matches)
            numbered = recalled(numbers, arguments[0], self) if self.reads.sweeps > sweeps else numbers
            return lambda context: ANY if context.host is None else _index_among(numbered(context), context)

        def index(context: Context) -> list[Value]:
            group = context.host if self.node.is_group else context.parent
            if not isinstance(group, Group):
                return ANY
            return [Decimal(group.ordinal)] if name == "index" else [Decimal(group.ordinal), Decimal(group.serial)]

        return index

    def timelines(self, keys: Path) -> Callable[[Context], series.Timeline]:
        """Compiles a function that returns the time series.

        LIN positions with the same value at `keys` are one series.
        """
        self.way_of(structs.replace(keys, steps=(*keys.steps, series.BOUNDS), element=DATE_VALUE))
        return series.timelines(keys, *self._sure_matches(keys))

    def _of_series(self, name: str, keys: Path) -> Values:
        timelines = self.timelines(keys)
        if name != "reached":
            return lambda context: timelines(context).starts if name == "series_starts" else timelines(context).ends
        self.reads.host = self.reads.position = True

        def reached(context: Context) -> list[Value]:
            value = context.host if self.node.is_group else context.parent
            found = timelines(context).reached.get(value and context.identity(value))
            return [found] if found else []

        return reached

    def _sure_matches(self, path: Path) -> tuple[Start, series.Items]:
        start, branches = self.way_of(path)
        matches = self._matches_in(start, branches)
        return start, lambda context: found[0] if (found := matches(context)) else []

    def _attribute(self, list_name: Term, codes: Term, attribute: Term) -> Values:
        codelist, values, name = self.lists.named(literal(list_name)), self.values(codes), literal(attribute)

        def held(context: Context) -> list[Value] | None:
            found = values(context)
            if found is None or found is ANY:
                return found
            entries = [codelist.codes_for(as_text(value)) for value in found]
            if not all(entries):
                context.doubt = Reason.OPEN_LIST
                return None
            return [text for codes in entries for code in codes for text in texts(codelist.values[code].get(name))]

        return held


@lru_cache(maxsize=MOST_SHARED)
def _constants(*texts: str) -> Values:
    constants: list[Value] = [*texts]
    return lambda _: constants


def _this_text(context: Context) -> list[Value]:
    return [context.value] if context.value else ANY


def _this_date(context: Context) -> list[Value]:
    return [dated(context.value, context.host.get(DATE_FORMAT))] if context.value else ANY  # type: ignore[union-attr]


def _dates_in(items: list[Item]) -> list[Value]:
    found: list[Value] = []
    for node, alike in itertools.groupby(items, _NODE):
        value, form = node.by_key.get(DATE_VALUE), node.by_key.get(DATE_FORMAT)
        if value is not None:
            held = (own for item in alike if (own := item.values)[value.index])
            found += [dated(own[value.index], own[form.index] if form else "") for own in held]
    return found


def _anchor_item(context: Context, level: int) -> Item | None:
    return context.filters[-level] if level else context.host.opener if context.host else None


@lru_cache(maxsize=MOST_SHARED)
def _own_values(at: int, level: int, *possible: str) -> Values:
    while_absent: list[Value] = [*possible] or ANY

    def values(context: Context) -> list[Value]:
        item = context.filters[-level] if level else context.host.opener if context.host else None
        return while_absent if item is None else [value] if (value := item.values[at]) else []

    return values


def _numbered(matches: Matches, context: Context) -> dict[Hashable, int] | None:
    """Returns a dict from the identity of each match to its number, from 1. It is None if a match is unsure."""
    if (found := matches(context)) is None or found[1]:
        return None
    return {context.identity(item): number for number, item in enumerate(sorted(found[0], key=_INDEX), 1)}


def _index_among(numbers: dict[Hashable, int] | None, context: Context) -> list[Value] | None:
    if numbers is None:
        return None
    inner: Instance | None = context.host
    while inner is not None:
        if inner.opener and (number := numbers.get(context.identity(inner.opener))):
            return [Decimal(number)]
        inner = inner.parent
    return []


def path_to_values(function: str, term: Term) -> Path:
    if not isinstance(term, Path) or not term.steps or not term.element or any(step.test for step in term.steps):
        raise RulebookError(f"{function}() takes a path to a data element, without a test")
    return term
