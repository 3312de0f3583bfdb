"""Real cases against the reference counterpart, whose replies each test changes in one habit."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache

import pytest
from msgspec import structs
from reporting import untranslated

from ahbcert.adapters import Complaint
from ahbcert.adapters.reference.adapter import objections
from ahbcert.adapters.reference.receiver import Counterpart, error_for
from ahbcert.adapters.replies import reading_of
from ahbcert.checker import check
from ahbcert.checker.sources import in_words
from ahbcert.conformance.judge.findings import Findings
from ahbcert.conformance.judge.reaction.outcome import Cause
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.judge.reaction.verdict import judge_all
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import Scope, plan_for
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import ReplyError
from ahbcert.edifact.reply_writer import ReplyWriter
from ahbcert.reports.record.journal import Exchange, ReactionRecord
from ahbcert.reports.record.run import System
from ahbcert.reports.views.terminal import finding_as_text
from ahbcert.reports.views.translation import Wording

DAY, NOW = date(2026, 11, 16), datetime(2026, 11, 16, 9, tzinfo=UTC)
SYSTEM = System(
    product="", version="", adapter="", view="receiver", answers_late=False, timeout=9, wait_is_agreed=False
)
STATUS, ORDER, INVOICE = "FV2610/IFTSTA/21000", "FV2610/ORDERS/17115", "FV2610/INVOIC/31004"
FORMAT = "DTM+137/2380/931"
UMLAUT = "awkward/unoc-number/from-E4"


@cache
def cases_of(use_case):
    scope = Scope(use_cases=[use_case], profile="standard", seed=1, view="receiver", dates={"FV2610": DAY})
    return {case.id.removeprefix(f"{use_case}/"): case for case in plan_for(use_case, scope, KINDS).cases}


def data_of(use_case, name):
    case = cases_of(use_case)[name]
    return case.bytes_as(case.reference)


def replied(*replies):
    return ReactionRecord("replied" if replies else "silent", replies=tuple(one.decode("latin-1") for one in replies))


def lawful(data):
    return Counterpart(DAY).receive(data).replies


def rejected(*codes):
    return ReactionRecord("rejected", tuple(Complaint(code) if isinstance(code, str) else code for code in codes))


def judged(use_case, name, heard, *, before=None, after=(), system=SYSTEM, **more):
    """The case's twin and the cases in `before` and `after` get lawful replies, unless `before` says otherwise."""
    cases = cases_of(use_case)
    twin = cases[name].twin.removeprefix(f"{use_case}/")
    order = {**({twin: None} if twin else {}), **(before or {}), name: heard, **dict.fromkeys(after)}
    exchanges = [
        Exchange(
            use_case=use_case,
            case=cases[one],
            sent_as=cases[one].reference,
            at=NOW + timedelta(seconds=at),
            reaction=own or replied(*lawful(data_of(use_case, one))),
            waited=0,
            **(more if one == name else {}),
        )
        for at, (one, own) in enumerate(order.items())
    ]
    found = judge_all(exchanges, system)
    findings = Findings(KINDS)
    findings.add(found)
    german = Wording("de")
    for finding in findings.merged():
        assert "chapter" in in_words(finding.sources) in finding_as_text(finding)
        with untranslated() as english:
            german.say(finding.summary), german.say(finding.example.received)
        assert english == set()
    return next(one for one in found if one.exchange.case is cases[name])


def result(*arguments, **keywords):
    one = judged(*arguments, **keywords)
    return one.undecided or (one.cause if one.cause in set(Cause) else one.failure) or one.outcome


def writer_for(use_case, name):
    data = data_of(use_case, name)
    report = check(data, on=DAY)
    outline = outline_of(data)
    return ReplyWriter(outline, NOW), outline.messages, [error_for(one, report) for one in objections(report)]


EXCUSES = [ReactionRecord("unsupported"), *map(rejected, ("Z31", "Z37", "UCI 7", "UCI 23", "UCI 25", "UCI 26"))]


