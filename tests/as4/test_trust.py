"""Certificates, and the folders that hold them."""

import os
import shutil
from datetime import timedelta
from unittest import mock

import pytest
from as4_parties import FILE, PARTNER, SECOND_PARTNER, SYSTEM, client_for, free_addresses, listening, now
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, PrivateFormat

from ahbcert.adapters.as4.keys import USES, Keys
from ahbcert.adapters.as4.pki_folder import addresses_in, write_pki
from ahbcert.as4 import certificates
from ahbcert.as4.errors import RefusedError
from ahbcert.as4.header import Header
from ahbcert.as4.pki import VALIDITY, Authority
from ahbcert.as4.trust import Trust
from ahbcert.rulebook.errors import UsageError

ADDRESS, CRL = "https://as4.example/", "http://crl.example/sub.crl"
ROOT = Authority.new(now())
SUB_CA = Authority.new(now(), CRL, issuer=ROOT)
SIGNER = SUB_CA.issue(PARTNER, "signing", ADDRESS, now())


def refusal(chain, crls, when=None):
    try:
        Trust([ROOT.pair.certificate], crls).check(chain, when or now())
    except RefusedError as error:
        return str(error)
    return ""


def test_a_path_through_a_sub_ca_is_followed():
    assert refusal(SIGNER.chain, [SUB_CA.crl([], now())]) == ""
    assert "no trusted authority" in refusal(SIGNER.chain[:1], [SUB_CA.crl([], now())])


def test_a_revoked_signer_or_sub_ca_does_not_count():
    assert "is revoked" in refusal(SIGNER.chain, [SUB_CA.crl([SIGNER.certificate.serial_number], now())])
    assert "is revoked" in refusal(
        SIGNER.chain, [SUB_CA.crl([], now()), ROOT.crl([SUB_CA.pair.certificate.serial_number], now())]
    )


@pytest.mark.parametrize(("days_overdue", "counts"), [(2, True), (4, False)])
def test_an_authority_is_distrusted_three_days_after_its_last_crl(days_overdue, counts):
    crl = SUB_CA.crl([], now() - VALIDITY - timedelta(days=days_overdue))
    assert (refusal(SIGNER.chain, [crl]) == "") is counts


def test_a_missing_or_forged_crl_is_named_with_its_address():
    forged = Authority(certificates.KeyPair(ROOT.pair.key, SUB_CA.pair.chain)).crl([], now())
    assert CRL in refusal(SIGNER.chain, [])
    assert CRL in refusal(SIGNER.chain, [forged])


def test_a_certificate_counts_only_within_its_dates():
    signer = ROOT.issue(PARTNER, "signing", ADDRESS, now())
    assert "expired" in refusal(signer.chain, [], now() + VALIDITY + timedelta(days=1))
    assert "valid only from" in refusal(signer.chain, [], now() - VALIDITY - timedelta(days=1))


def test_a_participant_cannot_issue_certificates():
    forged = Authority(ROOT.issue(PARTNER, "signing", ADDRESS, now())).issue(SYSTEM, "signing", ADDRESS, now())
    assert "no trusted authority" in refusal(forged.chain, [])


@pytest.mark.parametrize("order", [1, -1])
def test_the_signer_is_found_at_either_end_of_a_path(order):
    assert certificates.read_pki_path(certificates.write_pki_path(SIGNER.chain[::order]))[0] == SIGNER.certificate


def test_each_party_of_a_test_pki_has_three_keys_that_only_the_owner_can_read(pki):
    identity = pki.ours.own[PARTNER]
    assert len({getattr(identity, use).key.private_numbers().private_value for use in USES}) == 3
    assert certificates.address_of(pki.ours.peers[SYSTEM]) == pki.addresses.system
    if os.name == "posix":
        assert {path.stat().st_mode & 0o777 for path in pki.folder.rglob("*.key")} == {0o600}


def test_the_vendor_gets_no_private_key_but_those_of_its_system(pki):
    private = [path for path in (pki.folder / "vendor").rglob("*.*") if b"PRIVATE KEY" in path.read_bytes()]
    assert {path.parent.name for path in private} == {SYSTEM}


def test_a_later_call_adds_parties_and_replaces_no_key_and_no_crl(tmp_path):
    addresses = free_addresses()
    write_pki(tmp_path, [SYSTEM], [PARTNER], addresses)
    before = {path: path.read_bytes() for path in (*tmp_path.rglob("*.key"), *tmp_path.rglob("*.crl"))}
    assert write_pki(tmp_path, [SYSTEM], [PARTNER, SECOND_PARTNER], addresses) == [SECOND_PARTNER]
    assert {path: path.read_bytes() for path in before} == before
    ours, theirs = Keys.read(tmp_path / "ahbcert"), Keys.read(tmp_path / "vendor")
    for partner in (PARTNER, SECOND_PARTNER):
        with pytest.raises(RefusedError, match="is revoked"):
            theirs.trust.check(ours.spare(partner, "revoked").chain, now())


