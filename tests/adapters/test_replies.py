import gzip
import re

import pytest
from exchanging import DAY, NO_LOCATION, TOO_LONG, WRONG_CODE, order, replies_to
from hypothesis import given, settings
from hypothesis import strategies as st

from ahbcert.adapters import Complaint
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.replies import reaction_from, reading_of
from ahbcert.checker import check
from ahbcert.edifact.dates import german_time
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import ReplyError, UnreadableReplyError, read_replies
from ahbcert.edifact.reply_writer import ReplyWriter, can_answer
from ahbcert.strategies import faulty_messages

PARTIES = "9904711000013:500+9904711000020:500"


def wrapped(kind, body):
    return f"UNB+UNOC:3+{PARTIES}+261116:0800+R1'UNH+1+{kind}'{body}UNT+9+1'UNZ+1+R1'".encode("latin-1")


def contrl(body, reference="FILE1"):
    return wrapped("CONTRL:D:3:UN:2.0b", f"UCI+{reference}+{PARTIES}+{body}'")


def aperak(action, body="", reference="FILE1"):
    return wrapped("APERAK:D:07B:UN:2.2", f"BGM+{action}+1'RFF+ACE:{reference}'{body}")


UCM = "4'UCM+M7+ORDERS:D:09B:UN:1.4c+4"
MISSING = aperak(313, "ERC+Z29'RFF+ACW:M7'RFF+AGO:ORDER7'RFF+TN:V1'FTX+Z02+++Zählpunkt'")


@pytest.mark.parametrize(
    ("reply", "complaints"),
    [
        (contrl("4+2+UNB+2:2"), [Complaint("UCI 2", 0, 2, 2, text="UNB")]),
        (contrl(UCM + "+29+UNT"), [Complaint("UCM 29", message="M7", text="UNT")]),
        (
            contrl(UCM + "'UCS+3+15'UCS+5'UCD+012+2:3"),
            [Complaint("UCS 15", 3, message="M7"), Complaint("UCD 12", 5, 2, 3, message="M7")],
        ),
        (contrl(UCM + "'UCS+5"), [Complaint("", 5, message="M7")]),
        (contrl("4"), [Complaint()]),
        (aperak(313), [Complaint()]),
        (MISSING, [Complaint("Z29", segment_name="Zählpunkt", message="M7", unit="V1")]),
        (aperak(313, "RFF+AGO:ORDER7'RFF+TN:V1'ERC+Z35'"), [Complaint("Z35", unit="V1")]),
    ],
)
def test_codes_and_positions_are_read(reply, complaints):
    reaction = reaction_from([reply], order())
    assert (reaction.status, list(reaction.complaints)) == ("rejected", complaints)


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(MISSING),
        MISSING.replace(b"'", b"'\r\n"),
        b"\r\n  " + MISSING + b"\x1a",
        MISSING.decode("latin-1").encode("utf-8-sig"),
        MISSING.decode("latin-1").encode("utf-16"),
        b"starting\n" + MISSING + b"\ndone\n",
        b"UNA|*,\\ ~" + MISSING.translate(bytes.maketrans(b":+'", b"|*~")),
    ],
)
def test_a_reply_reads_the_same_however_it_was_saved(saved):
    assert read_replies(saved) == read_replies(MISSING)


def test_a_quoted_trailer_ends_nothing():
    (reply,) = read_replies(aperak(313, "ERC+Z35'FTX+ABO+++?'UNZ+1+X??'ERC+Z39'"))
    assert [error.code for error in reply.errors] == ["Z35", "Z39"]


def test_no_cut_off_reply_is_read():
    for whole in (MISSING, gzip.compress(MISSING)):
        for length in range(len(whole)):
            with pytest.raises(UnreadableReplyError):
                read_replies(whole[:length])


@pytest.mark.parametrize(
    ("replies", "status"),
    [
        ([], "silent"),
        ([contrl("7")], "accepted"),
        ([aperak(312)], "accepted"),
        ([contrl("7") + MISSING], "rejected"),
        ([MISSING, aperak(312), MISSING], "rejected"),
        ([contrl("7"), MISSING[:-20]], "crashed"),
        ([contrl("4", "OTHER")], "silent"),
        ([contrl("4", "OTHER"), aperak(312)], "accepted"),
        ([aperak(313, reference="M7")], "rejected"),
        ([wrapped("ORDRSP:D:10A:UN:1.4c", "BGM+Z51+1'")], "accepted"),
        ([contrl("")], "crashed"),
    ],
)
def test_the_verdict_of_several_replies(replies, status):
    assert reaction_from(replies, order()).status == status


