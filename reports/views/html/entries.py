"""Gathers what the page says about each finding."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass

from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.reader import lines_of
from ahbcert.reports.record.certificate import UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.context import Subject
from ahbcert.reports.views.html import citations
from ahbcert.reports.views.listing import MOST_LINES, Row, rows_of
from ahbcert.reports.views.processes import ByProcess
from ahbcert.reports.views.terminal import as_text, step_in_words
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.ids import RuleId
from ahbcert.rulebook.selection.business_processes import process_of

MOST_IN_FULL = 1200
"""Further findings are shown without their message and reply, so that the page stays under 10 MB."""
_MANY_FINDINGS, _FEWER_LINES = 600, 20
_MOST_RULES = 8
_LONGEST_REPLY, _MOST_REPLY_LINES = 2000, 40


@dataclass(frozen=True)
class Entry:
    """A finding with all that the page says about it."""

    finding: Finding
    about: str
    """What the example is, without the rule that the page has just stated."""
    use_case: UseCaseResult
    sources: list[str]
    reaction_source: str
    conditions: list[citations.Condition]
    rows: list[Row]
    reply: str
    hint: str
    """The reason that the system gave for rejecting a valid message, or the step of a tree that it got wrong."""
    places: list[tuple[str, int]]
    """The rules that failed most often, named without their use case, and each with its number of cases."""
    further_places: int
    rules: dict[str, list[str]]
    """Maps the path of each of the finding's rules to the use cases in which it failed.

    The page's search reads this.
    """
    processes: list[str]

    @property
    def is_about_its_rule(self) -> bool:
        """Whether the finding's rule says what is wrong.

        It does not if it only names a case, such as `smallest`, or if the fault is in the system's reply.
        """
        names_a_case = self.finding.rule.endswith(("/smallest", "/fullest", "/random", "/twin"))
        return not names_a_case and self.finding.failure not in ("faulty-reply", "late-reply", "no-acknowledgement")


def _reply_of(finding: Finding, words: Wording) -> str:
    reaction = finding.example.reaction
    lines = [line for reply in reaction.replies for line in lines_of(reply[: _LONGEST_REPLY + 1])]
    if not reaction.replies:
        lines += [f"{complaint.code} {complaint.text}".strip() for complaint in reaction.complaints]
    detail = words.detail(reaction.detail).strip().splitlines()
    # A traceback ends in its cause, so that part is kept.
    lines += detail[-_MOST_REPLY_LINES // 2 :] if reaction.status == "crashed" else detail
    text = "\n".join(as_text(line.strip("\r\n")[: _LONGEST_REPLY + 1]) for line in lines[:_MOST_REPLY_LINES])
    is_whole = len(text) <= _LONGEST_REPLY and len(lines) <= _MOST_REPLY_LINES
    return text if is_whole else f"{text[:_LONGEST_REPLY]}\n…"


def _without_the_rule(about: Phrase) -> Phrase:
    return Phrase("here {}", about.args[1]) if about.id == "{}; here {}" else about


def _hint(finding: Finding, words: Wording) -> str:
    if step := next((one for one in finding.example.path if one.is_faulty), None):
        return step_in_words(step, words)
    reaction = finding.example.reaction
    said = [f"{one.code} {one.segment_name} {one.text}".strip() for one in reaction.complaints]
    said += words.detail(reaction.detail).splitlines()
    return next(filter(None, said), "") if finding.failure == "false-rejection" else ""


def entries_of(subject: Subject, processes: list[ByProcess]) -> list[Entry]:
    certificate, words = subject.certificate, subject.words
    results = {result.id: result for result in certificate.use_cases}
    most_lines = MOST_LINES if len(certificate.findings) <= _MANY_FINDINGS else _FEWER_LINES
    entries, titles = [], {one.process: one.title for one in processes}
    for number, finding in enumerate(sorted(certificate.findings, key=Finding.rank)):
        name, in_full = finding.example.case.use_case, number < MOST_IN_FULL
        result = results.get(name) or UseCaseResult(id=name)
        places, rules = Counter[str](), defaultdict[str, list[str]](list)
        for rule, count in (*finding.rules.items(), *finding.random_rules.items()):
            places[f"{RuleId(rule).type}/{RuleId(rule).path}".rstrip("/")] += count
            rules[RuleId(rule).path].append(RuleId(rule).use_case)
        hit = set(map(process_of, subject.use_cases_of[finding.id]))
        entries.append(
            Entry(
                finding=finding,
                about=_without_the_rule(Phrase(finding.example.case.about)),
                use_case=result,
                sources=citations.sources_of(finding, result, words),
                reaction_source=citations.reaction_source_of(finding, words),
                conditions=citations.conditions_of(finding),
                rows=rows_of(finding.example, most_lines) if in_full and finding.failure != "faulty-transport" else [],
                reply=_reply_of(finding, words) if in_full else "",
                hint=_hint(finding, words),
                places=places.most_common(_MOST_RULES) if len(places) > 1 else [],
                further_places=max(len(places) - _MOST_RULES, 0),
                rules=rules,
                processes=[title for process, title in titles.items() if process in hit],
            )
        )
    return entries
