"""Folders, archives and limits."""

import gzip
import io
import os
import tarfile
import zipfile
from email.message import EmailMessage

import pytest
from small_interchanges import ORDERS, wire

from ahbcert.conformance.files import find
from ahbcert.conformance.files.archives import Limits, Problem

CLEAN = wire(ORDERS)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


@pytest.fixture
def found(tmp_path, monkeypatch):
    """Writes the files, and gives the bytes or the kind of problem for each name that is found."""
    monkeypatch.chdir(tmp_path)

    def results(files, paths=None, **limits):
        for name, data in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(data)
        entries = []
        for file in find.find(paths or files, Limits(**limits)):
            read = file if isinstance(file, Problem) else find.interchanges_in(file, limits=Limits(**limits))
            entries += [read] if isinstance(read, Problem) else read
        return {e.name.replace(os.sep, "/"): e.kind if isinstance(e, Problem) else e.data for e in entries}

    return results


def test_the_attachments_of_a_mail_are_found(found):
    mail = EmailMessage()
    mail.set_content("Viele Grüße")
    mail.add_attachment(gzip.compress(CLEAN), maintype="application", subtype="gzip", filename="a.txt.gz")
    assert found({"m.eml": bytes(mail)}) == {"m.eml/a.txt.gz": CLEAN, "m.eml/text": "skipped"}


def test_archives_are_told_by_their_content(found):
    inner = {"in/a.txt.gz": gzip.compress(CLEAN), "b": CLEAN, "notes.md": b"# Notes", "__MACOSX/._b.edi": b"\0\5"}
    members = {"in/a.txt.gz": CLEAN, "b": CLEAN, "notes.md": "skipped", "__MACOSX/._b.edi": "skipped"}
    assert found({"x.pdf": gzip.compress(CLEAN), "y": zipped(inner), "z": tarred(inner)}) == {
        "x.pdf": CLEAN,
        **{f"{archive}/{name}": result for archive in "yz" for name, result in members.items()},
    }


def test_other_files_are_skipped_in_a_folder_and_refused_if_named(found):
    others = {"d/notes.txt": b"UNBEKANNT", "d/empty": b"", "d/table.xlsx": zipped({"a.xml": "<a/>", "b.xml": "<b/>"})}
    assert found({**others, "d/sub/x.csv": CLEAN, "d/.git/x": CLEAN, "d/broken.EDI": b""}, ["d"]) == {
        **dict.fromkeys([*others, "d/.git"], "skipped"),
        "d/broken.EDI": "not-edifact",
        "d/sub/x.csv": CLEAN,
    }
    assert found(others) == dict.fromkeys(others, "not-edifact")


def test_a_missing_path_and_a_folder_without_edifact(found):
    assert found({"d/a": b"a", "b": CLEAN}, ["nowhere", "", "d", "b"]) == {
        "nowhere": "missing",
        "": "missing",
        "d": "missing",
        "d/a": "skipped",
        "b": CLEAN,
    }


@pytest.mark.skipif(os.name == "nt", reason="needs links and named pipes")
def test_a_folder_with_a_loop_a_dead_link_and_a_pipe_ends(found, tmp_path):
    (tmp_path / "d").mkdir()
    (tmp_path / "d/loop").symlink_to(tmp_path / "d")
    (tmp_path / "d/dead").symlink_to("nowhere")
    os.mkfifo(tmp_path / "d/pipe")
    assert found({"d/a": CLEAN}, ["d"]) == {"d/a": CLEAN, "d/dead": "skipped", "d/pipe": "skipped"}


@pytest.mark.parametrize("archive", [gzip.compress(CLEAN), zipped({"a": CLEAN}), tarred({"a": CLEAN})], ids="gzt")
def test_a_damaged_archive_is_never_an_error_of_ours(found, archive):
    assert set(found({"cut": archive[: len(archive) // 2]}).values()) == {"not-edifact"}
    for at in range(0, len(archive), 2):
        results = found({"x": archive[:at] + bytes([archive[at] ^ 0xFF]) + archive[at + 1 :]})
        assert set(results.values()) == {CLEAN} or {"not-edifact", "refused"} & set(results.values()), at


def test_a_member_with_a_password_is_refused(found):
    archive = bytearray(zipped({"locked": CLEAN, "open": CLEAN}))
    archive[archive.index(b"PK\x01\x02") + 8] |= 1
    assert found({"x": archive}) == {"x/locked": "refused", "x/open": CLEAN}


def test_each_limit_admits_its_own_size_and_no_more(found):
    files = {"plain": CLEAN, "gz": gzip.compress(CLEAN)}
    longest = max(map(len, CLEAN.split(b"'")))
    assert found(files, size=len(CLEAN), unpacked=len(CLEAN), segment=longest) == dict.fromkeys(files, CLEAN)
    assert found(files, size=len(CLEAN) - 1) == dict.fromkeys(files, "refused")
    assert found(files, segment=longest - 1) == dict.fromkeys(files, "refused")
    assert found(files, unpacked=len(CLEAN) - 1) == {"plain": CLEAN, "gz": "refused"}


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_the_members_of_an_archive_share_one_limit(found, pack):
    results = found({"x": pack({str(number): CLEAN for number in range(20)}), "y": CLEAN}, unpacked=3000)
    assert (results["x/0"], results["x"], results["y"]) == (CLEAN, "refused", CLEAN)
    assert "x/19" not in results


def test_nesting_ends(found):
    data = CLEAN
    for _ in range(5):
        data = gzip.compress(data)
    assert found({"x": data}) == {"x": "refused"}
