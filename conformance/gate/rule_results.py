"""Says which rules failed in a run, and which were seen to hold. Random cases vary by seed, and prove neither."""

from __future__ import annotations

from functools import cached_property

from ahbcert.conformance.config.settings import NOT_CLAIMED
from ahbcert.conformance.gate.baseline import UNSUPPORTED
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import Certificate, Finding
from ahbcert.reports.record.folder import Journal, RunFolder
from ahbcert.reports.record.journal import Account, first_of

Failed = tuple[str, str]
"""A rule with its kind of failure, or a use case with `unsupported`."""


def is_among(rule: str, held: set[str]) -> bool:
    """Whether a rule was seen to hold. One of a round trip, dialogue or scenario holds if all of that kind passed."""
    return rule in held or any(
        "".join(rule.partition(whole)[:2]) in held for whole in ("/round-trip", "/dialogue", "/scenario")
    )


class Outcomes:
    """Holds the results of a stored run by rule. It judges a use case again only when asked what held in it."""

    def __init__(self, folder: RunFolder, certificate: Certificate) -> None:
        self.folder, self.certificate = folder, certificate
        findings = certificate.findings
        self.failed: dict[Failed, Finding | None] = {(r, one.failure): one for one in findings for r in one.rules}
        self.failed_at_random: dict[Failed, Finding] = {
            (rule, one.failure): one for one in findings for rule in one.random_rules
        }
        unsupported = [result.id for result in certificate.use_cases if result.outcome == "unsupported"]
        unsupported += [name for name, reason in certificate.run.left_out.items() if reason == NOT_CLAIMED]
        self.failed |= dict.fromkeys((name, UNSUPPORTED) for name in unsupported)
        self._held: dict[str, set[str]] = {}

    @cached_property
    def _journal(self) -> Journal:
        return self.folder.journal()

    def systematic(self, use_case: str) -> list[Judged]:
        _, judged = judge_use_case(self._journal.entries(use_case), self.folder.run.system, KINDS)
        return [one for one in judged if one.case.phase == "systematic"]

    def account(self, use_case: str) -> Account | None:
        return first_of(Account, self._journal.entries(use_case))

    def held(self, use_case: str) -> set[str]:
        """Gives the rules of a use case that were seen to hold. If there is any, its own id is among them."""
        if use_case not in self._held:
            entries = self._journal.entries(use_case)
            _, judged = judge_use_case(entries, self.folder.run.system, KINDS)
            found = {rule for kind in KINDS for rule in kind.rules_that_held(kind.own(judged), entries)}
            self._held[use_case] = found | {use_case} if found else found
        return self._held[use_case]
