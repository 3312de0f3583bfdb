"""Turns drafts and mutations into cases. Each is written, read back from its bytes and checked first."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache, partial
from typing import Any, Literal
from weakref import WeakKeyDictionary

from ahbcert.checker import Report, check
from ahbcert.checker.demands import Kind
from ahbcert.checker.interchange import knowledge_on
from ahbcert.checker.report import Violation, decisive, duty
from ahbcert.edifact import Segment, write
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis.obligations import Obligation, obligations_of, reached_by
from ahbcert.strategies.build.builder import Draft
from ahbcert.strategies.build.filler_values import PLACEHOLDER
from ahbcert.strategies.build.recipe import Recipe
from ahbcert.strategies.build.render import render
from ahbcert.strategies.case import Case, reference_from
from ahbcert.strategies.search.derived_limits import derived_limits_used
from ahbcert.strategies.search.doubts import unknowable
from ahbcert.strategies.search.repair import Goal, SuiteError, enlarged, smallest, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting

RECONSTRUCTED = "the handbook gives no positions or formats"
BEARABLE = (Reason.DOUBTFUL_TABLE, Reason.OPEN_LIST, Reason.NOT_IMPLEMENTED)


class Factory:
    """Everything that it makes depends only on the use case, the setting and the name asked for."""

    def __init__(self, use_case: UseCase, setting: Setting) -> None:
        self.use_case = use_case
        self.setting = setting
        self._found: dict[str, Draft | None] = {}
        self._segments: WeakKeyDictionary[Draft, list[Segment]] = WeakKeyDictionary()
        self._reached: WeakKeyDictionary[Draft, frozenset[str]] = WeakKeyDictionary()
        self._twins: WeakKeyDictionary[Draft, Case] = WeakKeyDictionary()

    @cached_property
    def smallest(self) -> Draft:
        return smallest(self.use_case, self.setting)

    @cached_property
    def fullest(self) -> Draft:
        draft = self.varied("fullest", full=True)
        return enlarged(draft, self.setting) if draft else self.smallest

    def varied(self, name: str, **changes: object) -> Draft | None:
        """The smallest message with some parts of its recipe changed."""
        recipe: Recipe = replace(self.smallest.recipe.copy(), **changes)  # type: ignore[arg-type]
        return solve(self.use_case, recipe, self.setting, seed=name, tries=40)

    def find(
        self, name: str, is_met: Callable[[Draft], bool], plan: Callable[[Planner], None], tries: int = 20
    ) -> Draft | None:
        """A small valid message with some property."""
        if name not in self._found:
            goal, start = Goal(name, is_met, plan), self.smallest
            self._found[name] = (
                start
                if is_met(start)
                else solve(self.use_case, start.recipe, self.setting, seed=name, goal=goal, tries=tries)
            )
        return self._found[name]

    @cached_property
    def _obligations(self) -> dict[str, Obligation]:
        return {obligation.path: obligation for obligation in obligations_of(self.use_case)}

    def meeting(self, path: str) -> Draft | None:
        """A small valid message that meets the obligation, if that is one and can be met."""
        return self._from_the_smallest(path) or self._from_its_row(path)

    def _from_its_row(self, path: str) -> Draft | None:
        """Where the row is hard to come by, a message that has it is the better start."""
        obligation, name = self._obligations.get(path), f"{path} from its row"
        if obligation is None or obligation.not_assessed or path.endswith(("/present", "/absent")):
            return None
        if name not in self._found:
            node = obligation.row.node
            start = self._from_the_smallest(
                f"{(node.parent if node.opens_group and node.parent else node).place}/present"
            )
            goal = Goal(path, partial(self._meets, obligation), obligation.plan)
            if start is None or start is self.smallest:
                self._found[name] = None
            elif goal.is_met(start):
                self._found[name] = start
            else:
                self._found[name] = solve(self.use_case, start.recipe, self.setting, seed=name, goal=goal, tries=12)
        return self._found[name]

    def _meets(self, obligation: Obligation, draft: Draft) -> bool:
        if obligation.row.node.tag == "UNB":
            self.segments(draft)  # its parties are filled in only when it is rendered
        return obligation.path in reached_by(draft, only=obligation.row)

    def _from_the_smallest(self, path: str) -> Draft | None:
        obligation = self._obligations.get(path)
        if obligation is None or obligation.not_assessed == Reason.UNREACHABLE:
            return None
        is_met = partial(self._meets, obligation)
        found = self.find(path, is_met, obligation.plan, tries=30)
        if found is None and path.endswith("/present") and not obligation.not_assessed:
            # All rules of a row need this message, and the way to another obligation may lead through it.
            others = (name for name, one in self._obligations.items() if not one.not_assessed)
            drafts = (self._from_the_smallest(name) for name in others if not name.endswith("/present"))
            found = self._found[path] = next((draft for draft in drafts if draft and is_met(draft)), None)
        return found

    def segments(self, draft: Draft) -> list[Segment]:
        """A new list of segments that are shared: copy one before changing it."""
        if draft not in self._segments:
            self._segments[draft] = render(draft.tree, draft.world)
        return self._segments[draft][:]

    def check(self, data: bytes, draft: Draft | None = None, *, own_reading: bool = False) -> Report:
        """With all that the sender of a draft knows, or without one from the file alone."""
        knowledge = draft.world.knowledge() if draft else knowledge_on(self.setting.date)
        knowledge.meant, knowledge.own_reading = self.use_case.id, own_reading
        rulebook, day = self.use_case.table.rulebook, self.setting.date
        return check(data, rulebook=rulebook, on=day, knowledge=knowledge, stop_at_syntax=True)

    def valid(
        self, name: str, draft: Draft, data: bytes | None = None, about: str = "", *, counted: bool = True
    ) -> Case:
        """`data` is the draft written in some other lawful way. `counted`: note the obligations that it meets."""
        data = write(self.segments(draft)) if data is None else data
        report = meant = self.check(data, draft)
        if any(one.reason == Reason.DOCUMENTS_SILENT for one in report.undecided):
            # What holds only in one of two defensible readings is a doubt, and no bug.
            meant = self.check(data, draft, own_reading=True)
        unsure = [one for one in meant.undecided if one.reason not in BEARABLE]
        wrong = [f"{v.path} ({v.found})" for v in meant.violations + meant.notes] + [one.rule for one in unsure]
        if wrong or self.use_case.id not in report.use_cases:
            raise SuiteError(f"{self.use_case.id}/{name} fails its self-check: {'; '.join(wrong[:3])}\n{data!r}")
        doubts = [one.rule for one in report.undecided] + [
            f"{self.use_case.id}/{node.place}" for node in self.doubtful_rows(draft)
        ]
        doubts += derived_limits_used(draft)
        doubts += [f"{self.use_case.id}/{place}" for place in unknowable(draft)]
        doubts += [RECONSTRUCTED] if self.use_case.table.rulebook.reconstructed else []
        reaches = self._reached_by(draft) if counted else frozenset()
        return self._case(name, "valid", data, draft, about=about, doubts=tuple(dict.fromkeys(doubts)), reaches=reaches)

    def _reached_by(self, draft: Draft) -> frozenset[str]:
        if draft not in self._reached:
            self._reached[draft] = frozenset(reached_by(draft))
        return self._reached[draft]

    def doubtful_rows(self, draft: Draft) -> list[Node]:
        if not self._has_doubtful_cells:
            return []
        found = []
        for instance in draft.tree.walk():
            row = self.use_case.rows[instance.node]
            values = getattr(instance, "values", [])
            cells = [row.cell, *(f.codes.get(values[f.slot.index], f.cell) for f in row.fields if values[f.slot.index])]
            widened = (field.slot for field in row.fields if field.slot in self._widened)
            goes_past_the_mig = any(values[slot.index] not in ("", *slot.codes) for slot in widened)
            if goes_past_the_mig or any(cell is not None and cell.doubtful for cell in cells):
                found.append(row.node)
        return found

    @cached_property
    def _has_doubtful_cells(self) -> bool:
        return bool(self._widened) or any(cell.doubtful for cell in self.use_case.cells())

    @cached_property
    def _widened(self) -> set[Slot]:
        """The AHB admits more codes here than the MIG prints, so a syntax check may refuse the others."""
        is_printed = not self.use_case.table.rulebook.derived_mig
        return {slot for slot in self.use_case.fields if is_printed and slot.codes and slot.open_codes}

    def twin(self, draft: Draft) -> Case:
        if draft not in self._twins:
            name = f"twin/{reference_from(write(self.segments(draft)))}"
            self._twins[draft] = self.valid("smallest" if draft is self.smallest else name, draft)
        return self._twins[draft]

    def faulty(
        self,
        path: str,
        twin: Draft,
        data: bytes,
        *,
        about: str = "",
        name: str = "",
        expires: date | None = None,
        report: Report | None = None,
    ) -> Case | None:
        """None unless the file alone shows that it breaks the rule at `path`. `report` is `check(data)`."""
        report = report or self.check(data)
        found = report.violations + report.notes
        found.sort(key=lambda violation: violation.path != path)
        if not found or found[0].path != path:
            return None
        is_syntax = found[0].demand.layer == "CONTRL" or found[0].demand.may_be_silent
        if not is_syntax and any(one.kind == Kind.OTHER_PARTY for one in found[1:]):
            return None  # what a condition says about a party is open while UNB and NAD name different ones
        lacking = {one.rule for one in report.undecided if one.reason == Reason.DOUBTFUL_TABLE}
        lacking = {rule for rule in lacking if rule.endswith(f"/{Kind.MISSING}")}
        if found[0].demand.layer == "APERAK" and lacking and not lacking.issubset(self.twin(twin).doubts):
            return None  # by the MIG alone something else is missing, and a CONTRL would be defensible
        doubts: list[str] = []
        if duty(found, "receiver") == "accept" and (report.undecided or not self.use_case.key.isdigit()):
            # A receiver that knows the parties and the facts must not have more reason to reject.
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
            violations=tuple(found),
            twin=self.twin(twin),
            doubts=tuple(doubts),
            expires=expires,
            reaches=frozenset({path}),
        )

    def _case(self, name: str, kind: Literal["valid", "faulty"], data: bytes, draft: Draft, **more: Any) -> Case:
        case = Case(f"{self.use_case.id}/{name}", self.use_case.id, kind, data, PLACEHOLDER, draft.world, **more)
        return case.with_reference(reference_from(data))


def side_effects(case: Case) -> int:
    """How many other rules a system could name in place of the one that the case is about."""
    violations: list[Violation] = list(case.violations)
    named = decisive(violations, "validator") or violations
    return len({violation.path for violation in named} - {violations[0].path})


@lru_cache(maxsize=12)
def factory_for(use_case: UseCase, setting: Setting) -> Factory:
    return Factory(use_case, setting)
