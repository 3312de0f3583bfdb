"""The counterpart behind HTTP and behind folders."""

from __future__ import annotations

import re
import secrets
import socket
import socketserver
import sys
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from urllib.parse import unquote

from ahbcert.adapters.folder import LocalStore
from ahbcert.adapters.inbox import Listing, is_finished
from ahbcert.adapters.reference.receiver import Counterpart, Response
from ahbcert.edifact import dates
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import LARGEST, UnreadableReplyError, unpacked

Log = Callable[[str], None]
_KEPT_RESPONSES = 50_000
_LOOK_EVERY = 0.05
_GREETING = b"This is the reference receiver of ahbcert. POST an interchange to this address.\n"


def _receive(counterpart: Counterpart, data: bytes, log: Log) -> Response:
    try:
        response = counterpart.receive(unpacked(data) if data.startswith(b"\x1f\x8b") else data)
    except UnreadableReplyError as error:
        response = Response(False, (), f"no EDIFACT: {error}", "")
    log(f"{response.reference[:35]!r}: {response.summary}")
    return response


class HttpService(socketserver.ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # there it would let a second server take a port in use
    daemon_threads = True
    request_queue_size = 256

    def __init__(self, host: str, port: int, counterpart: Counterpart, delay: float, log: Log) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"
        self.counterpart, self.delay, self.log = counterpart, delay, log
        self.responses: OrderedDict[str, tuple[float, Response]] = OrderedDict()
        """By path, with the time from which each may be fetched."""
        self._lock = threading.Lock()

    def keep(self, response: Response) -> str:
        path = f"/results/{secrets.token_hex(8)}"
        with self._lock:
            for key in (path, f"/replies/{response.reference}"):
                self.responses[key] = (time.monotonic() + self.delay, response)
            while len(self.responses) > _KEPT_RESPONSES:
                self.responses.popitem(last=False)
        return path


class _Handler(BaseHTTPRequestHandler):
    server: HttpService
    protocol_version = "HTTP/1.1"
    timeout = 60
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        pass

    def _send(
        self, status: int, body: bytes = b"", kind: str = "text/plain; charset=utf-8", location: str = ""
    ) -> None:
        self.send_response(status)
        if location:
            self.send_header("Location", location)
        if status != 204:
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        self.wfile.write(body)

    def _send_replies(self, response: Response, status: int) -> None:
        self._send(status, b"\n".join(response.replies) + b"\n", "application/edifact")

    def _send_result(self, response: Response) -> None:
        if response.replies:
            self._send_replies(response, 200 if response.accepted else 422)
        elif response.accepted:
            self._send(204)
        else:
            self._send(422, f"{response.summary}\n".encode())

    def _body(self) -> bytes:
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            return self._read(int(self.headers.get("Content-Length", "")), LARGEST)
        body = bytearray()
        while size := int(re.split(rb"[;\r\n]", self.rfile.readline(1024))[0], 16):
            body += self._read(size, LARGEST - len(body))
            self.rfile.readline(1024)
        self.close_connection = True  # trailers may follow
        self.rfile.readline(1024)
        return bytes(body)

    def _read(self, size: int, most: int) -> bytes:
        if not 0 <= size <= most or len(data := self.rfile.read(size)) < size:
            raise ValueError(size)
        return data

    def do_POST(self) -> None:
        try:
            data = self._body()
        except ValueError:
            self.close_connection = True
            self._send(413, f"Send a whole body of at most {LARGEST // 2**20} MB, with its length.\n".encode())
            return
        response = _receive(self.server.counterpart, data, self.server.log)
        location = self.server.keep(response)
        if self.server.delay:
            self._send(202, location=location)
        else:
            self._send_result(response)

    def do_GET(self) -> None:
        path = unquote(self.path.partition("?")[0])
        due, response = self.server.responses.get(path, (0.0, None))
        if path == "/":
            self._send(200, _GREETING)
        elif response is None:
            self._send(404, b"Nothing is here.\n")
        elif time.monotonic() < due:
            self._send(202)
        elif path.startswith("/results/"):
            self._send_result(response)
        elif response.replies:
            self._send_replies(response, 200)
        else:
            self._send(204)


class FolderService:
    """A file moves from the inbox to `taken`, and to `answered` once its replies are out, so a restart loses none."""

    def __init__(self, inbox: Path, outbox: Path, counterpart: Counterpart, delay: float, log: Log) -> None:
        self._inbox, self._outbox = inbox, outbox
        self._taken, self._answered = inbox / "taken", inbox / "answered"
        for folder in (outbox, self._taken, self._answered):
            folder.mkdir(parents=True, exist_ok=True)
        self._counterpart, self._delay, self._log = counterpart, delay, log
        self._store = LocalStore()
        self._before: Listing = {}
        self._due: deque[tuple[float, Path, Response]] = deque()

    def run(self, stop: threading.Event) -> None:
        for name in self._store.listing(str(self._taken)):
            self._accept(self._taken / name, time.monotonic())
        while not stop.wait(_LOOK_EVERY):
            listing, seen_at = self._store.listing(str(self._inbox)), time.monotonic()
            # A faulty file may lack its UNZ, so only a size that stays tells that it is complete.
            for name, state in sorted(listing.items(), key=lambda entry: entry[1][1]):
                if is_finished(name) and self._before.get(name) == state and not stop.is_set():
                    with suppress(FileNotFoundError, PermissionError):
                        self._accept(_move(self._inbox / name, self._taken), seen_at)
                    self._answer_due()
            self._before = listing
            self._answer_due()

    def _accept(self, path: Path, seen_at: float) -> None:
        due = seen_at + self._delay  # the work on the files before it is part of the delay
        self._due.append((due, path, _receive(self._counterpart, path.read_bytes(), self._log)))

    def _answer_due(self) -> None:
        while self._due and self._due[0][0] <= time.monotonic():
            _, path, response = self._due.popleft()
            for reply in response.replies:
                name = outline_of(reply).file_name(dates.today())
                self._store.put(str(self._outbox / name), reply, str(self._outbox / f".{name}.part"))
            _move(path, self._answered)


def _move(path: Path, folder: Path) -> Path:
    target = folder / path.name
    return path.rename(folder / f"{secrets.token_hex(4)}-{path.name}" if target.exists() else target)
