"""Every command takes the words of processes, and a role."""

import csv
import json
import re
import socket
from datetime import date

import pytest

from ahbcert.conformance.config.options import settings_from, values_from_pytest
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.gate.baseline import read_baseline
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.plan.objects import Stock, objects_in
from ahbcert.conformance.run.setup import scope_of
from ahbcert.edifact import identifiers
from ahbcert.edifact.outline import outline_of
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.selection import names_a_process, select

QUICK = ("--profile", "quick", "--date", "2026-11-16")
FAULTY = "reference?ignoring=FV2610/ORDERS"


def stored(folder, name="run.json"):
    return json.loads((folder / name).read_bytes())


def configure(folder, text):
    (folder / "ahbcert.toml").write_text(f"[systems.vendor]\n{text}\n", "utf-8")


def test_list_shows_process_and_direction(cli):
    status, said = cli("list", "FV2610/Sperren/ORDERS", "--role", "Netzbetreiber")
    assert (status, re.findall(r"ORDERS/(\d+)", said)) == (0, ["17115", "17117"])
    assert re.search(r"17115 +\d+ +\d+ +LF>NB +Sperren und Entsperren \(GPKE\) +Sperrauftrag", said)
    entry = json.loads(cli("list", "FV2610/17115", "--json")[1])
    assert (entry["framework"], entry["process"]) == ("GPKE", "Sperren und Entsperren")
    assert entry["directions"] == [{"sender": "LF", "receiver": "NB"}]
    assert "Process: Sperren und Entsperren (GPKE)" in cli("explain", "FV2610/ORDERS/17115")[1]


def test_each_listed_process_selects_its_use_cases(cli):
    def processes(*words):
        return [json.loads(line) for line in cli("list", "--processes", "--json", *words)[1].splitlines()]

    every = processes()
    assert len(every) > 40
    for process in every:
        assert process in processes(*f"{process['framework']}/{process['process']}".split())
    assert re.search(r"GPKE +Lieferbeginn +\d+ +LF NB +Anmeldung", cli("list", "--processes")[1])


@pytest.mark.parametrize("role", ["NB", "LF"])
def test_cases_take_the_routes_into_the_role(cli, tmp_path, role):
    assert cli("world", "13019", "--role", role, *QUICK, "--out", "world")[0] == 0
    rows = list(csv.DictReader((tmp_path / "world" / "partners.csv").open(encoding="utf-8-sig"), delimiter=";"))
    systems = {row["mp_id"]: row["role"] for row in rows if row["part"] == "system"}
    assert set(systems.values()) == {role}
    assert cli("generate", "13019", "--role", role, "--kind", "valid", *QUICK, "--out", "cases")[0] == 0
    receivers = {outline_of(path.read_bytes()).receiver for path in (tmp_path / "cases").glob("*.edi")}
    assert receivers and receivers <= systems.keys()


def test_a_role_narrows_the_scope_and_leaves_nothing_out(cli, tmp_path):
    assert cli("export", "Sperren/ORDERS", "--role", "MSB", *QUICK, "--out", "run")[0] == 0
    run = stored(tmp_path / "run")
    assert (run["use_cases"], run["left_out"], run["world"]["role"]) == (["FV2610/ORDERS/17116"], {}, "MSB")
    status, said = cli("doctor", "Sperren", "--role", "MSB", "--adapter", "reference")
    assert (status, "17116" in said) == (0, True)


@pytest.mark.parametrize("words", ['["Lieferbeginn"]', '"GeLi Gas"', '["FV2604/sperren/ORDERS", "55001"]'])
def test_a_configured_role_narrows_processes_as_the_option_does(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    configure(tmp_path, f'adapter = "reference"\nselect = {words}')
    by_option = settings_from(values_from_pytest({"adapter": "vendor", "role": "NB"}))
    configure(tmp_path, f'adapter = "reference"\nselect = {words}\nrole = "NB"')
    assert settings_from(values_from_pytest({"adapter": "vendor"})) == by_option
    assert by_option.selections[-1] == "NB"


def test_no_part_of_an_id_is_taken_for_a_process():
    parts = {part for book in rulebooks().values() for name in book.use_case_tables for part in name.split("/")}
    assert list(filter(names_a_process, parts)) == []


def test_the_configuration_and_pytest_take_the_same_words(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configure(tmp_path, 'adapter = "reference"\nselect = "Lieferbeginn, Ersatz- und Grundversorgung, nb"')

    def settings(**given):
        found = settings_from(values_from_pytest({"adapter": "vendor"} | given))
        return found.selections, found.parties.role

    assert settings() == (("Lieferbeginn", "Ersatz- und Grundversorgung", "NB"), "NB")
    assert settings(select=["GeLi Gas,Sperren"]) == (("GeLi Gas", "Sperren", "NB"), "NB")
    assert settings(role="Lieferant") == (("Lieferbeginn", "Ersatz- und Grundversorgung", "LF"), "LF")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--role", "LF"], "NB and LF"),
        (["--role", "NBB"], "there is no role 'NBB'"),
        (["55002", "--role", "NB"], "the role NB receives no use case of '55002'"),
        (["Sperren/NB"], "as in --role NB"),
        (["--dry-run", "--resume", "run"], "does not go with --resume"),
    ],
)
def test_what_does_not_fit_is_refused(cli, tmp_path, arguments, cause):
    configure(tmp_path, 'adapter = "reference"\nrole = "NB"')
    status, said = cli("certify", "--system", "vendor", *arguments)
    assert (status, cause in said) == (2, True), said


