"""The client and the listener, over loopback."""

import errno
import gzip
import http.client
import socket
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import httpx
import pytest
from as4_parties import FILE, PARTNER, SYSTEM, Kept, client_for, free_addresses, listening, make_pki, now
from cryptography import x509

from ahbcert.adapters.as4 import tls
from ahbcert.adapters.as4.listener import Listener
from ahbcert.as4 import mime
from ahbcert.as4.errors import Reason
from ahbcert.as4.header import Header
from ahbcert.as4.mime import Package
from ahbcert.as4.pki import Authority
from ahbcert.as4.sending import Draft
from ahbcert.as4.signals import Error, Receipt
from ahbcert.rulebook.errors import UsageError


@pytest.fixture(scope="module")
def kept(pki):
    with listening(pki.ours, serves_crl=True) as kept:
        yield kept


@pytest.fixture(scope="module")
def client(pki, kept):
    with client_for(pki.theirs) as client:
        yield client


def reply(client):
    return client.compose(Header(SYSTEM, PARTNER), FILE)


def connection(pki):
    port = urlsplit(pki.addresses.listener).port
    return http.client.HTTPSConnection("127.0.0.1", port, context=tls.context_for(pki.theirs, SYSTEM), timeout=20)


def test_a_push_gets_its_receipt(client, kept):
    result = client.post(reply(client))
    assert (result.status, result.answer.flaw) == (200, None)
    assert list(kept.taken[-1].files.values()) == [FILE]


def test_pushes_in_chunks_share_a_connection(pki, client):
    peer = connection(pki)
    for _ in range(2):
        package = reply(client).package
        peer.request(
            "POST", "/as4", iter([package.body[:99], package.body[99:]]), {"Content-Type": package.content_type}
        )
        response = peer.getresponse()
        assert (response.status, response.will_close, b"Receipt" in response.read()) == (200, False, True)
    peer.close()


def bad_inputs(pki):
    signer, key = pki.theirs.own[SYSTEM].signing, pki.theirs.peers[PARTNER]

    def with_part(content, signer=signer):
        draft = Draft.of(Header(SYSTEM, PARTNER), FILE, now())
        draft.parts = dict.fromkeys(draft.parts, content)
        return draft.sign(signer).encrypt(key).finish().package

    levels = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(9))
    stranger = Authority.new(now()).issue(SYSTEM, "signing", pki.addresses.system, now())
    return {
        "entities": mime.pack(f'<!DOCTYPE a [<!ENTITY e0 "x">{levels}]><a b="&e9;">&e9;</a>'.encode()),
        "deep": mime.pack(b"<a>" * 50_000),
        "empty": Package("", b""),
        "no boundary": Package("multipart/related", b"--"),
        "many parts": Package("multipart/related; boundary=b", b"\r\n--b\r\n\r\n" * 50_000),
        "bomb": with_part(gzip.compress(bytes(1_000_000)) * 500),
        "oversized": with_part(bytes(5_000_000)),
        "unknown signer": with_part(gzip.compress(FILE), stranger),
    }


def test_bad_input_gets_an_ebms_error_and_the_next_push_its_receipt(pki, client, kept):
    taken, codes = len(kept.taken), {}
    for name, package in bad_inputs(pki).items():
        result = client.post(replace(reply(client), package=package))
        assert isinstance(result.answer, Error), (name, result.problem)
        codes[name] = result.answer.codes[0].removeprefix("EBMS:")
    assert codes == {
        **dict.fromkeys(("entities", "deep", "empty"), "0009"),
        **dict.fromkeys(("no boundary", "many parts"), "0007"),
        **dict.fromkeys(("bomb", "oversized"), "0004"),
        "unknown signer": "0101",
    }
    assert len(kept.taken) == taken
    assert isinstance(client.post(reply(client)).answer, Receipt)


def test_a_huge_length_is_refused_before_the_body_comes(pki, kept):
    peer = connection(pki)
    peer.request("POST", "/as4", headers={"Content-Length": str(10**12)})
    assert b"EBMS:0004" in peer.getresponse().read()
    peer.close()


