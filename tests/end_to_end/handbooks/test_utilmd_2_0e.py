"""UTILMD AHB Erzeugungsanlagen 2.0e, held against fictitious messages that were written from its tables."""

from dataclasses import dataclass, replace
from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.checker.ahb import ColumnPass
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import rulebook_named, use_case_named
from ahbcert.rulebook.cells import PREFERRED
from ahbcert.rulebook.tree import Context
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

BOOK, DAY = "UTILMD-2.0e", date(2016, 11, 15)
SENDER, RECEIVER, THIRD = "9900000000011", "9900000000029", "9900000000037"
PLANT, METERING, TRANCHE, OTHER = (f"DE00000000000TEST000000000000000{n}" for n in "1234")
METER = "1TST0000000001"
VORGANG = "SG4+24/"
UNKNOWN_POINT = "SG8+Z01/RFF+AVE/1154/known-point"


@dataclass(frozen=True)
class Message:
    """`body` is the Vorgang after IMD, with a space between its segments."""

    category: str
    body: str
    facts: tuple = ()

    def but(self, old, new=""):
        assert old in self.body
        return replace(self, body=self.body.replace(old, new, 1))

    def before(self, old, new):
        return self.but(old, f"{new} {old}")

    def plus(self, more):
        return replace(self, body=f"{self.body} {more}")

    def given(self, *facts):
        return replace(self, facts=facts)

    @property
    def data(self):
        segments = (
            f"UNB+UNOC:3+{SENDER}:500+{RECEIVER}:500+161115:1000+FILE1 UNH+1+UTILMD:D:11A:UN:5.1f "
            f"BGM+{self.category}+DOC1 DTM+137:201611151000:203 NAD+MS+{SENDER}::293 CTA+IC+:Testkontakt "
            f"COM+edi@ahbcert.example:EM NAD+MR+{RECEIVER}::293 IDE+24+V1 IMD++Z14+Z06 {self.body}"
        ).split()
        return "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+FILE1", ""]).encode()

    @property
    def knowledge(self):
        knowledge = knowledge_on(DAY)
        knowledge.fact = lambda name, _: any(fact in name for fact in self.facts)
        return knowledge

    def report(self):
        return check(self.data, on=DAY, knowledge=self.knowledge)

    def broken(self):
        """The rules that it breaks for someone who knows the facts."""
        report = self.report()
        assert [name.partition("/")[0] for name in report.use_cases] == [BOOK]
        return {violation.path.removeprefix(VORGANG) for violation in report.violations}

    def disliked(self):
        """The preferences of the generator that it goes against."""
        (message,) = self.report().messages
        defects = ColumnPass(message.use_cases[0], Context(message.tree, self.knowledge), asked=PREFERRED).run()
        return {defect.leaf.name for defect in defects if defect.leaf}


def tail(pid, answer=True):
    return f"LOC+172+{PLANT} RFF+Z13:{pid}" + (" RFF+TN:V0" if answer else "")


def point(number, *segments):
    return " ".join([f"SEQ+Z01 RFF+AVE:{number}", *segments])


def meter(number, device=METER):
    return f"SEQ+Z03 RFF+AVE:{number} CCI+++E13 CAV+LAZ CAV+Z30:::{device} CAV+ETZ CAV+ERZ CCI+++E12 CAV+AMR"


def operators(number):
    return " ".join(f"NAD+{role}+{THIRD}::293 RFF+Z05:JA RFF+AVE:{number}" for role in ("DEB", "DDE"))


END, START, NEXT_END = "DTM+93:20161231:102", "DTM+92:20161201:102", "DTM+471:20161231:102"
SHARE, SERIES, LEVEL, KIND = "QTY+11:100:P1", "CCI+15++Z21 CAV+EGS", "CCI+++E04 CAV+E05", "CCI+++Z34 CAV+Z33"
AREA, BALANCE_GROUP = "LOC+107+11YTEST-0000001M", "LOC+237+11XTEST-0010001U"
WHOLE = point(PLANT, SHARE, "CCI+Z01++Z71", SERIES, LEVEL, KIND)
REGISTER = f"SEQ+Z02 RFF+AVE:{PLANT} PIA+5+1-1?:2.29.0:SRW"
READING, INTERVAL = "DTM+752:0101:106 DTM+Z09:2017:602", "DTM+672:12:802"
PROFILE, ADDRESS = "CCI+Z04++E01 CAV+EP1::89", "NAD+DP++++Beispielweg::1+Musterstadt++12345+DE"
PARTNER = f"NAD+VY+{THIRD}::293"

