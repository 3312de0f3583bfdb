"""A file with a flood of faults gets its verdict, its first violations and a count of the rest, in bounded memory."""

import json
import tracemalloc
from datetime import date
from functools import cache

import pytest

from ahbcert.checker.long import folding, tally
from ahbcert.conformance.cli import main
from ahbcert.conformance.files import restore as restoring
from ahbcert.conformance.files.archives import File
from ahbcert.conformance.files.check import Options, verdict_on
from ahbcert.conformance.files.restore import restore
from ahbcert.conformance.kinds.outgoing import record
from ahbcert.conformance.kinds.outgoing.text import Text
from ahbcert.edifact import blocks, read, write
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.strategies.build.render import recounted
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.world import Setting

DAY = date(2026, 11, 16)


@cache
def sound(name):
    factory = Factory(use_case_named(f"FV2610/{name}"), Setting(DAY))
    return factory.twin(factory.smallest).data


def flooded(repeated, times):
    return sound("UTILMD/55001").replace(b"UNT+", repeated * times + b"UNT+")


def verdict(data):
    return verdict_on(File("a.edi", data), Options(DAY))


def repeating(name, tag, times):
    """Repeats all from the first segment with that tag, and gives each message and Vorgang a number of its own."""
    segments = read(sound(name)).segments
    start, stop = [one.tag for one in segments].index(tag), -1 if tag == "UNH" else -2
    copies = [[one.copy() for one in segments[start:stop]] for _ in range(times)]
    for number, copy in enumerate(copies):
        if tag == "UNH":
            copy[0].set(0, 0, f"M{number}")
            copy[-1].set(1, 0, f"M{number}")
        elif tag == "IDE":
            copy[0].set(1, 0, f"V{number}")
    return write(recounted([*segments[:start], *(one for copy in copies for one in copy), *segments[stop:]]))


def test_the_first_violations_and_the_first_of_each_later_rule_are_listed_and_the_rest_counted():
    result = verdict(flooded(b"'", 5000))
    assert (result.verdict, result.more_violations, result.counted_all) == ("invalid", 4000, True)
    assert [one["segment"] for one in result.violations[:1000]] == list(range(23, 1023))
    assert [one["rule"] for one in result.violations[1000:]] == ["FV2610/UTILMD/55001/UNT/0074/count"]


def test_the_text_and_an_outgoing_run_give_the_count(tmp_path, capsys):
    (path := tmp_path / "a.edi").write_bytes(flooded(b"'", 5000))
    assert main(["check", str(path), "--date", str(DAY)]) == 1
    assert "  and 4,981 more violations; --json lists 1,001\n" in capsys.readouterr().out
    assert main(["outgoing", str(path), "--date", str(DAY), "--product", "P", "--out", str(tmp_path / "run")]) == 1
    assert "segment 23, and 4999 more" in json.dumps(json.loads((tmp_path / "run/certificate.json").read_bytes()))


@pytest.mark.parametrize("repeated", [b"'", b"IDE+24'", b"DTM+92+a+a'", b"UNB+'", b"UNH+1+UTILMD:D:11A:UN:S2.2'"])
def test_a_check_that_stops_at_a_flood_says_so(monkeypatch, repeated):
    monkeypatch.setattr(folding, "MOST_SEGMENTS", 50)
    monkeypatch.setattr(tally, "MOST_IN_A_MESSAGE", 100)
    monkeypatch.setattr(tally, "MOST_IN_A_FILE", 300)
    result = verdict(flooded(repeated, 7000))
    assert (result.verdict, result.counted_all) == ("invalid", False)
    assert 100 <= len(result.violations) + result.more_violations < 7400
    assert "FV2610/UTILMD/55001/UNT/missing" not in [one["rule"] for one in result.violations] or b"UN" in repeated


def test_the_notes_of_a_long_message_are_counted_and_leave_it_valid(monkeypatch):
    monkeypatch.setattr(folding, "MOST_SEGMENTS", 50)
    monkeypatch.setattr(tally, "MOST_IN_A_MESSAGE", 10)
    result = verdict(sound("MSCONS/13025").replace(b"QTY+220:", b"QTY+220:0"))
    assert (result.verdict, result.counted_all) == ("valid", True)
    assert [note for note in result.notes if " and 95 more; " in note] == result.notes != []


