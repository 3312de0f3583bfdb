import re
import shutil
import sys
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from certifying import DAY
from late_systems import STROM, run

from ahbcert.checker import check
from ahbcert.conformance.config.file import SYSTEM_KEYS, Configuration
from ahbcert.conformance.config.finding_the_file import load_configuration
from ahbcert.conformance.config.master_data import object_tables, objects_in, partner_tables, partners_in
from ahbcert.conformance.config.options import settings_from
from ahbcert.edifact.identifiers import bdew_digit
from ahbcert.edifact.outline import outline_of
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.catalog import FIXTURES
from ahbcert.rulebook.errors import UsageError

OWN, LF, UENB, MSB = (f"99000000000{n}{bdew_digit(f'99000000000{n}')}" for n in range(1, 5))
MALOS = [f"100000{n:04}{bdew_digit(f'100000{n:04}')}" for n in range(400)]
LOCK = "FV2610/ORDERS/17115"
SYSTEM = f"""format = 1
[systems.vendor]
adapter = "reference"
product = "Prüfling"
role = "NB"
mp_id = "{OWN}"
date = 2026-11-16
profile = "quick"
partners = [{{mp_id = {LF}, role = "LF"}}]
"""


def configured(text=SYSTEM, **given):
    Path("ahbcert.toml").write_text(text, "utf-8")
    return settings_from({"adapter": "vendor", "configuration": load_configuration(), **given})


def cases_of(folder):
    stored = RunFolder.open(Path(folder))
    entries = (entry for name in stored.run.use_cases for entry in stored.journal().entries(name))
    return [entry.case for entry in entries if isinstance(entry, Exchange)]


def with_malos(count, more=""):
    Path("objects.csv").write_text("\n".join(["MaLo-ID", *MALOS[:count]]))
    return f'{SYSTEM}objects = "objects.csv"\n{more}'


def test_the_command_line_goes_before_the_file(cli):
    settings = configured(SYSTEM + "wait = 60\nseed = 4", seed=0, timeout=5, selections=())
    assert (settings.seed, settings.wait, settings.timeout, settings.day, settings.profile) == (
        0,
        None,
        5,
        DAY,
        "quick",
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wiat = 5", "no key 'wiat'. Did you mean wait?"),
        ("mp-id = 5", "Did you mean mp_id?"),
        ('rulebook_path = "x"', "It belongs above the first"),
        ('wait = "5"', "wait must be a number of seconds above 0, without quotes"),
        ("wait = inf", "wait must be a number of seconds"),
        ("seed = true", "seed must be a whole number"),
        ('view = "reciever"', "view must be receiver or validator"),
        ("select = [1.5]", "select must be a list of texts"),
        ('sparte = "Gas"', "is a number of the Sparte Strom"),
        ("test_flag = True", "in small letters"),
        ('reset = "C:\\Users\\x.bat"', "'single quotes'"),
        ('reset = "C:\\temp\\new.bat"', "'single quotes'"),
        ("view = “receiver”", 'plain "quotes"'),
        ('objects = ["10000000001"]', "wrong check digit"),
        ('objects = "none.csv"', "cannot read"),
        ("[systems.vendor.options]\nwait = 5", "Move it above"),
        ("[systems.makotest]", "cannot be named"),
    ],
)
def test_a_mistake_is_named(cli, line, words):
    with pytest.raises(UsageError, match=re.escape(words)):
        configured(SYSTEM + line)


def test_a_later_format_and_a_misspelt_name_are_refused(cli):
    with pytest.raises(UsageError, match="is in format 2"):
        configured(SYSTEM.replace("format = 1", "format = 2"))
    with pytest.raises(UsageError, match="Did you mean vendor"):
        configured(adapter="vendro")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_file_reads_the_same_as_windows_saves_it(cli, encoding):
    clean = configured()
    Path("ahbcert.toml").write_bytes(
        SYSTEM.replace("2026-11-16", '"16.11.2026"').replace("\n", "\r\n").encode(encoding)
    )
    assert settings_from({"adapter": "vendor", "configuration": load_configuration()}) == clean


def test_a_role_selects_and_only_what_is_configured_is_sent(cli):
    settings = configured(
        with_malos(400, "test_flag = true"), selections=(LOCK, "19116", "17009", "13017"), profile="standard"
    )
    certificate = run(settings, Path("run"))
    assert (certificate.verdict, certificate.run.use_cases) == ("conformant", [LOCK])
    assert sorted(set(certificate.run.left_out.values())) == [
        "no configured partner can send it to the system",
        "the system does not receive it in its role and Sparte",
    ]
    cases = cases_of("run")
    valid = [case for case in cases if case.property == "accepts_valid"]
    for case in valid:
        sent = outline_of(case.bytes_as(case.reference))
        assert (sent.sender, sent.receiver, sent.opening.get(10)) == (LF, OWN, "1")
        assert check(case.bytes_as(case.reference), on=DAY).verdict == "valid"
        assert "4711" not in case.data.replace(case.reference, "")
    taken = [malo for case in cases if case.expected.duty != "reject" for malo in MALOS if malo in case.data]
    shared = {
        malo
        for case in cases
        if case.expected.layer == "CONTRL" and case.expected.duty == "reject"
        for malo in MALOS
        if malo in case.data
    }
    assert len(set(taken)) == len(taken) >= len(valid) > 10
    assert shared
    assert shared.isdisjoint(taken)


