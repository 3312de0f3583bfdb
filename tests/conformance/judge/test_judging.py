from datetime import UTC, date, datetime

import pytest
from msgspec import structs

from ahbcert.adapters import Complaint
from ahbcert.conformance.judge.blame import assign_blame
from ahbcert.conformance.judge.reaction.verdict import judge_all
from ahbcert.reports.record.cases import CaseRecord, Expected, Place
from ahbcert.reports.record.journal import Account, Exchange, ReactionRecord
from ahbcert.reports.record.run import System

SYSTEM = System(
    product="", version="", adapter="", view="receiver", answers_late=False, timeout=30, wait_is_agreed=False
)
VALID = CaseRecord(
    id="valid",
    use_case="A/B/C",
    property="accepts_valid",
    phase="systematic",
    kind="valid",
    rule="valid",
    about="",
    data="UNB+UNOC:3'",
    reference="RAAAAAAAAA",
    date=date(2026, 11, 16),
    sparte="Strom",
    expected=Expected("accept"),
    acknowledgement="APERAK",
)
TOO_LONG = Expected("reject", "CONTRL", ("UCD 39", "UCD 12"), places=(Place(segment=2, element=3),))
FAULTY = structs.replace(VALID, id="faulty", property="rejects_syntax_faults", twin="valid", expected=TOO_LONG)


def exchange(case, status, *complaints, **more):
    at = datetime(2026, 11, 16, tzinfo=UTC)
    heard = ReactionRecord(status, tuple(Complaint(one) if isinstance(one, str) else one for one in complaints))
    return Exchange(use_case="A/B/C", case=case, sent_as="RBBBBBBBBB", at=at, reaction=heard, waited=0, **more)


def verdict(one, twin="accepted"):
    exchanges = [one, exchange(VALID, twin)] if one.case.twin else [one]
    judged = next(judged for judged in judge_all(exchanges, SYSTEM) if judged.exchange is one)
    return judged.failure or judged.outcome


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        (["accepted"], "passed"),
        (["rejected"], "false-rejection"),
        (["rejected", "Z10"], "passed"),
        (["rejected", "Z10", "Z29"], "false-rejection"),
        (["rejected", "Z31"], "inconclusive"),
        (["rejected", "UCI 23"], "inconclusive"),
        (["unsupported"], "inconclusive"),
        (["crashed"], "crash"),
    ],
)
def test_a_valid_message(reaction, expected):
    assert verdict(exchange(VALID, *reaction)) == expected


@pytest.mark.parametrize(
    ("reaction", "expected"),
    [
        (["accepted"], "missed-fault"),
        (["rejected"], "passed"),
        (["rejected", "UCD 12", "UCS 13"], "passed"),
        (["rejected", "E4711"], "passed"),
        (["rejected", "UCD 37"], "wrong-code"),
        (["rejected", "Z35"], "wrong-layer"),
        (["rejected", "Z10"], "missed-fault"),
        (["rejected", Complaint("UCD 39", segment=2, element=3)], "passed"),
        (["rejected", Complaint("UCD 39", segment=2, element=2)], "passed"),
        (["rejected", Complaint("UCD 39", segment=4, element=3)], "wrong-position"),
        (["crashed"], "crash"),
        (["silent"], "no-reaction"),
    ],
)
def test_a_faulty_message(reaction, expected):
    assert verdict(exchange(FAULTY, *reaction)) == expected


def test_a_rejection_proves_nothing_if_the_twin_is_rejected_too():
    assert verdict(exchange(FAULTY, "rejected"), twin="rejected") == "inconclusive"
    assert verdict(exchange(FAULTY, "accepted"), twin="rejected") == "missed-fault"


def test_a_doubtful_message_may_be_rejected():
    assert verdict(exchange(structs.replace(VALID, doubts=("a row",)), "rejected")) == "inconclusive"


def test_a_date_that_is_no_longer_in_the_future_accuses_no_one():
    assert verdict(exchange(structs.replace(FAULTY, expires=date(2026, 11, 16)), "accepted")) == "inconclusive"
    assert verdict(exchange(structs.replace(FAULTY, expires=date(2026, 11, 17)), "accepted")) == "missed-fault"


def test_a_time_out_is_no_lawful_silence():
    case = structs.replace(FAULTY, expected=Expected("reject", may_be_silent=True))
    assert verdict(exchange(case, "silent")) == "passed"
    assert verdict(exchange(case, "silent", timed_out=True)) == "no-reaction"


@pytest.mark.parametrize("status", ["accepted", "rejected", "crashed", "silent"])
def test_what_no_document_prescribes_fails_no_system(status):
    assert verdict(exchange(structs.replace(FAULTY, expected=Expected("observe")), status)) == "observed"


def test_a_long_file_that_outlasts_the_time_out_is_no_hang():
    long = structs.replace(FAULTY, data=FAULTY.data + "LIN+1'" * 10_000)
    assert verdict(exchange(FAULTY, "silent", timed_out=True)) == "no-reaction"
    assert verdict(exchange(long, "silent", timed_out=True)) == "inconclusive"


@pytest.mark.parametrize(("has_drawn_values", "blamed"), [(False, "A/B/C/COM/present"), (True, "A/B/C/random")])
def test_a_random_case_of_the_first_release_is_still_blamed_on_its_obligation(has_drawn_values, blamed):
    random = structs.replace(
        VALID, id="random", phase="random", rule="A/B/C/random", reaches="3", has_drawn_values=has_drawn_values
    )
    judged = judge_all([exchange(structs.replace(VALID, reaches="1"), "accepted"), exchange(random, "crashed")], SYSTEM)
    obligations = ["BGM/present", "COM/present"]
    account = Account(use_case="A/B/C", name="", chapter="", cases=2, obligations=obligations, rules=0, not_assessed={})
    assign_blame(judged, account)
    assert [one.rule for one in judged if one.failure] == [blamed]


@pytest.mark.parametrize(("una", "blamed"), [("UNA|*,! ~", "A/B/C/comma"), ("UNA|*.! ~", "A/B/C/random")])
def test_a_random_case_is_blamed_on_a_separator_that_a_systematic_case_failed_with(una, blamed):
    def valid(name, una, **more):
        return structs.replace(VALID, id=name, rule=f"A/B/C/{name}", data=una + VALID.data, reaches="1", **more)

    accepted = [valid("smallest", ""), valid("others", "UNA|*.! ~")]
    rejected = [valid("comma", "UNA:+,? '"), valid("random", una, phase="random", has_drawn_values=True)]
    exchanges = [exchange(one, "accepted") for one in accepted] + [exchange(one, "crashed") for one in rejected]
    judged = judge_all(exchanges, SYSTEM)
    assign_blame(
        judged, Account(use_case="A/B/C", name="", chapter="", cases=4, obligations=["x"], rules=0, not_assessed={})
    )
    assert [one.rule for one in judged if one.failure] == ["A/B/C/comma", blamed]
