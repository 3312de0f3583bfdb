import json
import threading
from contextlib import closing, contextmanager

import pytest
from certifying import DAY, certified

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.reference.server import FolderService, HttpService
from ahbcert.checker import check
from ahbcert.conformance.cli import main
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.dialogue.judge import judge_dialogues, not_reached
from ahbcert.conformance.kinds.dialogue.plan import openings_for
from ahbcert.conformance.run.setup import scope_for_system
from ahbcert.conformance.run.worker import conduct
from ahbcert.reports.record.journal import Exchange
from ahbcert.rulebook.catalog import rulebook_named, rulebooks
from ahbcert.rulebook.dialogues import dialogues_of
from ahbcert.rulebook.selection import select

ENQUIRY = "WiM-1.4/REQOTE/35001"


@contextmanager
def served(way, folder, day):
    counterpart, stop = Counterpart(day, holds_dialogues=True), threading.Event()
    if way == "process":
        yield "reference"
    elif way == "http":
        with closing(HttpService("127.0.0.1", 0, counterpart, 0, print)) as service:
            yield service.url
    else:
        service = FolderService(folder / "in", folder / "out", counterpart, 0, print)
        thread = threading.Thread(target=service.run, args=(stop,))
        thread.start()
        try:
            yield f"folder:{folder / 'in'},{folder / 'out'}?settle=0.2"
        finally:
            stop.set()
            thread.join()


def held(folder, selection, way, wait):
    """The dialogues of a standard run, without its single cases."""
    book = rulebook_named(selection.partition("/")[0])
    day = DAY if book.in_force(DAY) and not book.is_handbook else book.default_date()
    with served(way, folder, day) as adapter:
        options = {"capabilities": "dialogues"}
        settings = Settings(
            selections=(selection,), adapter=adapter, options=options, day=day, wait=wait, profile="quick"
        )
        entries = []
        with connect(settings, entries.append) as channel:
            scope, _ = scope_for_system(select([selection], day), settings, channel.description)
            scope.profile, system = "standard", channel.system
            requests = [name for name in scope.use_cases if dialogues_of(name).chains(name)]
            conduct([one for name in requests for one in openings_for(name, scope)], channel)
    for name in requests:
        exchanges = [entry for entry in entries if isinstance(entry, Exchange) and entry.use_case == name]
        yield name, judge_dialogues(exchanges, system)


def assert_clean(results):
    results = dict(results)
    assert results, "No dialogue was held."
    troubles = [(one.exchange.case.about, one.outcome, one.reason) for judged in results.values() for one in judged]
    assert [one for one in troubles if one[1] != "passed" and one[2] != Undecided.NO_AGREEMENT] == []
    assert [name for name, judged in results.items() if not judged] == []
    assert [step for name, judged in results.items() for step in not_reached(name, judged)] == []


@pytest.mark.parametrize("way", ["process", "folders", "http"])
def test_the_longest_chains_run_clean(tmp_path, way):
    assert_clean(held(tmp_path, ENQUIRY, way, 60))


@pytest.mark.sweep
@pytest.mark.parametrize("way", ["process", "folders"])
@pytest.mark.parametrize("rulebook", [name for name, book in rulebooks().items() if book.is_bundled])
def test_every_dialogue_runs_clean(tmp_path, rulebook, way):
    assert_clean(held(tmp_path, rulebook, way, 240 if rulebook.startswith("FV") else 20))


def test_every_pair_of_the_routes_is_in_a_chain():
    book, dialogues = rulebook_named("FV2610"), dialogues_of("FV2610")
    listed = {(name[-5:], answer) for name, facts in book.exchanges.items() for answer in facts.get("answered_by", ())}
    chained = {
        (link.request[-5:], link.answer[-5:])
        for name in book.use_case_tables
        for chain in dialogues.chains(name)
        for link in chain
    }
    assert (len(listed), listed - chained) == (268, set())


def test_the_certificate_counts_them_apart(tmp_path):
    counts = certified(tmp_path / "run", "WiM-1.4/ORDERS/17002", profile="quick", day=None).counts
    assert (counts.dialogues.passed, counts.dialogues.judged, counts.cases) == (2, 2, counts.passed + counts.observed)


def test_generate_writes_whole_dialogues(tmp_path):
    assert main(["generate", ENQUIRY, "--kind", "dialogues", "--out", str(tmp_path)]) == 0
    lines = [json.loads(line) for line in (tmp_path / "manifest.jsonl").read_text().splitlines()]
    assert " ".join(line["use_case"][-5:] for line in lines) == "35001 15001 17001 19001 35001 15001 17001 19002"
    day, before = rulebook_named("WiM-1.4").default_date(), None
    for line in lines:
        data = (tmp_path / line["file"]).read_bytes()
        report = check(data, on=day)
        segments = {segment.tag: segment for segment in reversed(report.interchange.segments)}
        assert (report.verdict, report.use_cases) == ("valid", [line["use_case"]])
        if line["step"] > 1:
            assert f":{before['BGM'].get(1)}'".encode() in data
            assert (segments["UNB"].get(1), segments["LOC"]) == (before["UNB"].get(2), before["LOC"])
        before = segments
