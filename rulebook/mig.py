"""Holds the MIG of one message type as a tree of groups and segments, and reads and writes its `.mig` file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.text import HEADER, after_header, content_lines, located

REQUIRED = ("M", "R")
_UNQUALIFIED = ("UNB", "UNH", "BGM", "UNS", "UNT", "UNZ")
_SERIES = 999
_FORMAT = re.compile(r"(an|a|n)(\.\.)?(\d+)")


@dataclass(eq=False, slots=True)
class Slot:
    """A simple data element, or a component of a composite, in a segment of the MIG. Its indexes start at 0."""

    id: str
    element: int
    component: int
    status: str
    format: str
    codes: tuple[str, ...] = ()
    name: str = ""
    composite: str = ""
    composite_status: str = ""
    open_codes: bool = False
    """Whether codes from an outside list may stand here too."""
    key: str = ""
    index: int = 0
    characters: str = ""
    shortest: int = 0
    longest: int = 0
    standard: Slot | None = field(default=None, repr=False)
    """Its counterpart in the UN directory. Only the MIGs of handbooks are tied to one."""
    limit: Slot = field(init=False, repr=False)
    """The slot whose format a sender must keep: this one, or in a MIG that we derived, the UN directory's."""

    def __post_init__(self) -> None:
        self.limit = self
        match = _FORMAT.fullmatch(self.format)
        if match is None:
            raise RulebookError(f"DE{self.id} has the unknown format {self.format!r}")
        self.characters, self.longest = match[1], int(match[3])
        self.shortest = 1 if match[2] else self.longest

    @property
    def unused(self) -> bool:
        return self.status == "N" or self.composite_status == "N"

    @property
    def always_required(self) -> bool:
        return self.status in REQUIRED and self.composite_status in ("", *REQUIRED)


@dataclass(eq=False)
class Node:
    """A group or a segment of the MIG. `tag` is the segment's tag or the group's name.

    A group has the `nr` of its first segment.
    """

    tag: str
    nr: str
    status: str
    most: int
    counter: str
    name: str
    children: list[Node] = field(default_factory=list, repr=False)
    slots: list[Slot] = field(default_factory=list, repr=False)
    parent: Node | None = field(default=None, repr=False)
    is_group: bool = False
    required: bool = False
    place: str = ""
    """Its path as rule ids spell it, such as `SG4/IDE`."""
    depth: int = 0
    rank: int = 0
    """Its index among the children of its group."""
    qualifier: Slot | None = field(default=None, repr=False)
    by_key: dict[str, Slot] = field(default_factory=dict, repr=False)
    standard: Node | None = field(default=None, repr=False)
    """Its counterpart in the UN directory. Only the MIGs of handbooks are tied to one."""
    limit: int = field(init=False)
    """The most repetitions that a sender may use: `most`, or in a MIG that we derived, the UN directory's maximum."""

    def __post_init__(self) -> None:
        self.limit = self.most

    @property
    def opener(self) -> Node:
        return self.children[0] if self.is_group else self

    @property
    def is_series(self) -> bool:
        """Whether it is a group without subgroups that may repeat often enough to hold a time series."""
        return self.is_group and self.most >= _SERIES and not any(child.is_group for child in self.children)

    @property
    def opens_group(self) -> bool:
        return self.parent is not None and self.parent.parent is not None and self.parent.children[0] is self

    def ancestors(self) -> Iterator[Node]:
        """Yields the groups around it, from the inside out. The message is the last."""
        node = self.parent
        while node is not None:
            yield node
            node = node.parent

    def walk(self) -> Iterator[Node]:
        for child in self.children:
            yield child
            if child.is_group:
                yield from child.walk()


@dataclass(eq=False)
class Mig:
    root: Node
    """The message, as a group. UNB and UNZ are its first and last child."""

    @property
    def header(self) -> Node:
        return self.root.children[1]

    def header_code(self, element: str) -> str:
        return next(iter(self.header.by_key[element].codes), "")


def build_mig(nodes: list[Node]) -> Mig:
    tags = [node.tag for node in nodes]
    if tags[:2] != ["UNB", "UNH"] or tags[-2:] != ["UNT", "UNZ"]:
        raise RulebookError("the segments must start with UNB and UNH, and end with UNT and UNZ")
    root = Node("msg", "", "M", 1, "", "Nachricht", nodes, is_group=True, required=True)
    _link(root)
    _name_places(root)
    return Mig(root)


