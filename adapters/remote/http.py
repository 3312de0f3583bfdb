"""Reaches a system at a URL: it POSTs the interchange, and reads the status and the body."""

from __future__ import annotations

import base64
import json
import math
import re
import ssl
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import quote
from urllib.request import proxy_bypass

import httpx

from ahbcert.adapters.awaited import LATE_TIMEOUT, SETTLE, Awaited
from ahbcert.adapters.calls import CallingAdapter
from ahbcert.adapters.details import excerpt
from ahbcert.adapters.interface import WEB_PAGE, Description, Obstacle, Reaction, Status, Submission
from ahbcert.adapters.limits import is_over, refusal
from ahbcert.adapters.loading import public_spec
from ahbcert.adapters.options import Options, is_loopback
from ahbcert.adapters.replies import reaction_to_call
from ahbcert.edifact.replies import UnreadableReplyError, interchanges_in, read_replies
from ahbcert.rulebook.errors import UsageError

_OPTIONS = (
    *("accept", "reject", "unsupported", "headers", "headers_env", "token_env", "user", "password_env"),
    *("ca", "cert", "key", "passphrase_env", "poll", "poll_interval", "settle", "rate", "in_flight", "connections"),
)
_BUSY = (429, 503)
_GAVE_UP_WAITING = (504, 524)
_NOT_YET = (200, 202, 204, 404)
_HINTS = {
    401: " Check the credentials.",
    403: " Check the credentials.",
    404: " Check the URL.",
    405: " Check the URL.",
}
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError, httpx.LocalProtocolError)
_SHORTEST_SECRET = 4
_LOOKED_AT = 100_000
_PAGE_TAG = re.compile(
    r"\A[^<]{0,3}\s*<(?:\?xml[^>]*>\s*<)?(?:!doctype html|!--|(?:html|head|body|title|h1|div|p)[\s>])", re.I
)


@dataclass(frozen=True)
class _Response:
    status: int
    headers: httpx.Headers
    body: bytes

    def retry_after(self, default: float) -> float:
        text = self.headers.get("Retry-After", "").strip()
        try:
            seconds = (
                int(text) if text.isdecimal() else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
            )
        except (TypeError, ValueError):
            return default
        return max(seconds, 0.05)

    @property
    def form(self) -> str:
        """A short description of the response, such as its status and JSON keys.

        By it, a run tells a maintenance page or a proxy's notice from the system's usual responses.
        """
        text = self.body[:_LOOKED_AT].decode("latin-1")
        tags = " ".join(dict.fromkeys(re.findall(r"<(\w+)", text.lower())))
        if _PAGE_TAG.search(text):
            headings = re.sub(r"\d", "", " ".join(re.findall(r"(?i)<(?:title|h1)[^>]*>([^<]*)", text)))
            return f"{self.status} {WEB_PAGE} {tags} {headings}"
        with suppress(ValueError, RecursionError):
            if isinstance(content := json.loads(text), dict):
                return f"{self.status} JSON {sorted(content)}"
        return f"{self.status} text {tags}" if text.strip() else ""


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _tls(options: Options) -> ssl.SSLContext:
    if options.text("key") and not options.text("cert"):
        raise UsageError("The option key needs the option cert beside it.")
    try:
        authority = options.file("ca")
        context = ssl.create_default_context(cafile=authority) if authority else httpx.create_ssl_context()
        if certificate := options.file("cert"):
            context.load_cert_chain(certificate, options.file("key"), options.secret("passphrase_env") or "")
    except OSError as error:
        hint = "They must be PEM files, and an encrypted key needs passphrase_env."
        raise UsageError(f"The files of the options ca, cert and key cannot be used ({error}). {hint}") from None
    return context


def _headers(url: httpx.URL, options: Options) -> dict[str, str]:
    headers = options.table("headers")
    for name, variable in options.table("headers_env").items():
        headers[name] = Options(options.adapter, {"headers_env": variable}).secret("headers_env") or ""
    if token := options.secret("token_env"):
        headers["Authorization"] = f"Bearer {token.strip()}"
    if user := options.text("user", url.username):
        pair = f"{user}:{options.secret('password_env') or url.password}"
        headers["Authorization"] = f"Basic {base64.b64encode(pair.encode()).decode()}"
    for name, value in headers.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII) or not re.fullmatch("[ -~]*", value.strip()):
            raise UsageError(f"The header {name!r} has a character that HTTP does not allow.")
    return {name: value.strip() for name, value in headers.items()}


