"""Answers the small questions about an AHB column that several modules ask."""

from __future__ import annotations

from ahbcert.edifact.elements import REFERENCE_VALUE
from ahbcert.rulebook.cells import Cell, Leaf
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.syntax import Call, Literal, Path, Term
from ahbcert.rulebook.usecase import Field, UseCase

SERVICE_TAGS = ("UNB", "UNH", "UNT", "UNZ")
DECIMAL_NUMBERS = ("6060", "5118", "5004", "5482", "6152", "6162")
"""The data elements that may hold a number with decimals."""
_TEXTS = ("3036", "3042", "3124", "3164", "3192", "3412", "3432", "4440", "7008", "7036")


def is_text(slot: Slot) -> bool:
    """Whether the element holds free text, such as a name or a street."""
    return slot.id in _TEXTS and not slot.codes


def names_use_case(field: Field) -> bool:
    """Whether the element holds the Prüfidentifikator."""
    return field.node.tag == "RFF" and field.slot.id == REFERENCE_VALUE and "Z13" in field.node.slots[0].codes


def party_of(field: Field) -> str:
    """Returns MS or MR if the element belongs to the MP-ID of the sender or the receiver, and else the empty string."""
    if field.node.tag == "UNB":
        return "MS" if field.slot.element == 1 else "MR"
    if field.node.tag == "UCI":  # UCI repeats the envelope of a file that went the other way
        return "MR" if field.slot.element == 1 else "MS"
    return next((party for party in ("MS", "MR") if field.node.tag == "NAD" and party in field.node.slots[0].codes), "")


def field_at(use_case: UseCase, segment: Node, key: str) -> Field | None:
    """Returns the segment's element with the key, such as `3225`, or None if the use case lacks that element."""
    slot = segment.by_key.get(key)
    return use_case.fields.get(slot) if slot else None


def qualifier_of(use_case: UseCase, segment: Node) -> Field | None:
    """Returns the segment's qualifier, such as DE3227 of LOC, or None if the use case lacks it."""
    return use_case.fields.get(segment.qualifier) if segment.qualifier else None


def presence_cells(field: Field) -> list[Cell]:
    """Returns the cells that decide whether the element is filled: its own, or else those of its codes."""
    return [field.cell] if field.cell else list(field.codes.values())


def group_or_self(node: Node) -> Node:
    """Returns the node's group if the node is its first segment, and otherwise the node itself.

    The first segment of a group is present exactly when the group is.
    """
    return node.parent if node.opens_group and node.parent else node


def package_scope(use_case: UseCase, field: Field) -> tuple[Node, ...]:
    """Returns the groups and the segment within which a package, such as `[1P0..1]`, counts the element's codes."""
    return use_case.package_scope(use_case.rows[group_or_self(field.node)], field)


def last_segments(path: Path, binder: Binder) -> list[Node]:
    """Returns the segments at which a predicate's path can end."""
    return [last.segment for one in binder.bind(path).branches for last in one.flattened() if last.onward is None]


def constants_of(term: Term) -> set[str] | None:
    """Returns the texts of a literal or of a set of literals, and None for any other term."""
    members = term.arguments if isinstance(term, Call) and term.name == "{}" else (term,)
    texts = {member.text for member in members if isinstance(member, Literal)}
    return texts if len(texts) == len(set(members)) else None


def demands_of(leaf: Leaf, clause: str = "") -> list[Term]:
    """Returns the tests that a cited condition demands. With `clause`, such as "require", only those of that clause."""
    return [test for kind, test in leaf.condition.demands if clause in ("", kind)] if leaf.condition else []


def operation_of(test: Call) -> tuple[str, tuple[Term, ...]]:
    """Returns the operator and the operands of a test. It turns `a implies b` into `not a or b`."""
    if test.name == "implies":
        return "or", (Call("not", test.arguments[:1]), test.arguments[1])
    return test.name, test.arguments
