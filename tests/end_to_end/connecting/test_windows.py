"""What differs on Windows, as far as another platform can stand in for it."""

import os
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from exchanging import exchange, opened

from ahbcert.adapters import details, loading
from ahbcert.adapters.local import children
from ahbcert.conformance import cli
from ahbcert.reports.views import terminal

PYTHON = shlex.quote(sys.executable)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def windows(monkeypatch):
    for module in (details, terminal, cli):
        monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))


@pytest.mark.parametrize("quote", "\"'")
def test_a_backslash_in_a_command_stays_one(windows, quote):
    words = [r"C:\My Tools\run.exe", r"\\server\my share\#1", "D:\\"]
    assert details.words_of(" ".join(quote + word + quote for word in words) + r" E:\in") == [*words, r"E:\in"]


def test_a_recorded_command_names_the_same_program(windows):
    recorded = loading.public_spec(r'command:"C:\My Tools\run.exe" --key made-up {file}')
    assert details.words_of(recorded.removeprefix("command:")) == [r"C:\My Tools\run.exe", "--key", "***", "{file}"]


@pytest.mark.parametrize(
    ("spec", "parts"),
    [
        (r"folder:C:\out,C:\in?staging=C:\tmp", ("folder", r"C:\out,C:\in", {"staging": r"C:\tmp"})),
        (r"command?cwd=C:\work:D:\run.exe", ("command", r"D:\run.exe", {"cwd": r"C:\work"})),
        (r"https?ca=C:\ca.pem://test.example/", ("https", "//test.example/", {"ca": r"C:\ca.pem"})),
        ("command?cwd=a:/bin/run", ("command", "/bin/run", {"cwd": "a"})),
    ],
)
def test_a_drive_letter_ends_no_part_of_a_spec(spec, parts):
    assert loading._split(spec) == loading._split(loading.public_spec(spec)) == parts


def test_a_printed_command_survives_the_shell(windows):
    printed = terminal.command_line("replay", r"runs\1", "folder:a,b?gzip=true&settle=1", "R&D\\", "my run")
    assert printed == r'replay runs\1 "folder:a,b?gzip=true&settle=1" "R&D\\" "my run"'


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("certify 55* --adapter command:pay$$", "certify 55* --adapter command:pay$$"),
        ("check 55* absent*", "check 55001.edi 55002.edi absent*"),
        ("outgoing *1.edi --expect 55*", "outgoing 55001.edi --expect 55*"),
    ],
)
def test_only_file_names_are_expanded(windows, monkeypatch, given, meant):
    for name in ("55002.edi", "55001.edi"):
        Path(name).touch()
    seen = []
    monkeypatch.setattr(cli.sys, "argv", ["ahbcert", *given.split()])
    monkeypatch.setattr(cli.cli, "main", lambda arguments, **_: seen.extend(arguments))
    cli.main()
    assert seen == meant.split()


def test_the_file_of_a_command_is_not_held_open():
    Path("holders.py").write_text(
        "import os, psutil, sys\n"
        "held = [file.path for file in psutil.Process().parent().open_files()]\n"
        "sys.exit(os.path.realpath(sys.argv[1]) in held)"
    )
    with opened(f"command:{PYTHON} holders.py {{file}}") as adapter:
        assert exchange(adapter).status == "accepted"


def test_a_program_in_the_current_folder_is_found_from_another(monkeypatch, tmp_path):
    Path("run.bat").touch(0o755)
    Path("elsewhere").mkdir()
    monkeypatch.setenv("PATH", os.curdir)
    assert children.command_line("run.bat", "elsewhere") == [str(tmp_path / "run.bat")]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_a_harness_may_print_in_its_code_page(encoding):
    Path("harness.py").write_text(
        f"import sys; sys.stdout.reconfigure(encoding={encoding!r})\n"
        """input(); print('{"type": "hello", "protocol": 1, "product": "Prüfer"}', flush=True); input()\n"""
        """print('{"type": "answer", "reference": "FILE1", "status": "rejected", "detail": "ungültig"}')""",
        "utf-8",
    )
    with opened(f"process:{PYTHON} harness.py") as adapter:
        reaction = exchange(adapter)
        assert (adapter.describe().product, reaction.status, reaction.detail) == ("Prüfer", "rejected", "ungültig")
