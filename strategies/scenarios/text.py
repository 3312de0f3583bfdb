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
from ahbcert.strategies.scenarios.script import THAT_DATE, WAIT, WISHED_DAYS, ExpectedMessage, Move, Origin, Scenario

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
_DAYS = (*WISHED_DAYS, "received", "invoice_date", "due", "pending_start", "contract_end", "next_end", "written")
_YEARS = range(1900, 2200)
_TYPESET = str.maketrans("\u2013\u2212\u201e\u201c\u201d\u2019", '--"""\'')
"""Undoes the dashes and quotes that a word processor puts in."""
_PARTIES = ("sender", "receiver")
_USUAL_HOUR = 10


class _LineError(Exception):
    """What is wrong with one line."""


def _hint(word: str, known: Iterable[str]) -> str:
    known = sorted(known)
    close = difflib.get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]}?" if close and not word.isdigit() else f"There are: {', '.join(known)}."


def _split(separator: str, text: str) -> list[str]:
    """Splits a text at each separator that stands outside double quotes."""
    return re.split(rf'(?i)(?:{separator})(?=(?:[^"]*"[^"]*")*[^"]*$)', text)


def _set_once(values: dict[str, str], more: dict[str, str]) -> None:
    for name, value in more.items():
        if values.setdefault(name, value) != value:
            raise _LineError(f"{name} is given twice." + " Part several codes by `or`." * (name == "code"))


