"""The facts in a user's own sheet of objects."""

from datetime import date

import openpyxl
import pytest

from ahbcert.conformance.config.facts import facts_in
from ahbcert.conformance.config.master_data import object_tables, objects_in
from ahbcert.conformance.config.sheets import account_of

MALO, OTHER, MELO, SUPPLIER = "50479700012", "50479700020", "DE00471112345TEST000000000000IFKX", "9904711100003"
HEADINGS = [
    "Marktlokation",
    "Messlokation",
    "Lieferant (MP-ID)",
    "Lieferant seit",
    "Bilanzkreis",
    "Status",
    "Lieferende",
]
FACTS = {
    "melo": MELO,
    "supplier": SUPPLIER,
    "supplier_since": "2025-01-01",
    "balancing_group": "11XTEST-0010001U",
    "state": "active",
    "supplier_until": "none",
}


def read(tmp_path, *lines, headings=HEADINGS, encoding="utf-8"):
    (tmp_path / "objects.csv").write_text("\n".join([";".join(headings), *lines]), encoding)
    tables = object_tables(tmp_path / "objects.csv")
    return facts_in(tables), " ".join(account_of(tables)), objects_in(tables)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("supplier", [SUPPLIER, "9,904711100003E+12", f"'{SUPPLIER}", "9.904.711.100.003"])
def test_german_headings_and_values_as_a_spreadsheet_saves_them(tmp_path, encoding, supplier):
    line = f"{MALO};{MELO};{supplier};01.01.2025;11XTEST-0010001U;Aktiv;31.12.9999"
    facts, _, objects = read(tmp_path, line, encoding=encoding)
    assert (facts, objects["malo"]) == ({MALO: FACTS}, [MALO])


def test_a_workbook_gives_the_same(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(HEADINGS)
    book.active.append([int(MALO), MELO, int(SUPPLIER), date(2025, 1, 1), "11XTEST-0010001U", "aktiv", "keine"])
    book.save(tmp_path / "objects.xlsx")
    assert facts_in(object_tables(tmp_path / "objects.xlsx")) == {MALO: FACTS}


def test_a_cell_that_cannot_be_read_declares_nothing_and_is_reported(tmp_path):
    facts, account, _ = read(tmp_path, f"{MALO};;{SUPPLIER};;;aktiv;", f"{OTHER};;9,90471E+12;;;in Klärung;")
    assert facts == {MALO: {"supplier": SUPPLIER, "state": "active"}}
    assert "cells of F 'Status' that are not active, closed, planned, dormant (line 3)" in account


def test_an_unreadable_end_does_not_make_the_supply_endless(tmp_path):
    facts, _, _ = read(tmp_path, f"{MALO};;{SUPPLIER};;;aktiv;bald", f"{OTHER};;{SUPPLIER};;;aktiv;01.03.2027")
    assert facts[MALO] == {"state": "active"}


def test_a_column_that_only_has_the_name_of_a_fact_is_ignored(tmp_path):
    facts, account, objects = read(tmp_path, f"{MALO};Stadtwerke;geprüft", headings=["MaLo", "Lieferant", "Status"])
    assert (facts, objects) == ({}, {"malo": [MALO]})
    assert "ignored column B 'Lieferant', column C 'Status'" in account


def test_rows_that_contradict_each_other_declare_nothing(tmp_path):
    facts, account, _ = read(tmp_path, f"{MALO};;{SUPPLIER};01.01.2020;;;", f"{MALO};;9904711400007;01.01.2025;;;")
    assert (facts, f"whose rows differ ({MALO})" in account) == ({}, True)
