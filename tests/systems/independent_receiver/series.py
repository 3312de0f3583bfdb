"""Z30, a time series with a gap, and the MSCONS MIG's remarks on positions."""

from datetime import timedelta
from itertools import pairwise

from .columns import use_cases
from .rules import rule
from .times import german_day, midnight, point, span

Z30 = "Z30; APERAK AHB 4.3, MSCONS AHB 5.1"

QUARTER_HOURS = {"13003", "13005", "13010", "13012", "13018", "13020", "13021", "13022", "13023", "13025", "13026"}
# The quality of gas (13007) may be averaged by the hour, day or month (MSCONS AHB 9.1), so its step is free.
STEPS = dict.fromkeys(QUARTER_HOURS, timedelta(minutes=15)) | {"13008": timedelta(hours=1), "13007": None}
PROFILES = {"13010", "13012"}


def period(group):
    return point(group.first("DTM", "163")), point(group.first("DTM", "164"))


@rule(Z30, "MSCONS")
def incomplete_series(message):
    """Each position has exactly one value for each step of the location's period or month."""
    for use_case in use_cases(message) & STEPS.keys():
        for location in message.anywhere("LOC"):
            positions = {line: [period(value) for value in line.all("QTY")] for line in location.all("LIN")}
            periods = [each for values in positions.values() for each in values]
            if not all(begin and end for begin, end in periods):
                yield f"a value of {location} has no period"
            elif periods:
                for whole in periods_to_fill(use_case, location, periods):
                    for line, values in positions.items():
                        if fault := first_gap(sorted(values), whole, STEPS[use_case]):
                            yield f"{line} {fault}"


def periods_to_fill(use_case, location, periods):
    """A profile sets its period by its values. Any other series that names no period covers one day."""
    begin, end = min(periods)[0], max(periods)[1]
    if named := [each for each in (period(location), span(location.first("DTM", "492"))) if all(each)]:
        return named
    if use_case in PROFILES:
        return [(begin, end)]
    return [(midnight(german_day(begin)), midnight(german_day(begin) + timedelta(days=1)))]


def first_gap(values, whole, step):
    reached = whole[0]
    for begin, end in values:
        if begin != reached:
            return f"goes on at {begin} in place of {reached}"
        if step and end - begin != step:
            return f"has a value for {end - begin} in place of {step}"
        reached = end
    return f"ends at {reached} in place of {whole[1]}" if reached != whole[1] else None


@rule(Z30, "MSCONS")
def incomplete_profile_family(message):
    """A family of profiles has the 96 quarter hours of a day for each temperature."""
    if "13011" in use_cases(message):
        for line in message.anywhere("LIN"):
            if (count := len(line.all("QTY"))) != 96:
                yield f"{line} has {count} values"


@rule("MSCONS MIG, remarks on SG6 DTM+163 and DTM+164", "MSCONS")
def value_outside_the_period(message):
    """All values lie within the period of their location."""
    for location in message.anywhere("LOC"):
        begin, end = period(location)
        if begin and end:
            dates = (each for value in location.anywhere("QTY") for each in value.all("DTM", "163", "164"))
            if outside := next((each for each in dates if not begin <= point(each) <= end), None):
                yield f"{outside} lies outside the period of {location}"


@rule("MSCONS MIG, remark on LIN", "MSCONS")
def positions_not_counted_up(message):
    """The numbers of a location's positions are natural numbers or 0, and rise."""
    for location in message.anywhere("LOC"):
        numbers = [line.get(0) for line in location.all("LIN")]
        if not all(map(str.isdecimal, numbers)) or any(int(a) >= int(b) for a, b in pairwise(numbers)):
            yield f"the positions of {location} are numbered {numbers[:10]}"


@rule("MSCONS MIG, remark on BGM 1225", "MSCONS")
def cancels_nothing(message):
    """A cancellation names the message that it takes back."""
    if message.first("BGM").get(2) == "1" and not message.first("RFF", "ACW"):
        yield "a cancellation has no RFF+ACW"