def test_a_positive_contrl_accepts_only_after_the_wait():
    assert reaction_from([contrl("7")], order(), wait_is_over=False).status == "silent"


def test_the_field_samples_are_read_to_their_codes(reference_dir):
    paths = list((reference_dir / "samples/field").rglob("aperak_*.edi"))
    assert len(paths) > 15
    for path in paths:
        (reply,) = read_replies(path.read_bytes())
        assert [error.code for error in reply.errors] == re.findall(r"Z\d\d", path.name)
        assert f"RFF+ACE:{reply.answers}'".encode() in path.read_bytes()
    (reply,) = read_replies((reference_dir / "samples/field/other/APERAK_2.1i_h2nguyen.edi").read_bytes())
    assert (reply.answers, [error.code for error in reply.errors]) == ("TG9523", ["Z10", "Z10", "Z18", "Z10", "Z20"])


@pytest.mark.parametrize("issuer", ["BDEW", "DVGW"])
@pytest.mark.parametrize(
    ("changes", "count", "code"),
    [
        ([], None, None),
        ([WRONG_CODE], None, "Z39"),
        ([NO_LOCATION], None, "Z29"),
        ([("50471100012", "5047")], None, "Z35"),
        ([TOO_LONG], None, "UCD 39"),
        ([("UNS+S'", "")], None, "UCS 13"),
        ([("RFF+Z13:17115'", "")], None, "UCS 13"),
        ([], 3, "UCM 29"),
        ([("1.4c", "9.9z")], None, "UCM 12"),
        ([("UNOC:3", "UNOC:4")], None, "UCI 2"),
        ([("UNA:+", "UNA++")], None, "UCI 20"),
    ],
)
def test_our_replies_are_right_and_valid(issuer, changes, count, code):
    makotest = pytest.importorskip("makotest")
    sent = order("FILE1", *changes, issuer=issuer, count=count)
    replies = replies_to(sent)
    reading = reading_of(replies, sent)
    assert [complaint.code for complaint in reading.complaints] == ([code] if code else [])
    assert reading.syntax_confirmed == (issuer == "DVGW" and not str(code).startswith("UC"))
    assert reading.acknowledged == (issuer == "BDEW" and code is None)
    for reply in replies:
        assert check(reply, on=DAY).verdict == "valid"
        errors = [finding.message for finding in makotest.validate_edifact(reply, DAY.isoformat()).errors]
        if b"'UCS+" in reply:
            # makotest demands these whatever their conditions say; docs/adapters.md has the reasoning.
            errors = [text for text in errors if not re.match(r"(UCM|UCS) .*DE (0085|0013) .* is required", text)]
        assert errors == []


def test_a_faultless_vorgang_is_acknowledged_beside_a_faulty_one():
    unit = (
        "EQD+Z01+{}'RFF+Z13:21000'RFF+AUU:20261109070000?+00'LOC+172+{}'DTM+492:202610:610'"
        "DTM+334:20261112070000?+00:304'STS+Z01+Z07+A06:E_0007'"
    )
    body = (
        "UNH+M7+IFTSTA:D:18A:UN:2.1'BGM+Z03+S7'DTM+137:202611130700?+00:303'NAD+MR+9904711000020::293'"
        f"NAD+MS+9904711000013::293'{unit.format(1, 'DE' + '0' * 31)}{unit.format(2, 'DE7')}"
    )
    sent = f"UNB+UNOC:3+{PARTIES}+261113:0701+FILE1'{body}UNT+20+M7'UNZ+1+FILE1'".encode()
    rejection, acknowledgement = replies_to(sent)
    assert [(error.code, error.unit) for error in read_replies(rejection)[0].errors] == [("Z35", "2")]
    assert read_replies(acknowledgement)[0].unit == "1"
    assert not reading_of([acknowledgement], sent).is_settled
    assert reading_of([acknowledgement, rejection], sent).is_settled


