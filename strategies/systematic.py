"""Enumerates the cases of a use case for a profile. They depend on no seed."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import chain, islice
from random import Random
from typing import Literal

from ahbcert.checker.ahb import value_demand
from ahbcert.checker.demands import NEVER_REJECTED, Kind
from ahbcert.edifact.phrase import Phrase
from ahbcert.strategies.analysis.obligations import Obligation
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.faults.periods import empty_periods
from ahbcert.strategies.shapes.awkward import awkward_cases, several_units_case
from ahbcert.strategies.shapes.bundles import bundle_cases
from ahbcert.strategies.shapes.characters import character_cases
from ahbcert.strategies.shapes.edges import edge_cases
from ahbcert.strategies.shapes.measurements import measurement_cases
from ahbcert.strategies.shapes.nesting import uneven_cases
from ahbcert.strategies.shapes.numerals import number_cases
from ahbcert.strategies.shapes.series import series_cases
from ahbcert.strategies.shapes.slips import slips

Profile = Literal["quick", "standard", "thorough"]
PROFILES: tuple[Profile, ...] = ("quick", "standard", "thorough")
_RULES_TRIED = 8
_NOT_IN_QUICK = NEVER_REJECTED | {Kind.SURPLUS, Kind.FORBIDDEN}


def systematic_cases(factory: Factory, profile: Profile, skipped: Container[str] = ()) -> Iterator[Case]:
    """Yields the valid cases, the special situations, and then a fault for each rule.

    `skipped` holds the paths of the rules that another use case of the run breaks already.
    """
    yield from _valid_cases(factory, profile)
    yield from series_cases(factory, profile)
    rules = [rule for rule in factory.analysis.rules if rule.not_assessed is None]
    if profile == "quick":
        yield from _a_few_faults(factory, rules)
    else:
        yield from chain(awkward_cases(factory, profile), form_cases(factory, profile), slips(factory))
        yield from chain(edge_cases(factory), empty_periods(factory))
        yield from filter(None, (break_rule(factory, rule) for rule in rules if rule.path not in skipped))


def form_cases(factory: Factory, profile: Profile) -> Iterator[Case]:
    """Yields valid messages written as in real traffic, or in ways that broke real parsers. See `docs/cases.md`."""
    groups = (number_cases, measurement_cases, uneven_cases, character_cases)
    return filter(None, chain(*(cases(factory) for cases in groups), bundle_cases(factory, profile)))


def value_cases(factory: Factory) -> Iterator[Case]:
    """Yields those cases of `standard` that show best whether a system stores each value of a message as it is."""
    return filter(None, chain([several_units_case(factory)], number_cases(factory), edge_cases(factory)))


def _valid_cases(factory: Factory, profile: Profile) -> Iterator[Case]:
    smallest = factory.valid("smallest", factory.smallest, about=Phrase("the smallest valid message"))
    yield smallest
    reached = set(smallest.reaches)
    # These come before the fullest message, so that a rejection points at one obligation.
    for obligation in factory.analysis.obligations if profile != "quick" else ():
        if obligation.path not in reached and not obligation.not_assessed and (case := meet(factory, obligation)):
            reached |= case.reaches
            yield case
    fullest = factory.valid("fullest", factory.fullest, about=Phrase("a valid message with all that is optional"))
    if fullest.data != smallest.data:
        yield replace(fullest, rule=fullest.id, twin=factory.twin(factory.smallest))


def meet(factory: Factory, obligation: Obligation) -> Case | None:
    """Returns the valid case for an obligation, or None if the search finds no message that meets it."""
    draft = factory.meeting(obligation.path)
    about = obligation_in_words(obligation.path)
    return factory.variant(obligation.path, about, draft, factory.smallest) if draft and about else None


_WITH = {
    "true": Phrase("a valid message with [{}] true at {}"),
    "false": Phrase("a valid message with [{}] false at {}"),
    "present": Phrase("a valid message with {} present"),
    "absent": Phrase("a valid message with {} absent"),
    "filled": Phrase("a valid message with {} filled"),
    "empty": Phrase("a valid message with {} empty"),
    "used": Phrase("a valid message with {} used"),
}
"""A dict from the state that an obligation asks for to the description of its case."""


def obligation_in_words(path: str) -> Phrase | None:
    """Describes a message that meets the obligation. Gives None if the path is not that of an obligation."""
    *steps, state = path.split("/")
    if state not in _WITH or not steps or not steps[0][:1].isupper():
        return None
    if state in ("true", "false"):
        return Phrase(_WITH[state], steps[-1], " ".join(steps[-3:-1]))
    return Phrase(_WITH[state], " ".join(steps[-3:]))


def _family(rule: Rule) -> str:
    if rule.kind == Kind.VALUE and rule.leaf is not None:
        is_format = rule.leaf.name.startswith("UB") or (rule.leaf.name.isdigit() and int(rule.leaf.name) // 100 == 9)
        return "format" if is_format else "value"
    if rule.node is None or rule.node.tag in ("UNB", "UNH", "UNT", "UNZ"):
        return "envelope"
    if rule.kind in (Kind.CODE, Kind.CODE_CONDITION, Kind.TOO_MANY, Kind.PACKAGE_ABOVE):
        return "choice"
    return "missing" if rule.kind == Kind.MISSING and rule.slot is None else "syntax"


def _may_be_rejected(rule: Rule) -> bool:
    """Whether a receiver may have to reject a fault against the rule. It need not if no error code names the fault."""
    if rule.kind != Kind.VALUE or rule.leaf is None or rule.leaf.condition is None:
        return True
    return value_demand(rule.leaf, rule.slot.id if rule.slot else "").receiver == "reject"


def _a_few_faults(factory: Factory, rules: list[Rule]) -> Iterator[Case]:
    """Yields one fault of each family. The use case's id picks the rule, so that a whole run tests many rules."""
    families: dict[str, list[Rule]] = {}
    for rule in rules:
        if rule.kind not in _NOT_IN_QUICK and not rule.is_bulky:
            families.setdefault(_family(rule), []).append(rule)
    present = {None, *(instance.node for instance in factory.smallest.tree.walk())}
    for family, all_members in families.items():
        members = [rule for rule in all_members if rule.node in present]
        members.sort(key=lambda rule: Random(f"{factory.use_case.id}/{rule.path}").random())
        # All use cases have DTM+137, so its rules come last. One from the body says more about this use case.
        members.sort(key=lambda rule: family in ("format", "value") and rule.path.startswith("DTM+137/"))
        at_hand = (rule for rule in members if rule.node is None or Mutator(factory, rule, factory.smallest).sites())
        cases = (break_rule(factory, rule) for rule in islice(at_hand, _RULES_TRIED) if _may_be_rejected(rule))
        yield from next(([case] for case in cases if case and case.expect == "reject"), [])