REGISTRATION = Message(
    "E01", f"{START} STS+7++E03 STS+5+Z21 {BALANCE_GROUP} {tail(11077, False)} {point(PLANT, SHARE)}"
)
CONFIRMATION = Message(
    "E01",
    f"{START} DTM+158:20161201:102 STS+7++E03 STS+E01++E15 STS+5+Z21 {AREA} {BALANCE_GROUP} {tail(11078)} "
    f"CCI+++E02 CAV+E01 CCI+++E03 CAV+E05 {WHOLE} {REGISTER} {meter(PLANT)} {operators(PLANT)}",
)
NEW_PLANT = CONFIRMATION.but("11078 RFF+TN:V0", "11079").but("STS+7++E03", "STS+7++E02")
REFUSAL = Message("E01", f"STS+7++E03 STS+E01++E17 {tail(11080)} {point(PLANT, SHARE, KIND)}")
OLD_SUPPLIER_REFUSES = (
    REFUSAL.but("E17", "Z35").but(KIND).before("SEQ+Z01", "RFF+Z07:Z12").plus(f"{PARTNER} RFF+AVE:{PLANT}")
)
DEREGISTRATION = Message("E02", f"{END} STS+7++E03 {tail(11081, False)}")
SHUTDOWN = Message("E02", f"{END} STS+7++Z33 {tail(11084, False)}")
NOTICE = Message("E35", f"{END} STS+7++E03 {tail(11089, False)}")
NOTICE_ACCEPTED = Message("E35", f"{END} STS+7++E03 STS+E01++E15 {tail(11090)}")
NOTICE_REFUSED = Message("E35", f"STS+7++E03 STS+E01++Z29 {tail(11091)}")
STILL_BOUND = (
    NOTICE_REFUSED.but("Z29", "Z12").before("STS+7", "DTM+157:20170101:102 DTM+Z01:03MQ:Z01").given("request_names")
)
ASSIGNED = Message("E44", f"STS+7++Z26 {tail(11092)} {point(PLANT, SHARE)} {PARTNER} RFF+AVE:{PLANT}")
LIFTED = Message("E44", f"{START} STS+7++ZH0 {tail(11094, False)} {PARTNER}")
MASTER_DATA = Message(
    "Z14",
    f"STS+7++Z40 {AREA} {tail(11095, False)} RFF+AAV:ORDER1 CCI+++E02 CAV+E01 CCI+++E03 CAV+E05 "
    f"{WHOLE.replace(SHARE, '')} {REGISTER} {meter(PLANT)} {operators(PLANT)}",
)
COLUMNS = {
    "11077": REGISTRATION,
    "11078": CONFIRMATION,
    "11079": NEW_PLANT,
    "11080": REFUSAL,
    "11081": DEREGISTRATION,
    "11082": Message("E02", f"{END} STS+7++E03 STS+E01++E15 {tail(11082)}"),
    "11083": Message("E02", f"STS+7++ZH2 STS+E01++E17 STS+E01++ZD5 {tail(11083)}"),
    "11084": SHUTDOWN,
    "11085": Message("E02", f"{END} STS+7++Z33 STS+E01++E15 {tail(11085)}"),
    "11086": Message("E02", f"{END} STS+7++E03 {tail(11086, False)} {PARTNER}"),
    "11087": Message("E02", f"{END} STS+7++E03 STS+E01++E15 {tail(11087)}"),
    "11088": Message("E02", f"STS+7++E03 STS+E01++Z12 {tail(11088)}"),
    "11089": NOTICE,
    "11090": NOTICE_ACCEPTED,
    "11091": NOTICE_REFUSED,
    "11092": ASSIGNED,
    "11093": Message("E44", f"{END} STS+7++ZC8 {tail(11093, False)}"),
    "11094": LIFTED,
    "11095": MASTER_DATA,
}


