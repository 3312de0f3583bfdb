"""Compiles an AHB cell for its row, element or code. The cell then says if that must be sent, and what it must hold.

One expression answers two questions. `applies` reads only the preconditions, which say whether the cell is in effect.
`judge` asks whether some branch whose preconditions hold also has its demands met, such as a format.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Slot
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.expression import Expression, Package, Reference, parse_cell, parse_expression
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.operations import combine
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.predicates.repetitions import BoundRepeat, bind_repeat
from ahbcert.rulebook.predicates.scopes import never_surely_false
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.text import located
from ahbcert.rulebook.tree import Context

# A status is a set of these bits. It has more than one if a condition is unknown.
MUST, SHOULD, MAY, NO = 1, 2, 4, 8
USUAL = 16
"""One reading makes the row or element mandatory, and another does not.

The generator sends it, and the checker never reports it missing.
"""
_STRENGTH = {"Muss": MUST, "X": MUST, "O": MUST, "U": MUST, "Soll": SHOULD, "Kann": MAY}

# The kinds of clause that a caller can ask `judge` to test.
VALUE = ("require", "sender")
PREFERRED = ("require", "sender", "prefer")
COUNT = ("repeat",)
PACKAGE = ("package",)

Breach = tuple["Leaf", str]
Judgement = tuple[bool | None, list[Breach]]
_MET: Judgement = (True, [])
_DEAD: Judgement = (False, [])  # a precondition is false, so nothing is demanded
_OPEN: Judgement = (None, [])
_NOTHING = Reads()


@dataclass(eq=False, slots=True)
class Leaf:
    """One condition or package that a cell cites, such as `[12]`, compiled for the cell's place."""

    name: str
    binder: Binder
    condition: Condition | None = None
    applies: Test | None = None
    tests: list[tuple[str, Test]] = field(default_factory=list)
    repeats: list[BoundRepeat] = field(default_factory=list)
    preferred_repeats: list[BoundRepeat] = field(default_factory=list)
    package: Package | None = None
    precondition: Part | None = None
    """The precondition of a package."""

    @property
    def kinds(self) -> set[str]:
        return {kind for kind, _ in self.tests}

    def leaves(self) -> Iterator[Leaf]:
        yield self

    def live(self, context: Context) -> Iterator[Leaf]:
        if self.applies is None or self.applies(context) is not False:
            yield self

    def judge(self, context: Context, asked: tuple[str, ...]) -> Judgement:
        result = True if self.applies is None else self.applies(context)
        if result is False:
            return _DEAD
        for kind, test in self.tests:
            if kind in asked:
                outcome = test(context)
                if outcome is False:
                    return False, [(self, kind)]
                if outcome is None:
                    result = None
        return _MET if result else _OPEN


