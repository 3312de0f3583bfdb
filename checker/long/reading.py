"""Builds the tree of a message: it places each segment, and has its syntax checked."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Container, Iterator
from functools import cache

from ahbcert.checker.defects import Defect
from ahbcert.checker.demands import Kind
from ahbcert.checker.long import folding, tally
from ahbcert.checker.long.folding import Folder, Serials, is_folded
from ahbcert.checker.long.runs import RunReader
from ahbcert.checker.placement import Placer
from ahbcert.checker.remarks import REMARKED_ON
from ahbcert.checker.syntax import SyntaxPass
from ahbcert.edifact import Interchange
from ahbcert.edifact.blocks import Source
from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Group, Item, Outline
from ahbcert.rulebook.usecase import UseCase

_LONGEST_WAIT = 200
"""After a search for a run has failed, at most so many segments are read before the next."""
Settle = Callable[[list[Defect], list[Item]], bool]
"""A function that takes the defects of a part of the message, and its segments with a tag in `REMARKED_ON`.

It returns whether to read on.
"""


@cache
def _series_tag(group: Node) -> str | None:
    """Returns the tag of a group's first segment if the group can hold the values of a time series, or else None."""
    return group.opener.tag if group.is_series else None


class TreeReader:
    def __init__(
        self,
        source: Source,
        table: Table,
        span: range,
        use_case_at: Callable[[int], UseCase | None],
        unit_starts: Container[int],
    ) -> None:
        self._source, self._table, self._span = source, table, span
        self._use_case_at, self._unit_starts = use_case_at, unit_starts
        self.tree = Group(table.mig.root, None)
        self.tree.index = span.start
        self.defects: list[Defect] = []
        self.remarkable: list[Item] = []
        self.homeless = array("L")
        """The indexes of the segments that have no place in the MIG. `homeless_kinds` says why."""
        self.homeless_kinds: list[Kind] = []
        self.is_cut = False
        self._reached = span.start
        self._syntax = SyntaxPass(source, use_case_at, self.defects)
        self._folder: Folder | None = None
        self._runs = None if isinstance(source, Interchange) else RunReader(source, span)

    def read(self, opening: int | None, closing: int | None, *, is_later: bool, settle: Settle | None) -> None:
        """Reads the message into `tree`, with the UNB and UNZ at the indexes `opening` and `closing`.

        If `settle` is given, it gets the defects of a long message part by part, and finished groups are folded.
        """
        segments, nodes, start = self._source.segments, self._table.mig.root.children, self._span.start
        use_case = self._use_case_at(start)
        placer = Placer(self.tree, use_case.rows if use_case else ())
        if opening is not None:
            self._syntax.item(segments[opening], opening, nodes[0], self.tree)
        header = segments[start]
        if is_later:
            header = header.copy()
            header.set(1, 4, self._table.release)
        place = placer.place(header)
        assert isinstance(place, tuple)
        self._syntax.item(header, start, *place)
        for _ in self._parts(placer, self._syntax, start + 1, self.tree):
            if settle is not None and not self._fold_and_settle(placer, settle):
                self.is_cut = True
                break
        if closing is not None:
            self._syntax.item(segments[closing], closing, nodes[-1], self.tree)
        self._syntax.counts(self.tree, unfinished=placer.open if self.is_cut else ())
        if self._folder is not None:
            self.tree.source = Outline(placer.repeated_groups())

    def close(self) -> None:
        """Frees the tree."""
        if self._folder is not None:
            self._folder.close()
            self._folder = None
        folding.dismantle(self.tree)

    def _parts(self, placer: Placer, syntax: SyntaxPass, index: int, within: Group) -> Iterator[int]:
        """Places the segments from `index` to the end of the group `within`.

        In a long file it yields after each part.
        """
        source, segments, stop = self._source, self._source.segments, self._span.stop
        is_first, depth, opened = within is self.tree, within.node.depth, placer.open
        is_long, defects, series_tag = not isinstance(source, Interchange), syntax.defects, None
        pause = index + folding.MOST_SEGMENTS
        next_try = wait = 0
        while index < stop:
            if is_long and index + len(defects) > pause:
                yield index
                pause = index + len(defects) + folding.MOST_SEGMENTS
            segment = segments[index]
            if segment.tag == series_tag and index >= next_try:
                series_tag = None
                assert self._runs is not None
                groups, index = self._runs.groups_after(opened[-1], index, self._use_case_at(index))
                if groups:
                    placer.take(groups)
                    wait = 0
                    continue
                wait = min(2 * wait + 1, _LONGEST_WAIT)  # a series of faulty values would else pay for a try at each
                next_try = index + wait
            if index in self._unit_starts and (use_case := self._use_case_at(index)):
                placer.preferred = use_case.rows
            place = placer.place(segment)
            if isinstance(place, tuple):
                node, group = place
                if not is_first and (len(opened) <= depth or opened[depth] is not within):
                    break
                item = syntax.item(segment, index, node, group)
                if node.rank == 0 and group is not within:
                    group.index = index
                if is_first and segment.tag in REMARKED_ON:
                    self.remarkable.append(item)
                if is_long:
                    series_tag = None if group is within or not group.position else _series_tag(group.node)
            elif is_first:
                self.homeless.append(index)
                self.homeless_kinds.append(place)
                pause += len(self.homeless) < tally.MOST_IN_A_FILE  # they take no room in the tree
            index += 1
        self._reached = index

    def _fold_and_settle(self, placer: Placer, settle: Settle) -> bool:
        self._folder = self._folder or Folder(self._read_again, self._span)
        complete = self._complete(placer.open, self._syntax)
        reads_on = settle(self.defects, self.remarkable)
        self.defects.clear()
        self.remarkable.clear()
        for group in complete:
            self._folder.fold(group)
        is_flooded = len(self.homeless) >= tally.MOST_IN_A_FILE or any(map(self._is_flooded, placer.open))
        return reads_on and not is_flooded

    def _is_flooded(self, group: Group) -> bool:
        """Returns whether a segment or inner group occurs in the group far more often than its certain maximum."""
        is_derived = self._table.rulebook.derived_mig
        return any(
            len(found) > node.limit + tally.MOST_IN_A_MESSAGE and (node.standard or not is_derived)
            for node, found in group.children.items()
        )

    @staticmethod
    def _complete(opened: list[Group], syntax: SyntaxPass) -> list[Group]:
        """Returns the groups that were completed since the last part, and checks how often their segments occur."""
        complete = []
        for parent in opened:
            for node, found in parent.children.items():
                group: Group
                for group in reversed(found) if node.is_group else ():  # type: ignore[assignment]
                    if is_folded(group):
                        break
                    if group.source is None and group not in opened:
                        syntax.counts(group)
                        complete.append(group)
        return complete

    def _read_again(self, group: Group, serials: Serials) -> int:
        assert self._folder is not None
        use_case = self._use_case_at(group.index)
        placer = Placer.within(group, serials, use_case.rows if use_case else ())
        syntax = SyntaxPass(self._source, self._use_case_at, [])  # the defects are known
        syntax.item(self._source.segments[group.index], group.index, group.node.children[0], group)
        for _ in self._parts(placer, syntax, group.index + 1, group):
            for inner in self._complete(placer.open[group.node.depth :], syntax):
                self._folder.fold(inner)
            syntax.defects.clear()
        syntax.counts(group)
        return self._reached - group.index
