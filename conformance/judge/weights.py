"""Weighs a finding by the harm that its failure does, and by how far its cause reaches.

Acceptance criteria count weights. So no number of cases or use cases goes into one, since the selection, the profile
and the seed would then change it. Those numbers only order the findings of one weight.
"""

from __future__ import annotations

from ahbcert.reports.record.findings import WEIGHTS, Finding, Weight

_LIGHTER: dict[Weight, Weight] = {"high": "medium", "medium": "low", "low": "low"}


def weight_of(finding: Finding, *, lacks_the_check: bool) -> Weight:
    """Returns the weight of a finding.

    `lacks_the_check` says that the finding stands for a kind of fault wherever it occurs, and not for one place.
    """
    harm, case = WEIGHTS[finding.failure], finding.example.case
    match finding.failure:
        case "missed-fault":
            if case.property != "rejects_ahb_faults":
                harm = "medium"  # the system could read the file, and its content breaks no rule that a receiver checks
            return harm if lacks_the_check else _LIGHTER[harm]
        case "false-rejection":
            # Refusing a message that is written in the usual way blocks some business.
            is_unusual = bool(case.fault) or all("/awkward/" in rule for rule in finding.rules or finding.random_rules)
            return harm if lacks_the_check or not is_unusual else _LIGHTER[harm]
        case "wrong-layer" | "wrong-code":
            return _LIGHTER[harm]  # the message is still rejected
    return harm
