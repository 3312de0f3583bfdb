"""Finds the MIG's segment for each segment of a use case, where BDEW's XML numbers the two differently.

Some AHBs count the segments of each use case from 1, and some nest their groups wrongly. So the match uses only what
can be trusted: the order of the segments, their tags, their codes and their names.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Mig, Node


class WrongMigError(RulebookError):
    """The AHB was written for another MIG."""


@dataclass(frozen=True)
class Listed:
    """A segment as a use case lists it."""

    nr: str
    tag: str
    name: str
    codes: dict[str, set[str]]
    """A dict from each of its data elements to their codes. The set is empty for a free value."""


class _Match(NamedTuple):
    """A place in the MIG for each segment up to some point."""

    misfit: tuple[int, int]
    """How badly it fits: the number of data elements and codes that the MIG lacks, then of names that differ."""
    nodes: tuple[Node, ...]
    undecided: Listed | None = None
    """A segment that fits another place just as well."""


def segments_in_mig(listed: list[Listed], mig: Mig, use_case: str) -> list[Node]:
    """Returns the MIG's segment for each segment that the use case lists. It keeps the AHB's numbers if they fit."""
    segments = [node for node in mig.root.walk() if not node.is_group]
    by_number = {(node.nr, node.tag): node for node in segments}
    numbered = [node for one in listed if (node := by_number.get((one.nr, one.tag)))]
    numbers_fit = len(numbered) == len(listed)
    if numbers_fit and not any(map(_has_other_qualifier, listed, numbered)):
        return numbered
    try:
        return _by_place(listed, segments, use_case)
    except WrongMigError:
        if numbers_fit:
            return numbered  # the AHB has a stray code, which is reported as a defect of its cell
        raise


def _by_place(listed: list[Listed], segments: list[Node], use_case: str) -> list[Node]:
    """Matches the listed segments to the MIG's in order. For each possible place, it keeps the best match so far."""
    order = {node: at for at, node in enumerate(segments)}
    matches = [_Match((0, 0), ())]
    for one in listed:
        extended = []
        for node in (node for node in segments if node.tag == one.tag and not _has_other_qualifier(one, node)):
            before = [match for match in matches if not match.nodes or _can_follow(match.nodes[-1], node, order)]
            if before:
                best = _best(before, listed)
                misfit = best.misfit[0] + _unknown_to(node, one), best.misfit[1] + (node.name != one.name)
                extended.append(_Match(misfit, (*best.nodes, node), best.undecided))
        if not extended:
            raise WrongMigError(f"use case {use_case} has {one.tag} {one.name!r} at a place where the MIG has none")
        matches = extended
    best = _best(matches, listed)
    if one_of_two := best.undecided:
        raise WrongMigError(f"{one_of_two.tag} {one_of_two.name!r} of use case {use_case} fits two places in the MIG")
    return list(best.nodes)


def _best(matches: list[_Match], listed: list[Listed]) -> _Match:
    best, *others = sorted(matches, key=lambda match: match.misfit)
    is_tie = others and others[0].misfit == best.misfit
    return best._replace(undecided=listed[len(best.nodes) - 1]) if is_tie else best


def _can_follow(previous: Node, node: Node, order: dict[Node, int]) -> bool:
    """Whether `node` can come after `previous`: later in the MIG, and in a group that is open or that it starts."""
    group = node.parent.parent if node.opens_group and node.parent else node.parent
    return order[node] > order[previous] and any(group is one for one in previous.ancestors())


def _has_other_qualifier(one: Listed, node: Node) -> bool:
    qualifier = node.qualifier
    if qualifier is None or qualifier.open_codes:
        return False
    codes = one.codes.get(qualifier.id, set())
    return bool(codes) and codes.isdisjoint(qualifier.codes)


def _unknown_to(node: Node, one: Listed) -> int:
    """Counts the data elements and codes of the listed segment that the MIG's segment does not have."""
    count = 0
    for element, codes in one.codes.items():
        slots = [slot for slot in node.slots if slot.id == element and not slot.unused]
        if not any(slot.open_codes for slot in slots):
            count += (not slots) + len(codes.difference(*(slot.codes for slot in slots)))
    return count
