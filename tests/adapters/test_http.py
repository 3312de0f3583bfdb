import os
import shutil
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from exchanging import TOO_LONG, WRONG_CODE, exchange, finals, opened, order, replies_to, serving, submission, verdict

from ahbcert.rulebook.errors import UsageError


@contextmanager
def scripted(*responses, tls=None):
    """Gives the responses in turn, and then the last one again. None hangs up."""
    left, seen = list(responses), []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            seen.append((self.headers, self.rfile.read(int(self.headers.get("Content-Length", 0))), time.monotonic()))
            if response := left.pop(0) if len(left) > 1 else left[0]:
                status, body, *headers = response
                self.send_response(status)
                for header in headers:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(body)

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}/", seen
        finally:
            server.shutdown()


@pytest.mark.parametrize(
    ("responses", "status"),
    [
        ([(200, b"fine")], "accepted"),
        ([(400, b"")], "rejected"),
        ([(422, order())], "rejected"),
        ([(500, b"")], "crashed"),
        ([(401, b"")], "unreachable"),
        ([(503, b"")], "unreachable"),
        ([(302, b"", ("Location", "/login"))], "unreachable"),
        ([(429, b"", ("Retry-After", "0")), (503, b"", ("Retry-After", "0")), (204, b"")], "accepted"),
        ([(429, b"", ("Retry-After", "3600"))], "unreachable"),
        ([(202, b"", ("Location", "/later")), (202, b""), None, (422, b"")], "rejected"),
        ([(200, b"UNB+UNOC:3+cut")], "crashed"),
    ],
)
def test_what_a_response_means(responses, status):
    with scripted(*responses) as (url, seen), opened(url, poll_interval=0.01) as adapter:
        assert verdict(exchange(adapter), submission())[0] == status
    assert seen[0][1] == order()


def test_hanging_up_is_a_crash_only_of_a_system_that_was_up():
    with scripted(None, (204, b""), None) as (url, _), opened(url) as adapter:
        assert [exchange(adapter).status for _ in range(4)] == ["unreachable", "accepted", "crashed", "unreachable"]


def test_credentials_are_sent_and_never_shown(monkeypatch):
    monkeypatch.setenv("FAKE", "made-up-1")
    with (
        scripted((403, b"made-up-1 made-up-2 made-up-3")) as (url, seen),
        opened(f"{url}?key=made-up-2", token_env="FAKE", headers={"X-Key": "made-up-3"}) as adapter,
    ):
        shown = repr((exchange(adapter), adapter.describe()))
    assert (seen[0][0]["Authorization"], seen[0][0]["X-Key"]) == ("Bearer made-up-1", "made-up-3")
    assert "HTTP 403" in shown
    assert "made-up" not in shown


def test_a_closed_port_is_unreachable_and_a_mute_one_silent():
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        with opened(f"http://127.0.0.1:{port.getsockname()[1]}/", timeout=0.5) as adapter:
            assert exchange(adapter).status == "unreachable"
            port.listen()
            assert exchange(adapter).status == "silent"


def test_the_rate_is_limited():
    with scripted((204, b"")) as (url, seen), opened(url, rate=20) as adapter:
        started = time.monotonic()
        for number in range(4):
            exchange(adapter, submission(f"F{number}"))
    assert seen[-1][2] - started >= 3 / 20


def test_a_mailbox_gives_its_replies_one_by_one():
    sent = submission("A", WRONG_CODE, issuer="DVGW")
    contrl, aperak = replies_to(sent.data)
    script = [(202, b""), (404, b""), (200, contrl), (200, aperak[:-9]), (200, aperak), (204, b"")]
    with scripted(*script) as (url, _), opened(url, poll="/r/{reference}", poll_interval=0.01, settle=0) as adapter:
        assert exchange(adapter, sent).replies == (contrl, aperak)


