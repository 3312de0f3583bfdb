"""Reduces a cell or a condition to a value that is equal in two rulebooks if they demand the same.

The value leaves out numbers, wording, hints, the order of operands, and whatever only steers the generator.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import lru_cache

from ahbcert.rulebook.cells import Cell, Leaf, Part
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.mig import REQUIRED
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.expression import Package
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Repeat, Step, Term

Meaning = Hashable
_ALWAYS = ""
_UNORDERED = ("and", "or", "{}", "=", "!=", "obis")


def of_cell(cell: Cell | None) -> Meaning:
    return None if cell is None else frozenset((strength, _of_part(part) or None) for strength, part in cell.lines)


def _of_part(part: Part | None) -> Meaning:
    if part is None:
        return None
    if isinstance(part, Leaf):
        return of_leaf(part)
    parts = [meaning for meaning in map(_of_part, part.parts) if meaning is not None]
    if _ALWAYS in parts:
        parts = [_ALWAYS] if part.operator == "or" else [one for one in parts if one != _ALWAYS] or [_ALWAYS]
    if part.operator == "guard":
        return "guard", parts[0], frozenset(parts[1:])
    return _joined(part.operator, parts)


def _joined(operator: str, parts: list[Meaning]) -> Meaning:
    if operator == "xor" and len(parts) > 1:
        return operator, frozenset((part, parts.count(part)) for part in parts)
    members: set[Meaning] = set()
    for part in parts:
        members |= part[1] if isinstance(part, tuple) and part[0] == operator else {part}
    return (operator, frozenset(members)) if len(members) > 1 else next(iter(members), None)


@lru_cache(maxsize=4096)
def of_leaf(leaf: Leaf) -> Meaning:
    """Returns a value that is equal for two conditions or packages that mean the same, or None for a mere hint."""
    if leaf.package and _bounds_nothing(leaf.package, leaf.binder):
        return _of_part(leaf.precondition) or _ALWAYS
    if leaf.package:
        return "package", leaf.package.least, leaf.package.most, _of_part(leaf.precondition)
    assert leaf.condition is not None
    return of_condition(leaf.condition, leaf.binder.conditions, leaf.binder)


def _bounds_nothing(package: Package, binder: Binder) -> bool:
    """Whether no message can break the package's bounds.

    For example, on a segment that occurs once, `[4P0..1]` means no more than the package's precondition.
    """
    node = binder.node
    room = node.parent.most if node.opens_group and node.parent else node.most
    is_due = binder.slot is not None and binder.slot.status in REQUIRED
    return is_due and package.least == 0 and (package.most is None or package.most >= room)


def of_condition(condition: Condition, others: Mapping[str, Condition], binder: Binder | None = None) -> Meaning:
    """Returns the meaning of a condition. With a binder, an implied scope equals the same scope written out."""
    if condition.kind == "not implemented":
        return "sentence", frozenset(condition.fingerprints) or condition.name
    reader = _Reader(condition, others, binder)
    clauses: list[Meaning] = [(word, reader.term(test)) for word, test in condition.demands if word != "prefer"]
    clauses += [("when", reader.term(condition.when))] if condition.when else []
    clauses += [reader.repeat(repeat) for repeat in condition.repeats]
    return _joined("and", clauses)


class _Reader:
    def __init__(self, condition: Condition, others: Mapping[str, Condition], binder: Binder | None) -> None:
        self._condition = condition
        self._others = others
        self._binder = binder

    def repeat(self, repeat: Repeat) -> Meaning:
        parent = self._binder.node.parent if self._binder else None
        within = "" if parent and parent.tag == repeat.within else repeat.within
        # The row's status already says whether it has to occur at all.
        least = repeat.least if repeat.per or within else max(repeat.least, 1)
        terms = (self.term(term) if term else None for term in (repeat.per, repeat.key, repeat.only_if))
        return "repeat", least, repeat.most, within, *terms

    def term(self, term: Term) -> Meaning:
        if isinstance(term, Path):
            return self._path(term)
        if not isinstance(term, Call):
            return term
        name, arguments = term.name, term.arguments
        if name == "holds" and isinstance(arguments[0], Literal):
            cited = self._others[arguments[0].text]
            return _Reader(cited, self._others, self._binder).term(cited.when) if cited.when else None
        if name == "fact" and not arguments:
            return "fact", frozenset(self._condition.fingerprints)  # only the sentence says which outside fact is meant
        if name == "in" and isinstance(arguments[1], Call) and arguments[1].name == "{}":
            members = arguments[1].arguments
            return _joined("or", [self.term(Call("=", (arguments[0], member))) for member in members])
        if name in ("exists", "admits") and self._matches_nothing(arguments[0]):
            return False
        meanings = [self.term(argument) for argument in arguments]
        if name == "not" and isinstance(meanings[0], bool):
            return not meanings[0]
        if name in ("and", "or"):
            decisive, open_ = name == "or", [one for one in meanings if not isinstance(one, bool)]
            return decisive if decisive in meanings else _joined(name, open_) if open_ else not decisive
        return name, frozenset(meanings) if name in _UNORDERED else tuple(meanings)

    def _matches_nothing(self, term: Term) -> bool:
        is_path = isinstance(term, Path) and bool(term.steps)
        return is_path and self._binder is not None and not self._binder.bind(term).branches  # type: ignore[arg-type]

    def _path(self, path: Path) -> Meaning:
        scope = path.scope
        if self._binder and path.steps and not scope:
            binding = self._binder.bind(path)
            scope = binding.scope.tag if binding.scope and binding.branches and not binding.narrow else ""
        inner = _Reader(self._condition, self._others, None)
        return "path", path.origin, scope, tuple(inner._step(step) for step in path.steps), path.element

    def _step(self, step: Step) -> Meaning:
        return step.tag, frozenset(step.codes), self.term(step.test) if step.test else None