@pytest.mark.parametrize("excuse", EXCUSES)
def test_an_excuse_beside_an_accepted_twin_fails(excuse):
    assert result(ORDER, FORMAT, excuse) == "wrong-code"
    assert result(ORDER, "BGM/1004/too-long", excuse) == "wrong-code"
    assert result(ORDER, UMLAUT, excuse) == "false-rejection"
    assert result(ORDER, "fullest", excuse, before={"smallest": None}) == "false-rejection"


@pytest.mark.parametrize("excuse", EXCUSES)
def test_an_excuse_that_is_given_throughout_accuses_no_one(excuse):
    for name in (FORMAT, UMLAUT):
        assert result(ORDER, name, excuse, before={"smallest": excuse}) in (Undecided.SET_UP, Undecided.UNSUPPORTED)


@pytest.mark.parametrize(
    ("name", "excuse", "expected"),
    [
        ("UNB/0004/too-long", rejected("UCI 23"), Undecided.TOUCHES_THE_SET_UP),
        ("UNB/0010/too-long", rejected("UCI 7"), Undecided.TOUCHES_THE_SET_UP),
        ("SG2+MS/NAD+MS/3039/too-long", rejected("Z37"), Undecided.TOUCHES_THE_SET_UP),
        ("UNB/0020/missing", rejected("UCI 26"), Undecided.TOUCHES_THE_SET_UP),
        ("UNH/0057/unknown-code", ReactionRecord("unsupported"), Undecided.TOUCHES_THE_SET_UP),
        ("RFF+Z13/missing", ReactionRecord("unsupported"), Undecided.TOUCHES_THE_SET_UP),
        ("RFF+Z13/missing", rejected("Z31"), "wrong-code"),
        ("UNB/0004/too-long", rejected("UCI 26"), "wrong-code"),
        ("UNH/duplicate", rejected("UCI 26"), "passed"),
    ],
)
def test_an_excuse_holds_only_for_what_the_fault_touches(name, excuse, expected):
    assert result(ORDER, name, excuse) == expected


def test_a_file_that_reached_the_system_twice_accuses_no_one():
    counterpart = Counterpart(DAY)
    for name, expected in ((UMLAUT, Undecided.SET_UP), (FORMAT, "passed")):
        replies = [reply for _ in range(2) for reply in counterpart.receive(data_of(ORDER, name)).replies]
        assert result(ORDER, name, replied(*replies)) == expected


def test_master_data_that_are_taken_before_and_after_are_no_excuse():
    assert result(ORDER, UMLAUT, rejected("Z10"), after=["awkward/no-una"]) == "false-rejection"
    assert result(ORDER, UMLAUT, rejected("Z17"), after=["awkward/no-una"]) == Undecided.CHANGING_MASTER_DATA
    # The twin may have changed the object.
    assert result(ORDER, UMLAUT, rejected("Z10")) == result(ORDER, UMLAUT, rejected("Z17")) == "passed"
    assert result(STATUS, "awkward/several-vorgaenge", rejected("Z10"), after=["awkward/no-una"]) == "passed"


def test_surplus_content_is_not_blamed_for_a_refusal_that_its_twin_gets_too():
    name = next(name for name, case in cases_of(ORDER).items() if case.fault and case.expected.duty == "accept")
    twin = cases_of(ORDER)[name].twin.removeprefix(f"{ORDER}/")
    around = {"after": ["awkward/no-una"]}
    assert result(ORDER, name, rejected("Z10"), before={UMLAUT: None}, **around) == "false-rejection"
    before = {UMLAUT: None, twin: rejected("Z10")}
    assert result(ORDER, name, rejected("Z10"), before=before, **around) == Cause.KNOWN_OBJECT


def test_a_clock_that_is_behind_excuses_no_single_message():
    _, [message], _ = writer_for(ORDER, UMLAUT)
    behind = ReplyWriter(outline_of(data_of(ORDER, UMLAUT)), NOW - timedelta(days=20))
    assert result(ORDER, UMLAUT, replied(behind.aperak(message, [ReplyError("Z41")]))) == "false-rejection"


