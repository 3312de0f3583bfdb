"""Defines what client and vendor have agreed before a run. `run.json` holds it, so the seal covers it."""

from __future__ import annotations

from typing import Literal

from msgspec import Struct

Area = Literal["codes", "dialogues", "decisions", "stored-values", "round-trips", "transport"]
"""A part of the test that a run has only if the system and its connection allow it."""


class Criteria(Struct, kw_only=True, frozen=True):
    """Holds the conditions under which the client accepts the system."""

    max_high: int = 0
    """How many open defects of the weight `high` are tolerated."""
    max_medium: int = 0
    max_low: int = 0
    min_coverage: float = 0
    """The percentage of the assessable content and rules that has to be judged."""
    must_test: tuple[Area, ...] = ()


class Agreement(Struct, kw_only=True, frozen=True):
    client: str = ""
    vendor: str = ""
    tester: str = ""
    reference: str = ""
    """The contract, order or project to which the acceptance belongs."""
    criteria: Criteria = Criteria()
