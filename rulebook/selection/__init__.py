"""Turns what a user types into the ids of use cases.

A selection is first read as an id, a part of one or a glob, such as `55001` or `FV2610/UTILMD/55*`. If that finds
nothing, it is read as words with `/` between them, such as `Lieferbeginn/Strom`. A selection that names no rulebook
means the format version that is in force.
"""

from __future__ import annotations

import difflib
from datetime import date
from fnmatch import fnmatchcase

from ahbcert.rulebook.catalog import Rulebook, current_rulebook, rulebooks
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection.business_processes import business_processes, folded, process_of


def select(selections: list[str] | tuple[str, ...], day: date | None = None) -> list[str]:
    """Returns the ids of the selected use cases, in the rulebooks' order. No selection selects those in force."""
    every = [name for rulebook in rulebooks().values() for name in rulebook.use_case_tables]
    chosen: set[str] = set()
    for selection in selections or [current_rulebook(day).id]:
        pattern = selection.strip().strip("/").upper()
        globs = [pattern]
        if not any(fnmatchcase(name.upper(), pattern.partition("/")[0]) for name in rulebooks()) or pattern[:1] == "*":
            current = current_rulebook(day).id.upper()
            globs = [f"{current}/{pattern}", f"{current}/*/{pattern}"]
        globs += [f"{glob}/*" for glob in globs] + ([f"{pattern}*"] if pattern.count("/") == 2 else [])
        matched = [name for name in every if any(fnmatchcase(name.upper(), glob) for glob in globs)]
        matched = matched or _called(pattern, day)
        if not matched:
            raise UsageError(_nothing_selected(selection, every))
        exact = [name for name in matched if name.upper() == pattern]
        chosen.update(exact or matched)
    return [name for name in every if name in chosen]


def _called(selection: str, day: date | None) -> list[str]:
    """Gives the use cases that every word of a selection such as `FV2610/Lieferbeginn/Strom` describes."""
    words = {folded(word) for word in selection.split("/")}
    named = [book for book in rulebooks().values() if folded(book.id) in words]
    books = named or [current_rulebook(day)]

    def words_for(book: Rulebook, name: str) -> set[str]:
        sparte = book.exchange_of(name).get("sparte", "both")
        spartes = ("Strom", "Gas") if sparte == "both" else (sparte,)
        return set(map(folded, (*name.split("/"), *process_of(name).words, *spartes)))

    return [name for book in books for name in book.use_case_tables if words <= words_for(book, name)]


def directions_of(use_case: str) -> list[tuple[str, str]]:
    """Gives the roles of sender and receiver, the best attested pair first. None are known for a reply or a Storno."""
    routes = rulebooks()[UseCaseId(use_case).rulebook].exchange_of(use_case).get("routes", ())
    return list(dict.fromkeys((sender, receiver) for sender, _, receiver, _ in routes))


def received_by(role: str, use_case: str) -> bool:
    """Whether a party in this role receives the use case. One without a known direction may reach any role."""
    directions = directions_of(use_case)
    return not directions or any(receiver == role for _, receiver in directions)


def _nothing_selected(selection: str, every: list[str]) -> str:
    names = {part for name in every for part in (name, UseCaseId(name).without_key, *name.split("/"))}
    known = {word.upper(): word for word in (*names, *(word for one in business_processes() for word in one.words))}
    close = difflib.get_close_matches(selection.upper(), sorted(known), n=1)
    hint = f"did you mean {known[close[0]]}? " if close and close[0] != selection.upper() else ""
    return f"{selection!r} selects no use case; {hint}`ahbcert list` shows them"
