"""Z34, a period that is empty or runs backwards, and Z41, a time that does not fit the message date."""

from datetime import timedelta

from bdew_datetimes.periods import is_bdew_working_day

from .columns import place_of, placed
from .rules import rule
from .times import german_day, midnight, point, span

Z34 = "Z34; APERAK AHB 4.3, CONTRL/APERAK AHB 5.2"
Z41 = "Z41; APERAK AHB 4.3, CONTRL/APERAK AHB 5.2"

# All qualifiers of FV2610 whose names say begin and end, or from and until, and that share a segment group.
PAIRS = (
    ("92", "93"),  # a contract
    ("92", "471"),  # the same, ending as soon as possible
    ("155", "156"),  # billing
    ("158", "159"),  # balancing
    ("163", "164"),  # measuring, a price, or the state of a device
    ("163", "292"),  # the state of a device, up to its planned end
    ("469", "472"),  # an order, an offer, or the window for fitting a meter
    ("Z11", "Z12"),  # the period of an invoice for excess or shortfall
    ("Z15", "Z16"),  # balancing, as the other party has it
    ("Z25", "Z26"),  # the use of data
    ("Z34", "Z35"),  # the validity of a definition
    ("Z42", "Z43"),  # provisional billing
)


@rule(Z34)
def period_in_two_segments(message):
    """A begin lies before the end that stands in the same segment group."""
    for group in message.walk():
        if len(dates := group.all("DTM")) < 2:
            continue
        for begin in dates:
            for end in dates:
                if (begin.qualifier, end.qualifier) in PAIRS and point(begin) >= point(end):
                    yield f"{begin} is not before {end}"


@rule(Z34)
def period_in_one_segment(message):
    """The first half of a value names an earlier time than the second."""
    for segment in message.anywhere("DTM"):
        half = len(segment.value) // 2
        begin, end, code = segment.value[:half], segment.value[half:], segment.get(0, 2)
        # Weeks of a month (104) include the last one, and may run from December into January.
        if (code in ("501", "719") and begin >= end) or (
            code == "104" and begin > end and (begin[:2], end[:2]) != ("12", "01")
        ):
            yield f"{segment} is empty or runs backwards"


def message_date(message):
    return point(message.first("DTM", "137"))


@rule(Z41)
def message_from_the_future(message):
    """A message is not dated after the day on which it arrives."""
    if (written := message_date(message)) and written >= midnight(message.arrival + timedelta(days=1)):
        yield f"{message.first('DTM', '137')} is after {message.arrival}"


@rule(Z41, "MSCONS")
def measured_in_the_future(message):
    """Each time and period of a MSCONS is over at the message date. A reading's day only has to have begun ([135])."""
    written = message_date(message)
    for segment in message.anywhere("DTM"):
        begin, end = span(segment)
        if (begin if segment.qualifier == "9" else end) > written:
            yield f"{segment} is not over at {message.first('DTM', '137')}"


@rule(f"{Z41}; conditions [495] and [496] of the AHBs")
def wrong_side_of_message_date(message):
    """A time lies on the side of the message date that its condition names."""
    written = message_date(message)
    for parent, segment, places in placed(message):
        if segment.tag == "DTM":
            place = place_of(parent, segment)
            if f"{place}<=" in places and point(segment) > written:
                yield f"{segment} is after the message date"
            if f"{place}>" in places and point(segment) <= written:
                yield f"{segment} is not after the message date"


@rule(f"{Z41}; INVOIC MIG, remarks on DTM+171 and DTM+3", "APERAK INVOIC REMADV")
def refers_to_a_later_document(message):
    """A document to which a message refers is not younger than the message."""
    for parent in message.walk():
        if parent.tag in ("RFF", "DOC"):
            for segment in parent.all("DTM", "171", "3", "137"):
                if point(segment) > message_date(message):
                    yield f"{segment} under {parent} is after the message date"


@rule(f"{Z41}; UTILMD AHB Strom, condition [131]; UTILTS AHB, condition [56]", "UTILMD_Strom UTILTS")
def first_period_begins_too_late(message):
    """The first period of use begins on the day after the message date at the latest."""
    latest = midnight(german_day(message_date(message)) + timedelta(days=1))
    for parent, segment, places in placed(message):
        if f"{place_of(parent, segment)}^" in places and parent.get(0, 2) == "1" and point(segment) > latest:
            yield f"{segment} is after the day that follows the message date"


@rule(f"{Z41}; INVOIC AHB, conditions [24] and [25]", "INVOIC")
def due_date(message):
    """A claim is due after ten working days at the earliest, and a refund after ten at the latest."""
    use_case, amount = message.first("RFF", "Z13").value, message.first("MOA", "9")
    gas = message.first("NAD", "MR").get(1, 2) == "332"
    if use_case in ("31006", "31007", "31008"):
        claim = use_case == "31007"
    elif amount and (use_case == "31005" or (gas and use_case in ("31001", "31002", "31003"))):
        claim = message.number(amount.value) >= 0
    else:
        return
    written = german_day(message_date(message))
    for due in message.anywhere("DTM", "265"):
        days = min((german_day(point(due)) - written).days, 40)
        working_days = sum(is_bdew_working_day(written + timedelta(days=n + 1)) for n in range(days))
        if working_days < 10 if claim else working_days > 10:
            yield f"{due} is {working_days} working days after the date of a {'claim' if claim else 'refund'}"
