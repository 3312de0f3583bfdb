"""Holds the directory of one message type, and ties a MIG to it.

Every MIG is a subset of its UN/EDIFACT directory. So a message that breaks the directory breaks the MIG too.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ahbcert import fixtures
from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.mig import Mig, Node, Slot, read_mig

FOLDER = Path(fixtures.__file__).parent / "directories"


@dataclass(frozen=True, eq=False)
class Directory:
    root: Node
    slots: dict[str, dict[tuple[int, int], Slot]]
    """A dict from a segment's tag to its data elements, keyed by element and component index."""

    def tie(self, group: Node, own: Node, *, is_derived: bool) -> None:
        """Gives each node and slot of a MIG's group its counterpart in `own`, the same group of the directory.

        The limits of a derived MIG are guesses, so the directory's take their place.
        """
        by_counter: dict[str, Node] = {}
        ahead = iter(own.children)
        for node in group.children:
            if node.counter not in by_counter:
                found = next((one for one in ahead if (one.tag, one.opener.tag) == (node.tag, node.opener.tag)), None)
                if found is None:
                    raise RulebookError(f"the UN directory has no place for {node.place}")
                by_counter[node.counter] = found
            node.standard = by_counter[node.counter]
            node.limit = node.standard.most if is_derived else node.most
            if node.is_group:
                self.tie(node, node.standard, is_derived=is_derived)
            for slot in node.slots:
                slot.standard = self.slots[node.tag].get((slot.element, slot.component))
                if slot.standard is None or slot.standard.id != slot.id:
                    raise RulebookError(f"the UN directory has no DE{slot.id} at its place in {node.place}")
                slot.limit = slot.standard if is_derived and not node.tag.startswith("UN") else slot


def path_of(mig: Mig) -> Path:
    """Gives the file of the directory that a MIG names in UNH."""
    return FOLDER / f"{mig.header_code('0065')}-{mig.header_code('0052')}{mig.header_code('0054')}.mig"


@cache
def _read(path: Path) -> Directory:
    root = read_mig(path.read_text("utf-8"), path.name).root
    described = (node for node in root.walk() if node.slots)
    return Directory(root, {node.tag: {(s.element, s.component): s for s in node.slots} for node in described})


def tie_to_directory(mig: Mig, *, is_derived: bool) -> None:
    """Links the MIG to its UN directory. It leaves the MIG as it is if that directory is not bundled."""
    if (path := path_of(mig)).is_file():
        directory = _read(path)
        mig.root.standard = directory.root
        directory.tie(mig.root, directory.root, is_derived=is_derived)


def directory_of(mig: Mig) -> Directory | None:
    return _read(path_of(mig)) if mig.root.standard else None
