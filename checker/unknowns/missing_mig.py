"""Judges the structure of a message whose MIG is not at hand.

The UN directory and the handbook's column stand in for that MIG. What breaks the directory breaks every MIG, so it has
to get a CONTRL. What keeps to the directory and is not in the column is wrong too. But the MIG may have had it, so a
receiver may let it pass. The *derived MIG*, which we build from the handbook, only guesses its limits, and whatever
breaks only those stays undecided.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ahbcert.checker.defects import Defect, demand_of, label, quoted
from ahbcert.checker.demands import NO_CODE, NOTES, RESTS_ON_MIG, Demand, Kind, demand_for
from ahbcert.checker.placement import Placer
from ahbcert.checker.syntax import count_with_variants, value_defect
from ahbcert.edifact.blocks import Source
from ahbcert.edifact.phrase import Phrase
from ahbcert.rulebook.catalog import Table
from ahbcert.rulebook.directories.directory import directory_of
from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.reasons import Reason
from ahbcert.rulebook.tree import Group, Item
from ahbcert.rulebook.usecase import UseCase

SERVICE_TAGS = ("UNB", "UNH", "UNT", "UNZ")
"""The Allgemeine Festlegungen describe these segments, so they need no MIG."""
_EITHER_LAYER = ("UCS 13", "UCS 15", "UCD 12", "UCD 13", "UCD 37", "UCD 39", "UCD 40", "UCS 35", "UCS 36", "Z29")
_EXTRA = (Kind.EXTRA_ELEMENT, Kind.EXTRA_COMPONENT)


def is_a_guess(table: Table, kind: Kind, node: Node, slot: Slot | None) -> bool:
    """Whether a rule of a derived MIG has no ground in the UN directory or in the handbook."""
    if node.tag in SERVICE_TAGS:
        return False
    if kind not in RESTS_ON_MIG:
        return kind == Kind.UNKNOWN_CODE or (kind == Kind.SURPLUS and slot is not None and table.rulebook.reconstructed)
    if slot is None or slot.standard is None:
        return node.standard is None
    return {
        Kind.NOT_USED: not _is_certainly_surplus(table, node, slot),
        Kind.TOO_LONG: False,
        Kind.TOO_SHORT: slot.standard.shortest == 1,
    }.get(kind, slot.standard.characters == "an")


def _is_certainly_surplus(table: Table, node: Node, slot: Slot) -> bool:
    """Returns whether the handbook certainly lacks this data element in the segment.

    It is not certain if the handbook prints the same element elsewhere in the segment, since it gives no positions.
    """
    return not table.rulebook.reconstructed and all(one.unused or one.id != slot.id for one in node.slots)


@dataclass
class MissingMig:
    table: Table
    interchange: Source
    has_column: bool
    """False if the message's use case is from another handbook of the same release.

    Only the UN directory then applies.
    """

    def syntax(self, defects: list[Defect]) -> list[Defect]:
        """Filters the defects found against the derived MIG.

        Returns those that remain, each with its demand or its doubt.
        """
        found: list[Defect] = []
        examined: set[Item] = set()
        for defect in defects:
            kind, host = defect.kind, defect.host
            if defect.node.tag in SERVICE_TAGS:
                found.append(defect)
            elif kind == Kind.UNKNOWN_CODE and not self.has_column and self._breaks_the_directory(defect):
                found.append(self._of_value(defect))
            elif kind == Kind.UNKNOWN_CODE or (kind == Kind.MISSING and not self.has_column):
                continue  # the column has the codes that count
            elif kind not in RESTS_ON_MIG:
                found.append(defect)
            elif kind == Kind.ABOVE_MAXIMUM:
                found.append(_counted(defect))
            elif kind not in _EXTRA or defect.node.standard is None:
                found.append(self._of_value(defect))
            elif isinstance(host, Item) and host not in examined:
                examined.add(host)
                found += self._beyond_the_derived_mig(host)
        return found

    def _breaks_the_directory(self, defect: Defect) -> bool:
        slot, item = defect.slot, defect.host
        assert slot is not None and isinstance(item, Item)
        return slot.standard is not None and self._format_defect(slot.standard, item.values[slot.index]) is not None

    def _of_value(self, defect: Defect) -> Defect:
        node, slot, item = defect.node, defect.slot, defect.host
        if slot is None or slot.standard is None or not isinstance(item, Item):
            return replace(defect, doubt=Reason.DOUBTFUL_TABLE)
        if kind := self._format_defect(slot.standard, item.values[slot.index]):
            return _malformed(replace(defect, kind=kind), label(node, slot), slot.standard)
        return self._surplus(defect, slot) if slot.unused else replace(defect, doubt=Reason.DOUBTFUL_TABLE)

    def _format_defect(self, standard: Slot, value: str) -> Kind | None:
        """Returns how a value breaks its format in the UN directory, or None. Spaces around it are ignored."""
        kind = value_defect(standard, value.strip(" ") or value, self.interchange.separators.decimal)
        return kind if kind in RESTS_ON_MIG else None

    def _surplus(self, defect: Defect, slot: Slot) -> Defect:
        if self.has_column and _is_certainly_surplus(self.table, defect.node, slot):
            return replace(defect, demand=NO_CODE)
        return replace(defect, doubt=Reason.DOUBTFUL_TABLE)

    def _beyond_the_derived_mig(self, item: Item) -> Iterator[Defect]:
        """Gives one defect for each element that has a value at a place which the derived MIG lacks."""
        node, directory = item.node, directory_of(self.table.mig)
        assert directory is not None
        standard, own = directory.slots[node.tag], {(slot.element, slot.component) for slot in node.slots}
        # Wherever the real MIG had a coded element, a table that lists it once has no room for a second code.
        coded = {slot.id for slot in node.slots if slot.codes and not slot.open_codes and item.values[slot.index]}
        for at, components in enumerate(self.interchange.segments[item.index].elements):
            kind, element = (Kind.EXTRA_COMPONENT, at + 2) if (at, 0) in own else (Kind.EXTRA_ELEMENT, 0)
            found = []
            for position, value in enumerate(components):
                if not value or (at, position) in own:
                    continue
                where = Phrase("{} at {}:{}", quoted(value), at + 2, position + 1)
                defect = Defect(kind, node, item.parent, item, found=where, element=element)
                if (slot := standard.get((at, position))) is None:
                    defect.required = Phrase("{} has no more elements than the UN directory", label(node))
                    defect.demand = demand_for(kind, node.tag)
                    found.append(defect)
                elif self._format_defect(slot, value):
                    found.append(_malformed(defect, f"{node.tag} DE{slot.id}", slot))
                else:
                    name = f"{node.tag} DE{slot.id}"
                    defect.required = Phrase("{} is left out, since this use case does not have it", name)
                    is_second_code = self.has_column and slot.id in coded
                    found.append(replace(defect, demand=NO_CODE) if is_second_code else self._surplus(defect, slot))
            yield from sorted(found, key=lambda one: (one.doubt is not None, one.demand is NO_CODE))[:1]

    def homeless(self, span: range, segments: Iterable[tuple[int, Kind]]) -> Iterator[tuple[int, Kind, Demand | None]]:
        """Yields index, kind and demand for each segment that has no place in the derived MIG. None means undecided."""
        directory = directory_of(self.table.mig)
        placer, at = Placer(Group(directory.root, None), ()) if directory else None, span.start
        for index, kind in segments:
            is_outside = False
            while placer is not None and at <= index:
                is_outside = isinstance(placer.place(self.interchange.segments[at]), Kind)
                for group in placer.open[-2:]:
                    group.children.clear()  # only the places matter, and a long message would fill the memory
                at += 1
            if is_outside:
                yield index, kind, demand_for(kind, "")
            elif self.has_column:
                yield index, kind, None if kind == Kind.MISPLACED and directory is None else NO_CODE

    def weaken(self, defect: Defect, use_cases: list[UseCase]) -> None:
        """Weakens a defect as far as only the missing MIG could decide it: it adds a doubt, or permits more codes."""
        if defect.doubt or defect.kind in RESTS_ON_MIG | NOTES or defect.node.tag in SERVICE_TAGS:
            return
        if defect.kind == Kind.MISSING and use_cases and not any(_demands(one, defect) for one in use_cases):
            defect.doubt = Reason.DOUBTFUL_TABLE
        elif (demand := demand_of(defect)).codes:
            defect.demand = demand.also(*_EITHER_LAYER)  # it is open whether a CONTRL or an APERAK was due


def _demands(use_case: UseCase, missing: Defect) -> bool:
    """Returns whether the missing segment or element is in the handbook's column, and not only in the derived MIG."""
    if missing.slot is None or not use_case.table.rulebook.reconstructed:
        return missing.node in use_case.rows
    field = use_case.fields.get(missing.slot)
    return field is not None and not all(cell.doubtful for cell in (field.cell, *field.codes.values()) if cell)


def _malformed(defect: Defect, name: str, standard: Slot) -> Defect:
    """Returns the defect as a breach of the UN directory's format.

    It permits further codes, since the real MIG may have had a narrower format.
    """
    required = Phrase("{} has the format {} of the UN directory", name, standard.format)
    return replace(defect, required=required, demand=demand_for(defect.kind, defect.node.tag).also("UCD 37", "UCD 39"))


def _counted(defect: Defect) -> Defect:
    """Decides what it means that a segment or group occurs more often than our derived MIG allows.

    It is a fault only if it also exceeds the UN directory's maximum, and is otherwise not assessed. The real MIG may
    have had a lower maximum, so a receiver may report the error at any repetition after the first.
    """
    node, found = defect.node, defect.parent.children[defect.node]
    if node.standard is None or count_with_variants(node, defect.parent) <= node.standard.most:
        return replace(defect, doubt=Reason.DOUBTFUL_TABLE)
    required = Phrase("{} keeps to the maximum of the UN directory, {}", label(node), node.standard.most)
    return replace(defect, host=found[1], last_host=found[-1], required=required)
