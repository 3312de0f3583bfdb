"""Says which use case answers which, and which values the answer copies. See `docs/rulebook-format.md`."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from ahbcert.edifact import Segment, identifiers
from ahbcert.rulebook.catalog import Route, Rulebook, rulebooks
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.text import read_toml

FILE = "dialogues.toml"
AGREES, REFUSES = "Zustimmung", "Ablehnung"
_ELEMENTS = {
    "AJT": {"4465": (0, 0), "1082": (1, 0)},
    "BGM": {"1004": (1, 0), "1001": (0, 0)},
    "CNI": {"1490": (0, 0)},
    "DOC": {"1004": (1, 0), "1001": (0, 0)},
    "DTM": {"2380": (0, 1)},
    "IDE": {"7402": (1, 0)},
    "IMD": {"7081": (1, 0)},
    "LIN": {"1082": (0, 0), "7140": (2, 0)},
    "LOC": {"3225": (1, 0)},
    "MOA": {"5004": (0, 1)},
    "NAD": {"3039": (1, 0), "3055": (1, 2)},
    "PRI": {"5118": (0, 1)},
    "QTY": {"6060": (0, 1)},
    "RFF": {"1154": (0, 1)},
    "STS": {"9013": (2, 0), "1131": (2, 1)},
}
"""A dict from a segment's tag to its data elements, each with its element and component index.

The indexes are the same in every release. A `Spot` that names no element means the segment's first.
"""


class Spot(NamedTuple):
    """A data element in any message, such as `RFF+TN` or `IDE.7402`. Reading one needs no table."""

    tag: str
    qualifier: str
    element: str

    @classmethod
    def named(cls, text: str) -> Spot:
        segment, _, element = text.partition(".")
        tag, _, qualifier = segment.partition("+")
        if tag not in _ELEMENTS or (element and element not in _ELEMENTS[tag]):
            raise RulebookError(f"a dialogue cannot refer to {text!r}")
        return cls(tag, qualifier, element or next(iter(_ELEMENTS[tag])))

    def __str__(self) -> str:
        return f"{self.tag}+{self.qualifier}" if self.qualifier else f"{self.tag} {self.element}"

    def is_in(self, segment: Segment) -> bool:
        return segment.tag == self.tag and self.qualifier in ("", segment.get(int(self.tag == "IMD")))

    def values(self, segments: Iterable[Segment]) -> list[str]:
        at = _ELEMENTS[self.tag][self.element]
        return [value for segment in segments if self.is_in(segment) and (value := segment.get(*at).strip())]

    def put(self, segments: Iterable[Segment], value: str) -> None:
        for segment in filter(self.is_in, segments):
            segment.set(*_ELEMENTS[self.tag][self.element], value)


LOCATION, DOCUMENT, KEY = Spot.named("LOC"), Spot.named("BGM.1004"), Spot.named("RFF+Z13")
_EARLIER_TRANSACTION = (Spot.named("RFF+TN"), Spot.named("RFF+ON"))
"""The references to an earlier Vorgang or order. A message with one refers back even if no dialogue lists it."""


def locations_in(segments: Iterable[Segment]) -> dict[str, str]:
    """Returns a dict from each id in LOC to its kind, such as `malo`. A Bilanzkreis or an area is left out."""
    values, kinds = LOCATION.values(segments), ("malo", "melo", "nelo", "sr", "tr")
    return {value: kind for value in values for kind in kinds if identifiers.KINDS[kind].has_shape(value)}


class AnswerCode(NamedTuple):
    spot: Spot
    code: str
    list: str


def answer_codes_in(segments: Iterable[Segment]) -> list[AnswerCode]:
    found = []
    for segment in (one for one in segments if one.tag in ("AJT", "STS")):
        element, (code, name) = next(iter(_ELEMENTS[segment.tag])), _ELEMENTS[segment.tag].values()
        if segment.get(*name):
            spot = Spot(segment.tag, segment.get(0) if segment.tag == "STS" else "", element)
            found.append(AnswerCode(spot, segment.get(*code), segment.get(*name)))
    return found


class Taken(NamedTuple):
    """The answer holds at `to` what the request has at `source`."""

    to: Spot
    source: Spot


@dataclass(frozen=True)
class Positions:
    """Says how each LIN position of an answer refers to a LIN position of the request."""

    refers: Taken
    takes: tuple[Taken, ...]
    copies: tuple[Taken, ...]
    unless: Spot | None
    """The answer may not refer to a position of the request that has this element."""

    @staticmethod
    def of(segments: Sequence[Segment]) -> list[list[Segment]]:
        found: list[list[Segment]] = []
        for segment in segments:
            if segment.tag in ("UNS", "UNT") and found:
                break
            if segment.tag == "LIN":
                found.append([])
            if found:
                found[-1].append(segment)
        return found

    def open_in(self, request: Sequence[Segment]) -> list[list[Segment]]:
        return [one for one in self.of(request) if not (self.unless and self.unless.values(one))]


@dataclass(frozen=True)
class Link:
    """One step of a dialogue. `request` and `answer` are ids of use cases."""

    request: str
    answer: str
    refers: Taken | None = None
    takes: tuple[Taken, ...] = ()
    """The values that a document requires the answer to copy from the request, besides the reference."""
    copies: tuple[Taken, ...] = ()
    """The values that ahbcert's own answers copy where they can. No system has to."""
    positions: Positions | None = None
    needs: tuple[Spot, ...] = ()
    """The segments that the answer needs in this step, although its AHB makes them optional."""
    follows: bool = False
    """Whether the request's own sender also sends the "answer", as with a cancellation."""
    third_party: bool = False
    """Whether the answer goes to another party than the request's sender, as the question to the old supplier does."""
    after: str = ""
    """If set, the link exists only where this use case came before the request."""
    presumed: bool = False
    """Whether we only presume which number of the request the answer refers to. No table says, so any of them passes.
    """


