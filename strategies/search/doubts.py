"""What a valid message rests on, beyond the tables as published and the file itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.demands import Kind
from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.cells import MUST, USUAL, Cell
from ahbcert.rulebook.errata import Erratum, read_errata
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.predicates.paths import instances
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import Field, Row, UseCase
from ahbcert.strategies.build.builder import Draft


@dataclass(frozen=True)
class Reliance:
    """A place where the message is valid only because of something that a system may lack."""

    cell: Cell | None
    field: Field | None


def all_of(node: Node | None, tree: Group) -> list[Instance]:
    if node is None or node.parent is None:
        return [tree]
    return instances(tree, (*reversed(list(node.ancestors())[:-1]), node))


def unknowable(draft: Draft) -> list[str]:
    """The places of what is left out, though it is a Muss by another outside fact or another reading of its cell."""
    subjects = _hanging_on_facts(draft.use_case)
    if not subjects:
        return []
    context = Context(draft.tree, replace(draft.world.knowledge(), fact=None))
    return [place for subject in subjects for place in _left_out(subject, context)]


def _left_out(subject: Row | Field, context: Context) -> Iterator[str]:
    if isinstance(subject, Row):
        groups = (group for group in all_of(subject.node.parent, context.root) if isinstance(group, Group))
        lacking = (group for group in groups if subject.node not in group.children)
        if any(subject.cell.status(context.at(group, None)) & MUST for group in lacking):
            yield subject.node.place
        return
    items = (item for item in all_of(subject.node, context.root) if isinstance(item, Item))
    empty = (item for item in items if not item.values[subject.slot.index])
    # The letter M says that an element may be missing from its segment. An X beside a format leaves that open.
    due = MUST | USUAL if subject.cell and subject.cell.guard and subject.cell.text.startswith("X") else MUST
    if any(subject.status(context.at(item.parent, item)) & due for item in empty):
        yield subject.place


@lru_cache(maxsize=16)
def _hanging_on_facts(use_case: UseCase) -> list[Row | Field]:
    def hangs(cell: Cell) -> bool:
        return bool(cell.reads.assumed or cell.guard) and not cell.constant

    fields = (found for found in use_case.fields.values() if any(map(hangs, found.cells())))
    return [*(row for row in use_case.rows.values() if hangs(row.cell)), *fields]


def on_roles(draft: Draft) -> list[Reliance]:
    """Where a receiver that took a party for another role would miss something, or refuse a code."""
    if not _reads_parties(draft.use_case):
        return []
    context = Context(draft.tree, replace(draft.world.knowledge(), roles={}))
    return [
        Reliance(defect.cell, draft.use_case.fields.get(defect.slot) if defect.slot else None)
        for defect in ColumnPass(draft.use_case, context, asked=()).run()
        if defect.doubt == Reason.OUTSIDE_FACT and defect.kind in (Kind.MISSING, Kind.CODE_CONDITION)
    ]


@lru_cache(maxsize=16)
def _reads_parties(use_case: UseCase) -> bool:
    return any(cell.reads.parties and not cell.constant for cell in use_case.cells())


def on_errata(draft: Draft) -> list[Reliance]:
    """Where it holds a code that only an erratum admits, on the word of one other extraction."""
    found = []
    for field, code in _restored(draft.use_case):
        held = (item.values[field.slot.index] for item in all_of(field.node, draft.tree) if isinstance(item, Item))
        found += [Reliance(None, field) for value in held if value == code]
    return found


@lru_cache(maxsize=16)
def _restored(use_case: UseCase) -> list[tuple[Field, str]]:
    table = use_case.table
    errata = (one for one in _errata(table.rulebook) if (one.table, one.use_case) == (table.name, use_case.key))
    return [
        (found, erratum.address.code)
        for erratum in errata
        for found in use_case.fields.values()
        if erratum.address.code and (found.node.nr, found.slot.key) == (erratum.address.nr, erratum.address.element)
    ]


@cache
def _errata(rulebook: Rulebook) -> list[Erratum]:
    path = rulebook.folder / "errata"
    return read_errata(path.read_text("utf-8-sig"), path.name) if path.is_file() else []
