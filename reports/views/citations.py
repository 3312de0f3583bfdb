"""Where the rule of a finding stands, and the conditions that it names."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ahbcert.checker.sources import in_words
from ahbcert.reports.record.certificate import Finding, UseCaseResult
from ahbcert.reports.views.translation import Wording
from ahbcert.rulebook.catalog import rulebooks

_NAMED = re.compile(r"\[([\w-]+)\]")
_ENVELOPE = ("UNA", "UNB", "UNG", "UNZ")


@dataclass(frozen=True)
class Condition:
    name: str
    gloss: str
    sentence: str
    """BDEW's, if the user has the tables."""


def sources_of(finding: Finding, result: UseCaseResult, words: Wording) -> list[str]:
    """The document that decides comes first."""
    ahb, mig = result.documents.get("ahb", ""), result.documents.get("mig", "")
    mig = words.said(mig) if mig.startswith("derived") else mig
    if ahb and result.chapter:
        ahb = words.label("{}, chapter {}", ahb, result.chapter)
    sources = [mig, ahb] if finding.example.case.expected.layer == "CONTRL" else [ahb, mig]
    if finding.rule.removeprefix(f"{result.id}/").startswith(_ENVELOPE):
        sources = [words.label("{}, chapter {}", "Allgemeine Festlegungen 6.0a", "5"), ahb]
    return list(dict.fromkeys(filter(None, sources)))


def reaction_source_of(finding: Finding, words: Wording) -> str:
    return in_words(finding.sources, words.label("{}, chapter {}", "{}", "{}"))


def conditions_of(finding: Finding) -> list[Condition]:
    """Empty where the run's rulebook is not installed."""
    case = finding.example.case
    rulebook = rulebooks().get(case.use_case.partition("/")[0])
    table = rulebook.use_case_tables.get(case.use_case) if rulebook else None
    names = _NAMED.findall(case.required)
    if " meets [" in case.required:
        names = names[:1]  # the rest is its gloss
    elif finding.rule.endswith(("/true", "/false")):
        names = [finding.rule.split("/")[-2]]
    if table is None or not names:
        return []
    known = {name: table.conditions.get(name) for name in names}
    conditions = (Condition(name, one.gloss if one else "", table.sentence(name) or "") for name, one in known.items())
    return [condition for condition in conditions if condition.gloss or condition.sentence]
