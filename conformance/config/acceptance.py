"""Reads the table `acceptance` of a system: the parties to the acceptance, and its criteria."""

from __future__ import annotations

from typing import Annotated, Any, get_args

from msgspec import Meta

from ahbcert.reports.record.acceptance import Agreement, Area, Criteria
from ahbcert.rulebook.text import validated

_Name = Annotated[str, Meta(max_length=200, description="a text in quotes, of at most 200 characters")]
_Count = Annotated[int, Meta(ge=0, description="a whole number, not below 0")]
_NAMES = dict.fromkeys(("client", "vendor", "tester", "reference"), _Name)
_CRITERIA = {
    "max_high": _Count,
    "max_medium": _Count,
    "max_low": _Count,
    "min_coverage": Annotated[float, Meta(ge=0, le=100, description="a percentage from 0 to 100")],
    "must_test": Annotated[tuple[Area, ...], Meta(description=f"a list with any of {', '.join(get_args(Area))}")],
}
ACCEPTANCE_KEYS = _NAMES | _CRITERIA


def agreement_from(table: dict[str, Any], place: str, hints: dict[str, str]) -> Agreement:
    """Checks the table `acceptance` and returns it as an `Agreement`.

    `hints` maps a key that belongs in another table to the advice that the error gives.
    """
    values = validated(table, ACCEPTANCE_KEYS, place, hints)
    criteria = Criteria(**{key: values.pop(key) for key in _CRITERIA if key in values})
    return Agreement(criteria=criteria, **values)