Chain = tuple[Link, ...]


def path_of(chain: Chain) -> tuple[str, ...]:
    return chain[0].request, *(link.answer for link in chain)


def name_of(path: Iterable[str]) -> str:
    return ">".join(UseCaseId(name).key for name in path)


def senders_in(chain: Chain) -> list[bool]:
    """Says for each message whether the party that began the dialogue sends it."""
    return list(accumulate((link.follows for link in chain), operator.eq, initial=True))


def _taken(pairs: dict[str, str]) -> tuple[Taken, ...]:
    return tuple(Taken(Spot.named(to), Spot.named(source)) for to, source in pairs.items())


def reversed_route(route: Route) -> Route:
    return Route(*route[2:], *route[:2])


class Dialogues:
    """The links from `routes.json` and `dialogues.toml`.

    A link that names a use case which the rulebook lacks is dropped.
    """

    def __init__(self, rulebook: Rulebook) -> None:
        self._rulebook = rulebook
        self._ids = {UseCaseId(name).key: name for name in rulebook.use_case_tables}
        path = rulebook.folder / FILE
        try:
            self._read(read_toml(path) if path.is_file() else {})
        except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
            raise RulebookError(f"cannot read the dialogues of {rulebook.id} ({path}): {error!r}") from None

    def _read(self, facts: dict[str, Any]) -> None:
        stated: dict[str, dict[str, Any]] = {
            f"{name.rpartition('/')[2]}>{answer}": {"refers": refers}
            for name, exchange in self._rulebook.exchanges.items()
            for answer, refers in exchange.get("answered_by", {}).items()
        }
        for names, more in facts.get("links", {}).items():
            stated |= {name: stated.get(name, {}) | more for name in names.split()}
        self._links: dict[str, list[Link]] = {}
        for name, entry in stated.items():
            if all(key in self._ids for key in name.split(">")):
                link = self._link([self._ids[key] for key in name.split(">")], entry, facts.get("copies", {}))
                self._links.setdefault(link.request, []).append(link)
        self.clusters = {
            self._ids[key]: cluster
            for couple in facts.get("decisions", ())
            for key, cluster in zip(couple, (AGREES, REFUSES), strict=True)
            if key in self._ids
        }
        """A dict from an answer's use case to whether it agrees or refuses. A request has to get exactly one of the
        two.
        """
        self.exclusive = {*self.clusters, *(self._ids[key] for key in facts.get("exclusive", ()) if key in self._ids)}
        """The use cases that answer no other requests than those listed."""
        self._refusals = {self._ids[key] for key in facts.get("refusals", ()) if key in self._ids}

    @staticmethod
    def _link(names: list[str], entry: dict[str, Any], copies: dict[str, dict[str, str]]) -> Link:
        positions, refers = entry.get("positions"), _taken(entry.get("refers", {}))
        return Link(
            request=names[-2],
            answer=names[-1],
            refers=refers[0] if refers else None,
            takes=(*refers[1:], *_taken(entry.get("takes", {}))),
            copies=_taken(copies.get(UseCaseId(names[-1]).type, {}) | entry.get("copies", {})),
            positions=positions
            and Positions(
                _taken(positions["refers"])[0],
                _taken(positions.get("takes", {})),
                _taken(positions.get("copies", {})),
                Spot.named(positions["unless"]) if "unless" in positions else None,
            ),
            needs=tuple(map(Spot.named, entry.get("needs", ()))),
            follows=entry.get("follows", False),
            third_party=entry.get("third_party", False),
            after=names[-3] if len(names) > 2 else "",
            presumed=entry.get("presumed", False),
        )

    @property
    def links(self) -> list[Link]:
        return [link for links in self._links.values() for link in links]

    def answers_to(self, request: str) -> list[Link]:
        return [link for link in self._links.get(request, ()) if not link.follows]

    def links_from(self, request: str, after: str = "") -> list[Link]:
        return [link for link in self._links.get(request, ()) if link.after in ("", after)]

    def link(self, request: str, answer: str) -> Link | None:
        return next((link for link in self.answers_to(request) if link.answer == answer), None)

    def is_due(self, request: str) -> bool:
        return {self.clusters.get(link.answer) for link in self.answers_to(request)} >= {AGREES, REFUSES}

    def rules_out(self, request: str, answer: str) -> bool:
        """Whether this answer is certainly wrong for the request. For most pairs the list may just be incomplete."""
        listed = {link.answer for link in self.answers_to(request)}
        return answer in self.exclusive - listed and not self.exclusive.isdisjoint(listed)

    def code_of_other_cluster(self, answer: str, segments: Iterable[Segment]) -> AnswerCode | None:
        """Returns an answer code that contradicts the answer's use case, or None.

        For example, a confirmation may hold only codes that refuse. It then returns the first of them.
        """
        lists, cluster = self._rulebook.codelists, self.clusters.get(answer)
        if cluster is None:
            return None
        codes, other = answer_codes_in(segments), AGREES if cluster == REFUSES else REFUSES
        verdicts = [[lists.answers(one.list, name).contains(one.code) for name in (cluster, other)] for one in codes]
        return codes[0] if codes and all(verdict == [False, True] for verdict in verdicts) else None

    def refuses(self, answer: str, segments: Iterable[Segment]) -> bool:
        """Whether this answer turns the request down. Its use case decides that, or else all of its answer codes do."""
        if answer in self.clusters or answer in self._refusals:
            return self.clusters.get(answer) != AGREES
        lists, codes = self._rulebook.codelists, answer_codes_in(segments)
        return bool(codes) and all(
            lists.answers(one.list, REFUSES).contains(one.code)
            and not lists.answers(one.list, AGREES).contains(one.code)
            for one in codes
        )

    def refers_back(self, use_case: str, segments: Sequence[Segment]) -> bool:
        """Whether this message of the use case names an earlier request, order or Vorgang."""
        spots = {link.refers.to for link in self.links if link.answer == use_case and link.refers}
        return any(spot.values(segments) for spot in (*spots, *_EARLIER_TRANSACTION))

    def _routes(self, use_case: str) -> list[Route]:
        return [Route(*one) for one in self._rulebook.exchange_of(use_case).get("routes", ())]

    def fits(self, chain: Chain, route: Route) -> bool:
        """Whether the parties of a request on `route` can also exchange each later message of the chain.

        A message whose routes we do not know always fits.
        """
        for link in chain:
            route = route if link.follows else reversed_route(route)
            if (known := self._routes(link.answer)) and route not in known:
                return False
        return True

    def chains(self, request: str) -> list[Chain]:
        """Returns each chain of messages from the request to an end.

        ahbcert sends the request and every second answer.
        """
        return [chain for link in self.links_from(request) for chain in self._continued((link,), link.follows)]

    def _continued(self, chain: Chain, was_ours: bool) -> Iterator[Chain]:
        last, routes, is_end = chain[-1], self._routes(chain[0].request), True
        for link in self.links_from(last.answer, last.request):
            longer = (*chain, link)
            is_routed = not routes or any(self.fits(longer, route) for route in routes)
            if link not in chain and is_routed and (was_ours or not link.follows):
                is_end = False
                yield from self._continued(longer, was_ours == link.follows)
        if is_end:
            yield chain


@cache
def _dialogues(rulebook: Rulebook) -> Dialogues:
    return Dialogues(rulebook)


def dialogues_of(name: str) -> Dialogues:
    """Returns the dialogues of a rulebook, given its id or that of one of its use cases."""
    book = rulebooks().get(UseCaseId(name).rulebook)
    if book is None:
        raise RulebookError(f"the dialogues of {name} need its rulebook; name it with --rulebook-path")
    return _dialogues(book)
