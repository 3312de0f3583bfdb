"""Turning a passed case into an excuse never gives `conformant`, a green gate or a higher figure.

It can turn `not-conformant` into `incomplete`, since a fault whose twin was refused accuses no one.
"""

import itertools

import pytest
from certifying import DAY, STATUS, certified
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import structs

from ahbcert.adapters.interface import Complaint
from ahbcert.conformance.gate.baseline import Baseline
from ahbcert.conformance.gate.decision import Decision, decide, updated
from ahbcert.conformance.gate.rule_results import Outcomes
from ahbcert.conformance.judge.certificate import assess, judge_use_case
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Exchange, ReactionRecord


def rejected(*codes):
    return ReactionRecord("rejected", tuple(map(Complaint, codes)))


EXCUSES = [
    ReactionRecord("unsupported"),
    ReactionRecord("unreachable"),
    *map(rejected, ("Z10", "Z17", "Z33", "Z31", "Z37", "UCI 23", "UCI 26")),
]
MISTAKES = {
    "none": lambda right: right,
    "accepts": lambda right: ReactionRecord("accepted"),
    "refuses": lambda right: rejected("Z39"),
    "crashes": lambda right: ReactionRecord("crashed"),
    "is silent": lambda right: ReactionRecord("silent"),
    "gives a wrong code": lambda right: rejected("UCS 36"),
    "gives an excuse": lambda right: rejected("Z37"),
    "adds an untrue code": lambda right: structs.replace(right, complaints=(*right.complaints, Complaint("Z17"))),
}


class Record:
    """A run in memory. It stands in for the run's folder and for its journal."""

    def __init__(self, run, entries):
        self.run, self._entries = run, entries
        self.exchanges = {one.case.id: one for one in entries if isinstance(one, Exchange)}

    def journal(self):
        return self

    def entries(self, use_case):
        return [one for one in self._entries if one.use_case == use_case]

    def each(self, use_case):
        return iter(self.entries(use_case))

    def changed(self, name, **changes):
        old = self.exchanges[name]
        return Record(self.run, [structs.replace(one, **changes) if one is old else one for one in self._entries])

    def doubting(self, name):
        return self.changed(name, case=structs.replace(self.exchanges[name].case, doubts=("a doubtful row",)))

    def passed(self):
        judged = (judge_use_case(self.entries(name), self.run.system, KINDS)[1] for name in self.run.use_cases)
        return [one.case.id for one in itertools.chain(*judged) if one.outcome == "passed"]

    def figures(self, baseline):
        """Each is higher if the run is better."""
        certificate = assess(self, KINDS)
        shares = (certificate.coverage.valid_content, certificate.coverage.broken_rules)
        return {
            "conformant": certificate.verdict == "conformant",
            "green gate": decide(Outcomes(self, certificate), baseline, DAY).status == 0,
            "use cases": sum(one.outcome == "passed" for one in certificate.use_cases),
            "cases": certificate.counts.passed,
            "content": shares[0].judged / shares[0].of,
            "rules": shares[1].judged / shares[1].of,
        }


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Gives the record of a sound system, and its baseline."""
    out = tmp_path_factory.mktemp("recorded") / "run"
    certificate = certified(out, STATUS, "FV2610/ORDRSP/19001", profile="quick")
    folder = RunFolder.open(out)
    record = Record(folder.run, [one for name in folder.run.use_cases for one in folder.journal().entries(name)])
    baseline = updated(Baseline(), Decision(), Outcomes(record, certificate))
    assert record.figures(baseline)["conformant"] and record.figures(baseline)["green gate"]
    return record, baseline


def improvements(before, after):
    return [name for name in before if after[name] > before[name]]


@settings(max_examples=120, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_turning_a_passed_case_into_an_excuse_improves_nothing(sound, data):
    record, baseline = sound
    record = Record(structs.replace(record.run, format_only=data.draw(st.booleans())), record._entries)
    if data.draw(st.booleans()):
        record, name = with_a_twin_of_its_own(record)
    else:
        name = data.draw(st.sampled_from(sorted(record.exchanges)))
    wrong = record.exchanges[name]
    mistake = MISTAKES[data.draw(st.sampled_from(sorted(MISTAKES)))]
    record, twin = record.changed(wrong.case.id, reaction=mistake(wrong.reaction)), wrong.case.twin
    if twin and data.draw(st.booleans()):
        record = record.doubting(twin)
    before, passed = record.figures(baseline), record.passed()
    # The twin is the case whose excuse is most likely to hide the mistake.
    names = st.just(twin) | st.sampled_from(passed) if twin in passed else st.sampled_from(passed)
    for name in data.draw(st.lists(names, min_size=1, max_size=3, unique=True)):
        record = record.changed(name, reaction=data.draw(st.sampled_from(EXCUSES)))
        after = record.figures(baseline)
        assert improvements(before, after) == []
        before = after


def with_a_twin_of_its_own(record):
    """Gives a record with one more valid message, and an AHB fault whose twin that is. The twin rests on a doubt."""
    fault = next(one for one in record.exchanges.values() if one.case.rule.endswith("/931"))
    valid = record.exchanges[fault.case.twin]
    case = structs.replace(valid.case, id="twin", rule="twin", twin=valid.case.id, doubts=("a doubtful row",))
    twin = structs.replace(valid, case=case)
    account, *others = record.entries(fault.use_case)
    entries = [structs.replace(account, cases=account.cases + 1), *others]
    run = structs.replace(record.run, use_cases=[fault.use_case])
    record = Record(run, [*entries, twin]).changed(fault.case.id, case=structs.replace(fault.case, twin="twin"))
    return record, fault.case.id


@pytest.mark.parametrize("excuse", EXCUSES)
@pytest.mark.parametrize("mistake", ["crashes", "gives a wrong code", "gives an excuse", "adds an untrue code"])
def test_an_excuse_for_a_doubtful_twin_does_not_hide_a_mistake(sound, mistake, excuse):
    record, name = with_a_twin_of_its_own(sound[0])
    record = record.changed(name, reaction=MISTAKES[mistake](record.exchanges[name].reaction))
    assert assess(record, KINDS).verdict == "not-conformant"
    assert assess(record.changed("twin", reaction=excuse), KINDS).verdict != "conformant"


def test_excusing_a_message_that_was_taken_does_not_hide_a_refusal_for_master_data(tmp_path):
    """Without the controls, the record would be that of a lawful system whose location has changed."""
    certified(tmp_path, "19001", profile="quick", adapter="python:excusing_systems:takes_one_form_only")
    folder = RunFolder.open(tmp_path)
    record = Record(folder.run, folder.journal().entries("FV2610/ORDRSP/19001"))
    valid = [name for name in record.passed() if record.exchanges[name].case.expected.duty == "accept"]
    assert "FV2610/ORDRSP/19001/smallest" in valid
    for name in ["", *valid]:
        record = record.changed(name, reaction=rejected("Z10")) if name else record
        assert assess(record, KINDS).verdict == "not-conformant"