def profiled(method, dates, more, quantity):
    """The confirmation for a plant without a load curve."""
    message = CONFIRMATION.but("CAV+E01", f"CAV+{method} {PROFILE} {more}").before("STS+7", dates)
    return message.before(SHARE, quantity)


STANDARD = profiled("E02", f"{READING} {INTERVAL}", "", "QTY+31:5000:KWH")
BY_TEMPERATURE = profiled("E14", f"{READING} {INTERVAL}", "CCI+++Z12 CAV+PS1", "QTY+265:12:Z16")
BY_REFERENCE = profiled("Z36", "", "", "QTY+Z10:30:KWT")
LIMITED = CONFIRMATION.before("STS+7", f"{END} DTM+159:20161231:102").before("STS+E01", "STS+Z17++E03").given("limited")
SUBSIDISED = REGISTRATION.but("STS+5+Z21", "STS+5+Z19 STS+Z16+Z27 AGR+Z01:E10")
DIGITS = "CCI+11++Z33 CAV+:::6:1"
COUNTED = STANDARD.but("PIA+5+1-1?:2.29.0:SRW", f"RFF+MG:{METER} PIA+5+1-1?:2.8.1:SRW {DIGITS}")
SECOND_REGISTER = f"SEQ+Z02 RFF+AVE:{PLANT} RFF+MG:{METER} PIA+5+1-1?:2.8.2:SRW {DIGITS}"
TWO_TARIFFS = COUNTED.before("SEQ+Z03", f"CCI+++Z63:::HT {SECOND_REGISTER} CCI+++Z63:::NT")
TRANSFORMER = f"SEQ+Z04 RFF+MG:{METER} CCI+++Z25 CAV+Z30:::1TST0000000002 CAV+MIW:::40"
TRANSFORMED = CONFIRMATION.before("NAD+DEB", TRANSFORMER).given("SG8+Z04/130")
GATEWAY = f"SEQ+Z13 RFF+Z15:{THIRD} CCI+++Z75 CAV+Z30:::1TST0000000003"
MODERN = CONFIRMATION.but("CCI+++E13 CAV+LAZ", "RFF+Z14:1TST0000000003 CCI+++E13 CAV+MME").given("RFF+Z14/166")
WEATHER = "LOC+Z02+10000:ZT1:293"

# The constellations of chapter 4.1
CHILD = point(METERING, "CCI+Z01++Z31", LEVEL)
PARENT = point(PLANT, SHARE, "CCI+Z01++Z30", SERIES, KIND)
OWN_METERING = (
    CONFIRMATION.before("RFF+Z13", f"LOC+172+{METERING}")
    .but(WHOLE, f"{PARENT} {CHILD}")
    .but(f"{meter(PLANT)} {operators(PLANT)}", f"{meter(METERING)} {operators(METERING)}")
)
TWO_METERINGS = (
    OWN_METERING.before("RFF+Z13", f"LOC+172+{OTHER}")
    .before("SEQ+Z02", CHILD.replace(METERING, OTHER))
    .before("NAD+DEB", meter(OTHER, "1TST0000000004"))
    .plus(operators(OTHER))
)
WITH_TRANCHE = CONFIRMATION.before("RFF+Z13", f"LOC+172+{TRANCHE}").but(
    WHOLE, f"{point(PLANT, 'CCI+Z01++Z71', LEVEL)} {point(TRANCHE, 'QTY+11:40:P1', 'CCI+Z01++Z70', SERIES, KIND)}"
)
TYPE = "SG8+Z01/SG10+Z01/CCI+Z01/7037"
METER_TYPE = "SG8+Z03/SG10+E13"

