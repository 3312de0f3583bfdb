"""What lets a later process go on with a run: its stored cases, and the state of each in the journal."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import IO, Any

import click
import msgspec

from ahbcert.adapters.loading import BUILT_IN
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import judged_exchanges
from ahbcert.reports.record.certificate import Certificate, read_certificate
from ahbcert.reports.record.encoding import encode
from ahbcert.reports.record.folder import CERTIFICATE, FINDINGS, JOURNAL, PLAN, SIGNATURE, RunFolder, read_json
from ahbcert.reports.record.journal import FORMAT, CaseRecord, Entry, Exchange, Run, Sent
from ahbcert.reports.views.terminal import as_text, command_line
from ahbcert.rulebook.errors import UsageError

EXPORT = "export"
"""Stands for the adapter in a run without a connection."""
_TAIL = 1 << 16


class _Plan(msgspec.Struct):
    format: int
    batches: list[list[CaseRecord]]


def store_plan(folder: Path, batches: list[list[CaseRecord]]) -> None:
    partial = folder / f".{PLAN}.part"
    partial.write_bytes(encode(_Plan(FORMAT, batches)))
    partial.replace(folder / PLAN)


def stored_plan(folder: Path) -> list[list[CaseRecord]] | None:
    return read_json(folder / PLAN, _Plan).batches if (folder / PLAN).is_file() else None


def claim(folder: Path) -> IO[bytes]:
    """One process at a time writes to a run. The claim ends when the result is closed, or with the process."""
    journal = (folder / JOURNAL).open("r+b")
    try:
        _lock(journal.fileno())
    except BlockingIOError:
        journal.close()
        raise UsageError(f"another ahbcert is still at work in {folder}") from None
    except OSError:
        pass  # some network file systems have no locks
    return journal


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        # A lock there bars our own reading and writing too, so it lies on a byte that no journal reaches.
        os.lseek(descriptor, 1 << 40, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def reopen(folder: Path, journal: IO[bytes]) -> None:
    """Drops the line that a kill has cut off, and the result that is about to be outdated."""
    if (folder / SIGNATURE).exists():
        raise UsageError(
            f"{folder} is signed, and going on would void the signature; copy the folder, and delete {SIGNATURE} there"
        )
    end = journal.seek(0, os.SEEK_END)
    while end:
        start = journal.seek(max(end - _TAIL, 0))
        last = journal.read(end - start).rfind(b"\n")
        end = start + last + 1
        if last >= 0:
            break
    journal.truncate(end)
    (folder / CERTIFICATE).unlink(missing_ok=True)
    shutil.rmtree(folder / FINDINGS, ignore_errors=True)


def last_known(entries: list[Entry]) -> dict[str, Sent | Exchange]:
    """Maps each case that was sent to the exchange on which it is judged, or else to its last attempt."""
    sendings: dict[str, Sent | Exchange] = {one.case: one for one in entries if isinstance(one, Sent) and not one.aside}
    exchanges = [entry for entry in entries if isinstance(entry, Exchange)]
    for exchange in exchanges:
        if (sent := sendings.get(exchange.case.id)) and sent.sent_as == exchange.sent_as:
            sendings[exchange.case.id] = exchange
    return sendings | judged_exchanges(exchanges)


def resume_command(folder: RunFolder) -> str:
    return command_line("ahbcert", "certify", "--resume", folder.path, "--adapter", folder.run.system.adapter)


def _has_open_cases(certificate: Certificate) -> bool:
    return bool(
        certificate.counts.not_run
        or Undecided.NOT_CONTINUED in certificate.undecided_dialogues
        or any(result.outcome == "not-run" and not result.error for result in certificate.use_cases)
    )


def signed_result(folder: Path) -> Certificate | None:
    """Returns the certificate of a run that is signed and has nothing left to send."""
    certificate = read_certificate(folder) if (folder / SIGNATURE).exists() else None
    is_open = certificate and (_has_open_cases(certificate) or Undecided.UNAGREED_SILENCE in certificate.inconclusive)
    return None if is_open else certificate


def print_how_to_go_on(certificate: Certificate, folder: RunFolder) -> None:
    if _has_open_cases(certificate):
        click.echo(as_text(f"To go on: {resume_command(folder)}"), err=True)
    elif Undecided.UNAGREED_SILENCE in certificate.inconclusive:
        click.echo(as_text(f"Once the deadlines are over, silence counts: {resume_command(folder)}"), err=True)


def resumed_values(folder: RunFolder, given: dict[str, Any]) -> dict[str, Any]:
    """The options of the run as it began. Those that are given again have to be the same."""
    run, system = folder.run, folder.run.system
    if system.adapter == EXPORT:
        raise UsageError(f"{folder.path} holds exported files; judge their replies with `ahbcert judge`")
    kind = system.adapter.partition("?")[0].partition(":")[0]
    if not given.get("adapter") and (kind in BUILT_IN[3:] or ":" in system.adapter):
        # A record may come from anyone, so no command or address in it is used unasked.
        raise UsageError(as_text(f"name the system with --adapter; as in the run, that is: {resume_command(folder)}"))
    days = {book.date for book in run.rulebooks}
    stored = {
        "selections": tuple(run.selections),
        "view": system.view,
        "profile": run.profile,
        "seed": run.seed,
        "day": days.pop() if len(days) == 1 else None,
        "wait": system.timeout if system.wait_is_agreed else None,
        "fail_late": system.fail_late,
        "format_only": run.format_only,
        "unsupported": tuple(run.unsupported),
        "shard": run.shard,
        "cases": run.cases or None,
        "changed_since": run.changed_since or None,
    }
    for name, value in stored.items():
        if given.get(name) not in (None, (), value):
            option = {"selections": "selection", "day": "date"}.get(name, name.replace("_", "-"))
            raise UsageError(f"the run in {folder.path} has another {option}; leave it out, or start a new run")
    defaults = {"adapter": system.adapter, "patience": system.patience}
    if not system.wait_is_agreed:
        defaults["timeout"] = system.timeout
    else:
        stored["timeout"] = None
    return given | {name: given.get(name) or value for name, value in defaults.items()} | stored


def refuse_if_changed(begun: Run, now: Run, *, replans: bool) -> None:
    """One certificate is about one system. Cases that are made anew also have to be the same as before."""

    def facts(run: Run) -> dict[str, object]:
        system = run.system
        found: dict[str, object] = {
            "the adapter": system.adapter,
            "the product": (system.product, system.version, system.view, system.answers_late),
            "the configuration": (run.world, run.use_cases),
        }
        made_from = {"the version of ahbcert or Hypothesis": run.versions | {"python": ""}, "a rulebook": run.rulebooks}
        return found | made_from if replans else found

    before = facts(begun)
    if changed := next((name for name, fact in facts(now).items() if fact != before[name]), None):
        raise UsageError(f"{changed} is not the same as when the run began, so it cannot go on; start a new run")
