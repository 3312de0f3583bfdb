"""Builds the messages of a dialogue: a request, and for any message the one that answers or follows it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import dropwhile, takewhile

from ahbcert.edifact import Segment, identifiers, write
from ahbcert.edifact.syntax import ENCODING
from ahbcert.rulebook.catalog import Route, use_case_named
from ahbcert.rulebook.dialogues import (
    DOCUMENT,
    Chain,
    Link,
    Positions,
    Spot,
    Taken,
    dialogues_of,
    locations_in,
    reversed_route,
)
from ahbcert.rulebook.tree import Group, Item
from ahbcert.rulebook.usecase import Row, UseCase
from ahbcert.strategies.analysis.column import field_at, qualifier_of
from ahbcert.strategies.build.draft import Draft, trail_of
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.case import PLACEHOLDER
from ahbcert.strategies.factory import Factory, factory_for
from ahbcert.strategies.search.repair import Goal, SuiteError, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting, routes_of

_OWN_NUMBERS = (DOCUMENT, Spot.named("IDE.7402"), Spot.named("CNI.1490"), Spot.named("LOC+172"))
_PARTIES = {1: "MS", 2: "MR"}
_TRIES = 12
_Values = tuple[tuple[Spot, str], ...]


@dataclass(frozen=True)
class Message:
    """A message of a dialogue. Its references and numbers in `data` still hold `PLACEHOLDER`."""

    use_case: str
    data: bytes
    route: Route
    doubts: tuple[str, ...]


def number_of(segments: Sequence[Segment]) -> int:
    """Returns the digits after the last hyphen of the document number.

    Our reference system picks its answer by them.
    """
    _, hyphen, digits = next(iter(DOCUMENT.values(segments)), "").rpartition("-")
    return int(digits[-4:]) if hyphen and digits.isascii() and digits.isdigit() else 0


def _rows(use_case: UseCase, spot: Spot) -> list[Row]:
    def fits(row: Row) -> bool:
        qualifier = qualifier_of(use_case, row.node)
        return not spot.qualifier or (qualifier is not None and spot.qualifier in qualifier.codes)

    return [row for row in use_case.rows.values() if row.node.tag == spot.tag and fits(row)]


def _items(group: Group, spot: Spot, *, in_positions: bool = True) -> list[Item]:
    def fits(item: Item) -> bool:
        qualifier = item.values[item.node.qualifier.index] if item.node.qualifier else ""
        is_in_position = any(node.opener.tag == "LIN" for node in item.node.ancestors() if node.parent)
        return spot.qualifier in ("", qualifier) and (in_positions or not is_in_position)

    return [item for item in group.items() if item.node.tag == spot.tag and fits(item)]


def _positions(draft: Draft) -> list[Group]:
    return [item.parent for item in draft.tree.items() if item.node.tag == "LIN"]


def _with_segment(draft: Draft | None, spot: Spot) -> Draft | None:
    """Returns a valid draft like this one that has the segment which `spot` names, such as `LOC+172`."""
    if draft is None or _items(draft.tree, spot):
        return draft
    use_case, route = draft.use_case, draft.world.route
    for row in _rows(use_case, spot):

        def plan(planner: Planner, row: Row = row) -> None:
            planner.row(row)
            if spot.qualifier and row.node.qualifier:
                planner.code(use_case.fields[row.node.qualifier], spot.qualifier)

        goal = Goal(lambda one: bool(_items(one.tree, spot)) and one.world.route == route, plan)
        if found := solve(draft.recipe, draft, seed=str(spot), goal=goal, tries=2 * _TRIES):
            return found
    return None


def _with_values(draft: Draft, values: _Values, position: int | None = None) -> Draft | None:
    """Returns a valid draft with the values, in the header or in one LIN position. It adds no segment for them."""
    forced = {}
    for spot, value in values:
        scope = draft.tree if position is None else next(iter(_positions(draft)[position:]), None)
        for item in _items(scope, spot, in_positions=position is not None)[:1] if scope else ():
            field = field_at(draft.use_case, item.node, spot.element)
            if field is not None and item.get(spot.element):
                if not field.is_free and value not in field.codes:
                    return None
                forced[field.slot, trail_of(item)] = value
    if forced.items() <= draft.recipe.forced_values.items():
        return draft
    recipe = draft.recipe.copy(forced_values=draft.recipe.forced_values | forced)
    found = solve(recipe, draft, seed="dialogue", tries=_TRIES)
    return found if found and found.world.route == draft.world.route else None


def _with_values_that_fit(draft: Draft, values: _Values, position: int | None = None) -> Draft:
    """Returns a draft with as many of the values as leave it valid."""
    if whole := _with_values(draft, values, position):
        return whole
    for one in values if len(values) > 1 else ():
        draft = _with_values(draft, (one,), position) or draft
    return draft


def _with_positions(draft: Draft, count: int) -> Draft | None:
    groups = _positions(draft)
    if len(groups) in (0, count):
        return draft
    counts = draft.recipe.forced_counts | {(groups[0].node, trail_of(groups[0])[:-1]): count}
    return solve(draft.recipe.copy(forced_counts=counts), draft, seed="dialogue", tries=_TRIES)


def _without_segment(draft: Draft, spot: Spot) -> Draft | None:
    """Returns a valid draft like this one that lacks the segment which `spot` names."""
    if not _items(draft.tree, spot):
        return draft

    def plan(planner: Planner) -> None:
        for row in _rows(draft.use_case, spot):
            if any(item.node is row.node for item in _items(draft.tree, spot)):
                planner.row(row, present=False)

    goal = Goal(lambda one: not _items(one.tree, spot) and one.world.route == draft.world.route, plan)
    return solve(draft.recipe, draft, seed=f"no {spot}", goal=goal, tries=4 * _TRIES)


def _answerable(draft: Draft | None) -> Draft | None:
    """Returns a draft that holds all that its answers refer to.

    An offer then has a LIN position that may be ordered.
    """
    for link in dialogues_of(draft.use_case.id).links_from(draft.use_case.id) if draft else ():
        draft = _with_segment(draft, link.refers.source) if link.refers else draft
        if draft and link.positions and link.positions.unless:
            draft = _without_segment(draft, link.positions.unless)
        for taken in link.positions.takes if link.positions else ():
            draft = _with_segment(draft, taken.source)
    return draft


def _with_a_barred_position(factory: Factory, draft: Draft) -> list[Segment]:
    """Returns the draft's segments. An offer gets a first LIN position that may not be ordered.

    That position comes from a second draft, because one draft cannot have both kinds.
    """
    segments, name = [one.copy() for one in factory.segments(draft)], factory.use_case.id
    marks = [link.positions.unless for link in dialogues_of(name).links_from(name) if link.positions]
    barred = _with_segment(factory.smallest, marks[0]) if marks and marks[0] else None
    if barred is None:
        return segments
    longer, at = [one.copy() for one in segments], [one.tag for one in segments].index("LIN")
    longer[at:at] = [one.copy() for one in Positions.of(factory.segments(barred))[0]]
    for number, position in enumerate(Positions.of(longer), 1):
        position[0].set(0, 0, str(number))
    longer = recounted(longer)
    return segments if factory.check(write(longer)).violations else longer


def _with_one_vorgang(factory: Factory, segments: list[Segment]) -> list[Segment]:
    """Drops all Vorgänge but the first if the message stays valid, since each would answer the request again."""
    starts = [at for at, one in enumerate(segments) if one.tag == "IDE"]
    if len(starts) < 2 or segments[starts[0]].get(0) == "Z01":
        return segments
    shorter = recounted([*segments[: starts[1]], *segments[-2:]])
    return segments if factory.check(write(shorter)).violations else shorter


def _on_route(factory: Factory, route: Route) -> Draft | None:
    if factory.smallest.world.route == route:
        return factory.smallest
    found = factory.varied("dialogue", route=routes_of(factory.use_case).index(route))
    return found if found and found.world.route == route else None


@dataclass(frozen=True)
class _Template:
    """A valid message whose numbers and references are still to be filled in."""

    segments: list[Segment]
    route: Route
    doubts: tuple[str, ...]

    @classmethod
    def of(cls, factory: Factory, draft: Draft) -> _Template:
        doubts = factory.valid("dialogue", draft, counted=False).doubts
        return cls(_with_one_vorgang(factory, _with_a_barred_position(factory, draft)), draft.world.route, doubts)

    def numbered(self, use_case: str, number: int) -> list[Segment]:
        """Returns a copy in which every number that an answer may refer to is unique to this message."""
        segments = [segment.copy() for segment in self.segments]
        DOCUMENT.put(segments, f"D{PLACEHOLDER}-{number}")
        for link in dialogues_of(use_case).links_from(use_case):
            if link.refers and link.refers.source not in _OWN_NUMBERS:
                link.refers.source.put(segments, f"N{PLACEHOLDER}")
        return segments


@lru_cache(maxsize=16)
def _request(use_case: str, setting: Setting, route: Route) -> _Template | None:
    factory = factory_for(use_case_named(use_case), setting)
    draft = _answerable(_on_route(factory, route))
    return _Template.of(factory, draft) if draft else None


def request_for(chain: Chain, setting: Setting, number: int, site: int) -> Message | None:
    """Returns the chain's first message, or None if the chain cannot go between the configured parties.

    Its locations are numbered from `site`, so that they differ from those of other dialogues.
    """
    name, dialogues = chain[0].request, dialogues_of(chain[0].request)
    use_case = use_case_named(name)
    routes, usual = routes_of(use_case), factory_for(use_case, setting).smallest.world.route
    for part in (chain, chain[:1], ()):
        fitting = sorted((route for route in routes if dialogues.fits(part, route)), key=lambda route: route != usual)
        if template := next(filter(None, (_request(name, setting, route) for route in fitting)), None):
            segments = template.numbered(name, number)
            places = enumerate(locations_in(segments).items())
            _replace_values(segments, {value: identifiers.KINDS[kind].make(site + at) for at, (value, kind) in places})
            return Message(name, write(segments), template.route, template.doubts)
    return None


def _replace_values(segments: list[Segment], names: dict[str, str]) -> None:
    for components in (element for segment in segments for element in segment.elements):
        components[:] = [names.get(value, value) for value in components]


def _values(taken: Sequence[Taken], source: Sequence[Segment]) -> _Values:
    return tuple((one.to, found[0]) for one in taken if (found := one.source.values(source)))


def _with_own_cluster(draft: Draft) -> Draft | None:
    """Returns the draft with an answer code from the use case's cluster, such as consent, even if the AHB allows
    others.
    """
    use_case, setting = draft.use_case, draft.recipe.setting
    dialogues, lists = dialogues_of(use_case.id), use_case.table.rulebook.codelists
    wrong = dialogues.code_of_other_cluster(use_case.id, factory_for(use_case, setting).segments(draft))
    if wrong is None:
        return draft
    codes = lists.answers(wrong.list, dialogues.clusters[use_case.id]).members(setting.date)
    return next(filter(None, (_with_values(draft, ((wrong.spot, code),)) for code in codes)), None)


@lru_cache(maxsize=256)
def _answer(
    link: Link, day: date, route: Route, takes: _Values, copies: _Values, positions: tuple[tuple[_Values, _Values], ...]
) -> _Template | None:
    setting = Setting(day)
    factory = factory_for(use_case_named(link.answer), setting)
    draft = _on_route(factory, route)
    for spot in (*link.needs, *(one.to for one in (link.refers, link.positions and link.positions.refers) if one)):
        draft = _with_segment(draft, spot)
    for spot in dict.fromkeys(spot for demanded, _ in positions for spot, _ in demanded):
        draft = _with_segment(draft, spot)
    draft = _answerable(draft)
    if draft and positions:
        draft = _with_positions(draft, len(positions))
    draft = draft and _with_values(draft, takes)
    for at, (demanded, usual) in enumerate(positions):
        draft = draft and _with_values(draft, demanded, at)
        draft = draft and _with_values_that_fit(draft, usual, at)
    draft = draft and _with_own_cluster(_with_values_that_fit(draft, copies))
    try:
        return _Template.of(factory, draft) if draft else None
    except SuiteError:
        return None  # the values copied from the system's message make it invalid, which is no bug of ours


def _routes_for(link: Link, request: Sequence[Segment], route: Route | None) -> list[Route]:
    """Returns the routes for the answer, the likeliest first. Without `route`, only the parties' Sparten are known."""
    spartes = [identifiers.sparte_of(request[0].get(at)) for at in _PARTIES]
    wanted = route or Route("", spartes[0] or "", "", spartes[1] or "")
    wanted = wanted if link.follows else reversed_route(wanted)
    routes = routes_of(use_case_named(link.answer))
    fitting = [one for one in routes if all(wanted[at] in ("", one[at]) for at in (1, 3))]
    return sorted(fitting, key=lambda one: (one.sender != wanted.sender) + (one.receiver != wanted.receiver))


