"""Generated invoices and remittances, read by pydifact and recomputed with fractions and by makotest."""

import re
import warnings
from collections import defaultdict
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import makotest
import pytest
from drawing import random_cases
from pydifact.parser import Parser

from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.selection import select
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)
HALF_A_CENT = Fraction(1, 200)
MONTHS = {"MON": 1, "ANN": 12}


def with_decimal_points(text):
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if text.startswith("UNA") and text[5] == "," else text


def messages(case):
    """Each as a list of blocks; a block starts at a position, a document, the totals, or a tax of the totals."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydifact warns of each segment that it has no directory for
        segments = list(Parser().parse(with_decimal_points(case.text)))
    found, in_totals = [], False
    for segment in segments:
        if segment.tag == "UNH":
            found.append([])
        in_totals = segment.tag == "UNS" or (in_totals and segment.tag != "UNT")
        if segment.tag in ("UNH", "LIN", "DOC", "UNS") or (segment.tag == "TAX" and in_totals):
            found[-1].append([])
        if found:
            found[-1][-1].append(segment)
    return found


def opened_by(tag, blocks):
    return [block for block in blocks if block[0].tag == tag]


def numbers(block, tag, qualifier):
    return [Fraction(one.elements[0][1]) for one in block if one.tag == tag and one.elements[0][0] == qualifier]


def amount(qualifier, *blocks):
    return sum(number for block in blocks for number in numbers(block, "MOA", qualifier))


def tax_of(block):
    [tax] = [one for one in block if one.tag == "TAX"]
    return Fraction(tax.elements[4][3]), tax.elements[5]


def assert_position_adds_up(block):
    prices = numbers(block, "PRI", "CAL")
    if not prices:
        return
    product = prices[0] * numbers(block, "QTY", "47")[0] * (numbers(block, "QTY", "Z17") or [1])[0]
    for time in [one.elements[0] for one in block if one.tag == "QTY" and one.elements[0][0] == "136"]:
        basis = next(one.elements[0][5] for one in block if one.tag == "PRI")
        product *= Fraction(time[1]) * (1 if basis == time[2] else Fraction(MONTHS[time[2]], MONTHS[basis]))
    assert abs(product + amount("131", block) - amount("203", block)) <= HALF_A_CENT


def assert_invoice_adds_up(blocks):
    positions, [totals], taxes = (opened_by(tag, blocks) for tag in ("LIN", "UNS", "TAX"))
    bases = defaultdict(Fraction)
    for block in positions:
        assert_position_adds_up(block)
        bases[tax_of(block)] += amount("203", block)
    if positions:
        assert sorted(bases.items()) == sorted((tax_of(block), amount("125", block)) for block in taxes)
        assert amount("Z01", totals) == amount("Z01", *positions)
    for block in taxes:
        rate = tax_of(block)[0]
        assert abs(amount("125", block) * rate / 100 - amount("161", block)) <= HALF_A_CENT
        assert abs(amount("113", block) * rate / (100 + rate) - amount("115", block)) <= HALF_A_CENT
    assert amount("113", totals) == amount("113", *taxes)
    assert amount("77", totals) == amount("125", *taxes) + amount("161", *taxes)
    assert amount("9", totals) == amount("77", totals) - amount("113", totals) - amount("Z01", totals)
    stated = {"gesamtnetto": ("125", *taxes), "gesamtsteuer": ("161", *taxes), "gesamtbrutto": ("77", totals)}
    stated |= {"vorausgezahlt": ("113", totals), "rabattBrutto": ("Z01", totals), "zuZahlen": ("9", totals)}
    invoice = {name: euros(amount(*where)) for name, where in stated.items()}
    makotest.assert_invoice_reconciles(invoice, tolerance_eur="0")
    if positions:
        net = [{"teilsummeNetto": euros(amount("203", block))} for block in positions]
        makotest.assert_invoice_reconciles(
            {"rechnungspositionen": net, "gesamtnetto": invoice["gesamtnetto"]}, tolerance_eur="0"
        )


def euros(number):
    return {"wert": str(Decimal(int(number * 100)) / 100)}


def assert_adds_up(case):
    for blocks in messages(case):
        if "INVOIC" in case.use_case:
            assert_invoice_adds_up(blocks)
        else:
            assert amount("12", *opened_by("DOC", blocks)) == amount("12", *opened_by("UNS", blocks))


@pytest.mark.parametrize("name", select(["FV2610/INVOIC", "FV2610/REMADV"], DAY))
def test_the_smallest_the_fullest_and_random_messages_add_up(name):
    factory = Factory(use_case_named(name), Setting(DAY))
    drawn = random_cases(factory, 6)
    for case in (factory.twin(factory.smallest), factory.twin(factory.fullest), *drawn):
        assert_adds_up(case)


def test_a_wrong_sum_would_be_noticed():
    factory = Factory(use_case_named("FV2610/INVOIC/31002"), Setting(DAY))
    case = factory.twin(factory.fullest)
    for qualifier in (b"203", b"77", b"125", b"161", b"113", b"9"):
        wrong = case.data.replace(b"MOA+" + qualifier + b":", b"MOA+" + qualifier + b":5", 1)
        with pytest.raises(AssertionError):
            assert_adds_up(replace(case, data=wrong))


@pytest.mark.sweep
@pytest.mark.parametrize("name", select(["FV26*/INVOIC", "FV26*/REMADV"], DAY))
def test_every_valid_case_adds_up(name):
    use_case = use_case_named(name)
    factory = Factory(use_case, Setting(min(DAY, use_case.table.rulebook.valid_until or DAY)))
    for case in [*systematic_cases(factory, "thorough"), *random_cases(factory, 50)]:
        if not case.violations:
            assert_adds_up(case)
