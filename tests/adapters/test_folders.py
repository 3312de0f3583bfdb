import gzip
import threading
import time
from types import SimpleNamespace

import pytest
from exchanging import TOO_LONG, WRONG_CODE, exchange, finals, opened, replies_to, serving, submission, verdict
from sftp_server import sftp_server

from ahbcert.edifact.identifiers import partner_id
from ahbcert.rulebook.errors import UsageError

QUICK = {"poll_interval": 0.02, "settle": 0}


@pytest.fixture
def place(tmp_path):
    out, back = tmp_path / "out", tmp_path / "in"
    out.mkdir()
    back.mkdir()
    return SimpleNamespace(out=out, back=back, spec=f"folder:{out},{back}")


def test_a_file_has_the_markets_name_whatever_it_holds(place):
    with opened(place.spec, gzip=True) as adapter:
        adapter.submit(submission())
        adapter.submit(submission("B", ("+ORDERS:", "+../x:")))
    parties = f"{partner_id('BDEW', 1)}_{partner_id('BDEW', 2)}"
    first, second = sorted(place.out.iterdir())
    assert [first.name, second.name] == [
        f"ORDERS__{parties}_20261113_FILE1.txt.gz",
        f"XXXx__{parties}_20261113_B.txt.gz",
    ]
    assert gzip.decompress(first.read_bytes()) == submission().data


def test_replies_come_late_twice_out_of_order_in_pieces_and_for_others(place):
    sent = submission("A", WRONG_CODE, issuer="DVGW")
    contrl, aperak = replies_to(sent.data)
    foreign = {"notes.txt": b"mine", "other.txt": replies_to(submission("B", TOO_LONG).data)[0], "x.gz": b"\x1f\x8b"}
    with opened(place.spec, **QUICK) as adapter:
        adapter.submit(sent)
        for name, content in {**foreign, "2.gz": gzip.compress(aperak)[:-30], "3.part": aperak}.items():
            (place.back / name).write_bytes(content)
        assert adapter.collect(0.1) == []
        (place.back / "1").write_bytes(contrl)
        (place.back / "1-again").write_bytes(contrl)
        assert [(answer.final, answer.reaction.replies) for answer in adapter.collect(10)] == [(False, (contrl,))]
        (place.back / "2.gz").write_bytes(gzip.compress(aperak))
        assert finals(adapter)["A"].replies == (contrl, aperak)
    assert {name: (place.back / name).read_bytes() for name in foreign} == foreign


def test_what_the_deadline_makes_of_each_kind_of_nothing(place):
    contrl, aperak = replies_to(submission("CUT", WRONG_CODE, issuer="DVGW").data)
    with opened(place.spec, timeout=1, **QUICK) as adapter:
        for reference in ("TAKEN", "GAS", "CUT"):
            adapter.submit(submission(reference, issuer="DVGW"))
        for path in place.out.iterdir():
            path.unlink()
        adapter.submit(submission("LYING"))
        for number, content in enumerate([contrl, aperak[:-30], *replies_to(submission("GAS", issuer="DVGW").data)]):
            (place.back / str(number)).write_bytes(content)
        statuses = {reference: reaction.status for reference, reaction in finals(adapter, 4).items()}
    assert statuses == {"TAKEN": "silent", "GAS": "replied", "CUT": "unreachable", "LYING": "unreachable"}


def test_a_lost_folder_is_no_silence(place):
    with opened(place.spec, timeout=0.5, keeps_files=True, **QUICK) as adapter:
        place.back.rmdir()
        assert exchange(adapter).status == "unreachable"


def test_a_later_process_collects_what_came_meanwhile(place):
    sent = [submission(reference, WRONG_CODE) for reference in "AB"]
    for one in sent:
        (place.back / one.reference).write_bytes(replies_to(one.data)[0])
    with opened(place.spec, **QUICK) as adapter:
        for one in sent:
            assert adapter.expect(one)
            assert verdict(finals(adapter)[one.reference], one) == ("rejected", ["Z39"])
    assert list(place.out.iterdir()) == []


