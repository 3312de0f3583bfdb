"""Ends a run: judges its journal, writes the certificate and the reports, and asks the gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.judge.certificate import assess
from ahbcert.conformance.judge.delays import write_delays
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import EXIT_STATUS, Certificate
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.run import EXPORT
from ahbcert.reports.views import language_of, publish
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.errors import UsageError


@dataclass
class Ending:
    """Holds what a command prints at the end of a run, and its exit status."""

    folder: RunFolder
    certificate: Certificate
    words: Wording
    status: int
    gate_lines: Sequence[str] = ()
    """What the gate says. It is empty if the run has no baseline."""
    new_findings: Sequence[Finding] = ()
    """The findings that fail the gate."""


def finish(folder: RunFolder, gate: Gating | None = None, language: str | None = None) -> Ending:
    """Writes all results into the run's folder, and seals it. Every way of making a run ends here."""
    certificate = assess(folder, KINDS)
    try:
        if certificate.delays:
            write_delays(folder)
        publish(certificate, folder.path, language)
    except OSError as error:
        can_resume = not (folder.run.outgoing or folder.run.system.adapter == EXPORT)
        how = "finish the run with `ahbcert certify --resume`" if can_resume else "give the command again"
        raise UsageError(f"cannot write the results to {folder.path}: {error.strerror}; mend that, and {how}") from None
    return ending_of(folder, certificate, gate, language)


def ending_of(folder: RunFolder, certificate: Certificate, gate: Gating | None, language: str | None = None) -> Ending:
    """Builds the `Ending` of a judged run.

    The exit status comes from the gate, or from the verdict if there is no gate.
    """
    words = Wording(language or language_of(certificate.run, folder.path))
    if gate is None:
        return Ending(folder, certificate, words, EXIT_STATUS[certificate.verdict])
    return Ending(folder, certificate, words, *gate.conclude(certificate, folder, words))
