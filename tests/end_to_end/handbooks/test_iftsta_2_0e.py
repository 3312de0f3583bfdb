"""IFTSTA AHB 2.0e, held against fictitious messages that were written from its tables."""

import re
from dataclasses import dataclass, replace
from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import Rulebook, rulebook_named

BOOK = "IFTSTA-2.0e"
DAY = date(2023, 11, 15)
MELO, MALO = "DE00000000000TEST0000000000000001", "51111111111"
PARTIES = {
    "Strom": ("9900000000011", "9900000000029", "293", "500"),
    "Gas": ("9800000000013", "9800000000021", "332", "502"),
}
EARLIER, MIDNIGHT, GAS_DAY = "202311141017?+00:303", "202311302300?+00:303", "202312010500?+00:303"


@dataclass(frozen=True)
class Message:
    """`body` is what follows the parties, with a space between its segments."""

    category: str
    route: str
    body: str
    sparte: str = "Strom"
    edits: tuple = ()
    facts: tuple = ()
    day: date = DAY

    def but(self, old, new=""):
        return replace(self, edits=(*self.edits, (old, new)))

    def plus(self, more):
        return replace(self, body=f"{self.body} {more}")

    def via(self, route):
        return replace(self, route=route)

    def given(self, *facts):
        return replace(self, facts=facts)

    @property
    def data(self):
        sender, receiver, agency, qualifier = PARTIES[self.sparte]
        text = (
            f"UNB+UNOC:3+{sender}:{qualifier}+{receiver}:{qualifier}+231115:1000+FILE1 UNH+1+IFTSTA:D:18A:UN:2.0e "
            f"BGM+{self.category}+STATUS1 DTM+137:202311151000?+00:303 "
            f"NAD+MR+{receiver}::{agency} NAD+MS+{sender}::{agency} {self.body}"
        )
        for old, new in self.edits:
            assert old in text
            text = text.replace(old, new)
        segments = text.split()
        return "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+FILE1", ""]).encode()

    def broken(self, rulebook=None):
        """The rules that it breaks for someone who knows the parties and the facts."""
        knowledge = knowledge_on(self.day)
        knowledge.roles = dict(zip(PARTIES[self.sparte], self.route.split(">"), strict=False))
        knowledge.fact = lambda name, _: name in self.facts
        report = check(self.data, rulebook=rulebook, on=self.day, knowledge=knowledge)
        assert report.use_cases and all(name.startswith(f"{BOOK}/") for name in report.use_cases)
        return [violation.path for violation in report.violations], [one.rule for one in report.undecided]


def mabis(pid, route, status):
    series = f"RFF+AUU:20231102120000?+00 LOC+172+{MELO} DTM+492:202310:610 DTM+334:20231113120000?+00:304"
    return Message("Z03", route, f"EQD+Z01+1 RFF+Z13:{pid} {series} {status}")


def wim(pid, route, status, rest="", sparte="Strom", place=MELO, category="Z09"):
    location = f"LOC+172+{place}" if place else ""
    return Message(category, route, f"CNI+1 {location} STS+{status} RFF+Z13:{pid} {rest}", sparte)


TEXT = "GID+1 FTX+ACB+++Testtext"
CONTACT = "NAD+PK CTA+IC+:Testbuero COM+test@example.org:EM"


def assessment(pid, status):
    refusal = f"{CONTACT} {TEXT}" if "+Z32+" in status else ""
    return f"STS+{status} RFF+Z13:{pid} RFF+ACW:SERIES1 {refusal}"


def redispatch(pid, *statuses):
    body = " ".join(["CNI+1", *(assessment(pid, status) for status in statuses)])
    return Message("Z49", "NB>BTR" if pid == 21037 else "BTR>NB", body)


def blocking(status, rest="", sparte="Strom"):
    return wim(21039, "NB>LF", status, rest, sparte, MALO, "Z33")


