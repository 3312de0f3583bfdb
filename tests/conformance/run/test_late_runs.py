"""Whole runs against a system that answers late, loses files, or goes away."""

import json
import re
from datetime import UTC, datetime, timedelta

import pytest
from exchanging import DAY, eventually
from late_systems import GAS, STROM, failures, folders_in, late_system, run, settings_for

from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.conformance.plan.cases import plan_for
from ahbcert.conformance.run.controller import Controller
from ahbcert.conformance.run.merge import merge
from ahbcert.conformance.run.setup import scope_of
from ahbcert.edifact.outline import outline_of
from ahbcert.rulebook.errors import UsageError


@pytest.fixture
def place(tmp_path):
    return folders_in(tmp_path)


def test_a_sound_system_is_conformant_and_the_certificate_says_on_what_basis(place, tmp_path):
    with late_system(place):
        certificate = run(settings_for(place, STROM, GAS, wait=1), tmp_path / "run")
    assert (certificate.verdict, certificate.counts.inconclusive) == ("conformant", 0)
    assert certificate.basis == [
        "Codes and positions were judged.",
        "A wait of 1 s was agreed in place of the market's deadlines.",
        "The market's transport (AS4) was not tested.",
    ]
    assert {(row.reply, row.deadline) for row in certificate.delays} == {
        ("APERAK", "45 minutes"),
        ("APERAK", "3 Werktage"),
        ("CONTRL", "15 minutes"),
        ("CONTRL", "6 hours"),
    }
    lines = (tmp_path / "run" / "delays.csv").read_text("utf-8-sig").splitlines()
    assert len(lines) - 1 >= sum(row.measured for row in certificate.delays) > 15


@pytest.mark.parametrize("spoil", [lambda reply: [], lambda reply: [(0, reply[:-25])]], ids=["lost", "cut off"])
def test_a_lost_aperak_is_no_missed_fault(place, tmp_path, spoil):
    spoiled = []

    def deliver(path, data, replies):
        if not spoiled and b"+APERAK:" in replies[-1]:
            spoiled.append(path)
            return [(0, replies[0]), *spoil(replies[-1])]
        return [(0, reply) for reply in replies]

    with late_system(place, deliver):
        certificate = run(settings_for(place, GAS, wait=0.7), tmp_path / "run")
    assert spoiled
    assert (certificate.verdict, certificate.counts.inconclusive) == ("conformant", 0)


def test_a_fault_that_gas_lets_pass_is_found(place, tmp_path):
    with late_system(place, ignoring=["*/DTM+137/*", "*/SG*"]):
        certificate = run(settings_for(place, GAS, wait=0.7), tmp_path / "run")
    assert failures(certificate) == ["missed-fault"]


@pytest.mark.parametrize("fail_late", [False, True])
def test_a_reply_after_the_wait_counts_and_fails_only_on_request(place, tmp_path, fail_late):
    """The system is slow for one case, however often that is sent."""

    def deliver(path, data, replies):
        slowest.append(len(data))
        return [(1.2 * (len(data) == slowest[0]), reply) for reply in replies]

    slowest = []
    with late_system(place, deliver):
        certificate = run(settings_for(place, wait=0.8, fail_late=fail_late), tmp_path / "run")
    assert failures(certificate) == ["late-reply"] * fail_late
    assert sum(row.after_the_wait for row in certificate.delays) >= 1


def test_silence_counts_once_the_real_deadline_is_over(place, tmp_path):
    out, settings = tmp_path / "run", settings_for(place, GAS, timeout=0.7)
    with late_system(place) as received:
        certificate = run(settings, out)
        assert (certificate.verdict, certificate.findings) == ("incomplete", [])
        assert Undecided.UNAGREED_SILENCE in certificate.inconclusive
        journal, long_ago = out / "exchanges.jsonl", (datetime.now(UTC) - timedelta(days=14)).isoformat()
        entries = [json.loads(line) for line in journal.read_text().splitlines()]
        journal.write_text("".join(json.dumps(e | ({"at": long_ago} if "at" in e else {})) + "\n" for e in entries))
        sent = len(received)
        certificate = run(settings, out, resumes=True)
    assert (certificate.verdict, certificate.counts.inconclusive, len(received)) == ("conformant", 0, sent)


def test_a_system_that_goes_down_gets_no_finding_and_the_run_goes_on_later(place, tmp_path):
    out, settings = tmp_path / "run", settings_for(place, wait=0.5, patience=0.3)
    taken = []

    def deliver(path, data, replies):
        taken.append(data)
        return [(0, reply) for reply in replies] if len(taken) <= 3 else []

    with late_system(place, deliver):
        certificate = run(settings, out)
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert "the system is down" in certificate.gaps[0]
    with late_system(place):
        certificate = run(settings, out, resumes=True)
    assert (certificate.verdict, certificate.counts.not_run) == ("conformant", 0)


