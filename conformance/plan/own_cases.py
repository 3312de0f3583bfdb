"""Turns a user's own interchanges into cases. The folders `accept/` and `reject/` give their expectation."""

from __future__ import annotations

import re
from datetime import date
from pathlib import Path

from ahbcert.checker import Report, check
from ahbcert.checker.demands import View
from ahbcert.conformance.files import restore as saved
from ahbcert.edifact import NotEdifactError
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.reader import lines_of
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.cases import CaseRecord, Expected, Property
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.strategies.case import expectation_of, reference_from

DUTIES = ("accept", "reject")
_SUFFIXES = (".edi", ".txt", ".edifact")
_OURS = re.compile(r"R[A-Z2-7]{9}")
_SOUND_REFERENCE = re.compile(r"[A-Z0-9_-]{1,14}")


def own_files(folder: Path) -> dict[str, Path]:
    """Maps the path of each file within the folder, which starts with `accept/` or `reject/`, to the file."""
    if not folder.is_dir():
        raise UsageError(f"{folder} is no folder; put your files into {folder / 'accept'} and {folder / 'reject'}")
    paths = (path for path in sorted(folder.rglob("*")) if path.suffix.lower() in _SUFFIXES and path.is_file())
    files = {path.relative_to(folder).as_posix(): path for path in paths if not path.name.startswith(".")}
    for name in [name for name in files if name.lower().partition("/")[0] not in DUTIES]:
        if not saved.why_not_edifact(files.pop(name).read_bytes()):
            raise UsageError(f"{folder / name} has no expectation; move it into accept/ or reject/")
    if not files:
        raise UsageError(f"{folder} holds no *.edi in accept/ or reject/")
    return files


def own_cases(
    folder: Path, use_cases: list[str], days: dict[str, date], view: View | None
) -> dict[str, list[CaseRecord]]:
    """Returns a dict from each use case to the cases made from the user's files.

    A file of a use case that is not selected is left out. A file of no known use case goes to the first use case.
    """
    found: dict[str, list[CaseRecord]] = {}
    first_day = days[UseCaseId(use_cases[0]).rulebook]
    for name, path in own_files(folder).items():
        data = _as_sent(path)
        try:
            report = check(data, on=first_day)
        except NotEdifactError:
            report = None
        named = report.use_cases if report else []
        if use_case := next((one for one in named if one in use_cases), None if named else use_cases[0]):
            found.setdefault(use_case, []).append(
                _case(name, data, use_case, days[UseCaseId(use_case).rulebook], report, view)
            )
    return found


def _as_sent(path: Path) -> bytes:
    """Reads a file, and undoes what an editor did to it, so that this is not taken for the fault."""
    data = path.read_bytes()
    if saved.why_not_edifact(data):
        if any(part.lower() == "reject" for part in path.parts):
            return data
        raise UsageError(f"{path} is no EDIFACT: {saved.why_not_edifact(data)}")
    interchanges = saved.restore(data).interchanges
    if len(interchanges) != 1:
        raise UsageError(f"{path} holds {len(interchanges)} interchanges; give each a file of its own")
    return interchanges[0]


def _with_our_reference(text: str, name: str) -> tuple[str, str]:
    """Replaces the reference in UNB and UNZ by one that each attempt can renew. Returns the text and that reference.

    A malformed reference stays, since it may be the fault that the user wants to test.
    """
    own, ours = outline_of(text.encode(ENCODING)).reference, reference_from(name, text)
    if _OURS.fullmatch(own):
        return text, own
    if not _SOUND_REFERENCE.fullmatch(own):
        pinned = _OURS.search(own)
        return text, pinned[0] if pinned else ours
    separator = text[4] if text.startswith("UNA") else "+"
    lines = lines_of(text)
    for at, line in enumerate(lines):
        elements, index = line[:-1].split(separator), {"UNB": 5, "UNZ": 2}.get(line[:3], 0)
        if index and elements[index : index + 1] == [own]:
            lines[at] = separator.join([*elements[:index], ours, *elements[index + 1 :]]) + line[-1]
    return "".join(lines), ours


def _case(name: str, data: bytes, use_case: str, day: date, report: Report | None, view: View | None) -> CaseRecord:
    is_sound = name.lower().startswith("accept/")
    text, reference = _with_our_reference(data.decode(ENCODING), name)
    ours = expectation_of(report.violations if report else (), view)
    expected = Expected("accept") if is_sound else Expected("reject", ours.layer, ours.codes, ours.may_be_silent)
    rule = f"{use_case}/own/" + re.sub(r"[\s*?\[\]#]", "_", name)
    about = Phrase("your file {}", name)
    rejects: Property = "rejects_ahb_faults" if ours.layer == "APERAK" else "rejects_syntax_faults"
    is_gas = outline_of(data).receiver.startswith("98")
    return CaseRecord(
        id=rule,
        use_case=use_case,
        property="accepts_valid" if is_sound else rejects,
        phase="systematic",
        kind="valid" if is_sound else "faulty",
        rule=rule,
        about=about
        if ours.duty == expected.duty
        else Phrase("your file {}, on which the tables do not bear you out", name),
        data=text,
        reference=reference,
        date=day,
        sparte="Gas" if is_gas else "Strom",
        expected=expected,
        fault=about,
    )
