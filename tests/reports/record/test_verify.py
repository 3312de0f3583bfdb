import os
import shutil
import subprocess

import pytest
from reporting import command

from ahbcert.conformance.run.verify import verify
from ahbcert.reports.record.certificate import read_certificate
from ahbcert.reports.record.seal import BrokenSealError, evidence_in, read_seal, write_seal
from ahbcert.reports.record.signing import read_private_key, sign
from ahbcert.reports.views.terminal import verdict_line


@pytest.fixture
def key(tmp_path):
    assert command("keygen", tmp_path / "key")[0] == 0
    return tmp_path / "key"


@pytest.fixture
def signed(run, key):
    assert command("sign", run, "--key", key)[0] == 0
    return run


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))


def test_an_intact_record_passes_whatever_its_verdict(run):
    status, output = command("verify", run)
    assert status == 0
    assert output.splitlines()[-2:] == ["The record is intact.", verdict_line(read_certificate(run))]
    assert "Signature: none" in output
    assert command("verify", run / "certificate.json")[0] == 0


def test_all_but_the_views_is_evidence(run):
    files = {path.relative_to(run).as_posix() for path in run.rglob("*") if path.is_file()}
    others = {name for name in files - set(evidence_in(run)) if not name.startswith("allure-results/")}
    assert others == {"seal.json", "report.html", "junit.xml", "summary.md", "findings.csv"}


