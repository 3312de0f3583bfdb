"""Reads the paths whose values an adapter declares to return, such as `LOC+Z16/3225` or `MSCONS:series`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from functools import lru_cache

from ahbcert.adapters.stored import SERIES
from ahbcert.edifact.elements import QUANTITY
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.selection import select
from ahbcert.rulebook.usecase import Field, UseCase
from ahbcert.strategies.content.paths import Place, only, places_ending, unknown_path

_OF_A_SERIES = (QUANTITY, "7140")


def declared_for(use_case: UseCase, stores: Sequence[str], day: date) -> Iterator[tuple[str, Place | None]]:
    """Yields each path in `stores` that the use case has, with the element that it names. For `series` that is None."""
    for entry in stores:
        selection, _, path = entry.rpartition(":")
        if selection and UseCaseId(use_case.id).without_rulebook not in _selected(selection, day):
            continue
        if path == SERIES:
            yield from [(path, None)] if use_case.table.type == "MSCONS" else []
        elif found := places_ending(use_case, use_case.rows, path):
            place = only(use_case, path, found)
            if place.slot is None:
                raise UsageError(f"{path!r} names no data element of {use_case.id}; add one, as in LOC+Z16/3225")
            yield path, place


def declared_fields(use_case: UseCase, stores: Sequence[str], day: date) -> list[Field]:
    """Returns the elements of the use case whose values the system returns. `series` has quantities and products."""
    slots = [place and place.slot for _, place in declared_for(use_case, stores, day)]
    return [
        one for slot, one in use_case.fields.items() if slot in slots or (slot.id in _OF_A_SERIES and None in slots)
    ]


@lru_cache(maxsize=64)
def _selected(selection: str, day: date) -> set[str]:
    return {UseCaseId(name).without_rulebook for name in select([selection], day)}


def refuse_wrong_paths(stores: Sequence[str], use_cases: Sequence[str], days: dict[str, date]) -> None:
    """Raises `UsageError` for a path that is ambiguous, or that no table of the run's rulebooks has."""
    books = {}
    for use_case in map(use_case_named, use_cases):
        book = use_case.table.rulebook
        books[book.id] = book
        list(declared_for(use_case, stores, days[book.id]))
    first = use_case_named(use_cases[0])
    for path in (entry.rpartition(":")[2] for entry in stores):
        tables = (table for book in books.values() for table in book.tables)
        if path != SERIES and not any(places_ending(first, table.mig.root.walk(), path) for table in tables):
            raise UsageError(f"the adapter declares a path that no message has: {unknown_path(first, path)}")