def test_every_file_is_in_the_journal_before_it_leaves_even_a_health_check(place, tmp_path):
    unnoted = []

    def deliver(path, data, replies):
        journal = (tmp_path / "run" / "exchanges.jsonl").read_text("utf-8")
        unnoted.extend({path.stem.rpartition("_")[2]} - set(re.findall(r'"sent_as":"(\w+)"', journal)))
        return []

    with late_system(place, deliver) as received:
        certificate = run(settings_for(place, wait=0.3, patience=0.1), tmp_path / "run")
        eventually(lambda: len(received) > certificate.counts.cases)
    assert unnoted == []


def test_a_system_that_never_takes_a_file_is_not_accused(place, tmp_path):
    certificate = run(settings_for(place, wait=0.2, patience=0.1), tmp_path / "run")
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert "did not take the file" in certificate.gaps[0]


def test_replies_that_came_while_nothing_ran_are_collected(place, tmp_path):
    out, settings = tmp_path / "run", settings_for(place, wait=5)
    controller = Controller(settings, out)
    cases = controller.plan_all()

    def interrupt(entry):
        if len(list(place.out.iterdir())) == len(cases) - 1:
            raise KeyboardInterrupt

    controller.listener = interrupt
    with pytest.raises(KeyboardInterrupt):
        controller.result_of(STROM)
    with pytest.raises(UsageError, match="still at work"):
        Controller(settings, out, resumes=True)
    controller.close()
    with (out / "exchanges.jsonl").open("ab") as journal:
        journal.write(b'{"type":"exchange","use_ca')
    lying = {outline_of(path.read_bytes()).reference for path in place.out.iterdir()}
    with late_system(place) as received:
        eventually(lambda: len(received) == len(cases) - 1)
        certificate = run(settings_for(place, wait=1), out, resumes=True)
    assert (certificate.verdict, certificate.counts.not_run) == ("conformant", 0)
    assert {outline_of(data).reference for data in received[: len(cases) - 1]} == lying
    assert len(received) <= len(cases) + 4  # the one that never left, and health checks


def test_a_run_does_not_go_on_with_another_system(place, tmp_path):
    Controller(settings_for(place), tmp_path / "run").close()
    with pytest.raises(UsageError, match="the adapter is not the same"):
        Controller(settings_for(place, adapter="reference", options={}), tmp_path / "run", resumes=True)


def test_a_run_of_calls_goes_on_where_it_stopped(place, tmp_path):
    settings = settings_for(place, STROM, GAS, adapter="reference", options={})
    controller = Controller(settings, tmp_path / "run")
    controller.result_of(controller.scope.use_cases[0])
    assert controller.finish(None, "the run was interrupted").certificate.verdict == "incomplete"
    certificate = run(settings, tmp_path / "run", resumes=True)
    assert certificate.counts == run(settings, tmp_path / "whole").counts
    sent = (tmp_path / "run/exchanges.jsonl").read_bytes().count(b'{"type":"exchange"')
    assert sent == certificate.counts.cases + certificate.counts.dialogues.passed + certificate.counts.no_agreement


def test_merged_shards_have_the_delays_of_all_replies(place, tmp_path):
    shards = [tmp_path / "one", tmp_path / "two"]
    with late_system(place):
        for number, out in enumerate(shards, 1):
            run(settings_for(place, STROM, "17115", wait=0.5, shard=(number, 2)), out)
    ending = merge(shards, tmp_path / "whole")
    one, two, whole = ((out / "delays.csv").read_bytes().splitlines()[1:] for out in (*shards, ending.folder.path))
    assert one and two
    assert whole == one + two


def test_no_acknowledgement_is_demanded_of_a_fictitious_gln(place):
    scope = scope_of([GAS], settings_for(place, profile="standard"), "receiver")
    valid = [case for case in plan_for(GAS, scope, KINDS).cases if case.property == "accepts_valid"]
    receivers = {outline_of(case.bytes_as(case.reference)).receiver[:2]: case.acknowledgement for case in valid}
    assert receivers == {"98": "CONTRL", "40": ""}


def test_a_run_of_calls_goes_on_in_the_middle_of_a_dialogue(tmp_path):
    """All first messages were sent, so the use case only looks finished."""
    settings = Settings(selections=("FV2610/REQOTE/35001",), profile="quick", day=DAY)
    whole = run(settings, tmp_path / "run")
    lines = (journal := tmp_path / "run/exchanges.jsonl").read_bytes().splitlines(keepends=True)
    last = max(at for at, line in enumerate(lines) if b'"turn":' in line)
    journal.write_bytes(b"".join(lines[:last]))
    assert run(settings, tmp_path / "run", resumes=True).counts == whole.counts
