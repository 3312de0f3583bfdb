"""Reads and writes a `.conditions` file, which has the predicate, gloss and fingerprint of each condition."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates.syntax import (
    Call,
    Repeat,
    Term,
    parse_repeat,
    parse_terms,
    parse_test,
    parse_usual,
    walk,
)
from ahbcert.rulebook.text import after_header, content_lines, located

_HEAD = re.compile(r"\[([\w-]+)\](?:\s+#([0-9a-f]{8})\b)?((?:\s+#[0-9a-f]{8}\b)*)\s*(.*)")
_REPEAT = "repeat "
_CLAUSES = frozenset(
    {"when", "require", "sender", "prefer", "repeat", "suggest", "reaction", "note", "todo"}
    | {"presumed", "at", "only", "source", "series", "usual", "usually", "varied"}
)
_SERIES_WORDS = ("day", "month", "year", "any", "steady")


def fingerprint(sentence: str) -> str:
    """Returns a short hash of a sentence that ignores its spacing, hyphenation, case and final stop."""
    sentence = re.sub(r"(?<=[\s:=<>≤≥≠])-(?=\d)", "minus", sentence)
    letters = re.sub(r"[\s\-\u00ad\u2010-\u2015\"„“”]", "", sentence).casefold().rstrip(".")
    return hashlib.sha256(letters.encode()).hexdigest()[:8]


@dataclass
class Condition:
    """One entry of a `.conditions` file. Its clauses are parsed on first use, since a use case cites few conditions."""

    name: str
    fingerprint: str = ""
    gloss: str = ""
    clauses: list[tuple[str, str]] = field(default_factory=list)
    other_wordings: tuple[str, ...] = ()
    """The fingerprints of further sentences that say the same."""

    @property
    def fingerprints(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.fingerprint, *self.other_wordings)))

    @cached_property
    def is_numbered_repetition(self) -> bool:
        return self.name.isdigit() and 2000 <= int(self.name) < 2500

    @cached_property
    def is_about_a_period(self) -> bool:
        """Whether its APERAK code is Z34, the code for a period that is empty or runs backwards."""
        return self.words("reaction")[:1] == ("Z34",)

    @cached_property
    def is_varied(self) -> bool:
        """Whether the valid cases have to show both outcomes of a named rule's `when`."""
        return bool(self.texts("varied"))

    def texts(self, keyword: str) -> list[str]:
        return [text for word, text in self.clauses if word == keyword]

    def words(self, keyword: str) -> tuple[str, ...]:
        return tuple([one for word, text in self.clauses if word == keyword for one in text.split()])

    def _tests(self, keyword: str) -> tuple[Term, ...]:
        with located(f"[{self.name}] {keyword}"):
            return tuple(parse_test(text) for text in self.texts(keyword) if not text.startswith(_REPEAT))

    @cached_property
    def when(self) -> Term | None:
        tests = self._tests("when")
        return Call("and", tests) if len(tests) > 1 else next(iter(tests), None)

    @cached_property
    def demands(self) -> tuple[tuple[str, Term], ...]:
        return tuple((word, test) for word in ("require", "sender", "prefer") for test in self._tests(word))

    @cached_property
    def repeats(self) -> tuple[Repeat, ...]:
        with located(f"[{self.name}] repeat"):
            return tuple(parse_repeat(text) for text in self.texts("repeat"))

    @cached_property
    def preferred_repeats(self) -> tuple[Repeat, ...]:
        counts = [text.removeprefix(_REPEAT) for text in self.texts("prefer") if text.startswith(_REPEAT)]
        with located(f"[{self.name}] prefer repeat"):
            return tuple(map(parse_repeat, counts))

    @cached_property
    def step(self) -> int:
        """The minutes from one value of a series to the next; 0 without a `series` clause."""
        minutes, *periods = self.words("series") or ("0",)
        if not minutes.isdecimal() or not set(periods) <= set(_SERIES_WORDS):
            raise RulebookError(
                f"[{self.name}] series needs a number of minutes, then some of {', '.join(_SERIES_WORDS)}"
            )
        return int(minutes)

    @cached_property
    def suggestions(self) -> tuple[Term, ...]:
        with located(f"[{self.name}] suggest"):
            return tuple(term for text in self.texts("suggest") for term in parse_terms(text))

    @cached_property
    def usual_values(self) -> tuple[tuple[tuple[Term, ...], Term | None], ...]:
        """For each `usual` clause, a pair of its values and the test after its `if`."""
        with located(f"[{self.name}] usual"):
            return tuple(map(parse_usual, self.texts("usual")))

    @cached_property
    def usually_present(self) -> bool | None:
        words = self.words("usually")
        if words not in ((), ("present",), ("absent",)):
            raise RulebookError(f"[{self.name}] usually needs one word: present or absent")
        return words == ("present",) if words else None

    def terms(self) -> list[Term]:
        """Returns every term of every clause."""
        return self._terms[:]

    @cached_property
    def _terms(self) -> list[Term]:
        roots = [self.when, *(test for _, test in self.demands), *self.suggestions]
        roots += [term for terms, test in self.usual_values for term in (*terms, test)]
        for repeat in (*self.repeats, *self.preferred_repeats):
            roots += [repeat.per, repeat.key, repeat.only_if]
        return [term for root in roots if root is not None for term in walk(root)]

    @cached_property
    def kind(self) -> str:
        keywords = {word for word, _ in self.clauses}
        if "todo" in keywords:
            return "not implemented"
        if "repeat" in keywords:
            return "repetition"
        if keywords & {"require", "sender"}:
            return "value restriction"
        if self.when is None:
            return "hint"
        outside = any(isinstance(term, Call) and term.name == "fact" for term in walk(self.when))
        return "outside fact" if outside else "precondition"


def read_conditions(text: str, source: str) -> dict[str, Condition]:
    conditions: dict[str, Condition] = {}
    current: Condition | None = None
    clause_indent = 0
    for indent, line in content_lines(after_header(text, source)):
        if indent == 0:
            head = _HEAD.fullmatch(line)
            if head is None:
                raise RulebookError(f"{source}: an entry starts with its number in brackets, not {line[:40]!r}")
            if head[1] in conditions:
                raise RulebookError(f"{source}: [{head[1]}] has two entries")
            current = conditions[head[1]] = Condition(head[1], head[2] or "", head[4])
            current.other_wordings = tuple(head[3].replace("#", "").split())
        elif current is None:
            raise RulebookError(f"{source}: {line[:40]!r} belongs to no entry")
        elif current.clauses and indent > clause_indent:
            keyword, start = current.clauses[-1]
            current.clauses[-1] = (keyword, f"{start} {line}")
        else:
            keyword, _, rest = line.partition(" ")
            if keyword not in _CLAUSES:
                raise RulebookError(f"{source}: [{current.name}] has the unknown clause {keyword!r}")
            current.clauses.append((keyword, rest.strip()))
            clause_indent = indent
    for condition in conditions.values():
        if not condition.clauses:
            raise RulebookError(f"{source}: [{condition.name}] has no clause; write `note` or `todo`")
    return conditions


def head_of(line: str) -> str | None:
    """Returns the name of the entry that starts with this line, or None."""
    return head[1] if (head := _HEAD.fullmatch(line.rstrip())) else None


def write_condition(condition: Condition) -> str:
    marks = (f"#{mark}" for mark in condition.fingerprints)
    head = [f"[{condition.name}]", *marks, condition.gloss]
    clauses = (f"    {keyword} {text}".rstrip() for keyword, text in condition.clauses)
    return "\n".join([" ".join(filter(None, head)), *clauses]) + "\n"
