"""Finds the abilities that a baseline lists as shown and that a run no longer shows. Such a loss fails the gate."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec import structs

from ahbcert.adapters.evidence import TRANSPORT
from ahbcert.conformance.config.settings import NOT_CLAIMED
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import ABILITIES_ON_FAULTS, Ability, Certificate, UseCaseResult
from ahbcert.rulebook.ids import RuleId


class Loss(NamedTuple):
    place: str
    """The id of the use case, or of the single rule, in which the abilities are lost."""
    abilities: Sequence[str]

    def __str__(self) -> str:
        return " ".join([self.place, *self.abilities])


def losses(certificate: Certificate, baseline: Baseline) -> list[Loss]:
    """Returns the abilities that the baseline lists as shown, and that this run could have shown but did not."""
    run = certificate.run
    # A use case that the system no longer claims is reported as a new failure.
    left_out = (name for name, reason in run.left_out.items() if reason != NOT_CLAIMED)
    found = [Loss(name, baseline.shown[name]) for name in left_out if baseline.shown.get(name)]
    # Under another selection, `standard` breaks other rules in a use case than the baseline saw.
    known = baseline.shown.keys() - {TRANSPORT}
    has_other_rules = run.profile == "standard" and set(run.all_use_cases or run.use_cases) != known
    withheld = {ability for kind in KINDS for ability in kind.withheld_by(run.system)}
    for result in certificate.use_cases:
        if result.id in baseline.shown and not result.is_cut_short:
            found += _losses_in(result, baseline, withheld, has_other_rules=has_other_rules)
    return found + _losses_of_transport(certificate, baseline)


def _losses_of_transport(certificate: Certificate, baseline: Baseline) -> list[Loss]:
    """Returns the transport checks that passed for the baseline and are undecided or missing now.

    A check that fails is left out, since it is reported as a failure.
    """
    if not baseline.shown.get(TRANSPORT) or any(result.is_cut_short for result in certificate.use_cases):
        return []
    if not certificate.transport:
        return [Loss(TRANSPORT, ["transport"])]
    unshown = (check.rule for check in certificate.transport if check.outcome not in ("passed", "failed"))
    return [Loss(rule, ["transport"]) for rule in unshown if rule not in baseline.not_shown]


def _losses_in(
    result: UseCaseResult, baseline: Baseline, withheld: set[Ability], *, has_other_rules: bool
) -> Iterator[Loss]:
    before = baseline.shown[result.id]
    # Only some faults have a position, so it is no loss if a run with other rules shows none.
    not_shown = result.not_shown.keys() - ({"positions"} if has_other_rules else set())
    if wholly := [one for one in before if one not in result.shown and one in not_shown | withheld]:
        yield Loss(result.id, wholly)
    for rule, missed in _by_rule(result).items():
        compared = (one for one in missed if one in before and not (has_other_rules and one in ABILITIES_ON_FAULTS))
        if gone := [one for one in compared if one not in baseline.not_shown.get(rule, ())]:
            yield Loss(rule, gone)


def _by_rule(result: UseCaseResult) -> dict[str, list[str]]:
    missed: dict[str, list[str]] = {}
    for ability, rules in result.not_shown.items():
        for rule in rules:
            missed.setdefault(rule, []).append(ability)
    return missed


def keeping_what_was_shown(baseline: Baseline, certificate: Certificate) -> Baseline:
    """Returns the baseline with its `shown` and `not-shown` lines updated from this run.

    The lines of use cases that the run did not select stay.
    """
    run = certificate.run
    if run.outgoing:
        return baseline
    # Another profile has other cases, so nothing of the old one can be compared.
    outdated = {*run.use_cases, *run.left_out} if baseline.profile == run.profile else set(baseline.shown)
    outdated.add(TRANSPORT)
    shown = {name: abilities for name, abilities in baseline.shown.items() if name not in outdated}
    not_shown = {rule: missed for rule, missed in baseline.not_shown.items() if RuleId(rule).use_case not in outdated}
    for result in certificate.use_cases:
        shown[result.id] = list(result.shown)
        not_shown |= _by_rule(result)
    if certificate.transport:
        shown[TRANSPORT] = ["transport"]
        not_shown |= {check.rule: ["transport"] for check in certificate.transport if check.outcome != "passed"}
    return structs.replace(baseline, shown=shown, not_shown=not_shown)
