"""Where makotest and ahbcert disagree on a case, and the known class that each disagreement falls into."""

import re
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ahbcert.adapters.local.makotest_function import validate
from ahbcert.rulebook.catalog import use_case_named

CLASSES = Path(__file__).parents[1] / "end_to_end" / "differential" / "classes.toml"
REJECTED, MISSED, HIDDEN = "rejected", "missed", "hidden"
MOST_SEGMENTS = 5000
"""makotest needs minutes for each longer MSCONS."""
_LINE = re.compile(r"^(critical|error|warning|info) \S*: ", re.MULTILINE)
_OF_THE_SYNTAX = re.compile(r"MIG|parse|fits no place|declares DE|validation failed")
_PLACE_IN_THE_MESSAGE = re.compile(r'message segment \d+|"(?:[^"\\]|\\.)*"')


@dataclass(frozen=True)
class Disagreement:
    direction: str
    """A valid case is `rejected`, a fault is `missed`, or a syntax error may be `hidden` in an AHB fault."""
    subject: str
    """The valid case or the broken rule, without the rulebook."""
    says: str
    """makotest's complaint, or what the missed rule requires."""
    table: str

    @property
    def conditions(self):
        """And packages. Hints have no logic to disagree on."""
        cited = re.findall(r"\[(\d+P|\d+(?=\]))", self.says)
        return {name for name in cited if name.endswith("P") or not 500 <= int(name) < 900}


@cache
def known():
    return tomllib.loads(CLASSES.read_text("utf-8"))


def errors_of(reaction):
    _, *parts = _LINE.split(reaction.detail)
    graded = zip(parts[::2], parts[1::2], strict=True)
    errors = [text.strip() for grade, text in graded if grade in ("critical", "error")]
    return errors or ([reaction.detail] if reaction.status == "rejected" else [])


def reactions_to(cases):
    asked = [case for case in cases if case.data.count("'") <= MOST_SEGMENTS]
    return {case.id: validate(case.bytes_as(case.reference), case.date) for case in asked}


def _disagreements_on(case, errors, twin_errors):
    table = use_case_named(case.use_case).table.name
    is_named_by_its_rule = case.expected.duty == "reject" and "/awkward/" not in case.id
    subject = (case.rule if is_named_by_its_rule else case.id).partition("/")[2]
    if case.expected.duty == "accept":
        # Once a segment has no place, the other complaints follow from that.
        causes = [error for error in errors if "fits no place" in error] or errors
        # It has read two messages as one, so nothing in the second has a place.
        causes = causes[:1] if causes and causes[0].startswith("segment UNH ") else causes
        return [Disagreement(REJECTED, subject, error, table) for error in causes]
    # A complaint that the valid twin gets too confirms no fault.
    usual = {_PLACE_IN_THE_MESSAGE.sub("", error) for error in twin_errors}
    new = [error for error in errors if _PLACE_IN_THE_MESSAGE.sub("", error) not in usual]
    if not new:
        return [Disagreement(MISSED, subject, case.required, table)]
    if case.property == "rejects_syntax_faults":
        return []
    return [Disagreement(HIDDEN, subject, error, table) for error in new if _OF_THE_SYNTAX.search(error)]


def sorted_into_classes(cases, reactions):
    """One use case's cases, planned in the validator's view: those of each class and total, and what has no class."""
    errors = {name: errors_of(reaction) for name, reaction in reactions.items()}
    by_class, new = defaultdict(list), []
    for case in cases:
        if case.expected.duty == "observe" or case.id not in errors:
            by_class["total.observed" if case.expected.duty == "observe" else "total.too-long"].append(case)
            continue
        classes = {one: class_of(one) for one in _disagreements_on(case, errors[case.id], errors.get(case.twin, []))}
        new += [f"{one.direction}: {one.subject} | {one.says}" for one, name in classes.items() if not name]
        total = f"total.{case.expected.duty}.{'disputed' if classes else 'agreed'}"
        for name in {total, *filter(None, classes.values())}:
            by_class[name].append(case)
    return by_class, new


def class_of(disagreement):
    """The name of the first class that fits. None also if it cites a condition that nobody has read for it."""
    read = known()["read"]
    unread = disagreement.conditions - {*read.get(disagreement.table, "").split(), *read["formats"].split()}
    for name, entry in known()[disagreement.direction].items():
        if unread and not entry.get("any_condition"):
            continue
        if any(re.search(pattern, f"{disagreement.subject} | {disagreement.says}") for pattern in entry["matches"]):
            return f"{disagreement.direction}.{name}"
    return None
