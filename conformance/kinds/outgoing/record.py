"""Checks the files that a system wrote, and records the results in a run's journal.

Personal data is masked here, before anything is written, so no report can leak it.
"""

from __future__ import annotations

import hashlib
import os
import platform
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from importlib import metadata
from pathlib import Path

from ahbcert.checker import Violation
from ahbcert.checker.long.tally import Tally
from ahbcert.checker.report import CheckedMessage
from ahbcert.conformance.files.archives import File, Problem
from ahbcert.conformance.files.check import Options, check_found
from ahbcert.conformance.files.find import FoundInterchange, find, interchanges_in
from ahbcert.conformance.judge.wording import fault_in_words
from ahbcert.conformance.kinds.outgoing.coverage import Exercise
from ahbcert.conformance.kinds.outgoing.kind import NO_RULEBOOK
from ahbcert.conformance.kinds.outgoing.masking import masked_name
from ahbcert.conformance.kinds.outgoing.text import Text
from ahbcert.edifact import NotEdifactError
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.cases import Expected
from ahbcert.reports.record.folder import RunFolder, line_of, refuse_if_taken
from ahbcert.reports.record.journal import Breach, Checked, Exercised
from ahbcert.reports.record.run import FORMAT, Run, Source, System
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.tree import Context

UNIDENTIFIED = "unidentified"
"""Stands for the Prüfidentifikator of a file that names no known one."""
_NOWHERE = f"-/-/{UNIDENTIFIED}"
_NOT_EDIFACT, _REFUSED = Phrase("a file is not EDIFACT"), Phrase("a file is damaged, locked or too large")
_OUR_FAULT = Phrase("ahbcert failed on a file")
_MOST_FAULTY = 1_000
_TOO_MANY_FAULTY = Phrase(
    "a file has so many faulty interchanges that the later ones count only if they have a new fault"
)


@dataclass(frozen=True)
class Sender:
    product: str
    version: str = ""
    expected: Sequence[str] = ()
    """Selects the use cases that the system has to send."""
    masked: bool = True


def _use_case_of(violation: Violation) -> str:
    name = violation.use_case
    return name if UseCaseId(name).key else f"{name}/{UNIDENTIFIED}" if name else _NOWHERE


def _where(violation: Violation, headers: list[int], interchange: int) -> str:
    """Says where in its file a violation stands. `headers` has the index of each UNH."""
    at = violation.position
    is_gap = Phrase(violation.found).id == "nothing" and not at.element
    numbered = Phrase("after segment {}" if is_gap else "segment {}", at.segment)
    segment = numbered if at.segment else at.tag if len(at.tag) == 3 else ""
    if violation.path.startswith("UNZ/misplaced"):
        segment = ""  # its tag may be a piece of a name
    message = bisect_right(headers, at.index)
    parts = [
        Phrase("interchange {}", interchange) if interchange else "",
        Phrase("message {}", message) if at.segment and len(headers) > 1 else "",
        segment,
        Phrase("element {}", at.element) if at.element and at.segment else "",
    ]
    return Phrase.joined(", ", parts) or Phrase("the file as a whole")


def _masked_name(name: str, texts: Iterable[Text]) -> str:
    words: set[str] = set()
    for text in texts:
        if not text.is_whole:
            return masked_name(name, None)
        words |= text.hidden_words_in(name)
    return masked_name(name, words)


