"""The fuzz target for all that a peer can send by AS4: user messages, receipts and errors.

An input is a Content-Type, a line feed, and a body. A mutated header no longer fits its signature, so each input is
also signed anew before it is read. That lets the fuzzer reach the code behind the signature's check.
"""

import contextlib
from datetime import UTC, datetime

from ahbcert.as4 import certificates, mime, names, signals, signature, soap
from ahbcert.as4.errors import RefusedError
from ahbcert.as4.form import departures
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Package
from ahbcert.as4.pki import Authority
from ahbcert.as4.receiving import Incoming, Receiver
from ahbcert.as4.sending import Draft, compose, compressed
from ahbcert.as4.trust import Trust

NOW = datetime.now(UTC)
FILE = b"UNB+UNOC:3+9904711100003:500+9904711200100:500+261116:0800+REF1'UNH+1+CONTRL'UNT+2+1'UNZ+1+REF1'"
AUTHORITY = Authority.new(NOW)
PARTY = AUTHORITY.identity("9904711100003", "https://as4.example/", NOW)
TRUST = Trust(AUTHORITY.pair.chain, [AUTHORITY.crl([], NOW)])
RECEIVER = Receiver({PARTY.mp_id: PARTY}, [PARTY.mp_id], TRUST, 100_000)
SENT = compose(Header(PARTY.mp_id, PARTY.mp_id), FILE, PARTY.signing, PARTY.encryption.certificate, NOW)


def read(package):
    signals.read_answer(package, SENT, TRUST, NOW)
    claimed = None
    try:
        incoming = Incoming.of(package)
        claimed = incoming.header
        opened = RECEIVER.open(incoming, NOW)
        departures(opened, [PARTY.tls.certificate])
        RECEIVER.receipt(opened, NOW)
    except RefusedError as refusal:
        RECEIVER.error(refusal, claimed, NOW)


def signed_anew(package):
    raw, parts = mime.unpack(package)
    envelope = soap.parse(raw)
    for old in [*soap.every(envelope, signature.SIGNATURE), *soap.every(envelope, ".//wsse:BinarySecurityToken")]:
        old.getparent().remove(old)
    signature.sign(envelope, dict.fromkeys(SENT.header.parts, compressed(FILE)) if parts else {}, PARTY.signing)
    return mime.pack(soap.serialized(envelope), parts)


def as4(data):
    content_type, _, body = data.partition(b"\n")
    package = Package(content_type.decode("latin-1"), body)
    read(package)
    with contextlib.suppress(RefusedError):
        read(signed_anew(package))


def as4_seeds():
    opened = RECEIVER.open(Incoming.of(SENT.package), NOW)
    switch = Header(PARTY.mp_id, PARTY.mp_id, names.SWITCH_SERVICE, names.REQUEST_SWITCH)
    packages = [SENT.package, RECEIVER.receipt(opened, NOW), Draft.of(switch, None, NOW).finish().package]
    try:
        RECEIVER.open(Incoming.of(packages[-1]), NOW)
    except RefusedError as refusal:
        packages.append(RECEIVER.error(refusal, None, NOW))
    return [f"{package.content_type}\n".encode() + package.body for package in packages]


def certificate_path(data):
    """Within an envelope the path is Base64, which hides its structure from the fuzzer."""
    with contextlib.suppress(RefusedError):
        chain = certificates.read_pki_path(data)
        certificates.mp_ids_of(chain[0])
        certificates.address_of(chain[0])
        certificates.crl_address_of(chain[0])
        TRUST.check(chain, NOW)
        certificates.public_key_of(chain[0])


def certificate_path_seeds():
    sub_ca = Authority.new(NOW, "http://crl.example/", issuer=AUTHORITY)
    chains = (PARTY.tls.chain, sub_ca.issue(PARTY.mp_id, "signing", "https://as4.example/", NOW).chain)
    return [certificates.write_pki_path(chain) for chain in chains]
