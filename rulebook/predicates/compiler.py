"""Compiles a predicate, at one place of one use case, into a function of the context."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache
from operator import attrgetter

from ahbcert.edifact import identifiers
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, PARTY_ID
from ahbcert.rulebook.codelists import CodeLists, ValueSet, obis_patterns, texts
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates import functions, series
from ahbcert.rulebook.predicates.functions import Value, as_text, dated
from ahbcert.rulebook.predicates.operations import Sets, applying, combine, comparing, membership_in
from ahbcert.rulebook.predicates.paths import Binding, Branch, Layout, Start, Test, compile_search, compile_start
from ahbcert.rulebook.predicates.scopes import in_both_readings
from ahbcert.rulebook.predicates.shortcuts import (
    ANY,
    Values,
    against_literals,
    direct_values,
    once_for_each_scope,
    own_elements,
    paths_that_decide,
    remembered,
    series_values,
)
from ahbcert.rulebook.predicates.syntax import OF_SERIES, SETS, Call, Literal, Path, Step, Term, This, walk
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item

Matches = Callable[[Context], "tuple[list[Item], list[Item]] | None"]

_NODE = attrgetter("node")
_IDENTIFIERS_OFFERED = 8
_OFTEN = 999
_DEEPEST_REFERENCE = 8
_STATIC = ("list", "filter", "{}", "pid")


@dataclass
class Reads:
    """What a compiled predicate turned out to depend on."""

    nodes: set[Node] = field(default_factory=set)
    slots: set[Slot] = field(default_factory=set)
    facts: set[str] = field(default_factory=set)
    assumed: set[str] = field(default_factory=set)
    """The outside facts that are assumed true because a demand depends on them."""
    host: bool = False
    value: bool = False
    """Whether it reads the value of the element that cites it."""
    parties: bool = False
    position: bool = False
    file: bool = False
    """Whether it reads the other messages of the interchange."""
    narrow: bool = False
    local: bool = False
    """Whether it searches a group around the place that cites it."""
    sweeps: int = 0
    """How many of its paths search all instances of a group around the host that can repeat very often."""
    presumed: list[str] = field(default_factory=list)
    """The name of each group that it searches although BDEW's sentence names no group."""
    unbound: list[Path] = field(default_factory=list)
    bound: list[Path] = field(default_factory=list)


