"""Finds the business messages among the replies, and tells which submission each one answers."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from ahbcert.adapters.interface import Submission, Watch
from ahbcert.checker import check
from ahbcert.edifact import NotEdifactError, Segment, read
from ahbcert.edifact.message_types import message_type
from ahbcert.rulebook.dialogues import KEY, dialogues_of, locations_in
from ahbcert.rulebook.ids import UseCaseId

SERVICE = ("CONTRL", "APERAK")


@dataclass(frozen=True, eq=False)
class Unit:
    """A Vorgang, or a whole message that has none. `segments` holds UNB and the message without its other Vorgänge."""

    segments: list[Segment]
    indexes: frozenset[int]
    """The indexes of its segments in the interchange."""

    @property
    def type(self) -> str:
        return self.segments[1].get(1)

    @property
    def key(self) -> str:
        return next(iter(KEY.values(self.segments)), "")

    @cached_property
    def references(self) -> set[str]:
        places = {"RFF": (0, 1), "DOC": (1, 0)}
        return {one.get(*places[one.tag]).strip() for one in self.segments if one.tag in places} - {""}

    @cached_property
    def locations(self) -> set[str]:
        return set(locations_in(self.segments))

    def names(self, reference: str) -> bool:
        """Whether it refers to the file with this reference.

        Every number in a message of ours contains its file's reference.
        """
        return any(reference in value.upper() for value in self.references)

    @cached_property
    def digest(self) -> str:
        """A hash of its segments. It is the same for a unit that comes twice in the same file, and different for any
        other.
        """
        text = repr([(one.tag, one.elements) for one in self.segments])
        return hashlib.blake2s(text.encode(), digest_size=6).hexdigest()

    def belongs_to(self, watch: Watch) -> bool:
        """Whether it names the location of a scenario, or refers to one of the scenario's messages."""
        orders = {one.get(0, 1) for one in self.segments if (one.tag, one.get(0)) == ("RFF", "ON")}
        is_named = any(map(self.names, watch.references)) or not orders.isdisjoint(watch.numbers)
        return is_named or watch.location in self.locations


def units_in(data: bytes) -> list[Unit]:
    """Splits the business messages of one interchange into units, and skips CONTRL and APERAK."""
    try:
        segments = read(data).segments
    except NotEdifactError:
        return []
    starts = [at for at, one in enumerate(segments) if one.tag == "UNH"] if segments[:1] else []
    return [
        Unit([segments[at] for at in (0, *indexes)], frozenset(indexes))
        for start, stop in zip(starts, [*starts[1:], len(segments)], strict=False)
        if start and segments[start].get(1) not in SERVICE
        for indexes in _split(segments, start, stop)
    ]


def _split(segments: Sequence[Segment], start: int, stop: int) -> Iterator[list[int]]:
    kind = message_type(segments[start].get(1))
    openers = [at for at in range(start, stop) if segments[at].tag in (kind.units or kind.answer_openers)]
    if not openers or (segments[openers[0]].tag, segments[openers[0]].get(0)) == ("IDE", "Z01"):
        yield list(range(start, stop))  # a list answers as a whole
        return
    end = next((at for at in range(openers[-1], stop) if segments[at].tag in ("UNS", "UNT")), stop)
    for first, last in zip(openers, [*openers[1:], end], strict=True):
        yield [*range(start, openers[0]), *range(first, last), *range(end, stop)]


class Lookout:
    """Recognises the business answers to one submission by their content, since such an answer names no file."""

    def __init__(self, submission: Submission) -> None:
        self._reference, self._locations = submission.reference, set[str]()
        self._awaited: set[tuple[str, bool]] = set()
        """For each possible answer: its Prüfidentifikator, and whether the same location alone pairs it with the
        request.
        """
        with suppress(NotEdifactError):
            report = check(submission.data, on=submission.date)
            self._locations = set(locations_in(report.interchange.segments))
            for link in (link for name in report.use_cases for link in dialogues_of(name).answers_to(name)):
                key = UseCaseId(link.answer).key
                self._awaited.add((key if key.isdigit() else "", not link.refers or link.refers.to.tag == "LOC"))

    @property
    def awaits_answer(self) -> bool:
        return bool(self._awaited)

    def concerns(self, units: Iterable[Unit]) -> bool:
        return any(unit.locations & self._locations or unit.names(self._reference) for unit in units)

    def has_its_answer(self, replies: Iterable[bytes]) -> bool:
        """Whether one of the answers that the rulebook lists for the request is among the replies."""
        units = [unit for reply in replies for unit in units_in(reply) if self.concerns([unit])]
        return any(
            (unit.key, True) in self._awaited or ((unit.key, False) in self._awaited and unit.names(self._reference))
            for unit in units
        )


class ScenarioLookout:
    """Recognises the messages that one step of a scenario brings, whichever party they go to."""

    def __init__(self, watch: Watch, reference: str) -> None:
        self._watch = replace(watch, references=(*watch.references, reference))
        self.location = watch.location

    def _new(self, units: Iterable[Unit]) -> list[Unit]:
        return [unit for unit in units if unit.belongs_to(self._watch) and unit.digest not in self._watch.heard]

    def concerns(self, units: Iterable[Unit]) -> bool:
        return bool(self._new(units))

    def has_enough(self, replies: Iterable[bytes], rejections: int, *, is_acknowledged: bool) -> bool:
        """Whether all messages of one entry of `Watch.enough` have come. For an empty entry, the APERAK has to have
        come.
        """
        units = {unit.digest: unit for unit in self._new(unit for reply in replies for unit in units_in(reply))}
        found = Counter(unit.key for unit in units.values()) + Counter(rejection=rejections)
        return any(Counter(keys) <= found and (bool(keys) or is_acknowledged) for keys in self._watch.enough)
