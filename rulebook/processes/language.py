"""The expressions in which trees and processes are written: a subset of Python's syntax, with three truth values.

`UNKNOWN` stands for a value that nobody has declared, and `None` for one that is known to be absent. Comparisons and
functions pass `UNKNOWN` on. `and`, `or` and `not` follow Kleene's logic.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import cache
from itertools import pairwise
from typing import Any, Literal

from ahbcert.rulebook.errors import RulebookError


class Unknown(Enum):
    UNKNOWN = "unknown"

    def __bool__(self) -> bool:
        raise TypeError("an unknown value is neither true nor false")


UNKNOWN = Unknown.UNKNOWN
Truth = bool | Literal[Unknown.UNKNOWN]
Value = Any
Names = Mapping[str, Value]
_Compiled = Callable[[Names], Value]
_CONSTANTS = {"true": True, "false": False, "none": None, "unknown": UNKNOWN}
_ORDERS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}


def truth_of(value: Value) -> Truth:
    return value if isinstance(value, bool) else UNKNOWN


def negation(value: Value) -> Truth:
    return not value if isinstance(value, bool) else UNKNOWN


def any_of(values: Iterable[Value]) -> Truth:
    result: Truth = False
    for value in values:
        if value is True:
            return True
        if value is not False:
            result = UNKNOWN
    return result


def all_of(values: Iterable[Value]) -> Truth:
    return negation(any_of(map(negation, values)))


def equals(left: Value, right: Value) -> Truth:
    return UNKNOWN if left is UNKNOWN or right is UNKNOWN else bool(left == right)


def either(*readings: Value) -> Value:
    """Returns the value on which all readings agree, or unknown if they differ."""
    return readings[0] if all(one == readings[0] for one in readings) else UNKNOWN


def _compare(kind: type[ast.cmpop], left: Value, right: Value) -> Truth:
    if kind in (ast.Eq, ast.NotEq):
        return equals(left, right) if kind is ast.Eq else negation(equals(left, right))
    if kind in (ast.In, ast.NotIn):
        is_in = UNKNOWN if right is UNKNOWN else any_of(equals(left, one) for one in right or ())
        return is_in if kind is ast.In else negation(is_in)
    if any(one is UNKNOWN or one is None for one in (left, right)):
        return UNKNOWN
    return bool(_ORDERS[kind](left, right))


def _attribute(owner: Value, name: str) -> Value:
    if owner is UNKNOWN or owner is None:
        return UNKNOWN
    return owner[name] if isinstance(owner, dict) else getattr(owner, name)


def _lookup(names: Names, name: str) -> Value:
    try:
        return names[name]
    except KeyError:
        raise RulebookError(f"an expression names {name!r}, which has no meaning in its place") from None


def _quantifier(is_any: bool, loop: ast.GeneratorExp) -> _Compiled:
    clause = loop.generators[0]
    variable, items, body = ast.unparse(clause.target), _compile(clause.iter), _compile(loop.elt)
    filters = [_compile(one) for one in clause.ifs]

    def evaluate(names: Names) -> Truth:
        found = items(names)
        if isinstance(found, Unknown):
            return UNKNOWN
        scopes = ({**names, variable: item} for item in found or ())
        # `all` looks for a counter-example.
        hits = (
            all_of([*(one(scope) for one in filters), body(scope) if is_any else negation(body(scope))])
            for scope in scopes
        )
        return any_of(hits) if is_any else negation(any_of(hits))

    return evaluate


def _choice(test: _Compiled, then: _Compiled, otherwise: _Compiled) -> _Compiled:
    def evaluate(names: Names) -> Value:
        holds = truth_of(test(names))
        if holds is UNKNOWN:
            return either(then(names), otherwise(names))
        return then(names) if holds else otherwise(names)

    return evaluate


def _compile(node: ast.expr) -> _Compiled:
    match node:
        case ast.Constant(value=str() | int() as value):
            return lambda _: value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as number)):
            return lambda _: -number
        case ast.Name(id=name):
            return (lambda _: _CONSTANTS[name]) if name in _CONSTANTS else lambda names: _lookup(names, name)
        case ast.Attribute(value=inner, attr=name) if not name.startswith("_"):
            owner = _compile(inner)
            return lambda names: _attribute(owner(names), name)
        case ast.List(elts=elements):
            items = [_compile(one) for one in elements]
            return lambda names: [one(names) for one in items]
        case ast.UnaryOp(op=ast.Not(), operand=inner):
            operand = _compile(inner)
            return lambda names: negation(operand(names))
        case ast.BoolOp(op=connective, values=values):
            parts, join = [_compile(one) for one in values], any_of if isinstance(connective, ast.Or) else all_of
            return lambda names: join(one(names) for one in parts)
        case ast.Compare(left=left, ops=ops, comparators=others) if not {ast.Is, ast.IsNot} & set(map(type, ops)):
            links = list(zip(map(type, ops), pairwise(map(_compile, (left, *others))), strict=True))
            return lambda names: all_of(_compare(kind, one(names), other(names)) for kind, (one, other) in links)
        case ast.IfExp(test=test, body=body, orelse=otherwise):
            return _choice(_compile(test), _compile(body), _compile(otherwise))
        case ast.Call(func=ast.Name(id="any" | "all" as name), args=[ast.GeneratorExp(generators=[_]) as loop]):
            return _quantifier(name == "any", loop)
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            arguments = [_compile(one) for one in args]
            return lambda names: _lookup(names, name)(*[one(names) for one in arguments])
    raise RulebookError(f"an expression cannot hold {ast.unparse(node)!r}")


class Expression:
    def __init__(self, text: str) -> None:
        self.text = " ".join(text.split())
        try:
            tree = ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            raise RulebookError(f"the expression {self.text!r} cannot be read: {error.msg}") from None
        self.value = _compile(tree)
        attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute))
        self.facts = tuple(dict.fromkeys(one.attr for one in attributes if ast.unparse(one.value) == "location"))
        """The names of the location's facts that the expression reads."""

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def __deepcopy__(self, _: object) -> Expression:
        return self

    def truth(self, names: Names) -> Truth:
        return truth_of(self.value(names))


@cache
def expression(text: str) -> Expression:
    return Expression(text)
