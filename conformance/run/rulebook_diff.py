"""Collects the differences between two rulebooks in one JSON record, from which `ahbcert diff` makes its text and its
HTML page.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from datetime import date
from fnmatch import fnmatchcase
from typing import Any

from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.catalog import Rulebook, Table
from ahbcert.rulebook.conditions import Condition
from ahbcert.rulebook.diff.changes import Change, Comparison, ConditionTally, header_of
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.importer import sentences
from ahbcert.strategies.changes.witnesses import Witness, WitnessFinder
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

FORMAT = 1
Json = dict[str, Any]
_USE_CASES_TRIED = 3
"""A change that many use cases share needs only one witness, so the search tries no more than these."""
_UNBINDING = ("prefer", "suggest", "at", "only", "source")
"""The clauses of a condition that demand nothing, and so are no part of its predicate."""


def selected(old: Rulebook, new: Rulebook, selections: Sequence[str]) -> dict[str, tuple[Table | None, Table | None]]:
    """Maps each selected `TYPE/key` to its old and its new table. One is None if that rulebook lacks the use case."""
    sides = [
        {UseCaseId(name).without_rulebook: table for name, table in book.use_case_tables.items()} for book in (old, new)
    ]
    names = sorted({*sides[0], *sides[1]})
    chosen = set() if selections else set(names)
    for selection in selections:
        steps = selection.strip().strip("/").upper().split("/")
        pattern = "/".join(steps[1:] or "*") if steps[0] in (old.id.upper(), new.id.upper()) else "/".join(steps)
        globs = (pattern, f"{pattern}/*", f"*/{pattern}")
        matched = {name for name in names if any(fnmatchcase(name.upper(), glob) for glob in globs)}
        matched = matched or {name for name in names if "/" in pattern and name.upper().startswith(pattern)}
        if not matched:
            raise UsageError(f"{selection!r} selects no use case of {old.id} or {new.id}; `ahbcert list` shows them")
        chosen |= matched
    return {name: (sides[0].get(name), sides[1].get(name)) for name in names if name in chosen}


def compare(
    old: Rulebook,
    new: Rulebook,
    selections: Sequence[str] = (),
    witnesses_on: date | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Json:
    """Returns the record of all changes. If `witnesses_on` is a day, it also looks for witnesses with that date.

    A witness is a message that one rulebook accepts and the other rejects.
    """
    tables: dict[str, _TableDiff] = {}
    pairs = selected(old, new, selections)
    for done, (name, (one, other)) in enumerate(pairs.items()):
        progress(done, len(pairs))
        table = other or one
        assert table is not None
        tables.setdefault(table.name, _TableDiff(old, new, table.name)).add(
            UseCaseId(name).without_rulebook, one, other, witnesses_on
        )
    every = [table.record() for table in tables.values()]
    changes = [change for table in every for change in table["changes"]]
    counts = {how: sum(len(table["use_cases"][how]) for table in every) for how in every[0]["use_cases"]}
    return {
        "format": FORMAT,
        "old": {"id": old.id, "fingerprint": old.fingerprint},
        "new": {"id": new.id, "fingerprint": new.fingerprint},
        "counts": {
            "use_cases": counts,
            "changes": len(changes),
            "witnesses": sum(change["witness"] is not None for change in changes),
        },
        "tables": [table for table in every if _differs(table)],
    }


def _differs(table: Json) -> bool:
    moved = any(table["use_cases"][how] for how in ("added", "removed", "changed"))
    return moved or table["header"]["old"] != table["header"]["new"]


class _TableDiff:
    """Collects the changes of one table, and merges those that several of its use cases share."""

    def __init__(self, old: Rulebook, new: Rulebook, name: str) -> None:
        self._name = name
        self._old, self._new = (next((one for one in book.tables if one.name == name), None) for book in (old, new))
        self._use_cases: dict[str, dict[str, str]] = {how: {} for how in ("added", "removed", "changed", "unchanged")}
        self._changes: dict[Change, Json] = {}
        self._conditions = ConditionTally()

    def add(self, key: str, one: Table | None, other: Table | None, day: date | None) -> None:
        old, new = (table.use_case(key) if table else None for table in (one, other))
        for side, use_case in enumerate((old, new)):
            if use_case is not None:
                self._conditions.note(side, use_case)
        if old is None or new is None:
            self._use_cases["added" if new else "removed"][key] = next(case.name for case in (old, new) if case)
            return
        changes = Comparison(old, new).changes
        self._use_cases["changed" if changes else "unchanged"][key] = new.name
        finder = WitnessFinder(Factory(old, Setting(day)), Factory(new, Setting(day))) if day else None
        for change in changes:
            if change not in self._changes:
                self._changes[change] = _change(change, old.table, new.table)
            entry = self._changes[change]
            entry["use_cases"] = list(dict.fromkeys([*entry["use_cases"], key]))
            if finder and entry["witness"] is None and len(entry["use_cases"]) <= _USE_CASES_TRIED:
                entry["witness"] = _witness(found) if (found := finder.either(change)) else None

    def record(self) -> Json:
        tables = {"old": self._old, "new": self._new}
        conditions = [
            {"how": how, "old": _condition(was, self._old), "new": _condition(now, self._new)}
            for how, was, now in self._conditions.changes(self._old, self._new)
        ]
        return {
            "name": self._name,
            "header": {side: header_of(table) if table else None for side, table in tables.items()},
            "use_cases": self._use_cases,
            "conditions": conditions,
            "changes": list(self._changes.values()),
        }


def _condition(condition: Condition | None, table: Table | None) -> Json | None:
    if condition is None or table is None:
        return None
    return {
        "number": condition.name,
        "gloss": condition.gloss,
        "predicate": [f"{word} {text}".strip() for word, text in condition.clauses if word not in _UNBINDING],
        "sentence": sentences.sentence(table, condition.name),
    }


def _change(change: Change, old: Table, new: Table) -> Json:
    def cited(names: tuple[str, ...], table: Table) -> list[Json | None]:
        return [
            _condition(table.conditions.get(name) or Condition(name, clauses=[("todo", "")]), table) for name in names
        ]

    return {
        **{key: getattr(change, key) for key in ("place", "name", "subject", "how", "before", "after")},
        "old_conditions": cited(change.old_conditions, old),
        "new_conditions": cited(change.new_conditions, new),
        "use_cases": [],
        "witness": None,
    }


def _witness(witness: Witness) -> Json:
    return {
        "accepted_by": witness.accepted_by.id,
        "rejected_by": witness.rejected_by.id,
        "accepted": witness.accepted.decode(ENCODING),
        "rejected": witness.rejected.decode(ENCODING),
        "violations": [violation.to_json() for violation in witness.violations],
    }
