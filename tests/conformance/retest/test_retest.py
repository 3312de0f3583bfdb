"""After a fix, each earlier finding is fixed, lessened, unchanged or not retested, and only on evidence."""

import json
import shutil
from pathlib import Path

import pytest
from certifying import certified
from reporting import command

from ahbcert.reports.record.certificate import read_certificate

STORED = Path(__file__).parents[2] / "reports/stored/format-1/run"
MODULE = """
from dataclasses import replace
from ahbcert.adapters.interface import Complaint, Reaction
from ahbcert.adapters.reference.adapter import react

def sound(data, date):
    return react(data, date)

def lax(data, date):
    return react(data, date, ignoring=["*/931"])

def misplaces(data, date):
    reaction = sound(data, date)
    if reaction.status == lax(data, date).status:
        return reaction
    moved = tuple(replace(one, segment=99, segment_name="x") for one in reaction.complaints)
    return replace(reaction, complaints=moved)

def _with_code(code, data, date):
    reaction = sound(data, date)
    return reaction if reaction.status == lax(data, date).status else Reaction("rejected", (Complaint(code),))

def takes_the_wrong_layer(data, date):
    return _with_code("UCS 15", data, date)

def gives_the_wrong_code(data, date):
    return _with_code("Z38", data, date)

def crashes_on_the_fault(data, date):
    return sound(data, date) if sound(data, date).status == lax(data, date).status else 1 / 0

def knows_no_partner(data, date):
    return Reaction("rejected", (Complaint("Z31"),))

def crashes_on_valid(data, date):
    return sound(data, date) if sound(data, date).status != "accepted" else 1 / 0

def knows_no_object(data, date):
    return sound(data, date) if sound(data, date).status != "accepted" else Reaction("rejected", (Complaint("Z10"),))
"""


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retest")
    (folder / "mended.py").write_text(MODULE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert certified(folder / "lax", adapter="python:mended:lax", profile="quick").findings
        yield folder


def retested(earlier, out, adapter):
    status, said = command("retest", earlier, "--adapter", adapter, "--out", out)
    assert status in (0, 1, 3), said
    return read_certificate(out)


def progress_in(certificate):
    return {one.progress for one in certificate.retest.findings}


@pytest.mark.parametrize(
    ("system", "status", "words"),
    [
        ("sound", 0, "  fixed: "),
        ("lax", 1, "still failing, unchanged"),
        ("misplaces", 1, "lessened, but still failing"),
        ("knows_no_partner", 3, "undecided, not retested"),
    ],
)
def test_replay_sorts_a_finding(place, system, status, words):
    got, said = command("replay", "lax", "--adapter", f"python:mended:{system}")
    assert (got, words in said) == (status, True), said


def test_a_retest_is_a_stored_run_and_compare_agrees(place):
    certificate = retested("lax", place / "lessened", "python:mended:misplaces")
    (finding,), (left,) = certificate.retest.findings, certificate.findings
    assert (finding.progress, finding.now, left.failure, certificate.retest.new) == (
        "lessened",
        [left.id],
        "wrong-position",
        [],
    )
    assert command("verify", "lessened")[0] == 0
    assert 'id="retest"' in (place / "lessened/report.html").read_text("utf-8")
    compared = json.loads(command("compare", "lax", "lessened", "--json")[1])
    assert [(one["progress"], one["now"]) for one in compared["findings"]] == [("lessened", [left.id])]


@pytest.mark.sweep
def test_what_was_not_retested_is_carried_into_the_next_retest(place):
    excused = retested("lax", place / "excused", "python:mended:knows_no_partner")
    assert (progress_in(excused), excused.verdict) == ({"not-retested"}, "incomplete")
    again = retested("excused", place / "again", "python:mended:sound")
    assert (progress_in(again), again.verdict) == ({"fixed"}, "conformant")
    assert again.retest.findings[0].id == read_certificate(place / "lax").findings[0].id


def test_a_wrong_code_in_the_right_layer_is_what_is_left_of_a_wrong_layer(place):
    certified(place / "layer", adapter="python:mended:takes_the_wrong_layer", profile="quick")
    status, said = command("replay", "layer", "--adapter", "python:mended:gives_the_wrong_code")
    assert (status, "0 fixed, 1 lessened, 0 unchanged, 0 not retested; 0 new" in said) == (1, True), said


def test_another_failure_that_is_as_grave_is_named_and_not_counted_twice(place):
    said = command("replay", "lax", "--adapter", "python:mended:crashes_on_the_fault")[1]
    assert "1 unchanged, 0 not retested; 0 new" in said
    assert "(high): Crashes on" in said


def test_an_unknown_location_does_not_fix_a_crash(place):
    certified(place / "crash", adapter="python:mended:crashes_on_valid", profile="quick")
    assert command("replay", "crash", "--adapter", "python:mended:knows_no_object")[0] == 3


def test_a_changed_run_is_not_retested(place):
    shutil.copytree("lax", "changed")
    (place / "changed/exchanges.jsonl").write_bytes(b"")
    status, said = command("retest", "changed", "--adapter", "reference")
    assert (status, "is not as it was written" in said) == (2, True)


def test_a_run_of_the_first_release_is_retested(tmp_path):
    certificate = retested(STORED, tmp_path / "run", "reference")
    assert (progress_in(certificate), len(certificate.retest.findings)) == ({"fixed"}, 3)


@pytest.mark.sweep
def test_a_random_finding_is_retested_from_its_bytes(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "systems")
    faulty = "python:fake_systems:refuses_two_vorgaenge_with_a_gln"
    found = certified(tmp_path / "a", adapter=faulty, profile="quick", max_examples=30).findings
    assert found
    assert all(one.random_only for one in found)
    assert command("replay", tmp_path / "a", "--adapter", faulty)[0] == 1
    certified(tmp_path / "other", adapter="python:fake_systems:sound", profile="quick", seed=5)
    assert "  not retested: " in command("compare", tmp_path / "a", tmp_path / "other")[1]
    mended = retested(tmp_path / "a", tmp_path / "b", "python:fake_systems:sound")
    assert (progress_in(mended), mended.verdict) == ({"fixed"}, "conformant")
