"""The newest format version ends at the next regular change, and no system is accused for having moved on."""

import json
import re
from datetime import date

import pytest
import tiny_tables

from ahbcert.conformance.cli import main
from ahbcert.conformance.run import setup
from ahbcert.edifact import dates
from ahbcert.rulebook.catalog import IN_FORCE_UNTIL, Catalog, add_rulebook_path, rulebook_named, use_catalog
from ahbcert.rulebook.selection import select

APRIL = date(2027, 4, 2)
ADVICE = "no rulebook for 2027-04-02: FV2610 is presumed to have ended on 2027-03-31. Import the next"
QUICK = ("--profile", "quick", "--out", "run")


@pytest.fixture(autouse=True)
def in_april(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(IN_FORCE_UNTIL, "")
    use_catalog(Catalog())
    for module in (dates, setup):
        monkeypatch.setattr(module, "today", lambda: APRIL)


@pytest.mark.parametrize(
    "arguments",
    [
        ("17115", "--date", "2027-04-02"),
        ("FV2610/ORDERS/17115", "--date", "2027-04-02"),
        ("17115", "--adapter", "command:false"),
        ("FV2610/ORDERS/17115", "--adapter", "command:false"),
    ],
)
def test_a_run_says_how_to_import_and_judges_nothing(arguments, capfd, tmp_path):
    assert main(["certify", *arguments, *QUICK]) == 2
    assert ADVICE in " ".join("".join(capfd.readouterr()).split())
    assert not (tmp_path / "run/certificate.json").exists()


def test_the_last_day_can_still_be_tested():
    assert main(["export", "17115", "--date", "2027-03-31", "--profile", "quick", "--out", "on-purpose"]) == 0
    assert select(["17115"]) == ["FV2610/ORDERS/17115"]
    assert rulebook_named("FV2610").default_date() == date(2027, 3, 31)


@pytest.mark.parametrize("way", ["option", "configuration", "variable"])
def test_the_operator_can_put_the_end_off(way, monkeypatch, tmp_path):
    if way == "configuration":
        (tmp_path / "ahbcert.toml").write_text("format = 1\nin_force_until = 2027-06-05\n")
    monkeypatch.setenv(IN_FORCE_UNTIL, "2027-06-05" if way == "variable" else "")
    use_catalog(Catalog.from_environment())
    option = ["--in-force-until", "2027-06-05"] if way == "option" else []
    assert main(["list", "17115", "--date", "2027-06-05", *option]) == 0
    assert main(["list", "17115", "--date", "2027-06-06", *option]) == 2


def test_check_judges_only_messages_from_the_time_of_a_rulebook(tmp_path, capsys):
    def verdict(day, *options):
        folder = tmp_path / day
        if not folder.exists():
            main(["generate", "FV2610/ORDERS/17115", "--kind=valid", "--profile=quick", f"--date={day}", "--out", day])
        capsys.readouterr()
        main(["check", str(min(folder.glob("*.edi"))), "--json", "--date=2027-04-20", *options])
        return json.loads(capsys.readouterr().out)

    assert verdict("2027-03-20")["verdict"] == "valid"
    assert verdict("2027-04-10")["verdict"] == "undecided"
    assert "ahbcert import" in verdict("2027-04-10")["cause"]
    assert verdict("2027-04-10", "--rulebook=FV2610")["verdict"] == "valid"
    for day, has_advice in (("2027-03-20", False), ("2027-04-10", True)):
        path = min((tmp_path / day).glob("*.edi"))
        sound = path.read_bytes()
        path.write_bytes(re.sub(rb"(?<=:UN:)[\w.]+", b"9.9", sound))
        assert (verdict(day)["verdict"], "ahbcert import" in verdict(day)["cause"]) == ("undecided", has_advice)
        path.write_bytes(sound)


@pytest.mark.parametrize(
    ("start", "eve", "end"), [("2027-04-01", "2027-03-31", "2027-09-30"), ("2027-11-05", "2027-11-04", "2028-03-31")]
)
def test_an_imported_version_moves_the_end(start, eve, end, tmp_path):
    tables = tiny_tables.write_json(tmp_path / "tables")
    assert main(["import", str(tables), "--id", "NEXT", "--valid-from", start, "--out", "next"]) == 0
    add_rulebook_path("next")
    ends = {table.name: str(table.last_day) for table in rulebook_named("FV2610").tables}
    assert (ends["ORDCHG"], ends["ORDERS"], str(rulebook_named("NEXT").last_day)) == (eve, end, end)
