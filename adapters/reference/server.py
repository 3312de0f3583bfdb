"""Serves the reference receiver over HTTP and through folders."""

from __future__ import annotations

import secrets
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from wsgiref.types import StartResponse, WSGIEnvironment

from cheroot.errors import MaxSizeExceeded

from ahbcert.adapters.folder import LocalStore
from ahbcert.adapters.inbox import Listing, is_finished
from ahbcert.adapters.reference.receiver import Counterpart, Response
from ahbcert.adapters.server import Server
from ahbcert.edifact import dates
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import LARGEST, MEGABYTE, UnreadableReplyError, unpacked

Log = Callable[[str], None]
_KEPT_RESPONSES = 50_000
_LOOK_EVERY = 0.05
_GREETING = b"This is the reference receiver of ahbcert. POST an interchange to this address.\n"


def receive(counterpart: Counterpart, data: bytes, log: Log) -> Response:
    try:
        response = counterpart.receive(unpacked(data) if data.startswith(b"\x1f\x8b") else data)
    except UnreadableReplyError as error:
        response = Response(False, (), f"no EDIFACT: {error}", "")
    log(f"{response.reference[:35]!r}: {response.summary}")
    return response


class _Page(NamedTuple):
    status: HTTPStatus
    body: bytes = b""
    kind: str = "text/plain; charset=utf-8"
    location: str = ""


_NOTHING = _Page(HTTPStatus.NO_CONTENT)


def _replies(response: Response, status: HTTPStatus) -> _Page:
    return _Page(status, b"\n".join(response.replies) + b"\n", "application/edifact") if response.replies else _NOTHING


def _result(response: Response) -> _Page:
    if response.accepted or response.replies:
        return _replies(response, HTTPStatus.OK if response.accepted else HTTPStatus.UNPROCESSABLE_ENTITY)
    return _Page(HTTPStatus.UNPROCESSABLE_ENTITY, f"{response.summary}\n".encode())


def _body(request: WSGIEnvironment) -> bytes | None:
    """Returns the request's body, or None if it is too large or shorter than its Content-Length."""
    with suppress(OSError, ValueError, MaxSizeExceeded):
        if (length := int(request.get("CONTENT_LENGTH") or 0)) in range(LARGEST + 1):
            body: bytes = request["wsgi.input"].read(length or LARGEST + 1)
            return body if length <= len(body) <= LARGEST else None
    return None


class HttpService:
    """Answers over HTTP from the moment that it is made until `close`. `docs/adapters.md` lists the requests."""

    def __init__(self, host: str, port: int, counterpart: Counterpart, delay: float, log: Log) -> None:
        self._counterpart, self._delay, self._log = counterpart, delay, log
        self._responses: OrderedDict[str, tuple[float, Response]] = OrderedDict()
        """A dict from each URL path to the time from which its response may be fetched, and that response."""
        self._lock = threading.Lock()
        self._server = Server(host, port, self._application)
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self._server.bind_addr[1]}/"

    def close(self) -> None:
        self._server.stop()

    def _application(self, request: WSGIEnvironment, start_response: StartResponse) -> list[bytes]:
        method = {"GET": self._get, "POST": self._post}.get(request["REQUEST_METHOD"])
        page = method(request) if method else _Page(HTTPStatus.NOT_IMPLEMENTED)
        headers = {"Location": page.location, "X-Content-Type-Options": "nosniff"}
        if page is not _NOTHING:
            headers |= {"Content-Type": page.kind, "Content-Length": str(len(page.body))}
        start_response(f"{page.status.value} {page.status.phrase}", [pair for pair in headers.items() if pair[1]])
        return [page.body]

    def _post(self, request: WSGIEnvironment) -> _Page:
        if (data := _body(request)) is None:
            advice = f"Send a whole body of at most {LARGEST // MEGABYTE} MB.\n"
            return _Page(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, advice.encode())
        response, path = receive(self._counterpart, data, self._log), f"/results/{secrets.token_hex(8)}"
        with self._lock:
            for key in (path, f"/replies/{response.reference}"):
                self._responses[key] = (time.monotonic() + self._delay, response)
            while len(self._responses) > _KEPT_RESPONSES:
                self._responses.popitem(last=False)
        return _Page(HTTPStatus.ACCEPTED, location=path) if self._delay else _result(response)

    def _get(self, request: WSGIEnvironment) -> _Page:
        path = unquote(request["REQUEST_URI"].partition("?")[0])
        due, response = self._responses.get(path, (0.0, None))
        if response is None:
            return (
                _Page(HTTPStatus.OK, _GREETING) if path == "/" else _Page(HTTPStatus.NOT_FOUND, b"Nothing is here.\n")
            )
        if time.monotonic() < due:
            return _Page(HTTPStatus.ACCEPTED)
        return _result(response) if path.startswith("/results/") else _replies(response, HTTPStatus.OK)


class FolderService:
    """Answers the files in an inbox. Each moves to `taken`, and then to `answered`, so a restart loses none."""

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
        self._due.append((due, path, receive(self._counterpart, path.read_bytes(), self._log)))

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
