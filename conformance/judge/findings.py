"""Merges failed cases with one cause into a finding."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace

from msgspec import structs

from ahbcert.conformance.judge.blame import signature_of
from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.reaction.failures import Cause
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.wording import BREAKS_CONDITION
from ahbcert.conformance.plan.own_cases import OWN
from ahbcert.reports.record.certificate import WEIGHTS, Example, Failure, Finding
from ahbcert.reports.record.folder import FINDINGS
from ahbcert.reports.record.journal import ROUND_TRIPS, CaseRecord, Expected, ReactionRecord

_FEW_PLACES = 3
"""Up to so many places with the same kind of fault are findings of their own; more have a common cause."""
_HEADLINES: dict[Failure, str] = {
    "false-rejection": "Rejects {}",
    "missed-fault": "Accepts {}",
    "crash": "Crashes on {}",
    "no-reaction": "Does not react to {}",
    "wrong-layer": "Rejects {} in the wrong layer",
    "wrong-code": "Gives the wrong code for {}",
    "no-acknowledgement": "Does not acknowledge {}",
    "wrong-position": "Names the wrong place for {}",
    "faulty-reply": "Writes a faulty reply to {}",
    "late-reply": "Replies late to {}",
    "changed-content": "In a round trip, it {}",
    "broken-dialogue": "In a dialogue, it {}",
}
_OWN_HEADLINES: dict[str, str] = {
    Cause.UNTRUE_CODES: "Gives codes that cannot be true of the file, beside the right one",
    Cause.BOTH_LAYERS: "Answers one fault by CONTRL and by APERAK",
    Cause.BARRED_CODE: "Refuses a valid message with a code that its type must not get",
    Cause.REFUSED_SIBLING: "Refuses sound Vorgänge or messages along with a faulty one",
    Cause.APERAK_WITHOUT_CONTRL: "Sends no CONTRL for a file that it rejects by APERAK",
    Cause.VORGANG_FOR_HEADER: "Names a Vorgang for a fault in the header of its message",
    Cause.PARTLY_ACKNOWLEDGED: "Leaves some Vorgänge or messages of a file without an APERAK",
}


@dataclass
class _Group:
    smallest: Judged
    twin: CaseRecord | None
    rules: Counter[str] = field(default_factory=Counter)
    random_rules: Counter[str] = field(default_factory=Counter)
    items: set[tuple[str, str]] = field(default_factory=set)

    def absorb(self, other: _Group) -> None:
        if _size(other.smallest) < _size(self.smallest):
            self.smallest, self.twin = other.smallest, other.twin
        self.rules += other.rules
        self.random_rules += other.random_rules
        self.items |= other.items


def _size(judged: Judged) -> tuple[bool, int, bool, bool, int, str]:
    """A systematic case comes first, since it is the same under every seed."""
    case = judged.exchange.case
    # Its headline would name what is special about it, though a plain message fails alike.
    is_special = judged.rule != case.rule and ("/awkward/" in case.id or judged.rule.endswith("/smallest"))
    is_beside_the_point = is_special or case.rule.endswith("/twin")
    return *judged.length, case.phase != "systematic", is_beside_the_point, len(case.data), case.id


class Findings:
    """Holds one example for each place, however many cases fail."""

    def __init__(self) -> None:
        self._families: dict[tuple[Failure, str], dict[str, _Group]] = {}
        self.sent_as: dict[str, str] = {}
        self.by_item: dict[tuple[str, str], list[str]] = {}
        """The ids of the findings of each use case and property. Both are filled by `merged`."""

    def add(self, judged: list[Judged]) -> None:
        """All cases of one use case."""
        cases = {one.exchange.case.id: one.exchange.case for one in judged}
        first: dict[tuple[Failure, str], Judged] = {}
        for one in sorted((one for one in judged if one.failure), key=_size):
            assert one.failure is not None
            case = one.exchange.case
            group = _Group(one, cases.get(case.twin), items={(case.use_case, case.property)})
            if case.phase != "shrunk":
                (group.rules if case.phase == "systematic" else group.random_rules)[one.rule] += 1
            family = one.cause or _family(first.setdefault((one.failure, one.rule), one))
            places = self._families.setdefault((one.failure, family), {})
            place = "" if _is_one_cause(one, family) else _place(one)
            if place in places:
                places[place].absorb(group)
            else:
                places[place] = group

    def merged(self) -> list[Finding]:
        findings = []
        for (failure, family), places in self._families.items():
            if "" in places or sum(bool(group.rules) for group in places.values()) > _FEW_PLACES:
                whole, *others = places.values()
                for other in others:
                    whole.absorb(other)
                places = {"": whole}
            findings += [self._finding(failure, family, place, group) for place, group in places.items()]
        order = list(WEIGHTS)
        findings = [finding for finding in findings if finding.count]
        return sorted(findings, key=lambda one: (order.index(one.failure), -one.count, one.rule, one.id))

    def _finding(self, failure: Failure, family: str, place: str, group: _Group) -> Finding:
        name = "F-" + hashlib.blake2s(f"{failure}\0{family}\0{place}".encode(), digest_size=4).hexdigest()
        judged = group.smallest
        self.sent_as[name] = judged.exchange.sent_as
        for item in group.items:
            self.by_item.setdefault(item, []).append(name)
        subject = _subject(judged, place, len(group.rules | group.random_rules))
        return Finding(
            id=name,
            rule=judged.rule,
            summary=_OWN_HEADLINES.get(judged.cause) or _HEADLINES[failure].format(subject),
            count=group.rules.total() + group.random_rules.total(),
            failure=failure,
            weight=WEIGHTS[failure],
            random_only=not group.rules,
            rules=dict(sorted(group.rules.items())),
            random_rules=dict(sorted(group.random_rules.items())),
            example=example_of(judged, group.twin, f"{FINDINGS}/{name}.edi"),
            sources=sources_of_failure(failure, judged.exchange.case, judged.rule, judged.cause),
        )


def _path(judged: Judged) -> str:
    return judged.rule.removeprefix(f"{judged.exchange.use_case}/")


def _place(judged: Judged) -> str:
    """The same in all use cases of a type, and for the envelope in all types."""
    path = _path(judged)
    return path if path.startswith(("UN", "segment/")) else f"{judged.exchange.use_case.split('/')[1]}/{path}"


def _family(judged: Judged) -> str:
    case = judged.exchange.case
    if judged.failure in ("no-reaction", "no-acknowledgement"):
        return case.sparte if judged.failure == "no-acknowledgement" else ""
    if judged.failure in ("faulty-reply", "late-reply"):
        return judged.cause
    if judged.failure in ("wrong-code", "wrong-layer"):
        prescribed = next(iter(case.expected.codes), "any code")
        return f"{prescribed} as {min(judged.codes, default=judged.reaction.status)}"
    if judged.failure == "crash":
        return signature_of(judged)
    if case.fault:
        return case.fault
    return _path(judged) if _path(judged).startswith("awkward/") else signature_of(judged) or _path(judged)


def _is_one_cause(judged: Judged, family: str) -> bool:
    is_by_fault = bool(judged.exchange.case.fault) and judged.failure in ("missed-fault", "false-rejection")
    return not is_by_fault or bool(judged.cause) or family.startswith(BREAKS_CONDITION)


def _subject(judged: Judged, place: str, rules: int) -> str:
    case = judged.exchange.case
    if judged.failure in ("changed-content", "broken-dialogue"):
        return judged.cause
    if not case.fault:
        subject = case.about if "valid message" in case.about else f"a valid message in which {case.about}"
        return subject + (", and others" if rules > 1 and not _path(judged).startswith("awkward/") else "")
    if place and OWN not in case.rule:
        return f"{case.fault} ({' '.join(step for step in place.split('/')[:-1] if not step.startswith('SG'))})"
    is_mixed = rules > 1 and judged.failure not in ("missed-fault", "false-rejection", "wrong-position")
    return case.fault + (", and others" if is_mixed else "")


def example_of(judged: Judged, twin: CaseRecord | None, file: str = "") -> Example:
    """With the case's own reference in place of the fresh one, so that two runs give the same example."""
    exchange = judged.exchange
    if (played := judged.transcript) is not None:
        return Example(
            case=exchange.case,
            twin=None,
            reaction=ReactionRecord(judged.reaction.status, detail=played.detail),
            expected="a sound answer",
            received=judged.reason,
            file=file,
            steps=played.steps,
            openings=played.openings,
        )

    def restored(text: str) -> str:
        return text.replace(exchange.sent_as, exchange.case.reference)

    complaints = tuple(
        replace(one, message=restored(one.message), unit=restored(one.unit), text=restored(one.text))
        for one in judged.reaction.complaints
    )
    replies = tuple(map(restored, exchange.reaction.replies))
    if judged.failure == "changed-content" and exchange.reaction.rewritten:
        replies += (restored(exchange.reaction.rewritten),)
    return Example(
        case=structs.replace(exchange.case, reaches=""),
        twin=twin and structs.replace(twin, reaches=""),
        reaction=ReactionRecord(judged.reaction.status, complaints, replies, restored(judged.reaction.detail)),
        expected="the same content"
        if exchange.case.property == ROUND_TRIPS
        else expected_in_words(exchange.case.expected),
        received=restored(received_in_words(judged)),
        file=file,
    )


def expected_in_words(expected: Expected) -> str:
    if expected.duty != "reject":
        return "accept" if expected.duty == "accept" else "nothing is prescribed"
    if not expected.codes:
        return "reject"
    first, *others = expected.codes
    return f"reject, by {expected.layer} with {first}" + (f" (or {', '.join(others)})" if others else "")


def received_in_words(judged: Judged) -> str:
    reaction = judged.reaction
    if judged.failure == "changed-content" or judged.transcript:
        return judged.reason or "a sound answer"
    status = "no answer within the time-out" if reaction.status == "silent" and judged.exchange.timed_out else ""
    codes = f" with {', '.join(sorted(judged.codes))}" if judged.codes else ""
    return "; ".join(filter(None, [f"{status or reaction.status}{codes}", judged.reason]))
