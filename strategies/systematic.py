"""The enumerated cases of a use case, by profile. They depend on no seed."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import replace
from random import Random
from typing import Literal

from ahbcert.checker.demands import NEVER_REJECTED, Kind
from ahbcert.strategies.analysis.obligations import Obligation, obligations_of
from ahbcert.strategies.analysis.rules import Rule, rules_of
from ahbcert.strategies.case import Case
from ahbcert.strategies.factory import Workshop
from ahbcert.strategies.faults.break_rule import break_rule
from ahbcert.strategies.faults.mutator import Mutator
from ahbcert.strategies.faults.periods import empty_periods
from ahbcert.strategies.shapes.awkward import awkward_cases
from ahbcert.strategies.shapes.forms import form_cases
from ahbcert.strategies.shapes.series import series_cases
from ahbcert.strategies.shapes.slips import slips

Profile = Literal["quick", "standard", "thorough"]
PROFILES: tuple[Profile, ...] = ("quick", "standard", "thorough")
Scenario = Callable[[Workshop, Profile], Iterable[Case]]


SCENARIOS: list[Scenario] = [series_cases, awkward_cases, form_cases, slips, empty_periods]
"""Cases, valid or faulty, that stand for a situation and not for one row of the table."""


def systematic_cases(workshop: Workshop, profile: Profile, skipped: Container[str] = ()) -> Iterator[Case]:
    """`skipped` holds the paths of rules that another use case of the run breaks already."""
    yield from _valid_cases(workshop, profile)
    for scenario in SCENARIOS:
        yield from scenario(workshop, profile)
    rules = [rule for rule in rules_of(workshop.use_case) if rule.not_assessed is None]
    if profile == "quick":
        yield from _a_few_faults(workshop, rules)
    else:
        yield from filter(None, (break_rule(workshop, rule) for rule in rules if rule.path not in skipped))


def _valid_cases(workshop: Workshop, profile: Profile) -> Iterator[Case]:
    smallest = workshop.valid("smallest", workshop.smallest, about="the smallest valid message")
    yield smallest
    reached = set(smallest.reaches)
    # Before the fullest message, so that a rejection points at one obligation.
    for obligation in obligations_of(workshop.use_case) if profile != "quick" else ():
        if obligation.path not in reached and not obligation.not_assessed and (case := meet(workshop, obligation)):
            reached |= case.reaches
            yield case
    fullest = workshop.valid("fullest", workshop.fullest, about="a valid message with all that is optional")
    if fullest.data != smallest.data:
        yield replace(fullest, rule=fullest.id, twin=workshop.twin(workshop.smallest))


def meet(workshop: Workshop, obligation: Obligation) -> Case | None:
    draft = workshop.meeting(obligation.path)
    if draft is None:
        return None
    case = workshop.valid(obligation.path, draft, about=f"a valid message with {_in_words(obligation.path)}")
    return replace(case, rule=case.id, twin=workshop.twin(workshop.smallest))


def _in_words(path: str) -> str:
    *steps, state = path.split("/")
    if state in ("true", "false"):
        return f"[{steps[-1]}] {state} at {' '.join(steps[-3:-1])}"
    return f"{' '.join(steps[-3:])} {state}"


def _family(rule: Rule) -> str:
    if rule.kind == Kind.VALUE and rule.leaf is not None:
        is_format = rule.leaf.name.startswith("UB") or (rule.leaf.name.isdigit() and int(rule.leaf.name) // 100 == 9)
        return "format" if is_format else "value"
    if rule.node is None or rule.node.tag in ("UNB", "UNH", "UNT", "UNZ"):
        return "envelope"
    if rule.kind in (Kind.CODE, Kind.CODE_CONDITION, Kind.TOO_MANY, Kind.PACKAGE_ABOVE):
        return "choice"
    return "missing" if rule.kind == Kind.MISSING and rule.slot is None else "syntax"


def _a_few_faults(workshop: Workshop, rules: list[Rule]) -> Iterator[Case]:
    """One of each family. The use case's id picks which, so that a run over many meets many rules."""
    families: dict[str, list[Rule]] = {}
    for rule in rules:
        if rule.kind not in NEVER_REJECTED | {Kind.SURPLUS, Kind.FORBIDDEN} and not rule.is_bulky:
            families.setdefault(_family(rule), []).append(rule)
    for family, members in families.items():
        members.sort(key=lambda rule: Random(f"{workshop.use_case.id}/{rule.path}").random())
        # Every message has its own date, so a condition from the body says more about this use case.
        members.sort(key=lambda rule: family in ("format", "value") and rule.path.startswith("DTM+137/"))
        at_hand = (rule for rule in members if rule.node is None or Mutator(workshop, rule, workshop.smallest).sites())
        cases = (break_rule(workshop, rule) for _, rule in zip(range(8), at_hand, strict=False))
        yield from next(([case] for case in cases if case and case.expect == "reject"), [])
