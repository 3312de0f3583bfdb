"""A sheet as people keep it is read rightly, or refused with its place and the cause. Nothing is dropped in silence."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest
from openpyxl.styles import Font

from ahbcert.conformance.config.facts import facts_in
from ahbcert.conformance.config.master_data import object_tables, objects_in, partner_tables, partners_in
from ahbcert.conformance.config.sheets import account_of
from ahbcert.edifact import identifiers
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies.world import Party

SAMPLES = Path(__file__).with_name("samples")
A, B, C = "50471100020", "50471100038", "50471100046"
MELO = "DE00471112345TEST0000000000000002"
LF, UENB = "9904711000013", "9904711000021"


@pytest.fixture
def csv(tmp_path):
    def write(content):
        (tmp_path / "s.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "s.csv"

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(change=lambda book: None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        change(book)
        book.save(tmp_path / "s.xlsx")
        return tmp_path / "s.xlsx"

    return write


def objects(path):
    return objects_in(object_tables(path))


def partners(path):
    return partners_in(partner_tables(path))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("all-digit-meter", {"malo": ["50471100012"], "device": ["0012345678"]}),
        ("error-value-in-first-column", {"malo": [A, B, C]}),
        ("other-header", {"malo": [A], "melo": [MELO]}),
    ],
)
def test_each_id_of_a_sample_is_read(name, expected):
    assert objects(SAMPLES / f"{name}.csv") == expected


def test_the_sample_with_an_unclosed_quote_is_refused_with_its_line():
    with pytest.raises(UsageError, match=r"line 2: a quote .* is not closed"):
        objects(SAMPLES / "unclosed-quote.csv")


@pytest.mark.parametrize(
    "content",
    [
        f"kind,id\nmalo,{A}\nMeLo,{MELO}",
        f"Art;Nummer\nMarktlokation;{A}\nZählpunkt;{MELO}",
        f"Nummer;Art;ID\n1;Marktlokation;{A}\n2;Zählpunkt;{MELO}",
        f"Nummer;Art;MaLo;MeLo\n1;Marktlokation;{A};{MELO}",
        f"Marktlokation;Zählpunkt\n{A};{MELO}",
        f"id\n{A}\n{MELO}",
        f"{A}\n{MELO}",
        f"{A};{MELO}",
        f"Lieferstelle|Messung\n{A}|{MELO}",
        f"ID;Typ;ID der Marktlokation (11-stellig);MeLo\n1;SLP;{A};{MELO}",
        f"Testdaten, Stand 1.10.\nTyp;Export\n\nMaLo-Nr.;MeLo-Nr.\n{A};{MELO}\nMaLo-Nr.;MeLo-Nr.\n;;",
        f"MaLo;MeLo\n5,0471100020E+10;-\n50.471.100.020;#NV\n#WERT!;{MELO.lower()}",
        f"#;MaLo;MeLo\n#1;{A};{MELO}\n# alt;{B};",
        f'MaLo;Bemerkung;MeLo\n{A};"Altbau; hinten\nTel.\n0123456789";{MELO}',
        f'MaLo;Name;MeLo\n{A};"Haus" Nord;{MELO}',
        f"MaLo;Kundennummer;MeLo\n{A};{B};{MELO}",
        f"Nr;Text;Messung\n{A};Hinterhaus links neben der alten Molen;{MELO}",
    ],
)
def test_objects_in_any_layout(csv, content):
    assert objects(csv(content)) == {"malo": [A], "melo": [MELO]}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("MaLo\n5,1E+10", "line 2: a spreadsheet has rounded the number to 5.1E"),
        ("Lieferstelle;Ort\n5,04711E+10;Süd", "line 2: a spreadsheet has rounded"),
        ("Zählernummer\n1,23457E+11\n1,23458E+11", "line 2: a spreadsheet has rounded"),
        ("Zähler;Ort\n#######;Süd", "line 2: '#######' is no Gerät"),
        (f"Lieferstelle\n{A}\n{B}\n50471100047", "line 4: 50471100047 has a wrong check digit"),
        (f"50471100047\n{A}\n{B}", "line 1: 50471100047 has a wrong check digit"),
        (f"Lieferstelle;Ort\nca. {C};Süd\n{A};Ost\n{B};Nord", "line 2: .* has the shape of no object"),
        (f"MaLo\n{A}\nSumme", "line 3: 'Summe' is no Marktlokation"),
        (f'MaLo;Text\n{A};"Altbau\n{B};Rohr 3"\n{C};x', "line 2: a quote"),
        (f'MaLo\n"{A}\n{B}', "line 2: a quote"),
        (f"kind;id\nmalo;{A}\nmalo;", "line 3: the object has no id"),
        ("Seriennummer;Ort\n0012345678;Süd", "no column that holds ids.*Seriennummer"),
        ("", "it is empty"),
        (b"PK\x03\x04", "no .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx or as CSV"),
    ],
)
def test_objects_that_cannot_be_meant(csv, content, words):
    with pytest.raises(UsageError, match=words):
        objects(csv(content))


def test_the_account_names_all_that_was_not_read(csv):
    tables = object_tables(csv(f"Titel\nLieferstelle;MeLo;Seriennummer\n{A};#NV;0012345678\n# {B}\n{C};{MELO};"))
    assert account_of(tables) == [
        "s.csv: read column A 'Lieferstelle' as id (2), column B 'MeLo' as melo (1).",
        "s.csv: ignored column C 'Seriennummer', rows above the headings (1), "
        "cells with an error value or a placeholder (B3), rows that start with # (4).",
    ]


def test_a_further_column_comes_row_by_row_and_then_counts_as_read(workbook):
    (table,) = object_tables(workbook(Orte=[["MaLo", "Liefer-Beginn"], [int(A), date(2026, 11, 1)], [B]]))
    (start,) = table.columns_named("Lieferbeginn")
    start.read_as = "start"
    assert [row[start].text for row in table.rows if start in row] == ["2026-11-01"]
    assert "ignored" not in " ".join(account_of([table]))


def test_one_workbook_gives_partners_and_objects_from_all_its_sheets(workbook):
    path = workbook(
        Hinweise=[["Bitte nichts ändern"]],
        Partner=[["ID", "Rolle"], [int(LF), "Lieferant"]],
        Strom=[["Testfälle"], [], [None, "MaLo-ID", "Zähler"], [None, int(A), 87654321]],
        Gas=[["Lieferstelle"], [B]],
    )
    assert objects(path) == {"malo": [A, B], "device": ["87654321"]}
    assert partners(path) == (Party(LF, "LF", "Strom"),)


def test_hidden_rows_and_sheets_are_left_out_and_named(workbook):
    def hide(book):
        book["Neu"].row_dimensions[3].hidden, book["Alt"].sheet_state = True, "hidden"

    tables = object_tables(workbook(hide, Neu=[["MaLo"], [A], [B]], Alt=[["MaLo"], [C]]))
    assert objects_in(tables) == {"malo": [A]}
    assert account_of(tables)[1:] == [
        "s.xlsx, sheet 'Neu': ignored hidden rows (3).",
        "s.xlsx, sheet 'Alt': ignored hidden rows (1, 2).",
    ]


def test_leading_zeros_that_a_number_format_shows_are_read(workbook):
    def pad(book):
        book["S"]["A2"].number_format = book["S"]["Z1048576"].number_format = "0000000000"

    assert objects(workbook(pad, S=[["Zähler"], [12345678]])) == {"device": ["0012345678"]}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["Zähler"], ["0012345678"], [12345679]], "sheet 'S', row 3: 12345679 is stored as a number"),
        ([["Zähler"], [12345678901234567]], "row 2: a spreadsheet has rounded"),
        ([["MaLo"], [A], ["=B1&C1"]], "row 3: '=B1&C1' is no Marktlokation"),
    ],
)
def test_cells_that_excel_has_mangled_are_refused(workbook, rows, words):
    with pytest.raises(UsageError, match=words):
        objects(workbook(S=rows))


@pytest.mark.parametrize(
    "content",
    [
        f"mp_id,role,sparte\n{LF},LF,Strom\n{UENB},ÜNB,Strom",
        f"sep=;\r\nUnsere Partner;;\r\n\r\nName;MP-ID;Rolle\r\nA;{LF},00;lf\r\n;;\r\nB; {UENB} ;ÜNB\r\n".encode(
            "cp1252"
        ),
        f'Marktrolle\tCodenummer\nLieferant\t="{LF}"\nUENB\t\'{UENB}\nLF\t{LF}'.encode("utf-16"),
        f"ID;BDEW-Code;Funktion\n1;{LF};LF\n2;{UENB};ÜNB",
        f"{LF};LF\n{UENB};ÜNB",
    ],
)
def test_partners_as_spreadsheets_save_them(csv, content):
    assert partners(csv(content)) == (Party(LF, "LF", "Strom"), Party(UENB, "ÜNB", "Strom"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("mp_id;role\n9,9E+12;LF", "line 2: a spreadsheet has rounded"),
        ("mp_id;role\n4004711000009;LF", "check digit|add sparte"),
        ("mp_id;role\n404711000009;LF", "leading zeros"),
        (f"mp_id;role\n{LF};LF\n{LF};NB", "line 3.*stands for one"),
        (f"Sender;Empfänger;Rolle\n{LF};{UENB};LF", "two columns for mp_id, A 'Sender' and B 'Empfänger'"),
        (f"mp_id\n{LF}", "a column of roles"),
    ],
)
def test_partners_that_cannot_be_meant(csv, content, words):
    with pytest.raises(UsageError, match=words):
        partners(csv(content))


@pytest.mark.parametrize(
    ("values", "is_warned"),
    [([12345678, 345678], True), (["12345678", "345678"], False), (["0012345678", 1234567890], False)],
)
def test_a_column_that_may_have_lost_all_its_zeros_is_pointed_out(workbook, values, is_warned):
    tables = object_tables(workbook(S=[["Zähler", "MaLo"], *([one, 51238696781] for one in values)]))
    assert len(objects_in(tables)["device"]) == 2
    assert (
        "column A 'Zähler' has meter numbers as bare numbers, such as 345678" in account_of(tables)[-1]
    ) == is_warned


@pytest.mark.parametrize(
    ("headings", "read"),
    [
        (["Lieferant (MP-ID)", "Lieferant (alt)"], {"supplier": LF}),
        (["Lieferant [zukünftig]", "Lieferant (aktuell, 13-stellig)"], {"supplier": UENB}),
        (["Lieferant", "LF"], None),
        (["Zähler (Stand)", "Lieferant (neu)"], None),
    ],
)
def test_a_column_that_may_mean_something_else_is_ignored_and_named(workbook, headings, read):
    tables = object_tables(workbook(S=[["MaLo", *headings], ["51238696781", LF, UENB]]))
    assert (list(objects_in(tables)), facts_in(tables).get("51238696781")) == (["malo"], read)
    assert ": ignored " in account_of(tables)[-1]


def test_merged_and_struck_cells_are_read_as_the_user_sees_them(workbook):
    first, second, third = map(identifiers.KINDS["malo"].make, range(3))

    def style(book):
        book["S"].merge_cells("B2:B4")
        book["S"]["A4"].font = Font(strike=True)

    tables = object_tables(workbook(style, S=[["MaLo", "Lieferant"], [first, LF], [second], [third]]))
    assert (objects_in(tables), facts_in(tables)[second]) == ({"malo": [first, second]}, {"supplier": LF})
    assert "struck through (A4)" in account_of(tables)[-1]


def test_a_second_table_does_not_turn_the_first_into_a_title(csv):
    with pytest.raises(UsageError, match="line 4: 'Zähler' is no Marktlokation"):
        objects(csv("MaLo;Ort\n51238696781;Hier\n\nZähler;Typ\n12345678;A"))


def test_two_meters_in_one_cell_are_not_joined(workbook):
    with pytest.raises(UsageError, match="row 2: the cell holds several lines"):
        objects(workbook(S=[["Zähler"], ["12345678\n12345679"]]))
