"""Writes business messages from the rulebook's templates, and checks them against its tables."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date
from functools import cache

from ahbcert.checker import check
from ahbcert.edifact import Segment, dates, identifiers, write
from ahbcert.edifact.writer import trimmed
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.processes.definitions import Processes
from ahbcert.rulebook.processes.functions import FUNCTIONS, on_known
from ahbcert.rulebook.processes.language import UNKNOWN, Expression, Value, expression
from ahbcert.rulebook.processes.message import Message
from ahbcert.rulebook.processes.model import Clock

_CONDITION = re.compile(r"\[(.+)\] (?=[A-Z]{3}\b)")
_TOKEN = re.compile(r"\{[^}]*\}|[+:]|[^+:{]+")
_Component = list[str | Expression]


@cache
def _parsed(line: str) -> tuple[Expression | None, list[list[_Component]]]:
    condition = _CONDITION.match(line)
    elements: list[list[_Component]] = [[[]]]
    for token in _TOKEN.findall(line[condition.end() if condition else 0 :]):
        if token == "+":
            elements.append([[]])
        elif token == ":":
            elements[-1].append([])
        else:
            elements[-1][-1].append(expression(token[1:-1]) if token.startswith("{") else token)
    return expression(condition[1]) if condition else None, elements


def _segment(line: str, names: Mapping[str, Value]) -> Segment | None:
    """Fills in one line of a template. Returns None if the line's condition does not hold or a value is absent."""
    condition, elements = _parsed(line)
    if condition is not None and condition.truth(names) is not True:
        return None
    texts: list[list[str]] = []
    for element in elements:
        texts.append([])
        for component in element:
            values = [one if isinstance(one, str) else one.value(names) for one in component]
            if any(one is None or one is UNKNOWN for one in values):
                return None
            if values and isinstance(values[0], date):  # the last component of a DTM is its format
                values = [dates.format_instant(dates.german_time(values[0]), str(element[-1][0]))]
            texts[-1].append("".join(map(str, values)))
    return trimmed(Segment(texts[0][0], texts[1:]))


def _codes_of(party: str) -> tuple[str, str]:
    """Returns the codes for the issuer of an MP-ID: that of NAD 3055 and that of UNB 0007."""
    return identifiers.ISSUERS[identifiers.issuer_of(party)][1:]


def _header(processes: Processes, key: str) -> list[str]:
    """Returns the message identifier of UNH, which the MIG prescribes."""
    use_case = use_case_named(processes.use_case(key))
    row = next(row for row in use_case.rows.values() if row.node.tag == "UNH")
    codes = {one.slot.id: next(iter(one.codes), "") for one in row.fields}
    return [*(codes[element] for element in ("0065", "0052", "0054", "0051")), use_case.table.release]


def interchange(
    processes: Processes, messages: Sequence[Message], reference: str, clock: Clock, *, test_flag: bool = False
) -> bytes:
    """Returns one message that holds these Vorgänge, which have the same use case and parties."""
    first, template = messages[0], processes.templates[messages[0].key]
    common = {**FUNCTIONS, "agency": on_known(lambda party: _codes_of(party)[0]), "today": clock.today}
    common |= {"reference": reference, "document": template.document}
    scopes = [Message(common | one) for one in messages]
    lines = [(line, scopes[0]) for line in processes.types[template.type].head]
    lines += [(line, scope) for scope in scopes for line in template.lines]
    body = [segment for line, scope in lines if (segment := _segment(line, scope))]
    written = dates.german_time(clock.today, clock.hour or 0).astimezone(UTC).strftime("%y%m%d %H%M").split()
    parties = [[party, _codes_of(party)[1]] for party in (first.sender, first.receiver)]
    opening = Segment("UNB", [["UNOC", "3"], *parties, written, [reference]])
    if test_flag:
        opening.set(10, 0, "1")
    header = Segment("UNH", [[f"M{reference}"[:14]], _header(processes, first.key)])
    trailer = Segment("UNT", [[str(len(body) + 2)], header.elements[0]])
    return write([opening, header, *body, trailer, Segment("UNZ", [["1"], [reference]])])


def violations_in(data: bytes, processes: Processes, day: date) -> list[str]:
    """Returns the rules that one of our own messages breaks."""
    return [one.rule for one in check(data, rulebook=processes.rulebook.id, on=day).violations]
