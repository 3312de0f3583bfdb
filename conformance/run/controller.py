"""Sets a run up, and writes its journal. The controller is the only process of a run that writes to its folder."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

from ahbcert.adapters.interface import Adapter
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.channel import Note, Tell, is_concluded
from ahbcert.conformance.exchange.connection import ignore
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.kinds.scenario.plan import summary_of
from ahbcert.conformance.plan.objects import OutOfObjectsError
from ahbcert.conformance.run import resume
from ahbcert.conformance.run.batch import Batch, Result, WholeRun
from ahbcert.conformance.run.finish import Ending, finish
from ahbcert.conformance.run.setup import run_of, scope_for_system
from ahbcert.conformance.run.worker import Worker
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import DIALOGUES, CaseRecord
from ahbcert.reports.record.folder import JOURNAL, RUN, RunFolder, entry_of, line_of, refuse_if_taken, write_json
from ahbcert.reports.record.journal import EarlierFinding, Entry, Stop
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import select

INTERRUPTED = Phrase("the run was interrupted")


def default_folder() -> Path:
    """Returns a free folder for a new run, named after the time."""
    stamp = f"{datetime.now():%Y%m%d-%H%M%S}"
    names = (Path("ahbcert-runs", f"{stamp}-{nth}" if nth > 1 else stamp) for nth in range(1, 1000))
    return next(name for name in names if not name.exists())


class Controller:
    def __init__(
        self,
        settings: Settings,
        out: Path,
        *,
        resumes: bool = False,
        tell: Tell = ignore,
        adapter: Adapter | None = None,
        earlier: Iterable[EarlierFinding] = (),
        workers: int | None = None,
    ) -> None:
        """Connects to the system, and then creates the run in `out`. With `resumes`, it reopens the run that is there.

        `adapter` replaces the one that the settings name. `earlier` are the findings that a retest accounts for.
        `workers` is the number of processes that the user has asked for.
        """
        begun = RunFolder.open(out) if resumes else None
        if not resumes:
            refuse_if_taken(out)
        selected = select(settings.selections, settings.day)
        self.settings, self.resumes, self.words = settings, resumes, settings.words
        self.workers = workers
        self.listener: Note | None = None
        """Receives each entry of the journal. It may be called from any thread."""
        self.worker = Worker(settings, lambda text: tell(self.words.say(text)), adapter)
        with ExitStack() as opened:
            opened.callback(self.worker.close)
            description = self.worker.channel.description
            self.is_central = (
                description.answers_late
                or description.remote
                or settings.has_world
                or resumes
                or bool(settings.retest_of)
            )
            """Whether all use cases form one batch, which this process runs. Otherwise each is a batch of its own."""
            if settings.scenarios and adapter is None and DIALOGUES not in description.capabilities:
                raise UsageError('scenarios need business answers; give the system capabilities = "dialogues"')
            self.scope, left_out = scope_for_system(selected, settings, description)
            if begun:
                self.scope.dates |= {book.id: book.date for book in begun.run.rulebooks}
            run = run_of(settings, description, self.scope, left_out)
            self.scope.use_cases, self.scope.all_use_cases = run.use_cases, run.all_use_cases
            if not self.is_central:
                self.worker.channel.reset()  # only once, since other workers may share the system
            self.folder = begun or RunFolder.create(out, run)
            opened.enter_context(resume.locked(out))
            opened.callback(self.folder.close)
            if begun:
                resume.refuse_if_changed(begun.run, run)
                resume.reopen(out)
                resume.take_over(begun, run)
                if settings.language not in ("", begun.run.language):
                    begun.run.language = settings.language
                    write_json(out / RUN, begun.run)
            for finding in earlier:
                self.note(finding)
            self._whole = WholeRun(self.folder, self.scope, settings, self.note, workers) if self.is_central else None
            self._opened = opened.pop_all()

    def note(self, entry: Entry) -> None:
        """Appends an entry to the journal."""
        self.folder.append(line_of(entry))
        if self.listener:
            self.listener(entry)

    def note_line(self, line: bytes) -> None:
        """Appends a line to the run's journal. A worker in another process has already encoded it as JSON."""
        self.folder.append(line)
        if self.listener:
            self.listener(entry_of(line))

    def plan_all(self) -> list[CaseRecord]:
        """Plans a central run, and returns its cases that have no verdict yet. Other runs plan as they go."""
        if (batch := self._whole) is None:
            return []
        try:
            return [case for part in batch.parts for case in part if not is_concluded(batch.earlier.get(case.id))]
        except OutOfObjectsError:
            self.close()
            for name in (RUN, JOURNAL):  # nothing was sent, so the folder is freed for the next try
                (self.folder.path / name).unlink()
            raise

    def warning(self) -> str:
        """Returns what the user has to read before a run sends its first file."""
        count = len(self.plan_all())
        summary = summary_of(self.scope) if count or not self.is_central else ""
        warning = Phrase("{} files will be sent, many of them faulty. This must be a test system.", count)
        return self.words.say(Phrase.joined("\n", (warning if count else "", summary)))

    def result_of(self, use_case: str) -> Result:
        """Runs the batch of a use case in this process, unless that has been done, and returns its result."""
        batch = self._whole or Batch([use_case], self.scope, self.folder.run.system, self.note)
        return self.worker.result_of(use_case, batch)

    def finish(self, gate: Gating | None = None, stopped_because: str = "") -> Ending:
        if stopped_because:
            self.note(Stop(reason=stopped_because))
        self.close()
        self.folder.close()
        return finish(self.folder, gate, self.settings.language)

    def close(self) -> None:
        """Closes the channel and the journal, and lets other processes work on the run."""
        self._opened.close()
        self._whole = None  # its cases take much memory
