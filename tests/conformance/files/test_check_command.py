"""`ahbcert check`, as its own process."""

import gzip
import json
import multiprocessing
import os
import subprocess
import sys
import tarfile
import zipfile

import pytest
from small_interchanges import DAY, FROM, MSCONS, ORDERS, RECEIVER, SENDER, TO, WRITTEN, edited, text_of, wire

from ahbcert.conformance.files import check as verdicts
from ahbcert.conformance.files.archives import File

VALID = wire(ORDERS)
INVALID = wire(edited(ORDERS, "2300?+00", "2300?+01"))
UNCOVERED = wire(edited(ORDERS, "1.4c", "9.9z"))
RULE = "FV2610/ORDERS/17115/DTM+203/2380/931"


@pytest.fixture
def check(ahbcert, tmp_path):
    def run(files, *arguments, **options):
        for name, data in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_bytes(data)
        done = ahbcert("check", "--date", DAY, *(arguments or files), **options)
        assert "Traceback" not in done.stderr
        return done

    return run


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.mark.parametrize(
    ("contents", "status"), [([VALID], 0), ([VALID, UNCOVERED], 3), ([UNCOVERED, INVALID, VALID], 1), ([b"text"], 1)]
)
def test_exit_status(check, contents, status):
    assert check({str(number): data for number, data in enumerate(contents)}).returncode == status


def test_the_terminal_shows_rule_place_found_required_and_codes(check):
    shown = check({"a.edi": INVALID, "b.edi": wire(MSCONS)}).stdout.splitlines()
    assert shown[:4] == [
        "a.edi: invalid (FV2610/ORDERS/17115)",
        f"  {RULE}",
        "    at        message 1, segment 4 (DTM), element 2, component 2",
        "    found     '202612012300+01'",
    ]
    assert shown[4].startswith("    required  DTM+203 DE2380 meets [931]")
    assert shown[5:7] == ["    reaction  APERAK Z35 (or Z41)", "b.edi: valid (FV2610/MSCONS/13025)"]
    assert shown[7].startswith("  not decided: ") and "outside fact" in shown[7]
    assert shown[-1] == "2 files: 1 valid, 1 invalid"


def test_one_bad_path_stops_no_other(check):
    files = {"text": b"Dear all", "d/notes": b"Dear all", "d/a": VALID + INVALID, "later": UNCOVERED}
    done = check(files, "--json", "nowhere", "text", "d", "later")
    text, two, later = lines(done)
    assert done.returncode == 2
    assert (text["verdict"], text["violations"]) == ("invalid", []) and "'Dear all'" in text["cause"]
    assert (two["verdict"], two["interchanges"]) == ("invalid", 2)
    assert [(v["rule"], v["interchange"]) for v in two["violations"]] == [(RULE, 2)]
    assert later["verdict"] == "undecided" and "9.9z" in later["cause"]
    missing, skipped = done.stderr.splitlines()
    assert "nowhere: there is no such file" in missing and "notes: skipped" in skipped


def test_an_unknown_rulebook_is_a_usage_error(check):
    done = check({"a": VALID}, "a", "--rulebook", "FV1999")
    assert (done.returncode, done.stdout) == (2, "") and "FV2610" in done.stderr


def test_standard_input(check):
    done = check({}, "-", "--json", stdin=text_of(ORDERS).replace("'", "'\n"))
    assert [(line["file"], line["verdict"]) for line in lines(done)] == [("-", "valid")]


def test_strict_judges_the_bytes_as_sent(check):
    files = {
        "d/bare": VALID[VALID.index(b"UNH") : VALID.index(b"UNZ")],
        "d/indented": VALID.replace(b"'", b"'\n  "),
        "d/mark": text_of(ORDERS).encode("utf-8-sig"),
        "d/twice": VALID * 2,
        "d/utf-16": text_of(ORDERS).encode("utf-16"),
        "d/zipped": gzip.compress(VALID),
    }
    lenient, strict = lines(check(files, "d", "--json")), lines(check(files, "d", "--json", "--strict"))
    assert [(line["verdict"], bool(line["notes"])) for line in lenient] == [("valid", True)] * 5 + [("valid", False)]
    assert [line["verdict"] for line in strict] == ["invalid"] * 5 + ["valid"]
    assert "byte-order mark" in strict[2]["cause"]


def test_control_characters_stay_text(check):
    hostile = VALID.replace(b"UNH+1", b"UNH+\x1b[2J\x9b").replace(b"UNS", b"\x1b]0;x\x07")
    shown = check({"a" if os.name == "nt" else "a\x1b[1m\nb": hostile}).stdout
    assert all(line.isprintable() for line in shown.split("\n"))
    assert r"message \x1b[2J\x9b" in shown


def test_a_format_version_out_of_force_is_named(check):
    early = wire(edited(ORDERS, "137:20261116", "137:20260916"))
    before, within = lines(check({"a": early, "b": VALID}, "a", "b", "--json", "--rulebook", "FV2610"))
    assert before["verdict"] == "valid" and "FV2610 was not in force on 2026-09-16" in before["notes"][0]
    assert within["notes"] == []


