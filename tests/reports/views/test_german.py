"""Every gloss has its German, and a German run says nothing in English."""

import ast
import html
import json
import re
import socket
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from reporting import english_in

from ahbcert.conformance.config.file import Configuration
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.outage import stays_down
from ahbcert.conformance.run.controller import Controller
from ahbcert.reports.views.glosses import TEMPLATES, Glosses
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import FIXTURES, use_case_named
from ahbcert.rulebook.conditions import read_conditions

GERMAN = Wording("de")
GLOSSES = Glosses(TEMPLATES / "glosses.de.po")
QUICK = ("--profile", "quick", "--date", "2026-11-16")


def bundled_glosses():
    for path in sorted((FIXTURES / "rulebooks").rglob("*.conditions")):
        for condition in read_conditions(path.read_text("utf-8"), path.name).values():
            if condition.gloss:
                yield f"{path.parent.name}/{path.name} [{condition.name}]", condition.gloss


def test_every_gloss_has_its_german():
    lacking = [f"{place} {gloss}" for place, gloss in bundled_glosses() if GLOSSES.gettext(gloss) == gloss]
    assert not lacking, "add these to reports/templates/glosses.de.po:\n" + "\n".join(lacking)


def test_the_german_is_german_and_keeps_every_code_and_number():
    def codes(text):
        return set(re.findall(r"\b(?:[A-Z]*_?\d\w*)", text))

    for _, gloss in bundled_glosses():
        german = GERMAN.say(gloss)
        assert german == GLOSSES.gettext(gloss), "an id of de.po hides this gloss"
        assert codes(gloss) <= codes(german), gloss
        assert not english_in(re.sub(r"\[.*\]", "", german)), german


def test_the_gloss_that_the_engine_derives_has_its_german():
    cells = use_case_named("UTILMD-2.0e/UTILMD/11077").cells()
    glosses = {leaf.condition.gloss for cell in cells for leaf in cell.leaves() if leaf.condition}
    assert {gloss for gloss in glosses if gloss and GERMAN.say(gloss) == gloss} == set()


@pytest.mark.parametrize(
    ("gloss", "german"),
    [
        ("There is no SG4:STS+7/DTM+92.", "SG4:STS+7/DTM+92 kommt nicht vor."),
        ("There is a msg:BGM[.1001 in {Z01, Z02}].", "msg:BGM[.1001 in {Z01, Z02}] kommt vor."),
        ("DE1131#2 of this segment holds Z01 or 9.", "DE1131#2 dieses Segments enthält Z01 oder 9."),
        ("The sender does not act as NB or ÜNB.", "Der Absender handelt nicht als NB oder ÜNB."),
        ("The party is of Gas.", "Der Marktpartner gehört zur Sparte Gas."),
        ("DTM+137 is <= 2027-04-01 06:00.", "DTM+137 ist <= 2027-04-01 06:00."),
        ("Its count is 2.", "Die Anzahl ist 2."),
        ("Its count in msg is 1 or more.", "Die Anzahl in msg ist mindestens 1."),
        ("A number != -1.", "Eine Zahl != -1."),
        ("A format.", "Eine Formatvorgabe."),
    ],
)
def test_what_the_importer_writes_fits_a_pattern(gloss, german):
    assert GERMAN.say(gloss) == german


@pytest.mark.parametrize("gloss", ["There is a meter.", "The reason is ours.", "Our {own} rule.", "Unser Satz", "."])
def test_a_gloss_of_the_user_stays(gloss):
    assert GERMAN.say(gloss) == gloss


