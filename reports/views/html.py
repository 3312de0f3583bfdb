"""Draws the HTML report as one file that needs no network. Each section has its own template in `templates/`."""

from __future__ import annotations

import base64
import hashlib
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.reader import lines_of
from ahbcert.reports.record.certificate import Finding, Tally, UseCaseResult
from ahbcert.reports.record.shortfalls import why_without_result
from ahbcert.reports.views import citations, retest, verdict
from ahbcert.reports.views.context import Subject, title_of
from ahbcert.reports.views.listing import MOST_LINES, Row, rows_of, rows_of_step
from ahbcert.reports.views.processes import ByProcess, subject_matter, worst_first
from ahbcert.reports.views.terminal import as_text, step_in_words
from ahbcert.reports.views.translation import TEMPLATES, Wording
from ahbcert.rulebook.ids import RuleId, UseCaseId
from ahbcert.rulebook.selection.business_processes import process_of

WEIGHTS = ("high", "medium", "low")
OUTCOMES = ("passed", "failed", "inconclusive", "unsupported", "not-assessed", "not-run", "not-exercised")
FAILURES = {
    "false-rejection": Phrase("Valid message rejected"),
    "missed-fault": Phrase("Fault overlooked"),
    "misread": Phrase("Wrong value stored"),
    "changed-content": Phrase("Content changed"),
    "broken-dialogue": Phrase("Fault in a dialogue"),
    "faulty-transport": Phrase("Fault in the transport"),
    "wrong-decision": Phrase("Fault in a business process"),
    "crash": Phrase("Crash"),
    "no-reaction": Phrase("No reaction"),
    "wrong-layer": Phrase("Wrong layer"),
    "wrong-code": Phrase("Wrong code"),
    "no-acknowledgement": Phrase("No acknowledgement"),
    "wrong-position": Phrase("Wrong position"),
    "faulty-reply": Phrase("Faulty reply"),
    "late-reply": Phrase("Late reply"),
    "sent-invalid": Phrase("Sent with a fault that a receiver must reject"),
    "sent-tolerated": Phrase("Sent with a fault that a receiver need not reject"),
}
REASONS = {
    "outside fact": Phrase("It depends on a fact that is not in the message, such as a contract."),
    "open list": Phrase("It depends on a code list that is not known to be complete."),
    "doubtful table": Phrase("The row of the table is in doubt."),
    "documents silent": Phrase("No document says how a receiver has to react."),
    "unreachable": Phrase("No message of the use case can show it alone."),
    "not implemented": Phrase("ahbcert has no test for it."),
}
MOST_IN_FULL = 1200
"""Further findings are shown without their message and reply, so that the page stays under 10 MB."""
_MANY_FINDINGS, _FEWER_LINES = 600, 20
_MOST_RULES = 8
_UNBROKEN = "\N{NO-BREAK SPACE}"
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
    """Maps the path of each of its rules to the use cases in which that failed. The search reads it."""
    processes: list[str]

    @property
    def is_about_its_rule(self) -> bool:
        """It is not if the rule only names a case, or if the fault lies in the reply that the case drew out."""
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
    said += reaction.detail.splitlines()
    return next(filter(None, said), "") if finding.failure == "false-rejection" else ""


def _entries(subject: Subject, processes: list[ByProcess]) -> list[Entry]:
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


def _by_type(results: list[UseCaseResult]) -> dict[str, list[UseCaseResult]]:
    groups = defaultdict(list)
    for result in results:
        groups[UseCaseId(result.id).without_key].append(result)
    return groups


def _by_reason(results: list[UseCaseResult]) -> dict[str, list[UseCaseResult]]:
    """Groups the use cases without a result by the reason for that."""
    groups = defaultdict[str, list[UseCaseResult]](list)
    for result in results:
        if why := why_without_result(result):
            groups[why].append(result)
    return groups


def _by_property(results: list[UseCaseResult]) -> dict[str, Tally]:
    totals: dict[str, Tally] = defaultdict(Tally)
    for result in results:
        for name, tally in result.properties.items():
            for outcome in Tally.__struct_fields__:
                setattr(totals[name], outcome, getattr(totals[name], outcome) + getattr(tally, outcome))
    return {title_of(name): tally for name, tally in sorted(totals.items()) if tally.judged}


def _listed(use_cases: list[str]) -> str:
    """Lists use cases as `FV2610/IFTSTA 21000 21001; FV2610/ORDERS 17001`. The page's script parses this form."""
    groups = defaultdict(list)
    for name in map(UseCaseId, use_cases):
        groups[name.without_key].append(name.key)
    return "; ".join(f"{kind} {' '.join(keys)}" for kind, keys in groups.items())


def _printable(value: object) -> object:
    """Escapes control and direction characters, so that text from a system cannot reorder the page."""
    if not isinstance(value, str) or isinstance(value, Markup):
        return value
    return "\n".join(_UNBROKEN.join(map(as_text, line.split(_UNBROKEN))) for line in value.splitlines())


def template_environment() -> Environment:
    """Gives an environment in which every value is escaped, and a name that is not defined is an error."""
    return Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )


def _asset(name: str) -> str:
    return re.sub(r"\n\s+", "\n", (TEMPLATES / name).read_text("utf-8"))


def render(subject: Subject) -> str:
    certificate, words = subject.certificate, subject.words
    environment = template_environment()
    environment.filters |= {
        "number": words.number,
        "day": words.day,
        "moment": words.moment,
        "seconds": words.seconds,
        "upper_first": lambda text: text[:1].upper() + text[1:],
        "keys": _listed,
        "rows": rows_of_step,
    }
    script = _asset("report.js")
    environment.globals |= {
        "_": words.say,
        "words": words,
        "subject": subject,
        "certificate": certificate,
        "run": certificate.run,
        "counts": certificate.counts,
        "coverage": certificate.coverage,
        "WEIGHTS": WEIGHTS,
        "OUTCOMES": OUTCOMES,
        "FAILURES": FAILURES,
        "REASONS": REASONS,
        "verdict": verdict,
        "retest": retest,
    }
    processes = worst_first(certificate)
    return environment.get_template("report.html").render(
        entries=_entries(subject, processes),
        processes=processes,
        process_of=process_of,
        subject_matter=subject_matter(certificate),
        reasons=_by_reason(certificate.use_cases),
        why_open=why_without_result,
        types=_by_type(certificate.use_cases),
        properties=_by_property(certificate.use_cases),
        outcomes=Counter(result.outcome for result in certificate.use_cases),
        weights=Counter(finding.weight for finding in certificate.findings),
        failures=Counter(finding.failure for finding in certificate.findings),
        statuses=Counter(status for finding in certificate.findings for status in subject.status_of(finding)),
        left_out=Counter(certificate.run.left_out.values()),
        style=_asset("report.css") + _asset("dialogues.css"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
