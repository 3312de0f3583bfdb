"""Finds the segment group, segment or data element that a user means by a short path, such as `LOC+Z16/3225`."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.usecase import UseCase

_MOST_NAMED = 6


class Place(NamedTuple):
    """A group or segment, or with `slot` a data element."""

    node: Node
    slot: Slot | None = None

    @property
    def path(self) -> str:
        return f"{self.node.place}/{self.slot.key}" if self.slot else self.node.place


class UnknownPathError(UsageError):
    """The use case has nothing at the path."""


def place_in(use_case: UseCase, path: str) -> Place:
    """Returns the one group, segment or element of the use case whose full path ends with `path`.

    An exact match wins over longer paths. It raises an error if there is no match, or more than one.
    """
    found = places_ending(use_case, use_case.rows, path)
    if not found and (others := places_ending(use_case, use_case.root.node.walk(), path)):
        node = others[0].node
        outermost = [one for one in (node, *node.ancestors()) if one.parent and one not in use_case.rows][-1]
        why = _with_a_qualifier(use_case, path) or f"it would break {use_case.id}/{outermost.place}/surplus"
        raise UnknownPathError(f"{use_case.id} has no {path!r}; {why}")
    if not found:
        raise unknown_path(use_case, path)
    return only(use_case, path, found)


def _with_a_qualifier(use_case: UseCase, path: str) -> str:
    """Returns a hint if the path lacks only a qualifier, as `LOC/3225` for `LOC+172/3225`. Otherwise it is empty."""
    places = _places_of(use_case)
    meant = [one for one in places if re.sub(r"\+[^/]*", "", f"/{one.path}").endswith(f"/{path.upper()}")]
    return f"did you mean {' or '.join(shortest_end(use_case, one) for one in meant[:_MOST_NAMED])}?" if meant else ""


def places_ending(use_case: UseCase, nodes: Iterable[Node], path: str) -> list[Place]:
    """Returns the groups, segments and elements among `nodes` whose full path ends with `path`."""
    if not isinstance(path, str):
        raise UsageError(f"a path is a text such as 'LOC+Z16/3225', not {path!r}")
    wanted = "/" + path.strip().removeprefix(use_case.id).strip("/").upper()
    around, _, key = wanted.rpartition("/")
    found = []
    for node in nodes:
        own = f"/{node.place.upper()}"
        if own.endswith(wanted):
            found.append(Place(node))
        elif key in node.by_key and own.endswith(around) and not node.by_key[key].unused:
            found.append(Place(node, node.by_key[key]))
    return [place for place in found if f"/{place.path.upper()}" == wanted] or found


def only(use_case: UseCase, path: str, found: list[Place]) -> Place:
    """Returns the only place in `found`. If there are several, it raises an error that names them."""
    if len(found) > 1:
        names = ", ".join(shortest_end(use_case, place) for place in found[:_MOST_NAMED])
        more = f" and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        raise UsageError(f"{path!r} is ambiguous in {use_case.id}; it can mean {names}{more}")
    return found[0]


def shortest_end(use_case: UseCase, place: Place) -> str:
    """Returns the shortest end of the place's path that includes its segment and matches no other place."""
    ends = _ends(place)
    return next((end for end in ends if places_ending(use_case, use_case.rows, end) == [place]), place.path)


def unknown_path(use_case: UseCase, path: str) -> UnknownPathError:
    places = _places_of(use_case)
    close = difflib.get_close_matches(path.upper(), {end for place in places for end in _ends(place)}, n=1)
    starts = ", ".join(row.node.place for row in use_case.root.children)
    hint = f"did you mean {close[0]}?" if close else f"its paths start with {starts}"
    hint = _with_a_qualifier(use_case, path) or hint
    return UnknownPathError(f"{use_case.id} has no {path!r}; {hint}")


def _places_of(use_case: UseCase) -> list[Place]:
    return [*map(Place, use_case.rows), *(Place(field.node, slot) for slot, field in use_case.fields.items())]


def _ends(place: Place) -> Iterator[str]:
    steps = place.path.split("/")
    return ("/".join(steps[-count:]) for count in range(2 if place.slot else 1, len(steps) + 1))
