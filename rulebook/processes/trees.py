"""BDEW's decision trees (EBD) as steps, edges and codes, and the answers that a tree permits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ahbcert.rulebook.errors import RulebookError
from ahbcert.rulebook.processes.language import UNKNOWN, Truth
from ahbcert.rulebook.text import HEADER, after_header, content_lines, located

FILE = "decisions.trees"
AGREEMENT = "Zustimmung"
END = "end"
"""A next step that means: stop, and answer with the codes that were collected."""
_ANSWERS = {"yes": True, "no": False, "always": None}


class Branch(NamedTuple):
    answer: bool | None
    """None for the only branch of a step that asks nothing."""
    next: str = ""
    code: str = ""
    cluster: str = ""

    def __str__(self) -> str:
        name = next(name for name, answer in _ANSWERS.items() if answer is self.answer)
        parts = (name, self.code, self.cluster and f"({self.cluster})", self.next and f"-> {self.next}")
        return " ".join(filter(None, parts))


@dataclass(frozen=True, eq=False)
class Tree:
    name: str
    role: str
    """The role that runs the tree."""
    steps: dict[str, tuple[Branch, ...]]
    """A dict from each step's number to its branches. The tree starts at the first."""

    def __deepcopy__(self, _: object) -> Tree:
        return self

    def branches_from(self, step: str) -> Iterator[tuple[str, Branch]]:
        """Yields every branch that can be reached from the step, each with its own step."""
        ahead, seen = [step], {step}
        for number in ahead:
            for branch in self.steps.get(number, ()):
                yield number, branch
                if branch.next not in seen:
                    seen.add(branch.next)
                    ahead.append(branch.next)


class Visit(NamedTuple):
    """One step on a path through a tree."""

    tree: str
    step: str
    answer: bool
    is_certain: bool
    """False if the location's master data leave the step open, so that the other branch is permitted too."""


class End(NamedTuple):
    """Where a path stops. Without a code, the tree has raised no rejection."""

    tree: str
    code: str
    cluster: str
    path: tuple[Visit, ...]
    is_open: bool = False
    """Whether the path reached a step that has no predicate, so that any later result is permitted."""
    waits: bool = False
    """Whether the path returns to one of its steps, where the system may wait without an answer."""

    @property
    def agrees(self) -> bool:
        return not self.waits and (not self.code or self.cluster == AGREEMENT)


def walk(tree: Tree, decide: Callable[[str], Truth | None], before: tuple[Visit, ...] = ()) -> list[End]:
    """Returns each permitted end once. `decide` answers a step, or gives None if the step has no predicate."""
    ends: dict[tuple[str, bool, bool], End] = {}
    visited: set[str] = set()

    def stop(end: End) -> None:
        ends.setdefault((end.code, end.is_open, end.waits), end)

    def visit(step: str, path: tuple[Visit, ...]) -> None:
        if step in visited:
            if any((one.tree, one.step) == (tree.name, step) for one in path):
                stop(End(tree.name, "", "", path, waits=True))
            return
        visited.add(step)
        if (answer := decide(step)) is None:
            stop(End(tree.name, "", "", path, is_open=True))
            return
        for branch in tree.steps[step]:
            if answer is UNKNOWN or branch.answer in (None, answer):
                further = (*path, Visit(tree.name, step, branch.answer is not False, answer is not UNKNOWN))
                if branch.code or branch.next in ("", END):
                    stop(End(tree.name, branch.code, branch.cluster, further))
                if branch.next not in ("", END):
                    visit(branch.next, further)

    visit(next(iter(tree.steps)), before)
    return list(ends.values())


@cache
def codes_after(tree: Tree, step: str, answer: bool) -> frozenset[str]:
    """Returns the codes that are still possible after this answer. The empty one stands for an end without a code."""
    taken = next(branch for branch in tree.steps[step] if branch.answer in (None, answer))
    branches = [taken, *(branch for _, branch in tree.branches_from(taken.next))]
    return frozenset(one.code for one in branches if one.code or one.next in ("", END))


def _branch(text: str) -> Branch:
    text, _, following = text.partition("->")
    text, _, cluster = text.partition("(")
    answer, _, code = text.strip().partition(" ")
    if answer not in _ANSWERS:
        raise RulebookError(f"a branch starts with yes, no or always, not with {answer!r}")
    return Branch(_ANSWERS[answer], following.strip(), code.strip(), cluster.strip().removesuffix(")"))


def read_trees(text: str, source: str) -> dict[str, Tree]:
    trees: dict[str, Tree] = {}
    steps: dict[str, tuple[Branch, ...]] = {}
    for indentation, line in content_lines(after_header(text, source)):
        with located(f"{source}, at {line!r}"):
            if indentation:
                number, _, branches = line.partition(":")
                steps[number] = tuple(map(_branch, branches.split(";")))
            else:
                name, _, role = line.removeprefix("tree ").partition(" ")
                steps = {}
                trees[name] = Tree(name, role, steps)
    for tree in trees.values():
        following = {branch.next for branches in tree.steps.values() for branch in branches}
        if dangling := following - {"", END, *tree.steps}:
            raise RulebookError(f"{source}: {tree.name} leads to the step {min(dangling)}, which it does not have")
    return trees


def trees_as_text(trees: list[Tree], remark: str) -> str:
    lines = [HEADER, *(f"# {line}" for line in remark.splitlines())]
    for tree in trees:
        lines += ["", f"tree {tree.name} {tree.role}"]
        lines += [f"  {number}: {'; '.join(map(str, branches))}" for number, branches in tree.steps.items()]
    return "\n".join([*lines, ""])
