"""The reference's HTTP server takes a body however a client frames it, and refuses one that is cut off or too large."""

import socket
from contextlib import closing

import httpx
import pytest
from exchanging import DAY, order

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.adapters.reference.server import HttpService
from ahbcert.edifact.replies import read_replies


@pytest.fixture(scope="module")
def url():
    with closing(HttpService("127.0.0.1", 0, Counterpart(DAY), 0, lambda line: None)) as service:
        yield service.url


def test_chunked_and_plain_bodies_share_a_connection(url):
    with httpx.Client(trust_env=False) as client:
        chunked = client.post(url, content=iter([order("ONE")[:50], order("ONE")[50:]]))
        plain = client.post(url, content=order("TWO"))
        fetched = client.get(f"{url}replies/ONE")
    assert [(one.status_code, read_replies(one.content)[0].answers) for one in (chunked, plain, fetched)] == [
        (200, "ONE"),
        (200, "TWO"),
        (200, "ONE"),
    ]


@pytest.mark.parametrize("length", [500, 10**9])
def test_a_body_that_is_cut_off_or_too_large_is_refused(url, length):
    with socket.create_connection(("127.0.0.1", httpx.URL(url).port), timeout=20) as connection:
        connection.sendall(b"POST / HTTP/1.1\r\nHost: x\r\nContent-Length: %d\r\n\r\nUNB" % length)
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_port_in_use_is_an_error(url):
    with pytest.raises(OSError, match="in use"):
        HttpService("127.0.0.1", httpx.URL(url).port, Counterpart(DAY), 0, print)
