"""Reads scenarios from text. `docs/scenarios.md` describes the format."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from msgspec import structs

from ahbcert.edifact import identifiers
from ahbcert.edifact.syntax import OUTSIDE_UNOC
from ahbcert.rulebook.errors import UsageError
from ahbcert.rulebook.processes.definitions import Processes
from ahbcert.rulebook.processes.facts import FACTS, day_from, value_from
from ahbcert.rulebook.processes.language import UNKNOWN
from ahbcert.strategies.scenarios.script import WAIT, ExpectedMessage, Move, Origin, Scenario

SPECIAL_NAMES = ("system", "stranger", "unknown_location", "unauthorised_group")
_SEND = re.compile(
    r"(?:(also|meanwhile) )?send (\S+)(?: from (\S+))?(?: to (\S+))?(?: for (.+?))?(?: from (\S+))?(?: with (.+))?",
    re.I,
)
_EXPECTED = re.compile(r"(no )?(UCI \d+|\S+)(?: to (\S+))?(?: with (.+))?", re.I)
_WAIT = re.compile(r"wait until (.+?)(?: (\d\d?):00)?", re.I)
_SHIFT = re.compile(r"(.+?) ?([+-]) ?(\d{1,4}) (day|workday|week|month)s?", re.I)
_CODE = re.compile(r"A[0-9A-Z]\d", re.I)
_OBJECTION = re.compile(r"Z\d\d|UCI \d+")
_DAYS = (
    *("start", "end", "earliest_end", "received", "fixed_date", "earliest_date", "invoice_date", "due"),
    *("pending_start", "contract_end", "next_end"),
)
_USUAL_HOUR = 10


class _LineError(Exception):
    """What is wrong with one line."""


def _hint(word: str, known: Iterable[str]) -> str:
    known = sorted(known)
    close = difflib.get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]}?" if close and not word.isdigit() else f"There are: {', '.join(known)}."


def _day(text: str) -> str:
    """Returns the expression for a day such as `today + 5 workdays`."""
    if day := day_from(text):
        return f"date('{day}')"
    if shift := _SHIFT.fullmatch(text):
        count, unit = int(shift[2] + shift[3]), shift[4].lower()
        function, count = ("add_days", count * 7) if unit == "week" else (f"add_{unit}s", count)
        return f"{function}({_day(shift[1])}, {count})"
    named = {"today": "first_day", "month": "month_start(first_day)", "that date": "that_date"}
    named |= {name: f"location.{name}" for name, fact in FACTS.items() if fact.kind == "day"}
    if text.lower() not in named:
        raise _LineError(f"{text!r} is no day. Write 2027-02-01, 01.02.2027, today + 5 workdays or month + 2 months.")
    return named[text.lower()]


@dataclass
class _Draft:
    title: str
    line: int
    about: str = ""
    given: dict[str, str] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)


class _Reader:
    """Reads single lines. Each value becomes an expression, so that the user's text never runs as one."""

    def __init__(self, processes: Processes) -> None:
        self._processes = processes
        self._parts = {*SPECIAL_NAMES, *(part for one in processes.prepared.values() for part in one.parts)}

    def party(self, text: str) -> str:
        if identifiers.KINDS["mp"].is_valid(text):
            return repr(text)
        if text.lower() not in self._parts:
            raise _LineError(f"{text!r} is neither an MP-ID nor a part. {_hint(text.lower(), self._parts)}")
        return text.lower()

    def value(self, name: str, text: str) -> str:
        if name in _DAYS:
            return _day(text)
        if name == "amount" and re.fullmatch(r"-?\d+", text):
            return text
        if text in self._parts or re.fullmatch(r"(previous|question)\.[a-z_]+", text):
            return text
        if not text or OUTSIDE_UNOC.search(text):
            raise _LineError(f"{name} = {text!r} cannot be written in an interchange.")
        return repr(text.strip("\"'"))

    def values(self, key: str, text: str) -> dict[str, str]:
        names = self._processes.places(self._processes.templates[key].type) if key in self._processes.templates else {}
        known = {*names, *self._processes.places("UTILMD"), "voltage"} if not names else {*names, "voltage"}
        found = {}
        for item in (one.strip() for one in re.split(r",| and ", text) if one.strip()):
            name, has_value, value = (part.strip() for part in item.partition("="))
            if not has_value and _CODE.fullmatch(item):
                found["code"] = repr(item.upper())
            elif item.lower() == "that date":
                found["that date"] = "that_date"
            elif name.lower() in known and has_value:
                found[name.lower()] = self.value(name.lower(), value)
            else:
                raise _LineError(f"a {key} has no value {name!r}. {_hint(name.lower(), known)}")
        return found

    def move(self, line: str) -> Move:
        if wait := _WAIT.fullmatch(line):
            if int(wait[2] or 0) > 23:
                raise _LineError(f"a day has no hour {wait[2]}.")
            return Move(WAIT, {"day": _day(wait[1]), "hour": str(int(wait[2] or _USUAL_HOUR))}, line)
        if not (send := _SEND.fullmatch(line)):
            raise _LineError("write: send USE-CASE [from PARTY] [for DAY] [with NAME = VALUE, ...]")
        mode, key, sender, receiver, day, later_sender, more = send.groups(default="")
        if key not in self._processes.inputs:
            raise _LineError(f"a scenario cannot send {key}. {_hint(key, self._processes.inputs)}")
        values = self.values(key, more)
        values |= {"sender": self.party(sender or later_sender)} if sender or later_sender else {}
        values |= {"receiver": self.party(receiver)} if receiver else {}
        if day and not self._processes.inputs[key].day:
            raise _LineError(f"a {key} has no date.")
        if day:
            values[self._processes.inputs[key].day] = _day(day)
        return Move(key, values, line, joins=mode.lower() == "also", meanwhile=mode.lower() == "meanwhile")

    def expected(self, text: str) -> ExpectedMessage:
        parts = _EXPECTED.fullmatch(text.strip(" ,"))
        key = parts[2].upper() if parts else ""
        if not parts or not (_OBJECTION.fullmatch(key) or re.fullmatch(r"\d{5}", key)):
            raise _LineError(
                "write: expect USE-CASE [to PARTY] [with CODE, NAME = VALUE, ...] [or ...], or: expect Z10"
            )
        sent = {one.key for process in self._processes.requests.values() for one in process.sends}
        if key.isdigit() and key not in sent:
            raise _LineError(f"a scenario cannot expect {key}. {_hint(key, sent)}")
        values = self.values(key, parts[4] or "") | ({"receiver": self.party(parts[3])} if parts[3] else {})
        return ExpectedMessage(key, values, is_forbidden=bool(parts[1]), text=parts[0])

    def given(self, text: str) -> dict[str, str]:
        found = {}
        for item in text.split(","):
            if named := re.fullmatch(r" ?location(?: ?= ?| )(\S+) ?", item, re.I):
                if not identifiers.KINDS["malo"].is_valid(named[1]):
                    raise _LineError(f"{named[1]} is no MaLo-ID.")
                found["location"] = named[1]
                continue
            name, _, value = (part.strip() for part in item.partition("="))
            if (name := name.lower()) not in FACTS:
                raise _LineError(f"a location has no fact {name!r}. {_hint(name, FACTS)}")
            if value not in self._parts and value_from(name, value) is UNKNOWN:
                raise _LineError(f"{name} is {FACTS[name].example}, not {value!r}.")
            found[name] = value
        return found

    def add(self, draft: _Draft, line: str) -> None:
        word, _, rest = line.partition(" ")
        match word.lower():
            case "given":
                draft.given |= self.given(rest)
            case "about" if rest in self._processes.requests:
                draft.about = rest
            case "expect" if draft.moves:
                alternatives = tuple(map(self.expected, re.split(r",? or ", rest)))
                draft.moves[-1] = structs.replace(draft.moves[-1], expects=(*draft.moves[-1].expects, alternatives))
            case "expect":
                raise _LineError("nothing has been sent yet.")
            case "send" | "also" | "meanwhile" | "wait":
                move = self.move(line)
                is_joinable = bool(draft.moves) and draft.moves[-1].key == move.key
                if move.joins and not (
                    is_joinable and self._processes.types[self._processes.templates[move.key].type].head
                ):
                    raise _LineError("`also send` needs a UTILMD of the same use case in the line before.")
                draft.moves.append(move)
            case _:
                raise _LineError("a line starts with scenario, given, send, expect or wait.")


