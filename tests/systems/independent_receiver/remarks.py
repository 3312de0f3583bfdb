"""The MIGs' remarks on numbering, on the form of single values, and on addresses."""

import re
from datetime import datetime
from ipaddress import ip_address
from urllib.parse import urlsplit

from stdnum.eu import eic

from .columns import use_cases
from .rules import UTILMD, rule

STROM = "UTILMD Strom MIG"


@rule("All MIGs, notes on UNT")
def trailer(message):
    """UNT counts the segments and repeats the message's reference."""
    end = message.first("UNT")
    if (int(end.get(0)), end.get(1)) != (message.length, message.get(0)):
        yield f"{end} does not close {message}, which has {message.length} segments"


@rule(f"MSCONS MIG and {STROM}, remarks on UNH", f"MSCONS {UTILMD}")
def split_list(message):
    """Only a list in several parts numbers them, and each part names the file of the first."""
    first_file, part, end = message.get(2), message.get(3), message.get(3, 1)
    if "13013" in use_cases(message) and not first_file:
        return  # Its column always demands 0070. 0068 is a Soll, which never causes a refusal (APERAK AHB 2.1.2).
    if bool(first_file) != bool(part):
        yield f"{message} has only one of 0068 and S010"
    elif part and int(part) == 1 and end == "F":
        yield f"{message} numbers a list that has one part"
    elif part and (int(part) == 1) != (first_file == message.interchange_reference):
        yield f"{message} in the file {message.interchange_reference} does not name the file of the first part"
    elif part and int(part) != 1 and end == "C":
        yield f"{message} marks a later part as the first"


@rule("IFTSTA MIG, remarks on EQD and CNI; INSRPT MIG and PRICAT MIG, notes on LIN", "IFTSTA INSRPT PRICAT")
def not_numbered_from_one(message):
    """Vorgänge and positions count 1, 2, 3. INSRPT starts again in each document."""
    runs = [[each.get(1) for each in message.all("EQD")], [each.get(0) for each in message.all("CNI")]]
    runs += [[line.get(0) for line in group.anywhere("LIN")] for group in message.all("DOC") or [message]]
    for numbers in runs:
        if [message.number(each) for each in numbers] != list(range(1, len(numbers) + 1)):
            yield f"the numbers are {numbers[:10]}"


@rule(f"{STROM}, remarks on IDE", UTILMD)
def number_used_twice(message):
    """No two Vorgänge or lists have the same number."""
    numbers = [each.get(1) for each in message.all("IDE")]
    if len(set(numbers)) < len(numbers):
        yield "two IDE have the same number"


@rule(f"{STROM}, remark on DTM+Z01", UTILMD)
def notice_period(message):
    """A notice period has two digits, a unit and the point to which it runs. T needs the date in DTM+Z10."""
    for transaction in message.all("IDE"):
        for notice in transaction.all("DTM", "Z01"):
            if not re.fullmatch("[0-9]{2}[TWM][MQHJTR]", notice.value):
                yield f"{notice} is no notice period"
            elif notice.value.endswith("T") and not transaction.first("DTM", "Z10"):
                yield f"{notice} runs to a DTM+Z10 that is missing"


@rule(f"{STROM}, remarks on DTM+Z10, DTM+752 and DTM+Z21", "UTILMD_Strom")
def yearly_date(message):
    """A yearly day is never 29 February. A yearly period names weeks 1 to 4, and lasts a month at most."""
    for segment in message.anywhere("DTM", "Z10", "752", "Z21"):
        if segment.get(0, 2) == "106" and segment.value == "0229":
            yield f"{segment} is a leap day"
        if segment.get(0, 2) == "104":
            weeks = re.fullmatch("(0[1-9]|1[0-2])0([1-4])" * 2, segment.value)
            if not weeks:
                yield f"{segment} names no weeks of months"
            elif ((int(weeks[3]) - int(weeks[1])) * 4 + int(weeks[4]) - int(weeks[2])) % 48 > 3:
                yield f"{segment} lasts more than a month"


@rule(f"{STROM}, remark on DTM+Z22", "UTILMD_Strom")
def billing_interval(message):
    """Grid use is billed every 1, 3, 6 or 12 months."""
    for segment in message.anywhere("DTM", "Z22"):
        if segment.value not in ("1", "3", "6", "12"):
            yield f"{segment} is no allowed interval"


@rule(f"{STROM}, remarks on RFF+AUU and RFF+Z12", "UTILMD_Strom ORDERS IFTSTA")
def version_is_no_time(message):
    """The version of a series or profile is a time to the second in UTC, as the MSCONS had it."""
    for segment in message.anywhere("RFF", "AUU", "Z12"):
        try:
            if len(segment.value) != 17:
                raise ValueError
            datetime.strptime(segment.value, "%Y%m%d%H%M%S+00")
        except ValueError:
            yield f"{segment} is no time in UTC"


@rule(f"{STROM}, remarks on QTY+11, QTY+Z34 and QTY+Z46", "UTILMD_Strom")
def percentage(message):
    """A tranche has more than 0% and less than 100%. The codes for no surcharge or discount come with 0%."""
    for segment in message.anywhere("QTY", "11", "Z37", "Z46"):
        share = message.number(segment.value)
        if share is None or not (0 < share < 100 if segment.qualifier == "11" else share == 0):
            yield f"{segment} has an impossible percentage"


