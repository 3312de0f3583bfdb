"""Merges the failed cases that have one cause into a finding.

Failures are first sorted into families, such as "accepts a value that is too long", and within a family by their place
in the message. A family with few places gives a finding for each place. One with many gives a single finding, since
the system then lacks the check as a whole.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace

from msgspec import structs

from ahbcert.conformance.judge.blame import signature_of
from ahbcert.conformance.judge.failure_sources import sources_of_failure
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.wording import breaks_a_condition, expected_in_words, headline_of, received_in_words
from ahbcert.conformance.plan.own_cases import OWN
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import WEIGHTS, Example, Failure, Finding
from ahbcert.reports.record.folder import FINDINGS
from ahbcert.reports.record.journal import ROUND_TRIPS, CaseRecord, ReactionRecord
from ahbcert.rulebook.ids import UseCaseId

_FEW_PLACES = 3
"""A family with up to this many places gives a finding for each of them."""


def finding_id(failure: Failure, *cause: str) -> str:
    """Computes the id of a finding from its cause. Users' waivers name it, so it must never change."""
    return "F-" + hashlib.blake2s("\0".join([failure, *cause]).encode(), digest_size=4).hexdigest()


@dataclass
class _Group:
    """The failed cases of one family at one place, with the best example among them."""

    smallest: Judged
    twin: CaseRecord | None
    rules: Counter[str] = field(default_factory=Counter)
    random_rules: Counter[str] = field(default_factory=Counter)
    items: set[tuple[str, str]] = field(default_factory=set)

    def absorb(self, other: _Group) -> None:
        if _example_rank(other.smallest) < _example_rank(self.smallest):
            self.smallest, self.twin = other.smallest, other.twin
        self.rules += other.rules
        self.random_rules += other.random_rules
        self.items |= other.items


def _example_rank(judged: Judged) -> tuple[bool, int, bool, bool, int, str]:
    """Sort key for choosing an example. Systematic cases come first, since they are the same under every seed."""
    case = judged.exchange.case
    # A special case is a poor example if a plain message fails too, since the headline would blame what is special.
    is_special = judged.rule != case.rule and ("/awkward/" in case.id or judged.rule.endswith("/smallest"))
    is_beside_the_point = is_special or case.rule.endswith("/twin")
    return *judged.length, case.phase != "systematic", is_beside_the_point, len(case.data), case.id


class Findings:
    """Collects the failures of a run. It keeps one example for each place, however many cases fail."""

    def __init__(self) -> None:
        self._families: dict[tuple[Failure, str], dict[str, _Group]] = {}
        self.sent_as: dict[str, str] = {}
        self.by_item: dict[tuple[str, str], list[str]] = {}
        """The ids of the findings of each use case and property. Both are filled by `merged`."""

    def add(self, judged: list[Judged]) -> None:
        """Adds the failures among all the cases of one use case."""
        cases = {one.exchange.case.id: one.exchange.case for one in judged}
        first: dict[tuple[Failure, str], Judged] = {}
        for one in sorted((one for one in judged if one.failure), key=_example_rank):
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
        name = finding_id(failure, family, place)
        judged = group.smallest
        self.sent_as[name] = judged.exchange.sent_as
        for item in group.items:
            self.by_item.setdefault(item, []).append(name)
        named_place = "" if OWN in judged.exchange.case.rule else place
        return Finding(
            id=name,
            rule=judged.rule,
            summary=headline_of(judged, named_place, has_several_rules=len(group.rules | group.random_rules) > 1),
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
    """Names the place of a failure alike in all use cases of a message type, and the envelope alike in all types."""
    path = _path(judged)
    return path if path.startswith(("UN", "segment/")) else f"{UseCaseId(judged.exchange.use_case).type}/{path}"


def _family(judged: Judged) -> str:
    """Gives a text that failures with a like cause share. It is part of the finding's id."""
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
    """Whether the family is a single finding, however few places it has."""
    is_by_fault = bool(judged.exchange.case.fault) and judged.failure in ("missed-fault", "false-rejection")
    return not is_by_fault or bool(judged.cause) or breaks_a_condition(family)


def example_of(judged: Judged, twin: CaseRecord | None, file: str = "") -> Example:
    """Makes a finding's example. It has the case's own reference and not the one sent, so that two runs agree."""
    exchange = judged.exchange
    if (played := judged.transcript) is not None:
        return Example(
            case=exchange.case,
            twin=None,
            reaction=ReactionRecord(judged.reaction.status, detail=played.detail),
            expected=Phrase("a sound answer"),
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
        expected=Phrase("the same content")
        if exchange.case.property == ROUND_TRIPS
        else expected_in_words(exchange.case.expected),
        received=restored(received_in_words(judged)),
        file=file,
    )
