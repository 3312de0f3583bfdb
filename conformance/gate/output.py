"""Carries out `--baseline`: reads the file before a run, and afterwards updates it or reports the gate's decision."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import FORMAT, Baseline, read_baseline, write_baseline
from ahbcert.conformance.gate.decision import Decision, decide, updated, why_it_cannot_be_kept
from ahbcert.conformance.gate.pinning import pin
from ahbcert.conformance.gate.rule_results import Failed, Outcomes
from ahbcert.edifact import dates
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import GATE, RunFolder
from ahbcert.reports.views.terminal import as_text, command_line, verdict_line
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError

_MOST_SHOWN = 20
_HEADLINES = {0: Phrase("passed"), 1: Phrase("failed"), 3: Phrase("incomplete")}


@dataclass
class Gating:
    """Holds the baseline of a run, and what the user asked to be done with it."""

    path: Path
    baseline: Baseline
    updates: bool
    fails_on_random: bool
    remark: str = ""
    run_is_kept: bool = True
    """Whether the run's folder is still there afterwards. pytest deletes it unless the user has named one."""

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
        baseline = read_baseline(path) if path.exists() else Baseline(format=FORMAT)
        return cls(path, baseline, updates, bool(values.get("fail_random")))

    @property
    def options(self) -> list[object]:
        """Returns the command-line options that give a later command the same baseline and flags."""
        flags = {"--update-baseline": self.updates, "--fail-random": self.fails_on_random}
        return ["--baseline", self.path, *(flag for flag, is_set in flags.items() if is_set)]

    def pinned(self, settings: Settings, asked: dict[str, Any]) -> Settings:
        """Returns the settings with the baseline's profile, selection and dates, so that the cases are comparable."""
        self.baseline, self.remark, settings = pin(self.baseline, self.path, settings, asked, updates=self.updates)
        return settings

    def conclude(
        self, certificate: Certificate, folder: RunFolder, words: Wording
    ) -> tuple[int, list[str], list[Finding]]:
        """Decides, and writes `gate.md`. Gives the exit status, the lines to print, and the findings that are new."""
        _, outcomes, today = words.say, Outcomes(folder, certificate), dates.today()
        decision = decide(outcomes, self.baseline, today, fails_on_random=self.fails_on_random)
        lines = [_(self.remark)] if self.remark else []
        if self.updates and (gaps := why_it_cannot_be_kept(certificate)):
            lines.append(_("{} is unchanged, since the run is incomplete.", self.path))
            decision.new, decision.fixed, decision.lost, decision.gaps = [], [], [], gaps
        elif self.updates:
            now = updated(self.baseline, decision, outcomes)
            write_baseline(now, self.path)
            entries, removed = len(now.entries), len(decision.fixed)
            added = entries - len(self.baseline.entries) + removed
            lines.append(_("Wrote {}: {} entries, {} added, {} removed.", self.path, entries, added, removed))
            lines += _listed(_("No longer shown, and now taken out"), decision.lost, words)
            decision = decide(outcomes, now, today, fails_on_random=self.fails_on_random)
        elif self.baseline.format == 1 and not certificate.run.outgoing:
            lines += [_("{} is in format 1 and does not keep what was shown. --update-baseline adds that.", self.path)]
        lines = [as_text(line) for line in (*lines, *self._lines(decision, outcomes, words))]
        block = "\n".join(f"    {line}" for line in (verdict_line(certificate, words), *lines[:-1]))
        (folder.path / GATE).write_text(f"## {lines[-1]}\n\n{block}\n", encoding="utf-8", errors="backslashreplace")
        shown = [outcomes.failed[failed] for failed in decision.new]
        shown += [outcomes.failed_at_random[failed] for failed in decision.random if self.fails_on_random]
        return decision.status, lines, list({one.id: one for one in shown if one}.values())

    def _lines(self, decision: Decision, outcomes: Outcomes, words: Wording) -> Iterator[str]:
        def failures(found: list[Failed]) -> list[str]:
            findings = outcomes.failed_at_random | outcomes.failed
            return [" ".join([*one, f"({finding.id})" if (finding := findings[one]) else ""]).strip() for one in found]

        _ = words.say
        random = _("Only in random cases" if self.fails_on_random else "Only in random cases, which do not decide")
        sections: dict[str, Sequence[object]] = {
            _("New"): failures(decision.new),
            _("Lost: shown when the baseline was written, and not in this run"): decision.lost,
            _("Expired"): decision.expired,
            _("Fixed, so take them out with --update-baseline"): decision.fixed,
            random: failures(decision.random),
            _("In tests that are newer than the baseline, which do not decide"): failures(decision.predated),
            _("Not tested by this run"): decision.untested,
            _("Incomplete"): list(map(_, decision.gaps)),
        }
        for title, entries in sections.items():
            yield from _listed(title, entries, words)
        yield from map(_, self._how_to_pin(decision, outcomes))
        counts = [
            _("{} new", len(decision.new)),
            *([_("{} lost", len(decision.lost))] if decision.lost else []),
            _("{} fixed", len(decision.fixed)),
            words.counted(decision.known, "known failure"),
        ]
        yield f"Gate: {_(_HEADLINES[decision.status])} ({', '.join(counts)})"

    def _how_to_pin(self, decision: Decision, outcomes: Outcomes) -> Iterator[Phrase]:
        """Yields the hint to use `ahbcert pin`, if a random case has failed whose message can be pinned."""
        findings = (outcomes.failed_at_random[failed] for failed in decision.random)
        finding = next((one for one in findings if one.random_only and can_be_pinned(one)), None)
        if finding and self.run_is_kept:
            cases = Path(outcomes.certificate.run.cases or "cases")
            command = command_line("ahbcert", "pin", outcomes.folder.path, finding.id, "--cases", cases)
            yield Phrase("To make one decide: {}", command)
        elif finding:
            yield Phrase("To make one decide, run again with --ahbcert-out DIR. That keeps the message to pin.")


def can_be_pinned(finding: Finding) -> bool:
    """Returns whether `ahbcert pin` can keep the finding's example as a case of the user's own.

    It has to be one message that must be accepted or rejected, whatever was sent before it.
    """
    case = finding.example.case
    is_safe_as_a_name = finding.id.replace("-", "").isalnum() and case.reference.isalnum()
    return is_safe_as_a_name and case.expected.duty != "observe" and case.scenario is None


def _listed(title: str, entries: Sequence[object], words: Wording) -> list[str]:
    rest = [words.say("and {} more", len(entries) - _MOST_SHOWN)] if entries[_MOST_SHOWN:] else []
    return [f"{title}:", *(f"  {entry}" for entry in (*entries[:_MOST_SHOWN], *rest))] if entries else []
