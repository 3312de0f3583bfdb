"""Lets the reference system act as a grid operator or a supplier, by the decision trees and the user's master data."""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from ahbcert.adapters.business import Unit, units_in
from ahbcert.adapters.interface import MasterData
from ahbcert.checker import Report
from ahbcert.edifact import dates
from ahbcert.edifact.identifiers import sparte_of
from ahbcert.edifact.outline import outline_of
from ahbcert.edifact.replies import ReplyError
from ahbcert.rulebook.catalog import rulebook_named
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.processes.definitions import Processes, processes_of
from ahbcert.rulebook.processes.facts import facts_from
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import UNKNOWN_SENDER, WRONG_RECEIVER, Clock, SystemModel
from ahbcert.rulebook.processes.responder import Responder
from ahbcert.strategies.scenarios.fit import misfits
from ahbcert.strategies.scenarios.writing import interchange


@dataclass
class Decided:
    """What the market partner makes of one file."""

    errors: list[ReplyError] = field(default_factory=list)
    replies: list[bytes] = field(default_factory=list)
    others: list[Unit] = field(default_factory=list)
    """The Vorgänge that belong to no process of the rulebook."""


def _new_number() -> str:
    return secrets.token_hex(7).upper()


def _is_played(key: str, processes: Processes) -> bool:
    """Returns whether the use case is a request or a reply in a process that fits the rulebook."""
    if key not in processes.inputs:
        return False
    role = processes.inputs[key].role
    fitting = (one for one in processes.requests.values() if one.key not in misfits(processes, role))
    return any(one.role == role and key in processes.keys_in(one) for one in fitting)


def _written(processes: Processes, messages: Iterable[Message], clock: Clock, test_flag: bool) -> list[bytes]:
    return [interchange(processes, [one], _new_number(), clock, test_flag=test_flag) for one in messages]


class MarketPartner:
    def __init__(self, data: MasterData, clock_file: Path | None = None) -> None:
        """`clock_file` holds the time that `ahbcert clock` has set."""
        self._data, self._clock_file = data, clock_file
        self._sheet = {location: facts_from(cells) for location, cells in data.locations.items()}
        self._responders: dict[tuple[Processes, str, str], Responder] = {}

    def clock(self, usual_day: date) -> Clock:
        if self._clock_file is None or not self._clock_file.is_file():
            return Clock(usual_day)
        time = datetime.fromisoformat(self._clock_file.read_text("utf-8").strip()).astimezone(dates.GERMANY)
        return Clock(time.date(), time.hour)

    def _envelope_error(self, sender: str, receiver: str) -> ReplyError | None:
        """Returns the CONTRL error for a file that is addressed to another party, or comes from an unknown one."""
        if self._data.mp_id and receiver != self._data.mp_id:
            return ReplyError(WRONG_RECEIVER, element=4, service_segment="UNB")
        if self._data.partners and sender not in self._data.partners:
            return ReplyError(UNKNOWN_SENDER, element=3, service_segment="UNB")
        return None

    def _responder(self, processes: Processes, message: Message) -> Responder:
        """Returns the responder for the message's receiver. Without a configured role, it takes the role that is
        needed.
        """
        role = self._data.role or processes.inputs[message.key].role
        key = (processes, role, message.receiver)
        if key not in self._responders:
            model = SystemModel(processes, role, message.receiver, self._data.partners, self._sheet)
            self._responders[key] = Responder(model, _new_number)
        return self._responders[key]

    def receive(self, data: bytes, report: Report, errors: Sequence[ReplyError], clock: Clock) -> Decided:
        """Decides each Vorgang that the checker's `errors` have not rejected."""
        outline = outline_of(data)
        if any(not error.code.startswith("Z") for error in errors):
            return Decided()
        if error := self._envelope_error(outline.sender, outline.receiver):
            return Decided([error])
        books = sorted({UseCaseId(name).rulebook for name in report.use_cases})
        processes = next(filter(None, (processes_of(rulebook_named(name)) for name in books)), None)
        test_flag, refused, decided = outline.opening.get(10) == "1", {(e.message, e.unit) for e in errors}, Decided()
        for (of_book, *_), responder in self._responders.items():
            decided.replies += _written(of_book, responder.advance(clock), clock, test_flag)
        for unit in units_in(data):
            message = processes.read(unit.segments) if processes else Message()
            header = unit.segments[1].get(0)
            number = message.number if any(one.tag == "IDE" for one in unit.segments) else ""
            if any(of in ("", header) and (not number or which in ("", number)) for of, which in refused):
                continue
            if processes is None or not _is_played(message.key, processes) or sparte_of(message.receiver) == "Gas":
                decided.others.append(unit)
                continue
            code, sent = self._responder(processes, message).receive(message, clock)
            text = message["refers"] or message["location"] or ""
            decided.errors += [ReplyError(code, message=header, unit=number, text=text)] if code else []
            decided.replies += _written(processes, sent, clock, test_flag)
        return decided
