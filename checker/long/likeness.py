"""Speeds up the check of a time series by finding the groups that the AHB check cannot tell apart.

Two groups of one shape, in which every test has the same outcome, take the same way through the check. If the first has
no violation, neither has the second.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence

from ahbcert.checker.long.bulk import BulkTest
from ahbcert.checker.long.shapes import Shape, shapes_of
from ahbcert.edifact.elements import DATE_FORMAT
from ahbcert.rulebook.cells import Cell, with_preconditions
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.tree import Context, Group
from ahbcert.rulebook.usecase import Row, UseCase, kept_with_the_use_case

FEWEST_INSTANCES = 20
_FEWEST_OF_A_SHAPE = 4


def likenesses(
    use_case: UseCase,
    row: Row,
    instances: Sequence[Group],
    context: Context,
    asked: tuple[str, ...],
    apart: Collection[int],
) -> list[Hashable]:
    """Returns a key for each group in `instances`. Groups with the same key get the same result from the AHB check.

    The key is None for a group that has to be checked on its own, such as one that starts at an index in `apart`.
    """
    keys: list[Hashable] = [None] * len(instances)
    if any(node.is_group for node in row.node.children) or any(map(_counts, row.children)):
        return keys
    shapes = shapes_of(instances, _coded(use_case, row))
    for shape in shapes:
        groups = shape.groups
        tests = (
            _tests(use_case, row, frozenset(groups[0].children), asked) if len(groups) >= _FEWEST_OF_A_SHAPE else None
        )
        if tests is not None:
            for group, key in zip(groups, _keys(shape, tests, context), strict=True):
                keys[group.position] = None if apart and group.index in apart else key
    for shape in shapes[:1]:
        shape.forget_siblings()
    return keys


def _keys(shape: Shape, tests: list[BulkTest], context: Context) -> Sequence[Hashable]:
    """Returns a key for each group of the shape, made from the outcomes of its tests.

    A group with an unknown outcome gets None, since the reasons may differ.
    """
    members = range(len(shape.groups))
    columns = [test.outcomes(shape, members, context) for test in tests if not test.is_constant_in(shape)]
    telling = [column for column in columns if column[0] is None or column.count(column[0]) < len(column)]
    if not telling:
        return [shape] * len(members)
    return [None if None in outcomes else (shape, outcomes) for outcomes in zip(*telling, strict=True)]


def _counts(row: Row) -> bool:
    return any("repeat" in cell.kinds for cell in (row.cell, *row.rules))


@kept_with_the_use_case(most=64)
def _coded(_use_case: UseCase, row: Row) -> set[Slot]:
    listed = {field.slot for child in row.children for field in child.fields if field.codes or field.doubtful_codes}
    return listed | {
        slot for segment in row.node.children for slot in segment.slots if slot.codes or slot.id == DATE_FORMAT
    }


@kept_with_the_use_case(most=64)
def _tests(use_case: UseCase, row: Row, segments: frozenset[Node], asked: tuple[str, ...]) -> list[BulkTest] | None:
    """Returns all conditions that the AHB check evaluates in a group with these segments.

    Returns None if a package limits how often codes occur over several groups.
    """
    cells: list[tuple[Cell, bool]] = [(cell, True) for cell in (row.cell, *row.rules)]
    for child in row.children:
        is_there = child.node in segments
        cells.append((child.cell, is_there))
        if is_there and any(len(use_case.package_scope(child, field)) > 1 for field in child.packaged):
            return None
        if is_there:
            cells += [(cell, True) for cell in (*child.rules, *(c for field in child.fields for c in field.cells()))]
    tests = []
    for cell, is_there in cells:
        for leaf in with_preconditions(cell.leaves()):
            if leaf.condition is not None:
                demands = [term for kind, term in leaf.condition.demands if is_there and kind in asked]
                tests += [BulkTest(term, leaf.binder, row.node) for term in (leaf.condition.when, *demands) if term]
    return tests
