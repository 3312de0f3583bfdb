"""Finds what is usual at each place of a use case: the values and the presence that a clerk would expect.

What is usual is never a rule. It yields to the AHB, to the wishes of a case and to a random choice.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatchcase, translate
from functools import lru_cache

from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.conditions import Condition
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
    entries = _entries_at(table, f"{node.place}/{slot.key}" if slot else node.place)
    entries = [entry for entry in entries if _holds_in(use_case, entry)]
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


def _holds_in(use_case: UseCase, entry: Condition) -> bool:
    only = entry.words("only")
    return not only or any(fnmatchcase(name, glob) for glob in only for name in (use_case.key, use_case.table.type))


@lru_cache(maxsize=1 << 14)
def _entries_at(table: Table, place: str) -> list[Condition]:
    anywhere, patterns = _patterns(table)
    if not anywhere.match(f"/{place}"):
        return []
    return [entry for entry, pattern in patterns if pattern.match(f"/{place}")]


@lru_cache(maxsize=64)
def _patterns(table: Table) -> tuple[re.Pattern[str], list[tuple[Condition, re.Pattern[str]]]]:
    """Returns a regex for the paths at which any `usual` entry applies, and a list of each entry with its own regex.

    The first regex rules out most paths at once.
    """
    texts = [
        (entry, "|".join(translate(glob if glob.startswith("*") else f"/{glob}") for glob in entry.words("at")))
        for entry in table.usual_conditions
    ]
    anywhere = "|".join(text for _, text in texts) or "(?!)"
    return re.compile(anywhere), [(entry, re.compile(text)) for entry, text in texts]
