"""Turns drafts and their mutations into cases. It writes each case, reads it back from its bytes and checks it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal
from weakref import WeakKeyDictionary

from ahbcert.checker import Report, check
from ahbcert.checker.demands import Kind
from ahbcert.checker.interchange import knowledge_on
from ahbcert.checker.report import Violation, decisive, duty
from ahbcert.edifact import write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.case import PLACEHOLDER, Case, reference_from, renamed
from ahbcert.strategies.search.coverage import reached_by
from ahbcert.strategies.search.doubts import TOLERATED_DOUBTS, derived_limits_used, doubtful_rows, omitted_by_assumption
from ahbcert.strategies.search.drafts import Drafts
from ahbcert.strategies.search.repair import SuiteError
from ahbcert.strategies.world import Setting

RECONSTRUCTED = "the handbook gives no positions or formats"


class Factory(Drafts):
    """Makes the cases of one use case, for one date and set of parties. It checks each case before it returns it."""

    def __init__(self, use_case: UseCase, setting: Setting) -> None:
        super().__init__(use_case, setting)
        self._reached: WeakKeyDictionary[Draft, frozenset[str]] = WeakKeyDictionary()
        self._doubts: WeakKeyDictionary[Draft, tuple[str, ...]] = WeakKeyDictionary()
        """The doubts of each draft that has passed the self-check. Many are a case first, and later a twin."""
        self._twins: WeakKeyDictionary[Draft, Case] = WeakKeyDictionary()

    def check(self, data: bytes, draft: Draft | None = None, *, own_reading: bool = False) -> Report:
        """Checks the bytes with all that the draft's sender knows. Without a draft, it checks the file alone."""
        knowledge = draft.world.knowledge() if draft else knowledge_on(self.setting.date)
        knowledge.meant, knowledge.own_reading = self.use_case.id, own_reading
        rulebook, day = self.use_case.table.rulebook, self.setting.date
        return check(data, rulebook=rulebook, on=day, knowledge=knowledge, stop_at_syntax=True)

    def valid(
        self, name: str, draft: Draft, data: bytes | None = None, about: str = "", *, counted: bool = True
    ) -> Case:
        """Returns the draft as a valid case. It raises `SuiteError` if the checker has anything against it.

        `data` replaces the draft's bytes, such as by the same message with other separators. With `counted`, the case
        notes the obligations that it meets.
        """
        if data is None:
            data = write(self.segments(draft))
            if draft not in self._doubts:
                self._doubts[draft] = self._self_check(name, draft, data)
            doubts = self._doubts[draft]
        else:
            doubts = self._self_check(name, draft, data)
        reaches = self.reached_by(draft) if counted else frozenset()
        return self._case(name, "valid", data, draft, about=about, doubts=doubts, reaches=reaches)

    def _self_check(self, name: str, draft: Draft, data: bytes) -> tuple[str, ...]:
        """Checks the bytes of a valid case, and returns its doubts."""
        report = meant = self.check(data, draft)
        if any(one.reason == Reason.DOCUMENTS_SILENT for one in report.undecided):
            # If the message is valid in our reading of an unclear text, the case has a doubt and we have no bug.
            meant = self.check(data, draft, own_reading=True)
        report.drop_messages()
        unsure = [one for one in meant.undecided if one.reason not in TOLERATED_DOUBTS]
        wrong = [f"{v.path} ({v.found})" for v in meant.violations + meant.notes] + [one.rule for one in unsure]
        if wrong or self.use_case.id not in report.use_cases:
            raise SuiteError(f"{self.use_case.id}/{name} fails its self-check: {'; '.join(wrong[:3])}\n{data!r}")
        places = [node.place for node in doubtful_rows(draft)] + derived_limits_used(draft)
        places += omitted_by_assumption(draft) + sorted(draft.recipe.unmet_hints)
        doubts = [one.rule for one in report.undecided] + [f"{self.use_case.id}/{place}" for place in places]
        doubts += [RECONSTRUCTED] if self.use_case.table.rulebook.reconstructed else []
        return tuple(dict.fromkeys(doubts))

    def variant(self, name: str, about: str, draft: Draft, twin: Draft, data: bytes | None = None) -> Case:
        """Returns a valid case that differs from a plain valid message, its twin, in the one thing that it tests."""
        case = self.valid(name, draft, data, about)
        return replace(case, rule=case.id, twin=self.twin(twin))

    def reached_by(self, draft: Draft) -> frozenset[str]:
        """Returns the path of each obligation that the draft meets, among those of its other states."""
        if draft not in self._reached:
            self._reached[draft] = frozenset(reached_by(draft))
        return self._reached[draft]

    def twin(self, draft: Draft) -> Case:
        """Returns the draft as the valid case that other cases are compared with."""
        if draft not in self._twins:
            name = "smallest" if draft is self.smallest else f"twin/{reference_from(write(self.segments(draft)))}"
            self._twins[draft] = self.valid(name, draft)
        return self._twins[draft]

    def faulty(
        self, path: str, twin: Draft, data: bytes, *, about: str = "", name: str = "", report: Report | None = None
    ) -> Case | None:
        """Returns a case for bytes that break the rule at `path`, or None if the file alone does not show that.

        `twin` is the draft from which the bytes were made. A caller that has checked them already passes the `report`,
        which then loses its messages.
        """
        report = report or self.check(data)
        report.drop_messages()
        found = report.violations + report.notes
        found.sort(key=lambda violation: violation.path != path)
        if not found or found[0].path != path:
            return None
        is_syntax = found[0].demand.layer == "CONTRL" or found[0].demand.may_be_silent
        is_syntax |= found[0].kind == Kind.TOO_LONG  # without a MIG it has no layer, but it needs no condition either
        if not is_syntax and any(one.kind == Kind.OTHER_PARTY for one in found[1:]):
            return None  # UNB and NAD name different parties, so no condition on a party can be decided
        doubtful = (one.rule for one in report.undecided if one.reason == Reason.DOUBTFUL_TABLE)
        lacking = {rule for rule in doubtful if rule.endswith(f"/{Kind.MISSING}")}
        if found[0].demand.layer == "APERAK" and lacking and not lacking.issubset(self.twin(twin).doubts):
            return None  # the MIG may demand something that is now missing, so a CONTRL would be defensible too
        doubts: list[str] = []
        if duty(found, "receiver") == "accept" and (report.undecided or not self.use_case.key.isdigit()):
            # A receiver has to accept this case, so knowing the parties and facts must give it no reason to reject.
            informed = self.check(data, twin)
            if {one.path for one in informed.violations} - {one.path for one in found}:
                return None
            doubts = [one.rule for one in informed.undecided]
        return self._case(
            name or path,
            "faulty" if report.violations else "valid",
            data,
            twin,
            about=about or Phrase("{}; here {}", found[0].required, found[0].found),
            rule=f"{self.use_case.id}/{path}",
            violations=found,
            twin=self.twin(twin),
            doubts=tuple(doubts),
            reaches=frozenset({path}),
        )

    def _case(
        self,
        name: str,
        kind: Literal["valid", "faulty"],
        data: bytes,
        draft: Draft,
        *,
        about: str,
        violations: Iterable[Violation] = (),
        **more: Any,
    ) -> Case:
        """Returns the case, with a reference of its own in place of the placeholder."""
        use_case, reference = self.use_case.id, reference_from(data)
        data, about = data.replace(PLACEHOLDER.encode(), reference.encode()), about.replace(PLACEHOLDER, reference)
        found = renamed(violations, PLACEHOLDER, reference)
        return Case(f"{use_case}/{name}", use_case, kind, data, reference, draft.world, about, violations=found, **more)


def side_effects(case: Case) -> int:
    """Returns how many other rules the case breaks that a system could name in place of the case's own rule."""
    named = decisive(list(case.violations), "validator") or case.violations
    return len({violation.path for violation in named} - {case.violations[0].path})


@lru_cache(maxsize=12)
def factory_for(use_case: UseCase, setting: Setting) -> Factory:
    return Factory(use_case, setting)