def test_a_run_is_german_throughout_and_remembers_it(cli, tmp_path):
    (tmp_path / "objects.csv").write_text("Stand heute\n\nMaLo;Ort\n51238696781;Musterstadt\n#NV;\n", "utf-8")
    (tmp_path / "ahbcert.toml").write_text(
        '[systems.vendor]\nadapter = "reference?ignoring=FV2610"\nproduct = "the system"\nlanguage = "de"\n'
        'capabilities = "dialogues"\nobjects = "objects.csv"\nreuse_objects = true\n'
    )
    arguments = ("certify", "17115", "21000", *QUICK, "--system", "vendor")
    texts = [cli(*arguments, "--dry-run")[1], cli(*arguments, "--out", "run")[1]]
    assert "Ergebnis: nicht konform" in texts[1]
    doctor = cli("doctor", "17115", "--date", "2026-11-16")[1]
    assert (english_in(doctor), "Das System ist bereit" in doctor) == ([], True), doctor
    assert "[931] verletzt (In UTC geschrieben)" in texts[1]
    (tmp_path / "ahbcert.toml").write_text((tmp_path / "ahbcert.toml").read_text().replace('"de"', '"en"'))
    texts += [cli("certify", "--resume", "run", "--system", "vendor", "--baseline", "known", "--update-baseline")[1]]
    assert "Gate: bestanden" in texts[2]
    assert cli("report", "run")[0] == 0
    texts += [(tmp_path / "run" / name).read_text("utf-8") for name in ("summary.md", "findings.csv", "gate.md")]
    texts += [html.unescape((tmp_path / "run" / "junit.xml").read_text("utf-8"))]
    page = re.sub(r"(?s)<(script|style)\b.*?</\1>|<wbr>", "", (tmp_path / "run" / "report.html").read_text("utf-8"))
    texts += [html.unescape(re.sub(r"<[^>]*>", "\n", page))]
    for result in (json.loads(path.read_bytes()) for path in tmp_path.glob("run/allure-results/*-result.json")):
        texts += [result["name"], result["description"], *result.get("statusDetails", {}).values()]
    assert english_in("\n".join(texts)) == []
    assert "\\xa0" not in "".join(texts)
    assert "Written in UTC" in (tmp_path / "run" / "certificate.json").read_text("utf-8")


@pytest.mark.parametrize(
    ("adapter", "german"),
    [
        (f"command:{sys.executable} -S dies.py", "Der Befehl endete mit dem Status 1. Auch eine nicht abgefangene"),
        ("python:dies:receive", "Der Prozess der Funktion endete mit dem Status 7."),
    ],
)
def test_what_the_adapter_says_of_a_crash_is_german(cli, tmp_path, adapter, german):
    (tmp_path / "dies.py").write_text(
        "import os, sys\ndef receive(data):\n    return b'?+01' not in data or os._exit(7)\n"
        "if __name__ == '__main__':\n    sys.exit(b'?+01' in sys.stdin.buffer.read())\n"
    )
    cli("certify", "21000", *QUICK, "--adapter", adapter.replace("\\", "/"), "--language", "de", "--out", "run")
    assert german in (tmp_path / "run" / "findings.csv").read_text("utf-8")


def test_the_reason_of_an_outage_is_german(cli, tmp_path, pauses):
    with socket.socket() as never_listens:
        never_listens.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{never_listens.getsockname()[1]}/edi"
        status, said = cli("certify", "21000", *QUICK, "--adapter", url, "--language", "de", "--out", "run")
    assert (status, "nicht ausgeführt: das System ist nicht erreichbar: Keine Verbindung." in said) == (3, True), said


def test_a_reason_that_ends_in_a_period_is_german(tmp_path):
    controller = Controller(Settings(selections=("FV2610/IFTSTA/21000",), language="de"), tmp_path / "run")
    reason = stays_down("No response came within 2 s.", was_up=True).args[0]
    gap = controller.finish(stopped_because=reason).certificate.gaps[0]
    assert GERMAN.say(gap).endswith("das System ist ausgefallen: Binnen 2 s kam keine Antwort.")
    assert "keine Antwort.</p>" in (tmp_path / "run" / "report.html").read_text("utf-8")


def sentences_in(node):
    """Yields the whole sentences below a node, except docstrings, phrases and the messages about wrong usage."""
    if isinstance(node, ast.JoinedStr | ast.Constant):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(str(one.value) if isinstance(one, ast.Constant) else "7" for one in parts)
        yield from [text] if re.fullmatch(r"(?:[A-Z]|ahbcert).* [a-z].*\.(?: 7)?", text) else []
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        is_other = isinstance(node, ast.Call) and ast.unparse(node.func) in ("Phrase", "UsageError")
        yield from (one for child in ([] if is_other else ast.iter_child_nodes(node)) for one in sentences_in(child))


def test_each_reason_for_refusing_an_as4_message_is_german():
    root = Path(__file__).parents[3]
    paths = [*root.glob("as4/*.py"), *(root / f"adapters/as4/{name}.py" for name in ("tls", "mailbox", "adapter"))]
    sentences = {one for path in paths for one in sentences_in(ast.parse(path.read_text("utf-8")))}
    sentences -= {"The certificate 7 7.", "The key of 7 is on 7, but the profile demands 7."}  # put together from parts
    assert len(sentences) > 60
    assert english_in("\n".join(map(GERMAN.detail, sentences))) == [], "add these to adapters.de.po"


