"""Picks the stored cases that a retest has to send beside its own plan."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec import structs

from ahbcert.conformance.judge.retest import digest_of
from ahbcert.conformance.kinds.scenario.steps import planned_case, scenario_step
from ahbcert.reports.record.cases import CaseRecord
from ahbcert.reports.record.journal import EarlierCase, EarlierFinding
from ahbcert.strategies.scenarios.script import Script, Site


def copies_to_add(
    earlier: Iterable[EarlierFinding], parts: list[list[CaseRecord]], *, resets: bool, holds_dialogues: bool
) -> list[CaseRecord]:
    """Returns copies of the earlier failed cases that the new plan lacks. They are marked as random cases.

    A copied scenario needs a location that this run has not changed. Unless the system is reset before the copies
    are sent, it takes a spare one, which is then removed from `parts`.
    """
    planned = {case.id: case for part in parts for case in part}
    use_cases, found = {case.use_case for case in planned.values()}, dict[str, CaseRecord]()
    for finding in earlier:
        needed = {name for case in finding.cases if not _is_planned(case, planned.get(case.id)) for name in case.needs}
        found |= {copy.id: copy for copy in finding.copies if copy.id in needed and copy.use_case in use_cases}
    if not holds_dialogues:  # it would be blamed for answers that it does not claim to send
        found = {name: copy for name, copy in found.items() if not (copy.turn or copy.scenario)}
    copies = (copy if resets or not copy.scenario else _on_a_fresh_location(copy, parts) for copy in found.values())
    return [copy if copy.scenario else structs.replace(copy, phase="random") for copy in copies if copy]


def _is_planned(case: EarlierCase, planned: CaseRecord | None) -> bool:
    """Returns whether the new plan already covers an earlier failed case, so that no copy has to be sent.

    A systematic case is covered by its new version, with today's dates and fresh objects. A random case or a finding's
    example is covered only by the very same message.
    """
    if planned is None:
        return False
    if not planned.is_single():
        return not case.is_random
    return digest_of(planned) == case.digest or not (case.is_random or case.is_example)


def _on_a_fresh_location(copy: CaseRecord, parts: list[list[CaseRecord]]) -> CaseRecord | None:
    script = scenario_step(copy).script
    steps = [case.scenario for part in parts for case in part if case.scenario]
    spare = [site for step in steps if step.draw for site in step.draw.spare]
    site = next((one for one in spare if _facts_of(one) == _facts_of(script.site)), None)
    if site is None:
        is_taken = any(step.script.site.location == script.site.location for step in steps)
        return None if is_taken else copy
    for part in parts:
        part[:] = [_without(site, case) for case in part]
    return planned_case(Script(site, script.scenarios))


def _facts_of(site: Site) -> tuple[str, dict[str, str]]:
    """Returns the role and the location's facts that decide a scenario. The MeLo is left out, as it always differs."""
    return site.role, {name: value for name, value in site.facts.items() if name != "melo"}


def _without(site: Site, case: CaseRecord) -> CaseRecord:
    if not (case.scenario and (draw := case.scenario.draw)):
        return case
    draw = structs.replace(draw, spare=tuple(one for one in draw.spare if one != site))
    return structs.replace(case, scenario=structs.replace(case.scenario, draw=draw))
