import pytest
from certifying import DAY, STATUS, certified

from ahbcert.checker import check
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for


def run(tmp_path, name, **settings):
    return certified(tmp_path / "run", adapter=f"python:fake_systems:{name}", **{"profile": "quick", **settings})


def test_a_sound_system_is_conformant(tmp_path):
    certificate = run(tmp_path, "sound", profile="thorough")
    assert (certificate.verdict, certificate.self_test, certificate.findings) == ("conformant", False, [])
    assert certificate.counts.passed > 150
    assert certificate.counts.codes_judged == 0


def test_one_that_accepts_all_misses_every_fault(tmp_path):
    certificate = run(tmp_path, "accepts_all")
    assert certificate.verdict == "not-conformant"
    assert {finding.failure for finding in certificate.findings} == {"missed-fault"}
    assert sum(finding.count for finding in certificate.findings) == certificate.counts.failed >= 5


def test_one_that_rejects_all_gets_no_credit_for_it(tmp_path):
    certificate = run(tmp_path, "rejects_all", profile="standard")
    assert [(f.failure, f.rule) for f in certificate.findings] == [("false-rejection", f"{STATUS}/smallest")]
    assert certificate.findings[0].example.case.id == f"{STATUS}/smallest"  # and no awkward writing of it
    assert certificate.counts.passed == 0
    assert next(iter(certificate.inconclusive)) == "its valid twin was not accepted"


@pytest.mark.parametrize(("name", "said"), [("crashes", "KeyError"), ("answers_nonsense", "maybe")])
def test_a_crash_is_one_finding(tmp_path, pauses, name, said):
    certificate = run(tmp_path, name)
    (finding,) = certificate.findings
    assert (certificate.verdict, finding.failure, certificate.counts.passed) == ("not-conformant", "crash", 0)
    assert said in finding.example.reaction.detail


def test_a_crash_is_no_rejection(tmp_path, pauses):
    certificate = run(tmp_path, "crashes_in_place_of_rejecting")
    assert {finding.failure for finding in certificate.findings} == {"crash"}
    assert certificate.use_cases[0].properties["rejects_syntax_faults"].passed == 0


def test_one_that_hangs_ends_the_run_as_incomplete(tmp_path):
    certificate = run(tmp_path, "hangs", timeout=0.3)
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert certificate.counts.not_run == certificate.counts.cases > 0
    assert "silent" in certificate.gaps[0]


@pytest.mark.sweep
def test_one_that_hangs_on_a_fault_is_found_out(tmp_path):
    certificate = run(tmp_path, "hangs_without_a_location", profile="standard", timeout=3)
    assert {finding.failure for finding in certificate.findings} == {"no-reaction"}


@pytest.mark.parametrize(
    ("name", "rule"),
    [("needs_a_una", "awkward/no-una"), ("refuses_status_z08", "SG4+Z01/SG7+Z01/STS+Z01/4405/Z08/used")],
)
def test_a_false_rejection_is_put_down_to_its_cause(tmp_path, name, rule):
    certificate = run(tmp_path, name, profile="thorough")
    assert [(f.failure, f.rule) for f in certificate.findings] == [("false-rejection", f"{STATUS}/{rule}")]


def test_a_random_failure_is_shrunk(tmp_path):
    certificate = run(tmp_path, "refuses_two_vorgaenge_with_a_gln", profile="thorough", max_examples=60)
    (finding,) = certificate.findings
    example = (tmp_path / "run" / finding.example.file).read_bytes()
    assert finding.random_only
    assert check(example, on=DAY).verdict == "valid"
    assert (example.count(b"EQD+"), example.count(b":14+")) == (2, 1)


def a_rule_of_each_kind(use_case):
    scope = Scope(use_cases=[use_case], profile="thorough", seed=0, view="validator", dates={"FV2610": DAY})
    found = {}
    for case in plan_for(use_case, scope, KINDS).cases:
        if case.expected.duty == "reject" and case.id == case.rule:
            violations = check(case.bytes_as(case.reference), on=DAY).violations
            if len(violations) == 1:
                found.setdefault((violations[0].kind, case.expected.layer), case.rule)
    return list(found.values())


@pytest.mark.parametrize(
    ("use_case", "step"),
    [
        (STATUS, 6),
        *(
            pytest.param(f"FV2610/{name}", 1, marks=pytest.mark.sweep)
            for name in ("IFTSTA/21000", "ORDERS/17115", "MSCONS/13025")
        ),
    ],
)
def test_one_rule_switched_off_is_exactly_that_finding(tmp_path, use_case, step):
    rules = a_rule_of_each_kind(use_case)
    assert len(rules) > 20
    for at, rule in enumerate(rules[::step]):
        settings = {"profile": "thorough", "view": "validator", "options": {"ignoring": [rule]}}
        certificate = certified(tmp_path / str(at), use_case, **settings)
        assert [(finding.rule, list(finding.rules)) for finding in certificate.findings] == [(rule, [rule])]
        assert not certificate.self_test
