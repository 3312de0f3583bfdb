"""An answer past the limit is refused at once, and is never held against the system."""

import gzip
import shlex
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from certifying import certified
from exchanging import WRONG_CODE, exchange, finals, opened, replies_to, submission, verdict
from sftp_server import sftp_server

from ahbcert.adapters import Reaction
from ahbcert.adapters.folder import LocalStore
from ahbcert.rulebook.errors import UsageError

REFUSED = "The answer is over the limit of 1 MB; the option max_reply raises it up to 64."
SENT = submission("A", WRONG_CODE)
(APERAK,) = replies_to(SENT.data)
PYTHON = shlex.quote(sys.executable)
QUICK = {"poll_interval": 0.02, "settle": 0, "keeps_files": True}
SYSTEM = """
import sys
from ahbcert.adapters import *

def sized(data):
    return Reaction("replied", replies=(b"x" * int(data),))

def wordy_if_it_rejects(data):
    from ahbcert.checker import check
    return not check(data).violations or Reaction("replied", replies=(b"x" * 1001,))

if __name__ == "__main__":
    if sys.argv[2:]:
        input(); print('{"type": "hello", "protocol": 1, "product": "P"}', flush=True); input()
    while True:
        getattr(sys, sys.argv[1]).write("{" * 65536)
"""


@pytest.fixture(autouse=True)
def place(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("large_system.py").write_text(SYSTEM)
    out, back = tmp_path / "out", tmp_path / "in"
    out.mkdir()
    back.mkdir()
    return SimpleNamespace(out=out, back=back, spec=f"folder:{out},{back}")


@pytest.mark.parametrize("form", ["command:{} stdout", "command:{} stderr", "process:{} stdout hello"])
def test_a_program_that_prints_without_end_is_ended_at_once(form):
    with opened(form.format(f"{PYTHON} large_system.py"), timeout=50, max_reply=1) as adapter:
        started = time.monotonic()
        assert [exchange(adapter) for _ in range(2)] == [
            Reaction("unreachable", detail=REFUSED, obstacle="too-large")
        ] * 2
    assert time.monotonic() - started < 25


def test_a_hello_without_end_is_a_wrong_set_up():
    with pytest.raises(UsageError, match="max_reply"), opened(f"process?max_reply=1:{PYTHON} large_system.py stdout"):
        pass


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_admits_its_own_size_and_no_more(pack):
    spec = f"""command:{PYTHON} -c 'import sys; sys.stdout.buffer.write(open("reply", "rb").read())'"""
    with opened(spec, max_reply=1) as adapter:
        Path("reply").write_bytes(pack(APERAK.ljust(1_000_000)))
        assert verdict(exchange(adapter, SENT), SENT) == ("rejected", ["Z39"])
        Path("reply").write_bytes(pack(APERAK.ljust(1_000_001)))
        assert exchange(adapter, SENT).status == "unreachable"
    with opened(spec, max_reply=1, capabilities="round-trips") as adapter:
        assert exchange(adapter, SENT).rewritten is None


def test_a_function_goes_on_after_a_refusal():
    with opened("python:large_system:sized?max_reply=1") as adapter:
        assert exchange(adapter, b"2000000") == Reaction("unreachable", detail=REFUSED, obstacle="too-large")
        assert exchange(adapter, b"1000000").replies == (b"x" * 1_000_000,)


@pytest.mark.parametrize("value", ["0", "65", "much"])
def test_a_limit_that_cannot_be_kept_is_an_error(value):
    with pytest.raises(UsageError, match="max_reply"), opened(f"reference?max_reply={value}"):
        pass


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("way", ["folder", "sftp"])
def test_a_large_file_ends_the_case_that_it_names_at_once(place, monkeypatch, way, pack):
    with sftp_server(place, monkeypatch) as server:
        spec, login = place.spec, {}
        if way == "sftp":
            spec, login = server.spec, {"password_env": "FAKE", "host_key": server.pin}
        (place.back / "1.txt").write_bytes(pack(APERAK.ljust(1_000_001)))
        outcomes = []
        for limit in (1, 2):
            with opened(spec, timeout=300, max_reply=limit, **QUICK, **login) as adapter:
                adapter.expect(SENT)
                outcomes.append(finals(adapter)["A"])
    assert outcomes[0] == Reaction("unreachable", detail=f"{REFUSED} It is in the file '1.txt'.", obstacle="too-large")
    assert outcomes[1].replies == (APERAK,)


@pytest.mark.parametrize(("start", "status"), [(APERAK, "unreachable"), (b"a log", "silent")], ids=["reply", "log"])
def test_a_large_file_may_answer_all_that_was_sent_before_it(place, start, status):
    with opened(place.spec, timeout=1, max_reply=1, **QUICK) as adapter:
        adapter.submit(submission("BEFORE"))
        (place.back / "1").write_bytes(start.ljust(1_000_001))
        assert finals(adapter)["BEFORE"].status == status
        assert exchange(adapter, submission("AFTER")).status == "silent"


@pytest.mark.parametrize(("refusals", "status"), [(1, "replied"), (10_000, "unreachable")])
def test_a_locked_file_is_no_silence(place, monkeypatch, refusals, status):
    get, left = LocalStore.get, [PermissionError(13, "Permission denied")] * refusals

    def locked(*arguments):
        if left:
            raise left.pop()
        return get(*arguments)

    monkeypatch.setattr(LocalStore, "get", locked)
    with opened(place.spec, timeout=1, **QUICK) as adapter:
        (place.back / "1").write_bytes(APERAK)
        assert exchange(adapter, SENT).status == status


def test_a_run_leaves_the_case_inconclusive(tmp_path):
    spec = "python:large_system:wordy_if_it_rejects?max_reply=0.001"
    certificate = certified(tmp_path / "run", adapter=spec, profile="quick")
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert "the answer was over the limit of the option max_reply" in certificate.inconclusive
