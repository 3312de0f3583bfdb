"""Each rule of the independent receiver accepts a small message, and refuses it after one change."""

import ast
import runpy
from datetime import date
from pathlib import Path

import independent_receiver
import pytest
from independent_receiver import columns, refusals
from independent_receiver.reading import read
from independent_receiver.rules import RULES

DAY = date(2026, 11, 16)
HERE = Path(__file__).parent
TYPES = {"13": "MSCONS", "17": "ORDERS", "21": "IFTSTA", "31": "INVOIC", "44": "UTILMD", "55": "UTILMD"}


def at(qualifier, time):
    return f"DTM+{qualifier}:2026{time}?+00:303"


def interchange(use_case, body):
    """Wraps segments, which are separated by blanks, in a message. PID stands for its RFF+Z13."""
    release = "G1.2" if use_case.startswith("44") else "S2.2"
    segments = [f"UNH+1+{TYPES[use_case[:2]]}:D:11A:UN:{release}", "BGM+E01+D1+9", at(137, "11160900")]
    segments += body.replace("PID", f"RFF+Z13:{use_case}").split()
    return "'".join(
        ["UNB+UNOC:3+1:500+2:500+261116:0900+FILE1", *segments, f"UNT+{len(segments) + 1}+1", "UNZ+1+FILE1'"]
    )


def broken(text):
    return {refusal.rule for refusal in refusals(text.encode("latin-1"), DAY)}


def value(begin, end):
    return f"QTY+220:1.5 {at(163, begin)} {at(164, end)}"


SERIES = interchange(
    "13018",
    f"PID UNS+D NAD+DP LOC+172+M1 {at(163, '11010000')} {at(164, '11010030')} "
    f"LIN+1 {value('11010000', '11010015')} {value('11010015', '11010030')}",
)
FAMILY = interchange("13011", "PID UNS+D NAD+DED LOC+Z06+P1 DTM+157:202610:610 LIN+1 " + "QTY+187:1 " * 96)
CANCELLATION = interchange("13006", "RFF+ACW:D0 PID").replace("D1+9", "D1+1")
INVOICE = interchange(
    "31002",
    f"{at(155, '09302200')} {at(156, '10312300')} PID RFF+OI:D0 {at(171, '10010800')} "
    "NAD+MS+1::332 CTA+IC+:A COM+1:TE COM+2:FX NAD+MR+2::332 "
    f"PYT+3 {at(265, '12012300')} "
    f"LIN+1++1-01-6-005:Z09 QTY+47:2:H87 QTY+136:1:MON {at(155, '08312200')} {at(156, '09302200')} "
    "MOA+203:100 MOA+131:-20 PRI+CAL:720::::ANN TAX+7+VAT+++:::19+S ALC+A+:Z04 PCD+3:10 "
    "LIN+2++1-01-9-001:Z09 QTY+47:0:KWH MOA+203:0 PRI+CAL:0.5 TAX+7+VAT+++:::19+S ALC+C+:Z05 "
    "UNS+S MOA+77:119 MOA+113:11.9 MOA+9:107.1 TAX+7+VAT+++:::19+S MOA+113:11.90 MOA+115:1.9 MOA+125:100 MOA+161:19",
)
GAS = interchange(
    "44002",
    f"IDE+24+V1 {at(92, '12010500')} {at(93, '12310500')} LOC+172+M1 PID RFF+Z18:M1 DTM+Z21:03010304:104 "
    "SEQ+Z02 PIA+5+7-0?:33.86.0:SRW SEQ+Z07 RFF+Z10:7-0?:33.86.0 SEQ+Z03 RFF+Z19:M1 CCI+++E13 CAV+Z30:::G1 "
    "SEQ+Z20 RFF+MG:G1 IDE+24+V2 LOC+172+M2 PID",
)
REGISTRATION = interchange(
    "55001", "IDE+24+V1 PID SEQ+Z79+1 SEQ+ZH0+1 NAD+Z04+++Muster:::::Z02+Musterweg::7+Musterstadt"
)
MASTER_DATA = interchange(
    "55168",
    "IDE+24+V1 LOC+Z16+L1 LOC+Z17+M1 LOC+Z17+M2 PID RFF+Z50:L1 DTM+752:0228:106 "
    "SEQ+Z78 RFF+Z31:9992000000018:1 SEQ+Z58 RFF+Z18:L1 RFF+Z33:9992000001024:1 "
    "SEQ+Z01 CCI+++ZB3 CAV+Z91:3::Z39:Z19 "
    "SEQ+Z18 RFF+Z19:M1 CCI+Z01++Z82 SEQ+Z18 RFF+Z19:M2 CCI+Z01++Z81 "
    "SEQ+Z20 CCI+11++Z33 CAV+:::8:3 SEQ+Z04 CCI+++Z25 CAV+MIW:::100 "
    "SEQ+Z08 CCI+Z99++1234:ZT1:293 NAD+Z03++++Musterweg:1",
)
PERIODS = interchange(
    "55218",
    f"IDE+24+V1 PID RFF+Z49::1 {at('Z25', '09302200')} {at('Z26', '11302300')} RFF+Z53::2 {at('Z25', '11302300')} "
    "RFF+Z50:1 DTM+Z22:12:802 SEQ+Z45+1 QTY+Z37:0:P1",
)
BUNDLE = interchange("55175", f"IDE+24+V1 LOC+Z16+L1:::1 PID RFF+Z49::1 {at('Z25', '09302200')}")
NOTICE = interchange("55018", "IDE+24+V1 DTM+Z01:03MQ:Z01 PID")
LIST = interchange("55065", "IDE+Z01+V1 PID SEQ+Z22 RFF+AUU:20261101080000?+00 CCI+Z19++11XTEST-0010001U")
PART = LIST.replace("S2.2", "S2.2+FILE1+1:C")
SHARES = interchange("55073", "IDE+24+V1 PID SEQ+Z08 QTY+Z11:50 QTY+Z12:20 QTY+Z13:20 QTY+Z14:10")
STATUS = interchange("21029", f"CNI+1 STS+Z24+Z17 PID {at(469, '11302300')} {at(472, '12312300')}")
ORDER = interchange("17130", "PID LIN+1 FTX+Z17+++https?://192.0.2.1?:443:https?://[2001?:db8?:?:1]?:443")

