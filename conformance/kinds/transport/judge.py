"""Gives each check of the transport its outcome, from the journal alone. It needs none of the extra `as4`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from ahbcert.adapters.evidence import Delivery, Handshake, Push
from ahbcert.adapters.replies import reference_key
from ahbcert.conformance.kinds.transport.checks import CHECKS, CLOSING, OPENING
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import CheckOutcome
from ahbcert.reports.views.adapter_words import as_phrase

_Shown = Delivery | Handshake | Push
_RECEIPT_CHECKS = {
    "unsigned": "receipt-signed",
    "wrong-signature": "receipt-signature",
    "wrong-message": "receipt-message",
    "wrong-digests": "receipt-digests",
}
"""Maps each flaw of a receipt to the check that it fails, in the order of checking. The first flaw hides later ones."""
_OF_TLS = ("no-client-certificate", "untrusted-client")
_NEED_KEYS = ("expired-signer", "revoked-signer", "other-signer")
_REFUSING_STATUSES = (400, 401, 403, 422, 495, 496)
"""The HTTP statuses that count as a refusal. Any other may come from a crash or an overload.

The last two are nginx's for a wrong or missing client certificate.
"""
_SENDERS_FAULTS = {
    "unsigned": Phrase("The message is not signed."),
    "unencrypted": Phrase("The file is not encrypted."),
    "wrong-signature": Phrase("The signature does not hold."),
    "wrong-algorithm": Phrase("The message uses another algorithm or token than the profile demands."),
    "broken-gzip": Phrase("The file is not valid gzip."),
}
"""The reasons for refusing a message of the system that no wrong set-up explains. Only these fail the check."""
_RANKS: tuple[CheckOutcome, ...] = ("failed", "passed", "observed", "inconclusive", "not-assessed")
"""If a check was sent several times, as in a resumed or merged run, the outcome that is first in this list wins."""


@dataclass
class Result:
    outcome: CheckOutcome
    seen: str = ""
    """What the gateway did, or why that is not known."""
    evidence: _Shown | None = None
    """The first entry with this outcome."""
    count: int = 0
    """The number of messages with this outcome."""


class _Results(dict[str, Result]):
    def add(self, check: str, outcome: CheckOutcome, seen: str = "", evidence: _Shown | None = None) -> None:
        if check not in self or _RANKS.index(outcome) < _RANKS.index(self[check].outcome):
            self[check] = Result(outcome, seen, evidence)
        self[check].count += self[check].outcome == outcome and evidence is not None


def judge_transport(entries: Iterable[object]) -> dict[str, Result]:
    """Returns a dict from the id of each check to its result.

    It reads the entries as a stream and keeps few, since a run has a receipt for each case.
    """
    results, answered = _Results(), Counter[str]()
    rounds: list[list[Delivery | Handshake]] = []
    for entry in entries:
        if isinstance(entry, Push):
            answered.update(entry.answers)
            _add_push(results, entry)
        elif isinstance(entry, Delivery | Handshake):
            if isinstance(entry, Delivery) and entry.check in ("", OPENING, CLOSING, "ping"):
                _add_receipt(results, entry)
            if entry.check == OPENING:
                rounds.append([])
            if entry.check and rounds:
                rounds[-1].append(entry)
    for sent in rounds:
        _add_round(results, sent, answered)
    if not answered and "receipt" in results and results["receipt"].outcome == "failed":
        # Any web server gives an empty response. Only a reply shows that a gateway took the message.
        results["receipt"].outcome = "inconclusive"
    return {check: results.get(check) or Result("inconclusive", _why_unseen(check)) for check in CHECKS}


def _why_unseen(check: str) -> Phrase:
    if check.startswith("sends-"):
        return Phrase("No message from the system could be opened.")
    return Phrase("No receipt could be checked for it.") if "receipt" in check else Phrase("The check did not run.")


def _is_empty_success(delivery: Delivery) -> bool:
    return delivery.answer == "empty" and 200 <= delivery.status < 300


def _add_receipt(results: _Results, delivery: Delivery) -> None:
    if _is_empty_success(delivery):
        results.add("receipt", "failed", answer_in_words(delivery), delivery)
    if delivery.answer != "receipt":
        return
    results.add("receipt", "passed", evidence=delivery)
    for flaw, check in _RECEIPT_CHECKS.items():
        if delivery.flaw == flaw:
            results.add(check, "failed", Phrase("a faulty receipt"), delivery)
            return
        if delivery.flaw == "unverified" and flaw != "unsigned":
            results.add(check, "inconclusive", Phrase("ahbcert cannot verify the receipt's signer."), delivery)
            return
        results.add(check, "passed", evidence=delivery)


def _add_push(results: _Results, push: Push) -> None:
    if not push.refused:
        results.add("sends-secured", "passed", evidence=push)
        for kind in ("header", "payload", "security"):
            found = Phrase.joined(" ", (text for of, text in push.departures if of == kind))
            results.add(f"sends-{kind}", "failed" if found else "passed", found, push)
    elif push.is_from_system and push.refused in _SENDERS_FAULTS:
        results.add("sends-secured", "failed", _SENDERS_FAULTS[push.refused], push)
    elif push.is_from_system:
        why = Phrase("ahbcert had to refuse it: {}", as_phrase(push.detail))
        results.add("sends-secured", "inconclusive", why, push)


def _add_round(results: _Results, sent: list[Delivery | Handshake], answered: Counter[str]) -> None:
    """Judges one round of checks. A refusal counts only if the gateway took the valid messages before and after it."""
    deliveries = [one for one in sent if isinstance(one, Delivery)]

    def replies_to(delivery: Delivery) -> int:
        return answered[reference_key(delivery.reference)]

    valid = [one for one in deliveries if one.check in (OPENING, CLOSING)]
    taken = [one for one in valid if one.answer == "receipt" or replies_to(one)]
    if taken:
        results.add(OPENING, "passed", evidence=taken[0])
    else:
        results.add(OPENING, "inconclusive", answer_in_words(valid[0]), valid[0])
    pings = [one for one in deliveries if one.check == "ping"]
    for entry in sent:
        if isinstance(entry, Handshake):
            outcome, seen = _of_handshake(entry)
        elif entry.check == "ping":
            is_last, is_awaited = entry is pings[-1], any(one.check == CLOSING and replies_to(one) for one in valid)
            outcome, seen = _of_ping(entry, replies_to(entry), is_last=is_last, is_awaited=is_awaited)
        elif entry.check == "same-message-again":
            if entry is not [one for one in deliveries if one.check == entry.check][-1]:
                continue
            said = answer_in_words(entry)
            outcome, seen = "observed", Phrase("{}; replies to the file: {}", said, replies_to(entry))
        elif entry.check in (OPENING, CLOSING):
            continue
        else:
            outcome, seen = _of_faulty_message(entry, replies_to(entry))
        # A gateway that is down or out of order refuses everything.
        is_refusal = isinstance(entry, Delivery) and entry.answer != "receipt" and not replies_to(entry)
        if len(taken) < 2 and (outcome == "passed" or (outcome == "failed" and is_refusal)):
            outcome, seen = "inconclusive", Phrase("The gateway did not take the valid messages before and after it.")
        results.add(entry.check, outcome, seen, entry)
    if len(valid) == 2:
        for check in _NEED_KEYS:
            if all(one.check != check for one in sent):
                results.add(check, "not-assessed", Phrase("The folder of keys has no such key."))


def _of_handshake(handshake: Handshake) -> tuple[CheckOutcome, str]:
    if handshake.problem:
        return "not-assessed", Phrase("ahbcert could not try it: {}", as_phrase(handshake.problem))
    return ("failed", handshake.agreed) if handshake.agreed else ("passed", Phrase("no connection"))


def _of_ping(ping: Delivery, replies: int, *, is_last: bool, is_awaited: bool) -> tuple[CheckOutcome, str]:
    """Judges one ping. A gateway may know only one of the two ping services, so only a refusal of the last fails."""
    if replies:
        return "failed", Phrase("{}, and then a reply to the file", answer_in_words(ping))
    if ping.answer != "receipt":
        return "failed" if ping.answer == "error" and is_last else "inconclusive", answer_in_words(ping)
    if not is_awaited:
        return "inconclusive", Phrase("The valid message after it got no reply, so the silence shows nothing.")
    return "passed", answer_in_words(ping)


def _of_faulty_message(delivery: Delivery, replies: int) -> tuple[CheckOutcome, str]:
    seen = answer_in_words(delivery)
    if replies or delivery.answer == "receipt":
        seen = Phrase("{}, and then a reply to the file", seen) if replies else seen
        return "failed" if CHECKS[delivery.check].headline else "observed", seen
    if delivery.check == "broken-gzip":
        if delivery.answer != "error":
            return "inconclusive", seen
        return "passed" if "EBMS:0303" in delivery.codes else "failed", seen
    is_refused = delivery.answer == "error" or delivery.status in _REFUSING_STATUSES
    if is_refused or (delivery.answer == "hung-up" and delivery.check in _OF_TLS):
        return "passed", seen
    return "inconclusive" if CHECKS[delivery.check].headline else "observed", seen


def answer_in_words(delivery: Delivery) -> Phrase:
    if delivery.answer == "receipt":
        return Phrase("a receipt")
    if delivery.answer == "error":
        return Phrase("the error {}", ", ".join(delivery.codes)) if delivery.codes else Phrase("a SOAP fault")
    if delivery.status:
        return Phrase("HTTP {} with neither a receipt nor an error", str(delivery.status))
    return Phrase("no response in time") if delivery.answer == "timed-out" else Phrase("no connection")
