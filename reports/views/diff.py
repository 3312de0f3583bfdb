"""Shows the differences between two rulebooks in the terminal or as one HTML page."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ahbcert.edifact.reader import lines_of
from ahbcert.reports.views.terminal import as_text, counted
from ahbcert.rulebook.ids import UseCaseId

Json = dict[str, Any]
SIGNS = {"added": "+", "removed": "-", "changed": "~"}
_USE_CASES_NAMED = 6


def summary(record: Json) -> str:
    counts, names = record["counts"], f"{record['old']['id']} to {record['new']['id']}"
    if not record["tables"]:
        return f"{names}: no change in {counted(counts['use_cases']['unchanged'], 'use case')}"
    use_cases = ", ".join(f"{count} {how}" for how, count in counts["use_cases"].items() if count)
    witnesses = f", {counts['witnesses']} with a witness" if counts["witnesses"] else ""
    return f"{names}: use cases {use_cases}; {counted(counts['changes'], 'change')}{witnesses}"


def cells(change: Json) -> str:
    if change["subject"] == "answer codes":
        return "; ".join(
            f"{how} {change[key]}" for how, key in (("drops", "before"), ("gains", "after")) if change[key]
        )
    if change["how"] != "changed":
        return str(change["before"] or change["after"])
    if change["before"] == change["after"]:
        return f"{change['after']}, with another meaning"
    return f"{change['before'] or 'its codes alone'}  ->  {change['after'] or 'its codes alone'}"


def verdicts(witness: Json) -> str:
    first, *more = witness["violations"]
    others = f" (and {counted(len(more), 'more violation')})" if more else ""
    rejecting = UseCaseId(witness["rejected_by"]).rulebook
    cause = f"{first['required']}; found {first['found']}{others}"
    return f"{witness['accepted_by']} accepts it, {rejecting} does not: {cause}"


def segments(witness: Json) -> list[tuple[str, bool]]:
    """Gives each segment of the rejected message, and marks the faulty one, or the one before a missing segment."""
    texts = lines_of(witness["rejected"])
    start = next(at for at, text in enumerate(texts) if text.startswith("UNH"))
    number = witness["violations"][0]["segment"]
    return [(text, number is not None and at == start + number - 1) for at, text in enumerate(texts)]


def _wording(condition: Json) -> str:
    return f"[{condition['number']}] {condition['gloss'] or '; '.join(condition['predicate'])}"


def lines(record: Json, *, with_messages: bool) -> Iterator[str]:
    for table in record["tables"]:
        yield from map(as_text, _table_lines(table, with_messages))
        yield ""
    yield as_text(summary(record))


def _table_lines(table: Json, with_messages: bool) -> Iterator[str]:
    old, new = table["header"]["old"], table["header"]["new"]
    yield table["name"] + (f"  {old or 'nothing'}  ->  {new or 'nothing'}" if old != new else "")
    for how in ("added", "removed"):
        yield from (f"  {SIGNS[how]} use case {key}  {name}" for key, name in table["use_cases"][how].items())
    for entry in table["conditions"]:
        both = [_wording(entry[side]) for side in ("old", "new") if entry[side]]
        yield f"  {SIGNS[entry['how']]} condition {'  ->  '.join(both)}"
    for change in table["changes"]:
        keys = change["use_cases"]
        more = f" and {len(keys) - _USE_CASES_NAMED} more" if len(keys) > _USE_CASES_NAMED else ""
        yield f"  {SIGNS[change['how']]} {change['subject']} {change['place']}  ({change['name']})"
        yield f"      {cells(change)}"
        for word, side in (("was", "old_conditions"), ("now", "new_conditions")):
            for condition in change[side]:
                yield f"      {word:<8}{_wording(condition)}"
                yield from [f"{'':14}BDEW: {condition['sentence']}"] if condition["sentence"] else ()
        yield f"      in      {' '.join(keys[:_USE_CASES_NAMED])}{more}"
        if witness := change["witness"]:
            yield f"      witness {verdicts(witness)}"
            yield from (f"{'>' if is_it else ' ':>13} {text}" for text, is_it in segments(witness) if with_messages)


def page(record: Json) -> str:
    from ahbcert.reports.views.html import template_environment  # the terminal's form starts faster without Jinja

    helpers = {"summary": summary, "verdicts": verdicts, "segments": segments}
    return template_environment().get_template("diff.html").render(record=record, **helpers)