def test_too_few_objects_stop_the_run_before_it_sends_unless_a_reset_renews_them(cli):
    configured(with_malos(2))
    status, said = cli("certify", LOCK, "--adapter", "vendor", "--out", "run")
    assert (status, list(Path("run").iterdir())) == (2, [])
    assert "malo, and 2 are configured" in said
    Path("reset.py").write_text("open('resets', 'a').write('x')")
    settings = configured(with_malos(2, f"reset = '{Path(sys.executable).as_posix()} reset.py'"), selections=(LOCK,))
    assert run(settings, Path("run")).verdict == "conformant"
    assert len(Path("resets").read_text()) == sum(MALOS[1] in case.data for case in cases_of("run")) > 1


def test_the_exported_world_holds_all_that_a_run_names(cli):
    plain = (
        "[systems.vendor]\nadapter = 'reference'\nprofile = 'quick'\ndate = 2026-11-16\nselect = ['55001', '17115']\n"
    )
    configured(plain)
    assert cli("world", "--system", "vendor", "--out", "world")[0] == 0
    run(configured(plain + "objects = 'world\\objects.csv'"), Path("run"))
    known = {party.id for party in partners_in(partner_tables(Path("world/partners.csv")))}
    known |= {one for ids in objects_in(object_tables(Path("world/objects.csv"))).values() for one in ids}
    valid = "".join(case.data for case in cases_of("run") if case.property == "accepts_valid")
    named = set(re.findall(r"[+:](\d\d04711\d{6}|5047\d{7}|DE004711\w+)(?=[:+'])", valid))
    assert len(named) > 6
    assert named <= known


def test_init_writes_every_key_and_each_one_works(cli):
    assert cli("init")[0] == 0
    assert cli("init")[0] == 2
    text = Path("ahbcert.toml").read_text("utf-8")
    assert all(re.search(rf"^(# )?({key} = |\[systems.vendor.{key}\])", text, re.MULTILINE) for key in SYSTEM_KEYS)
    Path("ahbcert.toml").write_text(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", text), "utf-8")
    Path("partners.csv").write_text(f"mp_id;role\n{LF};LF")
    Path("objects.csv").write_text(f"malo\n{MALOS[0]}")
    values = Configuration.read(Path("ahbcert.toml")).values_of("vendor")
    assert (values["day"], values["wait"], values["parties"].role) == (date(2026, 11, 16), 120, "NB")


def test_paths_start_from_the_file_and_it_names_rulebooks(cli, monkeypatch):
    book = Path(shutil.copytree(FIXTURES / "rulebooks" / "IFTSTA-2.0e", "books/mine")) / "rulebook.toml"
    book.write_text(book.read_text("utf-8").replace('id = "IFTSTA-2.0e"', 'id = "MINE"'), "utf-8")
    Path("mine.py").write_text("def receive(data):\n    return True\n")
    Path("ahbcert.toml").write_text("rulebook_path = 'books'\n[systems.vendor]\nadapter = 'python:mine:receive'")
    monkeypatch.chdir("books")
    assert "MINE/IFTSTA/21000" in cli("explain", "MINE/IFTSTA/21000")[1]
    status, said = cli("doctor", STROM, "--date", DAY)
    assert (status, "A run will report a fault of syntax. Expected: reject" in said) == (0, True)


def test_a_run_takes_a_workbook_and_says_what_it_read_and_ignored(cli):
    book = openpyxl.Workbook()
    book.active.title = "Orte"
    for row in (["Testdaten"], ["MaLo-Nr.", "Ort"], *([int(malo), "Musterstadt"] for malo in MALOS[:60])):
        book.active.append(row)
    partners = book.create_sheet("Partner")
    for row in (["MP-ID", "Rolle"], [LF, "Lieferant"]):
        partners.append(row)
    book.save("daten.xlsx")
    keys = "adapter = 'reference'\nprofile = 'quick'\npartners = 'daten.xlsx'\nobjects = 'daten.xlsx'"
    Path("ahbcert.toml").write_text(f"[systems.vendor]\n{keys}")
    status, said = cli("certify", LOCK, "--system", "vendor", "--out", "run")
    assert status == 0
    assert [line for line in said.splitlines() if line.startswith("daten.xlsx")] == [
        "daten.xlsx, sheet 'Orte': read column A 'MaLo-Nr.' as malo (60).",
        "daten.xlsx, sheet 'Orte': ignored column B 'Ort', rows above the headings (1).",
        "daten.xlsx, sheet 'Partner': read column A 'MP-ID' as mp_id (1), column B 'Rolle' as role (1).",
    ]
    assert any(MALOS[0] in case.data for case in cases_of("run"))
