"""Merges the failed cases that have one cause into a finding.

Failures are first sorted into families, such as "accepts a value that is too long", and within a family by their place
in the message. A family with few places gives a finding for each place. One with many gives a single finding, since
the system then lacks the check as a whole.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from msgspec import structs

from ahbcert.conformance.judge.blame import signature_of
from ahbcert.conformance.judge.headlines import tell_apart
from ahbcert.conformance.judge.kind import KindJudge, kind_of
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.weights import weight_of
from ahbcert.conformance.judge.wording import breaks_a_condition, expected_in_words, received_in_words
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.finding_ids import finding_id
from ahbcert.reports.record.findings import WEIGHTS, Example, Failure, Finding
from ahbcert.reports.record.folder import FINDINGS
from ahbcert.reports.record.journal import ReactionRecord
from ahbcert.rulebook.ids import RuleId

_FEW_PLACES = 3
"""A family with up to this many places gives a finding for each of them."""


@dataclass
class _Group:
    """Holds the failed cases that have the same family and place, and the best example among them."""

    example: Judged
    twin: CaseRecord | None
    items: set[tuple[str, str]]
    failures: set[tuple[str, str]]
    count: int = 0
    rules: Counter[str] = field(default_factory=Counter)
    random_rules: Counter[str] = field(default_factory=Counter)

    def absorb(self, other: _Group) -> None:
        if _clarity(other.example) < _clarity(self.example):
            self.example, self.twin = other.example, other.twin
        self.count += other.count
        self.rules += other.rules
        self.random_rules += other.random_rules
        self.items |= other.items
        self.failures |= other.failures


def _example_rank(judged: Judged) -> tuple[tuple[int | str, ...], bool, bool, int, int, str]:
    """Sort key for choosing an example. Systematic cases come first, since they are the same under every seed."""
    case = judged.case
    # A special case is a poor example if a plain message fails too, since the headline would blame what is special.
    is_special = judged.rule != case.rule and (case.is_awkward() or judged.rule.endswith("/smallest"))
    return (
        judged.example_rank,
        case.phase != "systematic",
        is_special or case.origin() == "twin" or bool(case.parts),
        -case.step,
        len(case.data),
        case.id,
    )


def _clarity(judged: Judged) -> tuple[object, ...]:
    """Sort key that prefers the example which was made for the rule that is blamed, and so differs in little else.

    `_example_rank` must stay as it is, since it also picks the case that names a family.
    """
    own, phase, *others = _example_rank(judged)
    is_for_another = not judged.cause and judged.rule != judged.case.rule
    # If the smallest message fails in the same way, no feature of another is the cause.
    return own, phase, is_for_another, not judged.case.id.endswith("/smallest"), *others


class Findings:
    """Collects the failures of a run. It keeps one example for each place, however many cases fail."""

    def __init__(self, kinds: Sequence[KindJudge]) -> None:
        self._kinds = kinds
        self._families: dict[tuple[Failure, str], dict[str, _Group]] = {}
        self.sent_as: dict[str, str] = {}
        self.failures_of: dict[str, set[tuple[str, str]]] = {}
        """Maps the id of each finding to the `Judged.key` of each of its failures. `merged` fills this."""
        self.by_item: dict[tuple[str, str], list[str]] = {}
        """Maps a pair of use case and property to the ids of its findings. `merged` fills this and `sent_as`."""

    def add(self, judged: list[Judged]) -> None:
        """Adds the failures among all the cases of one use case."""
        cases = {one.case.id: one.case for one in judged}
        failed = [(number, one) for number, case in enumerate(judged) for one in (case, *case.further) if one.failure]
        first, counted = dict[tuple[Failure, str], Judged](), set[tuple[int, Failure, str]]()
        for number, one in sorted(failed, key=lambda pair: _example_rank(pair[1])):
            assert one.failure is not None
            family = one.cause or _family(first.setdefault((one.failure, one.rule), one))
            group = _Group(one, cases.get(one.case.twin), {(one.case.use_case, one.case.property)}, {one.key})
            if one.case.phase != "shrunk":
                (group.rules if one.case.phase == "systematic" else group.random_rules)[one.rule] += 1
                group.count = int((number, one.failure, family) not in counted)
                counted.add((number, one.failure, family))
            places, place = self._families.setdefault((one.failure, family), {}), _place(one, family)
            if places.setdefault(place, group) is not group:
                places[place].absorb(group)

    def merged(self) -> list[Finding]:
        """Gives the findings, the gravest first. Call it once, after the last `add`."""
        findings = [self._finding(*one) for one in self._merged_groups()]
        findings.sort(key=Finding.rank)
        tell_apart(findings)
        self.sent_as = {one.id: self.sent_as[one.id] for one in findings if self.sent_as[one.id]}
        return findings

    def has_random_only(self) -> bool:
        """Whether only random cases show one of the findings. Call it in place of `merged`, which takes far longer."""
        return any(not group.rules for *_, group in self._merged_groups())

    def _merged_groups(self) -> Iterator[tuple[Failure, str, str, _Group]]:
        """Yields the failure, the family, the place and the failed cases of each finding."""
        for (failure, family), places in self._families.items():
            if "" in places or sum(bool(group.rules) for group in places.values()) > _FEW_PLACES:
                whole, *others = places.values()
                for other in others:
                    whole.absorb(other)
                places = {"": whole}
            yield from ((failure, family, place, group) for place, group in places.items() if group.count)

    def _finding(self, failure: Failure, family: str, place: str, group: _Group) -> Finding:
        name, judged = finding_id(failure, family, place), group.example
        self.sent_as[name] = judged.exchange.sent_as
        self.failures_of[name] = group.failures
        for item in group.items:
            self.by_item.setdefault(item, []).append(name)
        finding = Finding(
            id=name,
            rule=judged.rule,
            summary="",
            count=group.count,
            failure=failure,
            weight=WEIGHTS[failure],
            random_only=not group.rules,
            rules=dict(sorted(group.rules.items())),
            random_rules=dict(sorted(group.random_rules.items())),
            example=_example(judged, group.twin, f"{FINDINGS}/{name}.edi"),
        )
        finding.weight = weight_of(finding, lacks_the_check=not place and bool(_place(judged, family)))
        kind_of(judged.case, self._kinds).describe(finding, judged, place)
        return finding


def _family(judged: Judged) -> str:
    """Returns the family of a failure: a text that failures with a similar cause share.

    It goes into the finding's id.
    """
    case, path = judged.case, RuleId(judged.rule).path
    match judged.failure:
        case "no-acknowledgement":
            return case.sparte
        case "no-reaction" | "late-reply":
            return ""
        case "wrong-code" | "wrong-layer":
            prescribed = next(iter(case.expected.codes), "any code")
            return f"{prescribed} as {min(judged.codes, default=judged.reaction.status)}"
        case "crash":
            return signature_of(judged)
    return case.fault or (path if path.startswith("awkward/") else signature_of(judged) or path)


def _place(judged: Judged, family: str) -> str:
    """Returns where in the message the fault is, such as `UTILMD/RFF+Z13/missing`, for grouping failures.

    It is the same in all use cases of a message type, and for the envelope in all types. It is empty if the whole
    family is to be one finding.
    """
    is_by_fault = bool(judged.case.fault) and judged.failure in ("missed-fault", "false-rejection")
    if not is_by_fault or judged.cause or breaks_a_condition(family):
        return ""
    rule = RuleId(judged.rule)
    return rule.path if rule.path.startswith(("UN", "segment/")) else f"{rule.type}/{rule.path}"


def _example(judged: Judged, twin: CaseRecord | None, file: str) -> Example:
    """Makes a finding's example.

    The random reference under which the case was sent is replaced by the case's own, so that two runs give the same
    example.
    """
    exchange = judged.exchange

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
        expected=expected_in_words(exchange.case.expected),
        received=restored(received_in_words(judged)),
        file=file,
    )
