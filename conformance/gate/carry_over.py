"""Carries a baseline over to another format version. It keeps the entries whose rules have not changed."""

from __future__ import annotations

from functools import cache

from msgspec import structs

from ahbcert.conformance.gate.baseline import Baseline, Known
from ahbcert.rulebook.catalog import Rulebook, use_case_named
from ahbcert.rulebook.ids import RuleId
from ahbcert.strategies.changes.rules import RuleChanges, rule_changes


def carried_over(baseline: Baseline, old: Rulebook, new: Rulebook) -> Baseline:
    def renamed(text: str) -> str:
        return new.id + text.removeprefix(old.id) if RuleId(text).rulebook == old.id else text

    @cache
    def changes(name: str) -> RuleChanges:
        return rule_changes(old, use_case_named(name))

    def carried(entry: Known) -> str | None:
        rule = renamed(entry.pattern)
        name, path = RuleId(rule).use_case, RuleId(rule).path
        if entry.stem != entry.pattern or not RuleId(rule).key or rule == entry.pattern:
            return rule
        if name not in new.use_case_tables:
            return None
        found, bare = changes(name), path.removesuffix("/twin")
        if bare in found.kept:
            return f"{name}/{found.kept[bare]}{path.removeprefix(bare)}"
        return None if any(bare in paths for paths in (found.removed, found.changed, found.obligations)) else rule

    entries = ((entry, carried(entry)) for entry in baseline.entries)
    return structs.replace(
        baseline,
        selections=[renamed(selection) for selection in baseline.selections],
        dates={name: day for name, day in baseline.dates.items() if name != old.id},
        shown={renamed(name): shown for name, shown in baseline.shown.items() if carried(Known(name))},
        not_shown={now: missed for rule, missed in baseline.not_shown.items() if (now := carried(Known(rule)))},
        entries=[structs.replace(entry, pattern=rule) for entry, rule in entries if rule],
    )
