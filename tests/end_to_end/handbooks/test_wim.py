"""WiM-1.4 against fictitious messages that were written from the handbook's tables, without the strategies."""

from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import rulebook_named

DAY = date(2020, 1, 15)
PARTIES = {
    "Strom": ("9900000000011", "9900000000029", "293", "500"),
    "Gas": ("9800000000013", "9800000000021", "332", "502"),
    "GLN": ("4000000000013", "4000000000020", "9", "14"),
}
HEADERS = {
    "35": "REQOTE:D:10A:UN:1.1c",
    "15": "QUOTES:D:10A:UN:1.1a",
    "17": "ORDERS:D:09B:UN:1.1j",
    "19": "ORDRSP:D:10A:UN:1.1h",
}
MELO, MALO = "DE00000000000TEST0000000000000001", "51111111111"
METER, TRANSFORMER, MODEM, SWITCH, GATEWAY, BOX = (f"9990001000{end}" for end in (649, 657, 665, 673, 772, 780))
DUE, ORDER = "DTM+203:20200301:102", "RFF+ON:ORDER1 DTM+171:202001100900:203"
PRICED = "MOA+203:30 PRI+CAL:15"
POWER_METER = "DTM+Z04:2026:602 CCI+++E13 CAV+AHZ CAV+ETZ CAV+ERZ CCI+++Z28 CAV+DPA CCI+++E12 CAV+MMR"
GAS_METER = "DTM+Z04:2026:602 CCI+++E13 CAV+BGZ CAV+:::G2.5 CCI+++Z28 CAV+Z31 CCI+++E12 CAV+MMR"
BY_SHEET = "LIN+1++9990001000798:Z01 PIA+1+KEY1:Z06 QTY+47:1:H87"
INDIVIDUAL = "CUX+2:EUR:4", "LIN+1++9990001000798:Z01 QTY+47:1:H87 QTY+136:1:ANN MOA+203:20 PRI+CAL:20"


def message(key, document, head, tail="UNS+S", *, between="", place=MELO):
    """Segments are parted by spaces. `between` follows the Prüfidentifikator."""
    parties = f"NAD+MS+FROM CTA+IC+:Testkontakt COM+test@example.org:EM NAD+MR+TO NAD+DP LOC+172+{place}"
    opening = f"UNH+1+{HEADERS[key[:2]]} BGM+{document}+DOCUMENT1 DTM+137:202001151000:203"
    return f"{opening} {head} RFF+Z13:{key} {between} {parties} {tail}"


def offered(article, device, number=1):
    return f"LIN+{number}++{article}:Z01 QTY+145:2:H87 DTM+94:2015:602 {device} {PRICED}"


def withheld(number=1):
    return f"LIN+{number}++{METER}:Z01 IMD++Z09"


def offer(*positions, kind="IMD++Z07", total="MOA+97:30"):
    head = f"DTM+76:20200301:102 {kind} RFF+AAV:REQUEST1 DTM+171:202001100900:203"
    return message("15001", "310", head, f"{' '.join(positions)} UNS+S {total}", between="CUX+2:EUR:4")


def billing_offer(kind, currency, position, total=""):
    return message("15002", "Z29", f"{DUE} IMD++{kind}", f"{position} UNS+S {total}", between=currency, place=MALO)


def ordered(qualifier):
    first = f"LIN+1++{METER}:Z01 QTY+145:2:H87 {PRICED} RFF+{qualifier}:1"
    second = f"LIN+2++{MODEM}:Z01 QTY+145:1:H87 MOA+203:0.1 PRI+CAL:0.1 RFF+{qualifier}:4"
    return f"CUX+2:EUR:9 {first} {second} UNS+S MOA+24:30.10"


