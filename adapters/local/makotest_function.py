"""Wraps makotest's validator as a function. Only the child process imports this module."""

from __future__ import annotations

import datetime

import makotest

from ahbcert.adapters.interface import Reaction


def validate(data: bytes, date: datetime.date) -> Reaction:
    try:
        report = makotest.validate_edifact(data, date.isoformat())
    except ValueError as error:
        return Reaction("rejected", detail=str(error))
    except RuntimeError as error:
        if not str(error).startswith("validation failed"):
            raise
        return Reaction("rejected", detail=str(error))  # how it reports a parse error
    findings = sorted(report.findings, key=lambda finding: not finding.is_error)
    lines = [f"{finding.severity} {finding.rule_id or ''}: {finding.message}" for finding in findings]
    if report.envelope is not None and not report.envelope.is_structurally_valid:
        lines.append("The envelope is not structurally valid.")
    if not report.is_valid:
        return Reaction("rejected", detail="\n".join(lines))
    if not all(message.rules_applied for message in report.messages):
        # makotest's docs say that `is_valid` means nothing if no rules applied.
        return Reaction("unsupported", detail="\n".join(["makotest applied no AHB rules.", *lines]))
    return Reaction("accepted", detail="\n".join(lines))


vars(validate).update(product="makotest", version=makotest.__version__, view="validator")
