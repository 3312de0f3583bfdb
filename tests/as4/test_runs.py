"""Whole runs over AS4: findings, the record, the gate, resuming, dialogues and the commands."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import late_systems
import pytest
import scenario_runs
from as4_parties import client_for, free_addresses, listening, make_pki, now
from as4_systems import GAS, STROM, cases_of, fictitious_pki, gateway, settings_for, tls_of_the_gateway
from certifying import DAY
from cryptography.hazmat.primitives.hashes import SHA256
from late_systems import run
from msgspec import structs
from reporting import subject_in, untranslated

from ahbcert.adapters.as4.adapter import NoKeysError
from ahbcert.adapters.evidence import TRANSPORT, Delivery, Push
from ahbcert.adapters.interface import Submission
from ahbcert.adapters.reference.market_partner import MarketPartner
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.as4 import mime
from ahbcert.as4.header import Header
from ahbcert.as4.pki import Authority
from ahbcert.as4.sending import Draft
from ahbcert.conformance.cli import main
from ahbcert.conformance.kinds.transport.receipts import verify_receipts
from ahbcert.conformance.run.controller import Controller
from ahbcert.conformance.run.finish import finish
from ahbcert.conformance.run.world_export import possible_parties
from ahbcert.edifact.identifiers import STRANGER
from ahbcert.edifact.outline import outline_of
from ahbcert.reports.record.folder import RunFolder
from ahbcert.reports.record.journal import Exchange, Sent
from ahbcert.reports.views import html
from ahbcert.rulebook.errors import UsageError


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    return fictitious_pki(tmp_path_factory.mktemp("pki"))


@pytest.fixture(scope="module")
def sound(pki, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound") / "run"
    with gateway(pki):
        return folder, run(settings_for(pki), folder)


@pytest.fixture(scope="module")
def faulty(pki, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faulty") / "run"
    with gateway(pki, "takes-plain-text", "wrong-digests", "wrong-header"):
        return folder, run(settings_for(pki), folder)


def spec(pki):
    return f"--adapter=as4:{pki.folder / 'ahbcert'}?settle=0.1"


def test_a_sound_gateway_is_conformant_and_the_certificate_says_what_was_tested(sound):
    folder, certificate = sound
    assert (certificate.verdict, certificate.gaps) == ("conformant", [])
    assert {check.outcome for check in certificate.transport} == {"passed", "observed"}
    for view in ("report.html", "summary.md", "certificate.json"):
        text = (folder / view).read_text("utf-8")
        assert "AS4" in text
        assert "was not tested" not in text
        assert "with its signatures and encryption" not in text


def test_each_sending_has_its_receipt_in_the_record_and_no_key_is_there(pki, sound):
    journal = RunFolder.open(sound[0]).journal()
    receipts = {one.reference: one for one in journal.entries(TRANSPORT) if isinstance(one, Delivery)}
    sendings = [one.sent_as for one in journal.entries(STROM) if isinstance(one, Exchange)]
    assert sendings
    for receipt in map(receipts.__getitem__, sendings):
        assert all(digest in receipt.envelope for digest in (receipt.message_id, *receipt.digests.values()))
    record = b"".join(path.read_bytes() for path in sound[0].rglob("*") if path.is_file())
    assert not any(key.read_bytes().splitlines()[2] in record for key in pki.folder.rglob("*.key"))


def test_faults_of_the_gateway_are_findings_in_every_view(faulty):
    folder, certificate = faulty
    rules = [f"{TRANSPORT}/{name}" for name in ("receipt-digests", "sends-header", "unencrypted")]
    assert (certificate.verdict, sorted(one.rule for one in certificate.findings)) == ("not-conformant", rules)
    for view in ("report.html", "summary.md", "junit.xml", "findings.csv"):
        assert all(one.id in (folder / view).read_text("utf-8") for one in certificate.findings), view
    assert "eb:UserMessage" in (folder / certificate.findings[-1].example.file).read_text("utf-8")


def test_the_german_report_has_no_english_left(faulty):
    with untranslated() as missing:
        page = html.render(subject_in(faulty[0], "de"))
    assert (missing, "nimmt eine unverschlüsselte Nachricht an" in page) == (set(), True)


def test_verify_judges_the_transport_again(faulty, tmp_path):
    assert main(["verify", str(faulty[0])]) == 0
    copy = shutil.copytree(faulty[0], tmp_path / "run")
    journal = copy / "exchanges.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b'"flaw":"wrong-digests"', b'"flaw":""'))
    assert main(["verify", str(copy)]) == 1


def test_verify_counts_the_sound_receipts_and_names_their_authority(pki, sound, capsys):
    assert main(["verify", str(sound[0])]) == 0
    entries, said = RunFolder.open(sound[0]).journal().entries(TRANSPORT), capsys.readouterr().out
    assert f"AS4: {sum(isinstance(one, Delivery) and one.answer == 'receipt' for one in entries)} are sound" in said
    assert pki.ours.trust.authorities[0].fingerprint(SHA256()).hex(":").upper() in said


def test_verify_finds_an_edited_receipt_in_a_run_that_was_sealed_anew(sound, tmp_path, capsys):
    folder = RunFolder.open(shutil.copytree(sound[0], tmp_path / "run"))
    journal = folder.path / "exchanges.jsonl"
    journal.write_bytes(journal.read_bytes().replace(b"<eb:Timestamp>2", b"<eb:Timestamp>1", 1))
    assert finish(folder).certificate.verdict == "conformant"
    assert main(["verify", str(folder.path)]) == 1
    assert "does not verify: The element '#messaging'" in capsys.readouterr().out


def test_a_receipt_has_to_fit_its_message_its_flaw_and_the_recorded_authorities(sound):
    entries = RunFolder.open(sound[0]).journal().entries(TRANSPORT)
    trusted, (first, second, *_) = entries[0], (one for one in entries if isinstance(one, Delivery))
    assert verify_receipts([trusted, first]).sound == 1
    for edit in ({"envelope": second.envelope}, {"digests": second.digests}, {"envelope": "€"}):
        assert verify_receipts([trusted, structs.replace(first, **edit)]).broken
    assert verify_receipts([first]).broken
    assert verify_receipts([structs.replace(trusted, certificates=(b"x",)), first]).broken
    assert verify_receipts([trusted, structs.replace(first, flaw="unsigned")]).misjudged


def test_a_stored_run_is_verified_and_drawn_without_the_extra_and_a_new_one_gets_a_hint(faulty, tmp_path):
    def without_the_extra(*arguments):
        program = "import sys; sys.modules.update(lxml=None, cryptography=None); "
        program += "from ahbcert.conformance.cli import main; sys.exit(main())"
        command = [sys.executable, "-P", "-c", program, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)

    assert without_the_extra("verify", faulty[0]).returncode == 0
    for arguments in (("doctor", "--adapter=as4:keys"), ("pki", "keys"), ("serve", "--as4=keys")):
        refused = without_the_extra(*arguments)
        assert (refused.returncode, 'pip install ".[as4]"' in refused.stderr) == (2, True), refused.stderr


def test_compare_and_replay_see_that_a_fault_is_fixed(pki, sound, faulty, capsys):
    assert main(["compare", str(faulty[0]), str(sound[0]), "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["fixed"]) == 3
    with gateway(pki, "takes-plain-text"):
        assert main(["replay", str(faulty[0]), spec(pki)]) == 1
    lines = [line for line in capsys.readouterr().out.splitlines() if line.startswith("F-")]
    assert sorted(line.split()[1] for line in lines) == ["fixed:", "fixed:", "still"]
    assert "encrypt" in next(line for line in lines if line.split()[1] == "still")


@pytest.mark.sweep
def test_pytest_has_an_item_for_the_transport(pki, tmp_path):
    words = [
        f"--ahbcert-{word}" for word in (f"select={STROM}", spec(pki)[2:], "profile=quick", f"date={DAY}", "wait=8")
    ]
    with gateway(pki, "takes-plain-text"):
        command = [sys.executable, "-P", "-m", "pytest", "--pyargs", "ahbcert.conformance", *words]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, f"FAILED {TRANSPORT}" in done.stdout, "1 failed, 3 passed" in done.stdout) == (
        1,
        True,
        True,
    ), done.stdout


@pytest.mark.sweep
def test_the_gate_knows_new_fixed_and_lost_checks(pki, tmp_path, capsys):
    baseline, runs = tmp_path / "baseline.txt", iter(range(9))

    def gate(*faults, adapter=None, update=False):
        words = [STROM, adapter or spec(pki), "--view=receiver", "--profile=quick", f"--date={DAY}", "--wait=8"]
        words += [f"--baseline={baseline}", f"--out={tmp_path / str(next(runs))}", *["--update-baseline"] * update]
        with gateway(pki, *faults):
            return main(["certify", *words, "-n1"]), capsys.readouterr().out

    assert gate("takes-plain-text", update=True)[0] == 0
    assert f"{TRANSPORT}/unencrypted faulty-transport" in baseline.read_text()
    assert gate("takes-plain-text")[0] == 0
    status, said = gate("ignores-revocation")
    assert (status, "1 new" in said, "1 fixed" in said) == (1, True, True), said
    status, said = gate(adapter="--adapter=reference?ignoring=none")
    assert (status, f"{TRANSPORT} transport" in said) == (1, True), said


def test_the_findings_are_the_same_as_over_folders(pki, tmp_path):
    erring = {"ignoring": ["*/BGM*"], "faults": {"wrong-code": ["*/DTM*"], "no-acknowledgement": [GAS]}}
    with gateway(pki, delay=0.2, **erring):
        by_as4 = run(settings_for(pki, STROM, GAS, wait=3), tmp_path / "as4")
    place = late_systems.folders_in(tmp_path)
    with late_systems.late_system(place, **erring):
        by_folders = run(late_systems.settings_for(place, STROM, GAS, wait=3), tmp_path / "folders")
    found = [[(one.id, one.summary, one.rules) for one in each.findings] for each in (by_as4, by_folders)]
    assert found[0] == found[1] != []
    assert by_as4.use_cases == by_folders.use_cases


def test_bad_input_at_the_listener_harms_no_run(pki, sound, tmp_path):
    refusals = []

    def with_bad_input(data, replies):
        outline = outline_of(data)
        if outline.sender in pki.theirs.peers and outline.receiver in pki.theirs.own:
            header = Header(outline.receiver, outline.sender)
            stranger = Authority.new(now()).issue(header.sender, "signing", pki.addresses.system, now())
            forged = Draft.of(header, data, now()).sign(stranger).encrypt(pki.theirs.peers[header.recipient]).finish()
            for message in (forged, replace(forged, package=mime.pack(b"<!DOCTYPE a [<!ENTITY e 'x'>]><a>&e;</a>"))):
                refusals.append(client.post(message).kind)
        return replies

    with client_for(pki.theirs) as client, gateway(pki, answer=with_bad_input):
        certificate = run(settings_for(pki), tmp_path / "run")
    assert set(refusals) == {"error"}
    assert (certificate.verdict, certificate.use_cases) == ("conformant", sound[1].use_cases)


def test_a_reply_that_got_its_receipt_is_found_by_a_later_process(pki):
    case = cases_of(STROM)[0]
    submission = Submission("R123456789", case.bytes_as("R123456789"), DAY)
    first, later = (settings_for(pki).load_adapter() for _ in range(2))
    [reply] = Counterpart(DAY).receive(submission.data).replies
    outline = outline_of(reply)
    first.open()
    with client_for(pki.theirs) as client:
        assert client.post(client.compose(Header(outline.sender, outline.receiver), reply)).kind == "receipt"
    first.close()
    later.open()
    try:
        assert later.expect(replace(submission, age=15))
        assert [one.strip() for one in next(iter(later.collect(20))).reaction.replies] == [reply.strip()]
    finally:
        later.close()


@pytest.mark.sweep
def test_a_resumed_run_gets_the_replies_that_were_still_due(pki, sound, tmp_path):
    def interrupt(entry):
        sent.extend([entry] if isinstance(entry, Sent) else [])
        if isinstance(entry, Delivery) and len(sent) >= len(cases_of(STROM)):
            raise KeyboardInterrupt

    sent, settings = [], settings_for(pki, wait=10)
    with gateway(pki, delay=2):
        controller = Controller(settings, tmp_path / "run")
        controller.listener = interrupt
        with pytest.raises(KeyboardInterrupt):
            controller.result_of(STROM)
        assert controller.finish().certificate.verdict == "incomplete"
        certificate = run(settings, tmp_path / "run", resumes=True)
    assert (certificate.verdict, certificate.use_cases) == ("conformant", sound[1].use_cases)
    answered = [one for one in RunFolder.open(tmp_path / "run").journal().entries(STROM) if isinstance(one, Exchange)]
    first_sendings = {one.sent_as for one in sent}
    assert sum(one.sent_as in first_sendings and not one.aside for one in answered) > len(sent) / 2


def test_dialogues_go_through_as4(pki, tmp_path):
    options = {"settle": 0.1, "capabilities": "dialogues"}
    with gateway(pki, holds_dialogues=True):
        certificate = run(settings_for(pki, "FV2610/ORDERS/17115", options=options), tmp_path / "run")
    assert (certificate.verdict, certificate.counts.dialogues.failed) == ("conformant", 0)
    assert certificate.counts.dialogues.passed


@pytest.mark.sweep
def test_scenarios_go_through_as4_with_each_partner_under_its_own_keys(tmp_path):
    settings = scenario_runs.settings_for("NB", "55001", options={"settle": 0.1, "capabilities": "dialogues"}, wait=5)
    own = make_pki(tmp_path, *possible_parties(settings.parties))
    settings.adapter = f"as4:{own.folder / 'ahbcert'}"
    with gateway(own, day=settings.day, partner=MarketPartner(settings.master_data)):
        played = scenario_runs.played(settings)
    outcomes = {one.case.id.rpartition("/")[2]: one.outcome for one in played.judged}
    assert set(outcomes.values()) == {"passed"}
    assert {"a-file-for-another-receiver", "a-file-from-an-unknown-sender"} < outcomes.keys()
    assert len(played.judged) > 10
    assert len({one.recipient for one in played.entries if isinstance(one, Push)}) > 1


def test_a_strangers_file_goes_under_the_keys_of_the_parties_before(pki):
    adapter, data = settings_for(pki).load_adapter(), cases_of(STROM)[0].bytes_as("R123456789")
    known = adapter.header_for(data)
    for party in (known.sender, known.recipient):
        header = adapter.header_for(data.replace(party.encode(), STRANGER.encode()))
        assert (header.sender, header.recipient) == (known.sender, known.recipient)
        with pytest.raises(NoKeysError, match="9904711000005"):
            adapter.header_for(data.replace(party.encode(), b"9904711000005"))


def test_a_reply_that_went_to_a_wrong_path_is_not_taken_for_silence(pki):
    submission = Submission("R123456789", cases_of(STROM)[0].bytes_as("R123456789"), DAY)
    [reply] = Counterpart(DAY).receive(submission.data).replies
    outline = outline_of(reply)
    with listening(pki.theirs) as kept, closing(settings_for(pki, wait=0.2).load_adapter()) as adapter:
        adapter.open()
        adapter.submit(submission)
        adapter._senders.shutdown()  # waits for the receipt
        assert kept.taken
        with client_for(pki.theirs, pki.addresses.listener + "/other") as client:
            assert client.post(client.compose(Header(outline.sender, outline.receiver), reply)).status == 404
        [answer] = adapter.collect(20)
    assert answer.reaction.status == "unreachable"
    assert "'/as4/other'" in answer.reaction.detail


@pytest.mark.parametrize("listen", ["8473", "0", "127.0.0.1:0", "https://127.0.0.1:8473/as4"])
def test_an_address_to_listen_on_has_to_name_a_host(pki, listen):
    with pytest.raises(UsageError, match="HOST or HOST:PORT"):
        settings_for(pki, options={"listen": listen}).load_adapter()


def test_a_gateway_that_is_not_there_is_accused_of_nothing(pki, tmp_path):
    certificate = run(settings_for(pki, patience=0.1), tmp_path / "run")
    assert (certificate.verdict, certificate.findings) == ("incomplete", [])
    assert "Nothing listens there" in " ".join(certificate.gaps)


def doctor(capsys, *words):
    return main(["doctor", STROM, f"--date={DAY}", "--timeout=10", *words]), capsys.readouterr().out


def test_doctor_sends_the_ping_first(pki, capsys):
    key = next((pki.folder / "ahbcert").glob("own/*/tls.key"))
    key.chmod(0o644)
    with gateway(pki, "unsigned-receipt"):
        status, said = doctor(capsys, spec(pki))
    key.chmod(0o600)
    assert f"have to go to {pki.addresses.listener}" in said
    assert os.name != "posix" or f"may read private keys such as {key}" in said
    assert (status, "the ping from" in said, "The receipt is not signed" in said) == (0, True, True), said


def test_doctor_explains_a_wrong_address_certificate_or_party(pki, tmp_path, capsys):
    other = fictitious_pki(tmp_path / "other")
    strange = replace(pki, theirs=replace(pki.theirs, peers={"9904711000005": next(iter(pki.theirs.peers.values()))}))
    for running, url, expected in (
        (pki, free_addresses().system, "Nothing listens there"),
        (other, other.addresses.system, "Its TLS certificate is not trusted"),
        (strange, pki.addresses.system, "Check that it knows the sender"),
    ):
        with gateway(running) as received:
            status, said = doctor(capsys, f"{spec(pki)}&url={url}")
        assert (status, expected in said, received) == (1, True, []), said


def test_doctor_explains_a_wrong_curve(pki, capsys):
    with tls_of_the_gateway(lambda context: context.set_ecdh_curve("prime256v1")), gateway(pki):
        status, said = doctor(capsys, spec(pki))
    assert (status, "no curve or cipher suite in common" in said) == (1, True), said


def test_a_configured_system_may_still_be_named_as4(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ahbcert.toml").write_text('[systems.as4]\nadapter = "reference"\n')
    assert main(["doctor", STROM, "--system=as4", f"--date={DAY}"]) == 0


def test_pki_makes_keys_for_the_configured_parties_and_a_run_uses_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ahbcert.toml").write_text(
        '[systems.vendor]\nadapter = "as4:keys/ahbcert"\nrole = "NB"\nsparte = "Strom"\nmp_id = "9904711000005"\n'
        'partners = [{mp_id = "9904711100003", role = "LF"}]\n'
    )
    addresses = free_addresses()
    assert main(["pki", "keys", f"--url={addresses.system}", f"--own-url={addresses.listener}"]) == 0
    assert sorted(path.name for path in tmp_path.glob("keys/*/own/*")) == ["9904711000005", "9904711100003"]
    assert main(["pki", "keys"]) == 0
    assert main(["doctor", "17115", f"--date={DAY}"]) == 1
    assert f"{addresses.system} cannot be reached" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--url=http://as4.example/"], "has the form https://"),
        (["--url=https://as4.example:port/"], "has the form https://"),
        (["--url=https://müller.example/"], "has the form https://"),
        (["--url=https://as4.example/"], "--own-url"),
    ],
)
def test_pki_refuses_an_address_that_cannot_work(tmp_path, capsys, words, expected):
    assert main(["pki", str(tmp_path / "keys"), *words]) == 2
    assert expected in capsys.readouterr().err
    assert not (tmp_path / "keys").exists()
