import base64
import gzip
import json
import sys
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from certifying import DAY
from late_systems import GAS, STROM, folders_in, late_system

from ahbcert.adapters.loading import public_spec
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.edifact.dates import GERMANY
from ahbcert.reports.record.certificate import read_certificate

SCOPE = (STROM, GAS, "--date", DAY, "--profile", "quick", "--view", "receiver")


@pytest.mark.parametrize(
    ("system", "status", "words"),
    [
        ({}, 0, "The system is ready for a run."),
        ({"day": DAY - timedelta(days=9)}, 1, "Set `date = 2026-11-07`"),
        ({"day": DAY + timedelta(days=40)}, 1, "Set `date = 2026-12-26`"),
        ({"faults": {"unknown-partner": ["*"]}}, 1, "does not know the partner 99"),
        ({"faults": {"unknown-object": ["*"]}}, 0, "does not know the objects (Z10)"),
        ({"deliver": lambda *_: []}, 1, "Nothing came back within"),
    ],
)
def test_doctor_explains(cli, tmp_path, system, status, words):
    place = folders_in(tmp_path)
    with late_system(place, **system):
        wait = 0.3 if "deliver" in system else 20
        ended, said = cli("doctor", STROM, "--adapter", f"{place.spec}?settle=0", "--date", DAY, "--wait", wait)
    assert (ended, words in said) == (status, True), said


def test_doctor_finds_a_wrong_clock_without_any_code(cli):
    Path("slow.py").write_text(
        "from datetime import date\nfrom ahbcert.adapters.reference.adapter import react\n"
        "def receive(data):\n    return react(data, date(2026, 11, 1)).status == 'accepted'"
    )
    status, said = cli("doctor", STROM, "--adapter", "python:slow:receive", "--date", DAY)
    assert (status, "clock is behind 2026-11-16" in said) == (1, True), said


def test_each_command_finds_the_configured_system(cli):
    system = f"adapter = 'reference'\nrole = 'NB'\nselect = '17115'\nprofile = 'quick'\ndate = {DAY}\n"
    Path("ahbcert.toml").write_text(f"[systems.vendor]\n{system}")
    for command in ("world", "export"):
        status, said = cli(command, "--out", command)
        assert (status, "Making the cases of 1 use case." in said) == (0, True), said
    assert cli("doctor", "--system", "vendor")[0] == 0
    assert cli("certify", "vendor") == (2, "ahbcert: 'vendor' is a system, not a use case; write --system vendor\n")
    refusal = "ahbcert: name the system with --system vendor; for a self-test, --system reference\n"
    assert cli("certify", "17115", "--profile", "quick", "--date", DAY) == (2, refusal)
    Path("ahbcert.toml").write_text(f"[systems.one]\n{system}[systems.two]\n{system}")
    assert cli("world", "--out", "other") == (2, "ahbcert: name the system with --system: one of one, two\n")


def replies_to_export(folder, **erring):
    system = Counterpart(DAY, **erring)
    return [
        one for path in sorted(Path(folder, "to-send").iterdir()) for one in system.receive(path.read_bytes()).replies
    ]


def test_exported_files_tell_nothing_and_their_replies_are_judged_as_they_come(cli):
    assert cli("export", *SCOPE, "--out", "run")[0] == 0
    assert all(path.name.count("_") == 5 and path.suffix == ".txt" for path in Path("run/to-send").iterdir())
    first, *others = replies_to_export("run")
    with zipfile.ZipFile("back.zip", "w") as archive:
        archive.writestr("all.txt", b"\r\n".join([*others, *others[:2]]))
        archive.writestr("cut.txt", first[:-20])
        archive.writestr("readme.txt", "Viele Grüße")
    status, said = cli("judge", "run", "back.zip")
    assert (status, read_certificate(Path("run")).findings) == (3, []), said
    assert cli("judge", "run", "back.zip", "--complete")[0] in (0, 3)
    Path("late.gz").write_bytes(gzip.compress(first))
    assert cli("judge", "run", "late.gz", "--complete")[0] == 0
    certificate = read_certificate(Path("run"))
    assert (certificate.counts.inconclusive, certificate.basis[0]) == (0, "Codes and positions were judged.")
    assert cli("verify", "run")[0] == 0