def _day(text: str) -> str:
    """Returns the expression for a day such as `today + 5 workdays`."""
    if (day := day_from(text)) and day.year in _YEARS:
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
        if name in _PARTIES:
            return self.party(text)
        if name in ("code", "reason", "addition", "end_reason", "old_supplier_code", "tree", "document"):
            text = text.upper()
        if not text or OUTSIDE_UNOC.search(text):
            raise _LineError(f"{name} = {text!r} cannot be written in an interchange.")
        return repr(text.strip("\"'"))

    def values(self, key: str, text: str) -> dict[str, str]:
        names = self._processes.places(self._processes.templates[key].type) if key in self._processes.templates else {}
        known = {*names, *self._processes.places("UTILMD"), "voltage"} if not names else {*names, "voltage"}
        found: dict[str, str] = {}
        for item in (one.strip() for one in _split(r",| and ", text) if one.strip()):
            name, has_value, value = (part.strip() for part in item.partition("="))
            if not has_value and _CODE.fullmatch(item):
                _set_once(found, {"code": repr(item.upper())})
            elif item.lower() == THAT_DATE:
                found[THAT_DATE] = "that_date"
            elif name.lower() in known and has_value:
                _set_once(found, {name.lower(): self.value(name.lower(), value)})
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
        for name, party in (("sender", sender), ("sender", later_sender), ("receiver", receiver)):
            _set_once(values, {name: self.party(party)} if party else {})
        if values.pop(THAT_DATE, None):
            day = THAT_DATE
        if day and not self._processes.inputs[key].day:
            raise _LineError(f"a {key} has no date.")
        if day:
            _set_once(values, {self._processes.inputs[key].day: _day(day)})
        return Move(key, values, line, joins=mode.lower() == "also", meanwhile=mode.lower() == "meanwhile")

    def expected(self, text: str) -> ExpectedMessage:
        parts = _EXPECTED.fullmatch(text.strip(" ,"))
        key = re.sub(r"^UCI ?", "UCI ", parts[2].upper()) if parts else ""
        if not parts or not (_OBJECTION.fullmatch(key) or re.fullmatch(r"\d{5}", key)):
            raise _LineError(
                "write: expect USE-CASE [to PARTY] [with CODE, NAME = VALUE, ...] [or ...], or: expect Z10"
            )
        if not key.isdigit() and (parts[3] or parts[4]):
            raise _LineError(f"a rejection has no values; write: expect {key}")
        values = self.values(key, parts[4] or "") | ({"receiver": self.party(parts[3])} if parts[3] else {})
        return ExpectedMessage(key, values, is_forbidden=bool(parts[1]), text=parts[0])

    def alternatives(self, text: str) -> tuple[ExpectedMessage, ...]:
        """Reads an `expect` line. In `55003 with A06 or A07`, the bare code goes with the message before it."""
        found: list[ExpectedMessage] = []
        for part in _split(r",? or ", text):
            if found and "code" in found[-1].values and _CODE.fullmatch(part := part.strip(" ,")):
                values = found[-1].values | {"code": repr(part.upper())}
                found.append(structs.replace(found[-1], values=values, text=f"{found[-1].key} with {part}"))
            else:
                found.append(self.expected(part))
        if found[0].is_forbidden and len(found) > 1:
            raise _LineError("`no A or B` can be read in two ways; give each forbidden message a line of its own.")
        return tuple(found)

    def check_expected(self, expected: ExpectedMessage, moves: list[Move]) -> None:
        """Refuses what no system could send after these moves, since the line would always fail or always pass."""
        processes, key, sent = self._processes, expected.key, {move.key for move in moves}
        if not key.isdigit():
            return
        begun = [one for one in processes.requests.values() if sent & set(processes.keys_in(one))]
        possible = {key for one in begun for key in (*one.answers, *(output.key for output in one.sends))}
        if key not in possible:
            raise _LineError(f"a scenario cannot expect {key} after these messages. {_hint(key, possible)}")
        for name in expected.values:
            if not any(processes.can_hold(key, one) for one in (WISHED_DAYS if name == THAT_DATE else [name])):
                raise _LineError(f"a {key} holds no {name.removeprefix('that ')}.")
        if THAT_DATE in expected.values and not any(processes.inputs[one].day for one in sent - {WAIT}):
            raise _LineError("no message with a date has been sent, so there is no `that date`.")
        trees = [processes.trees[name] for one in begun if key in one.answers for name in one.trees]
        codes = {branch.code for tree in trees for branches in tree.steps.values() for branch in branches} - {""}
        code = expected.values.get("code", "").strip("'")
        if code and codes and code not in codes and not processes.has_borrowed_trees:
            raise _LineError(f"{' and '.join(dict.fromkeys(one.name for one in trees))} can give no code {code}.")

    def check_written(self, move: Move) -> None:
        """Refuses a value that the template has no place for, since the message would go out without it."""
        template = self._processes.templates[move.key]
        lines = " ".join([*self._processes.types[template.type].head, *template.lines, "sender receiver"])
        if unwritten := [name for name in move.values if not re.search(rf"\b{name}\b", lines)]:
            raise _LineError(f"ahbcert writes no {unwritten[0]} into a {move.key}.")

    def given(self, text: str) -> dict[str, str]:
        found: dict[str, str] = {}
        for item in text.split(","):
            if named := re.fullmatch(r" ?location(?: ?= ?| )(\S+) ?", item, re.I):
                if not identifiers.KINDS["malo"].is_valid(named[1]):
                    raise _LineError(f"{named[1]} is no MaLo-ID.")
                _set_once(found, {"location": named[1]})
                continue
            name, _, value = (part.strip() for part in item.partition("="))
            if (name := name.lower()) not in FACTS:
                raise _LineError(f"a location has no fact {name!r}. {_hint(name, FACTS)}")
            if value not in self._parts and value_from(name, value) is UNKNOWN:
                raise _LineError(f"{name} is {FACTS[name].example}, not {value!r}.")
            _set_once(found, {name: value})
        return found

    def add(self, draft: _Draft, line: str) -> None:
        word, _, rest = line.partition(" ")
        match word.lower():
            case "given":
                _set_once(draft.given, self.given(rest))
            case "about":
                if rest not in self._processes.requests:
                    raise _LineError(f"no process starts with {rest}. {_hint(rest, self._processes.requests)}")
                draft.about = rest
            case "expect" if draft.moves:
                for expected in (alternatives := self.alternatives(rest)):
                    self.check_expected(expected, draft.moves)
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
                if move.joins and any(move.values.get(one) != draft.moves[-1].values.get(one) for one in _PARTIES):
                    raise _LineError("one message has one sender and receiver; repeat those of the line before.")
                if move.key != WAIT:
                    self.check_written(move)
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
        line = " ".join(re.split(r"(?:^|\s)#", raw)[0].translate(_TYPESET).split())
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
        # A later request for the other role can only be meant to be rejected.
        of_the_role = [key for key in requests if processes.requests[key].role == processes.requests[requests[0]].role]
        request = draft.about or of_the_role[-1]
        scenarios[name] = Scenario(name, request, origin, tuple(draft.moves), draft.title, given=draft.given)
    return list(scenarios.values())
