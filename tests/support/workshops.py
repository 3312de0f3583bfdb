"""Cases of the bundled use cases, on a fixed day."""

from datetime import date
from functools import cache

from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.systematic import form_cases, systematic_cases
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)


@cache
def factory(name):
    """`name` is a use case of FV2610, as `IFTSTA/21000`."""
    return Factory(use_case_named(f"FV2610/{name}"), Setting(DAY))


@cache
def cases(name, profile):
    """By their paths below the use case."""
    return {case.id.removeprefix(f"FV2610/{name}/"): case for case in systematic_cases(factory(name), profile)}


def rule(name, path):
    rules = {one.path: one for one in analysis_of(factory(name).use_case).rules}
    assert path in rules, [other for other in rules if other.rpartition("/")[2] == path.rpartition("/")[2]]
    return rules[path]


def broken(name, path):
    return break_rule(factory(name), rule(name, path))


@cache
def forms(name):
    """The forms of real traffic, by their paths below `awkward/` or below the use case."""
    made = form_cases(factory(name), "standard")
    return {case.id.removeprefix(f"FV2610/{name}/").removeprefix("awkward/"): case for case in made}
