"""Lets a later process go on with a run, from the stored cases and from what the journal says of each."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import msgspec

from ahbcert.adapters.loading import BUILT_IN
from ahbcert.conformance.config.options import Values, asked_of, laid_over
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import judged_exchanges
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.certificate import Certificate, read_certificate
from ahbcert.reports.record.encoding import encode
from ahbcert.reports.record.folder import (
    CERTIFICATE,
    FINDINGS,
    JOURNAL,
    PLAN,
    RUN,
    SIGNATURE,
    RunFolder,
    line_of,
    read_json,
    write_atomically,
    write_json,
)
from ahbcert.reports.record.journal import Entry, Exchange, Sent, Takeover
from ahbcert.reports.record.run import EXPORT, FORMAT, Run, System
from ahbcert.reports.views import language_of
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError

_ONCE_MASKED = re.compile(r"([?&](?:capabilities|may_drop)=)[^&:]*")
"""Matches the options in an `--adapter` value that version 0.1.0 stored masked. They are ignored in comparisons."""


class _StoredPlan(msgspec.Struct):
    format: int
    parts: list[list[CaseRecord]] = msgspec.field(name="batches")


def store_plan(folder: Path, parts: list[list[CaseRecord]]) -> None:
    write_atomically(folder / PLAN, encode(_StoredPlan(FORMAT, parts)))


def stored_plan(folder: Path) -> list[list[CaseRecord]] | None:
    return read_json(folder / PLAN, _StoredPlan).parts if (folder / PLAN).is_file() else None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keeps other processes from writing to the run until the block ends, or this process does."""
    lock = filelock.FileLock(folder / ".lock", timeout=0, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise UsageError(f"another ahbcert is still at work in {folder}") from None
    except OSError:
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and removes the file with the lock
            Path(lock.lock_file).unlink()
        lock.release()


def reopen(folder: Path) -> None:
    """Prepares a run for more entries. It drops a line that a kill has cut off, and the outdated result."""
    if (folder / SIGNATURE).exists():
        raise UsageError(
            f"{folder} is signed, and going on would void the signature; copy the folder, and delete {SIGNATURE} there"
        )
    with (folder / JOURNAL).open("r+b") as journal:
        journal.truncate(sum(len(line) for line in journal if line.endswith(b"\n")))
    (folder / CERTIFICATE).unlink(missing_ok=True)
    shutil.rmtree(folder / FINDINGS, ignore_errors=True)


def last_known(entries: list[Entry]) -> dict[str, Sent | Exchange]:
    """Maps each case that was sent to the exchange on which it is judged, or else to its last attempt."""
    attempts: dict[str, Sent | Exchange] = {one.case: one for one in entries if isinstance(one, Sent) and not one.aside}
    exchanges = [entry for entry in entries if isinstance(entry, Exchange)]
    for exchange in exchanges:
        if (sent := attempts.get(exchange.case.id)) and sent.sent_as == exchange.sent_as:
            attempts[exchange.case.id] = exchange
    return attempts | judged_exchanges(exchanges)


def _resume_command(folder: RunFolder, options: Sequence[object]) -> str:
    return command_line("ahbcert", "certify", "--resume", folder.path, "--adapter", folder.run.system.adapter, *options)


def _reason_to_go_on(certificate: Certificate) -> str:
    """Returns the words that introduce the command to resume, or nothing if resuming would not change the result."""
    has_unrun = any(result.outcome == "not-run" and not result.error for result in certificate.use_cases)
    undecided = [certificate.undecided_dialogues, *(process.undecided for process in certificate.processes)]
    if certificate.counts.not_run or has_unrun or any(Undecided.NOT_CONTINUED in reasons for reasons in undecided):
        return Phrase("To go on")
    if Undecided.UNAGREED_SILENCE in certificate.inconclusive:
        return Phrase("Once the deadlines are over, silence counts")
    return Phrase("To go on") if any(check.outcome == "inconclusive" for check in certificate.transport) else ""


def how_to_go_on(certificate: Certificate, folder: RunFolder, options: Sequence[object]) -> list[Phrase]:
    """Returns a line with the command that resumes the run, if resuming can change the result.

    `options`, such as `--config FILE`, are added to that command.
    """
    reason = _reason_to_go_on(certificate)
    return [Phrase("{}: {}", reason, _resume_command(folder, options))] if reason else []


def signed_result(folder: Path) -> Certificate | None:
    """Returns the certificate of a run that is signed and has nothing left to send."""
    certificate = read_certificate(folder) if (folder / SIGNATURE).exists() else None
    return None if certificate and _reason_to_go_on(certificate) else certificate


def resumed_values(folder: RunFolder, given: Values, options: Sequence[object] = ()) -> Values:
    """Returns the options with which the run began. Raises `UsageError` if one is given again with another value.

    An error may suggest a command to resume the run. `options`, such as `--config FILE`, are added to it.
    """
    run, system = folder.run, folder.run.system
    if system.adapter == EXPORT:
        raise UsageError(f"{folder.path} holds exported files; judge their replies with `ahbcert judge`")
    if not given.get("adapter") and (system.adapter.partition("?")[0] in BUILT_IN[3:] or ":" in system.adapter):
        # A record may come from anyone, so a command or address in it is used only if the user repeats it.
        command = _resume_command(folder, options)
        raise UsageError(as_text(f"name the system with --adapter; to use that of the run: {command}"))
    days = {book.date for book in run.rulebooks}
    stored = {
        "selections": laid_over(run.selections, ()),
        "view": system.view,
        "profile": run.profile,
        "seed": run.seed,
        "max_examples": run.max_examples,
        "max_time": run.max_time,
        "day": days.pop() if len(days) == 1 else None,
        "wait": system.timeout if system.wait_is_agreed else None,
        "fail_late": system.fail_late,
        "format_only": run.format_only,
        "unsupported": tuple(run.unsupported),
        "shard": run.shard,
        "cases": run.cases or None,
        "changed_since": run.changed_since or None,
    }
    given = given | {"selections": laid_over(asked_of(given), run.selections), "role": None}
    for name, value in stored.items():
        if given.get(name) not in (None, (), value):
            option = {"selections": "selection", "day": "date"}.get(name, name.replace("_", "-"))
            raise UsageError(f"the run in {folder.path} has another {option}; leave it out, or start a new run")
    changeable = {
        "adapter": given.get("adapter") or system.adapter,
        "language": given.get("language") or language_of(run, folder.path),
        "patience": given.get("patience") or system.patience,
        "timeout": None if system.wait_is_agreed else given.get("timeout") or system.timeout,
    }
    return given | stored | changeable


def refuse_if_changed(begun: Run, now: Run) -> None:
    """Raises `UsageError` unless the system is the same as before, since a certificate is about one system."""

    def facts(run: Run) -> dict[str, object]:
        system = run.system
        return {
            "the adapter": _ONCE_MASKED.sub(r"\1", system.adapter),
            "the product": (system.product, system.version, system.view, system.answers_late, system.capabilities),
            "the configuration": (run.world, run.use_cases),
        }

    before = facts(begun)
    if changed := next((name for name, fact in facts(now).items() if fact != before[name]), None):
        raise UsageError(f"{changed} is not the same as when the run began, so it cannot go on; start a new run")


def is_finished(entries: list[Entry], system: System) -> bool:
    """Returns whether all planned cases of a use case were sent, and its dialogues and scenarios came to their end."""
    account, judged = judge_use_case(entries, system, KINDS)
    if account is None or not account.cases or any(one.undecided is Undecided.NOT_CONTINUED for one in judged):
        return False
    return account.cases_not_run(one.case for one in judged) <= 0


def take_over(folder: RunFolder, now: Run) -> None:
    """Restarts the unfinished use cases of a run whose cases cannot be made again.

    That is so if the run has not stored them, and the versions or rulebooks have changed. Half of one plan and half of
    another would not add up to either, so a use case keeps all of its cases or none.
    """
    run = folder.run
    is_the_same = (run.versions | {"python": ""}, run.rulebooks) == (now.versions | {"python": ""}, now.rulebooks)
    if is_the_same or (folder.path / PLAN).is_file():
        return
    journal = folder.journal()
    kept = [name for name in run.use_cases if is_finished(journal.entries(name), run.system)]
    restarted = [name for name in run.use_cases if name not in kept]
    if restarted or run.shard:  # a finished shard has to fit the others, or they could not be merged
        entry = Takeover(versions=run.versions, rulebooks=run.rulebooks, kept=kept, restarted=restarted)
        folder.append(line_of(entry))
        run.versions, run.rulebooks = now.versions, now.rulebooks
        write_json(folder.path / RUN, run)