@rule(f"{STROM}, remarks on QTY+Z11 to QTY+Z14", "UTILMD_Strom")
def temperature_shares(message):
    """The shares of the four days in the equivalent temperature sum to 100%."""
    for group in message.anywhere("SEQ"):
        shares = [message.number(each.value) for each in group.all("QTY", "Z11", "Z12", "Z13", "Z14")]
        if shares and sum(shares) != 100:
            yield f"the shares under {group} sum to {sum(shares)}"


@rule(f"{STROM}, remark on CCI+Z99", "UTILMD_Strom")
def source_of_temperatures(message):
    """A weather station has a provider from BDEW's list (293). A climate zone is the grid operator's own (89)."""
    for segment in message.anywhere("CCI", "Z99", "ZA0"):
        station = segment.qualifier == "Z99"
        if (bool(segment.get(2, 1)), segment.get(2, 2)) != (station, "293" if station else "89"):
            yield f"{segment} mixes a weather station and a climate zone"


@rule(f"{STROM}, remark on CCI+Z01", "UTILMD_Strom")
def two_locations_in_process(message):
    """A Vorgang marks only one Messlokation as the one that its process is about."""
    for transaction in message.all("IDE"):
        marked = {
            getattr(group.first("RFF", "Z19"), "value", group)
            for group in transaction.all("SEQ")
            if any(each.get(2) == "Z82" for each in group.all("CCI", "Z01"))
        }
        if len(marked) > 1:
            yield f"{transaction} has {len(marked)} Messlokationen with CCI+Z01++Z82"


@rule(f"{STROM}, remark on the CAV+Z91 of a Marktlokation", "UTILMD_Strom")
def default_operator_without_contract(message):
    """The default metering operator (Z39) of a Marktlokation always works under a contract (Z19)."""
    for group in message.anywhere("SEQ", "Z01", "Z80", "Z81", "Z98"):
        for operator in group.anywhere("CAV", "Z91"):
            if (operator.get(0, 3), operator.get(0, 4)) == ("Z39", "Z20"):
                yield f"{operator} obliges the default operator to carry on"


@rule(f"{STROM}, remarks on the CAV for digits and for transformers", "UTILMD_Strom")
def device_figures(message):
    """A register's digits are natural numbers or 0, and a voltage transformer has no factor."""
    for feature in message.anywhere("CCI"):
        for value in feature.all("CAV"):
            digits = value.get(0, 3) + value.get(0, 4)
            if (feature.qualifier, feature.get(2)) == ("11", "Z33") and not re.fullmatch("[0-9]*", digits):
                yield f"{value} is no count of digits"
            if value.qualifier == "MUW" and value.get(0, 3):
                yield f"{value} gives a voltage transformer a factor"


@rule(
    f"{STROM}, remark on CCI+Z19; ORDERS MIG, remark on LOC+237; PRICAT MIG, note on LOC", "UTILMD_Strom ORDERS PRICAT"
)
def no_eic(message):
    """A balancing group or control area is named by its EIC."""
    named = [(each, each.get(2)) for each in message.anywhere("CCI", "Z19") if message.type == "UTILMD_Strom"]
    named += [(each, each.get(1)) for each in message.anywhere("LOC", "237", "231")]
    for segment, code in named:
        if not eic.is_valid(code):
            yield f"{segment} is no EIC"


@rule("ORDERS MIG, remark on FTX+Z17", "ORDERS")
def target_is_no_ip_address(message):
    """A gateway cannot look up names, so its targets are URIs with a port and an IPv4, then an IPv6 address."""
    for segment in message.anywhere("FTX", "Z17"):
        for version, uri in ((4, segment.get(3, 0)), (6, segment.get(3, 1))):
            if uri and not is_target(uri, version):
                yield f"{uri} is no URI with an IPv{version} address and a port"


def is_target(uri, version):
    try:
        parts = urlsplit(uri if "//" in uri else f"//{uri}")
        return ip_address(parts.hostname).version == version and parts.port is not None
    except ValueError:
        return False


@rule(f"{STROM}, remarks on NAD+DP and NAD+Z03", "UTILMD_Strom")
def location_in_a_post_box(message):
    """The address of a Marktlokation or Messlokation is no post box."""
    for party in message.anywhere("NAD", "DP", "Z59", "Z60", "Z63", "Z03", "Z43", "Z44", "Z64"):
        if party.get(4) == "Postfach":
            yield f"{party} is a post box"


@rule("Allgemeine Festlegungen 2.16 and 2.17, to which the MIGs' remarks on NAD refer")
def name_and_address(message):
    """A company has no title, a house number has no leading zero, and a post box has its number in second place."""
    for party in message.anywhere("NAD"):
        if party.get(3, 5) == "Z02" and party.get(3, 4):
            yield f"{party} gives a company a title"
        if re.match("0[0-9]", party.get(4, 2)):
            yield f"{party} has a house number with a leading zero"
        if party.get(4) == "Postfach" and (not party.get(4, 1) or party.get(4, 2)):
            yield f"{party} has no post box number in its place"
