"""From the record of a run on outgoing files to its certificate."""

from __future__ import annotations

from collections import Counter, defaultdict
from datetime import UTC, datetime
from typing import NamedTuple

from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.findings import finding_id
from ahbcert.conformance.judge.wording import breaks_a_condition, expected_in_words
from ahbcert.reports.record.certificate import (
    DISCLAIMER,
    WEIGHTS,
    Certificate,
    Counts,
    Coverage,
    Example,
    Failure,
    Finding,
    Outcome,
    PropertyResult,
    UseCaseResult,
)
from ahbcert.reports.record.folder import FINDINGS, RunFolder
from ahbcert.reports.record.journal import (
    FORMAT,
    SENDS_VALID,
    Breach,
    CaseRecord,
    Checked,
    Exercised,
    ReactionRecord,
    Run,
)
from ahbcert.rulebook.ids import RuleId

UNIDENTIFIED = "unidentified"
"""In place of a Prüfidentifikator, for a file that names none that is known."""
NO_RULEBOOK = "no rulebook covers a message"
_MOST_NAMED = 5


class _Hit(NamedTuple):
    checked: Checked
    breach: Breach


def assess_outgoing(folder: RunFolder, most_inconclusive: float) -> Certificate:
    run, journal = folder.run, folder.journal()
    counts, coverage = Counts(), Coverage()
    results, unsent = [], []
    causes: dict[str, list[_Hit]] = defaultdict(list)
    undecided: list[Checked] = []
    for name in run.use_cases:
        entries = journal.entries(name)
        files = [entry for entry in entries if isinstance(entry, Checked)]
        rules = next((entry for entry in entries if isinstance(entry, Exercised)), Exercised(use_case=name))
        results.append(_result(rules, files))
        coverage.add(results[-1].coverage)
        unsent += [name] if rules.is_expected and not files else []
        counts.use_cases += bool(files)
        counts.cases += len(files)
        for checked in files:
            counts.add(_outcome(checked))
            undecided += [checked] if checked.undecided else []
            for breach in checked.breaches:
                causes[_id_of(breach)].append(_Hit(checked, breach))
    findings = [_finding(name, hits, run) for name, hits in causes.items()]
    findings.sort(key=lambda one: (list(WEIGHTS).index(one.failure), -one.count, one.rule, one.id))
    gaps = _gaps(counts, undecided, unsent, most_inconclusive)
    return Certificate(
        format=FORMAT,
        verdict="not-conformant" if findings else "incomplete" if gaps else "conformant",
        self_test=False,
        statement=DISCLAIMER,
        gaps=gaps,
        counts=counts,
        coverage=coverage,
        inconclusive=dict(Counter(one.undecided for one in undecided if not one.breaches).most_common()),
        run=run,
        finished=datetime.now(UTC).replace(microsecond=0),
        findings=findings,
        sent_as={},
        observations={},
        use_cases=results,
    )


def _outcome(checked: Checked) -> Outcome:
    return "failed" if checked.breaches else "inconclusive" if checked.undecided else "passed"


def _result(rules: Exercised, files: list[Checked]) -> UseCaseResult:
    not_assessed = {reason: len(paths) for reason, paths in sorted(rules.not_assessed.items())}
    assessable = len(rules.exercised) + len(rules.not_exercised)
    tally = PropertyResult(findings=sorted({_id_of(breach) for checked in files for breach in checked.breaches}))
    for checked in files:
        tally.add(_outcome(checked))
    return UseCaseResult(
        id=rules.use_case,
        name=rules.name,
        chapter=rules.chapter,
        documents=rules.documents,
        outcome="failed"
        if tally.failed
        else "passed"
        if tally.passed
        else "inconclusive"
        if files
        else "not-exercised",
        properties={SENDS_VALID: tally} if files else {},
        coverage=Coverage(
            total=assessable + sum(not_assessed.values()),
            assessable=assessable,
            reached=len(rules.exercised),
            not_assessed=not_assessed,
        ),
        not_exercised=rules.not_exercised,
    )


def _failure(breach: Breach) -> Failure:
    return "sent-invalid" if breach.reaction.duty == "reject" else "sent-tolerated"


def _place(breach: Breach) -> list[str]:
    """The same in all use cases of a type, and for the envelope in all types. A broken condition is one cause."""
    kind, path = RuleId(breach.rule).type, RuleId(breach.rule).path.split("/")
    if breaks_a_condition(breach.fault):
        return []
    return path if path[0].startswith(("UN", "segment")) else [kind, *path]


def _id_of(breach: Breach) -> str:
    return finding_id(_failure(breach), breach.fault, *_place(breach))


def _finding(name: str, hits: list[_Hit], run: Run) -> Finding:
    checked, breach = min(hits, key=lambda hit: (not hit.breach.data, len(hit.breach.data), hit.checked.file))
    steps = [step for step in _place(breach)[:-1] if step != "segment"]
    place = " ".join([step for step in steps[:-1] if not step.startswith("SG")] + steps[-1:])
    case = CaseRecord(
        id=breach.rule,
        use_case=checked.use_case,
        property=SENDS_VALID,
        phase="systematic",
        kind="faulty",
        rule=breach.rule,
        about=f"file {checked.file}: {breach.where}",
        data=breach.data,
        reference="",
        date=run.rulebooks[0].date if run.rulebooks else run.started.date(),
        sparte="",
        expected=breach.reaction,
        required=breach.required,
        fault=breach.fault,
    )
    return Finding(
        id=name,
        rule=breach.rule,
        summary=f"Sends {breach.fault}" + (f" ({place})" if place else ""),
        count=len({id(hit.checked) for hit in hits}),
        failure=_failure(breach),
        weight=WEIGHTS[_failure(breach)],
        random_only=False,
        rules=dict(sorted(Counter(hit.breach.rule for hit in hits).items())),
        random_rules={},
        sources=sources_of_failure(_failure(breach), case, breach.rule),
        example=Example(
            case=case,
            twin=None,
            reaction=ReactionRecord("replied"),
            expected=expected_in_words(breach.reaction) if breach.reaction.duty == "reject" else "need not reject it",
            received=breach.found,
            file=f"{FINDINGS}/{name}.edi",
            line=breach.line,
        ),
    )


def _gaps(counts: Counts, undecided: list[Checked], unsent: list[str], most_inconclusive: float) -> list[str]:
    """A few messages that no rulebook covers leave a run complete. A file that cannot be read never does."""
    gaps = []
    for reason in dict.fromkeys(checked.undecided for checked in undecided):
        files = [checked.file for checked in undecided if checked.undecided == reason]
        if reason != NO_RULEBOOK or len(files) > most_inconclusive * counts.judged:
            gaps.append(f"{reason}, in {len(files)} of {counts.judged} cases: {_some(files)}")
    if unsent:
        gaps.append(f"no file belongs to {_some(unsent)}, which the system has to send")
    return gaps or ([] if counts.judged else ["no case was judged"])


def _some(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if len(names) > _MOST_NAMED else "")