def slug(title: str) -> str:
    spelled = title.lower().translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss"}))
    return "-".join(re.findall(r"[a-z0-9]+", spelled))[:70]


def read_move(line: str, processes: Processes) -> Move:
    try:
        return _Reader(processes).move(line)
    except _LineError as error:
        raise UsageError(f"the move {line!r} of {processes.rulebook.id}: {error}") from None


def read_scenarios(text: str, source: str, processes: Processes, origin: Origin = "own") -> list[Scenario]:
    """Reads the scenarios in the text of a file. `source` names the file in an error."""
    reader, drafts = _Reader(processes), list[_Draft]()
    for number, raw in enumerate(text.splitlines(), 1):
        line = " ".join(re.split(r"(?:^|\s)#", raw)[0].split())
        try:
            if heading := re.fullmatch(r"scenario:? (.+)", line, re.I):
                drafts.append(_Draft(heading[1], number))
            elif line and not drafts:
                raise _LineError("the file has to start with: scenario NAME")
            elif line:
                reader.add(drafts[-1], line)
        except _LineError as error:
            raise UsageError(f"{source}, line {number}: {error}") from None
    scenarios: dict[str, Scenario] = {}
    for draft in drafts:
        requests = [move.key for move in draft.moves if move.key in processes.requests]
        place, name = f"{source}, line {draft.line}: the scenario {draft.title!r}", slug(draft.title) or str(draft.line)
        if not (draft.about or requests):
            raise UsageError(f"{place} sends no request")
        if origin == "own" and not any(move.expects for move in draft.moves):
            raise UsageError(f"{place} expects nothing, so it could never fail")
        if name in scenarios:
            raise UsageError(f"{place} has the name of an earlier one")
        request = draft.about or requests[-1]
        scenarios[name] = Scenario(name, request, origin, tuple(draft.moves), draft.title, given=draft.given)
    return list(scenarios.values())
