"""The facts in a user's own sheet of objects."""

from datetime import date

import openpyxl
import pytest

from ahbcert.conformance.config.facts import facts_in
from ahbcert.conformance.config.master_data import KINDS, object_tables, objects_in, partner_tables
from ahbcert.conformance.config.sheets import account_of
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.processes.facts import FACTS as ALL_FACTS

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


@pytest.mark.parametrize(
    "heading", ["Aktueller Lieferant", "Lieferant aktuell", "derzeitiger LF", "Aktueller Lieferant MP-ID"]
)
def test_a_heading_may_say_that_it_means_the_present(tmp_path, heading):
    facts, _, _ = read(tmp_path, f"{MALO};9904711400007;{SUPPLIER}", headings=["MaLo", "Neuer Lieferant", heading])
    assert facts == {MALO: {"supplier": SUPPLIER}}


@pytest.mark.parametrize(("cell", "value"), [("ja", "yes"), ("X", "yes"), ("WAHR", "yes"), ("nicht gesperrt", "no")])
def test_a_lock_needs_no_reason(tmp_path, cell, value):
    assert read(tmp_path, f"{MALO};{cell}", headings=["MaLo", "Gesperrt?"])[0] == {MALO: {"locked": value}}


def test_the_german_of_a_report_is_read_back_from_a_sheet(tmp_path):
    german = Wording("de")
    for name, fact in ALL_FACTS.items():
        values = {"flag": ["yes", "no"], "day": ["2025-03-01"]}.get(fact.kind, [*fact.choices])
        for value in values + ["none"] * fact.may_be_none:
            heading, cell = german.say(name), german.fact(name, value)
            assert heading != name
            assert cell != value
            assert read(tmp_path, f"{MALO};{cell}", headings=["MaLo", heading])[0] == {MALO: {name: value}}
    assert german.fact("customer", "no") == "no"
    assert [kind for kind in KINDS if german.say(kind) == kind] == []


def test_the_account_of_a_workbook_is_german_and_names_the_real_headings(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Orte"
    for row in (["MaLo", "Status"], [MALO, "aktiv"], [OTHER, "unklar"]):
        book.active.append(row)
    sheet = book.create_sheet("Partner")
    for row in (["Unsere Partner"], ["Firma", "Codenummer", "Rolle"], ["Muster", SUPPLIER, "LF"]):
        sheet.append(row)
    book.save(path := tmp_path / "t.xlsx")
    facts_in(objects := object_tables(path))
    assert list(map(Wording("de").say, account_of([*partner_tables(path), *objects]))) == [
        "t.xlsx, Blatt 'Orte': gelesen: Spalte A 'MaLo' als MaLo (2), Spalte B 'Status' (2).",
        "t.xlsx, Blatt 'Orte': übergangen: Zellen in B 'Status' mit anderem Inhalt als "
        "aktiv, stillgelegt, geplant, ruhend (Zeile 3).",
        "t.xlsx, Blatt 'Partner': gelesen: Spalte B 'Codenummer' als MP-ID (1), Spalte C 'Rolle' als Marktrolle (1).",
        "t.xlsx, Blatt 'Partner': übergangen: Spalte A 'Firma', Zeilen über den Überschriften (1).",
    ]


@pytest.mark.parametrize("heading", ["Vertragsende", "abgerechnet bis", "abgemeldet zum", "Lieferant bis"])
@pytest.mark.parametrize(("day", "is_read"), [("31.12.2026", False), ("2028-02-29", False), ("01.01.2027", True)])
def test_an_end_on_the_last_day_of_a_month_is_named_and_not_guessed(tmp_path, heading, day, is_read):
    headings = ["MaLo", "Status", "Lieferant seit", heading]
    facts, account, _ = read(tmp_path, f"{MALO};aktiv;31.12.2024;{day}", headings=headings)
    ends = [value for name, value in facts[MALO].items() if name not in ("state", "supplier_since")]
    assert ends == ["2027-01-01"] * is_read
    assert ("on a month's last day" in account) != is_read
    assert facts[MALO].get("supplier_since") == ("2024-12-31" if is_read or heading != "Lieferant bis" else None)