def raw_response(pki, head, body):
    peer = connection(pki)
    peer.connect()
    peer.sock.sendall(f"POST /as4 HTTP/1.1\r\nHost: x\r\n{head}\r\n\r\n".encode() + body)
    with closing(peer), http.client.HTTPResponse(peer.sock) as response:
        response.begin()
        return response.status


def test_odd_http_gets_a_response_at_once(pki, client):
    package = reply(client).package
    kind, body = f"Content-Type: {package.content_type}", package.body
    assert raw_response(pki, kind.replace("; ", ";\r\n\t") + f"\r\nContent-Length: {len(body)}", body) == 200
    assert raw_response(pki, f"{kind}\r\nContent-Length: -1", b"") == 400
    broken_trailer = b"%x\r\n%b\r\n0\r\nX\n\r\n" % (len(body), body)
    assert raw_response(pki, f"{kind}\r\nTransfer-Encoding: chunked", broken_trailer) == 200


def test_silent_connections_do_not_hold_a_push_up(pki, kept):
    silent = [socket.create_connection(("127.0.0.1", urlsplit(pki.addresses.listener).port)) for _ in range(5)]
    failed = len(kept.failed_handshakes)
    with client_for(pki.theirs) as client:
        assert isinstance(client.post(reply(client)).answer, Receipt)
    assert len(kept.failed_handshakes) == failed  # none of them had to time out first
    for one in silent:
        one.close()


def test_a_client_without_a_trusted_certificate_gets_no_connection(pki, client, kept, tmp_path):
    assert client.post(reply(client), tls.context_for(pki.theirs, None)).kind == "hung-up"
    foreign = tls.context_for(pki.theirs, None)
    foreign.load_cert_chain(*make_pki(tmp_path).theirs.tls_files(SYSTEM))
    assert "refuses ahbcert's TLS certificate" in client.post(reply(client), foreign).problem


def test_a_client_with_a_revoked_certificate_is_refused(pki, client, kept):
    context, party = tls.context_for(pki.theirs, None), pki.folder / "ahbcert" / "own" / PARTNER
    context.load_cert_chain(party / "revoked.crt", party / "revoked.key")
    assert "is revoked" in client.post(reply(client), context).problem


def test_the_crl_is_served_where_the_certificates_say(pki, kept):
    crl = x509.load_der_x509_crl(httpx.get(pki.addresses.crl, trust_env=False).content)
    assert crl.get_revoked_certificate_by_serial_number(pki.ours.spare(PARTNER, "revoked").certificate.serial_number)


def test_a_taken_port_is_explained(pki, kept):
    with pytest.raises(UsageError, match=r"cannot listen for AS4 on 127\.0\.0\.1"):
        Listener(pki.ours, None, Kept()).start()


def test_a_message_that_cannot_be_stored_gets_no_receipt(pki):
    class FullDisk(Kept):
        def take(self, opened, client):
            raise OSError(errno.ENOSPC, "No space left on device")

    with listening(pki.theirs, kept=FullDisk()) as kept, client_for(pki.ours) as client:
        result = client.post(client.compose(Header(PARTNER, SYSTEM), FILE))
    assert (result.status, kept.refusals[0].error.reason) == (500, Reason.NOT_STORED)


def test_a_wrong_address_is_explained(pki, kept):
    for url, said in (
        (free_addresses().listener, "Nothing listens there"),
        (pki.addresses.listener + "/other", "at the path '/as4/other'.). Check the address."),
        (pki.addresses.crl.replace("http:", "https:"), "does not speak TLS"),
    ):
        with client_for(pki.theirs, url) as client:
            assert said in client.post(reply(client)).problem


def test_a_gateway_of_another_pki_gets_no_message(pki, kept, tmp_path):
    with client_for(make_pki(tmp_path).theirs, pki.addresses.listener) as client:
        result = client.post(reply(client))
    assert result.kind == "hung-up"
    assert "Its TLS certificate is not trusted" in result.problem


def test_a_gateway_of_another_party_gets_no_message(pki, kept):
    refusals = len(kept.refusals)
    with client_for(pki.ours, pki.addresses.listener) as client:
        result = client.post(client.compose(Header(PARTNER, SYSTEM), FILE))
    assert "is another party" in result.problem
    assert len(kept.refusals) == refusals