def order(route, status, rest=""):
    return wim(21043, route, f"Z21+{status}", f"RFF+AGI:ORDER1 DTM+334:{MIDNIGHT} {rest}", place="", category="Z73")


def refusal(receiver, answer, rest=""):
    return wim(21033, f"MSB>{receiver}", f"Z20+Z32+{answer}", f"RFF+AAV:REQUEST1 {rest}", place=MALO)


DONE = f"DTM+293:{EARLIER}"
ANSWERED = "RFF+ACW:STATUS0 RFF+ADY:1"
PERIOD = "DTM+163:202309302200?+00:303 DTM+164:202310312300?+00:303"
MME = f"STS+Z24+Z17 RFF+Z13:21029 RFF+AVE:{MALO} DTM+469:{MIDNIGHT} DTM+472:202312312300?+00:303"
VALID = {
    21000: mabis(21000, "LF>NB", "STS+Z01+Z07+A06:E_0007"),
    21001: mabis(21001, "NB>NB", "STS+Z02++A01:E_0040"),
    21002: mabis(21002, "BIKO>NB", "STS+Z02++A02:E_0008"),
    21003: mabis(21003, "BIKO>ÜNB", "STS+Z04+A01:E_0042"),
    21004: mabis(21004, "BIKO>BKV", "STS+Z04+A01:E_0042"),
    21005: mabis(21005, "BKV>BIKO", "STS+Z03+Z07+A03:E_0062"),
    21007: wim(21007, "NB>MSB", "Z10+209+ZI1", f"DTM+76:{MIDNIGHT} NAD+DEB+9900000000037::293"),
    21009: wim(21009, "MSB>NB", "Z10+Z13"),
    21010: wim(21010, "MSB>NB", "Z10+Z14", f"DTM+293:{MIDNIGHT}"),
    21011: wim(21011, "NB>MSB", "Z10+Z13+Z66:S_0057", ANSWERED),
    21012: wim(21012, "NB>MSB", "Z10+Z14", f"{ANSWERED} DTM+293:{GAS_DAY}", "Gas"),
    21013: wim(21013, "NB>MSB", "Z10+Z13+E17"),
    21015: wim(21015, "NB>MSB", "Z10+Z14", f"DTM+293:{GAS_DAY} NAD+DEB+9800000000039::332", "Gas"),
    21018: wim(21018, "NB>MSB", "Z10+Z14", f"DTM+293:{MIDNIGHT} NAD+DEB+9900000000037::293"),
    21024: wim(21024, "MSB>LF", "Z15+Z14", DONE, "Gas"),
    21025: wim(21025, "MSB>LF", "Z15+Z13+Z74"),
    21026: wim(21026, "MSB>NB", "Z15+Z14", DONE, "Gas"),
    21027: wim(21027, "MSB>NB", "Z15+Z13+Z75"),
    21028: wim(21028, "MSB>NB", "Z12+Z13+Z74:G_0077", "DTM+7:202311010500?+00:303", "Gas"),
    21029: wim(21029, "MSB>LF", "Z19+Z17", f"RFF+AVE:{MALO} RFF+Z17:TEST01 DTM+76:20240301:102"),
    21030: wim(21030, "MSB>MSB", "Z19+Z30+A03:E_0233", "DTM+76:20240301:102"),
    21031: wim(21031, "MSB>MSB", "Z19+Z31+A01:E_0233"),
    21032: wim(21032, "LF>MSB", "Z20+Z32+A01:E_0205", "RFF+AAG:OFFER1", place=MALO),
    21033: refusal("LF", "A01:E_0207"),
    21035: wim(21035, "LF>NB", "Z25+Z30+A05:E_0456", "RFF+ACW:SERIES1", place="", category="Z33"),
    21036: wim(21036, "MSB>MSB", "Z26+Z35", DONE),
    21037: redispatch(21037, "Z27+Z30+A01:E_0902"),
    21038: redispatch(21038, "Z27+Z30+A01:E_0900"),
    21039: blocking("Z37+Z14+A07:E_0472", DONE),
    21040: wim(21040, "NB>MSB", "Z39+Z17", f"DTM+293:{MIDNIGHT}", place=MALO, category="Z33"),
    21042: wim(21042, "MSB>ESA", "Z21+105", f"RFF+AGI:ORDER1 DTM+93:{MIDNIGHT}", place=""),
    21043: order("MSB>NB", "Z43+A02:E_0529"),
    21044: wim(21044, "MSB>NB", "Z21+105", f"RFF+AGI:ORDER1 DTM+334:{MIDNIGHT}", place="", category="Z72"),
}
REVIEW = "STS+Z03+Z07+A03:E_0062"
WITH_REVIEW = VALID[21003].but("STS+Z04", f"{REVIEW} STS+Z04")
TOO_LATE = VALID[21004].plus("STS+Z13++A01:E_0019")
MME_ONLY = Message("Z09", "MSB>LF", f"CNI+1 LOC+172+{MELO} {MME}")
DISPUTE = VALID[21035].but("Z30+A05", "Z31+A06")
ENERGY = DISPUTE.plus(f"EFI+:Z01 {PERIOD} QTY+Z20:12.5:KWH")
POWER = DISPUTE.plus("EFI+:Z01 DTM+306:202310:610 QTY+Z21:3:KWT")
BOTH_SERIES = redispatch(21037, "Z27+Z32+A02:E_0902", "Z28+Z32+A02:E_0902")
BOTH_PROPOSALS = redispatch(21038, "Z29+Z32+A01:E_0903", "Z30+Z32+A01:E_0903")
COUNTER = redispatch(21037, "Z27+Z32+A02:E_0902").but("ACW:SERIES1", "ACW:SERIES1 RFF+ACE:SERIES2")
UNBLOCKED = blocking("Z38+Z14+A01:E_0499", DONE)
IN_2024 = replace(VALID[21029].but("137:20231115", "137:20240115"), day=date(2024, 1, 15))
BY_ARTICLE = IN_2024.but("RFF+Z17:TEST01", "RFF+Z45:4-02-0-001")
IN_GAS = replace(VALID[21011], sparte="Gas")


