import json
from pathlib import Path

import pytest
import tiny_tables

from ahbcert.rulebook.importer import sources

MIG, AHB = tiny_tables.xml_texts()
JSON_MIG, JSON_AHB = tiny_tables.tables()
OTHER_TYPE = AHB[AHB.index("<AWF") : AHB.index("<Bedingungen")].replace("ORDCHG", "ORDERS")
NESTED_ENTITIES = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))


def with_doctype(declarations, reference):
    return AHB.replace("<AHB", f"<!DOCTYPE AHB [{declarations}]><AHB").replace("Nur zur Probe", reference)


@pytest.mark.parametrize(
    ("mig", "ahb", "cause"),
    [
        (MIG, AHB[:-200], "is broken XML"),
        (MIG, "", "is empty"),
        (MIG, "%PDF-1.7", "is a PDF"),
        (MIG, "<html><body>Please log in</body></html>", "its root is 'html'"),
        (MIG, with_doctype(f'<!ENTITY e0 "probe">{NESTED_ENTITIES}', "&e9;"), "declares a DTD or entities"),
        (MIG, with_doctype('<!ENTITY e SYSTEM "mig">', "&e;"), "declares a DTD or entities"),
        (MIG, "<AHB>" + "<G_SG1>" * 5000, "nested too deeply"),
        (MIG, AHB.replace(" Number=", " Nummer="), "lacks the attribute 'Number'"),
        (MIG, AHB.replace("<Pakete></Pakete>", ""), "Pakete"),
        (MIG.replace('"an..35"', '"lang"'), AHB, "unknown format 'lang'"),
        (MIG, MIG, "needs its AHB"),
        (AHB, AHB, "needs the MIG ORDCHG 9.1, which is not among the files"),
        (tiny_tables.xml_texts(release="9.2")[0], AHB, "needs the MIG ORDCHG 9.1, not mig (ORDCHG 9.2)"),
        (MIG.replace("ORDCHG", "ORDERS"), AHB, "needs the MIG ORDCHG 9.1, not mig (ORDERS 9.1)"),
        (MIG.replace("S_DTM", "S_QTY"), AHB, "has DTM 'Datum' at a place where the MIG has none"),
        (MIG, AHB.replace("</AWF>", "</AWF>" + OTHER_TYPE), "use cases of ORDCHG and ORDERS"),
        (json.dumps(tiny_tables.tables(first_nr=2)[0]), json.dumps(JSON_AHB), "does not fit the MIG"),
        (MIG, json.dumps(JSON_AHB)[:-9], "is broken JSON"),
        (MIG, '{"a":' * 100_000, "is broken JSON"),
        (MIG, json.dumps(JSON_AHB | {"schema_version": 3}), "schema_version 3"),
        (MIG, json.dumps(JSON_AHB | {"message_type": "../../X"}), "no message type"),
        (MIG, json.dumps(JSON_AHB | {"anwendungsfaelle": [7]}), "wrong form"),
        (MIG, json.dumps(JSON_AHB | {"anwendungsfaelle": JSON_AHB["anwendungsfaelle"] * 2}), "39901 twice"),
    ],
    ids=lambda value: value[:30] if len(value) < 80 else "",
)
def test_bad_files_are_refused_in_one_line_and_nothing_is_written(cli, mig, ahb, cause):
    Path("mig").write_text(mig, "utf-8")
    Path("ahb").write_text(ahb, "utf-8")
    status, output = cli("import", "mig", "ahb", "--id", "T1", "--valid-from", "2027-04-01", "--out", "books/T1")
    assert (status, output.count("\n")) == (2, 1)
    assert cause in output
    assert sorted(path.name for path in Path().iterdir()) == ["ahb", "mig"]


def test_a_huge_file_is_refused_unparsed(cli):
    with Path("huge.xml").open("wb") as file:
        file.truncate(40 * sources.LARGEST_FILE)
    status, output = cli("import", "huge.xml", "--id", "T1", "--valid-from", "2027-04-01", "--out", "book")
    assert (status, "larger than 50 MB" in output, Path("book").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--id", "a/b"], "must start with a letter"),
        (["--id", "UTILMD"], "taken for a message type"),
        (["--id", "T2"], "holds the rulebook T1"),
        (["--out", "tables-T1"], "neither empty nor a rulebook"),
        (["--valid-until", "2027-01-01"], "lies before"),
    ],
)
def test_a_wrong_target_is_refused(imported, options, cause):
    imported()
    status, output = imported("T1", *options)
    assert (status, cause in output) == (2, True)


def test_a_failure_while_swapping_files_restores_the_old_rulebook(imported, monkeypatch):
    imported()
    before = {path: path.read_bytes() for path in Path("books/T1").iterdir()}
    replace = Path.replace

    def failing(path, target):
        if path.parts[-2:] == ("new", "tables.toml"):
            raise OSError(28, "No space left on device")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", failing)
    assert imported(first_nr=5, cells={"Wunsch": "Muss [2]"})[0] == 2
    assert {path: path.read_bytes() for path in Path("books/T1").iterdir()} == before
