"""Parses the predicate language into a tree. `docs/rulebook-format.md` is its reference."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from msgspec import Struct

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates.functions import AGGREGATES, FUNCTIONS


class _Part(Struct, frozen=True, cache_hash=True, gc=False):
    """A part of a predicate. It keeps its hash, since terms are the keys of several caches."""


class Literal(_Part, frozen=True):
    text: str


class This(_Part, frozen=True):
    pass


class Step(_Part, frozen=True):
    tag: str
    codes: tuple[str, ...]
    test: Term | None


class Path(_Part, frozen=True):
    origin: str  # "", "my" or "outer"
    scope: str  # "", "msg", "here", "prev", "next" or a group's name
    steps: tuple[Step, ...]
    element: str  # "" for the segments themselves


class Call(_Part, frozen=True):
    """A function, an operator (`and`, `<=`, `in`) or a set (`{}`)."""

    name: str
    arguments: tuple[Term, ...]


Term = Literal | This | Path | Call


@dataclass(frozen=True)
class Repeat:
    least: int
    most: int | None
    within: str = ""
    per: Path | None = None
    key: Path | None = None
    only_if: Term | None = None


COMPARISONS = ("=", "!=", "<", "<=", ">", ">=", "~", "in")
_MANY = 99
# For each function, the least and the most arguments that it takes.
TESTS = {"exists": (1, 1), "admits": (1, 1), "unique": (1, 1), "repeated": (1, 1), "holds": (1, 1), "fact": (0, 1)}
SETS = {"obis": (1, _MANY), "list": (1, _MANY), "answers": (1, 2), "shape": (1, 1), "id": (1, 1)}
OF_SERIES = ("reached", "series_starts", "series_ends")
TERMS = {
    **{name: (len(converters), len(converters)) for name, (_, converters) in FUNCTIONS.items()},
    **dict.fromkeys((*AGGREGATES, *OF_SERIES, "role", "sparte"), (1, 1)),
    **dict.fromkeys(("running", "created", "pid"), (0, 0)),
    "party": (2, 2),
    "index": (0, 1),
    "messages": (0, 1),
    "concat": (2, _MANY),
    "attribute": (3, 3),
}
_ARITY = TESTS | SETS | TERMS
_LOGIC = ("and", "or", "not", "implies", "true", "false", "unknown")
_DEEPEST = 40

_SPACE = re.compile(r"\s*")
_WORD = re.compile(r"-?\d+\.\d+(?!\w)|-?\w+")
_STRING = re.compile(r'"([^"]*)"')
_FUNCTION = re.compile(r"([a-z_]+)\(")
_ORIGIN = re.compile(r"(my|outer)\b")
_SCOPE = re.compile(r"(SG\d+|msg|here|prev|next):")
_STEP = re.compile(r"([A-Z]{3})(?!\w)(?:\+(\w+(?:\|\w+)*))?")
_PATH_START = re.compile(r"(?:my|outer)\b|(?:SG\d+|msg|here|prev|next):|\.\d{4}|[A-Z]{3}(?:[+\[/]|\.\d{4})")
_ELEMENT = re.compile(r"\.(\d{4}(?:#\d)?)")
_COMPARISON = re.compile(r"!=|<=|>=|[=<>~]|in\b")
_BOUNDS = re.compile(r"(\d{1,6})\.\.(\d{1,6}|n)\b")
_GROUP = re.compile(r"SG\d+|msg")


@cache
def _pattern_of(token: str) -> re.Pattern[str]:
    return re.compile(re.escape(token) + (r"\b" if token.isalpha() else ""))


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        self.depth = 0

    def fail(self, wanted: str) -> RulebookError:
        rest = self.text[self.at :].strip()[:30]
        return RulebookError(f"expected {wanted} at {rest!r}" if rest else f"expected {wanted} at the end")

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self.at = _SPACE.match(self.text, self.at).end()  # type: ignore[union-attr]
        return pattern.match(self.text, self.at)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := self.peek(pattern):
            self.at = match.end()
        return match

    def accept(self, token: str) -> bool:
        return self.take(_pattern_of(token)) is not None

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.fail(repr(token))

    def end(self) -> None:
        if self.text[self.at :].strip():
            raise self.fail("the end")

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > _DEEPEST:
            raise RulebookError("the predicate is nested too deeply")

    def test(self) -> Term:
        self.deeper()
        left = self.chain("or")
        if self.accept("implies"):
            left = Call("implies", (left, self.test()))
        self.depth -= 1
        return left

    def chain(self, operator: str) -> Term:
        parts: list[Term] = []
        while not parts or self.accept(operator):
            parts.append(self.chain("and") if operator == "or" else self.negation())
        return parts[0] if len(parts) == 1 else Call(operator, tuple(parts))

    def negation(self) -> Term:
        if self.accept("not"):
            self.deeper()
            inner = self.negation()
            self.depth -= 1
            return Call("not", (inner,))
        if self.accept("("):
            inner = self.test()
            self.expect(")")
            return inner
        for constant in ("true", "false", "unknown"):
            if self.accept(constant):
                return Call(constant, ())
        left = self.term()
        if isinstance(left, Call) and left.name in TESTS:
            return left
        operator = self.take(_COMPARISON)
        if operator is None:
            raise self.fail("a comparison")
        right = self.term()
        for side in (left, right):
            if isinstance(side, Path) and not side.element:
                raise RulebookError("a comparison needs a data element, as in DTM+137.2380")
        if operator[0] == "~":
            _check_pattern(right)
        return Call(operator[0], (left, right))

    def term(self, path_wanted: bool = False) -> Term:
        if match := self.take(_STRING):
            return Literal(match[1])
        if self.accept("{"):
            members = self.listed(self.literal)
            self.expect("}")
            return Call("{}", members)
        if match := self.take(_FUNCTION):
            return self.call(match[1])
        if self.accept("this"):
            return This()
        if self.peek(_PATH_START) or (path_wanted and self.peek(_STEP)):
            return self.path()
        return self.literal()

    def listed(self, item: Callable[[], Term]) -> tuple[Term, ...]:
        items = [item()]
        while self.accept(","):
            items.append(item())
        return tuple(items)

    def literal(self) -> Literal:
        if match := self.take(_STRING):
            return Literal(match[1])
        if match := self.take(_WORD):
            return Literal(match[0])
        raise self.fail("a value")

    def call(self, name: str) -> Call:
        if name not in _ARITY:
            raise RulebookError(f"there is no function {name}()")
        self.deeper()
        arguments: list[Term] = []
        while not self.accept(")"):
            if arguments:
                self.expect(",")
            argument = self.term(path_wanted=name in ("exists", "admits", "count", "index"))
            if name == "list" and arguments:
                self.expect("=")
                argument = Call("filter", (argument, self.term()))
            arguments.append(argument)
        self.depth -= 1
        least, most = _ARITY[name]
        if not least <= len(arguments) <= most:
            raise RulebookError(f"{name}() does not take {len(arguments)} arguments")
        if name == "part":
            _check_pattern(arguments[1], groups=1)
        return Call(name, tuple(arguments))

    def path(self) -> Path:
        origin = self.take(_ORIGIN)
        scope = self.take(_SCOPE)
        steps: list[Step] = []
        while (scope and not steps) or (not steps and not self.peek(_ELEMENT)) or self.accept("/"):
            match = self.take(_STEP)
            if match is None:
                raise self.fail("a segment such as DTM+137")
            test = None
            if self.accept("["):
                test = self.test()
                self.expect("]")
            steps.append(Step(match[1], tuple(match[2].split("|")) if match[2] else (), test))
        element = self.take(_ELEMENT)
        return Path(
            origin[1] if origin else "",
            scope[1] if scope else "",
            tuple(steps),
            element[1].removesuffix("#1") if element else "",
        )


def _check_pattern(term: Term, groups: int = 0) -> None:
    if not isinstance(term, Literal):
        raise RulebookError("a regular expression must be quoted text")
    try:
        compiled = re.compile(term.text)
    except (re.error, OverflowError, RecursionError) as error:
        raise RulebookError(f"{term.text!r} is no regular expression: {error}") from None
    if compiled.groups < groups:
        raise RulebookError(f"{term.text!r} needs a group in round brackets")


@lru_cache(maxsize=1 << 12)
def parse_test(text: str) -> Term:
    parser = _Parser(text)
    test = parser.test()
    parser.end()
    return test


def parse_terms(text: str) -> tuple[Term, ...]:
    parser = _Parser(text)
    terms = parser.listed(parser.term)
    parser.end()
    return terms


def parse_usual(text: str) -> tuple[tuple[Term, ...], Term | None]:
    """Reads `TERM, ... if TEST`, in which the test is optional."""
    parser = _Parser(text)
    terms = parser.listed(parser.term)
    test = parser.test() if parser.accept("if") else None
    parser.end()
    return terms, test


def parse_repeat(text: str) -> Repeat:
    parser = _Parser(text)
    bounds = parser.take(_BOUNDS)
    if bounds is None:
        raise parser.fail("bounds such as 1..1 or 0..n")
    within = ""
    if parser.accept("in"):
        group = parser.take(_GROUP)
        if group is None:
            raise parser.fail("a group such as SG4, or msg")
        within = group[0]
    per = parser.path() if parser.accept("per") else None
    key = parser.path() if per and parser.accept("key") else None
    if key and per and not (key.element and per.element):
        raise RulebookError("both sides of `key` need a data element")
    only_if = parser.test() if parser.accept("if") else None
    parser.end()
    return Repeat(int(bounds[1]), None if bounds[2] == "n" else int(bounds[2]), within, per, key, only_if)


def is_test(term: Term) -> bool:
    return isinstance(term, Call) and (term.name in TESTS or term.name in COMPARISONS or term.name in _LOGIC)


@lru_cache(maxsize=1 << 14)
def walk(term: Term) -> tuple[Term, ...]:
    """Returns the term and every term within it."""
    inner: Iterable[Term | None] = ()
    if isinstance(term, Call):
        inner = term.arguments
    elif isinstance(term, Path):
        inner = [step.test for step in term.steps]
    return term, *[one for child in inner if child is not None for one in walk(child)]
