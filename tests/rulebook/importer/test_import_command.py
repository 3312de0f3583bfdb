import json
import shutil
import unicodedata
from datetime import date
from pathlib import Path

import pytest
import tiny_tables
from tiny_tables import SENTENCES

from ahbcert.rulebook.catalog import Rulebook
from ahbcert.rulebook.conditions import fingerprint
from ahbcert.rulebook.importer.sentences import sentence
from ahbcert.rulebook.processes.definitions import processes_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

WISHED = {"Wunsch": "Muss [2]"}
OWN = Path("books/T1/ORDCHG.own.conditions")


def table(id_="T1"):
    return Rulebook(Path("books", id_).resolve()).tables[0]


def message(kind="Y02", remarks=1, release="9.1", day="20270501"):
    body = [
        f"UNH+1+ORDCHG:D:20B:UN:{release}",
        f"BGM+{kind}+DOC1",
        f"DTM+137:{day}1200?+00:303",
        *["FTX+ACB+++Probe"] * remarks,
        "RFF+Z13:39901",
        "NAD+MS+9900259000002::293",
        "NAD+MR+9900123400007::293",
    ]
    start = "UNB+UNOC:3+9900259000002:500+9900123400007:500+270501:1200+R1"
    return "'".join([start, *body, f"UNT+{len(body) + 1}+1", "UNZ+1+R1", ""])


def checked(cli, text):
    Path("m.edi").write_text(text)
    _, output = cli("check", "m.edi", "--json", "--rulebook-path", "books", "--date", "2027-12-01")
    return json.loads(output)


def write_own(predicate="when exists(BGM+Y01)"):
    OWN.write_text(OWN.read_text().replace("    todo", f"    # mine\n    {predicate}"))


def test_regular_sentences_are_compiled_and_judge_messages(cli, imported):
    assert imported()[0] == 0
    assert checked(cli, message())["verdict"] == "valid"
    for text, path in [(message(remarks=0), "missing"), (message("Y01"), "forbidden"), (message(remarks=3), "2001/")]:
        (violation,) = checked(cli, text)["violations"]
        assert violation["rule"].startswith(f"T1/ORDCHG/39901/FTX+ACB/{path}")


def test_what_is_left_to_do_is_counted_and_not_assessed(cli, imported):
    status, output = imported(cells=WISHED)
    assert status == 1
    assert "1 of 4 conditions are left to do" in output
    assert SENTENCES["2"] in OWN.read_text()
    result = checked(cli, message())
    assert (result["verdict"], result["undecided"][0]["reason"]) == ("valid", "not implemented")
    assert (
        cli("generate", "T1", "--rulebook-path", "books", "--kind", "all", "--profile", "quick", "--out", "g")[0] == 0
    )


def test_a_written_predicate_counts_and_survives_the_next_import(cli, imported):
    imported(cells=WISHED)
    write_own()
    written = OWN.read_text()
    assert imported(cells=WISHED)[0] == 0
    assert OWN.read_text() == written
    assert [v["rule"] for v in checked(cli, message("Y01", 0))["violations"]] == ["T1/ORDCHG/39901/FTX+AAI/missing"]


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("utf-8-sig", "\r")])
def test_a_written_predicate_counts_however_it_was_saved(imported, encoding, newline):
    imported(cells=WISHED)
    write_own()
    OWN.write_text(OWN.read_text(), encoding, newline=newline)
    assert table().conditions["2"].texts("when") == ["exists(BGM+Y01)"]
    assert imported(cells=WISHED)[0] == 0


def test_a_written_predicate_follows_its_sentence_and_is_never_lost(imported):
    imported(cells=WISHED)
    write_own()
    moved = {**SENTENCES, "2": "Wenn es regnet", "7": SENTENCES["2"]}
    assert imported(cells={"Wunsch": "Muss [7] ∧ [2]"}, sentences=moved)[0] == 1
    assert table().conditions["7"].texts("when") == ["exists(BGM+Y01)"]
    assert table().conditions["2"].kind == "not implemented"
    status, output = imported(cells={"Wunsch": "Muss [7]"}, sentences={**moved, "7": "Wenn es schneit"})
    assert (status, "set aside" in output) == (1, True)
    assert table().conditions["7"].kind == "not implemented"
    assert "#     when exists(BGM+Y01)" in OWN.read_text()