def pair(numbers, valid, old, new, *broken):
    """A valid message, and the same with one change."""
    return [(numbers, valid), (numbers, valid.but(old, new), *broken)]


def refused(numbers, pid, category, answer, accepting):
    """A refusal in the redispatch needs a contact, a text and a refusing code; a consent has none of them."""
    no, yes = redispatch(pid, f"{category}+Z32+{answer}"), redispatch(pid, f"{category}+Z30+{accepting}")
    contact, consent, dissent = numbers.split()
    return [
        *pair(contact, no, f"{CONTACT} {TEXT}", "", "SG17+PK/missing", "SG25/missing"),
        (contact, yes.plus(TEXT), "SG25/forbidden"),
        *pair(consent, yes, accepting, answer, f"9013/{consent}"),
        *pair(dissent, no, answer, accepting, f"9013/{dissent}"),
    ]


# The conditions that a message is about, the message, and the ends of the rules that it breaks (? is undecided).
EXAMPLES = [
    ("3 4", VALID[21000]),
    ("3 4", VALID[21001]),
    ("3 4", VALID[21000].plus("STS+Z02++A01:E_0007"), "SG7+Z01/forbidden", "SG7+Z02/forbidden"),
    ("3 4", VALID[21000].but("STS+Z01+Z07+A06:E_0007"), "SG7+Z01/missing", "SG7+Z02/missing"),
    *pair("5", VALID[21005], REVIEW, f"STS+Z02++A01:E_0062 {REVIEW}", "SG7+Z02/forbidden", "SG7+Z03/forbidden"),
    ("6 7", WITH_REVIEW.given("biko_has_review_result")),
    ("6", VALID[21003].given("biko_has_review_result"), "SG7+Z03/missing"),
    ("6 8", WITH_REVIEW, "SG7+Z03/forbidden"),
    ("7", VALID[21003].given("biko_has_review_result").but("A01:E_0042", "A03:E_0026")),
    ("8", WITH_REVIEW.given("no_nzr_data_status")),
    ("10", TOO_LATE.given("report_after_deadline")),
    ("17", TOO_LATE.given("report_on_wrong_level")),
    ("10 17", TOO_LATE, "SG7+Z13/forbidden"),
    *pair("16 26", VALID[21004], "E_0042", "E_0054", "1131/E_0054/condition"),
    *pair("16 26", VALID[21004].via("BIKO>NB").but("E_0042", "E_0054"), "E_0054", "E_0042", "1131/E_0042/condition"),
    ("29", VALID[21003].via("BIKO>NB"), "1131/E_0042/condition"),
    ("18 19", MME_ONLY),
    ("18 19", VALID[21029].plus(MME), "SG15+Z19/forbidden", "SG15+Z24/forbidden"),
    ("20", VALID[21007].via("NB>LF"), "RFF+TN/missing"),
    ("20", VALID[21007].via("NB>LF").but("DTM+76", "RFF+TN:UNIT1 DTM+76")),
    ("20", VALID[21029].via("MSB>NB"), "RFF+AVE/forbidden", "RFF+Z17/forbidden"),
    ("E1", VALID[21029].but("RFF+Z17:TEST01"), "RFF+Z17/missing"),
    *pair("E2", BY_ARTICLE, "137:202401", "137:202312", "RFF+Z45/forbidden?"),
    *[
        ("23", DISPUTE.but("A06", code), "SG16+Z01/missing")
        for code in ["A06", "A09", "A10", "A11", "A13", "A14", "A15", "A16"]
    ],
    *pair("23", ENERGY, "Z31+A06", "Z31+A12", "SG16+Z01/forbidden"),
    ("27", replace(VALID[21036], sparte="Gas").but("::332", "::9"), "NAD+MR/3039/27", "NAD+MS/3039/27"),
    ("28", replace(VALID[21024], sparte="Strom").but("::293", "::9"), "NAD+MR/3039/28", "NAD+MS/3039/28"),
    *pair("30", refusal("LF", "A07:E_0207", f"DTM+469:{MIDNIGHT}"), "A07", "A06", "DTM+469/forbidden"),
    ("30", refusal("LF", "A07:E_0207"), "DTM+469/missing"),
    *pair("31", ENERGY.but("KWH", "K3"), PERIOD, "", "DTM+163/missing"),
    *pair("32", POWER.but("KWT", "K5"), "DTM+306:202310:610", "", "DTM+306/missing"),
    ("31 32", ENERGY.but("KWH", "KWT"), "DTM+163/forbidden", "DTM+306/missing"),
    *pair("33", ENERGY, "DTM+164:202310312300?+00:303", "", "DTM+164/missing"),
    *pair("43", VALID[21000], "A06", "A05", "9013/43"),
    *pair("44", VALID[21000].but("Z07+A06", "Z08+A05"), "A05", "A06", "9013/44"),
    *pair("45", VALID[21005], "A03", "A02", "9013/45"),
    *pair("46", VALID[21005].but("Z07+A03", "Z08+A02"), "A02", "A03", "9013/46"),
    *pair("47", VALID[21031], "A01", "A03", "9013/47"),
    *pair("48", VALID[21030], "A03", "A01", "9013/48"),
    *pair("49", VALID[21035], "A05", "A01", "9013/49"),
    *pair("50", DISPUTE.but("A06", "A01"), "A01", "A05", "9013/50"),
    *pair("51", VALID[21001], "A01", "A05", "9013/51"),
    *refused("52 62 63", 21037, "Z27", "A02:E_0902", "A01:E_0902"),
    *refused("53 64 65", 21037, "Z28", "A02:E_0902", "A01:E_0902"),
    *refused("54 66 67", 21037, "Z29", "A01:E_0901", "A05:E_0901"),
    *refused("55 68 69", 21038, "Z30", "A01:E_0903", "A05:E_0903"),
    ("56 57 60 61", BOTH_SERIES, "SG15+Z27/forbidden", "SG15+Z28/forbidden"),
    ("60 61", BOTH_SERIES.given("both_series_faulty")),
    ("58 59 70 71", BOTH_PROPOSALS, "SG15+Z29/forbidden", "SG15+Z30/forbidden"),
    ("70 71", BOTH_PROPOSALS.given("both_counter_proposals_faulty")),
    ("72", COUNTER.given("counter_proposal_possible")),
    ("72", COUNTER, "RFF+ACE/forbidden"),
    ("76", refusal("ESA", "A01:E_0252").but(MALO, MELO)),
    ("76", VALID[21033].but(MALO, MELO), "3225/950"),
    ("77", VALID[21039].but(DONE), "DTM+293/missing"),
    ("77", blocking("Z37+Z13+A01:E_0472", DONE), "DTM+293/forbidden"),
    ("78 79", VALID[21039].plus(f"STS+Z38+Z14+A01:E_0499 RFF+Z13:21039 {DONE}"), "Z37/forbidden", "Z38/forbidden"),
    *pair("80", UNBLOCKED, DONE, "", "DTM+293/missing"),
    *[
        example
        for numbers, status, sparte in [
            ("83 91", "Z37+Z13+A04:E_0472", "Strom"),
            ("83", "Z37+Z13+A06:E_0472", "Strom"),
            ("84 95", "Z38+Z13+A02:E_0499", "Strom"),
            ("85 92", "Z37+Z32+A01:E_0501", "Strom"),
            ("131 133", "Z37+Z13+A05:E_1003", "Gas"),
            ("132 134", "Z37+Z32+A01:E_1002", "Gas"),
            ("136 137", "Z38+Z13+A02:E_1005", "Gas"),
        ]
        for example in pair(numbers, blocking(status, TEXT, sparte), TEXT, "", "SG25/missing")
    ],
    ("83", blocking("Z37+Z13+A03:E_0472", TEXT), "SG25/forbidden"),
    ("91 133", blocking("Z37+Z14+A01:E_0501", DONE), "4405/Z14/condition", "9013/94"),
    ("92 134", blocking("Z37+Z32+A01:E_0472"), "4405/Z32/condition", "9013/107"),
    *pair("93", blocking("Z37+Z13+A01:E_0472"), "A01", "A07", "9013/93"),
    *pair("94", VALID[21039], "A07", "A01", "9013/94"),
    ("95 137", blocking("Z38+Z13+A01:E_0487"), "4405/Z13/condition"),
    ("97", blocking("Z38+Z13+A01:E_0499"), "9013/97"),
    *pair("98", UNBLOCKED, "A01", "A02", "9013/98"),
    *pair("96 99", UNBLOCKED.but("E_0499", "E_0487"), "A01", "A02", "9013/99", "9013/answer"),
    *pair("138 139", blocking("Z38+Z14+A01:E_1020", DONE, "Gas"), "A01", "A02", "9013/139"),
    ("107", blocking("Z37+Z32+A02:E_0501"), "9013/107", "9013/answer"),
    ("114 117 119", order("MSB>MSB", "Z32+A01:E_0528")),
    ("114", order("NB>MSB", "Z32+A01:E_0528"), "1131/E_0528/condition"),
    ("117", order("MSB>NB", "Z32+A01:E_0528"), "1131/E_0528/condition"),
    ("115 118 140", order("NB>LF", "Z32+A02:E_0526")),
    ("115", order("MSB>LF", "Z32+A02:E_0526"), "1131/E_0526/condition"),
    *pair("141", order("NB>LF", "Z44+A01:E_0526"), "A01", "A02", "4405/Z44/condition"),
    ("140", order("NB>LF", "Z32+A01:E_0526"), "4405/Z32/condition"),
    *pair("120", order("MSB>MSB", "Z14+A02:E_0529"), "E_0529", "E_0528", "4405/Z14/condition"),
    *pair("121", order("MSB>MSB", "Z13+A01:E_0536"), "Z13+A01", "Z32+A01", "4405/Z32/condition"),
    ("142", order("MSB>MSB", "Z43+A02:E_0535")),
    *pair("129", refusal("NB", "A99:E_0524", TEXT), TEXT, "", "SG25/missing"),
    *pair("130", refusal("LF", "A99:E_0531", TEXT), TEXT, "", "SG25/missing"),
    *pair("135", order("MSB>NB", "Z32+A99:E_0529", TEXT), "A99", "A01", "SG25/forbidden"),
    *pair("492 493", VALID[21011], "S_0057", "G_0055", "1131/G_0055/condition"),
    *pair("492 493", IN_GAS.but("S_0057", "G_0055"), "G_0055", "S_0057", "1131/S_0057/condition"),
    ("494", VALID[21009].but("137:20231115", "137:20231120"), "DTM+137/2380/494"),
    *pair("495", VALID[21036].but("202311141017", "202311151000"), "293:202311151000", "293:202311151001", "2380/495"),
    *pair("495", VALID[21000].but("20231113120000", "20231115100030"), "100030", "100100", "2380/495"),
    *pair("496", VALID[21030].but("20240301", "20231115"), "76:20231115", "76:20231114", "2380/496"),
    ("496", VALID[21007].but("202311302300", "202311142300"), "2380/496"),
    *pair("902", ENERGY.but("12.5", "0"), "Z20:0", "Z20:-1", "6060/902"),
    *pair("906", ENERGY.but("12.5", "1.234"), "1.234", "1.2345", "6060/906"),
    ("903", blocking("Z37+Z13+A04:E_0472", TEXT).but("GID+1", "GID+2"), "1496/903"),
    *pair("911", VALID[21009].plus(VALID[21009].body.replace("CNI+1", "CNI+2")), "CNI+2", "CNI+3", "1490/911"),
    ("931", VALID[21036].but("1017?+00", "1017?+01"), "2380/931"),
    ("950", VALID[21032].but(MALO, MELO), "3225/950"),
    ("951", VALID[21009].but(MELO, MALO), "3225/951"),
    *pair("UB1", VALID[21042].but("202311302300", "202306302200"), "302200", "302300", "2380/UB1"),
    ("UB2", VALID[21015].but(GAS_DAY, MIDNIGHT), "2380/UB2"),
    ("UB3", VALID[21012].but(GAS_DAY, MIDNIGHT), "2380/UB3"),
    ("UB3", VALID[21010].but(MIDNIGHT, EARLIER), "2380/UB3"),
    ("117", VALID[21010].via("MSB>MSB").but(MIDNIGHT, EARLIER)),
    ("1P", VALID[21009].but("CNI", "CTA+IC+:Testbuero COM+1:TE COM+2:TE CNI"), "3155/TE/above-package"),
    ("1P", COUNTER.but("RFF+ACE:SERIES2").but("test@example.org:EM", "1:TE"), "3155/EM/below-package"),
    ("answer", VALID[21002].but("A02", "A06"), "9013/answer"),
    (
        "time-window",
        wim(21029, "MSB>LF", "Z24+Z17", MME.split(" ", 2)[2]).but("202312312300", "202311302300"),
        "2380/time-window",
    ),
    ("interval", ENERGY.but("164:202310312300", "164:202309302200"), "2380/interval"),
    ("one-sparte", VALID[21011].but("::293 NAD+MS", "::332 NAD+MS"), "3055/one-sparte/sender"),
    ("data-status", VALID[21003].but("A01", "A03"), "4405/data-status"),
    ("no-catch-all", refusal("ESA", "A99:E_0252"), "9013/no-catch-all/sender"),
    (
        "525",
        BOTH_SERIES.but(
            "Z28+Z32+A02:E_0902 RFF+Z13:21037 RFF+ACW:SERIES1", "Z28+Z32+A02:E_0902 RFF+Z13:21037 RFF+ACW:SERIES2"
        ),
    ),
]