def test_a_master_data_code_that_the_type_must_not_get():
    assert result(INVOICE, "smallest", rejected("Z10")) == Cause.BARRED_CODE
    assert result(ORDER, "smallest", rejected("Z19")) == Cause.BARRED_CODE
    assert result(ORDER, "smallest", rejected("Z10")) == "passed"


@pytest.mark.parametrize(
    ("name", "codes", "expected"),
    [
        (FORMAT, "Z35, Z29, Z41", "passed"),
        (FORMAT, "Z35, UCD 12", Cause.UNTRUE_CODES),
        (FORMAT, "Z35, Z30", Cause.UNTRUE_CODES),
        (FORMAT, "Z35, Z40", Cause.UNTRUE_CODES),
        (FORMAT, "Z35, Z31", Cause.UNTRUE_CODES),
        (FORMAT, "Z35, Z10", Cause.UNTRUE_CODES),
        ("DTM+203/missing", "Z29, Z35, Z39", Cause.UNTRUE_CODES),
        ("BGM/1004/too-long", "UCD 39, UCD 12, UCS 13, UCM 12, UCI 12", "passed"),
        ("BGM/1004/too-long", "UCD 39, UCI 20", Cause.UNTRUE_CODES),
        ("BGM/1004/too-long", "UCD 39, UCD 38", Cause.UNTRUE_CODES),
        ("BGM/1004/too-long", "UCD 39, UCM 26", Cause.UNTRUE_CODES),
        ("BGM/missing", "UCS 13, UCS 15, UCS 35, UCD 12, UCD 13, UCM 29, Z29", "passed"),
        ("UNZ/0036/count", "UCI 29, UCS 13", Cause.UNTRUE_CODES),
        ("UNT/missing", "UCM 13, UCS 15, UCI 29, UCI 13", "passed"),
    ],
)
def test_further_codes_pass_only_if_they_can_be_true(name, codes, expected):
    assert result(ORDER, name, rejected(*codes.split(", "))) == expected


def test_replies_that_contradict_each_other():
    writer, [message], errors = writer_for(ORDER, "BGM/1004/too-long")
    aperak = writer.aperak(replace(message, document="D"), [ReplyError("Z35", segment_name="Beginn der Nachricht")])
    assert result(ORDER, "BGM/1004/too-long", replied(writer.contrl(errors), aperak)) == Cause.BOTH_LAYERS
    receipt = writer.acknowledgement(replace(message, document="D"))
    assert judged(ORDER, "BGM/1004/too-long", replied(receipt, writer.contrl(errors))).cause == "CONTRL/contradicted"
    writer, [message], errors = writer_for(ORDER, FORMAT)
    both = replied(writer.acknowledgement(message), writer.aperak(message, errors))
    assert judged(ORDER, FORMAT, both).cause == "APERAK/contradicted"


@pytest.mark.parametrize(("use_case", "name"), [(STATUS, "awkward/several-vorgaenge"), (ORDER, "awkward/two-messages")])
def test_each_transaction_is_acknowledged(use_case, name):
    writer, messages, _ = writer_for(use_case, name)
    receipts = lawful(data_of(use_case, name))
    assert result(use_case, name, replied(*receipts)) == "passed"
    assert result(use_case, name, replied(receipts[0])) == Cause.PARTLY_ACKNOWLEDGED
    again = [writer.acknowledgement(messages[0], messages[0].transactions[0]) for _ in receipts]
    assert result(use_case, name, replied(*again)) == Cause.PARTLY_ACKNOWLEDGED
    late = structs.replace(SYSTEM, answers_late=True)
    assert result(use_case, name, replied(receipts[0]), system=late, timed_out=True) == Undecided.UNAGREED_SILENCE


def test_an_acknowledgement_need_not_name_its_vorgang_but_must_not_name_another():
    name = "awkward/several-vorgaenge"
    writer, [message], _ = writer_for(STATUS, name)
    assert result(STATUS, name, replied(*(writer.acknowledgement(message) for _ in range(3)))) == "passed"
    assert result(STATUS, name, replied(writer.acknowledgement(message))) == Cause.PARTLY_ACKNOWLEDGED
    assert judged(STATUS, name, replied(*(writer.acknowledgement(message, n) for n in "129"))).cause == "APERAK/unit"


