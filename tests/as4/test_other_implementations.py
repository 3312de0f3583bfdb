"""Holds ahbcert's AS4 against two other implementations: `tox -e phase4`. Needs Cargo, Java 17 and Maven.

The crate asx-rs has the whole BDEW profile, and exchanges messages with ahbcert over loopback. Apache WSS4J is the
library with which phase4 signs and encrypts, and is given the same work on files. phase4 itself is not among them.
"""

import gzip
import os
import subprocess
from pathlib import Path

import pytest
from as4_parties import FILE, PARTNER, SYSTEM, client_for, listening, now, receiver_for

from ahbcert.as4 import mime, names, signals, signature, soap
from ahbcert.as4.form import departures
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Part
from ahbcert.as4.receiving import Incoming
from ahbcert.as4.sending import Draft
from ahbcert.as4.signals import Error, Receipt

pytestmark = pytest.mark.phase4
PEERS = Path(__file__).parent / "peers"
BUILD = Path(os.environ.get("AHBCERT_PEER_BUILD", Path(__file__).parents[2] / "build" / "as4-peers"))
LARGE_FILE = FILE + bytes(range(256)) * 2000


@pytest.fixture(scope="module")
def asx(pki):
    manifest = PEERS / "asx" / "Cargo.toml"
    subprocess.run(
        ["cargo", "build", "--quiet", "--manifest-path", manifest, "--target-dir", BUILD / "target"], check=True
    )
    return [BUILD / "target" / "debug" / "asx-peer", pki.folder / "vendor", SYSTEM, PARTNER]


@pytest.fixture
def ours(pki):
    """ahbcert's listener. asx-rs fetches the CRL from it before it trusts a signature."""
    with listening(pki.ours, serves_crl=True) as kept:
        yield kept


@pytest.fixture
def asx_inbox(asx, pki, ours, tmp_path):
    port = pki.addresses.system.split(":")[2].split("/")[0]
    with subprocess.Popen([*asx, "receive", port, tmp_path], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield tmp_path
        finally:
            process.kill()


@pytest.mark.parametrize("data", [FILE, LARGE_FILE], ids=["small", "large"])
def test_asx_takes_our_message_and_we_take_its_receipt(pki, asx_inbox, data):
    with client_for(pki.ours) as client:
        result = client.post(client.compose(Header(PARTNER, SYSTEM), data))
    assert isinstance(result.answer, Receipt), result.problem
    assert (result.answer.flaw, result.answer.detail) == (None, "")
    assert [path.read_bytes() for path in asx_inbox.iterdir()] == [data]


def test_asx_answers_our_ping_and_does_not_deliver_it(pki, asx_inbox):
    with client_for(pki.ours) as client:
        result = client.post(client.compose(Header(PARTNER, SYSTEM, names.PING_SERVICE, names.PING_ACTION), FILE))
    assert isinstance(result.answer, Receipt), result.problem
    assert result.answer.flaw is None
    assert not list(asx_inbox.iterdir())


def test_we_read_the_error_of_asx(pki, asx_inbox):
    unsigned = Draft.of(Header(PARTNER, SYSTEM), FILE, now()).encrypt(pki.ours.peers[SYSTEM]).finish()
    with client_for(pki.ours) as client:
        result = client.post(unsigned)
    assert isinstance(result.answer, Error), result.problem
    assert result.answer.codes[0].startswith("EBMS:01")


@pytest.mark.parametrize("data", [FILE, LARGE_FILE], ids=["small", "large"])
def test_we_take_the_message_of_asx_and_it_takes_our_receipt(pki, asx, ours, tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    sent = subprocess.run([*asx, "send", pki.addresses.listener, tmp_path / "file"], capture_output=True, text=True)
    assert sent.stdout == "receipt verified\n", (sent.stderr, ours.refusals)
    [opened] = ours.taken
    assert list(opened.files.values()) == [data]
    assert departures(opened, [pki.ours.peers[SYSTEM]]) == []


def test_we_answer_the_ping_of_asx(pki, asx, ours):
    sent = subprocess.run([*asx, "send", pki.addresses.listener], capture_output=True, text=True)
    assert sent.stdout == "receipt verified\n", (sent.stderr, ours.refusals)
    assert [opened.header.is_ping for opened in ours.taken] == [True]


@pytest.fixture(scope="module")
def wss4j(pki, tmp_path_factory):
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
    subprocess.run(["mvn", "-B", "-q", "-f", PEERS / "wss4j", goal, f"-DoutputDirectory={BUILD / 'lib'}"], check=True)
    folder = tmp_path_factory.mktemp("wss4j")
    command = ["java", "-cp", BUILD / "lib" / "*", PEERS / "wss4j" / "Wss4jPeer.java", pki.folder / "vendor"]

    def run(verb, envelope, parts):
        """Returns what WSS4J says, and the envelope and the parts as it left them."""
        (folder / "envelope").write_bytes(envelope)
        words = [verb, str(folder / "envelope")]
        for name, content in parts.items():
            (folder / "part").write_bytes(content)
            words += [name, str(folder / "part")]
        print("\t".join(words), file=process.stdin, flush=True)
        said = process.stdout.readline().strip()
        return said, (folder / "envelope").read_bytes(), {name: (folder / "part").read_bytes() for name in parts}

    with subprocess.Popen(
        [*command, SYSTEM, PARTNER], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        yield run


def our_draft(pki):
    draft = Draft.of(Header(PARTNER, SYSTEM), FILE, now())
    return draft.sign(pki.ours.own[PARTNER].signing).encrypt(pki.ours.peers[SYSTEM])


def test_wss4j_opens_our_message(pki, wss4j):
    draft = our_draft(pki)
    said, _, parts = wss4j("open", soap.serialized(draft.envelope), draft.parts)
    assert said == "decrypted and verified"
    assert [gzip.decompress(content) for content in parts.values()] == [FILE]


def test_wss4j_refuses_our_message_once_it_is_altered(pki, wss4j):
    draft = our_draft(pki)
    said, _, _ = wss4j("open", soap.serialized(draft.envelope).replace(b">REF1<", b">REF2<"), draft.parts)
    assert said.startswith("refused")


@pytest.mark.parametrize("default_namespace", ["", "eb", "soap"])
def test_we_open_the_message_of_wss4j_and_it_verifies_our_receipt(pki, wss4j, default_namespace):
    draft = Draft.of(Header(SYSTEM, PARTNER), FILE, now())
    plain = soap.serialized(draft.envelope).replace(b' soap:mustUnderstand="true"', b"").decode()
    if default_namespace:
        for prefixed, bare in (("xmlns:{}=", "xmlns="), ("<{}:", "<"), ("</{}:", "</")):
            plain = plain.replace(prefixed.format(default_namespace), bare)
    said, envelope, parts = wss4j("secure", plain.encode(), draft.parts)
    assert said == "secured"
    receiver = receiver_for(pki.ours)
    opened = receiver.open(Incoming.of(mime.pack(envelope, {name: Part(one) for name, one in parts.items()})), now())
    assert list(opened.files.values()) == [FILE]
    assert departures(opened, []) == []
    assert wss4j("open", receiver.receipt(opened, now()).body, {})[0] == "verified"


def test_we_verify_a_receipt_that_wss4j_signed(pki, wss4j):
    draft = our_draft(pki)
    receipt = signals.write_receipt(draft.header.message_id, signature.references_of(draft.envelope), now())
    _, signed, _ = wss4j("secure", soap.serialized(receipt), {})
    assert signals.read_answer(mime.pack(signed), draft.finish(), pki.ours.trust, now()) == Receipt(signed)