def test_a_later_call_keeps_the_systems_keys_after_the_vendors_folder_was_handed_over(tmp_path):
    addresses = free_addresses()
    write_pki(tmp_path / "keys", [SYSTEM], [PARTNER], addresses)
    theirs = Keys.read((tmp_path / "keys" / "vendor").rename(tmp_path / "handed-over"))
    assert addresses_in(tmp_path / "keys") == addresses
    assert write_pki(tmp_path / "keys", [SYSTEM], [PARTNER, SECOND_PARTNER], addresses) == [SECOND_PARTNER]
    assert Keys.read(tmp_path / "keys" / "ahbcert").peers[SYSTEM] == theirs.own[SYSTEM].encryption.certificate


def test_a_later_call_finishes_the_party_at_which_an_earlier_one_was_interrupted(tmp_path):
    addresses = free_addresses()
    with mock.patch.object(Authority, "expired", side_effect=KeyboardInterrupt), pytest.raises(KeyboardInterrupt):
        write_pki(tmp_path, [SYSTEM], [PARTNER], addresses)
    assert write_pki(tmp_path, [SYSTEM], [PARTNER], addresses) == [PARTNER]
    ours, theirs = Keys.read(tmp_path / "ahbcert"), Keys.read(tmp_path / "vendor")
    assert ours.spare(PARTNER, "expired")
    assert theirs.peers == {PARTNER: ours.own[PARTNER].encryption.certificate}


def test_the_folder_above_the_keys_gets_a_hint(pki):
    with pytest.raises(UsageError, match=r"Did you mean .*ahbcert or"):
        Keys.read(pki.folder)


def write_real_keys(folder, own, peer):
    """Writes keys as a sub-CA hands them out: DER, or PEM with CRLF, and encrypted private keys."""
    for name in ("trust", f"own/{own.mp_id}", f"peers/{peer.mp_id}"):
        (folder / name).mkdir(parents=True)
    (folder / "trust" / "Root.CER").write_bytes(ROOT.pair.certificate.public_bytes(Encoding.DER))
    (folder / "trust" / "sub.pem").write_bytes(SUB_CA.pair.certificate.public_bytes(Encoding.PEM))
    (folder / "trust" / "sub.crl").write_bytes(SUB_CA.crl([], now()).public_bytes(Encoding.PEM))
    (folder / "peers" / peer.mp_id / "encryption.cer").write_bytes(
        peer.encryption.certificate.public_bytes(Encoding.DER)
    )
    for use in USES:
        pair, party = getattr(own, use), folder / "own" / own.mp_id
        (party / f"{use}.pem").write_bytes(pair.certificate.public_bytes(Encoding.PEM).replace(b"\n", b"\r\n"))
        key = pair.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, BestAvailableEncryption(b"secret"))
        (party / f"{use}.key").write_bytes(key)
    return folder


def test_keys_of_another_pki_work_in_place_of_the_test_keys(tmp_path):
    addresses = free_addresses()
    partner, system = (
        SUB_CA.identity(PARTNER, addresses.listener, now()),
        SUB_CA.identity(SYSTEM, addresses.system, now()),
    )
    ours, theirs = write_real_keys(tmp_path / "a", partner, system), write_real_keys(tmp_path / "b", system, partner)
    with pytest.raises(UsageError, match="passphrase_env"):
        Keys.read(ours)
    with listening(Keys.read(theirs, "secret")) as kept, client_for(Keys.read(ours, "secret")) as client:
        result = client.post(client.compose(Header(PARTNER, SYSTEM), FILE))
    assert (result.problem, result.answer.flaw, len(kept.taken)) == ("", None, 1)


def on_another_curve(mp_id):
    with mock.patch("ahbcert.as4.pki.CURVE", ec.SECP256R1()):
        return ROOT.issue(mp_id, "signing", ADDRESS, now())


def replace_certificate(pair):
    return lambda party: (party / "signing.crt").write_bytes(pair.certificate.public_bytes(Encoding.PEM))


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda party: (party / "tls.key").unlink(), "tls.key cannot be read"),
        (lambda party: (party / "signing.crt").write_text("no certificate"), "has to be a certificate"),
        (lambda party: shutil.copy(party / "tls.key", party / "signing.key"), "is not the key of"),
        (lambda party: shutil.copy(party / "expired.crt", party / "signing.crt"), "expired on"),
        (lambda party: shutil.copy(party / "revoked.crt", party / "signing.crt"), "is revoked"),
        (replace_certificate(ROOT.issue(SYSTEM, "signing", ADDRESS, now())), "belongs to another party"),
        (replace_certificate(on_another_curve(PARTNER)), "curve secp256r1"),
        (replace_certificate(ROOT.issue(PARTNER, "signing", ADDRESS, now())), "no trusted authority"),
        (lambda party: shutil.rmtree(party.parents[1] / "peers"), "ahbcert pki"),
    ],
)
def test_a_key_that_cannot_work_is_explained(pki, tmp_path, damage, said):
    folder = shutil.copytree(pki.folder / "ahbcert", tmp_path / "keys")
    damage(folder / "own" / PARTNER)
    with pytest.raises(UsageError, match=said):
        Keys.read(folder)
