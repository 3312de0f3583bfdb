"""Small, fictitious and valid FV2610 interchanges as text, written from the tables without the strategies."""

from datetime import date

DAY = date(2026, 11, 16)
SENDER, RECEIVER = "9900000000011", "9900000000029"
UNB = f"UNB+UNOC:3+{SENDER}:500+{RECEIVER}:500+261116:1000+FILE1"
WRITTEN = "DTM+137:202611161000?+00:303"
FROM, TO = f"NAD+MS+{SENDER}::293", f"NAD+MR+{RECEIVER}::293"
MALO = "51111111111"

ORDERS = [
    "UNH+1+ORDERS:D:09B:UN:1.4c",
    "BGM+Z51+ORDER1",
    WRITTEN,
    "DTM+203:202612012300?+00:303",
    "RFF+Z13:17115",
    FROM,
    "CTA+IC+:Testbüro Süd",
    "COM+test@example.org:EM",
    TO,
    "NAD+DP",
    f"LOC+172+{MALO}",
    "UNS+S",
]
MSCONS = [
    "UNH+1+MSCONS:D:04B:UN:2.5",
    "BGM+Z48+SERIES1+9",
    WRITTEN,
    "RFF+Z13:13025",
    FROM,
    TO,
    "UNS+D",
    "NAD+DP",
    f"LOC+172+{MALO}",
    "DTM+163:202611101000?+00:303",
    "DTM+164:202611101030?+00:303",
    "LIN+1",
    "PIA+5+1-1?:1.29.0:SRW",
    "QTY+220:1.5",
    "DTM+163:202611101000?+00:303",
    "DTM+164:202611101015?+00:303",
    "QTY+220:2.5",
    "DTM+163:202611101015?+00:303",
    "DTM+164:202611101030?+00:303",
]
UTILMD = [
    "UNH+1+UTILMD:D:11A:UN:S2.2",
    "BGM+E01+REGISTRATION1",
    WRITTEN,
    FROM,
    TO,
    "IDE+24+UNIT1",
    "DTM+92:202612312300?+00:303",
    "STS+7++E01+ZW4",
    f"LOC+Z16+{MALO}",
    "RFF+Z13:55001",
    "SEQ+Z79+1",
    "PIA+5+9991000002082:Z11",
    "CCI+Z66",
    "CAV+ZV4:::11XTEST-0000002Y",
    "SEQ+ZH0+1",
    "CCI+Z65+++Z01",
    "SEQ+Z01",
    "CCI+++Z15",
    "SEQ+Z75",
    "CCI+Z61++ZF9",
    "CAV+ZU5",
    "NAD+Z09+++Testkunde AG:::::Z02",
    "NAD+Z04+++Testkunde AG:::::Z02+Testweg+Testort++00000+DE",
]
IFTSTA = [
    "UNH+1+IFTSTA:D:18A:UN:2.1",
    "BGM+Z03+STATUS1",
    WRITTEN,
    TO,
    FROM,
    "EQD+Z01+1",
    "RFF+Z13:21000",
    "RFF+AUU:20261102120000?+00",
    "LOC+172+DE00000000000TEST0000000000000001",
    "DTM+492:202609:610",
    "DTM+334:20261113120000?+00:304",
    "STS+Z01+Z07+A06:E_0007",
]


def framed(*messages):
    """The segments of an interchange, with the right counts."""
    opening = UNB + ("++TL" if messages and messages[0][0] == MSCONS[0] else "")
    segments = [opening]
    for message in messages:
        segments += [*message, f"UNT+{len(message) + 1}+{message[0].split('+')[1]}"]
    return [*segments, f"UNZ+{len(messages)}+FILE1"]


def text_of(*messages):
    return "UNA:+.? '" + "".join(f"{segment}'" for segment in framed(*messages))


def wire(*messages):
    return text_of(*messages).encode("latin-1")


def edited(message, old, new):
    """The first `old` in the message's text becomes `new`."""
    text = "".join(f"{segment}'" for segment in message)
    assert old in text
    return text.replace(old, new, 1).split("'")[:-1]
