"""Every command that ahbcert advises works when it is pasted into a shell."""

import ast
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.cli import cli as commands
from ahbcert.reports.views.terminal import command_line
from ahbcert.rulebook.catalog import FIXTURES, Catalog, use_catalog

ROOT = Path(__file__).parents[3]
PACKAGES = ("adapters", "as4", "checker", "conformance", "edifact", "reports", "rulebook", "strategies")
AWKWARD = "-my run's & more"
QUICK = ("--profile", "quick")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the commands are split as a POSIX shell would")


@pytest.fixture
def pasted(cli):
    """Runs the last printed command of that name, as a new process would: with no rulebook of an earlier command."""

    def run(said, name, **placeholders):
        use_catalog(Catalog.from_environment())
        words = shlex.split(re.findall(rf"(?<!`)ahbcert ({name} .*)", said)[-1])
        return cli(*(placeholders.get(word, word) for word in words))

    return run


@pytest.fixture
def elsewhere(tmp_path):
    """Gives the options for a configuration and a rulebook that no command finds by itself."""
    book = shutil.copytree(FIXTURES / "rulebooks" / "IFTSTA-2.0e", tmp_path / "my rules") / "rulebook.toml"
    book.write_text(book.read_text("utf-8").replace('id = "IFTSTA-2.0e"', 'id = "MINE"'), "utf-8")
    (tmp_path / "my system.toml").write_text('[systems.vendor]\nadapter = "reference?ignoring=MINE"\n')
    return "--system", "vendor", "--config", "my system.toml", "--rulebook-path", "my rules"


def texts_in_the_source():
    for path in (path for name in PACKAGES for path in (ROOT / name).rglob("*.py")):
        nodes = ast.walk(ast.parse(path.read_bytes()))
        yield from (node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
    yield (ROOT / "reports" / "templates" / "de.po").read_text("utf-8")


def test_each_command_that_a_text_names_has_those_options():
    named = [words.split() for text in texts_in_the_source() for words in re.findall(r"`ahbcert ([a-z][^`]*)`", text)]
    assert len(named) > 30
    for name, *rest in named:
        command = commands.get_command(None, name)
        assert command is not None, name
        assert {word for word in rest if word.startswith("--")} <= {o for one in command.params for o in one.opts}, name


def test_replay_finds_the_system_and_the_rulebook(cli, pasted, elsewhere):
    said = cli("certify", "MINE/IFTSTA/21000", *QUICK, *elsewhere, f"--out={AWKWARD}")[1]
    status, again = pasted(said, "replay")
    assert status == 1, again
    assert pasted(again, "retest")[0] == 1


def test_replay_repeats_the_options_of_the_adapter(cli, pasted):
    adapter = "reference?ignoring=FV2610/IFTSTA&capabilities=dialogues&may_drop=CTA,COM"
    assert pasted(cli("certify", "FV2610/21000", *QUICK, "--adapter", adapter)[1], "replay")[0] == 1


def test_resume_goes_on_with_the_same_system_and_gate(cli, pasted, elsewhere, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr("ahbcert.conformance.pytest_run.isolated.run_suite", lambda *_: (True, ""))
        gate = ("--baseline", "known failures", "--update-baseline")
        status, said = cli("certify", "MINE/IFTSTA/21000", *QUICK, *elsewhere, *gate, f"--out={AWKWARD}")
    assert (status, (tmp_path / "known failures").exists()) == (3, False)
    assert pasted(said, "certify")[0] == 0
    assert (tmp_path / "known failures").exists()


def test_an_export_is_judged_and_advises_no_replay(cli, pasted, elsewhere, tmp_path):
    said = cli("export", "MINE/IFTSTA/21000", *QUICK, *elsewhere, f"--out={AWKWARD}")[1]
    (tmp_path / "back").mkdir()
    system = Counterpart(ignoring=("MINE",))
    for path in (tmp_path / AWKWARD / "to-send").iterdir():
        for number, reply in enumerate(system.receive(path.read_bytes()).replies):
            (tmp_path / "back" / f"{number}{path.name}").write_bytes(reply)
    status, judged = pasted(said, "judge", REPLIES="back")
    assert (status, "ahbcert replay" in judged) == (1, False), judged
    assert "carried by hand" in cli("replay", f"./{AWKWARD}", *elsewhere[2:])[1]


def test_doctor_follows_init(cli, pasted):
    assert pasted(cli("init", "--adapter", "reference")[1], "doctor")[0] == 0


def test_pytest_advises_pin_only_on_a_folder_that_stays(pasted, tmp_path):
    (tmp_path / "system.py").write_text((ROOT / "tests" / "systems" / "fake_systems.py").read_text("utf-8"), "utf-8")
    options = ["select=21000", "profile=quick", "date=2026-11-16", "max-examples=150", "baseline=known"]
    options += ["adapter=python:system:refuses_two_vorgaenge_with_a_gln"]

    def session(*more):
        command = [sys.executable, "-P", "-m", "pytest", "-p", "no:cacheprovider"]
        command += ["--pyargs", "ahbcert.conformance"]
        command += [f"--ahbcert-{option}" for option in (*options, *more)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
        return done.stdout + done.stderr

    assert "there is no baseline known; --ahbcert-update-baseline writes it" in session()
    said = session("update-baseline")
    assert ("run again with --ahbcert-out DIR" in said, "ahbcert pin" in said) == (True, False), said
    assert pasted(session(f"out={AWKWARD}"), "pin")[0] == 0
    assert len(list(tmp_path.glob("cases/accept/*.edi"))) == 1


def test_a_shell_reads_back_each_word():
    words = ["a b", "it's", "$HOME", "*", "http?capabilities=dialogues://x", "~", "a;b&c", '"', ""]
    line = command_line(sys.executable, "-c", "import sys; print(sys.argv[1:])", *words)
    assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout.strip() == repr(words)