def test_only_the_faulty_vorgang_is_refused():
    name = "awkward/one-faulty-vorgang"
    writer, [message], [error, *_] = writer_for(STATUS, name)
    assert message.units == ["1", "-1", "3"]

    def refusing(*units, confirming=""):
        refusal = writer.aperak(message, [replace(error, unit=unit) for unit in units])
        return result(STATUS, name, replied(refusal, *(writer.acknowledgement(message, one) for one in confirming)))

    assert refusing("-1", confirming="13") == refusing("-1", "3", confirming="1") == "passed"
    assert refusing("", confirming="13") == "passed"
    assert refusing("") == Cause.REFUSED_SIBLING
    assert refusing("1", "-1", "3") == "wrong-position"
    assert refusing("-1") == Cause.PARTLY_ACKNOWLEDGED
    assert result(STATUS, name, rejected()) == result(STATUS, name, rejected("Z35")) == "passed"


def test_only_the_faulty_message_is_refused():
    name = "awkward/one-faulty-message"
    writer, [sound, faulty], errors = writer_for(ORDER, name)
    refusal = writer.aperak(faulty, errors)
    assert not reading_of([refusal], data_of(ORDER, name)).is_settled
    assert result(ORDER, name, replied(refusal, writer.acknowledgement(sound))) == "passed"
    assert result(ORDER, name, replied(refusal, writer.aperak(sound, [ReplyError("Z10")]))) == "passed"
    assert result(ORDER, name, replied(refusal, writer.aperak(sound, errors))) == Cause.REFUSED_SIBLING
    assert result(ORDER, name, replied(refusal)) == Cause.PARTLY_ACKNOWLEDGED


@pytest.mark.parametrize("segment", [1, 2, 12])
def test_a_missing_segment_may_be_reported_anywhere(segment):
    assert result(ORDER, "DTM+137/missing", rejected(Complaint("UCS 13", segment=segment))) == "passed"


def test_a_fault_of_an_element_is_not_reported_elsewhere():
    name, right = "SG2+MS/SG5+IC/CTA+IC/3412/too-long", Complaint("UCD 39", segment=7)
    assert result(ORDER, name, rejected(right)) == "passed"
    assert result(ORDER, name, rejected(Complaint("UCD 12", segment=3))) == "wrong-position"
    assert result(ORDER, name, rejected(right, Complaint("UCD 39", segment=3))) == "wrong-position"


@pytest.mark.parametrize("code", ["UCM 26", "UCM 12", "UCI 29", "UCI 16", "UCS 35"])
def test_any_code_rejects_a_second_message_where_only_one_is_allowed(code):
    assert result(STATUS, "UNH/duplicate", rejected(code)) == "passed"
    assert result(ORDER, "UNH/duplicate", rejected(code)) == ("passed" if code == "UCM 26" else "wrong-code")


@pytest.mark.parametrize("name", ["UNB/0007/missing", "UNB/0007#2/missing"])
def test_the_qualifier_of_a_party_is_conditional(name):
    assert result(ORDER, name, ReactionRecord("accepted")) == result(ORDER, name, rejected("UCI 13")) == "observed"
    assert check(data_of(ORDER, name), on=DAY).verdict == "valid"


def test_content_in_an_unused_element_is_a_fault_of_syntax():
    name = next(name for name in cases_of(ORDER) if name.startswith("SG") and name.endswith("/not-used"))
    assert result(ORDER, name, rejected("UCD 39")) == "passed"
    assert result(ORDER, name, rejected("Z39")) == "wrong-layer"


