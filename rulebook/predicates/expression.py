"""Parses the notation of an AHB cell, today's and that of the older handbooks, into a tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ahbcert.rulebook.errors import RulebookError


@dataclass(frozen=True)
class Reference:
    name: str


@dataclass(frozen=True)
class Package:
    name: str
    least: int
    most: int | None


@dataclass(frozen=True)
class Operation:
    """Operands joined by `and`, `or` or `xor`, or written `beside` each other.

    If brackets are missing, the operator is `either`, and the operands are the two possible readings.
    """

    operator: str
    operands: tuple[Expression, ...]


Expression = Reference | Package | Operation


@dataclass(frozen=True)
class Line:
    status: str
    """`Muss`, `Soll`, `Kann`, `X`, or on the codes of an older handbook `O` or `U`."""
    expression: Expression | None


_STATUS = re.compile(r"\s*(Muss|Soll|Kann|[XMSKOU])(?![a-z])")
_LONG = {"M": "Muss", "S": "Soll", "K": "Kann"}
_TOKEN = re.compile(r"\s*(\[[^\[\]]{1,20}\]|[()∧∨⊻UOX])")
_OPERATORS = {"∧": "and", "U": "and", "∨": "or", "O": "or", "⊻": "xor", "X": "xor"}
_PACKAGE = re.compile(r"(\d+P)(?:(\d+)\.\.(\d+|n))?", re.ASCII)
_LOOSEST_FIRST = ("or", "xor", "and")
_DEEPEST = 30
_LONGEST = 400


@lru_cache(maxsize=8192)
def parse_cell(text: str) -> tuple[Line, ...]:
    lines = []
    for part in re.split(r";|(?<=[\])] )(?=Muss|Soll|Kann|[MSK]\b)", text):
        status = _STATUS.match(part)
        if status is None:
            raise RulebookError(f"{text!r} does not start with a status or an operand")
        lines.append(Line(_LONG.get(status[1], status[1]), parse_expression(part[status.end() :])))
    return tuple(lines)


@lru_cache(maxsize=8192)
def parse_expression(text: str) -> Expression | None:
    tokens, at = [], 0
    while match := _TOKEN.match(text, at):
        tokens.append(match[1])
        at = match.end()
    if text[at:].strip():
        raise RulebookError(f"cannot read {text[at:].strip()[:20]!r} in {text.strip()[:80]!r}")
    if len(tokens) > _LONGEST:
        raise RulebookError(f"the expression {text.strip()[:40]!r} is too long")
    if not tokens:
        return None
    tokens.reverse()
    expression = _sequence(tokens, text.strip()[:80], 0)
    if tokens:
        raise RulebookError(f"a bracket closes that is not open in {text.strip()[:80]!r}")
    return expression


def _sequence(tokens: list[str], text: str, depth: int) -> Expression:
    operands, operators = [_juxtaposed(tokens, text, depth)], []
    while tokens and tokens[-1] in _OPERATORS:
        operators.append(_OPERATORS[tokens.pop()])
        operands.append(_juxtaposed(tokens, text, depth))
    by_precedence = _group(operands, operators, 0)
    if len(set(operators)) < 2:
        return by_precedence
    # The Allgemeine Festlegungen define no precedence, so no verdict may depend on it.
    from_the_left = operands[0]
    for at, (operator, operand) in enumerate(zip(operators, operands[1:], strict=True)):
        continued = at > 0 and operators[at - 1] == operator and isinstance(from_the_left, Operation)
        before = from_the_left.operands if continued else (from_the_left,)  # type: ignore[union-attr]
        from_the_left = Operation(operator, (*before, operand))
    return by_precedence if from_the_left == by_precedence else Operation("either", (by_precedence, from_the_left))


def _group(operands: list[Expression], operators: list[str], level: int) -> Expression:
    if not operators:
        return operands[0]
    operator = _LOOSEST_FIRST[level]
    cuts = [at + 1 for at, found in enumerate(operators) if found == operator]
    spans = zip([0, *cuts], [*cuts, len(operands)], strict=True)
    parts = tuple(_group(operands[start:end], operators[start : end - 1], level + 1) for start, end in spans)
    return parts[0] if len(parts) == 1 else Operation(operator, parts)


def _juxtaposed(tokens: list[str], text: str, depth: int) -> Expression:
    parts: list[Expression] = []
    while tokens and tokens[-1][0] in "[(":
        token = tokens.pop()
        if token != "(":
            parts.append(_leaf(token[1:-1].replace(" ", ""), text))
            continue
        if depth >= _DEEPEST:
            raise RulebookError(f"{text!r} is nested too deeply")
        parts.append(_sequence(tokens, text, depth + 1))
        if not tokens:
            raise RulebookError(f"a bracket stays open in {text!r}")
        tokens.pop()
    if not parts:
        raise RulebookError(f"an operator lacks its operand in {text!r}")
    return parts[0] if len(parts) == 1 else Operation("beside", tuple(parts))


def _leaf(name: str, text: str) -> Expression:
    if match := _PACKAGE.fullmatch(name):
        return Package(match[1], int(match[2] or 0), None if match[3] in (None, "n") else int(match[3]))
    if not re.fullmatch(r"[A-Z]{0,2}\d+", name, re.ASCII):
        raise RulebookError(f"[{name}] is no condition or package in {text!r}")
    return Reference(name)


def leaves(expression: Expression | None) -> Iterator[Reference | Package]:
    if isinstance(expression, Operation):
        for operand in expression.operands[:1] if expression.operator == "either" else expression.operands:
            yield from leaves(operand)
    elif expression is not None:
        yield expression