class _Survey:
    """Collects the results of all files, and the rules that they exercise."""

    def __init__(self, sender: Sender, options: Options) -> None:
        self._sender, self._options = sender, options
        self.checked: list[Checked] = []
        self.exercises: dict[str, Exercise] = {}
        self._smallest: dict[str, int] = {}

    def _exercise(self, use_case: str) -> Exercise:
        if use_case not in self.exercises:
            self.exercises[use_case] = Exercise(use_case_named(use_case))
        return self.exercises[use_case]

    def add(self, file: File | Problem, name: str) -> None:
        options = self._options
        found = file if isinstance(file, Problem) else interchanges_in(file, strict=options.strict)
        digest = hashlib.sha256(file.data).hexdigest() if isinstance(file, File) else ""
        if isinstance(found, Problem):
            # The cause is not kept, since it may quote the file.
            cause = _NOT_EDIFACT if found.kind == "not-edifact" else _REFUSED
            name = masked_name(name, None) if self._sender.masked else name
            self.checked.append(Checked(use_case=_NOWHERE, file=name, digest=digest, undecided=cause))
            return
        text_of = lru_cache(1)(lambda number: Text(found[number - 1].data, masked=self._sender.masked))
        if self._sender.masked:
            name = _masked_name(name, (text_of(one.number) for one in found))
        faulty, faults = 0, set[str]()
        for interchange in found:
            try:
                known = faults if faulty >= _MOST_FAULTY else set()
                results = self._results(interchange, text_of, len(found) > 1, known)
            except NotEdifactError:
                results = {_NOWHERE: ([], _NOT_EDIFACT)}
            except UsageError:
                raise
            except Exception:  # our own bug must neither accuse this file nor stop the others
                results = {_NOWHERE: ([], _OUR_FAULT)}
            own = {one for breaches, why in results.values() for one in (why, *(b.rule for b in breaches)) if one}
            if interchange.is_the_rest or (not results and _TOO_MANY_FAULTY not in faults):
                results = results | {_NOWHERE: (results.get(_NOWHERE, ([], ""))[0], _TOO_MANY_FAULTY)}
                own.add(_TOO_MANY_FAULTY)
            faulty += bool(own)
            faults |= own
            self.checked += [
                Checked(use_case=use_case, file=name, digest=digest, breaches=tuple(breaches), undecided=undecided)
                for use_case, (breaches, undecided) in results.items()
            ]

    def _results(
        self, interchange: FoundInterchange, text_of: Callable[[int], Text], is_one_of_several: bool, known: set[str]
    ) -> dict[str, tuple[list[Breach], str]]:
        """Returns a dict from each use case in an interchange to its breaches, and to why it is unchecked, if it is.

        It is empty for a faulty interchange that breaks only the `known` rules.
        """
        knowledge, tally, headers = self._options.knowledge, Tally(), []

        def exercise(message: CheckedMessage) -> None:
            headers.append(message.tree.index)
            context = message.context or Context(message.tree, knowledge, is_long=True)
            undecided = {entry.rule for entry in message.undecided}
            for use_case in message.use_cases:
                self._exercise(use_case.id).add(context, undecided, has_envelope=not interchange.bare)

        report = check_found(interchange, self._options, tally, exercise)
        if report.violations and all(f"{_use_case_of(one)}/{one.path}" in known for one in report.violations):
            return {}
        results: dict[str, tuple[list[Breach], str]] = {name: ([], "") for name in report.use_cases}
        if report.not_covered:
            results[_NOWHERE] = ([], NO_RULEBOOK)
        for violation in reversed({one.rule: one for one in reversed(report.violations)}.values()):
            name = _use_case_of(violation)
            if not name.endswith(UNIDENTIFIED):
                self._exercise(name).broken(violation.path)
            where = _where(violation, headers, interchange.number if is_one_of_several else 0)
            if more := tally.counts[violation.rule] - 1:
                where = Phrase("{}, and {} more", where, Phrase("at least {}", more) if tally.is_cut else more)
            breach = self._breach(violation, text_of(interchange.number), where)
            results.setdefault(name, ([], ""))[0].append(breach)
        return results or {_NOWHERE: ([], NO_RULEBOOK)}

    def _breach(self, violation: Violation, text: Text, where: str) -> Breach:
        rule, demand = f"{_use_case_of(violation)}/{violation.path}", violation.demand
        data, line = "", -1
        if text.size < self._smallest.get(rule, text.size + 1):
            self._smallest[rule] = text.size
            data, line = text.excerpt(text.line_of(violation))
        return Breach(
            rule=rule,
            fault=fault_in_words(violation),
            required=violation.required,
            found=text.found(violation),
            where=where,
            reaction=Expected(demand.receiver, demand.layer, () if demand.any_code else demand.codes),
            data=data,
            line=line,
        )


def _named_files(
    paths: Sequence[str], options: Options, skipped: list[Problem]
) -> Iterator[tuple[File | Problem, str]]:
    """Yields each file with its name below the given path. The path itself may hold the user's name."""
    for path in paths:
        for file in find([path], options.limits):
            if isinstance(file, Problem) and file.kind == "missing":
                raise UsageError(f"{file.name}: {file.cause}")
            if isinstance(file, Problem) and file.kind == "skipped":
                skipped.append(file)
            else:
                above = path if Path(path).is_dir() else os.path.dirname(path)  # noqa: PTH120 - as it was spelled
                name = file.name.removeprefix(above).replace(os.sep, "/").lstrip("/")
                yield file, name.encode("utf-8", "backslashreplace").decode()


def record_outgoing(
    paths: Sequence[str], sender: Sender, options: Options, out: Path, language: str = "en"
) -> tuple[RunFolder, int]:
    """Checks the files and writes the run.

    Returns its folder, and the number of files that were skipped as not EDIFACT.
    """
    refuse_if_taken(out)
    started = datetime.now(UTC).replace(microsecond=0)
    expected = select(list(sender.expected), options.day) if sender.expected else []
    survey, skipped = _Survey(sender, options), list[Problem]()
    for file, name in _named_files(paths, options, skipped):
        survey.add(file, name)
    met = sorted({*(checked.use_case for checked in survey.checked), *expected})
    rulebooks = [rulebook_named(name) for name in dict.fromkeys(UseCaseId(one).rulebook for one in met) if name != "-"]
    tables = {name: table for rulebook in rulebooks for name, table in rulebook.use_case_tables.items()}
    listed = [name for name in tables if not expected or name in met]
    run = Run(
        format=FORMAT,
        started=started,
        self_test=False,
        system=System(
            product=sender.product,
            version=sender.version,
            adapter="",
            view=None,
            answers_late=False,
            timeout=0,
            wait_is_agreed=False,
        ),
        selections=list(sender.expected),
        profile="outgoing",
        seed=0,
        rulebooks=[Source.of(rulebook, met, options.day) for rulebook in rulebooks],
        use_cases=[*listed, *(name for name in met if name not in tables)],
        left_out={},
        versions={"python": platform.python_version(), "ahbcert": metadata.version("ahbcert")},
        outgoing=True,
        language=language,
        masked=sender.masked,
    )
    folder = RunFolder.create(out, run)
    with closing(folder):
        for name in listed:
            exercise, title = survey.exercises.get(name), tables[name].ahb.names[UseCaseId(name).key]
            entry = exercise.entry() if exercise else Exercised(use_case=name, name=title)
            entry.is_expected = name in expected
            folder.append(line_of(entry))
        folder.append(b"".join(map(line_of, survey.checked)))
    return folder, len(skipped)