MESSAGES = {
    "35001": message("35001", "311", "DTM+76:20200301:102", "LIN+1 UNS+S"),
    "35002": message("35002", "Z29", DUE, "LIN+1 UNS+S", place=MALO),
    "15001": offer(offered(METER, POWER_METER)),
    "15002": billing_offer("Z33", "", BY_SHEET),
    "17001": message("17001", "Z10", f"{DUE} IMD++Z08 RFF+AAG:OFFER1 DTM+171:202001100900:203", ordered("Z03")),
    "17002": message("17002", "Z11", "DTM+Z02:20200401:102"),
    "17003": message("17003", "Z12", DUE, "LIN+1 PIA+5+1-1?:1.8.1:SRW LIN+2 PIA+5+1-1?:1.8.2:SRW UNS+S"),
    "17004": message("17004", "7", "IMD++Z13", "LIN+1 DTM+9:20200301:102 CCI+ACH++COT UNS+S"),
    "17005": message("17005", "Z29", f"{DUE} IMD++Z01 RFF+AAG:OFFER1 DTM+171:202001100900:203", place=MALO),
    "17006": message("17006", "Z29", f"{DUE} IMD++Z02", place=MALO),
    "19001": message("19001", "Z10", f"{DUE} IMD++Z08 {ORDER}", ordered("Z06"), between="AJT+Z13"),
    "19002": message("19002", "Z10", f"{DUE} IMD++Z07 {ORDER}", between="AJT+5"),
    "19003": message("19003", "Z11", f"DTM+Z02:20200401:102 {ORDER}", between="AJT+Z14"),
    "19004": message("19004", "Z11", f"DTM+Z02:20200401:102 {ORDER}", between="AJT+Z22"),
    "19005": message("19005", "Z12", f"{DUE} {ORDER}", between="AJT+Z13"),
    "19006": message("19006", "Z12", f"{DUE} {ORDER}", between="AJT+Z17"),
    "19007": message("19007", "7", f"IMD++Z13 {ORDER}", between="AJT+Z19"),
    "19008": message("19008", "7", f"IMD++Z13 {ORDER}", between="AJT+ZD7"),
    "19009": message("19009", "Z29", f"{DUE} IMD++Z02 {ORDER}", between="AJT+Z13", place=MALO),
    "19010": message("19010", "Z29", f"{DUE} IMD++Z02 {ORDER}", between="AJT+Z50", place=MALO),
}


def wire(text, sparte="Strom"):
    sender, receiver, agency, qualifier = PARTIES[sparte]
    body = text.replace("+FROM", f"+{sender}::{agency}").replace("+TO ", f"+{receiver}::{agency} ").split()
    opening = f"UNB+UNOC:3+{sender}:{qualifier}+{receiver}:{qualifier}+200115:0900+FILE1"
    return "".join(f"{segment}'" for segment in (opening, *body, f"UNT+{len(body) + 1}+1", "UNZ+1+FILE1")).encode()


def checked(text, sparte="Strom", *, role=None, facts=None):
    knowledge = knowledge_on(DAY)
    knowledge.roles = {PARTIES[sparte][0]: role} if role else {}
    knowledge.fact = None if facts is None else lambda *_: facts
    return check(wire(text, sparte), on=DAY, knowledge=knowledge)


def broken(text, sparte="Strom", **known):
    """The rules that the message breaks, without the position's own step."""
    return {violation.path.removeprefix("SG27+Z01/") for violation in checked(text, sparte, **known).violations}


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def test_there_is_a_message_for_every_use_case():
    assert {name[-5:] for name in rulebook_named("WiM-1.4").use_case_tables} == set(MESSAGES)


@pytest.mark.parametrize("key", MESSAGES)
def test_a_message_of_the_time_finds_its_column_and_is_valid(key):
    report = check(wire(MESSAGES[key], "Gas" if key == "19008" else "Strom"), on=date(2027, 3, 1))
    assert report.use_cases == [f"WiM-1.4/{HEADERS[key[:2]][:6]}/{key}"]
    assert (report.verdict, report.notes) == ("valid", [])


@pytest.mark.parametrize("key", MESSAGES)
def test_the_location_has_the_format_of_its_column(key):
    right, wrong, number = (MALO, MELO, 950) if MALO in MESSAGES[key] else (MELO, MALO, 951)
    [violation] = checked(edited(MESSAGES[key], right, wrong)).violations
    assert violation.path.endswith(f"LOC+172/3225/{number}")
    assert violation.demand.codes[0] == "Z35"


@pytest.mark.parametrize(
    ("article", "device", "sparte", "due"),
    [
        (METER, POWER_METER, "Strom", {"DTM+Z04", "SG28+E13", "SG28+Z28", "SG28+E12"}),
        (METER, GAS_METER, "Gas", {"DTM+Z04", "SG28+E13", "SG28+Z28", "SG28+E12"}),
        (TRANSFORMER, "CCI+++Z25 CAV+MUW", "Strom", {"SG28+Z25"}),
        (TRANSFORMER, "DTM+Z04:2026:602 CCI+++Z64 CAV+ZMU", "Gas", {"SG28+Z64"}),
        (MODEM, "CCI+++Z26 CAV+LTE", "Strom", {"SG28+Z26"}),
        (SWITCH, "CCI+++Z27 CAV+RSU", "Strom", {"SG28+Z27"}),
        (GATEWAY, "DTM+Z04:2026:602 CCI+++Z75", "Strom", {"SG28+Z75"}),
        (BOX, "CCI+++Z76", "Strom", {"SG28+Z76"}),
    ],
)
def test_each_article_has_its_own_description(article, device, sparte, due):
    """[5], [9], [11], [12], [15] and [16], with [6] and [7]."""
    assert broken(offer(offered(article, device)), sparte) == set()
    assert broken(offer(offered(article, "")), sparte) == {f"{place}/missing" for place in due}
    elsewhere = broken(offer(offered("9990001000798", device)), sparte)
    assert elsewhere == {f"{place}/forbidden" for place in due}


