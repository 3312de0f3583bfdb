"""Checks one message: its syntax by the MIG, then each Vorgang by its column of the AHB."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Protocol

from ahbcert.checker.ahb import Broken, ColumnPass
from ahbcert.checker.defects import Defect, demand_of, quoted, to_violation
from ahbcert.checker.demands import LEFT_OPEN, NO_CODE, NOTES, RESTS_ON_MIG, Demand, Kind, demand_for
from ahbcert.checker.fitting import Batch, Fitting, Result, governing
from ahbcert.checker.identify import identifiers_by_unit
from ahbcert.checker.long import tally
from ahbcert.checker.long.reading import TreeReader
from ahbcert.checker.long.tally import Sieve, TooManyDefectsError
from ahbcert.checker.remarks import remarks_on
from ahbcert.checker.report import Position, Undecided, Violation
from ahbcert.checker.unknowns.missing_mig import SERVICE_TAGS, MissingMig
from ahbcert.checker.unknowns.roles import in_any_role
from ahbcert.checker.value_ranges import RANGE_CODES, may_break_a_remark
from ahbcert.edifact.blocks import LongInterchange, Source
from ahbcert.edifact.elements import MESSAGE_REFERENCE
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.predicates.sweeps import TooManyAlikeError
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Instance, Item, Knowledge
from ahbcert.rulebook.usecase import UseCase

_HOMELESS = {
    Kind.UNKNOWN_SEGMENT: Phrase("every segment is one of the MIG"),
    Kind.MISPLACED: Phrase("the segments keep the order of the MIG"),
    Kind.UNKNOWN_QUALIFIER: Phrase("the qualifier names a variant that the MIG has at this place"),
}
_HUGE = 999
_GIVING_UP = (TooManyDefectsError, TooManyAlikeError)


class Findings(Protocol):
    """Receives the violations and notes that the check of a message finds."""

    tally: tally.Tally | None
    """If it is set, only the first violations are kept, so that the check's memory is bounded."""

    def violation(self, index: int, rule: str, place: Hashable, make: Callable[[], Violation]) -> None: ...
    def note(self, rule: str, make: Callable[[], Violation], times: int = 1) -> None: ...


