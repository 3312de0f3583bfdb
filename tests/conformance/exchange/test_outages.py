"""A response that an outage gives in the system's place is never held against the system."""

import io
import itertools
import random
import threading
import zipfile
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from certifying import DAY, certified
from exchanging import order, padded_case, replies_to
from late_systems import STROM, failures, folders_in, late_system, run, settings_for

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.replies import reaction_from
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.exchange.connection import connect
from ahbcert.conformance.exchange.outage import Outage
from ahbcert.conformance.judge.reaction.verdict import judge_all

PAGE = b"<!DOCTYPE html><html><title>Wartungsarbeiten</title><body>Bis gleich</body></html>"
MISHAPS = {
    "bad gateway": (502, b"<html><title>502 Bad Gateway</title></html>"),
    "page with 200": (200, PAGE),
    "page with 400": (400, PAGE),
    "notice as JSON": (200, b'{"maintenance": true}'),
    "reply to another file": (200, replies_to(order("OTHER"))[0]),
}


def in_edifact(data):
    return 200, b"\n".join(Counterpart(DAY).receive(data).replies)


def in_pages(data):
    is_taken = reaction_from(Counterpart(DAY).receive(data).replies, data).status == "accepted"
    return (200, b"<html><h1>Angenommen</h1></html>") if is_taken else (400, b"<html><h1>Nein</h1></html>")


@contextmanager
def server(respond):
    """`respond` gets the number of the request and its body."""
    numbers = itertools.count()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            status, body = respond(next(numbers), self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{running.server_port}/"
        finally:
            running.shutdown()


def certificate_of(respond, out, **settings):
    with server(respond) as url:
        return certified(out, STROM, adapter=url, view="receiver", profile="quick", **settings)


@pytest.mark.parametrize("mishap", MISHAPS)
@pytest.mark.parametrize("hit", [range(12), range(4, 6), range(4, 14), range(0, 999, 2)], ids=str)
def test_an_outage_accuses_nobody(tmp_path, pauses, mishap, hit):
    requests = []

    def respond(at, data):
        requests.append(at)
        return MISHAPS[mishap] if at in hit else in_edifact(data)

    certificate = certificate_of(respond, tmp_path / "run")
    assert (certificate.verdict, certificate.counts.inconclusive) == ("conformant", 0)
    assert len(set(requests) & set(hit)) >= min(len(hit), 10)


@pytest.mark.parametrize(("is_brief", "least", "most", "told"), [(False, 30, 35, 1), (True, 2, 4, 0)])
def test_the_pauses_grow_until_the_patience_is_used_up(pauses, is_brief, least, most, told):
    messages = []
    outage = Outage(30, messages.append)
    assert not all(outage.pause("refused", is_brief=is_brief) for _ in range(100))
    assert least < sum(pauses) <= most
    assert (pauses[0], pauses) == (0.2, sorted(pauses))
    assert messages == ["The system seems down, so the run pauses for up to 30 s: refused"] * told


def test_a_proxy_that_fails_by_chance_accuses_nobody_with_many_files_in_flight(tmp_path, pauses):
    chance = random.Random(1)
    certificate = certificate_of(
        lambda _, data: MISHAPS["bad gateway"] if chance.random() < 0.2 else in_edifact(data),
        tmp_path / "run",
        options={"in_flight": 4},
    )
    assert certificate.verdict == "conformant"


@pytest.mark.parametrize("mishap", MISHAPS)
def test_an_outage_that_lasts_leaves_a_run_that_can_go_on(tmp_path, pauses, mishap):
    is_down = [True]
    with server(lambda at, data: MISHAPS[mishap] if is_down and at > 3 else in_edifact(data)) as url:
        settings = settings_for(folders_in(tmp_path), adapter=url, options={}, patience=0.1)
        stopped = run(settings, tmp_path / "run")
        assert (stopped.verdict, stopped.findings) == ("incomplete", [])
        is_down.clear()
        assert run(settings, tmp_path / "run", resumes=True).verdict == "conformant"


@pytest.mark.parametrize("mishap", ["bad gateway", "page with 200", "page with 400"])
def test_a_system_that_never_answers_itself_is_not_judged(tmp_path, pauses, mishap):
    certificate = certificate_of(lambda _, data: MISHAPS[mishap], tmp_path / "run", patience=0.1)
    assert (certificate.verdict, certificate.findings, certificate.counts.passed) == ("incomplete", [], 0)


def test_a_system_may_answer_with_web_pages_of_its_own(tmp_path, pauses):
    assert certificate_of(lambda _, data: in_pages(data), tmp_path / "run").verdict == "conformant"


def test_a_crash_on_the_first_case_is_still_found(tmp_path, pauses):
    def respond(_, data):
        return (502, b"") if b"BGM+312" in in_edifact(data)[1] else in_edifact(data)

    assert failures(certificate_of(respond, tmp_path / "run")) == ["crash"]


def test_a_reply_in_an_archive_is_named_and_is_no_silence(tmp_path):
    def zipped(reply):
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("reply.txt", reply)
        return content.getvalue()

    def deliver(path, data, replies):
        return [(0, zipped(reply) if b"BGM+313" in reply else reply) for reply in replies]

    with late_system(place := folders_in(tmp_path), deliver):
        certificate = run(settings_for(place, wait=1), tmp_path / "run")
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert any("reply folder cannot be read" in reason for reason in certificate.inconclusive)


@pytest.mark.parametrize("usual", [b"", b"OK"])
@pytest.mark.parametrize(("length", "verdict"), [(6, "conformant"), (9999, "incomplete")])
def test_a_proxy_that_takes_everything_in_the_usual_words_accuses_nobody(tmp_path, pauses, usual, length, verdict):
    rejected, swallowed = set(), []

    def respond(at, data):
        if len(rejected) > 3 and len(swallowed) < length:
            swallowed.append(at)
            return 200, usual
        status, _ = in_pages(data)
        rejected.update([len(data)] if status == 400 else [])
        return status, usual if status == 200 else b""

    certificate = certificate_of(respond, tmp_path / "run")
    assert (certificate.verdict, len(swallowed) > 5) == (verdict, True)


@pytest.mark.parametrize(
    ("status", "padding", "outcome"), [(504, 7000, "inconclusive"), (504, 9, "failed"), (500, 7000, "failed")]
)
def test_a_proxy_that_gives_up_on_a_long_file_accuses_nobody(pauses, status, padding, outcome):
    cases = [padded_case("A/B/1", "short"), padded_case("A/B/1", "slow", "FTX+LONG'" * padding)]
    with (
        server(lambda at, data: (status if b"LONG" in data else 204, b"")) as url,
        connect(Settings(adapter=url), lambda entry: None) as channel,
    ):
        assert [one.outcome for one in judge_all(list(channel.send(cases)), channel.system)] == ["passed", outcome]