def _address(segments: list[Segment], request: Sequence[Segment], *, follows: bool) -> None:
    """Gives the answer the parties and the test flag of the request. Unless it `follows`, the parties change places."""
    parties = {segments[0].get(at): request[0].get(at if follows else 3 - at) for at in _PARTIES}
    _replace_values(segments, parties)  # the body may name them too
    for at, qualifier in _PARTIES.items():
        theirs = at if follows else 3 - at
        segments[0].elements[at] = request[0].elements[theirs][:2] if len(request[0].elements) > theirs else [""]
        for element in ("3039", "3055"):
            for value in Spot("NAD", _PARTIES[theirs], element).values(request)[:1]:
                Spot("NAD", qualifier, element).put(segments, value)
    if request[0].get(10):
        segments[0].set(10, 0, request[0].get(10))


def answers_to(
    link: Link, request: Sequence[Segment], day: date, *, number: int = 0, route: Route | None = None
) -> Iterator[Message]:
    """Yields a valid answer for each Vorgang that can be referred to. `request` is UNB and one message."""
    named = link.positions.open_in(request) if link.positions else []
    if link.positions and not named:
        return
    positions = tuple(
        (_values(link.positions.takes, one), _values(link.positions.copies, one)) for one in named if link.positions
    )
    header = takewhile(lambda segment: segment.tag != "LIN", request)
    summary = dropwhile(lambda segment: segment.tag != "UNS", request)
    takes, copies = _values(link.takes, request), _values(link.copies, [*header, *summary])
    templates = (_answer(link, day, one, takes, copies, positions) for one in _routes_for(link, request, route))
    if template := next(filter(None, templates), None):
        for value, unit in _units(link, request):
            segments = template.numbered(link.answer, number)
            _address(segments, request, follows=link.follows)
            theirs = {kind: one for one, kind in reversed(locations_in(unit).items())}
            names = {one: theirs.pop(kind) for one, kind in locations_in(segments).items() if kind in theirs}
            _replace_values(segments, names)
            if link.refers and link.refers.to.tag != "LOC":
                link.refers.to.put(segments, value)
            for own, other in zip(Positions.of(segments), named, strict=False):
                for spot, position in _values([link.positions.refers] if link.positions else [], other):
                    spot.put(own, position)
            segments = _without_inventions(segments, link.positions, named) if link.positions else segments
            if message := _checked(link.answer, segments, template, day):
                yield message


