"""Holds the predicates against a second, model-made reading of the trees that was written without sight of them.

Both are evaluated on drawn situations, at each step that either of them can reach.
"""

import tomllib
from collections import defaultdict
from functools import cache
from pathlib import Path

import pytest
from scenario_runs import PROCESSES
from situations import Situation

from ahbcert.rulebook.processes.language import UNKNOWN, expression

SECOND = tomllib.loads(Path(__file__).with_name("second_reading.toml").read_text("utf-8"))["trees"]
FIRMER = {
    "E_0623/510": "Silence counts as the old supplier's agreement (GPKE 2.1.2, step 4).",
    "E_0607/80": "A contract older than three months, from either date, leaves no room for an Ersatzversorgung.",
    "E_0609/30": "The supplier has itself confirmed a 55007 for this date, which is what the step asks.",
    "E_0614/70": "A declared notice period holds for any kind of supply, and no law makes it longer.",
    "E_0614/580": "As E_0614/70.",
    "E_0614/80": "Steps 40 and 50 have ruled out the same and an earlier end, so one that exists is later.",
    "E_0614/590": "As E_0614/80.",
    "E_0615/30": "After 13:00 on the last Werktag, a message for a future start is late (GPKE 2.3.2.2, step 1).",
    "E_0615/50": "Above low voltage the step names only duties by contract, and the sheet declares that there is none.",
}
"""The steps that our reading decides in some situation that the second leaves open, each with the reason."""


def visits(tree, names):
    ahead = [next(iter(PROCESSES.trees[tree].steps))]
    for step in ahead:
        ours, theirs = (
            PROCESSES.predicates[tree][step].yes.truth(names),
            expression(SECOND[tree][step]["yes"]).truth(names),
        )
        yield step, ours, theirs
        for branch in PROCESSES.trees[tree].steps[step]:
            is_taken = UNKNOWN in (ours, theirs) or branch.answer in (ours, theirs)
            if is_taken and branch.next in PROCESSES.predicates[tree] and branch.next not in ahead:
                ahead.append(branch.next)


@cache
def compared(count):
    """Returns, for each step, the pairs of answers that the two readings gave, each with an example."""
    pairs = defaultdict(dict)
    for role, seed in ((role, seed) for role in PROCESSES.prepared for seed in range(count)):
        situation = Situation(PROCESSES, role, seed)
        for key, process in PROCESSES.requests.items():
            names = situation.names_for(key) if process.role == role else None
            for tree in process.trees if names else ():
                for step, ours, theirs in visits(tree, names):
                    pairs[f"{tree}/{step}"].setdefault((ours, theirs), names)
    return pairs


def test_both_readings_have_the_same_steps():
    assert {tree: set(steps) for tree, steps in SECOND.items()} == {
        tree: set(steps) for tree, steps in PROCESSES.predicates.items()
    }


@pytest.mark.parametrize("count", [250, pytest.param(2500, marks=pytest.mark.sweep)])
def test_they_never_contradict_each_other_and_ours_is_firmer_only_for_a_reason(count):
    pairs = compared(count)
    assert len(pairs) > 190
    assert [step for step, seen in pairs.items() if {(True, False), (False, True)} & seen.keys()] == []
    assert {step for step, seen in pairs.items() if {(True, UNKNOWN), (False, UNKNOWN)} & seen.keys()} <= FIRMER.keys()


@pytest.mark.sweep
def test_the_counts_in_the_docs():
    pairs = compared(2500)
    alike = [step for step, seen in pairs.items() if all(ours is theirs for ours, theirs in seen)]
    assert (sum(map(len, SECOND.values())), len(pairs), len(alike)) == (210, 203, 156)
