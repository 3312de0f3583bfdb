"""Looks values up in BDEW's separate code lists. If our copy of a list is incomplete, a value it lacks is unknown."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates.shortcuts import Outcomes

Attributes = dict[str, Any]
Filters = tuple[tuple[str, tuple[str, ...]], ...]

_CHANNEL = r"(?:[0-9]|[1-5][0-9]|6[0-5])"
_WILDCARDS = {
    "b": _CHANNEL,
    "e": r"(?:[0-9]|[1-5][0-9]|6[0-2])",
    "ee": "(?:16|20|22)",
    "e1": "(?:42|62|72)",
    "e2": "(?:43|63|73)",
    "AGS": r"\d{8}",
    "KG": "0[1-3]",
    "Z": "[1-9]",
    "PD": r"(?!00)\d\d",
}
_EXAMPLES = {"b": ("1", "0"), "e": ("0", "1", "2"), "ee": ("16", "20", "22"), "e1": ("42",), "e2": ("43",)}
_TOKEN = re.compile(r"(<\w+>|\w+)")
# Generated periods reach some months past the date of a run.
_FORESIGHT = timedelta(days=62)


@dataclass(frozen=True)
class ValueSet:
    contains: Callable[[str], bool | None]
    members: Callable[[date], tuple[str, ...]]
    """A function that returns the values that are safe to send on a given day."""


def _pattern(code: str) -> re.Pattern[str]:
    parts = _TOKEN.split(code)
    return re.compile("".join(r"\d{13}" if p[:1] == "<" else _WILDCARDS.get(p, re.escape(p)) for p in parts))


def _examples(pattern: str) -> list[str]:
    found = [""]
    for part in _TOKEN.split(pattern):
        found = [start + end for start in found for end in _EXAMPLES.get(part, (part,))]
    return found


@lru_cache(maxsize=512)
def obis_patterns(patterns: tuple[str, ...]) -> ValueSet:
    compiled = [_pattern(pattern) for pattern in patterns]
    examples = tuple(example for pattern in patterns for example in _examples(pattern))
    return ValueSet(lambda value: any(p.fullmatch(value) for p in compiled), lambda _: examples)


def texts(attribute: Any) -> list[str]:
    values = attribute if isinstance(attribute, list | dict) else [] if attribute is None else [attribute]
    return [str(value).lower() if isinstance(value, bool) else str(value) for value in values]


class CodeList:
    def __init__(self, source: Attributes, lists: CodeLists) -> None:
        self._lists = lists
        edition = lists.edition
        self.values: dict[str, Attributes] = source["values"]
        self._closed = edition in source["closed_in"] and not lists.borrowed
        self._closed_chapters = set(() if lists.borrowed else source["closed_chapters"].get(edition, ()))
        self._open_attributes = set(source["open_attributes"])
        self._selections: dict[Filters, ValueSet] = {}

    @cached_property
    def _patterns(self) -> list[tuple[re.Pattern[str], str]]:
        wild = (code for code in self.values if any(p in _WILDCARDS or p[0] == "<" for p in _TOKEN.findall(code)))
        return [(_pattern(code), code) for code in wild]

    def codes_for(self, value: str) -> list[str]:
        """Returns the entries that a value matches, directly or through wildcards."""
        codes = [code for pattern, code in self._patterns if pattern.fullmatch(value) and self._base_fits(code, value)]
        return [value, *codes] if value in self.values else codes

    def _base_fits(self, code: str, value: str) -> bool:
        if code[0] != "<":
            return True
        product = self._lists.named("produkte").values.get(value[:13])
        return product is None or product.get("class") == self.values[code]["base"]

    def _passes(self, code: str, filters: Filters) -> bool | None:
        attributes, result = self.values[code], True
        for name, wanted in filters:
            held = [code] if name == "code" else texts(attributes.get(name))
            if set(wanted) & set(held) or (wanted == ("false",) and not held):
                continue
            may_have_grown = self._lists.borrowed and isinstance(attributes.get(name), list | dict)
            if name not in self._open_attributes and f"{name}_incomplete" not in attributes and not may_have_grown:
                return False
            result = False
        sure = attributes.get("only", self._lists.edition) == self._lists.edition
        return True if result and sure and not attributes.get("bad_check_digit") else None

    def select(self, filters: Filters) -> ValueSet:
        if filters not in self._selections:
            self._selections[filters] = self._select(filters)
        return self._selections[filters]

    def _select(self, filters: Filters) -> ValueSet:
        chapters = dict(filters).get("chapter")
        closed = self._closed or (chapters is not None and set(chapters) <= self._closed_chapters)

        @lru_cache(maxsize=1024)
        def contains(value: str) -> bool | None:
            results = [self._passes(code, filters) for code in self.codes_for(value)]
            if True in results:
                return True
            return None if None in results or not (results or closed) else False

        @lru_cache(maxsize=4)
        def members(day: date) -> tuple[str, ...]:
            uses = [use for _, wanted in filters for use in wanted]
            codes = [code for code in self.values if self._passes(code, filters)]
            current = [code for code in codes if _in_use(self.values[code], day, uses)]
            return tuple(value for code in current or codes for value in self._examples(code))

        return ValueSet(contains, members)

    def _examples(self, code: str) -> Iterable[str]:
        first = self.values[code].get("example", code)
        return [first, *(more for more in _examples(code) if more != first and code.endswith(".e"))]


def _in_use(attributes: Attributes, day: date, uses: list[str]) -> bool:
    ends = []
    for name, value in attributes.items():
        if name.endswith("until"):
            limits = value.items() if isinstance(value, dict) else [("", value)]
            ends += [end for use, end in limits if not use or use.partition("/")[0] in uses]
    started = str(attributes.get("since", "")) <= (day - _FORESIGHT).isoformat()
    return started and all(end > (day + _FORESIGHT).isoformat() for end in ends)


class CodeLists:
    def __init__(self, folder: Path, edition: str) -> None:
        self.folder = folder
        self.edition = edition
        self.borrowed = False
        """Whether the lists are those of another format version.

        A code that they lack may then have been added since.
        """
        self.outcomes: dict[object, Outcomes] = {}
        """A cache of each test's outcome for each value.

        It lives here because such a test depends only on these lists.
        """
        self._lists: dict[str, CodeList] = {}
        self._answer_sets: dict[tuple[str, str], ValueSet] = {}

    def named(self, name: str) -> CodeList:
        if name not in self._lists:
            path = self.folder / f"{name}.json"
            if not name.isidentifier() or not path.is_file():
                raise RulebookError(f"there is no code list {name!r}")
            self._lists[name] = CodeList(json.loads(path.read_text("utf-8")), self)
        return self._lists[name]

    @cached_property
    def answer_lists(self) -> dict[str, Attributes]:
        path = self.folder / f"answers-{self.edition}.json"
        lists: dict[str, Attributes] = json.loads(path.read_text("utf-8"))["lists"] if path.is_file() else {}
        return lists

    def answers(self, name: str, cluster: str) -> ValueSet:
        if name not in self.answer_lists:
            return ValueSet(lambda _: None, lambda _: ())
        if (name, cluster) not in self._answer_sets:
            self._answer_sets[name, cluster] = self._answers(name, cluster)
        return self._answer_sets[name, cluster]

    def _answers(self, name: str, wanted: str) -> ValueSet:
        source = self.answer_lists[name]
        verdicts: dict[str, bool | None] = {}
        for cluster, codes in source["clusters"].items():
            # Only the clusters of decision trees are BDEW's own; the others are read from the codes' names.
            mismatch = False if cluster and name.startswith("E_") and not self.borrowed else None
            verdicts |= dict.fromkeys(codes, True if cluster.startswith(wanted) else mismatch)
        verdicts |= dict.fromkeys(source.get("unsure", ()))
        foreign = False if source["closed"] and not self.borrowed else None

        @lru_cache(maxsize=4)
        def members(day: date) -> tuple[str, ...]:
            ends, horizon = source.get("until", {}), (day + _FORESIGHT).isoformat()
            fitting = [code for code, verdict in verdicts.items() if verdict]
            fitting = fitting or [
                code for code in source["clusters"].get("", ()) if code not in source.get("unsure", ())
            ]
            fitting = fitting or list(source.get("unsure", ()))  # the case then carries a doubt
            current = [code for code in fitting if ends.get(code, "9") > horizon]
            return tuple(sorted(current, key=lambda code: code in source.get("avoid", ())))

        return ValueSet(lambda value: verdicts.get(value, foreign), members)
