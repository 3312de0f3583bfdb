"""Makes a valid message from drawn `Parts`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from ahbcert.checker.demands import Kind
from ahbcert.edifact import write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.usecase import Row
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.random.parts import Deviation, Parts, SeriesParts
from ahbcert.strategies.random.series import with_exact_quantities, with_period, with_quantities
from ahbcert.strategies.random.steering import Aim, Steering, waived_rules
from ahbcert.strategies.random.structure import Menu
from ahbcert.strategies.random.writing import file_of, joined
from ahbcert.strategies.search.doubts import derived_limits_used, doubtful_rows, omitted_by_assumption, reading_doubts
from ahbcert.strategies.search.repair import SuiteError, defects_of, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.shapes.numerals import comma_doubts, with_decimal_commas
from ahbcert.strategies.values.objects import kind_of
from ahbcert.strategies.values.offers import Offerer, with_offers
from ahbcert.strategies.values.variables import variables_of

_TRIES = 3
_LONG_MESSAGE = 2000
"""A message with more segments than this is a month's series. It gets no further Vorgänge or messages, to save time."""
_KEPT = 8
"""How many results of each step are cached. Most steps of shrinking change only values, or nothing in the message."""


class Choices:
    """Holds what can be drawn for a use case. It does not depend on the values or parties that a user asks for."""

    def __init__(
        self, factory: Factory, objects: Mapping[str, Sequence[str]] | None = None, *, draws_ids: bool = True
    ) -> None:
        """`objects` maps a kind, such as `malo`, to the only ids to use.

        Unless `draws_ids`, the fictitious ids stay.
        """
        self.factory, self.objects = factory, objects or {}
        self.menu = Menu(factory.smallest, factory.reached_by(factory.smallest))
        self.variables = [one for one in variables_of(factory.smallest) if draws_ids or one.sort != "object"]
        self.has_series = bool(factory.analysis.decisions.series)
        self.is_long = len(factory.segments(factory.smallest)) > _LONG_MESSAGE