# The conditions that a row tests, a message, and all that it breaks.
CONDITIONS = [
    ("7 11", DEREGISTRATION.but(END, START).but("E03", "ZH2"), ""),
    ("7 11", DEREGISTRATION.but("E03", "ZH2"), "DTM+92/missing DTM+93/forbidden"),
    ("7 11", DEREGISTRATION.but(END, START), "DTM+92/forbidden DTM+93/missing"),
    ("10 28 37 64", LIMITED, ""),
    ("10 28", LIMITED.but(END), "DTM+93/missing DTM+159/forbidden"),
    ("10", REGISTRATION.before("STS+7", END), "DTM+93/forbidden"),
    ("28", LIMITED.but("DTM+159:20161231:102"), "DTM+159/missing"),
    ("64", LIMITED.but("DTM+158:20161201:102"), "DTM+158/missing DTM+159/forbidden"),
    ("37", REGISTRATION.given("limited"), "STS+Z17/missing"),
    ("12 18", NOTICE.but(END, NEXT_END), ""),
    ("12 18", NOTICE.but(END), "DTM+93/missing DTM+471/missing"),
    ("12 18", NOTICE.before("STS+7", NEXT_END), "DTM+93/forbidden DTM+471/forbidden"),
    ("13 41", NOTICE_ACCEPTED.but(END, NEXT_END).but("E15", "Z01"), ""),
    ("13 41", NOTICE_ACCEPTED.but("E15", "Z01"), "DTM+93/forbidden STS+E01/9013/Z01/condition"),
    ("15", NOTICE_REFUSED.but("Z29", "Z34"), "DTM+Z05/missing"),
    ("15", NOTICE_REFUSED.but("Z29", "Z34").before("STS+7", "DTM+Z06:20161231:102"), ""),
    ("15 16", NOTICE_REFUSED.before("STS+7", "DTM+Z05:20161231:102").given("already"), "DTM+Z05/forbidden"),
    ("16 35 43", STILL_BOUND, ""),
    ("16", STILL_BOUND.but("DTM+157:20170101:102 DTM+Z01:03MQ:Z01"), "DTM+157/missing DTM+Z01/missing"),
    ("17", STILL_BOUND.given("request_names", "already"), "DTM+Z05/missing"),
    ("35", STILL_BOUND.but("03MQ", "03MT"), "DTM+Z10/missing"),
    ("35", STILL_BOUND.but("03MQ", "30TQ").before("STS+7", "DTM+Z10:1231:106"), "DTM+Z10/forbidden"),
    ("43", STILL_BOUND.given(), "STS+E01/9013/Z12/condition"),
    ("21 24 25 86 89 101 106", STANDARD, ""),
    ("21 24 25 86 89 101 103 106", BY_TEMPERATURE, ""),
    ("21 25 86 89 101 102 105 106", BY_REFERENCE, ""),
    ("21", STANDARD.but(READING), "DTM+752/missing"),
    ("21 25", CONFIRMATION.before("STS+7", f"{READING} {INTERVAL}"), "DTM+752/forbidden DTM+672/forbidden"),
    ("22", REGISTRATION.given("regular_reading"), "DTM+672/missing"),
    ("24", STANDARD.but("DTM+Z09:2017:602"), "DTM+Z09/missing"),
    ("25", BY_TEMPERATURE.but(INTERVAL), "DTM+672/missing"),
    ("29", SHUTDOWN.given("balanced"), "DTM+159/missing"),
    ("36", REFUSAL.but("E17", "ZC5"), "DTM+Z07/missing DTM+Z08/missing"),
    ("36", REFUSAL.before("STS+7", "DTM+Z07:20161201:102"), "DTM+Z07/forbidden"),
    ("55", SUBSIDISED, ""),
    ("55", REGISTRATION.but("Z21", "Z19"), "STS+Z16/missing AGR+Z01/missing"),
    ("55", SUBSIDISED.but("Z19", "Z22"), "STS+Z16/forbidden AGR+Z01/forbidden"),
    ("58", CONFIRMATION.before(AREA, WEATHER), ""),
    ("58", CONFIRMATION.before(AREA, "LOC+Z02+10000::293"), "SG5+Z02/LOC+Z02/1131/missing"),
    ("58", CONFIRMATION.before(AREA, "LOC+Z05+10000:ZT1:89"), "SG5+Z02/LOC+Z02/1131/forbidden"),
    ("61", NOTICE.before("RFF+Z13", f"LOC+172+{OTHER}"), "SG5+172/61/too-many"),
    (
        "61",
        WITH_TRANCHE.before("RFF+Z13", f"LOC+172+{OTHER}").before(
            "SEQ+Z02", point(OTHER, "QTY+11:60:P1", "CCI+Z01++Z70", SERIES, KIND)
        ),
        "SG8+Z01/SG10+15/61/too-many",
    ),
    ("84 118 196", OLD_SUPPLIER_REFUSES, ""),
    ("84 118", REFUSAL.but("E17", "Z35"), "SG6+Z07/missing SG12+VY/missing SG8+Z01/SG10+Z34/forbidden"),
    ("84 118", OLD_SUPPLIER_REFUSES.but("Z35", "E17"), "SG6+Z07/forbidden SG12+VY/forbidden SG8+Z01/SG10+Z34/missing"),
    ("196", OLD_SUPPLIER_REFUSES.but(SHARE, "QTY+11::P1"), "SG8+Z01/SG9+11/QTY+11/6060/missing"),
    ("86", STANDARD.but(PROFILE), "SG7+Z04/missing"),
    ("86", CONFIRMATION.before("SEQ+Z01", PROFILE), "SG7+Z04/forbidden"),
    ("89", BY_TEMPERATURE.but("CCI+++Z12 CAV+PS1"), "SG7+Z12/missing"),
    ("95", ASSIGNED.before("RFF+Z13", f"LOC+172+{OTHER}"), "SG8+Z01/95/too-few"),
    ("95", REGISTRATION.but(f"AVE:{PLANT}", f"AVE:{OTHER}"), f"SG8+Z01/95/too-few {UNKNOWN_POINT}"),
    ("95", REGISTRATION.plus(point(OTHER, SHARE)), f"SG8+Z01/95/too-many {UNKNOWN_POINT}"),
    ("101", BY_REFERENCE.but("QTY+Z10:30:KWT"), "SG8+Z01/SG9+Z10/missing"),
    ("102", BY_TEMPERATURE.but("265:12:Z16", "Z10:30:KWT"), "SG8+Z01/SG9+Z10/QTY+Z10/6063/Z10/condition"),
    ("103", BY_REFERENCE.but("30:KWT", "30:Z16"), "SG8+Z01/SG9+Z10/QTY+Z10/6411/Z16/condition"),
    ("104", BY_TEMPERATURE.but("265:12:Z16", "Z08:12:KWH"), ""),
    ("104", BY_TEMPERATURE.but("12:Z16", "12:KWH"), "SG8+Z01/SG9+Z10/QTY+Z10/6411/KWH/condition"),
    ("105", BY_TEMPERATURE.but("12:Z16", "12:KWT"), "SG8+Z01/SG9+Z10/QTY+Z10/6411/KWT/condition"),
    ("106", STANDARD.but("QTY+31:5000:KWH"), "SG8+Z01/SG9+31/missing"),
    ("122 123", COUNTED, ""),
    ("122", COUNTED.but(DIGITS), "SG8+Z02/SG10+11/missing"),
    ("122", STANDARD.before("SEQ+Z03", DIGITS), "SG8+Z02/SG10+11/forbidden"),
    ("123", TWO_TARIFFS, ""),
    ("123", TWO_TARIFFS.but("CCI+++Z63:::NT"), "SG8+Z02/SG10+Z63/missing"),
    (
        "123",
        TWO_TARIFFS.but(f"MG:{METER}", "MG:1TST0000000009"),
        "SG8+Z02/SG10+Z63/forbidden SG8+Z02/RFF+MG/1154/known-meter",
    ),
    ("130 141", TRANSFORMED, ""),
    ("130", TRANSFORMED.but(TRANSFORMER), "SG8+Z04/missing"),
    ("141", TRANSFORMED.but("MIW:::40", "MBW"), "SG8+Z04/SG10+Z25/CAV+MIW/7110/missing"),
    ("141", TRANSFORMED.but("MIW", "MUW"), "SG8+Z04/SG10+Z25/CAV+MIW/7110/forbidden"),
    ("136", CONFIRMATION.but("LAZ", "EHZ:::Z02"), ""),
    ("136", CONFIRMATION.but("LAZ", "EHZ"), f"{METER_TYPE}/CAV+AHZ/7110/missing"),
    ("136", CONFIRMATION.but("LAZ", "LAZ:::Z02"), f"{METER_TYPE}/CAV+AHZ/7110/Z02/condition"),
    ("139", CONFIRMATION.but("LAZ", "IVA"), f"{METER_TYPE}/CAV+ETZ/forbidden"),
    ("139", TWO_METERINGS.but("LAZ", "IVA").but("CAV+ETZ"), ""),
    ("152", CONFIRMATION.given("meter_operators"), "SG12+DEB/RFF+MG/missing"),
    ("156", CONFIRMATION.given("meter_readers"), "SG12+DDE/RFF+MG/missing"),
    ("166", CONFIRMATION.given("SG8+Z13/166"), "SG8+Z13/missing"),
    ("166", CONFIRMATION.before("NAD+DEB", GATEWAY).given("SG8+Z13/166"), ""),
    ("166 215", MODERN, ""),
    ("215", MODERN.but("MME", "LAZ"), "SG8+Z03/RFF+Z14/forbidden"),
    ("170", REFUSAL.given("address"), "SG12+DP/missing"),
    ("170 212", REFUSAL.plus(ADDRESS).given("address"), ""),
    ("212", REFUSAL.plus("NAD+DP++Flurstueck+++Musterstadt++12345+DE").given("address"), ""),
    ("212", REFUSAL.plus(ADDRESS).but("Beispielweg::1").given("address"), "SG12+DP/NAD+DP/3042/missing"),
    ("190 191 192 193 194 197 198 parent-has-child child-has-parent shared-id", OWN_METERING, ""),
    ("197 198", TWO_METERINGS, ""),
    ("193 194 195", WITH_TRANCHE, ""),
    (
        "190 192 parent-has-child",
        OWN_METERING.but("Z01++Z31", "Z01++Z71"),
        f"{TYPE}/Z30/condition {TYPE}/Z71/condition SG8+Z01/SG9+11/missing SG8+Z01/SG10+Z34/missing",
    ),
    (
        "191 192",
        TWO_METERINGS.but(PARENT, WHOLE).before("NAD+DEB", meter(PLANT)).plus(operators(PLANT)),
        f"{TYPE}/Z31/condition {TYPE}/Z71/condition",
    ),
    ("193", OWN_METERING.but(CHILD, f"{CHILD} {KIND}"), "SG8+Z01/SG10+Z34/forbidden"),
    ("193", OWN_METERING.but(SERIES), "SG8+Z01/SG10+15/missing"),
    ("194", WITH_TRANCHE.before("CCI+Z01++Z71", SHARE), "SG8+Z01/SG9+11/forbidden"),
    ("195", WITH_TRANCHE.but("QTY+11:40:P1"), "SG8+Z01/SG9+11/missing"),
    (
        "197",
        OWN_METERING.but(LEVEL).but(PARENT, f"{PARENT} {LEVEL}"),
        "SG8+Z01/SG10+E04/missing SG8+Z01/SG10+E04/forbidden",
    ),
    ("198", CONFIRMATION.before("NAD+DEB", meter(PLANT, "1TST0000000004")), ""),
    ("198", TWO_METERINGS.but(meter(METERING)), "SG8+Z03/198/too-few"),
    ("198", TWO_METERINGS.but(operators(OTHER)), "SG12+DEB/198/too-few SG12+DDE/198/too-few"),
    ("198", CONFIRMATION.but(meter(PLANT)), "SG8+Z03/missing"),
    ("206", LIFTED.but("ZH0", "ZG5"), "SG12+VY/forbidden"),
    ("206", LIFTED.but(PARTNER), "SG12+VY/missing"),
    ("zaehlpunkt", NOTICE.but(PLANT, "DE1"), "SG5+172/LOC+172/3225/zaehlpunkt/sender"),
    ("obis-shape", CONFIRMATION.but("1-1?:2.29.0", "2.29.0"), "SG8+Z02/PIA+5/7140/obis-shape/sender"),
    ("percentage", REGISTRATION.but(SHARE, "QTY+11:101:P1"), "SG8+Z01/SG9+11/QTY+11/6060/percentage/sender"),
    ("parent-has-child", CONFIRMATION.but(WHOLE, PARENT), f"{TYPE}/parent-has-child/sender"),
    ("child-has-parent", CONFIRMATION.but(WHOLE, CHILD.replace(METERING, PLANT)), f"{TYPE}/child-has-parent/sender"),
    ("shared-id", replace(OWN_METERING, body=OWN_METERING.body.replace(METERING, PLANT)), f"{TYPE}/shared-id/sender"),
]
LOST_CONDITIONS = {
    "B2": ("SG8+Z01/SG10+Z16", CONFIRMATION.before(KIND, "CCI+++Z16 CAV+Z28:::2")),
    "B10": ("SG5+Z02", CONFIRMATION.before(AREA, WEATHER)),
    "B13": ("SG8+Z02/RFF+MG", CONFIRMATION.before("PIA+5", f"RFF+MG:{METER}")),
}
PREFERENCES = {
    "one-plant": CONFIRMATION.but("Z01++Z71", "Z01++Z70").but(LEVEL),
    "one-point": REGISTRATION.before("RFF+Z13", f"LOC+172+{OTHER}").plus(point(OTHER, SHARE)),
    "own-number": TRANSFORMED.but("1TST0000000002", METER),
    "share": REGISTRATION.but(SHARE, "QTY+11:40:P1"),
    "amount": STANDARD.but("31:5000", "31:-1"),
    "old-supplier-answer": OLD_SUPPLIER_REFUSES.but("Z07:Z12", "Z07:E17"),
    "request": REFUSAL.but("TN:V0", "TN:" + "V" * 36),
    "series-type": CONFIRMATION.but("EGS", "SES"),
    "register": CONFIRMATION.but("2.29.0", "2.8.0"),
    "digits": COUNTED.but(":::6:1", ":::six:1"),
    "factor": TRANSFORMED.but("MIW:::40", "MIW:::forty"),
    "weather-service": CONFIRMATION.before(AREA, WEATHER.replace("ZT1", "ZT9")),
    "default-operator": CONFIRMATION.but("Z05:JA", "Z05:1"),
    "gateway-operator": CONFIRMATION.before("NAD+DEB", GATEWAY.replace(THIRD, "1")).given("Z13/166"),
}


