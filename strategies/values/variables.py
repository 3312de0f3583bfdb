"""Lists what a sender may choose freely in a use case, by the format, codes and conditions of each element."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from ahbcert.edifact.elements import (
    CODE_AGENCY,
    CONTACT_ADDRESS,
    DATE_FORMAT,
    DATE_VALUE,
    DOCUMENT_NUMBER,
    REFERENCE_VALUE,
    VORGANG_NUMBER,
)
from ahbcert.rulebook.predicates.syntax import Call
from ahbcert.rulebook.predicates.syntax import Literal as Constant
from ahbcert.rulebook.usecase import Field
from ahbcert.strategies.analysis.column import DECIMAL_NUMBERS, SERVICE_TAGS, is_text, names_use_case
from ahbcert.strategies.analysis.decisions import Decisions
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.values.objects import KINDS, kind_of

Sort = Literal["name", "address", "text", "own number", "contact", "postcode", "amount", "date", "code", "object"]
_NAMES = ("3036", "3412", "3192", "3432")
_ADDRESSES = ("3042", "3124", "3164")
_POSTCODE = "3251"
_OWN_NUMBERS = (("BGM", DOCUMENT_NUMBER), ("IDE", VORGANG_NUMBER))
_MESSAGE_DATE = "DTM+137"


@dataclass(eq=False)
class Variable:
    """One value that can be chosen, with the elements that take it."""

    key: str
    sort: Sort
    fields: list[Field] = field(default_factory=list)
    """The elements that take the value. It is empty for a kind of object, whose ids may stand anywhere."""


def variables_of(smallest: Draft) -> list[Variable]:
    """Returns the variables of the use case. Those of the smallest message come last, and first components last of all.

    Hypothesis moves a value that a failure needs to the last variable at which the failure stays. So this order shrinks
    towards the smallest message.
    """
    decisions, found = smallest.recipe.analysis.decisions, dict[str, Variable]()
    for decision in decisions.elements.values():
        one = decision.field
        if decision.offered and not decision.fixed and (sort := _sort_of(one, decisions)):
            # The dates under one qualifier move together, so that a position stays within its invoice's period.
            key = one.node.place.rpartition("/")[2] if sort == "date" else one.place
            found.setdefault(key, Variable(key, sort)).fields.append(one)

    def rank(variable: Variable) -> tuple[bool, bool]:
        return any(map(smallest.values, variable.fields)), "#" not in variable.key

    return sorted(found.values(), key=rank) + [Variable(kind, "object") for kind in _kinds_of_objects(smallest)]


def _sort_of(one: Field, decisions: Decisions) -> Sort | None:
    slot, node = one.slot, one.node
    if node.tag in SERVICE_TAGS or node.place == _MESSAGE_DATE or names_use_case(one):
        return None
    if one.codes:
        return "code" if _is_a_plain_code(one, decisions) else None
    if (node.tag, slot.id) in _OWN_NUMBERS:
        return "own number"
    if slot.id in _NAMES or slot.id in _ADDRESSES:
        return "name" if slot.id in _NAMES else "address"
    if is_text(slot) or slot.id == REFERENCE_VALUE:
        # A condition gives such an element a form that means something, such as a link or a version.
        has_a_form = decisions.elements[slot].proposals or any(cell.kinds for cell in one.cells())
        return None if has_a_form or slot.characters != "an" or slot.shortest > 1 else "text"
    if slot.id in DECIMAL_NUMBERS:
        return "amount"
    others: dict[str, Sort] = {DATE_VALUE: "date", CONTACT_ADDRESS: "contact", _POSTCODE: "postcode"}
    return others.get(slot.id)


def _is_a_plain_code(one: Field, decisions: Decisions) -> bool:
    """Whether the element has several codes, and nothing outside its segment depends on which it holds."""
    slot, node = one.slot, one.node
    if len(decisions.elements[slot].codes) < 2 or slot.id in (CODE_AGENCY, DATE_FORMAT) or node.tag == "BGM":
        return False
    own = decisions.rows[node].within | (decisions.bit_of(node.parent) if node.opens_group and node.parent else 0)
    return node.tag != "IMD" and not decisions.reopened.get(slot, 0) & ~own


def _kinds_of_objects(smallest: Draft) -> list[str]:
    found = {kind_of(value) for item in smallest.tree.items() for value in item.values}
    cells = (cell for one in smallest.use_case.fields.values() if one.is_free for cell in one.cells() if cell.kinds)
    conditions = {leaf.name: leaf.condition for cell in cells for leaf in cell.leaves() if leaf.condition}
    for term in (term for condition in conditions.values() for term in condition.terms()):
        match term:
            case Call("id" | "shape", (Constant(kind),)):
                found.add(kind)
    return [kind for kind in KINDS if kind in found]