def test_who_gets_no_reply():
    assert replies_to(replies_to(order(count=3))[0]) == ()  # a CONTRL
    assert replies_to(replies_to(order())[0]) == ()  # an APERAK in Strom
    assert replies_to(order("R" * 15)) == ()  # no CONTRL can repeat this reference
    aperak_in_gas = replies_to(order("FILE1", WRONG_CODE, issuer="DVGW"))[1]
    assert [read_replies(reply)[0].kind for reply in replies_to(aperak_in_gas)] == ["CONTRL"]


def test_a_second_sending_is_a_duplicate():
    counterpart = Counterpart(DAY)
    assert [counterpart.receive(order()).summary for _ in range(2)] == ["accepted", "rejected: UCI 26"]


@pytest.mark.parametrize(
    ("fault", "changes", "expected"),
    [
        ("wrong-code", [WRONG_CODE], ("Z38", 0, "Beginn der Nachricht")),
        ("wrong-code", [TOO_LONG], ("UCD 19", 2, "")),
        ("wrong-layer", [WRONG_CODE], ("UCS 15", 2, "")),
        ("wrong-layer", [TOO_LONG], ("Z29", 0, "Beginn der Nachricht")),
        ("wrong-position", [WRONG_CODE], ("Z39", 0, "Nachrichten-Endesegment")),
        ("wrong-position", [TOO_LONG], ("UCD 39", 5, "")),
        ("unknown-object", [], ("Z10", 0, "")),
    ],
)
def test_each_known_fault_shows(fault, changes, expected):
    sent = order("FILE1", *changes)
    (complaint,) = reading_of(replies_to(sent, faults={fault: ["*"]}), sent).complaints
    assert (complaint.code, complaint.segment, complaint.segment_name) == expected
    elsewhere = reading_of(replies_to(sent, faults={fault: ["FV2610/UTILMD"]}), sent)
    assert elsewhere.complaints == reading_of(replies_to(sent), sent).complaints


def test_acknowledgements_can_be_left_out():
    for issuer in ("BDEW", "DVGW"):
        assert replies_to(order(issuer=issuer), faults={"no-acknowledgement": ["*"]}) == ()


@settings(max_examples=300)
@given(st.integers(0, len(order())), st.integers(0, 12), st.text("+:'?A1 \x01ä", max_size=4), st.booleans())
def test_whatever_is_damaged_our_reply_is_valid(start, length, inserted, gas):
    whole = order(issuer="DVGW" if gas else "BDEW")
    sent = whole[:start] + inserted.encode("latin-1") + whole[start + length :]
    response = Counterpart(DAY).receive(sent)
    for reply in response.replies:
        assert [v.rule for v in check(reply, on=DAY).violations if v.demand.receiver == "reject"] == []
    assert bool(response.replies) == can_answer(outline_of(sent))
    if response.replies:
        assert reaction_from(response.replies, sent).status == ("accepted" if response.accepted else "rejected")


@pytest.mark.parametrize("name", ["ORDERS/17115", pytest.param("MSCONS/13025", marks=pytest.mark.sweep)])
@settings(max_examples=40)
@given(data=st.data())
def test_generated_faults_get_valid_replies_with_their_code(name, data):
    case = data.draw(faulty_messages(f"FV2610/{name}", date=DAY, view="receiver"))
    replies, expectation = replies_to(case.data), case.expectation("receiver")
    assert [check(reply, on=DAY).verdict for reply in replies] == ["valid"] * len(replies)
    reading = reading_of(replies, case.data)
    if not expectation.codes:  # as for a filled element of status N, where no code is prescribed
        assert expectation.layer in reading.layers or expectation.may_be_silent
    else:
        assert {one.code for one in reading.complaints} & set(expectation.codes) or expectation.may_be_silent


def test_only_the_codes_that_take_a_place_get_one():
    received = outline_of(order())
    writer = ReplyWriter(received, german_time(DAY, 8))
    for code in ("Z29", "Z34"):
        reply = writer.aperak(received.messages[0], [ReplyError(code, segment_name="Beginn der Nachricht")])
        assert (check(reply, on=DAY).verdict, b"FTX+Z02" in reply) == ("valid", code == "Z29")
