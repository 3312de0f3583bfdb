"""Defines the draft: a generated message as a tree, with the recipe, parties and date that it was built from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ahbcert.checker.defects import Defect
from ahbcert.rulebook.mig import Node
from ahbcert.rulebook.tree import Context, Group, Instance, Item
from ahbcert.rulebook.usecase import Field, UseCase
from ahbcert.strategies.analysis.decisions import RowDecision, ValueDecision
from ahbcert.strategies.build.recipe import Recipe, Trail
from ahbcert.strategies.build.repetitions import Keys
from ahbcert.strategies.world import World


@dataclass(eq=False)
class BuildNotes:
    """What the builder notes beside the tree, so that the next build can go on from the draft."""

    keys: dict[tuple[RowDecision, Trail], Keys] = field(default_factory=dict)
    guessed: set[tuple[ValueDecision, Trail]] = field(default_factory=set)
    """The elements that hold a made-up value because their code list offered none."""
    unsettled: int = 0
    """The bits of the decisions that were still to be made again after the last sweep."""

    def copy(self) -> BuildNotes:
        return BuildNotes(dict(self.keys), set(self.guessed))


@dataclass(eq=False)
class Draft:
    """A message that is built and not yet checked. Later builds start from it, so change only a clone of its tree."""

    recipe: Recipe
    world: World
    tree: Group
    notes: BuildNotes
    findings: dict[str, list[Defect]] = field(default_factory=dict, init=False, repr=False)
    """The results of the search's checks by their name, so that none is made twice."""

    @property
    def use_case(self) -> UseCase:
        return self.recipe.use_case

    def context(self, **known: Any) -> Context:
        """Returns a context for evaluating conditions with all that the sender knows.

        `known` overrides parts of that.
        """
        knowledge = self.world.knowledge()
        for name, value in known.items():
            setattr(knowledge, name, value)
        return Context(self.tree, knowledge)

    def instances(self, node: Node | None) -> list[Instance]:
        """Returns all instances of the node, in the order of the message."""
        if node is None or node.parent is None:
            return [self.tree]
        return [one for group in self.groups(node.parent) for one in group.children.get(node, ())]

    def groups(self, node: Node | None) -> list[Group]:
        return [one for one in self.instances(node) if isinstance(one, Group)]

    def items(self, node: Node) -> list[Item]:
        return [one for one in self.instances(node) if isinstance(one, Item)]

    def values(self, field: Field) -> list[str]:
        """Returns the element's value in each segment that fills it."""
        return [value for item in self.items(field.node) if (value := item.values[field.slot.index])]

    def series(self) -> list[Group]:
        """Returns the groups that each stand for a whole time series."""
        return [group for group in self.tree.walk() if isinstance(group, Group) and group.step]


def trail_of(instance: Instance) -> Trail:
    return (*trail_of(instance.parent), instance.position) if instance.parent else ()


def instance_at(root: Group, node: Node, trail: Trail) -> Instance | None:
    """Returns the instance of the node at the positions in `trail`, or None if the tree has none there."""
    parent = instance_at(root, node.parent, trail[:-1]) if node.parent else None
    found = parent.children.get(node, []) if isinstance(parent, Group) else []
    return root if not trail else found[trail[-1]] if trail[-1] < len(found) else None
