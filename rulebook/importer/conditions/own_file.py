"""Maintains `TABLE.own.conditions`, the to-do file. An import adds to it, and never drops what the user wrote."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping

from ahbcert.rulebook.conditions import Condition, head_of, read_conditions, write_condition
from ahbcert.rulebook.importer.conditions.match_predicates import number_for, renumbered
from ahbcert.rulebook.text import HEADER

INTRODUCTION = f"""{HEADER}
# Your predicates. Replace each `todo` by clauses (docs/rulebook-format.md), add a gloss after the fingerprint,
# and repeat the import to have them checked. An import keeps what you write here.
"""
_QUOTE = "    # > "


def brought_up_to_date(
    text: str, source: str, before: Mapping[str, Condition], marks: Mapping[str, str]
) -> tuple[str, list[str]]:
    """Renumbers the user's entries and drops the untouched ones. Returns the text, and the entries that were set aside.

    An entry is set aside as a comment if its sentence is gone. `before` holds the conditions of the last import, and
    `marks` the fingerprint of each number in this one.
    """
    entries = read_conditions(text, source)
    blocks: list[tuple[str | None, list[str]]] = [(None, [])]
    for line in text.split("\n"):
        if (name := head_of(line)) or (line.startswith("#") and blocks[-1][0]):
            blocks.append((name, []))
        blocks[-1][1].append(line)
    written = {name: lines for name, lines in blocks if name and not _is_untouched(entries[name], lines)}
    numbers = {name: number_for(entries[name], marks) if entries[name].fingerprint else name for name in written}
    taken = {name for name, number in numbers.items() if number == name}
    kept, set_aside = [], []
    owner = None
    for name, lines in blocks:
        if name is not None:
            owner = numbers.get(name)
            if name not in written:
                continue
            block = renumbered("\n".join(lines), before, marks)
            if owner is None or block is None or (owner != name and owner in taken):
                owner = None
                set_aside.append(name)
                kept.append("# Set aside, since its sentence changed or is gone:")
            else:
                taken.add(owner)
                kept.append(block.replace(f"[{name}]", f"[{owner}]", 1))
                continue
        for line in lines:
            is_clause = line.strip() and not line.startswith("#") and lines is not blocks[0][1]
            kept.append(f"# {line}" if is_clause and owner is None else line)
    return "\n".join(kept).rstrip("\n") + "\n", set_aside


def _is_untouched(entry: Condition, lines: list[str]) -> bool:
    comments = [line for line in lines if line.strip().startswith("#") and not line.startswith(_QUOTE)]
    return entry.clauses == [("todo", "")] and not entry.gloss and not comments


def to_do_entry(condition: Condition, sentence: str, place: str) -> str:
    head, clauses = write_condition(condition).split("\n", 1)
    quotes = [*textwrap.wrap(sentence, 110, break_on_hyphens=False), place]
    return "\n".join(["", head, *(_QUOTE + line for line in quotes), clauses])
