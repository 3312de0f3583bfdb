"""Holds `check`, which checks the envelope and each message and gathers the report."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta

from ahbcert.checker.defects import quoted
from ahbcert.checker.demands import NOTES
from ahbcert.checker.envelope import EnvelopeCheck, document_of, frame_of
from ahbcert.checker.identify import find_table, identifiers_in, message_day
from ahbcert.checker.message import MessageCheck
from ahbcert.checker.report import Report, Violation
from ahbcert.edifact import Interchange, dates, read
from ahbcert.edifact.memory import collector_paused
from ahbcert.rulebook.catalog import Rulebook, rulebook_named, why_no_rulebook
from ahbcert.rulebook.tree import Knowledge


def knowledge_on(day: date) -> Knowledge:
    """Returns what a checker knows that has only the file and a calendar."""
    return Knowledge(now=dates.german_time(day + timedelta(days=1)))


def check(
    data: bytes | Interchange,
    *,
    rulebook: str | Rulebook | None = None,
    on: date | None = None,
    knowledge: Knowledge | None = None,
    stop_at_syntax: bool = False,
) -> Report:
    """Judges the sender of an interchange, as of the day `on` (today by default).

    With `stop_at_syntax`, a message with a syntax error gets no AHB check, as at a receiver.
    Raises `NotEdifactError` if the bytes do not even start like an interchange.
    """
    book = rulebook_named(rulebook) if isinstance(rulebook, str) else rulebook
    day = on or dates.today()
    with collector_paused():
        interchange = read(data) if isinstance(data, bytes) else data
        return _report_on(interchange, book, day, knowledge or knowledge_on(day), stop_at_syntax)


def _report_on(
    interchange: Interchange, book: Rulebook | None, day: date, knowledge: Knowledge, stop_at_syntax: bool
) -> Report:
    report, frame = Report(interchange), frame_of(interchange.segments)
    owner, bundles_messages = "", True
    if len(frame.messages) > 1:
        documents = Counter(document_of(interchange.segments, span) for span in frame.messages)
        knowledge = replace(knowledge, documents=documents)
    for span in frame.messages:
        segments = interchange.segments[span.start : span.stop]
        keys = identifiers_in(segments)
        table = find_table(segments, keys, book, day)
        if table is None:
            header, where = segments[0], book.id if book else "no rulebook"
            verb = "does not cover" if book else "covers"
            report.not_covered = f"{where} {verb} {quoted(header.get(1))} in the release {quoted(header.get(1, 4))}"
            continue
        # A new format version may change the AHB and keep the release, so an ended table could accuse wrongly.
        has_ended = book is None and not table.rulebook.is_handbook and day > table.last_day
        if has_ended and (reason := why_no_rulebook(min(day, message_day(segments) or day))):
            report.not_covered = reason
            continue
        message = MessageCheck(report, table, keys, knowledge)
        message.run(span, frame.opening, frame.closing, stop_at_syntax=stop_at_syntax)
        if not owner:
            owner, bundles_messages = message.owner, table.bundles_messages
    framing = EnvelopeCheck(interchange, frame, owner).run(bundles_messages=bundles_messages)
    report.notes += [violation for violation in framing if violation.kind in NOTES]
    report.violations += [violation for violation in framing if violation.kind not in NOTES]
    if len(report.violations) > 1:
        # The envelope is read once with each message, and a header once with each use case.
        distinct: dict[tuple[str, int, int], Violation] = {}
        for one in report.violations:
            distinct.setdefault((one.path, one.position.index, one.position.element), one)
        report.violations = sorted(distinct.values(), key=lambda violation: violation.position.index)
    report.undecided = list(dict.fromkeys(report.undecided))
    return report
