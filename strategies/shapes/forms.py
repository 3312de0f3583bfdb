"""Gathers the forms that fill real traffic or broke real parsers. `docs/cases.md` lists them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.shapes.bundles import bundle_cases
from ahbcert.strategies.shapes.characters import character_cases
from ahbcert.strategies.shapes.measurements import measurement_cases
from ahbcert.strategies.shapes.nesting import uneven_cases
from ahbcert.strategies.shapes.numerals import number_cases


def form_cases(factory: Factory, profile: str) -> Iterator[Case]:
    if profile != "quick":
        groups = (number_cases, measurement_cases, uneven_cases, character_cases)
        yield from filter(None, chain(*(cases(factory) for cases in groups), bundle_cases(factory, profile)))
