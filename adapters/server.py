"""Runs a WSGI application on `cheroot` in the background, with or without mutual TLS."""

from __future__ import annotations

import io
import re
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from cheroot import wsgi
from cheroot.errors import MaxSizeExceeded
from cheroot.makefile import MakeFile
from cheroot.server import HeaderReader, HTTPConnection, HTTPRequest
from cheroot.ssl import Adapter as TlsAdapter

CLIENT_CERTIFICATE = "ahbcert.client_certificate"
"""The key under which the application finds the client's certificate, as DER."""
_THREADS = 32
_PIECE = 1 << 16
_MOST_DISCARDED = 1 << 28


class _LateHandshake(TlsAdapter):
    """Puts the TLS handshake off until a worker has the connection.

    cheroot's own adapter shakes hands in the one thread that accepts, so a silent client would block all others.
    """

    def __init__(self, context: ssl.SSLContext) -> None:
        self.context = context

    def bind(self, sock: socket.socket) -> socket.socket:
        return sock

    def wrap(self, sock: socket.socket) -> tuple[ssl.SSLSocket, dict[str, Any]]:
        return self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False), {}

    def get_environ(self) -> dict[str, Any]:
        return {}

    def makefile(self, sock: socket.socket, mode: str = "r", bufsize: int = io.DEFAULT_BUFFER_SIZE) -> Any:
        return MakeFile(sock, mode, bufsize)


class _HeaderReader(HeaderReader):
    """Joins a header that is folded over several lines, as Java's mail library writes a Content-Type.

    cheroot would keep only its last line. It would also take a negative length, and then read without end.
    """

    def __call__(self, rfile: Any, hdict: Any = None) -> Any:
        lines = b""
        while (line := rfile.readline()).strip():
            lines += line
        headers = super().__call__(io.BytesIO(re.sub(rb"\r\n[ \t]+", b" ", lines) + b"\r\n"), hdict)
        if not headers.get(b"Content-Length", b"0").isdigit():
            raise ValueError("The Content-Length is no number of bytes.")
        return headers


class _Request(HTTPRequest):
    """Lets the application refuse a body without reading it. cheroot would read all of it into memory."""

    header_reader = _HeaderReader()

    def send_headers(self) -> None:
        try:
            if self.chunked_read:
                is_read = self.rfile.closed and not list(self.rfile.read_trailer_lines())
            else:
                is_read = not self.rfile.remaining
        except ValueError:  # a broken trailer must not cost the response
            is_read = False
        self.close_connection = self.close_connection or not is_read
        super().send_headers()

    def respond(self) -> None:
        super().respond()
        # Most clients read the response only after they have sent all, so the rest is discarded.
        with suppress(OSError, ValueError, MaxSizeExceeded):
            for _ in range(_MOST_DISCARDED // _PIECE):
                if not self.rfile.read(_PIECE):
                    break


class _Gateway(wsgi.Gateway_10):
    def get_environ(self) -> Any:
        if self.req.chunked_read:
            self.req.rfile.maxlen = _MOST_DISCARDED  # cheroot holds a whole chunk in memory, however large
        return super().get_environ()  # type: ignore[no-untyped-call]


class _Connection(HTTPConnection):
    RequestHandlerClass = _Request

    def communicate(self) -> bool:
        if isinstance(self.socket, ssl.SSLSocket) and not self.ssl_env:
            try:
                self.socket.do_handshake()
            except OSError as error:
                self.server.on_failed_handshake(error)
                return False
            self.ssl_env = {CLIENT_CERTIFICATE: self.socket.getpeercert(True)}
        return bool(super().communicate())  # type: ignore[no-untyped-call]


class Server(wsgi.Server):
    ConnectionClass = _Connection
    keep_alive_conn_limit = 500
    max_request_header_size = 65536
    expiration_interval = 0.1

    def __init__(
        self,
        host: str,
        port: int,
        application: Callable[..., Any],
        context: ssl.SSLContext | None = None,
        on_failed_handshake: Callable[[OSError], None] = lambda error: None,
    ) -> None:
        """Binds at once, and raises `OSError` if the address is taken."""
        super().__init__((host, port), application, _THREADS, request_queue_size=256, shutdown_timeout=1)
        self.on_failed_handshake = on_failed_handshake
        self.ssl_adapter, self.gateway = _LateHandshake(context) if context else None, _Gateway
        # The workers inherit this thread's flag, so that they never keep a dying process alive.
        failures: list[OSError] = []
        starter = threading.Thread(target=self._prepare, args=(failures,), daemon=True)
        starter.start()
        starter.join()
        if failures:
            raise failures[0]
        threading.Thread(target=self.serve, daemon=True).start()

    def _prepare(self, failures: list[OSError]) -> None:
        try:
            self.prepare()
        except OSError as error:
            failures.append(error)

    def error_log(self, msg: str = "", level: int = 20, traceback: bool = False) -> None:
        """Says nothing. A client that hangs up is no news, and the application reports all else."""
