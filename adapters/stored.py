"""Turns the values that a system says it has stored into plain texts, which the record can hold."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, is_dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from ahbcert.adapters.interface import Reaction

UNREAD = "The stored values cannot be read"
SERIES = "series"
"""A name that stands in place of a path, for the values of all time series of an MSCONS."""
SERIES_FIELDS = ("location", "product", "start", "end", "quantity", "status", "unit")
Row = dict[str, str]
Stored = dict[str, list[str | Row]]
"""A dict from each path to its values. The key `series` has a row for each value of a time series."""


def with_plain_stored(reaction: Reaction, output: bytes | None = None) -> Reaction:
    """Returns the reaction with its stored values, or those in the JSON of `output`, as `Stored`.

    If they cannot be read, it has none, and its detail says why. That is the adapter's fault, and not the system's.
    """
    try:
        given = reaction.stored if output is None else json.loads(output, parse_float=Decimal)
        return reaction if given is None else replace(reaction, stored=_stored_from(given))
    except (ValueError, RecursionError) as error:
        return without_stored(reaction, str(error))


def without_stored(reaction: Reaction, why: str) -> Reaction:
    detail = f"{UNREAD}: {why}.\n{reaction.detail}".strip()
    return replace(reaction, stored=None, detail=detail)


def _stored_from(given: object) -> Stored:
    """Converts an adapter's mapping to `Stored`. A path may have one value in place of a list, or None for no value."""
    if not isinstance(given, Mapping):
        raise ValueError(f"they are no mapping from paths to values, but {given!r:.80}")
    return {
        str(path): [*_rows(values)] if path == SERIES else [_text(one, path) for one in _listed(values)]
        for path, values in given.items()
    }


def _listed(values: object) -> list[Any]:
    if isinstance(values, set | frozenset):
        raise ValueError("a set loses repeated values, and which values belong together; return a list")
    if isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping):
        return list(values)
    return [] if values is None else [values]


def _rows(given: object, around: Row | None = None) -> Iterator[Row]:
    """Yields a row for each value of a series.

    An entry of `given` is one value, or a series with a list of `values`.
    """
    for entry in (one for one in _listed(given) if one is not None):
        fields = asdict(entry) if is_dataclass(entry) and not isinstance(entry, type) else entry
        if not isinstance(fields, Mapping):
            raise ValueError(f"an entry of the series is no mapping, but {entry!r:.80}")
        if unknown := [name for name in fields if name not in (*SERIES_FIELDS, "values")]:
            raise ValueError(f"a series has no field {unknown[0]!r}, only {', '.join(SERIES_FIELDS)}")
        row = (around or {}) | {name: _text(value, name) for name, value in fields.items() if name != "values"}
        if "values" in fields:
            yield from _rows(fields["values"], row)
        elif "quantity" in row:
            yield row
        else:
            raise ValueError("a value of the series has no field 'quantity'")


def _text(value: object, place: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int | float | Decimal):
        raise ValueError(f"a value of {place} is no text, number or date, but {value!r:.80}")
    return str(value).encode(errors="backslashreplace").decode()
