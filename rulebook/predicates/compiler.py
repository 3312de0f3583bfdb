"""Compiles a predicate, at one place of one use case, into a function of the context."""

from __future__ import annotations

from functools import cache

from msgspec import structs

from ahbcert.edifact import identifiers
from ahbcert.edifact.elements import DATE_VALUE
from ahbcert.edifact.memory import Once
from ahbcert.rulebook.codelists import ValueSet, obis_patterns
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates import series
from ahbcert.rulebook.predicates.functions import as_text
from ahbcert.rulebook.predicates.host import Reads, literal
from ahbcert.rulebook.predicates.operations import Sets, combine, comparing, membership_in
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.scopes import in_both_readings
from ahbcert.rulebook.predicates.shortcuts import (
    ANY,
    against_literals,
    own_elements,
    remembered,
)
from ahbcert.rulebook.predicates.sweeps import recalled
from ahbcert.rulebook.predicates.syntax import SETS, Call, Literal, Path, Step, Term, walk
from ahbcert.rulebook.predicates.values import ValueBinder, path_to_values
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context

_IDENTIFIERS_OFFERED = 8
_STATIC = ("list", "filter", "{}", "pid")


class Binder(ValueBinder, frozen=True):
    """Compiles the tests of predicates for one host, and the sets of values that they name."""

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
        widest = self.but(wide=True).test(term)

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
        if self.reads.sweeps > sweeps:
            narrow = recalled(narrow, term, self)
        if not (groups := set(self.reads.presumed[before:])):
            return narrow

        def wide() -> tuple[Test, bool]:
            binder = self.but(everywhere=True, reads=Reads())
            atom, reads = binder._atom(term), binder.reads
            return recalled(atom, term, binder) if reads.sweeps else atom, reads.host or reads.local

        return in_both_readings(narrow, wide, groups, is_own=self.node.tag in groups)

    def _atom(self, term: Call) -> Test:
        name, arguments = term.name, term.arguments
        if name == "exists":
            return self._exists(arguments[0])
        if name == "unique":
            values = self.values(arguments[0])
            return lambda context: None if (v := values(context)) is None else len(set(v)) == len(v)
        if name == "repeated":
            return self._repeated(path_to_values(name, arguments[0]))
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
        start, branches = self.way_of(path)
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
                term = structs.replace(term, steps=(*term.steps[:-1], last), element="")
            matches = self.matches(term)

            def exists(context: Context) -> bool | None:
                found = matches(context)
                return False if found is None else True if found[0] else None if found[1] else False

            return exists
        values = self.values(term)
        return lambda context: None if (found := values(context)) is None else bool(found)

    def sets(self, call: Call) -> Sets:
        if call.name == "obis":
            patterns = [obis_patterns(tuple(literal(argument) for argument in call.arguments))]
            return lambda _: patterns
        if call.name in ("shape", "id"):
            return _identifiers(call.name, literal(call.arguments[0]))
        if call.name == "answers":
            names = self.values(call.arguments[0])
            cluster = literal(call.arguments[1]) if len(call.arguments) > 1 else ""
            return lambda context: [self.lists.answers(as_text(n), cluster) for n in names(context) or [""]]
        codelist = self.lists.named(literal(call.arguments[0]))
        pairs = [argument.arguments for argument in call.arguments[1:] if isinstance(argument, Call)]
        filters = [(literal(name), self.values(value)) for name, value in pairs]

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
        fixed = Once(lambda: selection(None))  # type: ignore[arg-type]
        return lambda _: fixed()

    def _repeated(self, path: Path) -> Test:
        self.reads.host = self.reads.position = True
        later = series.repetitions(path, *self._sure_matches(path))
        return lambda context: context.host is not None and context.identity(context.host) in later(context)


@cache
def _identifiers(function: str, name: str) -> Sets:
    """Compiles `id(NAME)` or `shape(NAME)`."""
    kind = identifiers.KINDS.get(name)
    if kind is None:
        raise RulebookError(f"{function}() knows {', '.join(identifiers.KINDS)}")
    offered = Once(lambda: tuple(dict.fromkeys(map(kind.make, range(_IDENTIFIERS_OFFERED)))))
    found = [ValueSet(kind.has_shape if function == "shape" else kind.is_valid, lambda _: offered())]
    return lambda _: found


def _unknown(context: Context) -> None:
    """The test `unknown`, which is never true or false.

    Unlike an outside fact it cannot be assumed, so every case that it bears on carries a doubt.
    """
    context.doubt = Reason.DOUBTFUL_TABLE
