"""Checks one business message of the system as an answer to one message of ours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property, lru_cache

from ahbcert.adapters.business import Unit
from ahbcert.checker import Report, Violation, check
from ahbcert.conformance.judge.places import line_of
from ahbcert.edifact import Segment
from ahbcert.edifact.phrase import Phrase
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.dialogues import Link, Positions, Spot, Taken, answer_codes_in, dialogues_of
from ahbcert.rulebook.ids import UseCaseId

CAUSES = {
    "use-case": Phrase("answers with the wrong use case"),
    "reference": Phrase("answers with a reference that is not the request's"),
    "location": Phrase("answers with the location of another request"),
    "parties": Phrase("does not answer from the request's receiver to its sender"),
    "twice": Phrase("decides a request twice"),
    "code": Phrase("gives an answer code of the wrong list or cluster"),
    "taken-over": Phrase("does not take a value over from the request"),
    "position": Phrase("names a position that is not open to it"),
    "invalid": Phrase("sends an invalid answer"),
    "rejection": Phrase("rejects a valid message"),
    "crash": Phrase("crashes on a valid message"),
    "no-reaction": Phrase("does not react to a valid message"),
}
"""Maps each kind of flaw to its wording. The English text is part of a finding's id, so never reword one."""
_ANY_CLOCK = timedelta(days=36_500)
"""An answer is checked as of the far future, since the system's clock may be ahead of ours."""
_PARTIES = (Spot("NAD", "MS", "3039"), Spot("NAD", "MR", "3039"))
_OF_ANSWER_CODES = ("9013", "1131", "4465", "1082")
"""The elements that hold an answer code, or the name of its list."""
_MOST_NAMED = 3


@dataclass(frozen=True)
class Flaw:
    kind: str
    """A key of `CAUSES`."""
    words: str
    place: str = ""
    """For an invalid answer: its Prüfidentifikator, and the path of the rule that it breaks."""
    segments: Sequence[Segment] = ()
    """The segments of the answer that have the flaw."""


@lru_cache(maxsize=32)  # few, since each report keeps its tree and its compiled use case alive
def _report(data: bytes, rulebook: str, day: date) -> Report:
    return check(data, rulebook=rulebook, on=day + _ANY_CLOCK)


@dataclass(eq=False)
class BusinessAnswer:
    """A business message of the system."""

    unit: Unit
    data: bytes
    rulebook: str
    day: date

    @property
    def report(self) -> Report:
        return _report(self.data, self.rulebook, self.day)

    @cached_property
    def use_cases(self) -> list[str]:
        """The use cases that this message may belong to. There are several only if it has no Prüfidentifikator."""
        name = f"{self.rulebook}/{self.unit.type}/{self.unit.key}"
        if self.unit.key:
            return [name] if name in rulebook_named(self.rulebook).use_case_tables else []
        return [one for one in self.report.use_cases if one.startswith(name) and not UseCaseId(one).key.isdigit()]

    @property
    def name(self) -> str:
        return UseCaseId(self.use_cases[0]).key if self.use_cases else self.unit.type[:10]

    @property
    def parties(self) -> tuple[str, str]:
        return self.unit.segments[0].get(1), self.unit.segments[0].get(2)

    def link_from(self, request: str) -> Link | None:
        return next(filter(None, (dialogues_of(request).link(request, name) for name in self.use_cases)), None)

    def at(self, *spots: Spot) -> list[Segment]:
        return [one for one in self.unit.segments if any(spot.is_in(one) for spot in spots)]

    def breaking(self, violation: Violation) -> list[Segment]:
        """Gives the segment that breaks a rule, or the one beside which something is missing."""
        index = violation.position.index
        return self.report.interchange.segments[index : index + 1] if index >= 0 else []

    def lines_of(self, segments: Sequence[Segment]) -> list[int]:
        """Returns the lines of these segments in the answer's file.

        Equal ones in other Vorgänge count only if it has none.
        """
        found = [at for at, one in enumerate(self.report.interchange.segments) if one in segments]
        own = [at for at in found if at in self.unit.indexes]
        return [line_of(self.data.decode(ENCODING), at) for at in own or found]

    @property
    def violations(self) -> list[Violation]:
        """The rules that this message breaks. Other Vorgänge of its file are judged with their own requests."""
        header = self.unit.segments[1].get(0)
        numbers = {value for segment in self.unit.segments for element in segment.elements[:2] for value in element}
        return [
            one
            for one in self.report.violations
            if one.demand.validator == "reject"
            and one.position.message in ("", header)
            and (not one.position.unit or one.position.unit in numbers)
        ]


def refers_to(answer: BusinessAnswer, link: Link, request: Sequence[Segment], reference: str) -> bool | None:
    """Returns whether the answer quotes the request's reference, or None if the element for that is empty."""
    if link.refers is None:
        return True
    found = link.refers.to.values(answer.unit.segments)
    if link.presumed and answer.unit.names(reference):
        return True
    return not set(found).isdisjoint(link.refers.source.values(request)) if found else None


