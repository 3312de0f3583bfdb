"""Puts a system of the zoo behind a function, HTTP or folders. Without a habit it answers as `serve` does."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path
from time import sleep
from urllib.parse import unquote

from ahbcert.adapters import Reaction
from ahbcert.adapters.inbox import is_finished
from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.edifact.outline import outline_of
from habits import HABITS
from habits.habit import DAY
from habits.visit import Visit, outcome_of

SHOWN = "habit-shown"
"""This file appears in the system's folder once its habit has changed an answer."""
BROKEN = "habit-broken"
"""This one holds an exception of the habit itself, which must not pass for the system's crash."""
WAIT = 10
_UNSUPPORTED = 501


class System:
    def __init__(self, name, folder, dialogues):
        self._habit, self._folder = HABITS.get(name), Path(folder)
        self._serve = Counterpart(DAY, holds_dialogues=dialogues)
        self._earlier, self._lock = [], threading.Lock()

    def receive(self, data):
        with self._lock:
            sound = outcome_of(self._serve.receive(data))
            try:
                own = self._habit and self._habit.act(Visit(data, sound, self._earlier))
            except Exception as error:
                (self._folder / BROKEN).write_text(f"{error!r} on {data!r}", "utf-8")
                raise
            self._earlier.append(sound)
        if own:
            (self._folder / SHOWN).touch()
        return own or sound


def as_function(*arguments):
    system = System(*arguments)

    def receive(data):
        outcome = system.receive(data)
        if outcome.as_bool:
            return outcome.status == "accepted"
        return Reaction("replied", replies=outcome.replies) if outcome.replies else Reaction(outcome.status)

    return receive


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def _send(self, status, body=b"", kind="application/edifact"):
        self.send_response(status)
        if body:
            self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        data = self.rfile.read(int(self.headers["Content-Length"]))
        outcome = self.server.system.receive(data)
        body = b"".join(reply + b"\n" for reply in outcome.replies)
        if outcome.page:
            self._send(*outcome.page, "text/html")
        elif self.server.polled and (body or outcome.status != "rejected"):
            self.server.replies[outline_of(data).reference] = body
            self._send(202)
        else:
            self._send({"rejected": 422, "unsupported": _UNSUPPORTED}.get(outcome.status, 200 if body else 204), body)

    def do_GET(self):
        body = self.server.replies.get(unquote(self.path.removeprefix("/replies/")), b"")
        self._send(200 if body else 204, body)


@contextmanager
def _function(arguments, folder, scope):
    source = [
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})",
        "from habits.ways import as_function",
        f"receive = as_function(*{arguments!r})",
    ]
    (folder / "zoo_system.py").write_text("\n".join(source), "utf-8")
    yield {"adapter": "python:zoo_system:receive"}, {}


@contextmanager
def _http(arguments, folder, scope):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.system, server.polled, server.replies = System(*arguments), scope.polled, {}
        keys, options = {"adapter": f"http://127.0.0.1:{server.server_port}/"}, {"unsupported": [_UNSUPPORTED]}
        if scope.polled:
            keys["wait"] = WAIT
            options |= {"poll": "/replies/{reference}", "poll_interval": 0.5, "settle": 0.2, "connections": 2}
        threading.Thread(target=server.serve_forever, args=(0.05,)).start()
        try:
            yield keys, options
        finally:
            server.shutdown()


def _serve_folders(system, inbox, outbox, stop):
    numbers = count()
    while not stop.wait(0.05):
        finished = [path for path in inbox.iterdir() if is_finished(path.name)]
        for path in sorted(finished, key=lambda path: path.stat().st_mtime):
            outcome = system.receive(path.read_bytes())
            path.unlink()
            for at, (ending, data) in enumerate([*outcome.files, *((".txt", reply) for reply in outcome.replies)]):
                sleep(outcome.pause if at else 0)
                (outbox / ".draft").write_bytes(data)
                (outbox / ".draft").replace(outbox / f"reply-{next(numbers):05}{ending}")


@contextmanager
def _folders(arguments, folder, scope):
    inbox, outbox, stop = folder / "to-system", folder / "from-system", threading.Event()
    inbox.mkdir()
    outbox.mkdir()
    thread = threading.Thread(target=_serve_folders, args=(System(*arguments), inbox, outbox, stop))
    thread.start()
    try:
        yield {"adapter": "folder:to-system,from-system", "wait": WAIT}, {"in_flight": 100, "settle": 0.5}
    finally:
        stop.set()
        thread.join()


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


@contextmanager
def running(habit, scope, way, folder):
    """Starts the system, and describes it as `zoo` in the folder's `ahbcert.toml`."""
    arguments = (habit.name if habit else "", str(folder), "dialogues" in scope.capabilities)
    start = {"function": _function, "http": _http, "folders": _folders}[way]
    with start(arguments, folder, scope) as (keys, options):
        keys |= {"view": "receiver", "select": scope.select, "profile": scope.profile, "patience": 5}
        keys |= dict(scope.settings)
        if capabilities := [*scope.capabilities, *(habit.declares if habit else ())]:
            options["capabilities"] = capabilities
        lines = [f"{key} = {_toml(value)}" for key, value in {**keys, "options": options}.items()]
        (folder / "ahbcert.toml").write_text("\n".join(["format = 1", "[systems.zoo]", *lines, ""]), "utf-8")
        yield