def is_as_written(example, rulebook=None):
    _, message, *ends = example
    broken, undecided = message.broken(rulebook)
    broken += [f"{rule}?" for rule in undecided if rule.endswith("Z45/forbidden")]
    return len(broken) == len(ends) and all(any(path.endswith(end) for path in broken) for end in ends)


def test_the_use_cases_are_those_of_the_handbook():
    assert rulebook_named(BOOK).tables[0].keys == [str(pid) for pid in VALID]


@pytest.mark.parametrize("pid", VALID)
def test_a_message_from_the_table_is_valid_and_nothing_is_left_open(pid):
    assert VALID[pid].broken() == ([], [])
    report = check(VALID[pid].data)
    assert (report.verdict, report.use_cases) == ("valid", [f"{BOOK}/IFTSTA/{pid}"])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example[0].replace(" ", ","))
def test_a_condition_decides_as_the_handbook_says(example):
    assert is_as_written(example), example[1].broken()


def binding_conditions():
    table = rulebook_named(BOOK).tables[0]
    cells = (cell for key in table.keys for cell in table.use_case(key).cells())
    # A shared rule also stands at an end date whose begin this handbook does not have.
    cells = (cell for cell in cells if not (cell.text == "[supply-period]" and not cell.reads.bound))
    return {leaf.name for cell in cells for leaf in cell.leaves() if leaf.condition and leaf.condition.kind != "hint"}


