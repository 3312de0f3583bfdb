"""Turns what a user types into the ids of use cases.

A selection is first read as an id, a part of one or a glob, such as `55001` or `FV2610/UTILMD/55*`. If that finds
nothing, it is read as words with `/` between them, such as `Lieferbeginn/Strom`. A selection that names no rulebook
means the format version that is in force.

Selections add up, except for a Sparte, and for a role such as `NB`: these narrow all the others. `--role NB`
adds that word, so whatever stores the selections of a run also keeps its role.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from datetime import date
from fnmatch import fnmatchcase, translate
from functools import cache

from ahbcert.rulebook.catalog import current_rulebook, rulebooks
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection.business_processes import business_processes, folded, process_of
from ahbcert.rulebook.selection.roles import received_by, role_named
from ahbcert.rulebook.tree import ROLES

_SPARTEN = ("Strom", "Gas")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")


def select(selections: Sequence[str], day: date | None = None) -> list[str]:
    """Returns the ids of the selected use cases, in the rulebooks' order. An empty selection means all in force."""
    every = [name for rulebook in rulebooks().values() for name in rulebook.use_case_tables]
    selections, roles, chosen = tidied(selections), roles_among(selections), set[str]()
    spartes = {one.capitalize() for one in selections} & set(_SPARTEN)
    others = [one for one in without_roles(selections) if one.capitalize() not in spartes]
    for selection in others or [current_rulebook(day).id]:
        matched = _matching(selection, every, day)
        if spartes and not (matched := [name for name in matched if spartes.intersection(_spartes_of(name))]):
            raise UsageError(f"{selection!r} has no use case of the Sparte {' or '.join(sorted(spartes))}")
        if roles and not (matched := [name for name in matched if any(received_by(role, name) for role in roles)]):
            raise UsageError(f"the role {' or '.join(roles)} receives no use case of {selection!r}")
        chosen.update(matched)
    return [name for name in every if name in chosen]


def tidied(selections: Sequence[str]) -> tuple[str, ...]:
    """Splits lists at their commas, joins a name that a shell has split at its spaces, and spells roles one way.

    Without the joining, `GeLi Gas` would narrow all other selections to the Sparte Gas.
    """
    parts: list[str] = []
    for selection in selections:
        pieces = [" ".join(piece.split()) for piece in _COMMA_OUTSIDE_BRACKETS.split(selection)]
        parts += list(filter(None, pieces)) or [selection]  # an empty one stays, and is refused
    joined = []
    while parts:
        length = next(n for n in range(min(len(parts), 5), 0, -1) if n == 1 or _is_one_name(parts[:n]))
        joined.append(" ".join(parts[:length]))
        del parts[:length]
    return tuple(dict.fromkeys(role_named(selection) or selection for selection in joined))


def _is_one_name(parts: list[str]) -> bool:
    """Whether each space between these parts lies inside the name of a process."""
    steps = " ".join(parts).split("/")
    return all(map(folded, parts)) and all(folded(step) in _names_with_a_space() for step in steps if " " in step)


@cache
def _names_with_a_space() -> set[str]:
    return {folded(word) for process in business_processes() for word in process.words if " " in word}


def names_a_process(selection: str) -> bool:
    """Whether one of the selection's words is the name of a process or a framework, as in `Lieferbeginn/Strom`."""
    names = {folded(word) for process in business_processes() for word in process.words}
    return not names.isdisjoint(map(folded, selection.split("/")))


def roles_among(selections: Sequence[str]) -> tuple[str, ...]:
    return tuple(selection for selection in tidied(selections) if selection in ROLES)


def without_roles(selections: Sequence[str]) -> tuple[str, ...]:
    return tuple(selection for selection in tidied(selections) if selection not in ROLES)


def _matching(selection: str, every: list[str], day: date | None) -> list[str]:
    if selection in every:
        return [selection]
    pattern = selection.strip().strip("/").upper()
    globs = [pattern]
    if not any(fnmatchcase(name.upper(), pattern.partition("/")[0]) for name in rulebooks()) or pattern[:1] == "*":
        current = current_rulebook(day).id.upper()
        globs = [f"{current}/{pattern}", f"{current}/*/{pattern}"]
    globs += [f"{glob}/*" for glob in globs] + ([f"{pattern}*"] if pattern.count("/") == 2 else [])
    fits = re.compile("|".join(map(translate, globs))).match
    matched = [name for name in every if fits(name.upper())]
    if not (matched := matched or _called(pattern, day)):
        raise UsageError(_nothing_selected(selection, every))
    return [name for name in matched if name.upper() == pattern] or matched


def _spartes_of(use_case: str) -> tuple[str, ...]:
    sparte = rulebooks()[UseCaseId(use_case).rulebook].exchange_of(use_case).get("sparte", "both")
    return _SPARTEN if sparte == "both" else (sparte,)


def _called(selection: str, day: date | None) -> list[str]:
    """Returns the use cases that match every word of a selection such as `FV2610/Lieferbeginn/Strom`."""
    words = {folded(word) for word in selection.split("/")}
    named = [book for book in rulebooks().values() if folded(book.id) in words]
    books = named or [current_rulebook(day)]

    def words_for(name: str) -> set[str]:
        return set(map(folded, (*name.split("/"), *process_of(name).words, *_spartes_of(name))))

    return [name for book in books for name in book.use_case_tables if words <= words_for(name)]


def _nothing_selected(selection: str, every: list[str]) -> str:
    if role := next(filter(None, map(role_named, selection.split("/"))), ""):
        return f"{selection!r} selects no use case; name the role apart from the rest, as in --role {role}"
    if older := [name for name in every if UseCaseId(name).key == selection]:
        return f"{selection!r} selects no use case that is in force; did you mean {' or '.join(older)}?"
    names = {part for name in every for part in (name, UseCaseId(name).without_key, *name.split("/"))}
    known = {word.upper(): word for word in (*names, *(word for one in business_processes() for word in one.words))}
    close = difflib.get_close_matches(selection.upper(), sorted(known), n=1)
    hint = f"did you mean {known[close[0]]}? " if close and close[0] != selection.upper() else ""
    return f"{selection!r} selects no use case; {hint}`ahbcert list` shows them"