@pytest.mark.parametrize("key", COLUMNS)
def test_a_message_written_from_a_column_is_valid_and_found_by_its_header(key):
    report = check(COLUMNS[key].data)
    assert (report.verdict, report.use_cases) == ("valid", [f"{BOOK}/UTILMD/{key}"])
    assert COLUMNS[key].broken() == set()


@pytest.mark.parametrize(("names", "message", "broken"), CONDITIONS, ids=[row[0] for row in CONDITIONS])
def test_a_condition_decides_as_the_handbook_says(names, message, broken):
    assert message.broken() == set(broken.split())


@pytest.mark.parametrize("name", LOST_CONDITIONS)
def test_a_lost_condition_leaves_its_row_open_even_for_someone_who_knows_all_facts(name):
    place, with_it = LOST_CONDITIONS[name]
    for message, kind in ((CONFIRMATION, "missing"), (with_it, "forbidden")):
        report = message.report()
        assert report.verdict == "valid"
        assert f"{BOOK}/UTILMD/11078/{VORGANG}{place}/{kind}" in [one.rule for one in report.undecided]
        rule = next(
            r for r in analysis_of(use_case_named(report.use_cases[0])).rules if r.path == f"{VORGANG}{place}/{kind}"
        )
        assert rule.not_assessed == "doubtful table"