def test_sentences_of_an_adapter_are_translated_around_what_the_system_said():
    said = "The gateway at h refused the message with EBMS:0101 (Bad key. Go away). Check the address. And more."
    assert Wording("en").detail(said) == said
    assert GERMAN.detail(said) == (
        "Das Gateway unter h hat die Nachricht mit EBMS:0101 abgewiesen (Bad key. Go away). Prüfen Sie die Adresse."
        " And more."
    )


def test_times_are_german_times():
    night, summer = datetime(2026, 12, 31, 23, 30, tzinfo=UTC), datetime(2027, 7, 1, 8, 0, tzinfo=UTC)
    assert (GERMAN.day(night), Wording("en").moment(summer)) == ("01.01.2027", "2027-07-01, 10:00 CEST")
    assert GERMAN.period(night, night + timedelta(hours=1)) == "01.01.2027, 00:30 MEZ bis 01:30 MEZ"
    assert GERMAN.period(night, summer) == "01.01.2027, 00:30 MEZ bis 01.07.2027, 10:00 MESZ"


def test_what_a_system_printed_stays():
    assert (
        GERMAN.detail("No response came within 2 s.\nNo response. {}")
        == "Binnen 2 s kam keine Antwort.\nNo response. {}"
    )
    assert GERMAN.detail("none") == "none"


def test_list_and_explain_follow_the_language_of_the_systems(cli, tmp_path):
    (tmp_path / "ahbcert.toml").write_text('[systems.a]\nlanguage = "de"\n')
    rules = ("DTM+137/2380/931", "dialogue/use-case", "stored/x", "round-trip/x", "random", "UNT")
    texts = [cli("list", "FV2610/17115")[1], cli("list", "--processes")[1]]
    texts += [cli("explain", f"FV2610/ORDERS/17115/{rule}")[1] for rule in rules]
    assert [line for line in english_in("".join(texts)) if not line.startswith(" " * 6)] == []  # those are predicates
    assert "Regeln" in texts[0]
    assert "Process: " in cli("explain", "FV2610/ORDERS/17115/UNT", "--language", "en")[1]
    (tmp_path / "ahbcert.toml").write_text('[systems.a]\nlanguage = "de"\n[systems.b]\n')
    assert "also called" in cli("list", "--processes")[1]


@pytest.mark.parametrize(
    ("content", "german"),
    [
        ("MaLo\n51238696782", "Zeile 2: 51238696782 hat eine falsche Prüfziffer"),
        ("MaLo\n5,1E+10", "Zeile 2: die Tabellenkalkulation hat die Nummer auf 5.1E+10 gerundet"),
        ("Ort\nMusterstadt", "hat keine Spalte mit IDs"),
    ],
)
def test_an_error_in_a_sheet_is_german(cli, tmp_path, content, german):
    (tmp_path / "o.csv").write_text(content)
    (tmp_path / "ahbcert.toml").write_text('[systems.a]\nadapter = "reference"\nobjects = "o.csv"\nlanguage = "de"\n')
    status, said = cli("certify", "--system", "a", "--dry-run")
    assert (status, german in said, english_in(said)) == (2, True, []), said


@pytest.mark.parametrize("role", ["NB", pytest.param("LF", marks=pytest.mark.sweep)])
def test_the_world_is_written_in_german_and_read_as_the_english_one(cli, tmp_path, role):
    read = {}
    for language in ("en", "de"):
        assert (
            cli(
                "world",
                "17115" if role == "NB" else "55016",
                "--role",
                role,
                *QUICK,
                "--language",
                language,
                "--out",
                language,
            )[0]
            == 0
        )
        sheets = f'objects = "{language}/objects.csv"\npartners = "{language}/partners.csv"'
        (tmp_path / "other.toml").write_text(f"[systems.a]\n{sheets}")
        values = Configuration.read(tmp_path / "other.toml").values_of("a")
        read[language] = (
            values["facts"],
            values["parties"],
            {kind: set(ids) for kind, ids in values["objects"].items() if kind != "eic"},
        )
    assert read["de"] == read["en"]
    assert read["de"][0]
    text = "".join(path.read_text("utf-8-sig") for path in (tmp_path / "de").iterdir())
    assert not re.search(r"\b(kind|malo|role|part|sender|named|yes|no|none|active|supplier|low)\b|_", text)


@pytest.mark.sweep
def test_world_says_if_scenarios_still_lack_a_location(cli, monkeypatch):
    arguments = ("world", "17115", "--role", "NB", *QUICK, "--out")
    assert "still lack" not in cli(*arguments, "whole")[1]
    monkeypatch.setattr("ahbcert.conformance.kinds.scenario.plan._rows_for", lambda *_: {})
    assert re.search(r"still lack a location: \d+\. Name short.objects\.csv", cli(*arguments, "short")[1])
