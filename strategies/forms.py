"""Gathers the forms that fill real traffic or broke real parsers. `docs/cases.md` lists them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from ahbcert.strategies.bundles import bundle_cases
from ahbcert.strategies.case import Case
from ahbcert.strategies.characters import character_cases
from ahbcert.strategies.measurements import measurement_cases
from ahbcert.strategies.nesting import uneven_cases
from ahbcert.strategies.numerals import number_cases
from ahbcert.strategies.workshop import Workshop


def form_cases(workshop: Workshop, profile: str) -> Iterator[Case]:
    if profile != "quick":
        groups = (number_cases, measurement_cases, uneven_cases, character_cases)
        yield from filter(None, chain(*(cases(workshop) for cases in groups), bundle_cases(workshop, profile)))