def test_days_later_silence_counts_without_an_agreement(cli):
    cli("export", *SCOPE, "--out", "run")
    stored = json.loads(Path("run/run.json").read_text("utf-8"))
    now = datetime.now(UTC)
    Path("run/run.json").write_text(json.dumps(stored | {"started": (now - timedelta(days=15)).isoformat()}))
    Path("back").write_bytes(b"".join(replies_to_export("run", ignoring=[f"{GAS}/SG*", f"{GAS}/DTM*"])))
    sent, collected = (f"{(now - timedelta(days=days)).astimezone(GERMANY):%Y-%m-%dT%H:%M}" for days in (14, 1))
    assert cli("judge", "run", "back", "--sent", sent, "--collected", collected)[0] == 1
    assert {finding.failure for finding in read_certificate(Path("run")).findings} == {"missed-fault"}


def test_replies_to_another_export_are_refused(cli):
    for out in ("one", "other"):
        cli("export", STROM, "--date", DAY, "--profile", "quick", "--out", out)
    Path("back").write_bytes(b"".join(replies_to_export("other")))
    status, said = cli("judge", "one", "back", "--complete")
    assert (status, "none of the replies" in said) == (2, True)


@pytest.mark.parametrize(
    ("spec", "public"),
    [
        (
            "command?reject=1:importer --login made-up -pmade-up --key=made-up {file}",
            "command?reject=1:importer --login *** *** --key=*** {file}",
        ),
        ("process:python -m my.harness --fast", "process:python -m my.harness --fast"),
        ("command:sh -c 'PW=made-up ./run'", "command:sh -c ***"),
        (
            "https?token_env=T&poll=/r/{reference}://u:made-up@test.example/in?k=made-up",
            "https?token_env=T&poll=/r/{reference}://test.example/in",
        ),
        ("sftp://u:made-up@test.example/a,/b?gzip=true", "sftp://u@test.example/a,/b?gzip=true"),
        ("my-queue?pin=made-up&product=Q", "my-queue?pin=***&product=Q"),
    ],
)
def test_a_spec_is_recorded_without_what_may_be_secret(spec, public):
    assert public_spec(spec) == public


def test_no_secret_reaches_any_output(cli, monkeypatch):
    monkeypatch.setenv("VENDOR_TOKEN", "made-up-two")
    Path("leak.py").write_text("import os, sys\nprint(sys.argv, os.environ['VENDOR_TOKEN'])\nsys.exit(65)")
    spec = f"command:{Path(sys.executable).as_posix()} -S leak.py --password made-up-one"
    status, said = cli("certify", STROM, "--date", DAY, "--profile", "quick", "--adapter", spec, "--out", "run")
    written = b"".join(path.read_bytes() for path in Path("run").rglob("*") if path.is_file())
    assert (status, "--password" in said, b"--password" in written) == (1, True, True)
    assert "made-up" not in said + written.decode("latin-1")
    status, said = cli("replay", "run", "--adapter", public_spec(spec))
    assert (status, "Put your own words back" in said) == (2, True)


def test_a_returned_file_that_cannot_be_read_is_no_silence(cli):
    cli("export", STROM, "--date", DAY, "--profile", "quick", "--out", "run")
    replies = replies_to_export("run")
    Path("plain").write_bytes(b"".join(one for one in replies if b"+CONTRL:" not in one))
    Path("encoded").write_bytes(base64.b64encode(b"".join(replies)))
    status, said = cli("judge", "run", "plain", "encoded", "--complete")
    assert (status, "judge again without them" in said) == (3, True)
    assert cli("judge", "run", "plain", "--complete")[0] == 1
    Path("plain").write_bytes(b"".join(replies))
    assert cli("judge", "run", "plain", "encoded", "--complete")[0] == 0