def test_the_column_is_named_if_there_is_no_pruefidentifikator(check):
    header = ["UNH+1+APERAK:D:07B:UN:2.2", "BGM+312+REPLY1", WRITTEN, "RFF+ACE:FILE0", WRITTEN.replace("137", "171")]
    rejection = ["UNH+1+CONTRL:D:3:UN:2.0b", f"UCI+FILE0+{RECEIVER}:500+{SENDER}:500+4+29+UNZ"]
    files = {"a": wire([*header, "RFF+AGO:ORDER0", FROM, TO]), "b": wire(rejection)}
    aperak, contrl = lines(check(files, "a", "b", "--json"))
    assert aperak["use_cases"] == ["FV2610/APERAK/anerkennungsmeldung"]
    assert contrl["use_cases"] == ["FV2610/CONTRL/syntaxfehlermeldung-uebertragungsdatei"]
    assert "no Prüfidentifikator" in aperak["notes"][0] and aperak["notes"][0].endswith("anerkennungsmeldung")


def test_several_processes_give_the_same_lines_in_the_same_order(check):
    files = {f"d/{number:03}": (VALID, INVALID, b"")[number % 3] for number in range(330)}
    alone, together = (check(files, "d", "--json", "-n", workers) for workers in (1, 2))
    assert (together.returncode, together.stdout, together.stderr) == (1, alone.stdout, alone.stderr)
    assert [line["verdict"] for line in lines(together)] == ["valid", "invalid"] * 110


@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="the workers must inherit the fault")
def test_a_file_that_ends_its_worker_or_meets_a_bug_stops_no_other(monkeypatch):
    real = verdicts.check_found

    def faulty(found, *others):
        if found.name == "7":
            os._exit(9)
        return real(None if found.name == "120" else found, *others)

    monkeypatch.setattr(verdicts, "check_found", faulty)
    monkeypatch.setattr(verdicts, "_BATCH_FILES", 4)
    files = [File(str(number), VALID) for number in range(130)]
    results = list(verdicts.verdicts(files, verdicts.Options(DAY), workers=2))
    assert [result.file for result in results] == [file.name for file in files]
    assert {r.file: r.verdict for r in results if r.verdict != "valid"} == {"7": "undecided", "120": "undecided"}


@pytest.fixture
def capped_check(tmp_path):
    if sys.platform != "linux":
        pytest.skip("caps memory and processor time with setrlimit")
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (500_000_000,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30,) * 2)

    def run(*arguments, stdin=None):
        command = [sys.executable, "-P", "-m", "ahbcert.conformance.cli", "check", "--json", "--date", str(DAY)]
        return subprocess.run(
            [*command, *arguments], cwd=tmp_path, preexec_fn=cap, stdin=stdin, capture_output=True, text=True
        )

    return run


def test_past_a_limit_the_refusal_needs_little_memory_and_time(tmp_path, capped_check):
    (tmp_path / "bomb").write_bytes(gzip.compress(VALID) + gzip.compress(b"A" * 10_000_000) * 500)
    (tmp_path / "huge").write_bytes(VALID)
    os.truncate(tmp_path / "huge", 5_000_000_000)
    (tmp_path / "long").write_bytes(VALID.replace(b"ORDER1", b"?'" * 1_000_000))
    (tmp_path / "sound").write_bytes(VALID)
    done = capped_check(".")
    bomb, huge, long, sound = lines(done)
    assert (done.returncode, sound["verdict"]) == (3, "valid")
    assert "--max-size" in bomb["cause"] and "--max-size" in huge["cause"] and "--max-segment" in long["cause"]
    with (tmp_path / "huge").open("rb") as stdin:
        (piped,) = lines(capped_check("-", stdin=stdin))
    assert "--max-size" in piped["cause"]


def test_an_archive_past_a_limit_needs_little_memory_and_time(tmp_path, capped_check):
    def tar_gz(kind, tens_of_megabytes):
        member = tarfile.TarInfo("member")
        member.type, member.size = kind, tens_of_megabytes * 10_000_000
        return gzip.compress(member.tobuf()) + gzip.compress(b"A" * 10_000_000) * tens_of_megabytes

    with zipfile.ZipFile(tmp_path / "bzip2", "w", zipfile.ZIP_BZIP2) as archive, archive.open("member", "w") as member:
        member.writelines([VALID, *[b"A" * 10_000_000] * 30])
    (tmp_path / "header").write_bytes(tar_gz(tarfile.GNUTYPE_LONGNAME, 100))
    (tmp_path / "many").write_bytes(tar_gz(tarfile.REGTYPE, 300))
    (tmp_path / "sound").write_bytes(VALID)
    done = capped_check(".")
    bzip2, header, many, sound = lines(done)
    assert (done.returncode, sound["verdict"]) == (3, "valid")
    assert "--max-size" in bzip2["cause"] and "not enough memory" in header["cause"]
    assert "--max-unpacked" in many["cause"]


def test_a_limit_can_be_raised(check):
    (line,) = lines(check({"a": VALID.replace(b"ORDER1", b"A" * 200_000)}, "a", "--json", "--max-segment", 300_000))
    assert [violation["kind"] for violation in line["violations"]] == ["too-long"]