class ValidMaker:
    """Changes one starting message as the drawn `Parts` say.

    It drops a part that conflicts with the AHB or with what the user asks for. Rejecting the whole example instead
    would leave Hypothesis too few examples.
    """

    def __init__(self, choices: Choices, steering: Steering | None = None, base: Draft | None = None) -> None:
        self.choices, self._factory = choices, choices.factory
        self._aim = Aim(self._factory, steering or Steering())
        self._start = self._aim.start(base or self._factory.smallest)
        self._doubts = set(self._factory.twin(self._start).doubts)
        self._mark = steering.decimal_mark if steering else None
        self._waived = waived_rules(self._start) + (comma_doubts(self._factory) if self._mark == "," else ())
        self._doubtful_places = _doubtful_places(self._start)
        self._structure = lru_cache(maxsize=_KEPT)(self._deviated)
        self._with_offers = lru_cache(maxsize=_KEPT)(with_offers)
        self._checked = lru_cache(maxsize=_KEPT)(self._check)
        self.smallest = self._factory.twin(self._start)
        if choices.objects:
            self.smallest = self.plain(Parts())[1]

    def case(self, parts: Parts, *, counted: bool = False) -> Case:
        """Returns the valid case for the drawn parts. With `counted`, the case notes the obligations that it meets."""
        for structure, draft in self._drafts(parts):
            for data in self._files(parts, structure, draft):
                if case := self._checked(draft, data, counted=counted):
                    name = f"{case.use_case}/random/{case.reference}"
                    about, doubts = Phrase("a random valid message"), case.doubts + self._waived
                    return replace(case, id=name, about=about, doubts=doubts, twin=self.smallest)
        raise self._no_message()

    def plain(self, parts: Parts, row: Row | None = None) -> tuple[Draft, Case]:
        """Returns one message with the usual separators, for a fault to be put into. It has the row if it can."""
        for _, draft in self._drafts(parts, row):
            try:
                case = self._factory.twin(draft)
            except SuiteError:
                if not draft.recipe.offered and self._is_unsteered:
                    raise
                continue
            if self._doubts.issuperset(case.doubts):
                return draft, case
        raise self._no_message()

    @property
    def _is_unsteered(self) -> bool:
        return not self._start.recipe.pinned and not self._start.recipe.parties

    def _check(self, draft: Draft, data: bytes, *, counted: bool) -> Case | None:
        """Returns the file as a case, or None if it is invalid or has a doubt that the starting message lacks."""
        try:
            case = self._factory.valid("random", draft, data, counted=counted)
        except SuiteError:
            is_ours = not draft.recipe.offered and self._is_unsteered
            if is_ours and data == write(self._factory.segments(draft)):
                raise
            return None
        return case if self._doubts.issuperset(case.doubts) else None

    def _no_message(self) -> Exception:
        name = self._factory.use_case.id
        if counts := ", ".join(f"{len(ids)} {kind}" for kind, ids in self.choices.objects.items()):
            return UsageError(f"a message of {name} needs more objects than the system knows, which are {counts}")
        return SuiteError(f"the smallest message of {name} fails its self-check")

    def _drafts(self, parts: Parts, row: Row | None = None) -> Iterator[tuple[Draft, Draft]]:
        """Yields pairs of drafts: one with the drawn structure, and the same with the drawn values too.

        Each further pair drops more of what was drawn.
        """
        deviations, units = parts.deviations, 0 if self.choices.is_long else parts.further_units
        counts = dict.fromkeys(len(deviations) >> halved for halved in range(len(deviations).bit_length() + 1))
        attempts = [(deviations[:count], units, row) for count in counts] + [((), 0, row), ((), 0, None)]
        for attempt in dict.fromkeys(attempts):
            if structure := self._structure(*attempt, parts.series._replace(quantities=())):
                yield from ((structure, draft) for draft in self._with_values(parts, structure))

    def _with_values(self, parts: Parts, structure: Draft, message: int = 0) -> Iterator[Draft]:
        choices = self.choices
        chosen = (parts.values, {}) if parts.values else ({},)
        offerers = (Offerer(structure, choices.variables, values, choices.objects, message) for values in chosen)
        drafts = filter(None, (self._with_offers(structure, one) for offerer in offerers for one in offerer.attempts()))
        return (draft for draft in drafts if self._aim.is_met(draft) and not self._names_a_stranger(draft))

    def _deviated(
        self, deviations: tuple[Deviation, ...], units: int, row: Row | None, series: SeriesParts
    ) -> Draft | None:
        def first(planner: Planner) -> None:
            self._aim.plan(planner)
            if row:
                planner.row(row)

        draft: Draft | None = self._start
        if deviations or units or (row and not self._start.instances(row.node)):
            recipe = self.choices.menu.planned(self._start.recipe, first, deviations, units)
            self._aim.keep_route(recipe)
            draft = solve(recipe, self._start, seed="random", tries=_TRIES)
        if draft is None or not self._is_fit(draft):
            return None
        for period in dict.fromkeys((series, SeriesParts(series.start))):
            if any(period) and (moved := with_period(draft, period)):
                other = solve(moved, draft, seed="random", tries=1)
                if other is not None and self._is_fit(other):
                    return other
        return draft

    def _is_fit(self, draft: Draft) -> bool:
        return draft is self._start or (self._aim.is_met(draft) and _doubtful_places(draft) <= self._doubtful_places)

    def _names_a_stranger(self, draft: Draft) -> bool:
        """Whether the draft names an object that the system does not know, though it knows some of that kind."""
        known, pinned = self.choices.objects, draft.recipe.pinned
        items = draft.tree.items() if known else ()
        values = (item.values[slot.index] for item in items for slot in item.node.slots if slot not in pinned)
        return any((kind := kind_of(value)) in known and value not in known[kind] for value in values)

    def _files(self, parts: Parts, structure: Draft, draft: Draft) -> Iterator[bytes]:
        """Yields the file with all its messages, and then with the first alone, in case a rule forbids the others."""
        drafts = [draft]
        further = parts.further_messages if parts.further_messages and self._may_repeat(draft) else 0
        for message in range(1, 1 + further):
            drafts += filter(
                None, [next(self._with_values(parts, self._aim.for_message(structure, message), message), None)]
            )
        quantities = parts.series.quantities
        messages = [with_quantities(one, self._factory.segments(one), quantities, at) for at, one in enumerate(drafts)]
        mark = self._mark or ("," if parts.has_comma else ".")
        versions = [messages[:count] for count in dict.fromkeys((len(drafts), 1))]
        if len(set(own := self._aim.quantities())) > 1 and draft.series():
            versions.insert(0, [with_exact_quantities(one, self._factory.segments(one), own) for one in drafts])
        for segments in map(joined, versions):
            marked = with_decimal_commas(self._factory, draft, segments) if mark == "," else segments
            yield file_of(marked, parts.separators, mark)

    def _may_repeat(self, draft: Draft) -> bool:
        """Whether the file may hold several messages of this kind.

        It may not if the message is part of a split list (UNH 0068), or if the user has set a number that would have to
        differ between them.
        """
        has_fixed_numbers = any(one.node.tag in ("UNH", "BGM", "IDE") and one.is_free for one in self._aim.values)
        is_split = bool(self._factory.segments(draft)[1].get(2))
        return draft.use_case.may_repeat_in_a_file and not (self.choices.is_long or is_split or has_fixed_numbers)


def _doubtful_places(draft: Draft) -> set[str]:
    """Returns the doubts that show without writing and checking the message."""
    return {
        *(node.place for node in doubtful_rows(draft)),
        *(defect.path for defect in reading_doubts(draft)),
        # A value may be in doubt too, such as a reference to a segment that the AHB forbids in this message.
        *(defect.path for defect in defects_of(draft) if defect.kind == Kind.VALUE and defect.doubt),
        *omitted_by_assumption(draft),
        *derived_limits_used(draft),
    }
