from datetime import UTC, datetime, timedelta

import pytest
from exchanging import DAY, TOO_LONG, WRONG_CODE, order, replies_to
from msgspec import structs

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.judge.reaction.deadlines import deadline_of
from ahbcert.conformance.judge.reaction.replies import defect_in_replies
from ahbcert.conformance.judge.reaction.verdict import judge
from ahbcert.edifact.dates import GERMANY
from ahbcert.reports.record.cases import CaseRecord, Expected
from ahbcert.reports.record.journal import Exchange, ReactionRecord
from ahbcert.reports.record.run import System

SYSTEM = System(product="", version="", adapter="", view="receiver", answers_late=True, timeout=9, wait_is_agreed=False)
MONDAY = datetime(2026, 11, 16, 9, tzinfo=UTC)


def case_of(*changes, use_case="FV2610/ORDERS/17115", issuer="BDEW"):
    return CaseRecord(
        id="case",
        use_case=use_case,
        property="rejects_syntax_faults" if changes else "accepts_valid",
        phase="systematic",
        kind="faulty" if changes else "valid",
        rule="",
        about="",
        data=order("FILE1", *changes, issuer=issuer).decode("latin-1"),
        reference="FILE1",
        date=DAY,
        sparte="Gas" if issuer == "DVGW" else "Strom",
        expected=Expected("reject" if changes else "accept"),
        acknowledgement="CONTRL" if issuer == "DVGW" else "APERAK",
    )


def exchange_of(case, *changes, replies=None, **more):
    texts = [one.decode("latin-1") for one in (replies_to(case.bytes_as("FILE1")) if replies is None else replies)]
    for old, new in changes:
        assert old in texts[-1]
        texts[-1] = texts[-1].replace(old, new)
    heard = ReactionRecord("replied" if texts else "silent", replies=tuple(texts))
    return Exchange(
        use_case=case.use_case, case=case, sent_as="FILE1", at=MONDAY, reaction=heard, **{"waited": 1} | more
    )


@pytest.mark.parametrize(
    ("kind", "message", "issuer", "sent", "due"),
    [
        ("CONTRL", "ORDERS", "BDEW", "2026-11-16 10:00", "2026-11-16 10:15"),
        ("CONTRL", "MSCONS", "BDEW", "2026-11-16 10:00", "2026-11-16 16:00"),
        ("CONTRL", "UTILMD", "DVGW", "2026-11-16 10:00", "2026-11-16 16:00"),
        ("APERAK", "UTILMD", "BDEW", "2026-11-16 10:00", "2026-11-16 10:45"),
        ("APERAK", "UTILMD", "BDEW", "2026-11-14 10:00", "2026-11-15 12:00"),  # a Saturday
        ("APERAK", "MSCONS", "BDEW", "2026-11-13 10:00", "2026-11-16 12:00"),
        ("APERAK", "MSCONS", "BDEW", "2026-11-17 10:00", "2026-11-19 12:00"),  # over Buß- und Bettag
        ("APERAK", "MSCONS", "BDEW", "2026-12-23 10:00", "2026-12-28 12:00"),
        ("APERAK", "UTILMD", "DVGW", "2026-11-09 10:00", "2026-11-13 00:00"),
        ("CONTRL", "MSCONS", "BDEW", "2027-03-31 13:00", "2027-04-02 06:00"),  # into a format change
    ],
)
def test_deadlines(kind, message, issuer, sent, due):
    deadline = deadline_of(kind, case_of(use_case=f"FV2610/{message}/1", issuer=issuer))
    assert deadline.due(datetime.fromisoformat(sent).replace(tzinfo=GERMANY)) == datetime.fromisoformat(due).replace(
        tzinfo=GERMANY
    )


@pytest.mark.parametrize(("hours", "outcome"), [(0.1, "inconclusive"), (5, "inconclusive"), (7, "failed")])
def test_silence_fails_only_after_every_deadline(hours, outcome):
    silent = exchange_of(case_of(TOO_LONG), replies=(), waited=hours * 3600, timed_out=True)
    assert judge(silent, None, SYSTEM).outcome == outcome


