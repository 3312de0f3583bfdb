"""`ahbcert judge` judges the replies to an exported run."""

from __future__ import annotations

from datetime import UTC, datetime
from pathlib import Path

import click

from ahbcert.conformance.cli import options
from ahbcert.conformance.cli.output import print_ending, say
from ahbcert.conformance.files.returned import returned_in
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.run.export import judge_returned
from ahbcert.edifact.dates import GERMANY, parse_typed
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.views.terminal import heading
from ahbcert.rulebook.errors import UsageError

_MOST_NAMED = 3


def _parse_time(text: str) -> datetime:
    if ":" not in text:
        raise ValueError("write the day and the time, as 2026-11-16T09:30.")
    typed = parse_typed(text)
    return typed.replace(tzinfo=typed.tzinfo or GERMANY).astimezone(UTC)


_TIME = options.Parsed(_parse_time, "TIME")


def _span(sent: datetime | None, collected: datetime | None) -> tuple[datetime, datetime] | None:
    if sent is None and collected is None:
        return None
    if sent is None or collected is None:
        raise UsageError("give both --sent and --collected, since silence counts only between the two")
    if not sent <= collected <= datetime.now(UTC):
        raise UsageError("--collected has to lie between --sent and now; both are in German time")
    return sent, collected


@click.command("judge", short_help="Judge the replies to an exported run.")
@click.argument("folder", metavar="DIR", type=options.PATH)
@click.argument("replies", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--complete", is_flag=True, help="The vendor confirms that no reply will follow, so silence counts.")
@click.option("--sent", type=_TIME, help="When the system had received all files, written as 2026-11-16T09:30.")
@click.option("--collected", type=_TIME, help="When its replies were last collected.")
@options.language
@options.rulebooks
def command(
    folder: Path,
    replies: tuple[Path, ...],
    complete: bool,
    sent: datetime | None,
    collected: datetime | None,
    language: str | None,
) -> int:
    """Judge the CONTRL and APERAK in REPLIES (files, folders, archives or mails) against the run exported to DIR.

    Call it again when more replies come; the earlier ones are kept. It exits as `certify` does.
    """

    span, returned = _span(sent, collected), returned_in(replies)
    ending, answered = judge_returned(folder, returned, span=span, is_complete=complete, language=language)
    _, certificate = ending.words.say, ending.certificate
    files = Phrase.counted(certificate.counts.cases, "file")
    lines = [*heading(certificate.run, ending.words), _("{} of {} have a reply.", answered, files)]
    if names := list(dict.fromkeys(returned.unreadable)):
        lines.append(_("Files that could not be read as a reply ({}): {}", len(names), ", ".join(names[:_MOST_NAMED])))
    say(*lines, err=True)
    print_ending(ending)
    if Undecided.UNREADABLE_REPLY in certificate.inconclusive:
        say(_("If the unreadable files hold no replies, judge again without them."), err=True)
    if Undecided.UNAGREED_SILENCE in certificate.inconclusive:
        say(_("Silence counts with --complete, or past the deadline between --sent and --collected."), err=True)
    return ending.status
