"""Whether a stored run is what it claims to be: its digests, its signature, and its exchanges judged again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from ahbcert.conformance.judge.certificate import assess
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.certificate import Certificate, read_certificate
from ahbcert.reports.record.folder import CERTIFICATE, JOURNAL, RUN, SEAL, SIGNATURE, RunFolder
from ahbcert.reports.record.journal import Run
from ahbcert.reports.record.seal import (
    BrokenSealError,
    Seal,
    changed_evidence,
    changed_views,
    judge_in_use,
    read_seal,
)
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.errors import UsageError

_NOT_FROM_THE_RECORD = ("finished",)
"""Fields of the certificate that `assess` cannot give again. The digests cover them."""


@dataclass
class Verification:
    problems: list[str] = field(default_factory=list)
    """Empty for an intact record."""
    notes: list[str] = field(default_factory=list)
    seal: Seal | None = None
    certificate: Certificate | None = None
    verdict_now: str = ""
    """Set if another version of ahbcert made the run, and this one comes to another verdict."""
    other_findings: list[str] = field(default_factory=list)
    """The ids of findings that only the certificate or only this version has, or that they count differently."""


def verify(folder: Path, public_key: str = "") -> Verification:
    """With `public_key`, the run has to be signed with that key."""
    if not any((folder / name).is_file() for name in (SEAL, CERTIFICATE, RUN, JOURNAL)):
        raise UsageError(f"{folder} holds no run; name the folder that `ahbcert certify` wrote")
    try:
        seal = read_seal(folder)
    except BrokenSealError as error:
        return Verification([str(error)])
    result = Verification([*changed_evidence(folder, seal), *_against_the_signature(folder, seal, public_key)])
    if not result.problems:
        result.seal, result.certificate = seal, read_certificate(folder)
        _judge_again(folder, result.certificate, seal, result)
        if views := changed_views(folder, seal):
            result.notes.append(
                f"Drawn again or edited since the run was sealed: {', '.join(views)}."
                " Before you rely on a view, draw it yourself with `ahbcert report`."
            )
    return result


def _against_the_signature(folder: Path, seal: Seal, public_key: str) -> Iterator[str]:
    has_signature = (folder / SIGNATURE).is_file()
    if not seal.signed_by:
        if has_signature:
            yield f"{SIGNATURE} does not belong to this seal"
        elif public_key:
            yield "the run is not signed"
        return
    from ahbcert.reports.record.signing import fingerprint_of, is_signed

    if not has_signature:
        yield f"{SIGNATURE} is missing"
    elif not is_signed(seal, (folder / SIGNATURE).read_bytes()):
        yield f"{SIGNATURE} is not the signature of this seal"
    elif public_key and public_key != seal.signed_by:
        yield f"the run is signed with another key ({fingerprint_of(seal.signed_by)})"


def _is_same_judge(seal: Seal, run: Run) -> bool:
    """Replies are held against the rulebooks, so those count too."""
    installed = rulebooks()
    same_books = (book.id in installed and installed[book.id].fingerprint == book.fingerprint for book in run.rulebooks)
    return seal.judge == judge_in_use() and all(same_books)


def _as_json(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=str)


def _judge_again(folder: Path, stored: Certificate, seal: Seal, result: Verification) -> None:
    again = assess(RunFolder.open(folder), KINDS)
    differing = [
        name
        for name in Certificate.__struct_fields__
        if name not in _NOT_FROM_THE_RECORD and _as_json(getattr(stored, name)) != _as_json(getattr(again, name))
    ]
    if differing and ("run" in differing or _is_same_judge(seal, again.run)):
        result.problems.append(f"the certificate does not follow from the exchanges in: {', '.join(differing)}")
    elif differing:
        # A later judge may word or merge findings otherwise, and that is no tampering.
        result.notes.append(
            f"Another version of ahbcert or a rulebook made the run. Judged now, it differs in: {', '.join(differing)}."
        )
        result.verdict_now = again.verdict if again.verdict != stored.verdict else ""
        then, now = ({(one.id, one.failure, one.weight, one.count) for one in c.findings} for c in (stored, again))
        result.other_findings = sorted({name for name, *_ in then ^ now})
    for finding in () if result.problems else stored.findings:
        case, path = finding.example.case, folder / finding.example.file
        if not {finding.example.file, *finding.example.step_files} <= set(seal.evidence):
            # No other path is opened, since a certificate may come from anyone.
            result.problems.append(f"{finding.example.file} is not the message that was exchanged")
            continue
        if not path.is_file() or path.read_bytes() != case.bytes_as(case.reference):
            result.problems.append(f"{finding.example.file} is not the message that was exchanged")
        for name, step in finding.example.step_files.items():
            if not (folder / name).is_file() or (folder / name).read_bytes() != step.data.encode(ENCODING):
                result.problems.append(f"{name} is not the message that was exchanged")
