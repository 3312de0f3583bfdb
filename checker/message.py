"""Checks one message: its syntax by the MIG, then each Vorgang by its column of the AHB."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import chain

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.defects import Defect, demand_of, quoted, to_violation
from ahbcert.checker.demands import LEFT_OPEN, NO_CODE, NOTES, RESTS_ON_MIG, Demand, Kind, demand_for
from ahbcert.checker.fitting import best_fitting, governing
from ahbcert.checker.identify import identifiers_by_unit
from ahbcert.checker.placement import Placer
from ahbcert.checker.remarks import REMARKED_ON, remarks_on
from ahbcert.checker.report import CheckedMessage, Position, Report, Undecided, Violation
from ahbcert.checker.syntax import SyntaxPass
from ahbcert.checker.unknowns.missing_mig import SERVICE_TAGS, MissingMig
from ahbcert.checker.unknowns.roles import in_any_role
from ahbcert.checker.value_ranges import RANGE_CODES, may_break_a_remark
from ahbcert.edifact.elements import MESSAGE_REFERENCE
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item, Knowledge
from ahbcert.rulebook.usecase import UseCase

_HOMELESS = {
    Kind.UNKNOWN_SEGMENT: Phrase("every segment is one of the MIG"),
    Kind.MISPLACED: Phrase("the segments keep the order of the MIG"),
    Kind.UNKNOWN_QUALIFIER: Phrase("the qualifier names a variant that the MIG has at this place"),
}
_HUGE = 999


class MessageCheck:
    def __init__(self, report: Report, table: Table, keys: list[str], knowledge: Knowledge) -> None:
        self._report = report
        self._table = table
        self._knowledge = knowledge
        self._keys = keys
        self._missing_mig: MissingMig | None = None
        self._columns_applied: list[UseCase] = []
        self._remarkable: list[Item] = []
        self._use_cases = [table.use_case(key) for key in keys if key in table.keys]
        self._named: dict[int, list[str]] = {}
        """Where a message has several Prüfidentifikatoren: those of each Vorgang, by the index of its first segment."""
        self._starts: list[int] = []
        self.tree = Group(table.mig.root, None)
        self.owner = self._use_cases[0].id if self._use_cases else f"{table.rulebook.id}/{table.type}"

    def run(self, span: range, opening: int | None, closing: int | None, *, stop_at_syntax: bool = False) -> None:
        """Checks the message at `span`. `opening` and `closing` are the indexes of UNB and UNZ in the interchange."""
        defects: list[Defect] = []
        if len(self._keys) > 1:
            self._named = identifiers_by_unit(self._report.interchange.segments, span, self._table.unit_openers)
            self._starts = list(self._named)
        release = self._report.interchange.segments[span.start].get(1, 4)
        is_later = release != self._table.release and self._table.admits_as_later(release)
        homeless = self._read(span, opening, closing, defects, is_later=is_later)
        self._header: Item = self.tree.children[self._table.mig.header][0]  # type: ignore[assignment]
        demands: Iterable[tuple[int, Kind, Demand | None]] = ((*one, demand_for(one[1], "")) for one in homeless)
        if self._table.rulebook.derived_mig or is_later:
            has_column = bool(self._use_cases) or not any(self._keys)
            self._missing_mig = MissingMig(self._table, self._report.interchange, has_column)
            defects, demands = self._missing_mig.syntax(defects), self._missing_mig.homeless(span, homeless)
        certain = [defect for defect in defects if defect.doubt is None]
        broken: set[tuple[Instance | None, object]]
        broken = {(defect.host, defect.slot) for defect in certain if defect.slot and defect.kind not in NOTES}
        if not self._keys and self._table.keys[0].isdigit():
            defects = [d for d in defects if d.slot or not d.node.place.endswith("+Z13")]  # said once, below
        is_over = any(self._ends_the_check(one, stop_at_syntax=stop_at_syntax) for one in defects if not one.doubt)
        unchecked: list[tuple[UseCase, list[Defect]]] = [(use_case, []) for use_case in self._use_cases if is_over]
        by_column = unchecked or self._columns(broken)
        self._columns_applied = [use_case for use_case, _ in by_column]
        for index, kind, demand in demands:
            self._file_homeless(index, kind, demand)
        decimal = self._report.interchange.separators.decimal
        defects += remarks_on(self._remarkable, self._use_case_at, decimal)
        for defect in defects:
            opener = (defect.host or defect.parent).opener
            self._file([defect], self._owner_at(opener.index if opener else -1))
        for use_case, found in by_column:
            self._file(found, use_case.id)
        self._report.messages.append(CheckedMessage(self.tree, self._columns_applied))

    def _ends_the_check(self, defect: Defect, *, stop_at_syntax: bool) -> bool:
        """Past a huge maximum the check always ends, since comparing all the instances would take long."""
        is_huge = defect.kind == Kind.ABOVE_MAXIMUM and defect.node.limit >= _HUGE
        is_syntax = self._missing_mig is None or defect.kind in RESTS_ON_MIG
        return (is_huge or (stop_at_syntax and is_syntax)) and demand_of(defect).receiver == "reject"

    def _use_case_at(self, index: int) -> UseCase | None:
        """Gives the use case of the Vorgang around that segment, and outside one the first of the message."""
        at = bisect_right(self._starts, index)
        keys = self._named[self._starts[at - 1]] if at else ()
        own = (use_case for key in keys for use_case in self._use_cases if use_case.key == key)
        return next(chain(own, self._use_cases), None)

    def _owner_at(self, index: int) -> str:
        use_case = self._use_case_at(index) if self._named else None
        return use_case.id if use_case else self.owner

    def _read(
        self, span: range, opening: int | None, closing: int | None, defects: list[Defect], *, is_later: bool
    ) -> list[tuple[int, Kind]]:
        segments, nodes = self._report.interchange.segments, self._table.mig.root.children
        use_case = self._use_case_at(span.start)
        syntax = SyntaxPass(self._report.interchange, self._use_case_at, defects)
        placer = Placer(self.tree, use_case.rows if use_case else ())
        if opening is not None:
            syntax.item(segments[opening], opening, nodes[0], self.tree)
        homeless = []
        for index in span:
            segment = segments[index]
            if is_later and index == span.start:
                segment = segment.copy()
                segment.set(1, 4, self._table.release)
            if index in self._named and (use_case := self._use_case_at(index)):
                placer.preferred = use_case.rows
            place = placer.place(segment)
            if isinstance(place, tuple):
                item = syntax.item(segment, index, place[0], place[1])
                if segment.tag in REMARKED_ON:
                    self._remarkable.append(item)
            else:
                homeless.append((index, place))
        if closing is not None:
            syntax.item(segments[closing], closing, nodes[-1], self.tree)
        syntax.counts(self.tree)
        return homeless

    def _columns(self, broken: set[tuple[Instance | None, object]]) -> list[tuple[UseCase, list[Defect]]]:
        if not self._table.keys[0].isdigit():
            return self._best_fitting(Context(self.tree, self._knowledge), broken)
        unknown = [key for key in self._keys if key not in self._table.keys]
        is_damaged = any(slot and host and host.node.place.endswith("RFF+Z13") for host, slot in broken)
        if not self._keys and not is_damaged:
            required = Phrase("the message names its Prüfidentifikator")
            demand = demand_for(Kind.MISSING, "RFF").also("UCD 13", "UCD 12")
            self._add(
                Violation(
                    self.owner, "RFF+Z13/missing", Kind.MISSING, Phrase("nothing"), required, demand, Position("RFF")
                )
            )
        elif unknown and not any(slot and host and host.node.tag == "RFF" for host, slot in broken):
            self._report.not_covered = (
                f"{self._table.rulebook.id} has no table for the Prüfidentifikator {quoted(unknown[0])}"
            )
        check_with = partial(self._named_columns, broken)
        return in_any_role(check_with(self._knowledge), self.tree, self._knowledge, check_with)

    def _named_columns(
        self, broken: set[tuple[Instance | None, object]], knowledge: Knowledge
    ) -> list[tuple[UseCase, list[Defect]]]:
        context = Context(self.tree, knowledge)
        named = self._keys_by_unit() if len(self._keys) > 1 else {}

        def against(use_case: UseCase) -> tuple[UseCase, list[Defect]]:
            skipped = {unit for unit, keys in named.items() if use_case.key not in keys}
            return use_case, ColumnPass(use_case, context, skipped=skipped, broken=broken).run()

        results = [against(use_case) for use_case in self._use_cases]
        if all(len(keys) == 1 for keys in named.values()):
            return results
        chosen = governing(results, named, self._knowledge.meant)
        named = {unit: [key] for unit, key in chosen.items()}
        return [against(use_case) for use_case in self._use_cases if use_case.key in chosen.values()]

    def _keys_by_unit(self) -> dict[Instance, list[str]]:
        units = [unit for node, found in self.tree.children.items() if node.is_group for unit in found]
        return {unit: keys for unit in units if unit.opener and (keys := self._named.get(unit.opener.index))}

    def _best_fitting(
        self, context: Context, broken: set[tuple[Instance | None, object]]
    ) -> list[tuple[UseCase, list[Defect]]]:
        """Checks a message without a Prüfidentifikator against every column, and returns those that fit best."""
        results = []
        for key in self._table.keys:
            use_case = self._table.use_case(key)
            results.append((use_case, ColumnPass(use_case, context, broken=broken).run()))
        meant = next((use_case for use_case, _ in results if use_case.id == self._knowledge.meant), None)
        best = best_fitting(results, self.tree, self._table.unit_openers, meant)
        self._keys, self.owner = [], best[0][0].id
        return best

    def _file_homeless(self, index: int, kind: Kind, demand: Demand | None) -> None:
        segment = self._report.interchange.segments[index]
        number = index - self._header.index + 1
        where = Position(segment.tag, index, number, last_segment=number, message=self._header.get(MESSAGE_REFERENCE))
        if demand is None:
            self._report.undecided.append(Undecided(f"{self.owner}/segment/{kind}", Reason.DOUBTFUL_TABLE))
            return
        if self._table.rulebook.reconstructed:
            demand = replace(demand, codes=())
        found = quoted("+".join(filter(None, [segment.tag, segment.get(0)])))
        self._add(Violation(self._owner_at(index), f"segment/{kind}", kind, found, _HOMELESS[kind], demand, where))

    def _file(self, defects: list[Defect], owner: str) -> None:
        rulebook = self._table.rulebook
        for defect in defects:
            if self._may_break_a_remark(defect):
                defect.demand = demand_of(defect).also(*RANGE_CODES)
            if rulebook.later_codes and defect.doubt is None:
                defect.demand = _of_its_time(demand_of(defect), rulebook.later_codes)
            if self._missing_mig is not None:
                self._missing_mig.weaken(defect, self._columns_applied)
            if defect.doubt is not None:
                self._report.undecided.append(Undecided(f"{owner}/{defect.path}", defect.doubt))
                continue
            if rulebook.reconstructed and defect.node.tag not in SERVICE_TAGS:
                # Neither the error codes of that time nor its rule on surplus are at hand.
                demand = demand_of(defect)
                defect.demand = NO_CODE if demand.receiver == "accept" else replace(demand, codes=())
            if self._table.type == "APERAK" and demand_of(defect).layer == "APERAK":
                defect.demand = NO_CODE  # an APERAK gets no APERAK (CONTRL/APERAK AHB 3)
            self._add(to_violation(defect, owner, self._header))

    def _may_break_a_remark(self, defect: Defect) -> bool:
        slot, host = defect.slot, defect.host
        if defect.kind != Kind.VALUE or defect.doubt or slot is None or not isinstance(host, Item):
            return False
        value = host.values[slot.index]
        return demand_of(defect).layer == "APERAK" and may_break_a_remark(self._table.name, defect.node, slot, value)

    def _add(self, violation: Violation) -> None:
        is_note = violation.kind in NOTES or violation.demand is LEFT_OPEN
        (self._report.notes if is_note else self._report.violations).append(violation)


def _of_its_time(demand: Demand, later_codes: tuple[str, ...]) -> Demand:
    """Drops the codes that did not exist yet. A receiver owes no rejection for a fault that had no APERAK code."""
    codes = tuple(code for code in demand.codes if code not in later_codes)
    if codes == demand.codes:
        return demand
    has_code = codes[:1] == demand.codes[:1] or any(code.startswith("Z") for code in codes)
    return replace(demand, codes=codes) if has_code else NO_CODE
