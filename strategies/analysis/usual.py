"""Finds what is usual at each place of a use case: the values and the presence that a clerk would expect.

What is usual is never a rule. It yields to the AHB, to the wishes of a case and to a random choice.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.compiler import Binder
from ahbcert.rulebook.predicates.functions import Value
from ahbcert.rulebook.predicates.host import Reads
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.text import located
from ahbcert.rulebook.tree import Context
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.candidates import Source, source_of


@dataclass(eq=False)
class Usual:
    """What is usual at one place."""

    names: list[str]
    """The names of the rulebook's entries that apply at the place."""
    reads: Reads = field(default_factory=Reads)
    clauses: list[tuple[Test | None, list[Source]]] = field(default_factory=list)
    present: bool | None = None

    def values(self, context: Context, day: date) -> Iterator[Value]:
        """Yields the values of each clause whose test holds, the most usual first."""
        for test, sources in self.clauses:
            if test is None or test(context):
                for source in sources:
                    yield from source(context, day)


def usual_at(use_case: UseCase, node: Node, slot: Slot | None = None) -> Usual | None:
    table = use_case.table
    place = f"{node.place}/{slot.key}" if slot else node.place
    entries = table.usual_entries.in_use_case(place, use_case.key, table.type)
    if not entries:
        return None
    usual = Usual([entry.name for entry in entries])
    lists = table.rulebook.codelists
    binder = Binder(use_case.layout, table.conditions, lists, use_case.key, node, slot, reads=usual.reads)
    for entry in entries:
        usual.present = entry.usually_present if usual.present is None else usual.present
        with located(f"[{entry.name}] at {node.place}"):
            for terms, test in entry.usual_values:
                usual.clauses.append((binder.test(test) if test else None, [source_of(one, binder) for one in terms]))
    return usual
