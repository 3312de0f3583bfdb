"""Finds the valid drafts of one use case, and keeps them for the cases that need them again."""

from __future__ import annotations

from functools import cached_property, partial
from weakref import WeakKeyDictionary

from ahbcert.edifact import Segment
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.usecase import Field, UseCase
from ahbcert.strategies.analysis import analysis_of
from ahbcert.strategies.analysis.column import group_or_self
from ahbcert.strategies.analysis.obligations import Obligation
from ahbcert.strategies.build.draft import Draft
from ahbcert.strategies.build.render import render
from ahbcert.strategies.search.coverage import reached_by
from ahbcert.strategies.search.repair import Goal, enlarged, smallest, solve
from ahbcert.strategies.search.wishes import Planner
from ahbcert.strategies.world import Setting

_MOST_SEGMENTS_KEPT = 100_000
"""They take about 50 MB. A series for a month has 9,000, and a use case can have hundreds of drafts."""


class Drafts:
    """Finds and caches valid drafts. A draft depends on the use case, the setting and the request, never on earlier
    ones.
    """

    def __init__(self, use_case: UseCase, setting: Setting) -> None:
        self.use_case, self.setting, self.analysis = use_case, setting, analysis_of(use_case)
        self._found: dict[str, Draft | None] = {}
        self._segments: WeakKeyDictionary[Draft, list[Segment]] = WeakKeyDictionary()
        self._rendered = 0

    @cached_property
    def smallest(self) -> Draft:
        return smallest(self.use_case, self.setting)

    @cached_property
    def fullest(self) -> Draft:
        draft = self.varied("fullest", full=True)
        return enlarged(draft) if draft else self.smallest

    def varied(self, name: str, **changes: object) -> Draft | None:
        """Returns the smallest message with the given parts of its recipe changed."""
        return solve(self.smallest.recipe.copy(**changes), self.smallest, seed=name, tries=40)

    def find(self, name: str, goal: Goal, tries: int = 20, start: Draft | None = None) -> Draft | None:
        """Returns a small valid message that meets the goal.

        `name` is the seed of the search and the key in the cache.
        """
        if name not in self._found:
            start = start or self.smallest
            found = start if goal.is_met(start) else solve(start.recipe, start, seed=name, goal=goal, tries=tries)
            self._found[name] = found
        return self._found[name]

    @cached_property
    def _obligations(self) -> dict[str, Obligation]:
        return {obligation.path: obligation for obligation in self.analysis.obligations}

    def meeting(self, path: str) -> Draft | None:
        """Returns a small valid message that meets the obligation at `path`, if there is one and it can be met."""
        obligation = self._obligations.get(path)
        return (self._from_the_smallest(obligation) or self._from_its_row(obligation)) if obligation else None

    def filling(self, field: Field) -> Draft | None:
        """Returns a small valid message in which the element is filled."""
        if self.smallest.values(field):
            return self.smallest
        return self.meeting(f"{field.place}/filled") or self.meeting(f"{group_or_self(field.node).place}/present")

    def _from_the_smallest(self, obligation: Obligation) -> Draft | None:
        if obligation.not_assessed == Reason.UNREACHABLE:
            return None
        goal = self._goal(obligation)
        found = self.find(obligation.path, goal, tries=30)
        if found is None and obligation.state == "present" and not obligation.not_assessed:
            # All rules of a row need this message. The search for another obligation may have come across the row.
            others = (one for one in self._obligations.values() if not one.not_assessed and one.state != "present")
            drafts = filter(None, map(self._from_the_smallest, others))
            found = self._found[obligation.path] = next(filter(goal.is_met, drafts), None)
        return found

    def _from_its_row(self, obligation: Obligation) -> Draft | None:
        """Searches again from a message that has the obligation's row, since that row may be hard to reach."""
        if obligation.not_assessed or obligation.state in ("present", "absent"):
            return None
        start = self.meeting(f"{group_or_self(obligation.row.node).place}/present")
        if start is None or start is self.smallest:
            return None
        return self.find(f"{obligation.path} from its row", self._goal(obligation), tries=12, start=start)

    def _goal(self, obligation: Obligation) -> Goal:
        def is_met(draft: Draft) -> bool:
            if obligation.row.node.tag == "UNB":
                self.segments(draft)  # rendering fills in the parties of UNB
            return obligation.path in reached_by(draft, only=obligation.row)

        return Goal(is_met, partial(Planner.obligation, obligation=obligation))

    def segments(self, draft: Draft) -> list[Segment]:
        """Returns the draft's segments in a new list. The segments are shared, so copy one before changing it."""
        if draft not in self._segments:
            if self._rendered > _MOST_SEGMENTS_KEPT:
                self._segments, self._rendered = WeakKeyDictionary(), 0
            self._segments[draft] = render(draft.tree, draft.world)
            self._rendered += len(self._segments[draft])
        return self._segments[draft][:]
