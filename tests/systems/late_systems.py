"""A system behind two folders, in a thread, whose replies a test can hold back or spoil."""

import itertools
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace

from certifying import DAY

from ahbcert.adapters.reference.receiver import Counterpart
from ahbcert.conformance.config.settings import Settings
from ahbcert.conformance.run.controller import Controller

STROM, GAS = "FV2610/ORDERS/17004", "FV2610/ORDERS/17103"
QUICK = {"poll_interval": 0.02, "settle": 0.05}


def folders_in(tmp_path):
    place = SimpleNamespace(out=tmp_path / "out", back=tmp_path / "in")
    place.out.mkdir(exist_ok=True)
    place.back.mkdir(exist_ok=True)
    place.spec = f"folder:{place.out},{place.back}"
    return place


def promptly(path, data, replies):
    return [(0, reply) for reply in replies]


@contextmanager
def late_system(place, deliver=promptly, day=DAY, **erring):
    """`deliver` gives the files to put out for one that came in, each with its delay."""
    system, numbers, due = Counterpart(day, **erring), itertools.count(time.time_ns()), []
    stop, received = threading.Event(), []

    def work():
        while not stop.wait(0.01):
            for path in sorted(place.out.glob("[!.]*.txt"), key=lambda path: path.stat().st_mtime_ns):
                received.append(data := path.read_bytes())
                path.unlink()
                replies = deliver(path, data, system.receive(data).replies)
                due.extend((time.monotonic() + delay, reply) for delay, reply in replies)
            for entry in [entry for entry in due if entry[0] <= time.monotonic()]:
                due.remove(entry)
                draft = place.back / ".draft"
                draft.write_bytes(entry[1])
                draft.rename(place.back / f"{next(numbers)}.txt")

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield received
    finally:
        stop.set()
        thread.join()


def settings_for(place, *selections, **changes):
    usual = {"adapter": place.spec, "options": QUICK, "day": DAY, "view": "receiver", "profile": "quick"}
    return Settings(selections=selections or (STROM,), **{**usual, **changes})


def run(settings, out, **how):
    controller = Controller(settings, out, **how)
    try:
        for name in controller.scope.use_cases:
            controller.result_of(name)
        return controller.finish().certificate
    finally:
        controller.close()


def failures(certificate):
    return sorted({finding.failure for finding in certificate.findings})