class MessageCheck:
    def __init__(
        self, source: Source, span: range, table: Table, keys: list[str], knowledge: Knowledge, findings: Findings
    ) -> None:
        self._source, self._span = source, span
        self._table = table
        self._knowledge = knowledge
        self._keys = keys
        self._findings = findings
        self._use_cases = [table.use_case(key) for key in keys if key in table.keys]
        self._named = identifiers_by_unit(source.segments, span, table.unit_openers) if len(keys) > 1 else {}
        """Maps the index of each Vorgang's first segment to its Prüfidentifikatoren, if the message has several."""
        self._starts = list(self._named)
        self._missing_mig: MissingMig | None = None
        self._syntax_defects: list[Defect] = []
        self._remarks: list[Defect] = []
        self._numbers: set[str] = set()
        self._broken = Broken()
        self._firsts: dict[Hashable, Defect] = {}
        """In a long message, the first of each kind of note and doubt. It stands for the others."""
        self._reader = TreeReader(source, table, span, self._use_case_at, self._named)
        self.tree = self._reader.tree
        self.owner = self._use_cases[0].id if self._use_cases else f"{table.rulebook.id}/{table.type}"
        self.columns_applied: list[UseCase] = []
        self.undecided: dict[Undecided, None] = {}
        self.context: Context | None = None
        self.not_covered = ""
        self.is_cut = False
        """Whether the check gave up, because of a flood of defects."""

    def run(self, opening: int | None, closing: int | None, *, stop_at_syntax: bool = False) -> None:
        """Checks the message. `opening` and `closing` are the indexes of UNB and UNZ in the interchange."""
        reader, release = self._reader, self._source.segments[self._span.start].get(1, 4)
        is_later = release != self._table.release and self._table.admits_as_later(release)
        if self._table.rulebook.derived_mig or is_later:
            has_column = bool(self._use_cases) or not any(self._keys)
            self._missing_mig = MissingMig(self._table, self._source, has_column)
        reader.read(opening, closing, is_later=is_later, settle=self._settle_part if self._findings.tally else None)
        self._settle(reader.defects, reader.remarkable)
        self._header: Item = self.tree.children[self._table.mig.header][0]  # type: ignore[assignment]
        defects, self.is_cut = self._syntax_defects, reader.is_cut
        if not self._keys and self._table.keys[0].isdigit():
            defects = [d for d in defects if d.slot or not d.node.place.endswith("+Z13")]  # said once, below
        is_over = any(self._ends_the_check(one, stop_at_syntax=stop_at_syntax) for one in defects if not one.doubt)
        unchecked: list[Result] = [(use_case, []) for use_case in self._use_cases if is_over]
        by_column = self._unchecked() if self.is_cut else unchecked or self._columns()
        self.columns_applied = [use_case for use_case, _ in by_column]
        if reader.homeless:
            self._file_homeless(zip(reader.homeless, reader.homeless_kinds, strict=True))
        for defect in chain(defects, self._remarks):
            self._file(defect, self._owner_of(defect))
        for use_case, found in by_column:
            for defect in found:
                self._file(defect, use_case.id)

    def close(self, *, keeps_tree: bool) -> None:
        """Frees the reader, and the tree unless it is kept. Both are in cycles, which would wait for the collector."""
        if not keeps_tree:
            self._reader.close()
        del self._reader

    def _settle(self, defects: list[Defect], remarkable: list[Item], *, thins: bool = False) -> None:
        """Stores the defects of the syntax pass, and adds the remarks on the `remarkable` segments.

        With `thins`, only the first of equal notes and doubts is kept.
        """
        defects = self._missing_mig.syntax(defects) if self._missing_mig else defects
        for defect in defects:
            if defect.doubt is None and defect.slot and defect.host and defect.kind not in NOTES:
                self._broken.add(defect.host, defect.slot)
        remarks = remarks_on(remarkable, self._use_case_at, self._source.separators.decimal, self._numbers)
        self._syntax_defects += filter(self._is_news, defects) if thins else defects
        self._remarks += filter(self._is_news, remarks) if thins else remarks

    def _settle_part(self, defects: list[Defect], remarkable: list[Item]) -> bool:
        """Stores the defects of one part of a long message, and returns whether to read on."""
        self._settle(defects, remarkable, thins=True)
        return len(self._syntax_defects) + len(self._remarks) < tally.MOST_IN_A_MESSAGE

    def _is_news(self, defect: Defect) -> bool:
        if defect.doubt is None and defect.kind not in NOTES:
            return True
        key = (self._owner_of(defect), defect.kind, defect.node, defect.slot, defect.doubt)
        first = self._firsts.setdefault(key, defect)
        first.times += first is not defect
        return first is defect

    def _ends_the_check(self, defect: Defect, *, stop_at_syntax: bool) -> bool:
        """Returns whether this syntax defect means that the AHB check is skipped.

        It always is if a huge maximum is exceeded, since comparing all the repetitions would take long.
        """
        is_huge = defect.kind == Kind.ABOVE_MAXIMUM and defect.node.limit >= _HUGE
        is_syntax = self._missing_mig is None or defect.kind in RESTS_ON_MIG
        return (is_huge or (stop_at_syntax and is_syntax)) and demand_of(defect).receiver == "reject"

    def _use_case_at(self, index: int) -> UseCase | None:
        """Returns the use case of the Vorgang that has the segment at `index`.

        Outside any, it is the message's first.
        """
        if not self._starts:
            return self._use_cases[0] if self._use_cases else None
        at = bisect_right(self._starts, index)
        keys = self._named[self._starts[at - 1]] if at else ()
        own = (use_case for key in keys for use_case in self._use_cases if use_case.key == key)
        return next(chain(own, self._use_cases), None)

    def _owner_at(self, index: int) -> str:
        use_case = self._use_case_at(index) if self._named else None
        return use_case.id if use_case else self.owner

    def _owner_of(self, defect: Defect) -> str:
        host = defect.host or defect.parent
        return self._owner_at(-1 if host is self.tree else host.index)

    def _unchecked(self) -> list[Result]:
        self.is_cut = True
        return [(use_case, []) for use_case in self._use_cases]

    def _columns(self) -> list[Result]:
        if self._table.keys[0].isdigit():
            self._check_the_identifiers()
        try:
            if not self._table.keys[0].isdigit():
                return self._best_fitting()
            return in_any_role(self._named_columns(self._knowledge), self.tree, self._knowledge, self._named_columns)
        except TooManyAlikeError:
            return self._unchecked()

    def _check_the_identifiers(self) -> None:
        unknown = [key for key in self._keys if key not in self._table.keys]
        if not self._keys and not any(node.place.endswith("RFF+Z13") for node in self._broken.nodes):
            required = Phrase("the message names its Prüfidentifikator")
            demand = demand_for(Kind.MISSING, "RFF").also("UCD 13", "UCD 12")
            path, found = "RFF+Z13/missing", Phrase("nothing")
            make = partial(Violation, self.owner, path, Kind.MISSING, found, required, demand, Position("RFF"))
            self._findings.violation(-1, f"{self.owner}/{path}", (path, -1, 0), make)
        elif unknown and not any(node.tag == "RFF" for node in self._broken.nodes):
            self.not_covered = f"{self._table.rulebook.id} has no table for the Prüfidentifikator {quoted(unknown[0])}"

    def _context(self, knowledge: Knowledge) -> Context:
        context = Context(self.tree, knowledge, is_long=isinstance(self._source, LongInterchange))
        if knowledge is self._knowledge and self._findings.tally:
            self.context = context
        return context

    def _sieve(self, most: int, *, by_unit: bool = False) -> Sieve | None:
        return Sieve(most, by_unit=by_unit) if self.tree.source else None

    def _named_columns(self, knowledge: Knowledge) -> list[Result]:
        context = self._context(knowledge)
        named = self._keys_by_unit() if len(self._keys) > 1 else {}

        def against(use_case: UseCase, sieve: Sieve | None) -> ColumnPass:
            skipped = {unit for unit, keys in named.items() if use_case.key not in keys}
            return ColumnPass(use_case, context, skipped=skipped, broken=self._broken, sieve=sieve)

        use_cases = self._use_cases
        if any(len(keys) > 1 for keys in named.values()):
            sieve = self._sieve(tally.MOST_IN_A_FILE)
            try:
                chosen = governing([(one, against(one, sieve).run()) for one in use_cases], named, knowledge.meant)
            except TooManyDefectsError:  # such a Vorgang is faulty under each of its Prüfidentifikatoren
                chosen = {unit: keys[0] for unit, keys in named.items()}
            named = {unit: [key] for unit, key in chosen.items()}
            use_cases = [use_case for use_case in use_cases if use_case.key in chosen.values()]
        results, sieve = [], self._sieve(tally.MOST_IN_A_MESSAGE)
        for use_case in use_cases:
            column = against(use_case, sieve)
            try:
                column.run()
            except _GIVING_UP:
                self.is_cut = True  # what it has found so far stands
            results.append((use_case, column.defects))
        return results

    def _keys_by_unit(self) -> dict[Instance, list[str]]:
        units = [unit for node, found in self.tree.children.items() if node.is_group for unit in found]
        return {unit: keys for unit in units if (keys := self._named.get(unit.index))}

    def _best_fitting(self) -> list[Result]:
        """Checks a message without a Prüfidentifikator against every column, and returns those that fit best."""
        columns = [self._table.use_case(key) for key in self._table.keys]
        meant = next((column for column in columns if column.id == self._knowledge.meant), None)
        context = self._context(self._knowledge)

        def against(column: UseCase, batch: Batch, sieve: Sieve | None) -> ColumnPass:
            return ColumnPass(column, context, batch=batch, broken=self._broken, sieve=sieve)

        fitting = Fitting(self.tree, self._table.unit_openers, meant, against, is_bounded=bool(self._findings.tally))
        best, self.is_cut = fitting.best_of(columns)
        self._keys, self.owner = [], best[0][0].id
        return best

    def _file_homeless(self, homeless: Iterable[tuple[int, Kind]]) -> None:
        usual = {kind: demand_for(kind, "") for kind in _HOMELESS}
        demands: Iterable[tuple[int, Kind, Demand | None]] = ((index, kind, usual[kind]) for index, kind in homeless)
        if self._missing_mig is not None:
            demands = self._missing_mig.homeless(self._span, homeless)
        counted, counts = self._findings.tally, Counter[tuple[str, Kind]]()
        for index, kind, demand in demands:
            if demand is None:
                self.undecided[Undecided(f"{self.owner}/segment/{kind}", Reason.DOUBTFUL_TABLE)] = None
                continue
            key = (self._owner_at(index), kind)
            counts[key] = count = counts[key] + 1
            if counted is None or count <= tally.MOST_KEPT:
                make = partial(self._homeless, index, kind, demand)
                self._findings.violation(index, f"{key[0]}/segment/{kind}", (kind, index, 0), make)
        for (owner, kind), count in counts.items():
            if counted is not None and count > tally.MOST_KEPT:
                counted.count_later(f"{owner}/segment/{kind}", count - tally.MOST_KEPT)

    def _homeless(self, index: int, kind: Kind, demand: Demand) -> Violation:
        segment = self._source.segments[index]
        number = index - self._header.index + 1
        where = Position(segment.tag, index, number, last_segment=number, message=self._header.get(MESSAGE_REFERENCE))
        if self._table.rulebook.reconstructed:
            demand = replace(demand, codes=())
        found = quoted("+".join(filter(None, [segment.tag, segment.get(0)])))
        return Violation(self._owner_at(index), f"segment/{kind}", kind, found, _HOMELESS[kind], demand, where)

    def _file(self, defect: Defect, owner: str) -> None:
        rulebook, path = self._table.rulebook, defect.path
        if self._may_break_a_remark(defect):
            defect.demand = demand_of(defect).also(*RANGE_CODES)
        if rulebook.later_codes and defect.doubt is None:
            defect.demand = _of_its_time(demand_of(defect), rulebook.later_codes)
        if self._missing_mig is not None:
            self._missing_mig.weaken(defect, self.columns_applied)
        if defect.doubt is not None:
            self.undecided[Undecided(f"{owner}/{path}", defect.doubt)] = None
            return
        if rulebook.reconstructed and defect.node.tag not in SERVICE_TAGS:
            # For such an old handbook, neither the error codes nor the rule on surplus content are at hand.
            demand = demand_of(defect)
            defect.demand = NO_CODE if demand.receiver == "accept" else replace(demand, codes=())
        if self._table.type == "APERAK" and demand_of(defect).layer == "APERAK":
            defect.demand = NO_CODE  # an APERAK gets no APERAK (CONTRL/APERAK AHB 3)
        make = partial(to_violation, defect, owner, self._header)
        if defect.kind in NOTES or defect.demand is LEFT_OPEN:
            self._findings.note(f"{owner}/{path}", make, defect.times)
        else:
            index = (defect.host or defect.parent).index
            self._findings.violation(index, f"{owner}/{path}", (path, index, defect.element), make)

    def _may_break_a_remark(self, defect: Defect) -> bool:
        slot, host = defect.slot, defect.host
        if defect.kind != Kind.VALUE or defect.doubt or slot is None or not isinstance(host, Item):
            return False
        value = host.values[slot.index]
        return demand_of(defect).layer == "APERAK" and may_break_a_remark(self._table.name, defect.node, slot, value)


def _of_its_time(demand: Demand, later_codes: tuple[str, ...]) -> Demand:
    """Drops the codes that did not exist yet. A receiver owes no rejection for a fault that had no APERAK code."""
    codes = tuple(code for code in demand.codes if code not in later_codes)
    if codes == demand.codes:
        return demand
    has_code = codes[:1] == demand.codes[:1] or any(code.startswith("Z") for code in codes)
    return replace(demand, codes=codes) if has_code else NO_CODE