def test_hundreds_are_in_flight_against_serve(place):
    sent = [submission(f"F{number}", *[WRONG_CODE] * (number % 2)) for number in range(200)]
    with (
        serving("--inbox", place.out, "--outbox", place.back, "--delay", 0.5) as spec,
        opened(spec, **QUICK) as adapter,
    ):
        for one in sent:
            adapter.submit(one)
        reactions = finals(adapter, len(sent))
    assert [verdict(reactions[one.reference], one) for one in sent] == [("accepted", []), ("rejected", ["Z39"])] * 100


@pytest.fixture
def sftp(place, monkeypatch):
    with sftp_server(place, monkeypatch) as server:
        yield server


def test_sftp_reaches_serve_and_survives_a_lost_connection(place, sftp):
    sent = submission("A", WRONG_CODE)
    with (
        serving("--inbox", place.out, "--outbox", place.back),
        opened(sftp.spec, password_env="FAKE", host_key=sftp.pin, **QUICK) as adapter,
    ):
        adapter.submit(sent)
        sftp.hang_up()
        assert verdict(finals(adapter)["A"], sent) == ("rejected", ["Z39"])


def test_sftp_verifies_the_host_and_the_login(sftp):
    with opened(sftp.spec, key=sftp.key_file, known_hosts=sftp.knowing(sftp.host_key)) as adapter:
        assert adapter.describe().answers_late
    for known, options, words in [
        (None, {}, "is unknown"),
        (sftp.user_key, {}, "has changed"),
        (sftp.host_key, {"host_key": "SHA256:other"}, "not the one"),
        (sftp.host_key, {"user": "nobody"}, "refuses the login"),
    ]:
        options |= {"password_env": "FAKE", "known_hosts": sftp.knowing(known)}
        with pytest.raises(UsageError, match=words), opened(sftp.spec, **options):
            pass


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_known_hosts_may_have_markers_hashed_names_and_damage(sftp, encoding):
    from paramiko import HostKeys

    path = sftp.knowing(sftp.host_key)
    host, key = path.read_text().split(" ", 1)
    lines = f"@cert-authority *.example {key}cut ssh-rsa AAAAB\n{HostKeys.hash_host(host)} {key}"
    path.write_text(lines, encoding, newline="\r\n")
    with opened(sftp.spec, password_env="FAKE", known_hosts=path):
        pass
    path.write_text(f"{lines}@revoked * {key}", encoding)
    with pytest.raises(UsageError, match="is unknown"), opened(sftp.spec, password_env="FAKE", known_hosts=path):
        pass


def test_a_server_that_never_starts_sftp_times_out(sftp, monkeypatch):
    over, started = threading.Event(), time.monotonic()
    monkeypatch.setattr("paramiko.SFTPServer.start_subsystem", lambda *_: over.wait(60))
    monkeypatch.setattr("ahbcert.adapters.remote.sftp._NETWORK_TIMEOUT", 3)
    with pytest.raises(UsageError, match="No SFTP"), opened(sftp.spec, password_env="FAKE", host_key=sftp.pin):
        pass
    over.set()
    assert time.monotonic() - started < 30


def test_a_file_name_in_another_encoding_is_no_silence(place, sftp, monkeypatch):
    from paramiko import SFTPAttributes

    entry = SFTPAttributes()
    entry.filename = "Übersicht.txt".encode("cp1252")
    monkeypatch.setattr(SFTPAttributes, "__str__", lambda _self: "")
    with opened(sftp.spec, timeout=1, password_env="FAKE", host_key=sftp.pin, **QUICK) as adapter:
        monkeypatch.setattr(SFTPAttributes, "from_stat", lambda *_: entry)
        (place.back / "1.txt").touch()
        reaction = exchange(adapter)
    assert (reaction.status, "not UTF-8" in reaction.detail) == ("unreachable", True)