def test_a_call_that_has_returned_needs_no_agreed_wait():
    assert judge(exchange_of(case_of(issuer="DVGW")), None, SYSTEM).outcome == "passed"
    assert judge(exchange_of(case_of(issuer="DVGW"), timed_out=True), None, SYSTEM).outcome == "inconclusive"


@pytest.mark.parametrize(
    ("changes", "minutes", "failure"),
    [((), 44, None), ((), 46, "late-reply"), ((TOO_LONG,), 20, None), ((TOO_LONG,), 361, "late-reply")],
)
def test_lateness_fails_only_on_request_and_not_on_a_second_hand_deadline(changes, minutes, failure):
    late = exchange_of(case_of(*changes), delays=(minutes * 60.0,))
    assert judge(late, None, SYSTEM).outcome == "passed"
    assert judge(late, None, structs.replace(SYSTEM, fail_late=True)).failure == failure


@pytest.mark.parametrize(
    ("fault", "change", "kind"),
    [
        (None, ("'UNT+", "'UNT+9"), "APERAK/UNT/0074/count"),
        (None, ("ACE:FILE1", "ACE:M7"), "APERAK/reference"),
        (None, ("UNOC:3+99", "UNOC:3+98"), "APERAK/parties"),
        (WRONG_CODE, ("FTX+Z02", "FTX+AAO"), "APERAK/SG4/SG5+AGO/FTX+Z02/missing"),
        (TOO_LONG, ("UCD+39", "UCD+99"), "CONTRL/SG1/SG2/UCD/0085/unknown-code"),
    ],
)
def test_a_reply_is_checked_itself(fault, change, kind):
    case = case_of(*filter(None, [fault]))
    assert defect_in_replies(exchange_of(case)) is None
    assert defect_in_replies(exchange_of(case, change)).cause == kind


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        (
            ("UNH+M7", "UNH+M7777777777777777"),
            ("+4+12+UNB'UNT+3", "+4'UCM+M7777777777777777+ORDERS:D:09B:UN:1.4c+4+39+UNH'UNT+4"),
        ),
        (WRONG_CODE, ("FTX+ABO+++", "FTX+ABO+++\x07")),
        (TOO_LONG, ("+ORDERS:D:09B:UN:1.4c", "+MSCONS:D:04B:UN:2.5")),  # a code that the extracted table lost
        (WRONG_CODE, ("'NAD", "'\r\nNAD")),
        (WRONG_CODE, ("DTM+137:2026", "DTM+137:2030")),
    ],
)
def test_an_echo_a_table_or_a_clock_makes_no_reply_faulty(fault, change):
    assert defect_in_replies(exchange_of(case_of(fault), change)) is None


@pytest.mark.parametrize(
    ("header", "count"), [("RFF+AGO:ORDER7", 13), ("RFF+AGO:ORDER7'DTM+171:202611130700?+00:303'RFF+TN:1", 15)]
)
def test_an_aperak_may_be_laid_out_as_in_the_draft(header, count):
    moved = ("M7'RFF+AGO:ORDER7", "M7"), ("'NAD+MS", f"'{header}'NAD+MS"), ("UNT+13", f"UNT+{count}")
    assert defect_in_replies(exchange_of(case_of(WRONG_CODE), *moved)) is None
    miscounted = exchange_of(case_of(WRONG_CODE), *moved, ("UNT+1", "UNT+2"))
    assert defect_in_replies(miscounted).cause == "APERAK/UNT/0074/count"


def test_a_clock_that_is_behind_accuses_no_one():
    case = case_of()
    replies = Counterpart(DAY - timedelta(days=20)).receive(case.bytes_as("FILE1")).replies
    judged = judge(exchange_of(case, replies=replies), None, SYSTEM)
    assert (judged.codes, judged.outcome) == ({"Z41"}, "inconclusive")
