"""Reads and writes a baseline: a system's known failures and what it has shown, as lines of text (`docs/gate.md`)."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date
from fnmatch import fnmatchcase
from pathlib import Path

from msgspec import Struct, field

from ahbcert.edifact.dates import parse_day
from ahbcert.reports.record.certificate import ABILITIES
from ahbcert.reports.record.findings import WEIGHTS
from ahbcert.reports.record.folder import write_atomically
from ahbcert.rulebook.errors import UsageError, suggestion
from ahbcert.rulebook.ids import RuleId
from ahbcert.rulebook.text import text_of

FORMAT = 2
"""Format 1 lists only failures. It gates as it always did, until it is updated."""
UNSUPPORTED = "unsupported"
_NOTHING = "nothing"
FAILURES = (*WEIGHTS, UNSUPPORTED)
_PROFILES = ("quick", "standard", "thorough")
_TITLE = "# Known failures, for ahbcert: RULE-OR-PATTERN [FAILURE] [until DATE] [# reason]"
_REMARK = re.compile(r"(?:^|\s)#(.*)")
_WILDCARD = re.compile(r"[*?\[]")


class Known(Struct, frozen=True):
    """One entry of a baseline. It excuses the failures of the rules that its pattern covers."""

    pattern: str
    failure: str = ""
    """The kind of failure that it excuses. If empty, it excuses any."""
    until: date | None = None
    """The last day on which it excuses a failure."""
    reason: str = ""
    comments: tuple[str, ...] = ()
    """The comment lines above it."""

    @property
    def stem(self) -> str:
        """The part of the pattern before its first wildcard."""
        return _WILDCARD.split(self.pattern)[0]

    @property
    def is_exact(self) -> bool:
        """Whether the entry covers one rule only. Those that ahbcert writes do, so that they hide no later failure."""
        is_whole = self.failure == UNSUPPORTED or bool(RuleId(self.pattern).path)
        return bool(self.failure) and is_whole and self.stem == self.pattern

    def covers(self, rule: str) -> bool:
        if self.is_exact:
            return rule == self.pattern
        return fnmatchcase(rule, self.pattern) or fnmatchcase(rule, f"{self.pattern.rstrip('/')}/*")

    def __str__(self) -> str:
        parts = [self.pattern, self.failure, self.until and f"until {self.until}", self.reason and f"# {self.reason}"]
        return " ".join(str(part) for part in parts if part)


class Baseline(Struct, kw_only=True):
    format: int = 1
    profile: str = ""
    selections: list[str] = field(default_factory=list)
    dates: dict[str, date] = field(default_factory=dict)
    """Maps the id of each rulebook to the date that the run assumed for it."""
    shown: dict[str, list[str]] = field(default_factory=dict)
    """Maps each use case that has run to the abilities that the system showed in it, such as `positions`."""
    not_shown: dict[str, list[str]] = field(default_factory=dict)
    """The exceptions to `shown`: maps a rule to the abilities that its case did not show."""
    entries: list[Known] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


class Index:
    """Finds the entries of a baseline that cover a rule. It stays fast with tens of thousands of entries."""

    def __init__(self, entries: Iterable[Known]) -> None:
        self._exact: dict[str, list[Known]] = {}
        for entry in entries:
            self._exact.setdefault(entry.pattern if entry.is_exact else "", []).append(entry)
        self._patterns = self._exact.pop("", [])

    def matching(self, rule: str, failure: str = "") -> list[Known]:
        found = [*self._exact.get(rule, ()), *(entry for entry in self._patterns if entry.covers(rule))]
        return [entry for entry in found if not failure or entry.failure in ("", failure)]


def read_baseline(path: Path) -> Baseline:
    return parse_baseline(text_of(path), str(path))


def parse_baseline(text: str, source: str) -> Baseline:
    baseline, comments = Baseline(), list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        remark = _REMARK.search(line)
        words = line[: remark.start() if remark else None].split()
        try:
            if not words:
                comments += [line.strip()] if remark and line.strip() != _TITLE else []
            elif "/" in words[0] or "*" in words[0]:
                baseline.entries.append(_entry(words, remark[1].strip() if remark else "", tuple(comments)))
                comments = []
            else:
                _read_head(baseline, words)
                baseline.comments, comments = baseline.comments + comments, []
        except ValueError as error:
            raise UsageError(f"{source}, line {number}: {error}") from None
    baseline.comments += comments
    return baseline


def _entry(words: list[str], reason: str, comments: tuple[str, ...]) -> Known:
    pattern, *rest = words
    failure = rest.pop(0) if rest and rest[0] != "until" else ""
    if failure and failure not in FAILURES:
        raise ValueError(f"{failure!r} is no kind of failure; a reason follows a #. {suggestion(failure, FAILURES)}")
    if rest and (len(rest) != 2 or rest[0] != "until"):
        raise ValueError("after the rule and its failure may stand `until 2027-03-31`, and a reason after a #")
    return Known(pattern, failure, parse_day(rest[1]) if rest else None, reason, comments)


def _abilities(words: list[str]) -> list[str]:
    if unknown := next((word for word in words if word not in (*ABILITIES, _NOTHING)), None):
        raise ValueError(f"{unknown!r} is nothing that a system can show. {suggestion(unknown, ABILITIES)}")
    return [word for word in words if word != _NOTHING]


def _read_head(baseline: Baseline, words: list[str]) -> None:
    match words:
        case ["format", ("1" | "2") as found]:
            baseline.format = int(found)
        case ["format", found]:
            raise ValueError(f"it is in format {found}; this ahbcert reads up to format {FORMAT}, so take a later one")
        case ["shown", use_case, *abilities] if abilities:
            baseline.shown[use_case] = _abilities(abilities)
        case ["not-shown", rule, *abilities] if abilities:
            baseline.not_shown[rule] = _abilities(abilities)
        case ["profile", profile] if profile in _PROFILES:
            baseline.profile = profile
        case ["select", *name] if name:
            baseline.selections.append(" ".join(name))
        case ["rulebook", name, day]:
            baseline.dates[name] = parse_day(day)
        case [first, *_] if first.startswith(("<<<<<<<", "=======", ">>>>>>>", "|||||||")):
            raise ValueError("a merge conflict is not resolved")
        case _:
            raise ValueError(
                "this is neither a rule's id nor `profile P`, `select SELECT`, `rulebook ID DATE`,"
                " `shown USE-CASE WHAT...` or `not-shown RULE WHAT...`"
            )


def write_baseline(baseline: Baseline, path: Path) -> None:
    head = [
        _TITLE,
        *baseline.comments,
        f"format {baseline.format}",
        *([f"profile {baseline.profile}"] if baseline.profile else []),
    ]
    head += [f"rulebook {name} {day}" for name, day in sorted(baseline.dates.items())]
    head += [f"select {selection}" for selection in baseline.selections]
    head += [f"shown {name} {' '.join(shown) or _NOTHING}" for name, shown in sorted(baseline.shown.items())]
    head += [f"not-shown {rule} {' '.join(missed)}" for rule, missed in sorted(baseline.not_shown.items())]
    entries = sorted(dict.fromkeys(baseline.entries), key=lambda entry: (entry.pattern, entry.failure))
    lines = [*head, "", *(line for entry in entries for line in (*entry.comments, str(entry)))]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, "\n".join([*lines, ""]).encode())