@dataclass(frozen=True)
class Binder:
    """Compiles terms for one group, segment or element (the "host") of a use case.

    `reads` notes what they depend on.
    """

    layout: Layout
    conditions: Mapping[str, Condition]
    lists: CodeLists
    pid: str
    node: Node
    slot: Slot | None = None
    condition: str = ""
    fact_default: bool = True
    filters: tuple[Node, ...] = ()
    wide: bool = False
    everywhere: bool = False
    """Whether a group that we only presume as the scope stands for all groups of its name in the Geschäftsvorfall."""
    depth: int = 0
    reads: Reads = field(default_factory=Reads, compare=False)
    is_forbidden: Callable[[Node, Group, Context], bool] = field(default=lambda *_: False, compare=False)
    """A function that says whether the AHB forbids a row in a group, whatever the outside facts are."""

    def whole_test(self, term: Term) -> Test:
        """Compiles a clause's test. It is unknown if searching the nearest group and the whole Vorgang give other
        results.
        """
        nearest = self.test(term)
        if self.slot is not None and not self.filters and (keys := own_elements(term)) is not None:
            outcomes = self.lists.outcomes.setdefault((term, self.slot.id == DATE_VALUE), {})
            return remembered(nearest, self.node, keys, outcomes)
        if not self.reads.narrow:
            return nearest
        widest = replace(self, wide=True).test(term)

        def agreed(context: Context) -> bool | None:
            result = nearest(context)
            if result is None or result == widest(context):
                return result
            context.doubt = Reason.DOCUMENTS_SILENT
            return None

        return agreed

    def test(self, term: Term) -> Test:
        assert isinstance(term, Call)
        name, arguments = term.name, term.arguments
        if name in ("true", "false"):
            return lambda _: name == "true"
        if name == "unknown":
            return _unknown
        if name == "admits":
            return self._admits(term)
        if name in ("and", "or"):
            return combine([self.test(argument) for argument in arguments], decisive=name == "or")
        if name == "not":
            inner = self.test(arguments[0])
            return lambda context: None if (result := inner(context)) is None else not result
        if name == "implies":
            return self.test(Call("or", (Call("not", arguments[:1]), arguments[1])))
        if name == "fact":
            return self._fact(self.fact_name(term))
        if name == "holds":
            binder, when = self.referred(term)
            return binder.test(when)
        before = len(self.reads.presumed)
        sweeps, narrow = self.reads.sweeps, self._atom(term)
        if self.reads.sweeps > sweeps and not self.filters and (paths := paths_that_decide(term)):
            narrow = once_for_each_scope(narrow, lambda: [self.but(reads=Reads())._way_of(path)[0] for path in paths])
        if not (groups := set(self.reads.presumed[before:])):
            return narrow

        def wide() -> tuple[Test, bool]:
            binder = replace(self, everywhere=True, reads=Reads())
            return binder._atom(term), binder.reads.host or binder.reads.local

        return in_both_readings(narrow, wide, groups, is_own=self.node.tag in groups)

    def _atom(self, term: Call) -> Test:
        name, arguments = term.name, term.arguments
        if name == "exists":
            return self._exists(arguments[0])
        if name == "unique":
            values = self.values(arguments[0])
            return lambda context: None if (v := values(context)) is None else len(set(v)) == len(v)
        if name == "repeated":
            return self._repeated(_path_to_values(name, arguments[0]))
        if name == "in" and isinstance(arguments[1], Call) and arguments[1].name in SETS:
            return membership_in(self.values(arguments[0]), self.sets(arguments[1]))
        left = self.values(arguments[0])
        return against_literals(name, left, arguments[1], comparing(name, left, self.values(arguments[1])))

    def _admits(self, call: Call) -> Test:
        """Compiles `admits(PATH)`.

        It is false if the use case lacks the path, and unknown if conditions forbid the segment wherever it could
        stand.
        """
        if not self.has_place(call):
            return lambda _: False
        path = call.arguments[0]
        assert isinstance(path, Path)
        start, branches = self._way_of(path)
        places = {branch.chain[0] for branch in branches}

        def admits(context: Context) -> bool | None:
            group = start(context)
            if group is None or any(node in group.children for node in places):
                return True
            if not all(self.is_forbidden(node, group, context) for node in places):
                return True
            context.doubt = Reason.DOUBTFUL_TABLE
            return None

        return admits

    def has_place(self, call: Call) -> bool:
        """Whether the use case has a place for the path of `admits(PATH)`, whatever a message holds."""
        path = call.arguments[0]
        if not isinstance(path, Path) or not path.steps:
            raise RulebookError("admits() takes a path to a segment")
        return bool(self.bind(path).branches)

    def referred(self, call: Call) -> tuple[Binder, Term]:
        name = _literal(call.arguments[0])
        condition = self.conditions.get(name)
        if condition is None or condition.when is None or self.depth > _DEEPEST_REFERENCE:
            raise RulebookError(f"holds({name}) needs a condition with a `when` that does not lead back here")
        return replace(self, condition=name, depth=self.depth + 1), condition.when

    def fact_name(self, call: Call) -> str:
        if call.arguments:
            return _literal(call.arguments[0])
        return f"{self.node.place}/{self.slot.key + '/' if self.slot else ''}{self.condition}"

    def _fact(self, name: str) -> Test:
        self.reads.facts.add(name)
        if default := self.fact_default:
            self.reads.assumed.add(name)

        def fact(context: Context) -> bool | None:
            if context.knowledge.fact is None:
                context.doubt = Reason.OUTSIDE_FACT
                return None
            return context.knowledge.fact(name, default)

        return fact

    def _exists(self, term: Term) -> Test:
        if isinstance(term, Path) and term.steps and (not term.element or any(step.test for step in term.steps)):
            if term.element:
                filled = Call("exists", (Path("", "", (), term.element),))
                last = term.steps[-1]
                last = Step(last.tag, last.codes, Call("and", (last.test, filled)) if last.test else filled)
                term = replace(term, steps=(*term.steps[:-1], last), element="")
            matches = self.matches(term)

            def exists(context: Context) -> bool | None:
                found = matches(context)
                return False if found is None else True if found[0] else None if found[1] else False

            return exists
        values = self.values(term)
        return lambda context: None if (found := values(context)) is None else bool(found)

    def sets(self, call: Call) -> Sets:
        if call.name == "obis":
            patterns = [obis_patterns(tuple(_literal(argument) for argument in call.arguments))]
            return lambda _: patterns
        if call.name in ("shape", "id"):
            kind = identifiers.KINDS.get(_literal(call.arguments[0]))
            if kind is None:
                raise RulebookError(f"{call.name}() knows {', '.join(identifiers.KINDS)}")
            offered = cache(lambda: tuple(dict.fromkeys(map(kind.make, range(_IDENTIFIERS_OFFERED)))))
            found = [ValueSet(kind.has_shape if call.name == "shape" else kind.is_valid, lambda _: offered())]
            return lambda _: found
        if call.name == "answers":
            names = self.values(call.arguments[0])
            cluster = _literal(call.arguments[1]) if len(call.arguments) > 1 else ""
            return lambda context: [self.lists.answers(as_text(n), cluster) for n in names(context) or [""]]
        codelist = self.lists.named(_literal(call.arguments[0]))
        pairs = [argument.arguments for argument in call.arguments[1:] if isinstance(argument, Call)]
        filters = [(_literal(name), self.values(value)) for name, value in pairs]

        def selection(context: Context) -> list[ValueSet] | None:
            chosen = []
            for name, values in filters:
                wanted = values(context)
                if wanted is None:
                    return None
                if wanted is not ANY:
                    chosen.append((name, tuple(map(as_text, wanted))))
            return [codelist.select(tuple(chosen))]

        if not all(isinstance(one, Literal) or (isinstance(one, Call) and one.name in _STATIC) for one in walk(call)):
            return selection
        fixed = cache(lambda: selection(None))  # type: ignore[arg-type]
        return lambda _: fixed()

    def anchor(self, path: Path) -> tuple[Node, int]:
        """Returns the node that a path starts from, and how many filters up that is. Level 0 is the host."""
        level = 0 if path.origin == "my" or not self.filters else 2 if path.origin == "outer" else 1
        level = level if level <= len(self.filters) else 0
        return (self.filters[-level] if level else self.node), level

    def bind(self, path: Path) -> Binding:
        anchor, level = self.anchor(path)
        return self.layout.bind(path, anchor, in_filter=level > 0, wide=self.wide)

    def _in_its_reading(self, path: Path) -> Binding:
        binding, condition = self.bind(path), self.conditions.get(self.condition)
        if binding.scope is None or self.filters or path.origin or condition is None:
            return binding
        if binding.scope.depth <= self.layout.unit(self.node).depth:
            return binding  # a Vorgang is complete in itself (Allgemeine Festlegungen 9), so no wider reading exists
        if path.scope and path.scope not in condition.words("presumed"):
            return binding
        if self.everywhere:
            return self.layout.in_every(binding.scope, path)
        self.reads.presumed.append(binding.scope.tag)
        return binding

    def within(self, segment: Node) -> Binder:
        return self.but(filters=(*self.filters, segment))

    def but(self, **changes: object) -> Binder:
        """Copies it with changes, at a fifth of the cost of `dataclasses.replace`.

        A use case needs thousands of copies.
        """
        other = object.__new__(Binder)
        vars(other).update(vars(self), **changes)
        return other

    def matches(self, path: Path) -> Matches:
        """Compiles a search for the segments on the path. The search returns the sure matches and the unsure ones.

        It returns None if it has to look inside the citing group or segment, and that is absent.
        """
        if not path.steps:
            _, level = self.anchor(path)
            self.reads.host |= level == 0
            return lambda context: None if (item := _anchor_item(context, level)) is None else ([item], [])
        return self._matches_in(*self._way_of(path))

    def _matches_in(self, start: Start, branches: tuple[Branch, ...]) -> Matches:
        search = compile_search(branches, lambda b: self.within(b.segment).test(b.step.test))  # type: ignore[arg-type]

        def matches(context: Context) -> tuple[list[Item], list[Item]] | None:
            if (group := start(context)) is None:
                return None
            sure: list[Item] = []
            unsure: list[Item] = []
            search(group, context, sure, unsure)
            return sure, unsure

        return matches

    def _way_of(self, path: Path) -> tuple[Start, tuple[Branch, ...]]:
        """Returns where the search for a path starts and how it goes on, and notes what it reads."""
        anchor, level = self.anchor(path)
        binding = self._in_its_reading(path)
        self.reads.local |= level == 0 and binding.scope is not None and binding.scope.parent is not None
        self.reads.narrow |= binding.narrow
        (self.reads.bound if binding.branches else self.reads.unbound).append(path)
        if binding.scope is None or not binding.branches:
            return lambda context: context.root, ()
        for branch in itertools.chain.from_iterable(branch.flattened() for branch in binding.branches):
            self.reads.nodes.update(branch.chain)
            if branch.step.codes and branch.segment.qualifier:
                self.reads.slots.add(branch.segment.qualifier)
            if branch.onward is None and path.element in branch.segment.by_key:
                self.reads.slots.add(branch.segment.by_key[path.element])
        if level == 0 and (often := [node for one in binding.branches for node in one.chain if node.most >= _OFTEN]):
            self.reads.sweeps += not {anchor, *anchor.ancestors()}.isdisjoint(often)
        climbs = anchor.depth - binding.scope.depth - 1
        self.reads.host |= climbs < 0 and level == 0
        return compile_start(binding.scope, level, climbs, {"prev": -1, "next": 1}.get(path.scope, 0)), binding.branches

    def values(self, term: Term) -> Values:
        if isinstance(term, Literal):
            constant: list[Value] = [term.text]
            return lambda _: constant
        if isinstance(term, This):
            return self._this()
        if isinstance(term, Path):
            return self._path_values(term)
        name, arguments = term.name, term.arguments
        if name == "{}":
            members: list[Value] = [_literal(argument) for argument in arguments]
            return lambda _: members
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
            return self._of_series(name, _path_to_values(name, arguments[0]))
        if name == "attribute":
            return self._attribute(*arguments)
        if name in functions.AGGREGATES:
            aggregate, inner = functions.AGGREGATES[name], self.values(arguments[0])
            return lambda context: found if (found := inner(context)) is None or found is ANY else aggregate(found)
        if name in functions.FUNCTIONS:
            return applying(name, [self.values(argument) for argument in arguments])
        raise RulebookError(f"{name}() gives no values here")

    def _this(self) -> Values:
        self.reads.host = self.reads.value = True
        if self.slot is None:
            raise RulebookError("`this` needs a data element as its host")
        if self.slot.id != DATE_VALUE:
            return lambda context: [context.value] if context.value else ANY
        return lambda context: [dated(context.value, context.host.get(DATE_FORMAT))] if context.value else ANY  # type: ignore[union-attr]

    def _path_values(self, path: Path) -> Values:
        key = path.element
        if path.steps:
            way = self._way_of(path)
            if key and (direct := direct_values(*way, key)):
                return direct
        matches = self._matches_in(*way) if path.steps else self.matches(path)
        anchor, level = self.anchor(path)
        if not path.steps and key in anchor.opener.by_key:
            self.reads.slots.add(anchor.opener.by_key[key])
        possible: list[Value] = [] if path.steps else [*self.layout.codes(anchor.opener, key)]
        if not path.steps and key in anchor.opener.by_key and key != DATE_VALUE:
            return _own_values(anchor.opener.by_key[key].index, level, possible or ANY)

        def values(context: Context) -> list[Value] | None:
            found = matches(context)
            if found is None:
                return possible or ANY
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

        return self._by_columns(*way, key, values) if path.steps and key else values

    def _by_columns(self, start: Start, branches: tuple[Branch, ...], key: str, general: Values) -> Values:
        def test(branch: Branch) -> Test:
            return self.but(reads=Reads()).within(branch.segment).test(branch.step.test)  # type: ignore[arg-type]

        return series_values(start, branches, key, test, general)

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
            matches = self.matches(arguments[0])
            return lambda context: ANY if context.host is None else _index_among(matches(context), context)

        def index(context: Context) -> list[Value]:
            group = context.host if self.node.is_group else context.parent
            if not isinstance(group, Group):
                return ANY
            return [Decimal(group.ordinal)] if name == "index" else [Decimal(group.ordinal), Decimal(group.serial)]

        return index

    def _repeated(self, path: Path) -> Test:
        self.reads.host = self.reads.position = True
        later = series.repetitions(path, *self._sure_matches(path))
        return lambda context: context.host is not None and context.identity(context.host) in later(context)

    def timelines(self, keys: Path) -> Callable[[Context], series.Timeline]:
        """Compiles a function that returns the time series.

        LIN positions with the same value at `keys` are one series.
        """
        self._way_of(replace(keys, steps=(*keys.steps, series.BOUNDS), element=DATE_VALUE))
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
        start, branches = self._way_of(path)
        matches = self._matches_in(start, branches)
        return start, lambda context: found[0] if (found := matches(context)) else []

    def _attribute(self, list_name: Term, codes: Term, attribute: Term) -> Values:
        codelist, values, name = self.lists.named(_literal(list_name)), self.values(codes), _literal(attribute)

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