def _link(group: Node) -> None:
    if not group.children or group.children[0].is_group:
        raise RulebookError(f"{group.tag} {group.name} must open with a segment")
    for rank, node in enumerate(group.children):
        node.rank = rank
        node.parent, node.depth, node.required = group, group.depth + 1, node.status in REQUIRED
        if node.is_group:
            _link(node)
            node.nr = node.opener.nr
            continue
        seen: dict[str, int] = {}
        for index, slot in enumerate(node.slots):
            count = seen[slot.id] = seen.get(slot.id, 0) + 1
            slot.index, slot.key = index, slot.id if count == 1 else f"{slot.id}#{count}"
            node.by_key[slot.key] = slot
        node.qualifier = next((slot for slot in node.slots if slot.codes and not slot.unused), None)


def _name_places(group: Node) -> None:
    """Gives each child its `place`, with as many of its codes as are needed to tell it from its siblings."""
    tags = Counter(node.tag for node in group.children)
    marks = {node: _marks(node.opener) for node in group.children}
    used = {}
    for node in group.children:
        qualifier = node.opener.qualifier
        plain = qualifier is not None and len(qualifier.codes) == 1 and node.tag not in _UNQUALIFIED
        variant = tags[node.tag] > 1 or (node.opens_group and "+" in group.place.rpartition("/")[2])
        used[node] = 1 if qualifier is not None and (plain or variant) else 0
    while True:
        names = {node: "+".join([node.tag, *marks[node][: used[node]]]) for node in group.children}
        counts = Counter(names.values())
        clashes = [node for node in group.children if counts[names[node]] > 1 and used[node] < len(marks[node])]
        if not clashes:
            break
        for node in clashes:
            used[node] += 1
    for node in group.children:
        if counts[names[node]] > 1:
            names[node] += "+" + re.sub(r"\W+", "-", node.name).strip("-")
        node.place = f"{group.place}/{names[node]}".lstrip("/")
        if node.is_group:
            _name_places(node)


def _marks(segment: Node) -> list[str]:
    slots = [slot for slot in segment.slots if not slot.unused]
    return [slot.codes[0] for slot in slots if slot.codes] + [slot.id for slot in slots if not slot.codes]


def read_mig(text: str, source: str) -> Mig:
    top: list[Node] = []
    stack: list[tuple[int, Node]] = []
    composite = ("", "")
    with located(source):
        for indent, line in content_lines(after_header(text, source)):
            head, _, name = line.partition(" | ")
            words = head.split()
            try:
                if line[0].isdigit():
                    composite = _read_slot(words, name, stack[-1][1], composite)
                    continue
                is_group = words[0].startswith("SG") and words[0][2:].isdigit()
                tag, nr, status, most, counter = [words[0], "", *words[1:]] if is_group else words
                node = Node(tag, nr, status, int(most), counter, name, is_group=is_group)
            except (ValueError, IndexError):
                raise RulebookError(f"cannot read the line {line[:60]!r}") from None
            while stack and (stack[-1][0] >= indent or not stack[-1][1].is_group):
                stack.pop()
            (stack[-1][1].children if stack else top).append(node)
            stack.append((indent, node))
        return build_mig(top)


def _read_slot(words: list[str], name: str, segment: Node, composite: tuple[str, str]) -> tuple[str, str]:
    if len(words) == 3:
        return words[1], words[2]
    element, _, component = words[0].partition(".")
    codes = words[5:]
    open_codes = "..." in codes
    slot = Slot(words[1], int(element) - 1, int(component or 1) - 1, words[2], words[3], name=name)
    slot.codes, slot.open_codes = tuple(code for code in codes if code != "..."), open_codes
    if component:
        slot.composite, slot.composite_status = composite
    segment.slots.append(slot)
    return composite


def write_mig(mig: Mig) -> str:
    lines = [HEADER]
    for node in mig.root.walk():
        indent = "  " * (node.depth - 1)
        nr = "" if node.is_group else f" {node.nr}"
        lines.append(f"{indent}{node.tag}{nr} {node.status} {node.most} {node.counter} | {node.name}")
        for slot in node.slots:
            position = str(slot.element + 1)
            if slot.composite:
                if slot.component == 0:
                    lines.append(f"{indent}  {position} {slot.composite} {slot.composite_status}")
                position += f".{slot.component + 1}"
            codes = [*slot.codes, *(["..."] if slot.open_codes else [])]
            line = f"{indent}  {position} {slot.id} {slot.status} {slot.format}"
            line += f" = {' '.join(codes)}" if codes else ""
            lines.append(line + (f" | {slot.name}" if slot.name and not slot.unused else ""))
    return "\n".join(lines) + "\n"
