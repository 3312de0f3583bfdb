"""A headline names the cause, and a weight follows harm and reach."""

from datetime import UTC, date, datetime

import pytest
from certifying import certified
from msgspec import structs
from reporting import subject_in, untranslated

from ahbcert.adapters import Complaint
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.verdict import unjudged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.edifact.reader import lines_of
from ahbcert.reports.record.cases import CaseRecord, Expected
from ahbcert.reports.record.journal import Exchange, ReactionRecord
from ahbcert.reports.record.run import System
from ahbcert.reports.views import markdown
from ahbcert.reports.views.listing import rows_of
from ahbcert.reports.views.terminal import summary
from ahbcert.reports.views.translation import Wording

SYSTEM = System(
    product="", version="", adapter="", view="receiver", answers_late=False, timeout=30, wait_is_agreed=False
)
DATA = "UNB+UNOC:3'UNH+1'NAD+MS+1'NAD+Z24++Haus:Hof'UNT+4+1'UNZ+1'"
SYNTAX = {"fault": "a wrong count", "property": "rejects_syntax_faults", "expected": Expected("reject")}
AHB = {"fault": "a code", "property": "rejects_ahb_faults", "expected": Expected("reject", "APERAK", ("Z39",))}


def judged(failure, path, *complaints, key="17115", status="rejected", detail="", **changes) -> Judged:
    use_case = key if "/" in key else f"FV2610/ORDERS/{key}"
    case = CaseRecord(
        id=f"{use_case}/{path}",
        use_case=use_case,
        property="accepts_valid",
        phase="random" if path == "random" else "systematic",
        kind="valid",
        rule=f"{use_case}/{path}",
        about="a random valid message" if path == "random" else "a valid message, the twin of another case",
        data=DATA,
        reference="RAAAAAAAAA",
        date=date(2026, 11, 16),
        sparte="Strom",
        expected=Expected("accept"),
    )
    reaction, at = ReactionRecord(status, complaints, detail=detail), datetime(2026, 11, 16, tzinfo=UTC)
    case = structs.replace(case, **changes)
    one = unjudged(Exchange(use_case=use_case, case=case, sent_as="RB", at=at, reaction=reaction, waited=0), SYSTEM)
    one.outcome, one.failure = "failed" if failure else "passed", failure
    return one


def findings_of(*cases):
    findings = Findings(KINDS)
    for use_case in dict.fromkeys(one.case.use_case for one in cases):
        findings.add([one for one in cases if one.case.use_case == use_case])
    return findings.merged()


@pytest.mark.parametrize("path", ["random", "SG2/missing/twin", "fullest"])
@pytest.mark.parametrize(
    ("complaints", "detail", "headline", "line"),
    [
        ([Complaint("UCD 12", segment=3)], "", "Rejects a valid message for its NAD+Z24", 3),
        ([], 'error 17: NAD 3124 holds "Hof"', "Rejects a valid message for its NAD+Z24 3124", 3),
        ([], "NAD is odd", "Rejects a valid message for its NAD", -1),
        ([Complaint("UCI 26")], "", "Rejects a valid message (UCI 26)", -1),
        ([], "no room for 'Hof'", "Rejects a valid message (it says “no room for …”)", -1),
        ([], "error AHB-SG41-NOT-PERMITTED", "Rejects a valid message for its SG41", -1),
    ],
)
def test_a_case_without_a_feature_is_named_by_what_the_system_said(path, complaints, detail, headline, line):
    (finding,) = findings_of(judged("false-rejection", path, *complaints, detail=detail))
    assert (finding.summary, finding.example.line) == (headline, line)


@pytest.mark.parametrize("failure", ["false-rejection", "crash", "no-reaction", "no-acknowledgement", "late-reply"])
@pytest.mark.parametrize("path", ["random", "SG2/missing/twin"])
def test_no_headline_names_a_twin_or_a_random_message(failure, path):
    (finding,) = findings_of(judged(failure, path, status="silent"))
    assert "twin" not in finding.summary
    assert "random" not in finding.summary
    with untranslated() as english:
        Wording("de").say(finding.summary)
    assert english == set()


