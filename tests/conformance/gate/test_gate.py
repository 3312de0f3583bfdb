import json
from pathlib import Path

import pytest
from certifying import DAY, STATUS, certified
from exchanging import NO_LOCATION, order

from ahbcert.conformance.cli import main
from ahbcert.conformance.cli.output import print_ending
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.run.finish import ending_of
from ahbcert.reports.record.folder import RunFolder

UTC = f"{STATUS}/*/931"


@pytest.fixture
def gated(tmp_path, capsys):
    """Runs with the baseline, and gives the exit status and the output."""
    outs = (tmp_path / str(number) for number in range(100))

    def run(*selections, update=False, fail_random=False, **asked):
        gating = Gating.asked_for({"baseline": run.file, "update_baseline": update, "fail_random": fail_random})
        settings = gating.pinned(Settings(selections=selections, **{"adapter": "makotest", **asked}), asked)
        given = {name: getattr(settings, name) for name in settings.__struct_fields__}
        run.out = next(outs)
        run.certificate = certified(run.out, *given.pop("selections"), **given)
        return print_ending(ending_of(RunFolder.open(run.out), run.certificate, gating)), capsys.readouterr().out

    run.file = tmp_path / "baseline.txt"
    return run


def without_rules(*rules):
    return {"adapter": "reference", "options": {"ignoring": list(rules)}}


@pytest.mark.parametrize(
    ("selection", "profile", "seeds"),
    [(STATUS, "quick", 2), pytest.param("FV2610/REQOTE", "standard", 10, marks=pytest.mark.sweep)],
)
def test_makotest_passes_under_other_seeds_until_a_rule_is_taken_out(gated, selection, profile, seeds):
    assert gated(selection, profile=profile, day=DAY, update=True)[0] == 0
    for seed in range(1, seeds + 1):
        assert gated(seed=seed)[0] == 0
        assert (gated.certificate.verdict, gated.certificate.run.rulebooks[0].date) == ("not-conformant", DAY)
    *kept, taken = gated.file.read_text().splitlines()
    gated.file.write_text("\n".join(kept))
    status, said = gated(seed=99)
    assert (status, f"New:\n  {taken}" in said) == (1, True)
    assert taken in (gated.out / "gate.md").read_text()


def test_a_known_failure_that_passes_fails_until_it_is_taken_out(gated):
    gated(STATUS, profile="standard", day=DAY, update=True, **without_rules(UTC, f"{STATUS}/*/911"))
    gated.file.write_text(gated.file.read_text().replace("931 missed-fault", "931 missed-fault # later"))
    status, said = gated(**without_rules(UTC))
    assert (status, "Fixed" in said, "8260/911" in said) == (1, True, True)
    assert gated(update=True, **without_rules(UTC))[0] == 0
    assert "/911" not in gated.file.read_text()
    assert gated.file.read_text().count("# later") == 2


def test_an_expired_entry_excuses_nothing(gated):
    gated.file.write_text(f"profile quick\nselect {STATUS}\n{UTC} until 2020-01-31\n")
    status, said = gated(**without_rules(UTC))
    assert (status, "Expired" in said) == (1, True)


def test_a_narrower_run_is_not_failed_for_what_it_did_not_test(gated):
    system = without_rules("*/931")
    gated(STATUS, "FV2610/IFTSTA/21001", profile="standard", day=DAY, update=True, **system)
    assert "21001/DTM+137" not in gated.file.read_text()
    assert gated("FV2610/IFTSTA/21001", **system)[0] == 0


def test_a_use_case_that_has_turned_unsupported_fails(gated):
    gated(STATUS, "FV2610/IFTSTA/21001", profile="quick", day=DAY, update=True)
    status, said = gated(options={"supports": STATUS})
    assert (status, "FV2610/IFTSTA/21001 unsupported" in said) == (1, True)


def test_an_incomplete_run_exits_3_and_writes_no_baseline(gated):
    assert gated(STATUS, profile="quick", adapter="python:fake_systems:hangs", timeout=0.2, update=True)[0] == 3
    assert not gated.file.exists()


def test_a_random_finding_decides_only_when_asked_or_pinned(gated, tmp_path):
    system = {"adapter": "python:fake_systems:refuses_two_vorgaenge_with_a_gln", "max_examples": 150}
    status, said = gated(STATUS, profile="quick", day=DAY, update=True, **system)
    (finding,) = gated.certificate.findings
    assert (status, "do not decide" in said) == (0, True)
    assert main(["pin", str(gated.out), finding.id, "--cases", str(tmp_path / "cases")]) == 0
    assert gated(fail_random=True, **system)[0] == 1
    status, said = gated(cases=str(tmp_path / "cases"), **system)
    assert (status, f"{STATUS}/own/accept/{finding.id}" in said) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--baseline", "known"], "self-test"),
        (["--baseline", "known", "--adapter", "makotest", "--profile", "thorough"], "pins the profile"),
        (["--baseline", "known", "--adapter", "makotest", "--date", "2026-12-01"], "pins the date"),
        (["--baseline", "other", "--adapter", "makotest"], "--update-baseline"),
        (["--update-baseline"], "--baseline"),
        (["--shard", "0/2"], "2/3"),
        (["--cases", "."], "accept/"),
        (["--changed-since", "FV2610"], "earlier"),
    ],
)
def test_wrong_usage(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    Path("known").write_text(f"profile quick\nrulebook FV2610 {DAY}\n")
    assert main(["certify", STATUS, *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["known"]


def test_own_files_are_sent_with_fresh_references_as_editors_save_them(tmp_path):
    files = {"accept/sound.edi": order("7"), "reject/no place.edi": order("7", NO_LOCATION), "reject/also.edi": order()}
    for name, data in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(data.decode("latin-1").replace("'", "'\r\n").encode("utf-8-sig"))
    system = {"adapter": "python:fake_systems:sound", "profile": "quick", "cases": str(tmp_path)}
    (finding,) = certified(tmp_path / "run", "FV2610/ORDERS/17115", **system).findings
    assert (finding.rule, finding.summary) == (
        "FV2610/ORDERS/17115/own/reject/also.edi",
        "Accepts your file reject/also.edi",
    )
    assert finding.example.case.bytes_as("FILE1") == order()


def test_compare_sorts_failures_into_new_fixed_and_unchanged(tmp_path, capsys):
    certified(tmp_path / "a", **without_rules("*/911", "*/951"))
    certified(tmp_path / "b", **without_rules("*/951", "*/495"))
    assert main(["compare", str(tmp_path / "a"), str(tmp_path / "b"), "--json"]) == 1
    found = json.loads(capsys.readouterr().out)
    numbers = {name: [one["rule"][-3:] for one in found[name]] for name in ("new", "fixed", "unchanged")}
    assert numbers == {"new": ["495"], "fixed": ["911"], "unchanged": ["951"]}
    assert main(["compare", str(tmp_path / "a"), str(tmp_path / "a")]) == 0
    assert "0 new" in capsys.readouterr().out


def test_what_was_valid_before_is_sent_whatever_the_profile(tmp_path):
    system = {"adapter": "python:fake_systems:accepts_all", "profile": "quick", "view": "validator"}
    plain = certified(tmp_path / "plain", **system)
    certificate = certified(tmp_path / "changed", changed_since="FV2604", **system)
    assert certificate.counts.cases > plain.counts.cases
    assert b"valid in FV2604" in (tmp_path / "changed/exchanges.jsonl").read_bytes()
    assert certified(tmp_path / "self", changed_since="FV2604", profile="quick").verdict == "conformant"
