"""Runs the suite without a connection. It exports the files, and judges the replies whenever they come back."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from msgspec import structs

from ahbcert.adapters.interface import Adapter, Answer, Description, Obstacle, Submission
from ahbcert.adapters.options import COMMON, Options
from ahbcert.adapters.replies import reference_key
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.attempts import fresh_reference
from ahbcert.conformance.files.returned import Returned
from ahbcert.conformance.run import resume
from ahbcert.conformance.run.controller import Controller
from ahbcert.conformance.run.finish import Ending, finish
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import read_replies
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.folder import RUN, RunFolder, line_of, refuse_if_taken, write_json
from ahbcert.reports.record.journal import Exchange, ReactionRecord, Sent
from ahbcert.reports.record.run import EXPORT
from ahbcert.rulebook.errors import UsageError

FILES = "to-send"


class Unconnected(Adapter):
    """Stands in for the adapter of a system that ahbcert cannot reach, and describes it from the settings."""

    def __init__(self, settings: Settings) -> None:
        options = Options(EXPORT, {k: v for k, v in settings.options.items() if k in COMMON}, settings.view)
        stated = options.applied_to(Description(settings.name or "the system", answers_late=True, timeout=0))
        # Dialogues and stored values need a connection.
        self._description = replace(
            stated, stores=(), capabilities=tuple(one for one in stated.capabilities if one != "dialogues")
        )

    def describe(self) -> Description:
        return self._description

    def submit(self, submission: Submission) -> None:
        raise UsageError("an exported run has no connection")

    def collect(self, wait: float) -> Iterable[Answer]:
        return ()


def export(settings: Settings, out: Path, show: Callable[[int, int], None]) -> tuple[int, int]:
    """Creates a run, and writes its files instead of sending them. Returns the numbers of files and of use cases.

    `show(done, total)` is called as the use cases are planned, to show progress.
    """
    refuse_if_taken(out, (FILES,))
    adapter = Unconnected(settings)
    settings = structs.replace(settings, adapter=EXPORT, name="", reset="", wait=None, fail_late=False)
    controller = Controller(settings, out, adapter=adapter)
    planned, total = itertools.count(1), len(controller.scope.use_cases)
    controller.listener = lambda _account: show(next(planned), total)
    try:
        show(0, total)
        cases = {fresh_reference(case.reference): case for case in controller.plan_all()}
        controller.listener = None
        (out / FILES).mkdir()
        # The random names set the order, so that no time stamp shows which file is the twin of which.
        for reference, case in sorted(cases.items()):
            data = case.bytes_as(reference)
            controller.note(Sent(use_case=case.use_case, case=case.id, sent_as=reference, at=datetime.now(UTC)))
            (out / FILES / outline_of(data).file_name(case.date, reference)).write_bytes(data)
    finally:
        controller.close()
    return len(cases), total


def _exchange(
    case: CaseRecord, known: Sent | Exchange, returned: Returned, span: tuple[datetime, datetime]
) -> Exchange:
    """Builds a case's exchange from the replies that are new and those that were judged before."""
    key = reference_key(outline_of(case.bytes_as(known.sent_as)).reference or known.sent_as)
    before = known.reaction.replies if isinstance(known, Exchange) else ()
    replies = tuple(dict.fromkeys((*before, *returned.whole.get(key, ()))))
    obstacle: Obstacle = "unreadable" if returned.has_unknown_replies else ""
    reaction = ReactionRecord("replied" if replies else "silent", replies=replies, obstacle=obstacle)
    was_cut = isinstance(known, Exchange) and known.reaction.status == "unreachable" and replies == before
    if was_cut or key in returned.cut_off:
        # The lost part may have been a rejection, so the case is decided only if another reply rejects it.
        read = (reply for text in replies for reply in read_replies(text.encode(ENCODING)))
        if not any(reply.errors and reference_key(reply.answers) == key for reply in read):
            reaction = ReactionRecord("unreachable", replies=replies, detail="A reply to it is cut off.")
    return Exchange(
        use_case=case.use_case,
        case=case,
        sent_as=known.sent_as,
        at=span[0],
        reaction=reaction,
        waited=(span[1] - span[0]).total_seconds(),
        delays=(None,) * len(replies),
        timed_out=True,
    )


def judge_returned(
    path: Path,
    returned: Returned,
    *,
    span: tuple[datetime, datetime] | None,
    is_complete: bool,
    language: str | None = None,
) -> tuple[Ending, int]:
    """Adds the returned replies to an exported run, and finishes it. Also returns the number of answered files.

    `span` is the time from sending the files to collecting the replies. `is_complete` says that none will follow.
    """
    folder = RunFolder.open(path)
    parts = resume.stored_plan(path)
    if folder.run.system.adapter != EXPORT or parts is None:
        raise UsageError(f"{path} holds no exported run; name the folder that `ahbcert export` wrote")
    if span and span[0] < folder.run.started.replace(second=0):
        raise UsageError(f"--sent is before the export, which was at {folder.run.started.astimezone():%Y-%m-%d %H:%M}")
    with resume.locked(path):
        journal, now = folder.journal(), datetime.now(UTC)
        known = {k: v for name in folder.run.use_cases for k, v in resume.last_known(journal.entries(name)).items()}
        cases = [case for part in parts for case in part if case.id in known]
        exchanges = [_exchange(case, known[case.id], returned, span or (now, now)) for case in cases]
        answered = sum(bool(exchange.reaction.replies) for exchange in exchanges)
        if not answered:
            raise UsageError(f"none of the replies answers a file of {path / FILES}")
        resume.reopen(path)
        folder.run.system.wait_is_agreed = is_complete
        folder.run.language = language or folder.run.language
        write_json(path / RUN, folder.run)
        for exchange in exchanges:
            folder.append(line_of(exchange))
        folder.close()
        return finish(folder), answered
