"""The sheet from `world` is enough for its run, and the result says what the scenarios have judged."""

from dataclasses import replace

from scenario_runs import PROCESSES, Calls, market_of, settings_for

from ahbcert.conformance.cli import main
from ahbcert.conformance.kinds.scenario.plan import Wishes, prepared_locations, summary_of
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.reports.record.certificate import read_certificate

REQUESTS = ["55001", "55004", "55077", "17115", "17117", "39000"]


def summary(sheet, **more):
    settings = settings_for("NB", *REQUESTS, sheet=sheet, **more)
    return summary_of(scope_for_system(list(map(PROCESSES.use_case, REQUESTS)), settings, Calls(None).describe())[0])


def own_sheet():
    """The user's locations are ordinary ones, with fewer facts than the prepared ones have."""
    market = market_of("NB")
    facts = ("melo", "direction", "state", "voltage", "supplier", "supplier_since", "default_supplier", "msb", "locked")
    ordinary = [one for one in market.plenty([], 200).items() if one[1].items() >= market.row().items()]
    return {name: {fact: row[fact] for fact in facts} for name, row in ordinary[140:200]}


def test_the_locations_that_world_adds_to_the_users_are_enough():
    market, sheet = market_of("NB"), own_sheet()
    suppliers = [one.id for one in market.parties.partners if one.role == "LF"]
    for at, row in enumerate(sheet.values()):
        row |= {"supplier": suppliers[at % 2], "default_supplier": suppliers[2]}
        row |= {"supplier_since": "2025-01-01", "customer": f"Testkunde {at}"}
    added, _ = prepared_locations(Wishes(market, REQUESTS, "quick"), sheet)
    assert added
    assert summary(sheet | added).endswith("each as the sheet has it.")


def test_a_run_names_the_partners_that_its_scenarios_lack():
    parties = market_of("NB").parties
    lacking = [one for one in parties.partners if one.role == "LF"][-1]
    fewer = replace(parties, partners=tuple(one for one in parties.partners if one != lacking))
    assert summary(own_sheet(), parties=fewer).endswith(f"add them to `partners`: {lacking.id}.")


def test_the_result_gives_scenarios_their_due(tmp_path, monkeypatch, capsys):
    """A cancellation on which the system has decided is not on format only, and both views show the same total."""
    monkeypatch.chdir(tmp_path)
    scope = ["39000", "--profile", "quick", "--date", "2026-12-07"]
    assert main(["world", *scope, "--out", "."]) == 0
    (tmp_path / "ahbcert.toml").write_text(
        'format = 1\n[systems.vendor]\nadapter = "reference"\nobjects = "objects.csv"\n', "utf-8"
    )
    assert main(["certify", *scope, "--system", "vendor", "-n", "0", "--out", "run"]) == 0
    said, certificate = capsys.readouterr().out, read_certificate(tmp_path / "run")
    counts = certificate.counts
    assert counts.master_data_errors and counts.scenarios.passed
    assert "format only" not in said
    total = counts.cases + counts.dialogues.passed + counts.scenarios.passed
    assert f"scenarios and round trips: {total}\n" in said
    assert f"<b>{total}</b> Cases in all" in (tmp_path / "run" / "report.html").read_text("utf-8")
