"""A run holds what an importer has stored against the message."""

import json
import shlex
import sys
import threading
from datetime import UTC, date, datetime
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import storing_systems
from certifying import certified
from late_systems import QUICK, folders_in, late_system, run, settings_for

from ahbcert.adapters import Reaction
from ahbcert.adapters.stored import with_plain_stored
from ahbcert.conformance.gate.output import Gating
from ahbcert.conformance.kinds.stored.compare import first_difference
from ahbcert.conformance.run.finish import ending_of
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.views.terminal import summary
from ahbcert.rulebook.errors import UsageError
from ahbcert.strategies import Series, SeriesValue

REGISTRATION, LOAD_PROFILE = "FV2610/UTILMD/55001", "FV2610/MSCONS/13025"
EXAMPLES = Path(__file__).parents[4] / "examples" / "harnesses"
SCRIPT = shlex.join([sys.executable, storing_systems.__file__])
MIXES_UP = "Mixes up the values of Vorgänge or positions"
MIDNIGHT = datetime(2027, 6, 30, 22, tzinfo=UTC)


def imported(out, name, use_case=REGISTRATION, **settings):
    return certified(out, use_case, adapter=f"python:storing_systems:{name}", **{"profile": "quick", **settings})


@pytest.fixture(scope="module")
def baselines(tmp_path_factory):
    """Gives the baseline of the sound importer for a use case."""
    files = {}

    def of(use_case):
        if use_case not in files:
            folder = tmp_path_factory.mktemp("sound")
            certificate = imported(folder / "run", "sound", use_case)
            assert (certificate.verdict, certificate.counts.stored.passed) == ("conformant", certificate.counts.cases)
            assert "Stored values: " in "".join(summary(certificate, None))
            assert "stored values" not in summary(certificate, None)[-1]
            files[use_case] = folder / "baseline.txt"
            assert gate(folder / "run", certificate, files[use_case], update=True) == 0
        return files[use_case]

    return of


def gate(folder, certificate, baseline, *, update=False):
    gating = Gating.asked_for({"baseline": baseline, "update_baseline": update, "fail_random": False})
    return ending_of(RunFolder.open(folder), certificate, gating).status


@pytest.mark.parametrize(
    ("name", "use_case", "headline", "received"),
    [
        ("stores_nothing", REGISTRATION, "Loses a value of LOC+Z16/3225", "' is not stored"),
        ("drops_the_second_vorgang", REGISTRATION, "Loses a value of LOC+Z16/3225", "'50471100020' is not stored"),
        ("shifts_an_hour", REGISTRATION, "Changes a value of DTM+92/2380", "+00:00 is stored as '"),
        ("shifts_an_hour_in_summer", REGISTRATION, "Changes a value of DTM+92/2380", "T01:00:00+02:00'"),
        ("stores_twice", REGISTRATION, "Stores a value of LOC+Z16/3225 too often", "more often than the message"),
        ("swaps_the_starts", REGISTRATION, MIXES_UP, "in LOC+Z16/3225 is listed with 2027-07-"),
        pytest.param("swaps_the_names", REGISTRATION, MIXES_UP, "in NAD+Z09/3036, and", marks=pytest.mark.sweep),
        pytest.param("swaps_the_series", LOAD_PROFILE, "Changes a value of a series", "", marks=pytest.mark.sweep),
        ("loses_decimals", LOAD_PROFILE, "Changes a value of a series", "is stored as quantity="),
    ],
)
def test_a_wrong_importer_fails_the_gate(tmp_path, baselines, name, use_case, headline, received):
    certificate = imported(tmp_path / "run", name, use_case)
    (finding,) = [one for one in certificate.findings if one.summary == headline]
    assert (finding.failure, finding.random_only, certificate.use_cases[0].outcome) == ("misread", False, "failed")
    assert received in finding.example.received
    assert gate(tmp_path / "run", certificate, baselines(use_case)) == 1


@pytest.mark.sweep
@pytest.mark.parametrize("importer", ["lists_backwards", "sorts_each_list"])
def test_an_importer_may_list_its_records_in_another_order(tmp_path, baselines, importer):
    certificate = imported(tmp_path / "run", importer)
    assert (certificate.verdict, gate(tmp_path / "run", certificate, baselines(REGISTRATION))) == ("conformant", 0)


@pytest.mark.sweep
def test_a_known_failure_is_green_until_it_is_fixed(tmp_path):
    baseline = tmp_path / "baseline.txt"
    assert gate(tmp_path / "a", imported(tmp_path / "a", "stores_twice"), baseline, update=True) == 0
    assert gate(tmp_path / "b", imported(tmp_path / "b", "stores_twice", seed=1), baseline) == 0
    assert gate(tmp_path / "c", imported(tmp_path / "c", "sound"), baseline) == 1