@pytest.mark.parametrize(("key", "doubted"), [("11078", True), ("11095", True), ("11077", False)])
def test_no_system_fails_for_rejecting_what_a_lost_condition_bears_on(key, doubted):
    factory = Factory(use_case_named(f"{BOOK}/UTILMD/{key}"), Setting(DAY))
    assert bool(factory.valid("smallest", factory.smallest).doubts) == doubted


@pytest.mark.parametrize("name", PREFERENCES)
def test_a_preference_steers_the_generator_and_accuses_no_one(name):
    assert PREFERENCES[name].broken() == set()
    assert name in PREFERENCES[name].disliked()


def test_a_reference_has_to_name_something_of_its_vorgang():
    other_point = CONFIRMATION.but(REGISTER, REGISTER.replace(PLANT, OTHER))
    assert other_point.broken() == {"SG8+Z02/RFF+AVE/1154/known-point"}
    assert TRANSFORMED.but(f"MG:{METER}", "MG:1TST0000000009").broken() == {"SG8+Z04/RFF+MG/1154/known-meter"}
    other_gateway = MODERN.before("NAD+DEB", GATEWAY.replace("0000000003", "0000000009"))
    assert other_gateway.given("RFF+Z14/166", "Z13/166").broken() == {"SG8+Z03/RFF+Z14/1154/known-gateway"}