class HttpAdapter(CallingAdapter):
    def __init__(self, url: str, options: Options) -> None:
        super().__init__()
        options.allow(*_OPTIONS)
        self._poll = options.text("poll")
        try:
            given = httpx.URL(url)
            self._url = given.copy_with(userinfo=b"")
            mailbox = self._url.join(self._poll)
        except httpx.InvalidURL:
            given = mailbox = httpx.URL()
        if not given.host:
            raise UsageError("The adapter's URL cannot be read. Write it as https://HOST:PORT/PATH.")
        if self._poll and ("{reference}" not in self._poll or _origin(mailbox) != _origin(given)):
            raise options.wrong("poll", "a path on the same server with {reference} in it")
        self._headers = _headers(given, options)
        hidden = [*self._headers.values(), *given.params.values(), given.password, options.secret("password_env") or ""]
        hidden += [value.partition(" ")[2] for value in self._headers.values()]
        hidden += [pair.partition("=")[2] for pair in given.query.decode().split("&")]
        self._secrets = [value for value in hidden if len(value) >= _SHORTEST_SECRET]
        self._tls = _tls(options) if given.scheme == "https" else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._meanings = options.meanings(accept=range(200, 300), reject=[400, 422])
        self._interval = max(options.number("poll_interval", 1), 0.01)
        self._settle, rate = options.number("settle", SETTLE), options.number("rate", 0)
        self._spacing, self._next_post = 1 / rate if rate else 0, -math.inf
        in_flight = options.count("in_flight", 200 if self._poll else 1)
        self._connections = options.count("connections", min(in_flight, 8) if self._poll else in_flight)
        self._free_connection = threading.Semaphore(self._connections)
        description = Description(
            public_spec(url),
            in_flight=in_flight,
            # A limit holds for the whole run only if one instance serves it.
            answers_late=bool(self._poll or rate or in_flight > 1),
            timeout=LATE_TIMEOUT if self._poll else Description.timeout,
            remote=not is_loopback(given.host),
            calls_a_server=not self._poll,
        )
        self._description = options.applied_to(description)
        self._client: httpx.Client | None = None
        self._is_up = False

    def describe(self) -> Description:
        return self._description

    def open(self) -> None:
        super().open()
        headers = httpx.Headers({"Content-Type": "application/edifact"})
        headers.update(self._headers)
        # httpx takes the proxy from the settings of Windows and macOS, but not the hosts that they exempt.
        uses_proxy = self._description.remote and not proxy_bypass(self._url.host)
        try:
            self._client = self._client or httpx.Client(
                headers=headers,
                verify=self._tls,
                trust_env=uses_proxy,
                # A kept connection that the server closes just then would look like a crash.
                limits=httpx.Limits(max_connections=self._connections, max_keepalive_connections=0),
            )
        except (ImportError, ValueError, httpx.InvalidURL):
            # The error's own text may quote the proxy's password.
            hint = f"Name an HTTP proxy in HTTPS_PROXY, HTTP_PROXY and ALL_PROXY, or set NO_PROXY={self._url.host}."
            raise UsageError(f"The proxy settings cannot be used. {hint}") from None

    def submit(self, submission: Submission) -> None:
        time.sleep(max(self._next_post - time.monotonic(), 0))
        self._next_post = time.monotonic() + self._spacing
        awaited = Awaited(submission, self._description.timeout, self._settle)
        self.call(submission.reference, lambda: self._exchange(submission, awaited))

    def expect(self, submission: Submission) -> bool:
        if self._poll:
            awaited = Awaited(submission, self._description.timeout, self._settle)
            self.call(submission.reference, lambda: self._watch_mailbox(awaited))
        return bool(self._poll)

    def _request(self, url: httpx.URL, deadline: float, post: tuple[bytes, str] | None = None) -> _Response:
        assert self._client is not None
        if not self._free_connection.acquire(timeout=max(deadline - time.monotonic(), 0)):
            raise httpx.PoolTimeout("no connection came free")
        try:
            left = max(deadline - time.monotonic(), 0.05)
            with self._client.stream(
                "POST" if post else "GET",
                url,
                content=post[0] if post else None,
                headers={"Content-Disposition": f'attachment; filename="{post[1]}"'} if post else None,
                timeout=httpx.Timeout(left, connect=min(left / 2, 10)),
            ) as response:
                body = bytearray()
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > self._description.max_reply:
                        break
                    if time.monotonic() > deadline + 0.05:
                        raise httpx.ReadTimeout("the body does not end")
                return _Response(response.status_code, response.headers, bytes(body))
        finally:
            self._free_connection.release()

    def _pause(self, seconds: float, until: float) -> bool:
        """Sleeps, and returns False instead if the deadline would pass or the adapter closes."""
        return time.monotonic() + seconds < until and not self.closing.wait(seconds)

    def _problem(self, error: Exception) -> str:
        return excerpt(f"{type(error).__name__}: {error}", self._secrets)

    def _exchange(self, submission: Submission, awaited: Awaited) -> Reaction:
        post = (submission.data, awaited.outline.file_name(submission.date, submission.reference))
        try:
            response = self._request(self._url, awaited.deadline, post)
            while response.status in _BUSY and self._pause(response.retry_after(math.inf), awaited.last_call):
                response = self._request(self._url, awaited.deadline, post)
        except _NEVER_SENT as error:
            self._is_up = False
            return Reaction("unreachable", detail=f"No connection. {self._problem(error)}")
        except httpx.TimeoutException:
            return Reaction("silent", detail=f"No response came within {self._description.timeout:g} s.")
        except (httpx.HTTPError, ssl.SSLError) as error:
            # A port forwarder with nothing behind it hangs up too, as does TLS 1.3 without a client certificate.
            status: Status = "crashed" if self._is_up else "unreachable"
            self._is_up = False
            return Reaction(status, detail=f"No response. {self._problem(error)}")
        self._is_up = True
        reaction = self._reaction(response, submission)
        if is_over(response.body, self._description.max_reply):
            return reaction
        if self._poll and self._meanings.get(response.status) == "accepted":
            awaited.add(reaction.replies)
            return self._watch_mailbox(awaited)
        if response.status == 202 and "Location" in response.headers:
            return self._follow(response, submission, awaited)
        return reaction

    def _reaction(self, response: _Response, submission: Submission) -> Reaction:
        if is_over(response.body, self._description.max_reply):
            return refusal(self._description.max_reply)
        crashed = response.status >= 500 and response.status not in _BUSY
        status: Status = self._meanings.get(response.status, "crashed" if crashed else "unreachable")
        reaction = reaction_to_call(status, response.body, submission.data, self._description)
        if reaction.stored is not None:
            return replace(reaction, detail=f"HTTP {response.status}.")
        said = reaction.detail or (
            "" if reaction.replies or reaction.rewritten else excerpt(response.body, self._secrets)
        )
        hint = _HINTS.get(response.status, "") if status == "unreachable" else ""
        detail = f"HTTP {response.status}.{hint} {said}".strip()
        if reaction.replies or (reaction.rewritten and WEB_PAGE not in response.form):
            return replace(reaction, detail=detail)
        if status in ("crashed", "unreachable"):
            # A server that is overloaded or starting will come back. A wrong address or password will not.
            is_passing = response.status >= 500 or response.status in _BUSY
            obstacle: Obstacle = "gateway-time-out" if response.status in _GAVE_UP_WAITING else ""
            return replace(reaction, detail=detail, form="server error" if is_passing else "", obstacle=obstacle)
        return replace(reaction, detail=detail, form=response.form)

    def _follow(self, response: _Response, submission: Submission, awaited: Awaited) -> Reaction:
        """Polls the Location of a 202 response until the real response is there."""
        location = self._url.join(response.headers["Location"])
        if _origin(location) != _origin(self._url):
            return Reaction("unreachable", detail="HTTP 202 points to another server, which gets no credentials.")
        problem = ""
        while self._pause(response.retry_after(self._interval), awaited.last_call if problem else awaited.deadline):
            try:
                response, problem = self._request(location, awaited.deadline + 1), ""
            except httpx.HTTPError as error:
                problem = self._problem(error)
                continue
            if response.status in _BUSY:
                problem = f"HTTP {response.status}"
            elif response.status != 202:
                return self._reaction(response, submission)
        if problem:
            return Reaction("unreachable", detail=f"The result cannot be fetched. {problem}")
        self.closing.wait(awaited.deadline - time.monotonic())
        return Reaction("silent", detail=f"The result was not ready within {self._description.timeout:g} s.")

    def _watch_mailbox(self, awaited: Awaited) -> Reaction:
        reference = quote(awaited.outline.reference or awaited.reference, safe="")
        mailbox = self._url.join(self._poll.replace("{reference}", reference))
        while True:
            pause, problem = self._interval, ""
            try:
                response = self._request(mailbox, time.monotonic() + min(self._description.timeout, 30))
                if is_over(response.body, self._description.max_reply):
                    return refusal(self._description.max_reply)
                pause = response.retry_after(pause)
                if response.status == 200 and response.body.strip():
                    read_replies(response.body)
                    awaited.add(interchanges_in(response.body))
                elif response.status not in _NOT_YET:
                    problem = f"HTTP {response.status}"
            except (httpx.HTTPError, UnreadableReplyError) as error:
                problem = self._problem(error)
            if problem and not awaited.is_settled and time.monotonic() + pause >= awaited.last_call:
                return awaited.cut_off(f"The replies cannot be fetched. {problem}").reaction
            if news := awaited.news():
                if news.final:
                    return news.reaction
                self.answers.put(news)
            if self.closing.wait(min(pause, awaited.deadline - time.monotonic())):
                return Reaction("silent")

    def close(self) -> None:
        super().close()
        if self._client is not None:
            self._client.close()
        self._client = None
