"""The INVOIC MIG's remarks on quantities, prices and sums."""

from decimal import Decimal
from fractions import Fraction

from .rules import rule
from .times import german_day, point

MIG = "INVOIC MIG"
HALF_A_CENT = Fraction(1, 200)
DAYS = {"DAY": (1,), "MON": (28, 29, 30, 31), "ANN": (365, 366)}
FLAT_REDUCTIONS = {"1-01-6-005", "1-01-9-001", "1-01-9-002", "1-02-0-015", "1-07-4-001"} | {
    f"1-03-{group}-00{n}" for group in (8, 9) for n in (1, 2, 3, 4)
}


def total(message, segments):
    return sum((message.number(segment.value) for segment in segments), Decimal(0))


def tax_totals(message, qualifier):
    return total(message, [amount for tax in message.all("TAX") for amount in tax.all("MOA", qualifier)])


def tax_rate(message, tax):
    """Gives the rate and the category."""
    return message.number(tax.get(4, 3)), tax.get(5)


@rule(f"{MIG}, remarks on QTY+136, TAX and PCD", "INVOIC")
def wrong_sign(message):
    """A duration and a tax rate are not negative, and a percentage is positive."""
    for segment in message.walk():
        if (
            (segment.matches("QTY", ["136"]) and message.number(segment.value) < 0)
            or (segment.tag == "TAX" and segment.get(4, 3).startswith("-"))
            or (segment.tag == "PCD" and message.number(segment.value) <= 0)
        ):
            yield f"{segment} has the wrong sign"


@rule(f"{MIG}, remark on QTY+136", "INVOIC")
def duration_exceeds_period(message):
    """A position bills no more time than its period has. A part of a month or year may be rounded to two decimals."""
    for line in message.all("LIN"):
        duration, begin, end = line.first("QTY", "136"), line.first("DTM", "155"), line.first("DTM", "156")
        if duration and begin and end:
            first, last, unit = german_day(point(begin)), german_day(point(end)), duration.get(0, 2)
            days = (last - first).days
            # The MIG's own example counts both ends of its period for 25 days, but not for 31; the stricter one holds.
            most = Fraction(days, min(DAYS[unit])) if unit != "MON" or days < 28 else months_between(first, last)
            if message.number(duration.value) > most + (0 if unit == "DAY" else HALF_A_CENT):
                yield f"{duration} exceeds the {days} days of {line}"


def months_between(first, last):
    whole = (last.year - first.year) * 12 + last.month - first.month
    return whole + Fraction(last.day - first.day, 28 if last.day > first.day else 31)


@rule(f"{MIG}, remarks on QTY+136 and PRI", "INVOIC")
def time_base(message):
    """A price has a time base exactly if its position has a duration."""
    for line in message.all("LIN"):
        if (price := line.first("PRI")) and bool(price.get(0, 5)) != bool(line.first("QTY", "136")):
            yield f"{price} does not go with {line.first('QTY', '136') or 'a position without QTY+136'}"


@rule(f"{MIG}, remarks on PRI, QTY+Z17 and MOA+203", "INVOIC")
def position_amount(message):
    """A position's amount is quantity times factor times share of time times price, plus surcharges, to the cent."""
    for line in message.all("LIN"):
        amount, price, duration = line.first("MOA", "203"), line.first("PRI"), line.first("QTY", "136")
        if not (amount and price and line.first("QTY", "47")):
            continue
        product = Fraction(1)
        for factor in (price, *line.all("QTY", "47", "Z17", "136")):
            product *= Fraction(message.number(factor.value))
        rest = Fraction(message.number(amount.value) - total(message, line.all("MOA", "131")))
        shares = time_shares(duration.get(0, 2), price.get(0, 5)) if duration and price.get(0, 5) else [1]
        if all(abs(product * share - rest) > HALF_A_CENT for share in shares):
            yield f"{amount} does not follow from the factors of {line}"


def time_shares(unit, base):
    """Lists what one unit of a duration can be in units of the price's time base."""
    if unit == base:
        return [1]
    if "DAY" not in (unit, base):
        return [Fraction(1, 12) if unit == "MON" else 12]
    return [Fraction(a, b) for a in DAYS[unit] for b in DAYS[base]]


