"""MSCONS AHB 2.2h, held against fictitious messages that were written from its tables, prose and examples."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from itertools import accumulate
from operator import itemgetter
from zoneinfo import ZoneInfo

import pytest

from ahbcert.checker import check
from ahbcert.checker.interchange import knowledge_on
from ahbcert.rulebook.catalog import rulebook_named

BOOK = rulebook_named("MSCONS-2.2h")
DAY = date(2017, 11, 15)
BERLIN = ZoneInfo("Europe/Berlin")
POINT, MALO = "DE00000000000TEST0000000000000001", "51111111111"
PARTIES = {
    "Strom": ("9900000000011", "9900000000029", "293", "500"),
    "Gas": ("9800000000013", "9800000000021", "332", "502"),
}


@dataclass(frozen=True)
class Message:
    """`kind` has UNB 0026 and BGM 1001. Spaces stand between the segments of `body`."""

    pid: int
    kind: str
    body: str
    sparte: str = "Strom"
    route: str = "NB>LF"
    reference: str = ""
    part: str = ""
    facts: tuple = ()

    def but(self, old, new=""):
        assert old in self.body
        return replace(self, body=self.body.replace(old, new, 1))

    def plus(self, more):
        return replace(self, body=f"{self.body} {more}")

    def having(self, **changes):
        return replace(self, **changes)

    @property
    def data(self):
        sender, receiver, agency, qualifier = PARTIES[self.sparte]
        application, document = self.kind.split()
        segments = (
            f"UNB+UNOC:3+{sender}:{qualifier}+{receiver}:{qualifier}+171115:1000+FILE1++{application} "
            f"UNH+1+MSCONS:D:04B:UN:2.2h{self.part} BGM+{document}+DOC1+{1 if self.pid == 13006 else 9} "
            f"DTM+137:201711151000:203 {self.reference} RFF+Z13:{self.pid} "
            f"NAD+MS+{sender}::{agency} NAD+MR+{receiver}::{agency} UNS+D {self.body}"
        ).split()
        return "'".join([*segments, f"UNT+{len(segments)}+1", "UNZ+1+FILE1", ""]).encode()

    def violations(self):
        """For someone who knows the parties and the facts."""
        knowledge = knowledge_on(DAY)
        knowledge.roles = dict(zip(PARTIES[self.sparte], self.route.split(">"), strict=False))
        knowledge.fact = lambda name, _: name in self.facts
        report = check(self.data, on=DAY, knowledge=knowledge)
        assert report.use_cases == [f"{BOOK.id}/MSCONS/{self.pid}"]
        return report.violations

    def broken(self):
        return sorted({"/".join(violation.path.split("/")[-2:]) for violation in self.violations()})


def local(*parts):
    return datetime(*parts, tzinfo=BERLIN).astimezone(UTC)


def span(start, end):
    first, last = (moment.astimezone(BERLIN).strftime("%Y%m%d%H%M?%z")[:-2] for moment in (start, end))
    return f"DTM+163:{first}:303 DTM+164:{last}:303"


def values(start, end, minutes=15, status=220):
    step = timedelta(minutes=minutes)
    return " ".join(
        f"QTY+{status}:12 {span(start + at * step, start + (at + 1) * step)}" for at in range((end - start) // step)
    )


def position(obis, rest, number=1, kind="SRW"):
    return f"LIN+{number} PIA+5+{obis.replace(':', '?:')}:{kind} {rest}"


def load_profile(start, end, sparte="Strom"):
    obis, minutes = ("1-1:1.29.0", 15) if sparte == "Strom" else ("7-10:99.33.17", 60)
    body = f"NAD+DP LOC+172+{POINT} {span(start, end)} {position(obis, values(start, end, minutes))}"
    return Message(13008, "TL 7", body, sparte)


def profile(pid, document, start, end, header=""):
    body = f"NAD+DED LOC+Z04+H01 {header} {position('1-1:1.29.0', values(start, end, status=187))}"
    return Message(pid, f"TL {document}", body)


MIDNIGHT, ONE, MARCH = local(2017, 2, 1), local(2017, 2, 1, 1), local(2017, 3, 1)
SECOND_VALUE = "DTM+163:201702010015?+01:303 DTM+164:201702010030?+01:303"
VERSION, AT = "DTM+293:20171101120000:204", f"NAD+DP LOC+172+{POINT}"
FACTOR = "QTY+220:0.9512 DTM+163:20170101:102 DTM+164:20171101:102"
LOAD = load_profile(MIDNIGHT, ONE)
GAS_LOAD = load_profile(local(2017, 2, 1, 6), local(2017, 2, 1, 9), "Gas")
READING = Message(
    13002,
    "VL 7",
    f"{AT} DTM+9:20171102:102 RFF+MG:1 CCI+ACH++PMR CCI+16++MRV "
    + position("1-1:1.8.0", "QTY+220:5 DTM+9:20171101:102"),
)
GAS_READING = READING.but("1-1?:1.8.0", "7-1?:3.0.0").having(sparte="Gas").plus(position("7-0:52.0.22", FACTOR, 2))
CHANGE = READING.but("PMR", "COM").but("MRV", "EMV")
SUM = Message(
    13003, "TL BK", f"{AT} DTM+492:201702:610 {VERSION} {position('1-1:1.29.0', values(MIDNIGHT, MARCH, status=79))}"
)
TRANSFER = Message(
    13005,
    "TL Z15",
    f"NAD+Z15 LOC+237+11XTEST-0010001U+11XTEST-0000002Y LOC+107+11YTEST-0000001M {span(MIDNIGHT, ONE)} CCI+15++BI1 "
    + position("1-1:1.29.0", values(MIDNIGHT, ONE, status=79)),
)
CANCELLATION = Message(13006, "TL 7", AT, reference="RFF+ACW:DOC0")
QUALITY = replace(GAS_LOAD.but("7-10?:99.33.17", "7-0?:54.0.16"), pid=13007, kind="TL Z21")
QUANTITY = Message(
    13009,
    "EM 7",
    f"{AT} DTM+9:20171102:102 {position('1-1:1.9.0', 'QTY+220:5 DTM+163:20170101:102 DTM+164:20171031:102')}",
)
PROFILE, PAST = profile(13010, "Z06", MIDNIGHT, ONE), profile(13012, "Z20", MIDNIGHT, ONE)
FAMILY = Message(
    13011, "TL Z16", f"NAD+DED LOC+Z06+W01 {VERSION} DTM+157:201801:610 {position('1-1:1.29.0', 'QTY+187:1 ' * 96, 0)}"
)
PEAKS = Message(
    13015,
    "EM Z27",
    f"{QUANTITY.body} {position('1-1:1.6.0', 'QTY+220:2 DTM+306:201703:610', 2)}",
    reference="RFF+AGI:ORDER1",
)
STREET_LIGHTS = replace(PEAKS, pid=13016, kind="EM Z28", reference="")


def allocation(number, first, second):
    days = f"QTY+79:{first} DTM+306:20160401:102 QTY+79:{second} DTM+306:20160402:102"
    return f"NAD+DP LOC+172+{POINT[:-1]}{number} DTM+492:201604:610 {position('7-1:9.98.0', days, kind='Z02')}"


def balanced(obis, quantity, first, last, sparte="Strom"):
    value = f"QTY+79:{quantity} DTM+163:{first}:102 DTM+164:{last}:102"
    return Message(13014, "EM Z23", f"{AT} DTM+9:20160802:102 {position(obis, value, kind='Z02')}", sparte)


# The examples of 5.1 to 5.3, with made-up ids.
LIST = Message(
    13013, "EM Z24", f"{allocation(1, 5.412, 4.914)} {allocation(2, 5.889, 4.728)}", "Gas", reference="RFF+AGI:ORDER1"
)
BALANCED = balanced("1-1:1.98.0", 5412.135, 20150224, 20160223)
ONE_GAS_DAY = balanced("7-1:9.98.1", 6.489, 20160501, 20160501, "Gas")
SPLIT = LIST.having(facts=("list_is_split",))
SOUND = [LOAD, GAS_LOAD, READING, GAS_READING, SUM, CANCELLATION, QUALITY, QUANTITY, PROFILE, PAST, FAMILY, PEAKS]
SOUND += [STREET_LIGHTS, LIST, BALANCED, balanced("1-1:1.98.0", 6843.09, 20150201, 20160202), ONE_GAS_DAY]


def with_status(message, status):
    return message.but("QTY+220", f"QTY+{status}")


def means(start, end):
    value = position("7-0:54.0.20", f"QTY+220:11.2 {span(start, end)}")
    return replace(QUALITY, body=f"{AT} {span(start, end)} {value}")


def in_positions(*runs):
    found = (position("1-1:1.29.0", " ".join(run), number) for number, run in enumerate(runs, 1))
    return replace(PROFILE, body=f"NAD+DED LOC+Z04+H01 {' '.join(found)}")


MORNING = [f"QTY{rest}" for rest in values(MIDNIGHT, ONE, status=187).split("QTY")[1:]]
LATER_VALUE = "QTY+220:11.214 DTM+163:20170601:102 DTM+164:20171101:102"
PEAK = "QTY+220:2 DTM+306:20170{}:610"
FOUR_POSITIONS = PEAKS.plus(" ".join(position("1-1:1.6.0", PEAK.format(n), n) for n in (4, 5)))
GAS_FACTOR = GAS_LOAD.plus(position("7-0:52.0.22", f"QTY+220:0.9512 {span(MIDNIGHT, MARCH)}", 2))
CALORIFIC = GAS_READING.plus(position("7-0:54.0.22", FACTOR.replace("0.9512", "11.214"), 3))
CORRECTION = QUANTITY.having(facts=("corrects_reading", "names_messlokation"))
TARIFF = QUANTITY.having(facts=("own_tariff",))
IN_KELVIN = FAMILY.but("1.29.0:SRW", "9.99.0:Z02")
CODE = ["67/condition"]

# For each predicate: messages, each with the rules that it breaks.
PREDICATES = {
    "1": [(LOAD.having(facts=("requested_by_orders",)), ["SG1+AGI/missing"])],
    "2": [
        (profile(13010, "Z06", MIDNIGHT, MARCH), ["DTM+293/missing"]),
        (profile(13010, "Z06", MIDNIGHT, ONE, VERSION), ["DTM+293/forbidden"]),
    ],
    "3": [(READING.but("MRV", "SMV"), ["SMV/condition"]), (READING.but("PMR", "COS").but("MRV", "SMV"), [])],
    "4": [(READING.but("MRV", "EMV"), ["EMV/condition"]), (READING.but("PMR", "COB").but("MRV", "EMV"), [])],
    "5": [(READING.but("PMR", "CMP"), ["MRV/condition"]), (READING.but("PMR", "COT"), [])],
    "6": [(READING.but("LIN+1", "LIN+0"), ["1082/6"]), (READING.but("LIN+1", "LIN+7"), [])],
    "7": [(FAMILY.but("LIN+0", "LIN+-1"), ["1082/7"])],
    "8": [(READING.but("220:5", "220:5.1234"), ["6060/8"]), (READING.but("220:5", "220:5.123"), [])],
    "9": [(CALORIFIC, []), (CALORIFIC.but("11.214", "11.2145"), ["6060/9"])],
    "10": [(GAS_READING.but("0.9512", "0.95123"), ["6060/10"])],
    "11": [(GAS_READING.but("DTM+163:20170101:102"), ["DTM+163/missing"]), (with_status(LOAD, 187), ["187/condition"])],
    "12": [(READING.but("DTM+9:20171101:102"), ["DTM+9/missing"])],
    "14": [(TARIFF, ["STS/missing"]), (TARIFF.but("1-1?:1.9.0", "7-0?:33.86.0").having(sparte="Gas"), [])],
    "15": [(TARIFF.plus("STS+6+T1:108"), []), (TARIFF.plus("STS+6+T1"), ["1131/missing"])],
    "16": [(TARIFF.plus("STS+6+T1:108+Z81"), ["9013/forbidden"])],
    "17": [(IN_KELVIN.but("Z02", "SRW"), ["SRW/condition"])],
    "18": [(IN_KELVIN, []), (FAMILY.but("SRW", "Z02"), ["Z02/condition"])],
    "19": [(CHANGE, ["SG1+AGI/missing"]), (CHANGE.having(reference="RFF+AGI:UTILMD1"), [])],
    "20": [(QUALITY.but("220:12", "220:1.1234"), []), (QUALITY.but("220:12", "220:1.12345"), ["6060/20"])],
    "21": [(CHANGE.but("20171101", "20150930"), []), (CHANGE.but("20171101", "20151001"), ["SG1+AGI/missing"])],
    "22": [(SPLIT.having(part="+LIST1+1:C"), []), (SPLIT.having(part="++1:C"), ["0068/missing"])],
    "23": [(SPLIT.having(part="+LIST1+1"), ["0073/missing"]), (SPLIT.having(part="+LIST1+2:C"), ["C/condition"])],
    "24": [
        (LIST.having(part="+LIST1+2:F", facts=("list_is_split", "final_part")), []),
        (SPLIT.having(part="+LIST1+2"), []),
    ],
    "25": [(READING.plus(READING.body), ["25/too-many"])],
    "26": [(FOUR_POSITIONS, ["26/too-many", "peaks/sender"])],
    "27": [(PEAKS.but("DTM+164:20171031:102"), ["DTM+164/missing"])],
    "28": [(PEAKS.but("DTM+306:201703:610"), ["DTM+306/missing"])],
    "29": [
        (READING.having(facts=("status_detail",)).plus("STS+8++Z81"), []),
        (READING.plus("STS+8++Z81"), ["STS/forbidden"]),
    ],
    "30": [(QUANTITY.plus("STS+6+T1:108"), ["STS/forbidden"])],
    "31": [(CHANGE.having(route="MSB>NB"), [])],
    "32": [(with_status(READING, 67).having(route="MSB>NB"), CODE)],
    "33": [(with_status(LOAD, "Z18"), []), (with_status(LOAD, "Z18").having(route="NB>NB"), ["Z18/condition"])],
    "35": [(with_status(READING, 201).having(route="MSB>NB"), []), (with_status(READING, 201), ["201/condition"])],
    "36": [
        (with_status(QUALITY, 67).having(route="NB>NB"), []),
        (with_status(QUALITY, 67).having(route="NB>MSB"), CODE),
    ],
    "37": [(CORRECTION, ["SG1+AGI/missing"])],
    "38": [(CORRECTION.but(POINT, MALO), [])],
    "42": [
        (with_status(READING, 67).having(route="NB>MSB"), []),
        (with_status(READING, 67).having(route="NB>BKV"), CODE),
    ],
    "E1": [(LIST.having(part="++1:C"), []), (SPLIT.having(part="+LIST1"), ["0070/missing"])],
    "not-negative": [
        (READING.but("220:5", "220:-5"), ["not-negative/sender"]),
        (GAS_LOAD.but("7-10?:99.33.17", "7-1?:99.41.42").but("220:12", "220:-3"), []),
    ],
    "obis": [(READING.but("1.8.0", "77.77.0"), [])],
    "local-time": [(LOAD.but("DTM+163:201702010000?+01", "DTM+163:201701312300?+00"), ["local-time/sender"])],
    "interval": [(BALANCED.but("20160223", "20150223"), ["2380/interval"])],
    "quarter-hours": [(LOAD.but(values(MIDNIGHT, ONE), values(MIDNIGHT, ONE, 30)), ["quarter-hours/sender"])],
    "hours": [
        (replace(LOAD.but("1-1?:1.29.0", "7-10?:99.33.17"), sparte="Gas"), ["hours/sender"]),
        (GAS_FACTOR, []),
    ],
    "obis-shape": [
        (READING.but("1-1?:1.8.0", "HELLO"), ["obis-shape/sender"]),
        (QUALITY.but("7-0?:54", "1-0?:54"), ["obis-shape/sender"]),
    ],
    "means": [
        (means(local(2017, 3, 25, 6), local(2017, 3, 26, 6)), []),
        (means(local(2017, 3, 1, 6), local(2017, 4, 1, 6)), []),
        (means(local(2017, 3, 1, 6), local(2017, 3, 8, 6)), ["means/sender"]),
    ],
    "gapless": [
        (in_positions(MORNING[::-1]), []),
        (in_positions(MORNING[2:], MORNING[:2]), []),
        (in_positions([MORNING[3], MORNING[0]]), ["2380/gapless"]),
        (in_positions(MORNING[:1], MORNING[2:]), ["2380/gapless"]),
        (PROFILE.but(f"QTY+187:12 {SECOND_VALUE}"), ["2380/gapless"]),
        (PROFILE.but(f"QTY+187:12 {SECOND_VALUE}").plus(f"QTY+187:12 {SECOND_VALUE}"), []),
        (LOAD.but(f"QTY+220:12 {SECOND_VALUE}"), []),
    ],
    "continuous": [(PAST.but(f"QTY+187:12 {SECOND_VALUE}"), ["continuous/sender"])],
    "no-overlap": [
        (LOAD.but(SECOND_VALUE, f"{SECOND_VALUE} QTY+220:1 {SECOND_VALUE}"), ["no-overlap/sender"]),
        (in_positions([*MORNING, MORNING[0]]), ["no-overlap/sender"]),
        (in_positions(MORNING, MORNING[1:2]), ["no-overlap/sender"]),
        (LOAD.plus(position("1-1:2.29.0", values(MIDNIGHT, ONE), 2)), []),
        (GAS_FACTOR.plus(position("7-0:52.0.22", f"QTY+187:0.9513 {span(MIDNIGHT, MARCH)}", 3)), []),
    ],
    "one-temperature": [
        (FAMILY.plus(position("1-1:1.29.0", "QTY+187:1 " * 96, 1)), []),
        (FAMILY.plus(position("1-1:1.29.0", "QTY+187:1 " * 96, 0)), ["one-temperature/sender"]),
    ],
    "listed-once": [(LIST.plus(allocation(1, 1, 2)), ["listed-once/sender"])],
    "one-month": [(LIST.plus(allocation(3, 1, 2).replace("201604", "201605")), ["one-month/sender"])],
    "factor-start": [(GAS_READING.plus(position("7-0:54.0.22", LATER_VALUE, 3)), ["factor-start/sender"])],
    "one-reason": [(READING.but("CCI+16", "CCI+ACH++COT CCI+16"), ["one-reason/sender"])],
    "a-reading": [(GAS_READING.but(position("7-1:3.0.0", "QTY+220:5 DTM+9:20171101:102")), ["a-reading/sender"])],
    "one-subject": [(PROFILE.plus(PROFILE.body.partition(" ")[2].replace("H01", "G01")), ["one-subject/sender"])],
    "energy": [
        (replace(PEAKS, body=QUANTITY.body), []),
        (PEAKS.but(QUANTITY.body, f"{AT} DTM+9:20171102:102"), ["energy/sender"]),
    ],
    "peaks": [
        (PEAKS.plus(PEAK.format(4)), []),
        (PEAKS.plus(PEAK.format(4)).plus(PEAK.format(5)), ["peaks/sender"]),
        (STREET_LIGHTS.plus(PEAK.format(4)), ["peaks/sender"]),
    ],
    "one-peak": [(PEAKS.plus(PEAK.format(3)), ["one-peak/sender"])],
    "covered": [(SUM.but(f"QTY+79:12 {span(MARCH - timedelta(minutes=15), MARCH)}"), ["2380/covered"])],
    "within": [(LOAD.plus(values(ONE, ONE + timedelta(minutes=15))), ["within/sender"])],
    "whole-month": [(TRANSFER, ["whole-month/sender"])],
    "by-month": [(profile(13012, "Z20", MIDNIGHT, local(2017, 3, 1, 1), VERSION), ["by-month/sender"])],
    "all-96": [(FAMILY.but("QTY+187:1 "), ["all-96/too-few"])],
    "only-96": [(FAMILY.plus("QTY+187:1"), ["only-96/sender"])],
    "daily": [(LIST.but("20160402", day), ["daily/sender"]) for day in ("20160401", "20160502")],
    "factor-status": [(GAS_FACTOR.but("220:0.9512", "67:0.9512"), ["factor-status/sender"])],
    "factor-end": [(GAS_READING.but("164:20171101", "164:20171031"), ["factor-end/sender"])],
    "no-factors": [(GAS_READING.having(route="LF>NB"), ["no-factors/sender"])],
    "conversion-factor": [(GAS_READING.but("52.0.22", "54.0.22").but("0.9512", "11"), ["conversion-factor/sender"])],
    "one-reading-date": [
        (READING.plus(position("1-1:1.8.1", "QTY+220:5 DTM+9:20171030:102", 2)), ["one-reading-date/sender"])
    ],
    "one-value": [(READING.plus("QTY+220:6 DTM+9:20171101:102"), ["one-value/sender"])],
    "one-position": [(BALANCED.plus(BALANCED.body.partition(":102")[2]), ["one-position/sender"])],
    "one-location": [(CANCELLATION.plus(f"LOC+172+{POINT[:-1]}2"), ["one-location/sender"])],
    "calendar-year": [(PEAKS.but("163:2017", "163:2016"), ["calendar-year/sender"])],
    "peak-month": [(PEAKS.but("201703", month), ["peak-month/sender"]) for month in ("201612", "201711")],
    "metering-id": [(READING.but(POINT, MALO), ["metering-id/sender"])],
    "location-id": [
        (LOAD.but(POINT, MALO), []),
        (LOAD.but(POINT, MALO).having(route="MSB>NB"), ["location-id/sender"]),
    ],
}


@pytest.mark.parametrize("message", SOUND, ids=lambda message: f"{message.pid}-{message.sparte}")
def test_a_message_from_the_handbook_is_valid(message):
    assert message.broken() == []
    assert check(message.data).verdict == "valid"


@pytest.mark.parametrize("name", PREDICATES)
def test_a_predicate(name):
    assert [message.broken() for message, _ in PREDICATES[name]] == [expected for _, expected in PREDICATES[name]]


def test_every_predicate_that_can_accuse_has_a_test():
    entries = BOOK.tables[0].own_conditions.values()
    binding = {one.name for one in entries if one.kind in ("value restriction", "repetition")}
    deciding = {one.name for one in entries if one.when is not None and not one.texts("at")}
    assert binding | deciding == set(PREDICATES)


@pytest.mark.parametrize(
    ("sparte", "start", "end", "count", "printed"),
    [
        ("Strom", (2010, 10, 31), (2010, 11, 1), 100, ["310245?+02", "310200?+01", "310215?+01"]),
        ("Strom", (2010, 3, 28), (2010, 3, 29), 92, ["280145?+01", "280300?+02", "280315?+02"]),
        ("Gas", (2010, 10, 30, 6), (2010, 10, 31, 6), 25, ["310200?+02", "310200?+01", "310300?+01"]),
        ("Gas", (2010, 3, 27, 6), (2010, 3, 28, 6), 23, ["280100?+01", "280300?+02", "280400?+02"]),
    ],
)
def test_the_clock_changes_of_chapter_3(sparte, start, end, count, printed):
    message = load_profile(local(*start), local(*end), sparte)
    before, change, after = (f"2010{start[1]:02}{time}:303" for time in printed)
    assert f"DTM+163:{before} DTM+164:{change} QTY+220:12 DTM+163:{change} DTM+164:{after}" in message.body
    assert message.body.count("QTY") == count
    assert message.broken() == []
    unchanged_offset = message.but(f"DTM+164:{change}", f"DTM+164:{change[:-5]}{before[-5:]}")
    assert unchanged_offset.broken() != []


def test_only_a_prescribed_reaction_is_demanded():
    def demand(name):
        [violation] = next(message for message, broken in PREDICATES[name] if broken).violations()
        return violation.demand.receiver, violation.demand.codes[:1]

    assert demand("gapless") == demand("covered") == demand("all-96") == ("reject", ("Z30",))
    assert demand("interval") == ("reject", ("Z34",))
    assert demand("not-negative") == demand("no-overlap") == demand("continuous") == demand("25") == ("observe", ())


def test_an_obis_code_that_todays_list_lacks_is_undecided():
    report = check(PREDICATES["obis"][0][0].data)
    assert [one.reason for one in report.undecided if one.rule.endswith("/obis")] == ["open list"]


def test_a_file_of_version_2_2e_differs_only_where_the_handbook_shows_why(reference_dir):
    data = (reference_dir / "samples/field/other/MSCONS_2.2e_13008_vdmitriyev.edi").read_bytes()
    report = check(data, rulebook=BOOK)
    times = re.findall(r"QTY[^']*'DTM\+163:(\d+)[^']*'DTM\+164:(\d+)", data.decode())
    intervals = [[datetime.strptime(time, "%Y%m%d%H%M") for time in pair] for pair in times]
    odd = [(start, end) for start, end in intervals if end - start != timedelta(minutes=15) or start.minute % 15]
    assert (len(intervals), len(odd), sum(end <= start for start, end in odd)) == (2976, 70, 1)
    ordered = sorted(intervals, key=itemgetter(0))
    reached = accumulate((end for _, end in ordered), max)
    overlapping = sum(start < end for (start, _), end in zip(ordered[1:], reached, strict=False))
    assert Counter(one.path.rpartition("SG10/")[2] for one in report.violations) == {
        "UNH/0057/unknown-code": 1,
        "quarter-hours/sender": 70,
        "DTM+163/2380/no-overlap/sender": overlapping,
        "DTM+164/2380/interval": 1,
    }