# The rule, a message that it accepts, a piece of that message, and what replaces the first such piece.
FAULTS = [
    ("period_in_two_segments", GAS, "93:20261231", "93:20261201"),
    ("period_in_two_segments", INVOICE, "155:20260831", "155:20261031"),
    ("period_in_two_segments", STATUS, "472:20261231", "472:20261129"),
    ("period_in_one_segment", GAS, "03010304", "03040301"),
    ("message_from_the_future", GAS, "137:202611160900", "137:202611162300"),
    ("measured_in_the_future", FAMILY, "202610:610", "202611:610"),
    ("wrong_side_of_message_date", STATUS, "469:20261130", "469:20261115"),
    ("wrong_side_of_message_date", SERIES, "137:20261116", "137:20261016"),
    ("refers_to_a_later_document", INVOICE, "171:202610", "171:202612"),
    ("first_period_begins_too_late", PERIODS, "Z25:202609302200", "Z25:202611172300"),
    ("due_date", INVOICE, "265:20261201", "265:20261125"),
    ("incomplete_series", SERIES, "164:202611010030", "164:202611010045"),
    ("incomplete_series", SERIES, "163:202611010015", "163:202611010000"),
    ("incomplete_profile_family", FAMILY, "QTY+187:1'", ""),
    ("value_outside_the_period", SERIES, "164:202611010030", "164:202611010015"),
    ("positions_not_counted_up", SERIES, "LIN+1", "LIN+-1"),
    ("cancels_nothing", CANCELLATION, "RFF+ACW:D0'", ""),
    ("unknown_location", GAS, "RFF+Z19:M1", "RFF+Z19:M2"),
    ("unknown_location", MASTER_DATA, "RFF+Z18:L1", "RFF+Z18:M1"),
    ("unknown_device", GAS, "RFF+MG:G1", "RFF+MG:G2"),
    ("unknown_obis_code", GAS, "Z10:7-0", "Z10:7-1"),
    ("unknown_product_package", REGISTRATION, "ZH0+1", "ZH0+2"),
    ("unknown_bundle", MASTER_DATA, "1024:1", "1024:2"),
    ("periods_out_of_order", PERIODS, "Z53::2", "Z53::3"),
    ("unknown_period", PERIODS, "Z45+1", "Z45+2"),
    ("location_in_unknown_period", BUNDLE, "L1:::1", "L1:::2"),
    ("wrong_sign", INVOICE, "PCD+3:10", "PCD+3:0"),
    ("duration_exceeds_period", INVOICE, "136:1:MON", "136:31:DAY"),
    ("duration_exceeds_period", INVOICE, "136:1:MON", "136:1.1:MON"),
    ("time_base", INVOICE, "720::::ANN", "720"),
    ("position_amount", INVOICE, "CAL:720", "CAL:721"),
    ("discount_is_positive", INVOICE, "131:-20", "131:20"),
    ("capped_reduction_of_another_article", INVOICE, "1-01-9-001", "1-01-1-001"),
    ("positions_and_tax_groups", INVOICE, ":::19", ":::7"),
    ("tax_amount", INVOICE, "161:19", "161:18"),
    ("tax_amount", INVOICE, "MOA+115:1.9'", ""),
    ("invoice_amount", INVOICE, "77:119", "77:120"),
    ("prepaid_amount", INVOICE, "113:11.90", "113:12"),
    ("amount_due", INVOICE, "9:107.1", "9:119"),
    ("original_without_date", INVOICE, at(171, "10010800") + "'", ""),
    ("two_addresses_of_a_kind", INVOICE, "2:FX", "2:TE"),
    ("trailer", NOTICE, "UNH+1", "UNH+2"),
    ("split_list", PART, "1:C", "1:F"),
    ("split_list", PART, "FILE1+1:C", "OTHER+1:C"),
    ("not_numbered_from_one", STATUS, "CNI+1", "CNI+2"),
    ("number_used_twice", GAS, "V2", "V1"),
    ("notice_period", NOTICE, "03MQ", "3MQ"),
    ("notice_period", NOTICE, "03MQ", "03MT"),
    ("yearly_date", MASTER_DATA, "0228:106", "0229:106"),
    ("yearly_date", MASTER_DATA, "0228:106", "02010301:104"),
    ("billing_interval", PERIODS, "Z22:12", "Z22:2"),
    ("version_is_no_time", LIST, "20261101080000?+00", "1"),
    ("percentage", PERIODS, "Z37:0", "Z37:5"),
    ("temperature_shares", SHARES, "Z14:10", "Z14:11"),
    ("source_of_temperatures", MASTER_DATA, "ZT1:293", ":89"),
    ("two_locations_in_process", MASTER_DATA, "Z81", "Z82"),
    ("default_operator_without_contract", MASTER_DATA, "Z39:Z19", "Z39:Z20"),
    ("device_figures", MASTER_DATA, ":::8:3", ":::8:-3"),
    ("device_figures", MASTER_DATA, "MIW", "MUW"),
    ("no_eic", LIST, "11XTEST-0010001U", "MUSTER"),
    ("target_is_no_ip_address", ORDER, "192.0.2.1", "gateway.example"),
    ("location_in_a_post_box", MASTER_DATA, "Musterweg", "Postfach"),
    ("name_and_address", REGISTRATION, "::7+", "::07+"),
]


