"""Says whether a receiver that has only the file can be sure of a condition. No fault may rest on anything else."""

from __future__ import annotations

from dataclasses import replace

from ahbcert.checker.demands import Kind
from ahbcert.rulebook.cells import MAY, MUST, SHOULD, Cell, Leaf, Part
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.paths import Branch
from ahbcert.rulebook.predicates.syntax import Call, Literal, Term, This, walk
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import Field, UseCase
from ahbcert.strategies.analysis.column import constants_of, demands_of, operation_of
from ahbcert.strategies.analysis.outcomes import Feasibility


def _if_one_suffices(reasons: list[Reason | None]) -> Reason | None:
    """Combines the reasons of several alternatives. Returns None if one alternative has no reason against it.

    Otherwise it prefers any reason to `UNREACHABLE`, which says least.
    """
    if None in reasons:
        return None
    return next((reason for reason in reasons if reason != Reason.UNREACHABLE), Reason.UNREACHABLE)


def _if_all_are_needed(reasons: list[Reason | None]) -> Reason | None:
    """Combines the reasons of several requirements. Returns None only if no requirement has a reason against it."""
    return Reason.UNREACHABLE if Reason.UNREACHABLE in reasons else next(filter(None, reasons), None)


class _OfOneDocument(Feasibility):
    """Supposes one code in BGM. Trying each code in turn shows where conditions on BGM together cover every case."""

    def __init__(self, use_case: UseCase, kinds: Field, code: str) -> None:
        super().__init__(use_case)
        self._narrowed = {kinds: replace(kinds, codes={code: kinds.codes[code]})}

    def _qualifier(self, branch: Branch) -> Field | None:
        field = super()._qualifier(branch)
        return field and self._narrowed.get(field, field)


