"""U, O and X between conditions and on codes, as the handbooks up to 2019 write them."""

import itertools
import shutil
from datetime import date

import pytest

from ahbcert.checker import check
from ahbcert.edifact import read
from ahbcert.rulebook.catalog import Rulebook, rulebook_named
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.predicates.expression import parse_cell
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

DAY = date(2020, 1, 15)
CHANNELS = ("EM", "FX", "TE", "AJ", "AL")
CONDITIONS = """format 1
[1] The document number has a 1.
    when msg:BGM.1004 ~ ".*1.*"
[2] The document number has a 2.
    when msg:BGM.1004 ~ ".*2.*"
[3] The document number has a 3.
    when msg:BGM.1004 ~ ".*3.*"
[B2] Defined in a document that is not at hand.
    when fact(b2)
"""


@pytest.fixture
def book(tmp_path):
    """Makes a rulebook from the column 35001, with other cells for the date and the channels."""

    def make(day="Muss", **channels):
        folder = shutil.copytree(rulebook_named("WiM-1.4").folder, tmp_path / "book")
        text = (folder / "REQOTE.ahb").read_text("utf-8").replace("DTM+76: Muss", f"DTM+76: {day}")
        for code, cell in channels.items():
            text = text.replace(f"3155 = {code}: O", f"3155 = {code}: {cell}", 1)
        (folder / "REQOTE.ahb").write_text(text, "utf-8")
        (folder / "REQOTE.conditions").write_text(CONDITIONS, "utf-8")
        return Rulebook(folder)

    return make


def broken(rulebook, true="", *, dated=True, channels=("EM",)):
    body = [
        "UNH+1+REQOTE:D:10A:UN:1.1c",
        f"BGM+311+D{true}",
        "DTM+137:202001151000:203",
        *(["DTM+76:20200301:102"] if dated else []),
        "RFF+Z13:35001",
        "NAD+MS+9900000000011::293",
        "CTA+IC+:Testkontakt",
        *(f"COM+test:{code}" for code in channels),
        "NAD+MR+9900000000029::293",
        "NAD+DP",
        "LOC+172+DE00000000000TEST0000000000000001",
        "LIN+1",
        "UNS+S",
    ]
    opening = "UNB+UNOC:3+9900000000011:500+9900000000029:500+200115:0900+FILE1"
    data = "'".join([opening, *body, f"UNT+{len(body) + 1}+1", "UNZ+1+FILE1", ""]).encode()
    return {violation.path.rpartition("COM/")[2] for violation in check(data, rulebook=rulebook, on=DAY).violations}


def valid_channels(rulebook):
    factory = Factory(rulebook.tables[0].use_case("35001"), Setting(DAY))
    cases = [case for case in systematic_cases(factory, "thorough") if not case.violations]
    single = [read(case.data).segments for case in cases if case.data.count(b"REQOTE") == 1]
    return [[segment.get(0, 1) for segment in segments if segment.tag == "COM"] for segments in single]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Muss [2] U ([5] X [3] X [22])", "Muss [2] ∧ ([5] ⊻ [3] ⊻ [22])"),
        ("X [1] X [2]", "X [1] ⊻ [2]"),
        ("X ([1] U ([2] O [3])) U [4]", "X ([1] ∧ ([2] ∨ [3])) ∧ [4]"),
        ("Muss[1]U[2]", "Muss [1] ∧ [2]"),
        ("Soll [1] O [2] Muss [3]", "S [1] ∨ [2] ; M [3]"),
    ],
)
def test_the_letters_are_todays_operators(old, new):
    assert parse_cell(old) == parse_cell(new)


@pytest.mark.parametrize("operand", "XOU")
def test_the_first_letter_is_the_operand(operand):
    [line] = parse_cell(f"{operand} [1] {operand} [2]")
    assert (line.status, line.expression.operator) == (operand, {"X": "xor", "O": "or", "U": "and"}[operand])


@pytest.mark.parametrize("text", ["Muss X", "X U [1]", "Muss [1] U", "0 [1]", "Muss [1] X (Soll [2] U [3])"])
def test_a_damaged_cell_is_refused(text):
    with pytest.raises(RulebookError):
        parse_cell(text)


@pytest.mark.parametrize(
    ("cell", "due", "left_open"),
    [
        ("Muss [1] U [2]", "12 123", ""),
        ("Muss [1] O [2]", "1 2 12 13 23 123", ""),
        ("Muss [1] X [2]", "1 2 13 23", ""),
        ("Muss [1] U ([2] X [3])", "12 13", ""),
        ("Muss [1] O [501]", "1 12 13 123", ""),
        ("Muss [1] X [2] X [3]", "1 2 3", "123"),
        ("Muss [1] O [2] U [3]", "13 23 123", "1 12"),
        ("Muss [1] U [B2]", "", "1 12 13 123"),
    ],
)
def test_the_truth_table_of_a_status(book, cell, due, left_open):
    rulebook = book(cell)
    for true in ("".join(chosen) for size in range(4) for chosen in itertools.combinations("123", size)):
        is_due, is_open = true in due.split(), true in left_open.split()
        assert broken(rulebook, true, dated=False) == ({"DTM+76/missing"} if is_due else set()), true
        assert broken(rulebook, true) == (set() if is_due or is_open else {"DTM+76/forbidden"}), true


def test_o_admits_one_code_or_several(book):
    rulebook = book(FX="O [1]")
    assert broken(rulebook, channels=["AL"]) == broken(rulebook, "1", channels=CHANNELS) == set()
    assert broken(rulebook, channels=[]) == {"missing"}
    assert broken(rulebook, channels=["EM", "FX"]) == {"3155/FX/condition"}
    assert broken(rulebook, channels=["XF"]) == {"3155/code"}


def test_u_demands_every_code_whose_condition_holds(book):
    rulebook = book(EM="U", TE="U", FX="U [1]")
    assert broken(rulebook, channels=["TE", "EM"]) == broken(rulebook, "1", channels=CHANNELS) == set()
    assert broken(rulebook, channels=["EM", "AL"]) == {"3155/TE/below-package"}
    assert broken(rulebook, "1", channels=["EM", "TE"]) == {"3155/FX/below-package"}


def test_no_file_is_accused_of_a_combination(book):
    assert broken(book(EM="X", TE="X"), channels=["EM", "TE", "AL", "AL"]) == set()


def test_generated_messages_repeat_no_code_and_send_an_x_alone(book):
    found = valid_channels(book(EM="X"))
    assert {code for codes in found for code in codes} == set(CHANNELS)
    assert all(len(set(codes)) == len(codes) for codes in found)
    assert all(codes == ["EM"] for codes in found if "EM" in codes)


def test_generated_messages_combine_codes_marked_o(book):
    assert sorted(CHANNELS) in map(sorted, valid_channels(book()))


def test_generated_messages_hold_every_u(book):
    found = valid_channels(book(EM="U", TE="U"))
    assert {code for codes in found for code in codes} == set(CHANNELS)
    assert all({"EM", "TE"} <= set(codes) for codes in found)
