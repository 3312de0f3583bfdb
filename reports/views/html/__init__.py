"""Draws the HTML report as one file that needs no network.

Each section has its own template in `templates/`. `entries` prepares the findings, and `citations` their sources.
The page is whole without its script, which adds the search, the filters and an address for each finding.
"""

from __future__ import annotations

import base64
import hashlib
import re
from collections import Counter, defaultdict

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import UseCaseResult
from ahbcert.reports.record.figures import Tally
from ahbcert.reports.record.shortfalls import why_without_result
from ahbcert.reports.views import retest, verdict
from ahbcert.reports.views.context import Subject, title_of
from ahbcert.reports.views.glosses import TEMPLATES
from ahbcert.reports.views.html.entries import entries_of
from ahbcert.reports.views.listing import rows_of_step
from ahbcert.reports.views.processes import subject_matter, worst_first
from ahbcert.reports.views.terminal import as_text
from ahbcert.rulebook.ids import UseCaseId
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
_COMMAND = re.compile(r"(`ahbcert [\w -]+`|(?<!\S)--[a-z-]+)")
_UNBROKEN = "\N{NO-BREAK SPACE}"


def _by_type(results: list[UseCaseResult]) -> dict[str, list[UseCaseResult]]:
    groups = defaultdict(list)
    for result in results:
        groups[UseCaseId(result.id).without_key].append(result)
    return groups


def _by_reason(results: list[UseCaseResult]) -> dict[str, list[UseCaseResult]]:
    """Returns a dict from each reason for neither passing nor failing to the use cases that have it."""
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


def _with_commands(text: str) -> Markup:
    """Wraps the commands and options in a remedy in `<kbd>`, so that no line breaks inside one."""
    pieces = _COMMAND.split(str(_printable(text)))
    return Markup().join(
        Markup("<kbd>{}</kbd>").format(one.strip("`")) if at % 2 else one for at, one in enumerate(pieces)
    )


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
        "with_commands": _with_commands,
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
        entries=entries_of(subject, processes),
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
