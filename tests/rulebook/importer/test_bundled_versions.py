import re
from datetime import date

import pytest

from ahbcert.conformance.files.archives import DEFAULT_LIMITS, File
from ahbcert.conformance.files.check import Options, verdict_on
from ahbcert.conformance.run.rulebook_diff import compare
from ahbcert.rulebook.catalog import (
    FIXTURES,
    Catalog,
    Rulebook,
    rulebook_named,
    use_case_named,
    use_catalog,
    use_tables,
)
from ahbcert.rulebook.importer.bundled import generated_files
from ahbcert.rulebook.importer.conditions.match_predicates import TO_DO
from ahbcert.rulebook.importer.importing import import_rulebook
from ahbcert.rulebook.importer.sentences import sentence
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.systematic import systematic_cases
from ahbcert.strategies.world import Setting

FV2604, FV2610 = rulebook_named("FV2604"), rulebook_named("FV2610")
DAY = date(2026, 6, 15)
REBUILD = "run: python -m ahbcert.rulebook.importer.bundled REFERENCE_DIR FV2604 fixtures"


def test_fv2604_is_complete():
    assert len(FV2604.use_case_tables) == 489
    for table in FV2604.tables:
        text = (FV2604.folder / f"{table.name}.ahb").read_text("utf-8").partition("usecase")[2]
        text += "".join(precondition for name, precondition in table.ahb.packages.items() if f"[{name}" in text)
        cited = {name for name in re.findall(r"\[(\d+|UB\d)\]", text) if not FV2604.is_hint(name)}
        assert not [name for name in cited if name not in table.conditions or table.conditions[name].texts("todo")]


@pytest.mark.sweep
@pytest.mark.parametrize("version", ["FV2604", "FV2610"])
def test_the_bundled_files_are_what_the_importer_makes(reference_dir, version):
    files = generated_files(reference_dir, version, FIXTURES)
    assert not [path.name for path, text in files.items() if path.read_text("utf-8") != text], REBUILD


@pytest.mark.sweep
def test_fv2610_and_the_grammar_leave_under_five_percent_of_fv2604_to_do(reference_dir, tmp_path):
    tables = [reference_dir / "tables/FV2604"]
    converted = import_rulebook(tables, tmp_path / "book", id_="RAW", valid_from=DAY, bases=[FV2610])
    origins = [one.predicates.origins[name] for one in converted for name in one.predicates.rule_bearing]
    assert 0 < origins.count(TO_DO) < 0.05 * len(origins)


@pytest.mark.parametrize("name", ["ORDERS/17121", "UTILMD/55650", "UTILMD/55218", "MSCONS/13018"])
def test_use_cases_with_predicates_of_their_own_generate(name):
    cases = list(systematic_cases(Factory(use_case_named(f"FV2604/{name}"), Setting(DAY)), "quick"))
    assert {case.kind for case in cases} == {"valid", "faulty"}


def test_bdews_xml_gives_the_bundled_utilts_but_for_its_later_corrections(reference_dir, tmp_path):
    import_rulebook([reference_dir / "samples/xml"], tmp_path / "book", id_="XML", valid_from=DAY)
    book = Rulebook(tmp_path / "book")
    (table,) = book.tables
    for key in table.keys:
        cases = list(systematic_cases(Factory(table.use_case(key), Setting(DAY)), "quick"))
        assert {case.kind for case in cases} == {"valid", "faulty"}
    (record,) = compare(book, FV2604, ["UTILTS"])["tables"]
    assert sorted((change["place"], *change["use_cases"]) for change in record["changes"]) == [
        ("SG5+24/FTX+ACB", "25010"),  # the XML has a typo in [2005], which is therefore left to do
        *((f"SG5+24/STS+Z23/4405/{code}", "25001") for code in ("Z33", "Z34", "Z40", "Z41")),  # 2P and 3P gained [63]
    ]
    bundled = next(one for one in FV2604.tables if one.name == "UTILTS")
    assert all(table.ahb.column(key).cells == bundled.ahb.column(key).cells for key in bundled.keys)
    migs = [(one.folder / "UTILTS.mig").read_text("utf-8") for one in (book, FV2604)]
    assert re.sub(r" \|.*", "", migs[0]) == re.sub(r" \|.*", "", migs[1])


def test_a_bundled_rulebook_quotes_from_the_users_copy(reference_dir):
    use_catalog(Catalog())
    old, new = (use_case_named(f"{book}/UTILMD/55001").table for book in ("FV2604", "FV2610"))
    assert sentence(old, 67) is None
    use_tables(reference_dir / "tables")
    assert "9991000002933" in sentence(old, 67)
    assert sentence(old, 67) != sentence(new, 67)
    assert sentence(new, 479) is None  # that copy holds the tail of another sentence


# Each kind was confirmed by the tables; docs/new-format-version.md has the list.
# `basic-operator`: the samples give Z20 for a gMSB, which an error correction of MIG S2.1 changed to Z19.
CONFIRMED = re.compile(
    r"/(950|953|960|922|2013|2014|basic-operator)/sender$|/(UB3|940|131|132|below-package)$|/ZE1/condition$"
)
CONFIRMED_ONCE = {
    "13019/SG5/SG6+172/SG9/PIA+5/7140/value-kind/sender",
    "55653/SG4+24/SG8+Z20/SG10+Z63/forbidden",
    "55616/SG4+24/SG12+DP/missing",
}


def test_the_field_samples_break_only_rules_that_were_confirmed(reference_dir):
    verdicts = []
    for path in sorted((reference_dir / "samples/field/FV2604").iterdir()):
        data = path.read_bytes().replace(b"{{date}}:{{time}}", b"260615:1200")
        result = verdict_on(File(path.name, data), Options(DAY, limits=DEFAULT_LIMITS))
        assert all(name.startswith("FV2604/") for name in result.use_cases)
        rules = [violation["rule"].split("/", 2)[2] for violation in result.violations]
        assert not [rule for rule in rules if not CONFIRMED.search(rule) and rule not in CONFIRMED_ONCE]
        verdicts.append(result.verdict)
    assert (verdicts.count("valid"), verdicts.count("invalid")) == (71, 48)