@pytest.mark.parametrize(
    ("article", "device", "sparte"), [(TRANSFORMER, "CCI+++Z64 CAV+ZMU", "Gas"), (GATEWAY, "CCI+++Z75", "Strom")]
)
def test_converters_and_gateways_are_calibrated(article, device, sparte):
    """[3] and [22]."""
    assert broken(offer(offered(article, device)), sparte) == {"DTM+Z04/missing"}


def test_a_calibration_date_belongs_to_its_own_position():
    gateway = offered(GATEWAY, "DTM+Z04:2026:602 CCI+++Z75", 2)
    positions = offered(METER, POWER_METER), gateway, offered(MODEM, "CCI+++Z26 CAV+LTE", 3)
    assert broken(offer(*positions, total="MOA+97:90")) == set()
    assert broken(offer(offered(MODEM, "DTM+Z04:2026:602 CCI+++Z26 CAV+LTE"))) == {"DTM+Z04/forbidden"}


def test_a_meter_is_one_of_the_receivers_sparte():
    """[6] and [7]."""
    assert broken(offer(offered(METER, POWER_METER)), "Gas") == {
        "SG28+E13/CAV+AHZ/7111/AHZ/condition",
        "SG28+E13/CAV+G10/missing",
        "SG28+E13/CAV+ETZ/forbidden",
        "SG28+E13/CAV+ERZ/forbidden",
        "SG28+Z28/CAV/7111/DPA/condition",
    }
    assert broken(offer(offered(METER, GAS_METER)), "Strom") == {
        "SG28+E13/CAV+AHZ/7111/BGZ/condition",
        "SG28+E13/CAV+G10/forbidden",
        "SG28+E13/CAV+ETZ/missing",
        "SG28+E13/CAV+ERZ/missing",
        "SG28+Z28/CAV/7111/Z31/condition",
    }


@pytest.mark.parametrize("meter", [POWER_METER, GAS_METER])
def test_a_gln_leaves_the_sparte_open(meter):
    report = checked(offer(offered(METER, meter)), "GLN")
    assert report.verdict == "valid"
    assert any("CAV+G10" in one.rule for one in report.undecided)


@pytest.mark.parametrize(
    ("article", "device", "expected"),
    [
        (METER, POWER_METER.replace("AHZ", "EHZ:::Z02"), set()),
        (METER, POWER_METER.replace("AHZ", "EHZ"), {"SG28+E13/CAV+AHZ/7110/missing"}),
        (METER, POWER_METER.replace("AHZ", "MME:::Z02"), {"SG28+E13/CAV+AHZ/7110/Z02/condition"}),
        *((TRANSFORMER, f"CCI+++Z25 CAV+{code}:::50", set()) for code in ("MIW", "MPW", "MBW")),
        *((TRANSFORMER, f"CCI+++Z25 CAV+{code}", {"SG28+Z25/CAV/7110/missing"}) for code in ("MIW", "MPW", "MBW")),
        (TRANSFORMER, "CCI+++Z25 CAV+MUW:::50", {"SG28+Z25/CAV/7110/forbidden"}),
    ],
)
def test_some_types_of_device_need_a_detail(article, device, expected):
    """[8] and [10]."""
    assert broken(offer(offered(article, device))) == expected


def test_a_position_that_is_withheld_has_no_quantity_or_price():
    """[2], in the position that says so and in no other."""
    modem = offered(MODEM, "CCI+++Z26 CAV+LTE", 2)
    assert broken(offer(withheld(), modem)) == set()
    places = {"QTY+145", "DTM+94", "SG28+Z26", "SG29+203", "SG31+CAL"}
    marked = edited(modem, ":Z01", ":Z01 IMD++Z09")
    assert broken(offer(offered(METER, POWER_METER), marked)) == {f"{place}/forbidden" for place in places}
    assert broken(offer(withheld(), f"LIN+2++{MODEM}:Z01")) == {f"{place}/missing" for place in places}


