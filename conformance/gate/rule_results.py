"""Which rules failed in a run, and which were seen to hold. Random cases change with the seed, and prove neither."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from ahbcert.conformance.config.settings import NOT_CLAIMED
from ahbcert.conformance.gate.baseline import UNSUPPORTED
from ahbcert.conformance.judge.certificate import judge_use_case
from ahbcert.conformance.judge.reaction.outcome import Judged
from ahbcert.conformance.judge.reaction.undecided import Undecided
from ahbcert.reports.record.certificate import Certificate, Finding
from ahbcert.reports.record.folder import Journal, RunFolder
from ahbcert.reports.record.journal import ROUND_TRIPS, Account, Exercised

Failed = tuple[str, str]
"""A rule and its kind of failure; or a use case and `unsupported`."""


def is_among(rule: str, held: set[str]) -> bool:
    """Round trips and dialogues have no case for each rule, so one holds if all of its use case do."""
    return rule in held or any("".join(rule.partition(whole)[:2]) in held for whole in ("/round-trip", "/dialogue"))


class Outcomes:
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
        _, judged = judge_use_case(self._journal.entries(use_case), self.folder.run.system)
        return [one for one in judged if one.exchange.case.phase == "systematic"]

    def accounts(self, use_cases: set[str]) -> list[Account]:
        return [one for name in use_cases for one in self._journal.entries(name) if isinstance(one, Account)]

    def held(self, use_case: str) -> set[str]:
        """The use case itself is among them if anything of it passed."""
        if use_case not in self._held:
            found = set(self._passed(use_case))
            self._held[use_case] = found | {use_case} if found else found
        return self._held[use_case]

    def _passed(self, use_case: str) -> Iterator[str]:
        entries = self._journal.entries(use_case)
        failed = {rule for rule, _ in self.failed if rule.startswith(use_case)} if self.folder.run.outgoing else set()
        for entry in entries:
            if isinstance(entry, Exercised):
                yield from {f"{use_case}/{path}" for path in entry.exercised} - failed
        account, judged = judge_use_case(entries, self.folder.run.system)
        passed = {one.exchange.case.id: one.exchange.case for one in judged if one.outcome == "passed"}
        trips = [one for one in judged if one.exchange.case.property == ROUND_TRIPS]
        if trips and all(one.outcome == "passed" for one in trips if one.exchange.case.phase == "systematic"):
            yield f"{use_case}/round-trip"
        dialogues = (one for one in judged if one.transcript and one.exchange.case.phase == "systematic")
        talks = {"passed" if one.undecided is Undecided.NO_AGREEMENT else one.outcome for one in dialogues}
        if talks - {"observed"} == {"passed"}:
            yield f"{use_case}/dialogue"
        met = 0
        for case in (one.exchange.case for one in judged if one.exchange.case.phase == "systematic"):
            if case.id in passed and case.turn is None:
                met |= int(case.reaches or "0", 16)
                yield case.rule
            if case.twin in passed:
                yield f"{case.rule}/twin"
        yield from (
            f"{use_case}/{path}" for at, path in enumerate(account.obligations if account else ()) if met >> at & 1
        )
