"""Checks the rest of a reaction whose accept or reject was right: its further codes, and any missing replies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ahbcert.adapters.interface import Complaint
from ahbcert.adapters.replies import MARKET_CODE, Reading, layer_of
from ahbcert.checker.demands import Kind
from ahbcert.conformance.judge.reaction import excuses
from ahbcert.conformance.judge.reaction.excuses import Precedent, repeat_notices
from ahbcert.conformance.judge.reaction.outcome import REFUTED, Cause, Failed, Judged, Result
from ahbcert.conformance.judge.reaction.position import misplaced_beside
from ahbcert.conformance.judge.reaction.replies import defect_between_replies, defect_in_acknowledgements
from ahbcert.conformance.judge.reaction.siblings import (
    blames_a_vorgang_for_the_header,
    refuses_a_sibling,
    sound_siblings,
)
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.untrue_codes import untrue_codes
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.phrase import Phrase


def check_the_rest(judged: Judged, twin: Judged | None, precedents: Sequence[Precedent], *, is_over: bool) -> Result:
    """Runs the further checks. `is_over` says that the time for more replies has passed."""
    exchange, case, reading = judged.exchange, judged.case, judged.reading
    complaints = [one for one in judged.reaction.complaints if MARKET_CODE.fullmatch(one.code)]
    if reading is not None and (notices := repeat_notices(reading)):
        reading = replace(reading, replies=tuple(reply for reply in reading.replies if reply not in notices))
        complaints = [one for one in complaints if one.code != excuses.SEEN_BEFORE]
    sent = outline_of(exchange.sent) if reading is not None else None
    if sent is None or exchange.sent_as not in sent.reference:
        reading = sent = None  # without a reference of its own, a file may be given the replies to another
    if case.expected.duty == "reject":
        result = _check_further_codes(judged, complaints, reading, twin)
    else:
        result = _check_master_data(judged, precedents) if judged.is_master_data_error else None
    if result is not None or reading is None or sent is None:
        return result
    defect = defect_between_replies(reading, sent)
    if defect := defect or (defect_in_acknowledgements(reading, sent) if case.kind == "valid" else None):
        return defect
    # A CONTRL is demanded only of a system that sent one for the twin. Others confirm by their call's status.
    if reading.lacks_contrl and reading.layers and twin and twin.reading and twin.reading.syntax_confirmed:
        missing = Failed("no-acknowledgement", Phrase("no {} confirms it", "CONTRL"), Cause.APERAK_WITHOUT_CONTRL)
        return missing if is_over else Undecided.UNAGREED_SILENCE
    return _check_each_transaction(judged, reading, twin, is_over=is_over)


def _check_master_data(judged: Judged, precedents: Sequence[Precedent]) -> Result:
    """Checks a refusal of a valid message for its master data."""
    case, codes = judged.case, judged.codes
    if barred := excuses.barred_codes(case, codes):
        return Failed(
            "false-rejection", Phrase("{} must not be used on this message type", barred[0]), Cause.BARRED_CODE
        )
    return refuted_refusal(judged) if excuses.refutes_master_data(judged.exchange, codes, precedents) else None


def refuted_refusal(judged: Judged) -> Result:
    """Gives the result for a valid message whose master data the system refused, and took both before and after."""
    if judged.case.doubts:
        return Undecided.DOUBTFUL
    # The messages of another use case may have changed the state of the location or meter, and changed it back.
    is_untrue = judged.codes <= excuses.UNKNOWN_OBJECT
    return Failed("false-rejection", REFUTED) if is_untrue else Undecided.CHANGING_MASTER_DATA


def _check_further_codes(
    judged: Judged, complaints: list[Complaint], reading: Reading | None, twin: Judged | None
) -> Result:
    """Checks the rest of a correct rejection: whether it is CONTRL or APERAK, its other codes, and the Vorgänge it
    refuses.
    """
    case, expected, codes = judged.case, judged.case.expected, {one.code for one in complaints}
    layers = reading.layers if reading is not None else frozenset(map(layer_of, codes))
    if reading is not None and len(layers) > 1:
        return Failed("wrong-layer", Phrase("a file with a syntax error gets no APERAK"), Cause.BOTH_LAYERS)
    # For content in an unused element, CONTRL/APERAK AHB 2.1 names the layer and no code.
    is_unused = expected.layer == "CONTRL" and case.rule.endswith(f"/{Kind.NOT_USED}")
    allowed = set(map(layer_of, expected.codes)) or ({expected.layer} if is_unused else set())
    if layers and allowed and layers.isdisjoint(allowed):
        return Failed("wrong-layer")
    if twin is None:
        return None
    if untrue := untrue_codes(codes, case, twin.case, twin_was_taken=twin.was_taken):
        return Failed("wrong-code", Phrase("{} cannot be true of this file", ", ".join(untrue)), Cause.UNTRUE_CODES)
    if wrong := misplaced_beside(complaints, case, twin.case):
        return Failed("wrong-position", wrong)
    if reading is not None and blames_a_vorgang_for_the_header(case, twin.case, reading):
        return Failed("wrong-position", Phrase("it rejects a Vorgang that has no fault"), Cause.VORGANG_FOR_HEADER)
    siblings = sound_siblings(judged.exchange, twin.case) if "CONTRL" not in layers else []
    if refuses_a_sibling(complaints, reading, siblings):
        return Failed("false-rejection", Phrase("it also refuses what has no fault"), Cause.REFUSED_SIBLING)
    return None


def _check_each_transaction(judged: Judged, reading: Reading, twin: Judged | None, *, is_over: bool) -> Result:
    """Checks that each Geschäftsvorfall got an APERAK of its own, as Strom demands (APERAK AHB 2.2 and 2.5.1)."""
    exchange, case = judged.exchange, judged.case
    if case.acknowledgement != "APERAK" or reading.is_settled or len(reading.transactions) < 2:
        return None
    if case.expected.duty == "reject":
        is_confirming = twin is not None and twin.reading is not None and twin.reading.is_settled
        siblings = sound_siblings(exchange, twin.case) if twin and is_confirming else []
        if not any(one in siblings for one in reading.unanswered):
            return None
    if not is_over:
        return Undecided.UNAGREED_SILENCE
    reason = Phrase("{} of {} Geschäftsvorfälle got no APERAK", len(reading.unanswered), len(reading.transactions))
    return Failed("no-acknowledgement", reason, Cause.PARTLY_ACKNOWLEDGED)
