"""Checks that a stored run is unchanged. It compares the digests and the signature, and judges the journal again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.adapters.options import demand_extra
from ahbcert.conformance import cache
from ahbcert.conformance.judge.certificate import assess
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.certificate import Certificate, read_certificate
from ahbcert.reports.record.findings import WEIGHTS
from ahbcert.reports.record.folder import CERTIFICATE, JOURNAL, RUN, SEAL, SIGNATURE, RunFolder
from ahbcert.reports.record.run import Run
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
"""The fields of the certificate that judging again cannot reproduce. Only the digests protect them."""


@dataclass
class Verification:
    problems: list[str] = field(default_factory=list)
    """What was changed. It is empty if the run is intact."""
    notes: list[str] = field(default_factory=list)
    seal: Seal | None = None
    certificate: Certificate | None = None
    verdict_now: str = ""
    """The verdict of this version of ahbcert, if another version made the run and the two differ."""
    other_findings: list[str] = field(default_factory=list)
    """The ids of the findings that differ between the stored certificate and what this version of ahbcert finds."""
    unlisted_findings: list[str] = field(default_factory=list)
    """Those of them that this version finds, and that the certificate lacks or states otherwise."""
    judged_now: Certificate | None = None
    """This version's certificate, if another version made the run and the two differ in anything."""


def verify(folder: Path, public_key: str = "") -> Verification:
    """Checks the run in the folder. If `public_key` is given, the run has to be signed with that key."""
    if not any((folder / name).is_file() for name in (SEAL, CERTIFICATE, RUN, JOURNAL)):
        raise UsageError(f"{folder} holds no run; name the folder that `ahbcert certify` wrote")
    try:
        seal = read_seal(folder)
    except BrokenSealError as error:
        return Verification([str(error)])
    result = Verification([*changed_evidence(folder, seal), *_signature_problems(folder, seal, public_key)])
    if not result.problems:
        result.seal, result.certificate = seal, read_certificate(folder)
        _judge_again(folder, result.certificate, seal, result)
        _verify_receipts(folder, seal, result)
        if views := changed_views(folder, seal):
            result.notes.append(
                f"Drawn again or edited since the run was sealed: {', '.join(views)}."
                " Before you rely on a view, draw it yourself with `ahbcert report`."
            )
    return result


def _signature_problems(folder: Path, seal: Seal, public_key: str) -> Iterator[str]:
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
    """Returns whether the same code and rulebooks are installed as when the run was judged."""
    installed = rulebooks()
    same_books = (book.id in installed and installed[book.id].fingerprint == book.fingerprint for book in run.rulebooks)
    return seal.judge == judge_in_use() and all(same_books)


def _verify_receipts(path: Path, seal: Seal, result: Verification) -> None:
    """Checks the signatures and digests of the AS4 receipts, if the run has any."""
    folder = RunFolder.open(path)
    if not folder.run.system.transport:
        return
    try:
        demand_extra("as4")
    except UsageError as error:
        result.notes.append(f"The receipts of AS4 were not verified again. {error}")
        return
    from ahbcert.conformance.kinds.transport.receipts import verify_receipts

    receipts = verify_receipts(folder.journal().each(TRANSPORT))
    result.problems += receipts.broken
    if _is_same_judge(seal, folder.run):
        result.problems += receipts.misjudged
    elif receipts.misjudged:
        result.notes.append(f"Another version of ahbcert made the run. Verified now, {receipts.misjudged[0]}.")
    result.notes.append(f"Receipts of AS4: {receipts.sound} are sound, under the authorities that the record names:")
    result.notes += [f"  {authority}" for authority in receipts.authorities]


def _as_json(value: object) -> bytes:
    return msgspec.json.encode(value, enc_hook=str)


def _fixed_facts(certificate: Certificate) -> bytes:
    """Returns what every version draws alike from a record, so that a difference shows an edit."""
    use_cases = sorted(one.id for one in certificate.use_cases) if not certificate.run.outgoing else []
    return _as_json([certificate.run, certificate.self_test, certificate.statement, use_cases])


def _judge_again(folder: Path, stored: Certificate, seal: Seal, result: Verification) -> None:
    """Checks that the certificate follows from the journal, and adds to `result` what does not."""
    with cache.unused():
        again = assess(RunFolder.open(folder), KINDS)
    differing = [
        name
        for name in Certificate.__struct_fields__
        if name not in _NOT_FROM_THE_RECORD and _as_json(getattr(stored, name)) != _as_json(getattr(again, name))
    ]
    if differing and (_fixed_facts(stored) != _fixed_facts(again) or _is_same_judge(seal, again.run)):
        result.problems.append(f"the certificate does not follow from the exchanges in: {', '.join(differing)}")
    elif differing:
        # Another version may word or merge findings differently, so this does not show that the run was changed.
        result.notes.append(
            f"Another version of ahbcert or a rulebook made the run. Judged now, it differs in: {', '.join(differing)}."
        )
        result.judged_now = again
        result.verdict_now = again.verdict if again.verdict != stored.verdict else ""
        # Version 0.1.0 gave each finding the highest weight of its kind of failure.
        weights = {one.id: one.weight for one in again.findings}
        weights |= {one.id: one.weight for one in stored.findings if one.weight != WEIGHTS[one.failure]}
        then = {(one.id, one.failure, weights.get(one.id), one.count) for one in stored.findings}
        now = {(one.id, one.failure, one.weight, one.count) for one in again.findings}
        result.other_findings = sorted({name for name, *_ in then ^ now})
        result.unlisted_findings = sorted({name for name, *_ in now - then})
    for example in () if result.problems else (finding.example for finding in stored.findings):
        files = {example.file: example.case.bytes_as(example.case.reference)}
        files |= {name: step.data.encode(ENCODING) for name, step in example.step_files.items()}
        for name, exchanged in files.items():
            # Only sealed files are opened, since a certificate from a stranger could name any path.
            if name not in seal.evidence or not (folder / name).is_file() or (folder / name).read_bytes() != exchanged:
                result.problems.append(f"{name} is not the message that was exchanged")
