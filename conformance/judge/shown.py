"""Says what the systematic cases of a use case have shown, so that a gate notices when a later run shows less."""

from __future__ import annotations

from collections.abc import Iterator

from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.round_trip.judge import CAPABILITY
from ahbcert.reports.record.certificate import ABILITIES, Ability
from ahbcert.reports.record.journal import DIALOGUES, NO_VALIDATION, ROUND_TRIPS, System

_OF_FAULTS: dict[str, tuple[Ability, Ability]] = {
    "rejects_syntax_faults": ("syntax-faults", "syntax-codes"),
    "rejects_ahb_faults": ("ahb-faults", "ahb-codes"),
}
_SHOWN_BY_ANY_CASE: tuple[Ability, ...] = ("positions", "replies", "agreement")
"""A sound system shows these in some cases and not in others, so no single case is held to them."""
_CHANGES_WITH_TIME = (Undecided.EXPIRED, Undecided.TOO_LONG)


def shown_by(judged: list[Judged]) -> tuple[list[Ability], dict[Ability, list[str]]]:
    """Gives what some case has shown, and for each ability the rules whose cases could have shown it and did not.

    An ability that no case has shown has an empty list. A failed case is in no list, since a finding reports it.
    """
    failed = {one.exchange.case.id for one in judged if one.outcome == "failed"}
    shown: set[Ability] = set()
    missed: dict[Ability, set[str]] = {}
    for one in judged:
        case = one.exchange.case
        if case.phase != "systematic" or one.undecided in _CHANGES_WITH_TIME:
            continue
        for ability, is_shown in _abilities_of(one):
            if is_shown:
                shown.add(ability)
            elif failed.isdisjoint((case.id, case.twin)):
                missed.setdefault(ability, set()).add(case.rule)
    not_shown = {
        ability: sorted(missed[ability]) if ability in shown else []
        for ability in ABILITIES
        if ability in missed and not (ability in shown and ability in _SHOWN_BY_ANY_CASE)
    }
    return [ability for ability in ABILITIES if ability in shown], not_shown


def withheld_by(system: System) -> set[Ability]:
    """Gives the abilities for which no case is planned, because of what the system declares."""
    withheld: set[Ability] = set()
    if NO_VALIDATION in system.capabilities:
        withheld |= {"syntax-faults", "syntax-codes", "ahb-faults", "ahb-codes", "positions", "surplus"}
    if system.view is None:
        withheld.add("surplus")
    if CAPABILITY not in system.capabilities:
        withheld.add("round-trips")
    if DIALOGUES not in system.capabilities:
        withheld |= {"dialogues", "agreement"}
    return withheld


def _abilities_of(one: Judged) -> Iterator[tuple[Ability, bool]]:
    """Yields each ability that the case can show, and whether it did."""
    case, is_judged = one.exchange.case, one.outcome in ("passed", "failed")
    if case.property == "accepts_valid":
        yield "valid", is_judged and one.got_through
        yield "taken", is_judged and one.was_taken
        if case.acknowledgement:
            yield "replies", bool(one.exchange.reaction.replies)
    elif case.property in _OF_FAULTS:
        faults, codes = _OF_FAULTS[case.property]
        yield faults, is_judged
        if case.expected.codes:
            yield codes, is_judged and bool(one.codes)
            yield "positions", is_judged and any(at.segment or at.segment_name for at in one.reaction.complaints)
    elif case.property == "handles_surplus":
        yield "surplus", is_judged
    elif case.property == ROUND_TRIPS:
        yield "round-trips", is_judged
    elif case.property == DIALOGUES:
        yield "dialogues", is_judged or one.undecided is Undecided.NO_AGREEMENT
        yield "agreement", one.outcome == "passed"