def test_a_baseline_and_a_resumed_run_keep_the_words_and_the_role(cli, tmp_path):
    gate, name = ("--adapter", FAULTY, "--baseline", "known"), "Sperren und Entsperren/ORDERS"
    assert cli("certify", *name.split(), "--role", "MSB", *QUICK, *gate, "--update-baseline", "--out", 1)[0] == 0
    assert read_baseline(tmp_path / "known").selections == [name, "MSB"]
    assert cli("certify", *gate, "--out", 2)[0] == 0
    assert stored(tmp_path / "2")["world"] == {"role": "MSB"}
    assert cli("certify", "--resume", 2, name, "--role", "MSB", *gate)[0] == 0
    assert "pins the role MSB" in cli("certify", *gate, "--role", "NB")[1]


def test_a_dry_run_counts_what_the_run_has_and_touches_nothing(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        url = f"http://127.0.0.1:{server.getsockname()[1]}/edi"
        configure(
            tmp_path,
            f'adapter = "{url}?token=secret"\nreset = "mkdir was-reset"\nrole = "NB"\nmp_id = "9904711000005"',
        )
        arguments = ("17115", *QUICK, "--system", "vendor")
        status, said = cli("certify", *arguments, "--dry-run", "--baseline", "known", "--update-baseline")
        with pytest.raises(BlockingIOError):
            server.accept()
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["ahbcert.toml"])
    assert f"To: {url}\nReceivers in UNB: 9904711000005\n" in said
    assert "The reset command would run 1 time." in said
    files = re.search(r"Wrote (\d+) files", cli("export", *arguments, "--out", "run")[1])[1]
    assert f"It would send {files} cases" in said
    locations = {one for path in tmp_path.glob("run/to-send/*") for one in re.findall(rb"5047\d{7}", path.read_bytes())}
    assert 0 < int(re.search(r"Objects: (\d+) malo, fictitious", said)[1]) <= len(locations)


@pytest.mark.parametrize("adapter", ["python:system:receive", "process:python system.py", "command:python system.py"])
def test_a_dry_run_starts_no_code_of_the_user(cli, tmp_path, adapter):
    (tmp_path / "system.py").write_text("open('started', 'w')\n")
    assert cli("certify", "21000", *QUICK, "--adapter", adapter, "--dry-run")[0] == 0
    assert not (tmp_path / "started").exists()


def test_a_dry_run_says_that_the_objects_are_too_few(cli, tmp_path):
    configure(tmp_path, 'adapter = "reference"\nobjects = ["51238696781"]')
    status, said = cli("certify", "17115", *QUICK, "--system", "vendor", "--dry-run")
    assert (status, "and 1 are configured" in said) == (2, True)


def test_the_objects_that_a_dry_run_names_are_enough_for_a_sound_system(cli, tmp_path):
    arguments = ("certify", "17115", *QUICK, "--max-examples", 3, "--system", "vendor")
    configure(tmp_path, 'adapter = "reference"\nrole = "NB"')
    named = int(re.search(r"Objects: (\d+) malo", cli(*arguments, "--dry-run")[1])[1])
    configure(tmp_path, f'adapter = "reference"\nrole = "NB"\nobjects = {json.dumps(malos(named))}')
    assert "up to 4,000 more files. They need spare objects." in cli(*arguments, "--dry-run")[1]
    status, said = cli(*arguments, "--out", "run")
    assert (status, "no fresh objects" in said) == (0, False), said


def test_cases_drawn_during_a_run_may_reuse_what_a_dry_run_lets_them():
    """Three of five locations go to scenarios. Only the first case is known when the real run begins."""
    settings = Settings(objects={"malo": malos(5)})
    of_scenarios = dict.fromkeys(malos(3), True)
    scope = scope_of(["FV2610/ORDERS/17115"], Settings(profile="quick", day=date(2026, 11, 16)), None)
    case = next(one for one in plan_for(scope.use_cases[0], scope, KINDS).cases if "malo" in objects_in(one).values())
    for planned in (4, 1):
        stock = Stock.for_run(settings, [case] * planned, of_scenarios)
        used = {re.search(r"LOC\+172\+(\d{11})", stock.furnish(case).data)[1] for _ in range(4)}
        assert used == set(malos(5)[3:])


def malos(count):
    return [identifiers.KINDS["malo"].make(20_000 + at) for at in range(count)]


def test_a_sparte_narrows_the_other_selections():
    day = date(2026, 11, 16)
    assert select(["Einzug", "Sperren", "strom", "NB"], day) == select(
        ["Lieferbeginn/Strom", "Sperren/Strom", "NB"], day
    )
    assert select(["GeLi", "Gas", "MaBiS"], day) == select(["MaBiS", "GeLi Gas"], day)
    with pytest.raises(UsageError, match="'55001' has no use case of the Sparte Gas"):
        select(["55001", "Gas"], day)
