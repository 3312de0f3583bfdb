"""Draws random cases outside a test's own `@given`."""

from hypothesis import given, seed, settings

from ahbcert.strategies.random.properties import drawn_batch, drawn_parts
from ahbcert.strategies.random.source import Source
from ahbcert.strategies.random.valid import Choices, ValidMaker


def examples(strategy, count, seeded=0):
    """Returns what a user's test would get, with no health check switched off."""
    found = []

    @seed(seeded)
    @settings(max_examples=count, suppress_health_check=(), database=None)
    @given(strategy)
    def collect(case):
        found.append(case)

    collect()
    return found


def random_cases(factory, count, seeded=0):
    return drawn_batch(Source(factory), count, seeded)


def random_drafts(factory, count, seeded=0):
    choices = Choices(factory)
    maker = ValidMaker(choices)
    return [maker.plain(parts)[0] for parts in drawn_parts(Source(factory, choices=choices), count, seeded)]
