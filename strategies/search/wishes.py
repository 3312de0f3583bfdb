"""Works backwards from a condition to the wishes that would make it true or false.

A plan is a guess. Where there are several ways, chance picks one, and `repair.py` tries it out.
"""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import structs

from ahbcert.rulebook.cells import MAY, Cell, Leaf, Part
from ahbcert.rulebook.codelists import texts
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.functions import COMPARISONS as COMPARE
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Branch
from ahbcert.rulebook.predicates.syntax import COMPARISONS, Call, Literal, Path, Repeat, Term, This, walk
from ahbcert.rulebook.usecase import Field, Row
from ahbcert.strategies.analysis.candidates import Proposal, proposals_in, subjects, substituted
from ahbcert.strategies.analysis.column import (
    constants_of,
    demands_of,
    field_at,
    last_segments,
    operation_of,
    qualifier_of,
)
from ahbcert.strategies.analysis.obligations import Obligation
from ahbcert.strategies.build.recipe import ValueWish
from ahbcert.strategies.search.row_wishes import RowPlanner

_DEEPEST = 14


class Planner(RowPlanner):
    """Turns obligations, AHB cells and the tests of predicates into wishes for rows and values."""

    _depth = 0

    def obligation(self, obligation: Obligation) -> None:
        """Wishes for a message that meets the obligation."""
        state, row, field = obligation.state, obligation.row, obligation.field
        around = row if field or state == "present" else row.parent
        assert around is not None
        self.row(around)
        if state in ("true", "false"):
            self.leaf(*self._recipe.analysis.conditions[field or row][obligation.name], state == "true")
        elif state == "absent":
            self.row(row, present=False)
        elif field and state == "used":
            self.code(field, obligation.name)
        elif field:
            self.field(field, filled=state == "filled")

    def _more_keys(self, row: Row, count: int) -> None:
        """For a row that may occur only once per something, such as per location, wishes for `count` of those."""
        for leaf, clause in _repetitions(row):
            if clause.per and clause.most is not None and (segment := self._wish_match(clause.per, leaf.binder)):
                self.count(self._use_case.rows[segment], count)
                if field := field_at(self._use_case, segment, clause.per.element):
                    self._recipe.alternating |= {field.slot}

    def multiply(self) -> None:
        """Where a planned row occurs once per something, wishes for several of those.

        Some conditions need a sibling.
        """
        for row in [row for row in self._use_case.rows.values() if row in self._decided]:
            for leaf, clause in _repetitions(row):
                if clause.per is not None:
                    self._wish_count("=", structs.replace(clause.per, element=""), {"2", "3"}, leaf.binder, True)

    def cell(self, cell: Cell, *, applies: bool, strongest: bool = False) -> None:
        """Wishes that some line of the AHB cell applies, or else that no line makes its row or element mandatory."""
        parts = [part for strength, part in cell.lines[: 1 if strongest else None] if applies or strength != MAY]
        if applies:
            parts = [self._rng.choice([part for part in parts if self._feasible.can(part, True)] or parts)]
        for part in filter(None, parts):
            self.part(part, applies)

    def leaf(self, cell: Cell, leaf: Leaf, truth: bool = True) -> None:
        """Wishes that the condition `leaf` evaluates to `truth`, and that the rest of its branch holds."""
        self.part(leaf, truth)
        for _, line in cell.lines:
            for other in _needed_beside(line, leaf) if line else ():
                self.part(other, True)

    def premises(self, leaf: Leaf, *, several: bool) -> None:
        """Wishes that the demands of the condition `leaf` apply.

        For `a implies b` it wishes for `a`. For a repetition such as "once per location" it wishes for locations.
        """
        for test in demands_of(leaf):
            if isinstance(test, Call) and test.name == "implies":
                self.test(test.arguments[0], leaf.binder, True)
        for clause in (repeat.clause for repeat in leaf.repeats):
            if clause.only_if is not None:
                self.test(clause.only_if, leaf.binder, True)
            if clause.per is not None:
                self._wish_count("=", clause.per, {"2" if several else "1"}, leaf.binder, True)

    def _needs(self, leaf: Leaf) -> None:
        """Wishes for the segments that the condition `leaf` demands elsewhere in the message."""
        for test in demands_of(leaf):
            if isinstance(test, Call) and test.name == "exists" and self._first_time((leaf, test)):
                self.test(test, leaf.binder, True)

    def part(self, part: Part, truth: bool) -> None:
        """Wishes that a part of a cell's expression evaluates to `truth`."""
        if truth and isinstance(part, Leaf):
            self._needs(part)
        if part.applies is None and (isinstance(part, Leaf) or not truth):
            return
        if isinstance(part, Leaf):
            if part.precondition is not None:
                self.part(part.precondition, truth)
            elif part.condition is not None and part.condition.when is not None:
                self.test(part.condition.when, part.binder, truth)
            return
        parts = part.parts[:1] if part.operator == "either" else part.binding
        parts = part.parts if truth and part.operator == "and" else parts
        if (part.operator in ("and", "guard", "either")) == truth:
            chosen = parts
        else:
            able = [one for one in parts if self._feasible.can(one, truth)] or parts
            chosen = [self._rng.choice(able)] if able else []
        for one in chosen:
            self.part(one, truth)
        for other in parts if truth and part.operator == "xor" else ():
            if other not in chosen:
                self.part(other, False)

    def test(self, term: Term, binder: Binder, truth: bool) -> None:
        """Wishes that a test of a predicate evaluates to `truth`."""
        if not isinstance(term, Call) or self._depth > _DEEPEST:
            return
        self._depth += 1
        name, arguments = operation_of(term)
        if name == "not":
            self.test(arguments[0], binder, not truth)
        elif name in ("and", "or"):
            able = [one for one in arguments if truth in self._feasible.outcomes(one, binder)] or arguments
            for argument in arguments if (name == "and") == truth else [self._rng.choice(able)]:
                self.test(argument, binder, truth)
        elif name == "fact":
            if self._first_time(binder.fact_name(term)):
                self._recipe.facts[binder.fact_name(term)] = truth
        elif name == "holds":
            referred, when = binder.referred(term)
            self.test(when, referred, truth)
        elif name == "exists" and isinstance(arguments[0], Path):
            self._exists(arguments[0], binder, truth)
        elif name in COMPARISONS:
            self._comparison(term, binder, truth)
        elif name == "unique":
            self.vary(term, binder)
        self._depth -= 1

    def _exists(self, path: Path, binder: Binder, truth: bool) -> None:
        if truth:
            segment = self._wish_match(path, binder)
            if segment is not None and (field := field_at(self._use_case, segment, path.element)):
                self.field(field)
        elif not path.steps:
            if field := field_at(self._use_case, binder.anchor(path)[0].opener, path.element):
                self.field(field, filled=False)
        else:
            for branch in binder.bind(path).branches:
                self._prevent_match(branch, binder, path.element)

    def _wish_match(self, path: Path, binder: Binder) -> Node | None:
        """Wishes for one match of the path, and returns its last segment."""
        if not path.steps:
            return binder.anchor(path)[0].opener
        branches, segment = binder.bind(path).branches, None
        while branches:
            branch = self._rng.choice([b for b in branches if self._feasible.may_match(b, binder)] or branches)
            segment, row = branch.segment, self._use_case.rows[branch.segment]
            self.row(row)
            qualifier = qualifier_of(self._use_case, segment)
            codes = [code for code in branch.step.codes if qualifier and (code in qualifier.codes or qualifier.is_free)]
            if qualifier and codes:
                self.code(qualifier, self._rng.choice(codes))
            if branch.step.test is not None:
                self.test(branch.step.test, binder.within(segment), True)
            branches = branch.onward or ()
        if path.scope in ("prev", "next") and segment is not None:
            self.count(self._use_case.rows[segment], 2)
        return segment

    def _prevent_match(self, branch: Branch, binder: Binder, element: str) -> None:
        """Wishes that this branch of a path has no match, in one of the ways that can prevent it."""
        segment, step = branch.segment, branch.step
        row = self._use_case.rows[segment]
        qualifier = qualifier_of(self._use_case, segment)
        may_be_absent = any(self._feasible.may_be_absent(self._use_case.rows[node]) for node in branch.chain)
        has_other_codes = step.codes and qualifier and (qualifier.is_free or set(qualifier.codes) - set(step.codes))
        ways = (["absent"] if may_be_absent else []) + (["code"] * 2 if has_other_codes else [])
        ways += ["test"] * 2 if step.test is not None else []
        ways += ["onward"] * 2 if branch.onward else ["empty"] if element else []
        if not ways or not self._feasible.may_match(branch, binder):
            return
        way = self._rng.choice(ways)
        if way == "absent":
            self.row(row, present=False)
        elif way == "code" and qualifier:
            self._wish(qualifier.slot, ValueWish(lambda context: context.value not in step.codes, meaning=step))
        elif way == "test" and step.test is not None:
            self.test(step.test, binder.within(segment), False)
        elif way == "onward":
            for onward in branch.onward or ():
                self._prevent_match(onward, binder, element)
        elif field := field_at(self._use_case, segment, element):
            self._leave_empty(field)

    def _comparison(self, term: Call, binder: Binder, truth: bool) -> None:
        left, right = term.arguments
        constants = constants_of(right)
        if isinstance(left, Call) and constants is not None:
            subject = left.arguments[0] if left.arguments else None
            if left.name in ("role", "sparte") and isinstance(subject, Literal) and subject.text in ("MS", "MR"):
                self._party(left.name, subject.text, constants, truth=truth != (term.name == "!="))
                return
            if left.name in ("count", "distinct") and isinstance(subject, Path):
                self._wish_count(term.name, subject, constants, binder, truth)
                return
        read = [one for side in term.arguments for one in subjects(side)]
        movable = [one for one in read if all(other == one or _is_global(other) for other in read)]
        scopes = {one.scope if isinstance(one, Path) and not one.origin else "" for one in read}
        if not movable and len(scopes) == 1 and min(scopes).startswith("SG") and self._rng.random() < 0.6:
            # All paths name the same group, so any one of their elements can take the wish.
            movable = [self._rng.choice(read)]
            for path in (other for other in read if truth and isinstance(other, Path)):
                self._wish_match(path, binder)
        if not movable:
            for subject in read if truth else ():
                if isinstance(subject, Path):
                    self._wish_match(subject, binder)
            if not truth or self._rng.random() < 0.3:
                self.vary(term, binder)
            return
        for field in self._fields_of(movable[0], binder, every=not truth):
            self._wish_value(field, substituted(term, movable[0]), binder, truth)

    def _fields_of(self, subject: Term, binder: Binder, *, every: bool) -> list[Field]:
        if not isinstance(subject, Path):
            return [self._use_case.fields[binder.slot]] if binder.slot in self._use_case.fields else []
        segments = last_segments(subject, binder) if every and subject.steps else [self._wish_match(subject, binder)]
        return [field for one in segments if one and (field := field_at(self._use_case, one, subject.element))]

    def _wish_value(self, field: Field, test: Term, binder: Binder, truth: bool) -> None:
        compared = test.arguments if isinstance(test, Call) and test.name in ("=", "in") else ()
        constants = constants_of(compared[1]) if compared else None
        if truth and constants and compared[0] == This() and (codes := sorted(constants & field.codes.keys())):
            self.code(field, self._rng.choice(codes))
            return
        may_be_empty = constants is not None and not truth and not self._feasible.is_always_filled(field)
        has_other_values = field.is_free or set(field.codes) - (constants or set())
        if may_be_empty and (not has_other_values or self._rng.random() < 0.3):
            self._leave_empty(field)
            return
        there = binder.but(node=field.node, slot=field.slot, filters=(), reads=Reads())
        check = there.test(test)
        proposals = [proposal for proposal in proposals_in(test, there) if truth or proposal.kind == "near"]
        condition = binder.conditions.get(binder.condition)
        offered = [term.text for term in condition.suggestions if isinstance(term, Literal)] if condition else []
        proposals += [Proposal("suggested", lambda _c, _d: offered)] if offered else []
        meaning = (test, truth, binder.condition, binder.fact_default)
        self._wish(field.slot, ValueWish(lambda context: check(context) is truth, tuple(proposals), meaning))
        if truth:
            self.field(field)
            self._wish_tied_element(field, constants or set())

    def _wish_tied_element(self, field: Field, wanted: set[str]) -> None:
        """Where a code list ties the wished value to another element, wishes for that element's value too.

        For example, a property belongs to certain products.
        """
        for leaf in field.cell.leaves() if field.cell and wanted else ():
            for test in demands_of(leaf):
                match test:
                    case Call("in", (This(), Call("list", (Literal(name), Call(_, (Literal(key), Path() as path)))))):
                        entries = leaf.binder.lists.named(name).values
                        held = [text for code in sorted(wanted) for text in texts(entries.get(code, {}).get(key))]
                        if held and self._first_time((field, leaf)):
                            self.test(Call("=", (path, Literal(self._rng.choice(held)))), leaf.binder, True)

    def _wish_count(self, operator: str, path: Path, bounds: set[str], binder: Binder, truth: bool) -> None:
        """Wishes for a number of matches of the path, such that comparing it with `bounds` evaluates to `truth`."""
        fitting = [n for n in range(7) if any(COMPARE[operator](str(n), bound) for bound in bounds) == truth]
        count = self._rng.choice(fitting[:2]) if fitting else 1
        if count == 0:
            self._exists(structs.replace(path, element=""), binder, False)
        elif self._wish_match(path, binder) is not None:
            for branch in binder.bind(path).branches[:1]:
                self.count(self._use_case.rows[branch.segment], count)
            if path.element:
                self.vary(path, binder)

    def vary(self, term: Term, binder: Binder) -> None:
        """Chooses anew one value that the term reads. This is for tests from which no wish can be derived."""
        reading = binder.but(reads=Reads())
        (reading.values if isinstance(term, Path) else reading.test)(term)
        self.vary_one_of(reading.reads.slots | ({binder.slot} if binder.slot and reading.reads.host else set()))


def _repetitions(row: Row) -> list[tuple[Leaf, Repeat]]:
    return [(leaf, repeat.clause) for leaf in row.cell.leaves() for repeat in leaf.repeats]


def _needed_beside(part: Part, leaf: Leaf) -> Iterator[Part]:
    """Yields the other parts of the expression that have to hold for the branch with `leaf` to apply."""
    if not isinstance(part, Leaf):
        inner = next((one for one in part.parts if any(found is leaf for found in one.leaves())), None)
        if inner is not None:
            if part.operator in ("and", "guard"):
                yield from (one for one in part.parts if one is not inner)
            yield from _needed_beside(inner, leaf)


def _is_global(term: Term) -> bool:
    """Whether the term has the same value wherever in the message it is read."""
    return isinstance(term, Path) and term.scope == "msg" and len(list(walk(term))) == 1
