"""Turns a repetition rule that a code's cell cites into a demand on the code's data element.

A demand on the code itself would be tested only where the code stands, so it could never report the code missing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.expression import Expression, Operation, Package, leaves, parse_cell, parse_expression


class CodeCounts:
    def __init__(self, conditions: Mapping[str, Condition], packages: Mapping[str, str]) -> None:
        self._conditions = conditions
        self._packages = packages

    def demands(self, cell: str, node: Node, slot: Slot, code: str) -> Iterator[Condition]:
        """Gives one condition for each repetition that the code's cell cites, itself or through a package."""
        for line in parse_cell(cell):
            cited = {leaf.name for leaf in leaves(line.expression)}
            for condition, premises in self._repetitions(line.expression, ()):
                # A package has bounds of its own, and no document says which prevail. So no system fails on this count.
                keyword = "require" if condition.name in cited else "sender"
                clauses = [(keyword, test) for test in _bounds(condition, premises, node, slot, code)]
                reactions = [("reaction", text) for text in condition.texts("reaction")]
                yield Condition(condition.name, condition.fingerprint, condition.gloss, clauses + reactions)

    def _spelled_out(self, expression: Expression | None) -> Expression | None:
        is_package = isinstance(expression, Package)
        return parse_expression(self._packages.get(expression.name, "")) if is_package else expression  # type: ignore[union-attr]

    def _repetitions(
        self, expression: Expression | None, beside: tuple[Expression, ...]
    ) -> Iterator[tuple[Condition, list[str]]]:
        """Yields each repetition rule with the tests under which it applies.

        `beside` holds what "and" joins it with.
        """
        expression = self._spelled_out(expression)
        if isinstance(expression, Operation):
            operands = expression.operands[:1] if expression.operator == "either" else expression.operands
            for operand in operands:
                others = tuple(other for other in operands if other is not operand)
                yield from self._repetitions(operand, beside + others if _is_conjunction(expression) else beside)
        elif expression and (condition := self._conditions.get(expression.name)) and condition.texts("repeat"):
            yield condition, [test for one in (*beside, expression) if (test := self._precondition(one))]

    def _precondition(self, expression: Expression | None) -> str:
        """Returns the predicate under which the expression applies. It is empty if the expression always applies."""
        expression = self._spelled_out(expression)
        if isinstance(expression, Operation):
            tests = [f"({test})" for test in map(self._precondition, expression.operands) if test]
            return (" and " if _is_conjunction(expression) else " or ").join(tests)
        condition = self._conditions.get(expression.name) if expression else None
        if condition is not None and condition.texts("todo"):
            return "unknown"
        return f"holds({condition.name})" if condition and condition.when else ""


def _is_conjunction(operation: Operation) -> bool:
    return operation.operator in ("and", "beside")


def _bounds(condition: Condition, premises: list[str], node: Node, slot: Slot, code: str) -> Iterator[str]:
    for repeat, text in zip(condition.repeats, condition.texts("repeat"), strict=True):
        if repeat.per is not None:
            raise RulebookError(f"[{condition.name}] stands on the code {code}, where a repetition cannot have `per`")
        count = f'count({_path_to(node, repeat.within)}[.{slot.key} = "{code}"])'
        limits = [f"{count} >= {repeat.least}"] * bool(repeat.least)
        limits += [f"{count} <= {repeat.most}"] * (repeat.most is not None)
        if repeat.least == repeat.most:
            limits = [f"{count} = {repeat.least}"]
        guards = " and ".join(f"({test})" for test in (*premises, text.partition(" if ")[2]) if test)
        if limits:
            yield (f"{guards} implies " if guards else "") + " and ".join(limits)


def _path_to(segment: Node, within: str) -> str:
    """Returns a predicate path to all segments like this one, from the group within which a repetition counts."""
    counted = segment.parent if segment.opens_group and segment.parent else segment
    around = list(counted.ancestors())
    named = (group for group in around if group.tag == within or (within == "msg" and group.parent is None))
    scope = next(named, around[0])
    openers = [group.opener for group in reversed(around[: around.index(scope)])]
    return f"{scope.tag if scope.parent else 'msg'}:" + "/".join(map(_step, [*openers, segment]))


def _step(segment: Node) -> str:
    qualifier = segment.qualifier
    codes = qualifier.codes if qualifier and not qualifier.open_codes else ()
    return f"{segment.tag}+{'|'.join(codes)}" if codes and all(code.isalnum() for code in codes) else segment.tag