@pytest.mark.parametrize("is_signed", [False, True])
def test_a_changed_byte_fails_in_every_file(request, run, is_signed):
    names = [*evidence_in(request.getfixturevalue("signed") if is_signed else run), "seal.json"]
    for path in [run / name for name in names + ["seal.sig"] * is_signed]:
        whole = path.read_bytes()
        places = (0, len(whole) // 2, len(whole) - 1)
        changed = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
        changed += [whole + b"\n", b"\xef\xbb\xbf" + whole, whole[:-1], whole.replace(b" ", b"\t", 1), b""]
        for content in set(changed) - {whole}:
            path.write_bytes(content)
            assert verify(run).problems, path
        path.unlink()
        assert verify(run).problems, path
        path.write_bytes(whole)
    assert not verify(run).problems


def test_every_byte_of_the_seal_counts(tmp_path):
    run = tmp_path
    (run / "run.json").write_text("{}")
    write_seal(run)
    read_seal(run)
    whole = (run / "seal.json").read_bytes()
    for at in range(len(whole)):
        (run / "seal.json").write_bytes(whole[:at] + (b"0" if whole[at : at + 1] != b"0" else b"1") + whole[at + 1 :])
        with pytest.raises(BrokenSealError):
            read_seal(run)


def test_the_command_names_what_was_changed(run):
    edit(run / "certificate.json", '"not-conformant"', '"conformant"')
    (run / "findings" / "F-00000000.edi").write_text("UNB'")
    (run / "findings" / ".DS_Store").write_text("")
    status, output = command("verify", run)
    assert status == 1
    assert output.splitlines()[:-1] == ["certificate.json was changed", "findings/F-00000000.edi was added"]


def test_changed_line_ends_are_explained(run):
    (run / "seal.json").write_bytes((run / "seal.json").read_bytes().replace(b"\n", b"\r\n"))
    assert "in its line ends" in command("verify", run)[1]


def test_new_digests_do_not_hide_a_verdict_that_the_exchanges_deny(run):
    edit(run / "certificate.json", '"not-conformant"', '"conformant"')
    write_seal(run)
    assert verify(run).problems == ["the certificate does not follow from the exchanges in: verdict"]


def test_new_digests_do_not_hide_another_example(run):
    example = next(path for path in (run / "findings").iterdir() if ".twin" not in path.name)
    example.write_text("UNB'")
    write_seal(run)
    assert verify(run).problems == [f"findings/{example.name} is not the message that was exchanged"]


def test_a_run_of_another_version_may_be_worded_otherwise(run, monkeypatch):
    monkeypatch.setattr("ahbcert.conformance.run.verify.judge_in_use", lambda: "later")
    edit(run / "certificate.json", '"summary": "Accepts', '"summary": "Takes')
    write_seal(run)
    status, output = command("verify", run)
    assert (status, "differs in: findings" in output) == (0, True)
    edit(run / "certificate.json", '"not-conformant"', '"conformant"')
    write_seal(run)
    assert command("verify", run)[0] == 3


def test_a_view_that_changed_is_pointed_out(signed):
    assert "Drawn again" not in command("verify", signed)[1]
    command("report", signed, "--language", "de", "--format", "html")
    status, output = command("verify", signed)
    assert (status, "since the run was sealed: report.html." in output) == (0, True)


def test_a_folder_without_a_run_is_a_usage_error(tmp_path):
    assert command("verify", tmp_path)[0] == 2


def test_the_signer_is_known_only_by_the_key(signed, key, tmp_path):
    assert "which anyone could have made" in command("verify", signed)[1]
    status, output = command("verify", signed, "--key", f"{key}.pub")
    assert (status, "the one that you named" in output) == (0, True)
    command("keygen", tmp_path / "other")
    status, output = command("verify", signed, "--key", tmp_path / "other.pub")
    assert (status, "signed with another key" in output) == (1, True)
    assert command("sign", signed, "--key", tmp_path / "other")[0] == 2
    assert command("verify", signed, "--key", key)[0] == 2


def test_a_signature_cannot_be_taken_off_or_moved(signed, key):
    signature = (signed / "seal.sig").read_bytes()
    write_seal(signed)
    assert command("verify", signed, "--key", f"{key}.pub")[1].startswith("the run is not signed")
    (signed / "seal.sig").write_bytes(signature)
    assert command("verify", signed)[0] == 1


def test_a_changed_run_is_not_signed(run, key):
    edit(run / "run.json", '"seed": 0', '"seed": 1')
    assert command("sign", run, "--key", key)[0] == 1
    assert not (run / "seal.sig").exists()


def test_a_key_is_private_and_never_overwritten(key):
    content = key.read_bytes()
    assert command("keygen", key)[0] == 2
    assert key.read_bytes() == content
    assert os.name == "nt" or key.stat().st_mode & 0o077 == 0


def test_a_key_with_a_password(run, tmp_path, monkeypatch):
    monkeypatch.setenv("AHBCERT_KEY_PASSWORD", "fictitious")
    command("keygen", tmp_path / "key")
    monkeypatch.setenv("AHBCERT_KEY_PASSWORD", "wrong")
    status, output = command("sign", run, "--key", tmp_path / "key")
    assert (status, "AHBCERT_KEY_PASSWORD" in output) == (2, True)
    monkeypatch.setenv("AHBCERT_KEY_PASSWORD", "fictitious")
    assert command("sign", run, "--key", tmp_path / "key")[0] == 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_public_key_that_was_pasted_on_windows(signed, key, encoding):
    public = key.with_name("key.pub")
    public.write_bytes(f"\n  {public.read_text()}".replace("\n", " \r\n").encode(encoding))
    assert command("verify", signed, "--key", public)[0] == 0


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl on the PATH")
def test_openssl_makes_a_key_and_checks_the_signature(run):
    def openssl(arguments):
        return subprocess.run(["openssl", *arguments.split()], cwd=run, capture_output=True).returncode

    if openssl("genpkey -algorithm ed25519 -out ../key") or openssl("pkey -in ../key -pubout -out ../key.pub"):
        pytest.skip("this openssl has no Ed25519")
    assert command("sign", run, "--key", run.parent / "key")[0] == 0
    assert openssl("pkeyutl -verify -pubin -inkey ../key.pub -rawin -in seal.json -sigfile seal.sig") == 0


def test_another_version_is_no_cover_for_better_figures_or_another_statement(run, monkeypatch):
    monkeypatch.setattr("ahbcert.conformance.run.verify.judge_in_use", lambda: "later")
    true_line = verdict_line(read_certificate(run))
    edit(run / "certificate.json", '"outcome": "failed"', '"outcome": "passed"')
    write_seal(run)
    assert verdict_line(read_certificate(run)) != true_line
    status, output = command("verify", run)
    assert (status, "intact" in output, output.splitlines()[-1]) == (0, False, true_line)
    edit(run / "certificate.json", '"statement": "This is', '"statement": "BDEW approves. This is')
    write_seal(run)
    assert command("verify", run)[0] == 1


@pytest.mark.skipif(os.name == "nt", reason="limits the size of files")
def test_a_full_disk_while_signing_leaves_the_run_as_it_was(run, key):
    import resource

    names, limits = sorted(run.iterdir()), resource.getrlimit(resource.RLIMIT_FSIZE)
    seal, private_key = read_seal(run), read_private_key(key)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        with pytest.raises(OSError, match=r"seal\.json"):
            sign(run, seal, private_key)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (sorted(run.iterdir()), verify(run).problems) == (names, [])
