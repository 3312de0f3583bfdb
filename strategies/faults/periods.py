"""Makes faulty cases with a period of no length.

The usual fault for a period's rule makes it run backwards. Code Z34 also covers a begin that equals its end, and a
system that compares the two with the wrong operator lets only that one through.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from ahbcert.edifact import write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.tree import Item
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import twins_for
from ahbcert.strategies.faults.edits import changed
from ahbcert.strategies.faults.mutator import Mutator

_ABOUT = Phrase("a period ends at the instant at which it starts")


def empty_periods(factory: Factory) -> Iterator[Case]:
    """Yields one case for each period that the use case can hold."""
    rules = (rule for rule in factory.analysis.rules if rule.condition and rule.condition.is_about_a_period)
    return filter(None, (_empty_period(factory, rule) for rule in rules if not rule.not_assessed))


def _empty_period(factory: Factory, rule: Rule) -> Case | None:
    """Gives one end of the period the value of the other, in the first valid message that has both."""
    for twin in twins_for(factory, rule):
        segments = factory.segments(twin)
        for site in Mutator(factory, rule, twin).sites():
            assert isinstance(site, Item)
            for other in _other_ends(site, rule):
                data = write(changed(segments, site.index, 0, 1, segments[other.index].get(0, 1)))
                if case := factory.faulty(rule.path, twin, data, about=_ABOUT, name=f"{rule.path}/empty"):
                    return case
    return None


def _other_ends(item: Item, rule: Rule) -> list[Item]:
    """Returns the other end of a period: the segments in the same group that the rule compares the DTM `item` with."""
    assert rule.cell is not None
    siblings = chain.from_iterable(item.parent.children.values())
    return [one for one in siblings if isinstance(one, Item) and one is not item and one.node in rule.cell.reads.nodes]
