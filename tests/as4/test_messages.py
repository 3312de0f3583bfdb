"""Messages, receipts and errors, without a socket."""

import base64
import copy
import gzip
import hashlib

import pytest
from as4_parties import FILE, PARTNER, SECOND_PARTNER, SYSTEM, now, receiver_for
from cryptography.hazmat.primitives import keywrap
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from ahbcert.as4 import mime, names, signals, signature, soap
from ahbcert.as4.errors import Reason, RefusedError
from ahbcert.as4.form import Departure, departures
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Package, Part
from ahbcert.as4.receiving import Incoming
from ahbcert.as4.sending import Draft
from ahbcert.as4.signals import Error, ReceiptFlaw
from ahbcert.conformance.kinds.transport.faults import FAULTY_MESSAGES, Maker


def draft(data=FILE, header=None):
    return Draft.of(header or Header(PARTNER, SYSTEM), data, now())


def secured(pki, unsigned):
    return unsigned.sign(pki.ours.own[PARTNER].signing).encrypt(pki.ours.peers[SYSTEM])


def opened(pki, package):
    return receiver_for(pki.theirs).open(Incoming.of(package), now())


def reason(pki, package):
    with pytest.raises(RefusedError) as refusal:
        opened(pki, package)
    return refusal.value.reason


@settings(max_examples=15)
@given(data=st.binary(max_size=300) | st.sampled_from([FILE, b"\r\n--", b"UNB+UNOC:3+a+b+c+\x00<&>\xff'"]))
def test_any_file_arrives_byte_for_byte_and_its_receipt_holds(pki, data):
    sent = secured(pki, draft(data)).finish()
    message = opened(pki, sent.package)
    assert list(message.files.values()) == [data]
    assert (
        signals.read_answer(receiver_for(pki.theirs).receipt(message, now()), sent, pki.ours.trust, now()).flaw is None
    )


def test_the_part_opens_by_the_formula_of_the_documents(pki):
    """The key that wraps is the first 16 bytes of SHA-256(00000001 || Z), as BDEW's FAQ says."""
    message = secured(pki, draft())
    point = soap.bytes_of(soap.one(message.envelope, ".//dsig11:PublicKey"))
    sender = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), point)
    shared = pki.theirs.own[SYSTEM].encryption.key.exchange(ec.ECDH(), sender)
    wrapped = soap.bytes_of(soap.one(message.envelope, ".//xenc:CipherValue"))
    key = keywrap.aes_key_unwrap(hashlib.sha256(b"\0\0\0\1" + shared).digest()[:16], wrapped)
    [part] = message.parts.values()
    assert gzip.decompress(AESGCM(key).decrypt(part[:12], part[12:], None)) == FILE
    assert b"REF1'" not in message.finish().package.body


def test_the_header_describes_the_file(pki):
    [properties] = opened(pki, secured(pki, draft()).finish().package).header.parts.values()
    assert (properties["BDEWDocumentType"], properties["BDEWDocumentNo"]) == ("ORDERS", "REF1")


@pytest.mark.parametrize(
    ("fault", "expected"),
    {
        "unsigned": Reason.UNSIGNED,
        "altered-header": Reason.WRONG_SIGNATURE,
        "altered-file": Reason.WRONG_SIGNATURE,
        "altered-signature": Reason.WRONG_SIGNATURE,
        "unencrypted": Reason.UNENCRYPTED,
        "wrong-key": Reason.UNDECRYPTABLE,
        "untrusted-signer": Reason.UNTRUSTED,
        "expired-signer": Reason.UNTRUSTED,
        "revoked-signer": Reason.UNTRUSTED,
        "other-signer": Reason.WRONG_SIGNER,
        "broken-gzip": Reason.BROKEN_GZIP,
    }.items(),
)
def test_each_faulty_message_is_refused_for_its_own_fault(pki, fault, expected):
    assert reason(pki, FAULTY_MESSAGES[fault](Maker(pki.ours, PARTNER, SYSTEM, now()), FILE).package) is expected


@pytest.mark.parametrize("hiding_place", ["soap:Header/wsse:Security", "soap:Body", "soap:Header"])
@pytest.mark.parametrize("keeps_id", [True, False])
def test_a_signed_header_beside_a_forged_one_is_refused(pki, hiding_place, keeps_id):
    message = secured(pki, draft())
    forged = soap.messaging_of(message.envelope)
    soap.one(message.envelope, hiding_place).append(copy.deepcopy(forged))
    soap.one(forged, ".//eb:MessageId").text = "forged@test"
    if not keeps_id:
        forged.set(soap.qualified("wsu:Id"), "other")
    assert reason(pki, message.finish().package) is Reason.XML


def test_a_signature_over_another_element_is_refused(pki, monkeypatch):
    message = draft()
    decoy = soap.add(soap.one(message.envelope, "soap:Header"), "eb:Decoy", wsu_Id="decoy")
    with monkeypatch.context() as patch:
        patch.setattr(soap, "messaging_of", lambda envelope: decoy)
        secured(pki, message)
    assert reason(pki, message.finish().package) is Reason.PARTLY_SIGNED


