"""Whole runs against real counterparts, over every kind of connection."""

import http.server
import sys
import threading
from collections import Counter
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import pytest
from certifying import DAY
from exchanging import serving
from late_systems import GAS, QUICK, STROM, failures, folders_in, late_system, run, settings_for
from sftp_server import sftp_server

from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.reply_writer import ReplyWriter
from ahbcert.rulebook.catalog import rulebook_named

HARNESSES = Path(__file__).parents[3] / "examples" / "harnesses"
PYTHON = Path(sys.executable).as_posix()


def spread():
    """A use case for each message type and each Sparte that has it. A CONTRL gets no reply."""
    book, found = rulebook_named("FV2610"), {}
    for name, table in book.use_case_tables.items():
        routes = book.exchanges.get(name.partition("/")[2], {}).get("routes", ())
        for sparte in {route[3] for route in routes} or {"Strom"} if table.type != "CONTRL" else ():
            found.setdefault((table.type, sparte), []).append(name)
    return sorted({names[len(names) // 2] for names in found.values()})


@pytest.mark.sweep
@pytest.mark.parametrize("way", ["http", "folders"])
def test_serve_is_conformant(tmp_path, way):
    place = folders_in(tmp_path)
    with serving(*(("--port", 0) if way == "http" else ("--inbox", place.out, "--outbox", place.back))) as spec:
        waiting = {"options": {}} if way == "http" else {"wait": 20}
        certificate = run(settings_for(place, *spread(), adapter=spec, profile="standard", **waiting), tmp_path / "run")
    assert [(finding.summary, finding.rule, finding.example.received) for finding in certificate.findings] == []
    assert (certificate.verdict, certificate.inconclusive) == ("conformant", {})
    assert certificate.counts.codes_judged > certificate.counts.cases / 2
    assert {"45 minutes", "3 Werktage"} <= {row.deadline for row in certificate.delays}


KNOWN_FAULTS = [
    (("--ignore", "*/DTM+137/2380/931"), ["missed-fault"], ""),
    (("--fault", "wrong-code"), ["wrong-code"], ""),
    (("--fault", "wrong-layer"), ["wrong-layer"], ""),
    (("--fault", "wrong-position"), ["wrong-position"], ""),
    (("--fault", "no-acknowledgement"), ["no-acknowledgement"], ""),
    (("--fault", "faulty-reply"), ["faulty-reply"], ""),
    (("--fault", "unknown-object"), [], "incomplete"),
    (("--fault", "unknown-partner"), [], "incomplete"),
]


@pytest.mark.sweep
@pytest.mark.parametrize("way", ["http", "folders"])
@pytest.mark.parametrize(("fault", "found", "verdict"), KNOWN_FAULTS, ids=[fault[0][1] for fault in KNOWN_FAULTS])
def test_each_known_fault_gives_exactly_its_finding(tmp_path, way, fault, found, verdict):
    place = folders_in(tmp_path)
    with serving(*fault, *(("--port", 0) if way == "http" else ("--inbox", place.out, "--outbox", place.back))) as spec:
        waiting = {"options": {}} if way == "http" else {"wait": 4}
        if way == "http" and "no-acknowledgement" in fault:  # a bare 2xx accepts, so only a mailbox shows it
            waiting = {"options": {"poll": "/replies/{reference}", "settle": 0}, "wait": 4}
        certificate = run(
            settings_for(place, STROM, GAS, adapter=spec, profile="standard", **waiting), tmp_path / "run"
        )
    assert failures(certificate) == found
    assert certificate.verdict == ("not-conformant" if found else verdict)
    assert bool(certificate.counts.master_data_errors) == ("unknown-object" in fault)
    if fault[0] == "--ignore":
        assert [finding.rule.split("/", 3)[3] for finding in certificate.findings] == ["DTM+137/2380/931"]


def makotest_says(data):
    from ahbcert.adapters.local.makotest_function import validate

    return validate(data, DAY).status


def makotest_replies(path, data, _replies):
    """Its verdict as EDIFACT without a code, since it has none."""
    outline, status = outline_of(data), makotest_says(data)
    if not outline.reference:
        outline.opening.set(4, 0, path.stem.rpartition("_")[2])
    for element in (1, 2):
        if outline.opening.get(element, 1) not in ("14", "500", "502"):
            outline.opening.set(element, 1, "500")
    writer = ReplyWriter(outline, datetime.combine(DAY, datetime.min.time(), UTC))
    confirmation = writer.contrl()
    if status == "rejected":
        refusal = b"+4'UCM+1+ORDERS:D:09B:UN:1.4c+4'UCS+1'UNT+5"
        return [(0, confirmation.replace(b"+7'UNT+3", refusal))]
    if status == "unsupported":
        return [(0, confirmation.replace(b"+7'UNT+3", b"+4+25+UNB'UNT+3"))]  # as undecided as `unsupported`
    receipts = [writer.acknowledgement(m, unit) for m in outline.messages for unit in m.transactions]
    return [(0, b"".join([confirmation, *receipts]))]


@contextmanager
def makotest_over_http():
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            status = makotest_says(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response({"accepted": 204, "rejected": 422, "unsupported": 501}[status])
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.mark.sweep
def test_makotest_gives_the_same_findings_behind_every_adapter(tmp_path, monkeypatch):
    pytest.importorskip("makotest")
    place, found = folders_in(tmp_path), {}

    def certify(way, adapter, **more):
        settings = settings_for(place, STROM, adapter=adapter, view="validator", profile="standard", seed=7, **more)
        findings = run(settings, tmp_path / way).findings
        found[way] = Counter()
        for finding in findings:
            found[way] += Counter(
                {(finding.failure, rule): n for rule, n in (finding.rules | finding.random_rules).items()}
            )

    function = "ahbcert.adapters.local.makotest_function:validate"
    host = "from ahbcert.adapters.local.function_host import main; main()"
    certify("function", f"python:{function}", options={})
    certify("process", f"process:{PYTHON} -c '{host}' {function}", options={})
    command = f"command:{PYTHON} {(HARNESSES / 'makotest_command.py').as_posix()} {{date}}"
    certify("command", command, options={"unsupported": [69]})
    with makotest_over_http() as url:
        certify("http", url, options={"unsupported": [501]})
    with late_system(place, makotest_replies):
        certify("folder", place.spec, wait=10)
        with sftp_server(place, monkeypatch) as server:
            certify("sftp", server.spec, wait=30, options={**QUICK, "password_env": "FAKE", "host_key": server.pin})
    assert len(found["function"]) > 5
    assert [way for way in ("process", "command", "http") if found[way] != found["function"]] == []
    assert (found["sftp"], found["function"] - found["folder"]) == (found["folder"], Counter())
    # Replies show more than a status: these refuse every fault by CONTRL, and confirm by APERAK in Gas too.
    assert {failure for failure, _ in found["folder"] - found["function"]} == {"wrong-layer", "faulty-reply"}


def test_the_simulated_partner_is_judged_by_its_own_replies(tmp_path):
    pytest.importorskip("makotest")
    adapter = {"adapter": "python:marktpartner_sim:receive", "options": {"cwd": str(HARNESSES)}}
    certificate = run(settings_for(folders_in(tmp_path), STROM, **adapter), tmp_path / "run")
    received = {(finding.failure, finding.example.received) for finding in certificate.findings}
    assert ("missed-fault", "rejected with Z10; only master data were refused") in received
    assert "no-acknowledgement" in failures(certificate)