def _differs(taken: Taken, answer: BusinessAnswer, part: Sequence[Segment], request: Sequence[Segment]) -> str:
    """Says how a value that the answer has to copy differs from the request's. Returns "" if it is the same or missing.

    A missing value is left to the AHB check.
    """
    found, wanted = taken.to.values(part), taken.source.values(request)
    if not found or not wanted or {one.lstrip("0") for one in found} & {one.lstrip("0") for one in wanted}:
        return ""
    values = str(taken.to), answer.name, repr(found[0][:70]), str(taken.source), repr(wanted[0])
    return Phrase("{} of its {} is {}, and {} of the request is {}", *values)


def _differs_or_lacks(taken: Taken, answer: BusinessAnswer, part: Sequence[Segment], request: Sequence[Segment]) -> str:
    """Does what `_differs` does for one LIN position, and also reports a missing value.

    Which values a position needs depends on the request, which the AHB check does not see.
    """
    wanted = taken.source.values(request)
    if wanted and not taken.to.values(part):
        return Phrase(
            "a position of its {} lacks {}, and the request has {}", answer.name, str(taken.to), repr(wanted[0])
        )
    return _differs(taken, answer, part, request)


def wrong_reference(answer: BusinessAnswer, link: Link, request: Sequence[Segment]) -> Flaw:
    assert link.refers is not None
    return Flaw(
        "reference", _differs(link.refers, answer, answer.unit.segments, request), "", answer.at(link.refers.to)
    )


def wrong_parties(answer: BusinessAnswer, request: Sequence[Segment]) -> Flaw | None:
    due = request[0].get(2), request[0].get(1)
    named = [next(iter(spot.values(answer.unit.segments)), one) for spot, one in zip(_PARTIES, due, strict=True)]
    for tag, (sender, receiver) in {"UNB": answer.parties, "NAD": named}.items():
        if (sender, receiver) != due:
            values = tag, answer.name, repr(sender[:35]), repr(receiver[:35])
            segments = answer.unit.segments[:1] if tag == "UNB" else answer.at(*_PARTIES)
            return Flaw("parties", Phrase("by {}, its {} goes from {} to {}", *values), "", segments)
    return None


def _wrong_positions(answer: BusinessAnswer, rule: Positions, request: Sequence[Segment]) -> Iterator[Flaw]:
    offered = {number.lstrip("0"): one for one in rule.open_in(request) for number in rule.refers.source.values(one)}
    for position in Positions.of(answer.unit.segments):
        for number in rule.refers.to.values(position):
            if (named := offered.get(number.lstrip("0"))) is None:
                values = str(rule.refers.to), answer.name, repr(number[:10])
                yield Flaw(
                    "position", Phrase("{} of its {} names the position {}", *values), "", _at(rule.refers, position)
                )
                continue
            for taken in rule.takes:
                if words := _differs_or_lacks(taken, answer, position, named):
                    yield Flaw("taken-over", words, "", _at(taken, position) or position[:1])


def _at(taken: Taken, part: Sequence[Segment]) -> list[Segment]:
    return list(filter(taken.to.is_in, part))


def _wrong_code(answer: BusinessAnswer, link: Link) -> Flaw | None:
    """Finds an answer code that the checker rejects, or one of the wrong kind, such as a refusal in an agreement."""
    codes = [dialogues_of(link.answer).code_of_other_cluster(link.answer, answer.unit.segments)]
    for violation in answer.violations:
        if violation.position.index >= 0 and any(f"/{element}/" in violation.path for element in _OF_ANSWER_CODES):
            codes += answer_codes_in([answer.report.interchange.segments[violation.position.index]])
    if wrong := next(filter(None, codes), None):
        values = answer.name, repr(wrong.code[:17]), repr(wrong.list[:17])
        return Flaw("code", Phrase("its {} has the code {} of {}", *values), "", answer.at(wrong.spot))
    return None


def invalidity(answer: BusinessAnswer) -> Flaw | None:
    if not (violations := answer.violations):
        return None
    paths = ", ".join(list(dict.fromkeys(one.path for one in violations))[:_MOST_NAMED])
    words, first = Phrase("its {} is invalid at {}", answer.name, paths), violations[0]
    return Flaw("invalid", words, f"{answer.name}/{first.path}", answer.breaking(first))


def wrong_content(answer: BusinessAnswer, link: Link, request: Sequence[Segment]) -> Flaw | None:
    differences = ((_differs(taken, answer, answer.unit.segments, request), taken) for taken in link.takes)
    flaws = [Flaw("taken-over", words, "", answer.at(taken.to)) for words, taken in differences if words]
    flaws += _wrong_positions(answer, link.positions, request) if link.positions else ()
    return _wrong_code(answer, link) or next(iter(flaws), None) or invalidity(answer)
