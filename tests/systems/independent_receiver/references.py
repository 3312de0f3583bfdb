"""Z21, a reference to something that the Vorgang lacks, and the UTILMD MIG's remarks on the numbers of periods."""

from .columns import column, use_cases
from .rules import UTILMD, rule
from .times import point

Z21 = "Z21; APERAK AHB 4.3, CONTRL/APERAK AHB 5.2"
STROM = "UTILMD Strom MIG"

# The qualifiers of LOC to which each qualifier of RFF refers. A dormant Marktlokation (Z22) is a Marktlokation too.
MARKET_LOCATION = ("Z16", "Z22")
LOCATIONS = {
    "UTILMD_Gas": {"Z18": ("172", "Z08"), "Z19": ("172", "Z08")},
    "UTILMD_Strom": {
        "Z16": MARKET_LOCATION,
        "Z18": MARKET_LOCATION,
        "Z19": ("Z17",),
        "Z20": ("Z21",),
        "Z32": ("Z18",),
        "Z34": ("Z17",),
        "Z35": ("Z18",),
        "Z37": ("Z20",),
        "Z38": ("Z19",),
        "Z50": MARKET_LOCATION,
        "AVE": ("Z15",),
    },
}

# The qualifiers of SEQ for each kind of device: valid, expected, stored and informative data.
METER = ("Z03", "ZA3", "ZA4", "ZF5")
GATEWAY = ("Z13", "ZC3", "ZC4", "ZG0")
MODEM = ("Z05", "ZB7", "ZB8", "ZF8")
DEVICES = {"MG": METER, "Z14": GATEWAY, "Z11": ("Z09",)}

# The qualifiers of RFF for a period with data, and for one without. Each pair has its own numbering.
VALID, EXPECTED, STORED = ("Z49", "Z53"), ("Z48", "Z55"), ("Z47", "Z54")
QUALITY = {
    ("RFF", EXPECTED): "Z51",
    ("RFF", STORED): "Z52",
    ("NAD", EXPECTED): "Z39 Z41 Z43 Z45 Z47 Z49 Z51 Z53 Z55 Z57 Z59",
    ("NAD", STORED): "Z40 Z42 Z44 Z46 Z48 Z50 Z52 Z54 Z56 Z58 Z60",
    ("SEQ", EXPECTED): "Z80 Z82 Z85 Z87 Z89 Z92 Z94 Z96 Z99 ZA1 ZA3 ZA5 ZA7 ZA9 ZB1 ZB3 ZB7 ZB9 ZC1 ZC3 ZC5 ZC7 ZC9 "
    "ZD3 ZG4 ZG6 ZG8 ZH1 ZH3 ZH7",
    ("SEQ", STORED): "Z81 Z83 Z86 Z88 Z90 Z93 Z95 Z97 ZA0 ZA2 ZA4 ZA6 ZA8 ZB0 ZB2 ZB4 ZB8 ZC0 ZC2 ZC4 ZC6 ZC8 ZD0 "
    "ZD4 ZG5 ZG7 ZG9 ZH2 ZH4 ZH8",
}
QUALITY_OF = {(tag, code): quality for (tag, quality), codes in QUALITY.items() for code in codes.split()}


def open_to_z21(message):
    """Yields each Vorgang with its column. Z21 must not be used for changes of master data (BGM+E03)."""
    if message.first("BGM").qualifier != "E03":
        for transaction in message.all("IDE"):
            yield transaction, column(message, transaction)


def can_have(places, tag, qualifiers):
    """Z21 checks a reference only if the use case can hold what it refers to."""
    return any(f"IDE/{tag}+{qualifier}" in places for qualifier in qualifiers)


def has_periods(places):
    return can_have(places, "RFF", VALID + EXPECTED + STORED)


def beside_a_tranche(message, transaction, parent, reference):
    """A supplier's clearing list demands SEQ+Z01 with RFF+Z18 for a tranche too, but forbids LOC+Z16 there ([348]).

    No message about a tranche could pass, and the MIG's remark on this RFF gives way to the AHB.
    """
    return (
        use_cases(message) & {"55065", "55066"}
        and transaction.first("LOC", "Z21")
        and (parent.qualifier, reference.qualifier) == ("Z01", "Z18")
    )


@rule(f"{Z21}; {STROM}, remarks on LOC and RFF", UTILMD)
def unknown_location(message):
    """A reference to a location, tranche or resource names a LOC of that kind in its Vorgang, or in its list's head."""
    heads = [location for head in message.all("IDE", "Z01") for location in head.all("LOC")]
    for transaction, places in open_to_z21(message):
        wanted = [(status, status.get(3, 3), ("Z16", "Z21")) for status in transaction.all("STS", "Z35")]
        for parent in transaction.walk():
            for reference in parent.all("RFF", *LOCATIONS[message.type]):
                names_a_period = reference.qualifier == "Z50" and has_periods(places)
                names_another_series = reference.qualifier == "AVE" and parent.qualifier != "Z22"
                if not (
                    names_a_period or names_another_series or beside_a_tranche(message, transaction, parent, reference)
                ):
                    wanted.append((reference, reference.value, LOCATIONS[message.type][reference.qualifier]))
        for segment, value, kinds in wanted:
            known = {each.get(1) for each in transaction.all("LOC") + heads if each.qualifier in kinds}
            if value and can_have(places, "LOC", kinds) and value not in known:
                yield f"{segment} names no LOC+{'/'.join(kinds)}"