def test_the_total_is_due_unless_every_position_is_withheld():
    """[14]."""
    assert broken(offer(withheld(), withheld(2), total="")) == set()
    assert broken(offer(withheld(), withheld(2))) == {"MOA+97/forbidden"}
    assert broken(offer(withheld(), offered(BOX, "CCI+++Z76", 2), total="")) == {"MOA+97/missing"}


def test_a_billing_offer_follows_the_price_sheet_or_names_its_prices():
    """[20] and [21]."""
    own = {"SG4+2", "QTY+136", "SG29+203", "SG31+CAL", "MOA+97"}
    assert broken(billing_offer("Z34", *INDIVIDUAL, "MOA+97:20")) == set()
    assert broken(billing_offer("Z34", "", BY_SHEET)) == {"PIA+1/forbidden", *(f"{one}/missing" for one in own)}
    by_sheet = broken(billing_offer("Z33", *INDIVIDUAL, "MOA+97:20"))
    assert by_sheet == {"PIA+1/missing", *(f"{one}/forbidden" for one in own)}


def test_only_an_offer_by_price_sheet_covers_further_marktlokationen():
    further = f"RFF+AVE:{MALO} RFF+AVE:50000000005"
    assert broken(billing_offer("Z33", "", f"{BY_SHEET} {further}")) == set()
    assert broken(billing_offer("Z33", "", f"{BY_SHEET} RFF+AVE:{MELO}")) == {"SG32+AVE/RFF+AVE/1154/950"}
    currency, position = INDIVIDUAL
    assert broken(billing_offer("Z34", currency, f"{position} {further}", "MOA+97:20")) == {"SG32+AVE/forbidden"}


@pytest.mark.parametrize(
    ("key", "old", "new", "place"),
    [
        pytest.param(
            "15001", offered(METER, POWER_METER), f"{offered(METER, POWER_METER)} {withheld(2)}", "IMD+Z09", id="1"
        ),
        pytest.param("15001", "CCI+++E13", "GIN+BN+MAKER1 CCI+++E13", "GIN+BN", id="4"),
        pytest.param("15001", "UNS", "RFF+Z09:DEVICE1 UNS", "SG32+Z09", id="13"),
        pytest.param("15002", "RFF+Z13", "RFF+AAV:REQUEST1 DTM+171:202001100900:203 RFF+Z13", "SG1+AAV", id="17"),
        pytest.param("15002", "UNS", f"RFF+AVE:{MALO} UNS", "SG32+AVE", id="18"),
        pytest.param("17001", "RFF+Z03", "RFF+Z09:DEVICE1 RFF+Z03", "SG29+Z01/SG34+Z09", id="ORDERS-4"),
        pytest.param("19001", "RFF+Z06", "RFF+Z09:DEVICE1 RFF+Z06", "SG32+Z09", id="ORDRSP-6"),
    ],
)
def test_what_only_the_sender_knows_accuses_no_file(key, old, new, place):
    without, including = MESSAGES[key], edited(MESSAGES[key], old, new)
    assert broken(without) == broken(including) == set()
    assert f"{place}/missing" in broken(without, facts=True)
    assert broken(including, facts=False) == {f"{place}/forbidden"}


@pytest.mark.parametrize("reason", ["COS", "COB"])
def test_some_reasons_for_a_reading_are_for_gas_only(reason):
    """[29]."""
    text = edited(MESSAGES["17004"], "COT", reason)
    assert broken(text, "Gas") == set()
    assert broken(text, "Strom") == {f"SG29+Z01/SG30+ACH/CCI+ACH/7037/{reason}/condition"}


