"""`--baseline` from start to end: what it pins before a run, and what it says after."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msgspec import structs

from ahbcert.adapters.loading import is_self_test
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import Baseline, read_baseline, write_baseline
from ahbcert.conformance.gate.decision import Decision, decide, updated, why_it_cannot_be_kept
from ahbcert.conformance.gate.rule_results import Failed, Outcomes
from ahbcert.edifact import dates
from ahbcert.reports.record.certificate import Certificate, Finding
from ahbcert.reports.record.folder import GATE, RunFolder
from ahbcert.reports.views.terminal import (
    as_text,
    command_line,
    counted,
    verdict_line,
)
from ahbcert.rulebook.catalog import rulebooks, select
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId

_MOST_SHOWN = 20
_HEADLINES = {0: "passed", 1: "failed", 3: "incomplete"}


@dataclass
class Gating:
    path: Path
    baseline: Baseline
    updates: bool
    fails_on_random: bool
    remark: str = ""

    @classmethod
    def asked_for(cls, values: dict[str, Any]) -> Gating | None:
        path, updates = values.get("baseline"), bool(values.get("update_baseline"))
        if path is None:
            if updates or values.get("fail_random"):
                raise UsageError("--update-baseline and --fail-random need --baseline FILE")
            return None
        if not updates and not path.exists():
            raise UsageError(f"there is no baseline {path}; --update-baseline writes it")
        baseline = read_baseline(path) if path.exists() else Baseline()
        return cls(path, baseline, updates, bool(values.get("fail_random")))

    def pinned(self, settings: Settings, asked: dict[str, Any]) -> Settings:
        """The baseline's profile, selection and dates, so that the systematic cases are those that it was made with."""
        if is_self_test(settings.adapter, settings.options):
            raise UsageError("a self-test has no baseline; name the system with --adapter")
        baseline = self.baseline
        if baseline.profile and asked.get("profile") not in (None, baseline.profile) and not self.updates:
            raise UsageError(f"{self.path} pins the profile {baseline.profile}; leave --profile out, or update it")
        selections = settings.selections or tuple(baseline.selections)
        versions = [name for name in baseline.dates if name in rulebooks() and not rulebooks()[name].is_handbook]
        day = asked.get("day") or (baseline.dates[versions[0]] if versions else settings.day)
        selected = select(selections, day)
        books = list(dict.fromkeys(UseCaseId(name).rulebook for name in selected))
        self.carry_over_to(books)
        pinned = {name: self.baseline.dates[name] for name in books if name in self.baseline.dates}
        if asked.get("day") and set(pinned.values()) - {asked["day"]} and not self.updates:
            raise UsageError(f"{self.path} pins the date {min(pinned.values())}; leave --date out, or update it")
        return structs.replace(
            settings,
            selections=selections or tuple(books),
            profile=asked.get("profile") or baseline.profile or settings.profile,
            day=day if pinned or asked.get("day") else settings.day,
            dates={}
            if asked.get("day")
            else pinned | {b: rulebooks()[b].default_date() for b in books if pinned and b not in pinned},
        )

    def carry_over_to(self, books: list[str]) -> None:
        def versions(names: list[str]) -> list[str]:
            return [name for name in names if name in rulebooks() and not rulebooks()[name].is_handbook]

        old, new = versions(list(self.baseline.dates)), versions(books)
        if len(old) == len(new) == 1 and old != new:
            from ahbcert.conformance.gate.carry_over import carried_over

            before = len(self.baseline.entries)
            self.baseline = carried_over(self.baseline, rulebooks()[old[0]], rulebooks()[new[0]])
            self.remark = (
                f"Carried over from {old[0]} to {new[0]}: {len(self.baseline.entries):,} of {before:,} entries."
            )
            self.remark += "" if self.updates else " --update-baseline stores that, and pins the new date."

    def conclude(self, certificate: Certificate, folder: RunFolder) -> tuple[int, list[str], list[Finding]]:
        """The exit status, what to say, and the findings that are new."""
        outcomes, today = Outcomes(folder, certificate), dates.today()
        decision = decide(outcomes, self.baseline, today, fails_on_random=self.fails_on_random)
        lines = [self.remark] if self.remark else []
        if self.updates and (gaps := why_it_cannot_be_kept(certificate)):
            lines.append(f"{self.path} is unchanged, since the run is incomplete.")
            decision.new, decision.fixed, decision.lost, decision.gaps = [], [], [], gaps
        elif self.updates:
            now = updated(self.baseline, decision, outcomes)
            write_baseline(now, self.path)
            added = len(now.entries) - len(self.baseline.entries) + len(decision.fixed)
            lines.append(
                f"Wrote {self.path}: {len(now.entries):,} entries, {added:,} added, {len(decision.fixed):,} removed."
            )
            lines += _listed("No longer shown, and now taken out", list(map(str, decision.lost)))
            decision = decide(outcomes, now, today, fails_on_random=self.fails_on_random)
        elif self.baseline.format == 1 and not certificate.run.outgoing:
            lines.append(f"{self.path} is in format 1 and does not keep what was shown. --update-baseline adds that.")
        lines = [as_text(line) for line in (*lines, *self._lines(decision, outcomes))]
        block = "\n".join(f"    {line}" for line in (verdict_line(certificate), *lines[:-1]))
        (folder.path / GATE).write_text(f"## {lines[-1]}\n\n{block}\n", encoding="utf-8", errors="backslashreplace")
        shown = [outcomes.failed[failed] for failed in decision.new]
        shown += [outcomes.failed_at_random[failed] for failed in decision.random if self.fails_on_random]
        return decision.status, lines, list({one.id: one for one in shown if one}.values())

    def _lines(self, decision: Decision, outcomes: Outcomes) -> Iterator[str]:
        def failures(found: list[Failed]) -> list[str]:
            findings = outcomes.failed_at_random | outcomes.failed
            return [" ".join([*one, f"({finding.id})" if (finding := findings[one]) else ""]).strip() for one in found]

        sections = {
            "New": failures(decision.new),
            "Lost: shown when the baseline was written, and not in this run": list(map(str, decision.lost)),
            "Expired": list(map(str, decision.expired)),
            "Fixed, so take them out with --update-baseline": list(map(str, decision.fixed)),
            "Only in random cases" + ("" if self.fails_on_random else ", which do not decide"): failures(
                decision.random
            ),
            "In tests that are newer than the baseline, which do not decide": failures(decision.predated),
            "Not tested by this run": list(map(str, decision.untested)),
            "Incomplete": decision.gaps,
        }
        for title, entries in sections.items():
            yield from _listed(title, entries)
        if alone := [one for failed in decision.random if (one := outcomes.failed_at_random[failed]).random_only]:
            pin = command_line("ahbcert", "pin", outcomes.folder.path, alone[0].id, "--cases", "cases")
            yield f"To make one decide: {pin}"
        known = counted(decision.known, "known failure")
        lost = f"{len(decision.lost):,} lost, " if decision.lost else ""
        counts = f"{len(decision.new):,} new, {lost}{len(decision.fixed):,} fixed, {known}"
        yield f"Gate: {_HEADLINES[decision.status]} ({counts})"


def _listed(title: str, entries: list[str]) -> list[str]:
    rest = [f"  and {len(entries) - _MOST_SHOWN:,} more"] if entries[_MOST_SHOWN:] else []
    return [f"{title}:", *(f"  {entry}" for entry in entries[:_MOST_SHOWN]), *rest] if entries else []