class Junction:
    """Joins the parts of a cell's expression by `and`, `or`, `xor`, `either` or `guard`.

    `either` holds the two readings of an expression without brackets. In a `guard`, the first part is a format. That
    format is demanded only if the other parts hold.
    """

    def __init__(self, operator: str, parts: list[Part]) -> None:
        self.operator = operator
        self.parts = parts
        self.kinds: set[str] = set().union(*(part.kinds for part in parts))
        # A part that only steers the generator must not count as an alternative that is met.
        self.binding = [part for part in parts if part.applies or part.kinds - {"prefer"}]
        if operator == "xor" and self.kinds - {"prefer"}:
            self.operator = "or"  # the branches are demands, and meeting any one of them is enough
        self.applies: Test | None = self._applies()

    def _applies(self) -> Test | None:
        tests = [part.applies for part in self.binding if part.applies]
        if not tests or self.operator == "guard":
            return None
        if self.operator == "and":
            return combine(tests, decisive=False)
        if self.operator == "either":
            return _agreed([part.applies or (lambda _: True) for part in self.parts])
        if len(tests) < len(self.binding):
            return None
        return combine(tests, decisive=True) if self.operator == "or" else _exactly_one(tests)

    def leaves(self) -> Iterator[Leaf]:
        for part in self.parts[:1] if self.operator == "either" else self.parts:
            yield from part.leaves()

    def live(self, context: Context) -> Iterator[Leaf]:
        guards = self.parts[1:] if self.operator == "guard" else [self]
        if all(guard.applies is None or guard.applies(context) is not False for guard in guards):
            for part in self.parts[:1] if self.operator == "either" else self.parts:
                yield from part.live(context)

    def judge(self, context: Context, asked: tuple[str, ...]) -> Judgement:
        if self.operator == "guard":
            return self._judge_guarded(context, asked)
        if self.operator == "and":
            return _all_met(self.parts, context, asked)
        if self.operator == "either":
            one, other = (part.judge(context, asked) for part in self.parts)
            if one[0] == other[0]:
                return one
            context.doubt = Reason.DOCUMENTS_SILENT
            return _OPEN
        exclusive = self.applies(context) if self.operator == "xor" and self.applies else True
        if not exclusive:
            return _DEAD if exclusive is False else _OPEN
        judgement = _one_met(self.binding, context, asked) if self.binding else _MET
        if judgement[0] and "prefer" in asked and len(self.binding) < len(self.parts):
            return _one_met(self.parts, context, asked)
        return judgement

    def _judge_guarded(self, context: Context, asked: tuple[str, ...]) -> Judgement:
        guard = combine([part.applies for part in self.parts[1:] if part.applies], decisive=False)(context)
        if guard is False:
            return _MET
        doubt = context.doubt
        judgement = _all_met(self.parts if guard else self.parts[:1], context, asked)
        if guard or judgement[0]:
            return judgement
        context.doubt = doubt
        return _OPEN


Part = Leaf | Junction


def with_preconditions(leaves: Iterable[Leaf]) -> Iterator[Leaf]:
    """Yields each cited condition or package.

    After a package, it yields the conditions of the package's precondition.
    """
    for leaf in leaves:
        yield leaf
        yield from leaf.precondition.leaves() if leaf.precondition else ()


def _all_met(parts: list[Part], context: Context, asked: tuple[str, ...]) -> Judgement:
    breaches: list[Breach] = []
    doubt = None
    for part in parts:
        met, found = part.judge(context, asked)
        if met is None:
            doubt = context.doubt
        elif found:
            breaches += found
        elif not met:
            return _DEAD
    if breaches:
        return False, breaches
    if doubt is None:
        return _MET
    context.doubt = doubt
    return _OPEN


def _one_met(parts: list[Part], context: Context, asked: tuple[str, ...]) -> Judgement:
    """Judges alternatives. If none is met, it returns the breaches of the one that comes closest."""
    failures = []
    doubt = None
    for part in parts:
        met, found = part.judge(context, asked)
        if met:
            return _MET
        if met is None:
            doubt = context.doubt
        elif found:
            failures.append(found)
    if doubt is not None:
        context.doubt = doubt
        return _OPEN
    if not failures:
        return _DEAD
    return False, min(failures, key=_distance)


def _distance(breaches: list[Breach]) -> tuple[int, int, bool]:
    """Returns a sort key for a failed branch: the fewer breaches, the earlier.

    Of two that fail alike, the one with a precondition comes first, since it is more specific.
    """
    return sum(kind != "sender" for _, kind in breaches), len(breaches), breaches[0][0].applies is None


def _exactly_one(tests: list[Test]) -> Test:
    def exactly_one(context: Context) -> bool | None:
        outcomes = [test(context) for test in tests]
        held = outcomes.count(True)
        if None in outcomes:
            return None
        if held > 1 and held % 2:
            context.doubt = Reason.DOCUMENTS_SILENT  # "exactly one" says no, but a chain of XORs says yes
            return None
        return held == 1

    return exactly_one