def test_every_binding_condition_has_an_example():
    named = {name for numbers, *_ in EXAMPLES for name in numbers.split()}
    assert binding_conditions() - named == set()


def test_the_examples_notice_a_predicate_that_is_turned_round():
    unnoticed = []
    for name, condition in rulebook_named(BOOK).tables[0].own_conditions.items():
        for at, (keyword, test) in enumerate(condition.clauses):
            if keyword in ("when", "require", "sender"):
                clauses = [*condition.clauses[:at], (keyword, f"not ({test})"), *condition.clauses[at + 1 :]]
                book = Rulebook(rulebook_named(BOOK).folder)
                book.tables[0].mig = rulebook_named(BOOK).tables[0].mig
                book.tables[0].own_conditions[name] = replace(condition, clauses=clauses)
                if all(is_as_written(example, book) for example in EXAMPLES if name in example[0].split()):
                    unnoticed.append(f"[{name}] {keyword}")
    assert unnoticed == []


def test_every_number_that_the_tables_explain_is_cited(reference_dir):
    text = (reference_dir / "handbooks" / "IFTSTA-AHB-2.0e.md").read_text("utf-8").partition("## 8 ")[0]
    explained = set(re.findall(r"\[(\d+)\]\s+(?:[Ww]enn|Nur|Es|Das|Der|Format|Hinweis|Hinwais|Vom)", text))
    cited = set(re.findall(r"\[(\d+)\]", (rulebook_named(BOOK).folder / "IFTSTA.ahb").read_text("utf-8")))
    # The OCR text lost the start of [63], whose sentence FV2604 has, and once misreads [903].
    assert (cited - explained, explained - cited) == ({"63"}, {"002"})