@pytest.mark.parametrize("name", ["does_not_tell", "tells_nonsense"])
def test_an_adapter_that_does_not_tell_earns_no_pass_and_no_finding(tmp_path, baselines, name):
    certificate = imported(tmp_path / "run", name)
    assert (certificate.verdict, certificate.use_cases[0].shortfalls[0].reason) == ("incomplete", "not-stored")
    assert gate(tmp_path / "run", certificate, baselines(REGISTRATION)) == 1


def test_a_certificate_says_that_stored_values_were_not_tested(tmp_path, baselines):
    certificate = imported(tmp_path / "run", "sound", options={"stores": "MSCONS:LOC+172/3225"})
    assert (certificate.verdict, certificate.counts.stored.judged) == ("conformant", 0)
    assert "stored values" in summary(certificate, None)[-1]


@pytest.mark.parametrize(
    ("stores", "message"),
    [("LOC+Z61/3225", "did you mean LOC"), ("3225", "ambiguous"), ("LOC+Z16", "names no data element")],
)
def test_a_wrong_path_is_refused_before_the_run(tmp_path, stores, message):
    with pytest.raises(UsageError, match=message):
        imported(tmp_path / "run", "sound", options={"stores": stores})


def test_a_command_and_a_server_return_stored_values_as_json(tmp_path):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            stored = storing_systems.stores_twice(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(stored, default=str).encode())

        def log_message(self, *_):
            pass

    options = {"stores": ["LOC+172/3225", "MSCONS:series"], "capabilities": "no-validation"}
    reading = "FV2610/ORDERS/17004"
    by_command = certified(tmp_path / "a", reading, adapter=f"command:{SCRIPT}", options=options, profile="quick")
    assert [finding.summary for finding in by_command.findings] == ["Loses a value of LOC+172/3225"]
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            options["stores"] = list(storing_systems.sound.stores)
            address = f"http://127.0.0.1:{server.server_port}/"
            by_server = certified(tmp_path / "b", REGISTRATION, adapter=address, options=options, profile="quick")
        finally:
            server.shutdown()
    assert [finding.summary for finding in by_server.findings] == ["Stores a value of LOC+Z16/3225 too often"]


@pytest.mark.sweep
def test_a_command_reads_what_a_system_behind_folders_has_stored(tmp_path):
    place = folders_in(tmp_path)
    options = QUICK | {"stores": "RFF+Z13/1154", "read_stored": "echo '{\"RFF+Z13/1154\": 17005}'"}
    with late_system(place):
        certificate = run(settings_for(place, options=options, wait=5), tmp_path / "run")
    assert {finding.example.received for finding in certificate.findings} == {"'17004' is stored as '17005'"}


def test_msconsconverter_writes_a_row_for_each_segment(tmp_path, monkeypatch):
    pytest.importorskip("msconsconverter")
    monkeypatch.syspath_prepend(EXAMPLES)
    adapter = "python:msconsconverter_importer:convert"
    certificate = certified(tmp_path / "run", LOAD_PROFILE, adapter=adapter, profile="quick")
    assert "Stores a value of a series too often" in [finding.summary for finding in certificate.findings]
    assert certificate.counts.stored.passed == 0


@pytest.mark.parametrize(
    ("sent", "same", "other"),
    [
        (
            MIDNIGHT,
            ["2027-07-01T00:00:00+02:00", "2027-06-30T22:00Z", "2027-07-01 00:00", "2027-07-01"],
            ["2027-06-30"],
        ),
        (MIDNIGHT, ["202706302200+00"], ["2027-06-30T22:00", "2027-07-01T00:00:00+01:00", "2027-07-01T00:00Z"]),
        (datetime(2026, 10, 25, 1, 30, tzinfo=UTC), ["2026-10-25T02:30"], ["2026-10-25T02:30+02:00"]),
        (
            date(2026, 10, 1),
            ["2026-10", "202610", "20261001", "2026-09-30T22:00Z", "2026-10-01T00:00Z"],
            ["2026-10-02"],
        ),
        (Decimal("1.50"), ["1.5", "1,500", "15E-1"], ["1", "2", "-1.5", "NaN", "sNaN", "1E999999999"]),
        ("01067", [" 01067 "], ["1067"]),
        ("Müller", ["Mu\u0308ller"], ["Muller", "MÜLLER", "MÃ¼ller"]),
    ],
)
def test_values_are_compared_by_their_meaning(sent, same, other):
    assert [one for one in same if first_difference([(sent,)], [(one,)])] == []
    assert {first_difference([(sent,)], [(one,)]).damage for one in other} == {"changed"}


def test_a_series_may_be_returned_as_a_case_gives_it():
    series = Series("50471100012", "1-1:1.29.0", [SeriesValue(MIDNIGHT, None, Decimal("0.5"), "220")])
    (row,) = with_plain_stored(Reaction("accepted", stored={"series": [series]})).stored["series"]
    assert (row["location"], row["start"], row["quantity"]) == ("50471100012", "2027-06-30T22:00:00+00:00", "0.5")
    wrong = with_plain_stored(Reaction("accepted", stored={"series": [{"value": 1}]}))
    assert (wrong.stored, "no field 'value'" in wrong.detail) == (None, True)