def test_the_messages_of_the_columns_meet_all_preferences():
    assert {key: found for key, message in COLUMNS.items() if (found := message.disliked())} == {}


def test_an_answer_code_marked_x_is_generated_alone_and_one_marked_o_with_others():
    assert CONFIRMATION.but("STS+E01++E15", "STS+E01++Z43 STS+E01++Z44").disliked() == set()
    assert CONFIRMATION.but("STS+E01++E15", "STS+E01++Z43 STS+E01++E15").disliked() == {"combination"}


def test_every_predicate_is_tested():
    tested = {name for names, _, _ in CONDITIONS for name in names.split()} | {*LOST_CONDITIONS, *PREFERENCES}
    conditions = rulebook_named(BOOK).tables[0].own_conditions
    assert tested == {name for name, entry in conditions.items() if entry.when or entry.demands or entry.repeats}


def test_a_consent_may_change_add_or_leave_out_what_the_request_said():
    """Chapter 3.1 tells the receiver what to store. It does not tie the answer to the request."""
    request = REGISTRATION.before("STS+7", "DTM+752:0101:106")
    answer = CONFIRMATION.but(START, "DTM+92:20170101:102").but("STS+E01++E15", "STS+E01++Z43")
    assert (request.broken(), answer.broken()) == (set(), set())