def _without_inventions(segments: list[Segment], rule: Positions, named: list[list[Segment]]) -> list[Segment]:
    """Drops each reference that a LIN position of the answer should copy from the request, if the request lacks it."""
    invented = {
        id(segment)
        for own, other in zip(Positions.of(segments), named, strict=False)
        for taken in rule.takes
        for segment in own[1:]
        if taken.to.is_in(segment) and not taken.source.values(other)
    }
    return recounted([segment for segment in segments if id(segment) not in invented])


def _units(link: Link, request: Sequence[Segment]) -> list[tuple[str, Sequence[Segment]]]:
    """Returns pairs of a value that an answer refers to and the segments of its Vorgang.

    A list is answered as a whole.
    """
    source = link.refers.source if link.refers else DOCUMENT
    starts = [at for at, segment in enumerate(request) if source.values([segment])]
    if source.tag != "IDE" or (starts and request[starts[0]].get(0) == "Z01"):
        return [(value, request) for value in source.values(request)[:1]]
    units = (request[start:stop] for start, stop in zip(starts, [*starts[1:], len(request)], strict=True))
    return [(source.values(unit)[0], unit) for unit in units]


def _checked(use_case: str, segments: list[Segment], template: _Template, day: date) -> Message | None:
    data = write(segments)
    report = Factory(use_case_named(use_case), Setting(day)).check(data)
    is_valid = use_case in report.use_cases and all(one.kind == "test-flag" for one in report.violations)
    return Message(use_case, data, template.route, template.doubts) if is_valid else None


def renamed(data: bytes, reference: str) -> bytes:
    return data.replace(PLACEHOLDER.encode(ENCODING), reference.encode(ENCODING))