@pytest.mark.parametrize(("code", "role", "other"), [("Z50", "LF", "MSB"), ("Z51", "MSB", "LF"), ("Z64", "MSB", "LF")])
def test_the_reason_for_a_refusal_fits_the_senders_role(code, role, other):
    """[9] and [10]."""
    text = edited(MESSAGES["19010"], "Z50", code)
    assert broken(text) == broken(text, role=role) == set()
    assert broken(text, role=other) == {f"SG2/AJT/4465/{code}/condition"}


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("19001", "Z13", "Z32"),
        ("19002", "5", "Z13"),
        ("19003", "Z14", "Z22"),
        ("19004", "Z22", "Z14"),
        ("19005", "Z13", "Z15"),
        ("19006", "Z17", "Z14"),
        ("19010", "Z50", "Z13"),
    ],
)
def test_an_answer_of_the_other_column_is_rejected_with_a_code_of_the_time(key, old, new):
    [violation] = checked(edited(MESSAGES[key], f"AJT+{old}", f"AJT+{new}")).violations
    assert (violation.path, violation.demand.receiver) == ("SG2/AJT/4465/code", "reject")
    assert violation.demand.codes[0] == "Z29"
    assert "UCD 12" in violation.demand.codes
    assert "Z39" not in violation.demand.codes


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        (offer(offered(BOX, "CCI+++Z76"), kind="IMD++Z07 IMD++Z08"), "IMD/purchase-or-use"),
        (offer(withheld(), withheld(2), kind="IMD++Z08", total=""), "IMD/7081/nothing-on-offer"),
        (offer(offered("METER", "")), "SG27+Z01/LIN+Z01/7140/article-number"),
        (edited(MESSAGES["17001"], MODEM, "MODEM"), "SG29+Z01/LIN+Z01/7140/article-number"),
        (edited(MESSAGES["19001"], MODEM, "MODEM"), "SG27+Z01/LIN+Z01/7140/article-number"),
        (edited(MESSAGES["17001"], MODEM, "9990001000660"), "SG29+Z01/LIN+Z01/7140/article-number"),
        (edited(MESSAGES["15002"], "9990001000798", "BILL"), "SG27+Z01/LIN+Z01/7140/billing-article"),
        (edited(MESSAGES["17003"], "1-1?:1.8.1", "HT"), "SG29+Z01/PIA+5/7140/obis-shape"),
    ],
    ids=["both", "nothing", "offer", "order", "confirmation", "check digit", "billing", "obis"],
)
def test_the_rules_of_the_prose_bind_only_the_sender(text, rule):
    found = {(one.path, one.demand.receiver, one.demand.validator) for one in checked(text).violations}
    assert found == {(f"{rule}/sender", "observe", "observe")}


def test_an_offer_for_use_may_withhold_some_positions():
    assert broken(offer(withheld(), offered(BOX, "CCI+++Z76", 2), kind="IMD++Z08")) == set()


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("15001", "MOA+97:30", "MOA+97:25"),
        ("17001", "30.10", "25"),
        ("19001", "30.10", "25"),
        ("17001", "PRI+CAL:15", "PRI+CAL:14"),
        ("17001", "EUR", "CHF"),
        ("17003", "1-1?:1.8.1", "1-1?:99.1.0"),
    ],
)
def test_what_the_handbook_does_not_demand_is_no_violation(key, old, new):
    assert broken(edited(MESSAGES[key], old, new)) == set()


@pytest.mark.parametrize(
    ("key", "old", "new"),
    [
        ("35001", "LIN+1", "LIN+1 LIN+2"),
        ("15001", "DTM+94:2015:602", "DTM+94:2015:602 DTM+Z03:2016:602"),
    ],
)
def test_nothing_is_rejected_for_what_only_the_derived_mig_says(key, old, new):
    report = checked(edited(MESSAGES[key], old, new))
    assert report.verdict == "valid"
    assert "doubtful table" in {one.reason for one in report.undecided}


@pytest.mark.parametrize(
    ("key", "old", "new", "end"),
    [
        ("17002", "DOCUMENT1", "D" * 71, "1004/too-long"),
        ("17002", "NAD+DP", "NAD+DP++++Testweg", "NAD+DP/extra-element"),
        ("17002", "DTM+137", "BGM+Z11+DOCUMENT2 DTM+137", "BGM/maximum"),
        ("17001", "MOA+203:30", "MOA+203:thirty", "5004/character-class"),
    ],
)
def test_what_the_un_directory_or_the_table_forbids_is_invalid_whatever_the_mig_said(key, old, new, end):
    [path] = broken(edited(MESSAGES[key], old, new))
    assert path.endswith(end)


def test_a_use_case_of_another_handbook_in_the_same_release_is_undecided():
    head = "UNH+1+ORDERS:D:09B:UN:1.1j BGM+7+DOCUMENT1 DTM+137:202001151000:203 IMD++Z11 RFF+Z13:17102"
    report = checked(f"{head} NAD+MS+FROM NAD+MR+TO NAD+UD+++Testkunde LIN+1 DTM+163:202001010000?+01:303 UNS+S")
    assert report.verdict == "undecided"
    assert "17102" in report.not_covered


def test_the_command_finds_the_rulebook_without_an_option(ahbcert, tmp_path):
    (tmp_path / "order.edi").write_bytes(wire(edited(MESSAGES["17001"], " QTY+145:2:H87", "")))
    result = ahbcert("check", "order.edi", "--json")
    assert result.returncode == 1
    assert "WiM-1.4/ORDERS/17001/SG29+Z01/QTY+145/missing" in result.stdout
