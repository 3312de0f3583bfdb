"""Finds the documents in which the rule of a finding stands, and the conditions that the rule names."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ahbcert.checker.defects import MEETS_CONDITION
from ahbcert.checker.sources import in_words
from ahbcert.edifact.phrase import Phrase
from ahbcert.reports.record.certificate import UseCaseResult
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import rulebooks
from ahbcert.rulebook.ids import UseCaseId
from ahbcert.rulebook.importer import sentences

_NAMED = re.compile(r"\[([\w-]+)\]")
_ENVELOPE = ("UNA", "UNB", "UNG", "UNZ")


@dataclass(frozen=True)
class Condition:
    name: str
    gloss: str
    sentence: str
    """BDEW's own wording, if the user has the tables."""


def sources_of(finding: Finding, result: UseCaseResult, words: Wording) -> list[str]:
    """Names the MIG and the AHB of a finding's rule. The document that decides comes first."""
    ahb, mig = result.documents.get("ahb", ""), words.say(result.documents.get("mig", ""))
    if ahb and result.chapter:
        ahb = words.say("{}, chapter {}", ahb, result.chapter)
    sources = [mig, ahb] if finding.example.case.expected.layer == "CONTRL" else [ahb, mig]
    if finding.rule.removeprefix(f"{result.id}/").startswith(_ENVELOPE):
        sources = [words.say("{}, chapter {}", "Allgemeine Festlegungen 6.0a", "5"), ahb]
    return list(dict.fromkeys(filter(None, sources)))


def reaction_source_of(finding: Finding, words: Wording) -> str:
    return in_words(finding.sources, words.say("{}, chapter {}", "{}", "{}"))


def conditions_of(finding: Finding) -> list[Condition]:
    """Looks up the conditions that a finding names. It gives none if the run's rulebook is not installed."""
    case = finding.example.case
    rulebook = rulebooks().get(UseCaseId(case.use_case).rulebook)
    table = rulebook.use_case_tables.get(case.use_case) if rulebook else None
    names = _NAMED.findall(case.required)
    if Phrase(case.required).id == MEETS_CONDITION:
        names = names[:1]  # any further ones stand in its gloss
    elif finding.rule.endswith(("/true", "/false")):
        names = [finding.rule.split("/")[-2]]
    if table is None or not names:
        return []
    known = {name: table.conditions.get(name) for name in names}
    conditions = (
        Condition(name, one.gloss if one else "", sentences.sentence(table, name) or "") for name, one in known.items()
    )
    return [condition for condition in conditions if condition.gloss or condition.sentence]
