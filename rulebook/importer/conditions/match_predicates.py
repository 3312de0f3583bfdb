"""Finds a predicate for each condition of a table: the user's own, one of another rulebook, or the grammar's."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from ahbcert.rulebook.catalog import Rulebook, Table
from ahbcert.rulebook.conditions import Condition, write_condition
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.importer.conditions.citations import Citations
from ahbcert.rulebook.importer.conditions.grammar import compile_sentence
from ahbcert.rulebook.importer.defects import TableDefect
from ahbcert.rulebook.text import HEADER

OWN, SHARED, COMPILED, TO_DO = "own", "shared", "compiled", "to do"
_REFERENCE = re.compile(r"holds\(\s*(\w+)\s*\)")


@dataclass
class Predicates:
    entries: dict[str, Condition] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    """A dict from each entry's name to its origin: a constant above, or the table that it was carried over from."""
    rule_bearing: list[str] = field(default_factory=list)
    """The conditions that some cell cites, except hints."""
    defects: list[TableDefect] = field(default_factory=list)

    def of(self, origin: str) -> list[Condition]:
        names = [name for name in self.entries if self.origins[name] == origin]
        names.sort(key=lambda name: int(name) if name.isdigit() else 10**6)
        return [self.entries[name] for name in names]

    def text(self) -> str:
        parts = [f"{HEADER}\n# Written by the import. An entry in the .own.conditions file replaces one of these.\n"]
        for origin in sorted(set(self.origins.values()) - {OWN, SHARED, TO_DO}):
            title = "Compiled by the grammar" if origin == COMPILED else f"Carried over from {origin}"
            parts += [f"# {title}\n", *map(write_condition, self.of(origin))]
        return "\n".join(parts)


def number_for(condition: Condition, marks: Mapping[str, str]) -> str | None:
    """Returns the number that the condition's sentence has now, or None if the sentence is gone."""
    names = [name for name, mark in marks.items() if mark in condition.fingerprints]
    return condition.name if condition.name in names else next(iter(names), None)


def renumbered(text: str, before: Mapping[str, Condition], marks: Mapping[str, str]) -> str | None:
    """Gives each `holds(n)` the new number of its sentence. Returns None if one of these sentences is gone."""
    numbers = {name: name in before and number_for(before[name], marks) for name in _REFERENCE.findall(text)}
    return _REFERENCE.sub(lambda match: f"holds({numbers[match[1]]})", text) if all(numbers.values()) else None


