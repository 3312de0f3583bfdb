"""Connects a player to two folders, and to a state folder that holds its clock."""

import time
from datetime import datetime
from uuid import uuid4


def put(folder, name, data):
    part = folder / f".{name}.part"
    part.write_bytes(data)
    part.replace(folder / name)


def set_clock(state, moment):
    put(state, "clock", moment.isoformat().encode())


def step(player, inbox, outbox, state):
    """Follow the clock and take the files that wait, oldest first. Return whether there were any."""
    # The files are listed before the clock is read, so none is judged by the time before it came.
    files = [path for path in inbox.iterdir() if not path.name.startswith(".") and path.suffix != ".part"]
    clock = state / "clock"
    if clock.exists() and (moment := datetime.fromisoformat(clock.read_text())) != player.now:
        deliver(outbox, player.set_clock(moment))
    for path in sorted(files, key=lambda path: (path.stat().st_mtime_ns, path.name)):
        data = path.read_bytes()
        path.unlink()
        deliver(outbox, player.receive(data))
    return bool(files)


def deliver(outbox, files):
    for data in files:
        put(outbox, f"{time.time_ns()}-{uuid4().hex[:8]}.edi", data)


def serve(player, inbox, outbox, state, stopped=lambda: False):
    for folder in (inbox, outbox, state):
        folder.mkdir(parents=True, exist_ok=True)
    while not stopped():
        if not step(player, inbox, outbox, state):
            time.sleep(0.02)
