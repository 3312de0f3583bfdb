"""A run without any connection: its files are exported, and the replies are judged whenever they come back."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from msgspec import structs

from ahbcert.adapters.interface import Adapter, Answer, Description, Submission
from ahbcert.adapters.options import COMMON, Options
from ahbcert.adapters.replies import reference_key
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.attempts import fresh_reference
from ahbcert.conformance.files.returned import Returned
from ahbcert.conformance.run import resume as resuming
from ahbcert.conformance.run.controller import Controller
from ahbcert.conformance.run.finish import Ending, finish
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import read_replies
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.folder import RUN, RunFolder, line_of, refuse_if_taken, write_json
from ahbcert.reports.record.journal import CaseRecord, Exchange, ReactionRecord, Sent
from ahbcert.rulebook.errors import UsageError

FILES = "to-send"
EXPORT = resuming.EXPORT


class Unconnected(Adapter):
    """Describes a system by the settings alone."""

    def __init__(self, settings: Settings) -> None:
        options = Options(EXPORT, {k: v for k, v in settings.options.items() if k in COMMON}, settings.view)
        stated = options.applied_to(Description(settings.name or "the system", answers_late=True, timeout=0))
        # A dialogue needs a connection.
        self._description = replace(
            stated, capabilities=tuple(one for one in stated.capabilities if one != "dialogues")
        )

    def describe(self) -> Description:
        return self._description

    def submit(self, submission: Submission) -> None:
        raise UsageError("an exported run has no connection")

    def collect(self, wait: float) -> Iterable[Answer]:
        return ()


def export(settings: Settings, out: Path, show: Callable[[int, int], None]) -> tuple[Controller, int]:
    """`show` is told how many use cases are planned, and of how many."""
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
        # In the order of their random names, so that no time stamp tells a twin from its fault.
        for reference, case in sorted(cases.items()):
            data = case.bytes_as(reference)
            controller.note(Sent(use_case=case.use_case, case=case.id, sent_as=reference, at=datetime.now(UTC)))
            (out / FILES / outline_of(data).file_name(case.date, reference)).write_bytes(data)
    finally:
        controller.close()
    return controller, len(cases)


def _exchange(
    case: CaseRecord, known: Sent | Exchange, returned: Returned, span: tuple[datetime, datetime]
) -> Exchange:
    key = reference_key(outline_of(case.bytes_as(known.sent_as)).reference or known.sent_as)
    before = known.reaction.replies if isinstance(known, Exchange) else ()
    replies = tuple(dict.fromkeys((*before, *returned.whole.get(key, ()))))
    heard = ReactionRecord("replied" if replies else "silent", replies=replies)
    was_cut = isinstance(known, Exchange) and known.reaction.status == "unreachable" and replies == before
    if was_cut or key in returned.cut_off:
        # The lost part may have been a rejection, so nothing but a rejection among the rest proves anything.
        read = (reply for text in replies for reply in read_replies(text.encode(ENCODING)))
        if not any(reply.errors and reference_key(reply.answers) == key for reply in read):
            heard = ReactionRecord("unreachable", replies=replies, detail="A reply to it is cut off.")
    return Exchange(
        use_case=case.use_case,
        case=case,
        sent_as=known.sent_as,
        at=span[0],
        reaction=heard,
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
    """Also gives the number of files that have a reply. `span` is from the sending to the collecting."""
    folder = RunFolder.open(path)
    batches = resuming.stored_plan(path)
    if folder.run.system.adapter != EXPORT or batches is None:
        raise UsageError(f"{path} holds no exported run; name the folder that `ahbcert export` wrote")
    if span and span[0] < folder.run.started.replace(second=0):
        raise UsageError(f"--sent is before the export, which was at {folder.run.started.astimezone():%Y-%m-%d %H:%M}")
    with resuming.claim(path) as claim:
        journal, now = folder.journal(), datetime.now(UTC)
        known = {k: v for name in folder.run.use_cases for k, v in resuming.last_known(journal.entries(name)).items()}
        cases = [case for batch in batches for case in batch if case.id in known]
        exchanges = [_exchange(case, known[case.id], returned, span or (now, now)) for case in cases]
        answered = sum(bool(exchange.reaction.replies) for exchange in exchanges)
        if not answered:
            raise UsageError(f"none of the replies answers a file of {path / FILES}")
        resuming.reopen(path, claim)
        folder.run.system.wait_is_agreed = is_complete
        folder.run.language = language or folder.run.language
        write_json(path / RUN, folder.run)
        for exchange in exchanges:
            folder.append(line_of(exchange))
        folder.close()
        return finish(folder), answered
