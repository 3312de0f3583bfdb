"""Writes `delays.csv`, which has each reply's delay and deadline."""

from __future__ import annotations

import csv
from pathlib import Path

from ahbcert.conformance.judge.reaction.deadlines import timed_replies
from ahbcert.reports.record.folder import DELAYS, RunFolder
from ahbcert.reports.record.journal import Exchange


def write_delays(folder: RunFolder) -> Path:
    """Writes how long each reply took, and when it was due, as a CSV file that a German Excel opens."""
    journal, path = folder.journal(), folder.path / DELAYS
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.writer(file, delimiter=";")
        table.writerow(["case", "reference", "sent", "reply", "milliseconds", "deadline", "due", "late"])
        for name in folder.run.use_cases:
            exchanges = {e.sent_as: e for e in journal.entries(name) if isinstance(e, Exchange) and not e.aside}
            for exchange in exchanges.values():
                for reply in timed_replies(exchange):
                    sent, due = (f"{when:%Y-%m-%dT%H:%M:%SZ}" for when in (reply.sent, reply.deadline.due(reply.sent)))
                    delay = "" if reply.delay is None else round(reply.delay * 1000)
                    late = "" if reply.delay is None else "yes" if reply.is_after(reply.deadline.name) else "no"
                    table.writerow(
                        [exchange.case.id, exchange.sent_as, sent, reply.kind, delay, reply.deadline.name, due, late]
                    )
    return path