def test_a_part_that_the_signature_leaves_out_is_refused(pki):
    message = draft()
    signature.sign(message.envelope, {}, pki.ours.own[PARTNER].signing)
    assert reason(pki, message.encrypt(pki.ours.peers[SYSTEM]).finish().package) is Reason.PARTLY_SIGNED


def test_a_part_that_the_header_does_not_name_is_not_read(pki):
    message = secured(pki, draft())
    message.parts["smuggled@test"] = b"UNB+UNOC:3'"
    assert list(opened(pki, message.finish().package).files.values()) == [FILE]


def test_a_comment_does_not_cut_a_signed_value(pki):
    sent = secured(pki, draft()).finish()
    body = sent.package.body.replace(b"@ahbcert</eb:MessageId>", b"<!-- -->@ahbcert</eb:MessageId>")
    assert opened(pki, Package(sent.package.content_type, body)).header.message_id == sent.header.message_id


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "declaration", ["", '[<!ENTITY e "{word}">]', '[<!ENTITY e SYSTEM "{file}">]', 'SYSTEM "{file}"']
)
def test_a_dtd_is_refused_and_nothing_of_it_is_repeated(pki, tmp_path, encoding, declaration):
    (tmp_path / "note").write_text("confidential")
    envelope = etree.tostring(draft().envelope, encoding="unicode").replace(PARTNER, "&e;" if declaration else PARTNER)
    doctype = declaration.format(word="confidential", file=(tmp_path / "note").as_uri())
    with pytest.raises(RefusedError) as refusal:
        opened(pki, mime.pack(f"<!DOCTYPE soap:Envelope {doctype}>{envelope}".encode(encoding)))
    assert refusal.value.reason is Reason.XML
    assert "confidential" not in str(refusal.value)


def test_a_compression_bomb_is_refused_at_the_limit(pki):
    message = draft()
    message.parts = dict.fromkeys(message.parts, gzip.compress(bytes(1_000_000)) * 500)
    assert reason(pki, secured(pki, message).finish().package) is Reason.TOO_LARGE


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (Header(PARTNER, SECOND_PARTNER), Reason.UNKNOWN_PARTY),
        (Header(PARTNER, SYSTEM, service="https://www.bdew.de/as4/communication/services/FP"), Reason.UNKNOWN_SERVICE),
    ],
)
def test_a_message_for_another_party_or_service_is_refused(pki, header, expected):
    assert reason(pki, secured(pki, draft(header=header)).finish().package) is expected


def test_a_trusted_sender_who_is_no_peer_is_refused(pki):
    message = draft(header=Header(SYSTEM, SYSTEM)).sign(pki.theirs.own[SYSTEM].signing).encrypt(pki.ours.peers[SYSTEM])
    assert reason(pki, message.finish().package) is Reason.UNKNOWN_PARTY


@settings(max_examples=150)
@given(data=st.data())
def test_a_damaged_message_is_refused_or_gives_the_same_file(pki, data):
    package = secured(pki, draft()).finish().package
    at = data.draw(st.integers(0, 7000)) % len(package.body)
    body = package.body[:at] + data.draw(st.binary(max_size=3)) + package.body[at + data.draw(st.integers(0, 3)) :]
    try:
        assert list(opened(pki, Package(package.content_type, body)).files.values()) == [FILE]
    except RefusedError as refusal:
        assert soap.parse(receiver_for(pki.theirs).error(refusal, None, now()).body) is not None


def test_other_lawful_ways_to_write_a_message_are_read(pki):
    message = secured(pki, draft())
    key = soap.one(message.envelope, ".//dsig11:PublicKey")
    point = ec.EllipticCurvePublicKey.from_encoded_point(ec.BrainpoolP256R1(), soap.bytes_of(key))
    key.text = base64.encodebytes(point.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).decode()
    soap.one(message.envelope, ".//xenc11:ConcatKDFParams").set("AlgorithmID", "00")
    [(name, content)] = message.parts.items()
    body = (
        b"a preamble\r\n--b \r\ncontent-type: application/soap+xml;\r\n charset=utf-8\r\n\r\n\xef\xbb\xbf%b\r\n--b\r\n"
        b"Content-Type: application/gzip\r\nContent-Transfer-Encoding: BASE64\r\nContent-Id: <%b>\r\n\r\n%b\r\n--b--"
    ) % (soap.serialized(message.envelope), name.encode(), base64.encodebytes(content))
    found = opened(pki, Package("Multipart/Related; boundary=b", body))
    assert (list(found.files.values()), departures(found, [])) == ([FILE], [])


def test_a_default_namespace_is_canonicalized_as_the_standard_says():
    root = etree.fromstring(b'<r xmlns="urn:r" xmlns:p="urn:p"><a><b><c/></b></a><p:d><p:e/></p:d></r>')
    assert soap.canonical(root[0]) == b'<a xmlns="urn:r"><b><c></c></b></a>'
    assert soap.canonical(root[1]) == b'<p:d xmlns:p="urn:p"><p:e></p:e></p:d>'
    assert soap.canonical(root[1], prefixes=["#default"]) == b'<p:d xmlns="urn:r" xmlns:p="urn:p"><p:e></p:e></p:d>'


