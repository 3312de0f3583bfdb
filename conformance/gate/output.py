"""Carries out `--baseline`: reads the file before a run, and afterwards updates it or reports the gate's decision."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import Baseline, read_baseline, write_baseline
from ahbcert.conformance.gate.decision import Decision, decide, updated, why_it_cannot_be_kept
from ahbcert.conformance.gate.pinning import pin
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
from ahbcert.rulebook.errors import UsageError

_MOST_SHOWN = 20
_HEADLINES = {0: "passed", 1: "failed", 3: "incomplete"}


@dataclass
class Gating:
    """Holds the baseline of a run, and what the user asked to be done with it."""

    path: Path
    baseline: Baseline
    updates: bool
    fails_on_random: bool
    remark: str = ""

    @classmethod
    def asked_for(cls, values: dict[str, Any]) -> Gating | None:
        """Reads the options `--baseline`, `--update-baseline` and `--fail-random`. Gives None without a baseline."""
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
        """Gives the settings with which the run can be held against the baseline."""
        self.baseline, self.remark, settings = pin(self.baseline, self.path, settings, asked, updates=self.updates)
        return settings

    def conclude(self, certificate: Certificate, folder: RunFolder) -> tuple[int, list[str], list[Finding]]:
        """Decides, and writes `gate.md`. Gives the exit status, the lines to print, and the findings that are new."""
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
            command = command_line("ahbcert", "pin", outcomes.folder.path, alone[0].id, "--cases", "cases")
            yield f"To make one decide: {command}"
        known = counted(decision.known, "known failure")
        lost = f"{len(decision.lost):,} lost, " if decision.lost else ""
        counts = f"{len(decision.new):,} new, {lost}{len(decision.fixed):,} fixed, {known}"
        yield f"Gate: {_HEADLINES[decision.status]} ({counts})"


def _listed(title: str, entries: list[str]) -> list[str]:
    rest = [f"  and {len(entries) - _MOST_SHOWN:,} more"] if entries[_MOST_SHOWN:] else []
    return [f"{title}:", *(f"  {entry}" for entry in entries[:_MOST_SHOWN]), *rest] if entries else []