class Finder:
    def __init__(self, table: Table, sentences: dict[str, str], marks: dict[str, str], bases: list[Rulebook]) -> None:
        """`marks` maps each condition's number to its sentence's fingerprint. The rulebooks `bases` are searched in
        order.
        """
        self._table = table
        self._sentences = sentences
        self._marks = marks
        tables = [other for base in bases for other in base.tables]
        self._same_type = [other for other in tables if other.name == table.name]
        self._other_types = [other for other in tables if other.name != table.name]
        self._citations = Citations(table)
        self._cited_before: dict[Table, Citations] = {}
        self._shared = table.shared_conditions
        self._found = Predicates()

    def find(self, own: dict[str, Condition]) -> Predicates:
        found, cited = self._found, self._citations.hosts
        for name, condition in own.items():
            self._take(condition, TO_DO if condition.texts("todo") else OWN)
            if name in cited and name not in self._marks:
                self._defect(f"[{name}] is cited and not defined")
        waiting = [name for name in {**self._marks, **cited} if name not in own]
        # A predicate may cite another, which has to be settled first.
        while waiting and len(rest := [name for name in waiting if not self._carry(name)]) < len(waiting):
            waiting = rest
        for name in waiting:
            if name in cited:
                self._settle(name)
        self._carry_named_rules()
        for name, condition in found.entries.items():
            if found.origins[name] == OWN:
                condition.terms()
                self._report_lost_paths(condition)
        found.rule_bearing = [name for name in cited if not Rulebook.is_hint(name)]
        return found

    def cited_at(self, name: str) -> str:
        first, *more = self._citations.hosts[name]
        place = f"{first.pid}/{first.node.place}" + (f"/{first.slot.key}" if first.slot else "")
        return f"Cited at {place}" + (f" and {len(more)} more" if more else "")

    def _take(self, condition: Condition, origin: str) -> None:
        self._found.entries[condition.name], self._found.origins[condition.name] = condition, origin

    def _defect(self, text: str) -> None:
        self._found.defects.append(TableDefect(self._table.name, "", text))

    def _report_lost_paths(self, condition: Condition) -> None:
        if self._citations.lost_paths(condition, self._shared | self._found.entries):
            self._defect(f"[{condition.name}] speaks of a segment that no use case has where it is cited")

    def _candidates(self, name: str, tables: list[Table]) -> Iterator[tuple[Table, Condition, Condition]]:
        """Yields each of the tables that has a predicate for this condition's sentence.

        With the table come the predicate as it stands there, and the same with this table's condition numbers.
        """
        mark = self._marks[name]
        for table in tables:
            same = [one for one in table.own_conditions.values() if mark in one.fingerprints and not one.texts("todo")]
            # One sentence under two numbers may have two predicates. Then only the number can tell.
            same = [one for one in same if one.name == name] or same
            if not same or any(one.clauses != same[0].clauses for one in same):
                continue
            if settled := self._renumbered_clauses(same[0], table):
                others = tuple(other for other in same[0].fingerprints if other != mark)
                yield table, same[0], Condition(name, mark, same[0].gloss, settled, others)

    def _renumbered_clauses(self, condition: Condition, table: Table) -> list[tuple[str, str]]:
        """Returns the clauses with this table's condition numbers.

        The list is empty if they cite a sentence it lacks.
        """
        clauses = [(word, renumbered(text, table.conditions, self._marks)) for word, text in condition.clauses]
        settled = [(word, text) for word, text in clauses if text is not None]
        return settled if len(settled) == len(clauses) else []

    def _carry(self, name: str) -> bool:
        if name not in self._marks:
            return False
        for table, before, condition in self._candidates(name, self._same_type):
            try:
                lost = self._citations.lost_paths(condition, self._shared | self._found.entries)
            except RulebookError:
                continue
            if lost and not lost <= self._lost_before(table, before):
                continue  # the sentence stayed, but what the predicate looks for has moved
            self._take(condition, f"{table.rulebook.id}/{table.name}")
            if lost:
                self._report_lost_paths(condition)
            return True
        return False

    def _lost_before(self, table: Table, condition: Condition) -> set[object]:
        if table not in self._cited_before:
            self._cited_before[table] = Citations(table)
        return set(self._cited_before[table].lost_paths(condition, table.conditions))

    def _settle(self, name: str) -> None:
        mark, shared = self._marks.get(name, ""), self._shared.get(name)
        if shared and (mark in shared.fingerprints or not mark):
            self._take(shared, SHARED)
            return
        if not mark:
            self._defect(f"[{name}] is cited and not defined")
        if Rulebook.is_hint(name):
            return
        for origin, condition in self._offers(name, mark) if mark else ():
            try:
                if not self._citations.lost_paths(condition, self._shared, every=True):
                    self._take(condition, origin)
                    return
            except RulebookError:
                continue
        self._take(Condition(name, mark, clauses=[("todo", "")]), TO_DO)

    def _offers(self, name: str, mark: str) -> Iterator[tuple[str, Condition]]:
        for shared in self._shared.values():
            if mark in shared.fingerprints:
                yield "common.conditions", Condition(name, mark, shared.gloss, shared.clauses)
        if any(
            mark in one.fingerprints and not one.texts("todo")
            for t in self._same_type
            for one in t.own_conditions.values()
        ):
            return  # a predicate for this very sentence no longer fits, so a fresh guess would be no better
        if compiled := compile_sentence(name, self._sentences[name], self._citations):
            yield COMPILED, replace(compiled, fingerprint=mark)
        for table, _, condition in self._candidates(name, self._other_types):
            yield f"{table.rulebook.id}/{table.name}", condition

    def _carry_named_rules(self) -> None:
        """Takes over the named rules of the nearest rulebook, as far as their places and use cases still exist."""
        table, places = self._table, self._citations.places
        for twin in self._same_type[:1]:
            for name, rule in twin.own_conditions.items():
                globs, only = rule.words("at"), rule.words("only")
                has_place = any(fnmatchcase(one, glob) for glob in globs for at in places for one in (at, f"/{at}"))
                has_use = not only or any(fnmatchcase(key, glob) for glob in only for key in (*table.keys, table.type))
                settled = self._renumbered_clauses(rule, twin)
                if has_place and has_use and settled and name not in self._found.entries:
                    self._take(replace(rule, clauses=settled), f"{twin.rulebook.id}/{twin.name}")