def test_a_file_holds_one_message():
    data = VALID[21009].data
    first = data[data.index(b"UNH") : data.index(b"UNZ")]
    second = first.replace(b"UNH+1", b"UNH+2").replace(b"+1'UNZ", b"+2'UNZ").replace(b"STATUS1", b"STATUS2")
    second = second.removesuffix(b"+1'") + b"+2'"
    [violation] = check(data.replace(b"UNZ+1", second + b"UNZ+2")).violations
    assert (violation.path, violation.demand.receiver) == ("UNH/second-message", "observe")


def test_one_message_may_mix_use_cases():
    report = check(VALID[21009].plus(VALID[21010].body.replace("CNI+1", "CNI+2")).data)
    assert (report.verdict, [name[-5:] for name in report.use_cases]) == ("valid", ["21009", "21010"])


@pytest.mark.parametrize(
    "old, new, group",
    [
        ("STS+Z25", "STS+Z10+Z13 RFF+Z13:21009 STS+Z25", "SG15+Z10"),
        ("ACW:SERIES1", f"ACW:SERIES1 {assessment(21037, 'Z27+Z30+A01:E_0902')}", "SG15+Z27"),
    ],
)
def test_a_second_use_case_in_one_vorgang_is_surplus_and_nothing_else(old, new, group):
    report = check(VALID[21035].but(old, new).data)
    assert [violation.rule for violation in report.violations] == [f"{BOOK}/IFTSTA/21035/SG14/{group}/surplus"]


