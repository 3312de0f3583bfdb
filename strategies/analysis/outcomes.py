"""Proves which conditions can have only one outcome in a use case, and which rows can never occur.

It looks at one cell at a time. Without a proof it answers "possible", so the answer "impossible" is certain.
"""

from __future__ import annotations

import re
from collections.abc import Hashable

from msgspec import structs

from ahbcert.edifact.elements import CODE_AGENCY, PARTNER_QUALIFIER
from ahbcert.rulebook.cells import MAY, Cell, Leaf, Part
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.paths import Branch
from ahbcert.rulebook.predicates.repetitions import BoundRepeat
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.analysis.column import (
    constants_of,
    field_at,
    last_segments,
    operation_of,
    party_of,
    presence_cells,
    qualifier_of,
)
from ahbcert.strategies.world import route_part, routes_of

Outcomes = frozenset[bool]
BOTH: Outcomes = frozenset({True, False})
TRUE: Outcomes = frozenset({True})
FALSE: Outcomes = frozenset({False})
SPARTE_OF_AGENCY = {"293": "Strom", "332": "Gas", "500": "Strom", "502": "Gas"}


def _negated(outcomes: Outcomes) -> Outcomes:
    return FALSE if outcomes == TRUE else TRUE if outcomes == FALSE else outcomes


def _all(parts: list[Outcomes]) -> Outcomes:
    return FALSE if FALSE in parts else TRUE if parts.count(TRUE) == len(parts) else BOTH


def _any(parts: list[Outcomes]) -> Outcomes:
    return _negated(_all([_negated(part) for part in parts]))