@pytest.mark.parametrize(
    ("name", "tag", "expected"),
    [("MSCONS/13025", "UNH", "valid"), ("MSCONS/13025", "LOC", "invalid"), ("UTILMD/55001", "IDE", "valid")],
)
def test_memory_hardly_grows_with_the_file(monkeypatch, name, tag, expected):
    """An object for each segment would take 35 times the size."""
    monkeypatch.setattr(blocks, "BLOCK", 4000)
    monkeypatch.setattr(folding, "MOST_SEGMENTS", 300)
    small, large = (repeating(name, tag, times * (8 if tag == "IDE" else 1)) for times in (6, 30))
    peaks = []
    for data in (large, small, large):  # the first fills the caches
        tracemalloc.start()
        result = verdict(data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert result.verdict == expected
    assert peaks[2] - peaks[1] < 5 * (len(large) - len(small))


def test_a_large_file_with_a_segment_a_line_is_not_copied_and_gets_one_note():
    data = repeating("MSCONS/13025", "UNH", 140).replace(b"'", b"'\r\n")
    assert restore(data).interchanges[0] is data
    result = verdict(data)
    assert (result.verdict, len(result.notes)) == ("valid", 1)


@pytest.mark.parametrize(("scraps", "counted_all"), [(20, True), (30, False)])
def test_a_flood_of_interchanges_says_if_some_were_not_counted(monkeypatch, scraps, counted_all):
    monkeypatch.setattr(restoring, "MANY_INTERCHANGES", 19)
    result = verdict(b"UNB+'" * scraps)
    assert (result.verdict, result.interchanges, result.counted_all) == ("invalid", 20, counted_all)
    assert result.notes[0].startswith("20 interchanges" if counted_all else "over 20 interchanges")


def test_an_outgoing_run_keeps_of_many_faulty_interchanges_the_first_and_each_new_fault(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(record, "_MOST_FAULTY", 2)
    data = sound("UTILMD/55001")
    same, other = data.replace(b"UNZ+1+", b"UNZ+2+"), data.replace(b"?+00:303", b"?+01:303", 1)
    (path := tmp_path / "a.edi").write_bytes(same * 6 + other + data)
    assert main(["outgoing", str(path), "--date", str(DAY), "--out", str(tmp_path / "run")]) == 1
    certificate = json.loads((tmp_path / "run/certificate.json").read_bytes())
    assert (len(certificate["findings"]), certificate["counts"]["failed"], certificate["counts"]["passed"]) == (2, 3, 1)
    assert "so many faulty interchanges" in json.dumps(certificate)


@pytest.mark.parametrize("start", [b"UNA:+.? '", b""])
def test_the_text_of_a_long_outgoing_file_is_the_same_when_read_in_blocks(monkeypatch, start):
    data = start + repeating("UTILMD/55001", "IDE", 30)[9:].replace(b"Musterstadt", b"O?'Quomb??", 1)[:-1]
    data = b"Zwirbel".join(data.rsplit(b"Mustermann", 1))
    whole = Text(data, masked=True)
    monkeypatch.setattr(blocks, "BLOCK", 500)
    in_blocks = Text(data, masked=True)
    assert [in_blocks.excerpt(line) for line in (-1, 22, 250, 480)] == [
        whole.excerpt(one) for one in (-1, 22, 250, 480)
    ]
    assert in_blocks.hidden_words_in("zwirbel_quomb_utilmd.edi") == {"zwirbel", "quomb"}


def test_after_many_faults_costly_messages_are_left_out_and_the_others_checked(monkeypatch):
    monkeypatch.setattr(tally, "MOST_KEPT", 3)
    unnamed = b"UNH+1+APERAK:D:07B:UN:2.2'UNT+2+1'"
    one, many = (verdict(sound("UTILMD/55001").replace(b"UNH+", unnamed * times + b"UNH+")) for times in (1, 50))
    assert (one.counted_all, many.counted_all, many.verdict) == (True, False, "invalid")
    assert many.use_cases == one.use_cases
    assert "FV2610/UTILMD/55001" in many.use_cases
