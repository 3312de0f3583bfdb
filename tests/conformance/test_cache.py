"""The cache never changes a result, and stays within its size."""

import json
import os
import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from ahbcert.conformance import cache
from ahbcert.conformance.plan import figures
from ahbcert.edifact import dates
from ahbcert.rulebook.catalog import FIXTURES


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_value_comes_back_only_under_its_key():
    cache.Entry("a", 1).write({"x": [1]})
    assert cache.Entry("a", 1).read(dict[str, list[int]]) == {"x": [1]}
    assert cache.Entry("a", 2).read(dict) is None
    assert cache.Entry("a", 1).read(list) is None


def test_another_program_has_other_entries(monkeypatch):
    cache.Entry("a").write(1)
    monkeypatch.setattr(cache, "_program", lambda: "a later commit")
    assert cache.Entry("a").read(int) is None


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: data[:-1] + b"9", lambda _: b"", bytes.upper])
def test_a_damaged_entry_is_missing(folder, damage):
    cache.Entry("a").write(123)
    (file,) = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert cache.Entry("a").read(int) is None


def test_one_entry_cannot_pass_for_another(folder):
    cache.Entry("a").write(1)
    (first,) = folder.iterdir()
    cache.Entry("b").write(2)
    shutil.copy(first, next(file for file in folder.iterdir() if file != first))
    assert cache.Entry("b").read(int) is None


def test_a_folder_that_cannot_be_made_is_passed_over(folder):
    folder.write_text("a file")
    cache.Entry("a").write(1)
    assert cache.Entry("a").read(int) is None


@pytest.mark.skipif(os.name == "nt", reason="needs the owners and modes of POSIX")
@pytest.mark.parametrize("how", ["owner", "mode", "link", "pipe"])
def test_an_entry_that_another_user_could_have_written_is_missing(folder, monkeypatch, how):
    cache.Entry("a").write(1)
    (file,) = folder.iterdir()
    if how == "owner":
        monkeypatch.setattr(os, "geteuid", lambda: file.stat().st_uid + 1)
    elif how == "mode":
        file.chmod(0o666)
    else:
        elsewhere = file.rename(folder / "elsewhere")
        file.symlink_to(elsewhere) if how == "link" else os.mkfifo(file)
    assert cache.Entry("a").read(int) is None


def test_a_write_that_fails_leaves_no_file(folder):
    cache.Entry("a").write(1)
    (file,) = folder.iterdir()
    file.unlink()
    file.mkdir()
    assert cache.remembered(("a",), int, lambda: 2) == 2
    assert list(folder.iterdir()) == [file]


def test_writers_and_readers_at_once_see_a_whole_value_or_none(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 60_000)
    keys = list("abcde" * 40)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda key: cache.remembered((key,), str, lambda: key * 50_000), keys))
    assert found == [key * 50_000 for key in keys]


def test_it_can_be_switched_off(folder, monkeypatch):
    cache.Entry("a").write(1)
    monkeypatch.setenv(cache.OFF_VARIABLE, "1")
    assert [cache.remembered((key,), int, lambda: 2) for key in "ab"] == [2, 2]
    assert len(list(folder.iterdir())) == 1


def test_what_was_used_longest_ago_goes_first_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 250_000)
    folder.mkdir()
    (folder / "notes.txt").write_bytes(b"x" * 300_000)
    for key in "ab":
        cache.Entry(key).write(secrets.token_hex(85_000))
    for file in folder.iterdir():
        os.utime(file, (1000, 1000))
    assert cache.Entry("a").read(str)
    cache.Entry("c").write(secrets.token_hex(85_000))
    assert [key for key in "abc" if cache.Entry(key).read(str)] == ["a", "c"]
    assert (folder / "notes.txt").exists()


def test_list_analyses_a_use_case_once_whatever_the_day(cli, monkeypatch):
    analysed, figures_of = [], figures.figures_of
    monkeypatch.setattr(figures, "figures_of", lambda name, day: analysed.append(name) or figures_of(name, day))
    monkeypatch.setattr(dates, "today", lambda: date(2026, 11, 16))
    first = cli("list", "FV2610/21000", "--json")
    monkeypatch.setattr(dates, "today", lambda: date(2027, 1, 4))
    assert cli("list", "FV2610/21000", "--json") == first
    assert cli("list", "FV2610/21000", "FV2610/21001")[0] == 0
    assert analysed == ["FV2610/IFTSTA/21000", "FV2610/IFTSTA/21001"]


def test_list_has_the_same_figures_from_several_processes():
    names, day = [f"FV2610/IFTSTA/2100{last}" for last in range(3)], date(2026, 11, 16)
    assert list(figures.figures_of_all(names, day, processes=2)) == [figures.figures_of(name, day) for name in names]


def test_list_sees_an_edit_of_an_imported_rulebook(ahbcert, tmp_path):
    book = shutil.copytree(FIXTURES / "rulebooks" / "IFTSTA-2.0e", tmp_path / "mine")

    def listed():
        return json.loads(ahbcert("list", "IFTSTA-2.0e/IFTSTA/21000", "--json", "--rulebook-path", book).stdout)

    before = listed()
    (book / "IFTSTA.own.conditions").write_text("format 1\n[931] Not yet.\n    todo\n")
    assert listed()["not_assessed_by_reason"] != before["not_assessed_by_reason"]