@rule(f"{Z21}; UTILMD MIGs, remarks on RFF+MG, RFF+Z11 and RFF+Z14", UTILMD)
def unknown_device(message):
    """A reference to a meter, gateway or volume converter names the CAV+Z30 of such a device in its Vorgang."""
    for transaction, places in open_to_z21(message):
        for group in transaction.all("SEQ"):
            for reference in group.all("RFF", *DEVICES):
                kinds = DEVICES[reference.qualifier]
                if message.type == "UTILMD_Strom" and group.qualifier in MODEM:
                    kinds += GATEWAY
                known = {
                    name
                    for device in transaction.all("SEQ", *kinds)
                    for number in device.anywhere("CAV", "Z30")
                    for name in (number.get(0, 3), number.get(0, 3) + number.get(0, 4))
                }
                if can_have(places, "SEQ", kinds) and reference.value not in known:
                    yield f"{reference} under {group} names no device of SEQ+{'/'.join(kinds)}"


@rule(Z21, "UTILMD_Gas")
def unknown_obis_code(message):
    """The concession fee refers to an OBIS code of the Marktlokation."""
    for transaction, places in open_to_z21(message):
        known = {product.get(1) for group in transaction.all("SEQ", "Z02") for product in group.all("PIA")}
        for reference in transaction.anywhere("RFF", "Z10"):
            if can_have(places, "SEQ", ["Z02"]) and reference.value not in known:
                yield f"{reference} names no PIA of SEQ+Z02"


@rule(f"{Z21}; {STROM}, remark on SEQ+Z79; UTILMD AHB Strom, condition [41]", "UTILMD_Strom")
def unknown_product_package(message):
    """A priority belongs to a package of products in its Vorgang."""
    for transaction, places in open_to_z21(message):
        known = {package.get(1) for package in transaction.all("SEQ", "Z79")}
        for priority in transaction.all("SEQ", "ZH0"):
            if can_have(places, "SEQ", ["Z79"]) and priority.get(1) not in known:
                yield f"{priority} names no SEQ+Z79"


@rule(f"{Z21}; {STROM}, notes on 1156 of RFF+Z31 and RFF+Z33", "UTILMD_Strom")
def unknown_bundle(message):
    """An object code's running number is that of a bundle of locations in its Vorgang."""
    for transaction, _ in open_to_z21(message):
        known = {bundle.get(0, 2) for bundle in transaction.anywhere("RFF", "Z31", "Z39")}
        for reference in transaction.anywhere("RFF", "Z33"):
            if reference.get(0, 2) and reference.get(0, 2) not in known:
                yield f"{reference} names no bundle"


@rule(f"{STROM}, remark on RFF+Z47", "UTILMD_Strom")
def periods_out_of_order(message):
    """The periods of each quality are numbered from 1, from the oldest to the youngest."""
    for transaction in message.all("IDE"):
        for quality in (VALID, EXPECTED, STORED):
            dated = [period for period in transaction.all("RFF", *quality) if period.first("DTM", "Z25")]
            dated.sort(key=lambda period: point(period.first("DTM", "Z25")))
            numbers = [period.get(0, 2) for period in dated]
            if any(numbers) and numbers != [str(n + 1) for n in range(len(numbers))]:
                yield f"the periods RFF+{'/'.join(quality)} are numbered {numbers} from old to young"


@rule(f"{STROM}, remarks on RFF+Z47 and RFF+Z50; UTILMD AHB Strom, condition [22]", "UTILMD_Strom")
def unknown_period(message):
    """Data name a period of their Vorgang that has data of the same quality."""
    for transaction in message.all("IDE"):
        if not has_periods(column(message, transaction)):
            continue
        wanted = [(group, group.get(1)) for group in transaction.all("SEQ") if group.qualifier not in ("Z79", "ZH0")]
        wanted += [(dates, dates.value) for dates in transaction.all("RFF", "Z50", "Z51", "Z52")]
        wanted += [(party, each.value) for party in transaction.all("NAD") for each in party.all("RFF", "Z46")]
        for segment, number in wanted:
            with_data = QUALITY_OF.get((segment.tag, segment.qualifier), VALID)[0]
            if number and number not in {period.get(0, 2) for period in transaction.all("RFF", with_data)}:
                yield f"{segment.tag}+{segment.qualifier} names period {number}, which is no RFF+{with_data}"


@rule(f"{Z21}; {STROM}, note on 3224 of LOC", "UTILMD_Strom")
def location_in_unknown_period(message):
    """A location names a period of its Vorgang. The remark on RFF+Z47 leaves LOC out, so only Z21 demands it."""
    for transaction, _ in open_to_z21(message):
        known = {period.get(0, 2) for period in transaction.all("RFF", *VALID, *EXPECTED, *STORED)}
        for location in transaction.all("LOC"):
            if location.get(1, 3) and location.get(1, 3) not in known:
                yield f"{location} names no period"
