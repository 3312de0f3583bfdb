"""Reads a MIG from the text of BDEW's Word file, in which each row of a table is a line with its cells."""

from __future__ import annotations

import re

from ahbcert.rulebook.mig import Node, Slot

_STRUCTURE = re.compile(r"\|  \| (\d{4})\t(?:(\d+)\t)?(\w+)\t\w\t(\w)\t\d+\t(\d+)\t(\d)\t(.+)")
_SEGMENT = re.compile(r"\| \d{4}\t(\d+) \| [A-Z]{3} \|.*")
_ELEMENT = re.compile(r"\| ([CS]\d{3}|\d{4}) \| (.*?) \| \w \| (\S*) \| (\w) \| (\S*) \| ?(.*)")
_CODE = re.compile(r"(?:^| / )(\S+)\t")
_ANSWER_CODE = "Code des Prüfschritts"
"""In a MIG, this text stands for the codes of the decision trees, beside any codes that the MIG prints."""
Layouts = dict[str, dict[tuple[int, int], Slot]]


def nodes_in(text: str, layouts: Layouts) -> list[Node]:
    """Gives the children of the message. `layouts` has the directory's elements, which show where a composite ends."""
    top, segments = _structure(text)
    segment: Node | None = None
    element, composite = -1, ("", "")
    for line in text.splitlines():
        if head := _SEGMENT.fullmatch(line):
            segment, element, composite = segments[head[1].zfill(5)], -1, ("", "")
        elif segment and (row := _ELEMENT.fullmatch(line)):
            name, status = row[2].replace(" / ", " "), row[4]
            if not row[1].isdigit():
                element, composite = element + 1, (row[1], status)
                continue
            component = sum(slot.element == element for slot in segment.slots)
            following = layouts[segment.tag].get((element, component))
            if not composite[0] or following is None or following.id != row[1]:
                element, component, composite = element + 1, 0, ("", "")
            slot = Slot(row[1], element, component, status, row[5] or row[3], tuple(_CODE.findall(row[6])), name)
            slot.composite, slot.composite_status = composite
            slot.open_codes = bool(slot.codes) and row[6].startswith(_ANSWER_CODE)
            segment.slots.append(slot)
    return top


def _structure(text: str) -> tuple[list[Node], dict[str, Node]]:
    top: list[Node] = []
    segments: dict[str, Node] = {}
    around: list[tuple[int, Node]] = []
    for counter, nr, tag, status, most, level, name in _STRUCTURE.findall(text):
        # A group without a name in the MIG is titled with a list of all its children. We drop the repeats in that list.
        name = "-".join(dict.fromkeys(name.replace("- / ", "-").split("-"))) if name[3:4] == "-" else name
        node = Node(tag, nr and nr.zfill(5), status, int(most), counter, name.replace(" / ", " "), is_group=not nr)
        # The segment that opens a group has the group's own level.
        while around and around[-1][1].children and around[-1][0] >= int(level):
            around.pop()
        (around[-1][1].children if around else top).append(node)
        if node.is_group:
            around.append((int(level), node))
        else:
            segments[node.nr] = node
    return top, segments