def test_a_broken_predicate_is_named_and_changes_nothing(imported):
    imported(cells=WISHED)
    write_own("when exists(")
    before = {path: path.read_bytes() for path in OWN.parent.iterdir()}
    status, output = imported(cells=WISHED, first_nr=5)
    assert (status, "ORDCHG.own.conditions: [2] when" in output) == (2, True)
    assert {path: path.read_bytes() for path in OWN.parent.iterdir()} == before


def test_predicates_carry_over_despite_number_spacing_and_hyphen(imported):
    imported(cells=WISHED)
    write_own("when not holds(1)")
    sentences = {
        **SENTENCES,
        "1": "Wenn es regnet",
        "8": SENTENCES["1"],
        "9": "wenn der Probekunde es aus- drücklich wünscht.",
    }
    del sentences["2"]
    cells = {"Bemerkung": "Muss [8]", "Wunsch": "Muss [9]"}
    assert imported("T2", "--rulebook-path", "books/T1", day="2027-10-01", sentences=sentences, cells=cells)[0] == 0
    assert table("T2").conditions["9"].texts("when") == ["not holds(8)"]


def test_a_predicate_whose_target_is_gone_does_not_carry_over(imported):
    imported(cells={("Absender", "3039", ""): "X [2]"})
    write_own("when exists(SG2:NAD+MS)")
    changes = {"cells": {("Absender", "3039", ""): "X [2]"}, "party_group": "SG3"}
    assert imported("T2", "--rulebook-path", "books/T1", day="2027-10-01", **changes)[0] == 1


def test_a_format_number_with_a_new_sentence_is_not_taken_for_the_old(imported):
    assert imported(sentences={**SENTENCES, "931": "Format: ZZZ = +01"})[0] == 1
    assert table().conditions["931"].kind == "not implemented"
    factory = Factory(table().use_case("39901"), Setting(date(2027, 4, 1)))
    assert factory.valid("smallest", factory.smallest).doubts


def test_the_fingerprint_keeps_a_minus_sign():
    assert fingerprint("Wert: -7") != fingerprint("Wert: 7")


@pytest.mark.parametrize(
    ("cells", "defect"),
    [
        ({"Wunsch": "Muss [44]"}, "[44] is cited and not defined"),
        ({("Beginn", "1001", "Y09"): "X"}, "00002 BGM 1001 = Y09: the MIG does not list this code"),
        ({"Wunsch": "Muss [1] ∧"}, "an operator lacks its operand"),
        ({("Beginn", "1001", "Y01"): "X [7P0..1]"}, "the package 7P is not defined"),
        ({("Beginn", "1001", "Y02"): None}, "FTX+ACB: no message can meet `Muss [1]"),
    ],
)
def test_defects_of_the_tables_are_reported(imported, cells, defect):
    assert defect in imported(cells=cells)[1]


def test_errata_in_the_folder_are_laid_over_the_tables(imported):
    imported()
    Path("books/T1/errata").write_text("format 1\nORDCHG  39901\xa000002 BGM 1001 = Y03: X | lost in print\n")
    assert imported()[0] == 0
    assert "1001 = Y03: X" in Path("books/T1/ORDCHG.ahb").read_text()


