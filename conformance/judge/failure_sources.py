"""Cites the document and chapter behind each way in which a system can fail."""

from __future__ import annotations

from ahbcert.checker.sources import APERAK_AHB, CONTRL_AHB, FESTLEGUNGEN, Citation, cited, sources_of_reaction
from ahbcert.conformance.judge.reaction.outcome import Cause
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.findings import Failure

_MUST_REPLY = cited(CONTRL_AHB, "1.2")
_ONE_ANSWER = cited(FESTLEGUNGEN, "7.1")
_SENDER_ANSWERS_FOR_IT = cited(CONTRL_AHB, "1.2") + cited(FESTLEGUNGEN, "6.2.2")
_ABOUT_THE_VERDICT = ("false-rejection", "missed-fault", "crash", "no-reaction")

# For a failure with two entries, the first holds for CONTRL and the second for APERAK.
BY_FAILURE: dict[Failure, tuple[tuple[Citation, ...], ...]] = {
    "false-rejection": (cited(CONTRL_AHB, "2.3.2", "3.1"),),
    "missed-fault": (cited(CONTRL_AHB, "2"), cited(CONTRL_AHB, "3.1.1")),
    "crash": (_MUST_REPLY,),
    "no-reaction": (_MUST_REPLY,),
    "wrong-layer": (cited(CONTRL_AHB, "2.1"),),
    "wrong-code": (cited(CONTRL_AHB, "2.2.2"), cited(CONTRL_AHB, "5.2")),
    "no-acknowledgement": (cited(CONTRL_AHB, "2") + cited(APERAK_AHB, "1.2"), cited(APERAK_AHB, "2.2", "2.5")),
    "wrong-position": (cited(CONTRL_AHB, "2.2.2"), cited(CONTRL_AHB, "3.1", "3.1.2.1")),
    "faulty-reply": (cited(CONTRL_AHB, "2", "4.1"), cited(CONTRL_AHB, "3", "4.3")),
    "late-reply": (cited(CONTRL_AHB, "2.2.3", "3.1.5") + cited(APERAK_AHB, "2.4.1", "2.5.1"),),
    # No document demands stored values or a round trip: the system has claimed them.
    # These chapters say what is only spelling.
    "misread": (cited(FESTLEGUNGEN, "2.18", "3", "5"),),
    "changed-content": (cited(FESTLEGUNGEN, "2.18", "4", "5"),),
    "broken-dialogue": (_SENDER_ANSWERS_FOR_IT,),
    "wrong-decision": (cited(FESTLEGUNGEN, "6.11"),),
    "sent-invalid": (_SENDER_ANSWERS_FOR_IT,),
    "sent-tolerated": (_SENDER_ANSWERS_FOR_IT,),
}
BY_CAUSE: dict[str, tuple[Citation, ...]] = {
    Cause.UNTRUE_CODES: cited(CONTRL_AHB, "2.2.2", "5.2"),
    Cause.BOTH_LAYERS: cited(CONTRL_AHB, "1.2", "2"),
    Cause.BARRED_CODE: cited(CONTRL_AHB, "5.2") + cited(APERAK_AHB, "4.3"),
    Cause.KNOWN_OBJECT: cited(CONTRL_AHB, "5.2") + cited(APERAK_AHB, "4.3"),
    Cause.REFUSED_SIBLING: cited(CONTRL_AHB, "3", "3.1"),
    Cause.APERAK_WITHOUT_CONTRL: cited(CONTRL_AHB, "1.2", "2") + cited(APERAK_AHB, "1.2"),
    Cause.VORGANG_FOR_HEADER: cited(CONTRL_AHB, "3.1.2") + cited(APERAK_AHB, "2.1.2"),
    Cause.FIRST_ERROR_ONLY: cited(CONTRL_AHB, "3.1.1") + cited(APERAK_AHB, "2.1.1"),
    Cause.REPEATED_REFERENCE: cited(FESTLEGUNGEN, "5"),
    "APERAK/in-gas": cited(APERAK_AHB, "2.4"),
    Cause.PARTLY_ACKNOWLEDGED: cited(APERAK_AHB, "2.2", "2.5.1"),
    "APERAK/contradicted": cited(APERAK_AHB, "2.2", "2.5.1"),
    "APERAK/document": cited(APERAK_AHB, "2.2", "3"),
    "APERAK/unit": cited(APERAK_AHB, "2.2", "3"),
}
# The key is the step after `dialogue/` in a rule's id. Any other step names a rule that an invalid answer breaks.
BY_DIALOGUE_RULE: dict[str, tuple[Citation, ...]] = {
    "use-case": cited(CONTRL_AHB, "1.3") + cited(FESTLEGUNGEN, "2.21"),
    "reference": cited(CONTRL_AHB, "3.1.3.2") + _ONE_ANSWER,
    "location": cited(CONTRL_AHB, "1.2", "3.1.3.1"),
    "parties": cited(CONTRL_AHB, "1.3") + cited(FESTLEGUNGEN, "2.13"),
    "twice": _ONE_ANSWER + cited(FESTLEGUNGEN, "6.11"),
    "code": cited(FESTLEGUNGEN, "6.11"),
    "taken-over": cited(CONTRL_AHB, "1.2", "3.1.3.2"),
    "position": cited(CONTRL_AHB, "1.2", "3.1.3.2"),
    "invalid": _SENDER_ANSWERS_FOR_IT,
    "rejection": cited(CONTRL_AHB, "2", "3"),
    "crash": _MUST_REPLY,
    "no-reaction": _MUST_REPLY,
}


def sources_of_dialogue(path: str) -> list[Citation]:
    return list(BY_DIALOGUE_RULE.get(path.split("/")[1], BY_DIALOGUE_RULE["invalid"]))


def sources_of_failure(failure: Failure, case: CaseRecord, cause: str = "") -> list[Citation]:
    """Cites first the chapters that make the reaction a failure, then those that prescribe the right reaction."""
    if cause in BY_CAUSE:
        return list(BY_CAUSE[cause])
    layers = {"faulty-reply": cause.partition("/")[0], "no-acknowledgement": case.acknowledgement}
    own = BY_FAILURE[failure][-1 if layers.get(failure, case.expected.layer) == "APERAK" else 0]
    if failure not in _ABOUT_THE_VERDICT and not failure.startswith("wrong-"):
        return list(own)
    path = case.rule.removeprefix(f"{case.use_case}/")
    prescribing = sources_of_reaction(path, case.expected.duty, case.expected.layer, is_faulty=bool(case.fault))
    if failure == "missed-fault" and not case.expected.layer:
        return prescribing
    return list(dict.fromkeys([*own, *prescribing]))