class Feasibility:
    """Answers what a message of the use case can hold, and how its conditions can turn out."""

    def __init__(self, use_case: UseCase) -> None:
        self.use_case = use_case
        self._routes = routes_of(use_case)
        self._parts: dict[Part, Outcomes] = {}
        self._absent: dict[Row, bool] = {}
        self._tests: dict[Hashable, Outcomes] = {}
        self._provisional = 0
        """How many answers are provisional just now. What follows from them is not kept in `_tests`."""

    def can(self, part: Part | None, truth: bool) -> bool:
        """Whether the part of a cell's expression can evaluate to `truth`. A missing part is always true."""
        return truth in self.of_part(part)

    def may_apply(self, cell: Cell) -> bool:
        return bool(cell.constant) or any(self.can(part, True) for _, part in cell.lines)

    def may_be_left_out(self, cell: Cell) -> bool:
        if cell.constant and cell.constant != MAY:
            return False
        return all(self.can(part, False) for strength, part in cell.lines if strength != MAY)

    def may_be_absent(self, row: Row) -> bool:
        """Whether a valid message can have the row's parent without the row."""
        if row not in self._absent:
            self._absent[row] = True  # provisional, in case a condition leads back to this row
            self._provisional += 1
            is_possible = self.may_be_excused(row) or self.may_be_left_out(row.cell)
            self._provisional -= 1
            self._absent[row] = is_possible and not row.node.opens_group
        return self._absent[row]

    def may_be_excused(self, row: Row) -> bool:
        """Whether a repetition rule can ask for zero instances of the row, although the row's conditions demand it."""
        return any(self._may_excuse(repeat, leaf.binder) for leaf in row.cell.leaves() for repeat in leaf.repeats)

    def _may_excuse(self, repeat: BoundRepeat, binder: Binder) -> bool:
        """Whether the repetition rule can be met without this row.

        That is so if the rule counts over a wider group, or asks for one row per something that a message may lack.
        """
        per = repeat.clause.per
        if len(repeat.chain) > 1 or per is None:
            return len(repeat.chain) > 1
        if self._exists(structs.replace(per, element=""), binder) != TRUE:
            return True
        fields = [field_at(self.use_case, end, per.element) for end in last_segments(per, binder)]
        return bool(per.element) and not all(field and self.is_always_filled(field) for field in fields)

    def may_occur(self, row: Row) -> bool:
        return all(map(self.may_apply, row.conditional_cells))

    def possible_codes(self, field: Field) -> list[str]:
        return [code for code, cell in field.codes.items() if cell.constant or self.may_apply(cell)]

    def possible_values_of(self, field: Field) -> list[str]:
        """Returns the codes that the element can hold, and the empty string if it can be left out."""
        return [*self.possible_codes(field), *([] if self.is_always_filled(field) else [""])]

    def may_send(self, field: Field, code: str) -> bool:
        """Whether a valid message can hold the code. For the issuer of an MP-ID, the Sparte on the routes decides."""
        sparte = SPARTE_OF_AGENCY.get(code) if field.slot.id in (CODE_AGENCY, PARTNER_QUALIFIER) else None
        party = party_of(field)
        if sparte and party:
            return any(route_part(route, party, "sparte") == sparte for route in self._routes)
        return self.may_apply(field.codes[code])

    def of_part(self, part: Part | None) -> Outcomes:
        if part is None or part.applies is None:
            return TRUE
        if part not in self._parts:
            self._parts[part] = BOTH  # provisional, in case a condition leads back to this part
            self._provisional += 1
            outcomes = self._of_part(part)
            self._parts[part] = self._code_by_code(part) if outcomes == BOTH else outcomes
            self._provisional -= 1
        return self._parts[part]

    def _code_by_code(self, part: Part) -> Outcomes:
        """Tries each code of an element that the part reads, and returns the outcome if it is always the same.

        For example, `[301] ⊻ [315]` is always true if each of the two names one of the only two codes of BGM.
        """
        if isinstance(part, Leaf):
            return BOTH
        binder = next(part.leaves()).binder
        for slot in binder.reads.slots:
            field = self.use_case.fields.get(slot)
            if field is None or field.is_free or len(field.codes) < 2 or not self._is_seen_once(field, binder):
                continue
            each = (_Supposing(self, field, code).of_part(part) for code in self.possible_values_of(field))
            if len(outcomes := frozenset().union(*each)) == 1:
                return outcomes
        return BOTH

    def may_be_within(self, row: Row, parts: list[Part | None], truth: bool) -> bool:
        """Whether all the parts of a cell inside the row can evaluate to `truth` while the row itself is allowed."""
        binders = [next(part.leaves()).binder for part in parts if part]
        for slot in binders[0].reads.slots if binders else ():
            field = self.use_case.fields.get(slot)
            if field is None or field.is_free or not self._is_seen_once(field, binders[0]):
                continue
            cells = [outer.cell for outer in row.lineage() if slot in outer.cell.reads.slots]
            cells = [cell for cell in cells if self._is_seen_once(field, cell.leaves()[0].binder)]
            if not any(
                all(truth in supposing.of_part(part) for part in parts)
                and all(any(True in supposing.of_part(part) for _, part in cell.lines) for cell in cells)
                for supposing in (_Supposing(self, field, code) for code in self.possible_values_of(field))
            ):
                return False
        return True

    def _is_seen_once(self, field: Field, binder: Binder) -> bool:
        """Whether all paths in the cell that lead to the element find it in one and the same segment of a message."""
        if field.node not in binder.reads.nodes:
            return field.node is binder.node and binder.slot is not None
        group = field.node.parent
        if field.node.opens_group and group is not None and group in binder.node.ancestors():
            naming = [path for path in binder.reads.bound if any(step.tag == field.node.tag for step in path.steps)]
            if naming and all(path.scope == group.tag and not path.origin for path in naming):
                return True
        repeated = [node for node in (field.node, *field.node.ancestors()) if node.most > 1]
        stays_inside = all(path.scope not in ("msg", "prev", "next") for path in binder.reads.bound)
        return not repeated or (repeated == [self.use_case.layout.unit(binder.node)] and stays_inside)

    def is_always_filled(self, field: Field) -> bool:
        if field.never_missed:
            return False
        return not all(map(self.may_be_left_out, presence_cells(field)))

    def _of_part(self, part: Part) -> Outcomes:
        if isinstance(part, Leaf):
            if part.precondition is not None:
                return self.of_part(part.precondition)
            when = part.condition.when if part.condition else None
            return BOTH if when is None else self.outcomes(when, part.binder)
        inner = [self.of_part(one) for one in part.binding]
        if part.operator == "and":
            return _all(inner)
        if part.operator == "xor" and sum(True in outcomes for outcomes in inner) > 1:
            return BOTH
        return inner[0] | inner[-1] if part.operator == "either" else _any(inner)

    def outcomes(self, term: Term, binder: Binder) -> Outcomes:
        """Returns the truth values that a test can have."""
        key = (term, binder.node, binder.filters, binder.wide)
        if (known := self._tests.get(key)) is None:
            known = self._of_test(term, binder)
            if not self._provisional:
                self._tests[key] = known
        return known

    def _of_test(self, term: Term, binder: Binder) -> Outcomes:
        if not isinstance(term, Call):
            return BOTH
        name, arguments = operation_of(term)
        if name in ("true", "false"):
            return TRUE if name == "true" else FALSE
        if name in ("and", "or"):
            return (_all if name == "and" else _any)([self.outcomes(argument, binder) for argument in arguments])
        if name == "not":
            return _negated(self.outcomes(arguments[0], binder))
        if name == "holds":
            referred, when = binder.referred(term)
            return self.outcomes(when, referred)
        if name == "admits":
            return TRUE if binder.has_place(term) else FALSE
        if name == "exists" and isinstance(arguments[0], Path):
            return self._exists(arguments[0], binder)
        if name == "~" and isinstance(arguments[1], Literal):
            possible = self._possible_values(arguments[0], binder)
            matches = (bool(value and re.fullmatch(arguments[1].text, value)) for value in possible or ())
            return frozenset(matches) or BOTH
        return self._equality(term, binder) if name in ("=", "in", "!=") else BOTH

    def _exists(self, path: Path, binder: Binder) -> Outcomes:
        if not path.steps:
            slot = binder.anchor(path)[0].opener.by_key.get(path.element)
            return BOTH if slot in self.use_case.fields else FALSE
        branches = binder.bind(path).branches
        if not any(self.may_match(branch, binder) for branch in branches):
            return FALSE
        certain = path.scope not in ("prev", "next") and not path.element
        return TRUE if certain and any(self._must_match(branch, binder) for branch in branches) else BOTH

    def _qualifier(self, branch: Branch) -> Field | None:
        return qualifier_of(self.use_case, branch.segment)

    def may_match(self, branch: Branch, binder: Binder) -> bool:
        step, qualifier = branch.step, self._qualifier(branch)
        codes = self.possible_codes(qualifier) if qualifier else []
        if step.codes and not (qualifier and qualifier.is_free) and set(step.codes).isdisjoint(codes):
            return False
        if not self.may_occur(self.use_case.rows[branch.segment]):
            return False
        if step.test is not None and True not in self.outcomes(step.test, binder.within(branch.segment)):
            return False
        return branch.onward is None or any(self.may_match(onward, binder) for onward in branch.onward)

    def _must_match(self, branch: Branch, binder: Binder) -> bool:
        step, qualifier = branch.step, self._qualifier(branch)
        if any(self.may_be_absent(self.use_case.rows[node]) for node in branch.chain):
            return False
        codes = self.possible_codes(qualifier) if qualifier and not qualifier.is_free else []
        if step.codes and not (codes and set(codes) <= set(step.codes)):
            return False
        if step.test is not None and self.outcomes(step.test, binder.within(branch.segment)) != TRUE:
            return False
        return branch.onward is None or any(self._must_match(onward, binder) for onward in branch.onward)

    def _equality(self, term: Call, binder: Binder) -> Outcomes:
        left, right = term.arguments
        if term.name == "=" and isinstance(right, Call) and right.name == "first":
            own, other = (self._possible_values(side, binder) for side in (left, right.arguments[0]))
            return TRUE if own is not None and len(own) == 1 and own == other and "" not in own else BOTH
        if (wanted := constants_of(right)) is None or (possible := self._possible_values(left, binder)) is None:
            return BOTH
        return frozenset(bool(value) and (value in wanted) != (term.name == "!=") for value in possible)

    def _possible_values(self, term: Term, binder: Binder) -> set[str] | None:
        """Returns the values that the term can have, with "" if it may have none. None stands for any value."""
        match term:
            case Call("pid"):
                return {binder.pid}
            case Call("role" | "sparte" as aspect, (Literal("MS" | "MR" as party),)):
                return {route_part(route, party, aspect) for route in self._routes}
        if not isinstance(term, Path):
            return None
        possible = set()
        if term.steps:
            segments = last_segments(term, binder)
            possible |= set() if self._exists(Path(term.origin, term.scope, term.steps, ""), binder) == TRUE else {""}
        else:
            segments = [binder.anchor(term)[0].opener]
        for segment in segments:
            field = field_at(self.use_case, segment, term.element)
            if field is not None and field.is_free:
                return None
            possible |= set(self.possible_values_of(field) if field else [""])
        return possible


class _Supposing(Feasibility):
    """Works out one cell's outcomes, supposing that an element holds a given code. "" stands for an empty element."""

    def __init__(self, general: Feasibility, field: Field, code: str) -> None:
        super().__init__(general.use_case)
        self._general, self._field, self._code = general, field, code

    def can(self, part: Part | None, truth: bool) -> bool:
        return self._general.can(part, truth)  # other cells may see another instance

    def may_be_absent(self, row: Row) -> bool:
        return self._general.may_be_absent(row)

    def possible_codes(self, field: Field) -> list[str]:
        return list(filter(None, [self._code])) if field is self._field else super().possible_codes(field)

    def is_always_filled(self, field: Field) -> bool:
        return bool(self._code) if field is self._field else super().is_always_filled(field)

    def _code_by_code(self, part: Part) -> Outcomes:
        return BOTH