def _agreed(tests: list[Test]) -> Test:
    def agreed(context: Context) -> bool | None:
        one, other = (test(context) for test in tests)
        if one == other:
            return one
        context.doubt = Reason.DOCUMENTS_SILENT
        return None

    return agreed


def _not_implemented(context: Context) -> None:
    context.doubt = Reason.NOT_IMPLEMENTED


@dataclass(eq=False, slots=True)
class Cell:
    text: str
    lines: list[tuple[int, Part | None]]
    """Each status line with its expression, the strongest status first."""
    reads: Reads
    mark: str = ""
    constant: int = 0
    """The cell's status if that is the same in every message, and otherwise 0."""
    kinds: frozenset[str] = frozenset()
    guard: Part | None = None
    """The conditions written beside a format. They may decide only whether the format applies, or the element too."""
    _leaves: Sequence[Leaf] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        if len(self.lines) == 1 and self.lines[0][1] is None:
            self.constant = self.lines[0][0]
            return
        self.lines.sort(key=lambda line: MUST if line[0] == USUAL else line[0])
        strength, part = self.lines[0]
        self.constant = strength if part is None or part.applies is None else 0
        self.kinds = frozenset().union(*[part.kinds for _, part in self.lines if part])
        self._leaves = [leaf for _, part in self.lines if part for leaf in part.leaves()]

    @property
    def doubtful(self) -> bool:
        return self.mark == "doubtful"

    def leaves(self) -> Sequence[Leaf]:
        return self._leaves

    def live(self, context: Context) -> list[Leaf]:
        if not self._leaves:
            return []
        return [leaf for _, part in self.lines if part for leaf in part.live(context)]

    def status(self, context: Context) -> int:
        if self.constant:
            return self.constant
        possible = 0
        for strength, part in self.lines:
            applies = True if part is None or part.applies is None else part.applies(context)
            if applies:
                return possible | strength
            if applies is None:
                possible |= strength
        return possible | NO

    def judge(self, context: Context, asked: tuple[str, ...]) -> Judgement:
        """Tests the demands of the status line that applies."""
        if len(self.lines) == 1:
            part = self.lines[0][1]
            return _MET if part is None else part.judge(context, asked)
        possible = []
        for _, part in self.lines:
            judgement = _MET if part is None else part.judge(context, asked)
            applies = True if part is None or part.applies is None else part.applies(context)
            if applies is not False:
                possible.append(judgement)
            if applies:
                break
        outcomes = {met for met, _ in possible}
        return _DEAD if not possible else possible[0] if len(outcomes) == 1 else _OPEN


@cache
def _bare(status: str, mark: str) -> Cell:
    """Returns the cell that holds only a status. Most cells do, and all places share it."""
    return Cell(status, [(MAY if status == "Soll" else _STRENGTH[status], None)], _NOTHING, mark)