@pytest.mark.parametrize(
    ("message", "validator", "receiver", "code"),
    [
        (NOTICE.but("E03", "E02"), "reject", "reject", "Z29"),
        (NOTICE.before("RFF+Z13", f"LOC+172+{OTHER}"), "reject", "observe", None),
        (CONFIRMATION.but(WHOLE, PARENT), "observe", "observe", None),
    ],
    ids=["a wrong code was Z29", "too many had no code", "the prose binds the sender"],
)
def test_reactions_are_those_of_2016(message, validator, receiver, code):
    (violation,) = message.report().violations
    demand = violation.demand
    assert (demand.validator, demand.receiver, next(iter(demand.codes), None)) == (validator, receiver, code)


def test_what_only_the_derived_mig_says_rejects_no_file():
    assert BY_TEMPERATURE.before(SHARE, "QTY+Z08:900:KWH").broken() == set()


def test_what_the_un_directory_forbids_is_invalid():
    assert BY_TEMPERATURE.but("CAV+PS1", "CAV+SCHAR1").broken() == {"SG7+Z12/CAV/7111/too-long"}


def test_the_cells_that_the_text_does_not_show_give_no_verdict():
    assert NOTICE_ACCEPTED.but("E15", "Z44").broken() == set()
    table = rulebook_named(BOOK).tables[0]
    cells = ((key, *cell) for key in table.keys for cell in table.ahb.column(key).cells.items())
    doubtful = [(key, address.code or address.tag) for key, address, entry in cells if entry.mark == "doubtful"]
    assert doubtful == [("11078", "SG10"), ("11079", "SG10"), ("11090", "Z44"), ("11095", "SG10")]
