"""A system that gets one rule wrong is told which rule it is.

These tests measure attribution: whether a finding names the right rule. They do not show that the rules are right,
because each mutant is our own checker with one rule changed, and that checker also made the cases.
"""

from collections import Counter
from itertools import islice
from random import Random

import pytest
from mutants import Worker
from workshops import DAY

from ahbcert.checker.demands import Kind
from ahbcert.conformance.judge.inventory import inventory_of
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.predicates.syntax import Call
from ahbcert.rulebook.selection import select

USE_CASES, RULES_EACH = 50, 10
TOO_SLOW = "FV2610/MSCONS/13023"
"""Each of its messages holds a month, so its mutants take longer than all the others together."""


@pytest.fixture(scope="module")
def worker():
    return Worker("FV2610/UTILMD/55012", DAY)


@pytest.mark.parametrize("view", ["receiver", "validator"])
def test_the_sound_reference_has_no_finding(worker, view):
    assert worker.findings(view, lambda _data, sound: sound) == []


@pytest.mark.parametrize("path", ["BGM/1001/code", "DTM+137/2380/494", "UNT/0074/count", "UNA/separators"])
def test_a_rule_that_is_switched_off_is_reported(worker, path):
    assert worker.switched_off(path, "receiver") == {path}


def test_surplus_is_reported_if_a_validator_accepts_it_or_a_receiver_refuses_it(worker):
    path = "SG4+24/FTX+Z01/surplus"
    assert worker.switched_off(path, "validator") == worker.refusing_surplus(path) == {path}


def test_a_code_that_is_refused_is_reported(worker):
    path = "SG2+MS/NAD+MS/3055/9/used"
    assert strict(worker, path) == "named by one that the same messages meet"  # UNB's code for a GLN


def test_an_unknown_pruefidentifikator_is_that_of_no_other_use_case(worker):
    path = "SG4+24/SG6+Z13/RFF+Z13/1154/unknown-code"
    assert b"RFF+Z13:99999'" in worker.cases[path].data
    assert worker.switched_off(path, "receiver") == {path}


def off(worker, path):
    """In the view of a receiver, unless only a validator has to reject."""
    case = worker.cases.get(path)
    if case is None:
        return "no case"
    view = next((view for view in ("receiver", "validator") if case.expectation(view).duty == "reject"), None)
    if view is None:
        return None  # a run counts it as not assessed
    if path in worker.switched_off(path, view):
        return "named"
    return "another rule rejects the same message" if len(case.violations) > 1 else "missed"


def needs_more_than_the_file(worker, obligation):
    """No system can be strict about a fact that it does not know."""
    *_, name, outcome = obligation.split("/")
    condition = worker.use_case.table.conditions.get(name) if outcome in ("true", "false") else None
    calls = {term.name for term in condition.terms() if isinstance(term, Call)} if condition else set()
    return not calls.isdisjoint({"fact", "role"})


def strict(worker, path):
    if path in worker.cases and worker.cases[path].violations:
        return "named" if path in worker.refusing_surplus(path) else "missed"
    reported, meeting = worker.refusing(path), worker.meeting(path)
    if path in reported:
        return "named"
    if not meeting:
        return "no case"
    if any(worker.meeting(other) == meeting for other in reported):
        return "named by one that the same messages meet"
    if "smallest" in reported and f"{worker.name}/smallest" in meeting:
        is_universal = meeting == worker.meeting("UNH/present")
        return "named by the smallest message, as all meet it" if is_universal else "put down to the smallest message"
    return "missed"


def can_be_refused(worker, inventory):
    ignored = [
        path
        for path, case in worker.cases.items()
        if case.violations and case.violations[0].kind in (Kind.SURPLUS, Kind.FORBIDDEN)
        if case.expectation("receiver").duty == "accept" and not case.doubts
    ]
    return [path for path in inventory.obligations if not needs_more_than_the_file(worker, path)] + ignored


def sample():
    """Use cases are drawn by their number of rules, so each rule of FV2610 has the same chance."""
    names = select(["FV2610"])
    weights = [len(inventory_of(use_case_named(name)).rules) for name in names]
    drawn = Counter(Random(2610).choices(names, weights, k=USE_CASES))
    return {name: times * RULES_EACH for name, times in drawn.items() if name != TOO_SLOW}


def results_of(name, count):
    """For that many rules switched off, and that many made too strict."""
    worker, inventory = Worker(name, DAY), inventory_of(use_case_named(name))
    judged = ((path, off(worker, path)) for path in Random(name).sample(inventory.rules, len(inventory.rules)))
    lenient = {f"{name}/{path}": result for path, result in islice((pair for pair in judged if pair[1]), count)}
    refused = Random(name).sample(can_be_refused(worker, inventory), count)
    return lenient, {f"{name}/{path}": strict(worker, path) for path in refused}


@pytest.mark.sweep
def test_thorough_reports_99_percent_of_the_mutants():
    counts = sample()
    pairs = [results_of(name, count) for name, count in counts.items()]
    both = [{rule: result for part in parts for rule, result in part.items()} for parts in zip(*pairs, strict=True)]
    print(*(Counter(found.values()) for found in both), sep="\n")
    for found in both:
        missed = {rule: result for rule, result in found.items() if not result.startswith("named")}
        assert len(found) == sum(counts.values())
        assert len(missed) <= len(found) // 100, missed
