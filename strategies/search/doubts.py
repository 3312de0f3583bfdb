"""Finds what a valid draft rests on besides the published tables and the file itself.

A system may lawfully reject such a message. So the search avoids these doubts, and a case names those that remain.
"""

from __future__ import annotations

from dataclasses import dataclass

from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.defects import Defect
from ahbcert.checker.demands import Kind
from ahbcert.rulebook.cells import MUST, USUAL, Cell
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.build.draft import Draft

TOLERATED_DOUBTS = (Reason.DOUBTFUL_TABLE, Reason.OPEN_LIST, Reason.NOT_IMPLEMENTED)
"""A valid case may rest on these doubts if it names them. Its rejection then counts as inconclusive."""
_MODEST_LENGTH = 35
_MODEST_COUNT = 2


@dataclass(frozen=True)
class Reliance:
    """A place where the message is valid only because of something that a system may not know."""

    cell: Cell | None
    field: Field | None


def omitted_by_assumption(draft: Draft) -> list[str]:
    """Returns the paths of what the draft leaves out, although another outside fact or reading
    would make it mandatory.
    """
    spots, context, places = draft.recipe.analysis.weak_spots, draft.context(fact=None), []
    for row in spots.assumed_rows:
        lacking = (group for group in draft.groups(row.node.parent) if row.node not in group.children)
        if any(row.cell.status(context.at(group, None)) & MUST for group in lacking):
            places.append(row.node.place)
    for field in spots.assumed_fields:
        empty = (item for item in draft.items(field.node) if not item.values[field.slot.index])
        # The status M says that an element may be missing from its segment. An X beside a format leaves that open.
        due = MUST | USUAL if field.cell and field.cell.guard and field.cell.text.startswith("X") else MUST
        if any(field.status(context.at(item.parent, item)) & due for item in empty):
            places.append(field.place)
    return places


def reliances_of(draft: Draft) -> list[Reliance]:
    """Returns the places where the draft holds a code that only an erratum admits, or depends on a party's role."""
    spots = draft.recipe.analysis.weak_spots
    on_errata = [field for field, code in spots.codes_from_errata for value in draft.values(field) if value == code]
    on_roles = ColumnPass(draft.use_case, draft.context(roles={}), asked=()).run() if spots.reads_parties else []
    return [Reliance(None, field) for field in on_errata] + [
        Reliance(defect.cell, draft.use_case.fields.get(defect.slot) if defect.slot else None)
        for defect in on_roles
        if defect.doubt == Reason.OUTSIDE_FACT and defect.kind in (Kind.MISSING, Kind.CODE_CONDITION)
    ]


def reading_doubts(draft: Draft) -> list[Defect]:
    """Returns the places where the draft is valid in only one of two defensible readings."""
    if "readings" not in draft.findings:
        draft.findings["readings"] = _find_reading_doubts(draft)
    return draft.findings["readings"][:]


def _find_reading_doubts(draft: Draft) -> list[Defect]:
    spots, context = draft.recipe.analysis.weak_spots, draft.context(own_reading=False)
    lacks_one = any(node not in group.children for node in spots.maybe_excused for group in draft.groups(node.parent))
    if not lacks_one and not context.repeats_any(spots.presumed_scopes):
        return []
    return [defect for defect in ColumnPass(draft.use_case, context).run() if defect.doubt == Reason.DOCUMENTS_SILENT]


def doubtful_rows(draft: Draft) -> list[Node]:
    """Returns the row of each instance that uses a cell marked as doubtful, or a code that the MIG does not print."""
    spots, found = draft.recipe.analysis.weak_spots, []
    for instance in draft.tree.walk() if spots.has_doubtful_cells else ():
        row = draft.use_case.rows[instance.node]
        values = instance.values if isinstance(instance, Item) else []
        filled = [(field, value) for field in row.fields if (value := values[field.slot.index])]
        cells = [row.cell, *(field.codes.get(value, field.cell) for field, value in filled)]
        goes_past_the_mig = any(one.slot in spots.widened and value not in one.slot.codes for one, value in filled)
        if goes_past_the_mig or any(cell is not None and cell.doubtful for cell in cells):
            found.append(row.node)
    return found


def derived_limits_used(draft: Draft) -> list[str]:
    """Returns the paths where the draft reaches a limit of a MIG that we derived.

    The real MIG may have been tighter.
    """
    use_case = draft.use_case
    if not use_case.table.rulebook.derived_mig:
        return []
    places = []
    for instance in draft.tree.walk():
        node, row = instance.node, use_case.rows[instance.node]
        if instance.position + 1 == node.most > _MODEST_COUNT and not row.packaged:
            places.append(node.place)
        if isinstance(instance, Item) and not node.tag.startswith("UN"):
            for field in row.fields:
                value = instance.values[field.slot.index]
                is_stretched = draft.recipe.text == "longest" and len(value) == field.slot.longest and field.is_free
                if len(value) > _MODEST_LENGTH or is_stretched or (value and field.continuation):
                    places.append(field.place)
    return places