@pytest.mark.parametrize(
    ("before", "options"),
    [
        ([], {}),
        ([], {"poll": "/{reference}"}),
        ([(202, b"")], {"poll": "/{reference}"}),
        ([(202, b"", ("Location", "/x"))], {}),
    ],
)
def test_a_body_over_the_limit_is_refused_at_once(before, options):
    with (
        scripted(*before, (200, b"x" * 1001)) as (url, seen),
        opened(url, timeout=300, max_reply=0.001, poll_interval=0.01, **options) as adapter,
    ):
        reaction = exchange(adapter)
    assert (reaction.status, len(seen)) == ("unreachable", len(before) + 1)
    assert reaction.detail == "The answer is over the limit of 0.001 MB; the option max_reply raises it up to 64."


@pytest.fixture
def proxy(monkeypatch):
    """Loopback passes for a remote host, and the proxy answers 403."""
    monkeypatch.setattr("ahbcert.adapters.remote.http.is_loopback", lambda _host: False)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with scripted((403, b"")) as (url, _):
        monkeypatch.setenv("ALL_PROXY", url)
        yield url


@pytest.mark.parametrize(("is_exempt", "detail"), [(False, "HTTP 403"), (True, "HTTP 204")])
def test_a_host_that_the_system_settings_exempt_is_reached_directly(proxy, monkeypatch, is_exempt, detail):
    monkeypatch.setattr("ahbcert.adapters.remote.http.proxy_bypass", lambda _host: is_exempt)
    with scripted((204, b"")) as (url, _), opened(url) as adapter:
        assert exchange(adapter).detail.startswith(detail)


def test_an_unusable_proxy_is_a_wrong_set_up(proxy, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", proxy.replace("http://", "socks4://me:made-up@"))
    with scripted((204, b"")) as (url, _):
        with pytest.raises(UsageError, match=r"NO_PROXY=127\.0\.0\.1") as caught, opened(url):
            pass
        assert "made-up" not in str(caught.value)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        with opened(url) as adapter:
            assert exchange(adapter).status == "accepted"


def test_a_broken_mailbox_is_no_silence():
    with scripted((202, b""), (500, b"")) as (url, _), opened(url, timeout=1, poll="/r/{reference}") as adapter:
        assert exchange(adapter).status == "unreachable"


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_a_private_ca_and_a_client_certificate(tmp_path):
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=fictitious"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    tls.load_verify_locations(cert)
    tls.verify_mode = ssl.CERT_REQUIRED
    with scripted((204, b""), tls=tls) as (url, _):
        for options, status in [
            ({}, "unreachable"),
            ({"ca": cert}, "unreachable"),
            ({"ca": cert, "cert": cert, "key": key}, "accepted"),
        ]:
            with opened(url, **options) as adapter:
                assert exchange(adapter).status == status


@pytest.mark.parametrize("delay", [0, 0.1])
def test_serve_answers_over_http(delay):
    cases = [
        (submission("A"), ("accepted", [])),
        (submission("B", issuer="DVGW"), ("accepted", [])),
        (submission("C", WRONG_CODE, issuer="DVGW"), ("rejected", ["Z39"])),
        (submission("D", TOO_LONG), ("rejected", ["UCD 39"])),
        (submission("E" * 15), ("rejected", [])),
        (submission("F", ("50471100012", "5047")), ("accepted", [])),
    ]
    with serving("--port", 0, "--delay", delay, "--ignore", "*/LOC*") as url:
        with opened(url, poll_interval=0.05) as adapter:
            assert [verdict(exchange(adapter, sent), sent) for sent, _ in cases] == [wanted for _, wanted in cases]
        with opened(url, poll="/replies/{reference}", settle=0) as later:
            assert later.expect(cases[2][0])
            assert verdict(finals(later)["C"], cases[2][0]) == cases[2][1]


def test_serve_explains_a_wrong_call(ahbcert):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            (["--fault", "wrong-kode"], "Did you mean wrong-code"),
            (["--inbox", "in"], "--outbox"),
            (["--port", taken.getsockname()[1]], "another --port"),
        ]:
            result = ahbcert("serve", *arguments, timeout=60)
            assert (result.returncode, words in result.stderr) == (2, True)