def test_the_headline_follows_the_rule_that_is_blamed():
    one = judged("false-rejection", "fullest")
    one.rule = "FV2610/ORDERS/17115/SG2+Z24/NAD+Z24/3124#2/filled"
    assert findings_of(one)[0].summary == "Rejects a valid message with SG2+Z24 NAD+Z24 3124#2 filled"


def test_no_feature_is_blamed_for_an_acknowledgement_that_the_smallest_message_lacks_too():
    shorter = DATA.replace("Haus:Hof", "Haus")
    (finding,) = findings_of(
        judged("no-acknowledgement", "smallest", status="silent", acknowledgement="APERAK"),
        judged("no-acknowledgement", "awkward/no-una", status="silent", acknowledgement="APERAK", data=shorter),
        judged("no-acknowledgement", "UNB/0007/14/used", status="silent", acknowledgement="APERAK", data=shorter),
    )
    assert finding.summary == "Does not confirm valid messages of Strom by APERAK"


def test_a_message_that_was_refused_for_its_master_data_is_not_called_accepted():
    (finding,) = findings_of(judged("missed-fault", "BGM/1001/code", Complaint("Z10"), **AHB))
    assert finding.summary == "Finds no fault of format in a code (ORDERS BGM 1001)"


def test_no_two_findings_share_a_headline():
    findings = findings_of(
        *(judged("missed-fault", f"SG{n}/DTM+1/2380/code", status="accepted", **AHB) for n in (2, 3)),
        *(judged("wrong-code", f"{code}/code", Complaint(code), **AHB) for code in ("Z29", "Z35")),
        *(judged("crash", "random", key=key, status="crashed", detail="x " * 50 + key[-1] * 2 + "x") for key in "ab"),
    )
    for words in (Wording("en"), Wording("de")):
        assert len({words.say(one.summary) for one in findings}) == len(findings) == 6


@pytest.mark.parametrize(
    ("failure", "path", "changes", "at_one_place", "anywhere"),
    [
        ("crash", "awkward/no-una", {}, "high", "high"),
        ("false-rejection", "SG2/present", {}, "high", "high"),
        ("false-rejection", "awkward/no-una", {}, "medium", "medium"),
        ("missed-fault", "BGM/1001/code", AHB, "medium", "high"),
        ("missed-fault", "UNT/0074/count", SYNTAX, "low", "medium"),
        ("wrong-code", "BGM/1001/code", AHB, "low", "low"),
        ("wrong-position", "BGM/1001/code", AHB, "low", "low"),
    ],
)
def test_the_weight_follows_the_cause_and_not_the_selection(failure, path, changes, at_one_place, anywhere):
    def weights(keys, paths):
        return {one.weight for one in findings_of(*(judged(failure, p, key=k, **changes) for k in keys for p in paths))}

    assert weights(["17115"], [path]) == weights(map(str, range(17101, 17121)), [path]) == {at_one_place}
    assert weights(["17115"], [f"{path}{n}" for n in range(4)]) == {anywhere}


def test_a_run_marks_the_blamed_segment_and_gives_the_result_by_process(tmp_path):
    adapter = "python:fake_systems:refuses_status_z08"
    certificate = certified(tmp_path / "run", "21000", "17115", adapter=adapter, profile="standard", max_examples=1)
    example = certificate.findings[0].example
    assert lines_of(example.case.data)[example.line].startswith("STS+Z01+Z08")
    assert [(row.before + row.marked + row.after)[:4] for row in rows_of(example) if row.is_blamed] == ["STS+"]
    lines = summary(certificate, None, Wording("de"))
    failed, passed = lines[lines.index("Ergebnis je Prozess:") + 1 :][:2]
    assert failed.startswith("  Summenzeitreihen: nicht bestanden (0 von 1")
    assert passed.startswith("  Sperren und Entsperren: bestanden (1 von 1")
    assert "- Sperren und Entsperren: **passed** (1 of 1" in markdown.render(subject_in(tmp_path / "run"))
