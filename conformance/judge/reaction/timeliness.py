"""Each reply's delay against its deadline, and what the certificate says of the way in which it was judged."""

from __future__ import annotations

import csv
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from ahbcert.conformance.judge.reaction.deadlines import SHORTEST, Deadline, deadline_of
from ahbcert.edifact.replies import UnreadableReplyError, read_replies
from ahbcert.edifact.syntax import ENCODING
from ahbcert.reports.record.certificate import Counts, Delays
from ahbcert.reports.record.folder import DELAYS, RunFolder
from ahbcert.reports.record.journal import Exchange, System


@dataclass(frozen=True)
class TimedReply:
    kind: str
    deadline: Deadline
    sent: datetime
    delay: float | None

    @property
    def is_late(self) -> bool:
        return self._is_after(self.deadline.name)

    @property
    def is_certainly_late(self) -> bool:
        return self._is_after(self.deadline.certain)

    def _is_after(self, name: str) -> bool:
        if self.delay is None or self.delay <= SHORTEST:
            return False
        return self.sent + timedelta(seconds=self.delay) > Deadline(name, name).due(self.sent)

    def is_after_the_wait(self, system: System) -> bool:
        return system.wait_is_agreed and self.delay is not None and self.delay > system.timeout


def timed_replies(exchange: Exchange) -> Iterator[TimedReply]:
    for at, text in enumerate(exchange.reaction.replies):
        try:
            kinds = dict.fromkeys(reply.kind for reply in read_replies(text.encode(ENCODING)) if reply.is_service)
        except UnreadableReplyError:
            continue
        delay = exchange.delays[at] if at < len(exchange.delays) else None
        yield from (TimedReply(kind, deadline_of(kind, exchange.case), exchange.at, delay) for kind in kinds)


def lateness_of(exchange: Exchange, system: System) -> str:
    for reply in timed_replies(exchange):
        if reply.is_certainly_late:
            return f"its {reply.kind} came after {reply.delay:.0f} s, and the deadline is {reply.deadline.certain}"
        if reply.is_after_the_wait(system):
            return f"its {reply.kind} came after {reply.delay:.0f} s, and the agreed wait is {system.timeout:g} s"
    return ""


class Timeliness:
    def __init__(self, system: System) -> None:
        self._system = system
        self._groups: dict[tuple[str, str], list[TimedReply]] = {}

    def add(self, exchanges: Iterable[Exchange]) -> None:
        for reply in (reply for exchange in exchanges for reply in timed_replies(exchange)):
            self._groups.setdefault((reply.kind, reply.deadline.name), []).append(reply)

    def summary(self) -> list[Delays]:
        rows = []
        for (kind, deadline), replies in sorted(self._groups.items()):
            seconds = [reply.delay for reply in replies if reply.delay is not None]
            row = Delays(
                reply=kind,
                deadline=deadline,
                count=len(replies),
                measured=len(seconds),
                median=round(statistics.median(seconds or [0.0]), 3),
                longest=max(seconds, default=0.0),
                late=sum(reply.is_late for reply in replies),
                after_the_wait=sum(reply.is_after_the_wait(self._system) for reply in replies),
            )
            rows.append(row)
        return rows


def basis_of(system: System, counts: Counts) -> list[str]:
    codes = "Codes and positions were judged." if counts.codes_judged else "Only accept and reject were judged."
    if system.wait_is_agreed and not system.timeout:
        wait = ["The replies were declared complete, so silence counted."]
    elif system.wait_is_agreed:
        wait = [f"A wait of {system.timeout:g} s was agreed in place of the market's deadlines."]
    else:
        wait = ["No wait was agreed, so silence counted only after the market's deadline."] * system.answers_late
    lateness = ["A late reply counted as a finding."] * system.fail_late
    return [codes, *wait, *lateness, "The market's transport (AS4) was not tested."]


def write_delays(folder: RunFolder) -> Path:
    """A line for each reply, in the form that a German spreadsheet opens."""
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
                    late = "" if reply.delay is None else "yes" if reply.is_late else "no"
                    table.writerow(
                        [exchange.case.id, exchange.sent_as, sent, reply.kind, delay, reply.deadline.name, due, late]
                    )
    return path
