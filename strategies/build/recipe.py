"""Everything that is free in a message. The same recipe always builds the same message."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.tree import Item
from ahbcert.strategies.build.candidates import Proposal

if TYPE_CHECKING:
    from ahbcert.strategies.build.builder import Precedent

Trail = tuple[int, ...]
"""The positions of an instance and of the groups around it, among their like."""
Key = tuple[str, "Trail | None"]
"""What is chosen, and for which instance; None stands for all of them."""
TextStyle = Literal["plain", "released", "unoc", "longest"]


@dataclass(frozen=True)
class ValueWish:
    test: Test
    proposals: tuple[Proposal, ...] = ()


@dataclass
class Recipe:
    """Choices are numbers, and 0 is the simplest. Wishes yield to the AHB; what is forced does not."""

    choices: dict[Key, int] = field(default_factory=dict)
    draw: Callable[[Key, int], int] | None = None
    """Makes a choice below the given size, the first time that it is needed."""
    full: bool = False
    """Whatever is optional is there."""
    meek: bool = False
    """A row that is chosen but not allowed stays out at once, which saves sweeps."""
    stubborn: bool = False
    """Wishes do not yield, so that what stands in their way shows as a defect and can be repaired."""
    text: TextStyle = "plain"
    route: int | None = None
    gln: frozenset[str] = frozenset()
    """The parties, MS or MR, that have their number from GS1."""
    registers: dict[str, str] = field(default_factory=dict)
    """The parties that have their number from a foreign register, with its name."""
    facts: dict[str, bool] = field(default_factory=dict)
    present: dict[Node | Slot, bool] = field(default_factory=dict)
    counts: dict[Node, int] = field(default_factory=dict)
    values: dict[Slot, tuple[ValueWish, ...]] = field(default_factory=dict)
    spread: frozenset[Slot] = frozenset()
    """Elements whose instances take turns through their codes or suggested values."""
    forced_counts: dict[tuple[Node, Trail], int] = field(default_factory=dict)
    forced_values: dict[tuple[Slot, Trail], str] = field(default_factory=dict)
    pinned: dict[Slot, Callable[[Item, Trail], str]] = field(default_factory=dict)
    """Gives the value that is forced on an element, in every instance of its segment."""
    waived: frozenset[Slot] = frozenset()
    """Elements whose value may go against a rule's `prefer` clause."""
    offered: dict[tuple[Slot, Trail], tuple[str, ...]] = field(default_factory=dict)
    """An element that is filled takes the first of these values that suits every rule and wish."""
    parties: dict[str, str] = field(default_factory=dict)
    """The MP-IDs that MS or MR have in place of their own."""
    origin: dict[str, int] = field(default_factory=dict)
    """Where the first alternative is not the simplest: the one that the choice 0 stands for."""
    precedent: Precedent | None = field(default=None, repr=False, compare=False)
    """The message that was last built from it, or from the recipe that it is a copy of."""

    def pick(self, what: str, trail: Trail | None, size: int) -> int:
        origin = self.origin.get(what, 0) if self.origin and not self.full else 0
        if size < 2 or not (self.choices or self.draw):
            return origin and origin % size
        choice = self.choices.get((what, trail))
        if choice is None:
            choice = self.choices.get((what, None))
        if choice is None:
            if self.draw is None:
                return origin % size
            choice = self.choices[what, trail] = self.draw((what, trail), size)
        return (origin + choice) % size

    def has_chosen(self, what: str, trail: Trail, size: int) -> bool:
        """Whether the choice is another than the simplest. The origin does not count."""
        if not (self.choices or self.draw):
            return False
        return self.pick(what, trail, size) != (0 if self.full else self.origin.get(what, 0)) % max(size, 1)

    def copy(self) -> Recipe:
        """The copy draws nothing more, so that repairs cost Hypothesis no choices."""
        return replace(
            self,
            draw=None,
            stubborn=False,
            choices=dict(self.choices),
            registers=dict(self.registers),
            origin=dict(self.origin),
            facts=dict(self.facts),
            present=dict(self.present),
            counts=dict(self.counts),
            values=dict(self.values),
            forced_counts=dict(self.forced_counts),
            forced_values=dict(self.forced_values),
            pinned=dict(self.pinned),
            offered=dict(self.offered),
            parties=dict(self.parties),
        )