def test_xml_gives_what_json_gives_however_it_was_saved(cli, imported):
    cells = {"Wunsch": "Muss [1] ; Kann"}
    imported(cells=cells)
    mig, ahb = tiny_tables.xml_texts(cells=cells)
    Path("mig.XML").write_text(mig.replace("\n", "\r\n"), "utf-16")
    Path("ahb.txt").write_text("\n" + ahb, "utf-8-sig")
    assert cli("import", "ahb.txt", "mig.XML", "--id", "X1", "--valid-from", "2027-04-01", "--out", "books/X1")[0] == 0
    assert table("X1").ahb.column("39901").cells == table().ahb.column("39901").cells
    assert Path("books/X1/ORDCHG.mig").read_text() == Path("books/T1/ORDCHG.mig").read_text()
    assert table("X1").rulebook.exchanges["ORDCHG/39901"]["routes"] == [["MSB", "Strom", "NB", "Strom"]]


def test_decomposed_umlauts_are_the_same_sentence(imported):
    imported(cells=WISHED)
    write_own()
    decomposed = {number: unicodedata.normalize("NFD", sentence) for number, sentence in SENTENCES.items()}
    assert decomposed != SENTENCES
    assert imported(cells=WISHED, sentences=decomposed)[0] == 0
    assert sentence(table(), 2) == SENTENCES["2"]


@pytest.mark.parametrize("source", [None, {}, {"title": None}, {"title": "\x7f"}])
def test_a_table_without_a_title_is_named_after_its_release(cli, source):
    for name, content in zip(("mig", "ahb"), tiny_tables.tables(), strict=True):
        Path(name).write_text(json.dumps(content | {"source": source}))
    assert cli("import", "mig", "ahb", "--id", "T1", "--valid-from", "2027-04-01", "--out", "books/T1")[0] == 0
    assert table().documents == {"mig": "ORDCHG MIG 9.1", "ahb": "ORDCHG AHB 9.1"}


def test_sentences_stay_on_the_users_disk_and_explain_quotes_them(cli, imported):
    imported()
    assert SENTENCES["1"] in cli("explain", "T1/ORDCHG/39901/FTX+ACB/missing", "--rulebook-path", "books")[1]


def test_other_message_types_can_be_copied_and_stay(imported):
    imported("T1", "--rest-from", "FV2610")
    imported()
    rulebook = Rulebook(Path("books/T1"))
    assert "T1/UTILMD/55001" in rulebook.use_case_tables
    assert [name for name in rulebook.use_case_tables if "ORDCHG" in name] == ["T1/ORDCHG/39901"]
    assert rulebook.exchanges["UTILMD/55001"]["routes"]
    assert processes_of(rulebook).has_borrowed_trees


def test_borrowed_code_lists_accuse_no_one(imported):
    imported()
    lists = table().rulebook.codelists
    assert (lists.edition, lists.answers("E_0406", "").contains("Q99")) == ("FV2610", None)
    assert lists.answers("E_0406", "").members(date(2027, 4, 1))


def test_check_picks_the_version_by_date_and_says_when_it_had_ended(cli, imported):
    imported()
    imported("T2", day="2027-10-01")
    assert checked(cli, message(day="20270930"))["use_cases"] == ["T1/ORDCHG/39901"]
    assert checked(cli, message(day="20271001"))["use_cases"] == ["T2/ORDCHG/39901"]
    assert not checked(cli, message(day="20271001"))["notes"]
    (note,) = checked(cli, message(day="20270101"))["notes"]
    assert "was not in force on 2027-01-01" in note


def test_a_release_is_out_of_force_once_a_later_version_replaces_it(cli, imported):
    imported()
    imported("T2", day="2027-10-01", release="9.2")
    (note,) = checked(cli, message(day="20271101"))["notes"]
    assert note.startswith("T1 was not in force on 2027-11-01")
    assert note.endswith("from 2027-04-01 to 2027-09-30")


def test_a_rulebook_that_was_stored_in_format_1_still_judges(cli):
    """Never regenerate the stored folder: it stands for what users have on their disks."""
    shutil.copytree(Path(__file__).parent / "stored" / "format-1", "books/T1")
    assert checked(cli, message())["verdict"] == "valid"
    assert [v["rule"] for v in checked(cli, message("Y01", 0))["violations"]] == ["T1/ORDCHG/39901/FTX+AAI/missing"]
    assert sentence(table(), 2) == SENTENCES["2"]
