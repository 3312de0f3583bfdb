"""Implements `reference`, in which ahbcert's own checker is the system. A run against it is a self-test."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from datetime import date
from fnmatch import fnmatchcase
from importlib import metadata

from ahbcert.adapters.interface import Adapter, Answer, Complaint, Description, MasterData, Reaction, Submission
from ahbcert.adapters.options import Options
from ahbcert.adapters.reference.business_answers import business_answers
from ahbcert.adapters.reference.market_partner import MarketPartner
from ahbcert.checker import Report, Violation, check
from ahbcert.checker.demands import View
from ahbcert.checker.report import decisive
from ahbcert.edifact import NotEdifactError
from ahbcert.edifact.replies import ReplyError
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.ids import RuleId


def own_version() -> str:
    try:
        return metadata.version("ahbcert")
    except metadata.PackageNotFoundError:
        return ""


def is_ignored(rule: str, patterns: Sequence[str]) -> bool:
    """Whether the option `ignoring` covers the rule.

    Each of its patterns is a rule's id, a prefix of one, or a glob.
    """
    # In a badly broken file a rule's id lacks the key, or even the type. The patterns have to match those too.
    whole = [one for one in map(RuleId, patterns) if one.path]
    patterns = [*patterns, *(f"{one.without_key}/{one.path}" for one in whole if not one.path.startswith("*"))]
    if RuleId(rule).rulebook not in rulebooks():
        patterns += [one.path for one in whole]
    return any(fnmatchcase(rule, pattern) or fnmatchcase(rule, f"{pattern.rstrip('/')}/*") for pattern in patterns)


def _complaint(violation: Violation) -> Complaint:
    where = violation.position
    return Complaint(
        code=next(iter(violation.demand.codes), ""),
        segment=where.segment,
        element=where.element,
        component=where.component,
        segment_name=where.name,
        message=where.message,
        unit=where.unit,
        text=f"{violation.rule}: {violation.found}; required: {violation.required}",
    )


def objections(report: Report, view: View = "receiver", ignoring: Sequence[str] = ()) -> list[Violation]:
    return decisive([violation for violation in report.violations if not is_ignored(violation.rule, ignoring)], view)


def react(
    data: bytes,
    day: date,
    view: View = "receiver",
    ignoring: Sequence[str] = (),
    *,
    answers: bool = False,
    partner: MarketPartner | None = None,
) -> Reaction:
    try:
        report = check(data, on=day)
    except NotEdifactError as error:
        return Reaction("rejected", detail=f"This is no EDIFACT: {error}.")
    complaints = [_complaint(violation) for violation in objections(report, view, ignoring)]
    if report.not_covered:
        complaints = [complaint for complaint in complaints if complaint.code.startswith("UC")]
        complaints.append(Complaint("UCM 12", segment=1, element=3, text=report.not_covered))
    replies, others = [], None
    if partner is not None:
        errors = [ReplyError(one.code, message=one.message, unit=one.unit) for one in complaints]
        decided = partner.receive(data, report, errors, partner.clock(day))
        complaints += [Complaint(one.code, message=one.message, unit=one.unit, text=one.text) for one in decided.errors]
        replies, others = decided.replies, decided.others
    if answers and not complaints:
        replies += business_answers(data, report, day, others)
    detail = complaints[0].text if complaints else ""
    return Reaction("rejected" if complaints else "accepted", tuple(complaints), tuple(replies) * answers, detail)


class ReferenceAdapter(Adapter):
    def __init__(self, _: str, options: Options) -> None:
        options.allow("ignoring", "clock_file")
        self._ignoring = options.texts("ignoring")
        product = "ahbcert reference" + (f", ignoring {', '.join(self._ignoring)}" if self._ignoring else "")
        self._description = options.applied_to(
            Description(product, own_version(), "receiver", capabilities=("dialogues",))
        )
        self._answers: list[Answer] = []
        self._clock_file = options.path(options.text("clock_file")) if options.text("clock_file") else None
        self._partner: MarketPartner | None = None

    def load(self, data: MasterData) -> None:
        self._partner = MarketPartner(data, self._clock_file)

    def describe(self) -> Description:
        return self._description

    def submit(self, submission: Submission) -> None:
        view = self._description.view or "receiver"
        reaction = react(
            submission.data,
            submission.date,
            view,
            self._ignoring,
            answers=submission.in_dialogue,
            partner=self._partner,
        )
        self._answers.append(Answer(submission.reference, reaction))

    def collect(self, wait: float) -> Iterable[Answer]:
        answers, self._answers = self._answers, []
        return answers
