"""The Hypothesis strategies for valid and faulty interchanges."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from datetime import date as Date
from datetime import datetime
from functools import lru_cache, partial

from hypothesis import event
from hypothesis import strategies as st

from ahbcert.checker.demands import View
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import select
from ahbcert.strategies.case import Case
from ahbcert.strategies.content.paths import UnknownPathError
from ahbcert.strategies.factory import factory_for
from ahbcert.strategies.random import draws
from ahbcert.strategies.random.parts import Parts
from ahbcert.strategies.random.source import Source, refuse_unbreakable
from ahbcert.strategies.random.steering import Steering
from ahbcert.strategies.values.given import Value, settable_field, wanted_at
from ahbcert.strategies.world import KnownSystem, Party, Setting, pairings

Selection = str | int | Iterable[str | int]
PartyArgument = Party | str | st.SearchStrategy[Party | str] | None
ValueArguments = Mapping[str, Value | st.SearchStrategy[Value]]
MarkArgument = str | st.SearchStrategy[str] | None
_PREPARED_AHEAD = 12
_VALUES_DRAWN = 3
"""How many values are drawn from a user's strategy. Each Vorgang or LIN position of a message takes its own."""
_SIZES = (25, 50, 100, 250, 1000)


def valid_messages(
    selection: Selection,
    *,
    date: Date | str | None = None,
    values: ValueArguments | None = None,
    having: str | Iterable[str] = (),
    sender: PartyArgument = None,
    receiver: PartyArgument = None,
    system: KnownSystem | None = None,
    decimal_mark: MarkArgument = None,
) -> st.SearchStrategy[Case]:
    """Returns a strategy for interchanges that every system has to accept, of the use cases in `selection`.

    `date` is the day on the system's clock: by default today, or for an older rulebook a day of its time. Every example
    has the `values` at their paths, something at each path of `having`, and the given parties. A value or a party may
    be a strategy. With `system`, the examples name its partners and objects. `decimal_mark` is a point or a
    comma, or a strategy for one.
    """
    return _Request(date, values, having, sender, receiver, system, decimal_mark).cases(selection)


def faulty_messages(
    selection: Selection,
    *,
    date: Date | str | None = None,
    view: View | None = None,
    rule: str | Iterable[str] = (),
    values: ValueArguments | None = None,
    having: str | Iterable[str] = (),
    sender: PartyArgument = None,
    receiver: PartyArgument = None,
    system: KnownSystem | None = None,
) -> st.SearchStrategy[Case]:
    """Returns a strategy for interchanges that break one rule, `case.rule`, and that a system has to reject.

    Without a view, it gives only those that a receiver and a validator both have to reject. `rule` is a glob for the
    end of a rule's id, or a list of them. The other arguments steer `case.twin`, as in `valid_messages`.
    """
    if view not in (None, "receiver", "validator"):
        raise UsageError(f"the view is 'receiver' or 'validator', not {view!r}")
    request = _Request(date, values, having, sender, receiver, system)
    request.source = partial(Source, is_faulty=True, view=view, rules=_texts(rule))
    request.rules, request.view = _texts(rule), view
    request.is_steered |= bool(request.rules)
    return request.cases(selection)