@pytest.mark.parametrize(("rule", "sound", "old", "new"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_a_rule_refuses_its_fault(rule, sound, old, new):
    assert broken(sound) == set()
    assert rule in broken(sound.replace(old, new, 1))


def test_every_rule_has_a_fault():
    assert {fault[0] for fault in FAULTS} == RULES.keys()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("31001-smallest", {"period_in_two_segments"}),
        ("31001-fullest", {"period_in_two_segments"}),
        ("44002-smallest", {"unknown_location"}),
        ("44002-fullest", {"unknown_location", "unknown_device"}),
    ],
)
def test_it_refuses_what_commit_34ae43e_called_valid(name, expected):
    assert broken((HERE / "stored" / f"{name}.edi").read_text(encoding="latin-1")) == expected


def test_z21_spares_a_change_of_master_data():
    assert broken(GAS.replace("RFF+MG:G1", "RFF+MG:G2").replace("BGM+E01", "BGM+E03")) == set()


def test_a_clearing_list_names_an_absent_marktlokation_only_beside_a_tranche():
    assert broken(interchange("55065", "IDE+Z01+V0 PID IDE+24+V1 LOC+Z21+T1 SEQ+Z01 RFF+Z18:L1")) == set()
    assert broken(interchange("55065", "IDE+Z01+V0 PID IDE+24+V1 LOC+Z16+L2 SEQ+Z01 RFF+Z18:L1")) == {
        "unknown_location"
    }


def test_only_an_allocation_list_numbers_its_single_part():
    assert broken(interchange("13013", "PID").replace("S2.2", "2.5++1:C")) == set()
    assert broken(LIST.replace("S2.2", "S2.2++1:C")) == {"split_list"}


def test_content_that_the_column_lacks_is_ignored():
    assert broken(interchange("55001", "IDE+24+V1 LOC+Z16+L1 PID SEQ+Z02 RFF+Z18:L2")) == set()


@pytest.mark.parametrize(
    ("text", "expected"), [(INVOICE, set()), (INVOICE.replace("9:107.1", "9:107.2"), {"amount_due"})]
)
def test_other_service_characters_change_no_verdict(text, expected):
    other = text.translate(str.maketrans(":+.?'", "|*,!~")).replace("!*00", "+00").replace("~", "~\r\n")
    assert broken("UNA|*,! ~" + other) == expected


def test_released_characters_stay_in_their_value():
    (message,) = read(interchange("55001", "IDE+24+?'UNT?+1?:????'PID").encode(), DAY)
    assert message.first("IDE").get(1) == "'UNT+1:??"


def test_a_fault_in_a_later_message_is_found():
    first, second = GAS[: GAS.index("UNZ")], GAS[GAS.index("UNH") :]
    assert broken(first + second) == set()
    assert broken(first + second.replace("RFF+MG:G1", "RFF+MG:G2")) == {"unknown_device"}


def test_it_imports_nothing_from_ahbcert():
    for path in Path(independent_receiver.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert "ahbcert" not in ast.unparse(node), path


def test_the_columns_are_those_of_the_tables(reference_dir):
    derive = runpy.run_path(str(HERE / "derive_columns.py"))["derive"]
    assert derive(reference_dir / "tables" / "FV2610") == columns.FILE.read_text(encoding="utf-8")
