"""Weighs a finding by the harm that its failure does, and by how many cases and use cases it affects.

Only systematic cases are counted, so that no seed changes a weight.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from ahbcert.reports.record.cases import SENDS_VALID
from ahbcert.reports.record.findings import WEIGHTS, Failure, Finding, Weight
from ahbcert.rulebook.ids import RuleId

VALID_TRAFFIC = ("accepts_valid", SENDS_VALID)
"""The properties whose cases are valid messages, as in everyday traffic."""
_MANY_USE_CASES, _MANY_CASES = 3, 10
_GRAVE_EVEN_ONCE: tuple[Failure, ...] = (
    "wrong-decision",
    "misread",
    "changed-content",
    "crash",
    "no-reaction",
    "broken-dialogue",
)
"""These failures keep their weight even in a single case. They corrupt data or stall a process, and nobody is told."""
_LIGHTER: dict[Weight, Weight] = {"high": "medium", "medium": "low", "low": "low"}


def weight_of(finding: Finding, valid_cases: Mapping[str, int]) -> Weight:
    """Returns the weight of a finding. `valid_cases` maps each use case to its number of valid systematic cases."""
    harm = WEIGHTS[finding.failure]
    if finding.failure == "missed-fault" and finding.example.case.property != "rejects_ahb_faults":
        harm = "medium"  # the system could read the file, and its content breaks no rule that a receiver checks
    is_grave = finding.failure in _GRAVE_EVEN_ONCE or _refuses_ordinary_content(finding)
    return harm if is_grave or _reaches_far(finding, valid_cases) else _LIGHTER[harm]


def _refuses_ordinary_content(finding: Finding) -> bool:
    """Whether the system rejects a valid message that is written in the usual way, which blocks some business."""
    is_valid = finding.failure == "false-rejection" and not finding.example.case.fault
    return is_valid and any("/awkward/" not in rule for rule in finding.rules)


def _reaches_far(finding: Finding, valid_cases: Mapping[str, int]) -> bool:
    failed = Counter[str]()
    for rule, count in finding.rules.items():
        failed[RuleId(rule).use_case] += count
    if len(failed) >= _MANY_USE_CASES or failed.total() >= _MANY_CASES:
        return True
    is_traffic = finding.example.case.property in VALID_TRAFFIC
    return is_traffic and any(2 * count > valid_cases.get(name, 0) for name, count in failed.items())