@rule(f"{MIG}, remark on MOA+131", "INVOIC")
def discount_is_positive(message):
    """A position with only discounts has no positive MOA+131, unless it is a refund."""
    for line in message.all("LIN"):
        change, amount = total(message, line.all("MOA", "131")), total(message, line.all("MOA", "203"))
        if line.all("ALC", "A") and not line.all("ALC", "C") and change > 0 and amount - change > 0:
            yield f"the discount of {line} is {change}"


@rule(f"{MIG}, remark on ALC+C", "INVOIC")
def capped_reduction_of_another_article(message):
    """Only the articles of the flat reduction of grid fees may have the surcharge Z05."""
    for line in message.all("LIN"):
        if any(each.get(1, 1) == "Z05" for each in line.all("ALC", "C")) and line.get(2) not in FLAT_REDUCTIONS:
            yield f"{line} has ALC+C+:Z05"


@rule(f"{MIG}, remarks on MOA+77 and the TAX of a position", "INVOIC")
def positions_and_tax_groups(message):
    """Each tax rate has one group of totals, whose net amount is the sum of the positions at that rate."""
    rates = [tax_rate(message, tax) for tax in message.all("TAX")]
    if len(set(rates)) < len(rates):
        yield "a tax rate has two groups of totals"
    elif lines := [line for line in message.all("LIN") if line.first("TAX")]:
        for rate in {*rates, *(tax_rate(message, line.first("TAX")) for line in lines)}:
            billed = [line for line in lines if tax_rate(message, line.first("TAX")) == rate]
            groups = [tax for tax in message.all("TAX") if tax_rate(message, tax) == rate]
            net = total(message, [amount for line in billed for amount in line.all("MOA", "203")])
            stated = total(message, [amount for tax in groups for amount in tax.all("MOA", "125")])
            if net != stated or not groups:
                yield f"the positions at {rate[0]}% sum to {net}, and MOA+125 is {stated if groups else 'missing'}"


@rule(f"{MIG}, remark on the MOA of SG52", "INVOIC")
def tax_amount(message):
    """The tax at the standard rate is that share of the net amount, and a prepayment comes with its tax."""
    for tax in message.all("TAX"):
        rate, category = tax_rate(message, tax)
        net, amount = total(message, tax.all("MOA", "125")), total(message, tax.all("MOA", "161"))
        if category == "S" and tax.first("MOA", "161") and abs(net * rate / 100 - amount) > HALF_A_CENT:
            yield f"{amount} is not {rate}% of {net}"
        if tax.first("MOA", "113") and not tax.first("MOA", "115"):
            yield f"{tax} has MOA+113 without MOA+115"


@rule(f"{MIG}, remark on MOA+77", "INVOIC")
def invoice_amount(message):
    """The invoice's amount is the sum of the net amounts and the taxes."""
    expected = tax_totals(message, "125") + tax_totals(message, "161")
    if message.first("TAX") and (amount := message.first("MOA", "77")) and message.number(amount.value) != expected:
        yield f"{amount} is not {expected}"


@rule(f"{MIG}, remark on MOA+113", "INVOIC")
def prepaid_amount(message):
    """The prepayments have the same sum as those in the tax groups."""
    if (paid := message.all("MOA", "113")) and total(message, paid) != tax_totals(message, "113"):
        yield f"{total(message, paid)} was prepaid, and the tax groups have {tax_totals(message, '113')}"


@rule(f"{MIG}, remark on MOA+9", "INVOIC")
def amount_due(message):
    """The amount due is the invoice's amount less the prepayments and the municipal discount."""
    expected = total(message, message.all("MOA", "77")) - total(message, message.all("MOA", "113", "Z01"))
    if (due := message.first("MOA", "9")) and message.number(due.value) != expected:
        yield f"{due} is not {expected}"


@rule(f"{MIG}, remark on DTM+171", "INVOIC")
def original_without_date(message):
    """A reference to the original invoice comes with its date."""
    for reference in message.all("RFF", "OI"):
        if not reference.first("DTM", "171"):
            yield f"{reference} has no DTM+171"


@rule(f"{MIG}, remark on COM", "INVOIC")
def two_addresses_of_a_kind(message):
    """A contact has at most one address of each kind."""
    for contact in message.anywhere("CTA"):
        kinds = [address.get(0, 1) for address in contact.all("COM")]
        if len(set(kinds)) < len(kinds):
            yield f"{contact} has the addresses {kinds}"