def set_text(path, text):
    return lambda envelope: setattr(soap.one(envelope, f".//{path}"), "text", text)


def set_attribute(path, name, value):
    return lambda envelope: soap.one(envelope, f".//{path}").set(name, value)


def remove(path):
    return lambda envelope: soap.one(envelope, f".//{path}/..").remove(soap.one(envelope, f".//{path}"))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (set_text("eb:MessageId", "no-at-sign"), Departure.HEADER),
        (set_text("eb:ConversationId", "1"), Departure.HEADER),
        (remove("eb:ConversationId"), Departure.HEADER),
        (remove("eb:AgreementRef"), Departure.HEADER),
        (set_attribute("eb:AgreementRef", "pmode", "x"), Departure.HEADER),
        (set_text("eb:From/eb:Role", names.RESPONDER), Departure.HEADER),
        (set_attribute("eb:From/eb:PartyId", "type", names.PARTY_TYPES["DVGW"]), Departure.HEADER),
        (set_attribute("eb:UserMessage", "mpc", "urn:other"), Departure.HEADER),
        (
            lambda envelope: soap.add(soap.one(envelope, ".//eb:MessageInfo"), "eb:RefToMessageId", "a@b"),
            Departure.HEADER,
        ),
        (remove("eb:Property[@name='CompressionType']"), Departure.PAYLOAD),
        (remove("eb:Property[@name='MimeType']"), Departure.PAYLOAD),
        (set_text("eb:Property[@name='BDEWDocumentNo']", "OTHER"), Departure.PAYLOAD),
        (set_attribute("eb:From/eb:PartyId", "type", names.PARTY_TYPES["GS1"]), None),
        (set_attribute("eb:UserMessage", "mpc", names.DEFAULT_MPC), None),
        (remove("eb:Property[@name='BDEWDocumentNo']"), None),
    ],
)
def test_a_departure_from_the_profile_is_named_and_a_second_reading_is_none(pki, change, expected):
    message = draft()
    change(message.envelope)
    found = departures(opened(pki, secured(pki, message).finish().package), [])
    assert [kind for kind, _ in found] == [expected] * (expected is not None)


def test_one_key_for_two_uses_is_a_departure(pki):
    identity = pki.ours.own[PARTNER]
    message = draft().sign(identity.tls).encrypt(pki.ours.peers[SYSTEM]).finish()
    assert [kind for kind, _ in departures(opened(pki, message.package), [identity.tls.certificate])] == ["security"]


@pytest.mark.parametrize(
    ("change", "signer", "flaw"),
    [
        (None, "system", None),
        (None, None, ReceiptFlaw.UNSIGNED),
        (None, "partner", ReceiptFlaw.UNVERIFIED),
        (set_text("eb:RefToMessageId", "other@test"), "system", ReceiptFlaw.WRONG_MESSAGE),
        (set_text("ds:Reference[@URI='#messaging']/ds:DigestValue", "AAAA"), "system", ReceiptFlaw.WRONG_DIGESTS),
        (remove("ebbp:MessagePartNRInformation[3]"), "system", ReceiptFlaw.WRONG_DIGESTS),
    ],
)
def test_a_receipt_is_held_against_what_was_sent(pki, change, signer, flaw):
    message = secured(pki, draft())
    receipt = signals.write_receipt(message.header.message_id, signature.references_of(message.envelope), now())
    if change:
        change(receipt)
    signers = {"system": pki.theirs.own[SYSTEM].signing, "partner": pki.ours.own[PARTNER].signing}
    answer = signals.read_answer(signals.packed(receipt, signers.get(signer)), message.finish(), pki.ours.trust, now())
    assert answer.flaw is flaw


def test_a_receipt_that_was_changed_after_signing_is_flawed(pki):
    sent, other = (secured(pki, draft()).finish() for _ in range(2))
    receipt = receiver_for(pki.theirs).receipt(opened(pki, other.package), now()).body
    changed = receipt.replace(other.header.message_id.encode(), sent.header.message_id.encode())
    assert signals.read_answer(mime.pack(changed), sent, pki.ours.trust, now()).flaw is ReceiptFlaw.WRONG_SIGNATURE


def test_an_error_is_read_with_its_code_also_within_mime(pki):
    sent = secured(pki, draft()).finish()
    error = receiver_for(pki.theirs).error(RefusedError(Reason.BROKEN_GZIP, "Why."), sent.header, now()).body
    for package in (mime.pack(error), mime.pack(error, {"other": Part(b"")})):
        answer = signals.read_answer(package, sent, pki.ours.trust, now())
        assert answer == Error(error, ("EBMS:0303",), "DecompressionFailure: Why.")
    assert signals.read_answer(Package("text/html", b"<html/>"), sent, pki.ours.trust, now()) is None