@pytest.mark.parametrize(
    "old, new, end",
    [
        ("STATUS1", "S" * 80, "1004/too-long"),
        ("RFF+ADY:1", "RFF+ADY:A", "1154/character-class"),
        ("CNI+1", "CNI+1+MORE", "CNI/extra-element"),
        ("RFF+ADY:1", "RFF+ADY:1 RFF+ADY:2", "RFF+ADY/maximum"),
    ],
)
def test_what_the_mig_forbids_is_a_syntax_error(old, new, end):
    [violation] = check(VALID[21011].but(old, new).data).violations
    assert violation.path.endswith(end)
    assert all(code.startswith("UC") for code in violation.demand.codes)


def test_a_segment_that_only_the_ahb_demands_is_missed_by_aperak():
    [violation] = check(VALID[21011].but("RFF+ADY:1").data).violations
    assert violation.demand.codes == ("Z29",)


BAD_CHECK_DIGIT = "RFF+AVE/1154/950/sender"
FIELD_FILES = {
    # A gas receiver's day starts at 05:00 UTC in March; the file has 22:00.
    "21007_eingehend_Testfall1.edi": ["SG14/SG15+Z10/DTM/2380/UB3"],
    # The change is planned for June 2023 in a document of March 2024.
    "21007_eingehend_Testfall2.edi": ["SG14/SG15+Z10/DTM/2380/496"],
    "21028_eingehend_Testfall1.edi": [],
    # The Marktlokation of these three ends in 8, and its check digit is 2.
    "21029_eingehend_Testfall1.edi": [f"SG14/SG15+Z19/{BAD_CHECK_DIGIT}"],
    "21029_eingehend_Testfall2.edi": [f"SG14/SG15+Z24/{BAD_CHECK_DIGIT}"],
    "21029_eingehend_Testfall3.edi": [f"SG14/SG15+Z19/{BAD_CHECK_DIGIT}"],
    "21030_eingehend_Testfall1.edi": [],
    "21031_eingehend_Testfall1.edi": [],
    "21043_eingehend_Testfall1.edi": [],
}


def test_the_files_from_the_field_get_the_verdicts_of_the_handbook(reference_dir):
    reports = {path.name: check(path.read_bytes()) for path in (reference_dir / "samples/field" / BOOK).iterdir()}
    assert {name: [one.path for one in report.violations] for name, report in reports.items()} == FIELD_FILES
    for name, report in reports.items():
        assert report.use_cases == [f"{BOOK}/IFTSTA/{name[:5]}"]
        assert report.verdict == ("invalid" if FIELD_FILES[name] else "valid")
