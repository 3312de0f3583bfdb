"""Says which rules failed in a run, and which *held*: the system passed their systematic cases.

Random cases vary with the seed, so they count for neither.
"""

from __future__ import annotations

from functools import cached_property

from ahbcert.conformance.config.settings import NOT_CLAIMED
from ahbcert.conformance.gate.baseline import UNSUPPORTED
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.kinds.registry import KINDS
from ahbcert.reports.record.certificate import Certificate
from ahbcert.reports.record.findings import Finding
from ahbcert.reports.record.folder import Journal, RunFolder
from ahbcert.reports.record.journal import Account, first_of

Failed = tuple[str, str]
"""A pair of a rule's id and its kind of failure, or of a use case's id and `unsupported`."""


def is_among(rule: str, held: set[str]) -> bool:
    """Returns whether the rule is in `held`, the rules that the system passed.

    A rule below `/round-trip`, `/dialogue` or `/scenario` also counts if `held` has that whole kind.
    """
    return rule in held or any(
        "".join(rule.partition(whole)[:2]) in held for whole in ("/round-trip", "/dialogue", "/scenario")
    )


class Outcomes:
    """Says for each rule of a stored run whether it failed or held. `held` judges a use case again when first asked."""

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
        return first_of(Account, self._journal.each(use_case))

    def held(self, use_case: str) -> set[str]:
        """Returns the ids of the rules that the system passed in a use case.

        If there are any, it adds the use case's id.
        """
        if use_case not in self._held:
            entries = self._journal.entries(use_case)
            _, judged = judge_use_case(entries, self.folder.run.system, KINDS)
            found = {rule for kind in KINDS for rule in kind.rules_that_held(kind.own(judged), entries)}
            self._held[use_case] = found | {use_case} if found else found
        return self._held[use_case]