@dataclass
class CellBinder:
    packages: Mapping[str, str]
    is_hint: Callable[[str], bool]

    def bind(self, text: str, binder: Binder, mark: str = "", slot: Slot | None = None) -> Cell:
        """Compiles a cell for the binder's host, or for the element `slot` of that host."""
        if text in _STRENGTH and text != "U":
            return _bare(text, mark)
        binder = binder.but(slot=slot or binder.slot, reads=Reads())
        lines: list[tuple[int, Part | None]] = []
        guards = []
        for line in parse_cell(text):
            strength = _STRENGTH[line.status]
            # An outside fact is assumed true where it makes something mandatory. Sending that needlessly is safer than
            # leaving it out.
            part = self._part(line.expression, binder if strength == MUST else binder.but(fact_default=False), top=True)
            if line.status == "U":
                every = self._package(Package("U", 1, None), binder)
                part = Junction("and", [part, every]) if part else every
            if strength == SHOULD and (part is None or part.applies is None):
                strength = MAY  # its precondition is only a hint
            guard = _guard_of(part)
            guards.append(guard)
            if guard is not None and part is not None and strength == MUST:
                lines += [(MUST, Junction("and", [guard, part])), (USUAL, part)]
            else:
                lines.append((strength, part))
        return Cell(text, lines, binder.reads, mark, guard=guards[0] if len(guards) == 1 else None)

    def rule(self, condition: Condition, binder: Binder, slot: Slot | None = None) -> Cell:
        binder = binder.but(slot=slot or binder.slot, reads=Reads())
        return Cell(f"[{condition.name}]", [(MAY, self._leaf(condition, binder))], binder.reads)

    def _part(self, expression: Expression | None, binder: Binder, *, top: bool) -> Part | None:
        if expression is None:
            return None
        if isinstance(expression, Package):
            return self._package(expression, binder)
        if isinstance(expression, Reference):
            return self._reference(expression.name, binder)
        conjunction = expression.operator in ("and", "beside")
        inner_top = top and (conjunction or expression.operator == "either")
        bound = [self._part(operand, binder, top=inner_top) for operand in expression.operands]
        parts = [part for part in bound if part is not None]
        if len(parts) < 2:
            return parts[0] if parts else None
        if expression.operator == "beside" and top and parts[0].applies is None and _is_format(expression.operands[0]):
            return Junction("guard" if any(part.applies for part in parts) else "and", parts)
        return Junction("and" if conjunction else expression.operator, parts)

    def _package(self, package: Package, binder: Binder) -> Leaf:
        if package.name not in self.packages and package.name not in ("1P", "U"):
            raise RulebookError(f"the package {package.name} is not defined")
        precondition = self._part(parse_expression(self.packages.get(package.name, "")), binder, top=False)
        leaf = Leaf(package.name, binder, applies=precondition.applies if precondition else None)
        most = package.most
        leaf.package, leaf.precondition = package, precondition
        leaf.tests = [("package", lambda c: package.least <= c.count and (most is None or c.count <= most))]
        return leaf

    def _reference(self, name: str, binder: Binder) -> Leaf | None:
        condition = binder.conditions.get(name)
        if condition is None and self.is_hint(name):
            return None
        leaf = self._leaf(condition or Condition(name, clauses=[("todo", "")]), binder)
        return leaf if leaf.applies or leaf.tests or (condition and condition.suggestions) else None

    def _leaf(self, condition: Condition, binder: Binder) -> Leaf:
        binder = binder.but(condition=condition.name)
        leaf = Leaf(condition.name, binder, condition)
        if condition.kind == "not implemented":
            if binder.slot is not None and _is_format(Reference(condition.name)):
                leaf.tests = [("require", _not_implemented)]
            else:
                leaf.applies = _not_implemented
            return leaf
        with located(f"[{condition.name}] at {binder.node.place}"):
            leaf.applies = binder.whole_test(condition.when) if condition.when else None
            if leaf.applies and condition.is_numbered_repetition:
                leaf.applies = never_surely_false(leaf.applies)
            assuming = binder if binder.fact_default else binder.but(fact_default=True)
            leaf.tests = [(kind, assuming.whole_test(test)) for kind, test in condition.demands]
            if binder.slot is None:
                leaf.repeats = [bind_repeat(repeat, assuming) for repeat in condition.repeats]
                leaf.preferred_repeats = [bind_repeat(repeat, assuming) for repeat in condition.preferred_repeats]
            leaf.tests += [("repeat", repeat.is_met) for repeat in leaf.repeats]
        return leaf


def _is_format(expression: Expression) -> bool:
    name = expression.name if isinstance(expression, Reference) else ""
    return name.startswith("UB") or (name.isdigit() and 900 < int(name) < 1000)


def _guard_of(part: Part | None) -> Part | None:
    """Returns the conditions that are written beside a format, as `[12]` is in `X [931] [12]`.

    If they are false, the documents leave open whether the element is mandatory.
    """
    if not isinstance(part, Junction) or part.operator not in ("guard", "and"):
        return None
    if part.operator == "guard":
        return Junction("and", part.parts[1:])
    return next(filter(None, map(_guard_of, part.parts)), None)