def test_in_gas_a_contrl_is_due_beside_an_aperak():
    gas = "FV2610/UTILMD/44004"
    contrl, aperak = lawful(data_of(gas, FORMAT))
    assert not reading_of([aperak], data_of(gas, FORMAT)).is_settled
    assert result(gas, FORMAT, replied(aperak, contrl)) == "passed"
    assert result(gas, FORMAT, replied(aperak)) == Cause.APERAK_WITHOUT_CONTRL
    assert result(gas, FORMAT, replied(aperak), before={"smallest": ReactionRecord("accepted")}) == "passed"
    writer, [message], _ = writer_for(gas, "smallest")
    both = replied(writer.contrl(), writer.acknowledgement(message, message.units[0]))
    assert judged(gas, "smallest", both).cause == "APERAK/in-gas"


def test_a_fault_in_the_header_is_not_that_of_a_vorgang():
    writer, [message], [error] = writer_for(STATUS, FORMAT)
    assert result(STATUS, FORMAT, replied(writer.aperak(message, [error]))) == "passed"
    named = writer.aperak(message, [replace(error, unit="1")])
    assert result(STATUS, FORMAT, replied(named)) == Cause.VORGANG_FOR_HEADER


def test_the_counterpart_does_not_confirm_a_message_in_which_it_refuses_a_document():
    use_case = "FV2610/COMDIS/29002"
    assert result(use_case, "SG2/SG3/FTX+ACB/missing", None) == "passed"


def test_an_aperak_names_both_errors_if_the_system_finds_each_alone():
    name = "two-faults"
    writer, (message,), errors = writer_for(STATUS, name)
    parts = [part.removeprefix(f"{STATUS}/") for part in cases_of(STATUS)[name].parts]
    alone, receipt = dict.fromkeys(parts), ReactionRecord("accepted")
    assert result(STATUS, name, replied(writer.aperak(message, errors)), before=alone) == "passed"
    assert result(STATUS, name, replied(*(writer.aperak(message, [one]) for one in errors)), before=alone) == "passed"
    for error in errors:
        assert result(STATUS, name, replied(writer.aperak(message, [error])), before=alone) == Cause.FIRST_ERROR_ONLY
    only_one = replied(writer.aperak(message, errors[:1]))
    assert result(STATUS, name, only_one, before={**alone, parts[1]: receipt}) == Undecided.PART_DID_NOT_PASS
    assert result(STATUS, name, rejected(errors[0].code), before=alone) == "passed"


def test_a_reference_may_come_again_only_where_a_reset_explains_it():
    def numbered(name, *numbers):
        replies = zip(lawful(data_of(STATUS, name)), numbers, strict=True)
        return replied(*(one.replace(outline_of(one).reference.encode(), b"N%d" % number) for one, number in replies))

    def middle(names, numbers):
        sent = [(cases_of(STATUS)[name], numbered(name, n)) for name, n in zip(names, numbers, strict=True)]
        exchanges = [
            Exchange(use_case=STATUS, case=case, sent_as=case.reference, at=NOW + timedelta(at), reaction=one, waited=0)
            for at, (case, one) in enumerate(sent)
        ]
        one = next(one for one in judge_all(exchanges, SYSTEM) if one.exchange is exchanges[1])
        return one.cause or one.outcome

    around_a_fault, all_valid = ("smallest", "BGM/1004/too-long", UMLAUT), ("smallest", "awkward/no-una", UMLAUT)
    assert middle(around_a_fault, (1, 1, 1)) == Cause.REPEATED_REFERENCE
    assert middle(around_a_fault, (1, 2, 1)) == middle(all_valid, (1, 1, 1)) == "passed"
    three = "awkward/several-vorgaenge"
    assert result(STATUS, three, numbered(three, 1, 2, 3)) == "passed"
    assert result(STATUS, three, numbered(three, 1, 2, 2)) == Cause.REPEATED_REFERENCE


def test_a_rejection_in_the_wrong_layer_and_without_a_code_names_both_layers():
    writer, _, _ = writer_for(ORDER, FORMAT)
    refusal = writer.contrl().replace(b"+7'UNT+3", b"+4'UCM+1+ORDERS:D:09B:UN:1.4c+4'UCS+1'UNT+5")
    findings = Findings(KINDS)
    findings.add([judged(ORDER, FORMAT, replied(refusal))])
    assert [one.summary.rpartition(": ")[2] for one in findings.merged()] == ["CONTRL in place of APERAK"]