def _unknown(context: Context) -> None:
    """The test `unknown`, which is never true or false.

    Unlike an outside fact it cannot be assumed, so every case that it bears on carries a doubt.
    """
    context.doubt = Reason.DOUBTFUL_TABLE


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


def _own_values(at: int, level: int, while_absent: list[Value]) -> Values:
    def values(context: Context) -> list[Value]:
        item = context.filters[-level] if level else context.host.opener if context.host else None
        return while_absent if item is None else [value] if (value := item.values[at]) else []

    return values


def _index_among(found: tuple[list[Item], list[Item]] | None, context: Context) -> list[Value] | None:
    if found is None or found[1]:
        return None
    ordered = list(map(context.identity, sorted(found[0], key=lambda item: item.index)))
    inner: Instance | None = context.host
    while inner is not None:
        if inner.opener and (opener := context.identity(inner.opener)) in ordered:
            return [Decimal(ordered.index(opener) + 1)]
        inner = inner.parent
    return []


def _path_to_values(function: str, term: Term) -> Path:
    if not isinstance(term, Path) or not term.steps or not term.element or any(step.test for step in term.steps):
        raise RulebookError(f"{function}() takes a path to a data element, without a test")
    return term


def _literal(term: Term) -> str:
    if not isinstance(term, Literal):
        raise RulebookError("a name is needed here, not a path or a function")
    return term.text
