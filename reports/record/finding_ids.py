"""Computes the id of a finding. Users' waivers name it, so it must never change."""

from __future__ import annotations

import hashlib
import itertools
import re
from collections.abc import Iterator, Sequence

from ahbcert.adapters.interface import Status
from ahbcert.adapters.redaction import MASK
from ahbcert.reports.record.findings import Failure, Finding

_VARIABLE = re.compile(r"\"[^\"]*\"|'[^']*'|\b\w*\d{4,}\w*|\b\d+\b")
_LONGEST_SIGNATURE = 160
_MOST_TRIES = 50_000


def finding_id(failure: Failure, family: str, place: str = "") -> str:
    # The family of an outgoing file's fault already holds its place.
    parts = [failure, family] if failure in ("sent-invalid", "sent-tolerated") else [failure, family, place]
    return "F-" + hashlib.blake2s("\0".join(parts).encode(errors="replace"), digest_size=4).hexdigest()


def without_values(text: str) -> str:
    return _VARIABLE.sub("…", text)


def signature_in(detail: str, status: Status, reference: str) -> str:
    """Returns the line of a reaction's detail that says what is wrong, without what differs from file to file."""
    return _complaint_in(detail, status, reference)[:_LONGEST_SIGNATURE]


def _complaint_in(detail: str, status: Status, reference: str) -> str:
    lines = detail.replace(reference, "…").strip().splitlines() or [""]
    return without_values(lines[-1 if status == "crashed" else 0])


def unmasked_ids(finding: Finding, values: Sequence[str]) -> Iterator[str]:
    """Yields the ids that the finding would have if some of `values` stood in place of the masks in its complaint.

    One of them is its id in a run that did not mask these values: one of version 0.1.0, or on a machine without those
    variables. The record cannot hold that id, since anyone could test a guessed password against it.
    """
    reaction, reference = finding.example.reaction, finding.example.case.reference
    first, *others = _complaint_in(reaction.detail, reaction.status, reference).split(MASK)
    fillings = itertools.product([MASK, *values], repeat=len(others)) if others else ()
    for filling in itertools.islice(fillings, _MOST_TRIES):
        line = first + "".join(value + rest for value, rest in zip(filling, others, strict=True))
        yield finding_id(finding.failure, signature_in(line, reaction.status, reference))
