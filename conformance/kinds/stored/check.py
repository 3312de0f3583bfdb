"""Judges the values that a system has stored from one valid message, and words what is wrong with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from ahbcert.adapters.stored import SERIES, SERIES_FIELDS, Row
from ahbcert.conformance.judge.places import lines_at
from ahbcert.conformance.judge.reaction.outcome import Failed, Judged
from ahbcert.conformance.kinds.stored.compare import Damage, Difference, Meaning, first_difference
from ahbcert.conformance.kinds.stored.declared import declared_for
from ahbcert.conformance.kinds.stored.together import Column, Swap, comparisons
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.findings import Failure, Finding
from ahbcert.reports.record.run import System
from ahbcert.rulebook.catalog import use_case_named
from ahbcert.rulebook.ids import RuleId
from ahbcert.strategies.content.reading import Content

MISREAD: Failure = "misread"
_TOGETHER = "together"
"""Stands in place of a path in the rule that the values of one Vorgang or position stay together."""
_HEADLINES: dict[Damage, Phrase] = {
    "lost": Phrase("Loses a value of {}"),
    "changed": Phrase("Changes a value of {}"),
    "doubled": Phrase("Stores a value of {} too often"),
    "invented": Phrase("Stores a value of {} that the message does not have"),
}
_LONGEST_VALUE = 80


def check_stored(judged: Judged, system: System) -> None:
    """Notes for each element that the adapter declares whether the system stored it rightly.

    Each wrong one is a failure.
    """
    case, stored = judged.case, judged.exchange.reaction.stored
    if not (system.stores and case.property == "accepts_valid" and judged.is_decided and judged.was_taken):
        return
    declared = list(declared_for(use_case_named(case.use_case), system.stores, case.date))
    content = Content.of(judged.exchange.sent, case.use_case, case.date) if declared else None
    if content is None or content.has_other_use_cases:
        return  # the system may treat the other use case in another way, or store nothing of it
    failures, columns = [], []
    for path, place in declared:
        given = [] if stored is None else stored.get(path, [])
        fields = _fields_of([row for row in given if isinstance(row, dict)]) if place is None else ()
        sent = _series_rows(content, fields) if place is None else [(one,) for one in content.read_meanings(place.path)]
        rows = [tuple(one.get(name, "") for name in fields) if isinstance(one, dict) else (one,) for one in given]
        rows = [row for row in rows if "".join(row).strip()]
        rule = f"{case.use_case}/stored/{place.path if place else SERIES}"
        if stored is None:
            judged.stored |= {rule: "inconclusive"} if sent else {}
        elif difference := first_difference(sent, rows):
            judged.stored[rule] = "failed"
            failures.append((rule, Failed(MISREAD, _in_words(difference, fields), f"{difference.damage} {path}")))
        elif sent:
            judged.stored[rule] = "passed"
            columns += [Column(path, place, [one for one in given if isinstance(one, str)])] if place else []
    if compared := list(comparisons(content, columns)):
        rule, swap = f"{case.use_case}/stored/{_TOGETHER}", next(filter(None, compared), None)
        judged.stored[rule] = "failed" if swap else "passed"
        failures += [(rule, Failed(MISREAD, _swap_in_words(swap), _TOGETHER))] if swap else []
    for rule, failed in failures:
        one = replace(judged, further=[]) if judged.failure else judged
        judged.further += [] if one is judged else [one]
        one.rule = rule
        one.note(failed)


def describe(finding: Finding, judged: Judged) -> None:
    finding.example.expected = Phrase("the values of the message")
    if judged.cause == _TOGETHER:
        finding.summary, finding.example.line = Phrase("Mixes up the values of Vorgänge or positions"), -1
        return
    damage, _, path = judged.cause.partition(" ")
    headline = next(words for name, words in _HEADLINES.items() if name == damage)
    finding.summary = Phrase(headline, Phrase("a series") if path == SERIES else path)
    lines = list(lines_at(judged.case, f"{RuleId(judged.rule).path.removeprefix('stored/')}/filled"))
    finding.example.line = lines[0] if len(lines) == 1 else -1  # of several, the stored values do not say which


def _fields_of(rows: list[Row]) -> tuple[str, ...]:
    """Returns the fields of a time series to compare: those that the system returns, and always start and quantity."""
    given = {"start", "quantity"}.union(*rows)
    return tuple(name for name in SERIES_FIELDS if name in given)


def _series_rows(content: Content, fields: Sequence[str]) -> list[tuple[Meaning, ...]]:
    rows = (vars(series) | vars(value) for series in content.series for value in series.values)
    return [tuple("" if row[name] is None else row[name] for name in fields) for row in rows]


def _in_words(difference: Difference, fields: Sequence[str]) -> Phrase:
    sent, stored = _shown(difference.sent, fields), _shown(difference.stored, fields)
    match difference.damage:
        case "lost":
            return Phrase("{} is not stored", sent)
        case "doubled":
            return Phrase("{} is stored more often than the message has it", sent)
        case "invented":
            return Phrase("{} is stored, and the message does not have it", stored)
    at = difference.field
    return Phrase("{} is stored as {}", sent, _shown(difference.stored[at : at + 1], fields[at : at + 1]))


def _swap_in_words(swap: Swap) -> Phrase:
    value, stored, sent = (_shown([one], ()) for one in (swap.value, swap.stored, swap.sent))
    return Phrase(
        "{} in {} is listed with {} in {}, and the message has it with {}",
        value,
        swap.path,
        stored,
        swap.other_path,
        sent,
    )


def _shown(row: Sequence[Meaning], fields: Sequence[str]) -> str:
    def one(value: Meaning) -> str:
        if isinstance(value, date):
            return value.isoformat()
        return f"{value:f}" if isinstance(value, Decimal) else repr(value[:_LONGEST_VALUE])

    if not fields:
        return "".join(map(one, row))
    return ", ".join(f"{name}={one(value)}" for name, value in zip(fields, row, strict=False) if value != "")
