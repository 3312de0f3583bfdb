"""Holds `check`, which checks the envelope and each message and gathers the report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import nullcontext
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache

from ahbcert.checker.defects import quoted
from ahbcert.checker.demands import NOTES
from ahbcert.checker.envelope import EnvelopeCheck, Frame, document_of, frame_of
from ahbcert.checker.identify import HEADING, find_table, identifiers_in, message_day
from ahbcert.checker.long import tally as tallies
from ahbcert.checker.long.tally import Tally
from ahbcert.checker.message import MessageCheck
from ahbcert.checker.report import CheckedMessage, Report, Undecided, Violation
from ahbcert.edifact import Interchange, Segment, dates
from ahbcert.edifact.blocks import Source, open_interchange
from ahbcert.edifact.memory import collect_if_grown, collector_paused
from ahbcert.rulebook.catalog import Catalog, Rulebook, Table, default_catalog, rulebook_named, why_no_rulebook
from ahbcert.rulebook.tree import Knowledge

_NOTES = frozenset(kind.value for kind in NOTES)
_LARGE_FILE = 50_000
_MANY_USE_CASES = 30
_GAVE_UP = "it has too many groups that look alike to compare them all"


def knowledge_on(day: date) -> Knowledge:
    """Returns what is known beside a file that is checked on its own: the date, and nothing about its parties."""
    return Knowledge(now=dates.german_time(day + timedelta(days=1)))


def check(
    data: bytes | Interchange,
    *,
    rulebook: str | Rulebook | None = None,
    on: date | None = None,
    knowledge: Knowledge | None = None,
    stop_at_syntax: bool = False,
) -> Report:
    """Checks an interchange for all that its sender did wrong, as of the day `on` (today by default).

    With `stop_at_syntax`, a message with a syntax error gets no AHB check, as at a receiver.
    Raises `NotEdifactError` if the bytes do not even start like an interchange.
    """
    if isinstance(data, bytes) and len(data) > _LARGE_FILE:
        collect_if_grown()  # the tree of an earlier large file is full of cycles
    with collector_paused():
        source = open_interchange(data) if isinstance(data, bytes) else data
        checking = _InterchangeCheck(source, rulebook, on or dates.today(), knowledge, None)
        return checking.run(checking.report.messages.append, stop_at_syntax=stop_at_syntax)


def check_bounded(
    data: bytes,
    tally: Tally,
    on_message: Callable[[CheckedMessage], None],
    *,
    rulebook: str | None,
    on: date,
    knowledge: Knowledge,
) -> Report:
    """Gives the verdict of `check` in bounded memory.

    The report has the first violations and the first note of each rule, and `tally` counts them all. It has no
    messages: each goes to `on_message`, and its tree lasts only for that call.
    """
    source = open_interchange(data)
    with collector_paused() if isinstance(source, Interchange) else nullcontext():
        return _InterchangeCheck(source, rulebook, on, knowledge, tally).run(on_message)


class _InterchangeCheck:
    def __init__(
        self, source: Source, book: str | Rulebook | None, day: date, knowledge: Knowledge | None, tally: Tally | None
    ) -> None:
        self._source, self._day, self._knowledge = source, day, knowledge or knowledge_on(day)
        self._book = rulebook_named(book) if isinstance(book, str) else book
        self._frame: Frame = frame_of(source.segments)
        self.report, self.tally = Report(source), tally
        self._shared_places: set[Hashable] = set()
        self._latest_table: tuple[object, Table | str] = (None, "")
        self._owner, self._bundles_messages = "", True
        self._undecided: dict[Undecided, None] = {}

    def violation(self, index: int, rule: str, place: Hashable, make: Callable[[], Violation]) -> None:
        if self.tally is None:
            self.report.violations.append(make())
        elif place not in self._shared_places:
            if index in (-1, self._frame.opening, self._frame.closing):
                self._shared_places.add(place)  # the envelope is read once with each message
            self.tally.offer(index, rule, place, make)

    def note(self, rule: str, make: Callable[[], Violation], times: int = 1) -> None:
        if self.tally is None or rule not in self.tally.notes:
            self.report.notes.append(make())
        if self.tally is not None:
            self.tally.notes[rule] += times

    def run(self, on_message: Callable[[CheckedMessage], None], *, stop_at_syntax: bool = False) -> Report:
        report, frame, segments = self.report, self._frame, self._source.segments
        if len(frame.messages) > 1:
            documents = Counter(document_of(segments, span) for span in frame.messages)
            self._knowledge = replace(self._knowledge, documents=documents)
        is_cut = frame.count > len(frame.messages)
        for span in frame.messages:
            if self.tally is not None and self.tally.is_full:
                is_cut = True
                break
            is_cut |= not self._message(span, on_message, stop_at_syntax=stop_at_syntax)
        EnvelopeCheck(self._source, frame, self._owner, self._of_the_envelope).run(
            bundles_messages=self._bundles_messages
        )
        if len(report.violations) > 1:
            # The envelope is read once with each message, and a header once with each use case.
            distinct: dict[tuple[str, int, int], Violation] = {}
            for one in report.violations:
                distinct.setdefault((one.path, one.position.index, one.position.element), one)
            report.violations = sorted(distinct.values(), key=lambda violation: violation.position.index)
        report.undecided = list(self._undecided)
        if is_cut and self.tally is not None:
            self.tally.is_cut = True
        if is_cut and not (self.tally.total if self.tally else report.violations):
            report.not_covered = _GAVE_UP
        return report

    def _message(self, span: range, on_message: Callable[[CheckedMessage], None], *, stop_at_syntax: bool) -> bool:
        """Checks one message. Returns False if the check gave up because of too many defects."""
        report, segments = self.report, self._source.segments
        heading, keys = list(segments[span.start : span[:HEADING].stop]), identifiers_in(segments, span)
        table = self._table_of(heading, keys)
        if isinstance(table, str):
            report.not_covered = table
            return True
        if self.tally is not None and self.tally.total > tallies.MOST_KEPT and self._is_costly(table, keys):
            return False
        message = MessageCheck(self._source, span, table, keys, self._knowledge, self)
        message.run(self._frame.opening, self._frame.closing, stop_at_syntax=stop_at_syntax)
        if not self._owner:
            self._owner, self._bundles_messages = message.owner, table.bundles_messages
        report.not_covered = message.not_covered or report.not_covered
        report.use_cases += [one.id for one in message.columns_applied if one.id not in report.use_cases]
        self._undecided.update(message.undecided)
        if self.tally is not None:
            report.violations += self.tally.chosen()
        on_message(
            CheckedMessage(message.tree, message.columns_applied, heading, list(message.undecided), message.context)
        )
        message.close(keeps_tree=self.tally is None)
        return not message.is_cut

    def _is_costly(self, table: Table, keys: list[str]) -> bool:
        """Whether a message takes far longer than its size suggests: all columns are tried, or one more is compiled."""
        if not table.keys[0].isdigit():
            return True
        applied = self.report.use_cases[:_MANY_USE_CASES]  # these stay compiled
        return len(applied) >= _MANY_USE_CASES and any(
            f"{table.rulebook.id}/{table.type}/{key}" not in applied for key in keys
        )

    def _table_of(self, heading: list[Segment], keys: list[str]) -> Table | str:
        """Returns a message's table, or a text that says why it has none.

        The last result is reused, as it mostly fits.
        """
        question = (heading[0].get(1), heading[0].get(1, 4), keys[:1], message_day(heading))
        if question != self._latest_table[0]:
            self._latest_table = question, _table_of(heading, keys, self._book, self._day)
        return self._latest_table[1]

    def _of_the_envelope(self, path: str, make: Callable[[], Violation]) -> None:
        rule = f"{self._owner}/{path}".lstrip("/")
        if self.tally is not None and path in self.tally.excused:
            return
        if path.rpartition("/")[2] in _NOTES:
            self.note(rule, make)
            return
        if self.tally is None or self.tally.keeps(rule):
            self.report.violations.append(make())
        if self.tally is not None:
            self.tally.count(rule)


@lru_cache(maxsize=64)
def _last_day(table: Table, _: Catalog) -> date:
    """Caches a table's last day, which depends on the other rulebooks of the catalog."""
    return table.last_day


def _table_of(heading: list[Segment], keys: list[str], book: Rulebook | None, day: date) -> Table | str:
    table = find_table(heading, keys, book, day)
    if table is None:
        header, where = heading[0], book.id if book else "no rulebook"
        verb = "does not cover" if book else "covers"
        cause = f"{where} {verb} {quoted(header.get(1))} in the release {quoted(header.get(1, 4))}"
        advice = "" if book else why_no_rulebook(min(day, message_day(heading) or day))
        return f"{cause}; {advice}" if advice else cause
    # A new format version may change the AHB and keep the release, so an ended table could accuse wrongly.
    has_ended = book is None and not table.rulebook.is_handbook and day > _last_day(table, default_catalog())
    return (has_ended and why_no_rulebook(min(day, message_day(heading) or day))) or table