class _Request:
    """Holds a user's arguments, and turns them into a strategy."""

    def __init__(
        self,
        day: Date | str | None,
        values: ValueArguments | None,
        having: str | Iterable[str],
        sender: PartyArgument,
        receiver: PartyArgument,
        system: KnownSystem | None,
        decimal_mark: MarkArgument = None,
    ) -> None:
        if not isinstance(system, KnownSystem | None):
            raise UsageError(
                f"write system=configured_system({system!r}), from ahbcert.conformance.config.known_system"
            )
        if not isinstance(values, Mapping | None):
            raise UsageError(f"values is a dict from paths to values or strategies, not {values!r}")
        self._system = system or KnownSystem()
        self._day, self._values, self._having = _as_day(day or self._system.date), dict(values or {}), _texts(having)
        self._ends, self._mark = (sender, receiver), decimal_mark
        self.source: Callable[..., Source] = Source
        self.rules: tuple[str, ...] = ()
        self.view: View | None = None
        self.is_steered = bool(values or self._having or system) or self._ends != (None, None)

    def cases(self, selection: Selection) -> st.SearchStrategy[Case]:
        items = _texts(selection)
        if not items:
            raise UsageError("the selection is empty; name a use case such as 55001")
        selected = [select([item], self._day) for item in items]
        source_of = lru_cache(maxsize=_PREPARED_AHEAD)(self._source_of)
        if self.is_steered:
            selected = [self._those_that_can(names, source_of) for names in selected]
        names = list(dict.fromkeys(name for some in selected for name in some))
        for pattern in self.rules:
            refuse_unbreakable((source_of(name).choices.factory for name in names), pattern, self.view)
        steerings = self._steerings()

        def drawn(draw: st.DrawFn, is_smallest: bool) -> tuple[Source, Parts, Steering]:
            source = source_of(names[draws.below(draw, len(names))])
            return source, source.draw(draw, is_smallest), draw(steerings)

        anew = draws.each_anew(drawn)

        @st.composite
        def messages(draw: st.DrawFn) -> Case:
            source, parts, steering = draw(anew)
            return _with_events(source.case(parts, steering))

        def prepared() -> st.SearchStrategy[Case]:
            """Builds the first messages ahead. This runs before Hypothesis times the draws, but after tests are
            collected.
            """
            for name in reversed(names[:_PREPARED_AHEAD]):
                source_of(name).case(Parts(), self._fixed_steering())
            return messages()

        return st.deferred(prepared)

    def _source_of(self, name: str) -> Source:
        use_case, system = use_case_named(name), self._system
        if system.parties.names_parties and not pairings(use_case, system.parties):
            raise UsageError(f"none of the system's partners sends it {name}")
        setting = Setting(self._day or use_case.table.rulebook.default_date(), system.parties)
        return self.source(factory_for(use_case, setting), objects=system.objects)

    def _those_that_can(self, names: list[str], source_of: Callable[[str], Source]) -> list[str]:
        """Returns the use cases that can have what the user asks for. If none can, it raises the likeliest error."""
        able, errors = [], []
        for name in names:
            try:
                for path in self._values:
                    settable_field(use_case_named(name), path)
                for path in self._having:
                    wanted_at(use_case_named(name), path)
                source_of(name).case(Parts(), self._fixed_steering())
                able.append(name)
            except UsageError as error:
                errors.append(error)
        if not able:
            raise min(errors, key=lambda error: isinstance(error, UnknownPathError))
        return able

    def _fixed_steering(self) -> Steering:
        """Returns what the user asks for, without the strategies.

        An element whose value is drawn only has to be there.
        """
        drawn = [path for path, value in self._values.items() if isinstance(value, st.SearchStrategy)]
        fixed = tuple((path, _one(path, value)) for path, value in self._values.items() if path not in drawn)
        sender, receiver = (None if isinstance(end, st.SearchStrategy) else _checked_party(end) for end in self._ends)
        mark = None if isinstance(self._mark, st.SearchStrategy) else _checked_mark(self._mark)
        return Steering(fixed, (*self._having, *drawn), sender, receiver, mark)

    def _steerings(self) -> st.SearchStrategy[Steering]:
        if not any(isinstance(one, st.SearchStrategy) for one in (*self._values.values(), *self._ends, self._mark)):
            return st.just(self._fixed_steering())

        def pairs(path: str, value: Value | st.SearchStrategy[Value]) -> st.SearchStrategy[object]:
            if not isinstance(value, st.SearchStrategy):
                return st.just((path, _one(path, value)))
            return st.tuples(st.just(path), st.tuples(*[value.map(lambda one: _one(path, one)[0])] * _VALUES_DRAWN))

        values = st.tuples(*(pairs(path, value) for path, value in self._values.items()))
        *ends, mark = (one if isinstance(one, st.SearchStrategy) else st.just(one) for one in (*self._ends, self._mark))
        drawn = st.tuples(
            values, st.just(self._having), *(end.map(_checked_party) for end in ends), mark.map(_checked_mark)
        )
        return drawn.map(lambda parts: Steering(*parts)).filter(_has_two_parties)


def _texts(given: Selection) -> tuple[str, ...]:
    return (str(given),) if isinstance(given, str | int) else tuple(map(str, given))


def _one(path: str, value: object) -> tuple[Value]:
    if not isinstance(value, Value) or isinstance(value, bool):
        hint = _hint_for(value)
        raise UsageError(f"the value for {path} is a text, a number, a date or a strategy, not {value!r}{hint}")
    return (value,)


def _as_day(given: object) -> Date | None:
    if given is None or isinstance(given, Date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return Date.fromisoformat(str(given))
    except ValueError:
        raise UsageError(f"the date is a day such as '2026-11-16', not {given!r}") from None


def _checked_party(given: object) -> Party | str | None:
    if given is None or isinstance(given, Party | str):
        return given
    if isinstance(given, int):
        return str(given)
    raise UsageError(f"a party is an MP-ID, a Party or a strategy, not {given!r}{_hint_for(given)}")


def _hint_for(given: object) -> str:
    return "; to choose among several, write st.sampled_from(...)" if isinstance(given, Iterable) else ""


def _has_two_parties(steering: Steering) -> bool:
    ids = [end.id if isinstance(end, Party) else end for end in (steering.sender, steering.receiver)]
    return ids[0] is None or ids[0] != ids[1]


def _checked_mark(mark: object) -> str | None:
    if mark is None or (isinstance(mark, str) and mark in (".", ",")):
        return mark
    raise UsageError(f"the decimal mark is '.' or ',', not {mark!r}")


def _with_events(case: Case) -> Case:
    """Reports the case's use case, size and fault to Hypothesis' statistics, and returns the case."""
    size = case.data.count(case.data[8:9] if case.data.startswith(b"UNA") else b"'")
    limit = next((limit for limit in _SIZES if size <= limit), None)
    event("use case", case.use_case)
    event("segments", f"up to {limit}" if limit else f"over {_SIZES[-1]}")
    if case.violations:
        event("fault", case.violations[0].kind.value)
    return case
