"""Bundles Geschäftsvorfälle as senders do: many messages in a file, and several Prüfidentifikatoren together.

A file stays pure in kind (Allgemeine Festlegungen 2.10 and 2.20): its parts have the same envelope, the same
document code in BGM and the same IMD segments.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

from ahbcert.edifact import Segment, identifiers, write
from ahbcert.edifact.elements import DOCUMENT_KIND
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.recipe import ValueWish
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.case import PLACEHOLDER, Case, reference_from
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.search.repair import SuiteError, solve
from ahbcert.strategies.shapes.self_check import adds_doubts, is_ruled_out, rule_of
from ahbcert.strategies.world import pairings, routes_of

_MANY = {"standard": 12, "thorough": 120}
"""How many messages a file holds in each profile. Past 9 and past 99, numbers no longer sort as texts do."""
_FEWEST, _ROOM = 3, 4000
"""A file has at least `_FEWEST` messages. It gets more only while it stays within `_ROOM` segments."""
_OBJECTS = ("malo", "melo", "nelo", "sr", "tr", "device")
_FIRST_OTHER_OBJECT = 1000
_RUNNING_NUMBERS = {"CNI": 0, "EQD": 1}
_COMPANIONS_TRIED = 4
_TRIES = 8


def bundle_cases(factory: Factory, profile: str) -> Iterator[Case | None]:
    if factory.segments(factory.smallest)[1].get(2):
        return  # with UNH 0068 the message is a numbered part of a split list, and cannot be repeated
    if factory.use_case.may_repeat_in_a_file:
        yield _many_messages(factory, _MANY[profile])
    yield from islice(_with_a_companion(factory), 1)


def _many_messages(factory: Factory, count: int) -> Case | None:
    """Returns a file of many messages.

    The second is the fullest, so that whatever a reader wrongly carries over shows in the third.
    """
    drafts = [factory.smallest] * max(_FEWEST, min(count, _ROOM // len(factory.segments(factory.smallest))))
    is_alike = _kind_of(factory.segments(factory.fullest)) == _kind_of(factory.segments(factory.smallest))
    if is_alike and not adds_doubts(factory, factory.fullest):
        drafts[1] = factory.fullest
    segments = _as_one_file([factory.segments(draft) for draft in drafts])
    return _bundle(factory, "many-messages", Phrase("the file holds {} messages", len(drafts)), segments)


def _kind_of(segments: list[Segment]) -> tuple[object, ...]:
    """Returns what all messages of one file have to share."""
    features = [segment.elements[:2] for segment in segments if segment.tag == "IMD" and segment.get(1)]
    return segments[0], segments[1].elements[1:], segments[2].get(0), features


def _as_one_file(files: list[list[Segment]]) -> list[Segment]:
    """Returns one file with all the messages. UNH counts them from 1, and each gets numbers and objects of its own."""
    objects: dict[tuple[int, str], str] = {}
    segments = files[0][:1]
    for number, file in enumerate(files, 1):
        message = _made_distinct(file[1:-1], number, objects)
        message[0].set(0, 0, str(number))
        message[-1].set(1, 0, str(number))
        segments += message
    return recounted([*segments, files[0][-1]])


def _made_distinct(segments: list[Segment], number: int, objects: dict[tuple[int, str], str]) -> list[Segment]:
    """Returns copies of the segments with numbers and object ids that no other message or Vorgang of the file has.

    `objects` collects the new ids for the whole file.
    """

    def renamed(value: str) -> str:
        if PLACEHOLDER in value:
            return f"{value}-{number}"
        if number > 1 and (kind := _kind_of_object(value)):
            return objects.setdefault((number, value), kind.make(_FIRST_OTHER_OBJECT + len(objects)))
        return value

    return [Segment(one.tag, [list(map(renamed, element)) for element in one.elements]) for one in segments]


def _kind_of_object(value: str) -> identifiers.Kind | None:
    kinds = (identifiers.KINDS[name] for name in _OBJECTS) if len(value) > len(PLACEHOLDER) else ()
    return next((kind for kind in kinds if value[:4] == kind.body(0)[:4] and kind.is_valid(value)), None)


def _bundle(factory: Factory, name: str, about: str, segments: list[Segment]) -> Case | None:
    """Returns the file as a case, or None if a condition rules it out.

    Each part has passed the check with its sender's facts. The whole is checked from the file alone.
    """
    data, twin = write(segments), factory.twin(factory.smallest)
    report = factory.check(data)
    if is_ruled_out(report):
        return None
    if wrong := [one.path for one in report.violations + report.notes]:
        raise SuiteError(f"{factory.use_case.id}/awkward/{name} fails its self-check: {'; '.join(wrong[:3])}")
    doubts = [one.rule for one in report.undecided if one.reason != Reason.OUTSIDE_FACT]
    return replace(
        twin,
        id=f"{factory.use_case.id}/awkward/{name}",
        rule=rule_of(factory, name),
        about=about,
        data=data,
        reference=PLACEHOLDER,
        twin=twin,
        doubts=tuple(dict.fromkeys((*twin.doubts, *doubts))),
    ).with_reference(reference_from(data))


def _with_a_companion(factory: Factory) -> Iterator[Case]:
    """Yields files in which another use case stands between two of this one, as a Vorgang or as a message."""
    use_case, own = factory.use_case, factory.segments(factory.smallest)
    table = use_case.table
    if not (table.unit_openers or use_case.may_repeat_in_a_file) or not use_case.key.isdigit() or _is_list(own):
        return
    for companion in islice(_companions(factory), _COMPANIONS_TRIED):
        other = Factory(companion, factory.setting)
        draft = _beside(factory, other)
        if draft is None or adds_doubts(other, draft):
            continue
        parts = [own, other.segments(draft), own]
        segments = _as_one_message(parts, table.unit_openers) if table.unit_openers else _as_one_file(parts)
        about = Phrase("{} stands between two of {}", companion.key, use_case.key)
        if segments and (case := _bundle(factory, "several-pruefidentifikatoren", about, segments)):
            doubts = tuple(dict.fromkeys(case.doubts + other.twin(draft).doubts))
            yield replace(case, companion=companion.id, doubts=doubts)


def _is_list(segments: list[Segment]) -> bool:
    return any((segment.tag, segment.get(0)) == ("IDE", "Z01") for segment in segments)


def _companions(factory: Factory) -> Iterator[UseCase]:
    """Yields the other use cases with the same roles and document code, those with the fewest AHB cells first."""
    use_case, route = factory.use_case, factory.smallest.world.route
    table, parties, code = use_case.table, factory.setting.parties, factory.segments(factory.smallest)[2].get(0)
    for key in _keys_by_document_code(table).get(code, ()):
        routes = table.rulebook.exchanges.get(f"{table.type}/{key}", {}).get("routes")
        if key != use_case.key and (not routes or list(route) in routes):
            other = table.use_case(key)
            may_share = bool(table.unit_openers) or other.may_repeat_in_a_file
            if may_share and route in routes_of(other) and (not parties.names_parties or pairings(other, parties)):
                yield other


@cache
def _keys_by_document_code(table: Table) -> dict[str, list[str]]:
    columns = {key: table.ahb.column(key).cells for key in table.keys}
    found: dict[str, list[str]] = {}
    for key in sorted(columns, key=lambda key: len(columns[key])):
        for address in columns[key]:
            if (address.tag, address.element) == ("BGM", DOCUMENT_KIND) and address.code:
                found.setdefault(address.code, []).append(key)
    return found


def _beside(factory: Factory, other: Factory) -> Draft | None:
    """Returns a small message of the other use case that may share a file with the smallest of this one."""
    own, world = factory.segments(factory.smallest), factory.smallest.world
    try:
        draft: Draft | None = other.smallest
    except SuiteError:
        return None
    if _kind_of(other.segments(other.smallest)) != _kind_of(own):
        route = routes_of(other.use_case).index(world.route)
        recipe = other.smallest.recipe.copy(route=route, gln=factory.smallest.recipe.gln)
        slot = next(slot for slot in other.use_case.fields if slot.id == DOCUMENT_KIND)
        recipe.values[slot] = (ValueWish.one_of(own[2].get(0)),)
        draft = solve(recipe, other.smallest, seed="beside", tries=_TRIES)
    return draft if draft and _kind_of(other.segments(draft)) == _kind_of(own) else None


def _as_one_message(files: list[list[Segment]], openers: tuple[str, ...]) -> list[Segment] | None:
    """Returns one message with the Vorgänge of all files, or None if their headers differ."""
    starts = [next((at for at, one in enumerate(file) if one.tag in openers), 0) for file in files]
    header = files[0][: starts[0]]
    if not header or any(file[:start] != header or _is_list(file) for file, start in zip(files, starts, strict=True)):
        return None
    objects: dict[tuple[int, str], str] = {}
    body: list[Segment] = []
    for number, file in enumerate(files, 1):
        body += _made_distinct(file[len(header) : -2], number, objects)
    for number, opener in enumerate((segment for segment in body if segment.tag in openers), 1):
        if opener.tag in _RUNNING_NUMBERS:
            opener.set(_RUNNING_NUMBERS[opener.tag], 0, str(number))
        elif PLACEHOLDER not in opener.get(1):
            opener.set(1, 0, f"{opener.get(1)}-{number}")
    return recounted([*header, *body, *files[0][-2:]])
