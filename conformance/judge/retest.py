"""Says what has become of the findings of an earlier run. `ahbcert retest`, `replay` and `compare` use it.

A finding is fixed only if each of its cases now passes the very check that it had failed. An excuse, an outage or a
reply that says less than before shows nothing, and leaves the finding not retested.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import cast, get_args

from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.wording import received_in_words
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.certificate import Progress, Retest, Retested
from ahbcert.reports.record.findings import WEIGHTS, Finding, Weight
from ahbcert.reports.record.journal import EarlierCase, EarlierFinding
from ahbcert.reports.record.run import System

_NOT_SENT = Phrase("its cases did not run")
_OTHER_COURSE = Phrase("the scenario took another course, without a {}")
_LIGHTNESS: dict[str, int] = {name: get_args(Weight).index(weight) for name, weight in WEIGHTS.items()}
_ABOUT_THE_CODE = ("wrong-layer", "wrong-code", "wrong-position")
"""A rejection with one of these failures has got the earlier ones right."""
_ABOUT_TAKING_IT = ("false-rejection", "crash", "no-reaction", "no-acknowledgement")


def digest_of(case: CaseRecord) -> str:
    """Returns a digest of the case's message. It tells whether two random cases with the same id are the same."""
    return hashlib.blake2s(case.data.encode(), digest_size=8).hexdigest()


def reaction_of(judged: Judged) -> str:
    return " ".join([judged.reaction.status, *sorted(judged.codes)])


def _is_lighter(failure: str, than: str) -> bool:
    if failure in _ABOUT_THE_CODE and than in _ABOUT_THE_CODE:
        return _ABOUT_THE_CODE.index(failure) > _ABOUT_THE_CODE.index(than)
    return _LIGHTNESS[failure] > _LIGHTNESS[than]


@dataclass
class _Seen:
    """Holds what the later run shows about one earlier case."""

    failures: dict[str, str] = field(default_factory=dict)
    """Maps each kind of failure that the case has now to what the system did."""
    failed_as: set[tuple[str, str]] = field(default_factory=set)
    """The `Judged.key` of each of those failures."""
    passed_with: str | None = None
    obstacle: str = _NOT_SENT
    """The reason why the case is no evidence, if it neither fails nor passes."""
    is_excusable: bool = False
    """Whether the case may stay open: a limit of ahbcert or a lawful choice of the system left it so, or it is a random
    case that was not drawn again.
    """


class Retesting:
    """Follows the cases of earlier findings through a later run, one use case at a time."""

    def __init__(self, earlier: Iterable[EarlierFinding], system: System, *, is_replay: bool = False) -> None:
        self._system, self._is_replay = system, is_replay
        self._findings: list[tuple[EarlierFinding, list[_Seen]]] = []
        self._watched: dict[str, list[tuple[EarlierFinding, EarlierCase, _Seen]]] = {}
        for finding in earlier:
            self._findings.append((finding, [_Seen(is_excusable=case.is_random) for case in finding.cases]))
            for case, seen in zip(finding.cases, self._findings[-1][1], strict=True):
                for name in filter(None, (case.id, case.copy)):
                    self._watched.setdefault(name, []).append((finding, case, seen))

    def add(self, judged: list[Judged]) -> None:
        """Adds the cases of one use case of the later run."""
        by_id = {one.case.id: one for one in judged}
        for one in judged:
            for finding, then, seen in self._watched.get(one.case.id, ()):
                if one.case.id == then.copy or not then.is_random or digest_of(one.case) == then.digest:
                    self._note(seen, finding.failure, then, one, by_id.get(one.case.twin))

    def _note(self, seen: _Seen, failure: str, then: EarlierCase, now: Judged, twin: Judged | None) -> None:
        # A case can have several defects at once. One that it had before belongs to another finding.
        failed = [one for one in (now, *now.further) if one.failure and one.key[1] not in then.other_defects]
        failed = [one for one in failed if not _is_beside_the_point(one, then, now)]
        for one in failed:
            seen.failures.setdefault(str(one.failure), received_in_words(one))
            seen.failed_as.add(one.key)
        if failed:
            return
        if self._is_replay and _gives_the_same_excuse(failure, then, now, twin):
            seen.failures[failure] = received_in_words(now)
        elif obstacle := _obstacle(failure, then, now, self._system):
            is_ours = bool(now.undecided and now.undecided.is_ours)
            seen.obstacle, seen.is_excusable = obstacle, is_ours or Phrase(obstacle).id == _OTHER_COURSE
        else:
            seen.passed_with = received_in_words(now) if now.case.is_single() else Phrase("a sound answer")

    def result(
        self, findings: list[Finding], failures_of: Mapping[str, set[tuple[str, str]]], holds: Callable[[str], bool]
    ) -> Retest:
        """Says for each earlier finding what has become of it, and which `findings` of the later run are new.

        `failures_of` is `Findings.failures_of` of the later run. `holds(rule)` says whether the system passed a rule.
        It is used for findings without cases, such as those of the transport.
        """
        results = []
        for earlier, seen in self._findings:
            failed_as = {key for one in seen for key in one.failed_as}
            touched = (one for one in findings if not failed_as.isdisjoint(failures_of.get(one.id, ())))
            same = [one for one in findings if one.id == earlier.id]
            heirs = [*same, *(one for one in touched if one.id != earlier.id)]
            by_rule = [_seen_by_rule(rule, earlier, findings, holds) for rule in earlier.rules]
            results.append(_sorted_in(earlier, seen + by_rule, heirs))
        known = {name for one in results for name in (one.id, *one.now)}
        return Retest(findings=results, new=[one.id for one in findings if one.id not in known])


