"""Changes one valid message in the ways that may break one rule. The checker decides which of them do."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, islice

from ahbcert.checker.demands import Kind
from ahbcert.checker.syntax import value_defect
from ahbcert.edifact import Segment, dates, write
from ahbcert.edifact.elements import DATE_FORMAT, DATE_VALUE, PARTY_QUALIFIER
from ahbcert.edifact.writer import trimmed
from ahbcert.rulebook.cells import NO, VALUE
from ahbcert.rulebook.mig import REQUIRED, Node, Slot
from ahbcert.rulebook.tree import Group, Instance, Item
from ahbcert.strategies.analysis.column import SERVICE_TAGS
from ahbcert.strategies.analysis.rules import Rule
from ahbcert.strategies.build.builder import build
from ahbcert.strategies.build.draft import Draft, instance_at, trail_of
from ahbcert.strategies.build.recipe import Trail
from ahbcert.strategies.build.render import cloned, recounted, render, span_of
from ahbcert.strategies.factory import Factory
from ahbcert.strategies.faults.edits import changed, copy_with_value, copy_without, with_second_message
from ahbcert.strategies.faults.surplus import add_by_mig, complete_by_mig, fill_by_mig, lawful_values, renumber
from ahbcert.strategies.faults.wrong_values import fresh_values, values_against, wrong_values

_MOST_VALUES = 4
_OF_THE_AHB = (Kind.MISSING, Kind.VALUE, Kind.SENDER, Kind.CODE, Kind.CODE_CONDITION)
# For each reference of the envelope: the index of the segment and of the element that repeat it.
_ECHOES = {("UNB", "0020"): (-1, 1), ("UNH", "0062"): (-2, 1)}


class Mutator:
    def __init__(self, factory: Factory, rule: Rule, draft: Draft) -> None:
        assert rule.node is not None
        self._factory, self._rule, self._node, self._draft = factory, rule, rule.node, draft
        self._context = draft.context()

    def sites(self) -> list[Instance]:
        """Returns the instances at which the rule can be broken.

        For content that has to be added, these are the groups that lack it.
        """
        rule, node = self._rule, self._node
        if node.tag in SERVICE_TAGS:
            self._segments()  # rendering fills in the counts and references of the envelope
        if rule.slot is None and rule.kind in (Kind.SURPLUS, Kind.FORBIDDEN):
            assert node.parent is not None
            parents = self._draft.groups(node.parent)
            lacking = [parent for parent in parents if node not in parent.children]
            return [p for p in lacking if rule.cell is None or rule.cell.status(self._context.at(p, None)) == NO]
        return [host for host in self._draft.instances(node) if self._can_break(host)]

    def _can_break(self, host: Instance) -> bool:
        rule = self._rule
        assert host.parent is not None
        value = host.values[rule.slot.index] if rule.slot and isinstance(host, Item) else ""
        context = self._context.at(host.parent, host, rule.code or value)
        if rule.slot is not None and rule.kind in (Kind.NOT_USED, Kind.SURPLUS):
            return True
        if rule.kind in (Kind.FORBIDDEN, Kind.CODE_CONDITION):
            return rule.cell is not None and rule.cell.status(context) == NO and value != (rule.code or None)
        if rule.kind in (Kind.PACKAGE_ABOVE, Kind.PACKAGE_BELOW) and value != rule.code:
            return False
        if rule.leaf is not None and rule.cell is not None and rule.leaf not in rule.cell.live(context):
            return False
        return rule.slot is None or bool(value)

    def mutants(self, site: Instance, *, rebuild: bool) -> Iterator[bytes]:
        """Yields files that may break the rule at the site.

        With `rebuild`, it builds the rest of the message anew around the fault, so that nothing else breaks.
        """
        rule = self._rule
        if rule.slot is not None and rule.kind != Kind.PACKAGE_ABOVE:
            assert isinstance(site, Item)
            yield from self._of_element(site, rule.slot, rebuild)
        elif rule.kind in (Kind.SURPLUS, Kind.FORBIDDEN):
            yield from () if rebuild else self._with_surplus(site)
        elif rule.kind in (Kind.EXTRA_ELEMENT, Kind.EXTRA_COMPONENT):
            yield from () if rebuild else self._with_extra(site)
        elif rule.kind in (Kind.VALUE, Kind.SENDER):
            yield from self._through_other_values(site, rebuild)
        else:
            yield from self._with_other_counts(site, rebuild)
            if rule.kind == Kind.MISSING and not rebuild:
                yield from copy_without(self._segments(), site)
            elif rule.kind == Kind.TOO_FEW and not rebuild:
                yield from self._with_one_more(site, within=False)

    def against_its_condition(self) -> Iterator[bytes]:
        """Yields files that keep the rule's row, element or code, but change a code that its condition reads."""
        rule, fields = self._rule, self._draft.use_case.fields
        read = ((item, slot) for item, slot in self._read_values() if slot is not rule.slot and slot in fields)
        for item, slot in islice(read, 2 * _MOST_VALUES):
            for code in [code for code in fields[slot].codes if code != item.values[slot.index]][: 2 * _MOST_VALUES]:
                yield self._with_value(item, slot, code, rebuild=False)

    def with_its_segment_added(self) -> Iterator[bytes]:
        """Yields a file with the code in an added segment.

        This is for a code whose condition is false only where no other code is allowed either. No valid message has the
        segment then.
        """
        rule, node = self._rule, self._node
        assert rule.cell is not None and rule.slot is not None and node.parent is not None
        for parent in self._draft.groups(node.parent)[:1]:
            if node not in parent.children and rule.cell.status(self._context.at(parent, None, rule.code)) == NO:
                yield self._rebuilt({(node, trail_of(parent)): 1}, {(rule.slot, (*trail_of(parent), 0)): rule.code})

    def _read_values(self) -> Iterator[tuple[Item, Slot]]:
        """Returns the filled elements that the rule's cell reads."""
        read = self._rule.cell.reads.slots if self._rule.cell else ()
        items = self._draft.tree.items()
        return ((item, slot) for item in items for slot in item.node.slots if slot in read and item.values[slot.index])

    def _read_continuations(self, host: Instance) -> Iterator[tuple[Item, Slot]]:
        """Yields the empty further components of a name or an address that the rule reads in its own segment."""
        read = self._rule.cell.reads.slots if self._rule.cell else ()
        further = (one.slot for one in self._draft.use_case.rows[host.node].fields if one.continuation)
        if isinstance(host, Item):
            yield from ((host, slot) for slot in further if slot in read and not host.values[slot.index])

    def _segments(self) -> list[Segment]:
        return self._factory.segments(self._draft)

    def _rebuilt(self, counts: dict[tuple[Node, Trail], int], forced: dict[tuple[Slot, Trail], str]) -> bytes:
        before = self._draft.recipe
        recipe = before.copy(forced_counts=before.forced_counts | counts, forced_values=before.forced_values | forced)
        draft = build(recipe, self._draft)
        for item in (item for item in draft.tree.items() if not item.node.tag.startswith("UN")):
            complete_by_mig(item, draft, but=[slot for slot, _ in forced])
        return write(render(draft.tree, draft.world))

    def _with_value(self, item: Item, slot: Slot, value: str, rebuild: bool) -> bytes:
        if rebuild:
            return self._rebuilt({}, {(slot, trail_of(item)): value})
        segments = changed(self._segments(), item.index, slot.element, slot.component, value)
        trimmed(segments[item.index])
        if value and (echo := _ECHOES.get((item.node.tag, slot.id))):
            segments = changed(segments, *echo, 0, value[:14])
        if self._rule.kind == Kind.CHECK_DIGIT and (element := {"MS": 1, "MR": 2}.get(item.get(PARTY_QUALIFIER))):
            segments = changed(segments, 0, element, 0, value)
        return write(segments)

    def _of_element(self, item: Item, slot: Slot, rebuild: bool) -> Iterator[bytes]:
        rule = self._rule
        if rebuild and (slot not in self._draft.use_case.fields or item.node.tag in ("UNB", "UNT", "UNZ")):
            return
        if rule.kind == Kind.FORBIDDEN:
            candidates = iter(self._draft.use_case.fields[slot].codes or lawful_values(item, slot, self._draft))
        elif not rebuild and (rule.kind == Kind.SURPLUS or _opens_a_composite(rule, item, slot)):
            yield self._with_surplus_element(item, slot)
            return
        else:
            candidates = wrong_values(rule, item, self._draft)
        if rule.kind in (Kind.VALUE, Kind.SENDER):
            candidates = self._purest(item, item, slot, candidates)
        for value in islice(candidates, _MOST_VALUES):
            yield self._with_value(item, slot, value, rebuild)
            if rule.kind in _OF_THE_AHB and not rebuild:
                yield from copy_with_value(self._segments(), item, slot, value)
        if rule.kind == Kind.PACKAGE_BELOW:
            yield from self._with_other_counts(item, rebuild)
        elif rule.kind in (Kind.VALUE, Kind.SENDER):
            yield from self._through_other_values(item, rebuild)

    def _breaches(self, host: Instance, item: Item, slot: Slot, value: str) -> int | None:
        """Returns how many demands on `host` fail if the segment `item` has the value.

        None means that the rule holds.
        """
        rule = self._rule
        assert rule.cell is not None and rule.leaf is not None and host.parent is not None
        is_no_date = slot.id == DATE_VALUE and not dates.has_shape(value, item.get(DATE_FORMAT))
        if not value or value_defect(slot, value) or is_no_date:
            return None
        before, item.values[slot.index] = item.values[slot.index], value
        own = host.values[rule.slot.index] if rule.slot and isinstance(host, Item) else ""
        context = self._context.at(host.parent, host, own)
        cells = self._draft.use_case.fields[rule.slot].cells() if rule.slot else [rule.cell]
        breaches = [breach for cell in cells if cell.kinds for breach in cell.judge(context, VALUE)[1]]
        item.values[slot.index] = before
        clause = "require" if rule.kind == Kind.VALUE else "sender"
        return len(breaches) if any((leaf.name, kind) == (rule.leaf.name, clause) for leaf, kind in breaches) else None

    def _purest(self, host: Instance, item: Item, slot: Slot, candidates: Iterator[str]) -> Iterator[str]:
        """Yields the candidates that break only the rule, and then one that breaks others too."""
        impure = []
        for value in dict.fromkeys(candidates):
            count = self._breaches(host, item, slot, value)
            if count == 1:
                yield value
            elif count:
                impure.append(value)
        yield from impure[:1]

    def _through_other_values(self, host: Instance, rebuild: bool) -> Iterator[bytes]:
        """Yields files that break the rule by changing other elements that it reads, or the number of segments."""
        rule = self._rule
        if rule.cell is not None and rule.cell.reads.file and not rebuild:
            yield write(with_second_message(self._segments()))
        found = 0
        for item, slot in chain(self._read_values(), self._read_continuations(host)):
            if (item, slot) != (host, rule.slot) and found < _MOST_VALUES:
                candidates = values_against(rule, slot, item, self._draft)
                for value in islice(self._purest(host, item, slot, candidates), 1):
                    yield self._with_value(item, slot, value, rebuild)
                    found += 1
        if rule.slot is None:
            yield from self._with_other_counts(host, rebuild)
        if rule.slot is None and isinstance(host, Item) and not rebuild:
            yield from self._with_sibling(host)
        if not rebuild:
            yield from self._with_one_more(host, within=True)

    def _with_one_more(self, host: Instance, *, within: bool) -> Iterator[bytes]:
        """Yields files with one more copy of a segment that the rule reads, inside `host` if `within`, else outside it.

        A rule that all values agree, or all differ, needs a second value to be broken. A rule such as "once per
        location" needs one more location.
        """
        segments, own = self._segments(), span_of(host)
        read = (found for found in self._read_values() if (own.start <= found[0].index < own.stop) == within)
        for item, slot in islice(read, _MOST_VALUES if within else 2 * _MOST_VALUES):
            same = [item.values[slot.index]] if within else []
            for value in (*same, *islice(fresh_values(slot, item, self._draft), 2)):
                yield from copy_with_value(segments, item, slot, value)

    def _with_sibling(self, item: Item) -> Iterator[bytes]:
        """Yields files that have the segment once more, under another of its qualifiers."""
        slot, segments = item.node.qualifier, self._segments()
        if slot is None or slot not in self._draft.use_case.fields:
            return
        doubled = [*segments[: item.index + 1], *segments[item.index :]]
        others = [code for code in self._draft.use_case.fields[slot].codes if code != item.values[slot.index]]
        for code in others[:_MOST_VALUES]:
            yield write(recounted(changed(doubled, item.index + 1, slot.element, slot.component, code)))

    def _with_other_counts(self, site: Instance, rebuild: bool) -> Iterator[bytes]:
        """Yields files in which the row of the segment or group `site` occurs too seldom or too often."""
        rule = self._rule
        host = site.parent if site.node.opens_group and site.parent else site
        assert host.parent is not None
        node, siblings = host.node, host.parent.children[host.node]
        count, segments = len(siblings), self._segments()
        wanted = {
            Kind.MISSING: [0],
            Kind.ABOVE_MAXIMUM: [node.limit + 1],
            Kind.TOO_FEW: [count - 1],
            Kind.PACKAGE_BELOW: [count - 1],
            Kind.TOO_MANY: [count + 1, count + 2, count + 3, *_past_the_bounds(rule)],
            Kind.PACKAGE_ABOVE: [count + 1, count + 2, *_past_the_bounds(rule)],
        }.get(rule.kind, [count - 1, count + 1])
        for target in wanted:
            if rebuild and target < 30:
                trails = ((*trail_of(host.parent), at, *[0] * node.is_group) for at in range(count, target))
                forced = {(rule.slot, trail): rule.code for trail in trails if rule.slot}
                yield self._rebuilt({(node, trail_of(host.parent)): target}, forced)
            elif not rebuild:
                span = span_of(host)
                first, last = span_of(siblings[0]).start, span_of(siblings[-1]).stop
                if target == 0:
                    kept = [*segments[:first], *segments[last:]]
                elif target < count:
                    kept = [*segments[: span.start], *segments[span.stop :]]
                elif isinstance(host, Group) and host.step:
                    width = len(list(host.items()))  # the segments of one value; the series has many already
                    more = max(target - (last - first) // width, 1)
                    kept = [*segments[:last], *segments[last - width : last] * more, *segments[last:]]
                else:
                    kept = [*segments[:last], *segments[span] * (target - count), *segments[last:]]
                yield write(recounted(kept))

    def _with_extra(self, item: Instance) -> Iterator[bytes]:
        assert isinstance(item, Item)
        # Far past the end, since the UN directory has elements that the MIG leaves out.
        last = item.node.slots[-1]
        if self._rule.kind == Kind.EXTRA_ELEMENT:
            yield write(changed(self._segments(), item.index, max(last.element + 1, 14), 0, "X"))
        else:
            filled = next((slot for slot in item.node.slots if item.values[slot.index]), last)
            yield write(changed(self._segments(), item.index, filled.element, 10 if filled.composite else 1, "X"))

    def _with_surplus(self, parent: Instance) -> Iterator[bytes]:
        if self._rule.kind == Kind.FORBIDDEN:
            # Of two rows that exclude each other, rebuilding drops the other one. Adding the row as it is does not.
            yield self._rebuilt({(self._node, trail_of(parent)): 1}, {})
        tree = cloned(self._draft.tree)
        group = instance_at(tree, parent.node, trail_of(parent))
        assert isinstance(group, Group)
        add_by_mig(self._node, group, self._draft)
        yield write(render(tree, self._draft.world))
        if renumber(self._node, group):
            yield write(render(tree, self._draft.world))

    def _with_surplus_element(self, host: Item, slot: Slot) -> bytes:
        tree = cloned(self._draft.tree)
        item = instance_at(tree, host.node, trail_of(host))
        assert isinstance(item, Item)
        fill_by_mig(item, slot, self._draft)
        return write(render(tree, self._draft.world))


def _opens_a_composite(rule: Rule, item: Item, slot: Slot) -> bool:
    """Whether the unused component lies in an empty composite. Filling it then makes other components mandatory."""
    if rule.kind != Kind.NOT_USED:
        return False
    others = [other for other in item.node.slots if other.element == slot.element and not other.unused]
    return any(other.status in REQUIRED for other in others) and not any(item.values[one.index] for one in others)


def _past_the_bounds(rule: Rule) -> list[int]:
    """Returns the counts just above the rule's upper bounds, where a few more instances would not get there."""
    if rule.leaf is None:
        return []
    bounds = [repeat.clause.most for repeat in rule.leaf.repeats] + [rule.leaf.package and rule.leaf.package.most]
    return [bound + 1 for bound in bounds if bound and bound > 3]
