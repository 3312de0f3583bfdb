"""Defines the recipe, which holds everything that is free in a message."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

from ahbcert.rulebook.mig import Node, Slot
from ahbcert.rulebook.predicates.paths import Test
from ahbcert.rulebook.tree import Item
from ahbcert.rulebook.usecase import UseCase
from ahbcert.strategies.analysis import Analysis
from ahbcert.strategies.analysis.candidates import Proposal
from ahbcert.strategies.world import Setting

Trail = tuple[int, ...]
"""Identifies an instance: the position of each group around it among its siblings, and then its own."""
TextStyle = Literal["plain", "released", "unoc", "longest"]


@dataclass(frozen=True)
class ValueWish:
    """Asks for a value that passes `test`. The proposals help the builder to find one."""

    test: Test
    proposals: tuple[Proposal, ...] = ()
    meaning: Hashable = field(default_factory=object, compare=False)
    """Two wishes for one element ask for the same if this is equal."""

    @classmethod
    def one_of(cls, *values: str) -> ValueWish:
        """Returns the wish that the element holds one of the values."""
        return cls(lambda context: context.value in values, (Proposal("exact", lambda _context, _day: values),), values)


@dataclass
class Recipe:
    """Says which message to build: the use case, the date and parties, and how it departs from the plainest message.

    A choice is a number, and 0 is the simplest alternative. A wish (`facts`, `present`, `counts`, `values`) gives way
    to the AHB. What is forced does not.
    """

    analysis: Analysis
    setting: Setting
    choices: dict[str, int] = field(default_factory=dict)
    """A dict from the name of a choice, such as an element's path, to how many alternatives past the default it lies.
    """
    full: bool = False
    """Whether the message gets everything that is optional."""
    keep_wishes_against_the_ahb: bool = False
    """Whether wishes never give way. What stands against them then shows as a defect, which the search can repair."""
    text: TextStyle = "plain"
    route: int | None = None
    gln: frozenset[str] = frozenset()
    """The parties, MS (sender) or MR (receiver), whose MP-ID is a GLN from GS1."""
    registers: dict[str, str] = field(default_factory=dict)
    """A dict from MS or MR to the foreign register that issued that party's number."""
    facts: dict[str, bool] = field(default_factory=dict)
    present: dict[Node | Slot, bool] = field(default_factory=dict)
    counts: dict[Node, int] = field(default_factory=dict)
    values: dict[Slot, tuple[ValueWish, ...]] = field(default_factory=dict)
    alternating: frozenset[Slot] = frozenset()
    """The elements whose instances take their codes or suggested values in turn."""
    forced_counts: dict[tuple[Node, Trail], int] = field(default_factory=dict)
    forced_values: dict[tuple[Slot, Trail], str] = field(default_factory=dict)
    pinned: dict[Slot, Callable[[Item, Trail], str]] = field(default_factory=dict)
    """A dict from an element to a function that gives its forced value, in every instance of its segment."""
    waived: frozenset[Slot] = frozenset()
    """The elements whose value may go against a rule's `prefer` clause."""
    unmet_hints: frozenset[str] = frozenset()
    """The paths of hints that no configured partner can meet. Each case names them as doubts."""
    offered: dict[tuple[Slot, Trail], tuple[str, ...]] = field(default_factory=dict)
    """A dict from an element's instance to values for it. If it is filled, it takes the first that suits every rule."""
    parties: dict[str, str] = field(default_factory=dict)
    """A dict from MS (sender) or MR (receiver) to an MP-ID that replaces the party's own."""
    default_choices: dict[str, int] = field(default_factory=dict)
    """A dict from the name of a choice to its default, where the first alternative does not give the simplest message.
    """

    @property
    def use_case(self) -> UseCase:
        return self.analysis.use_case

    def pick(self, what: str, size: int) -> int:
        """Returns the index that the recipe chooses among `size` alternatives, for the choice named `what`."""
        default = 0 if self.full else self.default_choices.get(what, 0)
        return (default + self.choices.get(what, 0)) % max(size, 1)

    def has_chosen(self, what: str, size: int) -> bool:
        """Whether the choice named `what`, among `size` alternatives, differs from its default."""
        return self.choices.get(what, 0) % size != 0

    def signature(self, before: Recipe | None) -> Hashable:
        """Returns a key that is equal for two recipes only if they give the same draft from the draft of `before`.

        It notes which wishes are new, since the builder chooses their elements anew.
        """
        kept = before.values if before else {}
        wishes = [(slot, own == kept.get(slot), *[one.meaning for one in own]) for slot, own in self.values.items()]
        parts = [part for part in vars(self).values() if part is not self.values]
        return *[tuple(part.items()) if type(part) is dict else part for part in parts], *wishes

    def copy(self, **changes: Any) -> Recipe:
        """Returns a copy that can be changed freely. Its wishes yield to the AHB."""
        own = {name: value.copy() if type(value) is dict else value for name, value in vars(self).items()}
        own["keep_wishes_against_the_ahb"] = False
        return Recipe(**own | changes)  # type: ignore[arg-type]