def other_defects_of(judged: Judged, own: Judged) -> tuple[str, ...]:
    """Returns the kind and cause of each failure of the case `judged`, except the failure `own`."""
    return tuple(sorted({one.key[1] for one in (judged, *judged.further) if one.failure} - {own.key[1]}))


def _is_beside_the_point(failed: Judged, then: EarlierCase, now: Judged) -> bool:
    """Whether a failure of the case `now` is a new defect, beside which the earlier check was made and passed.

    Each stored value is checked on its own, and so is each message of a scenario.
    """
    if then.message:
        return then.message in now.received and f"/scenario/{then.message}/" not in failed.rule
    return now.stored.get(then.rule) == "passed"


def _gives_the_same_excuse(failure: str, then: EarlierCase, now: Judged, twin: Judged | None) -> bool:
    """Whether the system rejects a valid message with the same codes as before.

    The run disproved that excuse with other messages. A replay does not send those, so it relies on the run.
    """
    return failure == "false-rejection" and reaction_of(now) == then.reaction and (twin is None or twin.was_taken)


def _obstacle(failure: str, then: EarlierCase, now: Judged, system: System) -> str:
    """Says why a case that no longer fails still does not prove the fix. Returns "" if it does prove it."""
    if now.outcome == "inconclusive":
        return Phrase(now.reason)
    if now.transcript is not None:
        is_as_far = len(now.transcript.pairs) >= len(then.steps) and now.outcome != "observed"
        is_the_same = now.undecided is Undecided.NO_AGREEMENT and now.transcript.pairs >= set(then.steps) != set()
        return "" if is_as_far or is_the_same else Phrase("the dialogue did not get as far as before")
    if now.case.scenario is not None:
        return Phrase(_OTHER_COURSE, then.message) if then.message and then.message not in now.received else ""
    if now.outcome == "observed":
        return Phrase("no reaction is prescribed in this view")
    if failure in _ABOUT_TAKING_IT and now.is_master_data_error and now.case.expected.duty == "accept":
        return "" if now.codes.intersection(then.lawful_refusals) else Phrase(Undecided.UNKNOWN_OBJECTS.value)
    if failure in _ABOUT_THE_CODE and now.reaction.status == "rejected" and not now.codes:
        return Phrase("the system no longer names a code")
    if failure in ("faulty-reply", "late-reply") and not now.exchange.reaction.replies:
        return Phrase("no CONTRL or APERAK came that could be checked")
    if failure == "late-reply" and not system.fail_late:
        return Phrase("late replies did not count")
    if failure == "misread" and now.stored.get(then.rule) != "passed":
        return Phrase("the stored values were not compared")
    return ""


def _seen_by_rule(rule: str, earlier: EarlierFinding, findings: list[Finding], holds: Callable[[str], bool]) -> _Seen:
    failing = [one for one in findings if rule in one.rules and one.failure == earlier.failure]
    if failing:
        return _Seen({one.failure: one.example.received for one in failing})
    return _Seen(passed_with="") if holds(rule) else _Seen(obstacle=Phrase("its check showed nothing"))


def _sorted_in(earlier: EarlierFinding, seen: list[_Seen], heirs: list[Finding]) -> Retested:
    """Decides whether an earlier finding is fixed, lessened, unchanged or not retested.

    `heirs` are the later findings that have its id or one of its cases.
    """
    failing = [one for one in seen if one.failures]
    passed = [one for one in seen if not one.failures and one.passed_with is not None]
    left_open = [one for one in seen if not one.failures and one.passed_with is None]
    blocking = [one for one in left_open if not one.is_excusable or not (passed or failing)]
    failures = [(failure, said) for one in failing for failure, said in one.failures.items()]
    as_grave = [said for failure, said in failures if not _is_lighter(failure, earlier.failure)]
    still = sum(any(not _is_lighter(failure, earlier.failure) for failure in one.failures) for one in failing)
    successors = [one for one in heirs if not _is_lighter(earlier.failure, one.failure)]  # a graver one is new
    same = next((one for one in heirs if one.id == earlier.id), None)

    progress: Progress
    if as_grave or same:
        has_shrunk = still > 0 and len(failing) + len(passed) > still and (not same or same.count < earlier.count)
        progress = "lessened" if has_shrunk and not blocking else "unchanged"
        received = as_grave[0] if as_grave else heirs[0].example.received
    elif blocking or not seen:
        progress = "not-retested"
        received = Counter(one.obstacle for one in blocking).most_common(1)[0][0] if blocking else _NOT_SENT
    elif failures:
        progress, received = "lessened", failures[0][1]
    else:
        progress, received = "fixed", passed[0].passed_with or ""
    return Retested(
        id=earlier.id,
        summary=earlier.summary,
        weight=cast(Weight, earlier.weight),
        use_cases=earlier.use_cases,
        expected=earlier.expected,
        progress=progress,
        received=received,
        cases=len(seen) - len(left_open) + len(blocking),
        passed=len(passed),
        still_failing=still,
        now=[one.id for one in successors],
    )