class Provability:
    """Each method returns the reason why no file can prove something, or None if some file may."""

    def __init__(self, feasibility: Feasibility) -> None:
        self._feasible = feasibility
        use_case = feasibility.use_case
        kinds = next((field for field in use_case.fields.values() if field.place == "BGM/1001"), None)
        self._by_document: list[Provability] = []
        if kinds is not None and len(kinds.codes) > 1 and not isinstance(feasibility, _OfOneDocument):
            self._by_document = [Provability(_OfOneDocument(use_case, kinds, code)) for code in kinds.codes]

    def why_never_due(self, cell: Cell) -> Reason | None:
        if cell.constant in (MUST, SHOULD) and len(cell.lines) == 1:
            return None
        lines = [part for strength, part in cell.lines if strength in (MUST, SHOULD)]
        return _if_one_suffices([self.why_never(part, True) for part in lines])

    def why_never_forbidden(self, cell: Cell) -> Reason | None:
        if self._by_document:
            return _if_one_suffices([one.why_never_forbidden(cell) for one in self._by_document])
        return _if_all_are_needed([self.why_never(part, False) for _, part in cell.lines])

    def why_never_broken(self, cell: Cell, leaf: Leaf, kind: Kind) -> Reason | None:
        """Returns why no file can break the demand of the condition `leaf` in this cell, or None if a file may."""
        lines = [(strength, part) for strength, part in cell.lines if part and leaf in part.leaves()]
        reasons = [self._why_never_decisive(part, leaf, kind) for _, part in lines[:1] if part]
        if kind == Kind.PACKAGE_BELOW and lines[0][0] == MAY:
            return Reason.UNREACHABLE
        if leaf.condition is None:
            return _if_all_are_needed(reasons)
        if leaf.condition.kind == "not implemented":
            return Reason.NOT_IMPLEMENTED
        if kind in (Kind.VALUE, Kind.SENDER):
            clause = "require" if kind == Kind.VALUE else "sender"
            tests = demands_of(leaf, clause)
            reasons.append(_if_one_suffices([self._why_never_test(t, leaf.binder, False) for t in tests]))
        else:
            guards = [repeat.clause.only_if for repeat in leaf.repeats]
            never = [self._why_never_test(guard, leaf.binder, True) if guard else None for guard in guards]
            reasons.append(_if_one_suffices(never))
        return _if_all_are_needed(reasons)

    def _why_never_decisive(self, part: Part, leaf: Leaf, kind: Kind) -> Reason | None:
        """Returns why the condition `leaf` never decides whether the expression `part` is met, or None if it may.

        To decide, its branch of the expression has to apply, and no other branch may accept everything.
        """
        if isinstance(part, Leaf):
            return Reason.UNREACHABLE if not self._feasible.can(part, True) else None
        inner = next(one for one in part.parts if leaf in one.leaves())
        others = [one for one in part.binding if one is not inner]
        reasons = [self._why_never_decisive(inner, leaf, kind)]
        if part.operator == "guard":
            reasons += [self.why_never(other, True) for other in others]
        elif part.operator == "and":
            reasons += [None if self._feasible.can(other, True) else Reason.UNREACHABLE for other in others]
        elif part.operator != "either":
            reasons += [self.why_never(other, False) for other in others if not other.kinds - {"prefer"}]
            # If no file shows which of two branches applies, a value that misses both is named after the first.
            earlier = part.binding[: part.binding.index(inner)] if inner in part.binding and kind == Kind.VALUE else []
            unknown = [self.why_never(inner, True), *(self.why_never(one, False) for one in earlier[:1])]
            reasons += [Reason.OUTSIDE_FACT] if unknown == [Reason.OUTSIDE_FACT] * 2 else []
        return _if_all_are_needed(reasons)

    def why_never(self, part: Part | None, truth: bool) -> Reason | None:
        """Returns why no file can prove that the part of a cell evaluates to `truth`, or None if a file may."""
        if not self._feasible.can(part, truth):
            return Reason.UNREACHABLE
        if part is None or part.applies is None:
            return None
        if self._by_document and not any(one._feasible.can(part, truth) for one in self._by_document):
            return Reason.UNREACHABLE
        if isinstance(part, Leaf):
            if part.precondition is not None:
                return self.why_never(part.precondition, truth)
            if not truth and part.condition and part.condition.is_numbered_repetition:
                return Reason.DOCUMENTS_SILENT  # Allgemeine Festlegungen 6.5: a repetition switches no Muss off
            when = part.condition.when if part.condition else None
            return self._why_never_test(when, part.binder, truth, listed=True) if when else Reason.NOT_IMPLEMENTED
        reasons = [self.why_never(one, truth) for one in part.binding]
        if part.operator == "xor" and truth:
            rest = [self.why_never(one, False) for one in part.binding]
            reasons = [_if_all_are_needed([reason, *rest[:at], *rest[at + 1 :]]) for at, reason in enumerate(reasons)]
        every = part.operator == "either" or (part.operator == "and") == truth
        return _if_all_are_needed(reasons) if every else _if_one_suffices(reasons)

    def _why_never_test(self, term: Term, binder: Binder, truth: bool, *, listed: bool = False) -> Reason | None:
        """Returns why no file can prove that the test evaluates to `truth`, or None if a file may.

        A code that an incomplete list lacks proves nothing. With `listed`, a code counts that the list has, but with
        other attributes than the test asks for.
        """
        if truth not in self._feasible.outcomes(term, binder):
            return Reason.UNREACHABLE
        assert isinstance(term, Call)
        name, arguments = operation_of(term)
        if name == "unknown":
            return Reason.DOUBTFUL_TABLE
        if name == "not":
            return self._why_never_test(arguments[0], binder, not truth, listed=listed)
        if name in ("and", "or"):
            reasons = [self._why_never_test(argument, binder, truth, listed=listed) for argument in arguments]
            return _if_all_are_needed(reasons) if (name == "and") == truth else _if_one_suffices(reasons)
        if name == "holds":
            referred, when = binder.referred(term)
            return self._why_never_test(when, referred, truth, listed=listed)
        if name != "exists" and any(isinstance(one, Call) and one.name in ("fact", "role") for one in walk(term)):
            return Reason.OUTSIDE_FACT
        if Call("sparte", (This(),)) in arguments:
            return Reason.OUTSIDE_FACT  # only the register shows a party's Sparte for certain
        among = arguments[1] if name == "in" else None
        if not truth and isinstance(among, Call) and among.name == "list" and _is_open(among, binder):
            return None if listed and _excludes_a_listed_code(among, binder) else Reason.OPEN_LIST
        return None


def _excludes_a_listed_code(call: Call, binder: Binder) -> bool:
    name, *filters = call.arguments
    assert isinstance(name, Literal)
    codelist, chosen = binder.lists.named(name.text), []
    for attribute, wanted in (pair.arguments for pair in filters if isinstance(pair, Call)):
        if not isinstance(attribute, Literal) or (texts := constants_of(wanted)) is None:
            return True  # it depends on the message
        chosen.append((attribute.text, tuple(sorted(texts))))
    selection = codelist.select(tuple(chosen))
    return any(selection.contains(code) is False for code in codelist.values)


def _is_open(call: Call, binder: Binder) -> bool:
    """Whether the list is incomplete, so that even a plainly foreign code is not surely wrong."""
    name, *filters = call.arguments
    assert isinstance(name, Literal)
    chapters = [
        tuple(one.text for one in walk(pair.arguments[1]) if isinstance(one, Literal))
        for pair in filters
        if isinstance(pair, Call) and pair.arguments[0] == Literal("chapter")
    ]
    selection = binder.lists.named(name.text).select(tuple(("chapter", wanted) for wanted in chapters))
    return selection.contains("\0") is None
